"""``where=`` on rows that GDAL has not read, or on the columns that gkext adds."""

from __future__ import annotations

import io
import re

import numpy as np
import pyarrow as pa
import shapely

from gkext.array_types import Ints
from gkext.errors import GeodesyError, listing

_ADDED = re.compile(
    r"(?i)\b(parcel_number|cadastral_unit|registered_area|quality|source_(file|layer))\b"
)
_ROW = "gkext_row"


def needs_added_columns(where: str | None) -> bool:
    return bool(where and _ADDED.search(where))


def matching_rows(table: pa.Table, where: str, geometry: str) -> Ints:
    """The positions of the rows that pass. GDAL judges the SQL, so it means the same in every format."""
    import pyogrio

    attributes = [name for name in table.column_names if name != geometry]
    columns = {name: _plain(table[name]) for name in attributes if name.lower() in where.lower()}
    columns[_ROW] = pa.array(np.arange(len(table)))
    columns[geometry] = pa.repeat(pa.scalar(shapely.Point(0, 0).wkb), len(table))
    stored = io.BytesIO()
    keywords = {"geometry_name": geometry, "geometry_type": "Point", "crs": "EPSG:4326"}
    pyogrio.write_arrow(
        pa.table(columns), stored, driver="FlatGeobuf", SPATIAL_INDEX="NO", **keywords
    )
    try:
        _, kept = pyogrio.read_arrow(stored.getvalue(), where=where, read_geometry=False)
    except ValueError as error:
        raise bad_filter(where, attributes) from error
    return kept[_ROW].to_numpy() if len(kept) else np.empty(0, np.intp)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_null(column.type):
        return column.cast(pa.string())
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def bad_filter(where: str, columns: list[str]) -> GeodesyError:
    return GeodesyError(
        f"GDAL cannot read the filter {where!r}. Write it as SQL, with text in single quotes, on the "
        f"columns {listing(columns)}."
    )
