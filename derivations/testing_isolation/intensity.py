"""When more testing raises R0: (A15) to (A25), and the turning point."""

import sympy as sp

from epialg.derive import (
    Factors,
    Terms,
    differentiate,
    fraction,
    rearrange,
    solve_linear,
    solve_quadratic,
    substitute,
)

from .appendix import F_S, Appendix, gamma, omega, p_I, rho, star, targeting, theta_c, theta_w


def write(paper: Appendix) -> None:
    paper.section("Testing intensity")
    paper.needs(F_S, rho, omega)
    model, Delta = paper.model, paper.Delta
    phi, phi_star = paper.new("phi phi_star")
    K0, K1, K2, K3, a3, b3, c3, d3 = paper.new("K0 K1 K2 K3 a3 b3 c3 d3")
    rate = paper.tidy(model.at_disease_free(F_S))

    def define(name: str, symbol: sp.Symbol, draft: str, *forms: sp.Expr) -> sp.Expr:
        value = paper.tidy(forms[-1])
        paper.equation(name, symbol, *forms[:-1], value)
        whole = "delta" if name.startswith("K") else "d(delta)/d(phi)"
        meaning = f"{name} of {whole}, as a function of phi = {rate}."
        paper.export(name, value, meaning, name, draft, assume=[phi >= 0])
        return value

    intensity = solve_linear(phi - rate, rho)
    paper.text("It is simpler to measure testing by the rate at which a susceptible is tested,")
    paper.equation("phi", phi, star(F_S), rate)
    paper.equation("rho", rho, paper.tidy(intensity))

    reduction = substitute(paper.reduction, {rho: intensity})
    C = substitute(
        substitute(paper.determinant, {paper.F_hat: paper.testing_rate}), {rho: intensity}
    )
    scale = fraction(reduction * C)[1].as_independent(phi, as_Add=False)[1]
    top = paper.quadratic(reduction, phi, over=C * scale)
    terms = [Factors(K, power) for K, power in ((K1, phi**2), (K2, phi), (K0, 1))]
    paper.text("Then")
    paper.equation("delta_phi", Delta, Terms(*terms[: 3 if top[2] else 2]) / K3)
    paper.text("where")
    if top[2]:
        paper.equation("K0", K0, paper.tidy(top[2]))
    define("K1", K1, "(A17)", top[0])
    define("K2", K2, "(A18)", top[1])
    denominator = define("K3", K3, "(A19)", Factors(scale, paper.C), C * scale)

    cancelled = gamma * omega * (gamma + omega)
    top = paper.quadratic(differentiate(reduction, phi), phi, over=denominator**2 / cancelled)
    quadratic = Terms(Factors(a3, phi**2), Factors(b3, phi), c3)
    paper.text("The derivative is")
    paper.equation("ddelta_dphi", sp.Derivative(Delta, phi), quadratic / d3)
    paper.text("where")
    a = define("a3", a3, "(A21)", top[0])
    b = define("b3", b3, "(A22)", top[1])
    c = define("c3", c3, "(A23)", top[2])
    d = define("d3", d3, "(A24)", K3**2 / cancelled, denominator**2 / cancelled)

    paper.require(differentiate(rate, rho) > 0, "phi grows with rho")
    paper.require(substitute(d, {phi: rate}) > 0, "d3 is positive")
    paper.require(b >= 0, "b3 is never negative")
    paper.require(c >= 0, "c3 is never negative")
    paper.text(
        "Now {} grows with $rho$, {} is positive, and {} are never negative. So more testing "
        "cannot raise $R0$ if {}. If instead {}, it raises $R0$ once {} is past the root",
        *(phi, d3, [b3, c3], a3 >= 0, a3 < 0, phi),
    )
    paper.equation("phi_star", phi_star, solve_quadratic(quadratic, phi)[0])
    if model.prove(a >= 0).verdict == "proved":
        paper.text("In this model that never happens, since {} is never negative.", a3)
        return

    paper.text("In terms of the targeting {}, the condition for such a root is", targeting)
    paper.equation("a3_negative", a3 < 0, paper.tidy(rearrange(a < 0, targeting, model)))

    paper.needs(theta_w, theta_c, p_I)
    case = [sp.Eq(theta_w, 0), sp.Eq(theta_c, 1), p_I > 0]
    condition = rearrange(substitute(a, {theta_w: 0, theta_c: 1}) < 0, targeting, model, case[2:])
    paper.text(
        "Suppose that people do not isolate at all while they wait, that confirmed cases isolate "
        "perfectly, and that the test is not blind ($theta_w$ is 0, $theta_c$ is 1, and {}). Then",
        case[2],
    )
    paper.equation("a3_negative_special", a3 < 0, condition, given=case)
