"""Centroids in the plane."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries
from gkext.geometry.flat import (
    MULTIPOLYGON,
    POINT,
    POLYGON,
    Flat,
    Shapes,
    as_geometries,
    each_flat,
    keep_rows,
)
from gkext.geometry.moments import plane_moments
from gkext.numerics.arrays import group_sums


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
