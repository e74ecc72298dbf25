"""Gathering boxes that are alike, and points that are close, round the first of each kind."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats, Ints
from gkext.jit.kernels import kernel, subroutine
from gkext.numerics.box_tree import BoxTree, box_tree, search, search_space
from gkext.numerics.elementary import hypot


@kernel
def _like_boxes(tree: BoxTree, boxes: Floats, likeness: float) -> Ints:
    found = search_space(tree)
    leader = np.full(len(boxes), -1)
    for i in range(len(boxes)):
        if leader[i] >= 0:
            continue
        leader[i] = i
        x0, y0, x1, y1 = boxes[i]
        own_area = (x1 - x0) * (y1 - y0)
        for j in found[: search(tree, x0, y0, x1, y1, found)]:
            a0, b0, a1, b1 = boxes[j]
            shared = (min(x1, a1) - max(x0, a0)) * (min(y1, b1) - max(y0, b0))
            joint = own_area + (a1 - a0) * (b1 - b0) - shared
            if leader[j] < 0 and shared >= likeness * joint:
                leader[j] = i
    return leader


def like_boxes(boxes: Floats, likeness: float) -> Ints:
    """For each box an earlier one with which it shares that much of their joint area, or itself."""
    middles = (boxes[:, :2] + boxes[:, 2:]) / 2
    return _like_boxes(box_tree(middles, middles), boxes, likeness)


@subroutine
def _share_an_owner(owners: Ints, firsts: Ints, a: int, b: int) -> bool:
    for i in range(firsts[a], firsts[a + 1]):
        for j in range(firsts[b], firsts[b + 1]):
            if owners[i] == owners[j]:
                return True
    return False


@kernel
def _anchors(tree: BoxTree, xy: Floats, reach: Floats, owners: Ints, firsts: Ints) -> Ints:
    found = search_space(tree)
    anchor = np.arange(len(xy))
    for i in range(len(xy)):
        x = xy[i, 0]
        y = xy[i, 1]
        nearest = reach[i]
        for j in found[: search(tree, x - nearest, y - nearest, x + nearest, y + nearest, found)]:
            apart = hypot(xy[j, 0] - x, xy[j, 1] - y)
            if (
                j < i
                and anchor[j] == j
                and apart <= nearest
                and not _share_an_owner(owners, firsts, i, j)
            ):
                anchor[i], nearest = j, apart
    return anchor


def anchors(xy: Floats, reach: Floats, point: Ints, owner: Ints) -> Ints:
    """For each point the nearest earlier one that stays, is within reach and has other owners, or itself."""
    order = np.argsort(point, kind="stable")
    firsts = np.searchsorted(point[order], np.arange(len(xy) + 1))
    return _anchors(box_tree(xy, xy), xy, reach, owner[order], firsts)


@kernel
def _touching_groups(tree: BoxTree, boxes: Floats) -> Ints:
    found = search_space(tree)
    group = np.full(len(boxes), -1)
    waiting = np.empty(len(boxes), np.intp)
    for first in range(len(boxes)):
        if group[first] >= 0:
            continue
        group[first] = first
        waiting[0] = first
        left = 1
        while left:
            left -= 1
            x0, y0, x1, y1 = boxes[waiting[left]]
            for other in found[: search(tree, x0, y0, x1, y1, found)]:
                if group[other] < 0:
                    group[other] = first
                    waiting[left] = other
                    left = left + 1
    return group


def touching_groups(boxes: Floats) -> Ints:
    """For each box the first of all that it is joined to, however indirectly."""
    return _touching_groups(box_tree(boxes[:, :2], boxes[:, 2:]), np.ascontiguousarray(boxes))
