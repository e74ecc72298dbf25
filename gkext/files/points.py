"""Surveyors' lists of points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.compute as pc
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Floats, Pair
from gkext.cadastre.readings import orient
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, choose, plural, warn
from gkext.files import delimiters
from gkext.files.atomic import PathLike
from gkext.files.cells import read_rows
from gkext.files.encodings import existing
from gkext.files.headers import column_names
from gkext.files.layers import ReadOptions
from gkext.files.point_lists.columns import ListColumns, columns_of
from gkext.files.point_lists.layout import find_layout
from gkext.files.point_lists.roles import NONE, position
from gkext.files.point_lists.sifting import sifted
from gkext.files.point_lists.spatial import is_spatial, spatial_points
from gkext.files.rows import Cells
from gkext.files.tables import holds_numbers, number_column, text_column
from gkext.lazy import cached_property
from gkext.numerics.collector import creating_many
from gkext.text.buffers import begins_with
from gkext.text.names import free_name
from gkext.text.numbers import degrees, matches

_NO_HEIGHT = r"^00+[.,]0+$"


def read_points(
    path: PathLike,
    crs: Any = None,
    *,
    xy: tuple[str | int, str | int] | None = None,
    negate: bool | None = None,
    name: str | int | bool | None = None,
    height: str | int | bool | None = None,
    header: int | bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    errors: str = "raise",
    layer: str | None = None,
) -> gpd.GeoDataFrame:
    """Read a surveyor's list of points, with or without a header.

    The axis order and the signs are those that put the points in the CRS's area. Where both
    orders do, the national one holds: Polish and Romanian X is northing, and latitude comes
    first. Degrees may be decimal, or degrees, minutes and seconds. Without ``crs``, grid
    coordinates are kept as written, for `guess_crs`.

    A spatial file of points, such as GeoJSON or a GeoPackage, is read by its geometry.

    Parameters
    ----------
    crs : CRS, optional
    xy : pair of columns, optional
        The columns that become the geometry's x and y. A column is a name, or a position from 0.
    negate : bool, optional
        Whether to change both signs, as positive S-JTSK coordinates need for EPSG:5514.
    name, height : column or False, optional
    header, delimiter, decimal, encoding, sheet : optional
        As in `read_table`.
    errors : {"raise", "coerce"}
        "coerce" gives no geometry to a line whose coordinates cannot be read.
    layer : str, optional
        Needed where a spatial file has several layers of points.

    Returns
    -------
    GeoDataFrame
        ``name`` as text and ``height`` where the list has them, its other columns, and points.

    Examples
    --------
    >>> with open("marks.txt", "w") as file:
    ...     print("0017  743101,01  1043898,66  251,30", file=file)
    >>> gkext.read_points("marks.txt", crs=5514)
       name  height                        geometry
    0  0017   251.3  POINT (-743101.01 -1043898.66)
    """
    choose("errors", errors, ("raise", "coerce"))
    found, chart = existing(path), None if crs is None else get_chart(crs)
    if is_spatial(found, by_name_only=xy is not None):
        options = ReadOptions(layer=layer, crs=crs, encoding=encoding, delimiter=delimiter)
        points = spatial_points(found, options, name, height)
    else:
        rows = read_rows(found, encoding, delimiter, sheet, choose_delimiter=delimiters.of_points)
        in_degrees = None if chart is None else chart.geographic
        layout = find_layout(rows, header, xy, in_degrees=in_degrees)
        layout, coordinates = sifted(layout, has_titles=header is None and not layout.labels)
        by_position = type(height) is int or (type(name) is int and name != 0)
        reader = _Reader(columns_of(layout, coordinates, by_position=by_position), decimal, errors)
        shapes = reader.shapes(chart, negate)
        points = gpd.GeoDataFrame(reader.attributes(name, height), geometry=shapes)
    if not len(points):
        warn(f"{found.name} has no points. Check that it is the right file.")
    return points


def _unguarded(names: Cells) -> Cells:
    """Without the apostrophe that keeps a name such as #A from being a comment."""
    if not begins_with(names.text, "'").any():
        return names
    return names._replace(
        text=pc.replace_substring_regex(names.text, f"^'({delimiters.COMMENT})", r"\1")
    )


@dataclass
class _Reader:
    columns: ListColumns
    decimal: str | None
    errors: str

    @cached_property
    def _marks(self) -> set[str]:
        """The coordinates' decimal marks, which settle those of the other columns."""
        first, second = map(self.columns.numbers, self.columns.layout.pair.places)
        marks = first.marks | second.marks
        if marks or self.columns.layout.rows.delimiter == ",":
            return marks
        return {
            mark for mark in ",." if matches(first.text, f"[{mark}]").any()
        }  # "50,123" is not whole

    def _figures(self, at: int) -> tuple[Floats, set[str]]:
        """Numbers or angles, and their hemisphere letters."""
        column, rows = self.columns.numbers(at), self.columns.layout.rows
        called = f"Column {at + 1} of {rows.name}"
        values = column.values(called, self.decimal, self._marks, lines=rows.lines)
        if np.isfinite(values).all():
            return values, set()
        values = values.copy()
        others = ~column.valid & ~column.blank
        angles = list(map(degrees, column.text.filter(others).to_pylist()))
        values[others] = [angle for angle, _ in angles]
        if column.valid.sum() > len(angles) > 0 and not np.nanmedian(np.abs(values)) <= 360:
            values[others] = np.nan  # a slip among metres is no angle
        bad = ~np.isfinite(values) & ~column.blank
        if bad.any() and self.errors == "raise":
            raise GeodesyError(
                f"Line {rows.lines[bad.argmax()]} of {rows.name} has {column.example(bad)!r} where a "
                f"number should be ({plural(bad.sum(), 'such line')}). Mend it, name the columns with "
                'xy=, or pass errors="coerce".'
            )
        values[bad] = np.nan
        return values, {letter for _, letter in angles}

    def _coordinates(self, chart: Chart | None, negate: bool | None) -> Pair:
        layout = self.columns.layout
        (a, a_letters), (b, b_letters) = map(self._figures, layout.pair.places)
        meaning = layout.pair.meaning
        if meaning != "given" and (a_letters | b_letters) - {""}:
            meaning = "lon"
            a, b = (b, a) if a_letters & {"N", "S"} or b_letters & {"E", "W"} else (a, b)
        return orient(a, b, meaning, chart, negate, layout.rows.name)

    def shapes(self, chart: Chart | None, negate: bool | None) -> GeometryArray:
        x, y = self._coordinates(chart, negate)
        with creating_many():
            points = shapely.points(x, y)
        points[np.isnan(x) | np.isnan(y)] = None
        return GeometryArray(points, crs=chart and chart.crs)

    def attributes(self, name: Any, height: Any) -> pd.DataFrame:
        columns, (rows, labels, pair) = self.columns, self.columns.layout
        width = len(columns.cells)
        at_height = columns.height() if height is None else position(height, labels, width)
        at_name = columns.name(at_height) if name is None else position(name, labels, width)
        table: dict[str, Any] = {}
        if at_name != NONE:
            table["name"] = text_column(_unguarded(columns.cells[at_name]))
        if at_height not in (NONE, at_name):
            missing = matches(columns.cells[at_height].text, _NO_HEIGHT, starts="0")
            table["height"] = np.where(missing, np.nan, self._figures(at_height)[0])
        taken = {*table, "geometry"}
        for at, label in enumerate(column_names(labels, width)):
            is_used = at < len(labels) or columns.cells[at].filled.any()
            if is_used and at not in (*pair.places, at_name, at_height):
                table[free_name(label, taken)] = self._other(at, label)
        return pd.DataFrame(table, index=pd.RangeIndex(len(rows)))

    def _other(self, at: int, label: str) -> Any:
        numbers, rows = self.columns.numbers(at), self.columns.layout.rows
        if holds_numbers(label, numbers):
            return number_column(label, numbers, rows, self.decimal, self._marks)
        return text_column(self.columns.cells[at])
