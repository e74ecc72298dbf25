"""Gauss's conformal sphere: the first step of the Křovák and oblique stereographic projections.

U and V are latitude and longitude on the sphere, and α the ratio of longitudes. A point of the
sphere is handled as the vector (cos V, sin V, tan U), whose length is sec U.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from gkext.ellipsoid import Ellipsoid, mean_radius
from gkext.jit.intrinsics import copysign, fma, select, sqrt
from gkext.jit.kernels import scalar
from gkext.numerics.elementary import NAN, atan2d, log_ratio, sincosd, sinhcosh, wrap
from gkext.projections.latitudes import POLE, Latitudes, geodetic, isometric, latitudes, on_globe


class GaussSphere(NamedTuple):
    latitudes: Latitudes
    a: float
    lon_0: float
    alpha: float
    shift: float  # the sphere's isometric latitude is α·ψ + shift
    radius: float
    sin_u0: float
    cos_u0: float


def gauss_sphere(ellipsoid: Ellipsoid, lon_0: float, lat_0: float) -> GaussSphere:
    """The sphere that fits the ellipsoid best at ``lat_0``."""
    e, e2 = ellipsoid.e, ellipsoid.e2
    s = math.sin(math.radians(lat_0))
    c = math.sin(math.radians(90 - abs(lat_0)))
    alpha = sqrt(1 + e2 * c**4 / (1 - e2))
    sin_u0 = s / alpha
    stretch = sqrt(1 + e2 * c * c / (1 - e2)) / alpha  # cos U₀ / cos φ₀, finite at the pole
    spherical = math.log((1 + abs(s)) / (c + POLE))
    # Written as a difference from the ellipsoid's value, since the two nearly cancel.
    cosine_ratio = (1 + abs(sin_u0)) / (1 + abs(s)) / stretch
    gap = math.log(cosine_ratio) - (alpha - 1) * spherical
    shift = copysign(1, s) * gap + alpha * e * math.atanh(e * s)
    radius = float(mean_radius(ellipsoid, lat_0))
    return GaussSphere(
        latitudes(ellipsoid), ellipsoid.a, lon_0, alpha, shift, radius, sin_u0, c * stretch
    )


@scalar
def sphere_isometric(g: GaussSphere, lat: float) -> float:
    """The isometric latitude on the sphere, from the ellipsoid's latitude in degrees."""
    sin_phi, cos_phi = sincosd(lat)
    return fma(g.alpha, isometric(g.latitudes, sin_phi, cos_phi), g.shift)


@scalar
def sphere_longitude(g: GaussSphere, lon: float, lat: float) -> float:
    """V in degrees. α > 1 folds a sliver at the opposite meridian over other land: NaN there."""
    v = g.alpha * wrap(lon - g.lon_0)
    return select(on_globe(lon, lat) & (abs(v) <= 180.0), v, NAN)


@scalar
def sphere_stretch(g: GaussSphere, lat: float) -> float:
    """The sphere's scale times sec U. It has no limit at a pole, where meridians are spread."""
    sin_phi, cos_phi = sincosd(lat)
    w = sqrt(fma(-g.latitudes.e2 * sin_phi, sin_phi, 1.0))
    stretch = g.alpha * g.radius / g.a * w / (abs(cos_phi) + POLE)
    return select((cos_phi == 0) & (g.alpha != 1), NAN, stretch)


@scalar
def vector_isometric(x: float, y: float, z: float, length: float) -> float:
    """The isometric latitude of a vector of known length."""
    from_axis = sqrt(fma(x, x, y * y)) + POLE
    return copysign(log_ratio(length + abs(z), from_axis), z)


@scalar
def ellipsoid_longitude(g: GaussSphere, x: float, y: float) -> float:
    """The longitude in degrees, from a vector in the plane of the sphere's equator."""
    return wrap(fma(atan2d(y, x), 1.0 / g.alpha, g.lon_0))


@scalar
def ellipsoid_latitude(g: GaussSphere, psi: float) -> float:
    """φ in degrees from the sphere's isometric latitude."""
    tan_chi, _ = sinhcosh((psi - g.shift) * (1.0 / g.alpha))
    return geodetic(g.latitudes, tan_chi, 1.0)
