"""A number for each outline that is the same for the same outline, wherever it starts and turns."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gkext.array_types import Floats, Ints
from gkext.geometry.directed_edges import DirectedEdges
from gkext.geometry.flat import Flat, Paths, Shapes, each_flat
from gkext.numerics.intrinsics import to_bits, unsigned
from gkext.numerics.jit import kernel, scalar

Prints = NDArray[np.uint64]
_ODD = np.uint64(0x9E3779B97F4A7C15)
_OTHER_ODD = np.uint64(0xC2B2AE3D27D4EB4F)
_HALF = np.uint64(32)


@scalar
def _mix(first: np.uint64, second: np.uint64) -> np.uint64:
    bits = (first ^ first >> _HALF) * _ODD + second
    bits = (bits ^ bits >> _HALF) * _OTHER_ODD
    return bits ^ bits >> _HALF


@scalar
def _vertex_print(xy: Floats, i: int) -> np.uint64:
    x, y = xy[unsigned(i), 0] + 0.0, xy[unsigned(i), 1] + 0.0  # −0.0 becomes 0.0
    return _mix(np.uint64(to_bits(x)), np.uint64(to_bits(y)))


@kernel
def _add_edges(xy: Floats, start: Ints, stop: Ints, row: Ints, ring: Ints, prints: Prints) -> None:
    for path in range(len(start)):
        a = _vertex_print(xy, start[path])
        total = prints[row[path]]
        for i in range(start[path] + 1, stop[path] if ring[path] >= 0 else 0):
            b = _vertex_print(xy, i)
            total += a * b * np.uint64(a != b)
            a = b
        prints[row[path]] = total


def ring_prints(paths: Paths, rows: int) -> Prints:
    prints = np.zeros(rows, np.uint64)
    _add_edges(paths.xy, paths.start, paths.stop, paths.row, paths.ring, prints)
    return prints


def fingerprints(shapes: Shapes) -> Prints:
    """64 bits a row, and 0 for one with no rings."""
    prints = np.empty(len(shapes), np.uint64)

    def work(rows: slice, flat: Flat) -> None:
        prints[rows] = ring_prints(flat.paths, len(flat.kinds))

    each_flat(shapes, work)
    return prints


@kernel
def _print_edges(xy: Floats, start: Ints, end: Ints, prints: Prints) -> None:
    for i in range(len(start)):
        a, b = _vertex_print(xy, start[i]), _vertex_print(xy, end[i])
        prints[i] = _mix(min(a, b), max(a, b)) << np.uint64(1) | np.uint64(a < b)


def edge_prints(edges: DirectedEdges) -> Prints:
    """The same for an edge and its reverse, but for the last bit."""
    prints = np.empty(len(edges.row), np.uint64)
    _print_edges(edges.xy, edges.start, edges.end, prints)
    return prints
