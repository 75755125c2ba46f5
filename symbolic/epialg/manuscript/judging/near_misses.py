"""Rates that fail, and yet agree with the model near an equilibrium. Floats tell; none holds."""

from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.probe import close
from epialg.manuscript.report import UNCHECKED

_STEP = 1e-5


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
