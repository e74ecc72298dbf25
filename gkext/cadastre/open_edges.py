"""The edges that no neighbour shares.

Where parcels fit, each edge occurs twice, in opposite directions. Cancelling those pairs leaves the
layer's outline and its faults, so the costly work is spent only on the parcels beside them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.measure.directed import Edges, directed_edges
from gkext.measure.fingerprints import edge_prints
from gkext.measure.flat import in_chunks

_ONE = np.uint64(1)


class OpenEdges(NamedTuple):
    ends: Floats  # of shape (n, 2, 2), with the polygon on the left
    row: Ints
    prints: pd.Index

    def among(self, edges: Edges) -> Bools:
        return _are_among(edges, self.prints)


def _are_among(edges: Edges, prints: pd.Index) -> Bools:
    return prints.get_indexer(edge_prints(edges) >> _ONE) >= 0


def _unmatched(polygons: Geometries) -> pd.Index:
    parts = [np.empty(0, np.uint64)]
    in_chunks(
        polygons,
        lambda rows, counts: parts.append(edge_prints(directed_edges(polygons[rows], counts))),
    )
    ordered = np.concatenate(parts)
    parts.clear()
    if not len(ordered):
        return pd.Index(ordered)
    ordered.sort()
    edge, way = ordered >> _ONE, (ordered & _ONE).astype(np.int8) * 2 - 1
    starts = np.flatnonzero(np.append(True, edge[1:] != edge[:-1]))
    unmatched = pd.Index(edge[starts[np.add.reduceat(way, starts, dtype=np.int32) != 0]])
    unmatched.get_indexer(unmatched[:1])  # builds the hash table before threads share it
    return unmatched


def open_edges(polygons: Geometries) -> OpenEdges:
    unmatched = _unmatched(polygons)
    found = {-1: (np.empty((0, 2, 2)), np.empty(0, np.intp))}

    def collect(rows: slice, counts: NDArray[np.int32]) -> None:
        edges = directed_edges(polygons[rows], counts)
        left = _are_among(edges, unmatched)
        ends = np.stack([edges.xy[edges.start[left]], edges.xy[edges.end[left]]], axis=1)
        found[rows.start] = ends, edges.row[left] + rows.start

    in_chunks(polygons, collect)
    ends, rows = zip(*(found[start] for start in sorted(found)), strict=True)
    return OpenEdges(np.concatenate(ends), np.concatenate(rows), unmatched)
