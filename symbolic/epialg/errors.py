"""The errors that reach a user."""

import difflib
from collections.abc import Iterable

_EXCERPT_WIDTH = 72


class EpialgError(Exception):
    """Base of every error that epialg raises on purpose."""


class InputError(EpialgError):
    """Bad input: says where it is, what is wrong and, if we know, how to mend it."""

    def __init__(
        self,
        cause: str,
        *,
        file: object = None,
        line: int | None = None,
        source: str | None = None,
        column: int | None = None,
        hint: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = None if file is None else str(file)
        self.line = line
        self.source = source
        self.column = column
        self.hint = hint

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        lines = [f"{place}: {self.cause}" if place else self.cause]
        if self.source:
            lines += _excerpt(self.source, self.column)
        if self.hint:
            lines += [f"  {line}" for line in self.hint.splitlines()]
        return "\n".join(lines)


class Undecided(EpialgError):
    """We could not find the answer; the message says why."""


class TooLarge(Undecided):
    """Expanding the expression would take more memory than it is worth."""


class OutOfTime(Undecided):
    """The time limit ran out."""


def nearest(name: str, choices: Iterable[object]) -> str | None:
    """A hint that offers the choice most like a misspelt name."""
    names = [str(choice) for choice in choices]
    same_letters = [other for other in names if other.lower() == name.lower()]
    matches = same_letters or difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    return f"Did you mean '{matches[0]}'?" if matches else None


def _excerpt(source: str, column: int | None) -> list[str]:
    start = max(0, (column or 0) - _EXCERPT_WIDTH + 16)
    shown = source[start : start + _EXCERPT_WIDTH]
    lines = ["  | " + "".join(char if char.isprintable() else " " for char in shown)]
    if column is not None:
        lines.append("  | " + " " * (column - start) + "^")
    return lines
