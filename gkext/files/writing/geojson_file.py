"""GeoJSON.

GDAL's writer is not used, since it rounds numbers to 15 digits, turns text that looks like JSON
into JSON, drops a CRS that has no code, and takes a full disk for success.
"""

from __future__ import annotations

import json
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyproj
import shapely

from gkext.files.wkb import Column, to_shapes
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.values import (
    TEXT,
    as_json,
    as_wkt,
    is_bytes,
    joined,
    plain,
    survives_as_float,
    write_text,
)

# A file that names no CRS is read as WGS 84, so one that has none must say so.
_UNDEFINED = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'


def write_geojson(batches: Iterator[Batch], draft: Draft) -> None:
    written = 0
    with draft.path.open("wb") as file:
        for number, batch in enumerate(batches):
            if number == 0:
                file.write(_opening(batch, draft).encode())
            features = _features(batch, draft)
            if not written and len(features):
                write_text(file, joined("\n", features[:1]))
                write_text(file, joined(",\n", features[1:]))
            else:
                write_text(file, joined(",\n", features))
            written += len(features)
        file.write(b"\n]\n}\n")


def _opening(batch: Batch, draft: Draft) -> str:
    members = {"type": "FeatureCollection", "name": draft.target.stem}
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


def _features(batch: Batch, draft: Draft) -> pa.Array:
    table, id = batch.table, batch.traits.feature_id
    members = [
        joined(json.dumps(name, ensure_ascii=False) + ": ", _values(name, batch, draft))
        for name in table.column_names
        if name != batch.geometry and (name != id or batch.traits.id_is_property)
    ]
    nothing = pa.repeat(pa.scalar("", TEXT), len(table))
    properties = joined(*members, between=", ") if members else nothing
    ids = nothing
    if id in table.column_names:
        ids = pc.if_else(
            plain(table[id]).is_valid(), joined('"id": ', as_json(table[id]), ", "), ""
        )
    shapes = "null" if batch.geometry is None else _geometries(table[batch.geometry], draft)
    return joined(
        '{"type": "Feature", ', ids, '"properties": {', properties, '}, "geometry": ', shapes, "}"
    )


def _values(name: str, batch: Batch, draft: Draft) -> pa.Array:
    if name in batch.systems:
        draft.lose("further geometry was written as WKT", name)
        return as_json(as_wkt(batch.table[name], name))
    array = plain(batch.table[name])
    if is_bytes(array.type):
        draft.lose("bytes were written in Base64", name)
    elif pa.types.is_duration(array.type):
        draft.lose("durations were written as text", name)
    elif pa.types.is_floating(array.type) and pc.any(pc.is_inf(array)).as_py():
        draft.lose("infinite numbers were written as null", name)
    elif pa.types.is_decimal(array.type) and not survives_as_float(array).all():
        draft.lose("most programs will round decimals of over 15 digits", name)
    return as_json(array)


def _geometries(column: Column, draft: Draft) -> pa.Array:
    shapes = to_shapes(column, draft.target.name)
    if shapely.has_m(shapes).any():
        draft.lose("the M of the coordinates was left out")
    return pa.array(shapely.to_geojson(shapes), TEXT).fill_null("null")
