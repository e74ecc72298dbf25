"""New geometry from true measures: buffers, centroids, denser outlines and shortest lines."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Bools, Floats, Geometries
from gkext.errors import REPAIR_THEM, Fault, GeodesyError, choose, flag, name_rows, number, warn
from gkext.frames.measures import nearest_to
from gkext.frames.source import Source
from gkext.geometry.flat import keep_rows, simple_parts
from gkext.geometry.plane import centres
from gkext.measure.buffer import Reach, buffers
from gkext.measure.centroid import centroids, small_centroids
from gkext.measure.courses import Figures, segmentized
from gkext.measure.inside import are_invalid
from gkext.measure.styled_buffer import Style, styled_buffers
from gkext.numerics.arrays import take_rows
from gkext.numerics.memory import creating_many
from gkext.progress import Tally

_DEFAULT_TOLERANCE = 1e-3  # of the distance
_FINEST = 1e-8  # of the distance, at which a circle has 35,000 vertices
_MOST_VERTICES = 1e8  # to be added to one row
_MOST_CHORDS = 10_000  # in a quarter circle
_WIDEST_STYLED = 500e3  # metres, beyond which the sides of a cap or a mitre curve too much
_WIDEST_CIRCLE = 5e6  # metres, of one with a count of chords
_CAPS = ("round", "flat", "square")  # in the order of Shapely's numbers, from 1
_JOINS = ("round", "mitre", "bevel")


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


def buffer_style(
    quad_segs: Any, cap_style: Any, join_style: Any, mitre_limit: Any, single_sided: Any
) -> Style:
    """GeoPandas' options, checked."""
    if quad_segs is not None:
        quad_segs = int(number("quad_segs", quad_segs, 1, _MOST_CHORDS))
    if not isinstance(single_sided, Integral | np.bool_):
        raise GeodesyError(f"single_sided must be True or False, not {single_sided!r}.")
    is_unlimited = isinstance(mitre_limit, float) and mitre_limit == np.inf
    return Style(
        quad_segs,
        _style_name("cap_style", cap_style, _CAPS),
        _style_name("join_style", join_style, _JOINS),
        np.inf if is_unlimited else number("mitre_limit", mitre_limit, 0),
        bool(single_sided),
    )


def _style_name(argument: str, value: Any, names: tuple[str, ...]) -> str:
    """The name of a style that is given by name, by number or as one of Shapely's constants."""
    if isinstance(value, Integral) and 1 <= int(value) <= len(names):
        return names[int(value) - 1]
    return choose(argument, value, names)


def _styled_rows(source: Source, shapes: Geometries, metres: Floats, style: Style) -> Bools:
    """The rows that the style changes. Those that cannot have it are noted as faults."""
    dimension = shapely.get_dimensions(shapes)
    is_styled = style.matters_to(shapes) & ~shapely.is_empty(shapes) & (np.abs(metres) > 0)
    if style.single_sided:
        parts, row = simple_parts(shapes)
        has_no_sides = np.zeros(len(shapes), bool)
        has_no_sides[row[shapely.get_dimensions(parts) != 1]] = True
        has_no_sides &= is_styled
        remedy = "select the lines, or take a polygon's boundary"
        source.reject(has_no_sides, "a one-sided buffer of what is not a line", remedy)
        is_styled &= ~has_no_sides
    else:
        is_styled &= (metres > 0) | (dimension == 2)
    is_circle = (dimension == 0) & (style.cap == "round")
    is_too_wide = is_styled & (np.abs(metres) > np.where(is_circle, _WIDEST_CIRCLE, _WIDEST_STYLED))
    source.reject(
        is_too_wide,
        "a distance over 500 km, which is too far for a style or quad_segs",
        "give only the distance and a tolerance",
    )
    return is_styled & ~is_too_wide  # type: ignore[no-any-return]


def buffer(
    source: Source, distance: Any, tolerance: Any, style: Style, edges: str | None, tally: Tally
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
    reach = Reach(metres, allowed)
    is_styled = _styled_rows(source, figures.shapes, metres, style)
    result = buffers(figures._replace(shapes=keep_rows(figures.shapes, ~is_styled)), reach, tally)
    if is_styled.any():
        styled = figures.take(is_styled)
        result[is_styled] = styled_buffers(styled, take_rows(reach, is_styled), style, tally)
        source.reject(
            is_styled & shapely.is_missing(result),
            "a shape or its buffer that the map's edge or a pole cuts, which a style cannot follow",
            "buffer it in a CRS that shows it whole",
        )
    is_lost = shapely.is_missing(result) & ~shapely.is_missing(figures.shapes) & ~np.isnan(metres)
    is_lost &= ~is_styled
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


def segmentize(source: Source, max_length: Any, name: str, edges: str | None) -> gpd.GeoSeries:
    """Each row with vertices added, so that no edge is longer than ``max_length`` metres.

    ``name`` is what the caller called that argument.
    """
    longest = source.numbers(max_length, name)
    figures, outline = _sound(source, source.figures(edges))
    is_too_short = (longest <= 0) | (outline > _MOST_VERTICES * longest)
    source.reject(
        is_too_short, f"a {name} that is not positive, or far too short", "give it in metres"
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
