"""Fewer divisions for compiled loops, whose speed is set by how many they have."""

from collections import Counter
from dataclasses import replace

from epialg.emit.code.graph import COMPARISONS, Graph, Node
from epialg.emit.code.program import Program


def with_reciprocals(program: Program) -> Program:
    """Several divisions by k become products with per_k = 1/k.

    So does a lone division by an argument, which a loop does only once if that is fixed.
    """
    exact = _exact(program)
    divisions = {node for node in program.nodes if node.op == "/" and node not in exact}
    names = {node: str(node.value) for node in program.nodes if node.op == "input"} | program.named
    counts = Counter(node.args[1] for node in divisions)
    shared = {k for k, count in counts.items() if k in names and (count > 1 or k.op == "input")}

    graph = Graph()
    new: dict[Node, Node] = {}
    named: dict[Node, str] = {}
    for node in program.nodes:
        args = [new[arg] for arg in node.args]
        if node in divisions and node.args[1] in shared:
            reciprocal = graph.ratio([], args[1:])
            named.setdefault(reciprocal, f"per_{names[node.args[1]]}")
            is_one = args[0] is graph.number(1)
            new[node] = reciprocal if is_one else graph.node("*", args[0], reciprocal)
        else:
            new[node] = graph.node(node.op, *args, value=node.value)
        if node in program.named:
            named.setdefault(new[node], program.named[node])
    return replace(
        program,
        named=named,
        results={index: new[node] for index, node in program.results.items()},
        inside=program.inside and new[program.inside],
        nodes=tuple(graph.nodes),
    )


def _exact(program: Program) -> set[Node]:
    """Whatever is later subtracted or compared: there, a/k must be exactly 1 where a = k."""
    exact: set[Node] = set()
    for node in reversed(program.nodes):
        if node in exact or node.op in ("floor", *COMPARISONS) or _is_difference(node):
            exact.update(node.args)
    return exact


def _is_difference(node: Node) -> bool:
    return node.op == "+" and any(term.op == "neg" for term in node.args)
