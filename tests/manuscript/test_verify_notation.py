"""Each expression in notation.json has its meaning, and no other."""

import json
from pathlib import Path

import pytest

import epialg

CASES = json.loads((Path(__file__).parent.parent / "data" / "notation.json").read_text("utf-8"))
VARYING = {"S", "I", "Y", "A", "X", "N"}


def verdicts(case, folder):
    """The model defines Z as the expected meaning, and the paper claims that it is the LaTeX."""
    varying = VARYING & set(case["symbols"]) if case["kind"] == "time_argument" else set()
    equations = "".join(f'{name} = "1 - {name}"\n' for name in sorted(varying))
    (folder / "model.toml").write_text(
        f'infected = ["U"]\n[definitions]\nZ = "{case["expected"]}"\n'
        f'[equations]\nU = "U*(Z - 1)"\n{equations}[new_infections]\nU = "U*Z"\n'
    )
    latex = case["latex"]
    text = f"{case['preamble']}\n\\[ Z = {latex} \\]\n\\[ Z = 1 + {latex} \\]\n"
    (folder / "paper.tex").write_text(text, encoding="utf-8")
    report = epialg.load(folder / "model.toml").verify(folder / "paper.tex")
    return [(entry.verdict, entry.note) for entry in report.equations]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_notation(case, tmp_path):
    assert verdicts(case, tmp_path) == [("holds", None), ("wrong", None)]
