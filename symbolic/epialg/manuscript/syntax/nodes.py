"""The tree of an expression. Each node knows which atoms it was read from."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Spelling:
    """A symbol as it is written, without what changes only its looks."""

    base: str
    subscript: tuple[str, ...] = ()
    accent: str = ""
    mark: str = ""  # a superscript that is no power: a star, a prime, a label
    font: str = ""


@dataclass(frozen=True, eq=False)
class Node:
    start: int
    end: int
    parts: tuple["Node", ...]

    def walk(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.parts))


@dataclass(frozen=True, eq=False)
class Number(Node):
    value: sp.Expr
    decimals: int | None = None  # how many follow its point, if it has one


@dataclass(frozen=True, eq=False)
class Name(Node):
    spelling: Spelling
    latex: str
    has_index: bool = False  # its subscript was written with an index, which has a value here


@dataclass(frozen=True, eq=False)
class Sum(Node):
    signs: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Product(Node):
    powers: tuple[int, ...]  # 1 for a factor, -1 for a divisor


class Power(Node):
    """The base and the exponent."""


class Brackets(Node):
    """One expression in brackets, or a tuple of several."""


class Either(Node):
    """The readings of something ambiguous, the likeliest first."""


class Applied(Node):
    """A name and a bracket after it that may hold its arguments: `S(t)`, `f(x, y)`."""


@dataclass(frozen=True, eq=False)
class Call(Node):
    function: str


@dataclass(frozen=True, eq=False)
class Matrix(Node):
    columns: int


@dataclass(frozen=True, eq=False)
class Entry(Node):
    """Of the matrix that is its one part."""

    subscript: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Marked(Node):
    """A bracket with a star on it."""

    mark: str


class Derivative(Node):
    """The operand, then one variable for each differentiation."""


class At(Node):
    """The operand, then variables and their values in turn; or the name of an equilibrium."""


class Limit(Node):
    """The operand, the variable, and where it tends."""


TIME = Spelling("t")


def names_in(node: Node) -> list[Name]:
    return [part for part in node.walk() if isinstance(part, Name)]


def unbracketed(node: Node) -> Node:
    while isinstance(node, Brackets) and len(node.parts) == 1:
        node = node.parts[0]
    return node
