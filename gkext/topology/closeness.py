"""Whether one outline keeps within reach of another, all along it.

The ground within reach of an edge is convex, so it covers one stretch of any other edge. An edge keeps
within reach if such stretches leave none of it bare. GEOS would have to buffer the whole outline.
"""

from __future__ import annotations

import math

import numpy as np

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.geometry.flat import flatten
from gkext.jit.kernels import kernel, scalar, subroutine
from gkext.numerics.box_tree import BoxTree, box_tree, search, search_space


@scalar
def _where_between(start: float, slope: float, low: float, high: float) -> tuple[float, float]:
    """The range of t in which ``start + slope * t`` is between the two. It may be empty."""
    if slope == 0:
        return (-math.inf, math.inf) if low <= start <= high else (math.inf, -math.inf)
    one = (low - start) / slope
    other = (high - start) / slope
    return min(one, other), max(one, other)


@scalar
def _stretch_near(ax: float, ay: float, bx: float, by: float, reach: float) -> tuple[float, float]:
    """The stretch of the x axis that is within reach of the edge from a to b. It may be empty."""
    length = math.hypot(bx - ax, by - ay)
    ux = (bx - ax) / length
    uy = (by - ay) / length
    abreast = _where_between(-ax * ux - ay * uy, ux, 0.0, length)
    close = _where_between(ay * ux - ax * uy, uy, -reach, reach)
    low = max(abreast[0], close[0])
    high = min(abreast[1], close[1])
    if low > high:
        low, high = math.inf, -math.inf
    for x, y in ((ax, ay), (bx, by)):
        if abs(y) <= reach:
            half_chord = math.sqrt(reach * reach - y * y)
            low = min(low, x - half_chord)
            high = max(high, x + half_chord)
    return low, high


@subroutine
def _leave_bare(stretches: Floats, length: float) -> bool:
    """Whether the stretches leave any point between 0 and ``length`` uncovered."""
    covered = 0.0
    while covered < length:
        before = covered
        for i in range(len(stretches)):
            if stretches[i, 0] <= covered < stretches[i, 1]:
                covered = stretches[i, 1]
        if covered == before:
            return True
    return False


@kernel
def _strays(
    tree: BoxTree, edges: Floats, row: Ints, others: Floats, other_row: Ints, reach: float
) -> Bools:
    """For each edge, whether some of it is out of reach of the others of its row, which the tree holds."""
    found = search_space(tree)
    stretches = np.empty((len(others), 2))
    strays = np.empty(len(edges), np.bool_)
    for i in range(len(edges)):
        x0, y0, x1, y1 = edges[i]
        length = math.hypot(x1 - x0, y1 - y0)
        ux = (x1 - x0) / length
        uy = (y1 - y0) / length
        count = 0
        for j in found[: search(tree, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1), found)]:
            if other_row[j] != row[i]:
                continue
            ax, ay = others[j, 0] - x0, others[j, 1] - y0
            bx, by = others[j, 2] - x0, others[j, 3] - y0
            # Turned so that the edge runs along the x axis.
            stretches[count, 0], stretches[count, 1] = _stretch_near(
                ax * ux + ay * uy, ay * ux - ax * uy, bx * ux + by * uy, by * ux - bx * uy, reach
            )
            count += 1
        strays[i] = _leave_bare(stretches[:count], length)
    return strays


def _edges(shapes: Geometries, scale: Floats) -> tuple[Floats, Ints]:
    """The edges that have a length, in metres and of shape (n, 4), and the row of each."""
    paths = flatten(shapes).paths
    path, first = paths.edges()
    start = paths.xy[first] * scale
    end = paths.xy[first + 1] * scale
    has_length = (start != end).any(axis=1)
    return np.hstack([start, end])[has_length], paths.row[path[has_length]]


def keep_close(one: Geometries, other: Geometries, scale: Floats, reach: float) -> Bools:
    """For each pair, whether all of either's edges are within ``reach`` metres of the other's.

    ``scale`` is the metres in a unit along x and y.
    """
    both = _edges(one, scale), _edges(other, scale)
    is_close = np.ones(len(one), bool)
    for (edges, row), (others, other_row) in (both, both[::-1]):
        low = np.minimum(others[:, :2], others[:, 2:]) - reach
        high = np.maximum(others[:, :2], others[:, 2:]) + reach
        strays = _strays(box_tree(low, high), edges, row, others, other_row, float(reach))
        is_close[row[strays]] = False
    return is_close
