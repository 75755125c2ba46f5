"""Short forms of rational functions, found by trying ways to nest and factor them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from flint import fmpq, fmpq_mpoly

from epialg.algebra.deadline import check_time
from epialg.algebra.field import Field, Ratio, factors_of, powers_of

# After this many polynomials the search takes the first way it sees. A count, unlike a time
# limit, gives the same form on every machine.
_EFFORT = 1500
_MOST_TERMS_TO_SEARCH = 150


@dataclass(frozen=True)
class _Product:
    """A constant times powers of sums. A bare generator stands as its polynomial."""

    constant: fmpq
    factors: tuple[tuple["_Sum | fmpq_mpoly", int], ...]
    cost: int


@dataclass(frozen=True)
class _Sum:
    terms: tuple[_Product, ...]
    cost: int

    @property
    def depth(self) -> int:
        inner = (part for term in self.terms for part, _ in term.factors if isinstance(part, _Sum))
        return 1 + max((part.depth for part in inner), default=0)


def shortest_form(expr: sp.Expr, margins: Sequence[sp.Expr] = ()) -> sp.Expr:
    """The expression factored and nested. Any of the `margins` keeps its sign as a factor."""
    field = Field([expr, *margins])
    nesting = Nesting(field.generators, [field.ratio(margin).top for margin in margins])
    return nesting.expression(field.ratio(expr))


class Nesting:
    """A search over the ways to split a polynomial by one generator and factor each part."""

    def __init__(
        self,
        names: Sequence[sp.Expr],
        margins: Sequence[fmpq_mpoly] = (),
        may_subtract: bool = True,
    ) -> None:
        self._names = names
        self._margins = margins
        self._may_subtract = may_subtract
        self._products: dict[str, _Product] = {}
        self._sums: dict[str, _Sum] = {}

    def expression(self, ratio: Ratio) -> sp.Expr:
        if ratio.top.is_zero():
            return sp.S.Zero
        return self._to_sympy(self._factored(ratio, is_whole=True))

    def _product(self, polynomial: fmpq_mpoly) -> _Product:
        key = str(polynomial)
        if key not in self._products:
            self._products[key] = self._factored(Ratio.of(polynomial), is_whole=False)
        return self._products[key]

    def _factored(self, ratio: Ratio, is_whole: bool) -> _Product:
        check_time()
        constant, factors = factors_of(ratio)
        if not self._may_subtract and not all(adds_only(factor) for factor, _ in factors):
            # 1 + x^3 has the factor 1 - x + x^2.
            constant, factors = fmpq(1), [(ratio.top, 1), (ratio.bottom, -1)]
            factors = [(factor, count) for factor, count in factors if not factor.is_one()]
        constant, factors = self._oriented(constant, factors, is_whole)
        parts = tuple((self._sum(f) if len(f) > 1 else f, count) for f, count in factors)
        cost = sum(part.cost for part, _ in parts if isinstance(part, _Sum))
        cost += sum(1 + (abs(count) > 1) for _, count in parts) + (abs(constant) != 1) - 1
        return _Product(constant, parts, max(cost, 0))

    def _oriented(
        self, constant: fmpq, factors: list[tuple[fmpq_mpoly, int]], is_whole: bool
    ) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
        """With differences turned the way that the margins have them, or to save a minus sign."""
        free = None
        for index, (factor, count) in enumerate(factors):
            if -factor in self._margins:
                factors[index], constant = (-factor, count), constant * (-1) ** abs(count)
            elif count % 2 and factor not in self._margins and not adds_only(factor):
                has_constant = not any(factor.monoms()[-1])
                free = index if is_whole or not has_constant else free
        if constant < 0 and free is not None:
            factors[free], constant = (-factors[free][0], factors[free][1]), -constant
        return constant, factors

    def _sum(self, polynomial: fmpq_mpoly) -> _Sum:
        key = str(polynomial)
        if key not in self._sums:
            found = []
            for parts in _splits(polynomial):
                terms = tuple(map(self._product, parts))
                found.append(_Sum(terms, sum(term.cost + 1 for term in terms) - 1))
                if len(self._products) > _EFFORT or len(polynomial) > _MOST_TERMS_TO_SEARCH:
                    break
            self._sums[key] = min(found, key=lambda total: (total.cost, total.depth))
        return self._sums[key]

    def _to_sympy(self, product: _Product) -> sp.Expr:
        factors = [
            sp.Add(*map(self._to_sympy, part.terms)) ** count
            if isinstance(part, _Sum)
            else self._monomial(part) ** count
            for part, count in product.factors
        ]
        number, rest = _rational(product.constant), sp.Mul(*factors)
        # SymPy would multiply a lone number into the bracket.
        if rest.is_Add and abs(number) != 1:
            return sp.Mul(number, rest, evaluate=False)
        return number * rest

    def _monomial(self, monomial: fmpq_mpoly) -> sp.Expr:
        ((exponents, coefficient),) = monomial.terms()
        powers = (self._names[i] ** int(count) for i, count in enumerate(exponents) if count)
        return sp.Mul(_rational(coefficient), *powers)


def adds_only(polynomial: fmpq_mpoly) -> bool:
    return all(coefficient > 0 for coefficient in polynomial.coeffs())


def _splits(polynomial: fmpq_mpoly) -> Iterator[list[fmpq_mpoly]]:
    """Ways to write it as a sum of smaller parts, by the commonest generators first."""
    columns = list(zip(*polynomial.monoms(), strict=True))
    shared = [i for i, column in enumerate(columns) if len(set(column)) > 1]
    shared.sort(key=lambda index: columns[index].count(0))
    if columns[shared[0]].count(0) == len(polynomial) - 1:  # no two terms have anything in common
        context = polynomial.context()
        yield [context.from_dict({monomial: number}) for monomial, number in polynomial.terms()]
        return
    for index in shared:
        generator = polynomial.context().gen(index)
        powers = enumerate(powers_of(polynomial, index))
        parts = [part * generator**count for count, part in powers if not part.is_zero()]
        yield parts
        if len(parts) > 2:
            yield [parts[0], polynomial - parts[0]]
            yield [polynomial - parts[-1], parts[-1]]


def _rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))
