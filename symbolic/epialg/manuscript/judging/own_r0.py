"""An R0 from another choice of new infections, which only looks like a slip, and the reverse."""

import math
import re
from contextlib import suppress
from functools import partial

from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.equations import judge_equation, refuted
from epialg.manuscript.judging.inequalities import judge_inequality
from epialg.manuscript.meaning.candidates import candidates_at
from epialg.manuscript.meaning.probe import close, root_near, value_at
from epialg.manuscript.meaning.senses import Definition, Kind
from epialg.manuscript.meaning.valuation import Paper
from epialg.manuscript.report import HOLDS, UNCHECKED, WRONG
from epialg.manuscript.syntax.signs import INEQUALITIES
from epialg.manuscript.unclear import Unclear

_OTHER_CHOICE = re.compile(
    r"alternativ|instead|\b(another|other|different|second) (choice|way|split|decomp|interpret)"
    r"|as (a )?new infection"
)
_REASON = (
    "it is not the model's R0, but seems to cross 1 where that does; if the paper counts other "
    "terms as new infections, list those under [new_infections] in the model file"
)


class OwnR0:
    """A paper that also uses the model's R0, and announces no second choice, has made a slip."""

    def __init__(self, paper: Paper) -> None:
        self._paper = paper
        self._is_confirmed = False
        self._excused: dict[Definition, tuple[Finding, Finding]] = {}  # the excuse, and the fault

    def confirm(self, claim: Claim) -> None:
        # The spectral radius of F V^-1 is the R0 of any choice.
        self._is_confirmed |= _states_r0(claim) and Kind.MATRIX not in claim.right.kinds

    def excuse(self, wrong: Finding) -> Finding | None:
        """What the paper goes on to say of its R0 is then checked against that."""
        attempt, scope = wrong.failures[0], self._paper.scope
        claim = attempt.claim
        if not _states_r0(claim) or (self._is_confirmed and not _announces_a_choice(claim)):
            return None
        if not _has_our_threshold(attempt):
            return None
        finding = Finding(UNCHECKED, _REASON, claim)
        for candidate in candidates_at(claim.link, scope.vocabulary)[:1]:
            self._excused[scope.define(candidate)] = finding, wrong
        return finding

    def reconsidered(self, finding: Finding) -> Finding:
        """A claim that fails with the paper's own R0 may be about the model's."""
        claim = finding.claim
        if finding.verdict != WRONG or claim is None or finding.step_from:
            return finding
        for definition in filter(self._excused.__contains__, claim.uses):
            with suppress(Unclear):
                paper = self._paper.altered(definition, self._paper.supply.r0)
                again = (
                    judge_inequality(paper, claim, True)
                    if claim.link.relation in INEQUALITIES
                    else judge_equation(paper, claim)[0]
                )
                if again.verdict == HOLDS:
                    self._withdraw(definition, claim)
                    return again
        return finding

    def _withdraw(self, definition: Definition, claim: Claim) -> None:
        excuse, wrong = self._excused[definition]
        self._paper.scope.forget(definition)
        self._is_confirmed = True
        is_announced = any(map(_announces_a_choice, (claim, wrong.failures[0].claim)))
        if excuse.verdict == UNCHECKED and not is_announced:
            vars(excuse).update(vars(refuted(wrong)))


def _states_r0(claim: Claim) -> bool:
    lone = claim.left.lone
    return lone is not None and lone.kind is Kind.R0 and not claim.is_approximate


def _announces_a_choice(claim: Claim) -> bool:
    return _OTHER_CHOICE.search(claim.link.item.lead_in) is not None


def _has_our_threshold(attempt: Attempt) -> bool:
    """Whether the right side seems, in floats, to cross 1 where the model's R0 does."""
    (ours, theirs), usual = attempt.pairs[0], attempt.claim.setting.probe
    symbols = sorted(attempt.valuation.graph.roots(ours), key=str)
    crossings = []
    for symbol in symbols:
        root = root_near(partial(value_at, usual, ours - 1, symbol), usual(symbol))
        crossings += [usual.moved({symbol: root})] if 1e-6 < root < 1e6 else []
    if not crossings or not all(close(probe(theirs), 1, 1e-6) for probe in crossings):
        return False
    probes = [usual, *(usual.moved({symbol: 0.7 * usual(symbol)}) for symbol in symbols)]
    values = [(probe(ours), probe(theirs)) for probe in probes]
    powers = [math.log(b) / math.log(a) for a, b in values if a > 0 and b > 0 and a != 1]
    # A power of R0 crosses 1 there too, but is more likely a slip.
    return bool(powers) and min(powers) >= 0 and not close(min(powers), max(powers), 1e-6)
