"""Fitting rows and column types to the limits of a format, with what that loses entered in the draft."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.files.parcels.layers import with_values
from gkext.files.writing.batch import Batch, Draft, Limit
from gkext.files.writing.values import (
    TEXT,
    as_json,
    as_text,
    as_wkt,
    is_json,
    nan_as_null,
    plain,
    survives_as_float,
)
from gkext.geometry.wkb_columns import WkbType, is_bytes, plain_binary, wkb_types

DBF_TEXT = 254  # bytes
_DBF_DIGITS = 18  # a wider whole number is read as a floating-point one
_DBF_RANGE = 1e-6, 1e23  # of numbers that keep nine digits in its 24 places


def fitted(batches: Iterator[Batch], draft: Draft) -> Iterator[Batch]:
    """The batches within the draft's limits. Its writer then drops the M or adds the Z in its own way."""
    limits = draft.limits
    types: set[WkbType] = set()  # so far
    for batch in batches:
        if batch.geometry is not None and limits & (Limit.NO_M | Limit.Z_IN_ALL_OR_NONE):
            types |= wkb_types(plain_binary(batch.table[batch.geometry]))
        if Limit.NO_EPOCH in limits and batch.traits.epoch is not None:
            draft.lose(f"the coordinates' epoch, {batch.traits.epoch}, was left out")
        if Limit.Z_IN_ALL_OR_NONE in limits and len({kind.has_z for kind in types}) > 1:
            draft.lose("rows without Z were given a Z of 0")
        if Limit.NO_M in limits and any(kind.has_m for kind in types):
            draft.lose("the M of the coordinates was left out")
        yield _with_text_for_bytes(batch, draft)


def _with_text_for_bytes(batch: Batch, draft: Draft) -> Batch:
    """The batch with WKT for further geometry and Base64 for other bytes, if the format needs that."""
    table = batch.table
    systems = dict(batch.systems)
    for name in table.column_names:
        column = table[name]
        if name in systems:
            if name != batch.geometry and Limit.ONE_GEOMETRY in draft.limits:
                draft.lose("further geometry was written as WKT", name)
                table = with_values(table, name, as_wkt(column, name))
                del systems[name]
        elif Limit.NO_BYTES in draft.limits and is_bytes(plain(column[:0]).type):
            draft.lose("bytes were written in Base64", name)
            table = with_values(table, name, as_text(column))
    return replace(batch, table=table, systems=systems)


def on_one_line(column: pa.ChunkedArray, name: str, draft: Draft) -> pa.Array:
    """The values as text, with one space for each run of spaces and control characters."""
    given = as_text(column)
    text = pc.utf8_trim(pc.replace_substring_regex(given, r"[\s\p{Z}\p{Cc}]+", " "), " ")
    if not text.equals(given):
        draft.lose("line breaks and runs of spaces became one space, or none at the ends", name)
    return text


class ColumnFit(NamedTuple):
    """How GDAL is given one column."""

    kind: pa.DataType
    convert: Callable[[pa.Array], pa.Array] = plain  # and then cast to that type
    loss: str | None = None
    is_timestamp: bool = False  # text that GDAL is to store as a date and time


def overflows(array: pa.Array, limits: Limit) -> bool:
    """Whether some value is more than the format's nearest type holds."""
    kind = array.type
    is_dbf = Limit.DBASE_WIDTHS in limits
    if array.null_count == len(array):
        return False
    if pa.types.is_integer(kind) and kind.bit_width == 64:
        low, high = (value.as_py() for value in pc.min_max(array).values())
        longest = max(len(str(low)), len(str(high)))
        return high >= 2**63 or (is_dbf and longest > _DBF_DIGITS)
    if pa.types.is_decimal(kind):
        as_float = array.cast(TEXT).cast(pa.float64())
        return not survives_as_float(array).all() or overflows(as_float, limits)
    if pa.types.is_timestamp(kind):
        per_millisecond = {"us": 1000, "ns": 1_000_000}.get(kind.unit, 1)
        return bool((np.asarray(array.cast(pa.int64()).drop_null()) % per_millisecond).any())
    if pa.types.is_floating(kind) and is_dbf:
        size = np.abs(np.asarray(array.drop_null()))
        smallest, largest = _DBF_RANGE
        is_tiny = (size > 0) & (size < smallest)
        return bool((is_tiny | (size >= largest)).any())
    if is_dbf and not pa.types.is_primitive(kind):
        return bool(pc.max(pc.binary_length(as_text(array))).as_py() > DBF_TEXT)
    return False


def fit(
    kind: pa.DataType, limits: Limit, *, overflowing: bool, holds_timestamps: bool
) -> ColumnFit:
    """How a column of this type is written to a format that has these limits."""

    def as_words(what: str) -> ColumnFit:
        return ColumnFit(TEXT, as_text, f"{what} were written as text")

    if pa.types.is_nested(kind) or is_json(kind):
        return (
            as_words("lists and records")
            if Limit.NO_JSON in limits
            else ColumnFit(pa.json_(), _json)
        )
    if pa.types.is_integer(kind) and overflowing:
        return as_words("very long whole numbers")
    if kind == pa.uint64():
        return ColumnFit(pa.int64())
    if pa.types.is_decimal(kind):
        if overflowing:
            return as_words("very long decimals")
        # By way of text, since Arrow's direct cast can miss the nearest double.
        return ColumnFit(pa.float64(), as_text, "decimals were written as floating-point numbers")
    if pa.types.is_floating(kind) and Limit.DBASE_WIDTHS in limits:
        loss = "very small or very large numbers were cut" if overflowing else None
        return ColumnFit(kind, nan_as_null, loss)
    if pa.types.is_timestamp(kind) or holds_timestamps:
        if overflowing or Limit.NO_TIMESTAMPS in limits:
            return as_words("dates with times")
        return ColumnFit(pa.string(), as_text, is_timestamp=True)
    if pa.types.is_date(kind):
        loss = "dates were given the time 00:00" if Limit.NO_DATES in limits else None
        return ColumnFit(pa.date32(), loss=loss)
    if pa.types.is_temporal(kind):
        return as_words("times and durations")
    return ColumnFit(pa.binary() if is_bytes(kind) else kind)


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
