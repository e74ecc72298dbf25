"""Outlines as chords in space, each with a bound on how far its edge strays from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Faults, Floats, Ints
from gkext.errors import Fault, flag
from gkext.geometry.flat import COLLECTION, MULTIPOINT, POINT, Paths, flatten, simple_parts
from gkext.measure.courses import EARTH, Courses, Figures, Stretches, whole
from gkext.measure.length import cartesian

FINE = 5e-4  # metres; a chord that strays less stands for its edge
_LONGEST = 100e3  # metres
_SHORT = 90.0  # metres; a shorter chord is fine on any map


class Pieces(NamedTuple):
    chords: Floats  # of shape (n, 7): both ends, and how far the edge strays
    stretches: Stretches

    def take(self, chosen: Bools | Ints) -> Pieces:
        return Pieces(self.chords[chosen], self.stretches.take(chosen))


class Outlines:
    """Every row's lines and rings in pieces, in the order of the rows. A point is a piece of no length."""

    def __init__(self, figures: Figures) -> None:
        self.figures = figures
        paths, self.faults = _paths_of(figures)
        self.courses = courses = Courses(paths, figures.chart, figures.geodesic)
        if courses.faults.any():
            for end in (0, 1):
                np.maximum.at(self.faults, courses.row, courses.faults[courses.first + end])
        size = courses.size
        ends = courses.points[courses.first], courses.points[courses.first + 1]
        chords = np.column_stack([*ends, 3 * size**2 / (8 * EARTH)])
        edges = Pieces(chords, whole(np.arange(len(size))))
        counts = np.ceil(np.nan_to_num(size / _LONGEST)).clip(1, 1e4).astype(np.intp)
        pieces, _ = self.divided(edges, counts, size > _SHORT)
        self.row = courses.row[pieces.stretches.edge]
        is_lost = np.bincount(self.row, np.isnan(pieces.chords).any(axis=1), len(self.faults)) > 0
        flag(self.faults, is_lost, Fault.DOMAIN)
        self.pieces = pieces.take(~is_lost[self.row]) if is_lost.any() else pieces
        self.row = self.row[~is_lost[self.row]]
        self.bounds = np.searchsorted(self.row, np.arange(len(self.faults) + 1))  # of rows' pieces
        kept = ~is_lost[paths.row]
        first = paths.start[kept]
        self.anchors = Anchors(paths.row[kept], courses.lon[first], courses.lat[first])

    @property
    def is_present(self) -> Bools:
        return np.diff(self.bounds) > 0

    def divided(self, pieces: Pieces, counts: Ints, is_long: Bools) -> tuple[Pieces, Ints]:
        """The pieces with the long ones in so many parts, and the piece that each part comes from."""
        if not is_long.any():
            return pieces, np.arange(len(counts))
        stretches, parent = pieces.stretches.divided(np.where(is_long, counts, 1))
        chords = pieces.chords[parent]
        new = is_long[parent]
        edge, start, end = stretches.take(new)
        shape = self.figures.chart.ellipsoid
        a, middle, b = (
            cartesian(shape, *self.courses.at(edge, along)).T
            for along in (start, (start + end) / 2, end)
        )
        stray = 1.5 * np.linalg.norm(middle - (a + b) / 2, axis=1)
        chords[new] = np.column_stack([a, b, stray])
        return Pieces(chords, stretches), parent


class Anchors(NamedTuple):
    """One vertex of each point, line and ring, in the order of the rows."""

    row: Ints
    lon: Floats
    lat: Floats


def _paths_of(figures: Figures) -> tuple[Paths, Faults]:
    """In the order of the rows, with a path of two equal vertices for each point."""
    flat = flatten(figures.shapes)
    holders = np.flatnonzero(np.isin(flat.kinds, (POINT, MULTIPOINT, COLLECTION)) & ~flat.missing)
    parts, owner = simple_parts(figures.shapes[holders])
    is_point = shapely.get_type_id(parts) == POINT
    xy, point = shapely.get_coordinates(parts[is_point], return_index=True)
    start = 2 * np.arange(len(xy))
    row = holders[owner[is_point][point]]
    paths = flat.paths.packed()
    start += len(paths.xy)
    points = Paths(
        np.repeat(xy, 2, axis=0), start, start + 2, row, np.zeros_like(row), np.full(len(row), -1)
    )
    both = Paths._make(np.concatenate(columns) for columns in zip(paths, points, strict=True))
    return both.by_row(), flat.faults
