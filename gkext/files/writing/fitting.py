"""Fitting Arrow's types to the fewer that a GeoPackage, a FlatGeobuf or a shapefile has."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.files.writing.values import TEXT, as_json, as_text, is_json, survives_as_float
from gkext.geometry.wkb_columns import is_bytes

DBF_TEXT = 254  # bytes
_DBF_DIGITS = 18  # a wider whole number is read as a floating-point one
_DBF_RANGE = 1e-6, 1e23  # of numbers that keep nine digits in its 24 places


class Abilities(NamedTuple):
    json: bool
    dates: bool
    timestamps: bool
    is_dbf: bool


GEOPACKAGE = Abilities(json=True, dates=True, timestamps=True, is_dbf=False)
FLATGEOBUF = Abilities(json=False, dates=False, timestamps=True, is_dbf=False)
SHAPEFILE = Abilities(json=False, dates=True, timestamps=False, is_dbf=True)


class ColumnFit(NamedTuple):
    """How one column is written."""

    kind: pa.DataType
    convert: Callable[[pa.Array], pa.Array]
    loss: str | None = None
    is_timestamp: bool = False  # text that GDAL is to store as a date and time


def overflows(array: pa.Array, can: Abilities) -> bool:
    """Whether some value is more than the format's nearest type holds."""
    kind = array.type
    if array.null_count == len(array):
        return False
    if pa.types.is_integer(kind) and kind.bit_width == 64:
        low, high = (value.as_py() for value in pc.min_max(array).values())
        longest = max(len(str(low)), len(str(high)))
        return high >= 2**63 or (can.is_dbf and longest > _DBF_DIGITS)
    if pa.types.is_decimal(kind):
        as_float = array.cast(TEXT).cast(pa.float64())
        return not survives_as_float(array).all() or overflows(as_float, can)
    if pa.types.is_timestamp(kind):
        per_millisecond = {"us": 1000, "ns": 1_000_000}.get(kind.unit, 1)
        return bool((np.asarray(array.cast(pa.int64()).drop_null()) % per_millisecond).any())
    if pa.types.is_floating(kind) and can.is_dbf:
        size = np.abs(np.asarray(array.drop_null()))
        smallest, largest = _DBF_RANGE
        is_tiny = (size > 0) & (size < smallest)
        return bool((is_tiny | (size >= largest)).any())
    if can.is_dbf and not pa.types.is_primitive(kind):
        return bool(pc.max(pc.binary_length(as_text(array))).as_py() > DBF_TEXT)
    return False


def fit(
    kind: pa.DataType, can: Abilities, *, overflowing: bool, holds_timestamps: bool
) -> ColumnFit:
    """How a column of this type is written to a format that has these abilities."""

    def as_words(what: str) -> ColumnFit:
        return ColumnFit(TEXT, as_text, f"{what} were written as text")

    if pa.types.is_nested(kind) or is_json(kind):
        return ColumnFit(pa.json_(), _json) if can.json else as_words("lists and records")
    if pa.types.is_integer(kind) and overflowing:
        return as_words("very long whole numbers")
    if kind == pa.uint64():
        return ColumnFit(pa.int64(), lambda array: array.cast(pa.int64()))
    if pa.types.is_decimal(kind):
        if overflowing:
            return as_words("very long decimals")
        return ColumnFit(pa.float64(), _float, "decimals were written as floating-point numbers")
    if pa.types.is_floating(kind) and can.is_dbf:
        loss = "very small or very large numbers were cut" if overflowing else None
        return ColumnFit(kind, lambda array: pc.if_else(pc.is_nan(array), None, array), loss)
    if pa.types.is_timestamp(kind) or holds_timestamps:
        if overflowing or not can.timestamps:
            return as_words("dates with times")
        return ColumnFit(
            pa.string(), lambda array: as_text(array).cast(pa.string()), is_timestamp=True
        )
    if pa.types.is_date(kind):
        loss = None if can.dates else "dates were given the time 00:00"
        return ColumnFit(pa.date32(), lambda array: array.cast(pa.date32()), loss)
    if pa.types.is_temporal(kind):
        return as_words("times and durations")
    if is_bytes(kind):
        if can.is_dbf:
            return ColumnFit(TEXT, as_text, "bytes were written in Base64")
        return ColumnFit(pa.binary(), lambda array: array.cast(pa.binary()))
    return ColumnFit(kind, lambda array: array)


def _float(decimals: pa.Array) -> pa.Array:
    """By way of text, since Arrow's direct cast can miss the nearest double."""
    return decimals.cast(TEXT).cast(pa.float64())


def _json(array: pa.Array) -> pa.Array:
    text = pc.if_else(array.is_valid(), as_json(array), None).cast(pa.string())
    return pa.ExtensionArray.from_storage(pa.json_(), text)


def as_read_from_dbf(text: pa.Array) -> pa.Array:
    """Text as it comes back from a .dbf: cut to its limit, and without spaces at its ends."""
    too_long = pc.greater(pc.binary_length(text), DBF_TEXT).fill_null(False)
    if pc.any(too_long).as_py():
        heads = pc.binary_slice(text.filter(too_long).cast(pa.large_binary()), 0, DBF_TEXT)
        whole_letters = heads.to_pandas().str.decode("utf-8", "ignore")
        text = pc.replace_with_mask(text, too_long, pa.array(whole_letters.tolist(), text.type))
    return pc.utf8_trim(text, " ")
