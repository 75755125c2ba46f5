"""The system (A1), its disease-free state (4), and the testing rate there (5)."""

from epialg.derive import Factors
from epialg.study import write_model

from .appendix import F_I, Appendix, star, targeting


def write(paper: Appendix) -> None:
    paper.section("The model")
    paper.diagram(
        paper.model.diagram("mermaid"),
        "Thick arrows are new infections. An arrow from a compartment bears its rate per head, "
        "and any other its whole rate.",
    )
    write_model(paper, paper.model)

    population = paper.tidy(sum(paper.model.disease_free.values()))
    paper.text(
        "Without disease, the population is {} and all compartments are empty but", population
    )
    for compartment, size in paper.model.disease_free.items():
        if size != 0:
            paper.equation(f"disease_free:{compartment}", star(compartment), paper.tidy(size))

    rate = Factors(paper.tidy(paper.testing_rate / targeting), targeting)
    paper.text("There an infected person is tested at the rate")
    paper.equation("testing_rate", paper.F_hat, star(F_I), rate)
