"""Each shape's nearest neighbours in another layer, by true distance.

A tree of boxes round the other layer's chords in space gives each row its nearest vertex, and then
every chord that could be nearer. Only those candidates are measured.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Floats, Ints
from gkext.jit.kernels import compiled_kernel, scalar
from gkext.measure.courses import EARTH
from gkext.measure.distance import between
from gkext.measure.inside import laid_flat
from gkext.measure.pieces import FINE, Outlines
from gkext.numerics.arrays import run_starts
from gkext.numerics.threads import map_all, run_all, slices

_LEAF = 8  # chords
_QUERIES = 1 << 14  # at a time on a thread
_TIE = 1e-8  # metres


class Matches(NamedTuple):
    row: Ints
    other_row: Ints
    distance: Floats


class _Tree(NamedTuple):
    """Node 1 is the root, and the children of node n are 2n and 2n + 1. The last half are leaves."""

    nodes: Floats  # of shape (n, 6): the low corner and the high one
    boxes: Floats  # of the chords, in the leaves' order
    starts: Floats  # their first vertices
    row: Ints


def _boxes_of(chords: Floats) -> Floats:
    start = chords[:, :3]
    end = chords[:, 3:6]
    stray = chords[:, 6:]
    return np.hstack([np.minimum(start, end) - stray, np.maximum(start, end) + stray])


def _tree_of(outlines: Outlines) -> _Tree:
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
    below = boxes
    for count in (leaves >> level for level in range(leaves.bit_length())):
        children = below.reshape(count, -1, 6)
        below = np.hstack([children[..., :3].min(1), children[..., 3:].max(1)])
        nodes[count : 2 * count] = below
    return _Tree(nodes, boxes, chords[order, :3], outlines.row[order])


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


@compiled_kernel
def _nearest_vertices(tree: _Tree, points: Floats, reach: Floats) -> None:
    """Fill ``reach`` with the chord from each point, given as a box, to the tree's nearest vertex."""
    leaves = len(tree.nodes) // 2
    stack = np.empty(64, np.intp)
    for query in range(len(points)):
        best = np.inf
        stack[0] = 1
        depth = 1
        while depth:
            depth -= 1
            node = stack[depth]
            if _gap(tree.nodes, node, points, query) >= best:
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
                best = min(best, square)
        reach[query] = np.sqrt(best)


@compiled_kernel
def _within(tree: _Tree, boxes: Floats, reach: Floats, found: Ints) -> int:
    """How many pairs of a box and a row are within reach. ``found`` gets as many as it holds."""
    leaves = len(tree.nodes) // 2
    stack = np.empty(64, np.intp)
    count = 0
    for query in range(len(boxes)):
        limit = reach[query] ** 2
        stack[0] = 1
        depth = 1
        last = -1
        while depth:
            depth -= 1
            node = stack[depth]
            if _gap(tree.nodes, node, boxes, query) > limit:
                continue
            if node < leaves:
                stack[depth] = 2 * node
                stack[depth + 1] = 2 * node + 1
                depth += 2
                continue
            for chord in range((node - leaves) * _LEAF, (node - leaves + 1) * _LEAF):
                if tree.row[chord] != last and _gap(tree.boxes, chord, boxes, query) <= limit:
                    last = tree.row[chord]
                    if count < len(found):
                        found[count, 0], found[count, 1] = query, last
                    count += 1
    return count


def _near_outlines(ours: Outlines, theirs: Outlines, farthest: float) -> Ints:
    """Pairs of rows, of shape (n, 2), among which is each of our rows with its nearest outline."""
    tree = _tree_of(theirs)
    chords = ours.pieces.chords
    points = np.tile(chords[:, :3], 2)
    reach = np.empty(len(chords))
    run_all(
        lambda part: _nearest_vertices(tree, points[part], reach[part]),
        slices(len(chords), _QUERIES),
    )
    starts = run_starts(ours.row)
    counts = np.diff(starts, append=len(reach))
    reach = np.repeat(np.minimum.reduceat(reach, starts), counts)
    reach *= 1 + 0.002 * (reach / EARTH) ** 2  # equal distances have unequal chords
    reach = np.minimum(reach, farthest) + 1e-6
    boxes = _boxes_of(chords)

    def work(part: slice) -> Ints:
        found = np.empty((8 * _QUERIES, 2), np.intp)
        if (count := _within(tree, boxes[part], reach[part], found)) > len(found):
            found = np.empty((count, 2), np.intp)
            _within(tree, boxes[part], reach[part], found)
        return np.column_stack([ours.row[part][found[:count, 0]], found[:count, 1]])

    return np.concatenate(map_all(work, slices(len(chords), _QUERIES)))


def _held(inner: Outlines, outer: Outlines) -> Ints:
    """Pairs of rows in which a polygon of ``outer`` holds a vertex of ``inner``."""
    if not (shapely.get_dimensions(outer.figures.shapes) == 2).any():
        return np.empty((0, 2), np.intp)
    size = np.bincount(outer.courses.row, outer.courses.size, len(outer.faults))
    polygons = laid_flat(outer.figures, np.fmax(1e-8 * size, FINE))
    points = shapely.points(*outer.figures.chart.forward(inner.anchors.lon, inner.anchors.lat))
    polygon, anchor = shapely.STRtree(points).query(polygons, "intersects")
    return np.column_stack([inner.anchors.row[anchor], polygon])


def nearest_rows(ours: Outlines, theirs: Outlines, farthest: float) -> Matches:
    """Each of our rows with its nearest among theirs, in order.

    A row has several matches if they are equally near, and none beyond reach.
    """
    if not len(ours.row) or not len(theirs.row):
        return Matches(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    near = _near_outlines(ours, theirs, farthest)
    within = _held(ours, theirs)
    around = _held(theirs, ours)[:, ::-1]
    pairs = np.vstack([near, within, around])
    keys = np.sort(pairs[:, 0] * len(theirs.faults) + pairs[:, 1])
    row, other_row = np.divmod(keys[run_starts(keys)], len(theirs.faults))
    distance = between(ours, row, theirs, other_row).distance
    least = np.full(len(ours.faults), np.inf)
    np.fmin.at(least, row, distance)
    kept = (distance <= least[row] + _TIE) & (distance <= farthest)
    return Matches(row[kept], other_row[kept], distance[kept])
