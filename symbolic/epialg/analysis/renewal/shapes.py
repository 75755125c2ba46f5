"""The age of infection, and the gamma density in it."""

import sympy as sp

AGE = sp.Dummy("age", positive=True)


class GammaDensity(sp.Function):
    """GammaDensity(age, shape, rate): kept whole, so that its integral is exactly 1."""

    def written_out(self) -> sp.Expr:
        age, shape, rate = self.args
        shape = tamed(shape)
        return rate**shape * age ** (shape - 1) * sp.exp(-rate * age) / sp.gamma(shape)


def tamed(exponent: sp.Expr) -> sp.Expr:
    """SymPy takes exact roots by factoring, which never ends for an exponent like 2500/841."""
    if exponent.is_Float and float(exponent).is_integer() and abs(exponent) <= 100:
        return sp.Integer(exponent)
    if exponent.is_Rational and max(abs(exponent.p), exponent.q) > 100:
        return sp.Float(exponent, 20)
    return exponent


def exact(expr: sp.Expr) -> sp.Expr:
    """With each float as the decimal that it prints as."""
    return expr.xreplace({number: sp.Rational(str(number)) for number in expr.atoms(sp.Float)})
