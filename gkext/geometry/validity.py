"""Validity as GEOS judges it, with a screen that spares GEOS the plain cases.

The screen only ever says "certainly valid", and only of a single polygon whose edges clear one another
by more than rounding could hide. A ring that goes once round its own middle is simple, and most
parcels' do. Any other short ring has every pair of its edges tried. Holes must each lie inside the
shell and outside the other holes, and touch neither.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.geometry.flat import COLLECTION, DIMENSIONS, Flat, Shapes, as_geometries, each_flat
from gkext.geometry.hashes import ring_hashes
from gkext.jit.intrinsics import unsigned
from gkext.jit.kernels import scalar, shortcut, subroutine
from gkext.numerics.threads import frozen

_LONGEST = 250  # vertices, beyond which GEOS's index beats trying every pair
_BLOCK = 6  # edges that share a box, so that most pairs are passed over
_ROUNDING, _UNDERFLOW = 1e-15, 1e-280  # the first is three times Shewchuk's bound


@scalar
def _turn(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> int:
    """1 or −1 if the point is surely left or right of the line from a to b, and else 0."""
    one = (bx - ax) * (y - ay)
    other = (by - ay) * (x - ax)
    bound = _ROUNDING * (abs(one) + abs(other)) + _UNDERFLOW
    return int(one - other > bound) - int(other - one > bound)


@scalar
def _vertex(v: Floats, i: int) -> tuple[float, float]:
    """Here and below, ``v`` has x and y in turn, and ``last`` is the vertex that closes a ring."""
    return v[unsigned(2 * i)], v[unsigned(2 * i + 1)]


@scalar
def _is_star(v: Floats, first: int, last: int) -> Any:
    """Whether the ring goes just once round its vertices' mean, and never back. Most parcels do."""
    x = y = 0.0
    for i in range(first, last):
        ax, ay = _vertex(v, i)
        x, y = x + ax, y + ay
    x, y = x / (last - first), y / (last - first)
    turns = rises = 0
    for i in range(first, last):
        ax, ay = _vertex(v, i)
        bx, by = _vertex(v, i + 1)
        turns += _turn(ax, ay, bx, by, x, y)
        rises += (ay <= y) & (by > y)
    return abs(turns) == last - first and rises == 1


@scalar
def _meets_box(v: Floats, edge: int, left: float, right: float, low: float, high: float) -> bool:
    """Whether the edge's own box meets this one."""
    ax, ay = _vertex(v, edge)
    bx, by = _vertex(v, edge + 1)
    is_abreast = (max(ax, bx) >= left) & (min(ax, bx) <= right)
    is_level = (max(ay, by) >= low) & (min(ay, by) <= high)
    return is_abreast & is_level


@scalar
def _may_meet(v: Floats, edge: int, first: int, last: int) -> bool:
    """Whether an edge may touch any of those from ``first`` up to ``last``."""
    ax, ay = _vertex(v, edge)
    bx, by = _vertex(v, edge + 1)
    left = min(ax, bx)
    right = max(ax, bx)
    low = min(ay, by)
    high = max(ay, by)
    for j in range(first, last):
        cx, cy = _vertex(v, j)
        dx, dy = _vertex(v, j + 1)
        if _meets_box(v, j, left, right, low, high) and (
            _turn(ax, ay, bx, by, cx, cy) * _turn(ax, ay, bx, by, dx, dy) <= 0
            and _turn(cx, cy, dx, dy, ax, ay) * _turn(cx, cy, dx, dy, bx, by) <= 0
        ):
            return True
    return False


@scalar
def _may_fold(v: Floats, edge: int, after: int) -> Any:
    """Whether the ring may run back along an edge, on its way to the vertex ``after``."""
    ax, ay = _vertex(v, edge)
    bx, by = _vertex(v, edge + 1)
    x, y = _vertex(v, after)
    goes_on_in_x = (bx - ax) * (x - bx) > _UNDERFLOW
    carries_on = goes_on_in_x or (by - ay) * (y - by) > _UNDERFLOW
    back_in_x = ((bx > ax) & (x < bx)) | ((bx < ax) & (x > bx))
    back_in_y = ((by > ay) & (y < by)) | ((by < ay) & (y > by))
    return not (_turn(ax, ay, bx, by, x, y) or (carries_on and not back_in_x | back_in_y))


@scalar
def _may_touch_later_edges(v: Floats, block: int, first: int, last: int) -> bool:
    """Whether any of the `_BLOCK` edges from ``block`` may touch a later one that does not adjoin it."""
    stop = min(block + _BLOCK, last)
    left, low = _vertex(v, block)
    right, high = left, low
    for i in range(block + 1, stop + 1):
        x, y = _vertex(v, i)
        left = min(left, x)
        right = max(right, x)
        low = min(low, y)
        high = max(high, y)
    for edge in range(block + 2, last):
        closes_on_block = (block == first) & (edge == last - 1)
        start = block + 1 if closes_on_block else block
        is_near = _meets_box(v, edge, left, right, low, high)
        if is_near and _may_meet(v, edge, start, min(stop, edge - 1)):
            return True
    return False


@scalar
def _is_simple(v: Floats, first: int, last: int) -> bool:
    if last - first < 3:
        return False
    if _is_star(v, first, last):
        return True
    if last - first >= _LONGEST:
        return False
    for i in range(first, last):
        after = i + 2 if i + 1 < last else first + 1
        if _may_fold(v, i, after):
            return False
    for block in range(first, last, _BLOCK):  # noqa: SIM110  (Numba has no generators here)
        if _may_touch_later_edges(v, block, first, last):
            return False
    return True


@scalar
def _side(v: Floats, vertex: int, first: int, last: int) -> int:
    """1 or −1 if a vertex is surely inside or outside a simple ring, and else 0."""
    x, y = _vertex(v, vertex)
    side = -1
    for i in range(first, last):
        ax, ay = _vertex(v, i)
        bx, by = _vertex(v, i + 1)
        if (ay <= y) != (by <= y):
            side *= _turn(ax, ay, bx, by, x, y) * (-1 if by > ay else 1)
    return side


@subroutine
def _holes_are_clear(v: Floats, start: Ints, stop: Ints) -> bool:
    """Whether no two of a polygon's simple rings touch, and each hole is within the shell alone."""
    if stop[-1] - start[0] > _LONGEST:
        return False
    for hole in range(1, len(start)):
        for other in range(len(start)):
            first = start[other]
            last = stop[other] - 1
            if other != hole and _side(v, start[hole], first, last) != (-1 if other else 1):
                return False
            for edge in range(start[hole], stop[hole] - 1 if other < hole else 0):
                if _may_meet(v, edge, first, last):
                    return False
    return True


def _pass_none(*_: Any) -> None:
    """No row is marked as sure."""


@shortcut(meanwhile=_pass_none)
def _screen(
    xy: Floats, start: Ints, stop: Ints, row: Ints, ring: Ints, paths: Ints, sure: Bools
) -> None:
    """``paths`` counts each row's, which stand together."""
    values = xy.reshape(-1)
    shell = 0
    while shell < len(start):
        end = shell + paths[row[shell]]
        is_sure = True
        for i in range(shell, end):
            is_in_first_part = ring[i] == i - shell
            is_sure = is_sure and is_in_first_part and _is_simple(values, start[i], stop[i] - 1)
        if is_sure and end > shell + 1:
            is_sure = _holes_are_clear(values, start[shell:end], stop[shell:end])
        sure[row[shell]], shell = is_sure, end


def certainly_valid(flat: Flat) -> Bools:
    """The rows that the screen passes. The others may be valid too."""
    paths = flat.paths
    sure = np.zeros(len(flat.kinds), bool)
    _screen(paths.xy, paths.start, paths.stop, paths.row, paths.ring, np.bincount(paths.row), sure)
    return sure & (flat.kinds != COLLECTION)


def _by_geos(geometries: Geometries) -> Bools:
    """What ``shapely.is_valid`` gives, but safely on threads.

    That swaps the process's warning filters, and two threads that do so at once silence all warnings
    for good.
    """
    return np.asarray(shapely.is_valid_reason(frozen(geometries)) == "Valid Geometry", bool)


class Inspection:
    """What each row is, gathered from its flat form during some pass over the rows."""

    def __init__(self, shapes: Shapes, *, with_hashes: bool = False) -> None:
        self._shapes = shapes
        self.dimension = np.empty(len(shapes), np.int8)  # −1 for no geometry
        self.is_empty = np.zeros(len(shapes), bool)
        self.is_valid = np.empty(len(shapes), bool)
        self.hashes = np.empty(len(shapes) if with_hashes else 0, np.uint64)

    def __call__(self, rows: slice, flat: Flat) -> None:
        self.dimension[rows] = DIMENSIONS[flat.kinds]
        self.is_valid[rows] = certainly_valid(flat)
        if len(rest := np.flatnonzero(~self.is_valid[rows] & (flat.kinds >= 0))):
            geometries = as_geometries(self._shapes[rows.start + rest])
            at = rows.start + rest
            self.dimension[at] = shapely.get_dimensions(geometries)
            self.is_empty[at] = shapely.is_empty(geometries)
            self.is_valid[at] = _by_geos(geometries)
        if len(self.hashes):
            self.hashes[rows] = ring_hashes(flat.paths, len(flat.kinds))


def inspected(shapes: Shapes) -> Inspection:
    """Each row's dimension, and whether it is empty and valid."""
    inspection = Inspection(shapes)
    each_flat(shapes, inspection)
    return inspection


def validity(shapes: Shapes) -> Bools:
    """Whether each row is valid. One with no geometry is not. Use this and never ``shapely.is_valid``."""
    return inspected(shapes).is_valid


def made_valid(shapes: Geometries, *, keep_collapsed: bool = False) -> Geometries:
    """A copy in which GEOS has repaired the invalid rows. Use this and never ``shapely.make_valid``.

    A shape with nothing left of its own dimension becomes empty, unless ``keep_collapsed``.
    """
    result = np.array(shapes)
    broken = ~validity(result) & ~shapely.is_missing(result)
    result[broken] = shapely.make_valid(
        result[broken], method="structure", keep_collapsed=keep_collapsed
    )
    return result
