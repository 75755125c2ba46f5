"""Arithmetic as a graph in which equal subexpressions are one node."""

from collections.abc import Sequence
from dataclasses import dataclass

COMPARISONS = ("<", "<=", "==", "!=")
# Python and R recurse once for each operand of a chain such as a + b + c.
_WIDEST = 200


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on earlier nodes.

    `op` is "number", "input", "element" (of an array), "+", "neg", "*", "/", "pow", "and", "or",
    "where", a comparison, or the name of a function. `value` is the number, the input's name or the
    element's index.
    """

    op: str
    args: tuple["Node", ...] = ()
    value: str | float = ""


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[tuple[object, ...], Node] = {}

    @property
    def nodes(self) -> list[Node]:
        """Each after its arguments."""
        return list(self._nodes.values())

    def node(self, op: str, *args: Node, value: str | float = "") -> Node:
        return self._nodes.setdefault((op, value, *args), Node(op, args, value))

    def number(self, value: float) -> Node:
        return self.negated(self.number(-value)) if value < 0 else self.node("number", value=value)

    def negated(self, node: Node) -> Node:
        return node.args[0] if node.op == "neg" else self.node("neg", node)

    def chain(self, op: str, args: Sequence[Node]) -> Node:
        """The operands joined by one operator, from left to right."""
        if len(args) > _WIDEST:
            starts = range(0, len(args), _WIDEST)
            return self.chain(op, [self.chain(op, args[i : i + _WIDEST]) for i in starts])
        return args[0] if len(args) == 1 else self.node(op, *args)

    def ratio(self, above: Sequence[Node], below: Sequence[Node]) -> Node:
        """A product over a product, with one division."""
        top = self.chain("*", above) if above else self.number(1)
        return self.node("/", top, self.chain("*", below)) if below else top
