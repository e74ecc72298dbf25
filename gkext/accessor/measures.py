"""Accessor methods for areas, lengths and distances, and their check against pyproj."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd
import shapely

from gkext.accessor.base import Methods
from gkext.argument_types import (
    AreaUnit,
    CrsLike,
    EdgeKind,
    JoinKind,
    LengthUnit,
    OnError,
    PerRow,
)
from gkext.frames import constructing, joining, measures
from gkext.frames.columns import Columns
from gkext.frames.source import source_of

if TYPE_CHECKING:
    from gkext.rules import Czech


class MeasureMethods(Methods):
    def area(
        self,
        edges: EdgeKind | None = None,
        height: PerRow | None = None,
        unit: AreaUnit = "m2",
        *,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.Series:
        """The true area on the CRS's ellipsoid.

        Winding never matters, and points and lines have area 0. Validity is not checked: as in
        GeoPandas, the loops of a ring that crosses itself cancel. `diagnose` finds such rings.

        Parameters
        ----------
        edges : {"straight", "geodesic"}, optional
            Straight in the CRS's own coordinates, the default for projected data, or geodesic,
            the default for longitude and latitude. A geodesic ring encloses its smaller side,
            unless it is drawn up to ±180° or a pole: then it encloses what it does on the map.
        height : per-row value, optional
            Metres above the ellipsoid, to get the level area at that height.
        unit : {"m2", "a", "ha", "km2", "acre", "ft2"}

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> plot = gpd.GeoSeries([shapely.box(-598500, -1180050, -598400, -1179950)], crs=5514)
        >>> plot.geodesy.area().round(3).tolist()
        [10001.847]
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return measures.area(source, edges, height, unit)

    def area_uncertainty(
        self,
        sigma: PerRow | Czech,
        unit: AreaUnit = "m2",
        *,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> pd.Series:
        """The standard deviation of each true area, from the errors of its corners.

        The errors are taken to be independent from corner to corner. The vertices that gkext has made
        for an arc move with the arc's own points.

        Parameters
        ----------
        sigma : per-row value, or `rules.Czech`
            The standard deviation of each coordinate, in metres. A Czech rule gives those of its
            quality codes.
        unit : str
            As in `area`.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> square = gpd.GeoSeries([shapely.box(0, 0, 100, 100)], crs=2178).translate(7.5e6, 5.8e6)
        >>> square.geodesy.area_uncertainty(0.1).round(2).tolist()
        [14.14]
        """
        return measures.area_uncertainty(source_of(self._data, crs, errors=errors), sigma, unit)

    def length(
        self,
        edges: EdgeKind | None = None,
        height: PerRow | None = None,
        *,
        unit: LengthUnit = "m",
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.Series:
        """The true length of lines, or of all of a polygon's rings. Z is ignored.

        ``edges`` and ``height`` are as in `area`. ``unit`` is "m", "km", or the international "ft"
        or "mi".

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> road = gpd.GeoSeries([shapely.LineString([(5e5, 4e5), (5e5, 401_000)])], crs=2180)
        >>> road.geodesy.length().round(4).tolist()
        [1000.7005]
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return measures.length(source, edges, height, unit)

    def distance(
        self,
        other: shapely.Geometry | PerRow,
        align: bool | None = None,
        *,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.Series:
        """The true distance in metres to other geometry, row by row.

        It is exact between points. Otherwise it is between the nearest points, and 0 where the two
        meet. The error is under 1 mm, or two millionths of a distance over 100 km at the worst.

        Parameters
        ----------
        other : geometry, or a per-row value of geometry
            A column in another CRS keeps its own edges. A single geometry is in the data's CRS.
        align : bool, optional
            For a Series on another index, which is refused by default. True pairs the rows by their
            labels, and the result has those of both. False pairs them by position.
        edges : optional
            As in `area`.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> towns = gpd.GeoSeries(shapely.points([14.42, 17.11], [50.08, 48.15]), crs=4326)
        >>> towns.geodesy.distance(towns[0]).round().tolist()
        [0.0, 290882.0]
        """
        data, other = measures.aligned(self._data, other, align)
        return measures.distance(source_of(data, crs, xy=xy, errors=errors), other, edges)

    def shortest_line(
        self,
        other: shapely.Geometry | PerRow,
        align: bool | None = None,
        *,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoSeries:
        """The lines that `distance` measures, from each shape to the other, with the same error.

        Each has only its two ends, which are one where the shapes meet. It represents the geodesic
        between them, which ``segmentize(..., edges="geodesic")`` draws. The arguments are those of
        `distance`.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> well = gpd.GeoSeries([shapely.Point(500_010, 400_030)], crs=2180)
        >>> road = shapely.LineString([(500_000, 400_000), (500_050, 400_000)])
        >>> well.geodesy.shortest_line(road).to_wkt(rounding_precision=2).tolist()
        ['LINESTRING (500010 400030, 500010 400000)']
        """
        data, other = measures.aligned(self._data, other, align)
        return constructing.shortest_line(source_of(data, crs, xy=xy, errors=errors), other, edges)

    def sjoin_nearest(
        self,
        right: gpd.GeoDataFrame | gpd.GeoSeries,
        how: JoinKind = "inner",
        max_distance: float | None = None,
        distance_col: str | None = None,
        *,
        lsuffix: str | None = "left",
        rsuffix: str | None = "right",
        exclusive: bool = False,
        k: int | None = 1,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoDataFrame:
        """Each row joined to its nearest in another layer, by true distance, as GeoPandas joins them.

        A row that has several equally near comes once for each. The error is that of `distance`.
        A join that would not fit in memory is refused.

        Parameters
        ----------
        right : GeoDataFrame
            In any CRS.
        how : {"inner", "left", "right"}
            "left" keeps the rows without a match. "right" finds each right row's nearest instead,
            and keeps its geometry.
        max_distance : float, optional
            In metres.
        distance_col : str, optional
            The name of a column for the distances in metres.
        lsuffix, rsuffix : str
            For the names that both frames have, and for the column of the other's index.
        exclusive : bool
            Whether to pass over shapes that equal the row's own, as when a layer is joined to itself.
            A shape from another CRS is equal if its vertices are the same to 1 mm.
        k : int or None
            How many rows to join to each, nearest first. Any that are as near as the last come too.
            None joins all within ``max_distance``, or all there are without one.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> ship = gpd.GeoDataFrame(geometry=[shapely.Point(179.9, 0)], crs=4326)
        >>> buoys = gpd.GeoDataFrame(geometry=shapely.points([179, -179.9], 0), crs=4326)
        >>> ship.geodesy.sjoin_nearest(buoys)["index_right"].tolist()
        [1]
        >>> ship.geodesy.sjoin_nearest(buoys, k=2)["index_right"].tolist()
        [1, 0]
        """
        source = source_of(self._data, crs, errors=errors)
        return joining.sjoin_nearest(
            source,
            right,
            how,
            max_distance,
            distance_col,
            edges,
            suffixes=(lsuffix, rsuffix),
            exclusive=exclusive,
            k=k,
        )

    def area_distortion(
        self,
        edges: EdgeKind | None = None,
        height: PerRow | None = None,
        unit: AreaUnit = "m2",
        *,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """What the projection did to each area. The arguments are those of `area`.

        Returns
        -------
        DataFrame
            ``grid_area``, ``ellipsoid_area``, ``correction`` (ellipsoid − grid) and
            ``distortion_ppm`` ((grid / ellipsoid − 1)·10⁶). With a height also ``ground_area``.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> plot = gpd.GeoSeries([shapely.box(-598500, -1180050, -598400, -1179950)], crs=5514)
        >>> plot.geodesy.area_distortion().round(2)
           grid_area  ellipsoid_area  correction  distortion_ppm
        0    10000.0        10001.85        1.85         -184.68
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return measures.area_distortion(source, edges, height, unit)

    def crosscheck(
        self,
        edges: EdgeKind | None = None,
        *,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """Our results against the same quantities from pyproj alone.

        pyproj measures polygons one by one, so sample a large frame first.

        Returns
        -------
        DataFrame
            Ours less pyproj's: ``position_difference`` (metres), ``scale_difference``,
            ``convergence_difference`` (degrees) and ``area_difference`` (m²), with ``area`` and
            ``pyproj_area``. For a line, its worst edge's ``distance_difference`` (metres),
            ``azimuth_difference`` and ``arc_to_chord_difference`` (degrees).
            ``ok`` says whether all are within pyproj's own noise. It is missing
            where nothing could be compared, and ``note`` says why.

        Examples
        --------
        >>> import gkext
        >>> bool(gkext.datasets.parcels("RO", 20).geodesy.crosscheck()["ok"].all())
        True
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return measures.check_with_pyproj(source, edges)
