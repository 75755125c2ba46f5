"""Equations that fail, and yet agree with the model where it matters. Floats tell; none holds."""

import math
from functools import partial

from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.probe import close, root_near, value_at
from epialg.manuscript.meaning.senses import Kind
from epialg.manuscript.report import UNCHECKED

_STEP = 1e-5


def other_threshold(claim: Claim, attempt: Attempt) -> Finding | None:
    """Another choice of new infections gives another R0, which crosses 1 where ours does."""
    if not (claim.left.lone and claim.left.lone.kind is Kind.R0) or claim.is_approximate:
        return None
    (ours, theirs), usual = attempt.pairs[0], claim.setting.probe
    symbols = sorted(attempt.valuation.graph.roots(ours), key=str)
    crossings = []
    for symbol in symbols:
        root = root_near(partial(value_at, usual, ours - 1, symbol), usual(symbol))
        crossings += [usual.moved({symbol: root})] if 1e-6 < root < 1e6 else []
    if not crossings or not all(close(probe(theirs), 1, 1e-6) for probe in crossings):
        return None
    probes = [usual, *(usual.moved({symbol: 0.7 * usual(symbol)}) for symbol in symbols)]
    values = [(probe(ours), probe(theirs)) for probe in probes]
    powers = [math.log(b) / math.log(a) for a, b in values if a > 0 and b > 0 and a != 1]
    # A power of R0 crosses 1 there too, but is more likely a slip.
    if not powers or min(powers) < 0 or close(min(powers), max(powers), 1e-6):
        return None
    reason = (
        "it is not the model's R0, but seems to cross 1 where that does; if the paper counts other "
        "terms as new infections, list those under [new_infections] in the model file"
    )
    return Finding(UNCHECKED, reason, claim)


def near_equilibrium(claim: Claim, failures: list[Attempt]) -> Finding | None:
    """The rate of a small departure from an equilibrium, to first order."""
    if not claim.in_time or len(failures[0].pairs) > 1:
        return None
    usual = claim.setting.probe
    for attempt, state in ((a, state) for a in failures for state in a.valuation.states):
        rest = {x: usual(value) for x, value in state.values.items()}
        near, nearer = (
            list(map(usual.moved({x: rest[x] + step * usual(x) for x in rest}), attempt.pairs[0]))
            for step in (2 * _STEP, _STEP)
        )
        if nearer[1] and close(nearer[0], nearer[1], 1e-3) and close(near[1], 2 * nearer[1], 1e-3):
            return Finding(UNCHECKED, f"it seems true only near {state.description}", claim)
    return None
