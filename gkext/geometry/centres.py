"""Centroids."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries
from gkext.geometry.flat import MULTIPOLYGON, POINT, POLYGON, Flat, Shapes, as_geometries, each_flat
from gkext.geometry.moments import plane_moments
from gkext.numerics.arrays import group_sums


def centres(shapes: Shapes) -> tuple[Floats, Floats]:
    """They are NaN for missing or empty geometry, and infinite for infinite geometry."""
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
    """From the rings' moments, which spares making a GEOS point of each. NaN for other rows."""
    rings = flat.paths.where(np.isin(flat.kinds, (POLYGON, MULTIPOLYGON))[flat.paths.row])
    area, (x0, y0, sx, sy, *_) = plane_moments(rings)
    sign = np.where(rings.ring > 0, -1, 1) * np.sign(area)
    count = len(flat.kinds)
    origin = np.full((2, count), np.nan)
    origin[:, rings.row[::-1]] = x0[::-1], y0[::-1]
    moments = (
        group_sums(rings.row, sign * (area * (start - own[rings.row]) + first / 6), count)
        for start, own, first in zip((x0, y0), origin, (sx, sy), strict=True)
    )
    return origin + np.array(list(moments)) / group_sums(rings.row, sign * area, count)


def _by_geos(geometries: Geometries) -> Floats:
    is_point = shapely.get_type_id(geometries) == POINT
    xy = shapely.bounds(np.where(is_point, geometries, shapely.centroid(geometries)))[:, :2].T
    return np.where(np.isfinite(xy) | shapely.is_empty(geometries), xy, 1e300)  # or it overflowed
