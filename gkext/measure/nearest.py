"""Each shape's nearest neighbours in another layer, by true distance.

A tree of boxes round the other layer's chords in space gives each row the k rows with the nearest
vertices, and then every row with a chord that could be nearer. Only those candidates are measured.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Floats, Ints
from gkext.errors import GeodesyError
from gkext.jit.kernels import compiled_kernel, scalar, subroutine
from gkext.measure.courses import EARTH
from gkext.measure.distance import are_points, between, geodesic_lengths
from gkext.measure.inside import laid_flat
from gkext.measure.pieces import FINE, Outlines
from gkext.numerics.arrays import run_starts
from gkext.numerics.threads import map_all, run_all, slices

_LEAF = 8  # chords
_QUERIES = 1 << 14  # at a time on a thread
_PAIRS = 1 << 20  # measured at a time
_PAIR_BYTES = 80  # that a candidate takes, until the matches are chosen
_TIE = 1e-8  # metres
_SEVERAL = -1  # in place of a node's row


class Wanted(NamedTuple):
    """Which rows match. Two that have the same number for their shape never do."""

    k: int | None  # None for all
    farthest: float
    our_shape: Ints
    their_shape: Ints


class Room(NamedTuple):
    """The memory for a join, in bytes."""

    free: int
    per_match: int

    def require(self, count: int, size: int) -> None:
        """Raise unless so many pairs of this size fit."""
        if count * size > self.free:
            raise GeodesyError(
                f"The join has {count:,} pairs of rows or more, which would not fit in the "
                f"{self.free / 1e9:.1f} GB of free memory.",
                "give a smaller k= or max_distance=",
                "join a part of the rows at a time",
            )


class Matches(NamedTuple):
    row: Ints
    other_row: Ints
    distance: Floats


class _Tree(NamedTuple):
    """Node 1 is the root, and the children of node n are 2n and 2n + 1. The last half are leaves."""

    nodes: Floats  # of shape (n, 6): the low corner and the high one
    node_row: Ints  # to which all of a node's chords belong, or `_SEVERAL`
    boxes: Floats  # of the chords, in the leaves' order
    starts: Floats  # their first vertices
    row: Ints
    shape: Ints  # of each row, as in `Wanted`


def _boxes_of(chords: Floats) -> Floats:
    start = chords[:, :3]
    end = chords[:, 3:6]
    stray = chords[:, 6:]
    return np.hstack([np.minimum(start, end) - stray, np.maximum(start, end) + stray])


def _tree_of(outlines: Outlines, shape: Ints) -> _Tree:
    """The tree of the outlines' chords. Each node's are halved across the axis along which they spread
    most.
    """
    chords = outlines.pieces.chords
    leaves = 1 << int(np.ceil(np.log2(max(len(chords) / _LEAF, 1))))
    order = np.minimum(np.arange(leaves * _LEAF), len(chords) - 1)  # filled up with the last
    for level in range(leaves.bit_length() - 1):
        groups = order.reshape(1 << level, -1)
        points = chords[groups, :3]
        axis = np.ptp(points[:, :: max(groups.shape[1] // 16, 1)], axis=1).argmax(axis=1)
        along = points[np.arange(len(groups)), :, axis]
        order = np.take_along_axis(groups, along.argpartition(groups.shape[1] // 2), axis=1).ravel()
    boxes = _boxes_of(chords[order])
    nodes = np.zeros((2 * leaves, 6))
    row = outlines.row[order]
    node_row = np.full(2 * leaves, _SEVERAL)
    below = boxes
    rows_below = row
    for count in (leaves >> level for level in range(leaves.bit_length())):
        children = below.reshape(count, -1, 6)
        below = np.hstack([children[..., :3].min(1), children[..., 3:].max(1)])
        nodes[count : 2 * count] = below
        rows = rows_below.reshape(count, -1)
        rows_below = np.where((rows == rows[:, :1]).all(axis=1), rows[:, 0], _SEVERAL)
        node_row[count : 2 * count] = rows_below
    return _Tree(nodes, node_row, boxes, chords[order, :3], row, shape)


@scalar
def _gap(boxes: Floats, at: int, others: Floats, other: int) -> float:
    """The squared distance between two boxes."""
    total = 0.0
    for axis in range(3):
        beyond = boxes[at, axis] - others[other, axis + 3]
        short = others[other, axis] - boxes[at, axis + 3]
        apart = max(beyond, short, 0.0)
        total += apart * apart
    return total


@subroutine
def _rank(squares: Floats, rows: Ints, square: float, row: int) -> None:
    """Put a row among the nearest so far, which are in order, unless it is there already and nearer."""
    place = 0
    while place < len(rows) - 1 and rows[place] != row:
        place += 1
    if square >= squares[place]:
        return
    while place and squares[place - 1] > square:
        squares[place] = squares[place - 1]
        rows[place] = rows[place - 1]
        place -= 1
    squares[place] = square
    rows[place] = row


@scalar
def _to_beat(squares: Floats, rows: Ints, row: int) -> float:
    """The squared distance within which a vertex of this row would change the nearest so far."""
    if row != _SEVERAL:
        for place in range(len(rows)):
            if rows[place] == row:
                return squares[place]  # type: ignore[no-any-return]
    return squares[-1]  # type: ignore[no-any-return]


@compiled_kernel
def _reaches(
    tree: _Tree, points: Floats, bounds: Ints, shape: Ints, k: int, limit: float, reach: Floats
) -> None:
    """Fill ``reach`` with the chord within which each row has vertices of k others, or else ``limit``.

    The rows' vertices are ``points``, given as boxes, between their ``bounds``.
    """
    leaves = len(tree.nodes) // 2
    stack = np.empty(64, np.intp)
    squares = np.empty(k)
    rows = np.empty(k, np.intp)
    for row in range(len(reach)):
        squares[:] = limit * limit
        rows[:] = _SEVERAL
        for query in range(bounds[row], bounds[row + 1]):
            stack[0] = 1
            depth = 1
            while depth:
                depth -= 1
                node = stack[depth]
                owner = tree.node_row[node]
                if owner != _SEVERAL and tree.shape[owner] == shape[row]:
                    continue
                if _gap(tree.nodes, node, points, query) >= _to_beat(squares, rows, owner):
                    continue
                if node < leaves:
                    left = _gap(tree.nodes, 2 * node, points, query)
                    nearer = 2 * node + int(_gap(tree.nodes, 2 * node + 1, points, query) < left)
                    stack[depth] = nearer ^ 1
                    stack[depth + 1] = nearer
                    depth += 2
                    continue
                for chord in range((node - leaves) * _LEAF, (node - leaves + 1) * _LEAF):
                    square = 0.0
                    for axis in range(3):
                        square += (tree.starts[chord, axis] - points[query, axis]) ** 2
                    if square < squares[-1] and tree.shape[tree.row[chord]] != shape[row]:
                        _rank(squares, rows, square, tree.row[chord])
        reach[row] = np.sqrt(squares[-1])


@compiled_kernel
def _within(
    tree: _Tree, boxes: Floats, bounds: Ints, shape: Ints, reach: Floats, most: int, found: Ints
) -> int:
    """How many pairs of rows have boxes within reach. ``found`` gets as many as it holds.

    The count stops soon after ``most``.
    """
    leaves = len(tree.nodes) // 2
    stack = np.empty(64, np.intp)
    paired_with = np.full(len(tree.shape), -1)
    count = 0
    for row in range(len(reach)):
        limit = reach[row] ** 2
        for query in range(bounds[row], bounds[row + 1]):
            stack[0] = 1
            depth = 1
            while depth:
                depth -= 1
                node = stack[depth]
                owner = tree.node_row[node]
                if owner != _SEVERAL and paired_with[owner] == row:
                    continue
                if _gap(tree.nodes, node, boxes, query) > limit:
                    continue
                if node < leaves:
                    stack[depth] = 2 * node
                    stack[depth + 1] = 2 * node + 1
                    depth += 2
                    continue
                for chord in range((node - leaves) * _LEAF, (node - leaves + 1) * _LEAF):
                    other = tree.row[chord]
                    if _gap(tree.boxes, chord, boxes, query) > limit or paired_with[other] == row:
                        continue
                    paired_with[other] = row
                    if tree.shape[other] != shape[row]:
                        if count < len(found):
                            found[count, 0], found[count, 1] = row, other
                        count += 1
        if count > most:
            break
    return count


def _batches(outlines: Outlines) -> list[slice]:
    """Runs of rows with about `_QUERIES` chords in each."""
    starts = run_starts(outlines.bounds[:-1] // _QUERIES).tolist()
    return [slice(start, stop) for start, stop in pairwise([*starts, len(outlines.faults)])]


def _reach_of(ours: Outlines, tree: _Tree, wanted: Wanted) -> Floats:
    """For each of our rows, a chord that none of its matches is beyond."""
    reach = np.full(len(ours.faults), wanted.farthest)
    k = len(tree.shape) if wanted.k is None else wanted.k
    if k < len(tree.shape):
        points = np.tile(ours.pieces.chords[:, :3], 2)

        def work(rows: slice) -> None:
            bounds = ours.bounds[rows.start : rows.stop + 1]
            shape = wanted.our_shape[rows]
            _reaches(tree, points, bounds, shape, k, wanted.farthest, reach[rows])

        run_all(work, _batches(ours))
        reach *= 1 + 0.002 * (reach / EARTH) ** 2  # equal distances have unequal chords
    return np.minimum(reach, wanted.farthest) + 1e-6


def _near_outlines(ours: Outlines, theirs: Outlines, wanted: Wanted, room: Room) -> Ints:
    """Pairs of rows, of shape (n, 2), among which are all that match by their outlines.

    They are counted first, and only a usual number are kept until all are known to fit.
    """
    tree = _tree_of(theirs, wanted.their_shape)
    reach = _reach_of(ours, tree, wanted)
    boxes = _boxes_of(ours.pieces.chords)
    size = room.per_match if wanted.k is None else _PAIR_BYTES
    counts: dict[int, int] = {}

    def pairs_of(rows: slice, capacity: int = 8 * _QUERIES) -> Ints:
        found = np.empty((capacity, 2), np.intp)
        bounds = ours.bounds[rows.start : rows.stop + 1]
        shape = wanted.our_shape[rows]
        count = _within(tree, boxes, bounds, shape, reach[rows], room.free // size, found)
        counts[rows.start] = count
        room.require(sum(counts.copy().values()), size)
        return found[:count] + np.array([rows.start, 0])

    def completed(batch: tuple[slice, Ints]) -> Ints:
        rows, pairs = batch
        return pairs if len(pairs) == counts[rows.start] else pairs_of(rows, counts[rows.start])

    batches = _batches(ours)
    first_pairs = map_all(pairs_of, batches)
    return np.concatenate(map_all(completed, list(zip(batches, first_pairs, strict=True))))


def _held(inner: Outlines, outer: Outlines) -> Ints:
    """Pairs of rows in which a polygon of ``outer`` holds a vertex of ``inner``."""
    if not (shapely.get_dimensions(outer.figures.shapes) == 2).any():
        return np.empty((0, 2), np.intp)
    size = np.bincount(outer.courses.row, outer.courses.size, len(outer.faults))
    polygons = laid_flat(outer.figures, np.fmax(1e-8 * size, FINE))
    points = shapely.points(*outer.figures.chart.forward(inner.anchors.lon, inner.anchors.lat))
    polygon, anchor = shapely.STRtree(points).query(polygons, "intersects")
    return np.column_stack([inner.anchors.row[anchor], polygon])


def _candidates(ours: Outlines, theirs: Outlines, wanted: Wanted, room: Room) -> tuple[Ints, Ints]:
    """Our rows and theirs, in order, in pairs among which are all the matches."""
    near = _near_outlines(ours, theirs, wanted, room)
    held = np.vstack([_held(ours, theirs), _held(theirs, ours)[:, ::-1]])
    held = held[wanted.our_shape[held[:, 0]] != wanted.their_shape[held[:, 1]]]
    room.require(len(near) + len(held), _PAIR_BYTES)
    count = len(theirs.faults)
    keys = np.concatenate([pairs[:, 0] * count + pairs[:, 1] for pairs in (near, held)])
    keys.sort()
    return np.divmod(keys[run_starts(keys)], count)


def _measured(ours: Outlines, row: Ints, theirs: Outlines, other_row: Ints) -> Floats:
    """The distance of each pair."""
    distance = np.empty(len(row))
    only_points = are_points(ours.figures) and are_points(theirs.figures)
    for part in slices(len(row), _PAIRS):
        if only_points:
            ends = (*_places(ours, row[part]), *_places(theirs, other_row[part]))
            distance[part] = geodesic_lengths(ours.figures.chart.ellipsoid, ends)
        else:
            distance[part] = between(ours, row[part], theirs, other_row[part]).distance
    return distance


def _places(points: Outlines, rows: Ints) -> tuple[Floats, Floats]:
    """The longitudes and latitudes of these rows, each of which is one piece with one anchor."""
    anchor = points.bounds[rows]
    return points.anchors.lon[anchor], points.anchors.lat[anchor]


def _chosen(row: Ints, distance: Floats, wanted: Wanted) -> Ints:
    """Which of the candidates match, with each row's nearest first."""
    near = np.flatnonzero(distance <= wanted.farthest)
    # Complex numbers sort by one part and then the other, and far faster than by lexsort.
    order = near[np.argsort(row[near] + 1j * distance[near], kind="stable")]
    if wanted.k is None:
        return order
    starts = run_starts(row[order])
    counts = np.diff(starts, append=len(order))
    last = order[starts + np.minimum(counts, wanted.k) - 1]
    order = order[distance[order] <= np.repeat(distance[last], counts) + _TIE]
    return np.sort(order) if wanted.k == 1 else order  # rounding must not order equals


def nearest_rows(ours: Outlines, theirs: Outlines, wanted: Wanted, room: Room) -> Matches:
    """Each of our rows with its k nearest among theirs, in order.

    A row has more matches if they are as near as its last, and none beyond reach.
    """
    if not len(ours.row) or not len(theirs.row):
        return Matches(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    if wanted.farthest == np.inf:
        others = int(theirs.is_present.sum())
        each = others if wanted.k is None else min(wanted.k, others)
        room.require(int(ours.is_present.sum()) * each, room.per_match)
    row, other_row = _candidates(ours, theirs, wanted, room)
    distance = _measured(ours, row, theirs, other_row)
    chosen = _chosen(row, distance, wanted)
    room.require(len(chosen), room.per_match)
    return Matches(row[chosen], other_row[chosen], distance[chosen])
