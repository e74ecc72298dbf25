"""Arrow columns of WKB: their dimension, their arcs, and the way to Shapely and back."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from gkext.array_types import Bools, Geometries, Ints
from gkext.errors import GeodesyError, warn
from gkext.geometry import wkb_rings as wkb
from gkext.geometry.curved_wkb import linear_wkb
from gkext.geometry.wkb_rings import (
    FOR_GEOS,
    MAX_NESTING,
    Walk,
    Wkb,
    plain_vertex_counts,
    type_codes,
)
from gkext.numerics.collector import creating_many
from gkext.text.buffers import buffers

Column: TypeAlias = pa.Array | pa.ChunkedArray
NO_GEOMETRY = -1  # the dimension of an empty layer
_HARMLESS = 2000  # bytes, which cannot nest deeply enough to hurt
_SINGLE = ("Point", "LineString", "Polygon")
_NAMES = (*_SINGLE, *(f"Multi{name}" for name in _SINGLE), "GeometryCollection")
_DIMENSIONS = np.array([NO_GEOMETRY, 0, 1, 2, 0, 1, 2, 2, 1, 1, 2, 1, 2, 1, 2, 2, 2, 2])  # by type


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
    suspect = (kinds >= wkb.COLLECTION) | ((kinds >= wkb.MULTIPOINT) & (sizes > _HARMLESS))
    if not suspect.any():
        return blobs
    state = Walk(blobs.filter(suspect)).state
    if (state == wkb.TOO_DEEP).any():
        raise too_deep(name)
    is_curved = suspect.copy()
    is_curved[suspect] = state == wkb.CURVED
    if not is_curved.any():
        return blobs
    return pc.replace_with_mask(blobs, is_curved, linear_wkb(blobs.filter(is_curved), metre))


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
