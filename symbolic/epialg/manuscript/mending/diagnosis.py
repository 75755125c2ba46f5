"""For each wrong finding: where the fault lies, and which others share its cause."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from epialg.algebra.deadline import time_limit
from epialg.errors import EpialgError
from epialg.manuscript.judging.claims import Finding
from epialg.manuscript.meaning.senses import Definition, Kind
from epialg.manuscript.mending.case import Case
from epialg.manuscript.mending.corrections import correct
from epialg.manuscript.mending.counterexamples import (
    refute_as_mended,
    show_counterexample,
    which_is_true,
)
from epialg.manuscript.mending.rewriting import Rewriter
from epialg.manuscript.mending.slips import Slip, SlipSearch
from epialg.manuscript.report import HOLDS, WRONG, Entry, Mend
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.syntax.signs import INEQUALITIES
from epialg.manuscript.unclear import FAULTS

_TIED_TO_THE_MODEL = {Kind.R0, Kind.MATRIX, Kind.FLOWS, Kind.STARRED, Kind.MODEL_DEFINITION}
_MAX_READINGS = 3
_MAX_SUSPECTS = 8


@contextmanager
def _best_effort(seconds: float) -> Iterator[None]:
    """The verdict stands, whether or not we find the words for it."""
    with suppress(EpialgError, RecursionError, *FAULTS), time_limit(seconds):
        yield


def diagnose(judged: list[tuple[Finding, Entry]], timeout: float) -> None:
    confirmed = {
        definition
        for finding, _ in judged
        if finding.verdict == HOLDS
        and (claim := finding.claim)
        and claim.link.relation not in INEQUALITIES
        if claim.in_time or claim.kinds & _TIED_TO_THE_MODEL
        for definition in claim.uses
    }
    trust = _trust([finding for finding, _ in judged])
    cases = []
    for finding, entry in judged:
        if finding.verdict == WRONG and (claim := finding.claim):
            suspects = [d for d in claim.uses if d.link and not d.block and d not in confirmed]
            cases.append(case := Case(finding, entry, claim, finding.failures[0], suspects))
            with _best_effort(timeout):
                show_counterexample(case)
            with _best_effort(timeout):
                _find_slips(case, trust)
            with _best_effort(timeout):
                refute_as_mended(case)
    for case in cases:
        entry, attempt = case.entry, case.attempt
        where = attempt.place(case.finding.entry)
        more = f" and {len(attempt.differing) - 1} more" * (len(attempt.differing) > 1)
        entry.reason = case.finding.reason or (
            f"the sides differ in {where}{more}" if where else ""
        )
        with _best_effort(timeout):
            _blame(case, cases)
        with _best_effort(timeout):
            correct(case, trust)
        entry.reason = ", ".join([entry.reason or "the sides differ", *attempt.notes])
        if case.finding.step_from:
            with _best_effort(timeout):
                entry.reason += which_is_true(case)
        elif case.suspects and not (case.own or entry.mend):
            names = ", ".join(_named(suspect, case) for suspect in case.suspects[-_MAX_SUSPECTS:])
            entry.reason += f"; the fault may lie in {names}, which nothing else confirms"
    _group(cases)


def _trust(findings: list[Finding]) -> Counter[Side]:
    """In a chain, the link on a side's other hand tells for it or against it."""
    trust: Counter[Side] = Counter()
    for finding in findings:
        if (claim := finding.claim) and claim.link.relation not in INEQUALITIES:
            for bound in claim.sides:
                trust[bound.side] += {HOLDS: 1, WRONG: -1}.get(finding.verdict, 0)
    return trust


def _named(definition: Definition, case: Case) -> str:
    assert definition.link is not None
    return f"{definition.latex} ({definition.link.place_from(case.claim.link)})"


def _find_slips(case: Case, trust: Counter[Side]) -> None:
    previous = case.finding.step_from
    if case.claim.link.relation in INEQUALITIES and not previous:
        return
    for attempt in case.finding.failures[:_MAX_READINGS]:
        search = SlipSearch(attempt, previous)
        case.own = search.in_claim(trust)
        suspects = [] if previous else case.suspects[-_MAX_SUSPECTS:]
        case.slips = [slip for suspect in suspects if (slip := search.in_definition(suspect))]
        if case.own or case.slips:
            case.attempt = attempt
            return


def _mend(definition: Definition, correction: str) -> Mend:
    assert definition.link is not None
    start = definition.link.item.statement.start_of(definition.link.index)
    return Mend(start.file, start.line, definition.link.label, correction)


def _blame(case: Case, cases: list[Case]) -> None:
    """A definition is at fault if mending it mends more than the claim's own slip would."""

    def support(slip: Slip) -> int:
        return sum(
            any(s.definition is slip.definition and s.edit.what == slip.edit.what for s in c.slips)
            for c in cases
        )

    entry = case.entry
    slip = min(case.slips, key=lambda slip: (-support(slip), slip.edit.cost), default=None)
    if slip and case.own and support(slip) == 1 and case.own.edit.cost <= slip.edit.cost:
        slip = None
    if slip is None and not case.own:
        known = (s for c in cases for s in c.slips if s.definition in case.suspects)
        slip = next((s for s in known if SlipSearch(case.attempt).is_mended_by(s)), None)
    if slip and (definition := slip.definition) and definition.link:
        sides = [
            slip.edit.applied(s.side).latex if s is slip.side else s.side.latex
            for s in definition.sides
        ]
        case.culprit, case.own = definition, None
        entry.mend = _mend(definition, " = ".join([definition.head, *sides][-2:]))
        entry.reason = f"in the definition of {_named(definition, case)}, {slip.edit.what}"
    elif case.own:
        entry.reason = ": ".join(filter(None, [entry.reason, case.own.edit.what]))
    elif case.claim.link.relation not in INEQUALITIES:
        rewriter = Rewriter(case.attempt)
        found = [
            (d, latex) for d in case.suspects[-_MAX_SUSPECTS:] if (latex := rewriter.definition(d))
        ]
        if len(found) == 1:
            case.culprit, latex = found[0]
            entry.mend = _mend(case.culprit, f"{case.culprit.head} = {latex}")
            entry.reason = f"it holds if the definition of {_named(case.culprit, case)} is mended"


def _group(cases: list[Case]) -> None:
    causes: dict[object, int] = {}
    for case in cases:
        claim = case.claim
        # A slip in the middle of a chain breaks the links on both sides of it.
        keys = [
            case.culprit,
            (claim.left.side.latex, claim.right.side.latex.replace(" ", "")),
            claim.left.side,
            claim.right.side,
        ]
        keys = [key for key in keys if key is not None]
        case.entry.cause = next(
            (causes[key] for key in keys if key in causes), len({*causes.values()}) + 1
        )
        causes.update(dict.fromkeys(keys, case.entry.cause))
