"""What a name in the paper may stand for, and the paper's own definitions."""

from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import sympy as sp

from epialg.manuscript.outline import Item
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.nodes import Applied, Name, Node, unbracketed
from epialg.manuscript.syntax.parser import Side


class Kind(Enum):
    PARAMETER = auto()
    COMPARTMENT = auto()
    MODEL_DEFINITION = auto()
    DEFINED = auto()  # by the paper
    STARRED = auto()  # `inner` at an equilibrium
    RATE = auto()  # `inner` with a prime
    R0 = auto()
    MATRIX = auto()  # F, V or K
    FLOWS = auto()  # script F or V
    ENTRY = auto()  # of `inner`
    EQUILIBRIUM = auto()  # the name of one, as E_0
    TIME = auto()
    NUMBER = auto()  # e or pi
    IDENTITY = auto()
    RADIUS = auto()  # rho as the spectral radius
    REMAINDER = auto()  # the O of O(x^2)
    UNKNOWN = auto()


DISEASE_FREE, ENDEMIC = "disease-free", "endemic"
# In a statement about these, a bare compartment is read at an equilibrium.
OF_EQUILIBRIUM = frozenset({Kind.STARRED, Kind.R0, Kind.MATRIX, Kind.EQUILIBRIUM})


@dataclass(frozen=True)
class Sense:
    kind: Kind
    name: str = ""
    value: sp.Expr | None = None
    inner: "Sense | None" = None
    definition: "Definition | None" = None
    states: tuple[str, ...] = ()  # the equilibria that a star may mean, the likeliest first
    varies: bool = False  # with the compartments

    @property
    def layers(self) -> list["Sense"]:
        return [self, *(self.inner.layers if self.inner else [])]


@dataclass(frozen=True, eq=False)
class Bound:
    """One side of a relation, with the senses of its names, the likeliest first."""

    side: Side
    senses: dict[Name, tuple[Sense, ...]]

    @property
    def tree(self) -> Node:
        return self.side.tree

    @cached_property
    def first_senses(self) -> list[Sense]:
        return [senses[0] for senses in self.senses.values()]

    @cached_property
    def definitions(self) -> list["Definition"]:
        layers = (layer for senses in self.senses.values() for s in senses for layer in s.layers)
        return list(dict.fromkeys(layer.definition for layer in layers if layer.definition))

    @cached_property
    def uses(self) -> list["Definition"]:
        """The definitions that it rests on, each after those that it needs."""
        found = {used for direct in self.definitions for used in (direct, *direct.uses)}
        return sorted(found, key=lambda definition: definition.serial)

    @cached_property
    def kinds(self) -> set[Kind]:
        own = {layer.kind for sense in self.first_senses for layer in sense.layers}
        return own.union(*(definition.kinds for definition in self.definitions))

    @property
    def unknown(self) -> list[str]:
        return list(dict.fromkeys(s.name for s in self.first_senses if s.kind is Kind.UNKNOWN))

    @property
    def lone(self) -> Sense | None:
        """Its sense, if the side is a single name."""
        name = lone_name(self.tree)
        return self.senses[name][0] if name in self.senses else None


@dataclass(frozen=True)
class Link:
    """One relation of a chain, between the sides `index` and `index + 1`."""

    item: Item
    chain: Chain
    index: int

    @property
    def relation(self) -> str:
        return self.item.statement.relations[self.index]

    @property
    def label(self) -> str | None:
        return None if self.item.is_inline else self.item.statement.label_of(self.index)

    @property
    def reference(self) -> str:
        start = self.item.statement.start_of(self.index)
        return self.label or f"{start.file}:{start.line}"

    def place_from(self, other: "Link") -> str:
        """Where it is, for someone who is looking at the other."""
        start, here = (link.item.statement.start_of(link.index) for link in (self, other))
        is_near = not self.label and start.file == here.file
        return f"line {start.line}" if is_near else self.reference


@dataclass(eq=False)
class Definition:
    """`left` = `right`. The symbol is `left`, or `unknown` if the equation is solved for it."""

    key: str
    latex: str
    link: Link | None  # None for a let
    left: Bound | None
    right: Bound
    serial: int = 0
    unknown: sp.Symbol | None = None
    block: tuple[int, int, int, int] | None = None  # its row and column, and how many there are
    arguments: list[sp.Expr | None] = field(default_factory=list)
    head: str = ""  # the name with any arguments, as it is written where it is defined
    problem: str | None = None  # why its value is not understood

    @cached_property
    def sides(self) -> list[Bound]:
        return [side for side in (self.left, self.right) if side]

    @cached_property
    def uses(self) -> set["Definition"]:
        return {used for side in self.sides for used in side.uses}

    @cached_property
    def kinds(self) -> set[Kind]:
        return set().union(*(side.kinds for side in self.sides))

    @cached_property
    def varies(self) -> bool:
        return any(sense.varies for side in self.sides for sense in side.first_senses)


def lone_name(tree: Node) -> Name | None:
    """The name that a side consists of, with or without arguments."""
    tree = unbracketed(tree)
    if isinstance(tree, Applied) and all(isinstance(p, Name) for p in tree.parts[1].parts):
        tree = tree.parts[0]
    return tree if isinstance(tree, Name) else None
