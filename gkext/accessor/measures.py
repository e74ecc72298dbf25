"""Accessor methods for areas and lengths, and their check against pyproj."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely

from gkext.accessor.base import Methods
from gkext.accessor.source import Columns, Source
from gkext.crosscheck import crosscheck
from gkext.errors import Floats, name_rows, warn
from gkext.measure.area import areas
from gkext.measure.distortion import distortion_columns, ground_scale
from gkext.measure.edges import edge_kind
from gkext.measure.length import lengths
from gkext.projections.lonlat import require_grid
from gkext.units import square_metres


def _warn_of_collapsed_boxes(source: Source, area: Floats) -> None:
    """A box right round the globe has geodesic edges of no length, which nobody means."""
    if len(none := np.flatnonzero(area < 1)):
        west, _, east, _ = shapely.bounds(source.geometries[none]).T
        collapsed = np.zeros(len(area), bool)
        collapsed[none] = (east - west > 359.999) & (shapely.area(source.geometries[none]) > 1)
        if collapsed.any():
            warn(
                f"Found polygons that span 360° and enclose nothing with geodesic edges in "
                f'{name_rows(collapsed, source.index)}. Pass edges="straight" to follow the parallels.'
            )


def area_columns(
    source: Source, edges: str | None, height: Any, unit: str = "m2", *, grid: bool = True
) -> dict[str, Floats]:
    """Those of ``area_distortion``, less the grid's where it is not wanted or there is none."""
    projection, size = source.projection, square_metres(unit)
    heights = None if height is None else source.heights(height)
    measured, faults = areas(
        source.geometries, projection, edges, grid=grid and not projection._geographic
    )
    source.note(faults)
    if projection._geographic and edge_kind(edges, projection) == "geodesic":
        _warn_of_collapsed_boxes(source, measured[0])
    for values in measured:
        values /= size
    true, *plane = measured
    columns = distortion_columns(plane[0], true) if plane else {"ellipsoid_area": true}
    if heights is not None:
        columns["ground_area"] = true * ground_scale(source.geometries, projection, heights) ** 2
    return columns


class MeasureMethods(Methods):
    def area(
        self,
        edges: str | None = None,
        height: Any = None,
        unit: str = "m2",
        *,
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> pd.Series:
        """The true area on the CRS's ellipsoid.

        Winding never matters, and points and lines have area 0. Validity is not checked: as in
        GeoPandas, the loops of a ring that crosses itself cancel. `diagnose` finds such rings.

        Parameters
        ----------
        edges : {"straight", "geodesic"}, optional
            Straight in the CRS's own coordinates, the default for projected data, or geodesic,
            the default for longitude and latitude. A geodesic ring encloses its smaller side.
        height : per-row value, optional
            Metres above the ellipsoid, to get the level area at that height.
        unit : {"m2", "a", "ha", "km2", "acre"}

        Examples
        --------
        >>> plot = gpd.GeoSeries([shapely.box(-598500, -1180050, -598400, -1179950)], crs=5514)
        >>> plot.geodesy.area().round(3).tolist()
        [10001.847]
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        columns = area_columns(source, edges, height, unit, grid=False)
        return source.series(columns["ellipsoid_area" if height is None else "ground_area"], "area")

    def length(
        self,
        edges: str | None = None,
        height: Any = None,
        *,
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> pd.Series:
        """The true length of lines, or of all of a polygon's rings, in metres. Z is ignored.

        ``edges`` and ``height`` are as in `area`.

        Examples
        --------
        >>> road = gpd.GeoSeries([shapely.LineString([(5e5, 4e5), (5e5, 401_000)])], crs=2180)
        >>> road.geodesy.length().round(4).tolist()
        [1000.7005]
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        heights = None if height is None else source.heights(height)
        length, faults = lengths(source.geometries, source.projection, edges)
        source.note(faults)
        if heights is not None:
            length *= ground_scale(source.geometries, source.projection, heights)
        return source.series(length, "length")

    def area_distortion(
        self,
        edges: str | None = None,
        height: Any = None,
        unit: str = "m2",
        *,
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """What the projection did to each area. The arguments are those of `area`.

        Returns
        -------
        DataFrame
            ``grid_area``, ``ellipsoid_area``, ``correction`` (ellipsoid − grid) and
            ``distortion_ppm`` ((grid / ellipsoid − 1)·10⁶). With a height also ``ground_area``.

        Examples
        --------
        >>> plot = gpd.GeoSeries([shapely.box(-598500, -1180050, -598400, -1179950)], crs=5514)
        >>> plot.geodesy.area_distortion().round(2)
           grid_area  ellipsoid_area  correction  distortion_ppm
        0    10000.0        10001.85        1.85         -184.68
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        require_grid(source.projection, "area_distortion()")
        return source.frame(area_columns(source, edges, height, unit))

    def crosscheck(
        self,
        edges: str | None = None,
        *,
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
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
        >>> bool(gkext.datasets.parcels("RO", 20).geodesy.crosscheck()["ok"].all())
        True
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        table, faults = crosscheck(source.geometries, source.projection, edges)
        source.note(faults)
        source.settle()
        return table.set_axis(source.index)
