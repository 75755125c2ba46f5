"""A function to export, and its way to a program."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from epialg.algebra.domain import Domain
from epialg.algebra.formula import Formula, as_formula
from epialg.algebra.ordering import name_key
from epialg.emit.code.conditions import checkable
from epialg.emit.code.program import Axes, Program, lower

if TYPE_CHECKING:
    from epialg.analysis.core import Analysis


@dataclass(frozen=True)
class Function:
    """A formula to export under a name. It takes the formula's free symbols.

    The result is NaN outside `domain`, which is the model's unless given.
    """

    name: str
    formula: sp.Expr | Formula
    doc: str
    domain: Domain | None = None


def checked_program(
    function: Function,
    analysis: "Analysis | None",
    axes: Axes | None = None,
    arguments: Sequence[sp.Symbol] | None = None,
) -> Program:
    formula = as_formula(function.formula)
    result = sp.sympify(formula.result, strict=True)
    formula = formula.with_result(result)
    if arguments is None:
        arguments = in_order(formula.free_symbols, analysis)
    domain = function.domain or (analysis.domain if analysis else Domain())
    conditions = checkable(domain, arguments)
    return lower(
        function.name, formula, arguments, doc=function.doc, conditions=conditions, axes=axes
    )


def in_order(symbols: Collection[sp.Symbol], analysis: "Analysis | None") -> list[sp.Symbol]:
    """The model's parameters as its file has them, then any other symbols by name."""
    parameters = analysis.system.parameters if analysis else ()
    others = sorted(set(symbols) - set(parameters), key=name_key)
    return [symbol for symbol in parameters if symbol in symbols] + others
