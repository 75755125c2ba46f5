"""An intervention on a kernel, measured on the scale of R and on the scale of r."""

from typing import Any

import numpy as np
import sympy as sp

from epialg.analysis.renewal import closed, numeric, symbolic
from epialg.analysis.renewal.kernel import Kernel, Quantity, in_age, values_at
from epialg.analysis.renewal.shapes import AGE
from epialg.errors import InputError, Undecided

_EARLIER = sp.Dummy("sigma", positive=True)
_TIE = 1e-10


class Intervention:
    """Divides a kernel by a reduction L(tau), or removes cases at a hazard h(tau).

    Give one of the two, as a number, a SymPy expression or text, in the symbol named by `age`.
    """

    def __init__(
        self,
        *,
        reduction: Quantity | None = None,
        hazard: Quantity | None = None,
        age: sp.Symbol | str = "tau",
    ) -> None:
        if (reduction is None) == (hazard is None):
            raise InputError("an intervention is either a reduction or a hazard")
        if any(isinstance(each, float | sp.Expr) and each == sp.oo for each in (reduction, hazard)):
            self._remaining = sp.S.Zero
            return
        given, _ = in_age(reduction if hazard is None else hazard, age)
        if hazard is None:
            symbolic.check(given, lambda L: numeric.check_sign(L, "the reduction", zero=False))
            self._remaining = sp.piecewise_fold(1 / given)
        else:
            symbolic.check(given, lambda h: numeric.check_sign(h, "the hazard"))
            self._remaining = sp.exp(-_accumulated(given))

    def reduction(self, ages: Any) -> np.ndarray:
        """L at these ages; for a hazard, the exponential of its integral."""
        with np.errstate(divide="ignore"):
            return 1 / values_at(self._remaining, ages, before=1)

    def apply(self, kernel: Kernel) -> Kernel:
        """The kernel that is left."""
        return kernel._named(kernel._expr * self._remaining, kernel.age)

    def strength(self, kernel: Kernel) -> sp.Expr:
        """theta: R before, over R after."""
        if kernel.R.is_zero:
            raise InputError("the kernel is zero, so there is nothing to reduce")
        if not self._remaining.has(AGE):
            return sp.oo if self._remaining.is_zero else 1 / self._remaining
        after = self.apply(kernel).R
        return sp.oo if after.is_zero else closed.tidied(kernel.R / after)

    def speed(self, kernel: Kernel) -> sp.Expr:
        """phi: r before, less r after. Raises NoGrowthRate if either does not exist."""
        if self._remaining.is_zero:
            raise numeric.NoGrowthRate("after the intervention nobody is infected")
        hazard = -sp.expand_log(sp.log(self._remaining), force=True) / AGE
        if not hazard.has(AGE) and symbolic.parameters(kernel._expr):
            return hazard
        before = kernel.growth_rate
        if not hazard.has(AGE):
            return hazard
        try:
            return closed.tidied(before - self.apply(kernel).growth_rate)
        except numeric.NoGrowthRate as error:
            raise numeric.NoGrowthRate(f"after the intervention {error}") from None

    def controls(self, kernel: Kernel) -> bool | sp.Rel:
        """Whether R falls below 1, as it does when theta > R, or phi > r.

        With free parameters, this is the condition on them.
        """
        after = self.apply(kernel).R
        if not after.is_number:
            return after < 1
        if after.has(sp.Float) and abs(after - 1) < _TIE:
            raise Undecided("the intervention leaves R at 1, to within the numerical error")
        return bool(after < 1)


def _accumulated(hazard: sp.Expr) -> sp.Expr:
    """The hazard's integral up to AGE: written out for a sum of powers, else left to quadrature."""
    known = closed.terms(hazard)
    if known is not None and all(term.rate == 0 and term.core == 1 for term in known):
        return sp.Add(*(t.weight * AGE ** (t.power + 1) / (t.power + 1) for t in known))
    return sp.Integral(hazard.xreplace({AGE: _EARLIER}), (_EARLIER, 0, AGE))
