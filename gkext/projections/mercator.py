"""Mercator's projection, and the web's, which puts the ellipsoid's latitudes into the sphere's formula."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.ellipsoid import Ellipsoid
from gkext.jit.intrinsics import fma, lanes, select, sqrt
from gkext.jit.kernels import kernel
from gkext.lazy import cached_property
from gkext.numerics.elementary import DEGREE, NAN, RADIAN, clipped, nan_from, sincosd, sinhcosh
from gkext.numerics.threads import elementwise
from gkext.projections.formulas import (
    DEGREES,
    NATURAL_ORIGIN,
    CompiledFormulas,
    Factors,
    Kernels,
    Method,
    Parameter,
    Placement,
    place,
    unplace,
)
from gkext.projections.latitudes import (
    Latitudes,
    geodetic,
    isometric,
    latitudes,
    on_globe,
    within_seam,
)

_POLE = math.asinh(math.tan(math.pi / 2))  # ψ at which PROJ draws a pole, so that world maps close
_LATITUDE, _LONGITUDE, _, *_FALSE = NATURAL_ORIGIN
_TRUE_SCALE = Parameter("lat_ts", 8823, "Latitude of 1st standard parallel", DEGREES, -89.99, 89.99)


class Constants(NamedTuple):
    latitudes: Latitudes  # of the figure that the formula takes
    e2: float  # of the true one
    lon_0: float
    k_0: float
    radius: float  # k₀a


@kernel
def _forward(c: Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats) -> None:
    for i in lanes(len(x)):
        sin_phi, cos_phi = sincosd(lat[i])
        y[i] = isometric(c.latitudes, sin_phi, cos_phi)
    for i in lanes(len(x)):
        east = RADIAN * c.radius * within_seam(lon[i] - c.lon_0)
        north = clipped(y[i], _POLE)
        x[i], y[i] = place(p, east, c.radius * north, on_globe(lon[i], lat[i]))


@kernel
def _inverse(c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats) -> None:
    for i in lanes(len(x)):
        east, north = unplace(p, x[i], y[i])
        is_image = abs(east) < 1e10  # the map repeats past the seam
        is_image &= abs(north) <= (_POLE + 1) * c.radius
        lon[i] = select(is_image, within_seam(fma(east, DEGREE / c.radius, c.lon_0)), NAN)
        lat[i] = sinhcosh(select(is_image, north / c.radius, 0.0))[0]
    for i in lanes(len(x)):
        lat[i] = nan_from(geodetic(c.latitudes, lat[i], 1.0), lon[i])


@kernel
def _factors(c: Constants, lon: Floats, lat: Floats, scale: Floats, convergence: Floats) -> None:
    for i in lanes(len(lon)):
        sin_phi, cos_phi = sincosd(lat[i])
        along_parallel = c.k_0 * sqrt(fma(-c.e2 * sin_phi, sin_phi, 1.0)) / cos_phi
        scale[i] = select(on_globe(lon[i], lat[i]) & (cos_phi != 0), along_parallel, NAN)
        convergence[i] = nan_from(0.0, scale[i])


@kernel
def _web_scales(e2: float, lat: Floats, least: Floats, greatest: Floats, mean: Floats) -> None:
    """The meridian's scale is N / M times the parallel's."""
    for i in lanes(len(lat)):
        sin_phi = sincosd(lat[i])[0]
        ratio = fma(-e2 * sin_phi, sin_phi, 1.0) * (1.0 / (1.0 - e2))
        greatest[i] = least[i] * ratio
        mean[i] = least[i] * sqrt(ratio)


@dataclass(frozen=True, kw_only=True)
class MercatorFormulas(CompiledFormulas):
    kernels = Kernels(_forward, _inverse, _factors)
    variants = (
        Method(9804, "Mercator (variant A)", NATURAL_ORIGIN),
        Method(9805, "Mercator (variant B)", (_TRUE_SCALE, _LONGITUDE, *_FALSE)),
    )
    parameters = (*NATURAL_ORIGIN, _TRUE_SCALE)

    lat_ts: float = 0.0

    @property
    def _figure(self) -> Ellipsoid:
        return self.ellipsoid

    @cached_property
    def constants(self) -> Constants:
        phi = np.radians(self.lat_ts)
        shape = self.ellipsoid
        w = np.sqrt(1 - shape.e2 * np.sin(phi) ** 2)
        k_0 = float(self.k_0 * np.cos(phi) / w)
        return Constants(latitudes(self._figure), shape.e2, self.lon_0, k_0, k_0 * shape.a)


@dataclass(frozen=True, kw_only=True)
class WebMercatorFormulas(MercatorFormulas):
    variants = (
        Method(1024, "Popular Visualisation Pseudo Mercator", (_LATITUDE, _LONGITUDE, *_FALSE)),
    )  # type: ignore[assignment]

    @property
    def _figure(self) -> Ellipsoid:
        return Ellipsoid(self.ellipsoid.a, f=0)

    def factors(self, lon: Floats, lat: Floats) -> Factors:
        least, convergence = self._run("factors", lon, lat)
        greatest, mean = elementwise(_web_scales, [self.ellipsoid.e2], (lat, least), 2)
        return Factors(mean, convergence, least, greatest)
