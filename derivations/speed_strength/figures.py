"""The paper's Figures 1 to 4. Figure 2B needs prevalence data that we do not have."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from epialg.figures import Curve, Panel, Picture, chart
from epialg.kernels import Intervention, Kernel

from .settings import P_EARLY, condoms, ebola, hiv, tau, test_and_treat, test_hazard

SHARES = np.geomspace(0.1, 0.4, 16)
YEARS = "Time since infection, $\\tau$ (years)"
SHARE = r"Share of early transmission, $p_\mathrm{early}$"
EPIDEMIC, INTERVENTION = 0, 1


def constant_interventions() -> Picture:
    days = np.linspace(0, 50, 201)
    cases = (
        (Intervention(reduction=ebola.R), rf"Constant strength, $\theta$ = {ebola.R.n(2)}", "g"),
        (
            Intervention(hazard=ebola.growth_rate),
            rf"Constant speed, $\phi$ = {ebola.growth_rate.n(3)} per day",
            "b",
        ),
    )
    panels = [
        Panel(
            [
                Curve(days, ebola(days), r"Before, $K(\tau)$"),
                Curve(days, each.apply(ebola)(days), rf"After, $\hat{{K}}(\tau) = {left}(\tau)$"),
            ],
            r"Time since infection, $\tau$ (days)",
            "Infection kernel (per day)",
            title=title,
            ylim=(0, None),
        )
        for each, title, left in cases
    ]
    return chart(*panels)


def hiv_kernel() -> Picture:
    years = np.linspace(0, 20**0.5, 401) ** 2
    kernel = Curve(years, hiv()(years))
    numbers = _against_share(lambda each: each.R, "", EPIDEMIC)
    return chart(
        Panel(
            [kernel], YEARS, "Infection kernel (per year)", title="The HIV kernel", ylim=(0, None)
        ),
        Panel(
            numbers,
            SHARE,
            r"Reproductive number, $\mathcal{R}$",
            title="Its strength",
            ylim=(0, None),
        ),
        letters="AC",
    )


def condom_strength() -> Picture:
    years = np.linspace(0, 20, 2)
    reduction = Curve(years, condoms.reduction(years), colour=INTERVENTION)
    return chart(
        Panel([reduction], YEARS, r"Reduction, $L(\tau)$", title="Condoms", ylim=(0, 7)),
        _strengths(condoms, "Condoms", top=7),
    )


def test_and_treat_scales() -> Picture:
    years = np.linspace(0, 8, 401)
    strength, speed = float(test_and_treat.strength(hiv())), float(test_and_treat.speed(hiv()))
    reduction = [
        Curve(years, test_and_treat.reduction(years), r"$L(\tau)$", colour=INTERVENTION),
        Curve(years, strength, rf"$\theta$ = {strength:.2f}", colour=INTERVENTION, style="dashed"),
    ]
    hazard = [
        Curve(years, sp.lambdify(tau, test_hazard)(years), r"$h(\tau)$", colour=INTERVENTION),
        Curve(years, speed, rf"$\phi$ = {speed:.3f}", colour=INTERVENTION, style="dashed"),
    ]
    speeds = _against_share(lambda kernel: kernel.growth_rate, "Epidemic, $r$", EPIDEMIC)
    speeds += _against_share(test_and_treat.speed, r"Test-and-treat, $\phi$", INTERVENTION)
    return chart(
        Panel(reduction, YEARS, "Reduction", title="Test-and-treat as a reduction", log_y=True),
        _strengths(test_and_treat, "Test-and-treat"),
        Panel(
            hazard, YEARS, "Hazard (per year)", title="Test-and-treat as a hazard", ylim=(0, None)
        ),
        Panel(speeds, SHARE, "Speed (per year)", title="Speeds", ylim=(0, 0.7)),
    )


def _strengths(intervention: Intervention, name: str, top: float | None = None) -> Panel:
    curves = _against_share(lambda kernel: kernel.R, r"Epidemic, $\mathcal{R}$", EPIDEMIC)
    curves += _against_share(intervention.strength, rf"{name}, $\theta$", INTERVENTION)
    return Panel(curves, SHARE, "Strength", title="Strengths", ylim=(0, top))


def _against_share(measure: Callable[[Kernel], sp.Expr], label: str, colour: int) -> list[Curve]:
    """The curve, and a circle at the baseline."""
    return [
        Curve(SHARES, [measure(hiv(share)) for share in SHARES], label, colour=colour),
        Curve(P_EARLY, measure(hiv()), colour=colour, style="points"),
    ]


FIGURES = {
    "figure_1.png": constant_interventions,
    "figure_2.png": hiv_kernel,
    "figure_3.png": condom_strength,
    "figure_4.png": test_and_treat_scales,
}
