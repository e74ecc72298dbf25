"""New geometries from old ones: with other coordinates, with more of them, cut into edges, or united."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from gkext.array_types import Bools, Faults, Floats, Geometries, Ints, Pair
from gkext.geometry.flat import LINE, RING, flatten, in_chunks
from gkext.geometry.tidying import CONTAINERS
from gkext.geometry.wkb import POINT as WKB_POINT
from gkext.geometry.wkb import Walk, vertex_bytes
from gkext.numerics.arrays import group_members, group_starts
from gkext.numerics.memory import creating_many

_PATHS = {LINE: shapely.linestrings, RING: shapely.linearrings}
Mover = Callable[[Floats, Floats, Floats | None], tuple[Floats, Floats, Floats | None, Faults]]


def moved(shapes: Geometries, move: Callable[[Floats, Floats, Ints], Pair]) -> Geometries:
    """Flat copies at ``move(x, y, row)``. A row is missing if a vertex has no place."""
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    xy = np.column_stack(move(xy[:, 0].copy(), xy[:, 1].copy(), row))
    is_lost = ~np.isfinite(xy[:, 0] + xy[:, 1])
    lost = row[is_lost]
    xy[np.isin(row, lost) if len(lost) else is_lost] = 0
    result = shapely.set_coordinates(np.array(shapes), xy)
    result[lost] = None
    return result  # type: ignore[no-any-return]


def with_vertices(shapes: Geometries, xyz: Floats, after: Ints, added: Floats) -> Geometries:
    """Copies with the points ``added`` after the vertices at those ordered places in ``xyz``."""
    points = np.insert(xyz, after + 1, added, axis=0)
    points[np.isnan(points[:, 0]), :2] = 0
    old_place = np.arange(len(xyz))
    place = old_place + np.searchsorted(after, old_place)
    counts = shapely.get_num_coordinates(shapes).astype(np.intp)
    return _rebuilt(shapes, group_starts(counts), points, place)


def _rebuilt(shapes: Geometries, first: Ints, points: Floats, place: Ints) -> Geometries:
    """Each shape's vertices began at ``first``, and ``place`` says where each now is in ``points``."""
    result = np.array(shapes)
    counts = shapely.get_num_coordinates(shapes)
    sizes = np.zeros(len(shapes), np.intp)
    filled = counts > 0
    last = first + counts - 1
    sizes[filled] = place[last[filled]] + 1 - place[first[filled]]
    kinds = np.where(sizes > counts, shapely.get_type_id(shapes), -1)
    has_z = shapely.has_z(shapes)
    for kind, build in _PATHS.items():
        for width in (2, 3):
            if len(rows := np.flatnonzero((kinds == kind) & (has_z == (width == 3)))):
                owner, step = group_members(sizes[rows])
                own = points[place[first[rows]][owner] + step, :width]
                result[rows] = build(own, indices=owner)
    for kind, (take_apart, build) in CONTAINERS.items():
        if len(rows := np.flatnonzero(kinds == kind)):
            parts, owner = take_apart(result[rows], return_index=True)
            part_counts = shapely.get_num_coordinates(parts).astype(np.intp)
            shift = first[rows] - group_starts(counts[rows])
            starts = group_starts(part_counts) + shift[owner]
            result[rows] = build(_rebuilt(parts, starts, points, place), indices=owner)
    return result


def lines_from_edges(xy: Floats, first: Ints, begins: Bools) -> Geometries:
    """A line for each run of edges, given by their first vertices, from one that ``begins`` to the next."""
    edge_counts = np.bincount(np.cumsum(begins) - 1)
    line, place = group_members(edge_counts + 1)
    return shapely.linestrings(xy[first[begins][line] + place], indices=line)


def unions(shapes: Geometries, group: Ints) -> Geometries:
    """The union of each group of shapes. The groups are numbered in order from 0."""
    return shapely.union_all(shapely.geometrycollections(shapes, indices=group)[:, None], axis=1)


def gathered(parts: Geometries, row: Ints, count: int) -> Geometries:
    """The union of each row's parts, which are in the order of their rows. Missing where it has none."""
    result = np.full(count, None)
    is_alone = np.bincount(row, minlength=count)[row] == 1
    result[row[is_alone]] = parts[is_alone]
    if not is_alone.all():
        rows, group = np.unique(row[~is_alone], return_inverse=True)
        result[rows] = unions(parts[~is_alone], group)
    return result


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


class Segments(NamedTuple):
    lines: Geometries  # of two points, with Z kept
    places: list[Ints]  # the row, the part, the ring and the edge number of each
    faults: Faults  # of the rows


def segments(geometries: Geometries) -> Segments:
    """Every edge of the lines and rings, in order."""
    flat = flatten(geometries)
    paths = flat.paths.where(np.argsort(flat.paths.start))
    path, first = paths.edges()
    row = paths.row[path]
    pairs = np.column_stack([first, first + 1])
    shapes = shapely.linestrings(paths.xy[pairs])
    if (raised := shapely.has_z(geometries)[row]).any():
        xyz = shapely.get_coordinates(geometries, include_z=True)
        shapes[raised] = shapely.linestrings(xyz[pairs[raised]])
    ring = np.maximum(paths.ring[path], 0)
    edge = first - paths.start[path]
    return Segments(shapes, [row, paths.part[path], ring, edge], flat.faults)
