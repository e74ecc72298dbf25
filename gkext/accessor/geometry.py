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
from gkext.frames import constructing
from gkext.frames.columns import Columns
from gkext.frames.source import source_of
from gkext.progress import counting_rows


class GeometryMethods(Methods):
    def buffer(
        self,
        distance: PerRow,
        *,
        tolerance: PerRow | None = None,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        errors: OnError = "raise",
        progress: bool = False,
    ) -> gpd.GeoSeries:
        """All the ground within a true distance of each shape, in the data's CRS.

        In longitude and latitude the result is cut at 180°, so that it is valid. A buffer that the
        data's grid cannot show is an error. Z is left out.

        Parameters
        ----------
        distance : per-row value
            In metres. A negative one shrinks a polygon.
        tolerance : per-row value, optional
            The outline is within so many metres of the true one. By default, 0.1% of the distance.
        edges : optional
            As in `area`.
        progress : bool
            Show a bar once the work has taken a second.

        Examples
        --------
        >>> suva = gpd.GeoSeries([shapely.Point(178.44, -18.14)], crs=4326)
        >>> suva.geodesy.buffer(300_000).geom_type.tolist()
        ['MultiPolygon']
        """
        source = source_of(self._data, crs, xy=xy, errors=errors)
        with counting_rows(progress) as tally:
            return constructing.buffer(source, distance, tolerance, edges, tally)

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
        >>> islet = gpd.GeoSeries([shapely.box(179.9, -17, -179.7, -16.8)], crs=4326)
        >>> islet.geodesy.centroid().x.round(6).tolist()
        [-179.9]
        """
        return constructing.centroid(source_of(self._data, crs, errors=errors), edges)

    def segmentize(
        self,
        max_length: PerRow,
        *,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoSeries:
        """The shapes with vertices added along their edges' true courses, to within a micrometre.

        The old vertices stay as they are, and Z is interpolated.

        Parameters
        ----------
        max_length : per-row value
            The longest that an edge may then be, in true metres.
        edges : optional
            As in `area`.

        Examples
        --------
        >>> flight = gpd.GeoSeries([shapely.LineString([(-60, 50), (60, 50)])], crs=4326)
        >>> flight.geodesy.segmentize(4e6).get_coordinates()["y"].round(1).tolist()
        [50.0, 67.3, 50.0]
        """
        return constructing.segmentize(source_of(self._data, crs, errors=errors), max_length, edges)
