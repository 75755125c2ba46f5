"""Goes through a paper's statements in order, and gives each link its verdict."""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from epialg.errors import EpialgError
from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.definitions import Definer
from epialg.manuscript.judging.equations import judge_equation, refuted
from epialg.manuscript.judging.excuses import excuse
from epialg.manuscript.judging.initial import starting_condition
from epialg.manuscript.judging.near_misses import near_equilibrium
from epialg.manuscript.judging.own_r0 import OwnR0
from epialg.manuscript.judging.provisos import Provisos
from epialg.manuscript.judging.reuse import Reuse
from epialg.manuscript.judging.special_cases import SpecialCases
from epialg.manuscript.judging.states import (
    as_equilibrium,
    bare_states,
    linearised,
    other_equilibrium,
)
from epialg.manuscript.judging.steps import Inequalities
from epialg.manuscript.meaning.graph import entries
from epialg.manuscript.meaning.senses import Bound, Kind, Link
from epialg.manuscript.meaning.setting import Setting, Settings, plain_offer
from epialg.manuscript.meaning.valuation import BARE, ORDER, POWER, Paper
from epialg.manuscript.outline import Item
from epialg.manuscript.report import CONDITION, DEFINITION, HOLDS, UNCHECKED, WRONG
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.syntax.signs import APPROXIMATELY, EQUALITIES, IFF, INEQUALITIES
from epialg.manuscript.unclear import Unclear

_CONTEXT = 8  # how many of a chain's sides, besides its first, tell what a link is about


class Judge:
    def __init__(self, paper: Paper, displayed: list[Item]) -> None:
        self._paper = paper
        self._scope = paper.scope
        self.settings = Settings(paper)
        self._definer = Definer(paper)
        self._reuse = Reuse(paper, self._definer)
        self._own_r0 = OwnR0(paper)
        self._provisos = Provisos(paper, self.settings)
        self._special_cases = SpecialCases(paper.scope)
        self._inequalities = Inequalities(paper, displayed, self._provisos, self._offering)
        self._anchors: dict[Chain, int] = {}  # the side before a run of links that are unchecked
        self._order: tuple[int, ...] | None = None
        self._power: int | None = None
        self._rates_seen: set[sp.Expr] = set()  # those that the paper has given rightly
        self._previous: Finding | None = None  # the last link that is no definition

    def judge(self, link: Link) -> Finding:
        setting = self._provisos.with_own_conditions(self.settings.at(link.item), link.item)
        previous, self._previous = self._previous, None
        anchor = self._anchors.pop(link.chain, link.index)
        try:
            finding = self._judge(link, setting, previous)
        except Unclear as reason:
            finding = Finding(UNCHECKED, str(reason))
        if finding.verdict == UNCHECKED and link.relation in EQUALITIES:
            finding = self._past_unchecked(link, setting, anchor) or finding
        if finding.verdict == UNCHECKED and link.relation in EQUALITIES:
            self._anchors[link.chain] = anchor
        if finding.verdict == CONDITION and link.relation in EQUALITIES:
            self._provisos.note_condition(link.item)
        self._previous = previous if finding.verdict == DEFINITION else finding
        return finding

    def _past_unchecked(self, link: Link, setting: Setting, anchor: int) -> Finding | None:
        """In `a = b = c`, where b is not understood, c can still be compared with a."""
        side = link.chain.sides[anchor]
        if anchor == link.index or not isinstance(side, Side):
            return None
        with suppress(Unclear):
            claim = self._claim(link, setting)
            left = self._scope.bind(side, link.item, link.chain)
            finding = self._equation(self._offering(replace(claim, left=left)), None)
            return finding if finding.verdict in (HOLDS, WRONG) else None
        return None

    def _judge(self, link: Link, setting: Setting, previous: Finding | None) -> Finding:
        if link.relation not in (*EQUALITIES, *INEQUALITIES, APPROXIMATELY):
            return Finding(UNCHECKED, f"a statement with {link.relation} is not checked")
        if link.index == 0:
            self._scope.take_explanations(link)
        with suppress(Unclear):
            if finding := starting_condition(self._claim(link, setting, ahead=False)):
                return finding
        if link.relation in EQUALITIES:
            return self._equality(link, setting, previous)
        claim = self._claim(link, setting)
        if claim.is_approximate:
            return self._equation(claim, previous)
        return self._own_r0.reconsidered(self._inequalities.judge(claim, previous))

    def _equality(self, link: Link, setting: Setting, previous: Finding | None) -> Finding:
        with suppress(Unclear):
            named = as_equilibrium(self._paper, self._claim(link, setting, ahead=False))
            if isinstance(named, Claim):
                return self._equation(self._offering(named), previous)
            if named:
                return named
        if finding := self._definer.explicit(link, setting):
            return finding
        claim = self._claim(link, setting, ahead=False)
        if finding := self._definer.implicit(claim, is_last_chance=False):
            return finding
        blocks = self._definer.blocks(claim)
        claim = self._claim(link, setting)
        finding = self._definer.implicit(claim, is_last_chance=True) or self._equation(
            claim, previous
        )
        if finding.verdict == WRONG:
            finding = self._with_where_clause(link, setting) or finding
        if blocks and finding.verdict == HOLDS:
            return Finding(DEFINITION, f"it defines {', '.join(blocks)}, and the rest of it holds")
        return finding

    def _with_where_clause(self, link: Link, setting: Setting) -> Finding | None:
        """A "where" after a display, or a "let" before it, may give its letters a new meaning."""
        with self._scope.trying_where_clause(link) as keep:
            if keep and (finding := self._recheck(self._claim(link, setting))).verdict == HOLDS:
                keep()
                return finding
        return None

    def _claim(self, link: Link, setting: Setting, ahead: bool = True) -> Claim:
        """A side that cannot be read is passed over, if equal signs lead past it."""
        sides, relations = link.chain.sides[: link.index + 2], link.item.statement.relations
        if isinstance(sides[-1], Unclear):
            raise sides[-1]
        read = [side for side in sides if isinstance(side, Side)]
        read[1:-_CONTEXT] = []
        bound = [self._scope.bind(side, link.item, link.chain, ahead) for side in read]
        index = link.index
        while isinstance(unread := sides[index], Unclear):
            if index == 0 or relations[index - 1] not in EQUALITIES:
                raise unread
            index -= 1
        return self._offering(Claim(link, bound[-2], bound[-1], bound, setting))

    def _offering(self, claim: Claim) -> Claim:
        offered = plain_offer(claim.setting)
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

    def _equation(self, claim: Claim, previous: Finding | None) -> Finding:
        finding, attempt = judge_equation(self._paper, claim)
        if attempt:
            self._learn(attempt)
            self._reuse.confirm(claim)
            self._own_r0.confirm(claim)
        finding = self._own_r0.reconsidered(finding)
        if finding.misfits:
            return self._reuse.as_new(claim, None) or finding
        if finding.verdict != WRONG:
            return finding
        failures = finding.failures
        if claim.link.relation in EQUALITIES and (other := self._reuse.as_new(claim, failures[0])):
            return other
        if consequence := self._consequence(claim, previous):
            return consequence
        return (
            linearised(claim, failures[0], self._rates_seen)
            or other_equilibrium(claim, failures[0])
            or excuse(claim, failures)
            or self._provisos.excuse(failures[0], lambda c: self._recheck(c).verdict == HOLDS)
            or self._special_cases.excuse(claim, failures)
            or near_equilibrium(claim, failures)
            or self._own_r0.excuse(finding)
            or refuted(finding)
        )

    def _recheck(self, claim: Claim) -> Finding:
        return judge_equation(self._paper, self._offering(claim))[0]

    def _learn(self, attempt: Attempt) -> None:
        reading = attempt.valuation.reading
        if attempt.claim.in_time:
            self._rates_seen.update(entries(attempt.sides[0]))
        if ORDER in reading.trail and len(attempt.pairs) > len(self._order or ()):
            self._order = attempt.rows
        if POWER in reading.trail and reading.taken(POWER) in (1, self._paper.supply.r0_root):
            self._power = reading.taken(POWER)

    def _consequence(self, claim: Claim, previous: Finding | None) -> Finding | None:
        """An equation after an arrow need hold only where the condition before the arrow does."""
        arrow = claim.link.item.statement.arrow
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
                    roots = self._paper.supply.graph.roots(*checked.failures[0].sides)
                    if not self._scope.undefined(roots):
                        return refuted(checked)
        return None if claim.left.lone and claim.left.lone.kind is Kind.STARRED else finding


def _has_root(side: Bound) -> bool:
    return any(
        (isinstance(node, nodes.Call) and node.function == "root")
        or (isinstance(node, nodes.Power) and isinstance(node.parts[1], nodes.Product))
        or (isinstance(node, nodes.Applied | nodes.Call) and Kind.MATRIX in side.kinds)
        for node in side.tree.walk()
    )
