"""True distances between shapes, and the points between which they are measured.

Outlines are cut into chords in space. The chords that could hold the closest points are cut again
until they stray by under half a millimetre. Shapes whose outlines are apart still meet if one holds
a vertex of the other.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Faults, Floats, Ints
from gkext.ellipsoid import Ellipsoid
from gkext.geometry.flat import POINT, corners
from gkext.measure.courses import Figures
from gkext.measure.edges import solve_inverse
from gkext.measure.inside import laid_flat
from gkext.measure.local_planes import on_surface
from gkext.measure.pieces import FINE, SHARED, Outlines, Pieces, balls_of, search
from gkext.numerics.arrays import group_members, run_starts, take_rows
from gkext.numerics.threads import frozen, map_all, run_all

_OPPOSITE = 19e6  # metres, beyond which the estimates fail, and the closest points are vertices
_PARTS = 6  # into which a chord is cut at a time
_ROUNDS = 16
_CHORDS = 500_000  # at a time on a thread
_SAMPLE = 100  # vertices of a shape
_TOLERANCES = (1e3, 1.0, FINE)  # metres, for laying a polygon flat


class Nearest(NamedTuple):
    distance: Floats  # NaN where either shape is missing or empty
    ends: Floats  # of shape (4, n): our longitude and latitude, and then theirs


class _Side(NamedTuple):
    """The pieces of one shape of each pair."""

    pieces: Pieces
    start: Ints
    stop: Ints


def _side_of(outlines: Outlines, rows: Ints) -> _Side:
    return _Side(outlines.pieces, outlines.bounds[rows], outlines.bounds[rows + 1])


def geodesic_lengths(ellipsoid: Ellipsoid, ends: Floats | tuple[Floats, ...]) -> Floats:
    """The distances between the points of `Nearest.ends`."""
    return solve_inverse(ellipsoid, *ends)[2]


def distances(ours: Figures, theirs: Figures) -> tuple[Nearest, Faults]:
    """The closest points of each row and of the same row of ``theirs``, or of its only one, and the
    faults.

    Both are on one datum.
    """
    count = len(ours.shapes)
    if all(map_all(are_points, (ours, theirs))):
        ours_placed, theirs_placed = map_all(_located, (ours, theirs))
        ends = np.array([*ours_placed[:2], *(np.broadcast_to(v, count) for v in theirs_placed[:2])])
        nearest = Nearest(geodesic_lengths(ours.chart.ellipsoid, ends), ends)
        return nearest, np.maximum(ours_placed[2], theirs_placed[2])
    other_row = np.arange(count) if len(theirs.shapes) == count else np.zeros(count, np.intp)
    a = Outlines(ours)
    b = Outlines(theirs)
    return between(a, np.arange(count), b, other_row), np.maximum(a.faults, b.faults[other_row])


def are_points(figures: Figures) -> bool:
    """Whether every row is a single point, or is missing."""
    return bool((shapely.get_type_id(frozen(figures.shapes)) <= POINT).all())


def _located(points: Figures) -> tuple[Floats, Floats, Faults]:
    return points.chart.locate(*corners(points.shapes))


def between(a: Outlines, rows: Ints, b: Outlines, other_rows: Ints) -> Nearest:
    """The closest points of each pair of a row of ``a`` and a row of ``b``."""
    ends = np.full((4, len(rows)), np.nan)
    stray = np.zeros(len(rows))
    pairs = np.flatnonzero(a.is_present[rows] & b.is_present[other_rows])
    ours = _side_of(a, rows[pairs])
    theirs = _side_of(b, other_rows[pairs])
    shape = a.figures.chart.ellipsoid
    if len(pairs):
        ends[:, pairs], stray[pairs] = _closest_points(a, ours, b, theirs)
    distance = geodesic_lengths(shape, ends)
    for at in np.flatnonzero(distance[pairs] > _OPPOSITE).tolist():
        ends[:, pairs[at]] = _closest_vertices(shape, ours, theirs, at)
    opposite = np.flatnonzero(distance > _OPPOSITE)
    distance[opposite] = geodesic_lengths(shape, ends[:, opposite])
    touching = distance <= stray / 3 + 1e-8 * (stray > 0)
    distance[touching] = 0
    ends[2:, touching] = ends[:2, touching]
    nearest = Nearest(distance, ends)
    _meet_within(nearest, a, rows, b, other_rows)
    _meet_within(nearest, b, other_rows, a, rows)
    return nearest


def _closest_points(a: Outlines, ours: _Side, b: Outlines, theirs: _Side) -> tuple[Floats, Floats]:
    """`Nearest.ends` for the outlines, and how far the edges there stray from their chords."""
    shape = a.figures.chart.ellipsoid
    pairs = np.arange(len(ours.start))
    ends = np.empty((4, len(pairs)))
    stray = np.empty(len(pairs))
    for _ in range(_ROUNDS):
        is_coarse = _has_coarse(ours) | _has_coarse(theirs)
        found, marked = _searched(ours, theirs, is_coarse, shape)
        stray[pairs] = 0
        for at, side in enumerate((ours, theirs)):
            chords = side.pieces.chords[found[:, 1 + at].astype(np.intp)]
            along = found[:, 3 + at, None]
            point = chords[:, :3] + along * (chords[:, 3:6] - chords[:, :3])
            ends[2 * at : 2 * at + 2, pairs] = on_surface(shape, *point.T)
            stray[pairs] += chords[:, 6]
        share_a_vertex = (found[:, 0] < SHARED) & (found[:, 3:] % 1 == 0).all(axis=1)
        goes_on = is_coarse & ~share_a_vertex & (found[:, 0] < 1.01 * _OPPOSITE)
        if not goes_on.any():
            break
        ours = _finer(a, ours, *marked[0], goes_on)
        theirs = _finer(b, theirs, *marked[1], goes_on)
        pairs = pairs[goes_on]
    return ends, stray


def _has_coarse(side: _Side) -> Bools:
    before = np.concatenate([[0], np.cumsum(side.pieces.chords[:, 6] > FINE)])
    return before[side.stop] > before[side.start]  # type: ignore[no-any-return]


def _searched(
    ours: _Side, theirs: _Side, is_coarse: Bools, shape: Ellipsoid
) -> tuple[Floats, list[tuple[Ints, Ints]]]:
    """What `search` finds, and for each side the pairs and the chords that it marks."""
    sides = ours, theirs
    our_chords, their_chords = (frozen(side.pieces.chords) for side in sides)
    arrays = our_chords, their_chords, balls_of(our_chords), balls_of(their_chords)
    sizes = np.array([side.stop - side.start for side in sides])
    cuts = [*run_starts(np.cumsum(sizes.sum(axis=0)) // _CHORDS).tolist(), len(is_coarse)]
    found = np.empty((len(is_coarse), 5))
    marked = {}

    def work(part: slice) -> None:
        counts = sizes[:, part] * is_coarse[part]
        stops = np.cumsum(counts, axis=1)
        offsets = np.where(is_coarse[part], stops - counts, -1)
        bounds = ours.start[part], ours.stop[part], theirs.start[part], theirs.stop[part]
        runs = np.column_stack([*bounds, *offsets])
        marks = [np.zeros(total, bool) for total in stops[:, -1]]
        search(*arrays, runs, float(shape.a), float(shape.b), found[part], marks[0], marks[1])
        for at, side in enumerate(sides):
            places = np.flatnonzero(marks[at])
            pair = np.searchsorted(stops[at], places, side="right")
            chord = side.start[part][pair] + places - offsets[at, pair]
            marked[at, part.start] = np.array([pair + part.start, chord])

    run_all(work, [slice(start, stop) for start, stop in pairwise(cuts)])
    joined = (np.hstack([marked[at, start] for start in cuts[:-1]]) for at in (0, 1))
    return found, [(pair, chord) for pair, chord in joined]


def _finer(outlines: Outlines, side: _Side, pair: Ints, chord: Ints, goes_on: Bools) -> _Side:
    """Only the marked chords of the pairs that go on, with the coarse ones divided."""
    pieces = take_rows(side.pieces, chord[goes_on[pair]])
    pair = pair[goes_on[pair]]
    is_coarse = pieces.chords[:, 6] > FINE
    pieces, parent = outlines.divided(pieces, np.full(len(pair), _PARTS), is_coarse)
    start = run_starts(pair[parent])
    return _Side(pieces, start, np.append(start[1:], len(parent)))


def _closest_vertices(shape: Ellipsoid, ours: _Side, theirs: _Side, pair: int) -> Floats:
    """The ends of the shortest line between vertices: of two samples, then of each shape to the other's
    best.
    """

    def vertices(side: _Side) -> Floats:
        points = side.pieces.chords[side.start[pair] : side.stop[pair], :6].reshape(-1, 3)
        return np.array(on_surface(shape, *np.unique(points, axis=0).T))

    def closest(a: Floats, b: Floats) -> Floats:
        ends = np.vstack([np.repeat(a, b.shape[1], axis=1), np.tile(b, a.shape[1])])
        return ends[:, [geodesic_lengths(shape, ends).argmin()]]

    def sample(points: Floats) -> Floats:
        return points[:, :: points.shape[1] // _SAMPLE + 1]

    a = vertices(ours)
    b = vertices(theirs)
    ends = closest(sample(a), sample(b))
    for _ in range(2):
        ends = closest(a, closest(ends[:2], b)[2:])
    return ends[:, 0]


def _meet_within(
    nearest: Nearest, inner: Outlines, rows: Ints, outer: Outlines, outer_rows: Ints
) -> None:
    """Give 0 to the pairs in which a polygon of ``outer`` holds a vertex of ``inner``.

    The further apart the outlines are, the more roughly the polygon may be laid flat.
    """
    figures, anchors = outer.figures, inner.anchors
    is_open = (nearest.distance > 0) & (shapely.get_dimensions(figures.shapes)[outer_rows] == 2)
    for tolerance in _TOLERANCES:
        pairs = np.flatnonzero(is_open & ((nearest.distance > 4 * tolerance) | (tolerance == FINE)))
        is_open[pairs] = False
        if not len(pairs):
            continue
        holders, holder = np.unique(outer_rows[pairs], return_inverse=True)
        polygons = laid_flat(figures.take(holders), tolerance)
        first, last = np.searchsorted(anchors.row, [rows[pairs], rows[pairs] + 1])
        pair, place = group_members(last - first)
        busy = np.bincount(holder[pair]) > 20
        # Copies, so that the caller's stay unprepared
        polygons[busy] = shapely.from_wkb(shapely.to_wkb(polygons[busy]))
        shapely.prepare(polygons[busy])
        anchor = first[pair] + place
        lon, lat = anchors.lon[anchor], anchors.lat[anchor]
        held = shapely.intersects_xy(polygons[holder[pair]], *figures.chart.forward(lon, lat))
        nearest.distance[pairs[pair[held]]] = 0
        nearest.ends[:, pairs[pair[held]]] = lon[held], lat[held], lon[held], lat[held]
