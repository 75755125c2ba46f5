"""What the appendix prints, against the draft of 26 April and the reference for 28 April."""

import pytest
import sympy as sp

from epialg.derive import length
from epialg.emit.typeset.display import Statement
from epialg.model.grammar import parse_expression, parse_relations

ALIASES = {
    "w": "w_I/w_S",
    "m": "theta_w*(2 - theta_w)",
    "F": "F_I_hat",
    "u": "1 - theta_w",
    "z": "1 - theta_c",
    "k": "omega + gamma",
}
ROW = "1, u, u, z"
FIRST_COLUMNS = [
    "gamma*k^2, gamma*omega*k",
    "gamma*k*(1 - p_I)*F, gamma*k*(F + gamma)",
    "gamma*k*p_I*F, gamma*omega*p_I*F",
    "omega*k*p_I*F, omega^2*p_I*F",
]
LAST_COLUMNS = ["0, 0", "0, 0", "C*gamma/k, 0", "C*omega/k, C"]
SHARED = {
    "disease_free:S_n": "rho/omega*N_0",
    "testing_rate": "omega*rho/(omega - rho)*w",
    "V": "F + gamma, -omega, 0, 0; -(1 - p_I)*F, k, 0, 0; -p_I*F, 0, k, 0; 0, 0, -omega, gamma",
    "V_inverse": "1/(gamma*C) | "
    + "; ".join(map(", ".join, zip(FIRST_COLUMNS, LAST_COLUMNS, strict=True))),
    "C": "k*(gamma*k + (gamma + omega*p_I)*F)",
    "C1": "k*(theta_w*gamma + theta_c*omega*p_I)*F",
    "C2": "k*gamma^2*theta_w + (theta_w - theta_c)*gamma*omega*p_I*F",
    "r0": "beta/gamma*(1 - Delta)",
    "rho": "omega*phi/(omega + phi)",
    "delta_phi": "(K1*phi^2 + K2*phi)/K3",
    "K3": "k*((omega*p_I + gamma)*w*phi + k*gamma)*(omega + phi)",
    "ddelta_dphi": "(a3*phi^2 + b3*phi + c3)/d3",
    "d3": "k/(omega*gamma)*((omega*p_I + gamma)*w*phi + k*gamma)^2*(omega + phi)^2",
    "dr0_domega": "-beta*rho/(gamma*w_S*omega^2*k^2)*(a*omega^2 + b*omega + c)",
    "omega_1": "gamma/(-sqrt(1 - Q) - 1)",
    "omega_2": "gamma/(sqrt(1 - Q) - 1)",
}
BASELINE = {
    "F_factors": f"beta/N_0 | S_u_star; S_n_star; 0; 0 | {ROW}",
    "F": f"beta/N_0 | S_u_star; S_n_star; 0; 0 | {ROW}",
    "G11": f"beta/(gamma*C) | (omega - rho)/omega; rho/omega | {ROW} | {'; '.join(FIRST_COLUMNS)}",
    "G11_factors": "beta/(gamma*C) | (omega - rho)/omega; rho/omega | C - C1, C - C1 - C2",
    "delta": "(A*theta_w + B*theta_c)/C",
    "A": "gamma*((gamma*k + omega*p_I*F)*S_n_star/N_0 + k*F)",
    "B": "omega*p_I*(gamma*S_u_star/N_0 + omega)*F",
    "K1": "w*(((1 + p_I)*omega + gamma)*gamma*theta_w + omega^2*p_I*theta_c)",
    "K2": "k*((w*omega + gamma)*gamma*theta_w + w*omega^2*p_I*theta_c)",
    "a3": "w*((omega*p_I + gamma)*(theta_w - theta_c)*w*omega*p_I"
    " + (gamma*theta_w + omega*p_I*theta_c)*k)",
    "b3": "2*w*k*(((1 + p_I)*omega + gamma)*gamma*theta_w + omega^2*p_I*theta_c)",
    "c3": "k^2*((w*omega + gamma)*gamma*theta_w + w*omega^2*p_I*theta_c)",
    "r0_linear": "beta/gamma + beta*rho/(omega*k*gamma^2*w_S)"
    "*(gamma*(-theta_w)*(gamma*w_S + omega*w_I) + (-theta_c)*p_I*w_I*omega^2)",
    "a": "-theta_w*w_I + theta_c*p_I*w_I",
    "b": "-2*theta_w*gamma*w_S",
    "c": "-theta_w*gamma^2*w_S",
    "Q": "w*(1 - theta_c/theta_w*p_I)",
    "cheap_test": "theta_w/theta_c*gamma*(gamma*w_S + omega*w_I)/(omega^2*w_I)",
}
K1 = "(w*(gamma*m*(k + omega*p_I) + omega^2*p_I*(theta_c + theta_w - theta_c*theta_w)))"
K2 = "(k*(gamma^2*m + gamma*omega*theta_w*(1 + w) + omega^2*p_I*theta_c*w))"
PROTECTED = {
    "F_factors": f"beta/N_0 | S_u_star; u*S_n_star; 0; 0 | {ROW}",
    "K1": K1,
    "K2": K2,
    "a3": f"({K1}*((omega*p_I + gamma)*w*omega + k*gamma) - {K2}*(omega*p_I + gamma)*w)"
    "/(gamma*omega)",
    "b3": f"2*k*{K1}",
    "c3": f"k*{K2}",
    "r0_linear": f"beta/gamma - beta*rho*{K2}/(gamma^2*omega*k^2)",
    "Q": "(theta_w*(1 + w) - p_I*theta_c*w)/m",
    "cheap_test": "gamma*theta_w*(gamma*(2 - theta_w) + omega*(1 + w))/(omega^2*theta_c*w)",
}
CASES = [
    pytest.param(name, label, text, id=f"{name}:{label}")
    for name, forms in (("baseline", BASELINE), ("protected", PROTECTED))
    for label, text in (SHARED | forms).items()
]


def read(text):
    """Factors are separated by |, rows by ; and entries by commas."""
    aliases = {sp.Symbol(name): parse_expression(value) for name, value in ALIASES.items()}
    product = 1
    for factor in text.split("|"):
        rows = [[parse_expression(entry) for entry in row.split(",")] for row in factor.split(";")]
        product = product * (rows[0][0] if rows == [rows[0][:1]] else sp.Matrix(rows))
    return product.xreplace(aliases)


def statements(paper):
    return {block.label: block for block in paper._blocks if isinstance(block, Statement)}


def same(first, second):
    difference = first.doit() - second
    return all(sp.cancel(part) == 0 for part in (difference if second.is_Matrix else [difference]))


@pytest.mark.parametrize(("model", "label", "text"), CASES)
def test_ours_equals_the_printed_form_and_is_no_longer(papers, model, label, text):
    ours, printed = statements(papers[model])[label].sides[-1], read(text)
    assert same(ours, printed)
    if not printed.is_Matrix:
        assert length(ours) <= length(printed)


def test_the_protected_delta_is_given_by_monomials(papers):
    found = statements(papers["protected"])
    assert "A" not in found
    names = ("M_w", "M_c", "M_ww", "M_wc")
    ours = found["delta"].sides[-1].doit().subs({n: found[n].sides[-1] for n in names})
    parts = {sp.Symbol(n): read((SHARED | BASELINE)[n]) for n in ("A", "B", "C", "C1", "C2")}
    stars = {sp.Symbol(f"S_{x}_star"): found[f"disease_free:S_{x}"].sides[-1] for x in "un"}
    expected = read("(A*theta_w + B*theta_c + theta_w*rho/omega*(C - C1 - C2))/C")
    assert same(*(form.xreplace(parts).xreplace(stars) for form in (ours, expected)))


@pytest.mark.parametrize(
    ("label", "text"),
    [
        ("a3_negative_special", "w > k/(omega*p_I + gamma)"),
        ("faster_helps", "w*(theta_c/theta_w*p_I - 1) > (gamma/omega + 1)^2 - 1"),
        ("cheap_test_necessary", "p_I_2/p_I_1 > rho_1/rho_2"),
    ],
)
def test_conditions(papers, label, text):
    statement = statements(papers["baseline"])[label]
    assert statement.relations[-1] == parse_relations(text)[0].rel_op
    for ours, printed in zip(statement.sides[-2:], text.split(">"), strict=True):
        assert same(ours, read(printed))


def test_the_proved_signs_are_stated_and_no_others(papers, name):
    found = statements(papers[name])
    signs = {label: found[label].relations for label in found if label.startswith("sign:")}
    assert signs == {f"sign:{x}": (r"\leq",) for x in ("theta_w", "theta_c", "p_I", "w_I")}
    assert found["bound"].sides == (sp.Symbol("R0"), read("beta/gamma"))
