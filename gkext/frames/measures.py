"""Areas, lengths and distances, how sure an area is, and their check against pyproj."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats
from gkext.crosscheck import crosscheck
from gkext.crs.chart import require_grid
from gkext.errors import GeodesyError
from gkext.frames.columns import Frame, geometry_of
from gkext.frames.other_layer import on_same_datum
from gkext.frames.rows import Rows
from gkext.frames.source import Source, source_of
from gkext.geometry.tidying import tidied
from gkext.geometry.validity import Inspection
from gkext.measure.area import areas, distortion_columns, ground_scale
from gkext.measure.distance import Nearest, distances
from gkext.measure.edges import edge_kind
from gkext.measure.length import geodesic_line_lengths, lengths
from gkext.measure.uncertainty import row_uncertainties
from gkext.units import metres, square_metres


def area_columns(
    source: Source,
    edges: str | None,
    height: Any,
    unit: str = "m2",
    *,
    grid: bool = True,
    also: Inspection | None = None,
) -> dict[str, Floats]:
    """The columns of ``area_distortion``, less the grid's where it is not wanted or there is none."""
    source.require_shapes()
    chart = source.chart
    size = square_metres(unit)
    edges = source.edges(edges)
    heights = None if height is None else source.heights(height)
    measured, faults = areas(
        source.shapes, chart, edges, grid=grid and not chart.geographic, also=also
    )
    source.note(faults)
    for values in measured:
        values /= size
    true, *plane = measured
    columns = distortion_columns(plane[0], true) if plane else {"ellipsoid_area": true}
    if heights is not None:
        columns["ground_area"] = true * ground_scale(source.centres(), chart, heights) ** 2
    return columns


def area(source: Source, edges: str | None, height: Any, unit: str) -> pd.Series:
    """Each row's true area."""
    columns = area_columns(source, edges, height, unit, grid=False)
    return source.series(columns["ellipsoid_area" if height is None else "ground_area"], "area")


def length(source: Source, edges: str | None, height: Any, unit: str) -> pd.Series:
    """Each row's true length."""
    source.require_shapes()
    size = metres(unit)
    heights = None if height is None else source.heights(height)
    kind = edge_kind(source.edges(edges), source.chart)
    if len(source.pairs) == 2 and kind == "geodesic":
        length, faults = geodesic_line_lengths(source.chart, source.coordinates)
    else:
        length, faults = lengths(source.shapes, source.chart, kind)
    source.note(faults)
    if heights is not None:
        length *= ground_scale(source.centres(), source.chart, heights)
    return source.series(length / size, "length")


def area_distortion(source: Source, edges: str | None, height: Any, unit: str) -> pd.DataFrame:
    """Each row's area on the grid and on the ellipsoid."""
    require_grid(source.chart, "area_distortion()")
    return source.frame(area_columns(source, edges, height, unit))


def check_with_pyproj(source: Source, edges: str | None) -> pd.DataFrame:
    """The result of ``crosscheck``."""
    table, faults = crosscheck(source.tidy, source.chart, source.edges(edges))
    source.note(faults)
    source.settle()
    return table.set_axis(source.index)


def aligned(data: Frame, other: Any, align: bool | None) -> tuple[Frame, Any]:
    """The data and ``other`` on one index, if ``other`` has an index of its own.

    As in GeoPandas, True joins the two indexes and False pairs the rows by position. None refuses.
    """
    if align is not None and not isinstance(align, bool | np.bool_):
        raise GeodesyError(f"align= takes True, False or None, not {align!r}.")
    if isinstance(other, gpd.GeoDataFrame):
        other = other.geometry
    if not isinstance(other, pd.Series) or other.index.equals(data.index):
        return data, other
    if align is None:
        raise GeodesyError(
            "other= has a different index from the data.",
            "pass align=True to pair the rows by their labels",
            "pass align=False to pair them by position",
            "relabel it with .set_axis(data.index)",
        )
    if align:
        try:
            return data.align(other, axis=0)  # type: ignore[no-any-return]
        except (ValueError, TypeError, NotImplementedError) as error:
            raise GeodesyError(
                f"other= has an index that cannot be joined to the data's: {error}.",
                "pass align=False to pair the rows by position",
            ) from error
    if len(other) != len(data):
        raise GeodesyError(
            f"other= has {len(other):,} rows, and the data has {len(data):,}.",
            "pass align=True to pair the rows by their labels",
        )
    return data, other.set_axis(data.index)


def distance(source: Source, other: Any, edges: str | None) -> pd.Series:
    """Each row's true distance to ``other``."""
    return source.series(nearest_to(source, other, edges).distance, "distance")


def nearest_to(source: Source, other: Any, edges: str | None) -> Nearest:
    """The closest points of each row and of ``other``, with any faults noted."""
    ours = source.figures(edges)
    if isinstance(other, shapely.Geometry):
        theirs = ours._replace(shapes=tidied(np.array([other], object)))
    else:
        given = other.geometry if isinstance(other, gpd.GeoDataFrame) else other
        values = source.values(given, "other")
        if geometry_of(values) is None:
            raise GeodesyError("other= takes a geometry, a column of geometry, or the name of one.")
        theirs = on_same_datum(source_of(values, errors=source.errors), source.chart, edges)
    nearest, faults = distances(ours, theirs)
    source.note(faults)
    return nearest


@singledispatch
def sigmas(sigma: Any, source: Rows) -> Floats:
    """Each row's standard deviation of a coordinate in metres, with a fault noted for an impossible one.

    A national rule that gives them registers itself here.
    """
    values = source.numbers(sigma, "sigma")
    source.reject(values < 0, "a negative sigma", "give a standard deviation in metres")
    return np.where(values < 0, np.nan, values)


def area_uncertainty(source: Source, sigma: Any, unit: str) -> pd.Series:
    """The standard deviation of each row's true area."""
    source.require_shapes()
    size = square_metres(unit)
    values = sigmas(sigma, source)
    (true,), faults = areas(source.shapes, source.chart, source.edges(None))
    source.note(faults)
    values = np.where(np.isnan(true), np.nan, values)
    deviations = row_uncertainties(source.shapes, source.chart, values)
    return source.series(deviations / size, "area_uncertainty")
