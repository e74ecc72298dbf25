"""GeoJSON and the other JSON formats, with what GDAL changes or skips in them put right."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyproj

from gkext.errors import plural, warn
from gkext.files.encodings import guess_encoding, marked_encoding
from gkext.files.parcels.archives import private_folder
from gkext.files.parcels.damage import without_geometry
from gkext.files.parcels.formats.topojson import Topology, plain_topology
from gkext.files.parcels.gdal import GdalLayer, layer_names, safe_path
from gkext.files.parcels.layers import DataFile, Layer, Piece, ReadOptions, with_values
from gkext.files.parcels.ledger import warn_of_other_pages
from gkext.files.parcels.timestamps import timestamp_fields
from gkext.geometry.wkb_columns import vertex_counts
from gkext.text.names import free_name

# JSON may spell any letter as an escape, and GDAL takes either case.
_CRS_MEMBER = re.compile(rb'(?i)"(?:c|\\u00[46]3)(?:r|\\u00[57]2)(?:s|\\u00[57]3)"\s*:\s*(?=\{)')
_CODE_IN_LINK = re.compile(r"(?i)epsg\W+(?:[\d.]+\W+)?(\d{4,6})\b")
_ASSIGNMENT = r"(?://[^\n]*+\s*+)*+(?:(?:export )?(?:var|let|const)\s+)?[\w$.]+\s*=\s*(?=\{)"
_NO_SHAPE = "which are no point, line or polygon"
_LONGEST_CRS = 1 << 16
_MARGIN = 2000  # bytes
_STATES_CRS = re.compile(rb'"(spatialReference|coordRefSys)"')
_INVALID = 'which are not valid GeoJSON features. Check their "type" members'
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]"))
_COORDINATES = re.compile(rb'"(?:coordinates|rings|paths)"\s*:([^:}]*)')
_BETWEEN_RECORDS = re.compile(r"[\s\x1e\ufeff]*")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,3})?(Z|[+-]\d\d:\d\d)?)?|\d\d:\d\d:\d\d")
_ABSENT = object()


class Written(NamedTuple):
    """By a count of marks, which properties of the same names can swell."""

    features: int
    vertices: int
    is_balanced: bool  # whether as many braces close as open


@dataclass
class JsonLayer(GdalLayer):
    states_crs: bool = False
    written: Written | None = None  # if it is the file's only layer
    has_ids: bool = False
    topology: Topology | None = None

    @property
    def filters(self) -> bool:
        return False  # since the members are matched with the rows by position

    def read(self) -> Piece:
        rows = self.rows()
        table, id, is_property = _as_written(rows.table, self.path, has_ids=self.has_ids)
        piece = self.piece(rows._replace(table=table, errors=()))
        piece = replace(piece, errors=rows.errors)
        if self.written is not None:
            piece = _reconciled(piece, self.written, self.path, self.file.shown)
        if self.topology is not None:
            skipped = max(self.topology.members.get(self.name, 0) - len(table), 0)
            piece = replace(piece, left_out={_NO_SHAPE: skipped})
            if piece.crs is None and not self.states_crs:  # it is made from GeoJSON
                piece = replace(piece, crs=pyproj.CRS(4326))
        traits = piece.traits._replace(feature_id=id, id_is_property=is_property)
        return replace(piece, crs_is_default=not self.states_crs, traits=traits)


def is_script(head: str) -> bool:
    """Whether it begins as a web map's data does: ``var parcels = {``."""
    return bool(re.match(_ASSIGNMENT, head))


def _without_assignment(data: bytes) -> bytes:
    assignment = re.match(_ASSIGNMENT.encode(), data)
    return data[assignment.end() :].rstrip(b"; \t\r\n") if assignment else data


def geojson_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The layers of a JSON file, read from a copy where it must be mended for GDAL."""
    stored = file.path.read_bytes()
    encoding = (
        options.encoding or marked_encoding(stored[:4000]) or guess_encoding(stored, file.shown)
    )
    data = stored if encoding == "utf-8" else stored.decode(encoding).encode()
    data, states_crs = _without_links(_without_assignment(data.lstrip()), file.shown)
    if topology := plain_topology(data, file.shown):
        data = topology.text
    if data == stored:
        path = safe_path(file)
    else:
        path = private_folder(file.scratch) / safe_path(file).name
        path.write_bytes(data)
    names = layer_names(path)
    written = _count_written(data) if len(names) == 1 and not topology else None
    _check_pages(data, written, file.shown)
    states_crs = states_crs or bool(_STATES_CRS.search(data))
    has_ids = bool(re.search(rb'"id"\s*:', data))
    facts = states_crs, written, has_ids, topology
    return [JsonLayer(file, name, options, path, {}, *facts) for name in names]


def _check_pages(data: bytes, written: Written | None, name: str) -> None:
    """A web service says at the start or the end of its answer that there is more."""
    ends = data[:_MARGIN] + data[-_MARGIN:]
    matched = re.search(rb'"(?:numberMatched|totalFeatures)"\s*:\s*(\d+)', ends)
    unsent = int(matched[1]) - written.features if matched and written else 0
    if unsent > 0 or re.search(rb'"exceededTransferLimit"\s*:\s*true', ends):
        warn_of_other_pages(name, unsent)


def _without_links(data: bytes, name: str) -> tuple[bytes, bool]:
    """The text with a plain name for each CRS that GDAL would fetch, and whether any CRS is stated."""
    parts = []
    done = 0
    stated = False
    unknown = False
    for match in _CRS_MEMBER.finditer(data):
        text = data[match.end() : match.end() + _LONGEST_CRS].decode("latin-1")
        try:
            member, length = json.JSONDecoder(strict=False).raw_decode(text)
        except (ValueError, RecursionError) as error:
            raise ValueError('its "crs" is not valid JSON') from error
        kinds = [str(value).lower() for field, value in member.items() if field.lower() == "type"]
        if any(kind.startswith(("link", "url")) for kind in kinds) and match.end() >= done:
            named = _named(text[:length])
            parts += [data[done : match.end()], json.dumps(named).encode()]
            done = match.end() + length
            stated = stated or named is not None
            unknown = unknown or named is None
        else:
            stated = stated or bool(kinds)
    if unknown:
        warn(
            f"{name} gives its CRS only as a link, which gkext does not follow.",
            "name it with crs=",
        )
    return b"".join([*parts, data[done:]]), stated


def _named(link: str) -> dict[str, Any] | None:
    code = _CODE_IN_LINK.search(link)
    return {"type": "name", "properties": {"name": f"EPSG:{code[1]}"}} if code else None


def _count_written(data: bytes) -> Written:
    """How many features and vertices the text seems to hold."""
    brackets = b"".join(_COORDINATES.findall(data)).translate(None, _ALL_BUT_BRACKETS)
    geometries = len(re.findall(rb'"geometry"\s*:', data))
    features = len(re.findall(rb'"Feature"', data))
    is_balanced = data.count(b"{") == data.count(b"}")
    return Written(max(geometries, features), brackets.count(b"[]"), is_balanced)


def _reconciled(piece: Piece, written: Written, path: Path, name: str) -> Piece:
    """The piece with the features that it lacks entered, and no geometry where a part was lost.

    GDAL passes over a feature, a part or a ring that it cannot make sense of, often without a word. A
    count of marks in the bytes shows quickly that nothing is lost. Only if it does not is the JSON parsed.
    """
    read = vertex_counts(piece.table[piece.geometry])
    has_all_rows = len(read) >= written.features and written.is_balanced and not piece.errors
    if has_all_rows and read.sum() >= written.vertices:
        return piece
    try:
        features = list(_features(path.read_bytes().decode("utf-8", "replace")))
    except json.JSONDecodeError as error:
        if not has_all_rows:
            where = f"line {error.lineno:,}, column {error.colno:,}"
            raise ValueError(f"its JSON is broken or cut short at {where}") from error
        features = []  # GDAL is more lenient
    if len(features) > len(read):
        piece = replace(piece, left_out={_INVALID: len(features) - len(read)})
        features = [feature for feature in features if _type_of(feature) == "Feature"]
    if len(features) == len(read):
        drawn = np.array([_vertices(_geometry_of(feature)) for feature in features], np.intp)
        return without_geometry(piece, read < drawn)
    if read.sum() < written.vertices and not piece.left_out:
        warn(
            f"{name} seems to have {plural(written.vertices, 'position')}, but only {read.sum():,} "
            "are valid GeoJSON and were read. Check the outlines."
        )
    return piece


def _features(text: str) -> Iterator[Any]:
    """Of a collection, which may be wrapped in a call, or of a sequence of records."""
    decoder = json.JSONDecoder(strict=False)
    text = re.sub(r"(?s)^\w+\((.*)\);?\s*$", r"\1", text)
    at = 0
    while (at := _BETWEEN_RECORDS.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        record, at = decoder.raw_decode(text, at)
        members = record.get("features") if isinstance(record, dict) else record
        yield from members if isinstance(members, list) else [record]


def _type_of(feature: Any) -> Any:
    return feature.get("type") if isinstance(feature, dict) else None


def _geometry_of(feature: Any) -> Any:
    """A file may also hold a bare geometry."""
    return feature.get("geometry", feature) if isinstance(feature, dict) else None


def _vertices(member: Any) -> int:
    """How many positions a geometry or its coordinates hold, whether they are valid or not."""
    if isinstance(member, dict):
        parts = ("coordinates", "geometries", "rings", "paths")
        return sum(_vertices(member.get(name)) for name in parts)
    if not isinstance(member, list) or not member:
        return 0
    if any(isinstance(inner, list | dict) for inner in member):
        return sum(map(_vertices, member))
    return 1


class _Feature(NamedTuple):
    id: Any
    values: list[Any]


def _as_written(table: pa.Table, path: Path, *, has_ids: bool) -> tuple[pa.Table, str | None, bool]:
    """The mended table, its column of feature ids, and whether that is also a property.

    GDAL renumbers or drops the features' ids, rewrites text that looks like a date or a time, and leaves
    the values of a column of mixed kinds neither text nor JSON. These are taken from the file again.
    """
    timestamps = timestamp_fields(table.schema)
    doubtful = [
        field.name
        for field in table.schema
        if field.name in timestamps
        or pa.types.is_temporal(field.type)
        or isinstance(field.type, pa.JsonType)
    ]
    features = _features_cut_down(path, ["id", *doubtful]) if has_ids or doubtful else []
    if not features or len(features) != len(table):
        return table, None, False
    own_ids, *columns = map(list, zip(*(feature.values for feature in features), strict=True))
    for name, values in zip(doubtful, columns, strict=True):
        values = [None if value is _ABSENT else value for value in values]
        if isinstance(table[name].type, pa.JsonType) or not _are_iso(values):
            table = with_values(table, name, _column(values))
    return _with_ids(table, [feature.id for feature in features], own_ids)


def _features_cut_down(path: Path, names: list[str]) -> list[_Feature]:
    """Each feature is cut down as it is parsed, so its coordinates do not pile up."""

    def cut_down(member: dict[str, Any]) -> Any:
        if member.get("type") != "Feature" or not {"geometry", "properties"} & member.keys():
            return member
        properties = member.get("properties")
        properties = properties if isinstance(properties, dict) else {}
        return _Feature(member.get("id"), [properties.get(name, _ABSENT) for name in names])

    try:
        root = json.loads(path.read_bytes(), object_hook=cut_down, strict=False)
    except (ValueError, RecursionError):  # GDAL is more lenient
        return []
    listed = root.get("features") if isinstance(root, dict) else [root]
    return [f for f in listed if isinstance(f, _Feature)] if isinstance(listed, list) else []


def _are_iso(values: list[Any]) -> bool:
    """Whether they are all dates, all times or all both, in the spelling that is written back."""
    distinct = set(map(str, filter(None, values)))
    lengths = {min(len(text), 11) for text in distinct}
    return len(lengths) <= 1 and all(map(_ISO.fullmatch, distinct))


def _column(values: list[Any]) -> pa.Array:
    """Whole numbers, JSON if there are lists or records, and otherwise text."""
    present = [value for value in values if value is not None]
    if all(type(value) is int and abs(value) < 2**63 for value in present):
        return pa.array(values, pa.int64())
    nested = any(isinstance(value, dict | list) for value in present)
    text = [
        v if v is None or (isinstance(v, str) and not nested) else json.dumps(v, ensure_ascii=False)
        for v in values
    ]
    return pa.array(text, pa.json_() if nested else pa.string())


def _with_ids(table: pa.Table, ids: list[Any], own: list[Any]) -> tuple[pa.Table, str | None, bool]:
    """``own`` are the values of a property that is also called "id"."""
    if all(id is None for id in ids):
        return table, None, False
    if ids == own:
        return table, "id", True
    if "id" in table.column_names:  # GDAL's mixture of the two
        at = table.column_names.index("id")
        if all(value is _ABSENT for value in own):
            return table.set_column(at, "id", _column(ids)), "id", False
        if _ABSENT in own:
            table = table.set_column(at, "id", _column([None if v is _ABSENT else v for v in own]))
    taken = {name.lower() for name in table.column_names}
    name = free_name("feature_id" if "id" in taken else "id", taken)
    return table.add_column(0, name, _column(ids)), name, False
