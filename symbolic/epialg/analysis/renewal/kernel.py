"""An infection kernel, and what follows from it."""

import math
import numbers
import textwrap
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from epialg.algebra.deadline import time_limit
from epialg.analysis.renewal import closed, logspace, numeric, symbolic
from epialg.analysis.renewal.closed import RATE
from epialg.analysis.renewal.shapes import AGE, GammaDensity
from epialg.errors import InputError, Undecided, nearest
from epialg.model.grammar import parse_expression
from epialg.model.names import clean

Quantity: TypeAlias = sp.Expr | float | str
TAU = sp.Symbol("tau")
_SECONDS_TO_SHOW = 1.0
_AGES = (1e-300, 1e300)


class Kernel:
    """K(tau): the rate at which a case infects others, a time tau after its own infection.

    `expression` is a SymPy expression, or text in the model file's syntax, in the symbol named by
    `age`. Its other symbols are parameters, taken as positive. Results are SymPy expressions:
    closed forms where there is one, and otherwise floats that are good to 1e-8.
    """

    def __init__(self, expression: Quantity, age: sp.Symbol | str = "tau") -> None:
        self._expr, self.age = in_age(expression, age)
        if not (self._expr.has(AGE) or self._expr.is_zero):
            cause = f"the kernel does not depend on the age, '{age}', so it does not integrate"
            raise InputError(cause, hint="If the age has another name, pass it as `age`.")
        symbolic.check(self._expr, numeric.check_kernel)

    @classmethod
    def gamma(
        cls,
        mean: Quantity,
        shape: Quantity | None = None,
        *,
        cv: Quantity | None = None,
        R: Quantity = 1,
    ) -> "Kernel":
        """R times a gamma density, given its shape or its coefficient of variation."""
        if (shape is None) == (cv is None):
            raise InputError("a gamma kernel needs either its shape or its cv")
        mean, spread = quantity(mean), quantity(shape if cv is None else cv)
        if mean.is_nonpositive or spread.is_nonpositive:
            raise InputError("a gamma kernel needs a positive mean, and a positive shape or cv")
        shape = spread if cv is None else spread**-2
        return cls._named(quantity(R) * GammaDensity(AGE, shape, shape / mean))

    @classmethod
    def mixture(cls, parts: Iterable[tuple[Quantity, "Kernel"]], *, R: Quantity = 1) -> "Kernel":
        """R times the sum of weight * kernel over the (weight, kernel) pairs."""
        total = sp.S.Zero
        for part in parts:
            match part:
                case (weight, Kernel() as kernel):
                    total += quantity(weight) * kernel._expr
                case _:
                    raise InputError(f"a mixture takes (weight, kernel) pairs, but got {part!r}")
        return cls._named(quantity(R) * total)

    @classmethod
    def _named(cls, expr: sp.Expr, age: sp.Symbol = TAU) -> "Kernel":
        """From an expression in AGE, which gets a name that no parameter has."""
        taken = {symbol.name for symbol in symbolic.parameters(expr)}
        while age.name in taken:
            age = sp.Symbol("age" if age.name == "tau" else age.name + "_")
        return cls(expr, age)

    @property
    def expression(self) -> sp.Expr:
        """The kernel as a SymPy expression in `age`."""
        return symbolic.written_out(self._expr).xreplace({AGE: self.age})

    def subs(self, values: Mapping[Any, Quantity] | None = None, /, **more: Quantity) -> "Kernel":
        """The kernel with these parameters replaced; give them in a mapping or by keyword."""
        return self._named(_substituted(self._expr, {**(values or {}), **more}), self.age)

    def __call__(self, ages: Any) -> np.ndarray:
        """The kernel's values at these ages; 0 before infection."""
        return values_at(self._expr, ages, before=0)

    def transform(self, rate: Quantity) -> sp.Expr:
        """The integral of K(tau) exp(-rate tau): the right side of the Euler-Lotka equation."""
        return closed.tidied(_transform(self._expr, quantity(rate)))

    @cached_property
    def R(self) -> sp.Expr:
        """The reproductive number: the area under the kernel."""
        return self.transform(0)

    @cached_property
    def mean(self) -> sp.Expr:
        """The mean generation interval."""
        return closed.tidied(_transform(AGE * self.intrinsic._expr, sp.S.Zero))

    @cached_property
    def growth_rate(self) -> sp.Expr:
        """The root r of the Euler-Lotka equation; raises NoGrowthRate if there is none."""
        if (root := closed.growth_rate(self._expr)) is not None:
            return root
        require_numbers(self._expr, "the growth rate has no closed form that we can find")
        return sp.Float(numeric.growth_rate(self._expr))

    @cached_property
    def intrinsic(self) -> "Kernel":
        """g = K/R, the distribution of intrinsic generation intervals."""
        if self.R.is_zero:
            raise InputError("the kernel is zero, so it has no generation intervals")
        return self._named(self._expr / self.R, self.age)

    @cached_property
    def backward(self) -> "Kernel":
        """b = K exp(-r tau), the distribution of backward generation intervals."""
        return self._named(self._expr * sp.exp(-self.growth_rate * AGE), self.age)

    def R_from_growth_rate(self, rate: Quantity) -> sp.Expr:
        """The R that gives a kernel of this shape the observed growth rate."""
        return closed.tidied(self.R / self._finite_transform(rate))

    def with_growth_rate(self, rate: Quantity) -> "Kernel":
        """The kernel of this shape that has the observed growth rate."""
        return self._named(self._expr / self._finite_transform(rate), self.age)

    def _finite_transform(self, rate: Quantity) -> sp.Expr:
        value = self.transform(rate)
        if value.is_zero:
            raise InputError("the kernel is zero, so it has no shape to scale")
        if value == sp.oo:
            raise numeric.NoGrowthRate(
                f"no R gives the growth rate {rate}: incidence cannot fall faster than the "
                "kernel's tail"
            )
        return value

    def __repr__(self) -> str:
        try:
            with time_limit(_SECONDS_TO_SHOW):
                return f"Kernel({textwrap.shorten(str(self.expression), 400, placeholder=' ...')})"
        except Undecided:
            return "Kernel(...)"


def _transform(expr: sp.Expr, rate: sp.Expr) -> sp.Expr:
    scale, shape = expr.as_independent(AGE, as_Add=False)
    if scale.is_zero:
        return sp.S.Zero
    in_numbers = rate.is_number and not symbolic.parameters(shape)
    if in_numbers and (log := numeric.log_transform(shape)(float(rate))) == math.inf:
        return sp.oo
    if not in_numbers and closed.diverges(shape, rate):
        return sp.oo
    formula = closed.transform(shape)
    if formula is None and not (in_numbers and (rate != 0 or shape.has(sp.Float, sp.Integral))):
        formula = symbolic.integral(shape if rate == 0 else shape * sp.exp(-RATE * AGE))
    if formula is not None:
        return scale * formula.xreplace({RATE: rate})
    require_numbers(shape * sp.exp(-rate * AGE), "the integral has no closed form that we can find")
    return scale * sp.exp(sp.Float(log))


def quantity(value: Quantity) -> sp.Expr:
    if isinstance(value, str):
        return parse_expression(value)
    if not isinstance(value, sp.Expr | numbers.Real):
        raise InputError(f"expected a number, a SymPy expression or text, but got {value!r}")
    expr = sp.sympify(float(value) if isinstance(value, np.floating) else value, strict=True)
    if expr.has(sp.nan) or (expr.is_number and not expr.is_real):
        raise InputError(f"{value} is not a finite real number")
    return expr


def in_age(expression: Quantity, age: sp.Symbol | str) -> tuple[sp.Expr, sp.Symbol]:
    """The expression in AGE, and the symbol that the user has for it."""
    expr = quantity(expression)
    if expr.has(sp.DiracDelta) or expr.atoms(sp.core.function.AppliedUndef):
        hint = "For a fixed generation interval, use a gamma kernel with a small cv."
        raise InputError("an unknown function or a point mass has no values to use", hint=hint)
    named = [symbol for symbol in symbolic.parameters(expr) if symbol.name == str(age)]
    symbol = age if isinstance(age, sp.Symbol) else named[0] if named else sp.Symbol(age)
    return expr.xreplace(dict.fromkeys(named, AGE)), symbol


def _substituted(expr: sp.Expr, values: Mapping[Any, Quantity]) -> sp.Expr:
    symbols = symbolic.parameters(expr)
    new: dict[sp.Symbol, sp.Expr] = {}
    for key, value in values.items():
        name = str(key)
        # As typed; or β for beta, and lambda_ for lambda, which Python reserves.
        found = [s for s in symbols if s.name == name] or [
            s for s in symbols if s.name == clean(name).removesuffix("_")
        ]
        if not found:
            raise InputError(f"there is no parameter '{name}'", hint=nearest(name, symbols))
        new |= dict.fromkeys(found, quantity(value))
    return expr.xreplace(new)


def require_numbers(expr: sp.Expr, why: str) -> None:
    if names := symbolic.parameters(expr):
        raise Undecided(f"{why}; give values to {', '.join(map(str, names))}")


def values_at(expr: sp.Expr, ages: Any, before: float) -> np.ndarray:
    require_numbers(expr, "values need numbers")
    ages = np.asarray(ages, dtype=float)
    values = logspace.signed(expr, np.clip(ages.ravel(), *_AGES)).values
    return np.where(ages < 0, before, values.reshape(ages.shape))[()]
