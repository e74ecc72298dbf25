"""Handing kernels to Numba, and telling the user when that keeps them waiting."""

from __future__ import annotations

import os
import re
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np

from gkext.jit.kernels import Callee, NotCompiledError
from gkext.jit.numba_internals import guard_forks, lean_options, use_quick_cache
from gkext.progress import is_watched

NOTICE = "gkext is compiling its code for this machine. It keeps the result for later runs."
_IMPORT = re.compile(r"^from (gkext[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_LOWERING = "gkext.jit.lowering"
_NOT_COMPILED = {"gkext.advice", "gkext.errors", "gkext.jit.kernels", "gkext.progress"}
_NOTICE_AFTER = 2.0  # seconds of compiling in one process
_OPTIONS: dict[str, Any] = {"error_model": "numpy", **lean_options("no_cfunc_wrapper")}
_INNER: dict[str, Any] = {**_OPTIONS, **lean_options("no_cpython_wrapper")}

_local = threading.local()
_registered: set[Callee] = set()
_seconds_compiling = 0.0
_has_told = False
guard_forks()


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
    """A digest of a module and all that it imports: Numba's cache overlooks edits to other files."""
    reached = {module, _LOWERING}
    while new := frozenset().union(*map(_imports, reached)) - reached:
        reached |= new
    digest = zlib.crc32(b"".join([repr(_INNER).encode(), *map(_source, sorted(reached))]))
    return f"{digest:08x}{'b' if os.environ.get('NUMBA_BOUNDSCHECK') == '1' else ''}"


def dispatcher(function: Callable[..., Any], callees: list[Callee]) -> Any:
    """The function as Numba calls it. It loads cached code, and else raises `NotCompiledError`."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)
    # This names the cache's files.
    function.__qualname__ = f"{function.__name__}_{fingerprint(function.__module__)}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if use_quick_cache(compiled, function, _refuse_unless_asked):
        return compiled
    _register(callees)
    with suppress(RuntimeError):  # no writable folder anywhere
        compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    return compiled


def _refuse_unless_asked(signature: Any) -> None:
    if not getattr(_local, "is_asked", False):
        raise NotCompiledError(signature)


def compile_now(compiled: Any, signature: Any, callees: list[Callee]) -> None:
    """Compile a `dispatcher` for these types of argument."""
    _local.is_asked = True
    try:
        with _notice_if_slow():
            _register(callees)
            compiled.compile(signature)
    finally:
        _local.is_asked = False


def _register(callees: list[Callee]) -> None:
    """Make the intrinsics and the helpers known to Numba, which cached code does not need."""
    from numba.extending import overload

    import_module(_LOWERING)
    for callee in list(callees):
        if callee not in _registered:
            options = {"forceinline": callee.is_inlined, **_INNER}
            overload(callee.function, options, strict=False)(_giving(callee.source))
            _registered.add(callee)


def _giving(source: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_types: source


@contextmanager
def _notice_if_slow() -> Iterator[None]:
    global _seconds_compiling
    timer = threading.Timer(max(_NOTICE_AFTER - _seconds_compiling, 0), _tell)
    if is_watched():
        with suppress(RuntimeError):  # no new threads, as at interpreter exit
            timer.start()
    start = time.perf_counter()
    try:
        yield
    finally:
        timer.cancel()
        _seconds_compiling += time.perf_counter() - start


def _tell() -> None:
    global _has_told
    if not _has_told:
        _has_told = True
        from tqdm import tqdm

        tqdm.write(NOTICE, file=sys.stderr)  # above any progress bar
