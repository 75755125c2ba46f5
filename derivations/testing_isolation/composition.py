"""The eigenvector of R0, and where an infected person's time is spent."""

import sympy as sp

from epialg import Undecided
from epialg.derive import Factors, compact, length

from .appendix import Appendix


def write(paper: Appendix) -> None:
    paper.section("Where infections start and spend their time")
    model, G, V = paper.model, paper.G, paper.V
    if model.rank_one_factors is None:
        raise Undecided("F does not have rank one")
    v, T = (sp.MatrixSymbol(name.name, len(model.infected), 1) for name in paper.new("v T"))
    order = ", ".join(map(str, model.infected))

    # G = column*(row*V^-1), so whatever it acts on comes out along the column.
    column = model.at_disease_free(model.rank_one_factors[1])
    starts = compact(column / sum(column), model)
    paper.text(
        "The eigenvector of $R0$, scaled to sum to 1, gives the shares of new infections "
        "that start in {}:",
        model.infected,
    )
    paper.equation("eigenvector", v, starts)
    paper.text("so that")
    paper.equation("eigenvalue", G * v, Factors(paper.R0, v))
    meaning = f"The shares of new infections that start in {order}."
    paper.export("eigenvector", paper.accurate(starts), meaning, "eigenvector")

    times = paper.with_rate(model.V_inverse * starts)
    duration = paper.tidy(sum(times))
    shares = times / duration
    paper.text(
        "Such an infection lasts {} on average, and the shares of that time spent in the same "
        "compartments are",
        duration,
    )
    divisor = sp.denom(max(starts, key=length))
    scaled = paper.tidy(shares * divisor * paper.determinant)
    paper.equation(
        "time_shares",
        T,
        Factors(paper.tidy(1 / duration), V**-1 * v),
        Factors(1 / (divisor * paper.C), scaled),
    )
    meaning = f"The shares of an infection's time that are spent in {order}."
    paper.export("time_shares", paper.accurate(shares), meaning, "time_shares")
