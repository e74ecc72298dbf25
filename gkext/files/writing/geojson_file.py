"""GeoJSON.

GDAL's writer is not used, since it rounds numbers to 15 digits, turns text that looks like JSON
into JSON, drops a CRS that has no code, and takes a full disk for success.
"""

from __future__ import annotations

import io
import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyproj
import shapely

from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.contents import Contents, matching, occurrences, reading_back
from gkext.files.writing.values import (
    TEXT,
    as_json,
    is_text,
    joined,
    plain,
    survives_as_float,
    write_text,
)
from gkext.geometry.wkb_columns import Column, to_shapes

# A file that names no CRS is read as WGS 84, so one that has none must say so.
_UNDEFINED = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
_FEATURE, _GEOMETRY = '{"type": "Feature", ', '}, "geometry": '
_BLOCK = 1 << 24  # bytes that are read back at a time


def write_geojson(batches: Iterator[Batch], draft: Draft) -> None:
    sent = Contents()
    with draft.path.open("wb") as file:
        for number, batch in enumerate(batches):
            if number == 0:
                file.write(_opening(batch, draft).encode())
            features = _features(batch, draft)
            if not sent.rows and len(features):
                write_text(file, joined("\n", features[:1]))
                write_text(file, joined(",\n", features[1:]))
            else:
                write_text(file, joined(",\n", features))
            _note(sent, batch)
        file.write(b"\n]\n}\n")
    with reading_back(draft, sent) as found, draft.path.open("rb") as file:
        while block := file.read(_BLOCK) + file.readline():
            _read_features(block, list(sent.text), found)


def _note(sent: Contents, batch: Batch) -> None:
    sent.rows += len(batch.table)
    if batch.geometry is not None:
        sent.add_wkb(batch.table[batch.geometry])
    for name in _properties(batch):
        if is_text(batch.table[name].type):
            sent.add_text(name, plain(batch.table[name]))


def _read_features(block: bytes, texts: list[str], found: Contents) -> None:
    """Enter some whole lines of the draft, each feature of which stands on a line of its own."""
    from pyarrow import json as arrow_json

    lines = pc.split_pattern(pa.array([block], TEXT), "\n").flatten()
    features = pc.utf8_rtrim(lines.filter(pc.starts_with(lines, _FEATURE)), ",")
    if not len(features):
        return
    records = io.BytesIO()
    write_text(records, joined(features, "\n"))
    schema = pa.schema({"properties": pa.struct(dict.fromkeys(texts, TEXT))})
    table = arrow_json.read_json(
        pa.BufferReader(records.getvalue()),
        arrow_json.ReadOptions(use_threads=False, block_size=records.tell() + 1),
        arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
    )
    found.rows += len(table)
    for name, column in zip(texts, table["properties"].flatten(), strict=True):
        found.add_text(name, column)
    shapes = pc.list_element(pc.split_pattern(features, _GEOMETRY, max_splits=1, reverse=True), 1)
    separators = occurrences(shapes, "],[") + occurrences(shapes, "},{")
    vertices = np.where(matching(shapes, r"\[[-\dn]"), separators + 1, 0)
    found.add_shapes(vertices, matching(shapes, r"\[[-\w.+]+,[-\w.+]+,"))


def _opening(batch: Batch, draft: Draft) -> str:
    members = {"type": "FeatureCollection", "name": draft.target.path.stem}
    lines = [f"{json.dumps(name)}: {json.dumps(value)}," for name, value in members.items()]
    if batch.geometry is not None:
        crs = {"type": "name", "properties": {"name": _crs_name(batch.crs, draft)}}
        lines.append(f'"crs": {json.dumps(crs)},')
    return "\n".join(["{", *lines, '"features": ['])


def _crs_name(crs: pyproj.CRS | None, draft: Draft) -> str:
    if crs is None:
        return _UNDEFINED
    code = crs.to_authority(min_confidence=70)
    if code in (("EPSG", "4326"), ("OGC", "CRS84")):
        return "urn:ogc:def:crs:OGC:1.3:CRS84"
    if code and pyproj.CRS(":".join(code)).equals(crs, ignore_axis_order=True):
        return f"urn:ogc:def:crs:{code[0]}::{code[1]}"
    draft.lose(
        "the CRS has no code, and is spelt out in a form that only programs built on GDAL read"
    )
    return crs.to_wkt()


def _properties(batch: Batch) -> list[str]:
    id = None if batch.traits.id_is_property else batch.traits.feature_id
    return [name for name in batch.table.column_names if name not in (batch.geometry, id)]


def _features(batch: Batch, draft: Draft) -> pa.Array:
    table = batch.table
    id = batch.traits.feature_id
    members = [
        joined(
            json.dumps(name, ensure_ascii=False) + ": ", _values(name, plain(table[name]), draft)
        )
        for name in _properties(batch)
    ]
    nothing = pa.repeat(pa.scalar("", TEXT), len(table))
    properties = joined(*members, between=", ") if members else nothing
    ids = nothing
    if id in table.column_names:
        ids = pc.if_else(
            plain(table[id]).is_valid(), joined('"id": ', as_json(table[id]), ", "), ""
        )
    shapes = "null" if batch.geometry is None else _geometries(table[batch.geometry], draft)
    return joined(_FEATURE, ids, '"properties": {', properties, _GEOMETRY, shapes, "}")


def _values(name: str, array: pa.Array, draft: Draft) -> pa.Array:
    if pa.types.is_duration(array.type):
        draft.lose("durations were written as text", name)
    elif pa.types.is_floating(array.type) and pc.any(pc.is_inf(array)).as_py():
        draft.lose("infinite numbers were written as null", name)
    elif pa.types.is_decimal(array.type) and not survives_as_float(array).all():
        draft.lose("most programs will round decimals of over 15 digits", name)
    return as_json(array)


def _geometries(column: Column, draft: Draft) -> pa.Array:
    shapes = to_shapes(column, draft.name)
    wound = shapely.orient_polygons(shapes)  # as RFC 7946 asks
    text = pa.array(shapely.to_geojson(wound), TEXT)
    if pc.any(pc.match_substring(text, "null")).as_py():
        draft.lose("coordinates that are infinite or no numbers were written as null")
    return text.fill_null("null")
