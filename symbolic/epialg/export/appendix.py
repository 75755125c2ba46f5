"""A whole appendix for any model, from its ODEs to R0."""

import re
from collections import Counter

import sympy as sp

from epialg.algebra.formula import Formula, Names, Step
from epialg.algebra.operations import compacted
from epialg.algebra.ordering import Factors, Terms
from epialg.algebra.spectral import SpectralRadius
from epialg.algebra.text import to_text
from epialg.algebra.trees import is_negated, operations, replaced, symbols_in
from epialg.analysis.core import Analysis
from epialg.emit.typeset.document import Document
from epialg.emit.typeset.markup import latex_article
from epialg.errors import TooLarge
from epialg.export.appendix_system import write_system

# Past these sizes a reader learns nothing from the inverse of V, or from a list of routes.
_LARGEST_INVERSE = 8
_MOST_ROUTES = 6
_SHORT = 14
# A step must not be taken for an entry or a block of one of the matrices.
_LIKE_AN_ENTRY = re.compile(r"^[FGKV](?=_[\d_]+$)")


def appendix_latex(analysis: Analysis) -> str:
    """A file that compiles with pdflatex and amsmath alone."""
    return latex_article(_Appendix(analysis).document())


class _Appendix:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.system = analysis, analysis.system
        self.r0 = analysis.r0  # first, since it checks the method's conditions
        state = analysis.disease_free
        self.names = Names((*self.system.symbols, *state.unknowns))
        self.stars = {
            name: value if value in state.unknowns else self._star(name)
            for name, value in analysis.steps
            if name in self.system.varying
        }
        self.named: dict[sp.Expr, sp.Symbol] = {}
        self.pending: list[Step] = []
        size = len(self.system.infected)
        self.F, self.V, self.G = (sp.MatrixSymbol(letter, size, size) for letter in "FVG")
        self.gains, self.losses = (sp.MatrixSymbol(f"{letter} rates", size, 1) for letter in "FV")
        self.R0 = sp.Dummy("R0")
        notation = {
            self.R0: r"\mathcal{R}_0",
            self.gains: r"\mathcal{F}",
            self.losses: r"\mathcal{V}",
        }
        variables = [*self.system.compartments, *self.stars.values()]
        self.doc = Document("model", self.system.name, variables=variables, notation=notation)

    def document(self) -> Document:
        self.doc.section("The model")
        write_system(self.doc, self.system)
        self._disease_free()
        self._split()
        self._jacobians()
        self._reproduction_number()
        return self.doc

    def _star(self, name: sp.Symbol) -> sp.Symbol:
        """The bare name will do where the model has its own use for the starred one."""
        starred = sp.Symbol(f"{name}_star")
        return name if starred in self.system.symbols else starred

    def _disease_free(self) -> None:
        doc, state = self.doc, self.analysis.disease_free
        doc.section("The disease-free state")
        values = {x: state.values[x] for x in self.system.compartments}
        solved = {x: v for x, v in values.items() if v != 0 and v not in state.unknowns}
        if not any(value != 0 for value in values.values()):
            doc.text("Without disease, every compartment is empty.")
        if state.unknowns:
            doc.text("We found no closed form for {}, which must satisfy", state.unknowns)
        for index, equation in enumerate(state.equations, start=1):
            doc.equation(f"balance:{index}", sp.S.Zero, equation)
        if solved:
            doc.text("Without disease,")
        for x, value in solved.items():
            doc.equation(f"disease_free:{x}", self.stars[x], self._short(value))
        if 0 in values.values() and (solved or state.unknowns):
            doc.text("and the other compartments are empty.")

        used = dict((*self.analysis.F.steps, *self.analysis.V.steps, *self.r0.steps))
        derived = [name for name in self.system.definitions if name in used and name in self.stars]
        if derived:
            doc.text("In that state")
        for name in derived:
            value = replaced(dict(self.analysis.steps)[name], self.stars)
            closed = self.analysis.at_disease_free(name)
            forms = [value, self._short(closed)] if operations(closed) <= 3 * _SHORT else [value]
            forms = [form for form in dict.fromkeys(forms) if operations(form) <= 3 * _SHORT]
            doc.equation(f"disease_free:{name}", self.stars[name], *forms or [value])

    def _split(self) -> None:
        doc, split = self.doc, self.analysis.split
        infected = self.system.infected
        doc.section("The next-generation matrix")
        doc.text(
            "The rates of change of {} are new infections {} less transfers {}, where",
            *(infected, self.gains, self.losses),
        )
        gains = [Terms(*split.new_written[x]) if split.new_written[x] else 0 for x in infected]
        losses = [
            Terms(*sorted((_negated(term) for term in split.transfers_written[x]), key=is_negated))
            for x in infected
        ]
        doc.equation("new_infections", self.gains, sp.ImmutableMatrix(gains))
        doc.equation("transfers", self.losses, sp.ImmutableMatrix(losses))
        for note in split.notes:
            self._words(note)

    def _jacobians(self) -> None:
        doc, analysis = self.doc, self.analysis
        F, V = analysis.F.result, analysis.V.result
        factors = analysis.rank_one
        shown = (
            Factors(*factors) if factors and all(len(v.values()) > 1 for v in factors[1:]) else F
        )
        doc.text("At the disease-free state their Jacobians are")
        doc.equation("F", self.F, self._abbreviated(shown, F))
        doc.text("and")
        exits = [replaced(rate, self.stars) for rate in V.diagonal()]
        if 2 < V.rows <= _LARGEST_INVERSE and max(map(operations, exits)) > 1:
            for compartment, rate in zip(self.system.infected, exits, strict=True):
                if rate.is_Add:
                    self._name(rate, f"k_{compartment}")
        doc.equation("V", self.V, self._abbreviated(V, V))
        self._define()

        inverse = self._plain(analysis.V_inverse) if V.rows <= _LARGEST_INVERSE else None
        if inverse is not None:
            doc.text("The mean times spent in each compartment, from each starting point, are")
            doc.equation("V_inverse", self.V**-1, inverse)
        product = None if inverse is None else self._plain(analysis.K)
        doc.text("The next-generation matrix is")
        doc.equation("G", self.G, self.F * self.V**-1, *([] if product is None else [product]))

    def _reproduction_number(self) -> None:
        doc = self.doc
        doc.section("The basic reproduction number")
        if any(
            value.has(SpectralRadius) for value in (self.r0.result, *dict(self.r0.steps).values())
        ):
            doc.text(
                "We found no closed form for the largest eigenvalue of {}. It is to be computed "
                "numerically, as the spectral radius",
                self.G,
            )
            is_free = sp.Symbol("rho") not in self.system.symbols
            doc.equation("r0", self.R0, sp.Function("rho" if is_free else "sr")(self.G))
        else:
            doc.text("The largest eigenvalue of {} is", self.G)
            renamed, earlier = dict(self.stars), dict(self.named)
            for name, value in self.r0.steps:
                if name not in self.system.symbols:
                    value = replaced(value, renamed).xreplace(earlier)
                    renamed[name] = value if value.is_Atom else self._name(value, name.name)
            doc.equation("r0", self.R0, replaced(self.r0.result, renamed).xreplace(earlier))
            self._define()
        self._routes()
        for warning in self.analysis.warnings:
            if warning not in self.analysis.split.notes:
                self._words(warning)

    def _routes(self) -> None:
        routes = self.analysis.routes
        if routes.omitted or len(routes.shown) > _MOST_ROUTES:
            return
        sentences = [route.words for route in routes.shown]
        self._words(" ".join(sentences + [routes.combination] * (len(sentences) != 1)))

    def _words(self, text: str) -> None:
        """The engine's own sentences, with the names in them as mathematics."""
        symbols = {symbol.name: symbol for symbol in self.system.symbols} | {"R0": self.R0}
        # "A case" and "a choice" are words even in a model that has an A or an a.
        tokens = re.split(r"\b(?![Aa] [a-z]+\b(?<! and)(?<! or)(?<! causes))([A-Za-z]\w*)", text)
        self.doc.text("{}" * len(tokens), *(symbols.get(token, token) for token in tokens))

    def _name(self, value: sp.Expr, name: str) -> sp.Symbol:
        if value not in self.named:
            self.named[value] = self.names.fresh(_LIKE_AN_ENTRY.sub("M", name))
            self.pending.append((self.named[value], value))
        return self.named[value]

    def _define(self) -> None:
        """Say what the names given since the last time stand for."""
        if self.pending:
            self.doc.text("where")
        for name, value in self.pending:
            self.doc.equation(f"step:{name}", name, value)
        self.pending.clear()

    def _abbreviated(self, shown: sp.Expr, matrix: sp.MatrixBase) -> sp.Expr:
        """With names for the long sums that keep coming back among the matrix's entries."""
        entries = [replaced(entry, self.stars) for entry in matrix.values()]
        sums = Counter(total for entry in entries for total in entry.atoms(sp.Add))
        for total in sorted(sums, key=to_text):
            if sums[total] > 2 and operations(total) > _SHORT / 2:
                self._name(total, "D")
        return replaced(shown, self.stars).xreplace(self.named)

    def _plain(self, matrix: Formula) -> sp.MatrixBase | None:
        """In the names that the reader has met; None unless every entry is then short."""
        own = tuple(step for step in matrix.steps if step[0] not in self.system.symbols)
        entries = replaced(Formula(matrix.result, own).expand(), self.stars).xreplace(self.named)
        if any(operations(entry) > 6 * _SHORT for entry in entries):
            return None
        entries = entries.applyfunc(self._short).xreplace(self.named)
        return entries if max(map(operations, entries)) <= _SHORT else None

    def _short(self, expr: sp.Expr) -> sp.Expr:
        if len(set(symbols_in(expr))) > _SHORT:
            return expr
        try:
            return min(expr, compacted(expr, (), self.system.domain), key=operations)
        except TooLarge:
            return expr


def _negated(term: sp.Expr) -> sp.Expr:
    """With any bracket left whole."""
    return sp.Mul(-1, term, evaluate=False) if term.is_Add else -term
