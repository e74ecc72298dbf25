"""Which polygons hold a point, and the rings that pieces of edges make."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.jit.intrinsics import by_item
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.arrays import run_starts
from gkext.numerics.box_tree import BoxTree, box_tree, search, search_space
from gkext.numerics.elementary import atan2
from gkext.topology.noding import Noded, side

_BLOCK = 32  # edges that share a range of y, so that most of a long outline is passed over


@scalar
def _winding(xy: Floats, a: int, b: int, x: float, y: float) -> int:
    """What an edge with its polygon on the left adds to the count of polygons round a point."""
    if (xy[a, 1] <= y) == (xy[b, 1] <= y):
        return 0
    rising = xy[a, 1] <= y
    if (side(xy, a, b, x, y) > 0) != rising:
        return 0
    return 1 if rising else -1


@kernel
def _windings(tree: BoxTree, xy: Floats, points: Floats) -> Ints:
    found = search_space(tree)
    counts = np.zeros(len(points), np.intp)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        for edge in found[: search(tree, x, y, np.inf, y, found)]:
            counts[i] += _winding(xy, 2 * edge, 2 * edge + 1, x, y)
    return counts


def cover_counts(ends: Floats, points: Floats) -> Ints:
    """How many polygons hold each point, from their directed edges, of shape (n, 2, 2)."""
    tree = box_tree(ends.min(axis=1), ends.max(axis=1))
    return _windings(tree, np.ascontiguousarray(ends).reshape(-1, 2), np.ascontiguousarray(points))


@kernel
def _holders(
    tree: BoxTree, xy: Floats, edges: Ints, firsts: Ints, spans: Floats, noded: Noded, runs: Ints
) -> tuple[Ints, Ints]:
    found = search_space(tree)
    xy = by_item(xy)
    edges = by_item(edges)
    spans = by_item(spans)
    firsts = by_item(firsts)
    runs = by_item(runs)
    pieces = [0][:0]
    rows = [0][:0]
    for piece in range(len(noded.middle)):
        x = float(noded.middle[piece, 0])
        y = float(noded.middle[piece, 1])
        segment = noded.piece_segment[piece]
        for row in found[: search(tree, x, y, x, y, found)]:
            at = firsts[row]
            stop = firsts[row + 1]
            winding = 0
            for run in range(runs[segment], runs[segment + 1]):
                stop = at if at <= noded.edge[run] < stop else stop  # it is the row's own
            while at < stop:
                block = at // _BLOCK
                block_stop = min(stop, (block + 1) * _BLOCK)
                for edge in range(
                    at, block_stop if spans[block, 0] <= y <= spans[block, 1] else at
                ):
                    winding += _winding(xy, edges[edge, 0], edges[edge, 1], x, y)
                at = block_stop
            if winding:
                pieces.append(piece)
                rows.append(row)
    return np.array(pieces, np.intp), np.array(rows, np.intp)


def holders(noded: Noded, xy: Floats, start: Ints, end: Ints, row: Ints) -> tuple[Ints, Ints]:
    """Each piece with each row that it lies inside. The edges are in the order of their rows."""
    firsts = run_starts(row)
    low = np.minimum(xy[start], xy[end])
    high = np.maximum(xy[start], xy[end])
    tree = box_tree(np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts))
    blocks = np.arange(0, len(row), _BLOCK)
    lowest = np.minimum.reduceat(low[:, 1], blocks)
    highest = np.maximum.reduceat(high[:, 1], blocks)
    spans = np.column_stack([lowest, highest])
    runs = np.append(run_starts(noded.segment), len(noded.segment))
    edges = np.column_stack([start, end])
    piece, holder = _holders(tree, xy, edges, np.append(firsts, len(row)), spans, noded, runs)
    return piece, row[firsts[holder]]


class Rings(NamedTuple):
    links: Ints  # ring after ring, in order
    ring: Ints  # of each of those
    closed: Bools
    pinched: Bools  # whether it passes a node with another way out
    area: Floats  # positive anticlockwise


@kernel
def _follow(
    xy: Floats, start: Ints, end: Ints, keys: Ints, exits: Ints
) -> tuple[Ints, Ints, Bools, Bools, Floats]:
    count = len(start)
    links = np.empty(count, np.intp)
    ring = np.empty(count, np.intp)
    seen = np.zeros(count, np.bool_)
    closed = np.zeros(count, np.bool_)
    pinched = np.zeros(count, np.bool_)
    area = np.zeros(count)
    done = rings = 0
    for first in range(count):
        if seen[first]:
            continue
        link = first
        while link >= 0 and not seen[link]:
            a, b = start[link], end[link]
            seen[link] = True
            links[done] = link
            ring[done] = rings
            done = done + 1
            area[rings] += side(xy, start[first], a, xy[b, 0], xy[b, 1]) / 2
            wanted = keys[link] - a + b  # the key of the links that leave this one's end
            way = exits[link]
            link = -1
            sharpest = -np.inf
            dx = xy[b, 0] - xy[a, 0]
            dy = xy[b, 1] - xy[a, 1]
            while way < count and keys[way] == wanted:
                x, y = xy[end[way], 0], xy[end[way], 1]
                ahead = dx * (x - xy[b, 0]) + dy * (y - xy[b, 1])
                is_last = way + 1 == count or keys[way + 1] != wanted
                is_alone = link < 0 and is_last
                turn = 0.0 if is_alone else atan2(side(xy, a, b, x, y), ahead)
                pinched[rings] |= not is_alone
                if turn > sharpest:
                    link, sharpest = way, turn
                way += 1
        closed[rings] = link == first
        rings = rings + 1
    return links, ring, closed[:rings], pinched[:rings], area[:rings]


def trace(xy: Floats, group: Ints, start: Ints, end: Ints) -> Rings:
    """The rings that each group's links make, end to start. At a fork they take the sharpest left turn."""
    keys = group * len(xy) + start
    order = np.argsort(keys)
    keys, start, end = keys[order], start[order], end[order]
    links, *rest = _follow(xy, start, end, keys, np.searchsorted(keys, keys - start + end))
    return Rings(order[links], *rest)  # type: ignore[arg-type]


def enclosed_by(lines: Geometries) -> tuple[Geometries, Geometries]:
    """The faces that loose lines enclose, and the lines cut where they meet.

    `trace` needs edges that know which side is inside. These do not, so GEOS builds their faces.
    """
    network = shapely.get_parts(shapely.union_all([shapely.multilinestrings(lines)]))
    return shapely.get_parts(shapely.polygonize(network)), network
