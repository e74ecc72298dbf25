"""What a job works on: a frame's coordinates, its projection and its labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Faults, Floats, Geometries
from gkext.crs.chart import FAR_DEGREES, Chart
from gkext.crs.lookup import get_chart, resolve
from gkext.crs.readings import is_swapped_krovak
from gkext.errors import (
    REPAIR_THEM,
    SEE_THE_DIAGNOSIS,
    Explanations,
    Fault,
    GeodesyError,
    choose,
    flag,
    name_rows,
    raise_for,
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
from gkext.geometry.centres import centres
from gkext.geometry.flat import LINE, MULTILINE, POINT, as_geometries, corners, in_chunks
from gkext.geometry.tidying import tidied
from gkext.geometry.wkb_columns import wkb_column
from gkext.geometry.wkb_rings import Wkb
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
_DOUBTS = {
    Fault.TWO_WAYS: (
        "a shape that could be read two ways, and was taken for the smaller side of its geodesic edges,",
        'pass edges="straight" for what it encloses on the map',
    ),
    Fault.HOLES: (
        "holes that are larger than their polygon, which was given the area 0,",
        *REPAIR_THEM,
    ),
}


@dataclass
class Source:
    """Geometry, or coordinate columns, with the conventions that every method shares."""

    data: Frame
    crs: Any  # as the caller gave it
    errors: str
    pairs: list[Columns]  # the coordinate columns' names
    coordinates: list[Floats]  # and their values
    array: GeometryArray | None  # where there are no such columns
    faults: Faults
    wkb: Wkb | None = None  # in place of the array
    explanations: dict[Fault, tuple[str, ...]] = field(default_factory=dict)
    assumes_points: bool = False  # whether columns x and y were taken without being named

    @property
    def index(self) -> pd.Index:
        return self.data.index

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

    def vertices(self, kinds: tuple[int, int], count: int, what: str, remedy: str) -> Floats:
        """Coordinates of shape (count, 2, rows), from geometries of that many vertices."""
        geometries = self.tidy
        result = np.empty((count, 2, len(geometries)))
        fit = np.empty(len(geometries), bool)

        def work(rows: slice, counts: np.ndarray) -> None:
            chunk = geometries[rows]
            out = result[:, :, rows]
            kind = shapely.get_type_id(chunk)
            good = np.isin(kind, kinds) & (counts == count)
            fit[rows] = good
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
            not self.pairs and (shapely.get_type_id(self.tidy) <= POINT).all()
        ):
            return [*self.centres()] * 2
        return self.lines()

    def lines(self) -> list[Floats]:
        """x1, y1, x2, y2."""
        if len(self.pairs) == 2:
            return self.coordinates
        ends = self.vertices(
            (LINE, MULTILINE), 2, "two-point lines", "split them with .geodesy.segments()"
        )
        return list(ends.reshape(4, len(self.index)))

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

    def values(self, value: Any, name: str) -> pd.Series:
        """A per-row argument: a scalar, a column name, an array or a Series on an equal index."""
        if isinstance(value, str):
            return column(self.data, value)
        if isinstance(value, pd.Series):
            if not value.index.equals(self.index):
                raise GeodesyError(
                    f"{name}= has a different index from the data.",
                    "align it with .reindex(data.index)",
                    "use .set_axis(data.index) if it is in the same order",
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
        """A per-row argument as floats, with a fault noted for infinity."""
        if isinstance(value, float | int) and not isinstance(value, bool):
            numbers = np.full(len(self.index), float(value))
        else:
            numbers = as_floats(self.values(value, name), f"{name}=")
        infinite = np.isinf(numbers)
        flag(self.faults, infinite, Fault.NON_FINITE)
        return np.where(infinite, np.nan, numbers)

    def heights(self, value: Any, name: str = "height") -> Floats:
        """A per-row height in metres, with a fault noted for an impossible one."""
        height = self.numbers(value, name)
        absurd = (height < -self.chart.ellipsoid.b / 2) | (height > 1e9)
        self.reject(absurd, f"an impossible {name}", "give metres above the ellipsoid")
        return height

    def reject(self, mask: np.ndarray, cause: str, remedy: str) -> None:
        """Note a fault in these rows, with the words for its error."""
        if mask.any():
            earlier_cause, *earlier_remedies = self.explanations.get(Fault.VALUE, ("",))
            causes = " or ".join(filter(None, [earlier_cause, cause]))
            self.explanations[Fault.VALUE] = (causes, *earlier_remedies, remedy)
            flag(self.faults, mask, Fault.VALUE)

    def note(self, faults: Faults, explanations: Explanations | None = None) -> None:
        """Add these faults to those of the rows."""
        np.maximum(self.faults, faults, out=self.faults)
        self.explanations = {**(explanations or {}), **self.explanations}

    def settle(self, where: str | None = None) -> np.ndarray | None:
        """The rows to blank, if any has a fault. It raises for bad rows, and warns of doubtful ones."""
        has_faults = self.faults.any()
        if has_faults:
            own = self.chart_if_known and self.chart.explanations
            raise_for(self.faults, self.errors, self.index, {**(own or {}), **self.explanations})
        are_degrees = self._seem_to_be_degrees()
        if are_degrees:
            message = (
                f"These coordinates look like degrees, but the CRS is the grid {self.chart.title}, so the "
                "results are probably wrong."
            )
            if (self.faults == Fault.FAR).any():
                message += " They also lie outside the area of use."
            warn(
                message,
                "relabel them with .set_crs(4326, allow_override=True)",
                "give --crs 4326 if the file has no CRS",
            )
        if not are_degrees and self._seem_to_be_swapped():
            warn(
                f"These coordinates look like S-JTSK with Y and X in the wrong order for "
                f"{self.chart.title}, so the results are probably wrong. In EPSG:5513 the southing X, "
                "which is the larger, comes first, and in EPSG:5514 it comes second."
            )
        if not has_faults:
            return None
        if not are_degrees and (far := self.faults == Fault.FAR).any():
            warn(
                f"Found coordinates more than {FAR_DEGREES:g}° outside the area of use of "
                f"{where or self.chart.title} in {name_rows(far, self.index)}.",
                "check the CRS, the axis order and the signs",
                *SEE_THE_DIAGNOSIS,
            )
        for fault, (cause, *remedies) in _DOUBTS.items():
            if (rows := self.faults == fault).any():
                warn(f"Found {cause} in {name_rows(rows, self.index)}.", *remedies)
        return self.faults > Fault.FAR

    @cached_property
    def _sample(self) -> Geometries:
        """A few rows, evenly spread, if the CRS is a grid."""
        chart = self.chart_if_known
        count = 0 if chart is None or chart.geographic else len(self.index)
        rows = np.arange(0, count, count // _SAMPLE + 1)
        if not self.pairs:
            return as_geometries(self.shapes[rows])
        return shapely.points(self.coordinates[0][rows], self.coordinates[1][rows])  # type: ignore[no-any-return]

    def _seem_to_be_degrees(self) -> bool:
        return bool(len(self._sample)) and labelled_as_a_grid(self._sample, self.chart)

    def _seem_to_be_swapped(self) -> bool:
        """S-JTSK in the wrong order lands too near to be caught by the area of use."""
        return bool(len(self._sample)) and is_swapped_krovak(self.chart, *corners(self._sample))

    def frame(self, columns: Mapping[str, Floats], where: str | None = None) -> pd.DataFrame:
        """The columns as a frame on the data's index, once the faults are settled."""
        bad = self.settle(where)
        arrays: dict[str, Floats] = {}
        for name, values in columns.items():
            if bad is not None:
                values = np.where(bad, np.nan, values)
            elif not values.flags.writeable or any(values is other for other in arrays.values()):
                values = values.copy()  # the frame takes these over, so no two may be one
            arrays[name] = values
        return pd.DataFrame(arrays, index=self.index, copy=False)

    def series(self, values: Floats, name: str) -> pd.Series:
        """The values as a series on the data's index, once the faults are settled."""
        if (bad := self.settle()) is not None:
            values[bad] = np.nan
        return pd.Series(values, index=self.index, name=name, copy=False)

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
    choose("errors", errors, ("raise", "coerce"))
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
        return source_of_wkb(data, wkb_column(blobs, metre), crs, errors)
    array = None if pairs else geometry_of(data)
    if not pairs and array is None:
        raise GeodesyError(*_NO_GEOMETRY)
    faults = np.zeros(len(data), np.uint8)
    return Source(
        data, crs, errors, pairs, coordinates, array, faults, assumes_points=assumes_points
    )


def source_without_places(data: Frame, chart: Chart) -> Source:
    """The source for rows that have per-row values, but no geometry yet."""
    nothing = GeometryArray(np.full(len(data), None))
    return Source(data, chart, "raise", [], [], nothing, np.zeros(len(data), np.uint8))


def source_of_wkb(data: Frame, wkb: Wkb, crs: Any, errors: str) -> Source:
    return Source(data, crs, errors, [], [], None, np.zeros(len(data), np.uint8), wkb)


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
