"""Accessor methods for survey reductions."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.accessor.base import Methods
from gkext.accessor.source import Columns, Source
from gkext.errors import Floats, GeodesyError, choose, name_rows, warn
from gkext.measure.flat import MULTIPOLYGON, POLYGON
from gkext.measure.segments import segments
from gkext.numerics.angles import circular
from gkext.survey import lines, observations
from gkext.survey.triangles import triangle_closure
from gkext.units import per_degree


def _result(
    source: Source, solved: lines.Solved, columns: dict[str, Floats] | None = None
) -> pd.DataFrame:
    source.note(solved.faults)
    result = source.frame(solved.columns if columns is None else columns)
    if solved.overreach.any():
        warn(
            f"This method is for lines up to {lines.LONGEST_LINE / 1e3:g} km, within "
            f"{lines.FARTHEST_FROM_AXIS / 1e3:g} km of the grid's axis or origin, and loses "
            "accuracy in "
            f'{name_rows(solved.overreach, source.index)}. Use method="exact".'
        )
    return result


def _distances(source: Source, value: Any) -> Floats:
    distance = source.numbers(value, "distance")
    source.reject(
        distance < 0, "a negative distance", "Give its length, and turn the direction round instead"
    )
    source.reject(distance > 1e9, "a distance of over a million km", "Give metres")
    return distance


def _middle_latitude(source: Source, ends: list[Floats]) -> Floats:
    return source.projection._to_ellipsoid((ends[0] + ends[2]) / 2, (ends[1] + ends[3]) / 2)[1]


class SurveyMethods(Methods):
    def segments(self, *, crs: Any = None, errors: str = "raise") -> gpd.GeoSeries:
        """Every edge of every line and ring, as a two-point line.

        The index has the input's levels, then ``part``, ``ring`` (0 for a shell or a line) and
        ``edge``. Missing and empty rows have no edges.

        Examples
        --------
        >>> gkext.datasets.parcels("PL", 10).geodesy.segments().index.names
        FrozenList(['row', 'part', 'ring', 'edge'])
        """
        source = Source(self._data, crs, errors=errors)
        source.require(
            shapely.get_dimensions(source.geometries) > 0,
            "lines or polygons",
            "Select the rows that have edges",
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
            crs=source.label if crs is None else source.projection.crs,
            name="geometry",
        )

    def reduce_lines(
        self,
        method: str = "exact",
        *,
        angle_unit: str = "deg",
        crs: Any = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """Each two-point line on the grid and on the ellipsoid. The CRS must be conformal.

        Parameters
        ----------
        method : {"exact", "series_start", "series_midpoint", "classical"}
            The series are for Gauss-Krüger, and the classical formulas for it and the oblique
            stereographic projection. Those three warn beyond 50 km.

        Returns
        -------
        DataFrame
            ``grid_distance`` and ``ellipsoid_distance`` in metres, ``line_scale`` (grid over
            ellipsoid), ``grid_bearing``, ``azimuth``, ``back_azimuth``, ``arc_to_chord`` and
            ``back_arc_to_chord`` (the chord's bearing less the arc's, at each end), and
            ``segment_area``: the grid area between the arc and the chord in m², positive where
            the arc runs to the right of it. A line of no length has no bearing or azimuths.

        Examples
        --------
        >>> side = shapely.LineString([(388398.37, 586465.38), (398776.73, 590814.83)])
        >>> reduced = gpd.GeoSeries([side], crs=3844).geodesy.reduce_lines(angle_unit="cc")
        >>> reduced["arc_to_chord"].round(4).tolist()
        [5.4099]
        """
        source = Source(self._data, crs, start=start, end=end, errors=errors)
        return _result(
            source,
            lines.reduce_lines(source.projection, source.lines(), method, per_degree(angle_unit)),
        )

    def destination(
        self,
        azimuth: Any,
        distance: Any,
        method: str = "exact",
        *,
        angle_unit: str = "deg",
        crs: Any = None,
        xy: Columns | None = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """Where a geodesic from each point ends: ``x``, ``y`` and the ``back_azimuth`` there.

        Parameters
        ----------
        azimuth : per-row value
            Clockwise from true north.
        distance : per-row value
            Metres on the ellipsoid, not negative.
        method : {"exact", "series"}
            The first works in any CRS. The second is for Gauss-Krüger, up to 50 km.

        Examples
        --------
        >>> mark = gpd.GeoSeries([shapely.Point(500_000, 400_000)], crs=2180)
        >>> mark.geodesy.destination(0, 1000).round(3)
                  x         y  back_azimuth
        0  500000.0  400999.3         180.0
        """
        source = Source(self._data, crs, xy=xy, errors=errors)
        x, y = source.points()
        given = x, y, source.numbers(azimuth, "azimuth"), _distances(source, distance)
        return _result(
            source, lines.destination(source.projection, *given, method, per_degree(angle_unit))
        )

    def reduce_directions(
        self,
        direction: Any,
        method: str = "exact",
        *,
        target_height: Any = None,
        to: str = "grid",
        angle_unit: str = "deg",
        crs: Any = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """Carry measured directions to the grid, or back. Each row is a line from station to target.

        Coordinates good to a few metres are enough. The deflection of the vertical is not applied.

        Parameters
        ----------
        direction : per-row value
            The horizontal circle's reading, clockwise from any zero.
        method : str
            As in `reduce_lines`.
        target_height : per-row value, optional
            Metres above the ellipsoid. It adds the corrections ``skew_normal`` and
            ``normal_section``, which stay near 0.1″ at 2,000 m and 0.005″ at 50 km.
        to : {"grid", "ground"}
            With "ground", ``direction`` is a grid direction to stake out.

        Returns
        -------
        DataFrame
            ``ground_direction``, the corrections ending in ``arc_to_chord``, and their sum,
            ``grid_direction``.

        Examples
        --------
        >>> side = shapely.LineString([(388398.37, 586465.38), (398776.73, 590814.83)])
        >>> gpd.GeoSeries([side], crs=3844).geodesy.reduce_directions(100, angle_unit="gon")
           ground_direction  arc_to_chord  grid_direction
        0             100.0      0.000541      100.000541
        """
        source = Source(self._data, crs, start=start, end=end, errors=errors)
        ends, unit, given = (
            source.lines(),
            per_degree(angle_unit),
            source.numbers(direction, "direction"),
        )
        solved = lines.reduce_lines(source.projection, ends, method)
        azimuth, distance = solved.columns["azimuth"], solved.columns["ellipsoid_distance"]
        corrections = {"arc_to_chord": solved.columns["arc_to_chord"] + 0 * azimuth}
        if target_height is not None:
            lat, height = (
                _middle_latitude(source, ends),
                source.heights(target_height, "target_height"),
            )
            corrections = (
                observations.sighting_corrections(
                    source.projection._shape, lat, azimuth, distance, height
                )
                | corrections
            )
        corrections = {name: values * unit for name, values in corrections.items()}
        total = sum(corrections.values())
        ground, grid = (
            (given, given + total)
            if choose("to", to, ("grid", "ground")) == "grid"
            else (given - total, given)
        )
        columns = {
            "ground_direction": circular(ground, 360 * unit),
            **corrections,
            "grid_direction": circular(grid, 360 * unit),
        }
        return _result(source, solved, columns)

    def reduce_distances(
        self,
        distance: Any,
        height: Any,
        end_height: Any = None,
        *,
        kind: str | None = None,
        zenith: Any = None,
        to: str = "grid",
        method: str = "exact",
        angle_unit: str = "deg",
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """Carry measured distances to the grid, or back.

        Rows are lines from station to target, good to a few metres. A point may stand for a
        short line, and its own scale is then used.

        Parameters
        ----------
        distance : per-row value
            Metres, already corrected for the atmosphere.
        height, end_height : per-row values
            Of the instrument and the target, in metres above the ellipsoid. For a horizontal
            distance the line's mean height alone will do.
        kind : {"horizontal", "slope"}, optional
            It must be given along with ``end_height``. Otherwise the distance is a slope distance
            if there is a zenith angle, and horizontal if not.
        zenith : per-row value, optional
            The zenith angle of a slope distance, in place of ``end_height``.
        to : {"grid", "ground"}
            With "ground", ``distance`` is a grid distance to stake out.
        method : str
            For the line scale, as in `reduce_lines`.

        Returns
        -------
        DataFrame
            In metres, each correction leading to the next distance: ``ground_distance``,
            ``slope_correction``, ``horizontal_distance``, ``height_correction``,
            ``curvature_correction`` (chord to arc), ``ellipsoid_distance``, ``scale_correction``
            and ``grid_distance``.

        Examples
        --------
        >>> mark = gpd.GeoSeries([shapely.Point(500_000, 400_000)], crs=2180)
        >>> mark.geodesy.reduce_distances(1000, height=300)["grid_distance"].round(3).tolist()
        [999.253]
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        to_grid = choose("to", to, ("grid", "ground")) == "grid"
        slope = _is_slope(kind, end_height, zenith, to_grid)
        projection, unit = source.projection, per_degree(angle_unit)
        given, first = _distances(source, distance), source.heights(height)
        ends = source.lines_or_points()
        solved = lines.reduce_lines(projection, ends, method)
        lat = _middle_latitude(source, ends)
        second = first if end_height is None else source.heights(end_height, "end_height")
        if zenith is not None:
            second = first + observations.rise(
                projection._shape,
                lat,
                given,
                np.radians(source.numbers(zenith, "zenith") / unit),
            )
        if slope and to_grid:
            short = (given >= 0) & (np.abs(second - first) > given)
            source.reject(
                short,
                "a slope distance shorter than its height difference",
                "Check the heights",
            )
        columns = observations.distance_steps(
            projection._shape,
            lat,
            solved.columns["line_scale"],
            given,
            (first, second),
            slope=slope,
            to_grid=to_grid,
        )
        return _result(source, solved, columns)

    def triangle_closure(
        self,
        method: str = "exact",
        *,
        angle_unit: str = "deg",
        crs: Any = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """Check triangles: the corrections of the three angles must cancel the spherical excess.

        Parameters
        ----------
        method : str
            As in `reduce_lines`.

        Returns
        -------
        DataFrame
            ``spherical_excess``; ``angle_correction_1`` to ``_3``, the plane angle less the
            ellipsoid's at each vertex in turn; and ``misclosure``, the sum of all four.

        Examples
        --------
        >>> cluj = [(388398.37, 586465.38), (398776.73, 590814.83), (397156.93, 584577.58)]
        >>> triangle = gpd.GeoSeries([shapely.Polygon(cluj)], crs=3844)
        >>> triangle.geodesy.triangle_closure(angle_unit="cc")["spherical_excess"].round(4).tolist()
        [0.4513]
        """
        source = Source(self._data, crs, errors=errors)
        corners = source.vertices(
            (POLYGON, MULTIPOLYGON), 4, "triangles", "Give polygons of three corners"
        )[:3]
        solved = triangle_closure(source.projection, corners, method, per_degree(angle_unit))
        return _result(source, solved)


def _is_slope(kind: str | None, end_height: Any, zenith: Any, to_grid: bool) -> bool:
    if kind is None and end_height is not None:
        raise GeodesyError('Say which distances these are: kind="slope" or kind="horizontal".')
    slope = (
        zenith is not None
        if kind is None
        else choose("kind", kind, ("horizontal", "slope")) == "slope"
    )
    if zenith is not None and not (slope and to_grid and end_height is None):
        raise GeodesyError(
            "zenith= is for measured slope distances, in place of end_height=. Give one of the two."
        )
    if slope and zenith is None and end_height is None:
        raise GeodesyError("A slope distance needs end_height= or zenith=.")
    return slope
