"""Numbers at any position among bytes, in either byte order."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from gkext.array_types import Bytes
from gkext.jit.intrinsics import from_bits, unsigned
from gkext.jit.kernels import plain_form_of, scalar


def _word(data: Bytes, at: int, is_little: bool) -> Any:
    a = np.int64(data[unsigned(at)])
    b = np.int64(data[unsigned(at) + unsigned(1)])
    c = np.int64(data[unsigned(at) + unsigned(2)])
    d = np.int64(data[unsigned(at) + unsigned(3)])
    if is_little:
        return a | b << 8 | c << 16 | d << 24
    return d | c << 8 | b << 16 | a << 24


@plain_form_of(_word, is_inlined=True)
def word(data: Bytes, at: int, is_little: bool) -> Any:
    """The unsigned number in the four bytes from ``at``."""
    return struct.unpack_from("<I" if is_little else ">I", data.data, at)[0]


def _double(data: Bytes, at: int, is_little: bool) -> Any:
    first = word(data, at, is_little)
    second = word(data, at + 4, is_little)
    return from_bits(first | second << 32 if is_little else second | first << 32)


@plain_form_of(_double, is_inlined=True)
def double(data: Bytes, at: int, is_little: bool) -> Any:
    """The float64 in the eight bytes from ``at``."""
    return struct.unpack_from("<d" if is_little else ">d", data.data, at)[0]


@scalar
def put_word(out: Bytes, at: int, value: Any) -> int:
    """Where the number ends, once it is written at ``at`` in little-endian order."""
    for i in range(4):
        out[at + i] = value >> 8 * i & 0xFF
    return at + 4
