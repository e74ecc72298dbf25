"""Memory in a pass over many rows: large temporaries, and the garbage collector kept out of the way."""

from __future__ import annotations

import ctypes
import gc
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

_SMALL = 1 << 16  # bytes
_MANY = 20_000


def scratch(shape: tuple[int, ...], kind: DTypeLike = np.float64) -> NDArray[Any]:
    """``np.empty`` from Arrow's pool, which keeps freed pages for the next chunk.

    Dask's workers tell the system's allocator to give them back at once, and fetching them again
    costs as much as the arithmetic.
    """
    size = math.prod(shape) * np.dtype(kind).itemsize
    if size < _SMALL:
        return np.empty(shape, kind)
    return np.frombuffer(pa.allocate_buffer(size), kind).reshape(shape)


def release_free_memory() -> None:
    """Give back to the system what the allocators have kept for later chunks."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def creating_many() -> Iterator[None]:
    """Shapes have no cycles, and searching the new ones for some takes most of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
            gc.freeze()  # and back, which files them with the old objects unsearched
            gc.unfreeze()
        if was_enabled:
            gc.enable()
