"""Narrow gaps that open to the outside of a layer. Short bridges across them make them faces."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.geometry.directed_edges import directed_edges
from gkext.topology.tracing import cover_counts

_HAIRLINE = 1e-6  # of the reach


def _bridges(ends: Floats, edges: Geometries, rows: Ints, reach: float) -> tuple[Geometries, Ints]:
    """The lines, and the edges that they touch."""
    tips = shapely.points(ends[:, 0])
    tip, edge = shapely.STRtree(edges).query(tips, "dwithin", reach)
    joined = (ends[tip][:, :, None] == ends[edge][:, None]).all(axis=3).any(axis=(1, 2))
    apart = (rows[tip] != rows[edge]) & ~joined
    tip, edge = tip[apart], edge[apart]
    lines = shapely.get_coordinates(shapely.shortest_line(tips[tip], edges[edge])).reshape(-1, 2, 2)
    real = np.hypot(*(lines[:, 1] - lines[:, 0]).T) > reach / 1000
    lines[:, 1] += (lines[:, 1] - lines[:, 0]) * 1e-4  # so that rounding cannot leave it short
    return shapely.linestrings(lines[real]), np.concatenate([tip[real], edge[real]])


def find_slits(ends: Floats, rows: Ints, ring: Ints, reach: float) -> Geometries:
    """The slits, from the rings of the layer's outline as edges that have the outside on their left."""
    edges = shapely.linestrings(ends)
    bridges, touched = _bridges(ends, edges, rows, reach)
    if not len(bridges):
        return bridges
    lines = np.concatenate([edges[np.isin(ring, ring[touched])], bridges])
    network = shapely.union_all([shapely.multilinestrings(lines)])
    faces = shapely.get_parts(shapely.polygonize([network]))
    outside = cover_counts(ends, shapely.bounds(shapely.point_on_surface(faces))[:, :2]) == 0
    # Two bridges may all but coincide, and no point inside so thin a face can be trusted.
    is_hairline = shapely.area(faces) < _HAIRLINE * reach * shapely.length(faces)
    return shapely.get_parts(shapely.union_all(faces[outside | is_hairline]))


def sides_of(slits: Geometries, ends: Floats, slack: float) -> tuple[Ints, Ints, Floats]:
    """Each side's slit, the edge of the outline that it lies on, and its ends."""
    own = directed_edges(slits)
    sides = np.stack([own.xy[own.start], own.xy[own.end]], axis=1)
    tree = shapely.STRtree(shapely.linestrings(ends if len(slits) else ends[:0]))
    side, edge = tree.query(shapely.points(sides.mean(axis=1)), "dwithin", slack)
    return own.row[side], edge, sides[side]
