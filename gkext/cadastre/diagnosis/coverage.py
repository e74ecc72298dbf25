"""Where the valid polygons of a layer fail to fit: overlaps, gaps and stacks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.arrangement import MisfitFaces, arranged
from gkext.cadastre.diagnosis.open_edges import OpenEdges, open_edges
from gkext.cadastre.diagnosis.stacks import find_stacks
from gkext.cadastre.shapes import Ruler, made_valid, polygonal
from gkext.geometry.directed_edges import DirectedEdges, directed_edges
from gkext.geometry.flat import COLLECTION, Shapes, keep_rows
from gkext.geometry.unpacked import Unpacked, unpacked
from gkext.numerics.box_tree import box_tree, meets_any
from gkext.topology.tracing import cover_counts

_NONE = np.empty(0, np.intp)
_NO_FACES = MisfitFaces(
    np.empty(0, object), np.empty((0, 2), np.intp), _NONE, _NONE, np.empty((0, 2, 2))
)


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


def for_coverage(shapes: Geometries) -> Geometries:
    """Valid shapes as polygons alone."""
    result = keep_rows(shapes, shapely.get_dimensions(shapes) == 2)
    mixed = shapely.get_type_id(result) == COLLECTION
    result[mixed] = made_valid(polygonal(result[mixed]))
    return result


def find_misfits(shapes: Shapes, ruler: Ruler, slit_width: float) -> Misfits:
    """The overlaps, gaps and stacks among these polygons. Missing rows are passed over."""
    polygons = unpacked(shapes)
    unshared = open_edges(polygons)
    stacks = find_stacks(polygons, pd.unique(unshared.row))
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
    gaps = arrangement.gaps(unshared.among(edges), slit_width)
    return Misfits(rows, edges, arrangement.overlaps(), gaps, stacks)


def _buried(found: Misfits, boxes: Floats, others: np.ndarray, ends: Floats) -> Ints:
    """Rows that fit all their neighbours, deep within ground that is covered twice."""
    if not len(found.overlaps.shapes):
        return _NONE
    rows = np.flatnonzero(others & np.isfinite(boxes[:, 0]))
    return rows[cover_counts(ends, boxes[rows, :2]) > 1]
