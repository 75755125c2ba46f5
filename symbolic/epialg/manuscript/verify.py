"""Verifies a manuscript against a model."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

from epialg import limits
from epialg.algebra.deadline import time_limit
from epialg.analysis.core import Analysis
from epialg.errors import InputError, OutOfTime, Undecided
from epialg.manuscript.judging.claims import Finding
from epialg.manuscript.judging.judge import Judge
from epialg.manuscript.judging.other_models import (
    excuse_other_models,
    excuse_other_sign,
    excuse_other_split,
)
from epialg.manuscript.meaning.endemic import endemic_states
from epialg.manuscript.meaning.lowering import lower
from epialg.manuscript.meaning.scope import Scope
from epialg.manuscript.meaning.senses import Link
from epialg.manuscript.meaning.supply import Supply
from epialg.manuscript.meaning.valuation import Paper
from epialg.manuscript.mending.diagnosis import diagnose
from epialg.manuscript.outline import Item, Outline
from epialg.manuscript.reading.document import is_tex, read_pieces
from epialg.manuscript.reading.files import Files
from epialg.manuscript.reading.pieces import Comment, Piece
from epialg.manuscript.report import CONDITION, DEFINITION, HOLDS, UNCHECKED, WRONG, Entry, Report
from epialg.manuscript.steering import Directive, Steering, directive_in, with_html_comments
from epialg.manuscript.syntax.chains import Chain, chains_of, numbered_names, placed
from epialg.manuscript.syntax.vocabulary import Vocabulary
from epialg.manuscript.unclear import FAULTS, Unclear
from epialg.model.reader import read_system

FAULT = "epialg itself failed on it"
Progress = Callable[[int, int], None]  # how many statements are done, and how many there are

_WORST_FIRST = (WRONG, UNCHECKED, CONDITION, HOLDS, DEFINITION)


def verify(
    paper: str | Path,
    analysis: Analysis,
    *,
    let: Sequence[str] = (),
    small: str | None = None,
    timeout: float = limits.SECONDS,
    progress: Progress | None = None,
) -> Report:
    files = Files(Path(paper))
    flags = [Directive("let", text) for text in let] + [Directive("small", small or "")] * bool(
        small
    )
    entries: list[Entry] = []
    for pieces, model in _parts(read_pieces(files), analysis):
        part = _Part(pieces, model, flags if model is analysis else [], timeout)
        entries += part.entries(progress)
    if not entries:
        hint = "\n".join([*files.warnings, "Only displayed equations are checked."])
        raise InputError("the file has no displayed mathematics", file=paper, hint=hint)
    lines = cache(lambda file: files.texts[file].split("\n"))
    in_tex = cache(lambda file: is_tex(Path(file), files.texts[file]))
    for entry in entries:
        entry.source = lines(entry.file)[entry.line - 1]
        if not in_tex(entry.file):
            entry.reason = with_html_comments(entry.reason)
            entry.note = entry.note and with_html_comments(entry.note)
    return Report(entries, files.warnings)


def _parts(pieces: list[Piece], analysis: Analysis) -> Iterator[tuple[list[Piece], Analysis]]:
    """A `model` comment starts afresh, with the model file that it names."""
    start = 0
    for index, piece in enumerate(pieces):
        if (
            isinstance(piece, Comment)
            and (directive := directive_in(piece.token)).command == "model"
        ):
            yield pieces[start:index], analysis
            path = Path(piece.token.file).parent / directive.text
            if path.suffix != ".toml" or not path.is_file():
                raise directive.error(f"there is no model file {path}")
            start, analysis = index + 1, Analysis(read_system(path))
    yield pieces[start:], analysis


class _Part:
    def __init__(
        self, pieces: list[Piece], analysis: Analysis, flags: list[Directive], timeout: float
    ) -> None:
        self._timeout = timeout
        self._system = analysis.system
        supply = Supply(analysis)
        vocabulary = Vocabulary(supply.symbols)
        items = Outline(pieces, vocabulary, Steering(flags)).items
        self._chains = {item: self._parsed(item, vocabulary) for item in items}
        vocabulary.numbered = numbered_names(c for found in self._chains.values() for c in found)
        if vocabulary.numbered:
            self._chains = {item: self._parsed(item, vocabulary) for item in items}
        pairs = [(item, chain) for item, chains in self._chains.items() for chain in chains]
        self._scope = Scope(supply, vocabulary, pairs)
        self._displayed = [item for item in items if not item.is_inline]
        paper = Paper(supply, self._scope, lower, cache(partial(endemic_states, supply)))
        self._judge = Judge(paper, self._displayed)

    def _parsed(self, item: Item, vocabulary: Vocabulary) -> list[Chain]:
        reason = Unclear("it is not read")
        try:
            if not item.skipped_by:
                with time_limit(self._timeout):
                    return chains_of(item.statement, vocabulary)
        except OutOfTime:
            reason = Unclear(f"it could not be read within {self._timeout:g} s")
        except InputError:
            if not item.is_inline:
                raise
        return [Chain(item.statement, [reason] * len(item.statement.sides), {})]

    def entries(self, progress: Progress | None) -> list[Entry]:
        judged: list[tuple[Link, Finding]] = []
        for count, item in enumerate(self._displayed):
            if progress:
                progress(count, len(self._displayed))
            for index in range(max(1, len(item.statement.cuts))):
                links = [Link(item, chain, index) for chain in self._chains[item]]
                judged.append((links[0], _merged(links, list(map(self._finding, links)))))
        excuse_other_models(judged, self._scope, self._system)
        excuse_other_split(judged)
        excuse_other_sign(judged)
        entries = [(finding, _entry(link, finding)) for link, finding in judged]
        diagnose(entries, self._timeout)
        return [entry for _, entry in entries]

    def _finding(self, link: Link) -> Finding:
        item = link.item
        try:
            with time_limit(self._timeout):
                self._judge.settings.at(item)  # a bad steering comment is an error anywhere
                if skip := item.skipped_by:
                    return Finding(UNCHECKED, "skipped" + f": {skip.text}" * bool(skip.text))
                return self._judge.judge(link) if item.statement.cuts else _no_relation(link)
        except OutOfTime:
            return Finding(
                UNCHECKED, f"no verdict within {self._timeout:g} s; --timeout allows more"
            )
        except Undecided as reason:
            return Finding(UNCHECKED, str(reason))
        except RecursionError:
            return Finding(UNCHECKED, "it is nested too deeply to check")
        except FAULTS as error:
            return Finding(UNCHECKED, f"{FAULT} ({type(error).__name__}); please report it")
        except InputError as error:
            start = item.statement.start_of(link.index)
            raise placed(error, start.file, start.line) from None


def _no_relation(link: Link) -> Finding:
    (side,) = link.chain.sides
    is_broken = isinstance(side, Unclear) and "unbalanced" in str(side)
    return Finding(UNCHECKED, str(side) if is_broken else "it is no equation or inequality")


def _merged(links: list[Link], findings: list[Finding]) -> Finding:
    """One verdict for all the values of an index."""
    link, finding = min(
        zip(links, findings, strict=True), key=lambda pair: _WORST_FIRST.index(pair[1].verdict)
    )
    if not link.chain.indices:
        return finding
    values = ", ".join(f"{index} = {value}" for index, value in link.chain.indices.items())
    if finding.verdict in (HOLDS, DEFINITION):
        finding.reason += f", for each {' and '.join(link.chain.indices)}"
    elif (
        finding.verdict == WRONG
        and link.chain.is_guess
        and any(f.verdict == HOLDS for f in findings)
    ):
        return Finding(UNCHECKED, f"it fails for {values}, which may not be meant; give the range")
    else:
        finding.reason = ", ".join(filter(None, [finding.reason or "it fails", f"for {values}"]))
    return finding


def _entry(link: Link, finding: Finding) -> Entry:
    statement, claim = link.item.statement, finding.claim
    start = statement.start_of(link.index)
    label = statement.label_of(link.index)
    used = [*(claim.uses if claim else []), *(finding.step_from.uses if finding.step_from else [])]
    uses = list(dict.fromkeys(definition.link.reference for definition in used if definition.link))
    latex = claim.latex() if claim else statement.latex
    entry = Entry(start.file, start.line, label, finding.verdict, finding.reason, latex, uses)
    entry.note, entry.skipped = finding.note, link.item.skipped_by is not None
    return entry
