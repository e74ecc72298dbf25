"""``where=``. GDAL's own SQL judges it, so that it means the same in every format."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import shapely

from gkext.array_types import Ints
from gkext.errors import GeodesyError, listing

_ADDED = re.compile(
    r"(?i)\b(parcel_number|cadastral_unit|registered_area|quality|source_(file|layer))\b"
)
_TEXT = re.compile(r"'(?:[^']|'')*'")
_QUOTED_NAME = re.compile(r'"((?:[^"]|"")*)"')
_ROW = "gkext_row"


def needs_added_columns(where: str | None) -> bool:
    """Whether it names a column that gkext adds, and so cannot be left to a format's driver."""
    return bool(where and _ADDED.search(_TEXT.sub("", where)))


def needs_database(where: str, sample: pa.Table, geometry: str) -> bool:
    """Whether only SQLite can judge it: it has one of SQLite's functions, or names the rows' key."""
    try:
        matching_rows(sample, where, geometry)
    except GeodesyError:
        return True
    return bool(re.search(r"(?i)\bfid\b", _TEXT.sub("", where)))


def check_quoted_names(where: str, columns: Iterable[str]) -> None:
    """Raise for a name in double quotes that is no column. SQLite would take it for text."""
    known = [name for name in columns if name]
    quoted = {
        name.replace('""', '"').lower() for name in _QUOTED_NAME.findall(_TEXT.sub("", where))
    }
    if quoted - set(map(str.lower, known)):
        raise bad_filter(where, known)


def matching_rows(table: pa.Table, where: str, geometry: str | None) -> Ints:
    """The positions of the rows that pass."""
    import pyogrio.raw

    attributes = [name for name in table.column_names if name != geometry]
    columns = {name: _plain(table[name]) for name in attributes if name.lower() in where.lower()}
    columns[_ROW] = pa.array(np.arange(len(table)))
    stand_in = pa.scalar(shapely.Point(0, 0).wkb)
    shapes = pa.repeat(stand_in, len(table))
    if geometry is not None and "ogr_geom" in where.lower():
        shapes = table[geometry].cast(pa.binary()).fill_null(stand_in)
    stored = io.BytesIO()
    keywords = {"geometry_name": "gkext_shape", "geometry_type": "Unknown", "crs": "EPSG:4326"}
    rows = pa.table({**columns, "gkext_shape": shapes})
    pyogrio.write_arrow(rows, stored, driver="FlatGeobuf", SPATIAL_INDEX="NO", **keywords)
    try:
        *_, kept = pyogrio.raw.read(stored.getvalue(), where=where, datetime_as_string=True)
    except ValueError as error:
        raise bad_filter(where, attributes) from error
    return np.asarray(kept[-1], np.intp) if len(kept) else np.empty(0, np.intp)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_null(column.type):
        return column.cast(pa.string())
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def bad_filter(where: str, columns: list[str]) -> GeodesyError:
    """The error for a filter that is no SQL on these columns."""
    return GeodesyError(
        f"GDAL cannot read the filter {where!r}. Write it as SQL, with text in single quotes, on the "
        f"columns {listing(columns)}."
    )
