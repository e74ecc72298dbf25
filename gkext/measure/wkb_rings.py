"""The rings of polygons, straight from the bytes of WKB. No count in the bytes is trusted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gkext.array_types import Bytes, Floats, Geometries, Ints
from gkext.errors import GeodesyError
from gkext.lazy import cached_property
from gkext.numerics.jit import kernel, scalar
from gkext.numerics.scratch import scratch
from gkext.numerics.threads import frozen
from gkext.numerics.unaligned import double, word
from gkext.text.buffers import buffers

ABSENT, FOR_GEOS = -1, -2  # in place of Shapely's type
_POLYGON, _MULTIPOLYGON = 3, 6  # in WKB and in Shapely alike
_Z, _M, _SRID = 1 << 31, 1 << 30, 1 << 29  # EWKB's flags


@dataclass
class Wkb:
    """A column of geometry that becomes Shapely's objects only where it must."""

    stored: pa.Array | NDArray[np.object_]  # Arrow's large_binary, or Python's bytes
    decode: Callable[[pa.Array], Geometries]

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, rows: slice | Ints) -> Wkb:
        chosen = self.stored[rows] if isinstance(rows, slice) else self.stored.take(rows)
        return Wkb(chosen, self.decode)

    def copy(self) -> Wkb:
        """One in Arrow's buffers, which cannot change."""
        return Wkb(self.blobs, self.decode)

    @property
    def blobs(self) -> pa.Array:
        """Python's bytes are copied, which is quickest a few rows at a time."""
        if isinstance(self.stored, pa.Array):
            return self.stored
        try:
            return pa.array(self.stored, pa.large_binary(), from_pandas=True)
        except pa.ArrowException as error:
            raise GeodesyError(
                "The geometry column mixes WKB with other values. Make it all one kind."
            ) from error

    @cached_property
    def geometries(self) -> Geometries:
        return frozen(self.decode(self.blobs))


@scalar
def _header(data: Bytes, at: int, end: int) -> tuple[int, bool, int, int, int]:
    """The type or 0, the byte order, the bytes of a vertex, the count of members, and where they begin."""
    if at + 9 > end or data[at] > 1:
        return 0, True, 0, 0, at
    is_little = data[at] == 1
    code = word(data, at + 1, is_little)
    thousands, kind = divmod(code & (_SRID - 1), 1000)
    flagged = int(code & _Z != 0) + int(code & _M != 0)
    at += 9 if code & _SRID else 5
    if at + 4 > end or thousands > 3 or (thousands > 0 and flagged > 0):
        return 0, True, 0, 0, at
    return (
        kind,
        is_little,
        8 * (2 + flagged + (thousands + 1) // 2),
        word(data, at, is_little),
        at + 4,
    )


@scalar
def _copy_ring(data: Bytes, at: int, size: int, is_little: bool, ring: Floats) -> Any:
    """Whether it is finite and closed."""
    zero = 0.0
    for i in range(len(ring)):
        x, y = double(data, at + i * size, is_little), double(data, at + i * size + 8, is_little)
        ring[i, 0], ring[i, 1], zero = x, y, zero + (0.0 * x + 0.0 * y)
    return zero == 0 and ring[0, 0] == ring[-1, 0] and ring[0, 1] == ring[-1, 1]


@kernel
def _parse(
    data: Bytes, offsets: Ints, xy: Floats, table: Ints, kinds: NDArray[np.int32]
) -> tuple[int, int]:
    """Returns how many vertices and rings it wrote. Each takes at least 16 and 68 of the bytes."""
    vertices = rings = 0
    for row in range(len(kinds)):
        if kinds[row] == ABSENT:
            continue
        at, end, before = offsets[row], offsets[row + 1], (vertices, rings)
        kind, _, _, parts, after = _header(data, at, end)
        at, parts = (after, parts) if kind == _MULTIPOLYGON else (at, 1)
        part, is_plain = 0, parts > 0
        while is_plain and part < parts:
            member, is_little, size, count, at = _header(data, at, end)
            ring, is_plain = 0, member == _POLYGON and count > 0
            while is_plain and ring < count:
                n = word(data, at, is_little) if at + 4 <= end else 0
                is_plain = n >= 4 and at + 4 + n * size <= end
                if is_plain and is_little:  # apart, so that the usual order compiles to plain loads
                    is_plain = _copy_ring(data, at + 4, size, True, xy[vertices : vertices + n])
                elif is_plain:
                    is_plain = _copy_ring(data, at + 4, size, False, xy[vertices : vertices + n])
                if is_plain:
                    for column, value in enumerate((vertices, vertices + n, row, part, ring)):
                        table[column, rings] = value
                    at, vertices, rings, ring = at + 4 + n * size, vertices + n, rings + 1, ring + 1
            part += 1
        kinds[row] = kind if is_plain else FOR_GEOS
        if not is_plain:
            vertices, rings = before
    return vertices, rings


def plain_rings(column: Wkb) -> tuple[Floats, Ints, NDArray[np.int32]]:
    """The vertices and the rings of the sound polygons and multipolygons, and each row's type."""
    blobs = column.blobs
    data, offsets = buffers(blobs)
    size = int(offsets[-1] - offsets[0])
    xy, table = scratch((size // 16, 2)), scratch((5, size // 68 + 1), np.intp)
    kinds = np.zeros(len(blobs), np.int32)
    if blobs.null_count:
        kinds[np.asarray(blobs.is_null())] = ABSENT
    vertices, rings = _parse(frozen(data), frozen(offsets), xy, table, kinds)
    return xy[:vertices], table[:, :rings], kinds


@kernel
def _read_codes(data: Bytes, offsets: Ints, codes: Ints) -> None:
    for row in range(len(codes)):
        at = offsets[row]
        codes[row] = word(data, at + 1, data[at] == 1) if at + 5 <= offsets[row + 1] else 0


def type_codes(blobs: pa.Array) -> Ints:
    """WKB's type code of each row, and 0 for a missing one."""
    (data, offsets), codes = buffers(blobs), np.empty(len(blobs), np.intp)
    _read_codes(frozen(data), frozen(offsets), codes)
    return codes * np.asarray(blobs.is_valid()) if blobs.null_count else codes
