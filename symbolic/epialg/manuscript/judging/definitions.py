"""Which equations define a symbol, and so claim nothing."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.meaning.candidates import Candidate, candidates_at
from epialg.manuscript.meaning.graph import is_matrix
from epialg.manuscript.meaning.probe import close
from epialg.manuscript.meaning.readings import readings
from epialg.manuscript.meaning.senses import Bound, Definition, Kind, Link, Sense
from epialg.manuscript.meaning.setting import Setting, plain_offer
from epialg.manuscript.meaning.supply import TIME
from epialg.manuscript.meaning.valuation import Paper, Valuation
from epialg.manuscript.report import DEFINITION, UNCHECKED
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.atoms import WORD
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.nodes import Name, names_in, unbracketed
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.unclear import Misfit, Unclear

_REDEFINES = re.compile(r"re-?defin|re-?us(e|ing)|now (denotes?|stands|let|write|define|set)|abuse")


_INCREMENTS = ("Delta", "delta", "d", "D")


def _leads_a_compartment(name: Name, side: Bound) -> bool:
    """As in `\\Delta I` alone on its side."""
    tree = side.tree
    is_pair = isinstance(tree, nodes.Product) and len(tree.parts) == 2 and tree.parts[0] is name
    return is_pair and any(sense.kind is Kind.COMPARTMENT for sense in side.first_senses)


class Definer:
    def __init__(self, paper: Paper) -> None:
        self._paper = paper
        self._scope = paper.scope
        self._confirmed: dict[Definition, int] = {}  # the last display in which each has held
        self._reusing: int | None = None  # the last display that gave a letter a new meaning
        self._displays: dict[int, list[Chain]] = defaultdict(list)
        for item, chain in paper.scope.chains:
            self._displays[item.display] += [] if item.is_inline else [chain]

    def confirm(self, claim: Claim) -> None:
        self._confirmed |= dict.fromkeys(claim.uses, claim.link.item.display)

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
                if rank and self._is_named_value(link):
                    continue
                found = scope.candidates
                if (found.at_hand if rank else found.inline_before)(key, item):
                    continue
            elif not (is_root or (sense.kind is Kind.ENTRY and self._is_block(candidate, setting))):
                continue
            return self.described(scope.define(candidate), setting)
        return None

    def _is_named_value(self, link: Link) -> bool:
        """In `\\beta = \\beta^* = ...` it is the formula that defines the middle."""
        first, relations = link.chain.sides[link.index], link.item.statement.relations
        if not isinstance(first, Side) or relations[link.index + 1 : link.index + 2] != ["="]:
            return False
        sense = self._scope.bind(first, link.item, link.chain, ahead=False).lone
        following = candidates_at(replace(link, index=link.index + 1), self._scope.vocabulary)
        if not (sense and sense.kind in (Kind.PARAMETER, Kind.COMPARTMENT) and following):
            return False
        self._scope.define(following[0])
        return True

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
        is_increment = name.spelling.base in _INCREMENTS and _leads_a_compartment(name, side)
        if (has_own and not is_last_chance) or name.spelling.font == WORD or is_increment:
            return None
        valuation = self._valuation(claim.setting)
        try:
            left, right = map(valuation.side, claim.sides)
            solution = valuation.solved(left, right, sense.value)
        except Unclear:
            return None
        if solution is None:
            if any(not side.senses for side in claim.sides):
                scope.solved_for.add(key)
            return None
        if claim.in_time and TIME in valuation.graph.roots(solution):
            return None  # a delay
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
            self._reusing = link.item.display
            finding.note = "the letter has been used for something else"
            finding.reason += f" anew: {finding.note}"
        return finding

    def _is_set_apart(self, earlier: Definition, claim: Claim) -> bool:
        """Whether its place shows that it is no restatement of the earlier definition."""
        assert earlier.link is not None
        item, first = claim.link.item, earlier.link.item
        if item.statement.rows[0] is first.statement.rows[-1] or item.statement.before == "or":
            return True  # the roots of one equation
        if item.display - first.display <= 1:
            return False
        hosts = (side for chain in self._displays[item.display - 1] for side in chain.understood)
        is_used = any(self._scope.key(n) == earlier.key for s in hosts for n in names_in(s.tree))
        is_explained = is_used and self._confirmed.get(earlier) != item.display - 1
        is_starred = Kind.STARRED in claim.right.kinds - earlier.kinds
        return (
            self._reusing == item.display
            or (item.follows_where and is_explained)
            or (is_starred and item.section != first.section)
        )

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
        if earlier and self._is_set_apart(earlier, claim):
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
