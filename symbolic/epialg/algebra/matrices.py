"""Determinants and linear systems, left unexpanded."""

import itertools
from collections.abc import Sequence

import sympy as sp
from flint import fmpz_mod_ctx, fmpz_mod_mat

from epialg.algebra.fingerprint import PRIME, Fingerprints
from epialg.algebra.formula import Names, Step
from epialg.errors import Undecided

Rows = Sequence[Sequence[sp.Expr]]


def determinant(rows: Rows) -> sp.Expr:
    """By Laplace's expansion, so for small matrices only."""
    if len(rows) == 1:
        return rows[0][0]
    return sp.Add(
        *(
            sp.Mul((-1) ** j, entry, determinant([[*row[:j], *row[j + 1 :]] for row in rows[1:]]))
            for j, entry in enumerate(rows[0])
            if entry != 0
        )
    )


def minor_sum(rows: Rows, order: int) -> sp.Expr:
    """The sum of the principal minors of one order: the sum of products of eigenvalues."""
    chosen = itertools.combinations(range(len(rows)), order)
    return sp.Add(*(determinant([[rows[i][j] for j in part] for i in part]) for part in chosen))


def nonzero_eigenvalues(rows: Rows, fingerprint: Fingerprints) -> int:
    """How many eigenvalues are not zero for all parameters."""
    values = fmpz_mod_mat([[fingerprint(entry) for entry in row] for row in rows], _RESIDUES)
    coefficients = values.charpoly().coeffs()
    return len(rows) - next(power for power, value in enumerate(coefficients) if value != 0)


def solve_linear(
    augmented: Rows, names: Names, fingerprint: Fingerprints
) -> tuple[list[sp.Expr], list[Step]]:
    """The x with A x = b, from the rows of [A b], as steps. Spare rows are taken to agree."""
    rows, steps, pivots = [list(row) for row in augmented], [], []

    def named(value: sp.Expr) -> sp.Expr:
        if fingerprint(value) == 0:
            return sp.S.Zero
        steps.append((names.numbered("j"), value))
        fingerprint.define(*steps[-1])
        return steps[-1][0]

    for column in range(len(rows[0]) - 1):
        pivot = next((row for row in rows if fingerprint(row[column]) != 0), None)
        if pivot is None:
            raise Undecided("the equations do not fix all of their unknowns")
        rows.remove(pivot)
        pivots.append(pivot)
        for row in rows:
            if (ratio := named(row[column] / pivot[column])) != 0:
                row[:] = [named(mine - ratio * its) for mine, its in zip(row, pivot, strict=True)]
    solution: list[sp.Expr] = []
    for column, row in reversed(list(enumerate(pivots))):
        known = sp.Add(*(a * x for a, x in zip(row[column + 1 : -1], solution, strict=True)))
        solution.insert(0, named((row[-1] - known) / row[column]))
    return solution, steps


_RESIDUES = fmpz_mod_ctx(PRIME)
