"""An expression in the age of infection, evaluated as signs and logarithms of arrays."""

import math
from functools import lru_cache, reduce
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp
from scipy.optimize import brentq
from scipy.special import xlogy

from epialg.analysis.renewal.passage import Passage
from epialg.analysis.renewal.quadrature import SAMPLE_AGES, RunningIntegral, Transform
from epialg.analysis.renewal.shapes import AGE, GammaDensity
from epialg.errors import InputError

_BOUNDED = {sp.sin: np.sin, sp.cos: np.cos, sp.tanh: np.tanh, sp.atan: np.arctan}
_NAN = (math.nan, math.nan)
_KINKED = (sp.Heaviside, sp.Abs, sp.sign, sp.Max, sp.Min)


class Signed(NamedTuple):
    """sign * exp(log); NaN where the expression is not real."""

    sign: np.ndarray
    log: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Signed":
        return cls(np.sign(values), np.log(np.abs(values)))

    @property
    def values(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.sign * np.exp(self.log)


def signed(expr: sp.Expr, ages: np.ndarray) -> Signed:
    with np.errstate(all="ignore"):
        return _signed(unkinked(expr), ages)


@lru_cache(maxsize=64)
def transform(expr: sp.Expr) -> Transform:
    horizon = min((_running(part).horizon for part in expr.atoms(sp.Integral)), default=math.inf)
    return Transform(lambda ages: signed(expr, ages).log, breaks(expr), horizon)


@lru_cache(maxsize=256)
def decay(expr: sp.Expr) -> float:
    """The exponential rate of the tail: 0 for a heavier tail, infinite for a lighter one."""
    ages = np.array([1e75, 1e150])
    far, farther = -signed(expr, ages).log / ages
    if farther == math.inf or 0 < 2 * far < farther:
        return math.inf
    return 0.0 if abs(farther) < abs(far) / 2 else float(farther)


def breaks(expr: sp.Expr) -> list[float]:
    """The ages at which a piecewise expression changes its formula."""
    found = []
    hazards = [_hazard(part) for part in expr.atoms(sp.Integral)]
    conditions = set().union(*(unkinked(part).atoms(sp.Rel) for part in [expr, *hazards]))
    for gap in (condition.lhs - condition.rhs for condition in conditions):
        if gap.free_symbols != {AGE}:
            continue
        signs = signed(gap, SAMPLE_AGES).sign
        for k in np.flatnonzero((signs[:-1] != signs[1:]) & np.isfinite(signs[1:] + signs[:-1])):
            found.append(brentq(_value, *SAMPLE_AGES[k : k + 2], args=(gap,), xtol=1e-300))
            if len(found) % 50 == 0:  # a periodic condition; the quadrature finds the rest
                break
    return found


def _value(age: float, expr: sp.Expr) -> float:
    return float(signed(expr, np.array([age])).values[0])


@lru_cache(maxsize=256)
def unkinked(expr: sp.Expr) -> sp.Expr:
    """With Heaviside, Abs, sign, Max and Min written as Piecewise."""

    def as_cases(part: sp.Expr) -> sp.Expr:
        if isinstance(part, sp.Abs):
            return sp.Piecewise((part.args[0], part.args[0] >= 0), (-part.args[0], True))
        return part.rewrite(sp.Piecewise)

    return expr.replace(lambda part: isinstance(part, _KINKED), as_cases)


def _hazard(integral: sp.Integral) -> sp.Expr:
    (variable, *limits), *others = integral.limits
    if others or limits != [0, AGE] or integral.function.has(AGE):
        raise InputError("an integral inside a kernel must be of a hazard, from 0 to the age")
    return integral.function.xreplace({variable: AGE})


@lru_cache(maxsize=64)
def _running(integral: sp.Integral) -> RunningIntegral:
    hazard = _hazard(integral)
    return RunningIntegral(lambda ages: signed(hazard, ages).log, breaks(hazard))


def _signed(expr: sp.Expr, ages: np.ndarray) -> Signed:
    ones = np.ones(ages.shape)
    if expr == AGE:
        return Signed.of(ages)
    if not expr.has(AGE):
        return Signed(*(part * ones for part in _constant(expr.evalf(20))))
    if isinstance(expr, GammaDensity):
        shape, rate = map(float, expr.args[1:])
        scaled = rate * ages
        return Signed(ones, xlogy(shape - 1, scaled) - scaled + math.log(rate) - math.lgamma(shape))
    if isinstance(expr, Passage):
        return Signed(ones, expr.log_values(ages))
    if isinstance(expr, sp.Integral):
        return Signed.of(_running(expr)(ages))
    if isinstance(expr, sp.Piecewise):
        cases = [_holds(condition, ages) for _, condition in expr.args]
        signs, logs = zip(*(_signed(piece, ages) for piece, _ in expr.args), strict=True)
        return Signed(np.select(cases, signs, np.nan), np.select(cases, logs, np.nan))
    return _combined(expr, [_signed(part, ages) for part in expr.args])


def _constant(number: sp.Expr) -> tuple[float, float]:
    if not number.is_Number:
        return _NAN
    return _sign_and_log(mpmath.mpf(number if number.is_Float else float(number)))


def _combined(expr: sp.Expr, parts: list[Signed]) -> Signed:
    if expr.is_Add:
        return reduce(_sum, parts)
    if expr.is_Mul:
        sign = np.prod([part.sign for part in parts], axis=0)
        return Signed(sign, np.where(sign == 0, -np.inf, sum(part.log for part in parts)))
    if expr.is_Pow:
        base, exponent = parts[0], float(expr.exp) if expr.exp.is_number else parts[1].values
        return Signed(np.where(base.sign == 0, 1, base.sign) ** exponent, base.log * exponent)
    if isinstance(expr, sp.exp):
        return Signed(np.ones_like(parts[0].log), parts[0].values)
    if isinstance(expr, sp.log):
        return Signed.of(np.where(parts[0].sign < 0, np.nan, parts[0].log))
    if expr.func in _BOUNDED:
        return Signed.of(_BOUNDED[expr.func](parts[0].values))
    return _special(expr, parts)


def _sum(a: Signed, b: Signed) -> Signed:
    high, gap = np.maximum(a.log, b.log), -np.abs(a.log - b.log)
    change = np.where(a.sign * b.sign < 0, np.log(-np.expm1(gap)), np.log1p(np.exp(gap)))
    sign = np.where(a.log >= b.log, a.sign, b.sign)
    return Signed(sign, np.where(np.isinf(high), high, high + change))


def _special(expr: sp.Expr, parts: list[Signed]) -> Signed:
    """Any other function, through mpmath, whose numbers neither overflow nor underflow."""
    names = sp.symbols(f"x:{len(parts)}")
    function = sp.lambdify(names, expr.func(*names), "mpmath")

    def at(*arguments: float) -> tuple[float, float]:
        try:
            return _sign_and_log(mpmath.mpmathify(function(*map(mpmath.mpf, arguments))))
        except (ArithmeticError, ValueError):
            return _NAN

    return Signed(*np.vectorize(at, otypes=[float, float])(*(part.values for part in parts)))


def _sign_and_log(number: mpmath.mpf) -> tuple[float, float]:
    if number.imag:
        return _NAN
    return float(mpmath.sign(number.real)), float(mpmath.log(abs(number)))


def _holds(condition: sp.Basic, ages: np.ndarray) -> np.ndarray:
    if isinstance(condition, sp.Rel):
        gap = _signed(condition.lhs - condition.rhs, ages)
        side = np.where(gap.log == -np.inf, 0, gap.sign)
        return np.isin(side, [k for k in (-1, 0, 1) if condition.func(k, 0)])
    if isinstance(condition, sp.And | sp.Or):
        join = np.all if isinstance(condition, sp.And) else np.any
        return join([_holds(part, ages) for part in condition.args], axis=0)
    if isinstance(condition, sp.logic.boolalg.BooleanFunction):
        return _holds(condition.to_nnf(), ages)
    return np.full(ages.shape, bool(condition))
