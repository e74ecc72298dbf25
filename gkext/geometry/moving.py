"""New geometries from moved coordinates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray

from gkext.array_types import Bytes, Faults, Floats, Geometries, Ints
from gkext.geometry.flat import in_chunks
from gkext.jit.kernels import kernel
from gkext.numerics.collector import creating_many
from gkext.numerics.unaligned import word

Mover = Callable[[Floats, Floats, Floats | None], tuple[Floats, Floats, Floats | None, Faults]]
_POINT, _LINE, _POLYGON = 1, 2, 3  # in WKB
_NAN_BITS = 0x7FF80000  # in the high word of an empty point's x


def map_coordinates(geometries: Geometries, move: Mover) -> tuple[Geometries, Faults]:
    """The moved geometries, and each row's fault.

    ``move`` gets Z from the rows that have it. M is kept. A row that cannot be moved is missing.
    """
    result = np.array(geometries, dtype=object)
    faults = np.zeros(len(geometries), np.uint8)

    def work(rows: slice, counts: NDArray[np.int32]) -> None:
        chunk = result[rows].copy()
        kinds = shapely.has_z(chunk) + 2 * shapely.has_m(chunk)
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            chosen = np.flatnonzero(kinds == kind)
            has_m, has_z = divmod(kind, 2)
            xyz = shapely.get_coordinates(chunk[chosen], include_z=bool(has_z))
            x, y, z, vertex_faults = move(xyz[:, 0], xyz[:, 1], xyz[:, 2] if has_z else None)
            lost = np.isnan(x) | np.isnan(y)
            dropped = chosen[:0]
            for column, values in enumerate((x, y, z)[: 2 + has_z]):
                xyz[:, column] = values
            if lost.any() or vertex_faults.any():
                owner = np.repeat(chosen, counts[chosen])
                np.maximum.at(faults[rows], owner, vertex_faults)
                xyz[lost] = 0.0  # GEOS refuses a ring with NaN ends
                dropped = owner[lost]
            set_coordinates = _set_keeping_m if has_m else shapely.set_coordinates
            chunk[chosen] = set_coordinates(chunk[chosen], xyz)
            chunk[dropped] = None
        result[rows] = chunk

    with creating_many():
        in_chunks(geometries, work)
    return result, faults


@kernel
def _vertex_places(data: Bytes, places: Ints, has_z: NDArray[np.bool_]) -> None:
    """Fill in where each vertex begins in GEOS's own little-endian ISO WKB, whose parts follow one
    another.
    """
    at = found = 0
    while at < len(data):
        thousands, kind = divmod(word(data, at + 1, True), 1000)
        size = 8 * (2 + (thousands + 1) // 2)
        at += 5
        runs = word(data, at, True) if kind == _POLYGON else int(kind <= _LINE)
        if kind >= _POLYGON:
            at += 4  # the count of rings or parts
        for _ in range(runs):
            count = 1
            if kind != _POINT:
                count = word(data, at, True)
                at += 4
            is_empty = kind == _POINT and word(data, at + 4, True) & _NAN_BITS == _NAN_BITS
            for _ in range(count):
                if not is_empty:
                    places[found] = at
                    has_z[found] = thousands % 2 == 1
                    found = found + 1
                at += size


def _set_keeping_m(shapes: Geometries, xyz: Floats) -> Geometries:
    """Shapely's own would drop M, and Z with it, so the numbers are changed in the WKB."""
    blobs = shapely.to_wkb(shapes, flavor="iso", byte_order=1)
    data = np.frombuffer(b"".join(blobs), np.uint8).copy()
    places = np.zeros(len(xyz), np.intp)
    has_z = np.zeros(len(xyz), bool)
    _vertex_places(data, places, has_z)
    for column in range(xyz.shape[1]):
        chosen = (places > 0) & (has_z | (column < 2))
        number_bytes = xyz[chosen, column, None].astype("<f8").view(np.uint8)
        first_byte = places[chosen, None] + 8 * column
        data[first_byte + np.arange(8)] = number_bytes
    ends = np.cumsum(list(map(len, blobs)))
    return shapely.from_wkb([part.tobytes() for part in np.split(data, ends[:-1])])
