"""Gauss-Krüger over the whole ellipsoid, by elliptic functions (Balcerzak and Panasiuk, 2003).

With the eccentricity e as modulus, one complex variable w gives both

    ψ + iλ = artanh(sn w) − e·artanh(e sn w)                 the paper's (6)
    (northing + i·easting) / a = E(w + K) − E                its (14)

so each direction is Newton's method for w, and then the other formula. The first guesses follow
Karney (2011). The work is done in one octant and mirrored. At the singular point, on the equator
90°(1 − e) out, both functions go as the cube of w − iK′, and beyond it the equator splits.
"""

from __future__ import annotations

from cmath import phase, rect
from math import copysign, pi
from typing import NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.ellipsoid import Ellipsoid
from gkext.jit.intrinsics import sqrt
from gkext.jit.kernels import compiled_kernel, scalar, subroutine
from gkext.numerics.elementary import DEGREE, NAN, RADIAN, atan2, log_ratio, sincosd, sinhcosh, wrap
from gkext.numerics.elliptic import Jacobi, Modulus, jacobi, log_over, modulus, norm, over
from gkext.projections.formulas import Placement, place, unplace
from gkext.projections.krueger_series import rectifying_radius
from gkext.projections.latitudes import (
    POLE,
    Latitudes,
    conformal_sine,
    geodetic,
    isometric,
    latitudes,
    on_globe,
)

_STEPS = 16
_EDGE = 1e-14  # radians of rounding by which a point on the map's outline may lie beyond it


class Constants(NamedTuple):
    latitudes: Latitudes
    modulus: Modulus
    e: float
    lon_0: float
    k_0: float
    size: float  # k₀a
    mean: float  # 2E / π
    singular: float  # the singular point's easting over a: K′ − E′


class _InOctant(NamedTuple):
    """A point mirrored into the first octant, and what mirrors it back."""

    z: complex
    mercator: complex  # ψ + iλ
    east: float  # 1 or −1
    north: float
    is_far_side: bool


def constants(ellipsoid: Ellipsoid, lon_0: float, k_0: float) -> Constants:
    """What the kernels need, for this ellipsoid, central meridian and scale."""
    m = modulus(ellipsoid.e2)
    mean = rectifying_radius(ellipsoid) / ellipsoid.a
    singular = mean * m.height - 1 / m.period  # θ₃′ / θ₃ is −i at z = iH
    return Constants(
        latitudes(ellipsoid), m, ellipsoid.e, lon_0, k_0, k_0 * ellipsoid.a, mean, singular
    )


@scalar
def _mercator(c: Constants, f: Jacobi) -> complex:
    """ψ + iλ."""
    return log_over(f.d + f.s, f.c) - c.e * log_over(f.d + c.e * f.s, f.n)


@scalar
def _plane(c: Constants, z: complex, f: Jacobi) -> complex:
    return c.mean * z + f.zeta


@scalar
def _from_cusp(c: Constants, offset: complex, strength: float) -> complex:
    """The z at which a function is ``offset`` from its singular value, if it goes as −strength·w³/3."""
    reach = (3.0 * abs(offset) / (strength * (1.0 - c.latitudes.e2))) ** (1 / 3)
    return 1j * c.modulus.height + rect(reach / c.modulus.period, (phase(offset) - pi) / 3)


@subroutine
def _solve(c: Constants, z: complex, target: complex, in_plane: bool) -> complex:
    """The z that has this image in the plane or on Mercator's map. NaN if Newton's method does not settle."""
    m = c.modulus
    best = complex(NAN, NAN)  # the closest so far, in case rounding keeps it from settling
    least = 1e-29 * norm(target)
    for _ in range(_STEPS):
        z = complex(min(max(z.real, 0.0), pi / 2), min(max(z.imag, 0.0), m.height))
        f = jacobi(m, z)
        miss = target - (_plane(c, z, f) if in_plane else _mercator(c, f))
        if norm(miss) < least:
            best = z
            least = norm(miss)
        # Beside the singular point, a step would only magnify rounding.
        if norm(f.d) < 0.01 and norm(miss) < 5e-32 * norm(target):
            return z
        slope_divisor = f.n if in_plane else f.c
        slope = f.d * f.d * (m.period * (1.0 - c.latitudes.e2))
        step = over(miss * f.n * slope_divisor, slope)
        z += step
        # What is left is about step·miss, or step² over the distance from the singular point.
        if norm(step) < 1e-30 or (norm(miss) < 1e-16 and norm(step) < 1e-18 * min(1.0, norm(f.d))):
            return z
    return best


@subroutine
def _locate(c: Constants, lon: float, lat: float) -> _InOctant:
    out = wrap(lon - c.lon_0)
    far = abs(out) > 90.0
    lam = 180.0 - abs(out) if far else abs(out)
    sin_phi, cos_phi = sincosd(abs(lat))
    target = complex(isometric(c.latitudes, sin_phi, cos_phi), lam * RADIAN)
    offset = target - 1j * (1.0 - c.e) * pi / 2
    if not on_globe(lon, lat):
        z = complex(NAN, NAN)
    elif abs(lat) == 90.0:
        z = complex(pi / 2, 0.0)
    elif max(offset.real, -offset.imag) < c.e * pi / 2:
        z = _solve(c, _from_cusp(c, offset, c.e), target, False)
    else:
        sin_lam, cos_lam = sincosd(lam)
        u = abs(cos_phi) * cos_lam
        v = abs(cos_phi) * sin_lam
        t = conformal_sine(c.latitudes, sin_phi)
        across = sqrt(u * u + t * t)
        eta = log_ratio(v + sqrt(v * v + across * across), across)
        z = _solve(c, complex(atan2(t, u), eta), target, False)
    # The equator goes with the north, but on the far side with the south, as in GeographicLib.
    is_south = lat < 0 or (far and lat == 0)
    return _InOctant(z, target, -1.0 if out < 0 else 1.0, -1.0 if is_south else 1.0, far)


@compiled_kernel
def forward(c: Constants, p: Placement, lon: Floats, lat: Floats, x: Floats, y: Floats) -> None:
    for i in range(len(x)):
        z, _, east, north, far = _locate(c, lon[i], lat[i])
        w = _plane(c, z, jacobi(c.modulus, z))
        along = pi * c.mean - w.real if far else w.real
        x[i], y[i] = place(p, east * c.size * w.imag, north * c.size * along, True)


@compiled_kernel
def factors(c: Constants, lon: Floats, lat: Floats, scale: Floats, convergence: Floats) -> None:
    for i in range(len(lon)):
        z, target, east, north, far = _locate(c, lon[i], lat[i])
        f = jacobi(c.modulus, z)
        # The logarithm of the slope cn/dn, rearranged through (6) because cn vanishes at the pole
        eccentric = c.e * log_over(f.d + c.e * f.s, f.n)
        slope = log_over(f.d + f.s, f.n) - eccentric - target
        sin_phi, cos_phi = sincosd(lat[i])
        w = sqrt(1.0 - c.latitudes.e2 * sin_phi**2)
        scale[i] = c.k_0 * np.exp(slope.real) * w / (abs(cos_phi) + POLE)
        gamma = -slope.imag * DEGREE
        convergence[i] = east * north * (180.0 - gamma if far else gamma)


@compiled_kernel
def inverse(c: Constants, p: Placement, x: Floats, y: Floats, lon: Floats, lat: Floats) -> None:
    quarter = c.mean * pi / 2
    m = c.modulus
    for i in range(len(x)):
        east, north = unplace(p, x[i], y[i])
        xi = abs(north) / c.size
        eta = abs(east) / c.size
        lon[i] = lat[i] = NAN
        if not (xi <= 2 * quarter + _EDGE and eta <= c.singular + 2):
            continue
        far = xi > quarter
        target = complex(max(2 * quarter - xi, 0.0) if far else xi, eta)
        offset = target - 1j * c.singular
        if offset.imag > 0.7:  # toward the function's pole
            z = complex(pi / 2, m.height) + over(1.0 / m.period, offset - quarter)
        elif offset.imag > 0 or (offset.imag > -0.7 and offset.real < 0.4):
            z = _from_cusp(c, offset, 1.0)
        else:
            z = target * (1.0 / c.mean)
        z = _solve(c, z, target, True)
        w = _mercator(c, jacobi(m, z))
        # Between the halves of the split equator, ψ comes out negative: no point has that image.
        if z == z and w.real >= -_EDGE:
            lam = min(max(w.imag * DEGREE, 0.0), 90.0)
            lon[i] = wrap(c.lon_0 + copysign(180.0 - lam if far else lam, east))
            tan_chi, _ = sinhcosh(max(w.real, 0.0))
            phi = geodetic(c.latitudes, tan_chi, 1.0)
            lat[i] = -phi if north < 0 else phi
