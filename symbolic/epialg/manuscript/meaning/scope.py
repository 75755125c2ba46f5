"""The paper's definitions as they stand at each statement, and the binding of names to them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import sympy as sp

from epialg.manuscript.meaning.candidates import Candidate, Candidates
from epialg.manuscript.meaning.glossary import Glossary, Role, Surroundings, is_r0, roles
from epialg.manuscript.meaning.senses import Bound, Definition, Kind, Link, Sense, lone_name
from epialg.manuscript.meaning.stars import Stars
from epialg.manuscript.meaning.supply import Supply
from epialg.manuscript.outline import Item
from epialg.manuscript.syntax import nodes
from epialg.manuscript.syntax.atoms import SCRIPT
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.nodes import Name, Spelling, names_in, unbracketed
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.syntax.vocabulary import Vocabulary


class Scope:
    def __init__(
        self, supply: Supply, vocabulary: Vocabulary, chains: list[tuple[Item, Chain]]
    ) -> None:
        self.vocabulary = vocabulary
        self.chains = chains
        self.glossary = Glossary(supply, vocabulary)
        self.candidates = Candidates(chains, vocabulary)
        self.definitions: dict[str, Definition] = {}
        self.defined_at: dict[Link, Definition] = {}
        self.lets: dict[str, Sense] = {}
        self.spelled: dict[Sense, str] = {}  # how the author writes each thing
        self.solved_for: set[str] = set()  # unknowns of an equation, which have several values
        self._supply = supply
        self._stars = Stars(chains, vocabulary, {x.name for x in supply.system.infected})
        self._unknowns: dict[str, Sense] = {}
        self._count = 0
        self._bounds: dict[Side, tuple[int, dict[str, Sense], Bound]] = {}
        self._surroundings: dict[Chain, tuple[int, Surroundings]] = {}
        # With one infected compartment, F and V are numbers.
        for letter in "FVGK" if len(supply.system.infected) > 1 else "GK":
            values = self.candidates.values(vocabulary.key(Spelling(letter)))
            if any(not _has_matrices(value) for value in values) and not vocabulary.has(letter):
                self.glossary.scalar_letters.add(letter)

    def key(self, name: Name) -> str:
        return self.vocabulary.key(name.spelling)

    def bind(self, side: Side, item: Item, chain: Chain, ahead: bool = True) -> Bound:
        """With `ahead`, a symbol that has no definition yet takes the next one."""
        bound = self._bound(side, item, chain)
        if not (ahead and bound.unknown):
            return bound
        self._define_ahead(bound.unknown, item)
        return self._bound(side, item, chain)

    def record(self, definition: Definition) -> Definition:
        self._count += 1
        definition.serial = self._count
        # Worked out now, while all that they rest on is, so that they never recurse far.
        _ = definition.uses, definition.kinds, definition.varies
        if definition.link:
            self.definitions[definition.key] = definition
            self.defined_at.setdefault(definition.link, definition)
        return definition

    def forget(self, definition: Definition) -> None:
        if self.definitions.get(definition.key) is definition:
            del self.definitions[definition.key]
            self._count += 1

    def define(self, candidate: Candidate, ahead: bool = True) -> Definition:
        link, value = candidate.link, candidate.value
        key, head = self.key(candidate.name), unbracketed(candidate.head.tree)
        if not isinstance(value, Side):
            empty = Bound(candidate.head, {})
            return self.record(
                Definition(key, candidate.name.latex, link, None, empty, problem=str(value))
            )
        written = head.parts[1].parts if isinstance(head, nodes.Applied) else ()
        own = {self.key(name) for name in written if isinstance(name, Name)}
        bound = self._bound(value, link.item, link.chain)
        if ahead and (missing := [other for other in bound.unknown if other not in own]):
            self._define_ahead(missing, link.item, busy={key})
            bound = self._bound(value, link.item, link.chain)
        senses = self._bound(candidate.head, link.item, link.chain).senses
        arguments = [senses[name][0].value for name in written if isinstance(name, Name)]
        return self.record(
            Definition(
                key,
                candidate.name.latex,
                link,
                None,
                bound,
                arguments=arguments,
                head=candidate.head.latex,
            )
        )

    def take_explanations(self, link: Link) -> None:
        """A "where" clause holds for the display before it, whatever its letters meant earlier."""
        for side in link.chain.understood:
            for name in names_in(side.tree):
                candidate = self.candidates.explaining(key := self.key(name), link.item)
                earlier = self.definitions.get(key)
                is_own = earlier and earlier.link and earlier.link.item.display == link.item.display
                if candidate and earlier and not (is_own or earlier.unknown or earlier.block):
                    self.define(candidate)

    @contextmanager
    def trying_where_clause(self, link: Link) -> Iterator[Callable[[], None] | None]:
        """With the newest definitions near the link in force; for good if the result is called."""
        keys = [self.key(name) for side in link.chain.understood for name in names_in(side.tree)]
        found = [
            self.candidates.displayed_after(key, link.item) or self._inline_since(key, link.item)
            for key in dict.fromkeys(keys)
        ]
        anew = [c for c in found if c and c.link not in self.defined_at]
        if not anew:
            yield None
            return
        earlier = [(dict(self.definitions), dict(self.defined_at))]
        try:
            for candidate in anew:
                self.define(candidate)
            yield earlier.clear
        finally:
            if earlier:
                self.definitions, self.defined_at = earlier[0]
                self._count += 1

    def _inline_since(self, key: str, item: Item) -> Candidate | None:
        earlier, candidate = self.definitions.get(key), self.candidates.inline_before(key, item)
        if earlier and earlier.link and candidate:
            return candidate if candidate.item.position > earlier.link.item.position else None
        return None

    def _define_ahead(self, keys: list[str], item: Item, busy: set[str] | None = None) -> None:
        """Depth first without recursion, as a "where" may list hundreds of steps."""
        busy = busy or set()
        stack: list[tuple[str, Item] | Candidate] = [(key, item) for key in reversed(keys)]
        while stack:
            task = stack.pop()
            if isinstance(task, Candidate):
                self.define(task, ahead=False)
                continue
            key, user = task
            if key in busy or key in self.definitions or key in self.solved_for:
                continue
            found = self.candidates
            candidate = found.at_hand(key, user) or found.next(key, user) or found.next(key, item)
            if candidate is None:
                continue
            busy.add(key)
            stack.append(candidate)
            if isinstance(candidate.value, Side):
                own = {self.key(name) for name in names_in(candidate.head.tree)}
                bound = self._bound(candidate.value, candidate.item, candidate.link.chain)
                stack += [(k, candidate.item) for k in reversed(bound.unknown) if k not in own]

    def _bound(self, side: Side, item: Item, chain: Chain) -> Bound:
        """Remembered until a name gets a new meaning."""
        count, lets, bound = self._bounds.get(side, (None, None, None))
        if bound is None or count != self._count or lets is not self.lets:
            bound = self._bound_now(side, item, chain)
            self._bounds[side] = self._count, self.lets, bound
        return bound

    def _bound_now(self, side: Side, item: Item, chain: Chain) -> Bound:
        around = self.surroundings(item, chain)
        senses = {}
        for name, role in roles(side.tree):
            senses[name] = self._senses(name.spelling, role, around) or (self._unknown(name),)
            if not name.has_index:
                self.spelled.setdefault(replace(senses[name][0], states=()), name.latex)
        return Bound(side, senses)

    def surroundings(self, item: Item, chain: Chain) -> Surroundings:
        """Remembered until the next definition."""
        if self._surroundings.get(chain, (None,))[0] != self._count:
            self._surroundings[chain] = self._count, self._surroundings_now(item, chain)
        return self._surroundings[chain][1]

    def _surroundings_now(self, item: Item, chain: Chain) -> Surroundings:
        around = self.glossary.surroundings(chain, self._is_matrix)
        heads = [lone_name(side.tree) for side in chain.understood[:1]]
        names = [name for side in chain.understood for name in names_in(side.tree)]
        is_about_r0 = any(head and is_r0(head.spelling) for head in heads) or any(
            self.glossary.names_a_matrix(name.spelling) for name in names
        )
        states = partial(self._stars.states, item=item, chain=chain, is_about_r0=is_about_r0)
        return replace(around, states=states)

    def _is_matrix(self, spelling: Spelling) -> bool:
        definition = self.definitions.get(self.vocabulary.key(spelling))
        if definition is None:
            return False
        tree = unbracketed(definition.right.tree)
        has_literal = any(isinstance(part, nodes.Matrix) for part in (tree, *tree.parts))
        return has_literal or Kind.MATRIX in {s.kind for s in definition.right.first_senses}

    def _senses(self, spelling: Spelling, role: Role, around: Surroundings) -> tuple[Sense, ...]:
        def lookup(other: Spelling) -> tuple[Sense, ...]:
            return self._senses(other, role, around)

        key = self.vocabulary.key(spelling)
        if spelling == around.eigenvalue:
            return ()
        own = tuple(filter(None, [self._own(key)]))
        is_shared = role is Role.HEAD or spelling.base in self.glossary.scalar_letters
        if own and not is_shared:
            return own
        found = self.glossary.senses(spelling, role, around, lookup)
        if found or own or key in self.candidates:
            return (*own, *found) if found and found[0].kind is Kind.ENTRY else (*found, *own)
        capital = replace(spelling, base=spelling.base.upper())
        entries = self.glossary.senses(capital, role, around, lookup) if spelling.subscript else ()
        whole = entries[0].inner if entries and entries[0].kind is Kind.ENTRY else None
        if whole and whole.kind is Kind.MATRIX and whole in self.spelled:
            return entries  # k_12, of the K that the paper has
        # One quantity is often written both in script and plain.
        twin = replace(spelling, font="" if spelling.font == SCRIPT else SCRIPT)
        other = self._own(self.vocabulary.key(twin))
        if other is None and spelling.font == SCRIPT and spelling.base not in "RE":
            other = self.glossary.of_model(twin)
        return (other,) if other else ()

    def _own(self, key: str) -> Sense | None:
        if key in self.lets:
            return self.lets[key]
        return defined(self.definitions[key]) if key in self.definitions else None

    def _unknown(self, name: Name) -> Sense:
        key, spelling = self.key(name), name.spelling
        if key not in self._unknowns:
            subscript = "".join(spelling.subscript).replace(",", "_")
            parts = (spelling.base, subscript, spelling.accent, spelling.mark.replace("*", "star"))
            text = "_".join(filter(None, parts))
            taken = {str(sense.value) for sense in self._unknowns.values()}
            while text in self._supply.symbols or text in taken:
                text += "_"
            self._unknowns[key] = Sense(Kind.UNKNOWN, key, sp.Symbol(text))
            self.spelled.setdefault(self._unknowns[key], name.latex)
        return self._unknowns[key]

    def undefined(self, roots: set[sp.Symbol]) -> list[Sense]:
        """Those of these roots that neither the model nor the paper has explained."""
        return [s for s in self._unknowns.values() if s.value in roots and s.name not in self.lets]


def defined(definition: Definition) -> Sense:
    return Sense(Kind.DEFINED, definition.key, definition=definition, varies=definition.varies)


def _has_matrices(side: Side) -> bool:
    return any(
        isinstance(node, nodes.Matrix | nodes.Derivative)
        or (isinstance(node, nodes.Brackets | nodes.Call) and len(node.parts) > 1)
        or (isinstance(node, Name) and _is_bare(node.spelling))
        for node in side.tree.walk()
    )


def _is_bare(spelling: Spelling) -> bool:
    return spelling.base in ("F", "V", "Sigma") and not spelling.subscript
