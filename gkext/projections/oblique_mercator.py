"""The oblique Mercator projection of Switzerland and Hungary.

Gauss's sphere is turned until the origin lies on its equator, and laid on a cylinder.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.jit.intrinsics import fma, lanes, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.lazy import cached_property
from gkext.numerics.elementary import NAN, atan2, atan2d, nan_from, sincos, sincosd, sinhcosh, times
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

_PARAMETERS = (
    Parameter("lat_0", 8811, "Latitude of projection centre", DEGREES, -89.99, 89.99),
    Parameter("lon_0", 8812, "Longitude of projection centre", DEGREES, -360, 360),
    Parameter("alpha", 8813, "Azimuth at projection centre", DEGREES, 90, 90),
    Parameter("gamma", 8814, "Angle from Rectified to Skew Grid", DEGREES, 90, 90),
    Parameter("k_0", 8815, "Scale factor at projection centre", RATIO, 1e-9, 1e9),
    Parameter("x_0", 8816, "Easting at projection centre", METRES, -1e9, 1e9),
    Parameter("y_0", 8817, "Northing at projection centre", METRES, -1e9, 1e9),
)


class Constants(NamedTuple):
    sphere: GaussSphere
    k_0: float
    radius: float  # k₀R


@scalar
def _on_sphere(g: GaussSphere, lon: Floats, lat: Floats, vector: Floats) -> None:
    """Fill in cos V, sin V, tan U and sec U."""
    for i in lanes(len(lon)):
        vector[2, i] = sphere_isometric(g, lat[i])
    for i in lanes(len(lon)):
        vector[2, i], vector[3, i] = sinhcosh(vector[2, i])
    for i in lanes(len(lon)):
        vector[1, i], vector[0, i] = sincosd(sphere_longitude(g, lon[i], lat[i]))


@kernel
def _forward(c: Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats) -> None:
    g = c.sphere
    v = np.empty((4, len(x)))
    _on_sphere(g, lon, lat, v)
    for i in lanes(len(x)):
        out, up = times(v[0, i], v[2, i], g.cos_u0, -g.sin_u0)
        y[i] = vector_isometric(out, v[1, i], up, v[3, i])
    for i in lanes(len(x)):
        east = atan2(v[1, i], fma(g.cos_u0, v[0, i], g.sin_u0 * v[2, i]))
        is_finite = abs(y[i]) < 30.0
        x[i], y[i] = place(p, c.radius * east, c.radius * y[i], is_finite)


@kernel
def _inverse(c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats) -> None:
    g = c.sphere
    spare = np.empty((2, len(x)))
    out = spare[0]
    east = spare[1]
    up = lon
    length = lat
    for i in lanes(len(x)):
        along, across = unplace(p, x[i], y[i])
        is_image = (abs(along) <= 3.1415927 * c.radius) & (abs(across) < 30.0 * c.radius)
        east[i] = select(is_image, along / c.radius, NAN)
        up[i], length[i] = sinhcosh(select(is_image, across / c.radius, 0.0))
    for i in lanes(len(x)):
        east[i], cos_l = sincos(east[i])
        out[i], up[i] = times(cos_l, up[i], g.cos_u0, g.sin_u0)
    for i in lanes(len(x)):
        lat[i] = vector_isometric(out[i], east[i], up[i], length[i])
    for i in lanes(len(x)):
        lon[i] = ellipsoid_longitude(g, out[i], east[i])
    for i in lanes(len(x)):
        lat[i] = nan_from(ellipsoid_latitude(g, lat[i]), lon[i])


@kernel
def _factors(c: Constants, lon: Floats, lat: Floats, scale: Floats, convergence: Floats) -> None:
    g = c.sphere
    v = np.empty((4, len(lon)))
    _on_sphere(g, lon, lat, v)
    for i in lanes(len(lon)):
        out = fma(g.cos_u0, v[0, i], g.sin_u0 * v[2, i])
        from_oblique_axis = sqrt(fma(out, out, v[1, i] * v[1, i]))
        scale[i] = c.k_0 * sphere_stretch(g, lat[i]) / from_oblique_axis
    for i in lanes(len(lon)):
        # The azimuth of the oblique pole
        northward = fma(g.sin_u0 * v[2, i], v[0, i], g.cos_u0)
        eastward = g.sin_u0 * v[1, i] * v[3, i]
        convergence[i] = nan_from(atan2d(eastward, northward), scale[i])


@dataclass(frozen=True, kw_only=True)
class ObliqueMercatorFormulas(CompiledFormulas):
    """Hotine's projection whose central line runs due east through the origin."""

    kernels = Kernels(_forward, _inverse, _factors)
    parameters = _PARAMETERS
    variants = (Method(9815, "Hotine Oblique Mercator (variant B)", _PARAMETERS),)

    alpha: float = 90.0
    gamma: float = 90.0

    @cached_property
    def constants(self) -> Constants:
        sphere = gauss_sphere(self.ellipsoid, self.lon_0, self.lat_0)
        return Constants(sphere, self.k_0, self.k_0 * sphere.radius)
