"""Validity as GEOS judges it, with a screen that spares GEOS the plain cases.

The screen only ever says "certainly valid", and only of a single short ring whose edges clear one
another by more than rounding could hide.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.measure.fingerprints import ring_prints
from gkext.measure.flat import COLLECTION, Flat, Shapes, as_geometries, each_flat
from gkext.numerics.intrinsics import unsigned
from gkext.numerics.jit import kernel, scalar
from gkext.numerics.threads import frozen

_LONGEST = 120  # vertices, beyond which GEOS's index beats trying every pair
_ROUNDING, _UNDERFLOW = 1e-15, 1e-280  # the first is three times Shewchuk's bound
_DIMENSIONS = np.array([0, 1, 1, 2, 0, 1, 2, 2, -1])  # by Shapely's type


@scalar
def _turn(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> int:
    """1 or −1 if the point is surely left or right of the line from a to b, and else 0."""
    one, other = (bx - ax) * (y - ay), (by - ay) * (x - ax)
    bound = _ROUNDING * (abs(one) + abs(other)) + _UNDERFLOW
    return int(one - other > bound) - int(other - one > bound)


@scalar
def _is_simple(v: Floats, first: int, last: int) -> Any:
    """``v`` has x and y in turn, and ``last`` is the vertex that closes the ring."""
    for i in range(first, last):
        ax, ay, bx, by = (
            v[unsigned(2 * i)],
            v[unsigned(2 * i + 1)],
            v[unsigned(2 * i + 2)],
            v[unsigned(2 * i + 3)],
        )
        after = 2 * (i + 2 if i + 1 < last else first + 1)
        x, y = v[unsigned(after)], v[unsigned(after + 1)]
        carries_on = (bx - ax) * (x - bx) > _UNDERFLOW or (by - ay) * (y - by) > _UNDERFLOW
        turns_back = (
            ((bx > ax) & (x < bx))
            | ((bx < ax) & (x > bx))
            | ((by > ay) & (y < by))
            | ((by < ay) & (y > by))
        )
        if not (_turn(ax, ay, bx, by, x, y) or (carries_on and not turns_back)):
            return False
        left, right, low, high = min(ax, bx), max(ax, bx), min(ay, by), max(ay, by)
        for j in range(unsigned(2 * i + 4), unsigned(2 * (last - (i == first))), unsigned(2)):
            cx, cy, dx, dy = v[j], v[j + unsigned(1)], v[j + unsigned(2)], v[j + unsigned(3)]
            is_near = (
                (max(cx, dx) >= left)
                & (min(cx, dx) <= right)
                & (max(cy, dy) >= low)
                & (min(cy, dy) <= high)
            )
            if is_near and (
                _turn(ax, ay, bx, by, cx, cy) * _turn(ax, ay, bx, by, dx, dy) <= 0
                and _turn(cx, cy, dx, dy, ax, ay) * _turn(cx, cy, dx, dy, bx, by) <= 0
            ):
                return False
    return True


@kernel
def _screen(
    xy: Floats, start: Ints, stop: Ints, row: Ints, ring: Ints, paths: Ints, sure: Bools
) -> None:
    values = xy.reshape(-1)
    for i in range(len(start)):
        if ring[i] == 0 and paths[row[i]] == 1 and 4 <= stop[i] - start[i] <= _LONGEST:
            sure[row[i]] = _is_simple(values, start[i], stop[i] - 1)


def certainly_valid(flat: Flat) -> Bools:
    paths, sure = flat.paths, np.zeros(len(flat.kinds), bool)
    _screen(paths.xy, paths.start, paths.stop, paths.row, paths.ring, np.bincount(paths.row), sure)
    return sure & (flat.kinds != COLLECTION)


def _by_geos(geometries: Geometries) -> Bools:
    """``is_valid`` swaps the warning filters about, and two threads doing so can silence them for good."""
    return np.asarray(shapely.is_valid_reason(frozen(geometries)) == "Valid Geometry", bool)


class Inspection:
    """What each row is, gathered from its flat form during some pass over the rows."""

    def __init__(self, shapes: Shapes, *, with_prints: bool = False) -> None:
        self._shapes = shapes
        self.dimension = np.empty(len(shapes), np.int8)  # −1 for no geometry
        self.is_empty, self.is_valid = np.zeros(len(shapes), bool), np.empty(len(shapes), bool)
        self.prints = np.empty(len(shapes) * with_prints, np.uint64)

    def __call__(self, rows: slice, flat: Flat) -> None:
        self.dimension[rows], self.is_valid[rows] = _DIMENSIONS[flat.kinds], certainly_valid(flat)
        if len(rest := np.flatnonzero(~self.is_valid[rows] & (flat.kinds >= 0))):
            geometries, at = as_geometries(self._shapes[rows][rest]), rows.start + rest
            self.dimension[at], self.is_empty[at] = (
                shapely.get_dimensions(geometries),
                shapely.is_empty(geometries),
            )
            self.is_valid[at] = _by_geos(geometries)
        if len(self.prints):
            self.prints[rows] = ring_prints(flat.paths, len(flat.kinds))


def inspected(shapes: Shapes) -> Inspection:
    inspection = Inspection(shapes)
    each_flat(shapes, inspection)
    return inspection


def validity(shapes: Shapes) -> Bools:
    """False for no geometry."""
    return inspected(shapes).is_valid
