"""The examples in the README and the docs.

Python blocks run, a page's blocks in one namespace. So does each `$ ` line of a console block, and
the output shown under it must appear in that order. `<!-- file: NAME -->` saves the next block.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"(?:<!-- file: (\S+) -->\s*)?^(`{3,})(\w*)\n(.*?)^\2$", re.MULTILINE | re.DOTALL
)


def run_commands(block):
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    for entry in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, *shown = entry.splitlines()
        if re.match("Rscript|gcc|cc|dot|pdflatex", command) and not shutil.which(
            command.split()[0]
        ):
            pytest.skip(f"{command.split()[0]} is not installed")
        done = subprocess.run(
            ["bash", "-c", command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env={**os.environ, "PATH": path, "PYTHONUNBUFFERED": "1"},
            check=False,
        )
        status = re.search(r"# exit status (\d)$", command)
        assert done.returncode == (int(status[1]) if status else 0), f"{command}\n{done.stdout}"
        printed = (line.strip() for line in done.stdout.splitlines())
        for line in (line.strip() for line in shown if line.strip() not in ("", "...")):
            assert line in printed, f"{command} did not print: {line}\n{done.stdout}"


@pytest.fixture
def scratch(gallery, tmp_path, monkeypatch):
    """A folder to work in. Modules imported from it are forgotten, as pages reuse their names."""
    for folder in ("derivations", "generated"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copytree(gallery, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, scratch):
    namespace = {"__name__": "example"}
    for file, _, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "console":
            run_commands(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
