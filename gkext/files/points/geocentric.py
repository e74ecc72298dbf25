"""Lists of X, Y and Z from the Earth's centre, which are read as longitude, latitude and height."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pyproj
from pyproj.crs.coordinate_system import Ellipsoidal3DCS

from gkext.array_types import Bools, Floats

_RADII = 6.33e6, 6.42e6  # metres, from the deepest trench at a pole to a flight over the equator


def geocentric_crs(crs: Any) -> pyproj.CRS | None:
    """The CRS, if it is a geocentric one."""
    with suppress(pyproj.exceptions.CRSError, TypeError, ValueError):
        parsed = pyproj.CRS.from_user_input(crs)
        return parsed if parsed.is_geocentric else None
    return None


def are_on_earth(x: Floats, y: Floats, z: Floats) -> Bools:
    """Which of these geocentric points are near the Earth's surface."""
    radius = np.sqrt(x * x + y * y + z * z)
    return (radius > _RADII[0]) & (radius < _RADII[1])


def geographic_twin(crs: pyproj.CRS) -> pyproj.CRS:
    """The CRS of longitude, latitude and height on the same datum, with its EPSG code if it has one."""
    axes = Ellipsoidal3DCS(axis="LATITUDE_LONGITUDE_HEIGHT")
    twin = pyproj.crs.GeographicCRS(crs.name, crs.datum, axes)
    code = twin.to_epsg(min_confidence=90)
    return pyproj.CRS(twin.to_wkt() if code is None else code)


def to_geographic(
    crs: pyproj.CRS, x: Floats, y: Floats, z: Floats
) -> tuple[Floats, Floats, Floats]:
    """Longitude, latitude and ellipsoidal height, and NaN where a coordinate is missing."""
    transformer = pyproj.Transformer.from_crs(crs, geographic_twin(crs), always_xy=True)
    lon, lat, height = np.where(np.isnan(x + y + z), np.nan, transformer.transform(x, y, z))
    return lon, lat, height
