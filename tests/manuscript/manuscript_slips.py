"""Small errors to plant in a line of LaTeX, and rewritings of it that change nothing."""

import re

GREEK = r"\\(?:alpha|beta|gamma|kappa|mu|nu|omega|sigma|tau|xi|Lambda)(?![A-Za-z])"
LETTER = rf"{GREEK}(?:_\{{\w+\}}|_\w)?"
# Not in a derivative's variable, a script, or under a bar.
FREE = rf"(?<!\\partial )(?<!\\partial)(?<![_^d])(?<!_\{{){LETTER}(?![_^=]|\\to)"


def slips(line, names):
    """Each kind of error, with the line that has it. `names` are the model's."""
    for match in re.finditer(r"(?<![\^_]\{)(?<![_^])[+-]", line):
        yield "sign", _put(line, match, "+" if match[0] == "-" else "-")
    for match in re.finditer(FREE, line):
        yield "exponent", _put(line, match, f"{match[0]}^2 ")
        if re.match(rf" ?(?:{GREEK}|[A-Z(])", line[match.end() :]):
            yield "lost factor", _put(line, match, " ")
    for match in re.finditer(r"\\?([A-Za-z]+)_\{?(\w)\}?", line):
        stem = next((s for s in (match[1], match[1][-1]) if f"{s}_{match[2]}" in names), None)
        for other in sorted(names):
            if other.startswith(f"{stem}_") and other != f"{stem}_{match[2]}":
                yield "subscript", line[: match.start(2)] + other[-1] + line[match.end(2) :]


def _put(line, match, text):
    return line[: match.start()] + text + line[match.end() :]


SAME = [
    (rf"\(({LETTER}) ?\+ ?({LETTER})\)", r"(\2 + \1)"),
    (rf"\(({LETTER}) ?\+ ?({LETTER})\)", r"\\left[\1 + \2\\right]"),
    (rf"({FREE})({LETTER})(?![_^])", r"\2 \\cdot \1 "),
    (rf"- ?({FREE}) ([A-Z])(?![_^(A-Z])", r"+ (-\2)\\,\1 "),
    (r"\\frac(?![A-Za-z])", r"\\dfrac"),
    (rf"\\frac\{{({LETTER})\}}\{{({LETTER})\}}(?! ?\^)", r"{\1 \\over \2}"),
    (rf"({FREE})", r"{\\color{red}\1}"),
    (rf"({FREE})", r"\\frac{2\1}{2}"),
    (rf"({FREE})", r"\\sqrt{\1^2}"),
    (r"\\beta(?![A-Za-z])", "β"),
    (r"\\mu(?![A-Za-z])", r"\\upmu"),
    (r"(\\[a-z]+)_([A-Za-z])", r"\1_{\\mathrm{\2}}"),
    (r" \+ ", r" \\; + \\; "),
]


def rewritten(line, draw):
    for pattern, replacement in draw.sample(SAME, 3):
        if matches := list(re.finditer(pattern, line)):
            match = draw.choice(matches)
            line = _put(line, match, match.expand(replacement))
    return line
