"""Cutting edges into pieces that meet only at their ends.

Edges are first cut at the vertices that lie on them, so that those which run together become the
same segment. Only then are the segments cut where they cross, which is by now never at a graze.
Unlike GEOS's noder, this says which edges each piece came from.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.jit.intrinsics import by_item
from gkext.jit.kernels import kernel, scalar, subroutine
from gkext.numerics.arrays import as_complex, roots
from gkext.numerics.box_tree import BoxTree, box_tree, search, search_space
from gkext.numerics.elementary import hypot

TOUCHING = 2e-8  # metres: some twenty roundings of a coordinate in a national grid


class Noded(NamedTuple):
    xy: Floats  # of the nodes
    vertex: Ints  # the vertex that each of the first nodes is; the others are crossings
    # The edges, cut at vertices, in the order of their segments:
    edge: Ints
    segment: Ints
    forward: Bools  # whether it runs as its segment does
    # The segments, cut at crossings:
    piece_segment: Ints
    start: Ints
    end: Ints
    middle: Floats


@scalar
def side(xy: Floats, a: int, b: int, x: float, y: float) -> float:
    """Positive if the point is on the left of the line from a to b."""
    ax, ay = xy[a, 0], xy[a, 1]
    bx, by = xy[b, 0], xy[b, 1]
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)  # type: ignore[no-any-return]


@subroutine
def _near_edge(tree: BoxTree, xy: Floats, a: int, b: int, found: Ints) -> int:
    x0 = min(xy[a, 0], xy[b, 0])
    x1 = max(xy[a, 0], xy[b, 0])
    y0 = min(xy[a, 1], xy[b, 1])
    y1 = max(xy[a, 1], xy[b, 1])
    return search(tree, x0, y0, x1, y1, found)


@subroutine
def _insert(cuts: list[tuple[int, int, float]], first: int, cut: tuple[int, int, float]) -> None:
    """Keep one edge's cuts, which begin at ``first``, in order along it."""
    at = len(cuts)
    cuts.append(cut)
    while at > first and cuts[at - 1][2] > cut[2]:
        cuts[at] = cuts[at - 1]
        at -= 1
    cuts[at] = cut


@subroutine
def _columns(cuts: list[tuple[int, int, float]]) -> tuple[Ints, Ints, Floats]:
    edge = np.empty(len(cuts), np.intp)
    other = np.empty(len(cuts), np.intp)
    along = np.empty(len(cuts))
    for i, cut in enumerate(cuts):
        edge[i], other[i], along[i] = cut
    return edge, other, along


@kernel
def _touches(
    tree: BoxTree, xy: Floats, reach: Floats, start: Ints, end: Ints, same: Ints
) -> tuple[Ints, Ints, Floats]:
    """Each edge's nodes in order. A node that touches an end is marked as the ``same``."""
    found = search_space(tree)
    cuts = [(0, 0, 0.0)][:0]
    xy = by_item(xy)
    start = by_item(start)
    end = by_item(end)
    for edge in range(len(start)):
        a = start[edge]
        b = end[edge]
        first = len(cuts)
        dx = xy[b, 0] - xy[a, 0]
        dy = xy[b, 1] - xy[a, 1]
        length = hypot(dx, dy)
        cuts.append((edge, a, 0.0))
        for node in found[: _near_edge(tree, xy, a, b, found)]:
            x, y = xy[node, 0], xy[node, 1]
            if node in (a, b) or not abs(side(xy, a, b, x, y)) <= reach[node] * length:
                continue
            east, north = x - xy[a, 0], y - xy[a, 1]
            along = (east * dx + north * dy) / length
            if TOUCHING < along < length - TOUCHING:
                _insert(cuts, first, (edge, node, along))
            else:
                near = a if along <= TOUCHING else b
                same[max(near, node)] = min(near, node, same[max(near, node)])
        cuts.append((edge, b, length))
    return _columns(cuts)


@kernel
def _crossings(tree: BoxTree, xy: Floats, start: Ints, end: Ints) -> tuple[Ints, Ints, Floats]:
    """For each segment the others that cross it, in order, between −1 for its start and −2 for its end."""
    found = search_space(tree)
    cuts = [(0, 0, 0.0)][:0]
    xy = by_item(xy)
    start = by_item(start)
    end = by_item(end)
    for segment in range(len(start)):
        a = start[segment]
        b = end[segment]
        first = len(cuts)
        cuts.append((segment, -1, 0.0))
        for other in found[: _near_edge(tree, xy, a, b, found)]:
            c, d = start[other], end[other]
            before = side(xy, c, d, xy[a, 0], xy[a, 1])
            after = side(xy, c, d, xy[b, 0], xy[b, 1])
            if (
                before * after < 0
                and side(xy, a, b, xy[c, 0], xy[c, 1]) * side(xy, a, b, xy[d, 0], xy[d, 1]) < 0
            ):
                _insert(cuts, first, (segment, other, before / (before - after)))
        cuts.append((segment, -2, 1.0))
    return _columns(cuts)


def distinct_points(xy: Floats) -> tuple[Ints, Ints]:
    """A number for each point that equal ones share, and the first point with each number."""
    number, distinct = pd.factorize(as_complex(xy + 0.0))  # −0.0 becomes 0.0
    return number, _firsts(number, len(distinct))


def _firsts(number: Ints, count: int) -> Ints:
    first = np.empty(count, np.intp)
    first[number[::-1]] = np.arange(len(number))[::-1]
    return first


class Chains(NamedTuple):
    """Each edge's nodes in order, from its start to its end."""

    edge: Ints
    node: Ints
    same: Ints  # for each node, an earlier one that it touches at an edge's end, or itself


def nodes_along(xy: Floats, start: Ints, end: Ints, reach: Floats) -> Chains:
    """The edges, led through every node that they pass within that node's ``reach``. All is in metres."""
    tree = box_tree(xy - reach[:, None], xy + reach[:, None])
    same = np.arange(len(xy))
    edge, node, _ = _touches(tree, xy, reach, start, end, same)
    return Chains(edge, node, same)


def node_edges(points: Floats, start: Ints, end: Ints) -> Noded:
    """The edges, cut wherever they touch or cross.

    ``points`` are in metres from an origin among them, and the edges are positions in them.
    """
    node, vertex = distinct_points(points)
    xy = points[vertex]
    edge, chain, same = nodes_along(xy, node[start], node[end], np.full(len(xy), TOUCHING))
    chain = roots(same)[chain]
    is_same_edge = edge[1:] == edge[:-1]
    link = np.flatnonzero(is_same_edge & (chain[1:] != chain[:-1]))
    low = np.minimum(chain[link], chain[link + 1])
    high = np.maximum(chain[link], chain[link + 1])
    segment, keys = pd.factorize(low * len(xy) + high)
    order = np.argsort(segment, kind="stable")
    is_forward = chain[link] == low
    xy, pieces = _cut_at_crossings(xy, *np.divmod(keys, len(xy) or 1))
    return Noded(xy, vertex, edge[link[order]], segment[order], is_forward[order], *pieces)


class _Pieces(NamedTuple):
    segment: Ints
    start: Ints
    end: Ints
    middle: Floats


def _cut_at_crossings(xy: Floats, start: Ints, end: Ints) -> tuple[Floats, _Pieces]:
    """The nodes with the crossings added, and the segments' pieces between them."""
    a, b = xy[start], xy[end]
    segment, other, along = _crossings(box_tree(np.minimum(a, b), np.maximum(a, b)), xy, start, end)
    place = a[segment] + (b - a)[segment] * along[:, None]
    chain = np.where(other == -1, start[segment], end[segment])
    crossing = np.flatnonzero(other >= 0)
    pair = segment[crossing], other[crossing]
    number, keys = pd.factorize(np.minimum(*pair) * len(start) + np.maximum(*pair))
    chain[crossing] = len(xy) + number
    xy = np.concatenate([xy, place[crossing[_firsts(number, len(keys))]]])

    link = np.flatnonzero(segment[1:] == segment[:-1])
    segment_length = np.hypot(*(b - a).T)
    share = along[link + 1] - along[link]
    tiny = link[segment_length[segment[link]] * share < TOUCHING]  # where three cross at one point
    same = np.arange(len(xy))
    for _ in range(3 if len(tiny) else 0):
        ends = same[chain[tiny]], same[chain[tiny + 1]]
        np.minimum.at(same, np.maximum(*ends), np.minimum(*ends))
        same = roots(same)
    chain = same[chain]
    link = link[chain[link] != chain[link + 1]]
    middle = (place[link] + place[link + 1]) / 2
    return xy, _Pieces(segment[link], chain[link], chain[link + 1], middle)
