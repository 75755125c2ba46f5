"""The senses that a name has before the paper defines anything: the model's, and custom's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import sympy as sp

from epialg.manuscript.meaning.senses import Kind, Sense
from epialg.manuscript.meaning.stars import ZERO, unstarred
from epialg.manuscript.meaning.supply import TIME, Supply
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.atoms import BLACKBOARD, BOLD, ROMAN, SCRIPT
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.nodes import Name, Node, Spelling, names_in
from epialg.manuscript.syntax.signs import INEQUALITIES
from epialg.manuscript.syntax.vocabulary import Vocabulary

MATRICES = {"F": "F", "V": "V", "G": "K", "K": "K", "NGM": "K"}
_FORMULAS = (nodes.Product, nodes.Power, nodes.Derivative, nodes.Call, nodes.At, nodes.Limit)


class Role(Enum):
    PLAIN = auto()
    CELL = auto()  # inside a matrix or a tuple
    HEAD = auto()  # before a bracket that may hold arguments
    BASE = auto()  # of a power
    PLACE = auto()  # where something is evaluated: under a bar, or as its one argument


def roles(node: Node, role: Role = Role.PLAIN) -> Iterator[tuple[Name, Role]]:
    if isinstance(node, Name):
        yield node, role
        return
    is_list = isinstance(node, nodes.Matrix) or (
        isinstance(node, nodes.Brackets) and node.parts[1:]
    )
    inner = Role.CELL if is_list or role is Role.CELL else Role.PLAIN
    for index, part in enumerate(node.parts):
        special = {nodes.Applied: Role.HEAD, nodes.Power: Role.BASE}.get(type(node))
        if isinstance(node, nodes.At) and index == 1 and len(node.parts) == 2:
            yield from roles(part, Role.PLACE)
        elif index == 0 and special and isinstance(part, Name) and _matters(part, special):
            yield part, special
        else:
            yield from roles(part, inner)


def _matters(name: Name, role: Role) -> bool:
    return name.spelling.base in (("e",) if role is Role.BASE else ("rho", "varrho", "O", "o"))


def is_r0(spelling: Spelling) -> bool:
    is_plain = not (spelling.accent or spelling.mark)
    return is_plain and (spelling.base, *spelling.subscript) in (("R", "0"), ("R", "o"), ("R0",))


@dataclass(frozen=True)
class Surroundings:
    """What the rest of its statement says about a name."""

    has_matrices: bool = False
    wants_identity: bool = False
    lists_initial_values: bool = False
    eigenvalue: Spelling | None = None  # the letter in det(J - xI)
    states: Callable[[str], tuple[str, ...]] = lambda _: ("disease-free",)


def _eigenvalue(parts: list[Node]) -> Spelling | None:
    for call in parts:
        if isinstance(call, nodes.Call) and call.function in ("det", "bars"):
            inner = nodes.unbracketed(call.parts[0])
            for term in inner.parts if isinstance(inner, nodes.Sum) else ():
                names = [part.spelling for part in term.parts if isinstance(part, Name)]
                if len(names) == len(term.parts) == 2 and names[1].base in ("I", "Id"):
                    return names[0]
    return None


class Glossary:
    def __init__(self, supply: Supply, vocabulary: Vocabulary) -> None:
        self._supply = supply
        self._system = supply.system
        self._vocabulary = vocabulary
        self.scalar_letters: set[str] = set()  # F, V, G or K, where the paper makes one a number

    def of_model(self, spelling: Spelling) -> Sense | None:
        name = self._vocabulary.find(spelling)
        if name is None:
            return None
        symbol = self._supply.symbols[name]
        kind = Kind.MODEL_DEFINITION if symbol in self._system.definitions else Kind.PARAMETER
        kind = Kind.COMPARTMENT if symbol in self._system.equations else kind
        return Sense(kind, name, self._supply.of(symbol), varies=symbol in self._system.varying)

    def names_a_matrix(self, spelling: Spelling) -> bool:
        is_plain = spelling.base in MATRICES and spelling == Spelling(
            spelling.base, font=spelling.font
        )
        is_taken = spelling.base in self.scalar_letters or self._vocabulary.find(spelling)
        return is_plain and (spelling.font in (BOLD, SCRIPT) or not is_taken)

    def surroundings(self, chain: Chain, is_matrix: Callable[[Spelling], bool]) -> Surroundings:
        """`is_matrix` tells the matrices that the paper has defined."""
        trees = [side.tree for side in chain.understood]
        parts = [part for tree in trees for part in tree.walk()]
        spellings = [part.spelling for part in parts if isinstance(part, Name)]
        calls = {part.function for part in parts if isinstance(part, nodes.Call)}
        has_matrices = (
            any(isinstance(part, nodes.Matrix | nodes.Entry) for part in parts)
            or bool(calls & {"det", "tr", "sr", "diag"})
            or any(self.names_a_matrix(s) or is_matrix(s) for s in spellings)
        )
        is_lone = any(
            isinstance(tree, Name) and tree.spelling == Spelling("I") for tree in trees[1:]
        )
        initial = {
            s.base for s in spellings if s.subscript == (ZERO,) and not self._vocabulary.find(s)
        }
        is_zero = bool(trees) and isinstance(trees[-1], nodes.Number) and trees[-1].value == 0
        is_list = not any(isinstance(part, _FORMULAS) for part in parts) or any(
            isinstance(tree, nodes.Brackets) and tree.parts[1:] for tree in trees
        )
        is_zero = is_zero and not any(r in INEQUALITIES for r in chain.statement.relations)
        is_tuple = any(isinstance(tree, nodes.Brackets) and tree.parts[1:] for tree in trees)
        is_start = any(isinstance(t, nodes.Applied) and not names_in(t.parts[1]) for t in trees)
        return Surroundings(
            has_matrices,
            has_matrices and (is_lone or bool(calls & {"det", "bars"})),
            is_list and ("I" in initial or is_zero or (is_tuple and "S" in initial) or is_start),
            _eigenvalue(parts) if has_matrices else None,
        )

    def senses(
        self,
        spelling: Spelling,
        role: Role,
        around: Surroundings,
        lookup: Callable[[Spelling], tuple[Sense, ...]],
    ) -> tuple[Sense, ...]:
        """`lookup` gives the senses of another name, the paper's own included."""
        own = None if spelling.font == SCRIPT else self.of_model(spelling)
        found = (own,) if own else ()
        is_taken = bool(own) or (spelling.base in self.scalar_letters and not spelling.font)
        special = self._special(spelling, role, around, is_taken)
        if special or found:
            return (*special, *found)
        if is_r0(spelling):
            starred = self._marked(spelling, around, lookup) if spelling.font != SCRIPT else ()
            return (*starred[: around.lists_initial_values], Sense(Kind.R0))
        if role is Role.PLACE and (label := self.equilibrium(spelling, around)):
            return (label,)
        return self._marked(spelling, around, lookup) or self._entry(spelling, lookup)

    def equilibrium(self, spelling: Spelling, around: Surroundings) -> Sense | None:
        mark = ZERO if spelling.base == "DFE" else next((m for _, m in unstarred(spelling)), None)
        return None if mark is None else Sense(Kind.EQUILIBRIUM, mark, states=around.states(mark))

    def _special(
        self, spelling: Spelling, role: Role, around: Surroundings, is_taken: bool
    ) -> tuple[Sense, ...]:
        base, font = spelling.base, spelling.font
        if spelling.accent or spelling.mark:
            return ()
        if base in ("I", "Id") and len(spelling.subscript) <= (not is_taken):
            is_marked = font in (BOLD, BLACKBOARD) or base == "Id"
            is_spare = around.has_matrices and not is_taken and role is not Role.CELL
            wanted = (around.wants_identity and role is not Role.CELL) or is_spare
            return (Sense(Kind.IDENTITY),) if wanted or (is_marked and around.has_matrices) else ()
        if spelling.subscript:
            return ()
        if base in MATRICES and (not is_taken or (around.has_matrices and role is not Role.CELL)):
            matrix = Sense(Kind.MATRIX, MATRICES[base])
            flows = Sense(Kind.FLOWS, base, varies=True)
            both = (flows, matrix) if font == SCRIPT else (matrix, flows)
            return both if base in ("F", "V") else (matrix,)
        if (
            role is Role.HEAD
            and base in ("rho", "varrho")
            and (around.has_matrices or not is_taken)
        ):
            return (Sense(Kind.RADIUS),)
        if role is Role.HEAD and base in "Oo" and not is_taken:
            return (Sense(Kind.REMAINDER),)
        if role is Role.BASE and base == "e" and (font == ROMAN or not is_taken):
            return (Sense(Kind.NUMBER, value=sp.E),)
        return (Sense(Kind.TIME, value=TIME),) if base == "t" and not is_taken else ()

    def _marked(
        self,
        spelling: Spelling,
        around: Surroundings,
        lookup: Callable[[Spelling], tuple[Sense, ...]],
    ) -> tuple[Sense, ...]:
        if spelling.mark.endswith("'"):
            unprimed = lookup(replace(spelling, mark=spelling.mark[:-1]))
            return tuple(
                Sense(Kind.RATE, inner=s, varies=True)
                for s in unprimed
                if s.varies or (s.definition and s.definition.arguments)
            )
        for plain, mark in unstarred(spelling):
            for inner in lookup(plain):
                # A subscript 0 or a bar on anything else is too often a new symbol.
                is_size = inner.kind is Kind.COMPARTMENT or plain.base == "N"
                if inner.varies and inner.kind is not Kind.FLOWS and (is_size or spelling.mark):
                    return (Sense(Kind.STARRED, mark, inner=inner, states=around.states(mark)),)
        return ()

    def _entry(
        self, spelling: Spelling, lookup: Callable[[Spelling], tuple[Sense, ...]]
    ) -> tuple[Sense, ...]:
        place = place_in(spelling.subscript)
        if not place or spelling.accent or spelling.mark or spelling.base not in MATRICES:
            return ()
        whole = lookup(replace(spelling, subscript=()))
        wanted = Kind.MATRIX if len(place) == 2 else Kind.FLOWS
        size = len(self._system.infected)
        return tuple(
            Sense(Kind.ENTRY, ",".join(map(str, place)), inner=inner, varies=inner.varies)
            for inner in whole
            if inner.kind is wanted and max(place) <= size
        )


def place_in(subscript: tuple[str, ...]) -> tuple[int, ...]:
    """The row, or the row and column, that a subscript such as 12 or 3,10 names."""
    text = "".join(subscript)
    numbers = text.split(",") if "," in text else list(text)
    is_place = 1 <= len(numbers) <= 2 and all(n.isdecimal() and len(n) < 5 for n in numbers)
    return tuple(map(int, numbers)) if is_place and all(map(int, numbers)) else ()
