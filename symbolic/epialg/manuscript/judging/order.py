"""The order of rows in which the model's matrix comes nearest to the paper's."""

import math

import sympy as sp

from epialg.algebra.deadline import check_time
from epialg.manuscript.meaning.probe import Probe, close

_MAX_TRIES = 20_000
_MAX_MISMATCHES = 3


def reordered(matrix: sp.ImmutableMatrix, order: tuple[int, ...]) -> sp.ImmutableMatrix:
    rows, columns = ([0] if size == 1 else list(order) for size in matrix.shape)
    return matrix.extract(rows, columns)


def best_order(
    probe: Probe, model: sp.ImmutableMatrix, paper: sp.ImmutableMatrix
) -> tuple[int, ...]:
    """Empty if the model's own does as well as any. A smaller matrix leaves rows out."""
    is_vector = 1 in model.shape and model.shape == paper.shape
    is_square = (
        model.rows == model.cols and paper.rows == paper.cols and 1 < paper.rows <= model.rows
    )
    if not (is_vector or is_square):
        return ()
    size, wanted = max(model.shape), max(paper.shape)
    ours, theirs = probe.all(model), probe.all(paper)

    def differ(row: int, column: int, order: list[int]) -> bool:
        mine = ours[order[row] if is_vector else order[row] * size + order[column]]
        other = theirs[row if is_vector else row * wanted + column]
        return not (close(mine, other, 1e-7) or math.isnan(other))

    def added_cost(order: list[int]) -> int:
        last = len(order) - 1
        earlier = () if is_vector else range(last)
        return differ(last, last, order) + sum(
            differ(last, i, order) + differ(i, last, order) for i in earlier
        )

    natural = sum(added_cost(list(range(count + 1))) for count in range(wanted))
    limit = min(natural if size == wanted else 1 + (wanted > 2), _MAX_MISMATCHES + 1)
    best: list[int] = []
    stack: list[tuple[list[int], int]] = [([], 0)]
    for _ in range(_MAX_TRIES):
        if not stack or limit == 0:
            break
        check_time()
        order, cost = stack.pop()
        if cost < limit and len(order) == wanted:
            best, limit = order, cost
        elif cost < limit:
            longer = [[*order, row] for row in reversed(range(size)) if row not in order]
            costs = [(extended, cost + added_cost(extended)) for extended in longer]
            stack += sorted((pair for pair in costs if pair[1] < limit), key=lambda pair: -pair[1])
    return tuple(best)
