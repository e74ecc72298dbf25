"""The same geometries with other coordinates, or with more of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints, Pair
from gkext.geometry.flat import LINE, RING
from gkext.geometry.tidying import CONTAINERS
from gkext.numerics.arrays import group_members, group_starts

_PATHS = {LINE: shapely.linestrings, RING: shapely.linearrings}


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
