"""Moving coordinates, and describing the grid at a point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gkext.advice import renaming
from gkext.array_types import Floats, Geometries, Pair
from gkext.crs.lookup import get_chart
from gkext.datums.routes import Route, lonlat_for, route_between
from gkext.datums.shift_selection import Coverage
from gkext.datums.transforming import ColumnTransform, boxes_of
from gkext.ellipsoid import elevation_factor, mean_radius
from gkext.errors import GeodesyError, name_rows, warn
from gkext.frames.columns import Columns, Frame, column, geometry_of
from gkext.frames.source import Source, source_of
from gkext.geometry.flat import POINT
from gkext.geometry.plane import point_heights
from gkext.measure.seams import torn
from gkext.units import per_degree

_SAME_HEIGHT = 0.001  # metres


@dataclass(frozen=True)
class Move:
    """A reprojection, planned apart from its running so that one plan can serve many batches."""

    source: Source
    route: Route
    names: tuple[str, str] | None = None  # of the result's columns, if it is a table of points

    def transform(self, whole: Coverage | None = None) -> ColumnTransform:
        return ColumnTransform(self.route, len(self.source.index), self._boxes, whole)

    def coverage(self) -> Coverage | None:
        """These rows' part of the whole, or None if no row's shift depends on the others."""
        return self.transform().coverage if self.route.has_choice else None

    def run(self, whole: Coverage | None = None) -> Any:
        """The moved data. ``whole`` is the coverage of all rows, where these are a part of them."""
        return self.run_on(self.transform(whole))

    def run_on(self, transform: ColumnTransform) -> Any:
        source = self.source
        if self.names is not None:
            moved = self._pair(transform, *source.points(), self._heights())
            result = source.frame(dict(zip(self.names, moved, strict=True)), self._area)
        elif source.pairs:
            result = self._columns(transform)
        else:
            shapes, faults = transform.shapes(source.geometries)
            source.note(faults)
            source.settle(self._area)
            self._warn_of_tears(transform, shapes)
            result = source.replaced(shapes, self.route.target.crs)
            if self.route.converts_heights:
                _keep_heights_in_step(result, source.geometries, shapes)
        transform.warn(source.index, source.faults)
        return result

    def _warn_of_tears(self, transform: ColumnTransform, shapes: Geometries) -> None:
        route = self.route
        shift = next(iter(transform.used.values()), None)
        rows = torn(
            self.source.geometries,
            shapes,
            route.source,
            route.target,
            lambda x, y: route.move(shift, x, y)[0],
        )
        if rows.any():
            warn(
                f"The edge of the map of {route.target.title} runs through "
                f"{name_rows(rows, self.source.index)}, "
                "now torn across it. Cut the shapes at that seam first, or choose a CRS "
                "that is centred on them."
            )

    def _boxes(self) -> Sequence[Floats]:
        if not self.source.pairs:
            return boxes_of(self.source.geometries)()
        xs = self.source.coordinates[::2]
        ys = self.source.coordinates[1::2]
        return [reduce(extreme, values) for extreme in (np.fmin, np.fmax) for values in (xs, ys)]

    def _heights(self) -> Floats | None:
        is_wanted = not self.source.pairs and any(shift.is_official for shift in self.route.options)
        return point_heights(self.source.geometries) if is_wanted else None

    @property
    def _area(self) -> str | None:
        """Whose area of use a far point is outside of."""
        ends = (self.route.source, self.route.target)
        titles = dict.fromkeys(end.title for end in ends if end.region and not end.geographic)
        return " or ".join(titles) or None

    def _pair(
        self, transform: ColumnTransform, x: Floats, y: Floats, z: Floats | None = None
    ) -> Pair:
        new_x, new_y, faults = transform.points(x, y, z)
        self.source.note(faults, self.route.target.explanations)
        return new_x, new_y

    def _columns(self, transform: ColumnTransform) -> Frame:
        source = self.source
        given = self.source.coordinates
        moved = [
            v for i in range(0, len(given), 2) for v in self._pair(transform, *given[i : i + 2])
        ]
        columns = source.frame({str(i): v for i, v in enumerate(moved)}, self._area)
        result = source.data.copy()
        for i, name in enumerate(name for pair in source.pairs for name in pair):
            result[column(result, name).name] = columns[str(i)].to_numpy()
        return result


def _keep_heights_in_step(result: Frame, before: Geometries, after: Geometries) -> None:
    """Put the new Z in a column ``height`` wherever that held the old Z, and warn where there is no Z."""
    if isinstance(result, pd.Series) or "height" not in result.columns:
        return
    stated = column(result, "height")
    if stated.dtype.kind not in "iuf":
        return
    heights = stated.to_numpy(float, na_value=np.nan)
    is_z = np.abs(heights - point_heights(before)) < _SAME_HEIGHT
    if is_z.any():
        dtype = stated.dtype if stated.dtype.kind == "f" else float
        result["height"] = pd.array(np.where(is_z, point_heights(after), heights), dtype)
    is_flat_point = (shapely.get_type_id(before) == POINT) & ~shapely.has_z(before)
    if (unconverted := is_flat_point & ~np.isnan(heights) & ~shapely.is_empty(before)).any():
        warn(
            f"Only Z is converted, so the column 'height' is unchanged in "
            f"{name_rows(unconverted, result.index)}.",
            "to convert it, make it Z first with data.set_geometry(data.force_3d(data.height))",
        )


def _uses_geometry(data: Frame, names: Columns, default: Columns) -> bool:
    """Whether points stand in for coordinate columns that were neither named nor found."""
    if not isinstance(names, tuple) or names != default:
        return False
    found = isinstance(data, pd.DataFrame) and all(name in data.columns for name in default)
    return not found and geometry_of(data) is not None


def plan_project(
    data: Frame,
    crs: Any,
    lonlat: Columns = ("lon", "lat"),
    datum: Any = None,
    *,
    operation: Any = None,
    errors: str = "raise",
) -> Move:
    """The move from longitude and latitude to a grid."""
    target = get_chart(crs)
    if _uses_geometry(data, lonlat, ("lon", "lat")):
        source = source_of(data, errors=errors)
        if source.label is None or datum is not None:
            source = source_of(data, lonlat_for(target, datum), errors=errors)
    else:
        source = source_of(data, lonlat_for(target, datum), xy=lonlat, errors=errors)
    return Move(source, route_between(source.chart, target, operation), ("x", "y"))


def plan_to_crs(
    data: Frame,
    crs: Any = None,
    *,
    epsg: int | None = None,
    from_crs: Any = None,
    operation: Any = None,
    **where: Any,
) -> Move:
    """The move of a frame's geometry or coordinate columns to another CRS."""
    if (crs is None) == (epsg is None):
        raise GeodesyError("The target must be given once.", "give it as one of crs= and epsg=")
    crs = f"EPSG:{epsg}" if crs is None else crs
    with renaming(crs="from_crs"):
        source = source_of(data, from_crs, **where)
        start = source.chart
    return Move(source, route_between(start, get_chart(crs), operation))


def plan_unproject(
    data: Frame,
    crs: Any = None,
    xy: Columns = ("x", "y"),
    datum: Any = None,
    *,
    operation: Any = None,
    errors: str = "raise",
) -> Move:
    """The move from a grid to longitude and latitude."""
    names = None if _uses_geometry(data, xy, ("x", "y")) else xy
    source = source_of(data, crs, xy=names, errors=errors)
    route = route_between(source.chart, lonlat_for(source.chart, datum), operation)
    return Move(source, route, ("lon", "lat"))


def factors(source: Source, height: Any, angle_unit: str) -> pd.DataFrame:
    """The grid's distortion at each row."""
    chart = source.chart
    angle = per_degree(angle_unit)
    lon, lat, faults = chart.locate(*source.centres())
    f = chart.factors(lon, lat)
    source.note(np.maximum(faults, chart.faults(lon, lat, f.scale)))
    columns = {
        "scale": f.scale,
        "convergence": f.convergence * angle,
        "areal_scale": f.areal_scale,
        "scale_min": f.scale_min,
        "scale_max": f.scale_max,
    }
    columns |= {name: values for name, values in vars(f).items() if name not in columns}
    if height is not None:
        elevation = elevation_factor(mean_radius(chart.ellipsoid, lat), source.heights(height))
        columns |= {"elevation_factor": elevation, "combined_factor": elevation * f.scale}
    return source.frame(columns)
