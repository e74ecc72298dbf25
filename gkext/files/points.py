"""Surveyors' lists of points."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.cadastre.axes import orient
from gkext.errors import Floats, GeodesyError, choose, plural
from gkext.files.atomic import PathLike
from gkext.files.cells import read_rows
from gkext.files.encodings import existing
from gkext.files.point_layout import NONE, Layout, position
from gkext.files.tables import column_names, holds_numbers, number_column, text_column
from gkext.names import free_name
from gkext.numerics.parsing import Numbers, degrees
from gkext.projections.lookup import get_projection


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
) -> gpd.GeoDataFrame:
    """Read a surveyor's list of points, with or without a header.

    The axis order and the signs are those that put the points in the CRS's area. Where both
    orders do, the national one holds: Polish and Romanian X is northing, and latitude comes
    first. Degrees may be decimal, or degrees, minutes and seconds. Without ``crs``, grid
    coordinates are kept as written, for `guess_crs`.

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
    projection = None if crs is None else get_projection(crs)
    layout = Layout(read_rows(existing(path), encoding, delimiter, sheet, spaced=True), header, xy)
    rows, pair, meaning = layout.rows, layout.pair, layout.meaning
    columns = list(map(Numbers, rows.grid(layout.first, layout.width).T))
    marks = columns[pair[0]].marks | columns[pair[1]].marks
    if not marks and rows.delimiter != ",":  # "50,123" is no whole number of metres
        marks = {mark for mark in ",." if any(mark in str(cell) for cell in columns[pair[0]].cells)}

    def figures(at: int) -> tuple[Floats, set[str]]:
        """Numbers or angles, and their hemisphere letters."""
        column = columns[at]
        values = column.values(f"Column {at + 1} of {rows.name}", decimal, marks).copy()
        others = np.flatnonzero(~column.valid & ~column.blank)
        angles = list(map(degrees, column.cells[others]))
        values[others] = [angle for angle, _ in angles]
        if column.valid.sum() > len(others) and not np.nanmedian(np.abs(values)) <= 360:
            values[others] = np.nan  # a slip among metres is no angle
        bad = np.flatnonzero(~np.isfinite(values) & ~column.blank)
        if len(bad) and errors == "raise":
            raise GeodesyError(
                f"Line {rows.lines[layout.first + bad[0]]} of {rows.name} has "
                f"{str(column.cells[bad[0]])[:40]!r} where a number should be "
                f"({plural(len(bad), 'such line')}). Mend it, name the columns with "
                'xy=, or pass errors="coerce".'
            )
        values[bad] = np.nan
        return values, {letter for _, letter in angles}

    (a, a_letters), (b, b_letters) = map(figures, pair)
    if meaning != "given" and (a_letters | b_letters) - {""}:
        meaning = "lon"
        a, b = (b, a) if a_letters & {"N", "S"} or b_letters & {"E", "W"} else (a, b)
    x, y = orient(a, b, meaning, projection, negate, rows.name)

    at_name = NONE if name is None else position(name, layout.labels, layout.width)
    at_height = (
        layout.height_column(columns)
        if height is None
        else position(height, layout.labels, layout.width)
    )
    if name is None:
        at_name = layout.name_column(columns, at_height)
    table: dict[str, Any] = {}
    if at_name != NONE:
        table["name"] = text_column(columns[at_name].cells)
    if at_height not in (NONE, at_name):
        filler = (
            pd.Series(columns[at_height].cells).map(str).astype(object).str.fullmatch(r"00+[.,]0+")
        )
        table["height"] = np.where(filler, np.nan, figures(at_height)[0])
    taken = {*table, "geometry"}
    for at, (label, column) in enumerate(
        zip(column_names(layout.labels, layout.width), columns, strict=True)
    ):
        if at not in (*pair, at_name, at_height):
            numeric = holds_numbers(label, column)
            values = (
                number_column(label, column, rows, decimal, marks)
                if numeric
                else text_column(column.cells)
            )
            table[free_name(label, taken)] = values
    points = shapely.points(np.nan_to_num(x), np.nan_to_num(y))
    points[np.isnan(x) | np.isnan(y)] = None
    attributes = pd.DataFrame(table, index=pd.RangeIndex(len(x)))
    return gpd.GeoDataFrame(attributes, geometry=points, crs=projection and projection.crs)
