"""Testing and isolation as an intervention with a strength and a speed, after Dushoff and Park."""

import sympy as sp

from epialg import Model, Undecided
from epialg.derive import differentiate, equal, substitute
from epialg.kernels import model_kernel

from .appendix import Appendix, beta, gamma, rho, w_I, w_S

STRATEGIES: dict[str, dict[str, float]] = {
    "random": {"w_S": 1, "w_I": 1},
    "targeted": {"w_S": 0.3, "w_I": 1},
}
INTENSITIES = (0.002, 0.005, 0.01)


def write(paper: Appendix) -> None:
    paper.section("The strength and speed of testing and isolation")
    paper.needs(beta, gamma, rho, w_I, w_S)
    model = paper.model
    if model.rank_one_factors is None:
        raise Undecided("F does not have rank one")
    strength, speed, first_order, s = paper.new("Theta Phi Phi_1 s")
    untested, tested = model_kernel(model, {rho: 0}), model_kernel(model)

    paper.text(
        "Without testing, a case infected a time {} ago infects others at the rate {}, so the "
        "epidemic has strength {} and speed {}. Testing and isolation lower this kernel. In the "
        "terms of Dushoff and Park, their strength is the factor by which they divide its area:",
        untested.age,
        untested.expression,
        untested.R,
        untested.growth_rate,
    )
    left = paper.tidy(untested.R * gamma / beta)  # 1 - Delta, without testing
    paper.equation("strength", strength, untested.R / paper.R0, left / (1 - paper.Delta))

    transform = tested.transform(s)
    if not equal(transform, substitute(model.r0, {gamma: gamma + s})):
        raise Undecided("recovery does not act alike on all infected compartments")
    # Implicit differentiation of the Euler-Lotka equation, transform = 1, at rho = 0.
    linear = substitute(paper.linearisation, {gamma: gamma + s})
    slope = differentiate(linear, rho) / differentiate(substitute(linear, {rho: 0}), s)
    slope = substitute(slope, {s: untested.growth_rate})
    paper.text(
        "Their speed {} is the amount by which they lower the growth rate. Recovery acts alike on "
        "all the infected, so the Euler-Lotka integral at a rate {} is $R0$ with {} in place of "
        "$gamma$, and it is 1 at the growth rate. Hence {} equals {}, with {} in place of $gamma$ "
        "in {}. To first order in $rho$, the speed is",
        *(speed, s, gamma + s, speed),
        paper.tidy(untested.growth_rate + gamma - beta * (1 - paper.Delta)),
        paper.tidy(untested.growth_rate + gamma) - speed,
        paper.Delta,
    )
    paper.equation("speed", first_order, paper.tidy(rho * slope))

    if not equal(model.r0.xreplace({w_I: w_I / w_S, w_S: 1}), model.r0):
        raise Undecided("R0 depends on more than the ratio of the weights")
    paper.require("diff(R0, w_I) <= 0", "targeting never raises R0")
    paper.text(
        "Since $R0$ does not rise with $w_I$ whatever $gamma$ is, targeted testing is at least as "
        "strong as random testing, and at least as fast. At the model file's values the untested "
        "epidemic has strength {} and speed {} a day. The table compares random testing, with "
        "equal weights, and targeted testing, with $w_S/w_I$ = {}. Either controls the epidemic "
        "when it is the stronger, which is exactly when it is the faster.",
        f"{model.evaluate(untested.R):.4f}",
        f"{model.evaluate(untested.growth_rate):.5f}",
        STRATEGIES["targeted"]["w_S"],
    )
    header = ["$rho$", "testing", f"${strength}$", f"${speed}$", f"${first_order}$", "controls"]
    paper.table(header, _rows(model, rho * slope))


def _rows(model: Model, first_order: sp.Expr) -> list[list[object]]:
    r0, rate = model.evaluate(model.r0, rho=0), model.growth_rate(rho=0)
    rows: list[list[object]] = []
    for intensity in INTENSITIES:
        for name, weights in STRATEGIES.items():
            values = {**weights, "rho": intensity}
            left = model.evaluate(model.r0, **values)
            speeds = rate - model.growth_rate(**values), model.evaluate(first_order, **values)
            numbers = f"{r0 / left:.4f}", *(f"{speed:.5f}" for speed in speeds)
            rows.append([intensity, name, *numbers, "yes" if left < 1 else "no"])
    return rows
