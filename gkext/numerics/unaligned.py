"""Numbers at any position among bytes, in either byte order."""

from __future__ import annotations

from typing import Any

import numpy as np

from gkext.array_types import Bytes
from gkext.numerics.intrinsics import from_bits, unsigned
from gkext.numerics.jit import scalar


@scalar
def word(data: Bytes, at: int, is_little: bool) -> Any:
    """The unsigned number in the four bytes from ``at``."""
    a = np.int64(data[unsigned(at)])
    b = np.int64(data[unsigned(at) + unsigned(1)])
    c = np.int64(data[unsigned(at) + unsigned(2)])
    d = np.int64(data[unsigned(at) + unsigned(3)])
    if is_little:
        return a | b << 8 | c << 16 | d << 24
    return d | c << 8 | b << 16 | a << 24


@scalar
def double(data: Bytes, at: int, is_little: bool) -> Any:
    """The float64 in the eight bytes from ``at``."""
    first = word(data, at, is_little)
    second = word(data, at + 4, is_little)
    return from_bits(first | second << 32 if is_little else second | first << 32)


@scalar
def put_word(out: Bytes, at: int, value: Any) -> int:
    """Where the number ends, once it is written at ``at`` in little-endian order."""
    for i in range(4):
        out[at + i] = value >> 8 * i & 0xFF
    return at + 4
