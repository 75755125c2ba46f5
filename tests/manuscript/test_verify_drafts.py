"""The four drafts of the testing paper: as they were written, and as the study keeps them."""

import tomllib

import pytest
import sympy as sp

import epialg
import testing_isolation
from epialg.study import Study
from testing_isolation import errata

DAYS = ("03-10", "04-23", "04-26", "04-28")


@pytest.mark.parametrize("day", DAYS)
def test_a_draft_gets_its_verdicts(shared, day):
    name = f"testing-2021-{day}.md"
    wanted = tomllib.loads((shared / "papers" / "verdicts.toml").read_text())[name]
    model = epialg.load(shared / "models" / wanted["model"])
    report = model.verify(shared / "papers" / name, let=wanted["let"], small="rho", timeout=60)
    wrong = [entry.label for entry in report.equations if entry.verdict == "wrong"]
    holding = {entry.label for entry in report.equations if entry.verdict == "holds"}
    assert set(wrong) - {None, *wanted["either"]} == set(wanted["wrong"])
    assert set(wanted["holds"]) <= holding - set(wrong)
    assert wrong.count(None) <= wanted["unlabelled_wrong"]
    for entry in report.equations:
        if entry.verdict == "wrong":
            point = {sp.Symbol(k): sp.Rational(v) for k, v in entry.counterexample.items()}
            assert model.domain.contains(point) and entry.correction


def test_the_errata_are_the_known_faults():
    study = Study()
    errata.add_errata(
        study, {name: testing_isolation.load(name) for name in ("baseline", "protected")}
    )
    parts = study._texts["errata.md"]().split("\n## ")[1:]
    labels = [
        [line.split(")")[0][5:] for line in part.splitlines() if line.startswith("### (")]
        for part in parts
    ]
    assert labels == [
        ["A1b", "A12", "A15"],
        ["A25", "A33"],
        ["A25", "A30", "A33"],
        ["7", "A16", "A20", "A25", "A26", "A30", "A33"],
    ]
    assert all("+ 1 should be - 1" in part for part in parts)
