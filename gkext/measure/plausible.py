"""Whether coordinates look like what they are said to be."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Geometries
from gkext.crs.chart import Chart
from gkext.projections.regions import inside

_SHORTEST_EDGE = 0.5  # as metres, no real layer's usual edge is shorter


def look_like_degrees(shapes: Geometries) -> bool:
    """Whether most shapes are in the range of longitude and latitude, with edges too short to be metres."""
    with np.errstate(all="ignore"):
        in_range = (np.abs(shapely.bounds(shapes)) <= [360, 90.001, 360, 90.001]).all(axis=1)
        edges = shapely.length(shapes) / np.maximum(shapely.get_num_coordinates(shapes) - 1, 1)
    drawn = edges > 0
    are_like_degrees = in_range & drawn & (edges < _SHORTEST_EDGE)
    return bool(2 * are_like_degrees.sum() > drawn.sum())


def labelled_as_a_grid(shapes: Geometries, chart: Chart) -> bool:
    """Whether these are degrees all the same. Points have no edges, but must lie off the grid's land."""
    boxes = shapely.bounds(shapes)
    small = np.abs(boxes[:, 1]) <= 90.001
    if not small.any():
        return False
    if (shapely.get_dimensions(shapes) > 0).any():
        return look_like_degrees(shapes)
    x, y = boxes[np.isfinite(boxes[:, 0]), :2].T.copy()
    are_in_range = small.sum() == len(x) and (np.abs(x) <= 360).all()
    has_fractions = (x % 1).any()
    if not (are_in_range and has_fractions and chart.region):
        return False
    return not inside(chart.region, *chart.inverse(x, y)).any()
