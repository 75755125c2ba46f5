"""Text that stays text, in LaTeX with no packages and in Markdown."""

import re
import unicodedata

from epialg.model.names import GREEK

# The other Greek letters look like Latin ones, and TeX has no commands for them.
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi")
GREEK_COMMANDS = {
    name: "\\" + name
    for name in (*GREEK.values(), "varepsilon", "vartheta", "varrho", "varsigma", "varphi")
    if (name.islower() and name != "omicron") or name in (*_CAPITALS, "Omega")
}
_SIGNS = {
    **{sign: "\\" + sign for sign in "#$%&_"},
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **dict.fromkeys('"”', "''"),
    **dict.fromkeys("–−", "--"),
    **dict(zip("“‘’—", ("``", "`", "'", "---"), strict=True)),
    **{
        letter: rf"\{command}{{}}"
        for letter, command in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)  # noqa: SIM905
    },
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip


def one_line(text: str) -> str:
    return re.sub(r"\s+", " ", "".join(char if char.isprintable() else " " for char in text))


def latex_text(text: str) -> str:
    return "".join(map(_latex_character, unicodedata.normalize("NFC", one_line(text))))


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#|$~&])", r"\\\1", one_line(text))


def _latex_character(char: str) -> str:
    if char in _SIGNS or char.isascii():
        return _SIGNS.get(char, char)
    if GREEK.get(char) in GREEK_COMMANDS:
        return f"${GREEK_COMMANDS[GREEK[char]]}$"
    parts = unicodedata.normalize("NFKD", char)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    if parts != char and all(part.isascii() or part in GREEK for part in parts):
        return latex_text(parts)
    return f"(U+{ord(char):04X})"
