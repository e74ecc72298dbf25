"""GeoArrow's nested lists of polygons as WKB, without GEOS."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from gkext.array_types import Bytes, Floats, Ints
from gkext.numerics.jit import kernel, scalar
from gkext.numerics.unaligned import put_word

_POLYGON, _MULTIPOLYGON = 3, 6


@scalar
def _put_header(out: Bytes, at: int, code: int, count: Any) -> int:
    out[at] = 1
    return put_word(out, put_word(out, at + 1, code), count)


@kernel
def _write(
    vertices: Bytes,
    size: int,
    rings: Ints,
    parts: Ints,
    rows: Ints,
    code: int,
    out: Bytes,
    ends: Ints,
) -> None:
    at, is_multi = 0, code % 1000 == _MULTIPOLYGON
    for row in range(len(rows) - 1):
        if is_multi:
            at = _put_header(out, at, code, rows[row + 1] - rows[row])
        for part in range(rows[row], rows[row + 1]):
            at = _put_header(out, at, code - code % 1000 + _POLYGON, parts[part + 1] - parts[part])
            for ring in range(parts[part], parts[part + 1]):
                at = put_word(out, at, rings[ring + 1] - rings[ring])
                source = vertices[rings[ring] * size : rings[ring + 1] * size]
                target = out[at : at + len(source)]
                for i in range(len(source)):
                    target[i] = source[i]
                at += len(source)
        ends[row + 1] = at


def _vertices(points: pa.Array) -> tuple[Floats, int]:
    """And what WKB adds to a type for their Z and M."""
    if not pa.types.is_struct(points.type):
        size = points.type.list_size
        return points.flatten().to_numpy(zero_copy_only=False).reshape(-1, size), {
            2: 0,
            3: 1000,
            4: 3000,
        }[size]
    names = [name for name in "xyzm" if points.type.get_field_index(name) >= 0]
    columns = [points.field(name).to_numpy(zero_copy_only=False) for name in names]
    return np.column_stack(columns), 1000 * ("z" in names) + 2000 * ("m" in names)


def polygons_as_wkb(lists: pa.Array, *, is_multi: bool) -> pa.Array:
    level, offsets = lists, []
    for _ in range(2 + is_multi):
        offsets.append(
            np.append(0, np.cumsum(np.asarray(level.value_lengths().fill_null(0), np.intp)))
        )
        level = level.flatten()
    rows, parts, rings = offsets if is_multi else (np.arange(len(lists) + 1), *offsets)
    points, thousands = _vertices(level)
    vertices = np.array(points, "<f8").reshape(-1).view(np.uint8)
    size = 8 * points.shape[1]
    if rings[-1] != len(points):  # the kernel checks no bounds
        raise ValueError("it has vertices that are null")
    out = np.empty(len(vertices) + 4 * len(rings) + 9 * (len(parts) + len(rows)), np.uint8)
    ends = np.zeros(len(rows), np.int64)
    _write(
        vertices,
        size,
        rings,
        parts,
        rows,
        thousands + (_MULTIPOLYGON if is_multi else _POLYGON),
        out,
        ends,
    )
    return pa.Array.from_buffers(
        pa.large_binary(),
        len(lists),
        [lists.is_valid().buffers()[1], pa.py_buffer(ends), pa.py_buffer(out)],
    )
