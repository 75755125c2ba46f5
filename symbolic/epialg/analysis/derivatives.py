"""Derivatives in a parameter that follow the disease-free state as it moves."""

import sympy as sp

from epialg.algebra.fingerprint import Fingerprints
from epialg.algebra.formula import Formula, Names
from epialg.algebra.matrices import solve_linear
from epialg.algebra.sign import Sign
from epialg.algebra.signs import Signs
from epialg.algebra.trees import partials, replaced
from epialg.analysis.core import Analysis


def derivative(analysis: Analysis, formula: Formula, parameter: sp.Symbol, names: Names) -> Formula:
    """New steps take their names from `names`, so that several derivatives can be combined."""
    state = analysis.disease_free
    steps = dict(formula.steps)
    result = _partial(formula, parameter, names, steps)
    if moving := [x for x in state.unknowns if x in formula.free_symbols]:
        # The implicit function theorem gives each unknown's rate of change.
        rows = [partials(equation, {*state.unknowns, parameter}) for equation in state.equations]
        zero = sp.S.Zero
        system = [
            [*(r.get(x, zero) for x in state.unknowns), -r.get(parameter, zero)] for r in rows
        ]
        rates, added = solve_linear(system, names, Fingerprints())
        steps.update(added)
        for x in moving:
            result += _partial(formula, x, names, steps) * rates[state.unknowns.index(x)]
    return Formula(result, tuple(steps.items())).pruned()


def _partial(
    formula: Formula, variable: sp.Symbol, names: Names, steps: dict[sp.Symbol, sp.Expr]
) -> sp.Expr:
    slope = formula.diff(variable)
    old = dict(formula.steps)
    renamed = {name: names.fresh(name.name) for name, _ in slope.steps if name not in old}
    steps.update({renamed[n]: replaced(value, renamed) for n, value in slope.steps if n in renamed})
    return replaced(slope.result, renamed)


def direction_from_entries(analysis: Analysis, parameter: sp.Symbol) -> Sign:
    """The sign of the derivative of R0, where F and V show it at any size of model."""
    if analysis.disease_free.unknowns:
        return Sign.UNKNOWN
    signs = Signs(analysis.domain)
    total = Sign.ZERO
    for matrix, weight in zip(analysis.sparse_F_and_V, (1, -1), strict=True):
        for entry in (entry for row in matrix.values() for entry in row.values()):
            slope = partials(analysis.at_disease_free(entry), {parameter}).get(parameter, sp.S.Zero)
            total |= signs.of(weight * slope)
    return total
