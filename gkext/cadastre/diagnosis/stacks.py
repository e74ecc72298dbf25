"""Stacks of near-identical footprints, such as the flats of one building."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Ints
from gkext.geometry.unpacked import Unpacked
from gkext.topology.clusters import like_boxes

# How much of their joint area each must share with the first, and how many then make a stack.
_KINDS = ((0.8, 3), (0.8, 3), (0.3, 50))


def find_stacks(polygons: Unpacked, rows: Ints) -> Ints:
    """For each row the first of its stack, which for most is itself. Only ``rows`` are looked at."""
    first = np.arange(len(polygons))
    boxes = polygons.facts.boxes[rows]
    for likeness, fewest in _KINDS:
        leader = like_boxes(boxes, likeness)
        members = np.flatnonzero(np.bincount(leader)[leader] >= fewest)
        ours = polygons[rows[members]]
        theirs = polygons[rows[leader[members]]]
        shared = shapely.area(shapely.intersection(ours, theirs))
        members = members[shared >= likeness * (shapely.area(ours) + shapely.area(theirs) - shared)]
        members = members[np.bincount(leader[members])[leader[members]] >= fewest]
        first[rows[members]] = rows[leader[members]]
        rows = np.delete(rows, members)
        boxes = np.delete(boxes, members, axis=0)
    return first
