"""What an accessor method works on: a frame's coordinates, its projection and its labels."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray, GeometryDtype

from gkext.errors import (
    Explanations,
    Fault,
    Faults,
    Floats,
    GeodesyError,
    choose,
    flag,
    listing,
    name_rows,
    raise_for,
    warn,
)
from gkext.lazy import cached_property
from gkext.measure.flat import LINE, MULTILINE, POINT, Geometries, centres, in_chunks
from gkext.names import find_name
from gkext.numerics.arrays import as_floats
from gkext.numerics.threads import frozen
from gkext.projections.base import FAR_DEGREES, Projection
from gkext.projections.lookup import resolve

Columns = tuple[Hashable, Hashable]
Frame: TypeAlias = pd.DataFrame | pd.Series


def geometry_column(data: Frame) -> Hashable | None:
    """The name of a frame's active geometry, or of its only one."""
    if isinstance(data, pd.Series):
        return None
    if isinstance(data, gpd.GeoDataFrame) and data.active_geometry_name in data.columns:
        return data.active_geometry_name  # type: ignore[no-any-return]
    names = [name for name, dtype in data.dtypes.items() if isinstance(dtype, GeometryDtype)]
    if len(names) > 1 and "geometry" not in names:
        raise GeodesyError(
            f"There are several geometry columns, {listing(names)}. Choose one with set_geometry."
        )
    if len(names) == 1:
        return names[0]
    return "geometry" if "geometry" in data.columns else None


def geometry_of(data: Frame) -> GeometryArray | None:
    if isinstance(data, pd.DataFrame):
        name = geometry_column(data)
        return None if name is None else geometry_of(column(data, name))
    if isinstance(data.dtype, GeometryDtype):
        return data.array
    if (
        data.dtype == object
        and shapely.is_valid_input(values := data.to_numpy(na_value=None)).all()
    ):
        return GeometryArray(values)
    return None


def column(data: Frame, name: Hashable) -> pd.Series:
    if isinstance(data, pd.Series):
        raise GeodesyError(f"A Series has no column {name!r}. Pass the values, or use a DataFrame.")
    values = data[
        name
        if isinstance(name, Hashable) and name in data.columns
        else find_name(data.columns, name)
    ]
    if isinstance(values, pd.DataFrame):
        raise GeodesyError(f"Several columns are called {name!r}. Rename all but one.")
    return values


class Source:
    """Geometry, or coordinate columns, with the conventions that every method shares."""

    def __init__(
        self,
        data: Frame,
        crs: Any = None,
        *,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> None:
        self.data, self.index, self._crs = data, data.index, crs
        self.errors = choose("errors", errors, ("raise", "coerce"))
        self.faults: Faults = np.zeros(len(data), np.uint8)
        self.explanations: dict[Fault, tuple[str, str]] = {}
        if (start is None) != (end is None) or (xy is not None and start is not None):
            raise GeodesyError("Give xy= for points, or both start= and end= for lines.")
        self.pairs = [_pair(names) for names in (xy, start, end) if names is not None]
        self.coordinates = [
            as_floats(column(data, name), f"Column {name!r}")
            for pair in self.pairs
            for name in pair
        ]
        self.array = None if self.pairs else geometry_of(data)
        if not self.pairs and self.array is None:
            raise GeodesyError(
                'There is no geometry here. Name the coordinate columns, as in xy=("x", "y"), '
                "crs=2180, or use a GeoDataFrame or GeoSeries."
            )

    @property
    def label(self) -> Any:
        """The CRS that the data carries itself."""
        array = (
            self.array
            if self.array is not None or self._crs is not None
            else geometry_of(self.data)
        )
        return None if array is None else array.crs

    @cached_property
    def projection(self) -> Projection:
        return resolve(self.label, self._crs)

    @cached_property
    def geometries(self) -> Geometries:
        if self.array is not None:
            return frozen(np.asarray(self.array))
        points = np.column_stack(self.coordinates).reshape(len(self.index), len(self.pairs), 2)
        present = ~np.isnan(points).any(axis=(1, 2)) | np.isinf(points).any(axis=(1, 2))
        result = np.full(len(points), None)
        result[present] = (
            shapely.points(points[present, 0])
            if len(self.pairs) == 1
            else shapely.linestrings(points[present])
        )
        return result

    def centres(self) -> tuple[Floats, Floats]:
        """Points, and the centroids of anything else."""
        if len(self.pairs) == 1:
            return self.coordinates[0], self.coordinates[1]
        return centres(self.geometries)

    def points(self) -> tuple[Floats, Floats]:
        if len(self.pairs) != 1:
            self.require(
                shapely.get_type_id(self.geometries) == POINT, "points", "Take .centroid first"
            )
        return self.centres()

    def vertices(self, kinds: tuple[int, int], count: int, what: str, remedy: str) -> Floats:
        """Coordinates of shape (count, 2, rows), from geometries of that many vertices."""
        geometries = self.geometries
        result, fit = np.empty((count, 2, len(geometries))), np.empty(len(geometries), bool)

        def work(rows: slice, counts: np.ndarray) -> None:
            chunk, out = geometries[rows], result[:, :, rows]
            kind = shapely.get_type_id(chunk)
            fit[rows] = good = ((kind == kinds[0]) | (kind == kinds[1])) & (counts == count)
            chosen = slice(None) if good.all() else good
            out[:, :, ~good] = np.nan
            out[:, :, chosen] = (
                shapely.get_coordinates(chunk[chosen]).reshape(-1, count, 2).transpose(1, 2, 0)
            )

        in_chunks(geometries, work)
        self.require(fit, what, remedy)
        return result

    def lines_or_points(self) -> list[Floats]:
        """As `lines`, taking a layer of points for lines of no length."""
        if len(self.pairs) == 1 or (
            not self.pairs and (shapely.get_type_id(self.geometries) <= POINT).all()
        ):
            return [*self.centres()] * 2
        return self.lines()

    def lines(self) -> list[Floats]:
        """x1, y1, x2, y2."""
        if len(self.pairs) == 2:
            return self.coordinates
        ends = self.vertices(
            (LINE, MULTILINE), 2, "two-point lines", "Split them with .geodesy.segments()"
        )
        return list(ends.reshape(4, len(self.index)))

    def require(self, fit: np.ndarray, what: str, remedy: str) -> None:
        """Flag the rows that do not fit. Missing and empty geometry fits anything."""
        wrong = ~fit
        wrong[wrong] = ~(
            shapely.is_missing(self.geometries[wrong]) | shapely.is_empty(self.geometries[wrong])
        )
        if wrong.any():
            found = self.geometries[wrong][0].geom_type
            self.explanations[Fault.TYPE] = (
                f"geometry other than {what} (the first is a {found})",
                remedy,
            )
            flag(self.faults, wrong, Fault.TYPE)

    def values(self, value: Any, name: str) -> pd.Series:
        """A per-row argument: a scalar, a column name, an array or a Series on an equal index."""
        if isinstance(value, str):
            return column(self.data, value)
        if isinstance(value, pd.Series):
            if not value.index.equals(self.index):
                raise GeodesyError(
                    f"{name}= has a different index from the data. Align it with .reindex(), or pass "
                    ".to_numpy() if it is in the same order."
                )
            return value
        if not pd.api.types.is_list_like(value):
            return pd.Series(np.asarray(value).item(), index=self.index)
        if np.ndim(value) != 1 or len(value) != len(self.index):
            raise GeodesyError(
                f"{name}= has shape {np.shape(value)}, and the data has {len(self.index)} rows. "
                "Give one value, or one for each row."
            )
        return pd.Series(value, index=self.index)

    def numbers(self, value: Any, name: str) -> Floats:
        if isinstance(value, float | int) and not isinstance(value, bool):
            numbers = np.full(len(self.index), float(value))
        else:
            numbers = as_floats(self.values(value, name), f"{name}=")
        infinite = np.isinf(numbers)
        flag(self.faults, infinite, Fault.NON_FINITE)
        return np.where(infinite, np.nan, numbers)

    def heights(self, value: Any, name: str = "height") -> Floats:
        height = self.numbers(value, name)
        absurd = (height < -self.projection._shape.b / 2) | (height > 1e9)
        self.reject(absurd, f"an impossible {name}", "Give metres above the ellipsoid")
        return height

    def reject(self, mask: np.ndarray, cause: str, remedy: str) -> None:
        if mask.any():
            if Fault.VALUE in self.explanations:
                before = self.explanations[Fault.VALUE]
                cause, remedy = f"{before[0]} or {cause}", f"{before[1]}. {remedy}"
            self.explanations[Fault.VALUE] = (cause, remedy)
            flag(self.faults, mask, Fault.VALUE)

    def note(self, faults: Faults, explanations: Explanations | None = None) -> None:
        np.maximum(self.faults, faults, out=self.faults)
        self.explanations = {**(explanations or {}), **self.explanations}

    def settle(self, where: str | None = None) -> np.ndarray | None:
        """Raise for bad rows and warn of far ones. Returns the rows to blank, if there are any."""
        if not self.faults.any():
            return None
        raise_for(self.faults, self.errors, self.index, self.explanations)
        if (far := self.faults == Fault.FAR).any():
            warn(
                f"Found coordinates more than {FAR_DEGREES:g}° outside the area of use of "
                f"{where or self.projection._title} in {name_rows(far, self.index)}. Check the CRS, "
                "the axis order and the signs: .geodesy.diagnose() finds such faults."
            )
        return self.faults > Fault.FAR

    def frame(self, columns: Mapping[str, Floats], where: str | None = None) -> pd.DataFrame:
        bad = self.settle(where)
        arrays: dict[str, Floats] = {}
        for name, values in columns.items():
            # The frame takes these arrays over, so no two columns may be one.
            shared = not values.flags.writeable or any(values is other for other in arrays.values())
            arrays[name] = (
                np.where(bad, np.nan, values)
                if bad is not None
                else values.copy()
                if shared
                else values
            )
        return pd.DataFrame(arrays, index=self.index, copy=False)

    def series(self, values: Floats, name: str) -> pd.Series:
        if (bad := self.settle()) is not None:
            values[bad] = np.nan
        return pd.Series(values, index=self.index, name=name, copy=False)

    def replaced(self, geometries: Geometries, crs: Any) -> Frame:
        """The same kind of object with new geometry."""
        array = GeometryArray(geometries, crs=crs)
        data = self.data
        if isinstance(data, pd.Series):
            return type(data)(array, index=self.index, name=data.name)
        result = data.copy()
        name = geometry_column(data)
        result[name] = array
        if crs is None:  # GeoPandas has handed the old CRS on to the new column
            result[name].array.crs = None
        return result


def _pair(names: Any) -> Columns:
    if not isinstance(names, tuple | list) or len(names) != 2:
        raise GeodesyError(
            f'Name two coordinate columns, as in ("x", "y"), not {repr(names)[:60]}.'
        )
    return names[0], names[1]
