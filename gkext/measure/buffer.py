"""Everything within a true distance of a shape.

A small shape in a conformal grid is buffered right there, by the local scale. Any other compact one is
buffered in a plane round its first vertex. A larger one has its outline cut into compact stretches,
whose buffers are joined to the shape, or taken from it, on the data's own map.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries, Ints, Pair
from gkext.crs.chart import Chart
from gkext.crs.lonlat import plain_degrees
from gkext.geometry.flat import (
    COLLECTION,
    MULTIPOLYGON,
    POINT,
    POLYGON,
    flatten,
    keep_rows,
    simple_parts,
)
from gkext.geometry.plane_buffer import combined, plane_buffers
from gkext.geometry.rebuilding import gathered, lines_from_edges, moved
from gkext.geometry.validity import made_valid, validity
from gkext.measure.courses import EARTH, Figures, longest_piece, segmentized, traced
from gkext.measure.inside import are_invalid, laid_flat
from gkext.measure.local_planes import LocalPlanes, cartesian
from gkext.measure.seams import borders, may_be_cut, may_be_torn
from gkext.measure.small_shapes import local_scales
from gkext.numerics.arrays import take_rows
from gkext.numerics.memory import creating_many
from gkext.numerics.threads import frozen, run_all, slices
from gkext.progress import Tally, uncounted

_STRIDE = 5e6  # metres; a longer distance is gone in several steps
_HALF_WAY = 20.1e6  # metres, within which all the Earth lies
_ROWS = 1000  # at a time on a thread
TRACING = 0.05  # the share of the tolerance for following edges, on the way in and on the way out
_UNEVEN = 0.15  # the share for a grid's scale, where no edge needs following


class Reach(NamedTuple):
    """For each row, in metres."""

    distance: Floats
    tolerance: Floats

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
    result[same] = made_valid(laid_flat(figures.take(same), 1e-3))
    rows = np.flatnonzero(is_present & ~is_void & ~same)
    figures = figures._replace(shapes=frozen(figures.shapes))

    def work(part: slice) -> None:
        tally("Buffering", part.start, len(rows))
        chosen = rows[part]
        if figures.may_be_small:
            result[chosen] = _of_small(figures.take(chosen), take_rows(reach, chosen))
        if len(rest := chosen[shapely.is_missing(result[chosen])]):
            result[rest] = _in_strides(figures.take(rest), take_rows(reach, rest))

    with creating_many():
        run_all(work, slices(len(rows), _ROWS))
    return result


def _of_small(figures: Figures, reach: Reach) -> Geometries:
    """Buffers in the grid itself. Missing where its scale varies too much for the tolerance."""
    shapes = figures.shapes
    distance = np.abs(reach.distance)
    scales = local_scales(shapely.bounds(shapes), figures.chart, margin=distance)
    is_even = scales.is_small & (scales.spread * distance <= _UNEVEN * reach.tolerance)
    is_even &= shapely.get_type_id(shapes) != COLLECTION
    in_units = Reach(reach.distance / scales.metres, reach.tolerance / scales.metres)
    result = np.full(len(shapes), None)
    if is_even.any():
        result[is_even] = _in_the_plane(
            shapely.force_2d(shapes[is_even]), take_rows(in_units, is_even)
        )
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
            shapes[rows] = _one_stride(figures._replace(shapes=shapes[rows]), take_rows(step, rows))
    return shapes


def _one_stride(figures: Figures, reach: Reach) -> Geometries:
    close = traced(figures, TRACING * reach.tolerance)
    is_present = ~shapely.is_missing(close.shapes)
    is_collection = shapely.get_type_id(close.shapes) == COLLECTION
    is_compact = is_present & ~is_collection & ~may_be_cut(close)
    extents = _extents(close.take(is_compact))
    is_small = extents.radius < reach.compact[is_compact]
    is_compact[is_compact] = is_small
    result = np.full(len(is_compact), None)
    if is_compact.any():
        compact = close.take(is_compact)
        result[is_compact] = _of_compact(
            compact, take_rows(extents, is_small), take_rows(reach, is_compact)
        )
    if (rest := is_present & ~is_compact).any():
        result[rest] = _by_stretches(close.take(rest), take_rows(reach, rest))
    return result


class _Extents(NamedTuple):
    lon: Floats  # of each row's first vertex
    lat: Floats
    radius: Floats  # the chord from there to its farthest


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
    grown = _in_the_plane(local, reach)
    highest = np.abs(lat) + np.degrees(1.01 * radius / EARTH)
    is_plain = (highest < 85) & ~planes.is_wide
    longest = longest_piece(TRACING * reach.tolerance, highest * is_plain)
    is_long = 2 * radius > longest
    grown[is_long] = shapely.segmentize(grown[is_long], longest[is_long])
    result = np.full(len(grown), None)
    if is_plain.any():
        result = moved(
            keep_rows(grown, is_plain),
            lambda x, y, row: chart.forward(*planes.inverse(x, y, row)),
        )
        is_plain &= ~may_be_torn(result, chart)
        result = made_valid(
            keep_rows(result, is_plain)
        )  # rounding can cross vertices that nearly meet
    lonlat = moved(keep_rows(grown, ~is_plain), planes.inverse)
    degrees = Figures(lonlat, plain_degrees(chart), True)
    if not is_plain.all():
        tolerance = TRACING * reach.tolerance[~is_plain]
        result[~is_plain] = on_the_map(degrees.take(~is_plain), chart, tolerance)
    return result


def _in_the_plane(shapes: Geometries, reach: Reach) -> Geometries:
    """An invalid polygon shrinks as repaired, and grows from all its edges, which a repair may drop."""
    is_broken = (shapely.get_dimensions(shapes) == 2) & ~validity(shapes)
    repaired = np.array(shapes)
    repaired[is_broken] = made_valid(shapes[is_broken])
    by_edges = is_broken & (reach.distance > 0)
    seeds = np.array(repaired)
    seeds[by_edges] = shapely.boundary(shapes[by_edges])
    result = plane_buffers(seeds, reach.distance, reach.tolerance)
    result[by_edges] = shapely.union(result[by_edges], repaired[by_edges])
    return result


def on_the_map(degrees: Figures, chart: Chart, tolerance: Floats) -> Geometries:
    """Polygons in degrees as valid ones in a CRS. Missing where its map cannot show them."""

    def project(lon: Floats, lat: Floats, _: Ints) -> Pair:
        return chart.forward(lon, lat)

    result = moved(traced(degrees, tolerance).shapes, project)
    if chart.geographic:
        return made_valid(laid_flat(Figures(result, chart, True), 2 * tolerance))
    torn = may_be_torn(result, chart)
    cut = degrees._replace(shapes=laid_flat(degrees.take(torn), tolerance[torn]), geodesic=False)
    result[torn] = moved(traced(cut, tolerance[torn]).shapes, project)
    result[may_be_torn(result, chart) | ~validity(result)] = None
    return result


def _by_stretches(figures: Figures, reach: Reach) -> Geometries:
    areas = made_valid(laid_flat(figures, 2 * TRACING * reach.tolerance))
    is_polygonal = np.isin(shapely.get_type_id(figures.shapes), (POLYGON, MULTIPOLYGON))
    is_only_area = is_polygonal & ~are_invalid(figures)  # a repair may drop edges
    by_edges = ~is_only_area & (reach.distance > 0)
    by_borders = figures._replace(shapes=keep_rows(areas, ~by_edges))
    outlines = np.where(by_edges, figures.shapes, borders(by_borders, TRACING * reach.tolerance))
    stretches, row = _stretches(figures._replace(shapes=outlines), reach)
    bands = np.full(len(areas), shapely.Polygon())
    if len(row):
        both_sides = Reach(np.abs(reach.distance[row]), reach.tolerance[row])
        compact = figures._replace(shapes=stretches)
        grown = _of_compact(compact, _extents(compact), both_sides)
        is_lost = shapely.is_missing(grown)
        bands[row] = gathered(grown[~is_lost], row[~is_lost], len(areas))[row]
        bands[row[is_lost]] = None
    result = combined(areas, bands, reach.distance)
    if figures.geodesic and not figures.chart.geographic:
        result[may_be_torn(areas, figures.chart)] = None
    return result


def _stretches(figures: Figures, reach: Reach) -> tuple[Geometries, Ints]:
    """The points, and the lines and rings cut into compact stretches, in order, with their rows."""
    parts, row = simple_parts(figures.shapes)
    is_point = shapely.get_type_id(parts) == POINT
    line_row = row[~is_point]
    longest = reach.compact[line_row] / 2
    paths = flatten(segmentized(figures._replace(shapes=parts[~is_point]), longest)).paths.by_row()
    path, first = paths.edges()
    points = cartesian(figures.chart.ellipsoid, *figures.chart.inverse(*paths.xy.T.copy()))
    chords = np.linalg.norm(points[:, first + 1] - points[:, first], axis=0)
    shares = chords / longest[paths.row[path]]
    stretch = np.floor(np.cumsum(shares) - shares)
    begins = (np.diff(stretch, prepend=-1) > 0) | (first == paths.start[path])
    lines = lines_from_edges(paths.xy, first, begins)
    rows = np.concatenate([row[is_point], line_row[paths.row[path[begins]]]])
    order = np.argsort(rows, kind="stable")
    return np.concatenate([parts[is_point], lines])[order], rows[order]
