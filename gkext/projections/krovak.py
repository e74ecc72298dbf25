"""Křovák's projection: Gauss's sphere, turned to an oblique pole and laid on a cone.

S and D are latitude and longitude about that pole, with D counted westward. ρ and ε = nD are
polar coordinates in the plane, from the cone's apex and from grid south.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.jit.intrinsics import fma, lanes, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.lazy import cached_property
from gkext.numerics.elementary import (
    NAN,
    atan2d,
    exp_pair,
    log_ratio,
    nan_from,
    sincosd,
    sinhcosh,
    times,
    wrap,
)
from gkext.projections.formulas import (
    DEGREES,
    METRES,
    RATIO,
    CompiledFormulas,
    Kernels,
    Method,
    Parameter,
    Placement,
    place,
    unplace,
)
from gkext.projections.gauss_sphere import (
    GaussSphere,
    ellipsoid_latitude,
    ellipsoid_longitude,
    gauss_sphere,
    sphere_isometric,
    sphere_longitude,
    sphere_stretch,
    vector_isometric,
)

AXIS_COLATITUDE = 30 + 17 / 60 + 17.30311 / 3600
_FARTHEST = 1e10  # metres of ρ: the pole's antipode goes to infinity


class Constants(NamedTuple):
    sphere: GaussSphere
    sin_a: float  # of the axis's colatitude
    cos_a: float
    n: float
    rho_0: float
    psi_0: float  # the isometric latitude of the standard parallel


@scalar
def _turn_to_pole(
    c: Constants, lon: Floats, lat: Floats, out: Floats, west: Floats, up: Floats, sec_u: Floats
) -> None:
    """Fill in the vector at (S, D), whose length is sec U."""
    for i in lanes(len(lon)):
        up[i] = sphere_isometric(c.sphere, lat[i])
    for i in lanes(len(lon)):
        up[i], sec_u[i] = sinhcosh(up[i])
    for i in lanes(len(lon)):
        sin_v, cos_v = sincosd(sphere_longitude(c.sphere, lon[i], lat[i]))
        out[i], up[i] = times(cos_v, up[i], c.cos_a, c.sin_a)
        west[i] = -sin_v


@scalar
def _radius(c: Constants, psi: float) -> float:
    rho = c.rho_0 * exp_pair(c.n * (c.psi_0 - psi))[0]
    return select(rho <= _FARTHEST, rho, NAN)


@kernel
def _forward(c: Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats) -> None:
    spare = np.empty((2, len(x)))
    out, west = spare[0], spare[1]
    _turn_to_pole(c, lon, lat, out, west, x, y)
    for i in lanes(len(x)):
        x[i] = vector_isometric(out[i], west[i], x[i], y[i])
    for i in lanes(len(x)):
        y[i] = c.n * atan2d(west[i], out[i])
    for i in lanes(len(x)):
        rho = _radius(c, x[i])
        sin_eps, cos_eps = sincosd(y[i])
        x[i], y[i] = place(p, -rho * sin_eps, -rho * cos_eps, True)


@scalar
def _fill_inverse(
    c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats, spare: Floats
) -> None:
    """``spare`` is left with the sphere's vector in the equator's plane, whose length is cos U / cos S."""
    out = spare[0]
    east = spare[1]
    up = lon
    sec_s = lat
    for i in lanes(len(x)):
        e, n = unplace(p, x[i], y[i])
        rho2 = fma(e, e, n * n)
        d = atan2d(-e, -n) / c.n
        # The unrolled cone leaves a wedge of the plane empty.
        is_image = (abs(d) <= 180.0 + 1e-12) & (rho2 <= _FARTHEST**2)
        east[i] = select(is_image, d, NAN)
        up[i] = fma(log_ratio(rho2 + 1e-40, c.rho_0 * c.rho_0), -0.5 / c.n, c.psi_0)
    for i in lanes(len(x)):
        tan_s, sec_s[i] = sinhcosh(up[i])
        sin_d, cos_d = sincosd(east[i])
        out[i], up[i] = times(cos_d, tan_s, c.cos_a, -c.sin_a)
        east[i] = -sin_d
    for i in lanes(len(x)):
        lat[i] = vector_isometric(out[i], east[i], up[i], sec_s[i])
    for i in lanes(len(x)):
        lon[i] = ellipsoid_longitude(c.sphere, out[i], east[i])
    for i in lanes(len(x)):
        lat[i] = nan_from(ellipsoid_latitude(c.sphere, lat[i]), lon[i])


@kernel
def _inverse(c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats) -> None:
    _fill_inverse(c, p, x, y, lon, lat, np.empty((2, len(x))))


@scalar
def _scale(c: Constants, rho: float, cos_u_over_cos_s: float, lat: float) -> float:
    """The cone's scale times the sphere's."""
    return c.n / c.sphere.radius * rho * cos_u_over_cos_s * sphere_stretch(c.sphere, lat)


@kernel
def _inverse_with_scale(
    c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats, scale: Floats
) -> None:
    spare = np.empty((2, len(x)))
    _fill_inverse(c, p, x, y, lon, lat, spare)
    out, east = spare[0], spare[1]
    for i in lanes(len(x)):
        e, n = unplace(p, x[i], y[i])
        rho = sqrt(fma(e, e, n * n))
        from_axis = sqrt(fma(out[i], out[i], east[i] * east[i]))
        scale[i] = select(rho > 0, _scale(c, rho, from_axis, lat[i]), NAN)


@kernel
def _factors(c: Constants, lon: Floats, lat: Floats, scale: Floats, convergence: Floats) -> None:
    spare = np.empty((4, len(lon)))
    out, west, up, sec_u = spare[0], spare[1], spare[2], spare[3]
    _turn_to_pole(c, lon, lat, out, west, up, sec_u)
    for i in lanes(len(lon)):
        scale[i] = vector_isometric(out[i], west[i], up[i], sec_u[i])
    for i in lanes(len(lon)):
        cos_s = sqrt(fma(out[i], out[i], west[i] * west[i]))  # times sec U
        scale[i] = select(cos_s > 0, _scale(c, _radius(c, scale[i]), 1.0 / cos_s, lat[i]), NAN)
    for i in lanes(len(lon)):
        # The azimuth of the oblique pole, less ε
        cos_v, tan_u = times(out[i], up[i], c.cos_a, -c.sin_a)
        to_pole = atan2d(c.sin_a * west[i] * sec_u[i], fma(-c.sin_a * tan_u, cos_v, c.cos_a))
        d = atan2d(west[i], out[i])
        convergence[i] = nan_from(wrap(fma(-c.n, d, to_pole)), scale[i])


@dataclass(frozen=True, kw_only=True)
class KrovakFormulas(CompiledFormulas):
    kernels = Kernels(_forward, _inverse, _factors, _inverse_with_scale)
    parameters = (
        Parameter("lat_0", 8811, "Latitude of projection centre", DEGREES, -90, 90),
        Parameter("lon_0", 8833, "Longitude of origin", DEGREES, -360, 360),
        Parameter("alpha", 1036, "Co-latitude of cone axis", DEGREES, 0, 180),
        Parameter("lat_1", 8818, "Latitude of pseudo standard parallel", DEGREES, 1, 89.9),
        Parameter("k_0", 8819, "Scale factor on pseudo standard parallel", RATIO, 1e-9, 1e9),
        # EPSG adds these to the westing and the southing.
        Parameter("x_0", 8806, "False easting", METRES, -1e9, 1e9, sign=-1),
        Parameter("y_0", 8807, "False northing", METRES, -1e9, 1e9, sign=-1),
    )
    variants = (
        Method(1041, "Krovak (North Orientated)", parameters),
        Method(9819, "Krovak", parameters),
    )

    alpha: float
    lat_1: float

    @cached_property
    def constants(self) -> Constants:
        sphere = gauss_sphere(self.ellipsoid, self.lon_0, self.lat_0)
        axis = math.radians(self.alpha)
        cone = math.radians(90 - self.lat_1)
        rho_0 = self.k_0 * sphere.radius * math.tan(cone)
        psi_0 = -math.log(math.tan(cone / 2))
        return Constants(sphere, math.sin(axis), math.cos(axis), math.cos(cone), rho_0, psi_0)
