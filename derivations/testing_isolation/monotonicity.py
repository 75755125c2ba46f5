"""What is proved about the signs of R0's derivatives, over the whole domain."""

from contextlib import suppress
from itertools import pairwise

import sympy as sp

from epialg import EpialgError, Model

from .appendix import Appendix, beta, gamma, omega, p_I, rho, theta_c, theta_w, w_I

# A solver's counterexamples change with its version, so we look for examples among round values.
TRIALS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 1, 2)


def write(paper: Appendix) -> None:
    paper.section("What lowers $R0$")
    model, R0 = paper.model, paper.R0
    proved, examples = {}, []
    mixed: list[sp.Symbol] = []
    open_questions: list[sp.Symbol] = []
    if model.prove("R0 <= beta/gamma").verdict == "proved":
        proved["bound"] = sp.Le(R0, beta / gamma)
    for parameter in (theta_w, theta_c, p_I, w_I, rho, omega):
        if parameter not in model.parameters:
            continue
        slope = sp.Derivative(R0, parameter)
        if len(found := _examples(model, parameter)) == 2:
            mixed.append(parameter)
            examples += found
        elif (falls := model.prove(f"diff(R0, {parameter}) <= 0").verdict) == "proved":
            proved[f"sign:{parameter}"] = slope <= 0
        elif (rises := model.prove(f"diff(R0, {parameter}) >= 0").verdict) == "proved":
            proved[f"sign:{parameter}"] = slope >= 0
        else:
            (mixed if falls == rises == "refuted" else open_questions).append(parameter)

    if proved:
        paper.text("For all feasible values of the parameters it is proved, by exact algebra, that")
    for label, claim in proved.items():
        paper.equation(label, claim)
    if mixed:
        shown = " Here are examples, at the model file's other values." * bool(examples)
        paper.text("In {} the derivative takes both signs." + shown, mixed)
    if examples:
        header = ["Raising", "from", "to", "at $theta_w$", "takes $R0$ from", "to", "so it"]
        paper.table(header, examples)
    if open_questions:
        paper.text("The effect of {} was not decided.", open_questions)


def _examples(model: Model, parameter: sp.Symbol) -> list[list[object]]:
    """A step in the parameter that lowers R0 and one that raises it, as far as we find them."""
    found: dict[str, list[object]] = {}
    r0 = model.staged("r0")
    for efficacy in (model.values[theta_w], 0) if theta_w in model.values else ():
        numbers = {}
        for value in TRIALS:
            with suppress(EpialgError):  # outside the domain
                values = {theta_w.name: efficacy, parameter.name: value}
                numbers[value] = model.evaluate(r0, **values)
        for (low, before), (high, after) in pairwise(numbers.items()):
            if abs(after - before) > 1e-3:
                effect = "rises" if after > before else "falls"
                row = [parameter, low, high, float(efficacy), f"{before:.4f}", f"{after:.4f}"]
                found.setdefault(effect, [*row, effect])
    return [found[effect] for effect in sorted(found)]
