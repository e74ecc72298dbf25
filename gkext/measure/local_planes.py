"""Points in space, and a plane in metres round each row's centre, in which distances from that are true."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gkext.array_types import Bools, Floats, Ints, Pair
from gkext.ellipsoid import Ellipsoid
from gkext.jit.intrinsics import lanes, sqrt
from gkext.jit.kernels import kernel
from gkext.lazy import cached_property
from gkext.measure.edges import solve_direct, solve_inverse
from gkext.numerics.elementary import sincosd
from gkext.numerics.threads import elementwise


@kernel
def _cartesian(
    a: float, e2: float, lon: Floats, lat: Floats, x: Floats, y: Floats, z: Floats
) -> None:
    for i in lanes(len(lon)):
        sin_phi, cos_phi = sincosd(lat[i])
        sin_lam, cos_lam = sincosd(lon[i])
        normal = a / sqrt(1 - e2 * sin_phi * sin_phi)
        x[i], y[i] = normal * cos_phi * cos_lam, normal * cos_phi * sin_lam
        z[i] = normal * (1 - e2) * sin_phi


def cartesian(ellipsoid: Ellipsoid, lon: Floats, lat: Floats) -> Floats:
    """Geocentric coordinates, of shape (3, n)."""
    return np.array(elementwise(_cartesian, (ellipsoid.a, ellipsoid.e2), (lon, lat), 3))


def on_surface(ellipsoid: Ellipsoid, x: Floats, y: Floats, z: Floats) -> Pair:
    """Longitude and latitude of geocentric points that lie on the ellipsoid, or within millimetres."""
    from_axis = np.sqrt(x * x + y * y)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - ellipsoid.e2) * from_axis))


@dataclass(frozen=True)
class LocalPlanes:
    """Azimuthal equidistant where ``is_wide``, and otherwise the tangent plane, which is far quicker.

    At ρ from the centre, the tangent plane's scale is wrong by ρ²/2R².
    """

    ellipsoid: Ellipsoid
    lon: Floats
    lat: Floats
    is_wide: Bools

    @cached_property
    def _axes(self) -> Floats:
        """Each plane's origin and its unit vectors east, north and up, of shape (4, 3, rows)."""
        sin_lon = np.sin(np.radians(self.lon))
        cos_lon = np.cos(np.radians(self.lon))
        sin_lat = np.sin(np.radians(self.lat))
        cos_lat = np.cos(np.radians(self.lat))
        east = [-sin_lon, cos_lon, np.zeros(len(sin_lon))]
        north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
        up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
        return np.array([cartesian(self.ellipsoid, self.lon, self.lat), east, north, up])

    def forward(self, lon: Floats, lat: Floats, row: Ints) -> Pair:
        """East and north, in metres."""
        origin, east, north = self._axes[:3, :, row]
        offset = cartesian(self.ellipsoid, lon, lat) - origin
        x = (offset * east).sum(axis=0)
        y = (offset * north).sum(axis=0)
        wide = np.flatnonzero(self.is_wide[row])
        centre = self.lon[row[wide]], self.lat[row[wide]]
        azimuth, _, distance = solve_inverse(self.ellipsoid, *centre, lon[wide], lat[wide])
        x[wide] = distance * np.sin(np.radians(azimuth))
        y[wide] = distance * np.cos(np.radians(azimuth))
        return x, y

    def inverse(self, x: Floats, y: Floats, row: Ints) -> Pair:
        """Longitude and latitude. The rows must be in order."""
        counts = np.bincount(row, minlength=len(self.lon))
        drop = (x * x + y * y) / (2 * self.ellipsoid.a)

        def geocentric(axis: int) -> Floats:
            origin, east, north, up = (np.repeat(values, counts) for values in self._axes[:, axis])
            return origin + x * east + y * north - drop * up  # type: ignore[no-any-return]

        lon, lat = on_surface(self.ellipsoid, geocentric(0), geocentric(1), geocentric(2))
        wide = np.flatnonzero(np.repeat(self.is_wide, counts))
        azimuth = np.degrees(np.arctan2(x[wide], y[wide]))
        distance = np.hypot(x[wide], y[wide])
        centre = self.lon[row[wide]], self.lat[row[wide]]
        lon[wide], lat[wide], _ = solve_direct(self.ellipsoid, *centre, azimuth, distance)
        return lon, lat
