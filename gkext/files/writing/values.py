"""Arrow columns of any type as text, and as JSON."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from gkext.geometry.wkb_columns import Column, is_bytes, to_shapes
from gkext.text.buffers import buffers

TEXT = pa.large_string()
_WHOLE = r"^-?\d+$"
_JSON_ESCAPED = r'["\\\x00-\x1f]'


def is_json(kind: pa.DataType) -> bool:
    return getattr(kind, "extension_name", "") == "arrow.json"


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), TEXT, pa.string_view())


def plain(column: Column) -> pa.Array:
    """The column in one chunk, without dictionaries, and without extension types but JSON."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if pa.types.is_dictionary(array.type):
        return plain(array.dictionary_decode())
    if getattr(array.type, "extension_name", "") == "arrow.uuid":
        return _each(array, str)
    if isinstance(array, pa.ExtensionArray) and not is_json(array.type):
        return plain(array.storage)
    if pa.types.is_float16(array.type):
        return array.cast(pa.float32())
    return array.cast(TEXT) if is_text(array.type) or pa.types.is_null(array.type) else array


def joined(*parts: Any, between: str = "") -> pa.Array:
    """Columns of text and constants, joined row by row."""
    typed = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, between)]
    return pc.binary_join_element_wise(*typed)


def write_text(file: BinaryIO, lines: pa.Array) -> None:
    """Write the bytes of a column of text, end to end."""
    data, offsets = buffers(lines)
    file.write(data[offsets[0] : offsets[-1]].data)


def _each(array: pa.Array, convert: Callable[[Any], str]) -> pa.Array:
    """For the rare values that Arrow has no kernel for."""
    return pa.array([None if v is None else convert(v) for v in array.to_pylist()], TEXT)


def _where(text: pa.Array, chosen: pa.Array, convert: Callable[[Any], str]) -> pa.Array:
    chosen = chosen.fill_null(False)
    return pc.replace_with_mask(text, chosen, _each(text.filter(chosen), convert))


def _base64(value: bytes) -> str:
    return base64.b64encode(value).decode()


def _dumped(value: Any) -> str:
    def other(part: Any) -> str:
        return _base64(part) if isinstance(part, bytes) else str(part)

    try:
        return json.dumps(value, ensure_ascii=False, default=other, allow_nan=False)
    except ValueError:  # JSON has no NaN
        return _dumped(json.loads(json.dumps(value, default=other), parse_constant=lambda _: None))


def parsed_json(text: str) -> Any:
    """The value that JSON text stands for, or the text itself if it is no JSON."""
    try:
        return json.loads(text)
    except ValueError:  # GDAL also marks a column of mixed kinds as JSON
        return text


def nan_as_null(numbers: pa.Array) -> pa.Array:
    """The floating-point numbers, with a missing value for each NaN."""
    return pc.if_else(pc.is_nan(numbers), None, numbers)


def _float_text(array: pa.Array) -> pa.Array:
    """The shortest that reads back the same, with a point to tell it from an integer."""
    text = nan_as_null(array).cast(TEXT)
    return pc.if_else(pc.match_substring_regex(text, _WHOLE), joined(text, ".0"), text)


def _timestamp_text(array: pa.Array, separator: str) -> pa.Array:
    """ISO 8601, with the digits of a second in as many threes as it needs."""
    zone = array.type.tz
    text = (pc.local_timestamp(array) if zone else array).cast(TEXT)
    text = pc.replace_substring_regex(text, r"\.0+$|(\.(?:\d{3})+?)(?:000)*$", r"\1")
    text = pc.replace_substring(text, " ", separator)
    if not zone:
        return text
    if zone == "UTC" and separator == "T":
        return joined(text, "Z")
    offset = pc.strftime(array, "%z").cast(TEXT)
    return joined(text, pc.utf8_replace_slice(offset, 3, 3, ":"))


def as_text(column: Column, separator: str = "T") -> pa.Array:
    """The values as text, with missing ones still missing. ``separator`` stands between a date and its
    time.
    """
    array = plain(column)
    kind = array.type
    if is_json(kind):
        text = array.storage.cast(TEXT)
        return _where(text, pc.starts_with(text, '"'), lambda value: str(parsed_json(value)))
    if pa.types.is_nested(kind):
        return _each(array, _dumped)
    if is_bytes(kind):
        return _each(array, _base64)
    if pa.types.is_floating(kind):
        return _float_text(array)
    if pa.types.is_boolean(kind):
        return pc.if_else(array, "True", "False").cast(TEXT)
    if pa.types.is_timestamp(kind):
        return _timestamp_text(array, separator)
    if pa.types.is_time(kind):
        return pc.replace_substring_regex(array.cast(TEXT), r"\.0+$", "")
    if pa.types.is_duration(kind) or pa.types.is_interval(kind):
        return _each(array, str)
    return array.cast(TEXT)


def as_json(column: Column) -> pa.Array:
    """Each value as JSON's text for it. Missing values, and infinite ones, become null."""
    array = plain(column)
    kind = array.type
    if is_json(kind):
        text = _each(array.storage, lambda value: _dumped(parsed_json(value)))
    elif pa.types.is_boolean(kind):
        text = array.cast(TEXT)
    elif pa.types.is_floating(kind):
        text = as_text(pc.if_else(pc.is_finite(array), array, None))
    elif pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_nested(kind):
        text = as_text(array)
    else:
        bare = as_text(array)
        escaped = pc.match_substring_regex(bare, _JSON_ESCAPED)
        text = joined('"', _where(bare, escaped, lambda value: _dumped(value)[1:-1]), '"')
    return text.fill_null("null")


def as_wkt(column: Column, name: str) -> pa.Array:
    """A column of WKB as WKT with every digit."""
    return pa.array(shapely.to_wkt(to_shapes(column, name), rounding_precision=-1), TEXT)


def survives_as_float(array: pa.Array) -> np.ndarray:
    """For each decimal, whether a double keeps all its digits."""
    digits = pc.replace_substring_regex(array.cast(TEXT), r"E.*|\D", "")
    return np.asarray(pc.utf8_length(pc.utf8_trim(digits, "0")).fill_null(0)) <= 15
