"""The two kinds of edge, as curves of longitude and latitude.

Near the world map's frame it also takes a rule to say which way an edge runs, and which side is inside.
"""

from __future__ import annotations

from collections.abc import Callable
from math import radians
from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Faults, Floats, Ints, Pair
from gkext.crs.chart import Chart
from gkext.ellipsoid import Ellipsoid
from gkext.errors import choose
from gkext.geodesics import solve_direct, solve_inverse
from gkext.geometry.flat import Paths
from gkext.numerics.arrays import group_sums, run_starts
from gkext.numerics.threads import map_all

LONGEST_PIECE = 500e3  # metres
SHORT_EDGE = 300.0
EDGE_BLOCK = 1 << 16

# Of the map's frame
_NEAR = 0.01  # degrees; published world maps stop this short of the frame
_HAIR = 2.5e-4  # degrees, by which two numbers that both mean 180° may differ
_TALL, _VERY_TALL = 1.0, 30.0  # degrees of latitude


class Edges(NamedTuple):
    at: Callable[[Ints, Floats], Pair]  # edge numbers, fractions of the way -> lon, lat
    size: Floats  # the length in metres, roughly


def edge_kind(edges: str | None, chart: Chart) -> str:
    """ "straight" or "geodesic": the caller's choice, or else the CRS's usual one."""
    if edges is None:
        return "geodesic" if chart.geographic else "straight"
    return choose("edges", edges, ("straight", "geodesic"))


def metres_per_unit(chart: Chart) -> float:
    """The metres in one unit of the CRS. For longitude and latitude it holds on the equator."""
    unit = chart.axes.unit
    return radians(unit) * chart.ellipsoid.a if chart.geographic else unit


def straight_edges(chart: Chart, a: Floats, b: Floats) -> Edges:
    """The edges that are straight in the CRS's own coordinates, between points of shape (n, 2)."""
    x, y = np.array(a.T)
    dx, dy = np.array((b - a).T)

    def at(i: Ints, t: Floats) -> Pair:
        return chart.inverse(x[i] + t * dx[i], y[i] + t * dy[i])

    return Edges(at, np.hypot(dx, dy) * metres_per_unit(chart))


def geodesic_edges(
    ellipsoid: Ellipsoid, lon: Floats, lat: Floats, azimuth: Floats, distance: Floats
) -> Edges:
    """The geodesics that leave these points at these azimuths, for these distances."""

    def at(i: Ints, t: Floats) -> Pair:
        there = solve_direct(ellipsoid, lon[i], lat[i], azimuth[i], t * distance[i])
        return there[0], there[1]

    return Edges(at, distance)


def geodesics_between(ellipsoid: Ellipsoid, lon: Floats, lat: Floats, first: Ints) -> Edges:
    """The geodesic from each of the vertices ``first`` to the one after it."""
    start = lon[first], lat[first]
    azimuth, _, distance = solve_inverse(ellipsoid, *start, lon[first + 1], lat[first + 1])
    return geodesic_edges(ellipsoid, *start, azimuth, distance)


def geodesics_of(chart: Chart, ends: list[Floats]) -> tuple[list[Floats], Faults]:
    """`solve_inverse` for the lines from x1, y1, x2 and y2, and what is wrong with each line."""
    start, end = map_all(lambda xy: chart.locate(*xy), [ends[:2], ends[2:]])
    return solve_inverse(chart.ellipsoid, *start[:2], *end[:2]), np.maximum(start[2], end[2])


def piece_counts(size: Floats, longest: Floats | float = LONGEST_PIECE) -> Ints:
    """Into how many pieces each edge must be cut for none to be over ``longest``."""
    return np.ceil(np.nan_to_num(np.minimum(size / longest, 1e9))).astype(np.intp)


def vertices(chart: Chart, paths: Paths) -> tuple[Floats, Floats, Faults]:
    """The longitudes and latitudes of packed paths, and each path's worst fault."""
    lon, lat, faults = chart.locate(*paths.xy.T)
    if not faults.any():
        return lon, lat, np.zeros(len(paths.start), np.uint8)
    return lon, lat, np.maximum.reduceat(faults, paths.start)


class MapFrame(NamedTuple):
    path: Ints  # of each edge
    first: Ints
    along: Bools  # the edges that follow the map, since no geodesic joins their ends as is meant
    jumps: Bools  # the edges that take the short way round, across the frame
    is_inside_out: Bools  # the rings whose smaller side is outside them on the map
    is_drawn: Bools  # the paths that mean what the map shows
    is_unclear: Bools  # those that could mean that, or something else
    map_area: Floats  # on the unit sphere, roughly, and positive anticlockwise


def frame_of(chart: Chart, paths: Paths) -> MapFrame | None:
    """How packed paths stand to the map's frame. None if none spans half the globe, which spares the work."""
    if not chart.geographic or not len(paths.xy):
        return None
    spans = [np.fmax.reduce(values) - np.fmin.reduce(values) for values in paths.xy.T]
    if not np.fmax(*spans) * chart.axes.unit >= 179:
        return None
    lon, lat = chart.axes.to_grid(*paths.xy.T)
    path, first = paths.edges()
    count = len(paths.start)
    east = lon[first + 1] - lon[first]
    north = lat[first + 1] - lat[first]
    at_pole = np.abs(lat) >= 90 - _NEAR
    on_side = np.abs(np.abs(lon) - 180) <= _NEAR
    is_polar = at_pole[first] & at_pole[first + 1]
    gap = np.abs(np.abs(east) - 360)
    is_full = gap <= 2 * _NEAR

    def any_edge(chosen: Bools) -> Bools:
        return np.bincount(path[chosen], minlength=count) > 0

    # A step from 180° to −180° that carries straight on only crosses the antimeridian.
    could_follow = is_full & _between_meridians(paths, path, east, north)
    span = (np.maximum.reduceat(lat, paths.start) - np.minimum.reduceat(lat, paths.start))[path]
    is_mid_map = np.abs(np.abs(lon[first]) - 180) > 90
    is_map = any_edge(is_mid_map)[path] | (span >= _VERY_TALL)
    is_world_wide = is_map | (gap < 1e-9) | ((gap <= _HAIR) & (span >= _TALL))
    along = (could_follow & is_world_wide) | (np.abs(north) >= 180 - _NEAR)
    in_pole = (np.abs(lat[first]) == 90) & (north == 0)
    jumps = (np.abs(east) > 180) & ~along & ~in_pole
    height = np.sin(np.radians(lat))
    heights = height[first] + height[first + 1]
    area = -group_sums(path, np.radians(east) * heights / 2, count)
    touches = any_edge(on_side[first] | at_pole[first] | along)
    has_jump = any_edge(jumps & ~is_polar)
    is_up_a_side = on_side[first] & on_side[first + 1] & ~is_full
    follows_side = any_edge(is_up_a_side & (span >= _TALL))
    is_inside_out = ~any_edge(jumps) & ~touches & (np.abs(area) > 2 * np.pi)
    is_unclear = (has_jump & follows_side) | is_inside_out
    return MapFrame(path, first, along, jumps, is_inside_out, touches & ~has_jump, is_unclear, area)


def _between_meridians(paths: Paths, path: Ints, east: Floats, north: Floats) -> Bools:
    """Whether one neighbour of each edge runs north, and the other south. A line's end counts as either."""
    starts = run_starts(path)
    ends = np.append(starts[1:], len(path)) - 1
    is_line = paths.ring[path[starts]] < 0
    is_meridian = np.abs(east) <= np.minimum(2 * _NEAR, 0.1 * np.abs(north))
    heading = np.where(is_meridian, np.sign(north), np.nan)
    before = np.roll(heading, 1)
    after = np.roll(heading, -1)
    before[starts] = np.where(is_line, 0, heading[ends])
    after[ends] = np.where(is_line, 0, heading[starts])
    return before * after <= 0  # type: ignore[no-any-return]
