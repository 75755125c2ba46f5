"""The conditions of the next-generation method, each proved, refuted or undecided."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from epialg.algebra.decide import decide
from epialg.algebra.domain import Domain, relation
from epialg.algebra.evaluate import Undefined, evaluate, satisfies, sign_of
from epialg.algebra.formula import Formula
from epialg.algebra.sign import Sign
from epialg.algebra.signs import Signs
from epialg.algebra.text import to_text
from epialg.algebra.tidy import factored
from epialg.algebra.trees import is_negated
from epialg.analysis.network import Workings
from epialg.errors import TooLarge
from epialg.model.system import System

STATE = "the disease-free state is non-negative"
NOTHING = "infection does not appear from nothing"
NEW = "new infections are non-negative"
M_MATRIX = "V is a non-singular M-matrix"
STABLE = "the disease-free state is stable without disease"

_SECONDS = 3.0


@dataclass(frozen=True)
class Check:
    condition: str
    verdict: str
    reason: str = ""


@dataclass(frozen=True)
class Need:
    """Something that must be non-negative, or positive, for a condition to hold."""

    margin: sp.Expr
    compartment: sp.Symbol
    blame: Callable[[], str]
    strict: bool = False


class Checker:
    """A need that fails on only part of the domain narrows it; any other failure is an error."""

    def __init__(self, system: System, work: Workings, unknowns: Iterable[sp.Symbol]) -> None:
        self._system = system
        self._work = work
        self._unknowns = set(unknowns)
        self.domain: Domain = system.domain
        self.checks: list[Check] = []
        self.narrowed: list[tuple[Relational, str]] = []
        self.open: list[tuple[Formula, str, str]] = []  # to be tried at each point

    def run(self, condition: str, needs: Iterable[Need]) -> None:
        """Failures of a rate's sign are usually a missing bound, such as `p <= 1`. Failures of
        stability are usually a wrong sign, so they pass only if the file's values escape them."""
        findings = []
        try:
            for need in needs:
                known = self._work.signs.evident(need.margin)
                if not (known.positive or (known.nonnegative and not need.strict)):
                    findings += self._examine(condition, need, known)
        except TooLarge as reason:
            findings.append(("undecided", str(reason)))
        verdicts = {verdict for verdict, _ in findings}
        verdict = next((v for v in ("refuted", "undecided") if v in verdicts), "proved")
        reasons = dict.fromkeys(reason for _, reason in findings)
        self.checks.append(Check(condition, verdict, "; ".join(list(reasons)[:3])))

    def _examine(self, condition: str, need: Need, known: Sign) -> Iterator[tuple[str, str]]:
        operator = "<" if need.strict else "<="
        margin = self._work.formula(need.margin)
        domain = self.domain.with_positive(*self._unknowns)
        decision = decide(
            relation(0, operator, margin.result), domain, steps=margin.steps, timeout=_SECONDS
        )
        if decision.verdict == "proved":
            return
        at_values = holds(margin, operator, self._system.values)
        fault = f"the condition that {condition} fails: {need.blame()}"
        bound = None
        if decision.verdict == "refuted" and not margin.free_symbols & self._unknowns:
            with suppress(TooLarge):
                bound = _as_bound(margin.expand(), operator, Signs(self.domain))
        if bound is None and at_values is not False:
            self.open.append((margin, operator, fault))
            yield "undecided", f"the sign is not settled where {need.blame()}"
            return
        hopeless = not known.nonnegative and decide(
            relation(margin.result, "<=", 0), domain, steps=margin.steps, timeout=_SECONDS
        )
        hopeless = hopeless or need.margin == 0
        is_doubtful = condition == STABLE or need.strict
        if hopeless or at_values is False or (is_doubtful and not (at_values or known.nonnegative)):
            hint = "R0 has no meaning until this is mended. Check the term's sign."
            if bound is not None and not hopeless:
                hint += f'\nIf it is right, R0 needs "{to_text(bound)}" in assume.'
            raise self._system.source.error(fault, "equations", need.compartment.name, hint=hint)
        self.domain = self.domain.restricted(bound)
        self.narrowed.append((bound, fault))
        yield "refuted", f"unless {to_text(bound)}, {need.blame()}"


def holds(margin: Formula, operator: str, point: dict[sp.Symbol, sp.Rational]) -> bool | None:
    """Whether `0 operator margin` at the point; None if it lacks a value."""
    try:
        sign = sign_of(evaluate(margin, point))
    except Undefined:
        return None
    return None if sign is None else satisfies(-sign, operator)


def _as_bound(margin: sp.Expr, operator: str, signs: Signs) -> Relational:
    """`0 <= (1 - p)*sigma` as a modeller would assume it: `p <= 1`."""
    factors = [f for f in sp.Mul.make_args(factored(margin, signs)) if not signs.of(f).positive]
    if operator == "<=":
        factors = [f for f in factors if not signs.of(f).nonnegative]
    factors = [f.base if f.is_Pow and f.exp == -1 else f for f in factors]
    terms = sp.Add.make_args(sp.Mul(*factors))
    taken = sp.Add(*(-term for term in terms if is_negated(term)))
    return relation(taken, operator, sp.Add(*terms) + taken)
