"""Surveyors' lists of points."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd

from gkext.advice import public
from gkext.argument_types import CrsLike, DecimalMark, OnError
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, choose, warn
from gkext.files.atomic import PathLike
from gkext.files.books.formats import instrument_book, instrument_format
from gkext.files.encodings import existing
from gkext.files.evidence import READING
from gkext.files.parcels.layers import ReadOptions
from gkext.files.points import geocentric
from gkext.files.points.candidates import delimiter_of_points
from gkext.files.points.instruments import points_of_book
from gkext.files.points.layout import find_layout
from gkext.files.points.point_rows import point_table
from gkext.files.points.reader import ListReader
from gkext.files.points.spatial import is_spatial, spatial_points
from gkext.files.tables.cells import read_rows


@public
def read_points(
    path: PathLike,
    crs: CrsLike | None = None,
    *,
    xy: tuple[str | int, str | int] | None = None,
    negate: bool | None = None,
    name: str | int | bool | None = None,
    height: str | int | bool | None = None,
    header: int | bool | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    errors: OnError = "raise",
    layer: str | None = None,
) -> gpd.GeoDataFrame:
    """Read a surveyor's list of points, with or without a header.

    The axis order and the signs are those that put the points in the CRS's area. Where both
    orders do, the national one holds: Polish and Romanian X is northing, and latitude comes
    first. Degrees may be decimal, or degrees, minutes and seconds. Without ``crs``, grid
    coordinates are kept as written, for `guess_crs`.

    A header outranks how the values look. Where two readings remain, a warning gives both. With a
    geocentric ``crs``, X, Y and Z become longitude, latitude and height on the same datum.

    A spatial file of points, such as GeoJSON or a GeoPackage, is read by its geometry. An
    instrument's file that `read_field_book` knows gives the coordinates that it holds, with ``code``.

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
        ``attrs["gkext.reading"]`` says which column became what, and where the first point lands.

    Examples
    --------
    >>> import gkext
    >>> with open("marks.txt", "w") as file:
    ...     print("0017  743101,01  1043898,66  251,30", file=file)
    >>> gkext.read_points("marks.txt", crs=5514)
       name  height                        geometry
    0  0017   251.3  POINT (-743101.01 -1043898.66)
    """
    choose("errors", errors, ("raise", "coerce"))
    found = existing(path)
    options = ReadOptions(
        layer=layer, crs=crs, encoding=encoding, delimiter=delimiter, decimal=decimal, header=header
    )
    if is_spatial(found, by_name_only=xy is not None):
        points = spatial_points(found, replace(options, decimal=None, header=None), name, height)
    elif book := instrument_book(found, encoding):
        if any(column is not None for column in (xy, name, height)):
            raise GeodesyError(
                f"{found.name} is an instrument's file, which has no columns to choose from.",
                "leave out xy=, name= and height=",
            )
        points = points_of_book(book, None if crs is None else get_chart(crs), negate)
    else:
        points = _listed_points(
            found, options, name, errors, height=height, xy=xy, negate=negate, sheet=sheet
        )
    if not len(points):
        warn(f"{found.name} has no points. Check that it is the right file.")
    return points


def read_corners(
    path: Path, options: ReadOptions, column: str | int, errors: str
) -> gpd.GeoDataFrame:
    """A list's points, whose ``name`` is that of their parcel, from this column alone."""
    if is_spatial(path, by_name_only=False):
        return spatial_points(path, replace(options, where=None), column, None)
    if name := instrument_format(path):
        raise GeodesyError(
            f"{path.name} is an instrument's file in the {name} format, which names no parcels. "
            "Make a list of its points, with a column for their parcels."
        )
    return _listed_points(path, options, column, errors, are_corners=True)


def _listed_points(
    path: Path,
    options: ReadOptions,
    name: Any,
    errors: str,
    *,
    height: Any = None,
    xy: Any = None,
    negate: bool | None = None,
    sheet: str | int | None = None,
    are_corners: bool = False,
) -> gpd.GeoDataFrame:
    xyz_crs = geocentric.geocentric_crs(options.crs)
    is_geocentric = xyz_crs is not None
    chart = None if options.crs is None or is_geocentric else get_chart(options.crs)
    choose_delimiter = partial(delimiter_of_points, chart=chart)
    rows = read_rows(
        path, options.encoding, options.delimiter, sheet, choose_delimiter=choose_delimiter
    )
    layout = find_layout(rows, options.header, xy, chart, is_geocentric=is_geocentric)
    gives_position = type(height) is int or (type(name) is int and name != 0)
    table = point_table(
        layout,
        has_titles=options.header is None and not layout.labels,
        by_position=gives_position and not are_corners,
        has_short_names=are_corners,
    )
    reader = ListReader(table, chart, options.decimal, errors)
    points = reader.points(name, height, negate, xyz_crs)
    points.attrs[READING] = {**layout.header.described(), **reader.reading}
    return points
