"""A quantity over one or two parameters, in a grid of panels that share their scales."""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epialg.plot.curves import COLOURS
from epialg.plot.ticks import choose_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches. The layout is ours because Matplotlib's takes longer than drawing so many panels.
_GAP, _LINE, _EDGE, _COLOUR_BAR = 0.1, 0.2, 0.08, 0.13
_PANELS_WIDTH, _PANEL_WIDTHS = 7.6, (0.72, 3.2)
_STROKE = 1.1
_THRESHOLD = r"$\mathcal{R}_0 = 1$"


@dataclass
class Scale:
    values: np.ndarray
    label: str
    log: bool = False


@dataclass
class Grid:
    """`shown` and `r0` are indexed by case, row, column, then y if there is one, and x."""

    shown: np.ndarray
    r0: np.ndarray
    label: str
    x: Scale
    y: Scale | None
    cases: Sequence[str]
    rows: Sequence[str]
    columns: Sequence[str]
    shows_r0: bool

    def draw(self, figure: "Figure") -> None:
        levels = self._levels()
        layout = _Layout(self, self.y or Scale(levels, self.label))
        right = layout.start(len(self.cases)) - layout.margin
        bar_ticks = choose_ticks(levels, False, layout.block_height / 2, across=False)
        bar_width = _COLOUR_BAR + 2 * _GAP + bar_ticks.width + _LINE if self.y else 0
        figure.set_size_inches(right + bar_width, layout.top + _LINE + _EDGE)
        for index in np.ndindex(self.shown.shape[:3]):
            self._draw_panel(layout.panel(figure, *index), index, levels)
        for case in range(len(self.cases)):
            self._draw_labels(figure, layout, case)
        self._draw_key(figure, right - 2 * _GAP, layout.top + _LINE / 2)
        if self.y:
            bands = next(axes.collections[0] for axes in figure.axes if axes.collections)
            bar = _axes(figure, right, layout.bottom, _COLOUR_BAR, layout.block_height)
            figure.colorbar(bands, cax=bar, label=self.label)
            bar.set_yticks(bar_ticks.values, bar_ticks.labels)

    def _draw_labels(self, figure: "Figure", layout: "_Layout", case: int) -> None:
        start, middle = layout.start(case), layout.bottom + layout.block_height / 2
        for column, name in enumerate(self.columns):
            left, _ = layout.corner(case, 0, column)
            _text(figure, left + layout.width / 2, layout.top - _LINE / 2, name)
        for row, name in enumerate(self.rows):
            beside, bottom = layout.corner(case, row, len(self.columns))
            _text(figure, beside + _GAP / 4, bottom + layout.height / 2, name, rotation=270)
        _text(figure, start + layout.block_width / 2, _EDGE + _LINE / 2, self.x.label)
        y_label = self.y.label if self.y else self.label
        _text(figure, start - layout.margin + _EDGE + _LINE / 2, middle, y_label, rotation=90)
        letter = f"({string.ascii_lowercase[case % 26]}) " if len(self.cases) > 1 else ""
        _text(figure, start, layout.top + _LINE / 2, letter + self.cases[case], ha="left", size=9)

    def _levels(self) -> np.ndarray:
        from matplotlib.ticker import MaxNLocator

        low, high = np.nanmin(self.shown), np.nanmax(self.shown)
        if self.shows_r0 and not self.y:
            low, high = min(low, 1), max(high, 1)
        if high - low <= 1e-12 * abs(high):
            low, high = low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
        return np.asarray(MaxNLocator(20, steps=[1, 2, 5, 10]).tick_values(low, high))

    def _draw_panel(self, axes: "Axes", index: tuple[int, ...], levels: np.ndarray) -> None:
        x, shown, r0 = self.x.values, self.shown[index], self.r0[index]
        if np.isnan(shown).all():
            axes.spines[:].set_color("0.85")
        elif self.y:
            within = np.clip(shown, levels[0], levels[-1])
            axes.contourf(x, self.y.values, within, levels, cmap="viridis_r")
            if (r0 < 1).any() and (r0 > 1).any():
                line = axes.contour(x, self.y.values, r0, [1], colors="black", linewidths=_STROKE)
                line.set_path_effects(_line_style()["path_effects"])
        else:
            axes.plot(x, shown, color=COLOURS[2])
            if self.shows_r0:
                axes.axhline(1, **_line_style())
            for crossing in () if self.shows_r0 else _crossings(x, r0 - 1):
                axes.axvline(crossing, **_line_style())

    def _draw_key(self, figure: "Figure", right: float, middle: float) -> None:
        from matplotlib.lines import Line2D

        below, above = (self.r0 < 1).any(), (self.r0 > 1).any()
        if below == above or (self.shows_r0 and not self.y):
            end = right - 0.5
            line = Line2D([end - 0.25, end], [middle, middle], **_line_style())
            figure.add_artist(line).set_transform(figure.dpi_scale_trans)
            _text(figure, end + 0.05, middle, _THRESHOLD, ha="left")
        else:
            side = _THRESHOLD.replace("=", "<" if below else ">")
            _text(figure, right, middle, f"{side} throughout", ha="right")


class _Layout:
    """Where the panels go. Each case has a block of them, with tick labels on its outer edges."""

    def __init__(self, grid: Grid, y: Scale) -> None:
        cases, self._rows, columns = grid.shown.shape[:3]
        self.width = float(np.clip(_PANELS_WIDTH / (cases * columns), *_PANEL_WIDTHS))
        self.height = min(self.width, max(0.8 * self.width, 1.2))
        self._x_ticks = choose_ticks(grid.x.values, grid.x.log, self.width, across=True)
        self._y_ticks = choose_ticks(y.values, y.log, self.height, across=False)
        self.margin = _EDGE + _LINE + self._y_ticks.width + _GAP
        self.bottom = _EDGE + 2 * _LINE
        self.block_width = columns * (self.width + _GAP) - _GAP
        self.block_height = self._rows * (self.height + _GAP) - _GAP
        self.top = self.bottom + self.block_height + _LINE * any(grid.columns)
        self._pitch = self.margin + self.block_width + _LINE * any(grid.rows) + 2 * _GAP

    def start(self, case: int) -> float:
        return case * self._pitch + self.margin

    def corner(self, case: int, row: int, column: int) -> tuple[float, float]:
        left = self.start(case) + column * (self.width + _GAP)
        return left, self.bottom + (self._rows - 1 - row) * (self.height + _GAP)

    def panel(self, figure: "Figure", case: int, row: int, column: int) -> "Axes":
        axes = _axes(figure, *self.corner(case, row, column), self.width, self.height)
        self._x_ticks.put(axes.xaxis, shown=row == self._rows - 1)
        self._y_ticks.put(axes.yaxis, shown=column == 0)
        return axes


def _line_style() -> dict[str, Any]:
    from matplotlib.patheffects import withStroke

    halo = withStroke(linewidth=1.8 * _STROKE, foreground="white")
    return {"color": "black", "linewidth": _STROKE, "path_effects": [halo]}


def _crossings(x: np.ndarray, gap: np.ndarray) -> np.ndarray:
    k = np.flatnonzero((gap[:-1] * gap[1:] <= 0) & (gap[:-1] != gap[1:]))
    return x[k] + (x[k + 1] - x[k]) * gap[k] / (gap[k] - gap[k + 1])


def _axes(figure: "Figure", left: float, bottom: float, width: float, height: float) -> "Axes":
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def _text(figure: "Figure", x: float, y: float, text: str, **style: Any) -> None:
    style = {"ha": "center", "va": "center", "transform": figure.dpi_scale_trans, **style}
    figure.text(x, y, text, **style)
