"""New geometries from moved coordinates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from gkext.array_types import Faults, Floats, Geometries
from gkext.geometry.flat import in_chunks
from gkext.geometry.wkb_rings import POINT as WKB_POINT
from gkext.geometry.wkb_rings import Walk, vertex_bytes
from gkext.numerics.arrays import group_members
from gkext.numerics.collector import creating_many

Mover = Callable[[Floats, Floats, Floats | None], tuple[Floats, Floats, Floats | None, Faults]]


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


def _set_keeping_m(shapes: Geometries, xyz: Floats) -> Geometries:
    """Shapely's own would drop M, and Z with it, so the numbers are changed in the WKB."""
    blobs = pa.array(shapely.to_wkb(shapes, flavor="iso", byte_order=1), pa.large_binary())
    walk = Walk(blobs, deepest=blobs.nbytes // 9)  # each level takes as many bytes
    nodes = walk.nodes()
    node, place = group_members(nodes.vertex_counts)
    first_byte = nodes.at[node] + place * vertex_bytes(nodes.thousands)[node]
    data = walk.data[: walk.offsets[-1]].copy()
    numbers = np.ndarray(len(data) - 7, "<f8", data, strides=(1,))  # one from every byte
    is_empty_point = (nodes.kind[node] == WKB_POINT) & np.isnan(numbers[first_byte])
    first_byte = first_byte[~is_empty_point]
    numbers[first_byte] = xyz[:, 0]
    numbers[first_byte + 8] = xyz[:, 1]
    has_z = nodes.thousands[node[~is_empty_point]] % 2 == 1
    numbers[first_byte[has_z] + 16] = xyz[has_z, -1]
    return shapely.from_wkb([part.tobytes() for part in np.split(data, walk.offsets[1:-1])])
