"""Where the valid polygons of a layer fail to fit: overlaps, gaps and stacks.

Where parcels fit, each edge occurs twice, in opposite directions. Cancelling those pairs leaves the open
edges, which are the layer's outline and its faults, so the costly work is spent only on the parcels
beside them. A stack is of near-identical footprints, such as the flats of one building.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Ints
from gkext.cadastre.diagnosis.arrangement import MisfitFaces, arranged
from gkext.cadastre.shapes import Ruler
from gkext.geometry.directed_edges import DirectedEdges, directed_edges, ring_edges
from gkext.geometry.flat import Flat, Shapes, Unpacked, each_flat, unpacked
from gkext.geometry.hashes import Hashes, edge_hashes
from gkext.numerics.box_tree import box_tree, meets_any
from gkext.topology.clusters import like_boxes
from gkext.topology.tracing import cover_counts

_NONE = np.empty(0, np.intp)
_NO_FACES = MisfitFaces(
    np.empty(0, object), np.empty((0, 2), np.intp), _NONE, _NONE, np.empty((0, 2, 2))
)
_ONE = np.uint64(1)
# How much of their joint area each must share with the first, and how many then make a stack.
_STACK_KINDS = ((0.8, 3), (0.8, 3), (0.3, 50))


class Misfits(NamedTuple):
    """However narrow. The edges and the faces count their rows among ``rows``."""

    rows: Ints  # those that may take part
    edges: DirectedEdges
    overlaps: MisfitFaces
    gaps: MisfitFaces
    stacks: Ints  # for each row of the layer, the first of its stack, which stands for them all

    def borders(self, ruler: Ruler) -> pd.DataFrame:
        """The ``gap``, ``row`` and ``length`` of each border, with each gap's longest first."""
        assert self.gaps.side_ends is not None
        steps = np.diff(self.gaps.side_ends, axis=1)[:, 0] * ruler.scale
        keys = self.gaps.side_face * len(self.rows) + self.edges.row[self.gaps.side_edge]
        number, distinct = pd.factorize(keys)
        gap, row = np.divmod(distinct, len(self.rows) or 1)
        length = np.bincount(number, np.hypot(*steps.T))
        order = np.lexsort((row, -length.round(6), gap))
        return pd.DataFrame({"gap": gap[order], "row": row[order], "length": length[order]})

    def are_within_one_row(self) -> Bools:
        """For each gap, whether a single row bounds it, as it does a hole of its own."""
        row = self.edges.row[self.gaps.side_edge]
        one_row = np.zeros(len(self.gaps.shapes), np.intp)
        one_row[self.gaps.side_face] = row
        other_rows = self.gaps.side_face[row != one_row[self.gaps.side_face]]
        return np.bincount(other_rows, minlength=len(one_row)) == 0


def find_misfits(shapes: Shapes, ruler: Ruler, slit_width: float) -> Misfits:
    """The overlaps, gaps and stacks among these polygons. Missing rows are passed over."""
    polygons = unpacked(shapes)
    unshared = open_edges(polygons)
    stacks = _stacks(polygons, pd.unique(unshared.row))
    if not len(unshared.row):
        return Misfits(_NONE, directed_edges(polygons[:0]), _NO_FACES, _NO_FACES, stacks)
    boxes = polygons.facts.boxes
    is_first = stacks == np.arange(len(stacks))
    ends = unshared.ends[is_first[unshared.row]]
    beside = meets_any(box_tree(ends.min(axis=1), ends.max(axis=1)), boxes) & is_first
    found = _among(polygons, np.flatnonzero(beside), unshared, ruler, slit_width, stacks)
    if len(buried := _buried(found, boxes, ~beside & is_first, ends)):
        return _among(polygons, np.union1d(found.rows, buried), unshared, ruler, slit_width, stacks)
    return found


def _among(
    polygons: Unpacked,
    rows: Ints,
    unshared: OpenEdges,
    ruler: Ruler,
    slit_width: float,
    stacks: Ints,
) -> Misfits:
    chosen = polygons[rows]
    edges = directed_edges(chosen)
    arrangement = arranged(chosen, edges, ruler)
    gaps = arrangement.gaps(_are_among(edges, unshared.hashes), slit_width)
    return Misfits(rows, edges, arrangement.overlaps(), gaps, stacks)


def _buried(found: Misfits, boxes: Floats, others: np.ndarray, ends: Floats) -> Ints:
    """Rows that fit all their neighbours, deep within ground that is covered twice."""
    if not len(found.overlaps.shapes):
        return _NONE
    rows = np.flatnonzero(others & np.isfinite(boxes[:, 0]))
    return rows[cover_counts(ends, boxes[rows, :2]) > 1]


class OpenEdges(NamedTuple):
    ends: Floats  # of shape (n, 2, 2), with the polygon on the left
    row: Ints
    hashes: pd.Index


def _are_among(edges: DirectedEdges, hashes: pd.Index) -> Bools:
    return hashes.get_indexer(edge_hashes(edges) >> _ONE) >= 0


def _without_pairs(hashes: Hashes) -> Hashes:
    """Less one of each direction, for every edge that has both."""
    ordered = np.sort(hashes)
    is_pair = np.zeros(len(ordered) + 1, bool)  # with the hash before
    is_pair[1:-1] = ordered[1:] ^ ordered[:-1] == _ONE
    return ordered[~(is_pair[1:] | is_pair[:-1])]


def _unmatched(polygons: Shapes) -> pd.Index:
    parts = [np.empty(0, np.uint64)]

    def work(_: slice, flat: Flat) -> None:  # neighbours are mostly near one another in a file
        parts.append(_without_pairs(edge_hashes(ring_edges(flat.paths))))

    each_flat(polygons, work)
    ordered = np.concatenate(parts)
    parts.clear()
    if not len(ordered):
        return pd.Index(ordered)
    ordered.sort()
    edge = ordered >> _ONE
    way = (ordered & _ONE).astype(np.int8) * 2 - 1
    starts = np.flatnonzero(np.append(True, edge[1:] != edge[:-1]))
    unmatched = pd.Index(edge[starts[np.add.reduceat(way, starts, dtype=np.int32) != 0]])
    unmatched.get_indexer(unmatched[:1])  # builds the hash table before threads share it
    return unmatched


def open_edges(polygons: Shapes) -> OpenEdges:
    """The edges of these polygons that no other has in the opposite direction."""
    unmatched = _unmatched(polygons)
    found = {-1: (np.empty((0, 2, 2)), np.empty(0, np.intp))}

    def collect(rows: slice, flat: Flat) -> None:
        edges = ring_edges(flat.paths)
        left = _are_among(edges, unmatched)
        ends = np.stack([edges.xy[edges.start[left]], edges.xy[edges.end[left]]], axis=1)
        found[rows.start] = ends, edges.row[left] + rows.start

    each_flat(polygons, collect)
    ends, rows = zip(*(found[start] for start in sorted(found)), strict=True)
    return OpenEdges(np.concatenate(ends), np.concatenate(rows), unmatched)


def _stacks(polygons: Unpacked, rows: Ints) -> Ints:
    """For each row the first of its stack, which for most is itself. Only ``rows`` are looked at."""
    first = np.arange(len(polygons))
    boxes = polygons.facts.boxes[rows]
    for likeness, fewest in _STACK_KINDS:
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
