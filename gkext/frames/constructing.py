"""New geometry from true measures: buffers, centroids, denser outlines and shortest lines."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Floats, Geometries
from gkext.errors import REPAIR_THEM, Fault, flag, name_rows, warn
from gkext.frames.measures import nearest_to
from gkext.frames.source import Source
from gkext.geometry.flat import keep_rows
from gkext.geometry.plane import centres
from gkext.measure.buffer import Reach, buffers
from gkext.measure.centroid import centroids, small_centroids
from gkext.measure.courses import Figures, segmentized
from gkext.measure.inside import are_invalid
from gkext.numerics.memory import creating_many
from gkext.progress import Tally

_DEFAULT_TOLERANCE = 1e-3  # of the distance
_FINEST = 1e-8  # of the distance, at which a circle has 35,000 vertices
_MOST_VERTICES = 1e8  # to be added to one row


def _sound(source: Source, figures: Figures) -> tuple[Figures, Floats]:
    """The figures, less the rows whose faults are now noted, and the lengths of their outlines."""
    outline, faults = figures.lengths()
    is_dot = outline == 0  # whose place no edge has shown
    _, _, dot_faults = figures.chart.locate(*centres(figures.shapes[is_dot]))
    faults[is_dot] = np.maximum(faults[is_dot], dot_faults)
    source.note(faults)
    is_sound = ~np.isnan(outline) & (source.faults <= Fault.FAR)
    return figures._replace(shapes=keep_rows(figures.shapes, is_sound)), outline


def _column(source: Source, shapes: Geometries) -> gpd.GeoSeries:
    if (bad := source.settle()) is not None:
        shapes = keep_rows(shapes, ~bad)
    array = GeometryArray(np.array(shapes), crs=source.label or source.chart.crs)
    return gpd.GeoSeries(array, index=source.index)


def _warn_of_invalid(source: Source, figures: Figures, outcome: str) -> None:
    if (invalid := are_invalid(figures)).any():
        warn(
            f"Found invalid polygons in {name_rows(invalid, source.index)}, {outcome}.",
            *REPAIR_THEM,
        )


def buffer(
    source: Source, distance: Any, tolerance: Any, edges: str | None, tally: Tally
) -> gpd.GeoSeries:
    """Each row's buffer, in the data's CRS and on its index."""
    metres = source.numbers(distance, "distance")
    allowed = _DEFAULT_TOLERANCE * np.abs(metres)
    if tolerance is not None:
        allowed = source.numbers(tolerance, "tolerance")
        is_too_fine = ~(allowed > _FINEST * np.abs(metres)) & ~np.isnan(metres)
        source.reject(
            is_too_fine,
            "a tolerance under a hundred millionth of the distance",
            "give a larger one",
        )
    figures, _ = _sound(source, source.figures(edges))
    _warn_of_invalid(source, figures, "and buffered them as if repaired")
    allowed = np.clip(allowed, 1e-6, np.maximum(0.05 * np.abs(metres), 1e-6))
    result = buffers(figures, Reach(metres, allowed), tally)
    is_lost = shapely.is_missing(result) & ~shapely.is_missing(figures.shapes) & ~np.isnan(metres)
    remedy = "buffer it in longitude and latitude, after .geodesy.to_crs(4326)"
    source.reject(is_lost, f"a buffer that the map of {source.chart.title} cannot show", remedy)
    return _column(source, result)


def centroid(source: Source, edges: str | None) -> gpd.GeoSeries:
    """A point for each row, in the data's CRS and on its index."""
    figures = source.figures(edges)
    x, y = small_centroids(figures)
    is_small = ~np.isnan(x)
    figures, outline = _sound(source, figures._replace(shapes=keep_rows(figures.shapes, ~is_small)))
    _warn_of_invalid(source, figures, "and weighed them as if repaired")
    is_filled = shapely.get_num_coordinates(figures.shapes) > 0
    if is_filled.any():
        lon, lat = centroids(figures.take(is_filled), outline[is_filled])
        x[is_filled], y[is_filled] = source.chart.forward(lon, lat)
    source.reject(
        is_filled & np.isnan(x),
        "a shape whose centre of mass is under no one place on the map",
        "take its parts one by one",
    )
    with creating_many():
        points = keep_rows(shapely.points(x, y), is_small | is_filled)
    points[shapely.is_empty(figures.shapes)] = shapely.Point()
    return _column(source, points)


def segmentize(source: Source, max_length: Any, edges: str | None) -> gpd.GeoSeries:
    """Each row with vertices added, so that no edge is longer than ``max_length`` metres."""
    longest = source.numbers(max_length, "max_length")
    figures, outline = _sound(source, source.figures(edges))
    is_too_short = (longest <= 0) | (outline > _MOST_VERTICES * longest)
    source.reject(
        is_too_short, "a max_length that is not positive, or far too short", "give it in metres"
    )
    is_wanted = ~shapely.is_missing(figures.shapes) & ~is_too_short & ~np.isnan(longest)
    figures = figures._replace(shapes=keep_rows(source.geometries, is_wanted))
    result = segmentized(figures, longest)
    flag(
        source.faults,
        shapely.is_missing(result) & ~shapely.is_missing(figures.shapes),
        Fault.DOMAIN,
    )
    if (lost_m := shapely.has_m(figures.shapes) & ~shapely.has_m(result)).any():
        warn(f"The M values of {name_rows(lost_m, source.index)} are not in the result.")
    return _column(source, result)


def shortest_line(source: Source, other: Any, edges: str | None) -> gpd.GeoSeries:
    """A line of two points for each row, from its closest point to that of ``other``."""
    nearest = nearest_to(source, other, edges)
    ends = np.column_stack(
        [*source.chart.forward(*nearest.ends[:2]), *source.chart.forward(*nearest.ends[2:])]
    )
    is_drawn = ~np.isnan(ends).any(axis=1)
    flag(source.faults, ~is_drawn & ~np.isnan(nearest.distance), Fault.DOMAIN)
    lines = np.full(len(ends), None)
    lines[is_drawn] = shapely.linestrings(ends[is_drawn].reshape(-1, 2, 2))
    return _column(source, lines)
