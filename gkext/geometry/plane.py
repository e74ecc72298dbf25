"""Measures in the plane: the areas and moments of rings, centroids, and how thin and sharp outlines are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.geometry.flat import (
    MULTIPOLYGON,
    POINT,
    POLYGON,
    Flat,
    Paths,
    Shapes,
    as_geometries,
    each_flat,
    keep_rows,
)
from gkext.jit.intrinsics import by_item, unsigned
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.arrays import group_sums
from gkext.numerics.elementary import atan2d, hypot
from gkext.numerics.memory import scratch

_SPIKE_LENGTH = 1.0  # metres; a shorter one is digitising noise


@kernel
def _moments(xy: Floats, start: Ints, stop: Ints, area: Floats, sums: Floats) -> None:
    """Green's sums about each ring's first vertex, and how far the ring reaches from it."""
    flat = by_item(xy.reshape(-1))
    start = by_item(start)
    stop = by_item(stop)
    sums = by_item(sums)
    for ring in range(len(start)):
        # Unsigned, or every read would first test for a negative index.
        first = unsigned(2 * start[ring])
        last = unsigned(2 * stop[ring] - 2)
        one = unsigned(1)
        x0 = flat[first]
        y0 = flat[first + one]
        a = sx = sy = sxx = sxy = syy = reach2 = x1 = y1 = 0.0
        for i in range(first + one + one, last, one + one):
            x2 = flat[i] - x0
            y2 = flat[i + one] - y0
            cross = x1 * y2 - x2 * y1
            x, y = x1 + x2, y1 + y2
            a += cross
            sx += cross * x
            sy += cross * y
            sxx += cross * (x * x - x1 * x2)
            syy += cross * (y * y - y1 * y2)
            sxy += cross * (x * y + (x1 * y1 + x2 * y2))
            reach2 = max(reach2, x2 * x2 + y2 * y2)
            x1, y1 = x2, y2
        area[ring] = 0.5 * a
        for k, value in enumerate((x0, y0, sx, sy, sxx, sxy, syy, reach2)):
            sums[k, ring] = value


def signed_areas(rings: Paths) -> Floats:
    """Each ring's area in the CRS's unit squared, which is positive if it runs anticlockwise."""
    return plane_moments(rings)[0]


def plane_moments(rings: Paths) -> tuple[Floats, Floats]:
    """Signed areas in the CRS's unit squared, and the higher moments for `mean_weights`."""
    area = np.empty(len(rings.start))
    sums = scratch((8, len(rings.start)))
    _moments(rings.xy, rings.start, rings.stop, area, sums)
    return area, sums


def point_heights(shapes: Geometries) -> Floats:
    """Each point's Z, and NaN for any other row. GEOS would raise for an empty point."""
    return shapely.get_z(keep_rows(shapes, ~shapely.is_empty(shapes)))  # type: ignore[no-any-return]


def centres(shapes: Shapes) -> tuple[Floats, Floats]:
    """x and y of each row's centroid: NaN for missing or empty geometry, and infinite for infinite
    geometry.
    """
    x, y = np.empty((2, len(shapes)))

    def work(rows: slice, flat: Flat) -> None:
        is_point = flat.kinds == POINT
        if is_point.all() and len(flat.paths.xy) == len(is_point):
            xy = np.where(flat.missing, np.nan, flat.paths.xy.T)
        else:
            xy = _of_polygons(flat)
            if len(rest := np.flatnonzero(~np.isfinite(xy[0] + xy[1]) & ~flat.missing)):
                xy[:, rest] = _by_geos(as_geometries(shapes[rows.start + rest]))
        xy[:, flat.faults > 0] = np.inf
        x[rows], y[rows] = xy

    each_flat(shapes, work)
    return x, y


def _of_polygons(flat: Flat) -> Floats:
    """Centroids from the rings' moments, which spares making a GEOS point of each. NaN for other rows."""
    is_polygonal = np.isin(flat.kinds, (POLYGON, MULTIPOLYGON))
    rings = flat.paths.where(is_polygonal[flat.paths.row])
    area, (x0, y0, sx, sy, *_) = plane_moments(rings)
    sign = rings.signs() * np.sign(area)
    count = len(flat.kinds)
    total_area = group_sums(rings.row, sign * area, count)

    def along_axis(ring_origin: Floats, moment: Floats) -> Floats:
        origin = np.full(count, np.nan)
        origin[rings.row[::-1]] = ring_origin[::-1]  # that of each row's first ring
        shifted = area * (ring_origin - origin[rings.row]) + moment / 6
        return origin + group_sums(rings.row, sign * shifted, count) / total_area

    return np.array([along_axis(x0, sx), along_axis(y0, sy)])


def _by_geos(geometries: Geometries) -> Floats:
    is_point = shapely.get_type_id(geometries) == POINT
    xy = shapely.bounds(np.where(is_point, geometries, shapely.centroid(geometries)))[:, :2].T
    return np.where(np.isfinite(xy) | shapely.is_empty(geometries), xy, 1e300)  # or it overflowed


class Outlines(NamedTuple):
    repeats: Ints  # vertices equal to the one before
    mean_width: Floats  # 2A / P, in metres
    roundness: Floats  # 4πA / P²
    sharpest: Floats  # the least angle in a ring, in degrees, or 180 if none is under 45
    tip: Floats  # where that is


@scalar
def _step(xy: Floats, i: int, scale: Floats) -> tuple[float, float]:
    at = unsigned(i)
    after = unsigned(i + 1)
    dx = xy[after, 0] - xy[at, 0]
    dy = xy[after, 1] - xy[at, 1]
    return dx * scale[0], dy * scale[1]


@kernel
def _walk(
    xy: Floats,
    start: Ints,
    stop: Ints,
    row: Ints,
    ring: Ints,
    scale: Floats,
    repeats: Ints,
    perimeter: Floats,
    sharpest: Floats,
    tip: Floats,
) -> None:
    xy = by_item(xy)
    scale = by_item(scale)
    ring = by_item(ring)
    for path in range(len(start)):
        own = row[path]
        last = stop[path] - 2
        px, py = _step(xy, last, scale)  # the edge before, which for the first is the last
        while px == 0 and py == 0 and last > start[path]:
            last -= 1
            px, py = _step(xy, last, scale)
        before = hypot(px, py)
        for i in range(start[path], stop[path] - 1):
            dx, dy = _step(xy, i, scale)
            if dx == 0 and dy == 0:
                repeats[own] += 1
            elif ring[path] >= 0:
                length = hypot(dx, dy)
                back = -(dx * px + dy * py)
                aside = abs(dx * py - dy * px)
                if back > aside and min(length, before) >= _SPIKE_LENGTH:
                    angle = atan2d(aside, back)
                    if angle < sharpest[own]:
                        sharpest[own] = angle
                        tip[own, 0] = xy[i, 0]
                        tip[own, 1] = xy[i, 1]
                perimeter[own] += length
                px, py, before = dx, dy, length


def outlines(shapes: Shapes, scale: Floats) -> Outlines:
    """The form of each row's outline. ``scale`` is the metres in a unit of x and of y."""
    count = len(shapes)
    repeats = np.zeros(count, np.intp)
    area = np.empty(count)
    perimeter = np.zeros(count)
    sharpest = np.full(count, 180.0)
    tip = np.zeros((count, 2))

    def work(rows: slice, flat: Flat) -> None:
        paths = flat.paths
        rings = flat.paths.rings()
        results = repeats[rows], perimeter[rows], sharpest[rows], tip[rows]
        _walk(paths.xy, paths.start, paths.stop, paths.row, paths.ring, scale, *results)
        signed = np.abs(signed_areas(rings)) * rings.signs()
        area[rows] = group_sums(rings.row, signed, len(flat.kinds)) * scale.prod()

    each_flat(shapes, work)
    with np.errstate(all="ignore"):
        mean_width = 2 * area / perimeter
        roundness = 4 * np.pi * area / perimeter**2
    return Outlines(repeats, mean_width, roundness, sharpest, tip)
