import json

import pytest
import sympy as sp

import epialg
from epialg.model.grammar import parse_expression


@pytest.fixture
def threshold(cli, gallery):
    def run(name, parameter, *flags):
        status, out, _ = cli("threshold", gallery / f"{name}.toml", parameter, "--json", *flags)
        return status, json.loads(out)

    return run


@pytest.mark.parametrize(
    ("name", "parameter", "is_closed", "direction"),
    [
        ("seir", "beta", True, "rises"),
        ("seir", "gamma", True, "falls"),
        ("testing_baseline", "rho", True, "falls"),
        ("ross_macdonald", "m", True, "rises"),
        ("ross_macdonald", "mu", False, "falls"),
        ("age_three_groups", "q", False, "rises"),
    ],
)
def test_r0_is_one_there(threshold, gallery, name, parameter, is_closed, direction):
    status, found = threshold(name, parameter)
    model = epialg.load(gallery / f"{name}.toml")
    assert (status, found["direction"]) == (0, direction)
    assert model.evaluate(model.staged(), **{parameter: found["value"]}) == pytest.approx(1)
    assert (found["formula"] is not None) == is_closed
    if is_closed:
        steps = tuple((sp.Symbol(k), parse_expression(v)) for k, v in found["where"])
        formula = epialg.Formula(parse_expression(found["formula"]), steps)
        assert model.evaluate(formula) == pytest.approx(found["value"])


@pytest.mark.parametrize(
    ("name", "parameter"),
    [("testing_baseline", "omega"), ("seir", "Lambda"), ("vdw_multistrain", "beta_1")],
)
def test_there_may_be_none(threshold, name, parameter):
    status, found = threshold(name, parameter)
    assert (status, found["value"], found["thresholds"]) == (1, None, [])


def test_the_formula_needs_no_values(cli, tmp_path):
    path = tmp_path / "vaccine.toml"
    path.write_text(
        'infected = ["I"]\nassume = ["0 <= p <= 1"]\n[equations]\n'
        'S = "(1 - p)*mu - beta*S*I - mu*S"\nI = "beta*S*I - gamma*I"\n'
    )
    found = json.loads(cli("threshold", path, "p", "--json")[1])
    assert sp.cancel(parse_expression(f"{found['formula']} - (1 - gamma/beta)")) == 0
