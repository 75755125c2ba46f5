"""Which equations define a symbol, and so claim nothing."""

import re
from contextlib import suppress

from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.candidates import Candidate, candidates_at
from epialg.manuscript.meaning.graph import is_matrix
from epialg.manuscript.meaning.probe import close
from epialg.manuscript.meaning.readings import readings
from epialg.manuscript.meaning.senses import Bound, Definition, Kind, Link, Sense
from epialg.manuscript.meaning.setting import Setting
from epialg.manuscript.meaning.valuation import BARE, ORDER, POWER, SETTING, Paper, Valuation
from epialg.manuscript.report import DEFINITION, UNCHECKED
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.atoms import WORD
from epialg.manuscript.syntax.nodes import Name, unbracketed
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.unclear import Misfit, Unclear

_REDEFINES = re.compile(r"re-?defin|re-?us(e|ing)|now (denotes?|stands|let|write|define|set)|abuse")


class Definer:
    def __init__(self, paper: Paper) -> None:
        self._paper = paper
        self._scope = paper.scope

    def _valuation(self, setting: Setting) -> Valuation:
        return Valuation(self._paper, next(readings(plain_offer(setting))))

    def explicit(self, link: Link, setting: Setting) -> Finding | None:
        """A new symbol alone on one side."""
        scope, item = self._scope, link.item
        if link in scope.defined_at:
            return self.described(scope.defined_at[link], setting)
        for rank, candidate in enumerate(candidates_at(link, scope.vocabulary)):
            key = scope.key(candidate.name)
            sense = scope.bind(candidate.head, item, link.chain, ahead=False).senses[
                candidate.name
            ][0]
            is_root = key in scope.solved_for and sense.kind is Kind.DEFINED and rank == 0
            if sense.kind is Kind.UNKNOWN:
                found = scope.candidates
                if (found.at_hand if rank else found.inline_before)(key, item):
                    continue
            elif not (is_root or (sense.kind is Kind.ENTRY and self._is_block(candidate, setting))):
                continue
            return self.described(scope.define(candidate), setting)
        return None

    def _is_block(self, candidate: Candidate, setting: Setting) -> bool:
        if not isinstance(candidate.value, Side):
            return False
        bound = self._scope.bind(candidate.value, candidate.item, candidate.link.chain)
        with suppress(Unclear):
            value = self._valuation(setting).side(bound)
            return is_matrix(value) and len(value) > 1
        return False

    def described(self, definition: Definition, setting: Setting) -> Finding:
        if definition.problem:
            return Finding(UNCHECKED, definition.problem)
        misfits = []
        for reading in readings(plain_offer(setting)):
            valuation = Valuation(self._paper, reading)
            try:
                value = (
                    valuation.side(definition.right)
                    if not definition.left
                    else valuation.definition(definition)
                )
            except Misfit as misfit:
                misfits.append(misfit)
                continue
            undefined = self._scope.undefined(
                valuation.graph.roots(value) - {*definition.arguments}
            )
            names = ", ".join(self._scope.spelled[sense] for sense in undefined)
            return Finding(
                DEFINITION,
                f"it defines {definition.latex}" + f", in the undefined {names}" * bool(names),
            )
        raise misfits[0]

    def implicit(self, claim: Claim, is_last_chance: bool) -> Finding | None:
        """An equation that can be solved for its one new symbol."""
        scope, item = self._scope, claim.link.item
        new = [(side, key) for side in claim.sides for key in side.unknown]
        calls = {
            n.function
            for side in claim.chain
            for n in side.tree.walk()
            if isinstance(n, nodes.Call)
        }
        if len(new) != 1 or item.statement.doubtful or "det" in calls:
            return None
        side, key = new[0]
        name, (sense,) = next(
            pair
            for pair in side.senses.items()
            if pair[1][0].name == key and pair[1][0].kind is Kind.UNKNOWN
        )
        has_own = scope.candidates.at_hand(key, item) or (
            claim.in_time and scope.candidates.next(key, item)
        )
        if (has_own and not is_last_chance) or name.spelling.font == WORD:
            return None
        valuation = self._valuation(claim.setting)
        try:
            solution = valuation.solved(*map(valuation.side, claim.sides), sense.value)
        except Unclear:
            return None
        if solution is None:
            if any(not side.senses for side in claim.sides):
                scope.solved_for.add(key)
            return None
        value = claim.setting.probe(valuation.settled(solution))
        if close(value, 0) or (claim.in_time and value < 0):
            return None  # a term that the model lacks
        definition = Definition(
            key, name.latex, claim.link, claim.left, claim.right, unknown=sense.value
        )
        finding = self.described(scope.record(definition), claim.setting)
        supply = self._paper.supply
        for symbol in supply.system.symbols:
            if close(value, claim.setting.probe(supply.of(symbol))):
                finding.note = f"this makes {name.latex} the model's {symbol}; is it a misprint?"
                finding.reason += f", as the model's {symbol}; is that a misprint?"
                break
        return finding

    def blocks(self, claim: Claim) -> list[str]:
        """Defines the new names in a matrix that is set equal to a known one."""
        for whole, parts in (claim.sides, claim.sides[::-1]):
            literal = unbracketed(parts.tree)
            if not isinstance(literal, nodes.Matrix) or whole.unknown:
                continue
            try:
                value = self._valuation(claim.setting).side(whole)
            except Unclear:
                return []
            shape = (len(literal.parts) // literal.columns, literal.columns)
            is_divided = is_matrix(value) and value.shape != shape
            names = []
            for index, cell in enumerate(literal.parts):
                if isinstance(cell, Name) and self._names_a_part(cell, parts, claim, is_divided):
                    place = (*divmod(index, literal.columns), *shape)
                    key = self._scope.key(cell)
                    self._scope.record(
                        Definition(key, cell.latex, claim.link, None, whole, block=place)
                    )
                    names.append(cell.latex)
            return names
        return []

    def _names_a_part(self, cell: Name, parts: Bound, claim: Claim, is_divided: bool) -> bool:
        kind, key, item = parts.senses[cell][0].kind, self._scope.key(cell), claim.link.item
        if kind is Kind.ENTRY:
            return is_divided
        found = self._scope.candidates
        is_explained = found.at_hand(key, item) or found.next(key, item)
        return kind is Kind.UNKNOWN and key not in self._scope.definitions and not is_explained

    def reused(self, claim: Claim, attempt: Attempt | None, setting: Setting) -> Finding | None:
        """A second definition that fails is wrong, unless the letter plainly has a new meaning."""
        sense, link = claim.left.lone, claim.link
        candidates = candidates_at(link, self._scope.vocabulary)[:1]
        if not (sense and candidates and candidates[0].head is claim.left.side and link.index == 0):
            return None
        if not self._is_reused(sense, claim, attempt):
            return None
        finding = self.described(self._scope.define(candidates[0]), setting)
        if finding.verdict == DEFINITION:
            finding.note = "the letter has been used for something else"
            finding.reason += f" anew: {finding.note}"
        return finding

    def _is_reused(self, sense: Sense, claim: Claim, attempt: Attempt | None) -> bool:
        earlier, graph = sense.definition, self._paper.supply.graph
        if sense.kind is Kind.ENTRY:
            return not any(
                known.kind is Kind.MATRIX and known == sense.inner for known in self._scope.spelled
            )
        if sense.kind not in (Kind.DEFINED, Kind.MODEL_DEFINITION) or (
            earlier and not earlier.link
        ):
            return False
        if self._scope.key(candidates_at(claim.link, self._scope.vocabulary)[0].name) in {
            d.key for d in claim.right.uses
        }:
            return False
        if attempt is None or _REDEFINES.search(claim.link.item.lead_in):
            return True
        valuation = self._valuation(claim.setting)
        old, new = (graph.roots(valuation.side(side)) for side in claim.sides)
        if not new or self._scope.undefined(old | new):
            return False
        if earlier is None:
            at_rest = graph.roots(
                graph.substitute(sense.value, self._paper.supply.disease_free.values)
            )
            is_steady = new.isdisjoint(self._paper.supply.system.equations)
            return (old.isdisjoint(new) and at_rest.isdisjoint(new)) or (
                sense.varies and is_steady and not at_rest
            )
        if earlier.left or earlier.block or earlier.kinds & {Kind.R0, Kind.MATRIX, Kind.STARRED}:
            return False
        assert earlier.link is not None
        is_elsewhere = earlier.link.item.section != claim.link.item.section
        shared, differing = len(old & new), len(old ^ new)
        return not shared or (
            differing > 2 and (differing > shared if is_elsewhere else differing > 2 * shared)
        )


def plain_offer(setting: Setting) -> dict:
    return {ORDER: [None], POWER: [1], BARE: [""], SETTING: [setting]}
