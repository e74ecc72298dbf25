"""Compiled code on disk: one file for each kernel, set of argument types, and machine.

A file's name is a digest of all that its code depends on, and it is written whole or not at all. So
any number of processes and versions can share a folder, with no index and no lock. Nothing is
written inside the package, where it would outlast ``pip uninstall`` as an empty package.
"""

from __future__ import annotations

import hashlib
import os
import re
import sysconfig
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

_IMPORT = re.compile(r"^from (gkext[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_LOWERING = "gkext.jit.lowering"
_NOT_COMPILED = {"gkext.advice", "gkext.errors", "gkext.jit.kernels", "gkext.progress"}
_MOST_FILES = 1000  # a version has under a hundred


class NotCompiledError(Exception):
    """A kernel has no compiled code for these types of argument."""

    def __init__(self, signature: Any) -> None:
        self.signature = signature


@cache
def _source(module: str) -> bytes:
    """The text of one of our modules, or nothing if the name is not a module's."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _imports(module: str) -> frozenset[str]:
    """The names of our modules that this one imports at its top."""
    found = set()
    for origin, names in _IMPORT.findall(_source(module).decode()):
        found.add(origin)
        found.update(f"{origin}.{name}" for name in re.findall(r"\b[a-z_]+\b", names))
    return frozenset(name for name in found - _NOT_COMPILED if _source(name))


@cache
def fingerprint(module: str) -> str:
    """A digest of a module and all that it imports, since a kernel holds its callees' code too."""
    reached = {module, _LOWERING}
    while new := frozenset().union(*map(_imports, reached)) - reached:
        reached |= new
    sources = b"".join(map(_source, sorted(reached)))
    return hashlib.sha256(_source("gkext.jit.compiler") + sources).hexdigest()


@cache
def folders() -> tuple[Path, Path]:
    """Where code is looked for. The first is the Python environment's, which all its users can read."""
    if stated := os.environ.get("NUMBA_CACHE_DIR"):
        shared = Path(stated, "gkext").absolute()
    else:
        shared = Path(sysconfig.get_path("data"), "share", "gkext")
    return shared, platformdirs.user_cache_path("gkext", appauthor=False)


def _draft_in(folder: Path) -> Path:
    """Not from ``tempfile``, which on Windows tries almost for ever where it may not write."""
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{os.urandom(8).hex()}.code"


@cache
def writable_folder() -> Path | None:
    """The first of the folders that can be written, where new code goes."""
    for folder in folders():
        with suppress(OSError):
            probe = _draft_in(folder)
            probe.touch()
            probe.unlink()
            return folder
    return None


def copies_of(name: str) -> Iterator[bytes]:
    """What each folder holds under this name, if that is undamaged."""
    for folder in folders():
        path = folder / f"{name}.code"
        try:
            code = zlib.decompress(path.read_bytes())  # which tests its checksum
        except (OSError, zlib.error):
            continue
        with suppress(OSError):
            os.utime(path)  # a mark of use
        yield code


def keep(name: str, code: bytes) -> None:
    """Store the code, and drop the files that have been unused for longest if there are too many."""
    folder = writable_folder()
    if folder is None:
        return
    with suppress(OSError):  # a full disk only costs the next start its time
        draft = _draft_in(folder)
        try:
            draft.write_bytes(zlib.compress(code))
            draft.replace(folder / f"{name}.code")
        finally:
            draft.unlink(missing_ok=True)
        for unused in sorted(folder.glob("*.code"), key=os.path.getmtime)[:-_MOST_FILES]:
            unused.unlink()
