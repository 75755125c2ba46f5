"""Asking z3 for a point that meets some conditions."""

import math
from collections.abc import Iterable
from fractions import Fraction

import sympy as sp
import z3
from sympy.core.relational import Relational

from epialg.algebra.deadline import check_time, seconds_left
from epialg.algebra.text import to_text
from epialg.algebra.trees import largest
from epialg.errors import OutOfTime, Undecided

# A quotient of polynomials, as z3 terms.
_Quotient = tuple[z3.ArithRef, z3.ArithRef]
_MAX_MEGABYTES = 250


def find_point(conditions: Iterable[Relational]) -> dict[sp.Symbol, sp.Rational] | None:
    """None proves that no point, among those where all is defined, meets the conditions.

    A point proves nothing until it is checked: it is rounded to rationals, and z3 knows only
    bounds on exponentials and logarithms.
    """
    translation = _Translation()
    for condition in conditions:
        translation.facts.append(translation.condition(condition))
    check_time()
    z3.set_param("memory_max_size", _MAX_MEGABYTES)
    solver = z3.SolverFor("QF_NRA", ctx=translation.context)
    solver.set("timeout", int(max(1, min(seconds_left() * 1000, 2**31))))
    solver.add(*translation.facts)
    try:
        answer = solver.check()
    except z3.Z3Exception:
        raise Undecided("z3 ran out of memory") from None
    if answer == z3.unsat:
        return None
    if answer != z3.sat:
        if solver.reason_unknown() in ("timeout", "canceled"):
            raise OutOfTime("the time limit ran out")
        raise Undecided("z3 could not decide it")
    model = solver.model()
    return {
        symbol: _rational(model.eval(variable, model_completion=True))
        for symbol, variable in translation.symbols.items()
    }


def _rational(value: z3.ArithRef) -> sp.Rational:
    if z3.is_algebraic_value(value):
        return sp.Rational(value.approx(20).as_fraction().limit_denominator(10**9))
    return sp.Rational(Fraction(value.as_fraction()))


class _Translation:
    def __init__(self) -> None:
        self.context = z3.Context()
        self.symbols: dict[sp.Symbol, z3.ArithRef] = {}
        self.facts: list[z3.BoolRef] = []
        self._one = z3.RealVal(1, self.context)
        self._known: dict[sp.Expr, _Quotient] = {}

    def condition(self, condition: Relational) -> z3.BoolRef:
        top, bottom = self._quotient(condition.lhs - condition.rhs)
        if condition.rel_op in ("==", "!="):
            return top == 0 if condition.rel_op == "==" else top != 0
        value = top * bottom
        return {"<": value < 0, "<=": value <= 0, ">": value > 0, ">=": value >= 0}[
            condition.rel_op
        ]

    def _quotient(self, expr: sp.Expr) -> _Quotient:
        if expr not in self._known:
            check_time()
            self._known[expr] = self._translate(expr)
        return self._known[expr]

    def _translate(self, expr: sp.Expr) -> _Quotient:
        if expr.is_Rational:
            return z3.RealVal(to_text(expr), self.context), self._one
        if expr.is_Symbol:
            self.symbols[expr] = z3.Real(f"x{len(self.symbols)}", self.context)
            return self.symbols[expr], self._one
        if expr.is_Pow and expr.exp.is_Rational:
            top, bottom = self._quotient(expr.base) if expr.exp.q == 1 else self._root(expr)
            if expr.exp.p < 0:
                self.facts.append(top != 0)
                top, bottom = bottom, top
            return self._power(top, abs(expr.exp.p)), self._power(bottom, abs(expr.exp.p))
        if not (expr.is_Add or expr.is_Mul):
            return self._function(expr), self._one
        top, bottom = self._quotient(expr.args[0])
        for above, below in map(self._quotient, expr.args[1:]):
            if expr.is_Add and below.eq(bottom):
                top = top + above
            else:
                top = top * below + above * bottom if expr.is_Add else top * above
                bottom = bottom if below is self._one else bottom * below
        return top, bottom

    def _power(self, base: z3.ArithRef, exponent: int) -> z3.ArithRef:
        return base if base is self._one else math.prod([base] * (exponent - 1), start=base)

    def _root(self, expr: sp.Expr) -> _Quotient:
        if expr.exp.p != 1:
            return self._quotient(sp.Pow(expr.base, sp.Rational(1, expr.exp.q), evaluate=False))
        root = self._fresh()
        top, bottom = self._quotient(expr.base)
        self.facts += [root >= 0, self._power(root, expr.exp.q) * bottom == top]
        return root, self._one

    def _function(self, expr: sp.Expr) -> z3.ArithRef:
        """A new variable, with what is true of the function as polynomial facts."""
        value = self._fresh()
        if isinstance(expr, sp.Abs):
            expr = largest(expr.args[0], -expr.args[0])
        if isinstance(expr, sp.Max):
            options = [self._value(arg) for arg in expr.args]
            self.facts += [z3.Or(*(value == x for x in options)), *(value >= x for x in options)]
        elif isinstance(expr, sp.exp) or expr is sp.E:
            self._tie(value, self._value(expr.as_base_exp()[1]))
        elif isinstance(expr, sp.log):
            self._tie(self._value(expr.args[0]), value)
        return value

    def _tie(self, power: z3.ArithRef, exponent: z3.ArithRef) -> None:
        """Tangents to exp(x) and to exp(-x) at zero, which touch nowhere else."""
        off_zero = z3.And(power > 1 + exponent, power * (1 - exponent) < 1)
        self.facts += [power > 0, z3.If(exponent == 0, power == 1, off_zero)]

    def _value(self, expr: sp.Expr) -> z3.ArithRef:
        top, bottom = self._quotient(expr)
        value = self._fresh()
        self.facts.append(value * bottom == top)
        return value

    def _fresh(self) -> z3.ArithRef:
        return z3.FreshReal("y", self.context)
