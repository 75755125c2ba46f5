"""`epialg export --to latex`."""

import re
from pathlib import Path

import pytest

import epialg

TESTS = Path(__file__).resolve().parents[1]
FOLDERS = (
    Path(epialg.__file__).with_name("gallery"),
    TESTS / "data" / "ladders",
    TESTS / "typeset" / "models",
)
MODELS = [path for folder in FOLDERS for path in sorted(folder.glob("*.toml"))]


@pytest.fixture(scope="module", params=MODELS, ids=lambda path: path.stem)
def exported(request, tmp_path_factory):
    model, path = epialg.load(request.param), tmp_path_factory.mktemp("latex") / "model.tex"
    path.write_text(model.export("latex"))
    return model, path


def test_it_compiles_and_fits_the_page(exported, pdflatex):
    assert "Overfull" not in pdflatex(exported[1])


def test_it_verifies_from_the_odes_to_r0(exported):
    model, path = exported
    text = path.read_text()
    # On its own a route is only a definition, so claim what the prose says of them.
    routes = re.findall(r"^  (\w+) &.*(?:\n  &.*)*\\label\{eq:model:route:", text, re.MULTILINE)
    if re.search("is the sum over these routes|the only route", " ".join(text.split())):
        claim = rf"\[ \mathcal{{R}}_0 = {' + '.join(routes)} \]"
        text = text.replace(r"\end{document}", claim + r"\end{document}")
    path.with_name("checked.tex").write_text(text)

    report = model.verify(path.with_name("checked.tex"), timeout=60)
    assert report.passes(strict=True), str(report)
    assert not [entry for entry in report.equations if "undefined" in entry.reason]
    verdicts = {entry.label: entry.verdict for entry in report.equations}
    assert {f"eq:model:{label}" for label in ("F", "V", "G", "r0")} <= verdicts.keys()
    assert {verdicts[f"eq:model:ode:{x}"] for x in model.compartments} == {"holds"}


def test_the_command_writes_the_formula_its_value_and_its_routes(cli, gallery, tmp_path):
    model, path = gallery / "seair.toml", tmp_path / "seair.tex"
    assert cli("export", model, "--to", "latex", "--out", path)[0] == 0
    text, loaded = path.read_text(), epialg.load(model)
    assert f"is {loaded.evaluate(loaded.r0):.6g}." in text
    assert text.count(r"\label{eq:model:route:") == 2
    assert cli("verify", path, "--model", model, "--strict")[0] == 0
    path.write_text(text.replace(r"k_E &= \mu + \sigma", r"k_E &= \sigma"))
    assert cli("verify", path, "--model", model)[0] == 1


def test_formulas_in_a_note_are_set_as_mathematics():
    text = epialg.load(FOLDERS[2] / "growing_reservoir.toml").export("latex")
    assert r"$\xi I$" in text and "*I" not in text
