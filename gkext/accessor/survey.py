"""Accessor methods for survey reductions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import geopandas as gpd
import pandas as pd
import shapely

from gkext.accessor.base import Methods
from gkext.argument_types import (
    AngleUnit,
    CrsLike,
    EdgeKind,
    OnError,
    PerRow,
    ReductionMethod,
    Surface,
)
from gkext.frames import chainage, field_book, survey
from gkext.frames.columns import Columns
from gkext.frames.measures import aligned
from gkext.frames.source import source_of

if TYPE_CHECKING:
    from gkext.frames.adjusting import Adjustment


class SurveyMethods(Methods):
    def segments(self, *, crs: CrsLike | None = None, errors: OnError = "raise") -> gpd.GeoSeries:
        """Every edge of every line and ring, as a two-point line.

        The index has the input's levels, then ``part``, ``ring`` (0 for a shell or a line) and
        ``edge``. Missing and empty rows have no edges.

        Examples
        --------
        >>> import gkext
        >>> gkext.datasets.parcels("PL", 10).geodesy.segments().index.names
        FrozenList(['row', 'part', 'ring', 'edge'])
        """
        source = source_of(self._data, crs, errors=errors)
        return survey.edges_of(source)

    def interpolate(
        self,
        distance: PerRow,
        normalized: bool = False,
        *,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoSeries:
        """The point at a true distance along each line, to 1 mm. Z is interpolated.

        Parameters
        ----------
        distance : per-row value
            In metres. A negative one counts from the end, and one beyond the end gives the end.
        normalized : bool
            Whether the distance is a fraction of the line's length.
        edges : optional
            As in `area`.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> flight = gpd.GeoSeries([shapely.LineString([(-60, 50), (60, 50)])], crs=4326)
        >>> flight.geodesy.interpolate(0.5, normalized=True).y.round(1).tolist()
        [67.3]
        """
        source = source_of(self._data, crs, errors=errors)
        return chainage.interpolate(source, distance, normalized, edges)

    def line_locate_point(
        self,
        other: shapely.Geometry | PerRow,
        normalized: bool = False,
        align: bool | None = None,
        *,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> pd.Series:
        """The true metres along each line to its nearest point to ``other``. It undoes `interpolate`.

        Where several points are as near, it gives the first. GeoPandas calls this method ``project``.
        ``other`` and ``align`` are as in `distance`, and ``normalized`` is as in `interpolate`.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> road = gpd.GeoSeries([shapely.LineString([(5e5, 4e5), (5e5, 401_000)])], crs=2180)
        >>> road.geodesy.line_locate_point(shapely.Point(500_010, 400_500)).round(2).tolist()
        [500.35]
        """
        data, other = aligned(self._data, other, align)
        source = source_of(data, crs, errors=errors)
        return chainage.line_locate_point(source, other, normalized, edges)

    def radiate(
        self,
        known: gpd.GeoDataFrame,
        *,
        station: PerRow = "station",
        target: PerRow = "target",
        direction: PerRow = "direction",
        distance: PerRow = "distance",
        zenith: PerRow | None = None,
        instrument_height: PerRow = 0,
        target_height: PerRow = 0,
        geoid: PerRow = 0,
        refraction: PerRow = 0.13,
        setup: PerRow | None = None,
        angle_unit: AngleUnit | Literal["dms"] = "deg",
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoDataFrame:
        """The points of a field book, whose rows are shots from a total station.

        The rows are in the order of measuring. Each set-up is oriented on its own shots to known
        points, and a point that was just computed can be the next station. A shot that disagrees
        with the others, or whose set-up or face is in doubt, gets a warning.

        Parameters
        ----------
        known : GeoDataFrame
            Points with a ``name`` and a ``height``, as `read_points` gives them.
        station, target : per-row value
            The points' names.
        direction : per-row value
            The reading of the horizontal circle, clockwise, in either face. Text may be in degrees,
            minutes and seconds.
        distance : per-row value
            In metres: along the slope with ``zenith``, and otherwise horizontal. A backsight needs none.
        zenith : per-row value, optional
            The zenith angle. Without it the new points have no height.
        instrument_height, target_height : per-row value
            In metres above the marks.
        geoid : per-row value
            The metres to add to the heights to make them ellipsoidal, for the reduction.
        refraction : per-row value
            The coefficient of refraction.
        setup : per-row value, optional
            A new set-up starts where this or the station changes, and nowhere else. Without it, one
            starts where the station, the instrument's height or a backsight's reading changes.
        angle_unit : str
            Also ``"dms"``, for numbers written as DDD.MMSS.
        crs : CRS, optional
            That of the known points, if they carry none. With no CRS at all they are in a local plane,
            with x east and y north in metres, and nothing is reduced.
        errors : {"raise", "coerce"}
            With "coerce", a row with an impossible value, and a station that cannot be placed or
            oriented, give no point and a warning.

        Returns
        -------
        GeoDataFrame
            On the shots' index and in the known points' CRS: the target's ``name``, ``height`` and
            point. A shot to a known point has its horizontal ``misclosure`` in metres, and its
            ``direction_misclosure``, ``distance_misclosure`` and ``height_misclosure``, each of which
            is what was measured less what is known.

        Examples
        --------
        >>> import geopandas as gpd, pandas as pd, shapely, gkext
        >>> marks = shapely.points([7.5e6, 7.5e6], [5.8e6, 5.801e6])
        >>> known = gpd.GeoDataFrame({"name": ["A", "B"], "height": 0.0}, geometry=marks, crs=2178)
        >>> shots = {"target": ["B", "1"], "direction": [10, 100], "distance": [None, 50.0]}
        >>> book = pd.DataFrame(shots).assign(station="A")
        >>> book.geodesy.radiate(known).geometry.to_wkt(rounding_precision=3)[1]
        'POINT (7500049.996 5800000)'
        """
        book = field_book.FieldBook(
            station=station,
            target=target,
            direction=direction,
            distance=distance,
            zenith=zenith,
            instrument_height=instrument_height,
            target_height=target_height,
            geoid=geoid,
            refraction=refraction,
            setup=setup,
            angle_unit=angle_unit,
        )
        return field_book.radiate_shots(self._data, known, book, crs, errors)

    def adjust(
        self,
        known: gpd.GeoDataFrame,
        *,
        sigma_direction: PerRow = 5,
        sigma_distance: PerRow = 0.005,
        geoid: PerRow = 0,
        refraction: PerRow = 0.13,
        angle_unit: AngleUnit | Literal["dms"] = "deg",
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> Adjustment:
        """The least-squares adjustment of a field book, as `read_field_book` gives it.

        It computes free stations, resections, intersections, traverses and networks. The book needs the
        columns ``station`` and ``target``, and ``direction`` or ``distance``. It also uses ``zenith``,
        ``instrument_height``, ``target_height``, ``setup`` and ``code``. A distance is along the slope in
        a row that has a zenith angle, and otherwise horizontal.

        A warning names the likeliest blunder if the readings fit worse than their sigmas allow. A point
        that the readings do not fix gets a warning and no geometry.

        Parameters
        ----------
        known : GeoDataFrame
            The fixed points, with a ``name`` and a ``height``. With no CRS they are in a local plane,
            with x east and y north in metres, and nothing is reduced.
        sigma_direction : per-row value
            The standard deviation of a direction or a zenith angle, in arc seconds.
        sigma_distance : per-row value
            That of a distance, in metres.
        geoid, refraction, angle_unit
            As in `radiate`.

        Returns
        -------
        Adjustment
            Its ``points``, its ``shots`` with their residuals, and ``sigma0``.

        Examples
        --------
        >>> import geopandas as gpd, pandas as pd, shapely, gkext
        >>> known = gpd.GeoDataFrame({"name": ["A", "B"]}, geometry=shapely.points([0, 80], 60))
        >>> shots = {"target": ["A", "B"], "direction": [0, 53.1301], "distance": [60.0, 100.0]}
        >>> result = pd.DataFrame(shots).assign(station="S").geodesy.adjust(known)
        >>> abs(result.points.get_coordinates().loc[0]).round(3).tolist()
        [0.0, 0.0]
        """
        from gkext.frames.adjusting import adjust_book, field_book_in  # which loads SciPy

        book = field_book_in(self._data, geoid, refraction, angle_unit)
        return adjust_book(self._data, known, book, sigma_direction, sigma_distance, crs, errors)

    def reduce_lines(
        self,
        method: ReductionMethod = "exact",
        *,
        angle_unit: AngleUnit = "deg",
        zero: Literal["north", "south"] = "north",
        crs: CrsLike | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """Each two-point line on the grid and on the ellipsoid.

        In longitude and latitude the grid's columns are missing. In a grid that is not conformal, the
        arc-to-chord corrections and the segment area are.

        Parameters
        ----------
        method : {"exact", "series_start", "series_midpoint", "classical"}
            The series are for Gauss-Krüger, and the classical formulas for it and the oblique
            stereographic projection. Those three warn beyond 50 km.
        zero : {"north", "south"}
            Where ``grid_bearing`` counts from. The Czech and Slovak bearing is from south, which is +X.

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
        >>> import geopandas as gpd, shapely, gkext
        >>> side = shapely.LineString([(388398.37, 586465.38), (398776.73, 590814.83)])
        >>> reduced = gpd.GeoSeries([side], crs=3844).geodesy.reduce_lines(angle_unit="cc")
        >>> reduced["arc_to_chord"].round(4).tolist()
        [5.4099]
        """
        source = source_of(self._data, crs, start=start, end=end, errors=errors)
        return survey.reduce_lines(source, method, angle_unit, zero)

    def destination(
        self,
        azimuth: PerRow,
        distance: PerRow,
        method: Literal["exact", "series"] = "exact",
        *,
        angle_unit: AngleUnit = "deg",
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        errors: OnError = "raise",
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
        >>> import geopandas as gpd, shapely, gkext
        >>> mark = gpd.GeoSeries([shapely.Point(500_000, 400_000)], crs=2180)
        >>> mark.geodesy.destination(0, 1000).round(3)
                  x         y  back_azimuth
        0  500000.0  400999.3         180.0
        """
        source = source_of(self._data, crs, xy=xy, errors=errors)
        return survey.destination(source, azimuth, distance, method, angle_unit)

    def reduce_directions(
        self,
        direction: PerRow,
        method: ReductionMethod = "exact",
        *,
        target_height: PerRow | None = None,
        to: Surface = "grid",
        angle_unit: AngleUnit = "deg",
        crs: CrsLike | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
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
        >>> import geopandas as gpd, shapely, gkext
        >>> side = shapely.LineString([(388398.37, 586465.38), (398776.73, 590814.83)])
        >>> gpd.GeoSeries([side], crs=3844).geodesy.reduce_directions(100, angle_unit="gon")
           ground_direction  arc_to_chord  grid_direction
        0             100.0      0.000541      100.000541
        """
        source = source_of(self._data, crs, start=start, end=end, errors=errors)
        return survey.reduce_directions(source, direction, method, target_height, to, angle_unit)

    def reduce_distances(
        self,
        distance: PerRow,
        height: PerRow,
        end_height: PerRow | None = None,
        *,
        kind: Literal["horizontal", "slope"] | None = None,
        zenith: PerRow | None = None,
        to: Surface = "grid",
        method: ReductionMethod = "exact",
        angle_unit: AngleUnit = "deg",
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """Carry measured distances to the grid, or back.

        Rows are lines from station to target, good to a few metres. A point may replace a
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
        >>> import geopandas as gpd, shapely, gkext
        >>> mark = gpd.GeoSeries([shapely.Point(500_000, 400_000)], crs=2180)
        >>> mark.geodesy.reduce_distances(1000, height=300)["grid_distance"].round(3).tolist()
        [999.253]
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return survey.reduce_distances(
            source,
            distance,
            height,
            end_height,
            kind=kind,
            zenith=zenith,
            to=to,
            method=method,
            angle_unit=angle_unit,
        )

    def triangle_closure(
        self,
        method: ReductionMethod = "exact",
        *,
        angle_unit: AngleUnit = "deg",
        crs: CrsLike | None = None,
        errors: OnError = "raise",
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
        >>> import geopandas as gpd, shapely, gkext
        >>> cluj = [(388398.37, 586465.38), (398776.73, 590814.83), (397156.93, 584577.58)]
        >>> triangle = gpd.GeoSeries([shapely.Polygon(cluj)], crs=3844)
        >>> triangle.geodesy.triangle_closure(angle_unit="cc")["spherical_excess"].round(4).tolist()
        [0.4513]
        """
        source = source_of(self._data, crs, errors=errors)
        return survey.close_triangles(source, method, angle_unit)
