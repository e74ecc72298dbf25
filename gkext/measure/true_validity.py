"""Whether polygons are valid on the ellipsoid, where their vertices on a map would mislead."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Bools
from gkext.geometry.rebuilding import moved
from gkext.geometry.validity import validity
from gkext.measure.courses import Figures, in_degrees
from gkext.measure.inside import differ_from_the_map
from gkext.measure.local_planes import LocalPlanes, cartesian, on_surface
from gkext.numerics.arrays import group_sums

_TOLERANCE = 1.0  # metres


def are_invalid(figures: Figures) -> Bools:
    """The rows with invalid polygons. One across 180° or round a pole is judged in a plane of its own."""
    result = ~validity(figures.shapes) & (shapely.get_dimensions(figures.shapes) == 2)
    if (rows := differ_from_the_map(figures)).any():
        shapes, chart, _ = in_degrees(figures.take(rows), _TOLERANCE)
        xy, row = shapely.get_coordinates(shapes, return_index=True)
        points = cartesian(chart.ellipsoid, *xy.T.copy())
        sums = [group_sums(row, values, len(shapes)) for values in points]
        lon, lat = on_surface(chart.ellipsoid, *sums)
        planes = LocalPlanes(chart.ellipsoid, lon, lat, is_wide=np.ones(len(shapes), bool))
        result[rows] = ~validity(moved(shapes, planes.forward))
    return result  # type: ignore[no-any-return]
