"""WKB with arcs, which GEOS cannot use, written again with chords.

The reader trusts no count in the bytes. It takes both byte orders, Z, M and EWKB.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Bytes, Ints
from gkext.geometry.arcs import straightened, sweeps_through
from gkext.jit.kernels import kernel, subroutine
from gkext.numerics.threads import frozen
from gkext.numerics.unaligned import put_word, word

MAX_NESTING = 32  # GEOS reads collections by recursion, and would crash
PLAIN, CURVED, MALFORMED, TOO_DEEP = range(4)

_POINT, _LINE, _POLYGON = 1, 2, 3
_CIRCULAR, _COMPOUND, _CURVE_POLYGON = 8, 9, 10
_TRIANGLE = 17
_LINEAR_TWIN = (0, 1, 2, 3, 4, 5, 6, 7, 2, 2, 3, 5, 6, 0, 0, 6, 6, 3)  # by WKB's type
# A token is a type (0 for a ring), a count of members or one of these two, where its vertices
# stop, and the bytes in one of them.
_PATH, _BARE_POINT = -1, -2


class Parsed(NamedTuple):
    state: Bytes  # of each row
    token_stops: Ints  # of each row
    tokens: Ints
    vertices: Bytes  # four little-endian doubles each
    is_middle: Bools  # of an arc


@subroutine
def _header(data: Bytes, at: int, end: int) -> tuple[int, int, int, bool, int]:
    """The type, ISO's thousands for Z and M, the count, the byte order and where the rest begins."""
    if at + 9 > end or data[at] > 1:
        return 0, 0, 0, False, at
    little = data[at] == 1
    code = word(data, at + 1, little)
    kind = (code & 0xFFFF) % 1000
    ewkb_z = code >> 31 & 1
    ewkb_m = code >> 29 & 2
    extra = (code & 0xFFFF) // 1000 | ewkb_z | ewkb_m
    at += 5 + 4 * (code >> 29 & 1)  # an SRID
    if kind >= len(_LINEAR_TWIN) or _LINEAR_TWIN[kind] == 0 or extra > 3 or at + 4 > end:
        return 0, 0, 0, False, at
    if kind == _POINT:
        return kind, extra, 1, little, at
    return kind, extra, word(data, at, little), little, at + 4


@subroutine
def _copy(data: Bytes, at: int, count: int, size: int, little: bool, out: Bytes, used: int) -> None:
    """Copy ``count`` vertices of ``size`` bytes to ``out`` from row ``used``, in little-endian order."""
    for i in range(count):
        for k in range(size):
            byte = k if little else k ^ 7
            out[used + i, k] = data[at + i * size + byte]


@subroutine
def _parse_row(
    data: Bytes, at: int, end: int, p: Parsed, made: int, used: int
) -> tuple[int, int, int]:
    """The row's state, and how many tokens and vertices there are after it."""
    waiting = np.zeros(MAX_NESTING + 2, np.intp)
    parent = np.zeros(MAX_NESTING + 2, np.intp)
    waiting[0] = 1
    depth = 0
    state = PLAIN
    path_start = used
    little, extra = True, 0
    while depth >= 0:
        if waiting[depth] == 0:
            depth -= 1
            continue
        waiting[depth] -= 1
        within = parent[depth]
        if within in (_POLYGON, _TRIANGLE):  # its rings have no header, and its own dimensions
            if at + 4 > end:
                return MALFORMED, made, used
            kind = _LINE
            count = word(data, at, little)
            at = at + 4
        else:
            kind, extra, count, little, at = _header(data, at, end)
        is_path = kind in (_LINE, _CIRCULAR)
        fits = is_path or (kind == _COMPOUND and within == _CURVE_POLYGON)
        if kind == 0 or (within in (_COMPOUND, _CURVE_POLYGON) and not fits):
            return MALFORMED, made, used
        if kind >= _CIRCULAR:
            state = CURVED
        size = 16 + 8 * ((extra + 1) // 2)
        if within != _COMPOUND:  # whose members continue its one path
            is_ring = within in (_POLYGON, _TRIANGLE, _CURVE_POLYGON)
            p.tokens[made, 0] = 0 if is_ring else _LINEAR_TWIN[kind] + 1000 * extra
            p.tokens[made, 1] = _BARE_POINT if kind == _POINT else count
            if is_path or kind == _COMPOUND:
                p.tokens[made, 1] = _PATH
            p.tokens[made, 3] = size
            made = made + 1
            path_start = used
        if is_path or kind == _POINT:
            if count > (end - at) // size or (kind == _CIRCULAR and count and count % 2 == 0):
                return MALFORMED, made, used
            _copy(data, at, count, size, little, p.vertices, used)
            joined = count > 0 and used > path_start
            for k in range(16 if joined else 0):
                joined &= p.vertices[used - 1, k] == p.vertices[used, k]
            if joined:
                used -= 1
                _copy(data, at, count, size, little, p.vertices, used)
            for i in range(count):
                p.is_middle[used + i] = kind == _CIRCULAR and i % 2 == 1
            at = at + count * size
            used = used + count
        elif depth == MAX_NESTING:
            return TOO_DEEP, made, used
        else:
            depth += 1
            waiting[depth], parent[depth] = count, kind
        p.tokens[made - 1, 2] = used
    return state, made, used


@kernel
def _parse(data: Bytes, offsets: Ints, p: Parsed) -> int:
    """The number of vertices kept. Only the curved rows keep their tokens and vertices."""
    made = used = 0
    for row in range(len(offsets) - 1):
        state, more, further = _parse_row(data, offsets[row], offsets[row + 1], p, made, used)
        if state == CURVED:
            made, used = more, further
        p.state[row], p.token_stops[row] = state, made
    return used


@kernel
def _write(tokens: Ints, vertices: Bytes, out: Bytes, ends: Ints) -> None:
    at = used = 0
    for t in range(len(tokens)):
        kind, count, stop, size = tokens[t, 0], tokens[t, 1], tokens[t, 2], tokens[t, 3]
        if kind:
            out[at] = 1
            at = put_word(out, at + 1, kind)
        if count != _BARE_POINT:
            at = put_word(out, at, stop - used if count == _PATH else count)
        for i in range(used, stop):
            for k in range(size):
                out[at + k] = vertices[i, k]
            at += size
        used, ends[t] = stop, at


def parse(data: Bytes, offsets: Ints) -> Parsed:
    """The state of each row, and the tokens and vertices of the curved ones.

    Row i is ``data[offsets[i]:offsets[i + 1]]``.
    """
    rows = len(offsets) - 1
    size = int(offsets[-1] - offsets[0])
    most_vertices = size // 16 + 1
    most_tokens = size // 4 + 1
    parsed = Parsed(
        state=np.empty(rows, np.uint8),
        token_stops=np.empty(rows, np.intp),
        tokens=np.empty((most_tokens, 4), np.intp),  # untouched pages cost nothing
        vertices=np.zeros((most_vertices, 32), np.uint8),
        is_middle=np.zeros(most_vertices, bool),
    )
    used = _parse(frozen(data), frozen(offsets.astype(np.intp)), parsed)
    return parsed._replace(
        tokens=parsed.tokens[: parsed.token_stops.max(initial=0)],
        vertices=parsed.vertices[:used],
        is_middle=parsed.is_middle[:used],
    )


def linear_wkb(parsed: Parsed, metre: float) -> tuple[Bytes, Ints]:
    """The bytes and offsets of the same rows. Those that were not curved are empty."""
    points = parsed.vertices.view("<f8")
    sweeps = sweeps_through(points, np.flatnonzero(parsed.is_middle))
    points, source = straightened(points, sweeps, metre)
    tokens = parsed.tokens.copy()
    tokens[:, 2] = np.searchsorted(source, tokens[:, 2])
    out = np.empty(9 * len(tokens) + 32 * len(points), np.uint8)
    ends = np.empty(len(tokens), np.intp)
    _write(tokens, np.ascontiguousarray(points, "<f8").view(np.uint8), out, ends)
    return out, np.append(0, ends)[np.append(0, parsed.token_stops)]
