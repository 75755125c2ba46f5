"""The commands that define macros, each read from the stream into names and their meanings."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from epialg.manuscript.reading.stream import Runaway, Stream
from epialg.manuscript.reading.tokens import Token, characters, text_of, tokenize


@dataclass(frozen=True)
class Parameter:
    """Undelimited, unless it ends at `delimiter` or is optional, with a `default`."""

    delimiter: tuple[str, ...] = ()
    default: tuple[Token, ...] | None = None


@dataclass(frozen=True)
class Macro:
    body: tuple[Token, ...]
    parameters: tuple[Parameter, ...] = ()
    prefix: tuple[str, ...] = ()
    starred: bool = False  # takes a star and a size, which change only its looks

    def applied(self, stream: Stream, call: Token) -> list[Token]:
        """The body with arguments from the stream, placed where the macro was called."""
        if self.starred:
            stream.accept("*")
            stream.optional()
        for text in self.prefix:
            stream.accept(text)
        arguments = [_argument(stream, parameter) for parameter in self.parameters]
        result: list[Token] = []
        body = iter(self.body)
        for token in body:
            if token.text == "#":
                token = next(body, token)
                if token.text in "123456789"[: len(arguments)]:
                    result += arguments[int(token.text) - 1]
                    continue
            depth = token.depth if token.depth < 0 else call.depth + 1
            result.append(Token(token.text, call.file, call.line, depth))
        return result


def _argument(stream: Stream, parameter: Parameter) -> list[Token]:
    if parameter.default is not None:
        given = stream.optional()
        return list(parameter.default) if given is None else given
    return stream.until(list(parameter.delimiter)) if parameter.delimiter else stream.argument()


def _body(stream: Stream) -> tuple[Token, ...]:
    return tuple(char for token in stream.argument() for char in characters(token))


def _name(stream: Stream) -> str:
    stream.accept("*")
    return stream.word()


def _counted_parameters(stream: Stream) -> tuple[Parameter, ...]:
    count = text_of(stream.optional() or []).strip()
    parameters = [Parameter()] * (int(count) if re.fullmatch("[0-9]", count) else 0)
    if parameters and (default := stream.optional()) is not None:
        parameters[0] = Parameter(default=tuple(default))
    return tuple(parameters)


def _command(stream: Stream) -> dict[str, Macro]:
    name, parameters = _name(stream), _counted_parameters(stream)
    return {name: Macro(_body(stream), parameters)}


def _environment(stream: Stream) -> dict[str, Macro]:
    name, parameters = _name(stream), _counted_parameters(stream)
    return {f"begin {name}": Macro(_body(stream), parameters), f"end {name}": Macro(_body(stream))}


def _def(stream: Stream) -> dict[str, Macro]:
    name = stream.word()
    pattern: list[list[str]] = [[]]
    while (token := stream.next()) and token.text != "{":
        if token.text == "#":
            stream.next()
            pattern.append([])
        elif pattern != [[]] or not token.text.isspace():
            pattern[-1].append(token.text)
    if token is None:
        raise Runaway
    stream.push([token])
    parameters = tuple(Parameter(tuple(delimiter)) for delimiter in pattern[1:])
    return {name: Macro(_body(stream), parameters, tuple(pattern[0]))}


def _document_command(stream: Stream) -> dict[str, Macro]:
    name, kinds = stream.word(), "".join(stream.word().split())
    body = _body(stream)
    if not re.fullmatch(r"(\+?m|O\{[^{}]*\})*", kinds):
        return {}
    parameters = [
        Parameter(default=None if default is None else tuple(tokenize(default)))
        for default in (match.group(1) for match in re.finditer(r"O\{(.*?)\}|m", kinds))
    ]
    return {name: Macro(body, tuple(parameters))}


def _operator(stream: Stream) -> dict[str, Macro]:
    name = _name(stream)
    return {name: Macro((*tokenize(r"\operatorname{"), *_body(stream), Token("}")))}


def _paired_delimiter(stream: Stream) -> dict[str, Macro]:
    name = _name(stream)
    body = (*_body(stream), Token("#"), Token("1"), *_body(stream))
    return {name: Macro(body, (Parameter(),), starred=True)}


DEFINERS: dict[str, Callable[[Stream], dict[str, Macro]]] = {
    **dict.fromkeys((r"\newcommand", r"\renewcommand", r"\providecommand"), _command),
    **dict.fromkeys((r"\DeclareRobustCommand", r"\newrobustcmd"), _command),
    **dict.fromkeys((r"\def", r"\gdef", r"\edef", r"\xdef"), _def),
    **dict.fromkeys((r"\newenvironment", r"\renewenvironment"), _environment),
    **dict.fromkeys((r"\NewDocumentCommand", r"\RenewDocumentCommand"), _document_command),
    r"\DeclareDocumentCommand": _document_command,
    r"\DeclareMathOperator": _operator,
    r"\DeclarePairedDelimiter": _paired_delimiter,
}

# What common packages define. The author's own definitions replace these.
PACKAGE_MACROS = r"""
\def\@order#1{\ifx1#1\else^{#1}\fi}
\def\@derivative#1#2#3#4{\frac{#1\@order{#2}#3}{#1#4\@order{#2}}}
\def\@dv#1#2#3{\@ifnextchar\bgroup{\@derivative{#1}{#2}{#3}}{\@derivative{#1}{#2}{}{#3}}}
\newcommand\dv[2][1]{\@dv{\mathrm{d}}{#1}{#2}}\let\odv\dv\let\diff\dv
\newcommand\pdv[2][1]{\@dv\partial{#1}{#2}}\let\diffp\pdv
\def\matrix#1{\begin{matrix}#1\end{matrix}}\def\pmatrix#1{\begin{pmatrix}#1\end{pmatrix}}
\def\cases#1{\begin{cases}#1\end{cases}}\def\eqalign#1{\begin{aligned}#1\end{aligned}}
\let\mqty\matrix\let\pmqty\pmatrix\let\bmqty\pmatrix\let\displaylines\eqalign
\def\dd{\mathrm{d}}\def\abs#1{\left|#1\right|}\def\qty{}\def\num#1{#1}
\def\tr{\operatorname{tr}}\def\Tr{\tr}\def\diag{\operatorname{diag}}
\def\ensuremath#1{\ifmmode#1\else$#1$\fi}\def\xspace{}\def\protect{}\def\relax{}
\newcommand\deleted[2][]{}\newcommand\added[2][]{#2}\newcommand\replaced[3][]{#2}
\def\texorpdfstring#1#2{#1}\def\mathchoice#1#2#3#4{#1}
"""
