import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.linalg import expm

import epialg
from epialg.derive import equal
from epialg.kernels import Intervention, model_kernel

DATA = Path(__file__).parent.parent / "data"
RANK_ONE = [
    "relapse",
    "seair",
    "sidarthe",
    "sir_closed",
    "siwr_cholera",
    "testing_baseline",
    "testing_protected",
    "tiv_influenza",
    "vdw_staged",
    "vertical_transmission",
]
load = cache(epialg.load)


def matrices(model, values):
    return (np.array(matrix.xreplace(values), dtype=float) for matrix in (model.F, model.V))


def area(kernel):
    """From the kernel's values alone."""
    ages = np.geomspace(1e-14, 1e7, 4001)
    return simpson(kernel(ages) * ages, x=np.log(ages))


@pytest.mark.parametrize("name", RANK_ONE)
@settings(max_examples=6)
@given(seed=st.integers(0, 1000))
def test_the_area_is_r0_and_the_root_is_the_leading_eigenvalue(gallery, name, seed):
    model, random = load(gallery / f"{name}.toml"), np.random.default_rng(seed)
    values = dict(model.values)
    for parameter, value in model.values.items():
        changed = values | {parameter: value * sp.Rational(int(random.integers(3, 30)), 10)}
        values = changed if model.domain.contains(changed) else values
    kernel, (F, V) = model_kernel(model, values), matrices(model, values)
    r0 = float(model.r0.xreplace(values))
    assert area(kernel) == pytest.approx(r0, rel=1e-8)
    assert float(kernel.R) == pytest.approx(r0, rel=1e-12)
    assert float(kernel.growth_rate) == pytest.approx(np.linalg.eigvals(F - V).real.max(), abs=1e-9)
    assert kernel(0.7) == pytest.approx(np.trace(F @ expm(-0.7 * V)), rel=1e-9)


@pytest.mark.parametrize("name", RANK_ONE)
def test_the_symbolic_area_is_r0(gallery, name):
    model = load(gallery / f"{name}.toml")
    assert equal(model_kernel(model).R, model.r0)


@pytest.mark.parametrize("name", ["seair", "relapse", "testing_protected"])
def test_the_expression_has_the_kernels_values(gallery, name):
    model = load(gallery / f"{name}.toml")
    # Off the file's round values, at which two decay rates of the testing model coincide.
    values = {name: value * sp.Rational(9, 10) for name, value in model.values.items()}
    symbolic, numeric = model_kernel(model), model_kernel(model, values)
    value = symbolic.expression.xreplace({**values, symbolic.age: 2})
    assert float(value) == pytest.approx(numeric(2), rel=1e-10)


def test_equal_rates_and_a_symbolic_growth_rate():
    equations = {"S": "-beta*S*I", "E": "beta*S*I - sigma*E", "I": "sigma*E - gamma*I"}
    kernel = model_kernel(epialg.Model(equations, ["E", "I"], disease_free=["S = 1"]))
    beta, sigma, gamma, tau = sp.symbols("beta sigma gamma tau")
    assert sp.expand((kernel.growth_rate + sigma) * (kernel.growth_rate + gamma)) == beta * sigma
    assert kernel.subs(sigma=gamma).expression == beta * gamma * tau * sp.exp(-gamma * tau)
    assert equal(kernel.mean, 1 / sigma + 1 / gamma)


def test_a_long_chain():
    model = load(DATA / "ladders" / "staged_64.toml")
    kernel = model_kernel(model, model.values)
    expected = json.loads((DATA / "ladders" / "expected.json").read_text())["staged_64"]["r0"]
    assert area(kernel) == pytest.approx(float(expected), rel=1e-8)
    assert float(kernel.growth_rate) == pytest.approx(model.growth_rate(), rel=1e-9)


def test_a_hazard_on_a_model_is_an_extra_exit(gallery):
    model = load(gallery / "sidarthe.toml")
    kernel, (F, V) = model_kernel(model, model.values), matrices(model, model.values)
    hazard = sp.Piecewise((0.3, kernel.age < 2), (sp.Rational(3, 10), True))  # for quadrature
    left = np.trace(F @ np.linalg.inv(V + 0.3 * np.eye(len(V))))
    assert float(Intervention(hazard=hazard).apply(kernel).R) == pytest.approx(left, rel=1e-9)
    assert float(Intervention(hazard=hazard).speed(kernel)) == pytest.approx(0.3, rel=1e-9)


def test_refusals(gallery):
    with pytest.raises(epialg.InputError, match="rank one"):
        model_kernel(load(gallery / "ross_macdonald.toml"))
    with pytest.raises(epialg.InputError, match="outside the domain"):
        model_kernel(load(gallery / "testing_baseline.toml"), {"theta_c": 2})
