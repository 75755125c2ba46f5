"""F, V, the inverse of V, and the block G11: (A2) to (A7) and (A12) to (A14)."""

from itertools import pairwise

import sympy as sp

from epialg import Undecided
from epialg.derive import Factors, Terms, equal, length

from .appendix import Appendix, beta, gamma, star


def write(paper: Appendix) -> None:
    paper.section("The next-generation matrix")
    model, F, V, G, C = paper.model, paper.F, paper.V, paper.G, paper.C

    paper.text(
        "With the infected compartments in the order {}, new infections have the Jacobian",
        model.infected,
    )
    if model.rank_one_factors is None:
        paper.equation("F", F, paper.tidy(model.F))
    else:
        stars = {name: star(name) for name in (*model.compartments, *model.definitions)}
        scale, column, row = (factor.xreplace(stars) for factor in model.rank_one_factors)
        paper.equation("F", F, Factors(scale, column * row))
        paper.text("which has rank one,")
        paper.equation("F_factors", F, Factors(scale, column, row))
    paper.text("and transfers have the Jacobian")
    paper.equation("V", V, paper.tidy(paper.with_rate(model.V)))

    def entry(value: sp.Expr) -> sp.Expr:
        return min(paper.tidy(value), C * paper.tidy(value / paper.determinant), key=length)

    cofactors = paper.with_rate(model.V_inverse) * gamma * paper.determinant
    adjugate = cofactors.applyfunc(entry)
    paper.text("The inverse of {} holds the mean times spent in each compartment,", V)
    paper.equation("V_inverse", V**-1, Factors(1 / (gamma * C), adjugate))
    paper.text("where")
    paper.equation("C", C, sp.Determinant(V) / gamma, paper.determinant)
    if all(equal(sum(cofactors[:, j]), paper.determinant) for j in range(V.cols)):
        paper.text("Each column of {} sums to {}.", V**-1, 1 / gamma)

    if model.rank_one_factors is None:
        raise Undecided("F does not have rank one")
    scale, column, row = map(model.at_disease_free, model.rank_one_factors)
    size = 1 + max(i for i in range(F.rows) if column[i] != 0)
    block = G
    if size < F.rows:
        block, beside = (
            sp.MatrixSymbol(name.name, size, width)
            for name, width in zip(paper.new("G_11 G_12"), (size, F.rows - size), strict=True)
        )
        paper.text("The next-generation matrix has the rows of zeros that {} has,", F)
        zeros = sp.ZeroMatrix(F.rows - size, size), sp.ZeroMatrix(F.rows - size, F.rows - size)
        paper.equation("G", G, F * V**-1, sp.BlockMatrix([[block, beside], zeros]))
        paper.text("so $R0$ is the largest eigenvalue of the block")
    else:
        paper.text("The next-generation matrix, {} times {}, is", F, V**-1)
    shares = paper.tidy(column[:size, :] * scale / beta)
    paper.equation("G11", block, Factors(beta / (gamma * C), shares, row, adjugate[:, :size]))

    # Each C_j is what entry j of the product loses against the entry before it.
    product = [paper.determinant, *(row * cofactors[:, :size])]
    losses = paper.new(" ".join(f"C{j + 1}" for j in range(size)))
    remains = [Terms(C, *(-loss for loss in losses[: j + 1])) for j in range(size)]
    paper.text("It has rank one. Multiplied out,")
    paper.equation(
        "G11_factors", block, Factors(beta / (gamma * C), shares, sp.ImmutableMatrix([remains]))
    )
    paper.text("where")
    for loss, (before, after) in zip(losses, pairwise(product), strict=True):
        paper.equation(str(loss), loss, paper.tidy(before - after))
