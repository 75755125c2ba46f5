"""Goes through a paper's statements in order, and gives each link its verdict."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from epialg.errors import EpialgError
from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.definitions import Definer, plain_offer
from epialg.manuscript.judging.equations import judge_equation, refuted
from epialg.manuscript.judging.excuses import excuse
from epialg.manuscript.judging.inequalities import is_step, judge_inequality, judge_step
from epialg.manuscript.judging.provisos import Provisos
from epialg.manuscript.judging.states import as_equilibrium, bare_states, other_equilibrium
from epialg.manuscript.meaning.senses import Bound, Kind, Link
from epialg.manuscript.meaning.setting import Setting, Settings
from epialg.manuscript.meaning.valuation import BARE, ORDER, POWER, Paper
from epialg.manuscript.outline import Item
from epialg.manuscript.report import CONDITION, DEFINITION, HOLDS, UNCHECKED, WRONG
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.syntax.signs import APPROXIMATELY, EQUALITIES, IFF, INEQUALITIES
from epialg.manuscript.unclear import Unclear


class Judge:
    def __init__(self, paper: Paper, displayed: list[Item]) -> None:
        self._paper = paper
        self._scope = paper.scope
        self.settings = Settings(paper)
        self._definer = Definer(paper)
        self._provisos = Provisos(paper, self.settings)
        self._following = dict(zip(displayed, displayed[1:], strict=False))
        self._order: tuple[int, ...] | None = None
        self._power: int | None = None
        self._previous: Finding | None = None  # the last link that is no definition

    def judge(self, link: Link) -> Finding:
        setting = self._provisos.with_own_conditions(self.settings.at(link.item), link.item)
        try:
            finding = self._judge(link, setting)
        except BaseException:
            self._previous = None
            raise
        if finding.verdict != DEFINITION:
            self._previous = finding
        return finding

    def _judge(self, link: Link, setting: Setting) -> Finding:
        if link.relation not in (*EQUALITIES, *INEQUALITIES, APPROXIMATELY):
            return Finding(UNCHECKED, f"a statement with {link.relation} is not checked")
        if link.index == 0:
            self._scope.take_explanations(link)
        if link.relation in EQUALITIES:
            return self._equality(link, setting)
        claim = self._claim(link, setting)
        return self._equation(claim) if claim.is_approximate else self._inequality(claim)

    def _equality(self, link: Link, setting: Setting) -> Finding:
        with suppress(Unclear):
            named = as_equilibrium(self._paper, self._claim(link, setting, ahead=False))
            if named:
                return (
                    named if isinstance(named, Finding) else self._equation(self._offering(named))
                )
        if finding := self._definer.explicit(link, setting):
            return finding
        claim = self._claim(link, setting, ahead=False)
        if finding := self._definer.implicit(claim, is_last_chance=False):
            return finding
        blocks = self._definer.blocks(claim)
        claim = self._claim(link, setting)
        finding = self._definer.implicit(claim, is_last_chance=True) or self._equation(claim)
        if blocks and finding.verdict == HOLDS:
            return Finding(DEFINITION, f"it defines {', '.join(blocks)}, and the rest of it holds")
        return finding

    def _claim(self, link: Link, setting: Setting, ahead: bool = True) -> Claim:
        """A side that cannot be read is passed over, if equal signs lead past it."""
        sides, relations = link.chain.sides[: link.index + 2], link.item.statement.relations
        if isinstance(sides[-1], Unclear):
            raise sides[-1]
        bound = [
            self._scope.bind(s, link.item, link.chain, ahead) for s in sides if isinstance(s, Side)
        ]
        index = link.index
        while isinstance(unread := sides[index], Unclear):
            if index == 0 or relations[index - 1] not in EQUALITIES:
                raise unread
            index -= 1
        return self._offering(Claim(link, bound[-2], bound[-1], bound, setting))

    def _offering(self, claim: Claim) -> Claim:
        offered: dict[Hashable, Sequence[Any]] = plain_offer(claim.setting)
        offered[ORDER] = list(dict.fromkeys([self._order, None]))
        offered[BARE] = bare_states(self._paper, claim)
        if any(Kind.R0 in side.kinds for side in claim.sides):
            offered[POWER] = self._powers(claim)
        return replace(claim, offered=offered)

    def _powers(self, claim: Claim) -> list[int]:
        """Once a paper has shown whether its R0 is the square, it is held to that."""
        root = self._paper.supply.r0_root
        lone = [side for side in claim.sides if side.lone and side.lone.kind is Kind.R0]
        if not lone or claim.link.relation in INEQUALITIES:
            return [self._power] if self._power else list(dict.fromkeys((1, root)))
        other = claim.right if lone[0] is claim.left else claim.left
        has_root = _has_root(other) or any(_has_root(d.right) for d in other.uses)
        return list(dict.fromkeys((1, root, 2) if has_root else (root, 1, 2)))

    def _equation(self, claim: Claim) -> Finding:
        finding, attempt = judge_equation(self._paper, claim)
        if attempt:
            self._learn(attempt)
        if finding.misfits:
            return self._definer.reused(claim, None, claim.setting) or finding
        if finding.verdict != WRONG:
            return finding
        failures = finding.failures
        if claim.link.relation in EQUALITIES:
            if other := self._definer.reused(claim, failures[0], claim.setting):
                return other
        if consequence := self._consequence(claim):
            return consequence
        if other := other_equilibrium(claim, failures[0]) or excuse(claim, failures):
            return other
        return self._provisos.excuse(claim, self._recheck) or refuted(finding)

    def _recheck(self, claim: Claim) -> Finding:
        return judge_equation(self._paper, self._offering(claim))[0]

    def _learn(self, attempt: Attempt) -> None:
        reading = attempt.valuation.reading
        if ORDER in reading.trail and len(attempt.pairs) > len(self._order or ()):
            self._order = attempt.rows
        if POWER in reading.trail and reading.taken(POWER) in (1, self._paper.supply.r0_root):
            self._power = reading.taken(POWER)

    def _consequence(self, claim: Claim) -> Finding | None:
        """An equation after an arrow need hold only where the condition before the arrow does."""
        previous, arrow = self._previous, claim.link.item.statement.arrow
        if not (
            arrow and previous and previous.claim and previous.verdict in (CONDITION, UNCHECKED)
        ):
            return None
        finding = Finding(
            UNCHECKED, "it cannot be shown to follow from the statement before it", claim
        )
        if previous.claim.link.relation in EQUALITIES:
            with suppress(EpialgError):
                setting = self.settings.with_equation(claim.setting, *previous.claim.sides)
                given = replace(setting, given=(*setting.given, previous.claim.latex()))
                checked = self._recheck(replace(claim, setting=given))
                varies = any(
                    s.varies
                    for c in (claim, previous.claim)
                    for b in c.sides
                    for s in b.first_senses
                )
                if checked.verdict == HOLDS:
                    return checked
                if checked.verdict == WRONG and arrow == IFF and not varies:
                    if not self._scope.undefined(
                        self._paper.supply.graph.roots(*checked.failures[0].sides)
                    ):
                        return refuted(checked)
        return None if claim.left.lone and claim.left.lone.kind is Kind.STARRED else finding

    def _inequality(self, claim: Claim) -> Finding:
        statement, following = claim.link.item.statement, self._following.get(claim.link.item)
        leads_on = following is not None and following.statement.arrow is not None
        is_claim = (claim.in_parameter or claim.in_time) and not (leads_on or statement.arrow)
        previous = None if is_claim and claim.in_parameter else self._step_before(claim)
        if previous:
            finding = judge_step(self._paper, claim, previous, statement.arrow)
        else:
            is_claim = (claim.in_parameter and not leads_on) or (is_claim and claim.in_time)
            finding = judge_inequality(self._paper, claim, is_claim)
        if finding.verdict != WRONG:
            return finding
        if claim.in_time and not previous:
            if any(not side.senses for side in claim.sides):
                return Finding(
                    CONDITION, "it picks out the states where a rate has one sign", claim
                )
            return Finding(
                UNCHECKED, "it fails at some states, which solutions may not reach", claim
            )

        def recheck(other: Claim) -> Finding:
            other = self._offering(other)
            if previous:
                return judge_step(self._paper, other, previous, statement.arrow)
            return judge_inequality(self._paper, other, is_claim=True)

        return self._provisos.excuse(claim, recheck) or finding

    def _step_before(self, claim: Claim) -> Claim | None:
        """The inequality that this one is derived from, if it is derived."""
        previous = self._previous.claim if self._previous else None
        if previous is None or previous.link.relation not in INEQUALITIES:
            return None
        item, earlier = claim.link.item, previous.link.item
        statements = (item.statement, earlier.statement)
        if item is earlier or any(
            sum(r in INEQUALITIES for r in s.relations) > 1 for s in statements
        ):
            return None
        following = self._following.get(item)
        neighbours = [earlier.statement, *([following.statement] if following else [])]
        is_part = any(_is_conjoined(statement.before) for statement in neighbours)
        if item.statement.arrow:
            return None if is_part else previous
        is_listed = item.statement.rows[0] is earlier.statement.rows[-1] or _is_conjoined(
            item.statement.before
        )
        if (
            is_listed
            or item.section != earlier.section
            or previous.setting.given != claim.setting.given
        ):
            return None
        assert self._previous is not None
        was_implied = self._previous.verdict == HOLDS and self._previous.reason.startswith("on the")
        return previous if is_step(self._paper, claim, previous, was_implied) else None


def _is_conjoined(words: str) -> bool:
    return words.strip(", ").lower() in ("and", "or")


def _has_root(side: Bound) -> bool:
    return any(
        (isinstance(node, nodes.Call) and node.function == "root")
        or (isinstance(node, nodes.Power) and isinstance(node.parts[1], nodes.Product))
        or (isinstance(node, nodes.Applied | nodes.Call) and Kind.MATRIX in side.kinds)
        for node in side.tree.walk()
    )
