import json
import re
import runpy

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import epialg
from epialg.cli.main import main
from speed_strength import identities
from speed_strength.settings import hiv
from speed_strength.settings import test_and_treat as treatment

# p_early: R, and the strength and speed of test-and-treat.
REFERENCE = {
    0.10: (5.74099, 11.0271, 0.57750),
    0.23: (3.59319, 5.60691, 0.58707),
    0.40: (2.41278, 3.41308, 0.59836),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    out = tmp_path_factory.mktemp("built")
    assert main(["build", "speed_strength", "--no-figures", "--out", str(out)]) == 0
    return out / "speed_strength"


@pytest.fixture(scope="module")
def functions(built):
    return runpy.run_path(str(built / "speed_strength.py"))


@pytest.mark.parametrize("share", REFERENCE)
def test_hiv(functions, share):
    kernel = hiv(share)
    found = [float(x) for x in (kernel.R, treatment.strength(kernel), treatment.speed(kernel))]
    assert found == pytest.approx(REFERENCE[share], rel=1e-5)
    assert functions["hiv_R"](p_early=share, r=0.452) == pytest.approx(found[0], rel=1e-12)
    assert functions["hiv_strength"](p_early=share) == pytest.approx(found[1], rel=1e-8)


def test_values(built):
    values = json.loads((built / "values.json").read_text())
    assert values["ebola_r"] == pytest.approx(0.0268160, abs=5e-8)
    found = [values[key] for key in ("hiv_R", "hiv_strength", "hiv_speed")]
    assert found == pytest.approx(REFERENCE[0.23], rel=1e-5)


def test_the_speed_to_1e_8_by_an_ode_solver(functions):
    def area(rate):
        def slopes(age, state):
            kernel = functions["hiv_kernel"](tau=age, p_early=0.23, R=float(hiv().R))
            return [functions["hiv_hazard"](tau=age), kernel * np.exp(-state[0] - rate * age)]

        return solve_ivp(slopes, (0, 600), [0, 0], "DOP853", rtol=1e-12, atol=1e-14).y[1, -1]

    rate = brentq(lambda rate: area(rate) - 1, -0.14, -0.13, xtol=1e-12)
    assert float(treatment.speed(hiv())) == pytest.approx(0.452 - rate, abs=1e-9)


def test_gamma_functions(functions):
    shape = {"G": 16.2, "k": 0.58**-2}
    rate = functions["gamma_growth_rate"](R=1.5, **shape)
    assert functions["gamma_R"](r=rate, **shape) == pytest.approx(1.5)
    area, _ = quad(lambda age: functions["ebola_kernel"](tau=age) * np.exp(-rate * age), 0, 500)
    assert area == pytest.approx(1, rel=1e-8)
    assert np.isnan(
        [functions["gamma_R"](r=-1, G=4, k=2), functions["hiv_R"](r=0.4, p_early=2)]
    ).all()


def test_the_weights_are_put_right(built):
    text = " ".join((built / "speed_strength.tex").read_text().split())
    assert r"with the weight $g(\tau)$" in text
    assert r"The weight is $b(\tau)$" in text
    labels = re.findall(r"label\{eq:speed_strength:(.*?)\}", text)
    assert [labels[k - 1] for k in (6, 13, 14)] == ["strength", "speed", "hiv-kernel"]


def test_a_wrong_weight_fails_the_studys_own_check(monkeypatch):
    tau, r = identities.tau, identities.r
    monkeypatch.setattr(identities, "by_speed", identities.g(tau) * identities.sp.exp(r * tau))
    with pytest.raises(epialg.Undecided, match="the identity for the speed"):
        identities.add_speed(identities.Document("a", "A"))


def test_it_compiles_and_fits_the_page(built, pdflatex):
    assert "Overfull" not in pdflatex(built / "appendix.tex")
