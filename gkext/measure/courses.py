"""Which way each edge runs, and the vertices that keep it on that course in any plane."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Faults, Floats, Geometries, Ints, Pair
from gkext.crs.chart import Chart
from gkext.crs.lonlat import plain_degrees
from gkext.geometry.flat import Flat, Paths, each_flat, flatten
from gkext.geometry.rebuilding import moved, with_vertices
from gkext.measure.edges import frame_of, solve_direct, solve_inverse, straight_edges
from gkext.measure.length import lengths
from gkext.measure.local_planes import cartesian
from gkext.measure.small_shapes import is_conformal_grid, local_scales
from gkext.numerics.arrays import as_complex, group_members, take_rows
from gkext.numerics.memory import creating_many
from gkext.numerics.threads import frozen

EARTH = 6.371e6  # metres, for estimates
_LONGEST = 200e3  # metres, of a traced piece
_AT_ONCE = 8  # pieces into which one is cut before its latitudes are looked at again
_ROUNDING = 1e-9  # of a piece, by which an edge may be over the limit

Limit = Callable[[Ints, Floats], Floats]  # edges and their highest latitudes -> metres


class Figures(NamedTuple):
    """Shapes with all that gives them a meaning on the ellipsoid."""

    shapes: Geometries
    chart: Chart
    geodesic: bool  # whether their edges are

    def take(self, rows: Ints | Bools | slice) -> Figures:
        return self._replace(shapes=self.shapes[rows])

    @property
    def may_be_small(self) -> bool:
        """Whether `local_scales` applies, as it does to straight edges in a conformal grid."""
        return not self.geodesic and is_conformal_grid(self.chart)

    def lengths(self) -> tuple[Floats, Faults]:
        """Of each row's lines and rings in metres, and what is wrong with the row."""
        return lengths(self.shapes, self.chart, "geodesic" if self.geodesic else "straight")


class Courses:
    """The edges of some paths, as curves on the ellipsoid."""

    def __init__(self, paths: Paths, chart: Chart, geodesic: bool) -> None:
        self.chart = chart
        self.path, self.first = paths.edges()
        self.row = paths.row[self.path]
        self.lon, self.lat, self.faults = chart.locate(*paths.xy.T.copy())  # of every vertex
        self.points = cartesian(chart.ellipsoid, self.lon, self.lat).T
        self.is_straight = np.full(len(self.first), not geodesic)
        if geodesic and (frame := frame_of(chart, paths.packed())) is not None:
            self.is_straight = frame.along
        self._straight = straight_edges(chart, paths.xy[self.first], paths.xy[self.first + 1])
        self._azimuth, self._distance = np.full((2, len(self.first)), np.nan)

    @property
    def size(self) -> Floats:
        """No less than each edge's length, and near it for a short one."""
        chord = np.linalg.norm(self.points[self.first + 1] - self.points[self.first], axis=1)
        arc = chord * (1 + 1e-6 + 0.15 * (chord / EARTH) ** 2)
        return np.maximum(arc, self._straight.size * self.is_straight)  # type: ignore[no-any-return]

    def _solve(self, edges: Ints) -> None:
        """Find these edges' azimuths and lengths, which are costly, and so wait until they are needed."""
        a = self.first[edges]
        b = a + 1
        ends = self.lon[a], self.lat[a], self.lon[b], self.lat[b]
        self._azimuth[edges], _, self._distance[edges] = solve_inverse(self.chart.ellipsoid, *ends)

    def at(self, edge: Ints, along: Floats) -> Pair:
        """Longitudes and latitudes at these fractions of the way."""
        places = np.empty((2, len(edge)))
        straight = self.is_straight[edge]
        places[:, straight] = self._straight.at(edge[straight], along[straight])
        curved = edge[~straight]
        self._solve(np.unique(curved[np.isnan(self._distance[curved])]))
        start = self.first[curved]
        distance = self._distance[curved] * along[~straight]
        origin = self.lon[start], self.lat[start]
        there = solve_direct(self.chart.ellipsoid, *origin, self._azimuth[curved], distance)
        places[:, ~straight] = there[:2]
        return places[0], places[1]


class Stretches(NamedTuple):
    """Parts of edges, between fractions of the way."""

    edge: Ints
    start: Floats
    end: Floats

    def divided(self, counts: Ints) -> tuple[Stretches, Ints]:
        """The stretches in so many equal parts each, and the stretch that each part comes from."""
        parent, place = group_members(counts)
        start = self.start[parent]
        step = ((self.end - self.start) / counts)[parent]
        parts = Stretches(self.edge[parent], start + place * step, start + (place + 1) * step)
        return parts, parent


def whole(edges: Ints) -> Stretches:
    """Each edge as one stretch."""
    return Stretches(edges, np.zeros(len(edges)), np.ones(len(edges)))


def _cuts(courses: Courses, limit: Limit, *, is_even: bool) -> tuple[Ints, Floats]:
    """The edges and fractions, in order, at which to cut so that no piece is over the limit.

    ``is_even`` says that the limit is the same at every latitude, and must be kept exactly.
    """
    from_equator = np.abs(courses.lat)
    latitude = np.maximum(from_equator[courses.first], from_equator[courses.first + 1])
    every = np.arange(len(courses.first))
    left = whole(every[courses.size > limit(every, latitude)])
    edges = [every[:0]]
    fractions = [np.empty(0)]
    while len(left.edge):
        a = courses.at(left.edge, left.start)
        middle = courses.at(left.edge, (left.start + left.end) / 2)
        b = courses.at(left.edge, left.end)
        shape = courses.chart.ellipsoid
        length = solve_inverse(shape, *a, *middle)[2] + solve_inverse(shape, *middle, *b)[2]
        latitude = np.abs([a[1], middle[1], b[1]]).max(axis=0)
        counts = np.ceil(np.nan_to_num(length / limit(left.edge, latitude)) - _ROUNDING).clip(
            1, 1e9
        )
        if is_even:
            is_settled = ~courses.is_straight[left.edge]
        else:
            is_settled = length < 0.1 * EARTH * np.radians(90 - latitude)
            counts = np.where(is_settled, counts, np.minimum(counts, _AT_ONCE))
        is_settled |= (counts == 1) | (left.end - left.start < 1e-12)
        parts, parent = left.divided(counts.astype(np.intp))
        is_new = parts.start > left.start[parent]
        edges.append(parts.edge[is_new])
        fractions.append(parts.start[is_new])
        left = take_rows(parts, ~is_settled[parent])
    edge = np.concatenate(edges)
    along = np.concatenate(fractions)
    order = np.lexsort((along, edge))
    return edge[order], along[order]


def courses_of(figures: Figures) -> Courses:
    """The figures' edges in order. Their vertices are numbered as by ``shapely.get_coordinates``."""
    paths = flatten(figures.shapes).paths
    return Courses(paths.where(np.argsort(paths.start)), figures.chart, figures.geodesic)


def points_along(courses: Courses, xyz: Floats, edge: Ints, along: Floats) -> Floats:
    """x, y and Z at these fractions of the way along edges. ``xyz`` are the vertices."""
    chart = courses.chart
    first = courses.first[edge]
    points = _on_chords(xyz, first, along)
    curved = ~courses.is_straight[edge] & (along > 0) & (along < 1)
    x, y = chart.forward(*courses.at(edge[curved], along[curved]))
    if chart.geographic:
        x = _between(x, xyz[first[curved], 0], xyz[first[curved] + 1, 0], 360 / chart.axes.unit)
    points[curved, 0], points[curved, 1] = x, y
    return points


def _with_cuts(figures: Figures, limit: Limit, *, is_even: bool) -> Geometries:
    """The shapes with vertices added to keep the ``limit``, which here takes rows and not edges.

    A row is missing if a new vertex is off the map.
    """
    shapes = figures.shapes
    courses = courses_of(figures)
    edge, along = _cuts(courses, lambda edges, lat: limit(courses.row[edges], lat), is_even=is_even)
    if not len(edge):
        return shapes
    xyz = shapely.get_coordinates(shapes, include_z=True)
    added = points_along(courses, xyz, edge, along)
    result = with_vertices(shapes, xyz, courses.first[edge], added)
    result[courses.row[edge[np.isnan(added[:, 0])]]] = None
    return result


def _between(x: Floats, a: Floats, b: Floats, turn: float) -> Floats:
    """Longitudes written as those of their edge's ends are, from −180° or from 0°."""
    middle = (a + b) / 2
    jumps = np.abs(b - a) > turn / 2
    middle = np.where(jumps, turn / 2 * (np.maximum(a, b) > turn / 2), middle)
    x = x - turn * np.rint((x - middle) / turn)
    return np.where(jumps, x, np.clip(x, np.minimum(a, b), np.maximum(a, b)))


def segmentized(figures: Figures, longest: Floats) -> Geometries:
    """The shapes with vertices on their edges' true courses, at most each row's ``longest`` metres apart."""
    result = np.array(figures.shapes)
    is_done = np.zeros(len(result), bool)

    def work(rows: slice, flat: Flat) -> None:
        result[rows], is_done[rows] = _small_segmentized(figures.take(rows), flat, longest[rows])

    if figures.may_be_small:
        with creating_many():
            each_flat(figures.shapes, work)
    if len(rest := np.flatnonzero(~is_done)):
        limit = longest[rest]
        result[rest] = _with_cuts(figures.take(rest), lambda rows, _: limit[rows], is_even=True)
    return result


def _small_segmentized(figures: Figures, flat: Flat, longest: Floats) -> tuple[Geometries, Bools]:
    """The shapes, and the rows that are done: those in which the local scale settles every edge's count."""
    shapes = frozen(figures.shapes)
    scales = local_scales(shapely.bounds(shapes), figures.chart)
    paths = flat.paths.by_row()
    path, first = paths.edges()
    row = paths.row[path]
    pieces = np.abs(np.diff(as_complex(paths.xy)))[first] * (scales.metres / longest)[row]
    doubt = pieces * scales.spread[row]
    counts = np.ceil(pieces + doubt)
    is_unsure = counts != np.ceil(pieces - doubt - _ROUNDING)
    is_done = scales.is_small & (np.bincount(row[is_unsure], minlength=len(shapes)) == 0)

    is_cut = is_done[row] & (counts > 1)
    first = first[is_cut]
    counts = counts[is_cut].astype(np.intp)
    edge, place = group_members(counts - 1)
    along = (place + 1) / counts[edge]
    xyz = shapely.get_coordinates(shapes, include_z=True)
    added = _on_chords(xyz, first[edge], along)
    return with_vertices(shapes, xyz, first[edge], added), is_done


def _on_chords(xyz: Floats, after: Ints, along: Floats) -> Floats:
    """The points at these fractions of the way from the vertices ``after`` to the next."""
    start = xyz.take(after, axis=0)
    return start + (xyz.take(after + 1, axis=0) - start) * along[:, None]


def longest_piece(tolerance: Floats | float, latitude: Floats | float) -> Floats:
    """The metres over which a geodesic and a straight line of any usual map stay that close."""
    curvature = (1 + 1.5 * np.tan(np.radians(np.minimum(latitude, 90)))) / EARTH
    return np.minimum(np.maximum(np.sqrt(8 * tolerance / curvature), 4 * tolerance), _LONGEST)  # type: ignore[no-any-return]


def tolerance_for(figures: Figures) -> Floats:
    """The metres to trace each row by: half a millimetre, or for a country a ten-millionth of its outline."""
    outline, _ = figures.lengths()
    return np.fmax(5e-4, 1e-7 * outline)  # type: ignore[no-any-return]


def traced(figures: Figures, tolerance: Floats | float) -> Figures:
    """The figures with so many vertices that it matters by under ``tolerance`` metres how they are joined."""
    allowed = np.broadcast_to(tolerance, len(figures.shapes))
    shapes = _with_cuts(figures, lambda rows, lat: longest_piece(allowed[rows], lat), is_even=False)
    return figures._replace(shapes=shapes)


def in_degrees(figures: Figures, tolerance: Floats | float) -> Figures:
    """The same ground as longitude and latitude, to ``tolerance`` metres, and without Z."""
    chart = figures.chart
    shapes = traced(figures, tolerance).shapes

    def unproject(x: Floats, y: Floats, _: Ints) -> Pair:
        lon, lat = chart.inverse(x, y)
        if not chart.geographic:
            return lon, lat
        written = chart.axes.to_grid(x, y)[0]
        return lon - 360 * np.rint((lon - written) / 360), lat

    return Figures(moved(shapes, unproject), plain_degrees(chart), True)
