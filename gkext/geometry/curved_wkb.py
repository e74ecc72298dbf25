"""WKB with arcs, which GEOS cannot use, written again with chords."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from gkext.array_types import Bools, Bytes, Floats, Ints
from gkext.geometry.arcs import straightened, sweeps_through
from gkext.geometry.wkb_rings import (
    CIRCULAR,
    COMPOUND,
    CURVE_POLYGON,
    LINE,
    POINT,
    RING,
    Nodes,
    Walk,
    vertex_bytes,
)
from gkext.geometry.wkb_rings import MAX_NESTING as MAX_NESTING
from gkext.jit.kernels import kernel
from gkext.numerics.arrays import take_rows
from gkext.numerics.unaligned import double, put_word

_LINEAR_TWIN = (0, 1, 2, 3, 4, 5, 6, 7, 2, 2, 3, 5, 6, 0, 0, 6, 6, 3)  # by type


@kernel
def _read_paths(data: Bytes, nodes: Nodes, points: Floats, is_middle: Bools, stops: Ints) -> None:
    """Fill in the vertices, which of them are an arc's middle, and where each node's stop."""
    used = path_start = 0
    for node in range(len(stops)):
        kind = nodes.kind[node]
        at = int(nodes.at[node])
        is_little = nodes.is_little[node] == 1
        size = int(vertex_bytes(nodes.thousands[node]))
        if nodes.within[node] != COMPOUND:  # whose members continue its one path
            path_start = used
        count = nodes.members[node] if kind <= LINE or kind == CIRCULAR else 0
        if count and used > path_start:
            same_x = points[used - 1, 0] == double(data, at, is_little)
            same_y = points[used - 1, 1] == double(data, at + 8, is_little)
            used -= int(same_x and same_y)  # two members share the vertex
        for i in range(count):
            for column in range(size // 8):
                points[used, column] = double(data, at + i * size + 8 * column, is_little)
            is_middle[used] = kind == CIRCULAR and i % 2 == 1
            used += 1
        stops[node] = used


@kernel
def _write_paths(nodes: Nodes, stops: Ints, vertices: Bytes, out: Bytes, ends: Ints) -> None:
    """Write each node's linear twin, and note where it ends."""
    at = used = 0
    for node in range(len(stops)):
        kind = _LINEAR_TWIN[nodes.kind[node]]
        if kind != RING and nodes.within[node] != CURVE_POLYGON:
            out[at] = 1
            at = put_word(out, at + 1, kind + 1000 * nodes.thousands[node])
        if kind != POINT:
            at = put_word(out, at, stops[node] - used if kind <= LINE else nodes.members[node])
        for i in range(used, stops[node]):
            for byte in range(vertex_bytes(nodes.thousands[node])):
                out[at] = vertices[i, byte]
                at += 1
        used, ends[node] = stops[node], at


def linear_wkb(blobs: pa.Array, metre: float) -> pa.Array:
    """These curved rows with chords for their arcs."""
    walk = Walk(blobs)
    nodes = walk.nodes()
    points = np.zeros((nodes.vertex_counts.sum(), 4))
    is_middle = np.zeros(len(points), bool)
    stops = np.empty(len(nodes.kind), np.intp)
    _read_paths(walk.data, nodes, points, is_middle, stops)
    points = points[: stops[-1]]
    points, source = straightened(points, sweeps_through(points, np.flatnonzero(is_middle)), metre)

    kept = np.flatnonzero(nodes.within != COMPOUND)  # a compound curve becomes one line
    last_member = np.append(kept[1:], len(stops)) - 1
    stops = np.searchsorted(source, stops[last_member])
    out = np.empty(9 * len(kept) + 32 * len(points), np.uint8)
    ends = np.zeros(len(kept) + 1, np.int64)
    vertices = np.ascontiguousarray(points, "<f8").view(np.uint8)
    _write_paths(take_rows(nodes, kept), stops, vertices, out, ends[1:])
    offsets = ends[np.searchsorted(kept, np.append(0, np.cumsum(walk.node_counts)))]
    parts = [None, pa.py_buffer(offsets), pa.py_buffer(out)]
    return pa.Array.from_buffers(pa.large_binary(), len(blobs), parts)
