import json

import pytest
import sympy as sp

import epialg

BOTH = ["testing_baseline", "testing_protected"]


@pytest.fixture
def prove(cli, gallery):
    def run(name, claim, *flags):
        status, out, _ = cli("prove", gallery / f"{name}.toml", claim, "--json", *flags)
        return status, json.loads(out)

    return run


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    "claim",
    [*(f"diff(R0, {p}) <= 0" for p in ("theta_w", "theta_c", "p_I", "w_I")), "R0 <= beta/gamma"],
)
def test_the_papers_open_signs_are_proved(prove, name, claim):
    status, found = prove(name, claim)
    assert (status, found["verdict"], found["counterexample"]) == (0, "proved", None)
    assert found["certificate"]


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("parameter", ["rho", "omega"])
@pytest.mark.parametrize(("operator", "sign"), [("<=", 1), (">=", -1)])
def test_both_signs_have_exact_counterexamples(prove, gallery, name, parameter, operator, sign):
    status, found = prove(name, f"diff(R0, {parameter}) {operator} 0")
    model = epialg.load(gallery / f"{name}.toml")
    point = {sp.Symbol(k): sp.Rational(v) for k, v in found["counterexample"].items()}
    assert (status, found["verdict"]) == (1, "refuted")
    assert model.domain.contains(point)
    assert sp.sign(model.r0.diff(sp.Symbol(parameter)).xreplace(point)) == sign


def test_the_reference_slope(gallery):
    model = epialg.load(gallery / "testing_baseline.toml")
    at = {"gamma": "1/3", "omega": "1/2", "rho": "9/20", "theta_w": 0, "theta_c": 1, "beta": 1}
    slope = model.evaluate(model.r0.diff(sp.Symbol("rho")), **at)
    assert slope == pytest.approx(0.8643, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "claim", "assume", "verdict"),
    [
        ("testing_baseline", "R0 = beta/gamma", ["rho = 0"], "proved"),
        ("testing_baseline", "R0 < beta/gamma", [], "refuted"),
        ("testing_baseline", "R0 < beta/gamma", ["rho > 0", "theta_w > 0"], "proved"),
        ("testing_baseline", "diff(R0, rho) <= 0", ["theta_w = theta_c"], "proved"),
        ("testing_baseline", "S_u + S_n = N_0", [], "proved"),
        ("testing_baseline", "0 <= R0 <= 1", [], "refuted"),
        ("seir", "diff(R0, beta, beta) = 0", [], "proved"),
        ("seir", "beta > gamma", ["R0 > 1"], "proved"),
        ("seir", "(beta - 1000003)^2 > 1/1000", [], "refuted"),
        ("seir", "beta^2 != 2", [], "undecided"),
        ("vdw_multistrain", "diff(R0, beta_1) >= 0", [], "proved"),
        ("vdw_multistrain", "diff(R0, beta_1) > 0", [], "refuted"),
        ("age_three_groups", "diff(R0, c_12) >= 0", [], "proved"),
        ("age_three_groups", "R0 < 1", [], "refuted"),
    ],
)
def test_verdicts(prove, name, claim, assume, verdict):
    status, found = prove(name, claim, *(f"--assume={condition}" for condition in assume))
    assert (status, found["verdict"]) == ({"proved": 0, "refuted": 1}.get(verdict, 3), verdict)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["R_0 > 0"], "'R0'"),
        (["diff(R0, bta) > 0"], "'beta'"),
        (["R0"], "equation or an inequality"),
        (["R0 > 0", "--assume", "beta < 0"], "empty"),
    ],
)
def test_bad_claims(prove, arguments, words):
    status, found = prove("seir", *arguments)
    assert status == 2
    assert words in found["error"]
