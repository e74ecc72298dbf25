"""How functions are compiled.

No fast-math flag is set, and multiply-adds are fused only where the source says ``fma``. So
NaN works, and a point gets the same bits in a vector lane as in a loop's scalar remainder.
"""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    """A digest of the sources: Numba's cache overlooks edits to a callee in another file."""
    package, digest = Path(__file__).parents[1], 0
    for folder in ("numerics", "projections", "measure", "survey"):
        for path in sorted((package / folder).glob("*.py")):
            digest = zlib.crc32(path.read_bytes(), digest)
    return f"{digest:08x}{'b' if os.environ.get('NUMBA_BOUNDSCHECK') == '1' else ''}"


_FINGERPRINT = _fingerprint()

if hasattr(os, "register_at_fork"):
    # A child forked while another thread compiles would inherit a lock that nobody releases.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=lambda: global_compiler_lock._lock._at_fork_reinit(),  # type: ignore[attr-defined]
    )


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Before loading finished code, Numba imports its whole compiler, and SciPy if it is there."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)  # all that finished code needs
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged or unreadable file: compile again
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(
            OSError, EOFError, UnpicklingError
        ):  # a full disk only costs the next start its time
            super().save_overload(sig, data)


def scalar(function: F) -> F:
    """A helper for kernels. It is always inlined, because a call would stop vectorisation."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """A large helper for kernels that are not vectorised, compiled once and called."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """A loop that Python calls: it releases the GIL, and is cached on disk where that can be."""
    function.__qualname__ += f"_{_FINGERPRINT}"  # names the cache files
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no writable folder anywhere
        compiled._cache = _QuickCache(function)
    return cast(F, compiled)
