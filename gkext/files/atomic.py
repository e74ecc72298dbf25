"""Files that appear whole or not at all."""

from __future__ import annotations

import errno
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gkext.errors import GeodesyError

PathLike = str | os.PathLike[str]
TAKEN_FOR_A_URL = re.compile(r"[!;?#\t\r\n]")  # pyogrio cuts a path at these
_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_PROBE = 1 << 22  # bytes


def check_target(path: PathLike, *inputs: PathLike) -> Path:
    """Refuse early what would fail, or destroy an input, after the work is done."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise GeodesyError(f"{target} is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise GeodesyError(
            f"Cannot write {target}: there is no folder {target.parent}. Create it first."
        )
    for source in inputs:
        linked = target.exists() and os.path.exists(source) and target.samefile(source)
        if linked or target.resolve() == Path(source).expanduser().resolve():
            raise GeodesyError(f"{target} is the input, or another output. Choose another name.")
    return target


@contextmanager
def replacing(path: PathLike, companions: Iterable[str] = ()) -> Iterator[Path]:
    """A draft beside ``path`` that takes its place only if the block ends well.

    Files of the same stem with the extensions ``companions`` are replaced along with it.
    """
    target = check_target(path).resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".gkext-", dir=target.parent) as folder:
            draft = Path(folder, TAKEN_FOR_A_URL.sub("_", target.stem) + Path(path).suffix)
            yield draft
            parts = {target.with_suffix(end): draft.with_suffix(end) for end in companions}
            _put_in_place(parts, target, draft)
    except OSError as error:
        raise GeodesyError(f"Cannot write {target}: {_cause(error)}") from error


def _put_in_place(companions: dict[Path, Path], target: Path, draft: Path) -> None:
    """The old companions are set aside first, and come back if any step fails."""
    drafted = {old: new for old, new in {**companions, target: draft}.items() if new.exists()}
    for old, new in drafted.items():
        with new.open("rb+") as written:
            os.fsync(written.fileno())
        if old.exists():
            shutil.copymode(old, new)
    spellings = [form for old in companions for form in (old, old.with_suffix(old.suffix.upper()))]
    with ExitStack() as undo:
        for number, old in enumerate(spellings):
            if old.exists():
                undo.callback(os.replace, old.replace(draft.parent / f"{number}.old"), old)
        for old, new in drafted.items():
            os.replace(new, old)
            undo.callback(old.unlink)
        undo.pop_all()


def incomplete(draft: Path, symptom: str) -> OSError:
    """Why a library failed to write a draft. Libraries hide the cause, so one more write finds it."""
    largest = max(draft.parent.glob("*.*"), key=lambda part: part.stat().st_size, default=draft)
    try:
        with largest.open("ab") as file:
            file.write(bytes(_PROBE))
    except OSError as error:
        return error
    return OSError(symptom.replace(str(draft.parent) + os.sep, "")[:300].rstrip(". "))


def _cause(error: OSError) -> str:
    reason = error.strerror or str(error)
    if error.errno in _FULL or re.search("disk is full|No space", reason):
        return (
            f"the disk is full, or allows no file so large ({reason}). Nothing was replaced. Free "
            "some space, or write to another disk."
        )
    return (
        f"{reason}. Nothing was replaced. Check that the disk is not full, that you may write to the "
        "folder, and that no other program has the file open."
    )
