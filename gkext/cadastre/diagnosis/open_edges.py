"""The edges that no neighbour shares.

Where parcels fit, each edge occurs twice, in opposite directions. Cancelling those pairs leaves the
layer's outline and its faults, so the costly work is spent only on the parcels beside them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.geometry.directed_edges import DirectedEdges, ring_edges
from gkext.geometry.flat import Flat, Shapes, each_flat
from gkext.geometry.hashes import Hashes, edge_hashes

_ONE = np.uint64(1)


class OpenEdges(NamedTuple):
    ends: Floats  # of shape (n, 2, 2), with the polygon on the left
    row: Ints
    hashes: pd.Index

    def among(self, edges: DirectedEdges) -> Bools:
        """Which of these edges are open."""
        return _are_among(edges, self.hashes)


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
