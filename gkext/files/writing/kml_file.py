"""KML, which holds only longitude and latitude on WGS 84, numbers and text."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import shapely

from gkext.array_types import Geometries
from gkext.crs.lookup import get_chart, resolve, same_grid
from gkext.datums.routes import route_between
from gkext.datums.transforming import ColumnTransform, boxes_of
from gkext.errors import GeodesyError, name_rows, raise_for
from gkext.files.parcels.layers import NO_TRAITS
from gkext.files.writing.batch import Batch, Draft, gathered
from gkext.files.writing.contents import matching
from gkext.files.writing.fitting import on_one_line
from gkext.files.writing.gdal_layer import spooled
from gkext.files.writing.values import is_text, nan_as_null, plain
from gkext.geometry.flat import keep_rows
from gkext.geometry.wkb_columns import from_shapes, to_shapes
from gkext.text.names import free_name

_NAME = "Name"
_NOT_IN_XML = r"[\x{FFFE}\x{FFFF}]"
# A reader would take these for KML's own, and a globe shows a description as HTML.
_RESERVED = """name description id timestamp begin end altitudemode tessellate extrude visibility
    draworder icon snippet geometry""".split()  # noqa: SIM905


def write_kml(batches: Iterator[Batch], draft: Draft) -> None:
    """The rows are gathered in memory, so that all get the datum shift that suits the whole."""
    rows = gathered(batches)
    if rows.geometry is None or rows.crs is None:
        raise GeodesyError(
            f"{draft.name} needs geometry with a CRS.", "give its EPSG code with crs="
        )
    table = rows.table
    shapes = _on_wgs84(to_shapes(table[rows.geometry], draft.name), rows.crs, draft)
    shapes = shapely.orient_polygons(shapes)  # anticlockwise, as KML asks
    label = rows.label
    columns = {} if label is None else {_NAME: _text(table[label], label, draft)}
    taken = set(_RESERVED)
    for name in table.column_names:
        if name != rows.geometry and not (name == label and name.lower() == "name"):
            columns[_field_name(name, taken, draft)] = _field(table[name], name, draft)
    table = pa.table({**columns, "geometry": from_shapes(shapes)})
    batch = Batch(table, {"geometry": pyproj.CRS(4326)}, "geometry", NO_TRAITS)
    with spooled(iter([batch]), draft) as spool:
        spool.write(spool.attributes, driver="KML", layer=_layer_name(draft.target.path.stem))
        spool.check_by_reading()


def _on_wgs84(shapes: Geometries, crs: pyproj.CRS, draft: Draft) -> Geometries:
    shapes = keep_rows(shapes, ~shapely.is_empty(shapes))
    chart = resolve(crs, None)
    if same_grid(chart, get_chart(4326)):
        return shapes
    transform = ColumnTransform(
        route_between(chart, get_chart(4326)), len(shapes), boxes_of(shapes)
    )
    moved, faults = transform.shapes(shapes)
    rows = pd.RangeIndex(len(shapes))
    raise_for(faults, "raise", rows, chart.explanations)
    transform.warn(rows, faults)
    shifts = "; ".join(shift.with_accuracy for shift in transform.used.values())
    by = f", by {shifts}" if shifts else ""
    draft.remarks.append(f"KML holds only WGS 84, so the coordinates were converted to it{by}.")
    return np.asarray(moved)


def _layer_name(stem: str) -> str:
    """It is also an id in XML, which cannot begin with a digit, nor hold a sign such as ²."""
    name = "".join(c if c.isalpha() or c.isdecimal() else "_" for c in stem)
    return f"layer_{name}" if name[0].isdecimal() else f"{name}_layer"


def _field_name(name: str, taken: set[str], draft: Draft) -> str:
    identifier = "".join(c if c.isalnum() else "_" for c in name)
    written = free_name(identifier or "field", taken)
    if written != name:
        draft.lose("names were changed", f"{name} to {written}")
    return written


def _field(column: pa.ChunkedArray, name: str, draft: Draft) -> pa.Array:
    array = plain(column)
    if pa.types.is_floating(array.type):
        return nan_as_null(array)
    if (
        pa.types.is_integer(array.type)
        and np.abs(np.asarray(array.drop_null(), float)).max(initial=0) < 2**31
    ):
        return array.cast(pa.int32())
    if not is_text(array.type):
        draft.lose("values other than text and ordinary numbers were written as text", name)
    return _text(column, name, draft)


def _text(column: pa.ChunkedArray, name: str, draft: Draft) -> pa.Array:
    text = on_one_line(column, name, draft)
    if (spoilt := matching(text, _NOT_IN_XML)).any():
        raise GeodesyError(
            f"KML cannot hold the character U+FFFE or U+FFFF, which the column {name!r} has in "
            f"{name_rows(spoilt, pd.RangeIndex(len(text)))}. Remove it, or write a .gpkg."
        )
    return text
