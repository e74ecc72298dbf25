"""Buffers in a plane, to a stated tolerance.

GEOS first fills every dent that is under a hundredth of the distance deep, which moves the outline
by as much. So a polygon's shell is moved outward here, and its buffer is all that this curve
winds round. Other outlines are cut at such dents, and GEOS buffers them as lines.
GEOS also takes a closed line for a simple ring, and loses ground if it is none. So it gets no closed line.
"""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.geometry.flat import POLYGON, Paths, flatten, keep_rows
from gkext.geometry.plane import signed_areas
from gkext.geometry.rebuilding import gathered, lines_from_edges
from gkext.geometry.validity import made_valid, validity
from gkext.numerics.arrays import as_complex, group_members, group_starts

_FILLED = 0.0101  # of the distance
_NUDGE = 0.01  # of the tolerance
_TOGETHER = 24  # lines in one buffer, whose cost grows with the square of their number


def plane_buffers(shapes: Geometries, distance: Floats, tolerance: Floats) -> Geometries:
    """The buffers of points, lines and valid polygons, to eight tenths of ``tolerance``."""
    is_growing_polygon = (shapely.get_type_id(shapes) == POLYGON) & (distance > 0)
    result, is_tangled = _offsets(keep_rows(shapes, is_growing_polygon), distance, tolerance)
    is_tangled |= ~validity(keep_rows(result, ~is_tangled))
    result[is_tangled] = shapely.buffer(result[is_tangled], 0)  # what a ring winds round
    rest = shapely.get_type_id(result) != POLYGON
    rest[is_tangled] |= ~validity(result[is_tangled])  # GEOS may fail where two strips just meet
    if (holed := ~rest & (shapely.get_num_interior_rings(shapes) > 0)).any():
        holes = _shrunk_holes(shapes[holed], distance[holed], tolerance[holed])
        result[holed] = shapely.difference(result[holed], holes)
    if rest.any():
        result[rest] = made_valid(_round_dents(shapes[rest], distance[rest], tolerance[rest]))
    return result


def _shrunk_holes(polygons: Geometries, distance: Floats, tolerance: Floats) -> Geometries:
    """What each polygon's buffer leaves of its holes."""
    rings, row = shapely.get_rings(polygons, return_index=True)
    is_hole = np.diff(row, prepend=-1) == 0
    row = row[is_hole]
    shrunk = _round_dents(shapely.polygons(rings[is_hole]), -distance[row], tolerance[row])
    return gathered(made_valid(shrunk), row, len(polygons))


def arc_step(distance: Floats, tolerance: Floats) -> Floats:
    """The radians that one chord of an arc may span."""
    return 2 * np.arccos(1 - np.minimum(0.31 * tolerance / np.abs(distance), 0.05))  # type: ignore[no-any-return]


def _offsets(polygons: Geometries, distance: Floats, tolerance: Floats) -> tuple[Geometries, Bools]:
    """The shells moved outward, and the rows in which they are known to cross themselves.

    Each winds once round its polygon, the strip beside each edge and the fan at each corner. So in a
    dent it goes back to the vertex, unless a mitre would cut off only ground that both strips cover.
    """
    paths = flatten(polygons).paths
    rings = paths.where(paths.ring == 0).by_row()
    ring, first = rings.edges()
    points = as_complex(rings.xy)
    has_length = points[first + 1] != points[first]
    ring, first = ring[has_length], first[has_length]
    row = rings.row[ring]
    edge = points[first + 1] - points[first]
    edge_counts = np.bincount(ring, minlength=len(rings.row))
    before = np.arange(len(edge)) - 1
    before[group_starts(edge_counts)] += edge_counts
    winding = np.sign(signed_areas(rings))[ring]
    turn = np.angle(edge / edge[before]) * winding  # at each edge's start, and negative in a dent

    length = np.abs(edge)
    overlap = distance[row] * np.sin(-turn)  # of the strips beside a dent's two edges
    is_loop = (turn < -np.pi / 2) | (overlap > np.minimum(length, length[before]))
    is_mitre = (turn < 0) & ~is_loop
    radial = -1j * winding * distance[row] * edge[before] / length[before]
    radial[is_mitre] *= 1 + 1j * np.tan((winding * turn)[is_mitre] / 2)

    steps = np.ceil(np.maximum(turn, 0) / arc_step(distance, tolerance)[row])
    steps[is_loop] = 2
    step = winding * turn / np.maximum(steps, 1)
    corner, place = group_members(steps.astype(np.intp) + 1)
    outward = radial[corner] * np.exp(1j * (place * step[corner]))
    outward[is_loop[corner] & (place == 1)] = 0
    outline = points[first][corner] + outward
    result = np.full(len(polygons), None)
    if len(outline):
        shells = shapely.linearrings(outline.view(float).reshape(-1, 2), indices=ring[corner])
        result[rings.row] = shapely.polygons(shells)
    return result, np.bincount(row[is_loop], minlength=len(polygons)) > 0


def _round_dents(shapes: Geometries, distance: Floats, tolerance: Floats) -> Geometries:
    """By GEOS, which gets closed lines, and outlines with shallow dents, as open lines without dents."""
    shapes = np.array(shapes)
    paths = flatten(shapes).paths
    dented_paths, _ = _dents(paths, _FILLED * np.abs(distance), None)
    rows = np.unique(paths.row[dented_paths])
    shapes[rows] = shapely.simplify(shapes[rows], tolerance[rows] / 10)
    paths = flatten(shapes).paths.by_row()
    box = shapely.bounds(shapes)
    width = np.hypot(box[:, 2] - box[:, 0], box[:, 3] - box[:, 1])
    is_felt = width**2 / (8 * np.abs(distance)) > tolerance / 10
    path, vertex = _dents(paths, _FILLED * np.abs(distance) * is_felt, np.sign(distance))
    is_loop = (paths.ring < 0) & (paths.xy[paths.start] == paths.xy[paths.stop - 1]).all(axis=1)
    is_cut = np.zeros(len(shapes), bool)
    is_cut[paths.row[path]] = is_cut[paths.row[is_loop]] = True
    result = np.full(len(shapes), None)
    result[~is_cut] = _by_geos(shapes[~is_cut], distance[~is_cut], tolerance[~is_cut])
    if is_cut.any():
        lines, row = _cut_at(paths.where(is_cut[paths.row]), vertex)
        around_lines = _by_geos(lines, np.abs(distance[row]), tolerance[row])
        bands = gathered(around_lines, row, len(shapes))
        result[is_cut] = combined(shapes[is_cut], bands[is_cut], distance[is_cut])
    return result


def combined(shapes: Geometries, bands: Geometries, distance: Floats) -> Geometries:
    """The buffers, from the shapes and the ground within the distance of their outlines."""
    result = np.array(bands)
    is_areal = shapely.get_dimensions(shapes) == 2
    grows = is_areal & (distance > 0)
    shrinks = is_areal & (distance < 0)
    result[grows] = shapely.union(shapes[grows], bands[grows])
    result[shrinks] = shapely.difference(shapes[shrinks], bands[shrinks])
    result[~is_areal & (distance < 0)] = shapely.Polygon()
    return result


def _by_geos(shapes: Geometries, distance: Floats, tolerance: Floats) -> Geometries:
    """GEOS may span one and a half steps with one chord, which then strays by 0.7 of the tolerance."""
    steps = np.ceil((np.pi / 2) / arc_step(distance, tolerance)).astype(np.intp)
    result = np.full(len(shapes), None)
    for count in np.unique(steps).tolist():
        rows = steps == count
        result[rows] = shapely.buffer(shapes[rows], distance[rows], quad_segs=count)
        # Where two strips meet exactly, GEOS may give an invalid shape that lacks ground.
        rows[rows] = ~validity(result[rows])
        nudged = distance[rows] + _NUDGE * tolerance[rows]
        result[rows] = shapely.buffer(shapes[rows], nudged, quad_segs=count)
    return result


def _dents(paths: Paths, depth: Floats, side: Floats | None) -> tuple[Ints, Ints]:
    """The paths and places of inner vertices within each row's ``depth`` of their neighbours' chord.

    With ``side``, a ring's count only if they are hollow toward the outside (1) or the inside (−1).
    """
    path, place = group_members(np.maximum(paths.stop - paths.start - 2, 0))
    vertex = paths.start[path] + place + 1
    points = as_complex(paths.xy)
    chord = points[vertex + 1] - points[vertex - 1]
    own = points[vertex] - points[vertex - 1]
    left = (own * chord.conjugate()).imag
    is_dent = np.abs(left) < depth[paths.row[path]] * np.abs(chord)
    if side is not None:
        inward = np.sign(signed_areas(paths)) * paths.signs() * side[paths.row]
        is_dent &= (paths.ring[path] < 0) | (left * inward[path] > 0)
    return path[is_dent], vertex[is_dent]


def _cut_at(paths: Paths, vertices: Ints) -> tuple[Geometries, Ints]:
    """The paths as groups of open lines that end at those vertices, and the row of each group."""
    path, first = paths.edges()
    begins = np.isin(first, vertices) | (first == paths.start[path])
    begins[_ways_back(as_complex(paths.xy), first, begins)] = True
    row = paths.row[path[begins]]
    lines = lines_from_edges(paths.xy, first, begins)
    opens_group = (np.arange(len(row)) - np.searchsorted(row, row)) % _TOGETHER == 0
    return shapely.multilinestrings(lines, indices=np.cumsum(opens_group) - 1), row[opens_group]


def _ways_back(points: np.ndarray, first: Ints, begins: Bools) -> Ints:
    """In each run of edges that ends where it began, the first edge that starts somewhere else."""
    run = np.cumsum(begins) - 1
    origin = points[first[begins]]
    end = points[first[np.roll(begins, -1)] + 1]
    away = np.flatnonzero((origin == end)[run] & (points[first] != origin[run]))
    _, earliest = np.unique(run[away], return_index=True)
    return away[earliest]
