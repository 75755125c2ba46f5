"""Equations laid out as the rows of aligned displays that fit the page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from epialg.emit.typeset.latex import Element, Printer
from epialg.emit.typeset.lines import Piece, fill, pieces, prefixed, suffixed
from epialg.emit.typeset.width import width

IFF = r"\iff"
# In ems. The standard classes give at least this much, at any type size.
_PAGE_WIDTH = 32.5
_NUMBER_WIDTH = 3.0
_WIDEST_LEFT_SIDE = 7.0
_WIDEST_MATRIX = 28.0
_SMALL_TYPE = 0.85  # the width of 8 point type, against that of 10 point
_TALLEST_MATRIX = 16
_ROWS_IN_A_DISPLAY = 200  # TeX holds a whole display in memory


@dataclass(frozen=True)
class Statement:
    """Sides, and the LaTeX of the relation between each and the next."""

    label: str
    sides: tuple[sp.Basic, ...]
    relations: tuple[str, ...]
    steering: tuple[str, ...] = ()  # what `epialg verify` needs to know to check it


@dataclass(frozen=True)
class Entry:
    """A statement as it is set: what stands left of the alignment point, and the lines right."""

    label: str
    left: str
    lines: list[str]


@dataclass(frozen=True)
class Display:
    entries: list[Entry]
    steering: tuple[str, ...]
    is_small: bool  # set in smaller type, for the sake of a wide matrix


def by_entries(statement: Statement, printer: Printer) -> list[Statement]:
    """A statement for each non-zero entry, if a matrix is too large for the page; else none."""
    if _fits(statement, printer, _SMALL_TYPE):
        return []
    name, value = statement.sides[0], statement.sides[-1].doit()
    if not isinstance(value, sp.MatrixBase) or any(_matrices(name)):
        return []
    entries = sorted(value.todok().items()) or [((0, 0), sp.S.Zero)]
    elements = [
        replace(
            statement,
            label=f"{statement.label}:{i + 1}:{j + 1}",
            sides=(Element(name, sp.Tuple(i, j), sp.Tuple(*value.shape)), entry),
            relations=statement.relations[-1:],
        )
        for (i, j), entry in entries
    ]
    # The first answers to the statement's own label, so that references still work.
    before = replace(statement, sides=statement.sides[:-1], relations=statement.relations[:-1])
    if before.relations and _fits(before, printer, _SMALL_TYPE):
        return [before, *elements]
    return [replace(elements[0], label=statement.label), *elements[1:]]


def displays(statements: Sequence[Statement], printer: Printer, ending: str) -> Iterator[Display]:
    """`ending` follows the last statement."""
    for group in _groups(statements, printer):
        lefts = [_left_side(statement, printer) for statement in group]
        # A matrix may take the place of the number, which amsmath then sets underneath.
        page = _PAGE_WIDTH - _NUMBER_WIDTH * (not _has_matrix(group[0]))
        is_small = not all(_fits(statement, printer, 1) for statement in group)
        room = page / (_SMALL_TYPE if is_small else 1) - max(map(width, lefts))
        entries = []
        for statement, left in zip(group, lefts, strict=True):
            parts = _pieces(statement, printer, room, skip_first=bool(left))
            stop = ending if statement is statements[-1] else ","
            entries.append(Entry(statement.label, left, fill(suffixed(parts, stop), room, 1)))
        yield Display(entries, group[0].steering, is_small)


def side_by_side(columns: Sequence[Sequence[str]]) -> list[list[Sequence[str]]]:
    """A table's columns in runs that fit the page. Each run repeats the first column."""

    def needs(column: Sequence[str]) -> float:
        return 0.8 + max(width(cell.replace("$", "")) + cell.count(" ") / 3 for cell in column)

    runs = [list(columns[:2])]
    for column in columns[2:]:
        if sum(map(needs, (*runs[-1], column))) > _PAGE_WIDTH:
            runs.append([columns[0]])
        runs[-1].append(column)
    return runs


def _groups(statements: Sequence[Statement], printer: Printer) -> list[list[Statement]]:
    """Runs of statements that can share an alignment point."""
    groups: list[list[Statement]] = []
    previous = None
    for statement in statements:
        alone = _has_matrix(statement) and statement.label
        kind = (statement.steering, bool(_left_side(statement, printer)), alone)
        if kind != previous or len(groups[-1]) >= _ROWS_IN_A_DISPLAY:
            groups.append([])
        groups[-1].append(statement)
        previous = kind
    return groups


def _left_side(statement: Statement, printer: Printer) -> str:
    """Empty where the first side is too long to hang the rest from."""
    left = printer.latex(statement.sides[0])
    hangs = statement.relations and IFF not in statement.relations
    return left if hangs and width(left) <= _WIDEST_LEFT_SIDE else ""


def _pieces(statement: Statement, printer: Printer, room: float, skip_first: bool) -> list[Piece]:
    parts = [] if skip_first else pieces(statement.sides[0], printer, room, 2)
    for relation, side in zip(statement.relations, statement.sides[1:], strict=True):
        parts += prefixed(f"{relation} ", pieces(side, printer, room, 2), int(relation != IFF))
    return parts


def _fits(statement: Statement, printer: Printer, scale: float) -> bool:
    """Whether its matrices do, in type of this relative width."""
    return all(
        max(matrix.shape) <= _TALLEST_MATRIX
        and scale * width(printer.latex(matrix)) <= _WIDEST_MATRIX
        for side in statement.sides
        for matrix in _matrices(side)
    )


def _has_matrix(statement: Statement) -> bool:
    return any(matrix.cols > 1 for side in statement.sides for matrix in _matrices(side))


def _matrices(expr: sp.Basic) -> Iterator[sp.MatrixBase]:
    if isinstance(expr, sp.MatrixBase):
        yield expr
    elif not isinstance(expr, sp.Add | sp.Pow):
        for argument in expr.args:
            yield from _matrices(argument)
