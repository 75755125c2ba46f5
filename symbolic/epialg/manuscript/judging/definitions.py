"""Which equations define a symbol, and so claim nothing."""

from contextlib import suppress
from dataclasses import replace

from epialg.errors import EpialgError
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.jacobian import jacobian_note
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
from epialg.manuscript.syntax.nodes import Name, unbracketed
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.unclear import Misfit, Unclear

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

    def valuation(self, setting: Setting) -> Valuation:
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
            elif self._is_at_another_point(sense, candidate):
                pass
            elif not (is_root or (sense.kind is Kind.ENTRY and self._is_block(candidate, setting))):
                continue
            return self.described(scope.define(candidate), setting)
        return None

    def _is_at_another_point(self, sense: Sense, candidate: Candidate) -> bool:
        """`J(E_1)` after `J(E_0)`: what is in the bracket is part of the name."""
        earlier, head = sense.definition, candidate.head
        is_call = isinstance(unbracketed(head.tree), nodes.Applied) and candidate.link.index == 0
        if not (earlier and earlier.arguments and is_call) or earlier.head == head.latex:
            return False
        used = {other.value for other in earlier.right.first_senses} - {None}
        return TIME not in earlier.arguments and used.isdisjoint(earlier.arguments)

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
            value = self.valuation(setting).side(bound)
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
            reason = f"it defines {definition.latex}" + f", in the undefined {names}" * bool(names)
            note = None
            if "J" in definition.latex and not valuation.states:
                with suppress(EpialgError):
                    note = jacobian_note(self._paper.supply, setting.probe, value)
            return Finding(DEFINITION, "; ".join(filter(None, [reason, note])), note=note)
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
        is_argument = any(
            isinstance(node, nodes.Brackets) and node.parts == (name,) for node in side.tree.walk()
        )
        is_other = is_increment or is_argument or name.spelling.font == WORD
        if (has_own and not is_last_chance) or is_other:
            return None
        valuation = self.valuation(claim.setting)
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
                value = self.valuation(claim.setting).side(whole)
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
