"""Accessor methods that move coordinates or describe the grid at a point."""

from __future__ import annotations

from typing import Any

import pandas as pd

from gkext.accessor.base import Methods
from gkext.argument_types import (
    AngleUnit,
    CrsLike,
    OnError,
    PerRow,
)
from gkext.frames import coordinates
from gkext.frames.columns import Columns
from gkext.frames.source import source_of


class CoordinateMethods(Methods):
    def project(
        self,
        crs: CrsLike,
        lonlat: Columns = ("lon", "lat"),
        datum: CrsLike | None = None,
        *,
        operation: Any = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """Grid coordinates ``x`` and ``y`` from columns of longitude and latitude.

        Parameters
        ----------
        crs : CRS or Projection
            The grid.
        lonlat : pair of column names
            Degrees east of Greenwich, and north. Without these columns, point geometry is used.
        datum : CRS or "own", optional
            What the degrees refer to: a geographic CRS such as 4326, or the grid's own datum.
            Required unless the two agree within about 2 m.
        operation : optional
            The datum shift, as in `to_crs`.

        Examples
        --------
        >>> import pandas as pd, gkext
        >>> towns = pd.DataFrame({"lon": [21.0], "lat": [52.0]})
        >>> towns.geodesy.project(2180).round(3)
                   x           y
        0  637253.161  461197.243
        """
        move = coordinates.plan_project(
            self._data, crs, lonlat, datum, operation=operation, errors=errors
        )
        return move.run()

    def unproject(
        self,
        crs: CrsLike | None = None,
        xy: Columns = ("x", "y"),
        datum: CrsLike | None = None,
        *,
        operation: Any = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """``lon`` and ``lat`` in degrees from grid coordinates: the reverse of `project`.

        Examples
        --------
        >>> import pandas as pd, gkext
        >>> marks = pd.DataFrame({"x": [-743101.014], "y": [-1043898.660]})
        >>> marks.geodesy.unproject(5514, datum="own").round(6)
             lon    lat
        0  14.42  50.08
        """
        move = coordinates.plan_unproject(
            self._data, crs, xy, datum, operation=operation, errors=errors
        )
        return move.run()

    def to_crs(
        self,
        crs: CrsLike | None = None,
        *,
        epsg: int | None = None,
        from_crs: CrsLike | None = None,
        operation: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> Any:
        """The same kind of object in another CRS.

        Rows that adjoin get one datum shift: the most accurate for where they lie. Z is converted
        if both CRSs have a vertical part, as ``"EPSG:5514+8357"`` has, and is otherwise kept.

        Parameters
        ----------
        crs : CRS or Projection
            The target.
        epsg : int, optional
            Its EPSG code, in place of ``crs``, as in GeoPandas.
        from_crs : CRS or Projection, optional
            The present CRS, for data that carries none.
        operation : optional
            ``"official"`` is the national method of Czechia, Slovakia, Romania or Poland, which needs
            `install_grids`. ``"official:CZ"`` and the like say which. Any other datum shift is
            an EPSG code or name of an operation, a
            ``pyproj.Transformer`` from a ``TransformerGroup``, or a PROJ pipeline on degrees of
            longitude and latitude.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> prague = gpd.GeoSeries([shapely.Point(-743101.014, -1043898.660)], crs=5514)
        >>> prague.geodesy.to_crs(5513).to_wkt(rounding_precision=3).item()
        'POINT (1043898.66 743101.014)'
        """
        where = {"xy": xy, "start": start, "end": end, "errors": errors}
        move = coordinates.plan_to_crs(
            self._data, crs, epsg=epsg, from_crs=from_crs, operation=operation, **where
        )
        return move.run()

    def factors(
        self,
        height: PerRow | None = None,
        *,
        angle_unit: AngleUnit = "deg",
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
    ) -> pd.DataFrame:
        """The grid's distortion at each point, or at the centroid of a line or polygon.

        Parameters
        ----------
        height : per-row value, optional
            Metres above the ellipsoid.

        Returns
        -------
        DataFrame
            ``scale`` (grid over ellipsoid; √``areal_scale`` where the CRS is not conformal),
            ``convergence`` (true north clockwise to grid north), ``areal_scale``, ``scale_min``
            and ``scale_max``. With a height also ``elevation_factor`` (ellipsoid over ground) and
            ``combined_factor`` (grid over ground).

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> prague = gpd.GeoSeries([shapely.Point(-743101.014, -1043898.660)], crs=5514)
        >>> prague.geodesy.factors()[["scale", "convergence"]].round(6)
              scale  convergence
        0  0.999903    -7.834184
        """
        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return coordinates.factors(source, height, angle_unit)
