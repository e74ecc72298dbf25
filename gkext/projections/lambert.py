"""Lambert's conformal conic projection, with one standard parallel or two.

ρ and θ = nλ are polar coordinates from the cone's apex, and ρ = ρ₁·exp(−n(ψ − ψ₁)). A flat cone's
ρ is so long that its rounding would show, so everything is reckoned from the first parallel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from gkext.array_types import Floats
from gkext.jit.intrinsics import fma, lanes, polynomial, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.lazy import cached_property
from gkext.numerics.elementary import (
    NAN,
    atan2d,
    clipped,
    exp_pair,
    log_ratio,
    nan_from,
    sincosd,
    sinhcosh,
)
from gkext.projections.formulas import (
    DEGREES,
    METRES,
    NATURAL_ORIGIN,
    RATIO,
    CompiledFormulas,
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

BELGIAN_TURN = 29.2985 / 3600  # degrees, of the grid of 1972 about the apex
_EXPM1 = tuple(1 / math.factorial(k) for k in range(1, 14))
_FALSE_ORIGIN = (
    Parameter("lat_0", 8821, "Latitude of false origin", DEGREES, -90, 90),
    Parameter("lon_0", 8822, "Longitude of false origin", DEGREES, -360, 360),
    Parameter("x_0", 8826, "Easting at false origin", METRES, -1e9, 1e9),
    Parameter("y_0", 8827, "Northing at false origin", METRES, -1e9, 1e9),
)
_PARALLELS = (
    Parameter("lat_1", 8823, "Latitude of 1st standard parallel", DEGREES, -89.99, 89.99),
    Parameter("lat_2", 8824, "Latitude of 2nd standard parallel", DEGREES, -89.99, 89.99),
)
_SCALING = Parameter("k_0", 1038, "Ellipsoid scaling factor", RATIO, 1e-9, 1e9)
_TWO = (*_FALSE_ORIGIN[:2], *_PARALLELS, *_FALSE_ORIGIN[2:])
_ONE = Method(9801, "Lambert Conic Conformal (1SP)", NATURAL_ORIGIN)
_PLAIN = Method(9802, "Lambert Conic Conformal (2SP)", _TWO)
_SCALED = Method(1051, "Lambert Conic Conformal (2SP Michigan)", (*_TWO, _SCALING))
_ONE_APART = Method(
    1102,
    "Lambert Conic Conformal (1SP variant B)",
    (NATURAL_ORIGIN[0]._replace(keyword="lat_1"), NATURAL_ORIGIN[2], *_FALSE_ORIGIN),
)


class Constants(NamedTuple):
    latitudes: Latitudes
    a: float
    lon_0: float
    n: float
    psi_1: float
    rho_1: float  # with the sign of n


@scalar
def _growth(c: Constants, lat: float) -> float:
    """ln(ρ / ρ₁), which is NaN at the pole that goes to infinity."""
    sin_phi, cos_phi = sincosd(lat)
    growth = c.n * (c.psi_1 - isometric(c.latitudes, sin_phi, cos_phi))
    return select(cos_phi != 0, growth, select(growth < 0, -600.0, NAN))


@kernel
def _forward(c: Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats) -> None:
    for i in lanes(len(x)):
        y[i] = _growth(c, lat[i])
    for i in lanes(len(x)):
        growth = y[i]
        by_series = growth * polynomial(growth, _EXPM1)
        y[i] = select(abs(growth) < 0.25, by_series, exp_pair(growth)[0] - 1.0)  # ρ / ρ₁ − 1
    for i in lanes(len(x)):
        sin_half, cos_half = sincosd(0.5 * c.n * within_seam(lon[i] - c.lon_0))
        chord = 2.0 * sin_half * fma(c.rho_1, y[i], c.rho_1)
        north = fma(chord, sin_half, -c.rho_1 * y[i])
        x[i], y[i] = place(p, chord * cos_half, north, on_globe(lon[i], lat[i]))


@kernel
def _inverse(c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats) -> None:
    for i in lanes(len(x)):
        east, north = unplace(p, x[i], y[i])
        east, north = east * (1.0 / c.rho_1), north * (1.0 / c.rho_1)
        excess = fma(east, east, north * (north - 2.0))  # (ρ / ρ₁)² − 1
        square = select(excess < -0.5, fma(east, east, (1.0 - north) ** 2) + 1e-60, 1.0 + excess)
        lost = select(abs(excess) < 0.5, excess - (square - 1.0), 0.0)
        lat[i] = fma(log_ratio(square, 1.0) + lost * (2.0 - square), -0.5 / c.n, c.psi_1)
    for i in lanes(len(x)):
        east, north = unplace(p, x[i], y[i])
        turn = atan2d(east * c.n, (c.rho_1 - north) * c.n) * (1.0 / c.n)
        # The unrolled cone leaves a wedge of the plane empty.
        is_finite = abs(east) + abs(north) < 1e15
        is_image = (abs(turn) <= 180.0 + 1e-10) & is_finite
        lon[i] = select(is_image, within_seam(turn + c.lon_0), NAN)
    for i in lanes(len(x)):
        tan_chi, _ = sinhcosh(clipped(lat[i], 50.0))
        lat[i] = nan_from(geodetic(c.latitudes, tan_chi, 1.0), lon[i])


@kernel
def _factors(c: Constants, lon: Floats, lat: Floats, scale: Floats, convergence: Floats) -> None:
    for i in lanes(len(lon)):
        scale[i] = _growth(c, lat[i])
    for i in lanes(len(lon)):
        sin_phi, cos_phi = sincosd(lat[i])
        parallel = c.a * cos_phi / sqrt(fma(-c.latitudes.e2 * sin_phi, sin_phi, 1.0))
        stretch = c.n * c.rho_1 * exp_pair(scale[i])[0] / parallel
        scale[i] = select(on_globe(lon[i], lat[i]) & (cos_phi != 0), stretch, NAN)
    for i in lanes(len(lon)):
        theta = c.n * within_seam(lon[i] - c.lon_0)
        convergence[i] = nan_from(theta, scale[i])


@dataclass(frozen=True, kw_only=True)
class LambertFormulas(CompiledFormulas):
    kernels = Kernels(_forward, _inverse, _factors)
    parameters = _SCALED.parameters
    variants = (
        *(_ONE, _ONE._replace(code=9826), _ONE_APART),  # the second is west orientated
        *(_PLAIN, _PLAIN._replace(code=9803), _SCALED),  # and here Belgium's
    )

    lat_1: float
    lat_2: float

    @property
    def exported(self) -> Method:
        if self.lat_1 != self.lat_2:
            return _PLAIN if self.k_0 == 1 else _SCALED
        if self.lat_1 == self.lat_0:
            return _ONE
        return _PLAIN if self.k_0 == 1 else _ONE_APART

    def _radius(self, lat: float) -> float:
        """A parallel's radius over a."""
        sin_phi = math.sin(math.radians(lat))
        return _cosd(lat) / math.sqrt(1 - self.ellipsoid.e2 * sin_phi**2)

    def _psi_between(self, lat_a: float, lat_b: float) -> float:
        """ψ(b) − ψ(a), without subtracting two numbers that are nearly equal."""
        e = self.ellipsoid.e
        sines = math.sin(math.radians(lat_a)) * math.sin(math.radians(lat_b))
        rise = 2 * _cosd((lat_a + lat_b) / 2) * math.sin(math.radians((lat_b - lat_a) / 2))
        on_sphere = math.asinh(rise / (_cosd(lat_a) * _cosd(lat_b)))
        return on_sphere - e * math.atanh(e * rise / (1 - e * e * sines))

    def _log_radius_ratio(self) -> float:
        """ln(m₁ / m₂), likewise."""
        e2 = self.ellipsoid.e2
        total = math.radians(self.lat_1 + self.lat_2)
        apart = math.radians(self.lat_2 - self.lat_1)
        cosine_growth = 2 * math.sin(total / 2) * math.sin(apart / 2) / _cosd(self.lat_2)
        w2_second = 1 - e2 * math.sin(math.radians(self.lat_2)) ** 2
        w2_growth = e2 * math.sin(total) * math.sin(apart) / w2_second
        return math.log1p(cosine_growth) - math.log1p(w2_growth) / 2

    @cached_property
    def constants(self) -> Constants:
        if abs(self.lat_1 - self.lat_2) < 1e-9:
            n = math.sin(math.radians((self.lat_1 + self.lat_2) / 2))
        else:
            n = self._log_radius_ratio() / self._psi_between(self.lat_1, self.lat_2)
        psi_1 = self._psi_between(0.0, self.lat_1)
        rho_1 = self.k_0 * self.ellipsoid.a * self._radius(self.lat_1) / n
        return Constants(latitudes(self.ellipsoid), self.ellipsoid.a, self.lon_0, n, psi_1, rho_1)

    @cached_property
    def northing_at_origin(self) -> float:
        c = self.constants
        if abs(self.lat_0) == 90:
            return c.rho_1
        return -c.rho_1 * math.expm1(c.n * self._psi_between(self.lat_0, self.lat_1))


def _cosd(degrees: float) -> float:
    """The cosine, with all its digits near a pole too."""
    return math.sin(math.radians(90 - abs(degrees)))
