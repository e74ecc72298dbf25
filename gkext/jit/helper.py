"""The helper process that compiles the kernels which a run has had to do without.

Each order is a file in the cache's folder. One helper at a time works through them at low priority,
and ends when none is left. That may be after the run that started it, so that the next is quick.
It must not get in the way of removing the package or the cache, so it brings back no folder.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from gkext.jit.compiler import fingerprint
from gkext.jit.numba_internals import cache_folder

_OWN = "gkext.jit.helper"
_STALE = 60.0  # seconds without a sign of life, after which a helper is taken to have been stopped
_ordered: set[str] = set()


@cache
def _folder() -> Path | None:
    """Where the orders go, or None if there is no cache or no Python to start."""
    program = Path(sys.executable or "").name.lower()
    if not program.startswith("python"):  # within QGIS and the like it is the host program
        return None
    folder = cache_folder(order)
    return None if folder is None else Path(folder).absolute()


def _lock(folder: Path) -> Path:
    return folder / f"{fingerprint(_OWN)}.helper"


def order(function: Callable[..., Any], signature: Any) -> None:
    """Have a kernel compiled for these types of argument. If that cannot be arranged, nothing is lost."""
    folder = _folder()
    name = f"{function.__module__}.{function.__name__}{signature}"
    if folder is None:
        return
    with suppress(OSError, RuntimeError):
        if name not in _ordered:
            _ordered.add(name)
            path = folder / f"{fingerprint(_OWN)}-{zlib.crc32(name.encode()):08x}.order"
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickle.dumps((function.__module__, function.__name__, signature)))
            draft.replace(path)
            _start_helper(folder)


def _start_helper(folder: Path) -> None:
    """Raises `FileExistsError` if one is at work already."""
    lock = _lock(folder)
    with suppress(FileNotFoundError):
        if abs(time.time() - lock.stat().st_mtime) > _STALE:
            lock.unlink()
    lock.touch(exist_ok=False)
    settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    if cache_root := os.environ.get("NUMBA_CACHE_DIR"):
        settings["NUMBA_CACHE_DIR"] = os.path.abspath(cache_root)
    helper = subprocess.Popen(
        [sys.executable, "-B", "-m", __name__, str(folder)],
        cwd=Path(__file__).parents[2],  # so that it holds none of the user's folders open
        env=os.environ | settings,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    threading.Thread(target=helper.wait, daemon=True).start()  # or it would stay as a zombie


def _orders(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"{fingerprint(_OWN)}-*.order"), key=os.path.getmtime)


def _fulfil(path: Path, lock: Path) -> None:
    wanted = path.read_bytes()
    path.unlink()  # first, so that an order which fails is not tried for ever
    with suppress(Exception):
        module, name, signature = pickle.loads(wanted)
        kernel = getattr(import_module(module), name)
        os.utime(lock)  # a sign of life, which fails once the folder is being removed
        kernel.compile(signature)


def _serve(folder: Path) -> None:
    if hasattr(os, "nice"):
        os.nice(19)
    lock = _lock(folder)
    try:
        while orders := _orders(folder):
            _fulfil(orders[0], lock)
    finally:
        lock.unlink(missing_ok=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
