"""Kernels without free parameters: their checks, transforms and growth rates as floats."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from epialg.analysis.renewal import closed, logspace
from epialg.analysis.renewal.passage import Passage
from epialg.analysis.renewal.quadrature import SAMPLE_AGES
from epialg.analysis.renewal.shapes import AGE, GammaDensity
from epialg.errors import EpialgError, InputError, Undecided

_GAPS = (0.5, 1e-1, 1e-3, 1e-5, 1e-7, 1e-9)
_NUDGE = 1e-9
_HALVINGS = 8
_ROUNDING = 1e-12


class NoGrowthRate(EpialgError):
    """The Euler-Lotka equation has no root: incidence does not settle to a pure exponential."""


def check_sign(expr: sp.Expr, what: str, *, zero: bool = True) -> None:
    """Raise InputError if the expression is negative, or not real, at one of the sample ages."""
    breaks = np.array(logspace.breaks(expr))
    ages = np.sort(np.r_[SAMPLE_AGES, breaks * (1 - _NUDGE), breaks * (1 + _NUDGE)])
    sign, log = logspace.signed(expr, ages)
    if (undefined := np.isnan(sign + log)).any():
        raise InputError(f"{what} is not a real number at age {_telling(ages[undefined])}")
    if not zero and (vanishing := (sign == 0)).any():
        raise InputError(f"{what} is zero at age {_telling(ages[vanishing])}")
    negative = np.flatnonzero((sign < 0) & (log > -np.inf))
    if not len(negative):
        return
    # Terms that cancel leave rounding errors of either sign, so suspects get more digits.
    middle = np.abs(np.log(ages[negative]))
    for k in (
        negative[middle.argmin()],
        negative[log[negative].argmax()],
        negative[len(negative) // 2],
    ):
        value = expr.xreplace({AGE: sp.Float(ages[k], 400)})
        if not value.is_Number or (
            value < 0 and abs(sp.log(-value) - log[k]) < 1e-3 * (1 + abs(log[k]))
        ):
            raise InputError(f"{what} is negative at age {ages[k]:.4g}")


def _telling(ages: np.ndarray) -> str:
    return f"{ages[np.abs(np.log(ages)).argmin()]:.4g}"


def check_kernel(expr: sp.Expr) -> None:
    for density in expr.atoms(GammaDensity):
        if not all(number.is_positive for number in density.args[1:]):
            raise InputError("a gamma kernel needs a positive mean and shape")
    for passage in expr.atoms(Passage):
        passage.check()
    if not _nonnegative_parts(expr):
        check_sign(expr, "the kernel")
    if log_transform(expr)(0) == math.inf:
        raise InputError("the kernel does not integrate: its area over all ages is infinite")


def decay(expr: sp.Expr) -> float:
    """The transform converges at rates above minus this, and diverges below."""
    known = closed.terms(expr)
    if known is None:
        return logspace.decay(expr)
    rates = (
        term.core.decay() + term.rate if isinstance(term.core, Passage) else term.pole[1]
        for term in known
    )
    return min(map(float, rates), default=math.inf)


def log_transform(expr: sp.Expr) -> Callable[[float], float]:
    """The logarithm of the Laplace transform, as a function of the rate."""
    formula = closed.transform(expr)
    if formula is not None:
        edge = -decay(expr)

        def from_formula(rate: float) -> float:
            if rate <= edge:
                return math.inf
            value = formula.xreplace({closed.RATE: sp.Float(rate, 30)}).evalf(30)
            return -math.inf if value.is_zero else float(sp.log(value))

        return from_formula
    # One by one where that is safe: a narrow peak is then not lost beside a broad one, and
    # mixtures that differ in their weights share the work.
    parts = _nonnegative_parts(expr) or [(sp.S.One, expr)]
    pieces = [(float(sp.log(weight)), logspace.transform(rest)) for weight, rest in parts]
    return lambda rate: float(np.logaddexp.reduce([log + part.log(rate) for log, part in pieces]))


def _nonnegative_parts(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The addends as (weight, function of the age), if none is negative."""
    parts = [addend.as_independent(AGE, as_Add=False) for addend in closed.addends(expr)]
    return parts if all(weight.is_positive and _nonnegative(rest) for weight, rest in parts) else []


@lru_cache(maxsize=256)
def _nonnegative(expr: sp.Expr) -> bool:
    if isinstance(expr, GammaDensity | Passage):
        return True
    try:
        check_sign(expr, "a term")
    except InputError:
        return False
    return True


def growth_rate(expr: sp.Expr) -> float:
    """The root of the Euler-Lotka equation; there is at most one, as the transform falls."""
    log = log_transform(expr)
    at_zero = log(0)
    if at_zero == -math.inf:
        raise NoGrowthRate("there is no growth rate: the kernel is zero, so nobody is infected")
    if at_zero == 0:
        return 0.0
    tail = math.inf if at_zero > 0 else decay(expr)
    if tail <= 0 and at_zero > -_ROUNDING:  # R is 1, as for any density
        return 0.0
    near, step = 0.0, math.copysign(1 / 64, at_zero)
    while abs(step) < tail / 2:
        if log(step) * at_zero <= 0:
            return _root(log, near, step)
        near, step = step, 8 * step
    if tail == math.inf:
        raise Undecided("the growth rate is beyond the range of floating-point numbers")
    return _root_near_tail(log, near, tail)


def _root_near_tail(log: Callable[[float], float], near: float, tail: float) -> float:
    if tail <= 0:
        raise NoGrowthRate(
            "there is no growth rate: R is below 1 and the kernel's tail is heavier than any "
            "exponential, so incidence falls more slowly than exponentially"
        )
    areas = []
    for gap in _GAPS:
        rate = -tail * (1 - gap)
        try:
            value = log(rate)
        except Undecided as doubt:
            return _root_short_of(log, near, rate, doubt)
        if value >= 0:
            return _root(log, near, rate)
        near = rate
        areas.append(math.exp(value))
    # Whether the integral stays finite at the bound shows in its last two increases.
    earlier, last = np.diff(areas[-3:])
    if last > 0.99 * earlier and last > 1e-6 * areas[-1]:
        return near
    if (last < earlier / 3 or last < 1e-9 * areas[-1]) and areas[-1] + 2 * last < 1 - 1e-8:
        raise NoGrowthRate(
            f"there is no growth rate: the kernel's tail allows none below {-tail:.6g}, "
            f"and there the Euler-Lotka integral is only {areas[-1]:.3g}, not 1"
        )
    raise Undecided(f"a growth rate, if there is one, is at the bound {-tail:.8g} set by the tail")


def _root_short_of(
    log: Callable[[float], float], near: float, far: float, doubt: Undecided
) -> float:
    """The transform is in doubt at `far`, where late ages count; the root may be nearer."""
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        try:
            if log(middle) >= 0:
                return _root(log, near, middle)
            near = middle
        except Undecided:
            far = middle
    raise doubt


def _root(log: Callable[[float], float], a: float, b: float) -> float:
    # The arc tangent keeps an overflow at the far end of the bracket finite.
    return float(
        brentq(lambda rate: math.atan(log(rate)), a, b, xtol=1e-300, rtol=1e-13, maxiter=1000)
    )
