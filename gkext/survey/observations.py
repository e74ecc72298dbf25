"""A field book's distances and directions, between the ground and the grid."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats
from gkext.ellipsoid import Ellipsoid, elevation_factor, mean_radius, radii

REFRACTION = 0.13  # Gauss's coefficient: the Earth's radius over the line of sight's


def rise(ellipsoid: Ellipsoid, lat: Floats, slope: Floats, zenith: Floats) -> Floats:
    """The height of the target over the instrument, from a zenith angle in radians."""
    level = slope * np.sin(zenith)
    return slope * np.cos(zenith) + (1 - REFRACTION) * level**2 / (2 * mean_radius(ellipsoid, lat))


def distance_steps(
    ellipsoid: Ellipsoid,
    lat: Floats,
    scale: Floats,
    distance: Floats,
    heights: tuple[Floats, Floats],
    *,
    slope: bool,
    to_grid: bool,
) -> dict[str, Floats]:
    """Ground plus the corrections gives grid, in either direction.

    A slope distance is a chord in space. A horizontal one is an arc at the mean height.
    """
    first, second = heights
    diameter = 2 * mean_radius(ellipsoid, lat)
    if slope:
        lowering = np.sqrt(
            elevation_factor(ellipsoid, lat, first) * elevation_factor(ellipsoid, lat, second)
        )
    else:
        lowering = elevation_factor(ellipsoid, lat, (first + second) / 2)
    step = second - first if slope else 0 * distance
    if to_grid:
        ground = distance
        horizontal = np.sqrt((distance - step) * (distance + step))
        chord = horizontal * lowering
        arc = diameter * np.arcsin(chord / diameter) if slope else chord
        grid = arc * scale
    else:
        grid, arc = distance, distance / scale
        chord = diameter * np.sin(arc / diameter) if slope else arc
        horizontal = chord / lowering
        ground = np.hypot(horizontal, step)
    return {
        "ground_distance": ground + 0 * grid,
        "slope_correction": horizontal - ground,
        "horizontal_distance": horizontal,
        "height_correction": chord - horizontal,
        "curvature_correction": arc - chord,
        "ellipsoid_distance": arc,
        "scale_correction": grid - arc,
        "grid_distance": grid + 0 * ground,
    }


def sighting_corrections(
    ellipsoid: Ellipsoid, lat: Floats, azimuth: Floats, distance: Floats, height: Floats
) -> dict[str, Floats]:
    """In degrees, from the direction of a raised target to that of the geodesic to its foot."""
    meridian, normal = radii(ellipsoid, lat)
    skew = (
        ellipsoid.e2
        / (1 - ellipsoid.e2)
        * np.cos(np.radians(lat)) ** 2
        * np.sin(np.radians(2 * azimuth))
    )
    return {
        "skew_normal": np.degrees(skew * height / (2 * meridian)),
        "normal_section": np.degrees(-skew * distance**2 / (12 * normal**2)),
    }
