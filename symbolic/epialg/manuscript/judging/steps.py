"""Which kind of inequality a link is: a claim, a step from the one before it, or a condition."""

import re
from collections.abc import Callable
from itertools import pairwise

from epialg.manuscript.judging.attempts import Attempts
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.inequalities import is_step, judge_inequality, judge_step, stated
from epialg.manuscript.judging.provisos import Provisos
from epialg.manuscript.judging.survey import Survey
from epialg.manuscript.meaning.valuation import Paper
from epialg.manuscript.outline import Item
from epialg.manuscript.report import CONDITION, HOLDS, UNCHECKED, WRONG
from epialg.manuscript.syntax.signs import INEQUALITIES

_FAR = 250  # characters of prose, after which a step would say that it is one
_RESTATES = re.compile(
    r"that is|i\.e|equivalent|in other words|only if|\biff\b|\b(so|thus|hence|therefore|or)\b"
    r"|rearrang|solv|simplif|which|becomes|reduces"
)
_LISTS = re.compile(r"routh|hurwitz|conditions|criteria|inequalities|assumptions|hypotheses")


class Inequalities:
    def __init__(
        self,
        paper: Paper,
        displayed: list[Item],
        provisos: Provisos,
        offering: Callable[[Claim], Claim],
    ) -> None:
        self._paper = paper
        self._following = dict(pairwise(displayed))
        self._provisos = provisos
        self._offering = offering
        self._survey = Survey(paper.supply)

    def judge(self, claim: Claim, last: Finding | None) -> Finding:
        """`last` is the verdict on the last link that is no definition."""
        item = claim.link.item
        arrow, following = item.statement.arrow, self._following.get(item)
        leads_on = following is not None and following.statement.arrow is not None
        is_claim = (claim.in_parameter or claim.in_time) and not (leads_on or arrow)
        previous = None if is_claim and claim.in_parameter else self._step_before(claim, last)
        if previous:
            finding = judge_step(self._paper, claim, previous, arrow)
            if finding.verdict == WRONG and last and last.verdict == WRONG and last.step_from:
                # The slip was in the step before, and the derivation goes on as if it were not.
                past = judge_step(self._paper, claim, last.step_from, arrow)
                finding = past if past.verdict == HOLDS else finding
        else:
            is_claim = (claim.in_parameter and not leads_on) or (is_claim and claim.in_time)
            finding = judge_inequality(self._paper, claim, is_claim)
        if finding.verdict != WRONG:
            return finding
        if not arrow and _stands_alone(item, previous, leads_on):
            return Finding(CONDITION, "the words before it make it a condition", claim)
        if claim.in_time and not previous:
            if any(not side.senses for side in claim.sides):
                reason = "it picks out the states where a rate has one sign"
                return Finding(CONDITION, reason, claim)
            reason = "it fails at some states, which solutions may not reach"
            return Finding(UNCHECKED, reason, claim)
        excused = self._provisos.excuse(
            finding.failures[0], lambda other: self._seems_true(other, previous)
        )
        return excused or finding

    def _seems_true(self, claim: Claim, previous: Claim | None) -> bool:
        claims = [self._offering(claim), *([previous] if previous else [])]
        for valuation, values in Attempts(self._paper, claims[0]).valued(*claims):
            this = stated(claim, valuation, values[:2])
            that = stated(previous, valuation, values[2:]) if previous else None
            if self._survey.agrees(claim.setting.domain, this, that):
                return True
        return False

    def _step_before(self, claim: Claim, last: Finding | None) -> Claim | None:
        """The inequality that this one is derived from, if it is derived."""
        previous = last.claim if last else None
        if last is None or previous is None or previous.link.relation not in INEQUALITIES:
            return None
        item, earlier = claim.link.item, previous.link.item
        counts = [sum(r in INEQUALITIES for r in i.statement.relations) for i in (item, earlier)]
        if item is earlier or max(counts) > 1:
            return None
        if item.statement.arrow:
            neighbours = filter(None, (earlier, self._following.get(item)))
            return None if any(map(_is_conjoined, neighbours)) else previous
        is_listed = item.statement.rows[0] is earlier.statement.rows[-1] or _is_conjoined(item)
        is_apart = item.section != earlier.section or previous.setting.given != claim.setting.given
        if is_listed or is_apart:
            return None
        was_implied = last.verdict == HOLDS and last.reason.startswith("on the")
        if was_implied and previous.in_parameter:
            return None
        return previous if is_step(self._paper, claim, previous, was_implied) else None


def _is_conjoined(item: Item) -> bool:
    return item.statement.before.strip(", ").lower() in ("and", "or")


def _stands_alone(item: Item, previous: Claim | None, leads_on: bool) -> bool:
    """Whether the prose sets it up as a condition of its own, which follows from nothing."""
    words = item.last_sentences
    is_opened = item.follows_if
    if previous is None:
        return is_opened
    if previous.link.item.before is item.before:  # no words stand between the two
        is_new_chain = leads_on and previous.link.item.statement.arrow is not None
        return is_new_chain or _LISTS.search(words) is not None
    is_far = len(item.before.text) > _FAR
    return (is_opened or leads_on or is_far) and not _RESTATES.search(words)
