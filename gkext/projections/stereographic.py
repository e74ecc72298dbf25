"""The oblique stereographic projection: Gauss's sphere, seen from the origin's antipode."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.jit.intrinsics import fma, lanes, select
from gkext.jit.kernels import kernel, scalar
from gkext.lazy import cached_property
from gkext.numerics.elementary import NAN, atan2d, nan_from, sincosd, sinhcosh, times
from gkext.projections.formulas import (
    NATURAL_ORIGIN,
    CompiledFormulas,
    Kernels,
    Method,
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

_ANTIPODE = 1e-7  # of 1 + cos(distance from the origin): the last 3 km, which go to infinity


class Constants(NamedTuple):
    sphere: GaussSphere
    k_0: float
    diameter: float  # 2k₀R


@scalar
def _divisor(g: GaussSphere, tan_u: float, sec_u: float, cos_v: float) -> float:
    """(1 + cos(distance from the origin)) · sec U."""
    divisor = fma(g.cos_u0, cos_v, fma(g.sin_u0, tan_u, sec_u))
    return select(divisor > _ANTIPODE * sec_u, divisor, NAN)


@kernel
def _forward(c: Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats) -> None:
    g = c.sphere
    spare = np.empty((2, len(x)))
    sin_v = spare[0]
    cos_v = spare[1]
    tan_u = x
    sec_u = y
    for i in lanes(len(x)):
        x[i] = sphere_isometric(g, lat[i])
    for i in lanes(len(x)):
        tan_u[i], sec_u[i] = sinhcosh(x[i])
    for i in lanes(len(x)):
        sin_v[i], cos_v[i] = sincosd(sphere_longitude(g, lon[i], lat[i]))
    for i in lanes(len(x)):
        size = c.diameter / _divisor(g, tan_u[i], sec_u[i], cos_v[i])
        north = fma(g.cos_u0, tan_u[i], -g.sin_u0 * cos_v[i])
        x[i], y[i] = place(p, size * sin_v[i], size * north, True)


@kernel
def _inverse(c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats) -> None:
    g = c.sphere
    for i in lanes(len(x)):
        east, north = unplace(p, x[i], y[i])
        east, north = east / c.diameter, north / c.diameter
        r2 = fma(east, east, north * north)
        r2 = select(r2 <= 2 / _ANTIPODE, r2, NAN)
        out, up = times(1.0 - r2, 2.0 * north, g.cos_u0, g.sin_u0)
        lon[i] = ellipsoid_longitude(g, out, 2.0 * east)
        lat[i] = vector_isometric(out, 2.0 * east, up, 1.0 + r2)
    for i in lanes(len(x)):
        lat[i] = nan_from(ellipsoid_latitude(g, lat[i]), lon[i])


@kernel
def _factors(c: Constants, lon: Floats, lat: Floats, scale: Floats, convergence: Floats) -> None:
    g = c.sphere
    spare = np.empty((2, len(lon)))
    tan_u, sec_u = spare[0], spare[1]
    for i in lanes(len(lon)):
        scale[i] = sphere_isometric(g, lat[i])
    for i in lanes(len(lon)):
        tan_u[i], sec_u[i] = sinhcosh(scale[i])
    for i in lanes(len(lon)):
        scale[i] = sphere_stretch(g, lat[i])
    for i in lanes(len(lon)):
        sin_v, cos_v = sincosd(sphere_longitude(g, lon[i], lat[i]))
        scale[i] *= 2.0 * c.k_0 / _divisor(g, tan_u[i], sec_u[i], cos_v)
        along = fma(cos_v, fma(g.sin_u0, tan_u[i], sec_u[i]), g.cos_u0)
        across = sin_v * fma(g.sin_u0, sec_u[i], tan_u[i])
        convergence[i] = nan_from(atan2d(across, along), scale[i])


@dataclass(frozen=True, kw_only=True)
class StereographicFormulas(CompiledFormulas):
    variants = (Method(9809, "Oblique Stereographic", NATURAL_ORIGIN),)
    kernels = Kernels(_forward, _inverse, _factors)

    @cached_property
    def constants(self) -> Constants:
        sphere = gauss_sphere(self.ellipsoid, self.lon_0, self.lat_0)
        return Constants(sphere, self.k_0, 2 * self.k_0 * sphere.radius)
