"""The two kinds of edge, as curves of longitude and latitude."""

from __future__ import annotations

from collections.abc import Callable
from math import radians
from typing import NamedTuple

import numpy as np

from gkext.array_types import Faults, Floats, Ints, Pair
from gkext.crs.chart import Chart
from gkext.ellipsoid import Ellipsoid, geod
from gkext.errors import choose
from gkext.geometry.flat import Paths
from gkext.numerics.arrays import for_pyproj

LONGEST_PIECE = 500e3  # metres
SHORT_EDGE = 300.0
EDGE_BLOCK = 1 << 16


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


def solve_inverse(ellipsoid: Ellipsoid, *ends: Floats) -> Floats:
    """Azimuth, back azimuth and distance from lon1, lat1, lon2, lat2."""
    return np.array(geod(ellipsoid).inv(*for_pyproj(*ends)))


def solve_direct(ellipsoid: Ellipsoid, *given: Floats) -> Floats:
    """Longitude, latitude and back azimuth from lon, lat, azimuth, distance."""
    return np.array(geod(ellipsoid).fwd(*for_pyproj(*given)))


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


def piece_counts(size: Floats, longest: Floats | float = LONGEST_PIECE) -> Ints:
    """Into how many pieces each edge must be cut for none to be over ``longest``."""
    return np.ceil(np.nan_to_num(np.minimum(size / longest, 1e9))).astype(np.intp)


def vertices(chart: Chart, paths: Paths) -> tuple[Floats, Floats, Faults]:
    """The longitudes and latitudes of packed paths, and each path's worst fault."""
    lon, lat, faults = chart.locate(*paths.xy.T)
    if not faults.any():
        return lon, lat, np.zeros(len(paths.start), np.uint8)
    return lon, lat, np.maximum.reduceat(faults, paths.start)
