"""Expands the author's macros, conditionals and inputs, as TeX would."""

import operator
import re
from collections.abc import Callable, Iterable

from epialg import limits
from epialg.errors import InputError
from epialg.manuscript.reading.definers import DEFINERS, PACKAGE_MACROS, Macro
from epialg.manuscript.reading.files import OVER_THE_LIMIT, TEX_SUFFIXES, Files
from epialg.manuscript.reading.stream import Runaway, Stream
from epialg.manuscript.reading.tokens import Token, text_of, tokenize

UNCLOSED = r"\unclosed"  # stands in for a macro whose argument never ends

# A command that \let copied keeps its built-in meaning, whatever is redefined later.
_FROZEN = -1
# No real macro comes near this, and waiting for the whole limit would take many seconds.
_MAX_ONE_USE = 300_000
# Preambles restyle these; what they mean to us stays the same.
_KEPT = re.compile(
    r"\\(begin|end|label|tag|input|include|par|chapter|(sub)*section|frac|left|right)"
    r"|(begin|end) (equation|align|gather|multline|eqnarray|subequations|document|.?matrix)\*?"
)
_CONDITIONALS = re.compile(r"\\if(mmode|true|false|x|defined|num|dim|odd|case|cat|[hv]mode|inner)?")
_COMPARISONS = {"<": operator.lt, "=": operator.eq, ">": operator.gt}
_INPUTS = (r"\input", r"\include", r"\subfile")
_IMPORTS = (r"\import", r"\subimport")


class Expander:
    def __init__(self, tokens: Iterable[Token], files: Files, scoped: bool = True) -> None:
        self.stream = Stream(tokens)
        self.stream.insert(tokenize(PACKAGE_MACROS.replace("\n", "")))
        self._files = files
        self._scoped = scoped
        self._macros: dict[str, Macro] = {}
        self._from_packages: set[str] = set()
        self._switches: dict[str, bool] = {}
        self._groups: list[tuple[str, dict[str, Macro | None]]] = []
        self._global = False
        self._actions: dict[str, Callable[[Token], None]] = {
            **dict.fromkeys(DEFINERS, self._define),
            **dict.fromkeys((*_INPUTS, *_IMPORTS), self._input),
            r"\usepackage": self._use_package,
            r"\endinput": lambda _: self.stream.end_input(),
            r"\let": self._let,
            r"\newif": self._new_switch,
            r"\global": lambda _: setattr(self, "_global", True),
            r"\expandafter": self._expand_after,
            r"\@ifnextchar": self._if_next,
            r"\csname": self._command_from_name,
            r"\else": self._skip_branch,
            r"\fi": lambda _: None,
        }

    def next(self) -> Token | None:
        """The next token that does not expand. An environment's edge is one, as `\\begin{x}`."""
        while token := self.stream.run():
            if not token.is_command:
                if token.text in "{}":
                    self._group("{", token.text == "{")
                return token
            try:
                if token.text in (r"\begin", r"\end"):
                    if edge := self._environment(token):
                        return edge
                elif not self._expand(token):
                    if token.text in (r"\begingroup", r"\endgroup"):
                        self._group("group", token.text == r"\begingroup")
                    return token
            except Runaway:
                self._files.charge(self.stream.pushed, token)
                if not self.stream.in_math:
                    self._files.warn(token, f"an argument of {token.text} is never closed")
                return token.saying(UNCLOSED)
        return None

    def _expand(self, token: Token) -> bool:
        name = token.text
        if name in self._macros and token.depth != _FROZEN:
            self._call(self._macros[name], token)
        elif name in self._actions:
            self._actions[name](token)
        elif self._is_conditional(name):
            if not self._test(name):
                self._skip_branch(token)
        elif (switch := re.fullmatch(r"\\(.+)(true|false)", name)) and (
            rf"\if{switch[1]}" in self._switches
        ):
            self._switches[rf"\if{switch[1]}"] = switch[2] == "true"
        else:
            return False
        return True

    def _call(self, macro: Macro, call: Token) -> None:
        if call.depth >= limits.NESTING:
            cause = f"{call.text} recurses, or macros nest over the limit of {limits.NESTING} deep"
            raise InputError(cause, file=call.file, line=call.line)
        tokens = macro.applied(self.stream, call)
        before = self.stream.pushed
        self.stream.push(tokens)
        self._files.charge(self.stream.pushed - before, call)
        if self.stream.pushed - before < _MAX_ONE_USE < self.stream.pushed:
            cause = f"{call.text} recurses or keeps growing: {OVER_THE_LIMIT}"
            raise InputError(cause, file=call.file, line=call.line)

    def _environment(self, token: Token) -> Token | None:
        name = self.stream.word()
        if macro := self._macros.get(f"{token.text[1:]} {name}"):
            self._call(macro, token)
            return None
        self._group(name, token.text == r"\begin")
        return token.saying(f"{token.text}{{{name}}}")

    def _group(self, kind: str, opens: bool) -> None:
        """Definitions end with their group. A stray closer ends none."""
        if opens:
            self._groups.append((kind, {}))
            return
        recent = [open_kind for open_kind, _ in self._groups[-(1 if kind == "{" else 20) :]]
        while kind in recent:
            for name, macro in self._groups.pop()[1].items():
                self._macros.pop(name, None)
                self._macros.update({name: macro} if macro else {})
            if recent.pop() == kind:
                break

    def _assign(self, name: str, macro: Macro, at: Token) -> None:
        if _KEPT.fullmatch(name):
            return
        is_global = self._global or at.text in (r"\gdef", r"\xdef")
        if self._scoped and self._groups and not is_global:
            self._groups[-1][1].setdefault(name, self._macros.get(name))
        self._macros[name] = macro
        self._global = False
        (self._from_packages.discard if at.file else self._from_packages.add)(name)

    def _define(self, token: Token) -> None:
        was_in_math, self.stream.in_math = self.stream.in_math, False
        try:
            macros = DEFINERS[token.text](self.stream)
        finally:
            self.stream.in_math = was_in_math
        for name, macro in macros.items():
            if token.text in (r"\edef", r"\xdef"):
                macro = Macro(self._inlined(macro.body, token), macro.parameters, macro.prefix)
            if token.text != r"\providecommand" or not self._is_defined(name):
                self._assign(name, macro, token)

    def _is_defined(self, name: str) -> bool:
        return name in self._macros and name not in self._from_packages

    def _inlined(self, body: tuple[Token, ...], at: Token) -> tuple[Token, ...]:
        result: list[Token] = []
        for token in body:
            macro = self._macros.get(token.text)
            result += macro.body if macro and not macro.parameters else [token]
        self._files.charge(len(result), at)
        return tuple(result)

    def _let(self, token: Token) -> None:
        name = self.stream.word()
        self.stream.accept("=")
        if source := self.stream.next_visible():
            copied = Macro((source._replace(depth=_FROZEN),))
            self._assign(name, self._macros.get(source.text, copied), token)

    def _new_switch(self, _: Token) -> None:
        self._switches[self.stream.word()] = False

    def _expand_after(self, _: Token) -> None:
        held = [self.stream.next()]
        while (token := self.stream.next()) and token.text == r"\expandafter":
            held.append(self.stream.next())
        if token and not (token.is_command and token.text not in DEFINERS and self._expand(token)):
            self.stream.push([token])
        self.stream.push([token for token in held if token])

    def _if_next(self, _: Token) -> None:
        wanted = self.stream.word().replace(r"\bgroup", "{")
        then, otherwise = self.stream.argument(), self.stream.argument()
        following = self.stream.next_visible()
        self.stream.push([following] if following else [])
        self.stream.push(then if following and following.text == wanted else otherwise)

    def _command_from_name(self, token: Token) -> None:
        letters = self._inlined(tuple(self.stream.until([r"\endcsname"])), token)
        self.stream.push([token.saying("\\" + text_of(letters))])

    def _is_conditional(self, name: str) -> bool:
        return name in self._switches or _CONDITIONALS.fullmatch(name) is not None

    def _test(self, name: str) -> bool:
        """Tests that depend on typesetting are taken as true."""
        if name == r"\ifdefined":
            return self._is_defined(self.stream.word())
        if name in (r"\ifx", r"\if"):
            return self._meaning(self.stream.next()) == self._meaning(self.stream.next())
        if name == r"\ifnum":
            return self._compare_numbers()
        known = {r"\ifmmode": self.stream.in_math, r"\iffalse": False}
        return known.get(name, self._switches.get(name, True))

    def _meaning(self, token: Token | None) -> str | None:
        if token is None or token.text in (r"\undefined", r"\@undefined"):
            return None
        if token.text in self._macros:
            return text_of(self._macros[token.text].body)
        return None if token.is_command else token.text

    def _compare_numbers(self) -> bool:
        text = ""
        while (token := self.stream.next()) and token.text in "0123456789<=>":
            text += token.text
        self.stream.push([token] if token else [])
        match = re.fullmatch(r"(\d{1,9})([<=>])(\d{1,9})", text)
        return match is None or _COMPARISONS[match[2]](int(match[1]), int(match[3]))

    def _skip_branch(self, start: Token) -> None:
        depth = 0
        while token := self.stream.run():
            if token.text in (r"\else", r"\fi") and depth == 0:
                return
            depth += self._is_conditional(token.text) - (token.text == r"\fi")
        self._files.warn(start, rf"{start.text} has no \fi, so nothing after it is checked")

    def _use_package(self, token: Token) -> None:
        self.stream.optional()
        for name in reversed(self.stream.word().split(",")):
            if path := self._files.own_package(name.strip()):
                self.stream.insert(self._files.tokens(path, tokenize, token))

    def _input(self, token: Token) -> None:
        first = self.stream.next_visible()
        if first and first.text == "{":
            parts = self.stream.until(["}"])
        else:
            parts = []
            while first and not (first.is_command or first.text.isspace()):
                parts.append(first)
                first = self.stream.next()
            self.stream.push([first] if first else [])
        if token.text in _IMPORTS:
            parts += [token.saying("/"), *self.stream.argument()]
        name = text_of(self._inlined(tuple(parts), token)).strip().strip('"')
        if path := self._files.find(name, token, TEX_SUFFIXES):
            self.stream.insert(self._files.tokens(path, tokenize, token))
