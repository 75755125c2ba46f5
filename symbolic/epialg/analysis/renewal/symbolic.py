"""Kernels with free parameters: checks at trial values, and integrals that SymPy finds."""

import math
import random
from collections.abc import Callable, Iterator
from functools import lru_cache

import sympy as sp

from epialg.algebra.deadline import time_limit
from epialg.analysis.renewal import logspace, numeric
from epialg.analysis.renewal.closed import RATE
from epialg.analysis.renewal.passage import Passage
from epialg.analysis.renewal.shapes import AGE, GammaDensity
from epialg.errors import InputError, OutOfTime, Undecided

_TRIALS = 24
_SECONDS = 3.0


def parameters(expr: sp.Expr) -> list[sp.Symbol]:
    return sorted(expr.free_symbols - {AGE, RATE}, key=str)


def written_out(expr: sp.Expr) -> sp.Expr:
    """In SymPy's own functions."""
    return expr.xreplace({part: part.written_out() for part in expr.atoms(GammaDensity, Passage)})


def check(expr: sp.Expr, test: Callable[[sp.Expr], None]) -> None:
    """Raise what `test` raises, unless it passes at some positive values of the parameters."""
    names = ", ".join(map(str, parameters(expr)))
    if not names:
        return test(expr)
    faults = []
    for point in _trial_points(expr):
        try:
            return test(expr.xreplace(point))
        except InputError as fault:
            faults.append(fault.cause)
        except Undecided:
            return None
    raise InputError(f"{faults[0]}; none of {_TRIALS} trials with positive {names} was valid")


def _trial_points(expr: sp.Expr) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    symbols, draw = parameters(expr), random.Random(0)
    for trial in range(_TRIALS if symbols else 1):
        low, high = ((-0.6, 0.6), (-2, -1), (-3, 3))[trial % 3]
        yield {
            symbol: sp.Float(10 ** draw.uniform(low, high)) * (-1 if symbol.is_negative else 1)
            for symbol in symbols
        }


@lru_cache(maxsize=64)
def integral(expr: sp.Expr) -> sp.Expr | None:
    """SymPy's integral over all ages, if it finds one soon and quadrature agrees with it."""
    if expr.has(Passage) and not parameters(expr):
        return None
    plain = [symbol for symbol in parameters(expr) if symbol.is_positive is None]
    positive = {symbol: sp.Dummy(symbol.name, positive=True) for symbol in plain}
    try:
        with time_limit(_SECONDS):
            integrand = logspace.unkinked(written_out(expr).xreplace(positive)).doit()
            # SymPy integrates a step well only as one outermost Piecewise.
            integrand = sp.piecewise_fold(logspace.unkinked(integrand))
            found = sp.integrate(integrand, (AGE, 0, sp.oo))
            if found.has(sp.Integral, sp.meijerg, sp.hyper, sp.exp_polar, sp.nan, sp.oo, sp.zoo):
                return None
            found = sp.simplify(found).xreplace(
                {dummy: symbol for symbol, dummy in positive.items()}
            )
    except (OutOfTime, NotImplementedError, ValueError, TypeError, sp.PolynomialError):
        return None
    return found if _agrees(expr, found) else None


def _agrees(expr: sp.Expr, found: sp.Expr) -> bool:
    agreed = 0
    for point in _trial_points(expr):
        point[RATE] = sp.Rational(3, 7)
        kernel = expr.xreplace(point)
        try:
            numeric.check_kernel(kernel)
        except (InputError, Undecided):
            continue
        value = found.xreplace(point).evalf(30)
        area = math.exp(numeric.log_transform(kernel)(0))
        if not (value.is_Number and math.isclose(value, area, rel_tol=1e-8)):
            return False
        agreed += 1
        if agreed == 4:
            break
    return agreed > 0
