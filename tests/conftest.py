import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from epialg.cli.main import main

ROOT = Path(__file__).resolve().parent.parent

# Otherwise the command line would report a crash as "undecided".
os.environ["EPIALG_TRACEBACK"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the papers, which are not ours to ship."""
    folder = ROOT.parent / "shared"
    if not (folder / "papers").is_dir():
        pytest.skip("the papers are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def gallery():
    return ROOT / "symbolic" / "epialg" / "gallery"


@pytest.fixture
def cli(capsys):
    """Run a command in this process; returns its status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def pdflatex():
    """Compile a LaTeX file in its own folder; returns the log."""
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")

    def compile_file(path):
        command = [
            "pdflatex",
            "-interaction=nonstopmode",
            "-halt-on-error",
            "-draftmode",
            path.name,
        ]
        done = subprocess.run(command, cwd=path.parent, capture_output=True, check=False)
        log = path.with_suffix(".log").read_text(errors="replace")
        assert done.returncode == 0, log[-2000:]
        return log

    return compile_file
