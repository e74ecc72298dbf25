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
from typing import Any, TypeVar, cast

import numba
import numpy as np

from gkext.numerics.jit_cache import guard_forks, lean_options, use_quick_cache

F = TypeVar("F", bound=Callable[..., Any])
INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
KERNEL_FOLDERS = ("numerics", "projections", "geometry", "topology", "measure", "survey")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", **lean_options("no_cfunc_wrapper")}
_INNER: dict[str, Any] = {**_OPTIONS, **lean_options("no_cpython_wrapper")}


def _fingerprint() -> str:
    """A digest of the sources: Numba's cache overlooks edits to a callee in another file."""
    package = Path(__file__).parents[1]
    digest = 0
    for folder in KERNEL_FOLDERS:
        for path in sorted((package / folder).glob("*.py")):
            digest = zlib.crc32(path.read_bytes(), digest)
    return f"{digest:08x}{'b' if os.environ.get('NUMBA_BOUNDSCHECK') == '1' else ''}"


_FINGERPRINT = _fingerprint()
guard_forks()


def scalar(function: F) -> F:
    """A helper for kernels. It is always inlined, because a call would stop vectorisation."""
    return cast(F, numba.njit(forceinline=True, **_INNER)(function))


def subroutine(function: F) -> F:
    """A large helper for kernels that are not vectorised, compiled once and called."""
    return cast(F, numba.njit(**_INNER)(function))


def kernel(function: F) -> F:
    """A loop that Python calls: it releases the GIL, and is cached on disk where that can be."""
    if INTERPRETED:
        return np.errstate(all="ignore")(function)  # compiled code makes NaN in silence
    function.__qualname__ += f"_{_FINGERPRINT}"  # names the cache files
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if not use_quick_cache(compiled, function):
        with suppress(RuntimeError):  # no writable folder anywhere
            compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    return cast(F, compiled)
