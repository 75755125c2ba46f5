"""Many cheap tests against fewer sensitive ones, if testing is rare: (A35) and (A36)."""

import sympy as sp

from epialg import Undecided
from epialg.derive import Factors, differentiate, fraction, rearrange

from .appendix import Appendix, beta, omega, p_I, rho, theta_c


def write(paper: Appendix) -> None:
    paper.section("Cheap against expensive tests")
    paper.needs(p_I, theta_c, omega)
    model = paper.model
    rho_1, rho_2, p_1, p_2 = paper.new("rho_1 rho_2 p_I_1 p_I_2")

    benefit, divisor = fraction(-differentiate(paper.linearisation, rho) / beta)
    if divisor.has(p_I) or paper.linearisation.subs(rho, 0).has(p_I):
        raise Undecided("the linearised R0 does not depend on p_I through one product with rho")
    paper.require(divisor > 0, "the linearised R0 has a positive denominator")
    benefit = paper.tidy(benefit)
    second_wins = sp.Gt(
        Factors(rho_2, benefit.xreplace({p_I: p_2})), Factors(rho_1, benefit.xreplace({p_I: p_1}))
    )

    given = [rho_2 > 0, rho_1 > rho_2, theta_c > 0]
    extra_positives = rho_2 * p_2 - rho_1 * p_1
    condition = rearrange(second_wins, extra_positives / (rho_1 - rho_2), model, given)
    threshold = paper.tidy(condition.rhs)
    if condition.rel_op != ">" or threshold.has(rho_1, rho_2, p_1, p_2):
        raise Undecided("no threshold that is the same for all pairs of tests decides between them")
    paper.text(
        "Let a cheap test have intensity {} and sensitivity {}, and an expensive one {} and {}, "
        "with {}. By [@r0_linear], and given {}, the expensive test yields the lower $R0$ "
        "exactly when",
        *(rho_1, p_1, rho_2, p_2, *given[1:]),
    )
    paper.equation("cheap_test", second_wins, condition.lhs > threshold, given=given)
    if condition.lhs != extra_positives / (rho_1 - rho_2):
        raise Undecided("the left side has a factor whose sign could not be proved")
    meaning = (
        "The threshold at which an expensive test beats a cheap one, to first order in rho.\n\n"
        "Test 2 wins where (rho_2*p_2 - rho_1*p_1)/(rho_1 - rho_2) is greater. "
        "There is no threshold at theta_c = 0."
    )
    paper.export("cheap_test_threshold", threshold, meaning, "cheap_test", "(A35)")

    paper.require(threshold >= 0, "the threshold is never negative")
    given = [rho_2 > 0, p_1 > 0]
    paper.text(
        "The right side is never negative. So it is necessary, though not sufficient, that the "
        "expensive test find more cases a day; if {},",
        p_1 > 0,
    )
    finds_more = rho_2 * p_2 > rho_1 * p_1
    consequence = rearrange(finds_more, p_2 / p_1, model, given)
    paper.equation("cheap_test_necessary", finds_more, consequence, given=given)
