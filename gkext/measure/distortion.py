"""What the projection and the height do to an area: the columns of ``area_distortion``."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats, Pair
from gkext.crs.chart import Chart
from gkext.ellipsoid import elevation_factor, mean_radius


def ground_scale(centres: Pair, chart: Chart, height: Floats) -> Floats:
    """Ground length over ellipsoid length, at each of these points of the CRS."""
    _, lat = chart.inverse(*centres)
    # Empty geometry has no latitude and needs none, and the radius hardly depends on it.
    radius = mean_radius(chart.ellipsoid, np.nan_to_num(lat, nan=45.0))
    return 1 / elevation_factor(radius, height)


def distortion_columns(grid: Floats, ellipsoid: Floats) -> dict[str, Floats]:
    """The two areas, the correction from the grid's to the ellipsoid's, and the distortion."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ppm = np.where(ellipsoid != 0, (grid / ellipsoid - 1) * 1e6, np.nan)
    return {
        "grid_area": grid,
        "ellipsoid_area": ellipsoid,
        "correction": ellipsoid - grid,
        "distortion_ppm": ppm,
    }
