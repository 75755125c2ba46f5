"""How wide TeX will set a formula, estimated from the metrics of Computer Modern."""

import re
from collections.abc import Iterator
from functools import lru_cache

# In ems, rounded up. Operators include the space around them.
_WIDTHS = {
    **dict.fromkeys("0123456789/*abcegijklopqrstz", 0.52),
    **dict.fromkeys("dfhnuvxy", 0.6),
    **dict.fromkeys("()[]", 0.39),
    **dict.fromkeys("ABCDEFGLOPQRSTUVYZw", 0.81),
    **dict.fromkeys("HKNXm", 0.92),
    **dict.fromkeys("MW", 1.08),
    **dict.fromkeys("+-", 1.23),
    **dict.fromkeys(("=", "<", ">", r"\leq", r"\geq", r"\neq", r"\approx"), 1.34),
    **dict.fromkeys((r"\bigl", r"\bigr", r"\big"), 0.1),
    **dict.fromkeys((r"\Bigl", r"\Bigr", r"\biggl", r"\biggr"), 0.35),
    **dict.fromkeys((r"\left", r"\right"), 0.5),
    **dict.fromkeys((r"\hat", r"\bar", r"\tilde", r"\mathcal", r"\mathit", r"\mathrm"), 0.0),
    **dict.fromkeys((r"\mathbf", r"\mathtt", r"\text", r"\operatorname", r"\limits"), 0.0),
    **dict.fromkeys((r"\det", r"\exp", r"\log", r"\max", r"\min", r"\lim", r"\int", r"\sum"), 2.05),
    **dict.fromkeys((r"\quad", r"\sqrt", r"\infty"), 1.0),
    "I": 0.52,
    "J": 0.65,
    ",": 0.45,
    ".": 0.28,
    r"\,": 0.17,
    r"\times": 1.23,
    r"\iff": 3.0,
}
_SMALL_GREEK, _CAPITAL_GREEK = 0.62, 0.8
_SCRIPT_SCALE = 0.8
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\\\(?:\[\w+\])?|\\[A-Za-z]+|\\.|\S")


@lru_cache(maxsize=4096)
def width(latex: str) -> float:
    """The width in ems, in display style."""
    return _run(iter(_TOKEN.findall(latex)))[0]


def _run(tokens: Iterator[str]) -> tuple[float, str]:
    """The width up to the end of the group or cell, and the token that ended it."""
    total = 0.0
    for token in tokens:
        if token in ("}", "&") or token.startswith((r"\\", r"\end")):
            return total, token
        total += _item(token, tokens)
    return total, r"\end"


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _run(tokens)[0]
    if token in ("_", "^"):
        return _SCRIPT_SCALE * _item(next(tokens), tokens) + 0.05
    if token in (r"\frac", r"\dfrac"):
        return max(_item(next(tokens), tokens), _item(next(tokens), tokens)) + 0.24
    if token.startswith(r"\begin"):
        return _table(tokens)
    return _WIDTHS.get(token, _SMALL_GREEK if token.islower() else _CAPITAL_GREEK)


def _table(tokens: Iterator[str]) -> float:
    columns: dict[int, float] = {}
    column, end = 0, ""
    while not end.startswith(r"\end"):
        cell, end = _run(tokens)
        columns[column] = max(cell, columns.get(column, 0))
        column = column + 1 if end == "&" else 0
    return sum(columns.values()) + len(columns) + 0.7
