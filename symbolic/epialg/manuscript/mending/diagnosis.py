"""For each wrong finding: its counterexample, its correction, and the cause that it shares."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import sympy as sp
from flint import arb, fmpq

from epialg.algebra.deadline import seconds_left, time_limit
from epialg.algebra.decide import decide, decide_equivalent
from epialg.algebra.domain import relation
from epialg.algebra.evaluate import as_float, evaluate, holds_at
from epialg.algebra.sampling import sample_points
from epialg.errors import EpialgError, Undecided
from epialg.manuscript.judging.attempts import Attempt
from epialg.manuscript.judging.claims import Claim, Finding
from epialg.manuscript.judging.inequalities import stated
from epialg.manuscript.judging.proof import domain_for
from epialg.manuscript.meaning.senses import Definition, Kind
from epialg.manuscript.mending.divisors import unstated_sign
from epialg.manuscript.mending.rewriting import Rewriter
from epialg.manuscript.mending.slips import Slip, SlipSearch, is_subject
from epialg.manuscript.report import HOLDS, WRONG, Entry, Mend
from epialg.manuscript.syntax.parser import Side
from epialg.manuscript.syntax.signs import INEQUALITIES
from epialg.manuscript.unclear import FAULTS

_TIED_TO_THE_MODEL = {Kind.R0, Kind.MATRIX, Kind.FLOWS, Kind.STARRED, Kind.MODEL_DEFINITION}
_TURNED = {
    "<": [r"\le", ">", r"\ge"],
    ">": [r"\ge", "<", r"\le"],
    r"\le": [r"\ge"],
    r"\ge": [r"\le"],
}
_MAX_READINGS = 3
_MAX_SUSPECTS = 8
_MAX_FILLED = 60


@dataclass(eq=False)
class _Case:
    finding: Finding
    entry: Entry
    claim: Claim
    attempt: Attempt
    suspects: list[Definition]
    own: Slip | None = None
    slips: list[Slip] = field(default_factory=list)  # in the suspects
    culprit: Definition | None = None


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
            cases.append(case := _Case(finding, entry, claim, finding.failures[0], suspects))
            with _best_effort(timeout):
                _show_counterexample(case)
            with _best_effort(timeout):
                _find_slips(case, trust)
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
            _correct(case, trust)
        entry.reason = ", ".join([entry.reason or "the sides differ", *attempt.notes])
        if case.finding.step_from:
            with _best_effort(timeout):
                entry.reason += _which_is_true(case)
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


def _named(definition: Definition, case: _Case) -> str:
    assert definition.link is not None
    return f"{definition.latex} ({definition.link.place_from(case.claim.link)})"


def _point(case: _Case) -> dict[sp.Symbol, sp.Rational]:
    assert case.finding.refutation is not None
    return dict(case.finding.refutation.counterexample or {})


def _is_true(case: _Case) -> bool:
    """Of an inequality, at its counterexample."""
    claim = stated(case.claim, case.attempt.valuation, list(case.attempt.sides), expand=True)
    return bool(holds_at(claim, _point(case)))


def _which_is_true(case: _Case) -> str:
    """The values of a step's own sides do not show that it is at odds with the one before."""
    truths = ("true", "false") if _is_true(case) else ("false", "true")
    return "; at the counterexample it is {}, and the other is {}".format(*truths)


def _shown(value: fmpq | arb) -> str:
    is_short = isinstance(value, fmpq) and value.height_bits() < 40
    return str(value) if is_short else f"{as_float(value):.12g}"


def _exact(value: fmpq | arb) -> sp.Rational:
    if not isinstance(value, fmpq):
        raise Undecided("the value is irrational")
    return sp.Rational(int(value.p), int(value.q))


def _show_counterexample(case: _Case) -> None:
    graph, setting, point = case.attempt.valuation.graph, case.claim.setting, _point(case)
    case.entry.counterexample = {str(symbol): str(value) for symbol, value in point.items()}
    pair = case.attempt.pairs[case.finding.entry]
    case.entry.values = [_shown(evaluate(graph.formula(side), point)) for side in pair]
    for state in case.attempt.valuation.states:
        for symbol, value in state.parameters.items():
            with suppress(EpialgError, KeyError):
                found = evaluate(graph.formula(value), point)
                case.entry.counterexample[str(symbol)] = _shown(found)
                point[symbol] = _exact(found)
    # Parameters that cancel or are fixed get values too, so that the point can be used as it is.
    others = [
        p for p in setting.supply.system.parameters if p not in point and p not in setting.values
    ]
    if len(others) <= _MAX_FILLED:
        point = next(sample_points(setting.domain, others, 1), {}) | point
        for symbol, value in setting.values.items():
            with suppress(EpialgError):
                point[symbol] = _exact(evaluate(value, point))
        if setting.domain.contains(point):
            case.entry.shown_parameters = list(case.entry.counterexample)
            case.entry.counterexample = {str(s): str(point[s]) for s in sorted(point, key=str)}


def _find_slips(case: _Case, trust: Counter[Side]) -> None:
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


def _blame(case: _Case, cases: list[_Case]) -> None:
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


def _correct(case: _Case, trust: Counter[Side]) -> None:
    claim, entry, own = case.claim, case.entry, case.own
    if own:
        entry.correction = claim.latex(
            **{"left" if own.side is claim.left else "right": own.edit.applied(own.side.side).latex}
        )
    elif claim.link.relation in INEQUALITIES:
        _correct_inequality(case)
    else:
        rewriter = Rewriter(case.attempt)
        is_left = _is_left_at_fault(case, trust)
        if rewriter.is_open(int(is_left)):
            entry.reason = "the sides differ, and the equilibrium has no closed form to put there"
            return
        if not entry.mend and (difference := rewriter.difference(1 - is_left)):
            entry.reason = ": ".join(filter(None, [entry.reason, difference]))
        entry.correction = claim.latex(
            **{"left" if is_left else "right": rewriter.side(1 - is_left)}
        )
        for index, value in claim.link.chain.indices.items():
            entry.correction += rf" \quad \text{{for }} {index} = {value}"


def _is_left_at_fault(case: _Case, trust: Counter[Side]) -> bool:
    claim = case.claim
    if case.attempt.expanded is not None or is_subject(claim.left):
        return case.attempt.expanded == 1
    if lead := trust[claim.right.side] - trust[claim.left.side]:
        return lead > 0
    return (
        claim.right.lone is not None
        and not claim.in_time
        and not claim.in_parameter
        and claim.right.lone.kind is not Kind.PARAMETER
        and Kind.MATRIX not in claim.left.kinds
    )


def _correct_inequality(case: _Case) -> None:
    claim, entry, attempt, previous = case.claim, case.entry, case.attempt, case.finding.step_from
    valuation, (left, right) = attempt.valuation, attempt.pairs[0]
    graph = valuation.graph
    before = (
        [valuation.settled(valuation.side(side)) for side in previous.sides] if previous else []
    )
    domain = domain_for(claim.setting, valuation, left, right, *before)
    point = _point(case)
    entry.reason = entry.reason or "it does not hold on the whole domain"
    for sign in _TURNED.get(claim.link.relation, []):
        seconds = seconds_left() / 3
        if previous:
            turned = relation(graph.expand(left), INEQUALITIES[sign], graph.expand(right))
            if holds_at(turned, point) == _is_true(case):
                continue
            holds = decide_equivalent(
                turned, stated(previous, valuation, before, True), domain, seconds
            )
        else:
            turned = relation(left, INEQUALITIES[sign], right)
            holds = decide(turned, domain, steps=graph.behind(left, right), timeout=seconds)
        if holds:
            entry.reason += f": the sign should be {sign}"
            entry.correction = claim.latex(sign=sign)
            return
    if previous:
        entry.correction = previous.latex()
        if proviso := unstated_sign(attempt, previous, before, domain):
            entry.reason += f", unless {proviso}"
            entry.correction = rf"{claim.latex()} \quad \text{{if }} {proviso}"
    else:
        entry.reason += ", nor does its opposite; '% epialg: given ...' limits it to a part"


def _group(cases: list[_Case]) -> None:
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
