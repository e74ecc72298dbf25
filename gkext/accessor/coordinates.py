"""Accessor methods that move coordinates or describe the grid at a point."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gkext.accessor.base import Methods
from gkext.accessor.source import Columns, Frame, Source, column, geometry_of
from gkext.ellipsoid import elevation_factor
from gkext.errors import Floats, GeodesyError, Ints, name_rows, warn
from gkext.measure.flat import corners, map_coordinates
from gkext.projections.base import Projection
from gkext.projections.datums import Route, Shift, lonlat_for
from gkext.projections.lookup import get_projection
from gkext.units import per_degree


class Move:
    """A reprojection, planned apart from its running so that Dask can plan it for all partitions."""

    def __init__(
        self,
        source: Source,
        target: Projection,
        operation: Any,
        names: tuple[str, str] | None = None,
    ) -> None:
        self.source, self.names = source, names
        self.route = Route(source.projection, target, operation)

    def coverage(self) -> Ints:
        source = self.source
        return self.route.coverage(
            lambda: (
                (source.coordinates[0], source.coordinates[1])
                if source.pairs
                else corners(source.geometries)
            )
        )

    def run(self, coverage: Ints | None = None) -> Any:
        route, source = self.route, self.source
        shift = route.choose(self.coverage() if coverage is None else coverage)
        grids = [p._title for p in (route.source, route.target) if p._region and not p._geographic]
        where = " or ".join([*grids, *([shift.name] if shift else [])]) or None
        if self.names is not None:
            result = source.frame(
                dict(zip(self.names, self._pair(shift, *source.points()), strict=True)), where
            )
        elif source.pairs:
            result = self._columns(shift, where)
        else:
            result = self._geometry(shift, where)
        route.warn_if_ballpark()
        return result

    def _pair(self, shift: Shift | None, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        new_x, new_y, faults = self.route.move(shift, x, y)
        self.source.note(faults, self.route.target._explanations)
        return new_x, new_y

    def _columns(self, shift: Shift | None, where: str | None) -> Frame:
        given = self.source.coordinates
        moved = [v for i in range(0, len(given), 2) for v in self._pair(shift, *given[i : i + 2])]
        columns = self.source.frame({str(i): values for i, values in enumerate(moved)}, where)
        result = self.source.data.copy()
        for i, name in enumerate(name for pair in self.source.pairs for name in pair):
            result[column(result, name).name] = columns[str(i)].to_numpy()
        return result

    def _geometry(self, shift: Shift | None, where: str | None) -> Frame:
        source = self.source
        moved, faults = map_coordinates(source.geometries, partial(self.route.move, shift))
        source.note(faults)
        source.settle(where)
        if (
            hasattr(shapely, "has_m")
            and shapely.geos_version >= (3, 12)
            and (measured := shapely.has_m(source.geometries)).any()
        ):
            warn(
                f"Shapely drops M values on reprojection, here in {name_rows(measured, source.index)}. "
                "Take them from the input."
            )
        return source.replaced(moved, self.route.target.crs)


def _uses_geometry(data: Frame, names: Columns, default: Columns) -> bool:
    named = isinstance(data, pd.DataFrame) and all(name in data.columns for name in default)
    return (
        isinstance(names, tuple)
        and names == default
        and not named
        and geometry_of(data) is not None
    )


def plan_project(
    data: Frame,
    crs: Any,
    lonlat: Columns = ("lon", "lat"),
    datum: Any = None,
    *,
    operation: Any = None,
    errors: str = "raise",
) -> Move:
    target = get_projection(crs)
    if _uses_geometry(data, lonlat, ("lon", "lat")):
        source = Source(data, errors=errors)
        if source.label is None or datum is not None:
            source = Source(data, lonlat_for(target, datum), errors=errors)
    else:
        source = Source(data, lonlat_for(target, datum), xy=lonlat, errors=errors)
    return Move(source, target, operation, ("x", "y"))


def plan_unproject(
    data: Frame,
    crs: Any = None,
    xy: Columns = ("x", "y"),
    datum: Any = None,
    *,
    operation: Any = None,
    errors: str = "raise",
) -> Move:
    source = Source(
        data, crs, xy=None if _uses_geometry(data, xy, ("x", "y")) else xy, errors=errors
    )
    return Move(source, lonlat_for(source.projection, datum), operation, ("lon", "lat"))


def plan_to_crs(
    data: Frame, crs: Any, *, from_crs: Any = None, operation: Any = None, **where: Any
) -> Move:
    source = Source(data, from_crs, **where)
    if from_crs is None and source.label is None:
        raise GeodesyError(
            "The data has no CRS. Say which it is in now, as in from_crs=2180 or .set_crs(2180)."
        )
    return Move(source, get_projection(crs), operation)


class CoordinateMethods(Methods):
    def project(
        self,
        crs: Any,
        lonlat: Columns = ("lon", "lat"),
        datum: Any = None,
        *,
        operation: Any = None,
        errors: str = "raise",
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
        >>> towns = pd.DataFrame({"lon": [21.0], "lat": [52.0]})
        >>> towns.geodesy.project(2180).round(3)
                   x           y
        0  637253.161  461197.243
        """
        return plan_project(
            self._data, crs, lonlat, datum, operation=operation, errors=errors
        ).run()

    def unproject(
        self,
        crs: Any = None,
        xy: Columns = ("x", "y"),
        datum: Any = None,
        *,
        operation: Any = None,
        errors: str = "raise",
    ) -> pd.DataFrame:
        """``lon`` and ``lat`` in degrees from grid coordinates: the reverse of `project`.

        Examples
        --------
        >>> marks = pd.DataFrame({"x": [-743101.014], "y": [-1043898.660]})
        >>> marks.geodesy.unproject(5514, datum="own").round(6)
             lon    lat
        0  14.42  50.08
        """
        return plan_unproject(self._data, crs, xy, datum, operation=operation, errors=errors).run()

    def to_crs(
        self,
        crs: Any,
        *,
        from_crs: Any = None,
        operation: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> Any:
        """The same kind of object in another CRS, with Z kept.

        One datum shift serves all rows: the most accurate of those that cover most of them.

        Parameters
        ----------
        crs : CRS or Projection
            The target.
        from_crs : CRS or Projection, optional
            The present CRS, for data that carries none.
        operation : optional
            The datum shift to use instead: an EPSG code or name of an operation, a
            ``pyproj.Transformer`` from a ``TransformerGroup``, or a PROJ pipeline on degrees of
            longitude and latitude.

        Examples
        --------
        >>> prague = gpd.GeoSeries([shapely.Point(-743101.014, -1043898.660)], crs=5514)
        >>> prague.geodesy.to_crs(5513).to_wkt(rounding_precision=3).item()
        'POINT (1043898.66 743101.014)'
        """
        return plan_to_crs(
            self._data,
            crs,
            from_crs=from_crs,
            operation=operation,
            xy=xy,
            start=start,
            end=end,
            errors=errors,
        ).run()

    def factors(
        self,
        height: Any = None,
        *,
        angle_unit: str = "deg",
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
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
        >>> prague = gpd.GeoSeries([shapely.Point(-743101.014, -1043898.660)], crs=5514)
        >>> prague.geodesy.factors()[["scale", "convergence"]].round(6)
              scale  convergence
        0  0.999903    -7.834184
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        projection, angle = source.projection, per_degree(angle_unit)
        lon, lat, faults = projection._locate(*source.centres())
        f = projection._distortion(lon, lat)
        source.note(np.maximum(faults, projection._faults(lon, lat, f.scale)))
        columns = {
            "scale": f.scale,
            "convergence": f.convergence * angle,
            "areal_scale": f.areal_scale,
            "scale_min": f.scale_min,
            "scale_max": f.scale_max,
        }
        columns |= {name: values for name, values in vars(f).items() if name not in columns}
        if height is not None:
            elevation = elevation_factor(projection._shape, lat, source.heights(height))
            columns |= {"elevation_factor": elevation, "combined_factor": elevation * f.scale}
        return source.frame(columns)
