"""A figure that knows its data, so that it is drawn again only when they change."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from epialg.errors import InputError
from epialg.plot.digest import Digest
from epialg.textfile import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")
DOTS_PER_INCH = 200
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "epialg",
}


class Drawing(Protocol):
    """A dataclass whose fields are all that the figure shows."""

    def draw(self, figure: "Figure") -> None: ...


class Picture:
    """A figure that has its data and is not yet drawn. It displays in a notebook."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing

    @cached_property
    def _digest(self) -> Digest:
        return Digest.of(self._drawing)

    def figure(self) -> "Figure":
        """A new Matplotlib figure, to adjust by hand."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        with _styled():
            figure = Figure(dpi=DOTS_PER_INCH)
            FigureCanvasAgg(figure)
            self._drawing.draw(figure)
        return figure

    def render(self, suffix: str) -> bytes:
        """The content of a ".png", ".pdf" or ".svg" file."""
        kind = image_format(suffix)
        stamp = str(self._digest)
        stream = io.BytesIO()
        figure = self.figure()
        with _styled():
            if kind == "png":
                _write_palette_png(figure, stream, stamp)
            else:
                no_date = "CreationDate" if kind == "pdf" else "Date"
                figure.savefig(stream, format=kind, metadata={"Creator": stamp, no_date: None})
        return stream.getvalue()

    def save(self, path: str | Path) -> None:
        """Write the picture in the format that the file's suffix names."""
        write_file(path, self.render(Path(path).suffix))

    def _repr_png_(self) -> bytes:
        return self.render(".png")


@contextmanager
def _styled() -> Iterator[None]:
    """In our style, whatever the user's matplotlibrc says."""
    from matplotlib import style

    try:
        with style.context(["default", STYLE]):
            yield
    except ValueError as error:
        if "Parse" not in str(error):
            raise
        hint = str(error).strip()
        raise InputError("Matplotlib cannot read the mathematics in a label", hint=hint) from None


def image_format(suffix: str) -> str:
    kind = suffix.lower().removeprefix(".")
    if f".{kind}" not in FORMATS:
        raise InputError(f"a picture's name must end in .png, .pdf or .svg, not in '{suffix}'")
    return kind


def _write_palette_png(figure: Any, stream: io.BytesIO, stamp: str) -> None:
    """A figure has few colours, and a palette takes half the space."""
    from PIL import Image, PngImagePlugin

    figure.canvas.draw()
    image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Software", stamp)
    image = image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(stream, "png", pnginfo=notes, dpi=(figure.dpi, figure.dpi))
