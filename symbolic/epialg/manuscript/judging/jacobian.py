"""A matrix called J is the paper's to define, but is most likely meant as the Jacobian."""

import sympy as sp

from epialg.manuscript.meaning.graph import Value, is_matrix
from epialg.manuscript.meaning.probe import Probe, close
from epialg.manuscript.meaning.supply import Supply


def jacobian_note(supply: Supply, probe: Probe, matrix: Value) -> str | None:
    """Where it differs from the model's in one entry alone."""
    system, graph = supply.system, supply.graph
    used = [x for x in system.compartments if x not in system.counters]
    lists = (system.compartments, used, used[:-1], system.infected)
    rows = next((xs for xs in lists if is_matrix(matrix) and matrix.shape == (len(xs),) * 2), ())
    if len(rows) < 2:
        return None
    rates = sp.ImmutableMatrix([supply.rates[x] for x in rows])
    jacobian = sp.ImmutableMatrix.hstack(*(graph.slope(rates, {x: sp.S.One}) for x in rows))
    where = ""
    if graph.roots(matrix).isdisjoint(system.equations):
        jacobian, where = graph.substitute(jacobian, supply.disease_free.values), " without disease"
    pairs = zip(probe.all(jacobian), probe.all(matrix), strict=True)
    differing = [index for index, pair in enumerate(pairs) if not close(*pair, 1e-7)]
    if len(differing) != 1:
        return None
    row, column = divmod(differing[0], len(rows))
    return f"it is the model's Jacobian{where} but for row {row + 1}, column {column + 1}"
