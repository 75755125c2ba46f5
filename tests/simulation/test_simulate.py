import csv
import io
import json
import math
from pathlib import Path

import numpy as np
import pytest

import epialg

ROOT = Path(__file__).parent.parent.parent
MODELS = sorted(json.loads((ROOT / "tests" / "data" / "expected.json").read_text()))
OUTBREAK = {"beta": 1.5, "rho": 0.1}


@pytest.fixture(scope="module")
def sir(gallery):
    return epialg.load(gallery / "sir_closed.toml")


def test_sir_keeps_its_invariants(sir):
    course = sir.simulate(300)
    S, I, R = course["S"], course["I"], course["R"]
    assert (S[0], I[0], R[0]) == pytest.approx((999.9, 0.1, 0))
    np.testing.assert_allclose(S + I + R, 1000, rtol=1e-10)
    np.testing.assert_allclose(S, S[0] * np.exp(-2.5 * R / 1000), rtol=1e-8)


@pytest.mark.parametrize("name", sorted({*MODELS} - {"dead_end_host"}))  # whose R0 is 0
def test_a_seed_grows_at_the_models_growth_rate(gallery, name):
    model = epialg.load(gallery / f"{name}.toml")
    rate = model.growth_rate()
    course = model.simulate(25 / abs(rate), seed=1e-25, points=26)
    infected = sum(course[x] for x in model.infected)
    assert math.log(infected[-1] / infected[-2]) == pytest.approx(np.sign(rate), abs=1e-3)


def test_the_default_run_covers_the_outbreak(sir):
    infected = sir.simulate()["I"]
    assert infected[-1] < infected.max() / 100
    assert infected.argmax() > len(infected) / 10


def test_infection_returns_from_a_deep_trough():
    equations = {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (1 + mu)*I"}
    course = epialg.Model(equations, ["I"], values={"beta": 4, "mu": 0.002}).simulate(400)
    trough = course["I"].argmin()
    assert 0 < course["I"][trough] < 1e-20
    assert course["I"][trough:].max() > 0.01


def test_initial_values(sir):
    assert sir.simulate(1, initial={"S": 600, "I": "5/2"}).states[0].tolist() == [600, 2.5, 0]
    assert sir.simulate(1, initial={"S": 600}, seed=0.5).states[0] == pytest.approx([300, 300, 0])


def test_full_initial_values_need_no_disease_free_state():
    model = epialg.Model({"S": "-b*S*I", "I": "b*S*I"}, ["I"], values={"b": 1})
    course = model.simulate(3, initial={"S": 0.9, "I": 0.1})
    np.testing.assert_allclose(course["I"], 1 / (1 + 9 * np.exp(-course.times)), rtol=1e-8)


def test_a_fixed_outflow_stops_the_run_when_it_empties_the_compartment():
    model = epialg.Model({"S": "-b*S*I - 2", "I": "b*S*I - I"}, ["I"], values={"b": 1})
    with pytest.raises(epialg.SimulationStopped, match="at time 5, S runs out") as caught:
        model.simulate(20, initial={"S": 10, "I": 0})
    assert caught.value.trajectory["S"] == pytest.approx(
        10 - 2 * caught.value.trajectory.times, abs=1e-7
    )


def test_a_small_compartment_is_watched_beside_a_huge_one():
    model = epialg.Model({"B": "1e12 - B", "S": "-S*I - 1/10", "I": "S*I - I"}, ["I"])
    with pytest.raises(epialg.SimulationStopped, match="at time 10, S runs out"):
        model.simulate(50, initial={"B": 1e12, "S": 1, "I": 0})


def test_a_power_law_may_empty_a_compartment():
    model = epialg.Model({"S": "-3*sqrt(S)*I", "I": "3*sqrt(S)*I - I", "R": "I"}, ["I"])
    course = model.simulate(30, initial={"S": 0.99, "I": 0.01})
    assert course.states[-1] == pytest.approx([0, 0, 1], abs=1e-8)


def test_a_blow_up_stops_the_run():
    model = epialg.Model({"S": "0*S", "I": "S*I^2"}, ["I"])
    with pytest.raises(epialg.SimulationStopped, match="I grows without bound") as caught:
        model.simulate(5, initial={"S": 1, "I": 0.5})
    assert caught.value.time == pytest.approx(2, rel=1e-6)


def test_the_uncapped_model_runs_out_of_people_to_test(cli, gallery):
    at = [f"--at={name}={value}" for name, value in OUTBREAK.items()]
    status, out, err = cli("simulate", gallery / "testing_baseline.toml", *at, "--until", 60)
    last = {name: float(x) for name, x in list(csv.DictReader(io.StringIO(out)))[-1].items()}
    assert status == 1
    assert f"at time {last['time']:.5g}, S_u runs out" in err
    assert last["S_u"] + last["I_u"] + last["R_u"] < 0.1
    # Up to then every test is done: the waiting and the results add up to rho*N_0 a day.
    waiting = sum(last[f"{x}_{state}"] for x in "SIR" for state in "np")
    assert waiting - 2e5 + last["N"] + last["P"] == pytest.approx(1e5 * last["time"], rel=1e-6)


@pytest.fixture(scope="module")
def capped():
    return epialg.load(ROOT / "derivations" / "testing_isolation" / "capped.toml")


@pytest.mark.parametrize(("tau", "r0"), [(1, 0.954852), (10, 0.953107), (100, 0.952926)])
def test_the_cap_moves_r0(capped, tau, r0):
    assert capped.evaluate(capped.staged(), tau=tau) == pytest.approx(r0, abs=5e-7)


@pytest.mark.parametrize("tau", [1, 10, 1000])
def test_the_capped_model_stays_positive_and_keeps_its_population(capped, tau):
    course = capped.simulate(60, values={**OUTBREAK, "tau": tau})
    people = sum(course[x] for x in course.compartments if x not in ("N", "P"))
    np.testing.assert_allclose(people, 1e6, rtol=1e-9)
    assert min(course[x][1:].min() for x in ("S_u", "I_u", "R_u")) > 0


def test_csv_and_plot(cli, gallery, tmp_path):
    table, plot = tmp_path / "run.csv", tmp_path / "run.png"
    result = cli("simulate", gallery / "seair.toml", "--points", 11, "--out", table, "--plot", plot)
    assert result == (0, "", "")
    assert np.loadtxt(table, delimiter=",", skiprows=1).shape[0] == 11
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--until", "nan"], "positive time"),
        (["--until", 0], "positive time"),
        (["--points", 1], "time points"),
        (["--seed", 2], "share"),
        (["--initial", "s=3"], "Did you mean 'S'"),
        (["--initial", "S=-3"], "cannot start"),
        (["--initial", "S"], "NAME=VALUE"),
        (["--initial", "S=0", "--initial", "I=0"], "no finite value"),
        (["--initial", "S=0", "--initial", "R=5"], "nobody can be infected"),
        (["--at", "gamma=-1"], "outside the domain"),
        (["--plot", "run.gif"], ".png, .pdf or .svg"),
        (["--out", "run.png"], "--plot run.png"),
    ],
)
def test_bad_input(cli, gallery, arguments, message):
    status, out, err = cli("simulate", gallery / "sir_closed.toml", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_missing_value_is_named(cli, gallery, tmp_path):
    file = tmp_path / "sir.toml"
    file.write_text((gallery / "sir_closed.toml").read_text().replace("gamma = 0.2", ""))
    assert "no value for gamma" in cli("simulate", file)[2]
    assert cli("simulate", file, "--at", "gamma=1", "--out", file)[0] == 2
    assert "[equations]" in file.read_text()
