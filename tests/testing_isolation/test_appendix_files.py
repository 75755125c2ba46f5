"""The committed appendix: it is current, it compiles, it verifies, and its tables are right."""

import os
import re
import shutil
import subprocess
import sys

import pytest

import epialg


def table(path, heading):
    """The rows of the first Markdown table under this heading, without their mathematics."""
    section = path.read_text().split(heading)[1].split("\n## ")[0]
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line[:2] == "| "]
    return [[cell.strip("$`\\") for cell in row] for row in rows[1:]]


@pytest.mark.parametrize("seed", ["1", "4242"])
def test_the_files_are_current_whatever_the_hash_seed(generated, seed):
    command = [sys.executable, "-m", "epialg", "build", "--check", "--out", generated.parent]
    environment = os.environ | {"PYTHONHASHSEED": seed}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "warning" not in done.stderr


def test_it_compiles_and_fits_the_page(generated, pdflatex, tmp_path):
    for path in generated.glob("*.tex"):
        shutil.copy(path, tmp_path)
    pdflatex(tmp_path / "appendix.tex")
    log = pdflatex(tmp_path / "appendix.tex")
    assert not re.search("Overfull|undefined|multiply", log)


def test_every_part_verifies_against_its_own_model(generated, source):
    report = epialg.load(source / "baseline.toml").verify(generated / "appendix.tex", timeout=60)
    assert report.passes(strict=True), str(report)
    judged = {entry.label for entry in report.equations}
    for part in ("baseline", "protected", "capped"):
        labels = re.findall(r"\\label\{(.*?)\}", (generated / f"{part}.tex").read_text())
        assert labels and set(labels) <= judged


def test_markdown_shows_only_pictures_that_exist(generated):
    for page in generated.parent.glob("*/*.md"):
        for picture in re.findall(r"!\[.*?\]\((.*?)\)", page.read_text()):
            assert (page.parent / picture).is_file()


def test_the_examples_of_both_signs_agree_with_the_odes(generated, oracle, name):
    rows = table(generated / f"{name}.md", "## What lowers")
    assert {(row[0], row[-1]) for row in rows} == {
        (parameter, effect) for parameter in ("rho", "omega") for effect in ("rises", "falls")
    }
    for parameter, low, high, theta_w, *numbers, effect in rows:
        before, after = (
            float(oracle.results(theta_w=float(theta_w), **{parameter: float(value)})["r0"])
            for value in (low, high)
        )
        assert list(map(float, numbers)) == pytest.approx([before, after], abs=5e-5)
        assert (after > before) == (effect == "rises")


def test_strengths_and_speeds_agree_with_the_odes(generated, oracle, name):
    rows = table(generated / f"{name}.md", "## The strength and speed")
    assert len(rows) == 6
    untested = oracle.results(rho=0)
    for rho, strategy, strength, speed, first_order, controls in rows:
        weights = {"w_S": 1 if strategy == "random" else 0.3}
        tested, barely = (oracle.results(rho=float(rho) * k, **weights) for k in (1, 1e-6))
        slowed = [float(untested["growth_rate"] - each["growth_rate"]) for each in (tested, barely)]
        assert float(strength) == pytest.approx(float(untested["r0"] / tested["r0"]), abs=5e-5)
        assert float(speed) == pytest.approx(slowed[0], abs=5e-6)
        assert float(first_order) == pytest.approx(slowed[1] * 1e6, abs=5e-6)
        assert (controls == "yes") == (tested["growth_rate"] < 0)


def test_the_cap_moves_r0_as_the_odes_say(generated, source, oracle_of):
    rows = table(generated / "capped.md", "## How far the cap")
    assert [row[:2] for row in rows] == [["1", "0.954852"], ["10", "0.953107"], ["100", "0.952926"]]
    oracle = oracle_of(source / "capped.toml")
    for tau, r0, change, predicted in rows:
        assert float(r0) == pytest.approx(float(oracle.results(tau=int(tau))["r0"]), abs=5e-7)
        assert float(predicted) == pytest.approx(float(change), rel=0.05)
