"""The one order of terms and factors that every printer uses."""

import re

import sympy as sp

from epialg.algebra.trees import is_negated, symbols_in


def name_key(symbol: sp.Symbol) -> tuple[object, ...]:
    """Lower case before upper case, and I_2 before I_10."""
    parts = re.split(r"(\d{1,9})", symbol.name)
    return (symbol.name[0].isupper(), *(int(p) if i % 2 else p for i, p in enumerate(parts)))


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """Gains before losses, and short terms before long ones."""
    return sorted(sp.Add.make_args(expr), key=lambda term: (is_negated(term), _key(term)))


def ordered_factors(expr: sp.Expr) -> list[sp.Expr]:
    """The number, then symbols, then brackets and functions."""
    return sorted(sp.Mul.make_args(expr), key=_key)


def _key(expr: sp.Expr) -> tuple[object, ...]:
    names = sorted(map(name_key, symbols_in(expr)))
    return (len(names), names)
