"""Every shipped model against its model-labelled values in tests/data."""

import json
import math
import re
import statistics
from pathlib import Path

import pytest
import sympy as sp

import epialg
from epialg.model.grammar import FUNCTIONS, parse_expression

DATA = Path(__file__).parent.parent / "data"
GALLERY = Path(epialg.__file__).parent / "gallery"
CORPUS = {
    folder / f"{name}.toml": expected
    for folder, file in ((GALLERY, "expected.json"), (DATA / "ladders", "ladders/expected.json"))
    for name, expected in json.loads((DATA / file).read_text()).items()
}
each_model = pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.stem)


def parsed(text):
    return parse_expression(text, {**FUNCTIONS, "max": sp.Max, "Max": sp.Max})


def value_of(formula, where, values):
    scope = {symbol: sp.Float(value, 40) for symbol, value in values.items()}
    for name, step in where:
        scope[sp.Symbol(name)] = parsed(step).xreplace(scope)
    return float(parsed(formula).xreplace(scope))


@each_model
def test_number_formula_and_state(cli, path):
    status, out, _ = cli("r0", path, "--json")
    found, expected, values = json.loads(out), CORPUS[path], epialg.load(path).values
    assert status == 0
    assert found["r0"] == pytest.approx(expected["r0"], rel=1e-12)
    assert (found["growth_rate"] > 0) == (expected["r0"] > 1)
    assert {check["verdict"] for check in found["checks"]} == {"proved"}
    for name, size in expected.get("dfe", {}).items():
        assert value_of(found["disease_free"][name], [], values) == pytest.approx(size)
    if path.stem == "age_three_groups":
        assert found["formula"] is None
        polynomial = found["polynomial"]
        at_root = {**values, sp.Symbol(polynomial["variable"]): expected["r0"]}
        assert abs(value_of(polynomial["formula"], polynomial["where"], at_root)) < 1e-12
    else:
        assert value_of(found["formula"], found["where"], values) == pytest.approx(expected["r0"])


@each_model
def test_report_fits_the_terminal(cli, path):
    _, out, _ = cli("r0", path)
    assert max(map(len, out.splitlines())) <= 80
    assert f"R0 = {CORPUS[path]['r0']:.7g}" in out


@pytest.mark.parametrize("path", [p for p in CORPUS if "64" not in p.stem], ids=lambda p: p.stem)
def test_elasticities_match_differences(cli, path):
    status, out, _ = cli("sensitivity", path, "--json")
    found, model = json.loads(out), epialg.load(path)
    assert status == 0
    assert found["r0"] == pytest.approx(CORPUS[path]["r0"], rel=1e-12)
    for name, entry in list(found["parameters"].items())[:14]:
        assert entry["sign"] != "undecided"
        value = model.values[sp.Symbol(name)]
        lower = model.evaluate(model.staged(), **{name: value * sp.Rational(9999999, 10**7)})
        expected = (1 - lower / found["r0"]) * 1e7 if found["r0"] else 0
        assert entry["elasticity"] == pytest.approx(expected, rel=1e-4, abs=1e-7), name
        if entry["formula"]:
            written = value_of(entry["formula"], found["where"], model.values)
            assert written == pytest.approx(entry["elasticity"], abs=1e-12)
        if entry["sign"] in ("positive", "non-negative", "zero"):
            assert expected > -1e-7
        if entry["sign"] in ("negative", "non-positive", "zero"):
            assert expected < 1e-7


def test_formulas_are_as_short_as_the_usual_ones(cli):
    ratios = {}
    for path, expected in CORPUS.items():
        if expected.get("formula") not in (None, "0"):
            found = json.loads(cli("r0", path, "--json")[1])
            texts = [found["formula"], *(step for _, step in found["where"])]
            length = sum(sp.count_ops(parsed(text)) for text in texts)
            ratios[path.stem] = length / sp.count_ops(parsed(expected["formula"]))
            assert length <= 50 or path.stem != "testing_baseline"
    assert statistics.geometric_mean(ratios.values()) <= 1, ratios
    assert max(ratios.values()) <= 1.5, ratios


@pytest.mark.parametrize("name", ["seair", "sidarthe", "siwr_cholera", "testing_baseline"])
def test_routes_add_up_to_r0(name):
    model = epialg.load(GALLERY / f"{name}.toml")
    routes = model._analysis.routes
    total = sum(route.rate * route.chance * route.time for route in routes.shown)
    value = model.evaluate(epialg.Formula(total, (*model.staged().steps, *routes.steps)))
    assert math.isclose(value, model.evaluate(model.r0))
    assert all(re.search(r"starts in \w+.*causes new cases", r.words) for r in routes.shown)
