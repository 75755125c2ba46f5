"""The generated functions, against SymPy, against the ODEs, and against the paper's claims."""

import ctypes
import inspect
import math
import re
import shutil
import subprocess

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epialg import Formula
from epialg.derive import equal

REFERENCE = {
    "r0": (0.9529064, 0.94776038),
    "delta": (0.0630222222222222, 0.0680822222222222),
    "r0_linear": (0.9474372, 0.94206744),
    "omega_critical": (0.188443731048635, 0.308166599946613),
    "cheap_test_threshold": (0.266666666666667, 0.364444444444444),
}
INSIDE = st.floats(0.02, 0.98)
TINY = st.floats(-15, -8).map(lambda exponent: 10**exponent)
ANYWHERE = INSIDE | TINY | TINY.map(lambda gap: 1 - gap) | st.sampled_from([0.0, 1.0])


@st.composite
def points(draw, shares=INSIDE, decades=1):
    rates = st.floats(-decades, decades).map(lambda exponent: 10**exponent)
    point = {name: draw(rates) for name in ("beta", "gamma", "omega", "w_S")}
    point["w_I"] = point["w_S"] * draw(st.just(1) | st.floats(1, 100))
    point["rho"] = min(point["omega"] * draw(shares), math.nextafter(point["omega"], 0))
    point["theta_w"], point["theta_c"] = sorted([draw(shares), draw(shares)])
    return point | {"p_I": draw(shares)}


def phi_of(point):
    return point["rho"] * point["omega"] / (point["omega"] - point["rho"])


def test_values_at_the_model_files_point(code, oracle, name):
    for function, values in REFERENCE.items():
        expected = values[name == "protected"]
        assert code[function](**oracle.values) == pytest.approx(expected, rel=1e-13)


def test_each_function_names_an_equation_of_the_appendix(code, papers, name, generated):
    promised = {*REFERENCE, "K1", "K2", "K3", "a3", "b3", "c3", "d3", "eigenvector", "time_shares"}
    promised |= {"A", "B", "C"} if name == "baseline" else set()
    assert {function.name for function in papers[name].functions} == promised
    for function in promised:
        (label,) = re.findall(r"eq:\w+:\w+", code[function].__doc__)
        assert rf"\label{{{label}}}" in (generated / f"{name}.tex").read_text()


@pytest.fixture(scope="module")
def lambdified(papers, name):
    found = {}
    for function in papers[name].functions:
        formula = function.formula
        expr = formula.expand() if isinstance(formula, Formula) else formula
        symbols = sorted(expr.free_symbols, key=str)
        found[function.name] = ([x.name for x in symbols], sp.lambdify(symbols, expr, "mpmath"))
    return found


@settings(max_examples=40)
@given(points(ANYWHERE), points())
def test_functions_agree_with_lambdify(code, lambdified, anywhere, inside):
    assume(anywhere["theta_c"] > 0)
    for function, (names, exact) in lambdified.items():
        # These pass through zero or infinity, where no formula keeps its relative accuracy.
        changes_sign = function in ("a3", "r0_linear", "omega_critical")
        point, tolerance = (inside, 1e-9) if changes_sign else (anywhere, 1e-13)
        point = point | {"phi": phi_of(point)}
        arguments = {name: point[name] for name in names}
        with mp.workdps(60):
            expected = exact(*map(mp.mpf, arguments.values()))
        expected = np.array(expected.tolist() if hasattr(expected, "rows") else expected, float)
        found = code[function](**arguments)
        np.testing.assert_allclose(np.ravel(found), np.ravel(expected), tolerance, err_msg=function)


@settings(max_examples=150)
@given(points(ANYWHERE, decades=3))
def test_thirteen_digits_over_the_whole_domain(code, oracle, point):
    expected = oracle.results(**point)
    for function in ("r0", "delta"):
        assert code[function](**point) == pytest.approx(
            float(expected[function]), rel=1e-13, abs=1e-35
        )


@settings(max_examples=30)
@given(points())
def test_composition_and_stability_agree_with_the_odes(code, oracle, point):
    expected = oracle.results(**point)
    for function in ("eigenvector", "time_shares"):
        shares = np.array(expected[function], float)
        np.testing.assert_allclose(np.ravel(code[function](**point)), shares, 1e-13, 1e-35)
    assume(abs(expected["r0"] - 1) > 1e-12)
    assert (code["r0"](**point) > 1) == (expected["growth_rate"] > 0)


@settings(max_examples=30)
@given(points())
def test_delta_and_its_slope_in_phi_agree_with_the_odes(code, oracle, point):
    phi, omega = phi_of(point), point["omega"]

    def part(function):
        wanted = inspect.signature(code[function]).parameters
        return code[function](**{k: v for k, v in (point | {"phi": phi}).items() if k in wanted})

    def delta(phi):
        return oracle.results(**point | {"rho": omega * phi / (omega + phi)})["delta"]

    with mp.workdps(100):
        here, further = delta(mp.mpf(phi)), delta(phi + mp.mpf("1e-20"))
        slope = float((further - here) * 10**20)
    assert (part("K1") * phi**2 + part("K2") * phi) / part("K3") == pytest.approx(float(here))
    assert (part("a3") * phi**2 + part("b3") * phi + part("c3")) / part("d3") == pytest.approx(
        slope
    )


def test_columns_of_the_inverse_of_v_sum_to_the_infectious_period(papers, name):
    inverse = papers[name].model.V_inverse
    assert equal(sp.ones(1, 4) * inverse, sp.ones(1, 4) / sp.Symbol("gamma"))


@given(points())
def test_the_linearisation_errs_in_the_second_order(code, point):
    def error(rho):
        return code["r0"](**point | {"rho": rho}) - code["r0_linear"](**point | {"rho": rho})

    rho = 1e-3 * min(point["gamma"], point["omega"]) * point["w_S"] / point["w_I"]
    assume(abs(error(rho)) > 1e-9 * point["beta"] / point["gamma"])
    assert error(rho) / error(rho / 2) == pytest.approx(4, rel=0.1)


@given(points())
def test_r0_peaks_at_the_critical_omega(code, point):
    def r0(omega):
        return code["r0_linear"](**point | {"omega": omega, "rho": 1e-4})

    critical = code["omega_critical"](**point)
    if critical == math.inf:
        assert np.all(np.diff(r0(np.geomspace(0.01, 100, 30))) > 0)
    else:
        assume(1e-3 < critical < 1e3)
        assert r0(0.95 * critical) < r0(critical) > r0(1.05 * critical)


@given(points(), INSIDE, INSIDE)
def test_the_threshold_predicts_which_test_wins(code, point, dearness, sensitivity):
    cheap = point | {"rho": 1e-7}
    dear = point | {"rho": 1e-7 * dearness, "p_I": sensitivity}
    gain = (dear["rho"] * dear["p_I"] - cheap["rho"] * cheap["p_I"]) / (cheap["rho"] - dear["rho"])
    threshold = code["cheap_test_threshold"](**point)
    assume(abs(gain - threshold) > 0.01 * (1 + threshold))
    assert (code["delta"](**dear) > code["delta"](**cheap)) == (gain > threshold)


@pytest.mark.filterwarnings("error")
def test_boundaries_give_their_limits_and_the_outside_gives_nan(code, oracle):
    values = oracle.values
    assert code["delta"](**values | {"rho": 0}) == 0
    assert code["delta"](**values | {"theta_w": 0, "theta_c": 0}) == 0
    assert code["omega_critical"](**values | {"theta_w": 0}) == 0
    assert code["omega_critical"](**values | {"theta_w": 0, "p_I": 0}) == math.inf
    assert code["omega_critical"](**values | {"theta_w": 0.9}) == math.inf
    assert code["cheap_test_threshold"](**values | {"theta_w": 0}) == 0
    for outside in ({"rho": 0.5}, {"rho": -0.1}, {"theta_w": 0.95}, {"w_I": 0.1}):
        assert np.isnan([code[f](**values | outside) for f in ("r0", "delta", "r0_linear")]).all()
    assert np.isnan(code["K3"](**values, phi=-1))


@pytest.mark.skipif(shutil.which("cc") is None, reason="there is no C compiler")
def test_the_c_version_agrees(code, oracle, name, generated, tmp_path):
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    library = tmp_path / "model.so"
    subprocess.run(["cc", *flags, generated / f"{name}.c", "-o", library, "-lm"], check=True)
    for function in REFERENCE:
        compiled = getattr(ctypes.CDLL(str(library)), function)
        compiled.restype = ctypes.c_double
        listed = re.search(rf"double {function}\(([^)]*)", (generated / f"{name}.c").read_text())
        values = [oracle.values[x] for x in re.findall(r"double (\w+?)_?\b", listed[1])]
        expected = code[function](**oracle.values)
        assert compiled(*map(ctypes.c_double, values)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="R is not installed")
def test_the_r_version_agrees(code, oracle, name, generated):
    values = ", ".join(f"{key} = {value!r}" for key, value in oracle.values.items())
    calls = "".join(f"cat(sprintf('%.17g ', {function}({values})));" for function in REFERENCE)
    command = ["Rscript", "-e", f"source('{name}.R'); {calls}"]
    done = subprocess.run(command, cwd=generated, capture_output=True, text=True, check=True)
    expected = [float(code[function](**oracle.values)) for function in REFERENCE]
    assert list(map(float, done.stdout.split())) == pytest.approx(expected, rel=1e-14)
