"""One model's appendix as it is being written, and the quantities that its sections share."""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp
from sympy.core.relational import Relational

from epialg import Formula, InputError, Model, Undecided
from epialg.derive import (
    change_variable,
    collect,
    compact,
    expand_to_order,
    length,
    subtraction_free,
)
from epialg.study import Document, Function

beta, gamma, rho, omega = sp.symbols("beta gamma rho omega")
theta_w, theta_c, p_I, w_I, w_S = sp.symbols("theta_w theta_c p_I w_I w_S")
F_S, F_I = sp.symbols("F_S F_I")
targeting = w_I / w_S


class Appendix(Document):
    def __init__(self, name: str, model: Model) -> None:
        self.model = model
        self.functions: list[Function] = []
        self._taken = {*model.parameters, *model.definitions, *model.compartments}
        if missing := self._missing(beta, gamma, F_I, w_I):  # every section rests on these
            raise InputError(missing, file=model.file)
        self.R0, self.Delta, self.C, self.F_hat = self.new("R0 Delta C F_I_hat")
        size = len(model.infected)
        self.F, self.V, self.G = (sp.MatrixSymbol(letter, size, size) for letter in "FVG")
        super().__init__(name, model.name, variables=model.compartments)

    def new(self, names: str) -> list[sp.Symbol]:
        """The paper's symbols; one that the model has come to use for itself gets a tilde."""
        symbols = map(sp.Symbol, names.split())
        return [sp.Symbol(f"{each}_tilde") if each in self._taken else each for each in symbols]

    def needs(self, *symbols: sp.Symbol) -> None:
        if missing := self._missing(*symbols):
            raise Undecided(missing)

    def _missing(self, *symbols: sp.Symbol) -> str:
        names = " or ".join(symbol.name for symbol in symbols if symbol not in self._taken)
        advice = "if you renamed it, rename it in the study's scripts too"
        return names and f"the model has nothing called {names}; {advice}"

    def require(self, claim: Relational | str, words: str) -> None:
        """Go no further unless the claim, on which the prose rests, is proved."""
        if self.model.prove(claim).verdict != "proved":
            raise Undecided(f"it could not be proved that {words}")

    def export(
        self,
        name: str,
        formula: sp.Expr | Formula,
        meaning: str,
        label: str,
        draft: str = "",
        assume: Sequence[Relational] = (),
    ) -> None:
        """Add a numeric function, whose docstring names its equation here and in the draft."""
        source = f"; {draft} in the draft of 26 April" if draft else ""
        doc = f"{meaning}\n\nEquation eq:{self.name}:{label}{source}."
        self.functions.append(Function(name, formula, doc, self.model.domain.restricted(*assume)))

    @cached_property
    def testing_rate(self) -> sp.Expr:
        """The rate at which an infected person is tested, in the disease-free state."""
        return self.model.at_disease_free(F_I)

    @cached_property
    def determinant(self) -> sp.Expr:
        """The paper's C."""
        return self.tidy(self.with_rate(self.model.V).det(method="berkowitz") / gamma)

    @cached_property
    def reduction(self) -> sp.Expr:
        """The paper's Delta."""
        return 1 - self.model.r0 * gamma / beta

    @cached_property
    def linearisation(self) -> sp.Expr:
        """R0 to first order in the testing intensity."""
        self.needs(rho)
        parts = collect(expand_to_order(self.model.r0, rho, 1), rho)
        return sp.Add(*(power * self.tidy(part) for power, part in parts.items()))

    def quadratic(self, expr: sp.Expr, variable: sp.Symbol, over: sp.Expr) -> list[sp.Expr]:
        """The numerator's coefficients over the given denominator, from the square down."""
        parts = collect(expr, variable, over)
        found = [parts.pop(variable**power, sp.S.Zero) for power in (2, 1, 0)]
        if parts:
            raise Undecided(f"what the paper has as a quadratic in {variable} has a higher degree")
        return found

    def with_rate(self, expr: sp.Basic) -> sp.Basic:
        """In terms of the testing rate, in place of the weights."""
        return change_variable(expr, w_I, self.F_hat, self.testing_rate)

    def tidy(self, expr: sp.Basic) -> sp.Basic:
        return compact(expr, self.model, keep=[targeting])

    def with_stars(self, expr: sp.Expr) -> sp.Expr:
        """In terms of a share of the disease-free population, if that is no longer."""
        population = compact(sum(self.model.disease_free.values()))
        forms = []
        for compartment, size in self.model.disease_free.items():
            try:
                shares = change_variable(expr, rho, star(compartment), size)
            except Undecided:
                continue
            forms.append(compact(shares, self.model, keep=[star(compartment) / population]))
        return min([*forms, self.tidy(expr)], key=lambda form: length(form.as_coeff_Mul()[1]))

    def accurate(self, expr: sp.Basic) -> Formula:
        """For numeric use: free of subtraction, where the expression has such a form."""

        def form(part: sp.Expr) -> sp.Expr:
            try:
                return subtraction_free(part, self.model, assume=[self.F_hat >= 0])
            except Undecided:
                return self.tidy(part)

        expr = self.with_rate(expr)
        result = expr.applyfunc(form) if expr.is_Matrix else form(expr)
        return Formula(result, ((self.F_hat, form(self.testing_rate)),))


def star(symbol: sp.Symbol) -> sp.Symbol:
    """The name of a compartment's or a definition's disease-free value."""
    return sp.Symbol(f"{symbol}_star")
