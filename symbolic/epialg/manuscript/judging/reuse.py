"""A second definition that fails is wrong, unless the letter plainly has a new meaning."""

import re
from collections import defaultdict

import sympy as sp

from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.definitions import Definer
from epialg.manuscript.meaning.candidates import candidates_at
from epialg.manuscript.meaning.graph import is_matrix
from epialg.manuscript.meaning.matrices import same_spectrum
from epialg.manuscript.meaning.senses import Definition, Kind, Sense
from epialg.manuscript.meaning.stars import cue_in
from epialg.manuscript.meaning.valuation import Paper
from epialg.manuscript.report import DEFINITION
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.nodes import names_in

_REDEFINES = re.compile(r"re-?defin|re-?us(e|ing)|now (denotes?|stands|let|write|define|set)|abuse")
_INTRODUCES = re.compile(r"l[iy]apuno[vf]|\b(consider|define|introduce|choose)\b|eigenvalues")
_RECALLS = re.compile(r"\b(again|recall|remember|before|above|earlier|same)\b")
_FUNCTION = re.compile(r"l[iy]apuno[vf]|\bfunction(al)?\b")


class Reuse:
    def __init__(self, paper: Paper, definer: Definer) -> None:
        self._supply = paper.supply
        self._scope = paper.scope
        self._definer = definer
        self._confirmed: dict[Definition, int] = {}  # the last display in which each has held
        self._reusing: int | None = None  # the last display that gave a letter a new meaning
        self._displays: dict[int, list[Chain]] = defaultdict(list)
        for item, chain in paper.scope.chains:
            self._displays[item.display] += [] if item.is_inline else [chain]

    def confirm(self, claim: Claim) -> None:
        self._confirmed |= dict.fromkeys(claim.uses, claim.link.item.display)

    def as_new(self, claim: Claim, attempt: Attempt | None) -> Finding | None:
        """`attempt` is None if the two sides do not even have one shape."""
        sense, link = claim.left.lone, claim.link
        candidates = candidates_at(link, self._scope.vocabulary)[:1]
        if not (sense and candidates and candidates[0].head is claim.left.side and link.index == 0):
            return None
        key = self._scope.key(candidates[0].name)
        if key in {used.key for used in claim.right.uses} or not self._is_new(
            sense, claim, attempt
        ):
            return None
        finding = self._definer.described(self._scope.define(candidates[0]), claim.setting)
        if finding.verdict == DEFINITION:
            self._reusing = link.item.display
            finding.note = "the letter has been used for something else"
            finding.reason += f" anew: {finding.note}"
        return finding

    def _is_new(self, sense: Sense, claim: Claim, attempt: Attempt | None) -> bool:
        if sense.kind is Kind.ENTRY:
            if sense.inner and sense.inner.kind is Kind.FLOWS:
                old, new = self._roots(claim)
                return len(old ^ new) > 1
            return sense.inner not in self._scope.spelled
        if sense.kind in (Kind.MATRIX, Kind.FLOWS):
            return self._is_other_than_matrix(sense, claim, attempt)
        earlier = sense.definition
        if sense.kind not in (Kind.DEFINED, Kind.MODEL_DEFINITION) or (
            earlier and not earlier.link
        ):
            return False
        if attempt is None or _REDEFINES.search(claim.link.item.lead_in):
            return True
        if earlier and self._is_set_apart(earlier, claim):
            return True
        return self._has_other_symbols(sense, claim)

    def _is_other_than_matrix(self, sense: Sense, claim: Claim, attempt: Attempt | None) -> bool:
        if sense.name == "K" and attempt and Kind.MATRIX in claim.right.kinds:
            # V^{-1} F does as well as F V^{-1}.
            return all(map(is_matrix, attempt.sides)) and same_spectrum(
                self._supply.graph, *attempt.sides
            )
        is_number = not is_matrix(self._definer.valuation(claim.setting).side(claim.right))
        has_own_argument = not set(claim.left.unknown).isdisjoint(claim.right.unknown)
        is_function = has_own_argument or _FUNCTION.search(claim.link.item.last_sentences)
        return is_number and bool(is_function)

    def _is_set_apart(self, earlier: Definition, claim: Claim) -> bool:
        """Whether its place shows that it is no restatement of the earlier definition."""
        assert earlier.link is not None
        item, first = claim.link.item, earlier.link.item
        if item.statement.rows[0] is first.statement.rows[-1] or item.statement.before == "or":
            return True  # the roots of one equation
        if item.display == first.display:
            return earlier.latex == r"\lambda" and not earlier.varies
        is_starred = Kind.STARRED in claim.right.kinds - earlier.kinds
        is_elsewhere = len({cue_in(item), cue_in(first)} - {None}) > 1
        words = item.last_sentences
        if (_INTRODUCES.search(words) and not _RECALLS.search(words)) or is_elsewhere:
            return True
        hosts = (side for chain in self._displays[item.display - 1] for side in chain.understood)
        is_used = any(self._scope.key(n) == earlier.key for s in hosts for n in names_in(s.tree))
        is_explained = is_used and item.display - 1 not in (
            first.display,
            self._confirmed.get(earlier),
        )
        return (
            self._reusing == item.display
            or (item.follows_where and is_explained)
            or (is_starred and item.section != first.section)
        )

    def _roots(self, claim: Claim) -> list[set[sp.Symbol]]:
        valuation = self._definer.valuation(claim.setting)
        return [self._supply.graph.roots(valuation.side(side)) for side in claim.sides]

    def _has_other_symbols(self, sense: Sense, claim: Claim) -> bool:
        earlier, graph = sense.definition, self._supply.graph
        old, new = self._roots(claim)
        if not new or self._scope.undefined(old | new):
            return False
        if earlier is None:
            at_rest = graph.roots(graph.substitute(sense.value, self._supply.disease_free.values))
            is_steady = new.isdisjoint(self._supply.system.equations)
            return new.isdisjoint(old | at_rest) or (sense.varies and is_steady and not at_rest)
        if earlier.left or earlier.block or earlier.kinds & {Kind.R0, Kind.MATRIX, Kind.STARRED}:
            return False
        assert earlier.link is not None
        is_elsewhere = earlier.link.item.section != claim.link.item.section
        shared, differing = len(old & new), len(old ^ new)
        return not shared or (differing > 2 and differing > shared * (1 if is_elsewhere else 2))
