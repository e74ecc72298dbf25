"""A packed tree of boxes that kernels can search, which GEOS's cannot be."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.jit.intrinsics import unsigned
from gkext.jit.kernels import kernel, plain_form_of, subroutine

_FAN = 8
_CHILDREN = np.arange(_FAN)
_DEPTH = 32 * _FAN  # of a search's stack
_GRID = 2**26


class BoxTree(NamedTuple):
    """The leaves come first and the root last. A box is x_min, y_min, x_max, y_max."""

    boxes: Floats
    first: Ints  # a leaf's item, or a branch's first child
    stop: Ints  # where a branch's children end
    leaves: int


def _interleaved(values: Floats) -> Ints:
    """The bits of a coordinate, spaced out to take turns with the other's."""
    fraction = (values - values.min()) / (np.ptp(values) or 1)
    bits = (fraction * (_GRID - 1)).astype(np.int64)
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        bits = (bits | bits << shift) & mask
    return bits


def box_tree(low: Floats, high: Floats) -> BoxTree:
    """The tree of boxes with these finite lower and upper corners.

    The boxes are ordered along Morton's curve, and every eight in turn get a parent, up to the root.
    """
    if not len(low):
        return BoxTree(np.full((1, 4), np.nan), np.zeros(1, np.intp), np.zeros(1, np.intp), 0)
    middle = low + high
    morton_code = _interleaved(middle[:, 0]) | _interleaved(middle[:, 1]) << 1
    order = np.argsort(morton_code)
    boxes = [np.hstack([low[order], high[order]])]
    first = [order]
    stop = [order]
    done = 0
    while len(boxes) == 1 or len(boxes[-1]) > 1:
        level = boxes[-1]
        starts = np.arange(0, len(boxes[-1]), _FAN)
        lowest = np.minimum.reduceat(level[:, :2], starts)
        highest = np.maximum.reduceat(level[:, 2:], starts)
        boxes.append(np.hstack([lowest, highest]))
        first.append(done + starts)
        stop.append(done + np.minimum(starts + _FAN, len(level)))
        done += len(level)
    return BoxTree(np.concatenate(boxes), np.concatenate(first), np.concatenate(stop), len(order))


@subroutine
def search_space(tree: BoxTree) -> Ints:
    """Room for the results and the stack of any `search` of this tree."""
    return np.empty(tree.leaves + _DEPTH, np.intp)


def _descend(tree: BoxTree, x0: float, y0: float, x1: float, y1: float, found: Ints) -> int:
    boxes = tree.boxes
    count = 0
    top = tree.leaves  # the stack lies beyond the results
    found[top] = len(boxes) - 1
    while top >= tree.leaves:
        branch = unsigned(found[top])
        top -= 1
        for node in range(unsigned(tree.first[branch]), unsigned(tree.stop[branch])):
            if (
                (boxes[node, 0] <= x1)
                & (boxes[node, 2] >= x0)
                & (boxes[node, 1] <= y1)
                & (boxes[node, 3] >= y0)
            ):
                if node < unsigned(tree.leaves):
                    found[unsigned(count)] = tree.first[node]
                    count += 1
                else:
                    top += 1
                    found[unsigned(top)] = node
    return count


def _meet(boxes: Floats, x0: float, y0: float, x1: float, y1: float) -> Bools:
    is_abreast = (boxes[:, 0] <= x1) & (boxes[:, 2] >= x0)
    return is_abreast & (boxes[:, 1] <= y1) & (boxes[:, 3] >= y0)  # type: ignore[no-any-return]


@plain_form_of(_descend, is_inlined=False)
def search(tree: BoxTree, x0: float, y0: float, x1: float, y1: float, found: Ints) -> int:
    """The count of the items whose boxes meet this one. They are put at the start of ``found``."""
    twigs = tree.boxes[tree.leaves : tree.leaves + math.ceil(tree.leaves / _FAN)]
    met = _meet(twigs, x0, y0, x1, y1).nonzero()[0][::-1]  # the descent takes the last first
    if not len(met):
        return 0
    leaves = (met[:, None] * _FAN + _CHILDREN).ravel()
    leaves = leaves[leaves < tree.leaves]
    items = tree.first[leaves[_meet(tree.boxes[leaves], x0, y0, x1, y1)]]
    found[: len(items)] = items
    return len(items)


@kernel
def meets_any(tree: BoxTree, boxes: Floats) -> Bools:
    """For each box, whether it meets one in the tree."""
    found = search_space(tree)
    meets = np.empty(len(boxes), np.bool_)
    for i in range(len(boxes)):
        meets[i] = search(tree, boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3], found) > 0
    return meets
