"""What GDAL changes in GeoJSON, taken from the file again.

It renumbers or drops the features' ids, rewrites text that looks like a date or a time, and leaves
the values of a column of mixed kinds neither text nor JSON.
"""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from gkext.files.parcels.timestamps import timestamp_fields
from gkext.text.names import free_name

_ISO = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,3})?(Z|[+-]\d\d:\d\d)?)?|\d\d:\d\d:\d\d")
_ABSENT = object()


class _Feature(NamedTuple):
    id: Any
    values: list[Any]


def as_written(table: pa.Table, path: Path, *, has_ids: bool) -> tuple[pa.Table, str | None, bool]:
    """The mended table, its column of feature ids, and whether that is also a property."""
    timestamps = timestamp_fields(table.schema)
    doubtful = [
        field.name
        for field in table.schema
        if field.name in timestamps
        or pa.types.is_temporal(field.type)
        or isinstance(field.type, pa.JsonType)
    ]
    features = _features(path, ["id", *doubtful]) if has_ids or doubtful else []
    if not features or len(features) != len(table):
        return table, None, False
    own_ids, *columns = map(list, zip(*(feature.values for feature in features), strict=True))
    for name, values in zip(doubtful, columns, strict=True):
        values = [None if value is _ABSENT else value for value in values]
        if isinstance(table[name].type, pa.JsonType) or not _are_iso(values):
            table = table.set_column(table.column_names.index(name), name, _column(values))
    return _with_ids(table, [feature.id for feature in features], own_ids)


def _features(path: Path, names: list[str]) -> list[_Feature]:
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
