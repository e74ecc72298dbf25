"""The places of a frame's rows: its geometry or its coordinate columns, and their CRS."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Bools, Floats, Geometries
from gkext.crs.chart import FAR_DEGREES, Chart
from gkext.crs.lookup import get_chart, resolve
from gkext.crs.readings import is_swapped_krovak
from gkext.errors import (
    SEE_THE_DIAGNOSIS,
    Fault,
    GeodesyError,
    flag,
    name_rows,
    warn,
)
from gkext.frames.columns import (
    Columns,
    Frame,
    column,
    geometry_column,
    geometry_of,
    stated_edges,
    wkb_of,
)
from gkext.frames.rows import Rows
from gkext.geometry.flat import POINT, as_geometries, corners
from gkext.geometry.plane import centres
from gkext.geometry.tidying import tidied
from gkext.geometry.wkb import Wkb
from gkext.geometry.wkb_columns import wkb_column
from gkext.lazy import cached_property
from gkext.measure.centroid import centres_off_the_map
from gkext.measure.courses import Figures
from gkext.measure.edges import edge_kind, metres_per_unit
from gkext.measure.plausible import labelled_as_a_grid
from gkext.numerics.arrays import as_floats
from gkext.numerics.threads import frozen

_SAMPLE = 50
_NO_GEOMETRY = (
    "There is no geometry here.",
    'name the coordinate columns, as in xy=("x", "y") with crs=',
    "use a GeoDataFrame or GeoSeries",
)


@dataclass(kw_only=True)
class Source(Rows):
    """Rows with their geometry, or their coordinate columns, and its CRS."""

    crs: Any  # as the caller gave it
    pairs: list[Columns] = field(default_factory=list)  # the coordinate columns' names
    coordinates: list[Floats] = field(default_factory=list)  # and their values
    array: GeometryArray | None = None  # where there are no such columns
    wkb: Wkb | None = None  # in place of the array
    assumes_points: bool = False  # whether columns x and y were taken without being named

    @property
    def label(self) -> Any:
        """The CRS that the data carries itself."""
        array = self.array
        if self.pairs and self.crs is None:
            array = geometry_of(self.data)
        return None if array is None else array.crs

    @property
    def chart_if_known(self) -> Chart | None:
        return None if self.crs is None and self.label is None else self.chart

    @cached_property
    def chart(self) -> Chart:
        return resolve(self.label, self.crs)

    @property
    def shapes(self) -> Geometries | Wkb:
        """The geometry in the form that is quickest to measure, which may be WKB."""
        return self.geometries if self.wkb is None else self.wkb

    @cached_property
    def geometries(self) -> Geometries:
        if self.wkb is not None:
            return self.wkb.geometries
        if self.array is not None:
            return frozen(np.asarray(self.array))
        points = np.column_stack(self.coordinates).reshape(len(self.index), len(self.pairs), 2)
        present = ~np.isnan(points).any(axis=(1, 2)) | np.isinf(points).any(axis=(1, 2))
        result = np.full(len(points), None)
        if len(self.pairs) == 1:
            result[present] = shapely.points(points[present, 0])
        else:
            result[present] = shapely.linestrings(points[present])
        return result

    @cached_property
    def tidy(self) -> Geometries:
        """The geometries to compute with in GEOS. `geometries` are those to hand back as they came."""
        return frozen(tidied(self.geometries))

    def require_shapes(self) -> None:
        """Raise if points were only assumed, since their size of 0 would pass for the rows' own."""
        if self.assumes_points:
            raise GeodesyError(*_NO_GEOMETRY)

    def edges(self, given: str | None) -> str | None:
        """The caller's kind of edge, or else the one that the data's file states."""
        return stated_edges(self.data, self.label) if given is None else given

    def figures(self, edges: str | None) -> Figures:
        """The geometry with its CRS and its kind of edge."""
        kind = edge_kind(self.edges(edges), self.chart)
        return Figures(self.tidy, self.chart, kind == "geodesic")

    def centres(self) -> tuple[Floats, Floats]:
        """Points, and the centroids of anything else."""
        if len(self.pairs) == 1:
            return self.coordinates[0], self.coordinates[1]
        x, y = centres(self.shapes)
        chart = self.chart_if_known
        if chart is not None and chart.geographic and self.edges(None) != "straight":
            rows, true_centres = centres_off_the_map(self.shapes, chart)
            x[rows], y[rows] = true_centres
        return x, y

    def points(self) -> tuple[Floats, Floats]:
        """x and y of each row, with a fault noted for any that is no point."""
        if len(self.pairs) != 1:
            self.require(shapely.get_type_id(self.tidy) == POINT, "points", "take .centroid first")
        return self.centres()

    def require(self, fit: np.ndarray, what: str, remedy: str) -> None:
        """Flag the rows that do not fit. Missing and empty geometry fits anything."""
        wrong = ~fit
        wrong[wrong] = ~(
            shapely.is_missing(self.geometries[wrong]) | shapely.is_empty(self.geometries[wrong])
        )
        if wrong.any():
            found = self.tidy[wrong][0].geom_type
            self.explanations[Fault.TYPE] = (
                f"geometry other than {what} (the first is a {found})",
                remedy,
            )
            flag(self.faults, wrong, Fault.TYPE)

    def heights(self, value: Any, name: str = "height") -> Floats:
        """A per-row height in metres, with a fault noted for an impossible one."""
        height = self.numbers(value, name)
        chart = self.chart_if_known
        lowest = -np.inf if chart is None else -chart.ellipsoid.b / 2
        absurd = (height < lowest) | (height > 1e9)
        self.reject(absurd, f"an impossible {name}", "give metres above the ellipsoid")
        return height

    def settle(self, where: str | None = None) -> Bools | None:
        """As for any `Rows`, with warnings if the coordinates do not seem to belong to their CRS."""
        if self.faults.any() and self.chart_if_known:
            self.explanations = {**(self.chart.explanations or {}), **self.explanations}
        self.raise_for_faults()
        self._warn_of_the_crs(where)
        return super().settle()

    def _warn_of_the_crs(self, where: str | None) -> None:
        """``where`` names the CRSs whose area a far row is outside of, if not the data's own."""
        is_far = self.faults == Fault.FAR
        if len(self._sample) and labelled_as_a_grid(self._sample, self.chart):
            also = " They also lie outside the area of use." if is_far.any() else ""
            warn(
                f"These coordinates look like degrees, but the CRS is the grid {self.chart.title}, so the "
                f"results are probably wrong.{also}",
                "relabel them with .set_crs(4326, allow_override=True)",
                "give --crs 4326 if the file has no CRS",
            )
            return
        # S-JTSK in the wrong order lands too near to be caught by the area of use.
        if len(self._sample) and is_swapped_krovak(self.chart, *corners(self._sample)):
            warn(
                f"These coordinates look like S-JTSK with Y and X in the wrong order for "
                f"{self.chart.title}, so the results are probably wrong. In EPSG:5513 the southing X, "
                "which is the larger, comes first, and in EPSG:5514 it comes second."
            )
        if is_far.any():
            warn(
                f"Found coordinates more than {FAR_DEGREES:g}° outside the area of use of "
                f"{where or self.chart.title} in {name_rows(is_far, self.index)}.",
                "check the CRS, the axis order and the signs",
                *SEE_THE_DIAGNOSIS,
            )

    @cached_property
    def _sample(self) -> Geometries:
        """A few rows, evenly spread, if the CRS is a grid."""
        chart = self.chart_if_known
        count = 0 if chart is None or chart.geographic else len(self.index)
        rows = np.arange(0, count, count // _SAMPLE + 1)
        if not self.pairs:
            return as_geometries(self.shapes[rows])
        return shapely.points(self.coordinates[0][rows], self.coordinates[1][rows])  # type: ignore[no-any-return]

    def replaced(self, geometries: Geometries, crs: Any) -> Frame:
        """The same kind of object with new geometry. A row that was only tidied is as it came."""
        if self.label is None or crs is self.label:
            is_unchanged = shapely.equals_identical(geometries, self.tidy)
            geometries = np.where(is_unchanged, self.geometries, geometries)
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


def source_of(
    data: Frame,
    crs: Any = None,
    *,
    xy: Columns | None = None,
    start: Columns | None = None,
    end: Columns | None = None,
    errors: str = "raise",
) -> Source:
    """The source for a frame's geometry, or for the coordinate columns that are named."""
    if (start is None) != (end is None) or (xy is not None and start is not None):
        raise GeodesyError(
            "The columns name neither points nor lines.",
            "give xy= for points",
            "give both start= and end= for lines",
        )
    assumes_points = xy is None and start is None and _is_table_of_points(data)
    xy = ("x", "y") if assumes_points else xy
    pairs = [_pair(names) for names in (xy, start, end) if names is not None]
    names = [name for pair in pairs for name in pair]
    coordinates = [as_floats(column(data, name), f"Column {name!r}") for name in names]
    if not pairs and (blobs := wkb_of(data)) is not None:
        metre = 1 / metres_per_unit(get_chart(crs)) if crs else 1.0
        return Source(data, errors, crs=crs, wkb=wkb_column(blobs, metre))
    array = None if pairs else geometry_of(data)
    if not pairs and array is None:
        raise GeodesyError(*_NO_GEOMETRY)
    return Source(
        data,
        errors,
        crs=crs,
        pairs=pairs,
        coordinates=coordinates,
        array=array,
        assumes_points=assumes_points,
    )


def _is_table_of_points(data: Frame) -> bool:
    """Whether it has the columns that ``project`` gives, and no geometry."""
    has_columns = isinstance(data, pd.DataFrame) and "x" in data.columns and "y" in data.columns
    return has_columns and geometry_column(data) is None


def _pair(names: Any) -> Columns:
    if not isinstance(names, tuple | list) or len(names) != 2:
        raise GeodesyError(
            f'Name two coordinate columns, as in ("x", "y"), not {repr(names)[:60]}.'
        )
    return names[0], names[1]
