"""A field book's distances and directions, between the ground and the grid."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats
from gkext.ellipsoid import Ellipsoid, elevation_factor, radii
from gkext.numerics.arrays import with_nan_from

REFRACTION = 0.13  # Gauss's coefficient: the Earth's radius over the line of sight's


def rise(
    radius: Floats, slope: Floats, zenith: Floats, refraction: Floats | float = REFRACTION
) -> Floats:
    """The height of the target over the instrument, from a zenith angle in radians.

    ``radius`` is the ellipsoid's, here and below.
    """
    level = slope * np.sin(zenith)
    curvature = (1 - refraction) * level**2 / (2 * radius)
    return slope * np.cos(zenith) + curvature


def distance_steps(
    radius: Floats,
    scale: Floats | float,
    distance: Floats,
    heights: tuple[Floats, Floats],
    *,
    slope: bool,
    to_grid: bool,
) -> dict[str, Floats]:
    """The distance on each surface and the corrections between them, which add up from ground to grid.

    A slope distance is a chord in space. A horizontal one is an arc at the mean height.
    """
    first, second = heights
    diameter = 2 * radius
    if slope:
        lowering = np.sqrt(elevation_factor(radius, first) * elevation_factor(radius, second))
    else:
        lowering = elevation_factor(radius, (first + second) / 2)
    step = second - first if slope else np.zeros(len(distance))
    if to_grid:
        ground = distance
        horizontal = np.sqrt((distance - step) * (distance + step))
        chord = horizontal * lowering
        arc = diameter * np.arcsin(chord / diameter) if slope else chord
        grid = arc * scale
    else:
        grid = distance
        arc = distance / scale
        chord = diameter * np.sin(arc / diameter) if slope else arc
        horizontal = chord / lowering
        ground = np.hypot(horizontal, step)
    return {
        "ground_distance": with_nan_from(ground, grid),
        "slope_correction": horizontal - ground,
        "horizontal_distance": horizontal,
        "height_correction": chord - horizontal,
        "curvature_correction": arc - chord,
        "ellipsoid_distance": arc,
        "scale_correction": grid - arc,
        "grid_distance": with_nan_from(grid, ground),
    }


def sighting_corrections(
    ellipsoid: Ellipsoid, lat: Floats, azimuth: Floats, distance: Floats, height: Floats
) -> dict[str, Floats]:
    """The degrees from the direction of a raised target to that of the geodesic to its foot."""
    meridian, normal = radii(ellipsoid, lat)
    eta2 = ellipsoid.e2 / (1 - ellipsoid.e2) * np.cos(np.radians(lat)) ** 2
    skew = eta2 * np.sin(np.radians(2 * azimuth))
    skew_normal = skew * height / (2 * meridian)
    normal_section = -skew * distance**2 / (12 * normal**2)
    return {"skew_normal": np.degrees(skew_normal), "normal_section": np.degrees(normal_section)}
