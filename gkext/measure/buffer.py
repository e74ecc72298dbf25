"""All the ground within a true distance of a shape.

A compact shape is buffered in a plane round its first vertex. A larger one has its outline cut into
compact stretches, whose buffers are joined to the shape, or taken from it, on the data's own map.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints, Pair
from gkext.crs.chart import Chart
from gkext.crs.lonlat import plain_degrees
from gkext.geometry.flat import COLLECTION, POINT, flatten, keep_rows, simple_parts
from gkext.geometry.plane_buffer import combined, plane_buffers
from gkext.geometry.rebuilding import gathered, lines_from_edges, moved
from gkext.measure.courses import EARTH, Figures, longest_piece, segmentized, traced
from gkext.measure.inside import laid_flat, valid
from gkext.measure.length import cartesian
from gkext.measure.local_planes import LocalPlanes
from gkext.numerics.collector import creating_many
from gkext.numerics.threads import frozen, run_all, slices
from gkext.progress import Tally, uncounted

_STRIDE = 5e6  # metres; a longer distance is gone in several steps
_HALF_WAY = 20.1e6  # metres, within which all the Earth lies
_ROWS = 1000  # at a time on a thread
_TRACING = 0.05  # the share of the tolerance for following edges, on the way in and on the way out


class Reach(NamedTuple):
    """For each row, in metres."""

    distance: Floats
    tolerance: Floats

    def take(self, rows: Ints | Bools | slice) -> Reach:
        return Reach(self.distance[rows], self.tolerance[rows])

    @property
    def compact(self) -> Floats:
        """The radius within which a local plane errs by under a twentieth of the tolerance."""
        return EARTH * np.sqrt(0.25 * np.minimum(self.tolerance / np.abs(self.distance), 0.01))  # type: ignore[no-any-return]


def buffers(figures: Figures, reach: Reach, tally: Tally = uncounted) -> Geometries:
    """Each row's buffer, in the figures' CRS.

    A row is missing if it was, if its distance is NaN, or if it leaves the map.
    """
    result = np.full(len(figures.shapes), None)
    is_present = ~shapely.is_missing(figures.shapes) & ~np.isnan(reach.distance)
    is_areal = shapely.get_dimensions(figures.shapes) == 2
    is_void = is_present & (shapely.is_empty(figures.shapes) | (~is_areal & (reach.distance <= 0)))
    result[is_void] = shapely.Polygon()
    same = is_present & ~is_void & (reach.distance == 0)
    result[same] = valid(laid_flat(figures.take(same), 1e-3))
    rows = np.flatnonzero(is_present & ~is_void & ~same)
    figures = figures._replace(shapes=frozen(figures.shapes))

    def work(part: slice) -> None:
        tally("Buffering", part.start, len(rows))
        chosen = rows[part]
        result[chosen] = _in_strides(figures.take(chosen), reach.take(chosen))

    with creating_many():
        run_all(work, slices(len(rows), _ROWS))
    return result


def _in_strides(figures: Figures, reach: Reach) -> Geometries:
    """A buffer of a buffer is the buffer by both distances."""
    distance = np.clip(reach.distance, -_HALF_WAY, _HALF_WAY)
    strides = np.ceil(np.abs(distance) / _STRIDE)
    step = Reach(distance / strides, reach.tolerance / strides)
    shapes = np.array(figures.shapes)
    for done in range(int(strides.max())):
        rows = (strides > done) & (shapely.get_num_coordinates(shapes) > 0)
        if rows.any():
            shapes[rows] = _one_stride(figures._replace(shapes=shapes[rows]), step.take(rows))
    return shapes


def _one_stride(figures: Figures, reach: Reach) -> Geometries:
    close = traced(figures, _TRACING * reach.tolerance)
    is_present = ~shapely.is_missing(close.shapes)
    is_collection = shapely.get_type_id(close.shapes) == COLLECTION
    is_compact = is_present & ~is_collection & ~_reach_the_frame(close)
    extents = _extents(close.take(is_compact))
    is_small = extents.radius < reach.compact[is_compact]
    is_compact[is_compact] = is_small
    result = np.full(len(is_compact), None)
    if is_compact.any():
        compact = close.take(is_compact)
        result[is_compact] = _of_compact(compact, extents.take(is_small), reach.take(is_compact))
    if (rest := is_present & ~is_compact).any():
        result[rest] = _by_stretches(close.take(rest), reach.take(rest))
    return result


def _reach_the_frame(figures: Figures) -> Bools:
    """The polygons that may have edges which are only the map's, along 180° or a pole."""
    box = np.abs(shapely.bounds(figures.shapes)) * figures.chart.axes.unit
    is_at_frame = (np.abs(box - [180, 90, 180, 90]) < 1e-6).any(axis=1)
    is_at_frame |= box[:, 2] > 360 - 1e-6
    return figures.chart.geographic & is_at_frame & (shapely.get_dimensions(figures.shapes) == 2)  # type: ignore[no-any-return]


class _Extents(NamedTuple):
    lon: Floats  # of each row's first vertex
    lat: Floats
    radius: Floats  # the chord from there to its farthest

    def take(self, rows: Bools) -> _Extents:
        return _Extents(self.lon[rows], self.lat[rows], self.radius[rows])


def _extents(figures: Figures) -> _Extents:
    xy, row = shapely.get_coordinates(figures.shapes, return_index=True)
    lon, lat = figures.chart.inverse(*xy.T.copy())
    points = cartesian(figures.chart.ellipsoid, lon, lat)
    first = np.searchsorted(row, np.arange(len(figures.shapes)))
    chords = np.linalg.norm(points - points[:, first[row]], axis=0)
    return _Extents(lon[first], lat[first], np.maximum.reduceat(chords, first))


def _of_compact(figures: Figures, extents: _Extents, reach: Reach) -> Geometries:
    chart = figures.chart
    lon, lat, radius = extents
    radius = radius + np.maximum(reach.distance, 0)
    planes = LocalPlanes(chart.ellipsoid, lon, lat, is_wide=radius > reach.compact / 2)
    local = moved(figures.shapes, lambda x, y, row: planes.forward(*chart.inverse(x, y), row))
    grown = plane_buffers(valid(local, keep_collapsed=True), reach.distance, reach.tolerance)
    highest = np.abs(lat) + np.degrees(1.01 * radius / EARTH)
    is_plain = (highest < 85) & ~planes.is_wide
    longest = longest_piece(_TRACING * reach.tolerance, highest * is_plain)
    is_long = 2 * radius > longest
    grown[is_long] = shapely.segmentize(grown[is_long], longest[is_long])
    result = np.full(len(grown), None)
    if is_plain.any():
        result = moved(
            keep_rows(grown, is_plain),
            lambda x, y, row: chart.forward(*planes.inverse(x, y, row)),
        )
        is_plain &= ~_may_be_torn(result, chart)
    lonlat = moved(keep_rows(grown, ~is_plain), planes.inverse)
    degrees = Figures(lonlat, plain_degrees(chart), True)
    if not is_plain.all():
        tolerance = _TRACING * reach.tolerance[~is_plain]
        result[~is_plain] = _on_the_map(degrees.take(~is_plain), chart, tolerance)
    return result


def _longest_edges(shapes: Geometries) -> Floats:
    paths = flatten(shapes).paths
    result = np.zeros(len(shapes))
    path, first = paths.edges()
    steps = paths.xy[first + 1] - paths.xy[first]
    np.maximum.at(result, paths.row[path], np.hypot(*steps.T))
    return result


def _may_be_torn(shapes: Geometries, chart: Chart) -> Bools:
    """Whether a shape with short edges has one that leaps across the map."""
    leap = 179 if chart.geographic else 5e6
    box = shapely.bounds(shapes) * chart.axes.unit
    left, bottom, right, top = box.T
    result = np.maximum(right - left, top - bottom) > leap
    result[result] = _longest_edges(shapes[result]) * chart.axes.unit > leap
    return result  # type: ignore[no-any-return]


def _on_the_map(degrees: Figures, chart: Chart, tolerance: Floats) -> Geometries:
    """Polygons in degrees as valid ones in a CRS. Missing where its map cannot show them."""

    def project(lon: Floats, lat: Floats, _: Ints) -> Pair:
        return chart.forward(lon, lat)

    result = moved(traced(degrees, tolerance).shapes, project)
    if chart.geographic:
        return valid(laid_flat(Figures(result, chart, True), 2 * tolerance))
    torn = _may_be_torn(result, chart)
    cut = degrees._replace(shapes=laid_flat(degrees.take(torn), tolerance[torn]), geodesic=False)
    result[torn] = moved(traced(cut, tolerance[torn]).shapes, project)
    result[_may_be_torn(result, chart) | ~shapely.is_valid(result)] = None
    return result


def _by_stretches(figures: Figures, reach: Reach) -> Geometries:
    areas = valid(laid_flat(figures, 2 * _TRACING * reach.tolerance))
    parts, row = simple_parts(figures.shapes)
    is_open = (shapely.get_dimensions(parts) < 2) & (reach.distance[row] > 0)
    borders, border_row = simple_parts(_borders(areas, figures.chart))
    parts = np.concatenate([parts[is_open], borders])
    row = np.concatenate([row[is_open], border_row])
    is_filled = shapely.get_num_coordinates(parts) > 0
    stretches, row = _stretches(figures._replace(shapes=parts[is_filled]), row[is_filled], reach)
    bands = np.full(len(areas), shapely.Polygon())
    if len(row):
        both_sides = Reach(np.abs(reach.distance[row]), reach.tolerance[row])
        compact = figures._replace(shapes=stretches)
        grown = _of_compact(compact, _extents(compact), both_sides)
        is_lost = shapely.is_missing(grown)
        bands[row] = gathered(grown[~is_lost], row[~is_lost], len(areas))[row]
        bands[row[is_lost]] = None
    return combined(areas, bands, reach.distance)


def _borders(areas: Geometries, chart: Chart) -> Geometries:
    """The outlines, less what only follows the map's frame with the same ground beyond it."""
    borders = shapely.boundary(areas)
    half = 180 / chart.axes.unit
    sides = [shapely.LineString([(x, -half / 2), (x, half / 2)]) for x in (-half, half)]
    poles = [shapely.LineString([(-half, y), (half, y)]) for y in (-half / 2, half / 2)]
    for row in np.flatnonzero(_reach_the_frame(Figures(areas, chart, True))).tolist():
        touching = shapely.intersection(borders[row], sides)
        mirrored = shapely.transform(touching, lambda xy: xy * [-1, 1])
        frame = shapely.union_all([*mirrored, *poles])
        borders[row] = shapely.line_merge(shapely.difference(borders[row], frame))
    return borders  # type: ignore[no-any-return]


def _stretches(figures: Figures, row: Ints, reach: Reach) -> tuple[Geometries, Ints]:
    """Points, and lines cut into compact stretches, in the order of their rows, with those rows."""
    is_point = shapely.get_type_id(figures.shapes) == POINT
    longest = reach.compact[row[~is_point]] / 2
    line_row = row[~is_point]
    paths = flatten(segmentized(figures.take(~is_point), longest)).paths.by_row()
    path, first = paths.edges()
    points = cartesian(figures.chart.ellipsoid, *figures.chart.inverse(*paths.xy.T.copy()))
    chords = np.linalg.norm(points[:, first + 1] - points[:, first], axis=0)
    shares = chords / longest[paths.row[path]]
    stretch = np.floor(np.cumsum(shares) - shares)
    begins = (np.diff(stretch, prepend=-1) > 0) | (first == paths.start[path])
    lines = lines_from_edges(paths.xy, first, begins)
    rows = np.concatenate([row[is_point], line_row[paths.row[path[begins]]]])
    order = np.argsort(rows, kind="stable")
    return np.concatenate([figures.shapes[is_point], lines])[order], rows[order]
