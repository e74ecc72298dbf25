"""The bytes behind an Arrow column of text or of binary values."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from gkext.array_types import Bools, Bytes, Ints


def buffers(column: pa.Array) -> tuple[Bytes, Ints]:
    """Its bytes, and where each row begins and the last ends. The offsets must be the large kind."""
    _, offsets, data = column.buffers()
    if not len(column):
        return np.frombuffer(data or b"", np.uint8), np.zeros(1, np.int64)
    own_rows = slice(column.offset, column.offset + len(column) + 1)
    return np.frombuffer(data or b"", np.uint8), np.frombuffer(offsets, np.int64)[own_rows]


def begins_with(text: pa.Array, characters: str) -> Bools:
    """Whether each cell begins with one of these ASCII characters. It is far quicker than a pattern."""
    data, offsets = buffers(text)
    if not len(data):
        return np.zeros(len(text), bool)
    first = data.take(offsets[:-1], mode="clip")
    found = np.zeros(len(text), bool)
    for character in characters.encode():
        found |= first == character
    if found.any():
        found &= offsets[1:] > offsets[:-1]  # an empty cell has shown its successor's first byte
    return found
