"""The walk over the bytes of WKB, and what it tells without GEOS: rings, vertex counts and types.

No count in the bytes is trusted. Both byte orders, Z, M and EWKB are understood.
"""

# ruff: noqa: SIM109  (a tuple's test compiles to a loop)
from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gkext.array_types import Bytes, Floats, Geometries, Ints
from gkext.errors import GeodesyError
from gkext.jit.intrinsics import unsigned
from gkext.jit.kernels import kernel, scalar, shortcut
from gkext.lazy import cached_property
from gkext.numerics.memory import scratch
from gkext.numerics.threads import frozen
from gkext.numerics.unaligned import double, word
from gkext.text.buffers import buffers

MAX_NESTING = 32  # GEOS reads collections by recursion, and would crash
ABSENT, FOR_GEOS = -1, -2  # in place of Shapely's type, or of a count
# What a row is, from the best to the worst. GEOS must judge a doubtful one, such as a collection.
SOUND, SOUND_EWKB, DOUBTFUL, CURVED, MALFORMED, TOO_DEEP = range(6)

_NO_TYPE, _LAST_TYPE = -1, 17
_CURVE, _SURFACE = 13, 14  # which nothing can be
_Z, _M, _SRID = 1 << 31, 1 << 30, 1 << 29  # EWKB's flags
# WKB's types, and 0 for a polygon's ring, which has none. Polygons have the same in Shapely.
RING, POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(8)
CIRCULAR, COMPOUND, CURVE_POLYGON, TRIANGLE = 8, 9, 10, 17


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


class Nodes(NamedTuple):
    """The geometries, members and rings of some rows, in the order of their bytes."""

    kind: Ints
    within: Ints  # the kind of its parent
    thousands: Ints  # ISO's: 1 for Z, 2 for M and 3 for both
    members: Ints  # or vertices
    at: Ints  # the byte where those begin
    is_little: Ints

    @property
    def vertex_counts(self) -> Ints:
        """Each node's own, without its members'."""
        return np.where(np.isin(self.kind, (RING, POINT, LINE, CIRCULAR)), self.members, 0)


@scalar
def vertex_bytes(thousands: Any) -> Any:
    """The size of a vertex with these further coordinates."""
    return 16 + 8 * ((thousands + 1) // 2)


@scalar
def _header(data: Bytes, at: int, end: int) -> tuple[int, int, int, bool, bool, int]:
    """The type, its thousands, the count of members, the byte order, whether it is EWKB, and its end."""
    if at + 9 > end or data[at] > 1:
        return _NO_TYPE, 0, 0, True, False, at
    is_little = bool(data[at] == 1)
    code = word(data, at + 1, is_little)
    thousands, kind = divmod(code & 0xFFFF, 1000)
    thousands |= 1 if code & _Z else 0
    thousands |= 2 if code & _M else 0
    at += 9 if code & _SRID else 5
    is_known = 0 < kind <= _LAST_TYPE and kind != _CURVE and kind != _SURFACE
    if not is_known or thousands > 3 or at + 4 > end:
        return _NO_TYPE, 0, 0, True, False, at
    if kind == POINT:
        return kind, thousands, 1, is_little, code > 0xFFFF, at
    return kind, thousands, word(data, at, is_little), is_little, code > 0xFFFF, at + 4


@scalar
def _is_closed(data: Bytes, first: int, last: int, is_little: bool) -> Any:
    same_x = double(data, first, is_little) == double(data, last, is_little)
    return same_x and double(data, first + 8, is_little) == double(data, last + 8, is_little)


@scalar
def _walk_row(data: Bytes, at: int, end: int, stack: Ints, nodes: Ints) -> tuple[int, int, int]:
    """The row's state, and its counts of vertices and of nodes. ``nodes`` gets as many as it holds."""
    state = SOUND
    vertices = made = depth = thousands = 0
    within, waiting = COLLECTION, 1  # the parent's kind, and its members to come
    is_little = True
    while waiting or depth:
        if not waiting:
            depth -= 1
            within = int(stack[depth, 0])
            waiting = int(stack[depth, 1])
            continue
        waiting -= 1
        if within == POLYGON or within == TRIANGLE:  # a ring has no header
            if at + 4 > end:
                return MALFORMED, 0, made
            kind = RING
            count = word(data, at, is_little)
            at += 4
        else:
            outer_thousands = thousands
            kind, thousands, count, is_little, is_extended, at = _header(data, at, end)
            is_curve = kind == LINE or kind == CIRCULAR
            fits = is_curve or (kind == COMPOUND and within == CURVE_POLYGON)
            takes_curves = within == COMPOUND or within == CURVE_POLYGON
            if kind == _NO_TYPE or (takes_curves and not fits):
                return MALFORMED, 0, made
            # A multi-shape's members have its own dimensions, and the type that is three before its own.
            is_stranger = depth > 0 and (kind != within - 3 or thousands != outer_thousands)
            if kind >= CIRCULAR:
                state = CURVED
            elif kind == COLLECTION or is_stranger:
                state = max(state, DOUBTFUL)
            elif is_extended:
                state = max(state, SOUND_EWKB)
        if made < len(nodes):
            for column, value in enumerate((kind, within, thousands, count, at, int(is_little))):
                nodes[unsigned(made), column] = value
        made += 1
        if kind > LINE and kind != CIRCULAR:  # it has members, and no vertices of its own
            if depth == len(stack):
                return TOO_DEEP, 0, made
            stack[depth, 0], stack[depth, 1] = within, waiting
            depth += 1
            within, waiting = kind, count
            continue
        size = vertex_bytes(thousands)
        stop = at + count * size
        if stop > end or (kind == CIRCULAR and count and count % 2 == 0):
            return MALFORMED, 0, made
        is_short = (kind == RING and count < 4) or (kind == LINE and count == 1)
        if is_short or (kind == RING and not _is_closed(data, at, stop - size, is_little)):
            state = max(state, DOUBTFUL)
        is_empty_point = kind == POINT and np.isnan(double(data, at, is_little))
        vertices += 0 if is_empty_point else count
        at = stop
    if at != end:
        state = max(state, DOUBTFUL)
    return state, vertices, made


@kernel
def _walk(data: Bytes, offsets: Ints, stack: Ints, facts: Ints, nodes: Ints) -> None:
    made = 0
    for row in range(len(offsets) - 1):
        start = int(offsets[row])
        end = int(offsets[row + 1])
        state, vertices, count = _walk_row(data, start, end, stack, nodes[made:])
        facts[0, row], facts[1, row], facts[2, row] = state, vertices, count
        made += count


class Walk:
    """Each row's state, and its counts of vertices and of nodes. A missing row is malformed."""

    def __init__(self, blobs: pa.Array, deepest: int = MAX_NESTING) -> None:
        self._stack = np.empty((deepest, 2), np.intp)
        data, offsets = buffers(blobs)
        self.data = frozen(data)
        self.offsets = frozen(offsets)
        self._facts = np.empty((3, len(blobs)), np.intp)
        self.state, self.vertex_counts, self.node_counts = self._facts
        self._with_room_for(0)

    def nodes(self) -> Nodes:
        """Those of all the rows, from a second walk."""
        return self._with_room_for(self.node_counts.sum())

    def _with_room_for(self, count: int) -> Nodes:
        table = np.empty((count, len(Nodes._fields)), np.intp)
        _walk(self.data, self.offsets, self._stack, self._facts, table)
        return Nodes(*table.T.copy())


def plain_vertex_counts(blobs: pa.Array) -> Ints:
    """The vertices of each row that is plainly sound ISO WKB, 0 for a missing one, else `FOR_GEOS`."""
    walk = Walk(blobs)
    counts = np.where(walk.state == SOUND, walk.vertex_counts, FOR_GEOS)
    if blobs.null_count:
        counts[np.asarray(blobs.is_null())] = 0
    return counts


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


def _copy_none(
    data: Bytes, offsets: Ints, xy: Floats, table: Ints, kinds: NDArray[np.int32]
) -> tuple[int, int]:
    kinds[kinds != ABSENT] = FOR_GEOS
    return 0, 0


@shortcut(meanwhile=_copy_none)
def _copy_rings(
    data: Bytes, offsets: Ints, xy: Floats, table: Ints, kinds: NDArray[np.int32]
) -> tuple[int, int]:
    """How many vertices and rings it wrote. Each takes at least 16 and 68 of the bytes.

    Every measurement of WKB begins here, and going by way of `_walk_row` took three quarters longer.
    """
    vertices = rings = 0
    for row in range(len(kinds)):
        if kinds[row] == ABSENT:
            continue
        at = offsets[row]
        end = offsets[row + 1]
        before = (vertices, rings)
        kind, _, parts, _, _, after = _header(data, at, end)
        at, parts = (after, parts) if kind == MULTIPOLYGON else (at, 1)
        part = 0
        is_plain = parts > 0
        while is_plain and part < parts:
            member, thousands, count, is_little, _, at = _header(data, at, end)
            size = vertex_bytes(thousands)
            ring = 0
            is_plain = member == POLYGON and count > 0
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
    vertices, rings = _copy_rings(frozen(data), frozen(offsets), xy, table, kinds)
    return xy[:vertices], table[:, :rings], kinds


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
