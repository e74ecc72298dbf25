"""Outlines as chords in space, each with a bound on how far its edge strays, and their closest points.

Chords stand in blocks with a ball round each, and two blocks are opened only if their balls could
beat the best so far. Distances are estimates along the ellipsoid: from the chord for near points,
and by Lambert's formula for far ones.
"""

from __future__ import annotations

from math import asin, sin, sqrt
from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Faults, Floats, Ints
from gkext.errors import Fault, flag
from gkext.geometry.flat import COLLECTION, MULTIPOINT, POINT, Paths, flatten, simple_parts
from gkext.jit.kernels import compiled_kernel, subroutine
from gkext.measure.courses import EARTH, Courses, Figures, Stretches, whole
from gkext.measure.local_planes import cartesian
from gkext.numerics.arrays import take_rows

FINE = 5e-4  # metres; a chord that strays less stands for its edge
SHARED = 1e-8  # metres, within which two vertices are one
_LONGEST = 100e3  # metres
_SHORT = 90.0  # metres; a shorter chord is fine on any map
_BLOCK = 32  # chords in a ball
_NEAR = 100e3  # metres, within which a distance is estimated from its chord


class Pieces(NamedTuple):
    chords: Floats  # of shape (n, 7): both ends, and how far the edge strays
    edge: Ints  # these three are its `Stretches`
    start: Floats
    end: Floats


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
        edges = Pieces(chords, *whole(np.arange(len(size))))
        counts = np.ceil(np.nan_to_num(size / _LONGEST)).clip(1, 1e4).astype(np.intp)
        pieces, _ = self.divided(edges, counts, size > _SHORT)
        self.row = courses.row[pieces.edge]
        is_lost = np.bincount(self.row, np.isnan(pieces.chords).any(axis=1), len(self.faults)) > 0
        flag(self.faults, is_lost, Fault.DOMAIN)
        self.pieces = take_rows(pieces, ~is_lost[self.row]) if is_lost.any() else pieces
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
        stretches = Stretches(pieces.edge, pieces.start, pieces.end)
        stretches, parent = stretches.divided(np.where(is_long, counts, 1))
        chords = pieces.chords[parent]
        new = is_long[parent]
        edge, start, end = take_rows(stretches, new)
        shape = self.figures.chart.ellipsoid
        a, middle, b = (
            cartesian(shape, *self.courses.at(edge, along)).T
            for along in (start, (start + end) / 2, end)
        )
        stray = 1.5 * np.linalg.norm(middle - (a + b) / 2, axis=1)
        chords[new] = np.column_stack([a, b, stray])
        return Pieces(chords, *stretches), parent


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


def balls_of(chords: Floats) -> Floats:
    """The centre and the radius for each block, with room for how far its edges stray."""
    starts = np.arange(0, len(chords), _BLOCK)
    low = np.minimum.reduceat(np.minimum(chords[:, :3], chords[:, 3:6]), starts)
    high = np.maximum.reduceat(np.maximum(chords[:, :3], chords[:, 3:6]), starts)
    half_diagonal = np.linalg.norm(high - low, axis=1) / 2
    radius = half_diagonal + np.maximum.reduceat(chords[:, 6], starts)
    return np.column_stack([(low + high) / 2, radius])


@subroutine
def _fraction(part: float, whole: float) -> float:
    """Their ratio, held between 0 and 1."""
    return min(max(part / whole, 0.0), 1.0) if whole > 0 else 0.0


@subroutine
def _fractions(p: Floats, q: Floats) -> tuple[float, float]:
    """How far along two chords their closest points are."""
    uu = vv = uv = uw = vw = 0.0
    for axis in range(3):
        u = p[axis + 3] - p[axis]
        v = q[axis + 3] - q[axis]
        w = p[axis] - q[axis]
        uu += u * u
        vv += v * v
        uv += u * v
        uw += u * w
        vw += v * w
    determinant = uu * vv - uv * uv
    s = _fraction(uv * vw - uw * vv, determinant)
    t = _fraction(uv * s + vw, vv)
    s = _fraction(uv * t - uw, uu)
    return s, t


@subroutine
def _on_sphere(p: Floats, s: float, a: float, b: float) -> tuple[float, float, float]:
    """A chord's point as a unit vector of its reduced latitude."""
    x = (p[0] + s * (p[3] - p[0])) / a
    y = (p[1] + s * (p[4] - p[1])) / a
    z = (p[2] + s * (p[5] - p[2])) / b
    size = sqrt(x * x + y * y + z * z)
    return x / size, y / size, z / size


@subroutine
def _estimate(p: Floats, s: float, q: Floats, t: float, a: float, b: float) -> float:
    """The distance along the ellipsoid between the points at ``s`` on one chord and ``t`` on another."""
    x1, y1, z1 = _on_sphere(p, s, a, b)
    x2, y2, z2 = _on_sphere(q, t, a, b)
    across = (x2 - x1) ** 2 + (y2 - y1) ** 2
    rise = (z2 - z1) ** 2
    chord = sqrt(a * a * across + b * b * rise)
    if chord < _NEAR:
        return chord + chord**3 / (24 * a * a)
    haversine = min((across + rise) / 4, 1 - 1e-9)
    angle = 2 * asin(sqrt(haversine))
    by_sum = (angle - sin(angle)) * (z1 + z2) ** 2 / (1 - haversine)
    by_difference = (angle + sin(angle)) * rise / haversine
    return a * angle - (a - b) / 8 * (by_sum + by_difference)


@subroutine
def _closest(p: Floats, q: Floats, a: float, b: float) -> tuple[float, float, float]:
    """The distance and the two fractions. Far apart, the ends may be nearer than the chords' closest."""
    s, t = _fractions(p, q)
    best = _estimate(p, s, q, t, a, b)
    for corner in range(4 if best > _NEAR else 0):
        end_s = float(corner // 2)
        end_t = float(corner % 2)
        distance = _estimate(p, end_s, q, end_t, a, b)
        if distance < best:
            best, s, t = distance, end_s, end_t
    return best, s, t


@subroutine
def _least(p: Floats, q: Floats, a: float, b: float) -> float:
    """A distance along the ellipsoid that no two points of these balls are within."""
    dx = p[0] - q[0]
    dy = p[1] - q[1]
    dz = p[2] - q[2]
    gap = sqrt(dx**2 + dy**2 + dz**2) - p[3] - q[3]
    if gap <= 0:
        return gap
    return gap + gap**3 * b * b / (24 * a**4)


@subroutine
def _are_apart(p: Floats, q: Floats, bound: float) -> bool:
    """Whether two chords' boxes show that their edges are further apart than ``bound``."""
    square = 0.0
    for axis in range(3):
        beyond = min(p[axis], p[axis + 3]) - max(q[axis], q[axis + 3])
        short = min(q[axis], q[axis + 3]) - max(p[axis], p[axis + 3])
        square += max(beyond, short, 0.0) ** 2
    return square > (bound + p[6] + q[6] + 1e-6) ** 2


@subroutine
def _slack(p: Floats, q: Floats, distance: float, a: float) -> float:
    """By how much the edges' least distance may differ from the estimate for their chords."""
    our_stray, their_stray = p[6], q[6]
    lengths = sqrt(8 * a * our_stray) + sqrt(8 * a * their_stray)
    return 3 * (our_stray + their_stray) + 0.002 * (distance / a) ** 2 * lengths


@subroutine
def _search_pair(
    ours: Floats,
    theirs: Floats,
    our_balls: Floats,
    their_balls: Floats,
    run: Ints,
    a: float,
    b: float,
    found: Floats,
    our_marks: Bools,
    their_marks: Bools,
) -> None:
    """`search` for one pair. It ends at a vertex that the two share, since nothing can be closer."""
    start, stop, other_start, other_stop, mark, other_mark = run
    blocks = range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
    other_blocks = range(other_start // _BLOCK, (other_stop - 1) // _BLOCK + 1)
    best = bound = np.inf
    for block in blocks:  # a first bound, from each two blocks' first chords
        for other in other_blocks:
            if _least(our_balls[block], their_balls[other], a, b) < bound:
                p = ours[max(block * _BLOCK, start)]
                q = theirs[max(other * _BLOCK, other_start)]
                distance = _estimate(p, 0.0, q, 0.0, a, b)
                bound = min(bound, distance * (1 + 1e-5) + 1e-6)
    for sweep in range(1 if mark < 0 else 2):
        for block in blocks:
            for other in other_blocks:
                if _least(our_balls[block], their_balls[other], a, b) > bound:
                    continue
                for i in range(max(block * _BLOCK, start), min((block + 1) * _BLOCK, stop)):
                    for j in range(
                        max(other * _BLOCK, other_start), min((other + 1) * _BLOCK, other_stop)
                    ):
                        if _are_apart(ours[i], theirs[j], bound):
                            continue
                        distance, s, t = _closest(ours[i], theirs[j], a, b)
                        is_shared = distance < SHARED and s % 1 == 0 and t % 1 == 0
                        slack = _slack(ours[i], theirs[j], distance, a)
                        bound = min(bound, distance + slack)
                        if distance < best or is_shared:
                            best = distance
                            found[0] = distance
                            found[1] = i
                            found[2] = j
                            found[3], found[4] = s, t
                        if is_shared:
                            return
                        if sweep == 1 and distance - slack <= bound:
                            our_marks[mark + i - start] = True
                            their_marks[other_mark + j - other_start] = True


@compiled_kernel
def search(
    ours: Floats,
    theirs: Floats,
    our_balls: Floats,
    their_balls: Floats,
    runs: Ints,
    a: float,
    b: float,
    found: Floats,
    our_marks: Bools,
    their_marks: Bools,
) -> None:
    """Fill ``found`` with each pair's distance, its two chords and the fractions along them.

    A row of ``runs`` has the first and the last but one of our chords and of theirs, and where their
    marks begin, or −1. A chord is marked if its edge could hold the closest point.
    """
    for pair in range(len(runs)):
        _search_pair(
            ours,
            theirs,
            our_balls,
            their_balls,
            runs[pair],
            a,
            b,
            found[pair],
            our_marks,
            their_marks,
        )
