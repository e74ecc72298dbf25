"""True distances between the rows of two geometry columns.

Seen from a point in the azimuthal equidistant projection, all distances from that point are true. So
GEOS finds the nearest points there, and the view then moves to one of those.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Faults, Floats, Geometries, Ints
from gkext.crs.chart import Chart
from gkext.errors import Fault, flag
from gkext.measure.centres import centres
from gkext.measure.edges import (
    geodesic_edges,
    piece_counts,
    solve_direct,
    solve_inverse,
    straight_edges,
)
from gkext.measure.flat import POINT, flatten, simple_parts
from gkext.measure.frame import frame_of
from gkext.measure.length import lengths
from gkext.numerics.angles import signed
from gkext.numerics.arrays import run_starts
from gkext.numerics.quadrature import spread

_PIECES, _SHORTEST, _LONGEST = 2000, 100.0, 20e3  # into which an outline is cut, and their metres
_VERTICES = 200_000  # at a time


class _Outlines(NamedTuple):
    """Short pieces of some rows' outlines. A point is a piece of no length."""

    lon: Floats
    lat: Floats
    path: Ints  # of each vertex
    row: Ints  # of each path
    is_ring: Bools

    def start(self) -> tuple[Floats, Floats]:
        first = np.searchsorted(self.row[self.path], np.arange(self.row[-1] + 1))
        return self.lon[first], self.lat[first]


def _outlines(shapes: Geometries, chart: Chart, geodesic: bool, piece: Floats) -> _Outlines:
    parts, owner = simple_parts(shapes)
    filled = ~shapely.is_empty(parts)
    parts, owner = parts[filled], owner[filled]
    is_point = shapely.get_type_id(parts) == POINT
    parts[is_point] = shapely.linestrings(
        shapely.get_coordinates(parts[is_point])[:, None].repeat(2, axis=1)
    )
    paths = flatten(parts).paths.by_row().packed()
    path, first = paths.edges()
    straight = edges = straight_edges(chart, paths.xy[first], paths.xy[first + 1])
    follows = np.zeros(len(first), bool)
    if geodesic:
        lon, lat = chart.inverse(*paths.xy.T.copy())
        azimuth, _, size = solve_inverse(
            chart.ellipsoid, lon[first], lat[first], lon[first + 1], lat[first + 1]
        )
        edges = geodesic_edges(chart.ellipsoid, lon[first], lat[first], azimuth, size)
        follows = follows if (frame := frame_of(chart, paths)) is None else frame.along
    counts = np.maximum(
        piece_counts(np.where(follows, straight.size, edges.size), piece[owner[paths.row[path]]]), 1
    )
    edge, step = spread(
        counts + np.append(np.diff(path) > 0, True)
    )  # a path's last edge has its end too
    along = step / counts[edge]
    places = np.array(edges.at(edge, along))
    places[:, follows[edge]] = straight.at(edge[follows[edge]], along[follows[edge]])
    return _Outlines(places[0], places[1], path[edge], owner[paths.row], paths.ring >= 0)


def _seen_from(
    lon: Floats, lat: Floats, outlines: _Outlines, chart: Chart
) -> tuple[Geometries, Bools]:
    """Each row's lines in the view from its own point, and whether its rings part that from its antipode."""
    row = outlines.row[outlines.path]
    azimuth, _, distance = solve_inverse(
        chart.ellipsoid, lon[row], lat[row], outlines.lon, outlines.lat
    )
    xy = distance * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    lines = shapely.linestrings(np.nan_to_num(xy.T), indices=outlines.path)
    steps = (np.diff(outlines.path) == 0) & outlines.is_ring[outlines.path[1:]]
    turns = np.bincount(row[1:][steps], signed(np.diff(azimuth))[steps], len(lon)) / 360
    return shapely.multilinestrings(lines, indices=outlines.row), np.rint(turns) % 2 == 1


def _holds_antipode(shapes: Geometries, chart: Chart, lon: Floats, lat: Floats) -> Bools:
    """Unless the shape crosses the antimeridian, the map tells."""
    x, y = chart.forward(signed(lon + 180), -lat)
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    step = np.abs(np.diff(xy[:, 0])) * chart.axes.unit * chart.geographic
    crosses = np.isin(
        np.arange(len(shapes)), row[1:][(step > 180) & (step < 359.98) & (np.diff(row) == 0)]
    )
    return shapely.contains_xy(shapes, x, y) & ~crosses


def _between(
    a: Geometries, b: Geometries, chart: Chart, geodesic: bool, pieces: list[Floats]
) -> Floats:
    ours, theirs = (
        _outlines(a, chart, geodesic, pieces[0]),
        _outlines(b, chart, geodesic, pieces[1]),
    )
    best, views = np.full(len(a), np.inf), [ours.start(), theirs.start()]
    for turn in range(3):
        lon, lat = views[turn]
        (lines, round_a), (others, round_b) = (
            _seen_from(lon, lat, side, chart) for side in (ours, theirs)
        )
        ends = (
            shapely.get_coordinates(shapely.shortest_line(lines, others))
            .view(complex)
            .reshape(-1, 2)
            .T
        )
        near, far = (
            solve_direct(chart.ellipsoid, lon, lat, 90 - np.angle(z, deg=True), np.abs(z))[:2]
            for z in ends
        )
        found = solve_inverse(chart.ellipsoid, *near, *far)[2]
        views[2:] = [tuple(np.where(found < best, near, views[-1]))]
        best = np.minimum(best, found)
        if geodesic and turn < 2:
            around, shapes = (round_b, b) if turn == 0 else (round_a, a)
            best[around != _holds_antipode(shapes, chart, lon, lat)] = 0.0
    is_several = (shapely.get_num_geometries(a) > 1) | (shapely.get_num_geometries(b) > 1)
    best[(is_several | (not geodesic)) & shapely.intersects(a, b)] = 0.0
    return best


def distances(a: Geometries, b: Geometries, chart: Chart, geodesic: bool) -> tuple[Floats, Faults]:
    """NaN where either is missing or empty."""
    (*start, faults), (*end, later) = chart.locate(*centres(a)), chart.locate(*centres(b))
    result, faults = solve_inverse(chart.ellipsoid, *start, *end)[2], np.maximum(faults, later)
    rows = np.flatnonzero(
        ((shapely.get_type_id(a) > POINT) | (shapely.get_type_id(b) > POINT)) & ~np.isnan(result)
    )
    (size_a, faults_a), (size_b, faults_b) = (
        lengths(side[rows], chart, "geodesic") for side in (a, b)
    )
    faults[rows] = np.maximum(faults[rows], np.maximum(faults_a, faults_b))
    sound = ~np.isnan(size_a + size_b)
    result[rows[~sound]], rows, sizes = np.nan, rows[sound], [size_a[sound], size_b[sound]]
    pieces = [np.clip(size / _PIECES, _SHORTEST, _LONGEST) for size in sizes]
    load = shapely.get_num_coordinates(a[rows]) + shapely.get_num_coordinates(b[rows])
    load = np.cumsum(load + sizes[0] / pieces[0] + sizes[1] / pieces[1]) // _VERTICES
    cuts = [*run_starts(load).tolist(), len(rows)]

    for first, last in pairwise(cuts):  # one by one, since GEOS prepares a shared geometry unsafely
        own, own_pieces = rows[first:last], [piece[first:last] for piece in pieces]
        result[own] = _between(a[own], b[own], chart, geodesic, own_pieces)
    flag(faults, np.isin(np.arange(len(a)), rows[np.isnan(result[rows])]), Fault.DOMAIN)
    return result, faults
