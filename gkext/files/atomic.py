"""Files that appear whole or not at all, and never over an input or another program's change."""

from __future__ import annotations

import errno
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from gkext.errors import GeodesyError
from gkext.files.extensions import COMPANIONS

PathLike = str | os.PathLike[str]
TAKEN_FOR_A_URL = re.compile(r"[!;?#\t\r\n]")  # pyogrio cuts a path at these
_SQLITE = b"SQLite format 3\0"
_JOURNAL_HEADER = 28  # bytes, which SQLite cuts off or sets to zero when a journal is done with
_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_FORBIDDEN = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)
_PROBE = 1 << 22  # bytes


@dataclass
class Target:
    """A file to be written, and how it stood when the work began. It serves as a path."""

    path: Path  # as it was given
    real: Path  # with links resolved
    _stamps: list[tuple[int, ...] | None] = field(default_factory=list)

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def companions(self) -> list[Path]:
        """The files that are replaced along with it."""
        suffixes = COMPANIONS.get(self.path.suffix.lower(), ())
        return [self.real.with_suffix(suffix) for suffix in suffixes]

    def check_differs_from(self, inputs: Iterable[PathLike]) -> None:
        """Raise if writing it would replace one of these."""
        replaced = {_identity(path): path for path in [self.real, *_in_both_cases(self.companions)]}
        for source in inputs:
            if path := replaced.get(_identity(Path(source).expanduser())):
                shown = self.path if path == self.real else path
                raise GeodesyError(f"{shown} is the input, or another output. Choose another name.")

    def remember(self) -> None:
        """Note how the files stand now."""
        self._stamps = self._present_stamps()

    def check_unchanged(self) -> None:
        """Raise if another program has made, changed or removed the file since `remember`."""
        if self._present_stamps() != self._stamps:
            raise GeodesyError(
                f"Another program changed {self.path} meanwhile, so it was not replaced. Run this "
                "again when that program has finished, or choose another name."
            )

    def check_not_open(self) -> None:
        """Raise if a program has it open as a database, or has left a journal for it.

        SQLite would replay that journal into the new file, whichever file it was written for.
        """
        if self.path.suffix.lower() != ".gpkg":
            return
        log = Path(f"{self.real}-wal")
        journals = (log, Path(f"{self.real}-journal"))
        unfinished = [path for path in journals if any(start_of(path, _JOURNAL_HEADER))]
        if is_database(self.real) and (unfinished or log.exists()):
            raise GeodesyError(
                f"{self.path.name} is open in another program, such as QGIS. Close it there, or "
                "choose another name."
            )
        if unfinished:
            raise GeodesyError(
                f"{unfinished[0]} is left from an earlier {self.path.name}, and would corrupt the new "
                "one. Delete it once no program has it open, or choose another name."
            )

    def _present_stamps(self) -> list[tuple[int, ...] | None]:
        return [_stamp(path) for path in [self.real, *_in_both_cases(self.companions)]]


def start_of(path: Path, size: int) -> bytes:
    """The first bytes of a file, or none if it cannot be opened."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:  # which whoever goes on to use the file explains
        return b""


def is_database(path: Path) -> bool:
    """Whether it is a file of SQLite, as a GeoPackage is."""
    return start_of(path, len(_SQLITE)) == _SQLITE


def _stamp(path: Path) -> tuple[int, ...] | None:
    if not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _identity(path: Path) -> tuple[int, int] | str:
    """What is the same for all the names of one file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def _in_both_cases(paths: list[Path]) -> list[Path]:
    """Each path, and the same with its extension in capitals."""
    return [form for path in paths for form in (path, path.with_suffix(path.suffix.upper()))]


def files_beside(path: Path, *suffixes: str) -> list[Path]:
    """The files that lie beside this one under its stem, with these extensions in either case."""
    return list(
        filter(Path.is_file, _in_both_cases([path.with_suffix(suffix) for suffix in suffixes]))
    )


def check_target(path: PathLike, *inputs: PathLike) -> Target:
    """The target, unless writing it would fail or destroy an input. One that was checked is itself."""
    if isinstance(path, Target):
        return path
    given = Path(path).expanduser()
    real = Path(os.path.realpath(given))
    if real.is_dir():
        raise GeodesyError(f"{given} is a folder. Give a file name.")
    if os.path.lexists(real) and not real.is_file():
        raise GeodesyError(
            f"{given} is no plain file, and cannot be replaced. Choose another name."
        )
    if not real.parent.is_dir():
        folder = real.parent if given.parent.is_dir() else given.parent
        raise GeodesyError(f"Cannot write {given}: there is no folder {folder}. Create it first.")
    target = Target(given, real)
    target.check_differs_from(inputs)
    target.remember()
    return target


@contextmanager
def _hidden_folder(parent: Path) -> Iterator[Path]:
    """A new folder that is removed afterwards.

    On Windows, one from ``tempfile`` hands an owner-only access list on to the files in it, and
    ``tempfile`` tries almost for ever where it has no right to write.
    """
    folder = parent / f".gkext-{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        with suppress(OSError):  # some shared drives have no modes
            folder.chmod(0o700)  # on Windows this changes no access list
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def shares_stem(file: Path, main: Path) -> bool:
    """Whether a file lies beside another under its stem, in any case that the file system takes for it."""
    if file.stem.casefold() != main.stem.casefold():
        return False
    return file.stem == main.stem or _identity(main.with_suffix(file.suffix)) == _identity(file)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A draft that takes the place of ``path`` and its companions only if the block ends well."""
    target = check_target(path)
    name = TAKEN_FOR_A_URL.sub("_", target.real.stem) + target.path.suffix
    try:
        with ExitStack() as folders:
            beside = workplace = folders.enter_context(_hidden_folder(target.real.parent))
            if TAKEN_FOR_A_URL.search(str(beside)):  # GDAL could not be told its name
                workplace = folders.enter_context(_hidden_folder(Path(tempfile.gettempdir())))
            yield workplace / name
            for part in list(workplace.iterdir()) if workplace != beside else ():
                shutil.move(part, beside)
            _put_in_place(target, beside / name)
    except OSError as error:
        raise GeodesyError(f"Cannot write {target.real}: {_cause(error)}") from error


def _put_in_place(target: Target, draft: Path) -> None:
    """The old companions are set aside first, and come back if any step fails."""
    drafts = {old: draft.with_suffix(old.suffix) for old in target.companions}
    drafts[target.real] = draft
    drafts = {old: new for old, new in drafts.items() if new.exists()}
    for old, new in drafts.items():
        with new.open("rb+") as written:
            os.fsync(written.fileno())
        if old.exists():
            shutil.copymode(old, new)
    target.check_unchanged()
    target.check_not_open()
    with ExitStack() as undo:
        for number, old in enumerate(_in_both_cases(target.companions)):
            if old.exists():
                undo.callback(os.replace, old.replace(draft.parent / f"{number}.old"), old)
        for old, new in drafts.items():
            os.replace(new, old)
            undo.callback(old.unlink)
        undo.pop_all()


def incomplete(draft: Path, symptom: str) -> OSError:
    """Why a library failed to write a draft. Libraries hide a full disk, so one more write tests it."""
    parts = filter(Path.is_file, draft.parent.rglob("*"))
    largest = max(parts, key=lambda part: part.stat().st_size, default=draft)
    try:
        with largest.open("ab") as file:
            file.write(bytes(_PROBE))
    except OSError as error:
        return error
    return OSError(symptom.replace(str(draft.parent) + os.sep, "")[:300].rstrip(". "))


def _cause(error: OSError) -> str:
    """The reason, and the remedy that fits it."""
    reason = error.strerror or str(error)
    if error.errno in _FULL or re.search("disk is full|No space", reason):
        return (
            f"the disk is full, or allows no file so large ({reason}). Nothing was replaced. Free "
            "some space, or write to another disk."
        )
    if error.errno in _FORBIDDEN:
        remedy = (
            "Check that you may write to the folder, and that no other program has the file open."
        )
    elif error.errno is None:
        remedy = "Write it in another format, such as .parquet."
    else:
        remedy = "Choose another name or folder."
    return f"{reason}. Nothing was replaced. {remedy}"
