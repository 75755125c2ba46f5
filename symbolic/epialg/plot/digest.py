"""A summary of a figure's data, which tells a visible change from another machine's rounding.

A hash of rounded numbers would not do: among many numbers, some lie on a rounding boundary.
"""

import dataclasses
import hashlib
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

# Raise this when the same data are to look different, so that stored images are drawn again.
_EDITION = 1
_PROJECTIONS = 4
# As a share of an array's largest value: finer than a pixel, and far coarser than rounding error.
_TOLERANCE = 1e-4
_STAMP = re.compile(rb"epialg-data-([0-9a-f]{12})((?:_-?\d+\.\d{6}){%d})" % _PROJECTIONS)


@dataclass(frozen=True)
class Digest:
    """A hash of the labels, shapes and blanks, and random projections of the numbers."""

    layout: str
    projections: tuple[float, ...]

    @staticmethod
    def of(drawing: object) -> "Digest":
        numbers = [np.zeros(0)]
        layout = repr((_EDITION, _layout(drawing, numbers)))
        values = np.concatenate(numbers)
        # NumPy promises never to change this generator's stream.
        weights = np.random.RandomState(0).uniform(-1, 1, (_PROJECTIONS, len(values)))
        return Digest(hashlib.sha256(layout.encode()).hexdigest()[:12], tuple(weights @ values))

    def __str__(self) -> str:
        return f"epialg-data-{self.layout}" + "".join(f"_{x:.6f}" for x in self.projections)

    def matches(self, image: bytes) -> bool:
        """Whether the image's file carries the digest of the same data."""
        found = _STAMP.search(image)
        if found is None or found[1].decode() != self.layout:
            return False
        stored = [float(number) for number in found[2].split(b"_")[1:]]
        return np.allclose(stored, self.projections, rtol=0, atol=_TOLERANCE)


def _layout(item: Any, numbers: list[np.ndarray]) -> object:
    """All but the numbers, which go on the list at a common scale."""
    if dataclasses.is_dataclass(item):
        return [_layout(getattr(item, field.name), numbers) for field in dataclasses.fields(item)]
    if isinstance(item, list | tuple):
        return [_layout(part, numbers) for part in item]
    if not isinstance(item, np.ndarray | float):
        return item
    values = np.asarray(item, dtype=float)
    finite = np.isfinite(values)
    largest = np.abs(values[finite]).max(initial=0) or 1
    numbers.append(np.append(values[finite] / largest, math.log(largest)))
    return values.shape, hashlib.sha256(finite.tobytes()).hexdigest()
