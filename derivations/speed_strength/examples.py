"""Gamma kernels, and the paper's Ebola and HIV examples."""

import sympy as sp

from epialg.derive import Factors
from epialg.kernels import Kernel
from epialg.study import Document, Function

from . import settings
from .identities import K, R, h, r, theta
from .settings import condoms, early, ebola, hiv, hiv_shape, late, p_early, tau, test_and_treat

SHARES = tuple(map(sp.Rational, ("0.1", "0.23", "0.4")))
_A_SHARE = "0 <= p_early <= 1"


def rounded(value: sp.Expr, digits: int = 8) -> float:
    """To fewer digits than are known, so that every machine writes the same."""
    return float(f"{float(value):.{digits}g}")


def values() -> dict[str, float]:
    found = {
        "ebola_R": ebola.R,
        "ebola_r": ebola.growth_rate,
        "p_early": settings.P_EARLY,
        "hiv_r": hiv().growth_rate,
        "hiv_R": hiv().R,
        "hiv_strength": test_and_treat.strength(hiv()),
        "hiv_speed": test_and_treat.speed(hiv()),
        "condom_strength": condoms.strength(hiv()),
        "condom_speed": condoms.speed(hiv()),
    }
    return {name: rounded(value) for name, value in found.items()}


def add_gamma(document: Document) -> list[Function]:
    mean, shape = sp.symbols("G k")
    kernel = Kernel.gamma(mean, shape, R=R)
    rate, number = kernel.growth_rate, kernel.R_from_growth_rate(r)
    document.section("Gamma kernels")
    document.text("For generation intervals with mean $G$ and shape $k$, [@euler-lotka] gives")
    document.equation("gamma-R", R, number)
    document.equation("gamma-rate", r, rate)
    positive = ["G > 0", "k > 0"]
    about = "a gamma kernel with mean G and shape k"
    return [
        Function(
            "gamma_R", number, f"R from the growth rate, for {about}.", [*positive, "r*G > -k"]
        ),
        Function("gamma_growth_rate", rate, f"The growth rate of {about}.", [*positive, "R > 0"]),
    ]


def add_ebola(document: Document) -> list[Function]:
    mean, cv, number = (rounded(settings.EBOLA[key]) for key in ("mean", "cv", "R"))
    document.section("Ebola")
    document.text(
        "A gamma kernel with a mean of {} days, a coefficient of variation of {} and $R$ = {} "
        "grows at {} a day, by [@gamma-rate]; the caption of the paper's Figure 1 prints 0.0267. "
        "An intervention of constant strength $theta = R$ turns the kernel into $g$, with a mean "
        "of {} days. One of constant speed $phi = r$ turns it into $b$, with a mean of {} days.",
        mean,
        cv,
        number,
        rounded(ebola.growth_rate, 5),
        rounded(ebola.intrinsic.mean, 4),
        rounded(ebola.backward.mean, 4),
    )
    document.image("figure_1.png", "Figure 1. Constant interventions that just stop Ebola.")
    doc = "The Ebola kernel, per day, at tau days after infection (Figure 1)."
    return [Function("ebola_kernel", _decimal(ebola.expression, 12), doc, ["tau >= 0"])]


def add_hiv(document: Document) -> list[Function]:
    kernel, number = R * hiv_shape.expression, hiv_shape.R_from_growth_rate(r)
    document.section("HIV")
    document.text(
        "A share $p_early$ of transmission is early, with a mean of {} years, and the rest is "
        "late, with a mean of {} years. Both are gamma densities, so with $tau$ in years",
        rounded(early.mean),
        rounded(late.mean),
    )
    document.equation("hiv-kernel", K(tau), Factors(R, hiv_shape.expression))
    document.text("and an observed growth rate $r$ implies")
    document.equation("hiv-R", 1 / R, 1 / number)
    document.text(
        "We take the paper's $r$ = {} a year. Its Figure 2B fits that rate to prevalence data "
        "that we do not have, so that panel is left out.",
        rounded(settings.HIV_GROWTH_RATE),
    )
    document.image(
        "figure_2.png",
        "Figure 2, without panel B. The HIV kernel, and the $R$ that gives the observed growth "
        "rate. The circle is the baseline.",
    )
    slowest = f"r > {-2 / late.mean}"
    return [
        Function(
            "hiv_kernel",
            kernel,
            "The HIV kernel (14), per year, at tau years after infection.",
            [_A_SHARE, "tau >= 0", "R >= 0"],
        ),
        Function("hiv_R", number, "HIV's R, from its growth rate per year.", [_A_SHARE, slowest]),
    ]


def add_interventions(document: Document) -> list[Function]:
    # The strength is a harmonic mean, so that of a mixture follows from those of its parts.
    parts = ((p_early, early), (1 - p_early, late))
    strength = 1 / sp.Add(*(share / test_and_treat.strength(part) for share, part in parts))
    document.section("Condoms against test-and-treat")
    document.text(
        "Condoms divide the kernel by a constant, so their strength is {} whatever $p_early$ is. "
        "Test-and-treat removes cases at the yearly hazard",
        condoms.strength(hiv()),
    )
    document.equation("test-hazard", h(tau), settings.test_hazard)
    document.text("and by [@strength], integrated numerically, its strength satisfies")
    reciprocal = _decimal(1 / strength, 6)
    document.equation("test-strength", 1 / theta, reciprocal)
    document.text(
        "The next table gives the strength of the epidemic, and the strength and yearly speed "
        "of test-and-treat. The two strengths move together, while the speed hardly moves."
    )
    document.table(
        ["$p_early$", "$R$", "$theta$", "$phi$", "test-and-treat", "condoms"],
        [_row(share) for share in SHARES],
    )
    document.image("figure_3.png", "Figure 3. Condoms, on the scale of strength.")
    document.image(
        "figure_4.png",
        "Figure 4. Test-and-treat, on both scales. Dashed lines and circles are the baseline.",
    )
    return [
        Function(
            "hiv_hazard",
            settings.test_hazard,
            "The hazard of test-and-treat, per year, at tau years after infection (Figure 4C).",
            ["tau >= 0"],
        ),
        Function(
            "hiv_strength",
            _decimal(strength, 9),
            "The strength (6) of test-and-treat, to 8 digits (Figure 4B).",
            [_A_SHARE],
        ),
    ]


def _row(share: sp.Rational) -> list[object]:
    kernel = hiv(share)
    numbers = share, kernel.R, test_and_treat.strength(kernel), test_and_treat.speed(kernel)
    verdicts = (
        "enough" if each.controls(kernel) else "too weak" for each in (test_and_treat, condoms)
    )
    return [*(rounded(number, 5) for number in numbers), *verdicts]


def _decimal(expr: sp.Expr, digits: int) -> sp.Expr:
    """With each float as an exact decimal of this many digits."""
    return expr.xreplace({x: sp.Rational(str(rounded(x, digits))) for x in expr.atoms(sp.Float)})
