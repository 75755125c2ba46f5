"""When faster results help, if testing is rare: (A26) to (A34)."""

import sympy as sp

from epialg import Formula, Undecided
from epialg.derive import (
    Factors,
    Terms,
    collect,
    compact,
    differentiate,
    fraction,
    solve_quadratic,
    substitute,
)

from .appendix import Appendix, beta, gamma, omega, rho, targeting, theta_c, theta_w


def write(paper: Appendix) -> None:
    paper.section("The rate at which results return")
    paper.needs(omega)
    R0, linear = paper.R0, paper.linearisation
    a, b, c, Q, x, omega_1, omega_2 = paper.new("a b c Q x omega_1 omega_2")

    paper.text("To first order in the testing intensity $rho$,")
    paper.equation("r0_linear", R0, linear, small=rho)
    paper.export("r0_linear", linear, "R0 to first order in rho.", "r0_linear", "(A26)")

    slope = differentiate(linear, omega)
    scale = -beta * rho / fraction(slope)[1]
    parts = paper.quadratic(slope, omega, over=1 / scale)
    values = dict(zip((a, b, c), map(paper.tidy, parts), strict=True))
    if any(value.has(rho) for value in values.values()):
        raise Undecided("the sign of dR0/domega depends on rho even to first order")
    quadratic = Terms(Factors(a, omega**2), Factors(b, omega), c)
    paper.text("To the same order,")
    paper.equation("dr0_domega", sp.Derivative(R0, omega), Factors(scale, quadratic), small=rho)
    paper.text("where")
    for name, value in values.items():
        paper.equation(str(name), name, value)

    paper.require(scale / rho < 0, "the factor before the quadratic is negative")
    paper.require(values[b] <= 0, "b is never positive")
    paper.require(values[c] <= 0, "c is never positive")
    # In a, b and c the root needs no division by theta_w, which may be zero.
    root = sp.Piecewise((solve_quadratic(quadratic, omega)[1], a > 0), (sp.oo, True))
    meaning = (
        "The omega above which faster results lower R0, to first order in rho.\n"
        "It is infinite where they never do."
    )
    critical = Formula(root, tuple(values.items()))
    paper.export("omega_critical", critical, meaning, "omega_2", "(A29)")

    # With x = gamma/omega, the quadratic is c*(x^2 + 2*h*x + Q)/x^2.
    in_x = substitute(quadratic, {**values, omega: gamma / x})
    monic = collect(in_x * x**2, x, over=substitute(1 / c, values))
    h = paper.tidy(monic.get(x, 0) / 2)
    constant = compact(monic.get(1, 0), paper.model, keep=[targeting, theta_c / theta_w])
    lower, upper = solve_quadratic(x**2 + 2 * h * x + Q, x)
    paper.text(
        "Neither {} nor {} is ever positive. Where {}, the quadratic has the roots", b, c, c < 0
    )
    paper.equation("omega_1", omega_1, gamma / lower)
    paper.equation("omega_2", omega_2, gamma / upper)
    paper.text("where")
    paper.equation("Q", Q, gamma**2 * a / c, constant)

    paper.text(
        "If {}, neither root is real and positive, and faster results never lower $R0$. "
        "If {}, then {}, and $R0$ rises with $omega$ up to {} and falls beyond it.",
        *(Q >= 0, Q < 0, sp.Lt(0, omega_2), omega_2),
    )
    paper.text("In either case, and to first order in $rho$, faster results help exactly when")
    completed_square = Terms((h + gamma / omega) ** 2, -(h**2))
    helps = compact(-constant, paper.model, keep=[targeting, theta_c / theta_w]) > completed_square
    paper.equation("faster_helps", quadratic > 0, helps, given=[c < 0])
