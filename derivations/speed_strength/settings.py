"""The paper's kernels and interventions. Ebola's time is in days, and HIV's in years."""

from functools import cache

import sympy as sp

from epialg.kernels import Intervention, Kernel

tau, p_early = sp.symbols("tau p_early")

EBOLA = {"mean": sp.Rational("16.2"), "cv": sp.Rational("0.58"), "R": sp.Rational("1.5")}
HIV_GROWTH_RATE = sp.Rational("0.452")
P_EARLY = sp.Rational("0.23")
CONDOM_EFFICACY = sp.Rational("0.75")
HIGHEST_HAZARD = 2

ebola = Kernel.gamma(**EBOLA)
early = Kernel.gamma(mean=sp.Rational(3, 12), shape=3)
late = Kernel.gamma(mean=10, shape=2)
hiv_shape = Kernel.mixture([(p_early, early), (1 - p_early, late)])


@cache
def hiv(share: float | sp.Rational = P_EARLY) -> Kernel:
    """The kernel with this share of early transmission, and the observed growth rate."""
    return hiv_shape.subs(p_early=share).with_growth_rate(HIV_GROWTH_RATE)


def _test_hazard() -> sp.Expr:
    density = Kernel.gamma(mean=1, shape=2).expression
    (mode,) = sp.roots(sp.cancel(density.diff(tau) / density).as_numer_denom()[0], tau)
    return HIGHEST_HAZARD * (1 - sp.exp(sp.powsimp(-4 * density / density.subs(tau, mode))))


test_hazard = _test_hazard()
test_and_treat = Intervention(hazard=test_hazard)
condoms = Intervention(reduction=1 / (1 - CONDOM_EFFICACY))
