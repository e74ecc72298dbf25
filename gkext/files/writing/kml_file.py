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
from gkext.errors import GeodesyError, raise_for
from gkext.files.parcels.layers import NO_TRAITS
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.gdal_layer import spooled
from gkext.files.writing.values import as_text, is_text, nan_as_null, on_one_line, plain
from gkext.geometry.flat import keep_rows
from gkext.geometry.wkb_columns import from_shapes, to_shapes
from gkext.text.names import free_name

_NAME = "Name"
# A reader would take these for KML's own, and a globe shows a description as HTML.
_RESERVED = """name description id timestamp begin end altitudemode tessellate extrude visibility
    draworder icon snippet geometry""".split()  # noqa: SIM905


def write_kml(batches: Iterator[Batch], draft: Draft) -> None:
    """The rows are gathered in memory, so that all get the datum shift that suits the whole."""
    gathered = list(batches)
    first = gathered[0]
    if first.geometry is None or first.crs is None:
        raise GeodesyError(
            f"{draft.name} needs geometry with a CRS.", "give its EPSG code with crs="
        )
    table = pa.concat_tables([batch.table for batch in gathered], promote_options="permissive")
    shapes = _on_wgs84(to_shapes(table[first.geometry], draft.name), first.crs, draft)
    label = first.label
    columns = {} if label is None else {_NAME: on_one_line(table[label])}
    taken = set(_RESERVED)
    for name in table.column_names:
        if name != first.geometry and not (name == label and name.lower() == "name"):
            columns[_field_name(name, taken, draft)] = _field(table[name], name, draft)
    table = pa.table({**columns, "geometry": from_shapes(shapes)})
    batch = Batch(table, {"geometry": pyproj.CRS(4326)}, "geometry", NO_TRAITS)
    with spooled(iter([batch]), draft) as spool:
        layer = _as_identifier(draft.target.path.stem)
        spool.write(spool.attributes, driver="KML", layer=f"{layer}_layer")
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


def _as_identifier(name: str) -> str:
    return "".join(c if c.isalnum() else "_" for c in name)


def _field_name(name: str, taken: set[str], draft: Draft) -> str:
    written = free_name(_as_identifier(name) or "field", taken)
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
    text = on_one_line(column)
    if not is_text(array.type):
        draft.lose("values other than text and ordinary numbers were written as text", name)
    elif not text.equals(as_text(array)):
        draft.lose("line breaks and runs of spaces became one space", name)
    return text
