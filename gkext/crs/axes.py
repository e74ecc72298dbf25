"""The axes of a CRS, as GeoPandas stores its coordinates."""

from __future__ import annotations

import pyproj

from gkext.crs.parsing import in_degrees
from gkext.projections.axes import GridAxes

_DIRECTIONS = {"east": (1.0, 0.0), "west": (-1.0, 0.0), "north": (0.0, 1.0), "south": (0.0, -1.0)}


def axes_of(crs: pyproj.CRS) -> GridAxes:
    """The directions and the unit of stored x and y.

    Only north-east order is swapped. The unit is in metres, or for angles in degrees.
    """
    first, second = crs.axis_info[:2]
    x_axis = _DIRECTIONS.get(first.direction)
    y_axis = _DIRECTIONS.get(second.direction)
    unit = first.unit_conversion_factor
    if crs.is_geographic:
        unit = in_degrees(1.0, unit)
    # Polar grids name both axes "north" or both "south", along different meridians.
    if x_axis is None or y_axis is None or x_axis == y_axis or (x_axis, y_axis) == ((0, 1), (1, 0)):
        return GridAxes(unit=unit)
    return GridAxes(*x_axis, *y_axis, unit)
