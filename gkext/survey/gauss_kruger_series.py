"""The direct and inverse problems in the Gauss-Krüger plane (Balcerzak, Panasiuk and Gdowski, 2000).

Numbers in brackets are the paper's, and docs/methods.md lists its misprints. Every length is in
units of m₀R, with R = √(MN) at the point of expansion: y is the distance from the central
meridian, and dx and dy run north and east. q is the paper's tη².
"""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats
from gkext.ellipsoid import mean_radius
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.survey.chords import Chords, Reduction, Station


def _about(zone: GaussKrugerFormulas, point: Station) -> tuple[Floats, Floats, Floats]:
    """The unit m₀R, y and q."""
    unit = zone.k_0 * mean_radius(zone.ellipsoid, point.lat)
    e2 = zone.ellipsoid.e2
    y = (point.east - zone.x_0) / unit
    q = e2 / (1 - e2) * np.sin(np.radians(2 * point.lat)) / 2
    return unit, y, q


def _inverse_scale(y: Floats) -> Floats:
    return 1 - y**2 / 2 + 5 * y**4 / 24 - 61 * y**6 / 720


def from_start(zone: GaussKrugerFormulas, chords: Chords) -> Reduction:
    """The lines' reductions, by the series (38) to (40) about their starts."""
    unit, y, q = _about(zone, chords.start)
    dx, dy = chords.d_north / unit, chords.d_east / unit
    main = (y / 2 - y**3 / 6) * dx + y**2 * q * dy
    skew = y * q * (dx**2 - dy**2)
    forward = -main + 2 / 3 * skew - (1 / 6 - y**2 / 4) * dx * dy
    back = main - 4 / 3 * skew + (1 / 3 - y**2 / 4) * dx * dy
    first = y**2 * q * dx + (5 * y**3 / 12 - y / 2) * dy
    second = -(y**2) * dx**2 / 24 + 4 / 3 * y * q * dx * dy + (5 * y**2 / 12 - 1 / 6) * dy**2
    return Reduction((_inverse_scale(y) + first + second) / zone.k_0, forward, back)


def from_midpoint(zone: GaussKrugerFormulas, chords: Chords) -> Reduction:
    """The lines' reductions, by the series (41) to (43) about their middles."""
    unit, y, q = _about(zone, chords.middle)
    dx, dy = chords.d_north / unit, chords.d_east / unit
    main = (y / 2 - y**3 / 6) * dx + y**2 * q * dy
    shared = dx * dy / 12 - y * q * (dx**2 - dy**2) / 3
    second = -(y**2) * dx**2 / 24 + y * q * dx * dy / 3 + (5 * y**2 / 48 - 1 / 24) * dy**2
    return Reduction((_inverse_scale(y) + second) / zone.k_0, shared - main, shared + main)


def transfer(
    zone: GaussKrugerFormulas, start: Station, azimuth: Floats, distance: Floats
) -> tuple[Floats, Floats, Floats]:
    """(34) to (36): the steps east and north in metres, and the arc's grid bearing back, in degrees."""
    unit, y, q = _about(zone, start)
    bearing = np.radians(azimuth - start.convergence)
    u, v = zone.k_0 * distance / unit * np.array([np.cos(bearing), np.sin(bearing)])
    scale = 1 + y**2 / 2 + y**4 / 24 + y**6 / 720
    bend = y + 2 / 3 * y**3
    squares = v**2 - u**2
    dx = scale * u + y**2 * q * squares + bend * u * v
    dx += (
        -(y**2) * u**3 / 3
        - 2 * y * q * u**2 * v
        + (1 / 3 + 7 / 6 * y**2) * u * v**2
        + 2 / 3 * y * q * v**3
    )
    dy = scale * v + bend / 2 * squares - 2 * y**2 * q * u * v
    dy += (
        2 / 3 * y * q * u**3
        - (1 / 6 + 13 / 12 * y**2) * u**2 * v
        - 2 * y * q * u * v**2
        + (1 / 6 + 5 / 12 * y**2) * v**3
    )
    turn = -(y + y**3 / 6) * u - 2 * y**2 * q * v - 2 * y * q * squares - (1 / 2 + y**2) * u * v
    return dy * unit, dx * unit, np.degrees(bearing + turn) + 180
