"""A stream of tokens that can be pushed back, and TeX's ways of taking arguments from it."""

from collections.abc import Iterable, Iterator

from epialg.manuscript.reading.tokens import PARAGRAPH, Token, characters, text_of

_ENDS_MATH = (PARAGRAPH, r"\]")


class Runaway(Exception):
    """An argument that never closes. What was read of it is back in the stream."""


class Stream:
    def __init__(self, tokens: Iterable[Token] = ()) -> None:
        self._sources: list[tuple[Iterator[Token], list[Token]]] = []
        self._source = iter(tokens)
        self._pending: list[Token] = []
        self.in_math = False
        self.pushed = 0  # characters put back since one was last read from a file

    @property
    def in_input(self) -> bool:
        return bool(self._sources)

    def push(self, tokens: list[Token]) -> None:
        self._pending.extend(reversed(tokens))
        self.pushed += sum(len(token.text) for token in tokens)

    def insert(self, source: Iterator[Token]) -> None:
        """Read all of `source` before going on."""
        self._sources.append((self._source, self._pending))
        self._source, self._pending = source, []

    def end_input(self) -> None:
        for _ in self._source:  # to its end, so that the file counts as closed
            pass
        self._pending = []

    def run(self) -> Token | None:
        """The next token, which may be a run of words."""
        while not self._pending:
            if token := next(self._source, None):
                self.pushed = 0
                return token
            if not self._sources:
                return None
            self._source, self._pending = self._sources.pop()
        return self._pending.pop()

    def next(self) -> Token | None:
        token = self.run()
        if token and token.is_words:
            token, *rest = characters(token)
            self._pending.extend(reversed(rest))
        return token

    def next_visible(self) -> Token | None:
        while (token := self.next()) and token.text.isspace():
            pass
        return token

    def accept(self, text: str, skip_spaces: bool = True) -> bool:
        token = self.next_visible() if skip_spaces else self.next()
        if token and token.text != text:
            self._pending.append(token)
        return token is not None and token.text == text

    def argument(self) -> list[Token]:
        token = self.next_visible()
        if token is None or token.text == "}" or (self.in_math and token.text == "$"):
            self.push([token] if token else [])
            raise Runaway
        return self.until(["}"]) if token.text == "{" else [token]

    def optional(self) -> list[Token] | None:
        return self.until(["]"]) if self.accept("[") else None

    def word(self) -> str:
        return text_of(self.argument()).strip()

    def until(self, delimiter: list[str]) -> list[Token]:
        """The tokens before the delimiter, which counts only outside braces."""
        tokens: list[Token] = []
        depth = environments = 0
        take = self.run if delimiter in (["}"], ["]"]) else self.next
        while token := take():
            tokens.append(token)
            if depth == 0 and [last.text for last in tokens[-len(delimiter) :]] == delimiter:
                return tokens[: -len(delimiter)]
            depth += (token.text == "{") - (token.text == "}")
            environments += (token.text == r"\begin") - (token.text == r"\end")
            leaves_math = environments < 0 or token.text in _ENDS_MATH or _ends_in_dollars(tokens)
            if depth < 0 or (self.in_math and leaves_math):
                break
        self.push(tokens)
        raise Runaway


def _ends_in_dollars(tokens: list[Token]) -> bool:
    return tokens[-1].text == "$" and len(tokens) > 1 and tokens[-2].text == "$"
