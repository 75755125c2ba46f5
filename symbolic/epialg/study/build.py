"""Building a study into a folder, and comparing a folder with what it should hold."""

import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

from epialg.errors import InputError
from epialg.study.contents import FILE_NAME
from epialg.study.sources import Source, running

# The checksum of each text file that we wrote. Nothing else is ever deleted.
RECORD = ".epialg-files"
# What TeX or Python leave beside their input has other suffixes, and is no orphan.
_TEXT_SUFFIXES = {".tex", ".md", ".py", ".c", ".h", ".r", ".json", ".toml", ".csv", ".txt", ".dot"}


@dataclass(frozen=True)
class Build:
    """A study's output, complete in memory before the first file is touched."""

    folder: Path
    texts: dict[str, bytes]
    redrawn: dict[str, bytes]
    pictures: frozenset[str]
    warnings: tuple[str, ...]

    def problems(self) -> list[tuple[str, Path]]:
        """Each text file that is missing, stale or orphaned."""
        found = [
            ("stale" if (self.folder / name).exists() else "missing", self.folder / name)
            for name in self._outdated()
        ]
        return found + [("orphaned", path) for path in self.orphans()]

    def orphans(self) -> list[Path]:
        """The text files in the folder that the study does not write."""
        recorded = self._recorded()
        return [
            path
            for path in sorted(self.folder.rglob("*"))
            if (name := path.relative_to(self.folder).as_posix()) not in self.texts
            and name not in self.pictures
            and not any(part.startswith(".") for part in name.split("/"))
            and (path.suffix.lower() in _TEXT_SUFFIXES or name in recorded)
            and path.is_file()
        ]

    def write(self) -> list[tuple[str, Path]]:
        """Bring the folder up to date; returns what was written or removed."""
        changed = {name: self.texts[name] for name in self._outdated()} | self.redrawn
        obsolete = [
            self.folder / name
            for name, checksum in self._recorded().items()
            if name not in self.texts and _checksum(_read(self.folder / name)) == checksum
        ]
        record = "".join(f"{_checksum(data)}  {name}\n" for name, data in self.texts.items())
        is_recorded = _read(self.folder / RECORD) == record.encode()
        try:
            _replace_all(self.folder, changed | ({} if is_recorded else {RECORD: record.encode()}))
            for path in obsolete:
                path.unlink(missing_ok=True)
        except OSError as error:
            cause = f"cannot write the study's files: {error.strerror}"
            raise InputError(cause, file=self.folder) from None
        written = [("wrote", self.folder / name) for name in changed]
        return written + [("removed", path) for path in obsolete]

    def _outdated(self) -> list[str]:
        return [name for name, data in self.texts.items() if _read(self.folder / name) != data]

    def _recorded(self) -> dict[str, str]:
        lines = (_read(self.folder / RECORD) or b"").decode(errors="replace").splitlines()
        pairs = (line.partition("  ") for line in lines)
        return {name: checksum for checksum, _, name in pairs if FILE_NAME.fullmatch(name)}


def prepare(source: Source, out: Path, figures: bool) -> Build:
    """Run the study. A picture is drawn only if its data differ from the stored one's."""
    folder = out / source.name
    if folder.resolve() == source.root:
        raise InputError("the output would land among the study's own scripts", file=folder,
                         hint="Choose another folder with --out.")  # fmt: skip
    with running(source) as study:
        texts = {name: _unix(make().encode()) for name, make in sorted(study._texts.items())}
        redrawn = {}
        for name, make_picture in study._pictures.items() if figures else ():
            picture = make_picture()
            if not picture._digest.matches(_read(folder / name) or b""):
                redrawn[name] = picture.render(Path(name).suffix)
    return Build(folder, texts, redrawn, frozenset(study._pictures), tuple(study._warnings))


def _replace_all(folder: Path, files: dict[str, bytes]) -> None:
    """Write every file aside before moving any, so that a full disk changes nothing."""
    if not files:
        return
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (folder / name).is_dir():
            raise InputError("cannot write the file: a folder has its name", file=folder / name)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as aside:
        drafts = {name: Path(aside, str(index)) for index, name in enumerate(files)}
        for name, draft in drafts.items():
            draft.write_bytes(files[name])
        for name, draft in drafts.items():
            draft.replace(folder / name)


def _read(path: Path) -> bytes | None:
    try:
        return _unix(path.read_bytes())
    except OSError:
        return None


def _unix(text: bytes) -> bytes:
    """Git on Windows may check text out with other line ends."""
    return text.replace(b"\r\n", b"\n")


def _checksum(data: bytes | None) -> str | None:
    return None if data is None else hashlib.sha256(data).hexdigest()
