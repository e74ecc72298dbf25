"""Accessor methods that make geometry by true measures."""

from __future__ import annotations

import geopandas as gpd

from gkext.accessor.base import Methods
from gkext.argument_types import (
    CrsLike,
    EdgeKind,
    OnError,
    PerRow,
)
from gkext.errors import GeodesyError
from gkext.frames import constructing
from gkext.frames.columns import Columns
from gkext.frames.source import source_of
from gkext.progress import counting_rows


class GeometryMethods(Methods):
    def buffer(
        self,
        distance: PerRow,
        quad_segs: int | None = None,
        cap_style: str | int = "round",
        join_style: str | int = "round",
        mitre_limit: float = 5.0,
        single_sided: bool = False,
        *,
        resolution: int | None = None,
        tolerance: PerRow | None = None,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        errors: OnError = "raise",
        progress: bool = False,
    ) -> gpd.GeoSeries:
        """Everything within a true distance of each shape, in the data's CRS.

        In longitude and latitude the result is cut at 180°, so that it is valid. A buffer that the
        data's grid cannot show is an error. Z is left out.

        Parameters
        ----------
        distance : per-row value
            In metres. A negative one shrinks a polygon.
        quad_segs, resolution : int, optional
            The chords in a quarter circle, under GeoPandas' new name or its old one. By default there
            are as many as the tolerance needs.
        cap_style : {"round", "flat", "square"}
            How a line ends. A closed line has no ends. A point's square follows the map's x axis.
        join_style : {"round", "mitre", "bevel"}
            How the outside of a corner is filled. Both styles also take Shapely's constants.
        mitre_limit : float
            A mitre is cut off at so many times the distance from its corner.
        single_sided : bool
            Buffer lines only on their left, as seen on the Earth, or on their right for a negative distance.
            The ends are then flat.
        tolerance : per-row value, optional
            The outline is within so many metres of the true one. By default, 0.1% of the distance.
        edges : optional
            As in `area`.
        progress : bool
            Show a bar once the work has taken a second.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> suva = gpd.GeoSeries([shapely.Point(178.44, -18.14)], crs=4326)
        >>> suva.geodesy.buffer(300_000).geom_type.tolist()
        ['MultiPolygon']
        >>> road = gpd.GeoSeries([shapely.LineString([(0, 0), (0.01, 0)])], crs=4326)
        >>> road.geodesy.buffer(10, single_sided=True).geodesy.area().round().tolist()
        [11132.0]
        """
        if resolution is not None:
            if quad_segs is not None:
                raise GeodesyError("resolution is the old name of quad_segs. Give only one.")
            quad_segs = resolution
        style = constructing.buffer_style(
            quad_segs, cap_style, join_style, mitre_limit, single_sided
        )
        source = source_of(self._data, crs, xy=xy, errors=errors)
        with counting_rows(progress) as tally:
            return constructing.buffer(source, distance, tolerance, style, edges, tally)

    def centroid(
        self,
        *,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoSeries:
        """The point of the ellipsoid under each shape's centre of mass.

        The mass lies on the parts of the highest dimension. The error is under 1 mm, or a millionth of
        the outline's length if that is more. A shape that is balanced round the Earth is an error.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> islet = gpd.GeoSeries([shapely.box(179.9, -17, -179.7, -16.8)], crs=4326)
        >>> islet.geodesy.centroid().x.round(6).tolist()
        [-179.9]
        """
        return constructing.centroid(source_of(self._data, crs, errors=errors), edges)

    def segmentize(
        self,
        max_length: PerRow | None = None,
        *,
        max_segment_length: PerRow | None = None,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoSeries:
        """The shapes with vertices added along their edges' true courses, to within a micrometre.

        The old vertices stay as they are, and Z is interpolated.

        Parameters
        ----------
        max_length, max_segment_length : per-row value
            The longest that an edge may then be, in true metres. The second name is GeoPandas'.
        edges : optional
            As in `area`.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> flight = gpd.GeoSeries([shapely.LineString([(-60, 50), (60, 50)])], crs=4326)
        >>> flight.geodesy.segmentize(4e6).get_coordinates()["y"].round(1).tolist()
        [50.0, 67.3, 50.0]
        """
        if (max_length is None) == (max_segment_length is None):
            raise GeodesyError("Give either max_length or max_segment_length, in metres.")
        source = source_of(self._data, crs, errors=errors)
        if max_length is None:
            return constructing.segmentize(source, max_segment_length, "max_segment_length", edges)
        return constructing.segmentize(source, max_length, "max_length", edges)
