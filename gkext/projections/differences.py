"""Derivatives and factors of a projection that offers nothing but its forward formula."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gkext.array_types import Floats
from gkext.ellipsoid import Ellipsoid, radii
from gkext.numerics.arrays import with_nan_from
from gkext.projections.axes import GridAxes
from gkext.projections.factors import Factors

# lon, lat to easting + i·northing in metres, with NaN outside the domain
Plane = Callable[[Floats, Floats], np.ndarray]

_STEPS = (2e-4, 2e-5, 2e-6, 2e-7)  # radians; the first balances rounding against truncation
# Five-point first derivatives, by the offset of the first point: central, then one-sided.
_WEIGHTS = {-2: (1, -8, 0, 8, -1), 0: (-25, 48, -36, 16, -3), -4: (3, -16, 36, -48, 25)}
_CENTRAL = -2
_FOURTH_DIFFERENCE = (1, -4, 6, -4, 1)
_SMOOTH, _USABLE = 2e-9, 1e-5


def complex_plane(axes: GridAxes, x: Floats, y: Floats) -> np.ndarray:
    """Easting + i·northing in metres."""
    east, north = axes.to_grid(x, y)
    return east + 1j * north


def moved(
    lon: Floats, lat: Floats, east: Floats | float, north: Floats | float
) -> tuple[Floats, Floats]:
    """The point whose normal is tilted by these tangents. Unlike a step in lon, it works at a pole."""
    s = np.sin(np.radians(lat))
    c = np.cos(np.radians(lat))
    outward = c - north * s
    up = s + north * c
    across = np.hypot(outward, east)
    # As increments, so that a point on the edge of the map does not jump to the other edge.
    rise = np.arctan2(up * c - across * s, across * c + up * s)
    turn = np.arctan2(east, outward)
    return lon + np.degrees(turn), np.clip(lat + np.degrees(rise), -90, 90)


def _derivative(
    plane: Plane, lon: Floats, lat: Floats, centre: np.ndarray, east: int
) -> np.ndarray:
    """Per radian of tilt. Beside a seam or a singular point it looks one way, then closer."""
    result = np.full(len(lon), np.nan + 0j)
    roughness = np.full(len(lon), _USABLE)
    todo = np.flatnonzero(np.isfinite(centre))
    for step in _STEPS:
        for first, weights in _WEIGHTS.items():
            if not len(todo):
                return result
            slope, fourth = np.zeros((2, len(todo)), complex)
            for k, weight, check in zip(
                range(first, first + 5), weights, _FOURTH_DIFFERENCE, strict=True
            ):
                if k:
                    tilt = k * step
                    there = moved(lon[todo], lat[todo], tilt * east, tilt * (1 - east))
                    offset = plane(*there) - centre[todo]
                    slope += weight / 12 * offset
                    fourth += check * offset
            rough = np.abs(fourth) / np.abs(slope)
            if first != _CENTRAL:
                rough *= 4
            better = rough < roughness[todo]
            result[todo[better]] = slope[better] / step
            roughness[todo[better]] = rough[better]
            todo = todo[roughness[todo] > _SMOOTH]
    return result


def numerical_factors(plane: Plane, ellipsoid: Ellipsoid, lon: Floats, lat: Floats) -> Factors:
    """The factors at each point, by differences.

    They are good to about 1e-11 in the scale, and in the convergence in radians, where the map is
    smooth.
    """
    with np.errstate(all="ignore"):
        centre = plane(lon, lat)
        meridian, normal = radii(ellipsoid, lat)
        east = _derivative(plane, lon, lat, centre, 1) / normal
        north = _derivative(plane, lon, lat, centre, 0) / meridian
        # The Jacobian's rotating and reflecting parts: their sum and difference are Tissot's axes.
        turning = np.abs(east - 1j * north) / 2
        shear = np.abs(east + 1j * north) / 2
        least = np.where(turning > shear, turning - shear, np.nan)
        greatest = turning + shear
        scale = np.sqrt(least * greatest)
        convergence = np.degrees(np.arctan2(-north.real, north.imag))
    return Factors(scale, with_nan_from(convergence, scale), least, with_nan_from(greatest, scale))
