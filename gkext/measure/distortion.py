"""What the projection and the height do to an area: the columns of ``area_distortion``."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.ellipsoid import elevation_factor
from gkext.geometry.centres import centres
from gkext.geometry.flat import Shapes


def ground_scale(geometries: Shapes, chart: Chart, height: Floats) -> Floats:
    """Ground length over ellipsoid length, at each centroid."""
    _, lat = chart.inverse(*centres(geometries))
    # Empty geometry has no latitude and needs none, and the radius hardly depends on it.
    return 1 / elevation_factor(chart.ellipsoid, np.nan_to_num(lat, nan=45.0), height)


def distortion_columns(grid: Floats, ellipsoid: Floats) -> dict[str, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        ppm = np.where(ellipsoid != 0, (grid / ellipsoid - 1) * 1e6, np.nan)
    return {
        "grid_area": grid,
        "ellipsoid_area": ellipsoid,
        "correction": ellipsoid - grid,
        "distortion_ppm": ppm,
    }
