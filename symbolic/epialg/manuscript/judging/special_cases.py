"""A formula that fails may be right in a special case or a limit that only the prose names."""

import re
from collections.abc import Iterator
from itertools import combinations, product

import sympy as sp

from epialg.algebra.deadline import check_time
from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.probe import close
from epialg.manuscript.meaning.scope import Scope
from epialg.manuscript.report import UNCHECKED
from epialg.manuscript.syntax.nodes import names_in
from epialg.manuscript.syntax.signs import APPROXIMATELY

_OF_DISEASE = r"(?! (the |any )?(disease|infect|virus|parasit|pathogen|loss|doubt))"
_SPECIAL = re.compile(
    rf"\b(absence of|without|with no|there (is|are|were) no){_OF_DISEASE}"
    r"|\b(neglect|ignor|negligib|special case|particular case|in the limit|limiting case)"
    r"|\b(classic(al)?|familiar|well-known) (\w+ )?(result|formula|expression|model)"
    r"|(\A|[.:]\s+|\n\s*)(if|when|suppose|assuming|in the case)\b"
    r"(?![^.]*(\$|susceptible|disease|infection is|equilibri))[^.]*\Z"
)
_SIMPLER_MODEL = re.compile(r"\bsir?s? (\w+ )?model")
_ALIKE = re.compile(r"\b(same|equal|identical|alike|differen|as \w+ as\b)")
_APPROACHES = (r"\to", r"\ll", r"\gg", APPROXIMATELY)
_EXTREMES = {"0": 1e-9, "1": 1.0, "infinity": 1e9}
_NEAR, _EDGE = 300, 45  # characters of prose
_MOST_FOR_PAIRS = 14
_READINGS = 3

# For each parameter, the extreme or the other parameter that it takes.
Case = dict[sp.Symbol, str | sp.Symbol]


class SpecialCases:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._chains = dict(scope.chains)
        self._found: dict[tuple[int, ...], Case] = {}  # the last one in each section

    def excuse(self, claim: Claim, failures: list[Attempt]) -> Finding | None:
        section = claim.link.item.section
        for attempt in failures[:_READINGS]:
            for case in self._cases(claim, attempt):
                if _fits(attempt, case):
                    self._found[section] = case
                    values = " and ".join(f"{name} = {value}" for name, value in case.items())
                    hint = f"; if so, put '% epialg: given {values}' before it"
                    reason = f"it seems true only at {values}, as the words before it may mean"
                    return Finding(UNCHECKED, reason + hint * ("infinity" not in values), claim)
        return None

    def _cases(self, claim: Claim, attempt: Attempt) -> Iterator[Case]:
        """A formula for a special case has lost the parameter that is fixed in it."""
        item, valuation = claim.link.item, attempt.valuation
        used = valuation.graph.roots(*attempt.sides) & {*valuation.supply.system.parameters}
        lost = sorted(used & on_one_side(attempt), key=str)
        if (earlier := self._found.get(item.section)) and earlier.keys() <= {*lost}:
            yield earlier
        before = [o for o in item.before.inline if len(item.before.text) - o.offset < _NEAR]
        for other in (*before, *(o for o in item.after.inline if o.qualifies)):
            if (relation := next(iter(other.statement.relations), "")) in _APPROACHES:
                sides = self._chains[other].understood
                keys = {self._scope.key(name) for side in sides for name in names_in(side.tree)}
                among = used if relation in (r"\ll", r"\gg") else lost
                named = sorted((symbol for symbol in among if symbol.name in keys), key=str)
                yield from ({symbol: extreme} for symbol in named for extreme in _EXTREMES)
        is_larger = len(valuation.supply.system.infected) > 1
        words = item.last_sentences
        # In the middle of a long sentence, such words are about something else.
        words = f"{words[:_EDGE]} - {words[-2 * _EDGE :]}" if len(words) > 3 * _EDGE else words
        left, right = (valuation.graph.roots(side) & {*lost} for side in attempt.sides)
        is_cued = _SPECIAL.search(words) or (is_larger and _SIMPLER_MODEL.search(words))
        if is_cued and not (left and right):
            # Only a share is ever set to 1, unless the words say that two things are alike.
            domain, is_alike = claim.setting.domain, _ALIKE.search(words)
            shares = {s for s in lost if is_alike or len(domain.about([s]).conditions) > 1}
            options = {s: [e for e in _EXTREMES if e != "1" or s in shares] for s in lost}
            yield from ({symbol: extreme} for symbol in lost for extreme in options[symbol])
            kept = sorted(used - {*lost}, key=str) if is_alike else []
            yield from ({old: new} for old in lost for new in kept)
            for pair in combinations(lost, 2) if len(lost) <= _MOST_FOR_PAIRS else ():
                for extremes in product(*(options[symbol] for symbol in pair)):
                    yield dict(zip(pair, extremes, strict=True))
            yield dict.fromkeys(lost, "0")


def on_one_side(attempt: Attempt) -> set[sp.Symbol]:
    """The symbols that the printed formula lacks, in every entry that fails."""
    graph, claim = attempt.valuation.graph, attempt.claim
    pairs = [attempt.pairs[index] for index in attempt.differing] or attempt.pairs
    left, right = (graph.roots(*side) for side in zip(*pairs, strict=True))
    return (left ^ right) - {sense.value for side in claim.sides for sense in side.first_senses}


def _fits(attempt: Attempt, case: Case) -> bool:
    check_time()
    usual = attempt.claim.setting.probe
    point = {}
    for old, new in case.items():
        scale = 1 if new == "1" else usual(old)  # so that two extremes are never equal by chance
        point[old] = _EXTREMES[new] * scale if isinstance(new, str) else usual(new)
    probe = usual.moved(point)
    values = ((probe(left), probe(right)) for left, right in attempt.pairs)
    return bool(case) and all(close(a, b, 1e-5) or (b == 0 and abs(a) < 1e-7) for a, b in values)
