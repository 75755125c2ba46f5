"""Statements that say where solutions start, or when, and so claim nothing about the model."""

from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.senses import Bound, Kind
from epialg.manuscript.report import CONDITION
from epialg.manuscript.syntax import nodes


def starting_condition(claim: Claim) -> Finding | None:
    kinds = {sense.kind for side in claim.chain for sense in side.first_senses}
    if kinds == {Kind.TIME}:
        return Finding(CONDITION, "it is about time alone", claim)
    if _is_initial(claim.chain[0]) and not (claim.in_time or claim.in_parameter):
        return Finding(CONDITION, "it is an initial value, which the model leaves open", claim)
    return None


def _is_initial(side: Bound) -> bool:
    parts = side.tree.parts if isinstance(side.tree, nodes.Sum | nodes.Brackets) else (side.tree,)
    return all(
        isinstance(part, nodes.Applied)
        and isinstance(name := part.parts[0], nodes.Name)
        and side.senses[name][0].kind in (Kind.COMPARTMENT, Kind.MODEL_DEFINITION)
        and "".join(atom.text for atom in side.side.atoms[name.end : part.end])
        in ("(0)", "(t_{0})")
        for part in parts
    )
