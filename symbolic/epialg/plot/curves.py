"""Panels of curves."""

import math
import string
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from epialg.errors import InputError
from epialg.plot.picture import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
_STYLES: dict[str, dict[str, Any]] = {
    "solid": {"linestyle": "-"},
    "dashed": {"linestyle": "--"},
    "dotted": {"linestyle": ":"},
    "points": {"linestyle": "", "marker": "o", "markersize": 4.5},
}
_PANEL_INCHES = (3.5, 2.6)


@dataclass
class Curve:
    """y against x; either may be one number. `colour` counts from 0, which is black."""

    x: Any
    y: Any
    label: str = ""
    _: KW_ONLY
    colour: int | None = None
    style: Literal["solid", "dashed", "dotted", "points"] = "solid"

    def __post_init__(self) -> None:
        if self.style not in _STYLES:
            raise InputError(f"a curve's style is one of {', '.join(_STYLES)}")
        pair = (np.atleast_1d(np.asarray(values, dtype=float)) for values in (self.x, self.y))
        self.x, self.y = np.broadcast_arrays(*pair)


@dataclass
class Panel:
    """Curves on one pair of axes. Labels may hold $mathematics$."""

    curves: Sequence[Curve]
    xlabel: str
    ylabel: str
    _: KW_ONLY
    title: str = ""
    log_y: bool = False
    ylim: tuple[float | None, float | None] = (None, None)


@dataclass
class _Chart:
    panels: Sequence[Panel]
    columns: int
    letters: str

    def draw(self, figure: "Figure") -> None:
        rows = math.ceil(len(self.panels) / self.columns)
        figure.set_size_inches(_PANEL_INCHES[0] * self.columns, _PANEL_INCHES[1] * rows)
        figure.set_layout_engine("constrained")
        for index, panel in enumerate(self.panels):
            axes = figure.add_subplot(rows, self.columns, index + 1)
            _draw_panel(axes, panel)
            letter = f"({self.letters[index]}) " if index < len(self.letters) else ""
            axes.set_title(letter + panel.title, loc="left")


def chart(*panels: Panel, columns: int = 2, letters: str | None = None) -> Picture:
    """The panels in rows of `columns`, with `letters` (A, B, ... if there are several)."""
    if not panels or columns < 1:
        raise InputError("a chart needs at least one panel and one column")
    if letters is None:
        letters = string.ascii_uppercase if len(panels) > 1 else ""
    return Picture(_Chart(panels, min(columns, len(panels)), letters))


def _draw_panel(axes: "Axes", panel: Panel) -> None:
    for index, curve in enumerate(panel.curves):
        colour = COLOURS[(index if curve.colour is None else curve.colour) % len(COLOURS)]
        axes.plot(curve.x, curve.y, color=colour, label=curve.label, **_STYLES[curve.style])
    axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel, yscale="log" if panel.log_y else "linear")
    axes.margins(x=0)
    axes.set_ylim(*panel.ylim)
    axes.locator_params(axis="x", nbins=5)
    axes.spines[["top", "right"]].set_visible(False)
    if any(curve.label for curve in panel.curves):
        axes.legend()
