"""Arrow columns of WKB: their dimension, their arcs as chords, and the ways from GeoArrow and to Shapely."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from gkext.array_types import Bools, Bytes, Floats, Geometries, Ints
from gkext.errors import GeodesyError, warn
from gkext.geometry.arcs import straightened, sweeps_through
from gkext.geometry.wkb import (
    CIRCULAR,
    COLLECTION,
    COMPOUND,
    CURVE_POLYGON,
    CURVED,
    FOR_GEOS,
    LINE,
    MAX_NESTING,
    MULTIPOINT,
    MULTIPOLYGON,
    POINT,
    POLYGON,
    RING,
    TOO_DEEP,
    Nodes,
    Walk,
    Wkb,
    plain_vertex_counts,
    type_codes,
    vertex_bytes,
)
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.arrays import take_rows
from gkext.numerics.memory import creating_many
from gkext.numerics.unaligned import double, put_word
from gkext.text.buffers import buffers

Column: TypeAlias = pa.Array | pa.ChunkedArray
NO_GEOMETRY = -1  # the dimension of an empty layer
_HARMLESS = 2000  # bytes, which cannot nest deeply enough to hurt
_SINGLE = ("Point", "LineString", "Polygon")
_NAMES = (*_SINGLE, *(f"Multi{name}" for name in _SINGLE), "GeometryCollection")
_DIMENSIONS = np.array([NO_GEOMETRY, 0, 1, 2, 0, 1, 2, 2, 1, 1, 2, 1, 2, 1, 2, 2, 2, 2])  # by type
_LINEAR_TWIN = (0, 1, 2, 3, 4, 5, 6, 7, 2, 2, 3, 5, 6, 0, 0, 6, 6, 3)  # by type


def plain_binary(column: Column) -> pa.Array:
    """The column as one array of Arrow's large_binary."""
    if isinstance(column, pa.ChunkedArray):
        chunks = [plain_binary(chunk) for chunk in column.chunks]
        if len(chunks) == 1:
            return chunks[0]
        return pa.concat_arrays([pa.array([], pa.large_binary()), *chunks])
    stored = column.storage if isinstance(column, pa.ExtensionArray) else column
    return stored.cast(pa.large_binary())


def _kinds(blobs: pa.Array) -> Ints:
    """WKB's type of each row without its Z and M, and 0 for a missing or unknown one."""
    kinds = (type_codes(blobs) & 0xFFFF) % 1000
    return np.where(kinds < len(_DIMENSIONS), kinds, 0)


def have_z(codes: Ints) -> Bools:
    """Which of these type codes have Z, as ISO or EWKB writes it."""
    thousands = (codes & 0xFFFF) // 1000
    return (thousands == 1) | (thousands == 3) | (codes >> 31 == 1)  # type: ignore[no-any-return]


def vertex_counts(column: Column) -> Ints:
    """The count of each row's vertices, and 0 for one that is missing or cannot be read."""
    blobs = plain_binary(column)
    counts = plain_vertex_counts(blobs)
    doubtful = counts == FOR_GEOS
    if doubtful.any():
        counts[doubtful] = shapely.get_num_coordinates(readable_shapes(blobs.filter(doubtful)))
    return counts


class WkbType(NamedTuple):
    name: str
    has_z: bool
    has_m: bool


def wkb_types(blobs: pa.Array) -> set[WkbType]:
    """The types that occur in a `plain_binary` column."""
    types = set()
    for code in pc.unique(type_codes(blobs)).to_pylist():
        thousands, kind = divmod(code & 0xFFFF, 1000)
        has_z = bool(have_z(code))
        has_m = thousands > 1 or code >> 30 & 1 == 1
        if 0 < kind <= len(_NAMES):
            types.add(WkbType(_NAMES[kind - 1], has_z, has_m))
    return types


def usual_dimension(column: Column) -> int:
    """The dimension of most rows that have geometry."""
    dimensions = _DIMENSIONS[_kinds(plain_binary(column))]
    counts = np.bincount(dimensions[dimensions >= 0], minlength=3)
    return int(2 - counts[::-1].argmax()) if counts.any() else NO_GEOMETRY


def greatest_dimension(column: Column) -> int:
    """The greatest dimension of any row."""
    return int(_DIMENSIONS[_kinds(plain_binary(column))].max(initial=NO_GEOMETRY))


def too_deep(name: str) -> GeodesyError:
    """The error for collections that are nested beyond the limit."""
    return GeodesyError(
        f"{name} has geometry nested more than {MAX_NESTING} deep, which is the limit. Flatten it."
    )


def without_arcs(column: Column, metre: float, name: str) -> pa.Array:
    """WKB that GEOS can safely read. Rows with no arcs keep their bytes."""
    blobs = plain_binary(column)
    kinds = _kinds(blobs)
    sizes = np.diff(buffers(blobs)[1])
    suspect = (kinds >= COLLECTION) | ((kinds >= MULTIPOINT) & (sizes > _HARMLESS))
    if not suspect.any():
        return blobs
    state = Walk(blobs.filter(suspect)).state
    if (state == TOO_DEEP).any():
        raise too_deep(name)
    is_curved = suspect.copy()
    is_curved[suspect] = state == CURVED
    if not is_curved.any():
        return blobs
    return pc.replace_with_mask(blobs, is_curved, _with_chords(blobs.filter(is_curved), metre))


def readable_shapes(column: Column) -> Geometries:
    """The shapes, with open rings closed and broken rows missing, for a caller that says so or only looks."""
    blobs = plain_binary(column).to_numpy(zero_copy_only=False)
    with np.errstate(all="ignore"), creating_many():
        return shapely.from_wkb(blobs, on_invalid="fix")


def to_shapes(column: Column, name: str) -> Geometries:
    """The shapes, with a warning if any row is broken."""
    blobs = plain_binary(column).to_numpy(zero_copy_only=False)
    with np.errstate(all="ignore"), creating_many():
        try:
            return shapely.from_wkb(blobs)
        except shapely.errors.GEOSException as error:
            warn(
                f"{name} has broken geometry ({str(error).strip()}). Open rings were closed, and a "
                "row that still cannot be read has no geometry.",
                "read the file with gkext.read_parcels(), which names such rows",
            )
            return readable_shapes(column)


def from_shapes(shapes: Geometries) -> pa.Array:
    """The shapes as a column of ISO WKB."""
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())


def wkb_column(
    column: Column | np.ndarray, metre: float = 1.0, name: str = "The geometry column"
) -> Wkb:
    """The column as a `Wkb`, which straightens arcs when it makes Shapely's objects."""
    stored = column if isinstance(column, np.ndarray) else plain_binary(column)
    return Wkb(stored, partial(_decoded, metre, name))


def _decoded(metre: float, name: str, blobs: pa.Array) -> Geometries:
    return to_shapes(without_arcs(blobs, metre, name), name)


def is_bytes(kind: pa.DataType) -> bool:
    fixed = pa.types.is_fixed_size_binary(kind)
    return fixed or kind in (pa.binary(), pa.large_binary(), pa.binary_view())


@kernel
def _read_paths(data: Bytes, nodes: Nodes, points: Floats, is_middle: Bools, stops: Ints) -> None:
    """Fill in the vertices, which of them are an arc's middle, and where each node's stop."""
    used = path_start = 0
    for node in range(len(stops)):
        kind = nodes.kind[node]
        at = int(nodes.at[node])
        is_little = nodes.is_little[node] == 1
        size = int(vertex_bytes(nodes.thousands[node]))
        if nodes.within[node] != COMPOUND:  # whose members continue its one path
            path_start = used
        count = nodes.members[node] if kind <= LINE or kind == CIRCULAR else 0
        if count and used > path_start:
            same_x = points[used - 1, 0] == double(data, at, is_little)
            same_y = points[used - 1, 1] == double(data, at + 8, is_little)
            used -= int(same_x and same_y)  # two members share the vertex
        for i in range(count):
            for column in range(size // 8):
                points[used, column] = double(data, at + i * size + 8 * column, is_little)
            is_middle[used] = kind == CIRCULAR and i % 2 == 1
            used += 1
        stops[node] = used


@kernel
def _write_paths(nodes: Nodes, stops: Ints, vertices: Bytes, out: Bytes, ends: Ints) -> None:
    """Write each node's linear twin, and note where it ends."""
    at = used = 0
    for node in range(len(stops)):
        kind = _LINEAR_TWIN[nodes.kind[node]]
        if kind != RING and nodes.within[node] != CURVE_POLYGON:
            out[at] = 1
            at = put_word(out, at + 1, kind + 1000 * nodes.thousands[node])
        if kind != POINT:
            at = put_word(out, at, stops[node] - used if kind <= LINE else nodes.members[node])
        for i in range(used, stops[node]):
            for byte in range(vertex_bytes(nodes.thousands[node])):
                out[at] = vertices[i, byte]
                at += 1
        used, ends[node] = stops[node], at


def _with_chords(blobs: pa.Array, metre: float) -> pa.Array:
    """These curved rows with chords for their arcs."""
    walk = Walk(blobs)
    nodes = walk.nodes()
    points = np.zeros((nodes.vertex_counts.sum(), 4))
    is_middle = np.zeros(len(points), bool)
    stops = np.empty(len(nodes.kind), np.intp)
    _read_paths(walk.data, nodes, points, is_middle, stops)
    points = points[: stops[-1]]
    points, source = straightened(points, sweeps_through(points, np.flatnonzero(is_middle)), metre)

    kept = np.flatnonzero(nodes.within != COMPOUND)  # a compound curve becomes one line
    last_member = np.append(kept[1:], len(stops)) - 1
    stops = np.searchsorted(source, stops[last_member])
    out = np.empty(9 * len(kept) + 32 * len(points), np.uint8)
    ends = np.zeros(len(kept) + 1, np.int64)
    vertices = np.ascontiguousarray(points, "<f8").view(np.uint8)
    _write_paths(take_rows(nodes, kept), stops, vertices, out, ends[1:])
    offsets = ends[np.searchsorted(kept, np.append(0, np.cumsum(walk.node_counts)))]
    parts = [None, pa.py_buffer(offsets), pa.py_buffer(out)]
    return pa.Array.from_buffers(pa.large_binary(), len(blobs), parts)


@scalar
def _put_header(out: Bytes, at: int, code: int, count: Any) -> int:
    out[at] = 1
    return put_word(out, put_word(out, at + 1, code), count)


@kernel
def _write_polygons(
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


def _native_vertices(points: pa.Array) -> tuple[Floats, int]:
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
    points, thousands = _native_vertices(level)
    vertices = np.array(points, "<f8").reshape(-1).view(np.uint8)
    size = 8 * points.shape[1]
    if rings[-1] != len(points):  # the kernel checks no bounds
        raise ValueError("it has vertices that are null")
    header_bytes = 4 * len(rings) + 9 * (len(parts) + len(rows))
    out = np.empty(len(vertices) + header_bytes, np.uint8)
    ends = np.zeros(len(rows), np.int64)
    code = thousands + (MULTIPOLYGON if is_multi else POLYGON)
    _write_polygons(vertices, size, rings, parts, rows, code, out, ends)
    _, is_present = lists.is_valid().buffers()
    arrow_buffers = [is_present, pa.py_buffer(ends), pa.py_buffer(out)]
    return pa.Array.from_buffers(pa.large_binary(), len(lists), arrow_buffers)
