"""Every place where a paper writes `symbol = ...`, so that a symbol can be used before it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from epialg.manuscript.meaning.senses import Link, lone_name
from epialg.manuscript.outline import Item
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.nodes import Name, names_in
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.syntax.signs import EQUALITIES
from epialg.manuscript.syntax.vocabulary import Vocabulary
from epialg.manuscript.unclear import Unclear


@dataclass(frozen=True)
class Candidate:
    link: Link
    name: Name
    head: Side
    value: Side | Unclear

    @property
    def item(self) -> Item:
        return self.link.item


def candidates_at(link: Link, vocabulary: Vocabulary) -> list[Candidate]:
    """The definitions that a link would be, if the name on either side of it were new."""
    if link.relation not in EQUALITIES:
        return []
    sides, index = link.chain.sides, link.index
    later = [side for side in sides[index + 1 :] if isinstance(side, Side)]
    is_plain = all(relation in EQUALITIES for relation in link.item.statement.relations[index:])
    pairs = [(sides[index], later[0] if later and is_plain else sides[index + 1])]
    pairs.insert(link.relation != "=:", (sides[index + 1], sides[index]))
    found = []
    for head, value in pairs:
        if isinstance(head, Side) and (name := lone_name(head.tree)):
            names = names_in(value.tree) if isinstance(value, Side) else []
            if vocabulary.key(name.spelling) not in {vocabulary.key(n.spelling) for n in names}:
                found.append(Candidate(link, name, head, value))
    return found


class Candidates:
    def __init__(self, chains: Iterable[tuple[Item, Chain]], vocabulary: Vocabulary) -> None:
        self._by_key: dict[str, list[Candidate]] = defaultdict(list)
        self._explaining: dict[tuple[int, str], Candidate] = {}
        for item, chain in chains:
            for index in range(len(chain.sides) - 1 if not item.skipped_by else 0):
                for candidate in candidates_at(Link(item, chain, index), vocabulary)[:1]:
                    if not item.is_inline or _is_formula(candidate):
                        key = vocabulary.key(candidate.name.spelling)
                        self._by_key[key].append(candidate)
                        if item.explains:
                            self._explaining.setdefault((item.display, key), candidate)

    def __contains__(self, key: str) -> bool:
        return key in self._by_key

    def values(self, key: str) -> list[Side]:
        """Those of the statements that start with this name."""
        found = self._by_key.get(key, [])
        return [c.value for c in found if isinstance(c.value, Side) and c.link.index == 0]

    def explaining(self, key: str, item: Item) -> Candidate | None:
        """That in the "where" clause right after the display."""
        return None if item.is_inline else self._explaining.get((item.display, key))

    def _around(self, key: str, item: Item) -> tuple[list[Candidate], int]:
        found = self._by_key.get(key, [])
        return found, bisect_left(found, item.position, key=lambda c: c.item.position)

    def inline_before(self, key: str, item: Item) -> Candidate | None:
        found, here = self._around(key, item)
        return next((found[i] for i in reversed(range(here)) if found[i].item.is_inline), None)

    def next(self, key: str, item: Item) -> Candidate | None:
        found, here = self._around(key, item)
        return found[here] if here < len(found) else None

    def displayed_after(self, key: str, item: Item) -> Candidate | None:
        """That in a displayed "where" clause that belongs to this statement."""
        found, here = self._around(key, item)
        for candidate in found[here : here + 2]:
            other = candidate.item
            if other is not item and not other.is_inline and other.display - item.display <= 1:
                return candidate if other.follows_where else None
        return None

    def at_hand(self, key: str, item: Item) -> Candidate | None:
        """An inline definition that a reader of this display has in view."""
        following = self.next(key, item)
        is_near = following and following.item.is_inline and following.item.display == item.display
        return (
            self.explaining(key, item)
            or self.inline_before(key, item)
            or (following if is_near else None)
        )


def _is_formula(candidate: Candidate) -> bool:
    """In prose, `x = 3` is an example, and `A = I` a remark."""
    value = candidate.value
    return isinstance(value, Side) and bool(names_in(value.tree))
