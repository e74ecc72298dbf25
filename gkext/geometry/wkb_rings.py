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
from gkext.jit.kernels import kernel, scalar, shortcut, subroutine
from gkext.lazy import cached_property
from gkext.numerics.scratch import scratch
from gkext.numerics.threads import frozen
from gkext.numerics.unaligned import double, word
from gkext.text.buffers import buffers

ABSENT, FOR_GEOS = -1, -2  # in place of Shapely's type
_POINT, _LINE = 1, 2  # in WKB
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
    vertex_bytes = 8 * (2 + flagged + (thousands + 1) // 2)
    return kind, is_little, vertex_bytes, word(data, at, is_little), at + 4


@scalar
def _copy_ring(data: Bytes, at: int, size: int, is_little: bool, ring: Floats) -> Any:
    """Whether the ring, which is copied into ``ring``, is finite and closed."""
    is_finite = True
    for i in range(len(ring)):
        x = double(data, at + i * size, is_little)
        y = double(data, at + i * size + 8, is_little)
        ring[i, 0], ring[i, 1] = x, y
        is_finite &= (abs(x) < np.inf) & (abs(y) < np.inf)
    same_x = ring[0, 0] == ring[-1, 0]
    same_y = ring[0, 1] == ring[-1, 1]
    return is_finite and same_x and same_y


def _parse_none(
    data: Bytes, offsets: Ints, xy: Floats, table: Ints, kinds: NDArray[np.int32]
) -> tuple[int, int]:
    kinds[kinds != ABSENT] = FOR_GEOS
    return 0, 0


@shortcut(meanwhile=_parse_none)
def _parse(
    data: Bytes, offsets: Ints, xy: Floats, table: Ints, kinds: NDArray[np.int32]
) -> tuple[int, int]:
    """How many vertices and rings it wrote. Each takes at least 16 and 68 of the bytes."""
    vertices = rings = 0
    for row in range(len(kinds)):
        if kinds[row] == ABSENT:
            continue
        at = offsets[row]
        end = offsets[row + 1]
        before = (vertices, rings)
        kind, _, _, parts, after = _header(data, at, end)
        at, parts = (after, parts) if kind == _MULTIPOLYGON else (at, 1)
        part = 0
        is_plain = parts > 0
        while is_plain and part < parts:
            member, is_little, size, count, at = _header(data, at, end)
            ring = 0
            is_plain = member == _POLYGON and count > 0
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
                    at += 4 + n * size
                    vertices += n
                    rings += 1
                    ring += 1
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
    xy = scratch((size // 16, 2))
    table = scratch((5, size // 68 + 1), np.intp)
    kinds = np.zeros(len(blobs), np.int32)
    if blobs.null_count:
        kinds[np.asarray(blobs.is_null())] = ABSENT
    vertices, rings = _parse(frozen(data), frozen(offsets), xy, table, kinds)
    return xy[:vertices], table[:, :rings], kinds


@scalar
def _is_closed(data: Bytes, first: int, last: int, is_little: bool) -> Any:
    same_x = double(data, first, is_little) == double(data, last, is_little)
    return same_x and double(data, first + 8, is_little) == double(data, last + 8, is_little)


@subroutine
def _skip_part(data: Bytes, start: int, end: int, code: int) -> tuple[int, int]:
    """Where a point, line or polygon of that type code ends, and its vertices or `FOR_GEOS`."""
    kind, is_little, size, count, at = _header(data, start, end)
    if kind == 0 or word(data, start + 1, is_little) != code:
        return end, FOR_GEOS
    if kind == _POINT:
        x = double(data, start + 5, is_little) if start + 5 + size <= end else 0.0
        return start + 5 + size, 1 if x == x else 0  # an empty point is written as NaN
    if kind == _LINE:
        return at + count * size, FOR_GEOS if count == 1 else count
    vertices = 0
    for _ in range(count):
        n = word(data, at, is_little) if at + 4 <= end else 0
        stop = at + 4 + n * size
        if n < 4 or stop > end or not _is_closed(data, at + 4, stop - size, is_little):
            return end, FOR_GEOS
        at = stop
        vertices += n
    return at, vertices


@kernel
def _count_vertices(data: Bytes, offsets: Ints, counts: Ints) -> None:
    for row in range(len(counts)):
        at = offsets[row]
        end = offsets[row + 1]
        kind, is_little, _, parts, after = _header(data, at, end)
        code = word(data, at + 1, is_little) if kind else 0
        total = 0 if 0 < kind <= _MULTIPOLYGON and code < _SRID else FOR_GEOS
        if kind > _POLYGON:
            at = after
            code -= 3  # that of its members
        else:
            parts = 1
        while parts > 0 and total != FOR_GEOS:
            at, vertices = _skip_part(data, at, end, code)
            total = FOR_GEOS if vertices == FOR_GEOS else total + vertices
            parts -= 1
        counts[row] = total if at == end else FOR_GEOS


def plain_vertex_counts(blobs: pa.Array) -> Ints:
    """The vertices of each row that is plainly sound ISO WKB, 0 for a missing one, else `FOR_GEOS`."""
    data, offsets = buffers(blobs)
    counts = np.empty(len(blobs), np.intp)
    _count_vertices(frozen(data), frozen(offsets), counts)
    if blobs.null_count:
        counts[np.asarray(blobs.is_null())] = 0
    return counts


@kernel
def _read_codes(data: Bytes, offsets: Ints, codes: Ints) -> None:
    for row in range(len(codes)):
        at = offsets[row]
        has_code = at + 5 <= offsets[row + 1]
        codes[row] = word(data, at + 1, data[at] == 1) if has_code else 0


def type_codes(blobs: pa.Array) -> Ints:
    """WKB's type code of each row, and 0 for a missing one."""
    data, offsets = buffers(blobs)
    codes = np.empty(len(blobs), np.intp)
    _read_codes(frozen(data), frozen(offsets), codes)
    return codes * np.asarray(blobs.is_valid()) if blobs.null_count else codes
