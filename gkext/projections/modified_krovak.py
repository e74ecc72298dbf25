"""The modified Křovák projection of S-JTSK/05: Křovák's, less a polynomial of a few decimetres.

z is southing + i·westing from a point in Czechia. As ČÚZK published it, the quartic term is in the
conjugate of z, so the projection misses being conformal by up to a millionth.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gkext.array_types import Floats
from gkext.jit.intrinsics import fma, lanes, sqrt
from gkext.jit.kernels import as_subroutine, kernel, scalar
from gkext.numerics.elementary import DEGREE, NAN, sincosd, times
from gkext.numerics.threads import elementwise
from gkext.projections import krovak
from gkext.projections.formulas import Factors, GridAxes, Kernels, Method, Placement, place, unplace

_CENTRE = 1_089_000.0, 654_000.0
# The polynomial's complex coefficients
_C0 = 2.946529277e-2, 2.515965696e-2
_C1 = 1.193845912e-7, -4.668270147e-7
_C2 = 9.233980362e-12, 1.523735715e-12
_C3 = 1.696780024e-18, 4.408314235e-18
_C4 = -3.689471323e-24, -8.331083518e-24
_PLAIN = Placement(GridAxes(), 0.0, 0.0)
_plain_forward = as_subroutine(krovak.KrovakFormulas.kernels.forward)
_plain_inverse = as_subroutine(krovak.KrovakFormulas.kernels.inverse)
_plain_factors = as_subroutine(krovak.KrovakFormulas.kernels.factors)


@scalar
def _correction(east: float, north: float) -> tuple[float, float]:
    """The metres to add to the plain projection's easting and northing."""
    u, v = -north - _CENTRE[0], -east - _CENTRE[1]
    a, b = times(u, v, _C3[0], _C3[1])
    a, b = times(u, v, a + _C2[0], b + _C2[1])
    a, b = times(u, v, a + _C1[0], b + _C1[1])
    c, d = times(u, -v, u, -v)
    c, d = times(c, d, c, d)
    c, d = times(c, d, _C4[0], _C4[1])
    return b + d + _C0[1], a + c + _C0[0]


@kernel
def _forward(
    c: krovak.Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats
) -> None:
    _plain_forward(c, _PLAIN, lon, lat, x, y)
    for i in lanes(len(x)):
        d_east, d_north = _correction(x[i], y[i])
        x[i], y[i] = place(p, x[i] + d_east, y[i] + d_north, True)


@kernel
def _inverse(
    c: krovak.Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats
) -> None:
    east = np.empty(len(x))
    north = np.empty(len(x))
    change = np.empty(len(x))
    for i in lanes(len(x)):
        e, n = unplace(p, x[i], y[i])
        a, b = _correction(e, n)
        a, b = _correction(e - a, n - b)
        d_east, d_north = _correction(e - a, n - b)
        east[i] = e - d_east
        north[i] = n - d_north
        change[i] = abs(d_east - a) + abs(d_north - b)
    for i in range(len(x)):
        if change[i] > 1e-6:  # only far from Czechia
            e, n = unplace(p, x[i], y[i])
            for _ in range(60):
                a, b = _correction(east[i], north[i])
                change[i] = abs(e - a - east[i]) + abs(n - b - north[i])
                east[i] = e - a
                north[i] = n - b
            east[i] = east[i] if change[i] < 1e-6 else NAN
    _plain_inverse(c, _PLAIN, east, north, lon, lat)


@kernel
def _factors(
    c: krovak.Constants,
    lon: Floats,
    lat: Floats,
    scale: Floats,
    convergence: Floats,
    least: Floats,
    greatest: Floats,
) -> None:
    _plain_factors(c, lon, lat, scale, convergence)
    _plain_forward(c, _PLAIN, lon, lat, least, greatest)
    for i in lanes(len(lon)):
        u, v = -greatest[i] - _CENTRE[0], -least[i] - _CENTRE[1]
        # A step dz becomes (a + ib)·dz − (s + it)·conj(dz).
        a, b = times(u, v, 3 * _C3[0], 3 * _C3[1])
        a, b = times(u, v, a + 2 * _C2[0], b + 2 * _C2[1])
        a = 1.0 - a - _C1[0]
        b = -b - _C1[1]
        s, t = times(u, -v, u, -v)
        s, t = times(s, t, u, -v)
        s, t = times(s, t, 4 * _C4[0], 4 * _C4[1])
        turning = sqrt(fma(a, a, b * b))
        shear = sqrt(fma(s, s, t * t))
        least[i] = scale[i] * (turning - shear)
        greatest[i] = scale[i] * (turning + shear)
        scale[i] = sqrt(least[i] * greatest[i])
        sin_2, cos_2 = sincosd(2.0 * convergence[i])  # of conj(dz) / dz along the meridian
        s, t = times(s, t, cos_2, sin_2)
        tangent = (b - t) / (a - s)
        convergence[i] -= DEGREE * tangent * fma(tangent * tangent, -1 / 3, 1.0)


@dataclass(frozen=True, kw_only=True)
class ModifiedKrovakFormulas(krovak.KrovakFormulas):
    kernels = Kernels(_forward, _inverse, _factors)
    variants = tuple(
        Method(code, "Krovak Modified", krovak.KrovakFormulas.parameters) for code in (1043, 1042)
    )  # type: ignore[assignment]
    nearly_conformal = True

    def factors(self, lon: Floats, lat: Floats) -> Factors:
        return Factors(*elementwise(_factors, [self.constants], (lon, lat), 4))
