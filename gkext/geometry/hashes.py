"""Hashes of outlines and of edges, which are the same wherever they start and however they turn."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gkext.array_types import Floats, Ints
from gkext.geometry.directed_edges import DirectedEdges
from gkext.geometry.flat import Flat, Paths, Shapes, each_flat
from gkext.jit.intrinsics import lanes, to_bits, unsigned
from gkext.jit.kernels import kernel, scalar

Hashes = NDArray[np.uint64]
_ODD = np.uint64(0x9E3779B97F4A7C15)
_OTHER_ODD = np.uint64(0xC2B2AE3D27D4EB4F)
_HALF = np.uint64(32)


@scalar
def _mix(first: np.uint64, second: np.uint64) -> np.uint64:
    bits = (first ^ first >> _HALF) * _ODD + second
    bits = (bits ^ bits >> _HALF) * _OTHER_ODD
    return bits ^ bits >> _HALF


@scalar
def _vertex_hash(xy: Floats, i: int) -> np.uint64:
    x = xy[unsigned(i), 0] + 0.0  # −0.0 becomes 0.0
    y = xy[unsigned(i), 1] + 0.0
    return _mix(np.uint64(to_bits(x)), np.uint64(to_bits(y)))


@kernel
def _add_edges(xy: Floats, start: Ints, stop: Ints, row: Ints, ring: Ints, hashes: Hashes) -> None:
    for path in range(len(start)):
        a = _vertex_hash(xy, start[path])
        total = hashes[row[path]]
        for i in range(start[path] + 1, stop[path] if ring[path] >= 0 else 0):
            b = _vertex_hash(xy, i)
            total += a * b * np.uint64(a != b)
            a = b
        hashes[row[path]] = total


def ring_hashes(paths: Paths, rows: int) -> Hashes:
    """A hash of the rings of each of ``rows`` rows, and 0 for one that has none."""
    hashes = np.zeros(rows, np.uint64)
    _add_edges(paths.xy, paths.start, paths.stop, paths.row, paths.ring, hashes)
    return hashes


def outline_hashes(shapes: Shapes) -> Hashes:
    """A 64-bit hash of each row's rings, and 0 for one that has none."""
    hashes = np.empty(len(shapes), np.uint64)

    def work(rows: slice, flat: Flat) -> None:
        hashes[rows] = ring_hashes(flat.paths, len(flat.kinds))

    each_flat(shapes, work)
    return hashes


@kernel
def _hash_edges(xy: Floats, start: Ints, end: Ints, hashes: Hashes) -> None:
    for i in lanes(len(start)):
        a = _vertex_hash(xy, start[i])
        b = _vertex_hash(xy, end[i])
        either_way = _mix(np.minimum(a, b), np.maximum(a, b))
        hashes[i] = either_way << np.uint64(1) | np.uint64(a < b)


def edge_hashes(edges: DirectedEdges) -> Hashes:
    """A hash of each edge, which is the same for its reverse but for the last bit."""
    hashes = np.empty(len(edges.row), np.uint64)
    _hash_edges(edges.xy, edges.start, edges.end, hashes)
    return hashes
