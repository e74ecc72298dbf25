"""Memory for the large temporaries of a pass over many chunks."""

from __future__ import annotations

import ctypes
import math
import sys
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

_SMALL = 1 << 16  # bytes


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
