"""Cutting parcels into parts whose true areas are in given ratios.

The cuts are placed in a plane, and the parts are then measured on the ellipsoid. What they lack moves
the cuts, until none lacks anything. A part has the parcel's own corners, and new ones on its edges' true
courses, so the parts tile the parcel in its own CRS.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.division.sweeps import Sweep, free_directions
from gkext.cadastre.shapes import polygonal
from gkext.geometry.directed_edges import DirectedEdges, directed_edges
from gkext.geometry.rebuilding import moved, with_vertices
from gkext.measure.area import areas
from gkext.measure.courses import Figures, courses_of, points_along
from gkext.measure.inside import are_invalid
from gkext.measure.local_planes import LocalPlanes, cartesian, on_surface
from gkext.numerics.arrays import as_complex, group_members, group_starts, group_sums

_NEGLIGIBLE = 3e-4  # m² that a cut gives up to pass through a corner, and so leave no hairline
_SETTLED, _OF_THE_AREA = 4.5e-4, 1e-10  # m², and a share: what a cut's area may miss by
_TILED = 1e-7  # of the area; parts that miss more do not tile their parcel
_ON_THE_BOUNDARY = 1e-3  # metres, within which a pivot is taken to lie on it
_ROUNDS = 40


class Cuts(NamedTuple):
    """How each parcel is to be cut."""

    bearing: Floats  # of parallel cuts, in degrees, or NaN for along the parcel
    pivot: Floats | None  # x and y of a fan's, of shape (rows, 2)


class Parts(NamedTuple):
    shapes: Geometries  # missing for a parcel that could not be divided
    areas: Floats
    is_surrounded: Bools  # of each parcel: it lies all round its pivot


def divided(parcels: Figures, row: Ints, shares: Floats, cuts: Cuts) -> Parts:
    """The parts, each of which has this ``row`` and share of it. The parcels are valid polygons."""
    if cuts.pivot is not None:
        parcels, pivot = _with_pivot_as_corner(parcels, cuts.pivot)
        cuts = cuts._replace(pivot=pivot)
    kind = "geodesic" if parcels.geodesic else "straight"
    (whole,), _ = areas(parcels.shapes, parcels.chart, kind)
    turn = _Plane(parcels, cuts.pivot).turn_for(cuts)
    wanted = _running(shares, row)  # the share of the parcel up to the end of each part
    aim = wanted.copy()  # the same in the plane
    result = Parts(np.full(len(row), None), np.full(len(row), np.nan), np.isnan(turn))
    is_open = ~np.isnan(turn)
    for attempt in range(_ROUNDS):
        rows = np.flatnonzero(is_open)
        if not len(rows):
            break
        own = np.flatnonzero(is_open[row])
        number = np.searchsorted(rows, row[own])
        plane = _Plane(parcels.take(rows), None if cuts.pivot is None else cuts.pivot[rows])
        shapes = plane.parts(turn[rows], number, aim[own])
        (sizes,), _ = areas(shapes, parcels.chart, kind)
        total = group_sums(number, sizes, len(rows))
        lack = wanted[own] - _running(sizes, number) / total[number]
        aim[own] += np.nan_to_num(lack)
        allowed = (_SETTLED if attempt else _SETTLED / 100) / total + _OF_THE_AREA * (attempt > 0)
        is_settled = np.bincount(number, ~(np.abs(lack) <= allowed[number])) == 0
        is_tiled = np.abs(total - whole[rows]) <= _TILED * whole[rows] + 2 * _SETTLED
        is_tiled &= np.bincount(number, are_invalid(parcels._replace(shapes=shapes))) == 0
        is_done = (is_settled & is_tiled)[number]
        result.shapes[own[is_done]], result.areas[own[is_done]] = shapes[is_done], sizes[is_done]
        is_open[rows] = is_tiled & ~is_settled
    return result


def _running(values: Floats, row: Ints) -> Floats:
    return pd.Series(values).groupby(row).cumsum().to_numpy(copy=True)  # type: ignore[no-any-return]


def _with_pivot_as_corner(parcels: Figures, pivot: Floats) -> tuple[Figures, Floats]:
    """The parcels and the pivots, of which one on the boundary has become exactly a corner."""
    plane = _Plane(parcels, pivot)
    courses = courses_of(parcels)
    a, b = plane.points[courses.first], plane.points[courses.first + 1]
    along = np.nan_to_num((-a / (b - a)).real).clip(0, 1)
    along = np.select([np.abs(a) <= _ON_THE_BOUNDARY, np.abs(b) <= _ON_THE_BOUNDARY], [0, 1], along)
    apart = pd.Series(np.abs(a + along * (b - a)))
    edge = apart.groupby(courses.row).idxmin().to_numpy()
    edge = edge[apart[edge] <= _ON_THE_BOUNDARY]
    along = along[edge]
    corner = points_along(courses, plane.xyz, edge, along)
    corner[along == 1] = plane.xyz[courses.first[edge[along == 1]] + 1]
    is_new = (along > 0) & (along < 1)
    shapes = with_vertices(parcels.shapes, plane.xyz, courses.first[edge[is_new]], corner[is_new])
    pivot = pivot.copy()
    pivot[courses.row[edge]] = corner[:, :2]
    return parcels._replace(shapes=shapes), pivot


class _Plane:
    """The parcels in metres east and north, from each one's pivot or else its first corner."""

    def __init__(self, parcels: Figures, pivot: Floats | None) -> None:
        self._parcels = parcels
        self._is_fan = pivot is not None
        self.xyz, self._row = shapely.get_coordinates(
            parcels.shapes, include_z=True, return_index=True
        )
        first = group_starts(np.bincount(self._row))
        origin = self.xyz[first, :2] if pivot is None else pivot
        every = np.arange(len(origin))
        xy = np.vstack([self.xyz[:, :2], origin])
        metres = self._in_metres(xy, np.append(self._row, every))
        corners, origins = np.split(metres, [len(self.xyz)])
        self.points = corners - origins[self._row]
        self._shapes = moved(parcels.shapes, lambda *_: (self.points.real, self.points.imag))

    def _in_metres(self, xy: Floats, row: Ints) -> np.ndarray:
        """In the grid, or for longitude and latitude in a plane about the middle of the corners."""
        chart = self._parcels.chart
        x = xy[:, 0].copy()
        y = xy[:, 1].copy()
        if not chart.geographic:
            east, north = chart.axes.to_grid(x, y)
            return east + 1j * north
        corners = cartesian(chart.ellipsoid, *chart.inverse(*self.xyz[:, :2].T.copy()))
        sums = (group_sums(self._row, values, len(self._parcels.shapes)) for values in corners)
        lon, lat = on_surface(chart.ellipsoid, *sums)
        planes = LocalPlanes(chart.ellipsoid, lon, lat, is_wide=np.ones(len(lon), bool))
        east, north = planes.forward(*chart.inverse(x, y), row)
        return east + 1j * north

    def turn_for(self, cuts: Cuts) -> Floats:
        """The radians to turn each row by, anticlockwise, for a `Sweep`. NaN if it surrounds its pivot."""
        count = len(self._shapes)
        if self._is_fan:
            edges = directed_edges(self._shapes)
            ends = self.points[edges.start], self.points[edges.end]
            return -np.pi / 2 - free_directions(*ends, edges.row, count)
        boxes = shapely.oriented_envelope(self._shapes)
        xy, row = shapely.get_coordinates(boxes, return_index=True)
        first = group_starts(np.bincount(row))
        sides = np.diff(as_complex(xy), append=0)[[first, first + 1]]
        longer = sides[np.abs(sides).argmax(axis=0), np.arange(count)]
        lengthwise = (np.arctan2(longer.real, longer.imag) + 1e-3) % np.pi - 1e-3  # north is 0
        return np.where(np.isnan(cuts.bearing), lengthwise, np.radians(cuts.bearing))

    def parts(self, turn: Floats, row: Ints, passed: Floats) -> Geometries:
        """The parts of these rows, each of which ends where that share of the plane area is passed."""
        rotation = np.exp(1j * turn)
        points = self.points * rotation[self._row]
        edges = directed_edges(self._shapes)
        sweep = Sweep(points[edges.start], points[edges.end], edges.row, self._is_fan)
        has_cut = np.append(row[1:] == row[:-1], False)
        cut_row = row[has_cut]
        level = sweep.levels_passing(cut_row, passed[has_cut] * sweep.areas[cut_row])

        nodes, xyz, links = self._network(edges, self._meetings(sweep, cut_row, level))
        faces, face_row = _faces(nodes, links)
        inner = as_complex(shapely.get_coordinates(shapely.point_on_surface(faces)))
        is_inside = shapely.contains_xy(self._shapes[face_row], inner.real, inner.imag)

        face_level = sweep.levels(inner * rotation[face_row])
        first, stop = np.searchsorted(cut_row, [face_row, face_row + 1])
        face, place = group_members(stop - first)
        cuts_passed = np.bincount(face, level[first[face] + place] < face_level[face], len(faces))
        part = np.searchsorted(row, face_row) + cuts_passed.astype(np.intp)
        return self._assembled(faces[is_inside], part[is_inside], row, xyz)

    def _network(
        self, edges: DirectedEdges, meetings: pd.DataFrame
    ) -> tuple[np.ndarray, Floats, pd.DataFrame]:
        """The old and new corners in the plane and in the CRS, and their links along edges and cuts."""
        is_new = (meetings["along"] > 0).to_numpy()
        node = edges.start[meetings["edge"]]
        node[is_new] = len(self.points) + np.arange(is_new.sum())
        meetings = meetings.assign(node=node, row=edges.row[meetings["edge"]])
        crossings = meetings[is_new]
        start = edges.start[crossings["edge"]]
        end = edges.end[crossings["edge"]]
        along = crossings["along"].to_numpy()
        new_points = self.points[start] + along * (self.points[end] - self.points[start])
        xyz = np.vstack([self.xyz, self._new_corners(start, end, along)])

        every = pd.DataFrame({"edge": np.arange(len(edges.row)), "row": edges.row})
        starts = every.assign(along=0.0, node=edges.start)
        ends = every.assign(along=1.0, node=edges.end)
        on_edges = _links(pd.concat([starts, crossings, ends]), "edge", "along")
        on_cuts = _links(meetings, "cut", "ahead")
        return np.append(self.points, new_points), xyz, pd.concat([on_edges, on_cuts])

    def _meetings(self, sweep: Sweep, cut_row: Ints, level: Floats) -> pd.DataFrame:
        """Where each ``cut`` meets an ``edge``: how far ``along`` that, and how far ``ahead`` on the cut."""
        cut, edge = sweep.pairs(cut_row)
        a, b = (sweep.beside(points[edge], level[cut]) for points in (sweep.start, sweep.end))
        left, bottom, right, top = shapely.bounds(self._shapes).T
        reach = np.minimum(_NEGLIGIBLE / np.hypot(right - left, top - bottom), 1e-4)[cut_row[cut]]
        is_a_on = np.abs(a.real) <= reach
        is_b_on = np.abs(b.real) <= reach
        crosses = (a.real * b.real < 0) & ~is_a_on & ~is_b_on
        along = np.where(crosses, a.real / (a.real - b.real), 0.0)
        ahead = (a + along * (b - a)).imag
        meets = (is_a_on | crosses) & ((ahead >= 0) | (not self._is_fan))
        table = pd.DataFrame({"cut": cut, "edge": edge, "along": along, "ahead": ahead})
        return table[meets].reset_index(drop=True)

    def _new_corners(self, start: Ints, end: Ints, along: Floats) -> Floats:
        """x, y and Z of the points so far from one corner to its neighbour."""
        courses = courses_of(self._parcels)
        edge = np.searchsorted(courses.first, np.minimum(start, end))
        return points_along(courses, self.xyz, edge, np.where(start < end, along, 1 - along))

    def _assembled(self, faces: Geometries, part: Ints, row: Ints, xyz: Floats) -> Geometries:
        """Each part from its faces, in the parcels' own coordinates."""
        node = shapely.get_coordinates(faces, include_z=True)[:, 2].astype(np.intp)
        faces = shapely.set_coordinates(faces, xyz[node])
        order = np.argsort(part, kind="stable")
        shapes = np.full(len(row), None)
        if len(faces):
            shapely.multipolygons(faces[order], indices=part[order], out=shapes)
        is_flat = ~shapely.has_z(self._parcels.shapes)[row]
        shapes[is_flat] = shapely.force_2d(shapes[is_flat])
        return polygonal(shapes)


def _links(stops: pd.DataFrame, line: str, order: str) -> pd.DataFrame:
    """The ``row``, ``start`` and ``end`` between each two nodes that follow one another on a line."""
    stops = stops.sort_values([line, order])
    node = stops["node"].to_numpy(np.intp)
    number = stops[line].to_numpy()
    links = pd.DataFrame({"row": stops["row"].to_numpy()[1:], "start": node[:-1], "end": node[1:]})
    return links[number[1:] == number[:-1]]


def _faces(nodes: np.ndarray, links: pd.DataFrame) -> tuple[Geometries, Ints]:
    """The faces that each row's links enclose, and their rows. A corner's Z is the number of its node."""
    links = links.sort_values("row", kind="stable")
    row = links["row"].to_numpy()
    node = links[["start", "end"]].to_numpy().ravel()
    at_one_place = pd.Series(node).groupby([row.repeat(2), nodes[node].real, nodes[node].imag])
    ends = np.sort(at_one_place.transform("min").to_numpy().reshape(-1, 2), axis=1)
    is_repeat = pd.DataFrame(ends).duplicated().to_numpy()  # a cut may run along an edge
    is_kept = ~is_repeat & (ends[:, 0] != ends[:, 1])
    row, ends = row[is_kept], ends[is_kept]
    lines = shapely.linestrings(nodes[ends].real, nodes[ends].imag, ends)
    networks = shapely.multilinestrings(lines, indices=row)
    return shapely.get_parts(shapely.polygonize(networks[:, None]), return_index=True)  # type: ignore[no-any-return]
