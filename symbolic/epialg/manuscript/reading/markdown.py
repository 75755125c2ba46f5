"""Markdown, Quarto and R Markdown as TeX tokens, so that one reader serves every format."""

import re
from collections.abc import Iterator
from html import unescape

from epialg.manuscript.reading.definers import DEFINERS
from epialg.manuscript.reading.files import MARKDOWN_SUFFIXES, TEX_SUFFIXES, Files
from epialg.manuscript.reading.pieces import DISPLAY_ENVIRONMENTS
from epialg.manuscript.reading.tokens import PARAGRAPH, STEERING, Token, tokenize

_ENVIRONMENTS = "|".join(DISPLAY_ENVIRONMENTS)
_COMMANDS = "|".join(name[1:] for name in (*DEFINERS, r"\let", r"\input", r"\include"))
# A stray dollar sign or backtick must not swallow the start of a block.
_IN_PARAGRAPH = r"(?:[^\n]|\n(?![ \t]*(?:\n|```|~~~|---|\$\$|\\begin)))"
_MARKUP = re.compile(
    rf"""
      ^(?:[ \t>]{{0,40}}|[ ]{{0,8}}[-*][ ])(?P<fence>`{{3,}}+(?![^\n]*`)|~{{3,}}+)(?P<info>[^\n]*)
        (?P<code>.*?)(?:\n[ \t>]{{0,40}}(?P=fence)[`~]*[ \t]*$|\Z)
    | <!--(?P<comment>.*?)(?:-->|\Z)
    | <(?P<element>pre|code|script|style)\b.*?(?:</(?P=element)>|\Z)
    | \$`(?P<quoted>[^`\n]+)`\$
    | (?P<ticks>`++){_IN_PARAGRAPH}{{1,2000}}?(?P=ticks)
    | ^[ ]{{0,3}}(?P<hashes>\#{{1,6}})[ \t](?P<title>[^\n]*)
    | ^(?<![^\n]\n)(?P<underlined>[^\W\d][^\n$]{{0,200}})\n(?P<rule>={{3,}}|-{{3,}})[ \t]*$
    | \{{\{{<\s*include\s+"?(?P<include>[^\s>"]+)"?\s*>\}}\}}
    | (?P<display>\$\$|\\\\?\[|\\begin\s*\{{(?:{_ENVIRONMENTS})\*?\}})
    | \\\\?\((?P<bracketed>{_IN_PARAGRAPH}{{1,2000}}?)\\\\?\)
    | \$(?P<inline>(?:(?!\$){_IN_PARAGRAPH}){{1,2000}}+)(?<!\\)\$(?![0-9$])
    | (?P<command>\\(?:{_COMMANDS})(?![A-Za-z]))
    | (?P<paragraph>\n[ \t]*\n)
    | \\[$`\\]
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_BLANK_LINE = re.compile(r"\n[ \t>]*\n")
_SENTENCE = re.compile(r"(?<![\\A-Za-z])[A-Za-z]{3,} [A-Za-z]{2,} [A-Za-z]{2,}|\n#")
_WORDS_IN_MATH = re.compile(r"\\(?:text|mbox|intertext)[a-z]*\s*\{[^{}]*\}|<!--[^<>]*-->")
_RAW_TEX = ("{=latex}", "{=tex}")
_CHILD = re.compile(r"""child\s*[=:]\s*["']?([^"',\s}]+)""")
_LONGEST_DISPLAY = 1_000_000


class Markdown:
    def __init__(self, files: Files) -> None:
        self._files = files

    def tokens(self, text: str, file: str) -> Iterator[Token]:
        position, line = 0, 1
        while match := _MARKUP.search(text, position):
            yield from _prose(text[position : match.start()], Token("", file, line))
            line += text.count("\n", position, match.start())
            at, position = Token("", file, line), match.end()
            if match["display"]:
                position, tokens = _display(text, match, at)
                yield from tokens
            elif match["command"]:
                position = _end_of_command(text, match.end())
                yield from tokenize(text[match.start() : position], file, line)
            else:
                yield from self._markup(match, at)
            line += text.count("\n", match.start(), position)
        yield from _prose(text[position:], Token("", file, line))

    def _markup(self, match: re.Match[str], at: Token) -> Iterator[Token]:
        closer = match["fence"] or match["element"] or (match["comment"] and "-->")
        if closer and closer not in match[0][len(closer) + 1 :]:
            self._files.warn(at, "this block is never closed, so nothing after it is checked")
        if match["fence"]:
            yield from self._fenced(match["info"].strip(), match["code"], at)
        elif match["comment"]:
            yield from _steering(match["comment"], at)
        elif match["hashes"] or match["rule"]:
            level = len(match["hashes"]) - 1 if match["hashes"] else "-" in match["rule"]
            yield at.saying("\\" + "sub" * min(level, 2) + "section")
            yield from _prose(match["title"] or match["underlined"], at)
            yield at.saying(PARAGRAPH)
        elif match["include"]:
            yield from self._included(match["include"], at)
        elif math := match["inline"] or match["quoted"] or match["bracketed"]:
            yield at.saying(r"\begin{math}")
            yield from _math_tokens(math, at)
            yield at.saying(r"\end{math}")
        elif match["paragraph"]:
            yield at.saying(PARAGRAPH)

    def _fenced(self, info: str, code: str, at: Token) -> Iterator[Token]:
        if info.startswith(("math", "{math}")):
            yield from _enclosed(code, at)
        elif info in _RAW_TEX:
            yield from tokenize(code, at.file, at.line)
        elif info.startswith("{") and (child := _CHILD.search(info)):
            yield from self._included(child[1], at)
        yield at.saying(PARAGRAPH)

    def _included(self, name: str, at: Token) -> Iterator[Token]:
        if path := self._files.find(name, at, MARKDOWN_SUFFIXES + TEX_SUFFIXES):
            is_tex = path.suffix.lower() in TEX_SUFFIXES
            yield from self._files.tokens(path, tokenize if is_tex else self.tokens, at)


def _prose(text: str, at: Token) -> Iterator[Token]:
    if text:
        yield at.saying(" " + text)  # the space marks it as words, whatever it holds


def _steering(comment: str, at: Token) -> Iterator[Token]:
    if steering := STEERING.match(comment):
        yield at.saying("% " + " ".join(steering[1].split()))


def _math_tokens(math: str, at: Token) -> Iterator[Token]:
    """HTML's comments and entities are dealt with before the math is typeset."""
    line = at.line
    for index, part in enumerate(re.split(r"<!--((?:(?!<!--).)*?)-->", math, flags=re.DOTALL)):
        if index % 2:
            yield from _steering(part, Token("", at.file, line))
        else:
            plain = re.sub(r"&(amp|lt|gt|nbsp);", lambda entity: unescape(entity[0]), part)
            yield from tokenize(re.sub(r"\n[ \t]*(?=\n)", "\n ~", plain), at.file, line)
        line += part.count("\n")


def _enclosed(math: str, at: Token, closed: bool = True) -> list[Token]:
    tokens = _math_tokens(math, at)
    end = r"\end{displaymath}" if closed else r"\end{unclosed}"
    return [at.saying(r"\begin{displaymath}"), *tokens, at.saying(end)]


def _display(text: str, match: re.Match[str], at: Token) -> tuple[int, list[Token]]:
    """Where the display ends, and its tokens. One left open spoils only its paragraph."""
    opener, start = match["display"], match.end()
    is_environment = opener.startswith(r"\begin")
    if is_environment:
        closer = r"\\end\s*" + re.escape(opener[opener.index("{") :])
    else:
        closer = r"\$\$" if opener == "$$" else re.escape(opener.replace("[", "]"))
    paragraph = _BLANK_LINE.search(text, start)
    stop = paragraph.start() if paragraph else len(text)
    found = re.compile(closer).search(text, start, start + _LONGEST_DISPLAY)
    math = text[start : found.start()] if found else ""
    if found and found.start() > stop and not _is_all_math(math):
        found = None
    if opener.endswith("[") and not (found and re.search(r"[=<>\\^_]", math)):
        return start, []  # an escaped bracket in prose
    if found is None:
        return stop, _enclosed(text[start:stop], at, closed=False)
    if text[text.rfind("\n", 0, start) + 1 : match.start()].lstrip().startswith(">"):
        math = re.sub(r"\n[ \t]*>[ \t>]*", "\n", math)
    if is_environment:
        return found.end(), list(_math_tokens(opener + math + found.group(), at))
    return found.end(), _enclosed(math, at)


def _is_all_math(text: str) -> bool:
    outside_words = _WORDS_IN_MATH.sub("", text)
    ends_a_paragraph = re.search(r"\n[ \t]*\n[ \t]*\Z", text) and text.split("\n")[0].strip()
    return not (ends_a_paragraph or "$" in outside_words or _SENTENCE.search(outside_words))


def _end_of_command(text: str, start: int) -> int:
    """A definition ends with the first line on which its braces are balanced."""
    depth = 0
    for match in re.compile(r"\\.|[{}\n]|\Z").finditer(text, start):
        depth += (match.group() == "{") - (match.group() == "}")
        if match.group() == "\n" and (depth <= 0 or text.startswith("\n", match.end())):
            return match.start()
    return len(text)
