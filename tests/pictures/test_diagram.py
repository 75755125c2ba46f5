import re
import shutil
import subprocess

import pytest

import epialg

needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")


def arrows(model):
    text = re.sub("</?sub>", "", model.diagram())
    names = dict(re.findall(r'(\w+)\["(.*)"\]', text))
    found = re.findall(r'(\w+) (\S+)\|"(.*)"\| (\w+)', text)
    return {
        (names[tail].strip(), link, label, names[head].strip()) for tail, link, label, head in found
    }


def test_rates_per_head_infections_and_shedding(gallery):
    assert arrows(epialg.load(gallery / "siwr_cholera.toml")) == {
        ("", "-->", "μ·N", "S"),
        ("S", "==>", "bI·I + bW·W", "I"),
        ("I", "-.->", "α·I", "W"),
        ("I", "-->", "γ", "R"),
        ("W", "-->", "ξ", ""),
        *((x, "-->", "μ", "") for x in "SIR"),
    }


def test_the_testing_model_is_the_papers_figure_1(gallery):
    found = arrows(epialg.load(gallery / "testing_baseline.toml"))
    assert {arrow for arrow in found if arrow[1] == "==>"} == {
        (f"S{state}", "==>", "Λ", f"I{state}") for state in "unpc"
    }
    assert {("Iu", "-->", "pI·FI", "Ip"), ("In", "-->", "ω", "Iu")} < found


@needs_dot
def test_graphviz_draws_every_model_and_any_name(gallery):
    equations = {"node": "1 - b*node*end_ - node", "end_": "b*node*end_ - end_^2 - 2*end_"}
    odd = epialg.Model(equations, ["end_"], name='a <b> & "c" \\N\n>]}')
    for model in [odd, *map(epialg.load, gallery.glob("*.toml"))]:
        run = subprocess.run(
            ["dot", "-Tsvg"], input=model.diagram("dot").encode(), capture_output=True
        )
        assert (run.returncode, run.stderr) == (0, b"")
        assert run.stdout.count(b'class="node"') == len(model.compartments)


@pytest.mark.parametrize(
    ("file", "start"), [("a.gv", "digraph"), ("a.mmd", "flowchart"), ("a.md", "```mermaid\nflow")]
)
def test_the_suffix_picks_the_language(cli, gallery, tmp_path, file, start):
    assert cli("diagram", gallery / "seir.toml", "--out", tmp_path / file)[0] == 0
    assert (tmp_path / file).read_text(encoding="utf-8").startswith(start)


def test_an_image_is_refused_with_the_command_that_makes_one(cli, gallery, tmp_path):
    status, _, err = cli("diagram", gallery / "seir.toml", "--out", tmp_path / "a.png")
    assert status == 2
    assert "dot -Tpng" in err
