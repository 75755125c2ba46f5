"""Finds the one small change that gives an expression the value that it should have.

The value needed is passed down the tree, in floating point at one point, and at each node we ask
whether a slip of the pen would explain it. Whoever calls this proves what it suggests.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from epialg.manuscript.meaning.graph import is_matrix
from epialg.manuscript.meaning.lowering import Lowering
from epialg.manuscript.meaning.probe import close
from epialg.manuscript.mending.pieces import Piece, Pieces
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.nodes import Node
from epialg.manuscript.syntax.parser import Side

_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Edit:
    cost: float
    what: str
    node: Node
    value: sp.Expr  # of the node, once edited
    start: int
    end: int
    latex: str  # to stand in place of the atoms from start to end
    new_minus: int = 0  # 1 if it writes a minus sign in front, and more the deeper that is buried

    def applied(self, side: Side) -> Side:
        """Good for printing; its tree is still the old one."""
        # A script of one letter had no braces, and may now need them.
        atoms = (
            [
                replace(atom, shown=atom.text) if index in (self.start - 1, self.end) else atom
                for index, atom in enumerate(side.atoms)
            ]
            if self._fills_a_script(side)
            else side.atoms
        )
        is_sign = self.latex in ("+", "-")
        patch = replace(atoms[0], text=self.latex if is_sign else "x", shown=self.latex, font="")
        return Side(
            [*atoms[: self.start], *[patch] * bool(self.latex), *atoms[self.end :]], side.tree
        )

    def _fills_a_script(self, side: Side) -> bool:
        before = side.atoms[max(0, self.start - 1)]
        return before.text == "{" and not before.shown and len(self.latex.strip()) > 1


def _near(first: float, second: float) -> bool:
    return close(first, second, _TOLERANCE)


def _bracketed(latex: str) -> str:
    return rf"\left({latex}\right)" if "frac" in latex else f"({latex})"


class EditSearch:
    def __init__(self, lowering: Lowering, pieces: Pieces) -> None:
        self._lowering = lowering
        self._pieces = pieces
        self._latex = lowering.latex

    def number(self, node: Node) -> float:
        value = self._lowering.value(node)
        return math.nan if is_matrix(value) else self._pieces.number(value)

    def edits(self, node: Node, need: float, is_open: bool = True) -> Iterator[Edit]:
        """`is_open` says that a term could be added to the node without new brackets."""
        have = self.number(node)
        if not math.isfinite(have + need):
            return
        if isinstance(node, nodes.Either):
            yield from self.edits(self._lowering.reading_of(node), need, is_open)
            return
        if is_open:
            yield from self._whole(node, have, need)
        if len({part.start for part in node.parts}) < len(node.parts):
            return  # the terms of a sum with an index share their text
        if isinstance(node, nodes.Sum):
            yield from self._terms(node, have, need)
        elif isinstance(node, nodes.Product):
            yield from self._factors(node, have, need)
        elif isinstance(node, nodes.Power):
            yield from self._power(node, need)
        elif isinstance(node, nodes.Brackets):
            yield from self._raised(node, have, need)
            yield from self.edits(node.parts[0], need)
        elif isinstance(node, nodes.Call):
            yield from self._argument(node, need)
        elif isinstance(node, nodes.Name | nodes.Number | nodes.Applied):
            yield from self._raised(node, have, need)
            yield from self._replaced(node, need)

    def _edit(self, cost: float, what: str, node: Node, value: sp.Expr, latex: str) -> Edit:
        return Edit(cost, what, node, value, node.start, node.end, latex)

    def _whole(self, node: Node, have: float, need: float) -> Iterator[Edit]:
        value, text = self._lowering.value(node), self._latex(node)
        is_sum = isinstance(node, nodes.Sum)
        if _near(need, -have) and not (is_sum and len(node.parts) == 1):
            negated = "-" + (_bracketed(text) if is_sum else text)
            what = f"it is off by a sign, in {text}"
            yield replace(self._edit(1 + is_sum / 2, what, node, -value, negated), new_minus=1)
        if not is_sum or len(node.parts) > 1:
            yield from self._scaled(node, have, need, _bracketed(text) if is_sum else text)
        for piece in self._pieces.terms(abs(need - have)):
            sign = 1 if need > have else -1
            term = f"{'+' if sign > 0 else '-'} {piece.latex}"
            latex = f"{text} {term}" if have else term.removeprefix("+ ").replace("- ", "-", 1)
            what = f"the term {term} is missing" + f" after {text}" * (len(text) < 40)
            yield self._edit(2 + piece.size / 2, what, node, value + sign * piece.value, latex)

    def _scaled(self, node: Node, have: float, need: float, text: str) -> Iterator[Edit]:
        if not (have and need):
            return
        value, where = self._lowering.value(node), f" from {text}" * (len(text) < 40)
        for piece in self._pieces.factors(need / have):
            latex = piece.latex + (r" \cdot " if text[:1].isdigit() else " ") + text
            latex = piece.latex if text == "1" else latex
            what = f"a factor {piece.latex} is missing{where}"
            # Before a bracket is a better place for it than inside.
            cost = 1.5 + piece.size / 2 + isinstance(node, nodes.Sum) / 10
            yield self._edit(cost, what, node, value * piece.value, latex)
        for piece in self._pieces.factors(have / need):
            latex = rf"\frac{{{self._latex(node)}}}{{{piece.bare}}}"
            what = f"a factor 1/{piece.latex} is missing{where}"
            yield self._edit(1.8 + piece.size / 2, what, node, value / piece.value, latex)

    def _terms(self, node: nodes.Sum, have: float, need: float) -> Iterator[Edit]:
        ends = [node.start, *(part.end for part in node.parts)]
        for index, (sign, part) in enumerate(zip(node.signs, node.parts, strict=True)):
            own, text = self.number(part), self._latex(part)
            wanted, value = own + sign * (need - have), self._lowering.value(part)
            old, new = ("+", "-") if sign > 0 else ("-", "+")
            if _near(wanted, -own):
                what = f"it is off by a sign: {old} {text} should be {new} {text}"
                yield Edit(
                    1, what, part, -value, ends[index], part.start, new * (index > 0 or sign > 0)
                )
            if abs(wanted) < _TOLERANCE * abs(own) and len(node.parts) > 1:
                end = node.parts[1].start if index == 0 and node.signs[1] > 0 else part.end
                what = f"the term {old} {text} should not be there"
                yield Edit(2, what, part, sp.S.Zero, ends[index], end, "")
            yield from self._scaled(part, own, wanted, text)
            yield from self.edits(part, wanted, is_open=False)

    def _factors(self, node: nodes.Product, have: float, need: float) -> Iterator[Edit]:
        if not (have and need):
            return
        is_fraction = node.start < node.parts[0].start
        for index, (power, part) in enumerate(zip(node.powers, node.parts, strict=True)):
            wanted = self.number(part) * (need / have) ** power
            after = node.powers[index + 1 : index + 2]
            if _near(wanted, 1) and not is_fraction and (after == (1,) or (index and not after)):
                span = (
                    (part.start, node.parts[index + 1].start)
                    if after and power > 0
                    else (node.parts[index - 1].end, part.end)
                )
                what = f"the factor {self._latex(part)} should not be there"
                yield Edit(1.5, what, part, sp.S.One, *span, "")
            for edit in self.edits(part, wanted, is_open=is_fraction):
                yield replace(edit, new_minus=edit.new_minus * (2 if power > 0 else 3))

    def _power(self, node: Node, need: float) -> Iterator[Edit]:
        base, exponent = node.parts
        value, power = self.number(base), self.number(exponent)
        if base.end > exponent.start or not (value and power and need):
            return
        if value * need > 0 or need > 0:
            wanted = math.log(abs(need)) / math.log(abs(value)) if abs(value) != 1 else math.nan
            text, whole = self._latex(base), self._lowering.value(base)
            for n in (1, 2, 3, 4, -1, -2):
                if _near(wanted, n):
                    latex = text if n == 1 else f"{text}^{n}" if n > 0 else f"{text}^{{{n}}}"
                    what = f"an exponent is wrong: {self._latex(node)} should be {latex}"
                    yield self._edit(1, what, node, whole**n, latex)
            if not isinstance(exponent, nodes.Number):
                yield from self.edits(exponent, wanted)
        if need > 0:
            yield from self.edits(base, math.copysign(need ** (1 / power), value), is_open=False)

    def _raised(self, node: Node, have: float, need: float) -> Iterator[Edit]:
        text, value = self._latex(node), self._lowering.value(node)
        for n in (2, 3) if abs(have) < 1e50 else ():
            if _near(need, have**n):
                latex = f"({text})^{n}" if "^" in text and not text.endswith(")") else f"{text}^{n}"
                what = f"an exponent is missing: {text} should be {latex}"
                yield self._edit(1.2, what, node, value**n, latex)

    def _replaced(self, node: Node, need: float) -> Iterator[Edit]:
        noun = "number" if isinstance(node, nodes.Number) else "symbol"
        text = f"the {noun} {self._latex(node)}"
        for piece in self._pieces.factors(need, or_one=True):
            is_number = piece.value.is_Number
            cost = 1.6 if is_number != isinstance(node, nodes.Number) else 1 + (piece.size - 1) / 2
            cost += piece.value == 1  # a factor of 1 is better left out
            yield self._edit(
                cost, f"{text} should be {piece.latex}", node, piece.value, _apart(piece)
            )

    def _argument(self, node: nodes.Call, need: float) -> Iterator[Edit]:
        if node.function == "root" and len(node.parts) == 1 and need > 0:
            yield from self.edits(node.parts[0], need * need)
        elif node.function == "exp" and need > 0:
            yield from self.edits(node.parts[0], math.log(need))
        elif node.function in ("max", "min"):
            for part in node.parts:
                yield from self.edits(part, need)


def _apart(piece: Piece) -> str:
    return piece.latex + " " * (not piece.value.is_Number)
