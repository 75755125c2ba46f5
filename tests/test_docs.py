import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import run_examples

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, gallery, tmp_path):
    for folder in ("derivations", "generated"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copytree(gallery, tmp_path, dirs_exist_ok=True)
    # A process of its own, since pages give different modules the same name.
    command = [sys.executable, run_examples.__file__, page]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    if done.returncode == run_examples.MISSING_PROGRAM:
        pytest.skip(done.stderr.splitlines()[-1])
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = run_examples.BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
