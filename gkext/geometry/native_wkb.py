"""GeoArrow's nested lists of polygons as WKB, without GEOS."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from gkext.array_types import Bytes, Floats, Ints
from gkext.geometry.wkb_rings import MULTIPOLYGON, POLYGON
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.unaligned import put_word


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
    at = 0
    is_multi = code % 1000 == MULTIPOLYGON
    for row in range(len(rows) - 1):
        if is_multi:
            at = _put_header(out, at, code, rows[row + 1] - rows[row])
        for part in range(rows[row], rows[row + 1]):
            polygon_code = code - code % 1000 + POLYGON
            at = _put_header(out, at, polygon_code, parts[part + 1] - parts[part])
            for ring in range(parts[part], parts[part + 1]):
                at = put_word(out, at, rings[ring + 1] - rings[ring])
                source = vertices[rings[ring] * size : rings[ring + 1] * size]
                target = out[at : at + len(source)]
                for i in range(len(source)):
                    target[i] = source[i]
                at += len(source)
        ends[row + 1] = at


def _vertices(points: pa.Array) -> tuple[Floats, int]:
    """The coordinates, and what WKB adds to a type's code for their Z and M."""
    if not pa.types.is_struct(points.type):
        size = points.type.list_size
        coordinates = points.flatten().to_numpy(zero_copy_only=False).reshape(-1, size)
        return coordinates, {2: 0, 3: 1000, 4: 3000}[size]
    names = [name for name in "xyzm" if points.type.get_field_index(name) >= 0]
    columns = [points.field(name).to_numpy(zero_copy_only=False) for name in names]
    thousands = (1000 if "z" in names else 0) + (2000 if "m" in names else 0)
    return np.column_stack(columns), thousands


def polygons_as_wkb(lists: pa.Array, *, is_multi: bool) -> pa.Array:
    """A column of WKB from GeoArrow's polygons or multipolygons."""
    level = lists
    offsets = []
    for _ in range(3 if is_multi else 2):
        sizes = np.asarray(level.value_lengths().fill_null(0), np.intp)
        offsets.append(np.append(0, np.cumsum(sizes)))
        level = level.flatten()
    rows, parts, rings = offsets if is_multi else (np.arange(len(lists) + 1), *offsets)
    points, thousands = _vertices(level)
    vertices = np.array(points, "<f8").reshape(-1).view(np.uint8)
    size = 8 * points.shape[1]
    if rings[-1] != len(points):  # the kernel checks no bounds
        raise ValueError("it has vertices that are null")
    header_bytes = 4 * len(rings) + 9 * (len(parts) + len(rows))
    out = np.empty(len(vertices) + header_bytes, np.uint8)
    ends = np.zeros(len(rows), np.int64)
    code = thousands + (MULTIPOLYGON if is_multi else POLYGON)
    _write(vertices, size, rings, parts, rows, code, out, ends)
    _, is_present = lists.is_valid().buffers()
    buffers = [is_present, pa.py_buffer(ends), pa.py_buffer(out)]
    return pa.Array.from_buffers(pa.large_binary(), len(lists), buffers)
