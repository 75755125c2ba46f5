"""A step that multiplies through by something whose sign it takes for granted."""

from collections.abc import Iterator

import sympy as sp

from epialg.algebra.deadline import seconds_left
from epialg.algebra.decide import decide_equivalent
from epialg.algebra.domain import Domain, relation
from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim
from epialg.manuscript.judging.inequalities import stated
from epialg.manuscript.meaning.lowering import Lowering
from epialg.manuscript.meaning.senses import Bound
from epialg.manuscript.meaning.valuation import Valuation
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.atoms import latex_of


def unstated_sign(attempt: Attempt, previous: Claim, domain: Domain) -> str | None:
    """The sign of a divisor, in LaTeX, under which the step is equivalent to the one before."""
    valuation = attempt.valuation
    before = [valuation.settled(valuation.side(side)) for side in previous.sides]
    this = stated(attempt.claim, valuation, list(attempt.sides), expand=True)
    that = stated(previous, valuation, before, expand=True)
    for side in (*previous.sides, *attempt.claim.sides):
        for latex, value in _divisors(side, valuation):
            for sign in "><":
                part = domain.restricted(relation(value, sign, 0))
                if decide_equivalent(this, that, part, seconds_left() / 3):
                    return f"{latex} {sign} 0"
    return None


def _divisors(bound: Bound, valuation: Valuation) -> Iterator[tuple[str, sp.Expr]]:
    for product in (node for node in bound.tree.walk() if isinstance(node, nodes.Product)):
        for factor, power in zip(product.parts, product.powers, strict=True):
            if power < 0 and isinstance(node := nodes.unbracketed(factor), nodes.Sum):
                value = valuation.settled(Lowering(valuation, bound).value(node))
                yield (
                    latex_of(bound.side.atoms[node.start : node.end]),
                    valuation.graph.expand(value),
                )
