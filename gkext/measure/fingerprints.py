"""A number for each outline that is the same for the same outline, wherever it starts and turns."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gkext.array_types import Floats, Geometries, Ints
from gkext.measure.directed import Edges
from gkext.measure.flat import Paths, flatten, in_chunks
from gkext.numerics.jit import kernel, scalar

Prints = NDArray[np.uint64]
_ODD, _OTHER_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)
_HALF = np.uint64(32)


@scalar
def _mix(first: np.uint64, second: np.uint64) -> np.uint64:
    bits = (first ^ first >> _HALF) * _ODD + second
    bits = (bits ^ bits >> _HALF) * _OTHER_ODD
    return bits ^ bits >> _HALF


@kernel
def _add_edges(bits: Prints, start: Ints, stop: Ints, row: Ints, prints: Prints) -> None:
    for ring in range(len(start)):
        a = _mix(bits[start[ring], 0], bits[start[ring], 1])
        for i in range(start[ring] + 1, stop[ring]):
            b = _mix(bits[i, 0], bits[i, 1])
            if a != b:
                prints[row[ring]] += _mix(min(a, b), max(a, b))
            a = b


def ring_prints(paths: Paths, rows: int) -> Prints:
    rings, prints = paths.where(paths.ring >= 0), np.zeros(rows, np.uint64)
    xy: Floats = rings.xy + 0.0  # −0.0 becomes 0.0
    _add_edges(xy.view(np.uint64), rings.start, rings.stop, rings.row, prints)
    return prints


def fingerprints(geometries: Geometries) -> Prints:
    """64 bits a row, and 0 for one with no rings."""
    prints = np.empty(len(geometries), np.uint64)

    def work(rows: slice, counts: NDArray[np.int32]) -> None:
        prints[rows] = ring_prints(flatten(geometries[rows], counts).paths, len(counts))

    in_chunks(geometries, work)
    return prints


@kernel
def _print_edges(bits: Prints, start: Ints, end: Ints, prints: Prints) -> None:
    for i in range(len(start)):
        a, b = _mix(bits[start[i], 0], bits[start[i], 1]), _mix(bits[end[i], 0], bits[end[i], 1])
        prints[i] = _mix(min(a, b), max(a, b)) << np.uint64(1) | np.uint64(a < b)


def edge_prints(edges: Edges) -> Prints:
    """The same for an edge and its reverse, but for the last bit."""
    prints = np.empty(len(edges.row), np.uint64)
    _print_edges((edges.xy + 0.0).view(np.uint64), edges.start, edges.end, prints)
    return prints
