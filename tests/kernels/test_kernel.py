import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epialg import InputError, Undecided
from epialg.kernels import Kernel, NoGrowthRate

tau, beta, gamma, G, k, R, r, T = sp.symbols("tau beta gamma G k R r T")


def close(value, rel=1e-9):
    return pytest.approx(float(value), rel=rel)


def test_ebola():
    kernel = Kernel.gamma(16.2, cv=0.58, R=1.5)
    assert float(kernel.growth_rate) == pytest.approx(0.0268160, abs=5e-8)
    assert (float(kernel.R), float(kernel.mean)) == (close(1.5), close(16.2))
    assert float(Kernel.gamma("16.2", cv="0.5812345", R="1.5").growth_rate) == close(0.0268, 1e-2)


def test_closed_forms():
    assert Kernel("beta*exp(-gamma*tau)").growth_rate == beta - gamma
    assert Kernel.gamma(G, k, R=R).growth_rate == k * (R ** (1 / k) - 1) / G
    assert Kernel.gamma(G, k, R=R).R_from_growth_rate(r) == (1 + r * G / k) ** k
    assert Kernel.gamma(G, k, R=R).mean == G
    assert Kernel("6*(exp(-tau) - exp(-2*tau))").growth_rate == 1
    assert Kernel(sp.Piecewise((beta, tau < T), (0, True))).R.equals(beta * T)
    assert Kernel(2 * tau * sp.exp(-(tau**2))).R == 1


def test_generation_intervals():
    kernel = Kernel("beta*exp(-gamma*a)", age="a")
    a = kernel.age
    assert kernel.intrinsic.expression == gamma * sp.exp(-gamma * a)
    assert sp.simplify(kernel.backward.expression - beta * sp.exp(-beta * a)) == 0


def test_a_parameter_called_tau_is_not_the_age():
    kernel = Kernel.gamma(tau, 1)
    assert kernel.mean == tau
    assert kernel.expression == sp.exp(-kernel.age / tau) / tau


AWKWARD = {
    "lognormal": (sp.exp(-(sp.log(tau) ** 2) / 2) / tau, [0, 1, 10, 1000]),
    "singular at 0": (3 * sp.exp(-tau) / (sp.sqrt(tau) * (1 + tau)), [0, 1, 10, 200]),
    "Weibull, falling": (tau * sp.exp(-(tau**2)) / 100, [0, 2, 4, 20]),
    "Gompertz": (sp.exp(tau - sp.exp(tau)), [0, 1, 3, 7]),
    "narrow window": (sp.Piecewise((7, (tau > 10) & (tau < 10.01)), (0, True)), [10, 10.01]),
    "delayed": (20 * sp.Heaviside(tau - 2) * sp.exp(-tau), [2, 10, 100]),
    "triangle": (sp.Max(0, 3 - abs(tau - 5)), [2, 5, 8]),
    "weekly": ((1 + sp.sin(tau)) * sp.exp(-tau), list(range(0, 61, 3))),
    "power tail": ((1 + tau) ** -1.5, [0, 1, 10, 100, 1000]),
    "near its tail": (2.1 * sp.exp(-tau) / (1 + tau) ** 3, [0, 1, 10, 100, 1000]),
    "special function": (sp.erfc(sp.sqrt(tau)), [0, 1, 10, 200]),
    "terms that diverge": ((sp.exp(-tau) - sp.exp(-2 * tau)) / tau, [0, 1, 10, 200]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_numerical_growth_rate_solves_euler_lotka(name):
    expression, cuts = AWKWARD[name]
    rate = float(Kernel(expression).growth_rate)
    function = sp.lambdify(tau, expression.rewrite(sp.Heaviside, sp.Piecewise), "mpmath")
    with mpmath.workdps(25):
        area = mpmath.quad(lambda age: function(age) * mpmath.exp(-rate * age), cuts)
    assert float(area) == close(1)


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e4, 1e9])
@pytest.mark.parametrize("number", [0.2, 30.0])
def test_the_unit_of_time_does_not_matter(unit, number):
    def rate(unit):
        return Kernel(number * 2 * tau / unit**2 * sp.exp(-((tau / unit) ** 2))).growth_rate

    assert float(rate(unit)) * unit == close(rate(1.0))


def test_a_narrow_peak_beside_a_broad_one_is_not_lost():
    peak = sp.exp(-(((tau - 37.3) / 1e-3) ** 2)) / (1e-3 * math.sqrt(math.pi))
    assert float(Kernel(peak + sp.exp(-tau / 50) / 50).R) == close(2)


@settings(max_examples=25)
@given(st.floats(0.05, 0.95), st.floats(0.2, 20), st.floats(0.3, 40), st.floats(-0.9, 30))
def test_R_from_a_growth_rate_inverts_euler_lotka(share, mean, shape, scaled_rate):
    parts = [(share, Kernel.gamma(mean, shape)), (1 - share, Kernel.gamma(10, 2))]
    kernel, rate = Kernel.mixture(parts, R=3), scaled_rate * min(shape / mean, 0.2)
    fitted = kernel.with_growth_rate(rate)
    assert float(fitted.R) == close(kernel.R_from_growth_rate(rate))
    assert float(fitted.growth_rate) == pytest.approx(rate, abs=1e-10)
    assert float(fitted.backward.R) == close(1)


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("exp(-tau)/(1 + tau)^3", "allows none below -1, .* only 0.5,"),
        ("exp(-tau - 1/tau)/tau^1.5/10", "allows none below -1"),
        ("exp(-log(tau)^2/2)/tau/5", "heavier than any exponential"),
        ("exp(-tau^0.9)/5", "heavier than any exponential"),
        ("0", "zero"),
    ],
)
def test_no_root(expression, reason):
    with pytest.raises(NoGrowthRate, match=reason):
        float(Kernel(expression).growth_rate)


def test_a_root_pressed_against_the_tail_is_still_a_root():
    assert float(Kernel("exp(-tau)/(1 + tau)/100").growth_rate) == close(-1, 1e-8)


def test_no_R_gives_a_fall_faster_than_the_tail():
    with pytest.raises(NoGrowthRate, match="tail"):
        Kernel.gamma(10, 2).R_from_growth_rate(-0.3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Kernel(sp.sin(tau) * sp.exp(-tau)), r"negative at age 3\.1"),
        (lambda: Kernel("(T - tau)*exp(-gamma*tau)"), "negative"),
        (lambda: Kernel("a*exp(-tau)").subs(a=-1), "negative"),
        (lambda: Kernel.gamma(5, 2, R=-1), "negative"),
        (lambda: Kernel.mixture([(2, Kernel.gamma(1, 3)), (-1, Kernel.gamma(9, 2))]), "negative"),
        (lambda: Kernel("1/(1 + tau)"), "does not integrate"),
        (lambda: Kernel("exp(-tau)/tau"), "does not integrate"),
        (lambda: Kernel("beta*exp(gamma*tau)"), "does not integrate"),
        (lambda: Kernel("beta*exp(-gamma*t)"), "does not depend on the age, 'tau'"),
        (lambda: Kernel("sqrt(1 - tau)"), "not a real number"),
        (lambda: Kernel(sp.DiracDelta(tau - 1)), "point mass"),
        (lambda: Kernel(math.exp), "expected a number"),
        (lambda: Kernel.gamma(-1, 2), "positive mean"),
        (lambda: Kernel.gamma(math.nan, 2), "finite"),
        (lambda: Kernel.gamma(1), "shape or its cv"),
        (lambda: Kernel.gamma("mean", 2).subs(meen=1), "Did you mean 'mean'"),
    ],
)
def test_bad_kernels(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_no_closed_form_names_the_parameters_to_give():
    kernel = Kernel(sp.Piecewise((beta, tau < T), (0, True)))
    with pytest.raises(Undecided, match="give values to T, beta"):
        float(kernel.growth_rate)
    rate = float(kernel.subs(T=4, beta=0.5).growth_rate)
    assert 0.5 * -math.expm1(-4 * rate) / rate == close(1)


def test_values():
    np.testing.assert_allclose(Kernel("2*exp(-tau)")([-1, 0, 1]), [0, 2, 2 / math.e])
    assert Kernel.gamma(5, cv=0.01)(5) == close(1 / (0.05 * math.sqrt(2 * math.pi)), 1e-4)


def test_a_heavy_tailed_density_neither_grows_nor_falls():
    assert float(Kernel("2/(1 + tau)^3").growth_rate) == pytest.approx(0, abs=1e-12)


def test_a_power_law_that_barely_integrates():
    assert float(Kernel((1 + tau) ** -1.01).R) == close(100)
    with pytest.raises(Undecided, match="too slowly"):
        Kernel(1 / ((2 + tau) * sp.log(2 + tau)))


def test_a_symbolic_rate_past_the_tail():
    with pytest.raises(NoGrowthRate, match="tail"):
        Kernel("beta*exp(-gamma*tau)").R_from_growth_rate(-2 * gamma)


def test_names_in_subs():
    kernel = Kernel("β*exp(-lambda*tau)")
    assert kernel.subs(β=6, lambda_=2).R == kernel.subs({beta: 6, "lambda": 2}).R == 3


def test_a_mixture_needs_weights():
    with pytest.raises(InputError, match="pairs"):
        Kernel.mixture([Kernel.gamma(1, 2), Kernel.gamma(3, 2)])
