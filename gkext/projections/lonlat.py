"""A geographic CRS as a projection: only the unit and the prime meridian change."""

from __future__ import annotations

import numpy as np
import pyproj

from gkext.ellipsoid import ellipsoid_of
from gkext.errors import Floats, GeodesyError
from gkext.numerics.angles import signed
from gkext.projections.base import Pair, Projection
from gkext.projections.crs import geographic_base, horizontal, in_degrees, prime_meridian
from gkext.projections.factors import Factors
from gkext.projections.frame import frame_of
from gkext.projections.latitudes import MAX_LONGITUDE

_ROUNDING = 1e-9  # files overshoot the pole by this much


class LonLat(Projection):
    """Its frame's unit is in degrees, not in metres."""

    _geographic = True
    _has_datum = True

    def __init__(self, crs: pyproj.CRS) -> None:
        plain = horizontal(crs)
        self.crs, self.ellipsoid = crs, ellipsoid_of(plain)
        frame = frame_of(plain)
        self._frame = frame._replace(unit=in_degrees(1.0, frame.unit))
        self._meridian = prime_meridian(plain)
        self._plain = self._frame == Projection._frame and not self._meridian

    def _forward(self, lon: Floats, lat: Floats) -> Pair:
        lon, lat = _checked(lon, lat)
        if self._meridian:
            lon = signed(lon - self._meridian)
        return (lon, lat) if self._plain else self._frame.from_grid(lon, lat)

    def _inverse(self, x: Floats, y: Floats) -> Pair:
        if self._plain:
            return _checked(x, y)
        lon, lat = self._frame.to_grid(x, y)
        return _checked(lon + self._meridian, lat)

    def _factors(self, lon: Floats, lat: Floats) -> Factors:
        raise no_grid(self, "A scale or a convergence")


class Degrees(Projection):
    """Columns of degrees from Greenwich, on the datum of another projection."""

    _geographic = True

    def __init__(self, other: Projection) -> None:
        self.ellipsoid, self._has_datum = other._shape, other._has_datum
        self.crs = geographic_base(other.crs) if other._has_datum and other.crs else None
        self._region = None

    def _forward(self, lon: Floats, lat: Floats) -> Pair:
        return _checked(lon, lat)

    def _inverse(self, x: Floats, y: Floats) -> Pair:
        return _checked(x, y)


def _checked(lon: Floats, lat: Floats) -> Pair:
    lon, lat = np.array(lon), np.array(lat)
    if len(lon) and not (
        -MAX_LONGITUDE <= lon.min() <= lon.max() <= MAX_LONGITUDE
        and -90 <= lat.min() <= lat.max() <= 90
    ):
        bad = ~((np.abs(lon) <= MAX_LONGITUDE) & (np.abs(lat) <= 90 + _ROUNDING))
        lat = np.clip(lat, -90, 90)
        lon[bad] = lat[bad] = np.nan
    return lon, lat


def no_grid(projection: Projection, what: str) -> GeodesyError:
    return GeodesyError(
        f"{what} needs a map grid, but {projection._title} is longitude and latitude. "
        "Project the data first, as in .geodesy.to_crs(2180)."
    )


def require_grid(projection: Projection, what: str) -> None:
    if projection._geographic:
        raise no_grid(projection, what)
