"""Installed outside the checkout, the package builds the same files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def wheel(source):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", source, source], check=True)
    return next(source.glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in ("init", "add .", "commit --no-gpg-sign --message=test"):
        subprocess.run([*git, *command.split()], check=True, capture_output=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packaged", [wheel, git_url])
def test_an_installed_copy_builds_the_committed_files(packaged, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("symbolic", "derivations"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, packaged(source)], check=True)

    script = (
        "import sys, epialg, speed_strength, testing_isolation\n"
        "from epialg.cli.main import main\n"
        "for module in (epialg, speed_strength, testing_isolation):\n"
        "    assert module.__file__.startswith(sys.argv[1]), module.__file__\n"
        "sys.exit(main(['examples', 'seir']) or main(['build', '--check', '--out', sys.argv[2]]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, site, ROOT / "generated"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
