import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import epialg
from epialg.figures import Axis, Curve, Panel, chart, sweep
from speed_strength import figures as speed_figures
from testing_isolation import figures as testing_figures

MODELS = sorted(json.loads((Path(__file__).parent.parent / "data" / "expected.json").read_text()))


@pytest.fixture(scope="module")
def sir(gallery):
    return epialg.load(gallery / "sir_closed.toml")


@pytest.fixture(scope="module")
def testing(gallery):
    return epialg.load(gallery / "testing_baseline.toml")


def test_the_line_is_where_r0_is_one_whatever_is_shown(sir):
    picture = sweep(sir, Axis("beta", 0.1, 1), Axis("1/gamma", 1, 8), show="beta - gamma")
    bands, line = picture.figure().axes[0].collections
    beta, period = np.concatenate(line.allsegs[0]).T
    np.testing.assert_allclose(beta * period, 1, rtol=1e-6)
    assert (bands.zmin, bands.zmax) == pytest.approx((0.1 - 1, 1 - 1 / 8))


def test_one_parameter_gives_a_curve_and_the_crossing(sir):
    curve, crossing = sweep(sir, Axis("beta", 0.1, 1), show="R0*S").figure().axes[0].lines
    np.testing.assert_allclose(curve.get_ydata(), curve.get_xdata() / 0.2 * 1000)
    assert crossing.get_xdata() == pytest.approx([0.2, 0.2])


def test_outside_the_domain_is_blank(testing):
    x, y = Axis("omega", 0.1, 1), Axis("rho", 0, 1)
    figure = sweep(testing, x, y, show="beta*rho", columns=("theta_w", [0.5, 1])).figure()
    inside, outside, _bar = figure.axes
    omega, rho = np.concatenate([part for band in inside.collections[0].allsegs for part in band]).T
    assert 0.98 < (rho / omega).max() < 1
    assert not outside.collections  # theta_w is above the file's theta_c


def test_a_fixed_value_is_not_checked_against_one_that_is_varied(testing):
    picture = sweep(testing, Axis("theta_c", 0, 1), at={"theta_w": 0.95})
    x, r0 = picture.figure().axes[0].lines[0].get_data()
    assert (np.isnan(r0) == (x < 0.95)).all()


@pytest.mark.parametrize("name", MODELS)
def test_every_model_plots_its_r0(gallery, name):
    model = epialg.load(gallery / f"{name}.toml")
    parameter = min(model.staged().free_symbols or model.parameters, key=str)
    value = float(model.values[parameter])
    _, r0 = (
        sweep(model, Axis(parameter.name, value, 2 * value)).figure().axes[0].lines[0].get_data()
    )
    assert r0[0] == pytest.approx(model.evaluate(model.staged()))


def collisions(figure):
    figure.canvas.draw()
    texts = list(figure.texts)
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = axis.get_view_interval()
        ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=False)
        texts += [axis.label, *(label for at, label in ticks if low <= at <= high)]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts if text.get_text()]
    page = figure.bbox.padded(1)
    cut = [name for name, box in boxes if page.count_contains(box.corners()) < 4]
    pairs = itertools.combinations(boxes, 2)
    return cut + [(a, b) for (a, first), (b, second) in pairs if first.overlaps(second)]


@pytest.mark.parametrize("name", testing_figures.FIGURES)
def test_no_labels_collide_in_the_testing_paper(testing, name):
    assert not collisions(testing_figures.FIGURES[name][0](testing).figure())


@pytest.mark.parametrize("name", speed_figures.FIGURES)
def test_no_labels_collide_in_the_speed_paper(name):
    assert not collisions(speed_figures.FIGURES[name]().figure())


@pytest.mark.parametrize(
    ("low", "high", "log"),
    [(1e-7, 3e-6, False), (1234.5, 1234.6, False), (1e-9, 1e9, True), (2, 30, True)],
)
def test_no_labels_collide_on_awkward_ranges(sir, low, high, log):
    x, y = (Axis(name, low, high, log=log) for name in ("beta", "gamma"))
    assert not collisions(sweep(sir, x, y, columns=("N_0", range(1, 11))).figure())


def line(y, label="y"):
    return chart(Panel([Curve([0, 1, 2], y)], "x", label))


def test_the_digest_ignores_rounding_error_only():
    y = np.array([0, 0.5, 1])
    stored = line(y).render(".svg")
    assert all(line(y + noise)._digest.matches(stored) for noise in (0, 1e-9, -1e-9))
    others = y * 2, y * 1.01, [0, np.nan, 1], [0, 0.503, 1], y[::-1]
    assert not any(other._digest.matches(stored) for other in (line(y, "z"), *map(line, others)))


def test_noise_in_many_numbers_is_no_change_but_one_moved_point_is():
    generator = np.random.default_rng(0)
    y = generator.uniform(size=200_000)

    def digest(values):
        return chart(Panel([Curve(0, values)], "x", "y"))._digest

    stored = str(digest(y)).encode()
    assert digest(y + generator.normal(0, 1e-8, len(y))).matches(stored)
    assert not digest(y + 0.005 * (np.arange(len(y)) == 1234)).matches(stored)


@pytest.mark.parametrize("suffix", [".png", ".pdf", ".svg"])
def test_files_are_reproducible_and_carry_the_digest(tmp_path, suffix):
    file, picture = tmp_path / f"a{suffix}", line([1, 2, 4])
    picture.save(file)
    assert picture._digest.matches(file.read_bytes())
    assert file.read_bytes() == line([1, 2, 4]).render(suffix)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--x", "beta"], "NAME=LOW:HIGH"),
        (["--x", "bta=0:1"], "Did you mean 'beta'"),
        (["--x", "S=0:1"], "a compartment"),
        (["--x", "beta=1:0"], "must rise"),
        (["--x", "beta=0:1:log"], "must be positive"),
        (["--x", "beta=-2:-1"], "nothing to plot"),
        (["--x", "beta=0:1", "--y", "1/beta=1:2"], "varied twice"),
        (["--x", "beta=0:1", "--at", "beta=1"], "both varied"),
        (["--x", "beta=0:1", "--at", "gamma=0"], "outside the domain"),
        (["--x", "beta=0:1", "--rows", "gamma"], "NAME=A,B"),
        (["--x", "beta=0:1", "--show", "R0*gama"], "Did you mean 'gamma'"),
        (["--x", "beta=0:1", "--xlabel", r"$\nothing$"], "label"),
    ],
)
def test_bad_input(cli, gallery, tmp_path, arguments, message):
    file = tmp_path / "a.png"
    status, _, err = cli("plot", gallery / "sir_closed.toml", *arguments, "--out", file)
    assert status == 2
    assert message in err
    assert not file.exists()
