"""Overlaps and gaps between valid polygons.

Where parcels fit, each edge occurs twice, in opposite directions. Cancelling those pairs leaves
the outline and the faults. The faces between the edges that are left are each covered a constant
number of times: never for a gap, and more than once for an overlap. So GEOS overlays only the
parcels that have something wrong.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from gkext.cadastre.shapes import Ruler, polygonal
from gkext.errors import Floats, Ints
from gkext.measure.flat import Geometries, flatten, in_chunks
from gkext.measure.small_rings import plane_moments

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


class Overlaps(NamedTuple):
    first: Ints
    second: Ints
    shapes: Geometries


class Gaps(NamedTuple):
    shapes: Geometries
    gap: Ints  # with `neighbour`: who borders each gap, the longest border first
    neighbour: Ints


def _mix(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    bits = (bits ^ (bits >> np.uint64(32))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(29))) * _MIXERS[1]
    return bits ^ (bits >> np.uint64(32))


def _directed_edges(
    polygons: Geometries, counts: NDArray[np.int32] | None = None
) -> tuple[Floats, Ints, Ints, NDArray[np.uint64]]:
    """Coordinates, each edge's first vertex and row, and a hash whose last bit is the interior's side."""
    paths = flatten(polygons, counts).paths
    paths = paths.where(paths.ring >= 0)
    on_left = (plane_moments(paths)[0] > 0) == (paths.ring == 0)
    path, first = paths.edges()
    bits = (paths.xy + 0.0).view(np.uint64)  # −0.0 becomes 0.0
    vertex = _mix(_mix(bits[:, 0]) + bits[:, 1] * _MIXERS[2])
    a, b = vertex[first], vertex[first + 1]
    key = (_mix(np.minimum(a, b)) + np.maximum(a, b)) << np.uint64(1) | ((a < b) == on_left[path])
    return paths.xy, first[a != b], paths.row[path[a != b]], key[a != b]


def _open_edges(polygons: Geometries) -> tuple[Floats, Ints]:
    """The edges without a partner, of shape (n, 2, 2), and their rows."""
    keys = [np.empty(0, np.uint64)]
    in_chunks(
        polygons, lambda rows, counts: keys.append(_directed_edges(polygons[rows], counts)[3])
    )
    ordered = np.concatenate(keys)
    keys.clear()
    ordered.sort()
    edge = ordered >> np.uint64(1)
    starts = np.flatnonzero(np.append(True, edge[1:] != edge[:-1]))[: len(edge)]
    balance = (
        np.add.reduceat((ordered & np.uint64(1)).astype(np.int8) * 2 - 1, starts, dtype=np.int32)
        if len(edge)
        else starts
    )
    unmatched = pd.Index(edge[starts[balance != 0]])
    unmatched.get_indexer(unmatched[:1])  # builds the hash table before threads share it
    found: dict[int, tuple[Floats, Ints]] = {}

    def collect(rows: slice, counts: NDArray[np.int32]) -> None:
        xy, first, row, key = _directed_edges(polygons[rows], counts)
        left = unmatched.get_indexer(key >> np.uint64(1)) >= 0
        found[rows.start] = (
            np.stack([xy[first[left]], xy[first[left] + 1]], axis=1),
            row[left] + rows.start,
        )

    in_chunks(polygons, collect)
    parts = [found[start] for start in sorted(found)] or [
        (np.empty((0, 2, 2)), np.empty(0, np.intp))
    ]
    return np.concatenate([ends for ends, _ in parts]), np.concatenate([rows for _, rows in parts])


def _bridges(ends: Floats, edges: Geometries, rows: Ints, reach: float) -> Geometries:
    """Short lines across slits that open to the outside, so that these become faces too."""
    tips = shapely.points(ends[:, 0])
    tip, edge = shapely.STRtree(edges).query(tips, "dwithin", reach)
    joined = (ends[tip][:, :, None] == ends[edge][:, None]).all(axis=3).any(axis=(1, 2))
    apart = (rows[tip] != rows[edge]) & ~joined
    lines = shapely.get_coordinates(
        shapely.shortest_line(tips[tip[apart]], edges[edge[apart]])
    ).reshape(-1, 2, 2)
    lines = lines[np.hypot(*(lines[:, 1] - lines[:, 0]).T) > reach / 1000]
    lines[:, 1] += (lines[:, 1] - lines[:, 0]) * 1e-4  # so that rounding cannot leave it short
    return shapely.linestrings(lines)


def find_overlaps_and_gaps(
    polygons: Geometries, ruler: Ruler, tolerance: float, slit_width: float
) -> tuple[Overlaps, Gaps]:
    """Missing rows are passed over, and so is anything narrower on average than ``tolerance`` metres."""

    def wide(shapes: Geometries) -> np.ndarray:
        return ruler.mean_width(shapes) > tolerance

    ends, rows = _open_edges(polygons)
    edges = shapely.linestrings(ends)
    bridges = _bridges(ends, edges, rows, slit_width / ruler.unit) if slit_width else edges[:0]
    network = shapely.union_all([shapely.multilinestrings(np.concatenate([edges, bridges]))])
    faces = shapely.get_parts(shapely.polygonize([network]))
    faces = faces[ruler.mean_width(faces) > tolerance / 10]
    tree = shapely.STRtree(polygons)
    layers = np.bincount(tree.query(_probes(faces), "intersects")[0], minlength=len(faces))

    suspects = np.unique(tree.query(faces[layers > 1], "intersects")[1])
    first, second = suspects[shapely.STRtree(polygons[suspects]).query(polygons[suspects])]
    first, second = first[first < second], second[first < second]
    inner = shapely.relate_pattern(polygons[first], polygons[second], "2********")
    first, second = first[inner], second[inner]
    shared = polygonal(shapely.intersection(polygons[first], polygons[second]), wide)
    real = ~shapely.is_missing(shared)

    holes = shapely.get_parts(shapely.union_all(faces[layers == 0]))
    holes = holes[wide(holes)]
    return Overlaps(first[real], second[real], shared[real]), Gaps(
        holes, *_neighbours(holes, edges, rows, 1e-5 / ruler.unit)
    )


def _probes(faces: Geometries) -> Geometries:
    """A point inside each face, found on a slant so that it misses the shared edges of a regular grid."""
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]]) @ np.array([[1, 0.0137], [0, 1]])
    inside = shapely.point_on_surface(shapely.transform(faces, lambda xy: xy @ turn))
    return shapely.transform(inside, lambda xy: xy @ np.linalg.inv(turn))


def _neighbours(
    holes: Geometries, edges: Geometries, rows: Ints, slack: float
) -> tuple[Ints, Ints]:
    paths = flatten(holes).paths
    path, first = paths.edges()
    a, b = paths.xy[first], paths.xy[first + 1]
    side, edge = shapely.STRtree(edges).query(shapely.points((a + b) / 2), "dwithin", slack)
    borders = pd.DataFrame(
        {"gap": paths.row[path[side]], "row": rows[edge], "length": np.hypot(*(b - a)[side].T)}
    )
    totals = (
        borders.groupby(["gap", "row"], as_index=False)
        .sum()
        .sort_values(["gap", "length"], ascending=[True, False])
    )
    return totals["gap"].to_numpy(np.intp), totals["row"].to_numpy(np.intp)
