"""Finding studies, by name or by path, and running their scripts."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from epialg.errors import InputError, Undecided, nearest
from epialg.study.contents import Study

GROUP = "epialg.studies"
# A study given by path is imported under this name, so a copy never mixes with its original.
_BY_PATH = "_epialg_study"


@dataclass(frozen=True)
class Source:
    name: str
    script: Path  # a package's __init__.py, or a single file
    module: str = _BY_PATH

    @property
    def root(self) -> Path:
        return self.script.parent if self.script.name == "__init__.py" else self.script


def installed() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def find(wanted: str) -> Source:
    """An installed study of that name, or else the folder or file at that path."""
    for entry in entry_points(group=GROUP, name=wanted):
        spec = importlib.util.find_spec(entry.module)
        if spec is None or spec.origin is None:
            raise InputError(f"the study '{wanted}' is registered, but its package is missing")
        return Source(wanted, Path(spec.origin).resolve(), entry.module)
    path = Path(wanted).resolve()
    if path.name == "__init__.py":
        path = path.parent
    if (path / "__init__.py").is_file():
        return Source(path.name, path / "__init__.py")
    if path.suffix == ".py" and path.is_file():
        return Source(path.stem, path)
    if path.exists():
        hint = "A study is a .py file, or a folder with __init__.py, that defines study()."
        raise InputError("this is not a study", file=wanted, hint=hint)
    names = installed()
    hint = nearest(wanted, names) or f"Installed studies: {', '.join(names) or 'none'}."
    raise InputError(f"there is no study named '{wanted}', and no such path", hint=hint)


@contextmanager
def running(source: Source) -> Iterator[Study]:
    """The study. Whatever fails in its scripts, now or within the block, names their line."""
    try:
        make = getattr(_imported(source), "study", None)
        study = make() if callable(make) else None
        if not isinstance(study, Study):
            cause = "a study must define study(), which returns an epialg.study.Study"
            raise InputError(cause, file=source.script)
        yield study
    except InputError as error:
        if error.file is None:
            error.file, error.line = _place(error, source)
        raise
    except Undecided as error:
        file, line = _place(error, source)
        raise Undecided(f"{file}{f':{line}' if line else ''}: {error}") from error
    except SyntaxError as error:
        text = (error.text or "").strip()
        raise InputError(error.msg, file=error.filename, line=error.lineno, source=text) from error
    except (Exception, SystemExit) as error:
        file, line = _place(error, source)
        raise InputError(f"{type(error).__name__}: {error}", file=file, line=line) from error
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == _BY_PATH]:
            del sys.modules[name]


def _imported(source: Source) -> ModuleType:
    if source.module != _BY_PATH:
        return importlib.import_module(source.module)
    spec = importlib.util.spec_from_file_location(_BY_PATH, source.script)
    if spec is None or spec.loader is None:
        raise InputError("Python cannot import this file", file=source.script)
    module = sys.modules[_BY_PATH] = importlib.util.module_from_spec(spec)
    # Cached bytecode misses an edit made within the same second, and litters the user's folder.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        spec.loader.exec_module(module)
    finally:
        sys.dont_write_bytecode = before
    return module


def _place(error: BaseException, source: Source) -> tuple[str, int | None]:
    """The last line of the study's own scripts that ran."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if Path(frame.filename).resolve().is_relative_to(source.root):
            return frame.filename, frame.lineno
    return str(source.script), None
