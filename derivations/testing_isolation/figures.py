"""The paper's Figures 1 to 3 for each model, and two that it lacks."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from epialg import Model, Undecided
from epialg.figures import Axis, Curve, Panel, Picture, chart, sweep
from epialg.kernels import model_kernel
from epialg.study import Document, Study

from .appendix import omega
from .speed import STRATEGIES

EFFICACIES = (0, 0.25, 0.5, 0.75, 1)
INTENSITY = r"Testing intensity, $\rho$ (per day)"
AGE = r"Time since infection, $\tau$ (days)"
PARAMETERS = {"beta", "gamma", "rho", "omega", "theta_w", "theta_c", "w_S", "w_I"}


def _values(model: Model, **changes: Any) -> dict[str, Any]:
    return {name.name: float(value) for name, value in model.values.items()} | changes


def reduction(model: Model, most_tests: float, longest_wait: float) -> Picture:
    """Figures 2 and 3. The file's beta is that of Table 1; the captions misprint it."""
    return sweep(
        model,
        Axis("1/omega", 0.5, longest_wait, label=r"Mean test return time, $1/\omega$ (days)"),
        Axis("rho", 0, most_tests, label=INTENSITY),
        show="1 - R0*gamma/beta",
        label=r"Reduction in $\mathcal{R}_0$, $\Delta$",
        rows=("theta_w", EFFICACIES),
        columns=("theta_c", EFFICACIES),
        cases={f"{name.capitalize()} testing": weights for name, weights in STRATEGIES.items()},
    )


def composition(model: Model) -> Picture:
    """The eigenvector of R0 and the shares of infectious time, over every feasible intensity."""
    intensities = np.linspace(0, float(model.values[omega]), 201)[:-1]
    if model.rank_one_factors is None:
        raise Undecided("F does not have rank one")
    column = model.at_disease_free(model.rank_one_factors[1])
    shares_of = [model.function(part / sum(part)) for part in (column, model.V_inverse * column)]
    r0 = model.function(model.staged("r0"))
    grids = {name: _values(model, **w, rho=intensities) for name, w in STRATEGIES.items()}

    def shares(title: str, label: str, values: np.ndarray) -> Panel:
        # Dashes, since compartments that get no new infections all lie along zero.
        curves = [
            Curve(
                intensities,
                values[:, k, 0],
                f"${sp.latex(x)}$",
                style="solid" if k < 3 else "dashed",
            )
            for k, x in enumerate(model.infected)
        ]
        return Panel(curves, INTENSITY, label, title=title, ylim=(-0.02, 1.02))

    numbers = [
        Curve(intensities, r0(**grid), name.capitalize(), colour=colour)
        for colour, (name, grid) in enumerate(grids.items(), start=1)
    ]
    return chart(
        shares("The eigenvector", "Share of new infections", shares_of[0](**grids["targeted"])),
        Panel(numbers, INTENSITY, r"$\mathcal{R}_0$", title="Its eigenvalue"),
        *(
            shares(f"{name.capitalize()} testing", "Share of infectious time", shares_of[1](**grid))
            for name, grid in grids.items()
        ),
    )


def strength_and_speed(model: Model) -> Picture:
    days = np.linspace(0, 15, 151)
    intensities = np.linspace(0, min(0.01, float(model.values[omega]) / 2), 11)
    untested = model_kernel(model, _values(model, rho=0))
    r0 = model.function(model.staged("r0"))
    kernels = [Curve(days, untested(days), "No testing")]
    reductions = []
    strengths = [Curve(intensities, untested.R, "The epidemic", style="dashed")]
    speeds = [Curve(intensities, untested.growth_rate, "The epidemic", style="dashed")]
    for colour, (name, weights) in enumerate(STRATEGIES.items(), start=1):
        values, curve = (
            _values(model, **weights),
            partial(Curve, label=name.capitalize(), colour=colour),
        )
        kernel = model_kernel(model, values)(days)
        rates = np.array([model.growth_rate(**{**values, "rho": x}) for x in intensities])
        kernels.append(curve(days, kernel))
        reductions.append(curve(days, untested(days) / kernel))
        strengths.append(
            curve(intensities, float(untested.R) / r0(**{**values, "rho": intensities}))
        )
        speeds.append(curve(intensities, float(untested.growth_rate) - rates))
    return chart(
        Panel(kernels, AGE, "Infection kernel (per day)", title="Kernels", log_y=True),
        Panel(reductions, AGE, r"Reduction, $L(\tau)$", title="Reductions"),
        Panel(strengths, INTENSITY, "Strength", title="Strengths"),
        Panel(speeds, INTENSITY, "Speed (per day)", title="Speeds"),
    )


FIGURES: dict[str, tuple[Callable[[Model], Picture], str]] = {
    "figure_2": (
        partial(reduction, most_tests=0.01, longest_wait=10),
        "Figure 2. The reduction $Delta$ when little testing is done. Above the black line "
        "$R0 < 1$. Panels with $theta_w > theta_c$ are outside the domain.",
    ),
    "figure_3": (
        partial(reduction, most_tests=0.5, longest_wait=2),
        "Figure 3. The same for intense testing, where more tests can mean a smaller reduction.",
    ),
    "eigenvector": (
        composition,
        "The eigenvector of $R0$, scaled to sum to 1, and where infectious time is spent. As "
        "$rho$ nears $omega$, nearly all are infected while they wait for a negative result.",
    ),
    "speed": (
        strength_and_speed,
        "Testing and isolation as an intervention. Each strategy overtakes the epidemic's "
        "strength and its speed at the same intensity.",
    ),
}


def add_figures(study: Study, models: Mapping[str, Model]) -> None:
    document = Document("figures", "Figures")
    document.text("Parameters that a figure does not vary have the values in the model's file.")
    for name, model in models.items():
        document.section(f"The {name} model")
        document.diagram(model.diagram("mermaid"), "Figure 1. Thick arrows are new infections.")
        if model.rank_one_factors is None or not _values(model).keys() >= PARAMETERS:
            study.warn(f"{name}.toml: its figures need F of rank one, and the paper's parameters")
            continue
        for figure, (make, caption) in FIGURES.items():
            study.add_picture(f"{name}_{figure}.png", partial(make, model))
            document.image(f"{name}_{figure}.png", caption)
    study.add_document(document, formats=["md"])
