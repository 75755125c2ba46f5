import os
import subprocess
import sys

import pytest

from epialg.cli import r0
from epialg.cli.main import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert f"usage: epialg {command}" in out


def test_every_example_is_listed_and_can_be_copied(cli, gallery, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    listing = cli("examples")[1]
    for path in gallery.glob("*.toml"):
        assert path.stem in listing
        assert cli("examples", path.stem)[0] == 0
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_copying_an_example_loses_no_work(cli, tmp_path):
    path = tmp_path / "seir.toml"
    path.write_text("mine")
    assert cli("examples", "seir", "--out", path)[0] == 2
    assert path.read_text() == "mine"


def test_a_missing_file_is_bad_input(cli):
    status, _, err = cli("r0", "absent.toml")
    assert status == 2
    assert "absent.toml" in err


def test_a_crash_is_never_read_as_a_verdict(cli, monkeypatch):
    monkeypatch.delenv("EPIALG_TRACEBACK")
    monkeypatch.setattr(r0, "run", lambda args: 1 / 0)
    status, _, err = cli("r0", "any.toml")
    assert status == 3
    assert "ZeroDivisionError" in err


@pytest.mark.parametrize("name", ["testing_protected", "vdw_multistrain"])
def test_output_does_not_depend_on_the_hash_seed(gallery, name):
    script = (
        "import sys; from epialg.cli.main import main\n"
        "for c in ('r0', 'sensitivity'): main([c, sys.argv[1]])\n"
        "main(['prove', sys.argv[1], 'R0 < 1'])"
    )
    command = [sys.executable, "-c", script, gallery / f"{name}.toml"]
    outputs = {
        subprocess.check_output(command, env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1
