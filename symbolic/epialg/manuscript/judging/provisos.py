"""Conditions in the paper's own words, under which a statement that fails may yet be true."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from epialg.errors import InputError, OutOfTime, Undecided
from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.special_cases import on_one_side
from epialg.manuscript.meaning.senses import Kind
from epialg.manuscript.meaning.setting import Setting, Settings
from epialg.manuscript.meaning.valuation import Paper
from epialg.manuscript.outline import Item
from epialg.manuscript.report import UNCHECKED
from epialg.manuscript.steering import Directive
from epialg.manuscript.syntax.chains import Chain, chains_of
from epialg.manuscript.syntax.nodes import TIME, names_in
from epialg.manuscript.syntax.signs import EQUALITIES, INEQUALITIES
from epialg.manuscript.unclear import Unclear

_MAX_TRIED = 12
_NORMALISES = re.compile(
    r"\b(normali[sz]|(re)?scal)(e|ed|es|ing)\b[^.]{0,60}\b(population|size|total)"
    r"|\b(population|size|total)\b[^.]{0,50}\b(normali[sz]ed|scaled|(is|to|be|of) (one|unity))\b"
    r"|\b(as|in|with|to|are|be|denote|represent)( the)? (fractions|proportions)\b",
    re.IGNORECASE,
)
_LIMITS_IT = re.compile(
    r"[\s,]*((only )?(if|when(ever)?)|provided|(as|so) long as|for (suffic|small|large|low|high))"
)


@dataclass(frozen=True)
class _Proviso:
    chain: Chain
    item: Item
    source: str


class Provisos:
    def __init__(self, paper: Paper, settings: Settings) -> None:
        self._paper = paper
        self._settings = settings
        self._chains = dict(paper.scope.chains)
        self._sizes = [item for item, chain in self._chains.items() if _sets_a_size(chain)]
        gaps = {item.before: item for item in reversed(self._chains) if not item.is_inline}
        normalised = (item for gap, item in gaps.items() if _NORMALISES.search(gap.text))
        self._normalised = min(normalised, key=lambda item: item.position, default=None)
        self._in_force: dict[tuple[int, ...], list[_Proviso]] = {}  # by section
        self._stated: dict[tuple[int, ...], list[Item]] = {}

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

    def note_condition(self, item: Item) -> None:
        """A displayed condition may be meant to hold for the rest of its section."""
        self._stated.setdefault(item.section, []).append(item)

    def excuse(self, attempt: Attempt, is_true: Callable[[Claim], bool]) -> Finding | None:
        claim = attempt.claim
        item, is_equation = claim.link.item, claim.link.relation not in INEQUALITIES
        for group in self._groups(attempt):
            try:
                setting = claim.setting
                for proviso in group:
                    setting = self._settings.assuming(
                        setting, proviso.chain, proviso.item, must_be_met=is_equation
                    )
                if not is_true(replace(claim, setting=setting)):
                    continue
            except OutOfTime:
                raise
            except (Undecided, InputError):
                continue
            self._in_force[item.section] = group
            conditions = ", ".join(proviso.chain.statement.latex for proviso in group)
            reason = (
                f"it {'is' if is_equation else 'seems'} true only if {conditions}, as "
                f"{group[0].source} may mean; if so, put '% epialg: given {conditions}' before it"
            )
            return Finding(UNCHECKED, reason, claim)
        for other in item.after.inline:
            if other.qualifies and other.display == item.display and self._may_limit(other, claim):
                reason = f"it fails in general, and is said of {other.statement.latex}"
                return Finding(UNCHECKED, reason, claim)
        if not is_equation and _LIMITS_IT.match(item.after.words):
            return Finding(UNCHECKED, "it fails in general, and the words after it limit it", claim)
        return None

    def _may_limit(self, item: Item, claim: Claim) -> bool:
        """An equation that is said of t > 0, or of R0 > 1, is an identity all the same."""
        is_bound = all(relation in INEQUALITIES for relation in item.statement.relations)
        return claim.link.relation in INEQUALITIES or not (is_bound or self._fixes(item, claim))

    def _groups(self, attempt: Attempt) -> Iterator[list[_Proviso]]:
        """The special cases named just before or after it, and any earlier choice of units."""
        item = attempt.claim.link.item
        after = [o for o in item.after.inline if o.qualifies or o.explains]
        stated = [o for o in self._stated.get(item.section, []) if o is not item]
        found = (*item.before.inline[::-1], *after[:_MAX_TRIED], *stated[-2:])
        distinct = {other.statement.latex: other for other in found[: 4 * _MAX_TRIED]}.values()
        near = [self._proviso(o) for o in distinct if self._restricts(o, attempt)][:_MAX_TRIED]
        units = self._units(item)
        yield from ([proviso] for proviso in (*near, *units))
        earlier = self._in_force.get(item.section, [])
        if earlier and all(self._restricts(proviso.item, attempt) for proviso in earlier):
            yield earlier
        bounds = [p for p in near if p.chain.statement.relations[0] in INEQUALITIES]
        for group in ([p for p in near if p not in bounds] + units, near[:2], bounds):
            yield from [group] if len(group) > 1 else []

    def _proviso(self, item: Item) -> _Proviso:
        return _Proviso(self._chains[item], item, f"line {item.statement.start_of(0).line}")

    def _units(self, item: Item) -> list[_Proviso]:
        sizes = [o for o in self._sizes if o.position < item.position or o.display == item.display]
        distinct = {o.statement.latex: o for o in sizes if o is not item}
        found = [self._proviso(other) for other in distinct.values()][-2:]
        if not found and (first := self._normalised) and first.position <= item.position:
            source = f"the words before line {first.statement.start_of(0).line}"
            for name in sorted(self._paper.supply.symbols):
                if name == "N" or name.startswith("N_"):
                    (chain,) = self._settings.chains(Directive("given", f"{name} = 1"))
                    found.append(_Proviso(chain, item, source))
        return found[:3]

    def _restricts(self, item: Item, attempt: Attempt) -> bool:
        chain, claim = self._chains[item], attempt.claim
        if claim.link.relation not in INEQUALITIES:
            # What is said of p = 1 no longer has p in it.
            return not self._fixes(item, claim).isdisjoint(on_one_side(attempt))
        relations = chain.statement.relations
        is_bound = bool(relations) and all(relation in INEQUALITIES for relation in relations)
        is_own = {s.latex for s in chain.understood} == {s.side.latex for s in claim.sides}
        is_other_claim = is_own or r"\partial" in chain.statement.latex
        return bool(self._fixes(item, claim)) or (is_bound and not is_other_claim)

    def _fixes(self, item: Item, claim: Claim) -> set[sp.Expr | None]:
        """The parameters in an equation that gives one of them a value."""
        chain, scope = self._chains[item], self._paper.scope
        relations = chain.statement.relations
        is_read = bool(relations) and len(chain.understood) == len(chain.sides)
        if not is_read or any(relation not in EQUALITIES for relation in relations):
            return set()
        sides = [scope.bind(side, item, chain, ahead=False) for side in chain.understood]
        head = sides[0].lone
        kinds = (Kind.PARAMETER, Kind.COMPARTMENT)[: 1 + (not item.is_inline)]
        if head is None or head.kind not in kinds or head.value == claim.setting.small:
            return set()
        return {sense.value for side in sides for sense in side.first_senses}


def _sets_a_size(chain: Chain) -> bool:
    """`N = 1`, or `S + I + R = 1`: these hold from there on."""
    statement = chain.statement
    if not statement.cuts or len(chain.understood) < len(chain.sides):
        return False
    first, last = chain.understood[0], chain.understood[-1]
    names = [name.spelling for name in names_in(first.tree)]
    is_size = bool(names) and (names[0].base == "N" or (names[0].base == "S" and len(names) > 1))
    return is_size and last.latex == "1" and all(r in EQUALITIES for r in statement.relations)
