"""Shapes that a reprojection has torn at the edge of the new map."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries
from gkext.crs.chart import Chart
from gkext.geometry.flat import flatten
from gkext.measure.edges import metres_per_unit
from gkext.numerics.threads import frozen

_LEAP = 500e3  # metres across the map
_HALVINGS = 24


def torn(
    before: Geometries,
    after: Geometries,
    source: Chart,
    target: Chart,
    new_x: Callable[[Floats, Floats], Floats],
) -> Bools:
    """The rows with an edge whose image still leaps, however finely the edge is cut."""
    boxes = shapely.bounds(frozen(after))
    leap = _LEAP / metres_per_unit(target)
    result = np.zeros(len(after), bool)
    rows = np.flatnonzero(boxes[:, 2] - boxes[:, 0] > leap)
    if not len(rows):
        return result
    paths = flatten(before[rows]).paths
    path, first = paths.edges()
    moved = shapely.get_coordinates(after[rows])[:, 0]
    row = paths.row[path]
    a = paths.xy[first]
    b = paths.xy[first + 1]
    x_a = moved[first]
    x_b = moved[first + 1]
    if source.geographic:  # an edge takes the short way round
        turn = 360 / source.axes.unit
        east = b[:, 0] - a[:, 0]
        jumps = (np.abs(east) > turn / 2) & (np.abs(east) < 0.9999 * turn)
        b[jumps, 0] -= turn * np.sign(east[jumps])
    for _ in range(_HALVINGS):
        leaps = np.abs(x_b - x_a) > leap
        row, a, b, x_a, x_b = (values[leaps] for values in (row, a, b, x_a, x_b))
        if not len(row):
            break
        middle = (a + b) / 2
        x = new_x(middle[:, 0].copy(), middle[:, 1].copy())
        early = np.abs(x - x_a) > np.abs(x_b - x)
        a = np.where(early[:, None], a, middle)
        x_a = np.where(early, x_a, x)
        b = np.where(early[:, None], middle, b)
        x_b = np.where(early, x, x_b)
    result[rows[row]] = True
    return result
