"""Points at a true distance along lines, and how far along a line a point lies.

The parts of a line count in their order, and the gaps between them count for nothing.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.geodesics import solve_inverse
from gkext.measure.courses import Figures, courses_of, points_along
from gkext.measure.length import lengths
from gkext.measure.local_planes import cartesian
from gkext.measure.pieces import FINE, Outlines
from gkext.numerics.arrays import group_sums
from gkext.numerics.roots import zero_crossings

_TIE = 1e-6  # metres; of places that are as near, the first along the line is taken
_STEP = 1.0  # metres to each side of a place, between which the slope of a distance is taken


class Chainage:
    """The true lengths along each row's lines."""

    def __init__(self, figures: Figures) -> None:
        self._figures = figures
        self._courses = courses = courses_of(figures)
        self._xyz = shapely.get_coordinates(figures.shapes, include_z=True)
        edges = np.arange(len(courses.first))
        self._length = self._up_to(edges, np.ones(len(edges)))
        self._end = pd.Series(self._length).groupby(courses.row).cumsum().to_numpy()
        count = len(figures.shapes)
        has_edges = np.bincount(courses.row, minlength=count) > 0
        self.total = np.where(has_edges, group_sums(courses.row, self._length, count), np.nan)

    def points(self, distance: Floats) -> Geometries:
        """The point so far along each row, or its nearer end. It is missing if either is."""
        row = self._courses.row
        rows = np.flatnonzero(~np.isnan(distance + self.total))
        first, stop = np.searchsorted(row, [rows, rows + 1])
        passed = np.bincount(row, self._end < distance[row], len(distance)).astype(np.intp)
        edge = np.minimum(first + passed[rows], stop - 1)
        wanted = distance[rows] - (self._end - self._length)[edge]
        along = np.nan_to_num(wanted / self._length[edge]).clip(0, 1)
        # A straight edge's scale changes along it.
        bent = np.flatnonzero(self._courses.is_straight[edge] & (along > 0) & (along < 1))

        def excess(fraction: Floats, at: Ints) -> Floats:
            return self._up_to(edge[bent[at]], fraction) - wanted[bent[at]]

        along[bent] = zero_crossings(excess, np.zeros(len(bent)), np.ones(len(bent)))
        xyz = points_along(self._courses, self._xyz, edge, along)
        has_z = shapely.has_z(self._figures.shapes[rows])
        result = np.full(len(distance), None)
        result[rows] = np.where(has_z, shapely.points(xyz), shapely.points(xyz[:, :2]))
        result[rows[np.isnan(xyz[:, 0])]] = None
        return result

    def distances(self, ends: Floats) -> Floats:
        """How far along each row its nearest point to another lies. ``ends`` are as in `Nearest`."""
        edge, low, high = self._stretches_near(*ends[:2])
        row = self._courses.row[edge]
        lon, lat = ends[2:, row]

        def away(fraction: Floats, at: Ints) -> Floats:
            place = self._courses.at(edge[at], fraction)
            return solve_inverse(self._figures.chart.ellipsoid, *place, lon[at], lat[at])[2]

        every = np.arange(len(edge))
        step = np.maximum(_STEP, 1e-4 * away(low, every)) / np.maximum(self._length[edge], _TIE)

        def slope(fraction: Floats, at: Ints) -> Floats:
            ahead, behind = (away(fraction + sign * step[at], at) for sign in (1, -1))
            # Beyond a pole there is no place, and the one here stands in.
            here = away(fraction, at) if np.isnan(ahead + behind).any() else ahead
            return np.where(np.isnan(ahead), here, ahead) - np.where(np.isnan(behind), here, behind)

        along = zero_crossings(slope, low, high)
        apart = pd.Series(away(along, every))
        best = np.flatnonzero(apart <= apart.groupby(row).transform("min") + _TIE)
        rows, first = np.unique(row[best], return_index=True)
        edge, along = edge[best[first]], along[best[first]]
        result = np.full(len(self.total), np.nan)
        result[rows] = (self._end - self._length)[edge] + self._up_to(edge, along)
        return result.clip(0, self.total)

    def _stretches_near(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats, Floats]:
        """The edges that pass each row's point, and fractions of the way well before and after it."""
        outlines = Outlines(self._figures)
        chords, edge, start, end = outlines.pieces
        point = cartesian(self._figures.chart.ellipsoid, lon, lat).T[outlines.row]
        offset = point - chords[:, :3]
        chord = chords[:, 3:6] - chords[:, :3]
        along = np.nan_to_num((offset * chord).sum(axis=1) / (chord**2).sum(axis=1)).clip(0, 1)
        apart = np.linalg.norm(offset - along[:, None] * chord, axis=1)
        is_near = apart <= chords[:, 6] + 4 * FINE
        low = (2 * start - end).clip(0, 1)
        high = (2 * end - start).clip(0, 1)
        return edge[is_near], low[is_near], high[is_near]

    def _up_to(self, edge: Ints, along: Floats) -> Floats:
        """The metres from the start of each edge to this fraction of the way."""
        courses, chart = self._courses, self._figures.chart
        result = np.empty(len(edge))
        is_straight = courses.is_straight[edge]
        first = courses.first[edge[is_straight]]
        start = self._xyz[first, :2]
        end = start + (self._xyz[first + 1, :2] - start) * along[is_straight, None]
        result[is_straight], _ = lengths(
            shapely.linestrings(np.stack([start, end], 1)), chart, "straight"
        )
        a = courses.first[edge[~is_straight]]
        ends = courses.lon[a], courses.lat[a], courses.lon[a + 1], courses.lat[a + 1]
        result[~is_straight] = solve_inverse(chart.ellipsoid, *ends)[2] * along[~is_straight]
        return result
