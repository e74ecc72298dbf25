"""The overlaps and gaps among some polygons, traced along the pieces of their edges.

An overlap is bounded by the pieces of either row that lie inside the other, and a gap by the pieces
that have no row on their far side. A slit is a narrow gap that opens to the outside of the layer, and
short bridges across it make it a face.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.shapes import Ruler, polygonal, valid_or_missing
from gkext.geometry.directed_edges import DirectedEdges, directed_edges
from gkext.geometry.flat import simple_parts
from gkext.geometry.rebuilding import unions
from gkext.numerics.arrays import group_members, group_starts, take_rows
from gkext.numerics.memory import creating_many
from gkext.topology.noding import Noded, node_edges
from gkext.topology.tracing import Rings, cover_counts, enclosed_by, holders, trace

_HAIRLINE = 1e-6  # of a slit's reach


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


def arranged(polygons: Geometries, edges: DirectedEdges, ruler: Ruler) -> Arrangement:
    """The polygons' edges cut into pieces that meet only at their ends, with the rows that each lies
    inside.
    """
    origin = edges.xy[len(edges.xy) // 2]
    local = (edges.xy - origin) * ruler.scale
    noded = node_edges(local, edges.start, edges.end)
    held, holder = holders(noded, local, edges.start, edges.end, edges.row)
    run_count = np.bincount(noded.segment)
    first_run = group_starts(run_count)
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
        doubtful = rings.pinched[chosen]
        shapes[doubtful] = valid_or_missing(shapes[doubtful])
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
        links = take_rows(links, rings.links)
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
        links = take_rows(links, rings.links)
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
            slits = _slits(ends[outer], rows, rings.ring[outer], slit_width / unit)
            slit, link, slit_ends = _sides_of(slits, ends[outer], 1e-5 / unit)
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
        gaps[holed] = shapely.difference(valid_or_missing(gaps[holed]), groups)
    return gaps, home


def _bridges(ends: Floats, edges: Geometries, rows: Ints, reach: float) -> tuple[Geometries, Ints]:
    """The lines, and the edges that they touch."""
    tips = shapely.points(ends[:, 0])
    tip, edge = shapely.STRtree(edges).query(tips, "dwithin", reach)
    joined = (ends[tip][:, :, None] == ends[edge][:, None]).all(axis=3).any(axis=(1, 2))
    apart = (rows[tip] != rows[edge]) & ~joined
    tip, edge = tip[apart], edge[apart]
    lines = shapely.get_coordinates(shapely.shortest_line(tips[tip], edges[edge])).reshape(-1, 2, 2)
    real = np.hypot(*(lines[:, 1] - lines[:, 0]).T) > reach / 1000
    lines[:, 1] += (lines[:, 1] - lines[:, 0]) * 1e-4  # so that rounding cannot leave it short
    return shapely.linestrings(lines[real]), np.concatenate([tip[real], edge[real]])


def _slits(ends: Floats, rows: Ints, ring: Ints, reach: float) -> Geometries:
    """The slits, from the rings of the layer's outline as edges that have the outside on their left."""
    edges = shapely.linestrings(ends)
    bridges, touched = _bridges(ends, edges, rows, reach)
    if not len(bridges):
        return bridges
    is_bridged = np.isin(ring, ring[touched])
    outlines = shapely.linearrings(ends[is_bridged, 0], indices=pd.factorize(ring[is_bridged])[0])
    faces, _ = enclosed_by(np.concatenate([outlines, bridges]))
    outside = cover_counts(ends, shapely.bounds(shapely.point_on_surface(faces))[:, :2]) == 0
    # Two bridges may all but coincide, and no point inside so thin a face can be trusted.
    is_hairline = shapely.area(faces) < _HAIRLINE * reach * shapely.length(faces)
    return shapely.get_parts(shapely.union_all(faces[outside | is_hairline]))


def _sides_of(slits: Geometries, ends: Floats, slack: float) -> tuple[Ints, Ints, Floats]:
    """Each side's slit, the edge of the outline that it lies on, and its ends."""
    own = directed_edges(slits)
    sides = np.stack([own.xy[own.start], own.xy[own.end]], axis=1)
    tree = shapely.STRtree(shapely.linestrings(ends if len(slits) else ends[:0]))
    side, edge = tree.query(shapely.points(sides.mean(axis=1)), "dwithin", slack)
    return own.row[side], edge, sides[side]
