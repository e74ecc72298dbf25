"""What a GeoJSON text holds, held against what GDAL read of it.

GDAL passes over a feature, a part or a ring that it cannot make sense of, often without a word. A
count of marks in the bytes shows quickly that nothing is lost. Only if it does not is the JSON parsed.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gkext.errors import plural, warn
from gkext.files.parcels.damage import without_geometry
from gkext.files.parcels.layers import Piece
from gkext.geometry.wkb_columns import vertex_counts

_INVALID = 'which are not valid GeoJSON features. Check their "type" members'
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]"))
_COORDINATES = re.compile(rb'"(?:coordinates|rings|paths)"\s*:([^:}]*)')
_BETWEEN_RECORDS = re.compile(r"[\s\x1e\ufeff]*")


class Written(NamedTuple):
    """By a count of marks, which properties of the same names can swell."""

    features: int
    vertices: int
    is_balanced: bool  # whether as many braces close as open


def count_written(data: bytes) -> Written:
    """How many features and vertices the text seems to hold."""
    brackets = b"".join(_COORDINATES.findall(data)).translate(None, _ALL_BUT_BRACKETS)
    geometries = len(re.findall(rb'"geometry"\s*:', data))
    features = len(re.findall(rb'"Feature"', data))
    is_balanced = data.count(b"{") == data.count(b"}")
    return Written(max(geometries, features), brackets.count(b"[]"), is_balanced)


def reconciled(piece: Piece, written: Written, path: Path, name: str) -> Piece:
    """The piece with the features that it lacks entered, and no geometry where a part was lost."""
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
