"""Survey reductions on a frame's lines and points."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats
from gkext.ellipsoid import mean_radius
from gkext.errors import GeodesyError, choose, name_rows, warn
from gkext.frames.source import Source
from gkext.geometry.flat import LINE, MULTILINE, MULTIPOLYGON, POINT, POLYGON, in_chunks
from gkext.geometry.rebuilding import segments
from gkext.numerics.arrays import circular, with_nan_from
from gkext.survey import lines, observations
from gkext.survey.triangles import triangle_closure
from gkext.units import per_degree


def _vertices(source: Source, kinds: tuple[int, int], count: int, what: str, remedy: str) -> Floats:
    """Coordinates of shape (count, 2, rows), from geometries of that many vertices."""
    geometries = source.tidy
    result = np.empty((count, 2, len(geometries)))
    fit = np.empty(len(geometries), bool)

    def work(rows: slice, counts: np.ndarray) -> None:
        chunk = geometries[rows]
        out = result[:, :, rows]
        kind = shapely.get_type_id(chunk)
        good = np.isin(kind, kinds) & (counts == count)
        fit[rows] = good
        chosen = slice(None) if good.all() else good
        out[:, :, ~good] = np.nan
        out[:, :, chosen] = (
            shapely.get_coordinates(chunk[chosen]).reshape(-1, count, 2).transpose(1, 2, 0)
        )

    in_chunks(geometries, work)
    source.require(fit, what, remedy)
    return result


def _lines_or_points(source: Source) -> list[Floats]:
    """As `_lines`, taking a layer of points for lines of no length."""
    if len(source.pairs) == 1 or (
        not source.pairs and (shapely.get_type_id(source.tidy) <= POINT).all()
    ):
        return [*source.centres()] * 2
    return _lines(source)


def _lines(source: Source) -> list[Floats]:
    """x1, y1, x2, y2."""
    if len(source.pairs) == 2:
        return source.coordinates
    ends = _vertices(
        source, (LINE, MULTILINE), 2, "two-point lines", "split them with .geodesy.segments()"
    )
    return list(ends.reshape(4, len(source.index)))


def _result(
    source: Source, solved: lines.Solved, columns: dict[str, Floats] | None = None
) -> pd.DataFrame:
    source.note(solved.faults)
    result = source.frame(solved.columns if columns is None else columns)
    if solved.overreach.any():
        warn(
            f"This method is for lines up to {lines.LONGEST_LINE / 1e3:g} km, within "
            f"{lines.FARTHEST_FROM_AXIS / 1e3:g} km of the grid's axis or origin, and loses "
            f"accuracy in {name_rows(solved.overreach, source.index)}.",
            'use method="exact"',
        )
    return result


def checked_distances(source: Source, value: Any) -> Floats:
    """A per-row distance in metres, with a fault noted for an impossible one."""
    distance = source.numbers(value, "distance")
    source.reject(
        distance < 0, "a negative distance", "give its length, and turn the direction round instead"
    )
    source.reject(distance > 1e9, "a distance of over a million km", "give metres")
    return distance


def _middle_latitude(source: Source, ends: list[Floats]) -> Floats:
    x1, y1, x2, y2 = ends
    _, lat = source.chart.inverse((x1 + x2) / 2, (y1 + y2) / 2)
    return lat


def edges_of(source: Source) -> gpd.GeoSeries:
    """The result of ``segments``."""
    source.require(
        shapely.get_dimensions(source.geometries) > 0,
        "lines or polygons",
        "select the rows that have edges",
    )
    shapes, (row, *place), faults = segments(source.geometries)
    source.note(faults)
    source.settle()
    labels = source.index[row]
    names = [name or ("row" if labels.nlevels == 1 else None) for name in labels.names]
    levels = [labels.get_level_values(i) for i in range(labels.nlevels)]
    index = pd.MultiIndex.from_arrays(levels + place, names=[*names, "part", "ring", "edge"])
    return gpd.GeoSeries(
        shapes,
        index,
        crs=source.label if source.crs is None else source.chart.crs,
        name="geometry",
    )


def reduce_lines(source: Source, method: str, angle_unit: str, zero: str) -> pd.DataFrame:
    """Each two-point line on the grid and on the ellipsoid."""
    unit = per_degree(angle_unit)
    solved = lines.reduce_lines(source.chart, _lines(source), method, unit, anywhere=True)
    if choose("zero", zero, ("north", "south")) == "south":
        from_north = solved.columns["grid_bearing"]
        solved.columns["grid_bearing"] = circular(from_north + 180 * unit, 360 * unit)
    return _result(source, solved)


def destination(
    source: Source, azimuth: Any, distance: Any, method: str, angle_unit: str
) -> pd.DataFrame:
    """Where the geodesic from each point ends."""
    x, y = source.points()
    given = x, y, source.numbers(azimuth, "azimuth"), checked_distances(source, distance)
    return _result(source, lines.destination(source.chart, *given, method, per_degree(angle_unit)))


def reduce_directions(
    source: Source, direction: Any, method: str, target_height: Any, to: str, angle_unit: str
) -> pd.DataFrame:
    """Each direction on the ground and on the grid, with the corrections between them."""
    ends = _lines(source)
    unit = per_degree(angle_unit)
    given = source.numbers(direction, "direction")
    solved = lines.reduce_lines(source.chart, ends, method)
    azimuth, distance = solved.columns["azimuth"], solved.columns["ellipsoid_distance"]
    corrections = {}
    if target_height is not None:
        lat = _middle_latitude(source, ends)
        height = source.heights(target_height, "target_height")
        corrections = observations.sighting_corrections(
            source.chart.ellipsoid, lat, azimuth, distance, height
        )
    corrections["arc_to_chord"] = with_nan_from(solved.columns["arc_to_chord"], azimuth)
    corrections = {name: values * unit for name, values in corrections.items()}
    total = sum(corrections.values())
    to_grid = choose("to", to, ("grid", "ground")) == "grid"
    ground, grid = (given, given + total) if to_grid else (given - total, given)
    columns = {
        "ground_direction": circular(ground, 360 * unit),
        **corrections,
        "grid_direction": circular(grid, 360 * unit),
    }
    return _result(source, solved, columns)


def reduce_distances(
    source: Source,
    distance: Any,
    height: Any,
    end_height: Any,
    *,
    kind: str | None,
    zenith: Any,
    to: str,
    method: str,
    angle_unit: str,
) -> pd.DataFrame:
    """Each distance on the ground and on the grid, with the corrections between them."""
    to_grid = choose("to", to, ("grid", "ground")) == "grid"
    slope = _is_slope(kind, end_height, zenith, to_grid)
    unit = per_degree(angle_unit)
    given = checked_distances(source, distance)
    first = source.heights(height)
    ends = _lines_or_points(source)
    solved = lines.reduce_lines(source.chart, ends, method)
    radius = mean_radius(source.chart.ellipsoid, _middle_latitude(source, ends))
    second = first if end_height is None else source.heights(end_height, "end_height")
    if zenith is not None:
        radians = np.radians(source.numbers(zenith, "zenith") / unit)
        second = first + observations.rise(radius, given, radians)
    if slope and to_grid:
        short = (given >= 0) & (np.abs(second - first) > given)
        source.reject(
            short, "a slope distance shorter than its height difference", "check the heights"
        )
    scale = solved.columns["line_scale"]
    columns = observations.distance_steps(
        radius, scale, given, (first, second), slope=slope, to_grid=to_grid
    )
    return _result(source, solved, columns)


def _is_slope(kind: str | None, end_height: Any, zenith: Any, to_grid: bool) -> bool:
    if kind is None and end_height is not None:
        raise GeodesyError(
            "Say which distances these are.", 'pass kind="slope" or kind="horizontal"'
        )
    if kind is None:
        slope = zenith is not None
    else:
        slope = choose("kind", kind, ("horizontal", "slope")) == "slope"
    if zenith is not None and not (slope and to_grid and end_height is None):
        raise GeodesyError(
            "zenith= is for measured slope distances, in place of the height of the end.",
            "give either zenith= or end_height=",
        )
    if slope and zenith is None and end_height is None:
        raise GeodesyError("A slope distance needs its slope.", "give end_height= or zenith=")
    return slope


def close_triangles(source: Source, method: str, angle_unit: str) -> pd.DataFrame:
    """The result of ``triangle_closure``."""
    corners = _vertices(
        source, (POLYGON, MULTIPOLYGON), 4, "triangles", "give polygons of three corners"
    )[:3]
    solved = triangle_closure(source.chart, corners, method, per_degree(angle_unit))
    return _result(source, solved)
