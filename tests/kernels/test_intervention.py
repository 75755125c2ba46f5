import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epialg import InputError, Undecided
from epialg.kernels import Intervention, Kernel, NoGrowthRate

tau, beta, gamma, h, L, T = sp.symbols("tau beta gamma h L T")
# Equal to 1, but not visibly so: it sends a constant through the quadrature.
ONE = sp.tanh(tau) ** 2 + 1 / sp.cosh(tau).rewrite(sp.exp) ** 2

gammas = st.builds(Kernel.gamma, st.floats(0.5, 20), st.floats(0.5, 10), R=st.floats(0.3, 6))
weibulls = st.builds(
    lambda height, scale: Kernel(height * tau / scale**2 * sp.exp(-((tau / scale) ** 2))),
    st.floats(0.5, 12),
    st.floats(0.5, 20),
)
mixtures = st.lists(st.tuples(st.floats(0.1, 1), gammas | weibulls), min_size=2, max_size=2)
kernels = gammas | weibulls | mixtures.map(Kernel.mixture)
sizes, delays = st.floats(0.01, 2), st.floats(0.2, 10)
interventions = st.one_of(
    st.builds(lambda a, b: Intervention(hazard=a * (1 - sp.exp(-tau / b))), sizes, delays),
    st.builds(lambda a, b: Intervention(hazard=a * sp.Heaviside(tau - b)), sizes, delays),
    st.builds(lambda a, b: Intervention(reduction=1 + 5 * a * tau / (b + tau)), sizes, delays),
)


@settings(max_examples=20)
@given(kernels, st.floats(1, 50))
def test_a_constant_reduction_is_its_own_strength(kernel, reduction):
    for given_as in (reduction, reduction * ONE):
        strength = Intervention(reduction=given_as).strength(kernel)
        assert float(strength) == pytest.approx(reduction, rel=1e-9)


@settings(max_examples=20)
@given(kernels, sizes)
def test_a_constant_hazard_is_its_own_speed(kernel, hazard):
    for given_as in (hazard, hazard * ONE):
        assert float(Intervention(hazard=given_as).speed(kernel)) == pytest.approx(hazard, abs=1e-9)


@settings(max_examples=40)
@given(kernels, interventions)
def test_stronger_exactly_when_faster(kernel, intervention):
    strength = intervention.strength(kernel)
    assume(abs(strength / kernel.R - 1) > 1e-6)
    faster = bool(intervention.speed(kernel) > kernel.growth_rate)
    assert bool(strength > kernel.R) == faster == intervention.controls(kernel)


def test_closed_forms():
    sir = Kernel(beta * sp.exp(-gamma * tau))
    assert Intervention(reduction=L).strength(sir) == L
    assert sp.expand(Intervention(reduction=L).speed(sir) - beta * (1 - 1 / L)) == 0
    assert Intervention(hazard=h).speed(sir) == h
    assert Intervention(hazard=h).strength(sir) == (gamma + h) / gamma
    assert Intervention(hazard=h).controls(sir) == (beta / (gamma + h) < 1)
    isolation = Intervention(reduction=sp.Piecewise((1, tau < T), (sp.oo, True)))
    assert sp.simplify(1 / isolation.strength(sir) - 1 + sp.exp(-gamma * T)) == 0


@pytest.mark.parametrize(
    ("hazard", "accumulated"),
    [
        (1 + sp.sin(tau), 1 + tau - sp.cos(tau)),
        (sp.exp(tau), sp.exp(tau) - 1),
        (1 / (1 + tau), sp.log(1 + tau)),
        (3 * sp.Heaviside(tau - 2), 3 * sp.Max(0, tau - 2)),
    ],
)
def test_a_hazard_equals_the_reduction_that_it_accumulates(hazard, accumulated):
    kernel = Kernel.gamma(5.0, 2.5, R=3)
    first, second = Intervention(hazard=hazard), Intervention(reduction=sp.exp(accumulated))
    assert first.reduction([0, 1, 4]) == pytest.approx(second.reduction([0, 1, 4]), rel=1e-10)
    assert float(first.speed(kernel)) == pytest.approx(float(second.speed(kernel)), rel=1e-9)


def test_control_is_known_even_where_the_speed_is_not():
    lognormal, halving = Kernel("0.6*exp(-log(tau)^2/2)/tau*1.0"), Intervention(reduction=2)
    assert halving.controls(lognormal)
    with pytest.raises(NoGrowthRate, match="after the intervention"):
        halving.speed(lognormal)


def test_a_tie():
    assert not Intervention(reduction=2).controls(Kernel.gamma(5, 2, R=2))
    with pytest.raises(Undecided, match="leaves R at 1"):
        Intervention(reduction=2.0 * ONE).controls(Kernel.gamma(5, 2, R=2))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "either"),
        ({"hazard": 1, "reduction": 2}, "either"),
        ({"hazard": "1 - tau"}, "hazard is negative"),
        ({"reduction": 0}, "reduction is zero"),
        ({"reduction": "2 - tau"}, "reduction is negative"),
    ],
)
def test_bad_interventions(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Intervention(**arguments)


def test_a_reduction_that_stops_all_infection():
    kernel, total = Kernel.gamma(5, 2, R=2), Intervention(reduction=sp.oo)
    assert (total.strength(kernel), total.controls(kernel)) == (sp.oo, True)
    with pytest.raises(NoGrowthRate, match="nobody"):
        total.speed(kernel)


def test_a_hazard_that_starts_at_a_symbolic_age():
    h, T = sp.symbols("h T")
    strength = Intervention(hazard=h * sp.Heaviside(tau - T)).strength(Kernel("exp(-tau)"))
    assert sp.simplify(1 / strength - 1 + sp.exp(-T) * h / (1 + h)) == 0
