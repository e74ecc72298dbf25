"""Gauss-Krüger as a triple projection (Balcerzak, Panasiuk and Gdowski, 2000).

The ellipsoid goes to the conformal sphere, that to the spherical transverse Mercator plane
ζ′ = ξ′ + iη′, and Krüger's series in n, here to n⁶, bends that into ζ = ξ + iη. Northing is
k₀Rξ and easting k₀Rη, where R is the rectifying radius.

Kernels are split into short passes, with the outputs as scratch space, so that the CPU can
overlap successive points. A point beyond the series' reach gives NaN.
"""

from __future__ import annotations

from math import log, pi, tanh
from typing import NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.ellipsoid import Ellipsoid
from gkext.jit.intrinsics import (
    complex_polynomial,
    copysign,
    fma,
    lanes,
    polynomial,
    select,
    sqrt,
)
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.coefficients import CONFORMAL_TO_RECTIFYING, RECTIFYING_TO_CONFORMAL
from gkext.numerics.elementary import (
    NAN,
    atan2,
    atan2d,
    log_ratio,
    sincos,
    sincosd,
    sinhcosh,
    times,
    wrap,
)
from gkext.numerics.series import Coefficients, sine_polynomials
from gkext.projections.formulas import Placement, place, unplace
from gkext.projections.latitudes import Latitudes, conformal_sine, geodetic, latitudes, on_globe

_SMALL_SIN = (1.0, -1 / 6, 1 / 120)
_SMALL_COS = (1.0, -1 / 2, 1 / 24)


class Constants(NamedTuple):
    latitudes: Latitudes
    lon_0: float
    radius: float  # k₀R
    ratio: float  # k₀R / a
    reach: float  # the greatest η
    sine_reach: float  # the greatest tanh η′
    forward: Coefficients
    slope: Coefficients
    inverse: Coefficients


def rectifying_radius(ellipsoid: Ellipsoid) -> float:
    """The radius of the sphere whose meridian is as long as the ellipsoid's."""
    n2 = ellipsoid.n**2
    series = n2 * (1 / 4 + n2 * (1 / 64 + n2 / 256))
    return ellipsoid.a + ellipsoid.a * (series - ellipsoid.n) / (1 + ellipsoid.n)


def constants(ellipsoid: Ellipsoid, lon_0: float, k_0: float) -> Constants:
    """What the kernels need, for this ellipsoid, central meridian and scale."""
    # The first omitted term grows as (n·e^(2η))⁷. On GRS80 it nears 10 nm at η′ = 0.68, 36° out.
    reach = min(0.68 - 0.5 * log(max(ellipsoid.n, 1e-300) / 0.00168), 15.0)
    radius = k_0 * rectifying_radius(ellipsoid)
    forward, slope = sine_polynomials(CONFORMAL_TO_RECTIFYING, ellipsoid.n)
    inverse, _ = sine_polynomials(RECTIFYING_TO_CONFORMAL, ellipsoid.n)
    # η exceeds η′ by up to 0.002, and whatever goes forward must come back.
    limits = reach + 0.002, tanh(reach)
    return Constants(
        latitudes(ellipsoid), lon_0, radius, radius / ellipsoid.a, *limits, forward, slope, inverse
    )


@scalar
def _double_angle(
    sin: float, cos: float, sinh: float, cosh: float, norm: float
) -> tuple[float, float, float, float]:
    """sin 2ζ and cos 2ζ, from the functions of ξ and η, each of them over √norm."""
    twice = 2.0 * norm
    s = sin * cos * twice
    c = fma(-twice * sin, sin, 1.0)
    sh = sinh * cosh * twice
    ch = fma(twice * sinh, sinh, 1.0)
    return s * ch, c * sh, c * ch, -(s * sh)


@scalar
def _north(c: Constants, sin_phi: float, cos_lam: float) -> float:
    """The far side's equator lies on both the top and the bottom of the map. It gets the bottom."""
    return conformal_sine(c.latitudes, sin_phi) + select(cos_lam < 0, -1e-200, 0.0)


@scalar
def _sphere(c: Constants, lon: float, lat: float) -> tuple[float, float, float]:
    """A vector to the point on the conformal sphere: up at the origin, east, north."""
    sin_phi, cos_phi = sincosd(lat)
    sin_lam, cos_lam = sincosd(lon - c.lon_0)
    return cos_phi * cos_lam, cos_phi * sin_lam, _north(c, sin_phi, cos_lam)


@kernel
def forward(c: Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats) -> None:
    spare = np.empty((3, len(x)))
    up, east, north = spare[0], spare[1], spare[2]
    for i in lanes(len(x)):
        up[i], east[i], north[i] = _sphere(c, lon[i], lat[i])
    for i in lanes(len(x)):
        y[i] = atan2(north[i], up[i])
    for i in lanes(len(x)):
        u, v, t = up[i], east[i], north[i]
        r2 = fma(u, u, t * t)
        length = sqrt(fma(v, v, r2))
        valid = on_globe(lon[i], lat[i]) & (abs(v) <= c.sine_reach * length)
        # top / r2 is (1 + tanh|η′|) / (1 − tanh|η′|), without the cancellation in the divisor
        top = fma(2.0 * abs(v), length + abs(v), r2)
        x[i] = select(valid, copysign(0.5 * log_ratio(top, r2), v), NAN)
    for i in lanes(len(x)):
        u, v, t = up[i], east[i], north[i]
        r2 = fma(u, u, t * t)
        s_re, s_im, c_re, c_im = _double_angle(t, u, v, sqrt(fma(v, v, r2)), 1.0 / r2)
        p_re, p_im = complex_polynomial(c_re, c_im, c.forward)
        d_xi, d_eta = times(s_re, s_im, p_re, p_im)
        xi = y[i] + d_xi
        eta = x[i] + d_eta
        x[i], y[i] = place(p, c.radius * eta, c.radius * xi, True)


@kernel
def inverse(c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats) -> None:
    spare = np.empty((2, len(x)))
    sin = spare[0]
    cos = spare[1]
    sinh = lon
    cosh = lat
    for i in lanes(len(x)):
        east, north = unplace(p, x[i], y[i])
        xi, eta = north / c.radius, east / c.radius
        valid = (abs(xi) <= pi + 1e-14) & (abs(eta) <= c.reach)
        sin[i], cos[i] = sincos(xi)
        sinh[i], cosh[i] = sinhcosh(select(valid, eta, NAN))
    for i in lanes(len(x)):
        s_re, s_im, c_re, c_im = _double_angle(sin[i], cos[i], sinh[i], cosh[i], 1.0)
        p_re, p_im = complex_polynomial(c_re, c_im, c.inverse)
        d_xi, d_eta = times(s_re, s_im, p_re, p_im)
        # Both corrections are below 0.004, so the functions of ζ′ follow by the addition formulas.
        t = d_xi * d_xi
        sin_d_xi = d_xi * polynomial(t, _SMALL_SIN)
        cos[i], sin[i] = times(cos[i], sin[i], polynomial(t, _SMALL_COS), sin_d_xi)
        h = -(d_eta * d_eta)
        growth = cosh[i] * d_eta * polynomial(h, _SMALL_SIN)
        sinh[i] = fma(sinh[i], polynomial(h, _SMALL_COS), growth)
    for i in lanes(len(x)):
        from_axis = sqrt(fma(sinh[i], sinh[i], cos[i] * cos[i]))
        lat[i] = geodetic(c.latitudes, sin[i], from_axis)
    for i in lanes(len(x)):
        lon[i] = wrap(c.lon_0 + atan2d(sinh[i], cos[i]))


@kernel
def factors(c: Constants, lon: Floats, lat: Floats, scale: Floats, convergence: Floats) -> None:
    spare = np.empty((3, len(lon)))
    sin_phi = spare[0]
    cos_phi = spare[1]
    sin_lam = scale
    cos_lam = convergence
    across = spare[2]
    for i in lanes(len(lon)):
        phi = select(on_globe(lon[i], lat[i]), lat[i], NAN)
        sin_phi[i], cos_phi[i] = sincosd(phi)
        out = wrap(lon[i] - c.lon_0)
        sine, cos_lam[i] = sincosd(out)
        sin_lam[i] = copysign(sine, out)  # tells 180° from −180°
    for i in lanes(len(lon)):
        s = sin_phi[i]
        u = cos_phi[i] * cos_lam[i]
        v = cos_phi[i] * sin_lam[i]
        t = _north(c, s, cos_lam[i])
        r2 = fma(u, u, t * t)
        length = sqrt(fma(v, v, r2))
        norm = select(abs(v) <= c.sine_reach * length, 1.0 / r2, NAN)
        _, _, c_re, c_im = _double_angle(t, u, v, length, norm)
        d_re, d_im = complex_polynomial(c_re, c_im, c.slope)
        d_re += 1.0  # dζ/dζ′
        # The sphere's convergence less the argument of dζ/dζ′, as one product
        convergence[i], across[i] = times(length * cos_lam[i], t * sin_lam[i], d_re, -d_im)
        w2 = fma(-c.latitudes.e2 * s, s, 1.0)
        scale[i] = c.ratio * sqrt(w2 * norm * fma(d_re, d_re, d_im * d_im))
    for i in lanes(len(lon)):
        convergence[i] = atan2d(across[i], convergence[i])
