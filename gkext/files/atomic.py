"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gkext.errors import GeodesyError

PathLike = str | os.PathLike[str]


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
def replacing(path: PathLike) -> Iterator[Path]:
    """A draft beside ``path`` that takes its place only if the block ends well."""
    target = check_target(path).resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".gkext-", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        raise GeodesyError(
            f"Cannot write {target}: {error.strerror or error}. Check the folder's permissions and "
            "free space, and that no other program has the file open."
        ) from error
