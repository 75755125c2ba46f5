"""R0 as beta/gamma less a share Delta, and Delta in the efficacies of isolation: (6) to (8)."""

import sympy as sp

from epialg import Undecided
from epialg.derive import Factors, Terms, collect

from .appendix import Appendix, beta, gamma, theta_c, theta_w


def write(paper: Appendix) -> None:
    paper.section("The basic reproduction number")
    R0, Delta, C = paper.R0, paper.Delta, paper.C
    paper.export("r0", paper.model.staged("r0"), "The basic reproduction number.", "r0", "(6)")
    meaning = "The share of beta/gamma that testing and isolation remove from R0."
    paper.export("delta", paper.accurate(paper.reduction), meaning, "delta", "(7)")

    paper.text("The largest eigenvalue of the next-generation matrix is")
    paper.equation("r0", R0, Factors(beta / gamma, 1 - Delta))

    reduction = paper.with_rate(paper.reduction)
    try:
        parts = collect(reduction, [theta_w, theta_c], over=paper.determinant)
    except Undecided:
        paper.text("where the reduction is")
        paper.equation("delta", Delta, paper.tidy(reduction))
        return

    is_linear = set(parts) == {theta_w, theta_c}
    if is_linear:
        names = paper.new("A B")
        paper.text("where the reduction is linear in the two efficacies of isolation:")
    else:
        names = paper.new(" ".join(map(_coefficient_name, parts)))
        paper.text(
            "where the reduction is not a linear combination of $theta_w$ and $theta_c$, "
            "so that each of their monomials has its own coefficient:"
        )
    paper.equation("delta", Delta, Terms(*map(Factors, names, parts)) / C)
    paper.text("with {} as in [@C], and", C)
    for name, part in zip(names, parts.values(), strict=True):
        paper.equation(str(name), name, paper.with_stars(part))

    if is_linear:
        for name, symbol, (theta, part) in zip("AB", names, parts.items(), strict=True):
            meaning = f"The coefficient of {theta} in C*delta."
            paper.export(name, paper.accurate(part), meaning, str(symbol), "(8)")
        paper.export("C", paper.accurate(paper.determinant), "det(V)/gamma.", "C", "(8)")


def _coefficient_name(monomial: sp.Expr) -> str:
    """M_wc for theta_w*theta_c, and M_0 for 1."""
    powers = monomial.as_powers_dict()
    return "M_" + ("w" * int(powers[theta_w]) + "c" * int(powers[theta_c]) or "0")
