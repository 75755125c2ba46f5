"""Expressions as labels, in the part of LaTeX that Matplotlib reads."""

import re

import sympy as sp

from epialg.emit.typeset.latex import to_latex

R0 = sp.Symbol("R0")


def math_label(expr: sp.Expr, prefix: str = "") -> str:
    return "$" + prefix + re.sub(r"\\big[lr]", "", to_latex(expr)) + "$"
