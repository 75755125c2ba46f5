"""Conditions in the paper's own words, under which a statement that fails may yet be true."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from epialg.errors import InputError, OutOfTime, Undecided
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.senses import Kind
from epialg.manuscript.meaning.setting import Setting, Settings
from epialg.manuscript.meaning.valuation import Paper
from epialg.manuscript.outline import Item
from epialg.manuscript.report import HOLDS, UNCHECKED
from epialg.manuscript.syntax.chains import Chain, chains_of
from epialg.manuscript.syntax.nodes import TIME, names_in
from epialg.manuscript.syntax.signs import EQUALITIES, INEQUALITIES
from epialg.manuscript.unclear import Unclear

_MAX_TRIED = 6


class Provisos:
    def __init__(self, paper: Paper, settings: Settings) -> None:
        self._paper = paper
        self._settings = settings
        self._chains = dict(paper.scope.chains)
        self._sizes = [item for item, chain in paper.scope.chains if _sets_a_size(chain)]

    def with_own_conditions(self, setting: Setting, item: Item) -> Setting:
        """Those after `if` or `for` in the display itself."""
        for condition in item.statement.conditions:
            chain = chains_of(condition, self._paper.scope.vocabulary)[0]
            spellings = [n.spelling for side in chain.understood for n in names_in(side.tree)]
            if TIME not in spellings or self._paper.scope.vocabulary.has("t"):
                try:
                    setting = self._settings.assuming(setting, chain, item)
                except Unclear as reason:
                    raise Unclear(f"of its condition {condition.latex}, {reason}") from None
        return setting

    def excuse(self, claim: Claim, recheck: Callable[[Claim], Finding]) -> Finding | None:
        for group in self._groups(claim):
            try:
                setting = claim.setting
                for item in group:
                    setting = self._settings.assuming(setting, self._chains[item], item)
                if recheck(replace(claim, setting=setting)).verdict != HOLDS:
                    continue
            except OutOfTime:
                raise
            except (Undecided, InputError):
                continue
            conditions = ", ".join(item.statement.latex for item in group)
            line = group[0].statement.start_of(0).line
            reason = (
                f"it is true only if {conditions}, as line {line} may mean; "
                f"if so, put '% epialg: given {conditions}' before it"
            )
            return Finding(UNCHECKED, reason, claim)
        for item in claim.link.item.after.inline:
            if item.qualifies and item.display == claim.link.item.display:
                return Finding(
                    UNCHECKED, f"it fails in general, and is said of {item.statement.latex}", claim
                )
        return None

    def _groups(self, claim: Claim) -> Iterator[list[Item]]:
        """The special cases named just before or after it, and any earlier choice of units."""
        item = claim.link.item
        after = [o for o in item.after.inline if o.qualifies or o.explains]
        near = [
            o
            for o in (*item.before.inline[-_MAX_TRIED:], *after[:_MAX_TRIED])
            if self._restricts(o, claim)
        ]
        sizes = [o for o in self._sizes if o.position < item.position or o.display == item.display]
        near += list({o.statement.latex: o for o in sizes if o is not item}.values())[-2:]
        yield from ([other] for other in near)
        if len(near) > 1:
            yield near

    def _restricts(self, item: Item, claim: Claim) -> bool:
        chain = self._chains[item]
        if not chain.statement.cuts or len(chain.understood) < len(chain.sides):
            return False
        with suppress(Unclear):
            sides = [
                self._paper.scope.bind(side, item, chain, ahead=False) for side in chain.understood
            ]
            if all(relation in INEQUALITIES for relation in chain.statement.relations):
                is_own = {s.side.latex for s in sides} == {s.side.latex for s in claim.sides}
                return (
                    claim.link.relation in INEQUALITIES
                    and not is_own
                    and r"\partial" not in chain.statement.latex
                )
            head = sides[0].lone
            is_small = head is not None and head.value == claim.setting.small
            is_value = all(relation in EQUALITIES for relation in chain.statement.relations)
            return is_value and head is not None and head.kind is Kind.PARAMETER and not is_small
        return False


def _sets_a_size(chain: Chain) -> bool:
    """`N = 1`, or `S + I + R = 1`: these hold from there on."""
    statement = chain.statement
    if not statement.cuts or len(chain.understood) < len(chain.sides):
        return False
    first, last = chain.understood[0], chain.understood[-1]
    names = [name.spelling for name in names_in(first.tree)]
    is_size = bool(names) and (names[0].base == "N" or (names[0].base == "S" and len(names) > 1))
    return is_size and last.latex == "1" and all(r in EQUALITIES for r in statement.relations)
