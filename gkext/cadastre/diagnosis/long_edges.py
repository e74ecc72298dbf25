"""Long edges in degrees, which run elsewhere on the globe than on the map.

A geodesic bows away from the straight line of longitude and latitude, by 2 cm in a kilometre and by
300 km across the United States. That changes how two rows fit only if an edge of one comes within the
bow of an edge of the other. So only such edges get vertices along their true course, and after that
the plane tells the truth.

An edge that has a neighbour's corner on it, as the map shows it, was drawn straight, and stays so.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries
from gkext.cadastre.diagnosis.coverage import open_edges
from gkext.crs.chart import Chart
from gkext.geometry.directed_edges import directed_edges
from gkext.geometry.flat import Unpacked, flatten, keep_rows, unpacked
from gkext.geometry.rebuilding import with_vertices
from gkext.geometry.validity import made_valid
from gkext.measure.courses import EARTH, Courses, Figures, longest_piece, traced
from gkext.measure.inside import differ_from_the_map
from gkext.numerics.arrays import group_members, group_starts
from gkext.numerics.box_tree import box_tree, meets_any

_TOLERANCE = 2.5e-4  # metres, of the tracing
_ON_THE_EDGE = 1e-3  # metres
_MOST_VERTICES = 1e6  # beyond which a layer of continents is traced more coarsely


class _LongEdges(NamedTuple):
    """The ends of edges, each from west to east and once, of shape (n, 2, 2)."""

    crowded: Floats  # geodesics that another edge crosses or comes close to
    straight: Floats  # those with a neighbour's corner on them, and the edges along those


def on_true_courses(polygons: Unpacked, chart: Chart) -> Unpacked:
    """The polygons, with vertices along each geodesic whose course matters to a neighbour."""
    crowded = _long_edges(polygons, chart).crowded
    if not len(crowded):
        return polygons
    courses = _traced_edges(Figures(shapely.linestrings(crowded), chart, True))
    is_changed = _may_have(polygons, crowded)
    return polygons.replaced(is_changed, _with_courses(polygons[is_changed], crowded, courses))


def fitted_at_junctions(figures: Figures) -> Figures:
    """The polygons, with so many vertices on the edges that were drawn straight that they stay so.

    Neighbours get the same vertices, so that they still fit in any other CRS.
    """
    chart = figures.chart
    if not (figures.geodesic and chart.geographic):
        return figures
    polygons = unpacked(keep_rows(figures.shapes, ~differ_from_the_map(figures)))
    straight = _long_edges(polygons, chart).straight
    if not len(straight):
        return figures
    courses = _traced_edges(Figures(_through_corners(straight, chart), chart, False))
    is_changed = _may_have(polygons, straight)
    shapes = np.array(figures.shapes)
    shapes[is_changed] = _with_courses(shapes[is_changed], straight, courses)
    return figures._replace(shapes=shapes)


def _long_edges(polygons: Unpacked, chart: Chart) -> _LongEdges:
    boxes = polygons.facts.boxes
    bow = _bow(boxes.reshape(-1, 2, 2), chart)
    is_large = bow > _from_metres(_TOLERANCE, chart)
    if not is_large.any():
        return _LongEdges(np.empty((0, 2, 2)), np.empty((0, 2, 2)))
    unshared = open_edges(polygons).ends
    tree = box_tree(unshared.min(axis=1), unshared.max(axis=1))
    reach = boxes + bow[:, None] * [-1, -1, 1, 1]
    rows = np.flatnonzero(is_large & meets_any(tree, reach))
    edges = directed_edges(polygons[rows])
    ends = edges.xy[np.column_stack([edges.start, edges.end])]
    return _sorted_out(ends[_are_long(ends, chart)], unshared, chart)


def _may_have(polygons: Unpacked, edges: Floats) -> Bools:
    """Which rows may have one of these edges."""
    return meets_any(box_tree(edges.min(axis=1), edges.max(axis=1)), polygons.facts.boxes)


def _through_corners(edges: Floats, chart: Chart) -> Geometries:
    """Each edge as a line through the ends of the others that lie on it."""
    lines = shapely.linestrings(edges)
    corners = np.unique(edges.reshape(-1, 2), axis=0)
    points = shapely.points(corners)
    reach = _from_metres(_ON_THE_EDGE, chart)
    edge, corner = shapely.STRtree(points).query(lines, "dwithin", reach)
    along = shapely.line_locate_point(lines[edge], points[corner])
    is_between = (along > 0) & (along < shapely.length(lines)[edge])
    is_end = (corners[corner, None] == edges[edge]).all(axis=2).any(axis=1)
    kept = np.flatnonzero(is_between | is_end)
    order = kept[np.lexsort((along[kept], edge[kept]))]
    return shapely.linestrings(corners[corner[order]], indices=edge[order])  # type: ignore[no-any-return]


def _traced_edges(lines: Figures) -> Geometries:
    length, _ = lines.lengths()
    excess = float(np.nansum(length) / longest_piece(_TOLERANCE, 45) / _MOST_VERTICES)
    return traced(lines, _TOLERANCE * max(excess, 1) ** 2).shapes


def _from_metres(metres: float, chart: Chart) -> float:
    """The same distance along a meridian, in the CRS's unit."""
    return float(np.degrees(metres / EARTH)) / chart.axes.unit


def _bow(ends: Floats, chart: Chart) -> Floats:
    """No less than each geodesic strays from the straight line, in the CRS's unit."""
    lon, lat = np.radians(ends * chart.axes.unit).T
    east = np.abs(lon[1] - lon[0])
    north = np.abs(lat[1] - lat[0])
    slope = np.tan(np.minimum(np.abs(lat).max(axis=0), np.pi / 2))
    bow = east * np.minimum(east / 2 + 2 * north * slope, 4) / 8
    return np.degrees(bow * (1.1 + east)) / chart.axes.unit  # type: ignore[no-any-return]


def _are_long(ends: Floats, chart: Chart) -> Bools:
    """Which edges bow measurably. One that spans the map is its frame, and is straight."""
    east = np.abs(ends[:, 1, 0] - ends[:, 0, 0]) * chart.axes.unit
    is_on_globe = np.abs(ends[:, :, 1]).max(axis=1) * chart.axes.unit < 90
    return (_bow(ends, chart) > _from_metres(_TOLERANCE, chart)) & (east < 180) & is_on_globe  # type: ignore[no-any-return]


def _sorted_out(long_edges: Floats, unshared: Floats, chart: Chart) -> _LongEdges:
    lines = shapely.linestrings(long_edges)
    bow = _bow(long_edges, chart)
    edge, other = shapely.STRtree(shapely.linestrings(unshared)).query(lines, "dwithin", bow)
    ends = long_edges[edge]
    corners = unshared[other]

    is_shared = (corners[:, :, None] == ends[:, None]).all(axis=3).any(axis=2)
    points = shapely.points(corners)
    distance = shapely.distance(lines[edge][:, None], points)
    is_close = (distance <= bow[edge][:, None]) & ~is_shared
    matters = is_close.any(axis=1) | ~is_shared.any(axis=1)
    crowded = np.concatenate([ends[matters], corners[matters]])

    is_on_line = (distance <= _from_metres(_ON_THE_EDGE, chart)) & ~is_shared
    pair, _ = np.nonzero(is_on_line)
    bow_there = _bow_beside(lines[edge[pair]], points[is_on_line], chart)
    is_on_line[is_on_line] = distance[is_on_line] < bow_there / 2
    has_junction = is_on_line.any(axis=1)
    runs_along = has_junction & (is_on_line | is_shared).all(axis=1)
    straight = np.concatenate([ends[has_junction], corners[runs_along]])

    straight_keys = np.unique(_keys(straight))
    crowded_keys = np.setdiff1d(_keys(crowded[_are_long(crowded, chart)]), straight_keys)
    return _LongEdges(_ends(crowded_keys), _ends(straight_keys))


def _bow_beside(lines: Geometries, points: Geometries, chart: Chart) -> Floats:
    """How far each line's geodesic is from it beside that point, in the CRS's unit."""
    if not len(lines):
        return np.empty(0)
    along = shapely.line_locate_point(lines, points, normalized=True)
    courses = Courses(flatten(lines).paths, chart, geodesic=True)
    x, y = chart.forward(*courses.at(np.arange(len(lines)), along))
    return shapely.distance(lines, shapely.points(x, y))  # type: ignore[no-any-return]


def _are_backwards(ends: Floats) -> Bools:
    return ends[:, 0, 0] > ends[:, 1, 0]  # type: ignore[no-any-return]


def _keys(ends: Floats) -> np.ndarray:
    """One sortable value for each edge, which is the same for its reverse."""
    eastwards = np.where(_are_backwards(ends)[:, None, None], ends[:, ::-1], ends)
    return np.ascontiguousarray(eastwards.reshape(-1, 4) + 0.0).view("V32").ravel()  # no −0.0


def _ends(keys: np.ndarray) -> Floats:
    return keys.view(float).reshape(-1, 2, 2)


def _with_courses(polygons: Geometries, chosen: Floats, courses: Geometries) -> Geometries:
    """Copies in which each chosen edge follows its course, with the same vertices in every row."""
    points = shapely.get_coordinates(courses)
    counts = shapely.get_num_coordinates(courses).astype(np.intp)

    _, first = flatten(polygons).paths.edges()
    first.sort()
    xyz = shapely.get_coordinates(polygons, include_z=True)
    ends = xyz[np.column_stack([first, first + 1]), :2]
    known = _keys(chosen)
    keys = _keys(ends)
    is_chosen = np.isin(keys, known)
    first, ends = first[is_chosen], ends[is_chosen]
    course = np.searchsorted(known, keys[is_chosen])

    edge, step = group_members(np.maximum(counts[course] - 2, 0))
    last = counts[course[edge]] - 1
    place = np.where(_are_backwards(ends)[edge], last - 1 - step, step + 1)
    added = points[group_starts(counts)[course[edge]] + place]
    after = first[edge]
    rise = xyz[after + 1, 2] - xyz[after, 2]
    heights = xyz[after, 2] + rise * (step + 1) / last
    result = with_vertices(polygons, xyz, after, np.column_stack([added, heights]))
    return made_valid(result)
