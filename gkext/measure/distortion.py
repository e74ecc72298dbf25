"""What the projection and the height do to an area: the columns of ``area_distortion``."""

from __future__ import annotations

import numpy as np

from gkext.ellipsoid import elevation_factor
from gkext.errors import Floats
from gkext.measure.flat import Geometries, centres
from gkext.projections.base import Projection


def ground_scale(geometries: Geometries, projection: Projection, height: Floats) -> Floats:
    """Ground length over ellipsoid length, at each centroid."""
    _, lat = projection._to_ellipsoid(*centres(geometries))
    # Empty geometry has no latitude and needs none, and the radius hardly depends on it.
    return 1 / elevation_factor(projection._shape, np.nan_to_num(lat, nan=45.0), height)


def distortion_columns(grid: Floats, ellipsoid: Floats) -> dict[str, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        ppm = np.where(ellipsoid != 0, (grid / ellipsoid - 1) * 1e6, np.nan)
    return {
        "grid_area": grid,
        "ellipsoid_area": ellipsoid,
        "correction": ellipsoid - grid,
        "distortion_ppm": ppm,
    }
