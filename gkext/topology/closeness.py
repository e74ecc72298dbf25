"""Which outlines come close to one another, and whether one keeps close to another all along it.

The ground within reach of an edge is convex, so it covers one stretch of any other edge. An edge keeps
within reach if such stretches leave none of it bare. GEOS would have to buffer the whole outline.
"""

from __future__ import annotations

import math

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.geometry.flat import flatten
from gkext.jit.kernels import kernel, scalar, subroutine
from gkext.numerics.box_tree import BoxTree, box_tree, meets_any, search, search_space
from gkext.numerics.elementary import hypot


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
    length = hypot(bx - ax, by - ay)
    ux, uy = ((bx - ax) / length, (by - ay) / length) if length else (1.0, 0.0)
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
    strays = np.zeros(len(edges), np.bool_)
    for i in range(len(edges)):
        x0, y0 = edges[i, 0, 0], edges[i, 0, 1]
        x1, y1 = edges[i, 1, 0], edges[i, 1, 1]
        length = hypot(x1 - x0, y1 - y0)
        if length == 0:
            continue
        ux = (x1 - x0) / length
        uy = (y1 - y0) / length
        count = 0
        for j in found[: search(tree, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1), found)]:
            if other_row[j] != row[i]:
                continue
            ax, ay = others[j, 0, 0] - x0, others[j, 0, 1] - y0
            bx, by = others[j, 1, 0] - x0, others[j, 1, 1] - y0
            # Turned so that the edge runs along the x axis.
            ax, ay = ax * ux + ay * uy, ay * ux - ax * uy
            bx, by = bx * ux + by * uy, by * ux - bx * uy
            stretches[count, 0], stretches[count, 1] = _stretch_near(ax, ay, bx, by, reach)
            count += 1
        strays[i] = _leave_bare(stretches[:count], length)
    return strays


def edge_ends(shapes: Geometries) -> tuple[Floats, Ints]:
    """The ends of the shapes' edges, of shape (n, 2, 2), and the row of each."""
    paths = flatten(shapes).paths
    path, first = paths.edges()
    return np.stack([paths.xy[first], paths.xy[first + 1]], axis=1), paths.row[path]


def _boxes(ends: Floats) -> Floats:
    return np.hstack([np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])])


def _tree_round(ends: Floats, reach: float) -> BoxTree:
    boxes = _boxes(ends)
    return box_tree(boxes[:, :2] - reach, boxes[:, 2:] + reach)


def keep_close(one: Geometries, other: Geometries, scale: Floats, reach: float) -> Bools:
    """For each pair, whether all of either's edges are within ``reach`` metres of the other's.

    ``scale`` is the metres in a unit along x and y.
    """
    both = [(ends * scale, row) for ends, row in map(edge_ends, (one, other))]
    is_close = np.ones(len(one), bool)
    for (ends, row), (others, other_row) in (both, both[::-1]):
        strays = _strays(_tree_round(others, reach), ends, row, others, other_row, float(reach))
        is_close[row[strays]] = False
    return is_close


def with_neighbours(chosen: Bools, shapes: Geometries, reach: float) -> Bools:
    """The chosen rows, and those with an edge whose box comes within ``reach`` of such a box of theirs.

    The box of a whole road or river would make neighbours of half the layer.
    """
    own, _ = edge_ends(shapes[chosen])
    tree = _tree_round(own, reach)
    candidates = np.flatnonzero(meets_any(tree, shapely.bounds(shapes)) & ~chosen)
    ends, row = edge_ends(shapes[candidates])
    result = chosen.copy()
    result[candidates[row[meets_any(tree, _boxes(ends))]]] = True
    return result
