"""Buffers with flat or square caps, mitred or bevelled joins, a count of chords, or one side alone.

Such a buffer is the union of a strip beside each edge, a join outside each bend and a cap at each end.
These pieces are set out on the ellipsoid from the vertices, so left and right are those of the ground.
An offset from a vertex is north + i·east in units of the distance: its angle is an azimuth, and i
times a heading points to the right.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints, Pair
from gkext.crs.lonlat import plain_degrees
from gkext.geometry.flat import (
    COLLECTION,
    MULTIPOLYGON,
    POLYGON,
    flatten,
    keep_rows,
    polygon_parts,
    simple_parts,
)
from gkext.geometry.plane_buffer import arc_step, combined
from gkext.geometry.rebuilding import gathered, moved
from gkext.geometry.validity import made_valid
from gkext.measure.buffer import TRACING, Reach, on_the_map
from gkext.measure.courses import EARTH, Figures, traced
from gkext.measure.edges import metres_per_unit, solve_direct, solve_inverse
from gkext.measure.inside import are_invalid, laid_flat
from gkext.measure.seams import borders, may_be_cut, may_be_torn
from gkext.numerics.arrays import group_members, run_starts, take_rows
from gkext.numerics.threads import frozen, run_all, slices
from gkext.progress import Tally

_ROWS = 200  # at a time on a thread
_HAIR = 0.2  # of the tolerance: more than tracing moves a line
_STRAIGHT = 0.01  # radians; at a slighter bend, rounding may part the strips on its inside too
_GRAZING = 0.05  # of a face's contact with a line's far side, that a spill may have with the near
_NO_LENGTH = 1e-7  # metres, under which an edge has no heading


class Style(NamedTuple):
    """GeoPandas' options, with the names of caps and joins."""

    quad_segs: int | None
    cap: str
    join: str
    mitre_limit: float
    single_sided: bool

    def matters_to(self, shapes: Geometries) -> Bools:
        """The rows whose buffer may be other than all the ground within the distance."""
        if self.quad_segs is not None or self.join != "round" or self.single_sided:
            return ~shapely.is_missing(shapes)  # type: ignore[no-any-return]
        is_polygonal = np.isin(shapely.get_type_id(shapes), (POLYGON, MULTIPOLYGON))
        return ~shapely.is_missing(shapes) & ~is_polygonal & (self.cap != "round")  # type: ignore[no-any-return]


class _Places(NamedTuple):
    lon: Floats
    lat: Floats
    heading: np.ndarray  # a unit offset
    row: Ints


class _Edges(NamedTuple):
    start: _Places
    end: _Places
    length: Floats
    following: Ints  # the next edge of the path, or −1 at the end of an open line
    side: Floats  # that is buffered: 1 for the right, −1 for the left and 0 for both
    is_ring: Bools


def styled_buffers(figures: Figures, reach: Reach, style: Style, tally: Tally) -> Geometries:
    """Each row's buffer, by a distance that is not zero. A row is missing if it leaves the map."""
    result = np.full(len(figures.shapes), None)
    figures = figures._replace(shapes=frozen(figures.shapes))
    make = _on_one_side if style.single_sided else _all_round

    def work(rows: slice) -> None:
        tally("Buffering", rows.start, len(result))
        result[rows] = make(figures.take(rows), take_rows(reach, rows), style)

    run_all(work, slices(len(result), _ROWS))
    return result


def _all_round(figures: Figures, reach: Reach, style: Style) -> Geometries:
    """An invalid polygon shrinks as repaired, and grows from all its edges, which a repair may drop."""
    areas = made_valid(laid_flat(figures, 2 * TRACING * reach.tolerance))
    close = traced(figures, TRACING * reach.tolerance)
    is_broken = are_invalid(figures)
    is_cut = may_be_cut(close)
    outlines = np.array(close.shapes)
    redrawn = np.flatnonzero(is_broken | is_cut)
    repaired = figures._replace(shapes=_rejoined(figures._replace(shapes=areas[redrawn])))
    outlines[redrawn] = traced(repaired, TRACING * reach.tolerance[redrawn]).shapes
    is_collection = shapely.get_type_id(close.shapes) == COLLECTION
    by_edges = is_broken & ~is_collection & (reach.distance > 0)
    outlines[by_edges] = shapely.boundary(close.shapes[by_edges])
    mixed = np.flatnonzero(is_collection & (is_broken | is_cut) & ~shapely.is_missing(outlines))
    outlines[mixed] = _with_lesser_parts(outlines[mixed], close.shapes[mixed])
    bands = _bands(figures._replace(shapes=outlines), reach, style)
    return _without_cracks(figures, combined(areas, bands, reach.distance), reach)


def _with_lesser_parts(areas: Geometries, collections: Geometries) -> Geometries:
    """Each area in a collection with the points and lines of the one that it came from."""
    parts, row = simple_parts(collections)
    is_lesser = shapely.get_dimensions(parts) < 2
    members = np.concatenate([areas, parts[is_lesser]])
    owner = np.concatenate([np.arange(len(areas)), row[is_lesser]])
    order = np.argsort(owner, kind="stable")
    return (
        shapely.geometrycollections(members[order], indices=owner[order]) if len(areas) else areas
    )  # type: ignore[no-any-return]


def _rejoined(areas: Figures) -> Geometries:
    """The areas without their cuts at 180°. Missing if a cut stays, as one to a pole does."""
    shapes, chart, _ = areas
    result = np.array(shapes)
    left, _, right, _ = shapely.bounds(shapes).T
    if not chart.geographic:
        is_wide = may_be_cut(areas)
        outlines = borders(areas.take(is_wide), np.zeros(is_wide.sum()))
        is_wide[is_wide] = shapely.length(outlines) < shapely.length(shapes[is_wide]) - 1
        return keep_rows(result, ~is_wide)
    turn = 360 / chart.axes.unit
    parts, row = simple_parts(keep_rows(shapes, np.isclose(right - left, turn)))
    rows = np.unique(row[~shapely.is_missing(parts)])
    shift = turn * np.isclose(shapely.bounds(parts)[:, 0], left[row])
    parts = made_valid(moved(parts, lambda x, y, part: (x + shift[part], y)))
    result[rows] = _united(parts, row, len(shapes))[rows]
    left, _, right, _ = shapely.bounds(result).T
    return keep_rows(result, ~(right - left > 0.9999 * turn))


def _on_one_side(figures: Figures, reach: Reach, style: Style) -> Geometries:
    """To the left of each line for a positive distance, and to the right for a negative one."""
    close = traced(figures, TRACING * reach.tolerance).shapes
    parts, row = simple_parts(close)
    lines = figures._replace(shapes=parts)
    of_lines = take_rows(reach, row)
    bands = _bands(lines, of_lines, style._replace(cap="flat"))
    bands = _without_spills(bands, lines, of_lines)
    return _without_cracks(figures, _united(bands, row, len(close)), reach)


def _without_spills(bands: Geometries, lines: Figures, reach: Reach) -> Geometries:
    """Inside a sharp bend, one edge's strip reaches across the next. What the line cuts off goes.

    A line that crosses itself has no one side, and keeps all.
    """
    is_bent = _are_simple(lines) & (shapely.get_num_coordinates(lines.shapes) > 2)
    hair = np.copysign(_HAIR * reach.tolerance, reach.distance)

    def ribbons(rows: Bools, width: Floats, *, single_sided: bool) -> Geometries:
        chosen = lines._replace(shapes=keep_rows(lines.shapes, rows))
        style = Style(1, "flat" if single_sided else "square", "round", 0, single_sided)
        return _bands(chosen, Reach(width, reach.tolerance), style)

    cuts = ribbons(is_bent, np.abs(hair), single_sided=False)
    faces, row = polygon_parts(shapely.difference(bands, cuts))
    is_cut = np.bincount(row, minlength=len(bands)) > 1
    own_side = shapely.intersection(faces, ribbons(is_cut, 2 * hair, single_sided=True)[row])
    far_side = shapely.intersection(faces, ribbons(is_cut, -2 * hair, single_sided=True)[row])
    is_spill = shapely.area(own_side) < _GRAZING * shapely.area(far_side)
    row = row[is_spill]
    margin = np.abs(hair[row]) / 4 / metres_per_unit(lines.chart)  # or their outlines would stay
    spills = shapely.buffer(faces[is_spill], margin, quad_segs=1)
    return shapely.difference(bands, _united(spills, row, len(bands)))  # type: ignore[no-any-return]


def _are_simple(lines: Figures) -> Bools:
    """Whether each line stays clear of itself, also if it leaps from 180° to −180°."""
    shapes, chart, _ = lines
    if chart.geographic:
        turn = 360 / chart.axes.unit
        shapes = moved(shapes, lambda x, y, row: (x + turn * _turns_from_first(x / turn, row), y))
    return shapely.is_simple(shapes)  # type: ignore[no-any-return]


def _turns_from_first(turns: Floats, row: Ints) -> Floats:
    return np.rint(turns[np.searchsorted(row, row)] - turns)  # type: ignore[no-any-return]


def _without_cracks(figures: Figures, shapes: Geometries, reach: Reach) -> Geometries:
    """Without the holes and parts, far thinner than the tolerance, that rounding leaves."""
    polygons, row = polygon_parts(shapes)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    thinnest = 1e-3 * reach.tolerance[row[polygon]] / metres_per_unit(figures.chart)
    is_thin = shapely.area(shapely.polygons(rings)) < thinnest * shapely.length(rings)
    is_kept = ~is_thin & ~is_thin[np.searchsorted(polygon, polygon)]
    kept, number = np.unique(polygon[is_kept], return_inverse=True)
    result = keep_rows(np.full(len(shapes), shapely.Polygon()), ~shapely.is_missing(shapes))
    if not len(kept):
        return result
    polygons = made_valid(shapely.polygons(rings[is_kept], indices=number))
    return np.where(shapely.is_missing(shapes), result, _united(polygons, row[kept], len(shapes)))


def _united(pieces: Geometries, row: Ints, count: int) -> Geometries:
    """The union of each row's pieces: empty if it has none, and missing if one of them is."""
    result = np.full(count, shapely.Polygon())
    is_lost = shapely.is_missing(pieces)
    order = np.flatnonzero(~is_lost)[np.argsort(row[~is_lost], kind="stable")]
    if len(order):
        result[row[order]] = gathered(pieces[order], row[order], count)[row[order]]
    result[row[is_lost]] = None
    return result


def _bands(figures: Figures, reach: Reach, style: Style) -> Geometries:
    """The ground that the buffer of each `traced` row adds or takes away."""
    edges = _edges(figures, reach, single_sided=style.single_sided)
    step = arc_step(reach.distance, reach.tolerance)
    if style.quad_segs is not None:
        step = np.full(len(step), np.pi / 2 / style.quad_segs)
    outlines = [_strips(edges, reach), _joins(edges, reach, style, step)]
    if style.cap != "flat":
        outlines += [_caps(edges, reach, style, step), _dots(figures, style, step)]
    pieces = np.concatenate([_drawn(figures, reach, *outline) for outline in outlines])
    row = np.concatenate([places.row[run_starts(piece)] for places, _, piece in outlines])
    return keep_rows(_united(pieces, row, len(step)), ~shapely.is_missing(figures.shapes))


def _edges(figures: Figures, reach: Reach, *, single_sided: bool) -> _Edges:
    paths = flatten(figures.shapes).paths.by_row()
    path, first = paths.edges()
    lon, lat = figures.chart.inverse(*paths.xy.T.copy())
    ends = lon[first], lat[first], lon[first + 1], lat[first + 1]
    leaving, back, length = solve_inverse(figures.chart.ellipsoid, *ends)
    start = _Places(*ends[:2], np.exp(1j * np.radians(leaving)), paths.row[path])
    end = _Places(*ends[2:], -np.exp(1j * np.radians(back)), paths.row[path])
    is_edge = length > _NO_LENGTH
    start = take_rows(start, is_edge)
    end = take_rows(end, is_edge)
    path = path[is_edge]

    is_closed = (paths.xy[paths.start] == paths.xy[paths.stop - 1]).all(axis=1)
    after_last = np.where(is_closed[path], np.searchsorted(path, path), -1)
    following = np.where(np.diff(path, append=-1) != 0, after_last, np.arange(len(path)) + 1)
    turning = np.bincount(path, np.angle(start.heading[following] / end.heading), len(paths.row))
    outside = -np.sign(turning) * paths.signs()  # a clockwise shell's is on the left
    is_ring = paths.ring[path] >= 0
    side = np.where(is_ring, outside[path], -1 if single_sided else 0)
    side = side * np.sign(reach.distance[start.row])
    return _Edges(start, end, length[is_edge], following, side, is_ring)


class _Outlines(NamedTuple):
    """The corners of some pieces, in order."""

    places: _Places
    offset: np.ndarray  # from the place, as if its heading were north
    piece: Ints


def _strips(edges: _Edges, reach: Reach) -> _Outlines:
    """A ring's strip reaches a hair into the other side, so that no gap parts it from its polygon."""
    hair = _HAIR * (reach.tolerance / np.abs(reach.distance))[edges.start.row] * edges.is_ring
    right = 1j * np.where(edges.side >= 0, 1, hair)
    left = -1j * np.where(edges.side <= 0, 1, hair)
    corners = edges.start, edges.end, edges.end, edges.start
    places = _Places._make(np.column_stack(field).ravel() for field in zip(*corners, strict=True))
    offset = np.column_stack([left, left, right, right]).ravel()
    return _Outlines(places, offset, np.arange(len(offset)) // 4)


def _joins(edges: _Edges, reach: Reach, style: Style, step: Floats) -> _Outlines:
    """Each fills the outside of a bend, and overlaps both strips so that rounding leaves no crack."""
    turn = np.angle(edges.start.heading[edges.following] / edges.end.heading)
    is_straight = np.abs(turn) < _STRAIGHT
    turns_back = np.abs(turn) > np.pi - 1e-9
    side = np.where(edges.side == 0, -np.copysign(1, turn), edges.side)
    bend = np.where(turns_back, np.pi, -side * turn)  # negative on the inside
    edge = np.flatnonzero((edges.following >= 0) & ((bend > 0) | is_straight))
    side = side[edge]
    bend = np.maximum(bend[edge], 0)
    row = edges.end.row[edge]

    # As if on the left of a bend to the right.
    onward = np.exp(1j * bend)
    chords = _chords(bend, step[row], style) if style.join == "round" else np.full(len(edge), 3)
    join, place = group_members(chords + 4)
    offset = -1j * np.exp(1j * (bend / chords)[join] * place)
    if style.join != "round":
        limit = style.mitre_limit if style.join == "mitre" else 0
        to_limit = np.maximum(limit - np.cos(bend / 2), 0) / np.sin(bend / 2)
        past_strip = np.fmin(np.tan(bend / 2), to_limit)
        offset[place == 1] = past_strip - 1j
        offset[place == 2] = (-past_strip - 1j) * onward
    shortest = np.minimum(edges.length[edge], edges.length[edges.following[edge]])
    overlap = np.minimum(shortest / np.abs(reach.distance[row]), 1) / 2
    beyond_arc = place - chords[join]
    offset[beyond_arc == 1] = overlap * onward
    offset[beyond_arc == 2] = 1j * (is_straight & (edges.side == 0))[edge]
    offset[beyond_arc == 3] = -overlap
    offset = np.where(side[join] > 0, offset.conjugate(), offset)
    return _Outlines(take_rows(edges.end, edge[join]), offset, join)


def _chords(angle: Floats, step: Floats, style: Style) -> Ints:
    """The count for each arc. GEOS rounds it to the nearest, and a tolerance needs it rounded up."""
    count = np.ceil(angle / step) if style.quad_segs is None else np.rint(angle / step)
    return np.maximum(count, 1).astype(np.intp)


def _caps(edges: _Edges, reach: Reach, style: Style, step: Floats) -> _Outlines:
    """Each has a tongue back along its edge, since strips that only touch may be parted by rounding."""
    last = np.flatnonzero(edges.following < 0)
    first = np.setdiff1d(np.arange(len(edges.length)), edges.following)
    start = take_rows(edges.start, first)
    both = zip(start._replace(heading=-start.heading), take_rows(edges.end, last), strict=True)
    ends = _Places._make(np.concatenate(field) for field in both)
    if style.cap == "square":
        cap, place = group_members(np.full(len(ends.row), 5))
        offset = np.array([-1j, 1 - 1j, 1 + 1j, 1j, 0])[place]
    else:
        chords = _chords(np.full(len(ends.row), np.pi), step[ends.row], style)
        cap, place = group_members(chords + 2)
        offset = -1j * np.exp(1j * np.pi * place / chords[cap])
    tongue = edges.length[np.concatenate([first, last])] / np.abs(reach.distance[ends.row])
    offset[np.diff(cap, append=-1) != 0] = -np.minimum(tongue, 1) / 2
    return _Outlines(take_rows(ends, cap), offset, cap)


def _dots(figures: Figures, style: Style, step: Floats) -> _Outlines:
    """Round points, and lines of no length. A square's sides follow the map's x axis there."""
    chart = figures.chart
    parts, row = simple_parts(figures.shapes)
    is_dot = (shapely.length(parts) == 0) & ~shapely.is_empty(parts)
    x, y = shapely.bounds(parts[is_dot])[:, :2].T.copy()
    lon, lat = chart.inverse(x, y)
    along_x = chart.inverse(x + 1 / metres_per_unit(chart), y)
    azimuth, _, _ = solve_inverse(chart.ellipsoid, lon, lat, *along_x)
    heading = np.exp(1j * np.radians(np.nan_to_num(azimuth)))
    dots = _Places(lon, lat, heading, row[is_dot])
    is_square = style.cap == "square"
    chords = _chords(np.full(len(x), np.pi / 2), step[dots.row], style)
    corners = np.full(len(x), 4) if is_square else 4 * chords
    dot, place = group_members(corners)
    offset = (1 + 1j if is_square else 1) * np.exp(2j * np.pi * place / corners[dot])
    return _Outlines(take_rows(dots, dot), offset, dot)


def _set_out(figures: Figures, places: _Places, metres: np.ndarray) -> Pair:
    """The longitudes and latitudes at these offsets in metres."""
    azimuth = np.degrees(np.angle(metres))
    ellipsoid = figures.chart.ellipsoid
    lon, lat, _ = solve_direct(ellipsoid, places.lon, places.lat, azimuth, np.abs(metres))
    return lon, lat


def _drawn(
    figures: Figures, reach: Reach, places: _Places, offset: np.ndarray, piece: Ints
) -> Geometries:
    """The pieces as valid polygons on the map, or missing where it cannot show them."""
    if not len(piece):
        return np.full(0, None)
    chart = figures.chart
    # Seen from straight above a vertex, the parallels of its edges are straight, as mitres need.
    sine = np.abs(offset) * np.sin(np.abs(reach.distance[places.row]) / EARTH)
    metres = EARTH * np.arcsin(np.minimum(sine, 1)) * np.exp(1j * np.angle(offset))
    lon, lat = _set_out(figures, places, places.heading * metres)
    polygons = shapely.polygons(shapely.linearrings(lon, lat, indices=piece))
    degrees = Figures(polygons, plain_degrees(chart), True)
    tolerance = TRACING * reach.tolerance[places.row[run_starts(piece)]]
    result = moved(traced(degrees, tolerance).shapes, lambda lon, lat, _: chart.forward(lon, lat))
    if (is_torn := may_be_torn(result, chart)).any():
        result[is_torn] = on_the_map(degrees.take(is_torn), chart, tolerance[is_torn])
    result[piece[sine > 1]] = None
    return made_valid(result)
