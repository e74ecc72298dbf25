"""The overlaps and gaps among some polygons, traced along the pieces of their edges.

An overlap is bounded by the pieces of either row that lie inside the other, and a gap by the pieces
that have no row on their far side.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.slits import find_slits, sides_of
from gkext.cadastre.shapes import Ruler, made_valid, polygonal
from gkext.geometry.directed_edges import DirectedEdges
from gkext.geometry.flat import simple_parts
from gkext.geometry.rebuilding import unions
from gkext.geometry.validity import validity
from gkext.numerics.arrays import group_members
from gkext.numerics.collector import creating_many
from gkext.topology.noding import Noded, node_edges
from gkext.topology.tracing import Rings, holders, trace


class MisfitFaces(NamedTuple):
    """Connected overlaps or gaps, and the stretches of the rows' edges that bound them."""

    shapes: Geometries
    rows: Ints  # for overlaps, of shape (n, 2)
    side_face: Ints
    side_edge: Ints
    side_ends: Floats | None = None  # for gaps, of shape (n, 2, 2)


class _Links(NamedTuple):
    """Pieces, each as a part of one edge and in a direction."""

    start: Ints
    end: Ints
    edge: Ints

    def take(self, chosen: Ints | Bools) -> _Links:
        return _Links(self.start[chosen], self.end[chosen], self.edge[chosen])


def arranged(polygons: Geometries, edges: DirectedEdges, ruler: Ruler) -> Arrangement:
    """The polygons' edges cut into pieces that meet only at their ends, with the rows that each lies
    inside.
    """
    origin = edges.xy[len(edges.xy) // 2]
    local = (edges.xy - origin) * ruler.scale
    noded = node_edges(local, edges.start, edges.end)
    held, holder = holders(noded, local, edges.start, edges.end, edges.row)
    run_count = np.bincount(noded.segment)
    first_run = np.cumsum(run_count) - run_count
    xy = noded.xy / ruler.scale + origin
    xy[: len(noded.vertex)] = edges.xy[noded.vertex]  # to the last bit
    return Arrangement(polygons, edges, ruler, noded, held, holder, run_count, first_run, xy)


@dataclass(frozen=True)
class Arrangement:
    _polygons: Geometries
    _edges: DirectedEdges
    _ruler: Ruler
    _noded: Noded
    _held: Ints  # the pieces that lie inside a row
    _holder: Ints  # and that row
    _run_count: Ints  # of each segment
    _first_run: Ints
    _xy: Floats  # of the nodes, in the layer's own coordinates

    def _runs_of(self, pieces: Ints) -> tuple[Ints, Ints]:
        """Each of these pieces once for each edge that runs along it: its position, and that run."""
        segment = self._noded.piece_segment[pieces]
        at, place = group_members(self._run_count[segment])
        return at, self._first_run[segment[at]] + place

    def _links(self, pieces: Ints, runs: Ints) -> _Links:
        noded = self._noded
        forward = self._noded.forward[runs]
        a, b = noded.start[pieces], noded.end[pieces]
        return _Links(np.where(forward, a, b), np.where(forward, b, a), noded.edge[runs])

    def _shared_sides(self) -> tuple[Ints, Ints, Ints]:
        """Pieces with two rows on the same side: the piece, one row's run, and the other row."""
        noded = self._noded
        forwards = np.bincount(noded.segment, noded.forward)
        crowded = np.maximum(forwards, self._run_count - forwards) > 1
        pieces = np.flatnonzero(crowded[noded.piece_segment])
        at, run = self._runs_of(pieces)
        again, other = self._runs_of(pieces[at])
        both = (run[again] < other) & (noded.forward[run[again]] == noded.forward[other])
        first = again[both]
        other_row = self._edges.row[noded.edge[other[both]]]
        return pieces[at[first]], run[first], other_row

    def _polygons_of(self, rings: Rings, links: _Links, chosen: Bools) -> Geometries:
        sides = chosen[rings.ring]
        number = (np.cumsum(chosen) - 1)[rings.ring[sides]]
        with creating_many():
            outlines = shapely.linearrings(self._xy[links.start[sides]], indices=number)
            shapes = shapely.polygons(outlines)
        doubtful = np.flatnonzero(rings.pinched[chosen])
        invalid = doubtful[~validity(shapes[doubtful])]
        shapes[invalid] = made_valid(shapes[invalid])
        return shapes

    def overlaps(self) -> MisfitFaces:
        """Each connected piece of ground that two rows share."""
        at, runs = self._runs_of(self._held)
        inside = self._held[at], runs, self._holder[at]
        pieces, runs, other = map(np.concatenate, zip(inside, self._shared_sides(), strict=True))
        links = self._links(pieces, runs)
        count = len(self._polygons)
        own = self._edges.row[links.edge]
        group, pairs = pd.factorize(np.minimum(own, other) * count + np.maximum(own, other))
        rings = trace(self._noded.xy, group, links.start, links.end)
        links = links.take(rings.links)
        pair = np.zeros(len(rings.area), np.intp)
        pair[rings.ring] = group[rings.links]
        is_hard = np.zeros(len(pairs), bool)  # with a hole, or left open by rounding
        is_hard[pair[~rings.closed | (rings.area < 0)]] = True
        chosen = ~is_hard[pair] & (rings.area > 0)
        rows = np.column_stack(np.divmod(pairs, count))
        shared = shapely.intersection(*self._polygons[rows[is_hard]].T)
        hard, hard_pair = simple_parts(polygonal(shared))
        sides = chosen[rings.ring]
        shapes = np.concatenate([self._polygons_of(rings, links, chosen), hard])
        face_rows = np.concatenate([rows[pair[chosen]], rows[is_hard][hard_pair]])
        face = np.cumsum(chosen) - 1
        return MisfitFaces(shapes, face_rows, face[rings.ring[sides]], links.edge[sides])

    def _bare_links(self, is_open: Bools) -> _Links:
        """The links with nothing on their left."""
        noded = self._noded
        forwards = np.bincount(noded.segment, noded.forward)
        runs_one_way = (forwards == 0) | (forwards == self._run_count)
        one_sided = runs_one_way & is_open[noded.edge[self._first_run]]
        bare = one_sided[noded.piece_segment]
        bare[self._held] = False
        pieces = np.flatnonzero(bare)
        links = self._links(pieces, self._first_run[noded.piece_segment[pieces]])
        return _Links(links.end, links.start, links.edge)

    def gaps(self, is_open: Bools, slit_width: float) -> MisfitFaces:
        """The enclosed gaps and the slits. ``is_open`` marks the edges that no row of the whole layer
        shares.
        """
        links = self._bare_links(is_open)
        rings = trace(self._noded.xy, np.zeros_like(links.start), links.start, links.end)
        links = links.take(rings.links)
        is_gap = rings.closed & (rings.area > 0)
        is_island = rings.closed & (rings.area < 0)
        shapes = self._polygons_of(rings, links, is_gap)
        face = np.where(is_gap, np.cumsum(is_gap) - 1, -1)
        islands = self._polygons_of(rings, links, is_island)
        shapes, face[is_island] = _without_islands(shapes, islands)
        ends = self._xy[np.column_stack([links.start, links.end])]
        side_face = face[rings.ring]
        enclosed = side_face >= 0
        sides = [(side_face[enclosed], links.edge[enclosed], ends[enclosed])]
        if slit_width:
            outer = np.flatnonzero(~enclosed & is_island[rings.ring])
            unit = self._ruler.unit
            rows = self._edges.row[links.edge[outer]]
            slits = find_slits(ends[outer], rows, rings.ring[outer], slit_width / unit)
            slit, link, slit_ends = sides_of(slits, ends[outer], 1e-5 / unit)
            sides.append((len(shapes) + slit, links.edge[outer[link]], slit_ends))
            shapes = np.concatenate([shapes, slits])
        return MisfitFaces(
            shapes, np.empty((0, 2), np.intp), *map(np.concatenate, zip(*sides, strict=True))
        )


def _without_islands(gaps: Geometries, islands: Geometries) -> tuple[Geometries, Ints]:
    """The gaps less the groups of rows that lie within them, and the gap of each group, or −1."""
    sizes = shapely.area(gaps)
    home = np.full(len(islands), -1)
    roomy = np.flatnonzero(sizes > np.nanmin(shapely.area(islands), initial=np.inf))
    gap, island = shapely.STRtree(shapely.point_on_surface(islands)).query(gaps[roomy], "contains")
    around = sizes[roomy[gap]] > shapely.area(islands[island])  # and not a gap within the group
    gap = roomy[gap[around]]
    island = island[around]
    order = np.argsort(-sizes[gap])  # the smallest is written last
    home[island[order]] = gap[order]
    housed = np.flatnonzero(home >= 0)
    housed = housed[np.argsort(home[housed])]
    holed, number = np.unique(home[housed], return_inverse=True)
    if len(holed):
        groups = unions(islands[housed], number)
        gaps[holed] = shapely.difference(made_valid(gaps[holed]), groups)
    return gaps, home
