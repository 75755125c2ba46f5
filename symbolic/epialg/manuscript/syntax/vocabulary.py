"""Which of the model's names a spelling stands for."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from epialg.manuscript.syntax.atoms import SCRIPT
from epialg.manuscript.syntax.nodes import Spelling
from epialg.manuscript.syntax.signs import VARIANTS
from epialg.model.names import GREEK

_LETTER_OF = {name: letter for letter, name in GREEK.items()}
_LETTER_OF |= {variant: _LETTER_OF[name] for variant, name in VARIANTS.items()}
_GREEK_START = re.compile("|".join(sorted(_LETTER_OF, key=len, reverse=True)))
_MARK_WORDS = {"*": "star", "'": "prime", "**": "starstar"}


@lru_cache(maxsize=10_000)
def _loose(*parts: str) -> str:
    """Without separators, and with Greek as Greek, so that p_i is not pi."""
    return "".join(
        _LETTER_OF[greek.group()] + part[greek.end() :] if greek else part
        for part, greek in ((part, _GREEK_START.match(part)) for part in parts)
    )


def _parts(spelling: Spelling) -> list[str]:
    mark = _MARK_WORDS.get(spelling.mark, spelling.mark)
    parts = [spelling.base, *spelling.subscript, spelling.accent, mark]
    return [part for part in parts if part and part != ","]


class Vocabulary:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact: set[str] = set()
        self._by_loose: dict[str, list[str]] = defaultdict(list)
        self._index_values: dict[str, None] = {}
        self.words: set[str] = set()
        self.numbered: set[Spelling] = set()  # those on which a raised digit is a label
        for name in names:
            self._add(name)
        self.find = cache(self._find)
        self.key = cache(self._key)

    def _add(self, name: str) -> None:
        if name in self._exact:
            return
        stem, *rest = name.split("_")
        self._exact.add(name)
        self._by_loose[_loose(stem, *rest)].append(name)
        self.words.update(re.findall(r"\A[A-Za-z]{2,}", stem))
        tail = "".join(rest) or stem.lstrip(re.sub(r"\d", "", stem))
        self._index_values.update(dict.fromkeys(filter(None, [*rest, tail, *tail])))

    def _find(self, spelling: Spelling) -> str | None:
        """Fonts, braces, commas and variant letters matter only if the model has both names."""
        subscript = "".join("_" if part == "," else part for part in spelling.subscript)
        exact = "_".join(_parts(replace(spelling, subscript=(subscript,))))
        if exact in self._exact:
            return exact
        matches = self._by_loose.get(_loose(*_parts(spelling)), [])
        same_letter = [name for name in matches if name.startswith(spelling.base)]
        matches = same_letter or matches
        return matches[0] if len(matches) == 1 else None

    def _key(self, spelling: Spelling) -> str:
        """What two spellings of one of the paper's own symbols have in common."""
        is_script = spelling.font == SCRIPT
        if not is_script and (name := self.find(spelling)):
            return name
        plain = _loose(*_parts(replace(spelling, accent="", mark="")))
        return "~" * is_script + f"{plain}|{spelling.accent}|{spelling.mark}"

    def has(self, letter: str) -> bool:
        return self.find(Spelling(letter)) is not None

    def values_for(self, index: str, spellings: Sequence[Spelling]) -> list[str]:
        """The values of an index at which the model has all the names that it has at any."""
        fitting = [
            {value for value in self._index_values if self._has_at(spelling, index, value)}
            for spelling in spellings
        ]
        common = [values for values in fitting if values]
        found = (set.intersection(*common) or common[0]) if common else set()
        return sorted(found, key=lambda value: (len(value), value))

    def _has_at(self, spelling: Spelling, index: str, value: str) -> bool:
        subscript = with_indices(spelling.subscript, {index: value})
        others = [part for part in subscript if part in ("i", "j", "k", "l")]
        # Another free index is tried at the same value.
        choices = (subscript, with_indices(subscript, dict.fromkeys(others, value)))
        return any(self.find(Spelling(spelling.base, choice)) for choice in choices)


def with_indices(subscript: tuple[str, ...], values: dict[str, str]) -> tuple[str, ...]:
    """The subscript with values for its indices, and `i-1` worked out."""
    parts: list[str] = []
    for part in subscript:
        part = values.get(part, part)
        is_shift = len(parts) > 1 and parts[-1] in "+-" and re.fullmatch(r"\d{1,4}", parts[-2])
        if is_shift and part in "0123456789":
            sign = parts.pop()
            part = str(int(parts.pop()) + int(sign + part))
        parts.append(part)
    return tuple(parts)
