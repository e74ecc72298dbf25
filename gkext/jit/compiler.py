"""Handing kernels to Numba, with our cache in place of its own.

Numba's cache writes inside the package, ignores a folder that it cannot write, overlooks edits to a
callee in another file, imports the whole compiler before it loads finished code, and cannot report
a miss. Replacing it takes the private names below, which ``tests/test_private_names.py`` lists.
Where a new Numba lacks one, kernels still work, but each process compiles them afresh.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import numba
import numpy as np

from gkext.jit import cache
from gkext.progress import is_watched

NOTICE = "gkext is compiling its code for this machine. It keeps the result for later runs."
# A function as kernels name it, what is compiled for it, and whether that is inlined
Callees = Sequence[tuple[Callable[..., Any], Callable[..., Any], bool]]
_NOTICE_AFTER = 2.0  # seconds of compiling in one process

_local = threading.local()
_registered: set[Callable[..., Any]] = set()
_seconds_compiling = 0.0
_has_told = False


def _lean(switch: str) -> dict[str, bool]:
    """This undocumented switch, if Numba still has it. It only shortens compilation."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, switch):
            return {switch: True}
    return {}


_OPTIONS: dict[str, Any] = {"error_model": "numpy", **_lean("no_cfunc_wrapper")}
_INNER: dict[str, Any] = {**_OPTIONS, **_lean("no_cpython_wrapper")}

# A child forked while another thread compiles would inherit a lock that nobody releases.
with suppress(ImportError, AttributeError):  # Windows cannot fork, either
    from numba.core.compiler_lock import global_compiler_lock as _lock

    _renew = _lock._lock._at_fork_reinit  # type: ignore[attr-defined]
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_renew)


class _Cache:
    """What a dispatcher asks for code before it compiles, and gives the code to afterwards."""

    cache_path = None  # for the dispatcher's statistics

    def __init__(self, function: Callable[..., Any], fingerprint: str, context: Any) -> None:
        config: Any = numba.config
        self._kernel = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        settings = _INNER, config.BOUNDSCHECK, config.OPT
        machine = context.codegen().magic_tuple()
        self._facts = function.__module__, fingerprint, versions, settings, machine

    def _name(self, signature: Any) -> str:
        facts = repr((self._facts, [str(kind) for kind in signature]))
        return f"{self._kernel}-{hashlib.sha256(facts.encode()).hexdigest()[:20]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored code. With none it raises `NotCompiledError`, unless `compile_now` is asking."""
        for stored in cache.copies_of(self._name(signature)):
            with suppress(Exception):  # it is then compiled again
                from numba.core.compiler import CompileResult
                from numba.core.runtime import rtsys

                rtsys.initialize(context)  # all that finished code needs
                code = CompileResult._rebuild(context, *pickle.loads(stored))
                if tuple(code.signature.args) == tuple(signature):
                    return code
        if not getattr(_local, "is_asked", False):
            raise cache.NotCompiledError(signature)
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not code.library.has_dynamic_globals:  # addresses, which hold in this process alone
                cache.keep(self._name(signature), dumps(code._reduce()))


def dispatcher(function: Callable[..., Any], fingerprint: str, callees: Callees) -> Any:
    """The function as Numba calls it. It loads cached code, and else raises `NotCompiledError`."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(AttributeError):
        if compiled._cache.load_overload and compiled._cache.save_overload:
            compiled._cache = _Cache(function, fingerprint, compiled.targetctx)
            return compiled
    _register(callees)  # it will compile on its first call
    return compiled


def compile_now(compiled: Any, signature: Any, callees: Callees) -> None:
    """Compile a `dispatcher` for these types of argument."""
    _local.is_asked = True
    try:
        with _notice_if_slow():
            _register(callees)
            compiled.compile(signature)
    finally:
        _local.is_asked = False


def _register(callees: Callees) -> None:
    """Make the intrinsics and the callees known to Numba, which cached code does not need."""
    from numba.extending import overload

    import_module("gkext.jit.lowering")
    for function, source, is_inlined in list(callees):
        if function not in _registered:
            options = {"forceinline": is_inlined, **_INNER}
            overload(function, options, strict=False)(_giving(source))
            _registered.add(function)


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
