"""What is proved about the signs of R0's derivatives, over the whole domain."""

import sympy as sp

from .appendix import Appendix, beta, gamma, omega, p_I, rho, theta_c, theta_w, w_I


def write(paper: Appendix) -> None:
    paper.section("What lowers $R0$")
    model, R0 = paper.model, paper.R0
    proved, witnesses, open_questions = {}, [], []
    for parameter in (theta_w, theta_c, p_I, w_I, rho, omega):
        if parameter not in model.parameters:
            continue
        slope = sp.Derivative(R0, parameter)
        falls = model.prove(f"diff(R0, {parameter}) <= 0")
        if falls.verdict == "proved":
            proved[f"sign:{parameter}"] = slope <= 0
        elif (rises := model.prove(f"diff(R0, {parameter}) >= 0")).verdict == "proved":
            proved[f"sign:{parameter}"] = slope >= 0
        elif falls.counterexample and rises.counterexample:
            witnesses += [(parameter, "rises", falls.counterexample)]
            witnesses += [(parameter, "falls", rises.counterexample)]
        else:
            open_questions.append(parameter)
    if model.prove("R0 <= beta/gamma").verdict == "proved":
        proved["bound"] = sp.Le(R0, beta / gamma)

    if proved:
        paper.text("For all feasible values of the parameters it is proved, by exact algebra, that")
    for label, claim in proved.items():
        paper.equation(label, claim)

    if witnesses:
        mixed = list(dict.fromkeys(parameter for parameter, _, _ in witnesses))
        paper.text("No such statement holds for {}, as these points show.", mixed)
        columns = [x for x in model.parameters if all(x in point for _, _, point in witnesses)]
        paper.table(
            ["Raising", "$R0$", *(f"${x}$" for x in columns)],
            [[raised, effect, *(point[x] for x in columns)] for raised, effect, point in witnesses],
        )
    if open_questions:
        paper.text("The effect of {} was not decided.", open_questions)
