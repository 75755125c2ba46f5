"""Whether a star means the disease-free state or an endemic equilibrium, place by place."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from epialg.manuscript.meaning.senses import DISEASE_FREE, ENDEMIC
from epialg.manuscript.outline import Item
from epialg.manuscript.syntax.atoms import SCRIPT
from epialg.manuscript.syntax.chains import Chain
from epialg.manuscript.syntax.nodes import Brackets, Name, Node, Number, Spelling, names_in
from epialg.manuscript.syntax.signs import EQUALITIES
from epialg.manuscript.syntax.vocabulary import Vocabulary

ZERO = "0"
_STARS = ("*", "**", "***", r"\dagger")
_CUES = re.compile(r"((?:disease|infection|virus|parasite)\W*free|\bdfe\b)|(\bendemic|\bee\b)")


def unstarred(spelling: Spelling) -> Iterator[tuple[Spelling, str]]:
    """The name without what may mark an equilibrium, and that mark."""
    subscript = spelling.subscript
    if spelling.mark in (*_STARS, ZERO, "DFE"):
        yield replace(spelling, mark=""), spelling.mark.replace("DFE", ZERO)
    elif spelling.accent == "bar" and not spelling.mark:
        yield replace(spelling, accent=""), "bar"
    elif subscript and not spelling.mark:
        if subscript[-1] in (ZERO, "DFE"):
            yield replace(spelling, subscript=subscript[:-1]), ZERO
        if subscript[0] == ZERO and len(subscript) > 1:
            yield replace(spelling, subscript=subscript[1:]), ZERO


def cue_in(item: Item) -> str | None:
    """The equilibrium that the prose named last."""
    matches = list(_CUES.finditer(item.lead_in))
    return None if not matches else DISEASE_FREE if matches[-1][1] else ENDEMIC


def is_zero(tree: Node) -> bool:
    return isinstance(tree, Number) and tree.value == 0


class Stars:
    def __init__(
        self, chains: Iterable[tuple[Item, Chain]], vocabulary: Vocabulary, infected: set[str]
    ) -> None:
        self._vocabulary = vocabulary
        self._infected = infected
        self._evidence: dict[str, list[tuple[Item, str]]] = defaultdict(list)
        for item, chain in chains:
            for mark, state in dict.fromkeys(self._stated(chain)):
                self._evidence[mark].append((item, state))

    def states(self, mark: str, item: Item, chain: Chain, is_about_r0: bool) -> tuple[str, ...]:
        if mark == ZERO:
            return (DISEASE_FREE,)
        evidence = sorted(
            self._evidence[mark], key=lambda pair: abs(pair[0].position - item.position)
        )
        in_display = [(o, s) for o, s in evidence if o.display == item.display and not o.is_inline]
        if in_display and not is_about_r0:
            found = [state for _, state in in_display]
            return tuple(dict.fromkeys(found))
        nearby = [state for other, state in evidence if other.section == item.section][:1]
        cue = [state for state in [cue_in(item)] if state]
        trees = [side.tree for side in chain.understood]
        is_tuple = any(isinstance(tree, Brackets) and tree.parts[1:] for tree in trees)
        # Before a tuple, E^* names an equilibrium and is not the exposed.
        trees = [tree for tree in trees if not (is_tuple and isinstance(tree, Name))]
        marks = (m for tree in trees for name in names_in(tree) for m in self._marks(name))
        if is_about_r0:
            found = [DISEASE_FREE, *(state for _, state in evidence), *cue]
        elif mark in marks and DISEASE_FREE not in (*nearby, *cue):
            found = [ENDEMIC]  # with nobody infected, it would say next to nothing
        elif nearby:
            found = nearby + cue
        else:
            usual = DISEASE_FREE if mark in ("*", "bar") else ENDEMIC
            found = [*cue, *(state for _, state in evidence), usual]
        return tuple(dict.fromkeys(found))

    def _marks(self, node: Node) -> list[str]:
        """The mark on an infected compartment, if the node is one."""
        if not isinstance(node, Name) or node.spelling.font == SCRIPT:
            return []
        if self._vocabulary.find(node.spelling):
            return []
        found = unstarred(node.spelling)
        return [mark for plain, mark in found if self._vocabulary.find(plain) in self._infected]

    def _stated(self, chain: Chain) -> Iterator[tuple[str, str]]:
        trees = [side.tree for side in chain.understood]
        relations = chain.statement.relations
        if len(trees) < 2:
            return
        if relations[-1] in (">", r"\ne") and is_zero(trees[-1]):
            yield from ((mark, ENDEMIC) for mark in self._marks(trees[0]))
        if any(relation not in EQUALITIES for relation in relations):
            return
        tuples = [tree.parts for tree in trees if isinstance(tree, Brackets) and tree.parts[1:]]
        found = []
        if len(tuples) == 1 and sum(map(is_zero, tuples[0])) >= len(self._infected):
            names = [part for part in tuples[0] if isinstance(part, Name)]
            found += [(m, DISEASE_FREE) for name in names for _, m in unstarred(name.spelling)]
        for *heads, value in zip(*tuples, strict=False) if tuples else [trees]:
            marks = [mark for name in heads for mark in self._marks(name)]
            found += [(mark, DISEASE_FREE if is_zero(value) else ENDEMIC) for mark in marks]
        # One strain may be absent from an equilibrium at which another is not.
        yield from (pair for pair in found if pair[1] == ENDEMIC or (pair[0], ENDEMIC) not in found)
