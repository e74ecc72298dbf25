"""Points along a frame's lines, and distances along them."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.errors import Fault
from gkext.frames.measures import nearest_to
from gkext.frames.source import Source
from gkext.geometry.flat import LINE, MULTILINE, RING, keep_rows
from gkext.measure.chainage import Chainage


def _chainage(source: Source, edges: str | None) -> Chainage:
    """That of the sound lines, with a fault noted for any other row."""
    figures = source.figures(edges)
    is_line = np.isin(shapely.get_type_id(figures.shapes), (LINE, RING, MULTILINE))
    source.require(is_line, "lines", "take .boundary of polygons first")
    length, faults = figures.lengths()
    source.note(faults)
    is_sound = is_line & ~np.isnan(length) & (source.faults <= Fault.FAR)
    return Chainage(figures._replace(shapes=keep_rows(figures.shapes, is_sound)))


def interpolate(
    source: Source, distance: Any, normalized: bool, edges: str | None
) -> gpd.GeoSeries:
    """The point so far along each line. A negative distance counts from its end."""
    metres = source.numbers(distance, "distance")
    chainage = _chainage(source, edges)
    if normalized:
        metres = metres * chainage.total
    points = chainage.points(np.where(metres < 0, chainage.total + metres, metres))
    points[shapely.is_empty(source.tidy)] = shapely.Point()
    source.settle()
    return gpd.GeoSeries(GeometryArray(points, crs=source.label or source.chart.crs), source.index)


def line_locate_point(source: Source, other: Any, normalized: bool, edges: str | None) -> pd.Series:
    """How far along each line its nearest point to ``other`` lies."""
    chainage = _chainage(source, edges)
    metres = chainage.distances(nearest_to(source, other, edges).ends)
    if normalized:
        metres = metres / np.where(chainage.total == 0, 1, chainage.total)
    return source.series(metres, "line_locate_point")
