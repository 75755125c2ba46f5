"""The LaTeX for a symbol's name."""

import re
from collections.abc import Iterable, Mapping

import sympy as sp

from epialg.emit.typeset.escape import GREEK_COMMANDS, latex_text

_ACCENTS = ("hat", "bar", "tilde")
_NAME = re.compile(r"([A-Za-z]+)(\d*)((?:_[A-Za-z0-9]+)*)")


def spellings(
    symbols: Iterable[sp.Symbol], notation: Mapping[sp.Symbol, str]
) -> dict[sp.Symbol, str]:
    """A different spelling for each symbol; those in `notation` keep the one given."""
    found = dict(notation)
    taken = set(found.values())
    # Of beta_1 and beta1, it is beta_1 that a reader expects under the usual spelling.
    for symbol in sorted(set(symbols) - set(found), key=lambda s: (-s.name.count("_"), s.name)):
        usual = spelling(symbol.name)
        found[symbol] = _verbatim(symbol.name) if usual in taken else usual
        taken.add(found[symbol])
    return found


def spelling(name: str) -> str:
    """beta_hv, K1, S_u_star and F_I_hat as they would be written by hand."""
    if name == "R0":
        return r"\mathcal{R}_0"
    match = _NAME.fullmatch(name)
    if not match:
        return _verbatim(name)
    head = GREEK_COMMANDS.get(match[1]) or _word(match[1], r"\mathit", longest=1)
    parts = [part for part in (match[2], *match[3].split("_")) if part]
    mark = parts.pop() if parts and parts[-1] in ("star", *_ACCENTS) else ""
    if mark in _ACCENTS:
        head = rf"\{mark}{{{head}}}"
    below = ",".join(GREEK_COMMANDS.get(part) or _word(part, r"\mathrm", 2) for part in parts)
    if below:
        head += f"_{below}" if len(below) == 1 else f"_{{{below}}}"
    return head + "^*" * (mark == "star")


def _word(text: str, font: str, longest: int) -> str:
    return text if len(text) <= longest or text.isdigit() else f"{font}{{{text}}}"


def _verbatim(name: str) -> str:
    if re.fullmatch(r"\w+", name, re.ASCII):
        return r"\mathtt{" + name.replace("_", r"\_") + "}"
    return rf"\text{{{latex_text(name)}}}"
