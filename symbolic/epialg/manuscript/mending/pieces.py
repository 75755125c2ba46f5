"""The symbols and small products that a slip may have lost, looked up by their values."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy as sp

from epialg.manuscript.meaning.probe import Probe
from epialg.manuscript.meaning.valuation import Valuation

_TOLERANCE = 1e-8
_MAX_FOR_TRIPLES = 40


@dataclass(frozen=True)
class Piece:
    latex: str
    value: sp.Expr
    size: int = 1

    @property
    def bare(self) -> str:
        return self.latex[1:-1] if self.value.is_Add and self.latex[0] == "(" else self.latex

    def __mul__(self, other: "Piece") -> "Piece":
        first, second = sorted((self, other), key=_rank)
        return Piece(
            f"{first.latex} {second.latex}", self.value * other.value, self.size + other.size
        )


def _rank(piece: Piece) -> int:
    """People write numbers first and capitals, which are mostly compartments, last."""
    return 0 if piece.latex[0].isdigit() else 1 + piece.latex[0].isupper()


class Pieces:
    def __init__(self, valuation: Valuation, probe: Probe, found: list[Piece]) -> None:
        """Of pieces with one value, the first is kept."""
        self._valuation = valuation
        self._probe = probe
        numbers = [Piece(str(n), sp.Integer(n)) for n in (2, 3, 4)]
        valued = [(self.number(piece.value), piece) for piece in (*numbers, *found)]
        valued += [
            (1 - value, Piece(f"(1 - {piece.latex})", 1 - piece.value, 2))
            for value, piece in valued[len(numbers) :]
            if piece.size == 1
        ]
        by_value: dict[float, Piece] = {}
        for value, piece in valued:
            if math.isfinite(value) and value not in (0, 1):
                by_value.setdefault(value, piece)
        self._values = sorted(by_value)
        self._pieces = by_value

    def number(self, value: sp.Expr) -> float:
        return self._probe(self._valuation.settled(value))

    def _equal_to(self, value: float) -> Iterator[Piece]:
        margin = abs(value) * _TOLERANCE
        index = bisect_left(self._values, value - margin)
        while index < len(self._values) and self._values[index] <= value + margin:
            yield self._pieces[self._values[index]]
            index += 1

    def factors(self, value: float, or_one: bool = False) -> list[Piece]:
        is_one = or_one and abs(value - 1) < _TOLERANCE
        return [Piece("1", sp.S.One)] if is_one else list(self._equal_to(value))

    def terms(self, value: float) -> list[Piece]:
        """Products of up to three pieces, the shortest that there are."""
        found = self.factors(value, or_one=True)
        found = found or [a * b for x, a in self._pieces.items() for b in self._equal_to(value / x)]
        simple = [(x, piece) for x, piece in self._pieces.items() if piece.size == 1]
        if not found and len(simple) <= _MAX_FOR_TRIPLES:
            pairs = combinations_with_replacement(simple, 2)
            found = [a * b * c for (x, a), (y, b) in pairs for c in self._equal_to(value / (x * y))]
        return sorted(found, key=lambda piece: piece.size)[:1]
