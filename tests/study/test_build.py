import pytest

SCRIPT = """\
import sympy as sp

from epialg.study import Document, Function, Study


def study():
    x = sp.Symbol("x")
    document = Document("note", "A note")
    document.equation("square", sp.Symbol("y"), x**2)
    result = Study()
    result.add_document(document)
    result.add_functions("numbers", [Function("square", x**2, "The square.")])
    result.add_text("extra.json", "{}")
    return result
"""


@pytest.fixture
def script(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(SCRIPT)
    return path


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "out" / "mine"


@pytest.fixture
def build(cli, script, folder):
    return lambda *flags: cli("build", script, "--out", folder.parent, *flags)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_build_writes_the_files_and_a_second_build_touches_none(build, folder):
    assert build()[0] == 0
    names = {path.name for path in folder.glob("[!.]*")}
    assert names == {"note.tex", "note.md", "numbers.py", "extra.json"}
    before = snapshot(folder)
    status, out, _ = build()
    assert status == 0 and "up to date" in out
    assert snapshot(folder) == before
    assert build("--check")[0] == 0


def test_check_writes_nothing(build, folder):
    status, out, _ = build("--check")
    assert status == 1 and "missing" in out
    assert not folder.parent.exists()


def test_check_names_stale_missing_and_orphaned_files(build, folder):
    build()
    edit(folder / "note.tex", "x^2", "x^3")
    (folder / "note.md").unlink()
    (folder / "old.tex").write_text("x")
    before = snapshot(folder)
    status, out, _ = build("--check")
    assert status == 1
    assert set(out.splitlines()) == {
        f"stale: {folder / 'note.tex'}",
        f"missing: {folder / 'note.md'}",
        f"orphaned: {folder / 'old.tex'}",
    }
    assert snapshot(folder) == before


def test_check_ignores_line_ends_and_what_tools_leave(build, folder):
    build()
    (folder / "note.tex").write_bytes((folder / "note.tex").read_bytes().replace(b"\n", b"\r\n"))
    for name in ("note.aux", "note.log", "note.pdf", ".DS_Store"):
        (folder / name).write_text("x")
    assert build("--check")[0] == 0


def test_only_our_own_unedited_files_are_ever_removed(build, script, folder):
    build()
    (folder / "my_copy.tex").write_bytes((folder / "note.tex").read_bytes())
    edit(folder / "note.md", "A note", "My note")
    edit(script, 'Document("note"', 'Document("memo"')
    status, out, err = build()
    assert status == 0 and f"removed: {folder / 'note.tex'}" in out
    assert not (folder / "note.tex").exists()
    for kept in ("my_copy.tex", "note.md"):
        assert (folder / kept).exists() and kept in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('result.add_text("extra.json", "{}")', "1 / 0", "mine.py:13: ZeroDivisionError"),
        ("return result", "return (", "mine.py:14:"),
        ("return result", "return 1", "must define study()"),
        ("return result", "raise SystemExit(0)", "SystemExit"),
        ("extra.json", "../extra.json", "mine.py:13: '../extra.json' is not a plain file name"),
        ("extra.json", "NOTE.tex", "twice"),
        ("result = Study()", "result = Study(); document.text('[@sqare]')", "mean 'square'"),
        ('"square", sp', '"a}b", sp', "may hold only"),
    ],
)
def test_a_failed_build_says_why_and_changes_nothing(build, script, folder, old, new, message):
    build()
    before = snapshot(folder)
    edit(script, "x**2", "x**3")
    edit(script, old, new)
    status, _, err = build()
    assert status == 2 and message in err and "Traceback" not in err
    assert snapshot(folder) == before


def test_a_file_that_cannot_be_written_keeps_the_others_from_changing(build, script, folder):
    build()
    before = (folder / "note.md").read_bytes()
    (folder / "numbers.py").unlink()
    (folder / "numbers.py").mkdir()
    edit(script, "x**2", "x**3")
    assert build()[0] == 2
    assert (folder / "note.md").read_bytes() == before


def test_one_failing_study_keeps_the_others_from_being_written(cli, script, folder):
    broken = script.with_name("broken.py")
    broken.write_text("import no_such_module")
    assert cli("build", script, broken, "--out", folder.parent)[0] == 2
    assert not folder.exists()


def test_a_package_is_built_by_path_but_never_into_itself(cli, tmp_path):
    package = tmp_path / "paper"
    package.mkdir()
    (package / "body.py").write_text(SCRIPT)
    (package / "__init__.py").write_text("from .body import study\n")
    assert cli("build", package, "--out", tmp_path / "out")[0] == 0
    assert (tmp_path / "out" / "paper" / "note.tex").exists()
    status, _, err = cli("build", package, "--out", tmp_path)
    assert status == 2 and "own scripts" in err
    assert {path.name for path in package.iterdir()} == {"body.py", "__init__.py"}


def test_an_unknown_study_gets_the_nearest_name(cli):
    status, _, err = cli("build", "testing_isolatoin")
    assert status == 2 and "Did you mean 'testing_isolation'" in err


PICTURE = """
    from epialg.plot.picture import Picture

    @dataclasses.dataclass
    class Line:
        height: float

        def draw(self, figure):
            figure.add_subplot().plot([0, self.height])

    result.add_picture("line.png", lambda: Picture(Line(1.0)))
    return result
"""


def test_pictures_are_drawn_only_when_asked_for_and_changed(build, script, folder):
    script.write_text("import dataclasses\n" + SCRIPT.replace("    return result\n", PICTURE))
    assert build("--no-figures")[0] == 0 and not (folder / "line.png").exists()
    assert build("--check")[0] == 0
    assert "line.png" in build()[1]
    assert "line.png" not in build()[1]
    edit(script, "Line(1.0)", "Line(2.0)")
    assert "line.png" in build()[1]
