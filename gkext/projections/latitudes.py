"""Between geodetic latitude φ, conformal latitude χ and isometric latitude ψ."""

from __future__ import annotations

from functools import cache
from math import factorial
from typing import Any, NamedTuple

import numpy as np

from gkext.ellipsoid import Ellipsoid
from gkext.jit.intrinsics import copysign, fma, polynomial, select
from gkext.jit.kernels import scalar
from gkext.numerics.coefficients import CONFORMAL_TO_GEODETIC
from gkext.numerics.elementary import DEGREE, atan2d, log_ratio, wrap
from gkext.numerics.series import Coefficients, as_coefficients, product, sine_polynomials

MAX_LONGITUDE = 720.0  # greater values are not angles but mislabelled metres
POLE = 1e-30  # stands in for cos 90°, so that ψ stays finite
_TERMS = 9  # of series in e² sin²φ, which is below 0.014


class Latitudes(NamedTuple):
    e2: float
    sigma: Coefficients  # e·atanh(e sin φ) / sin φ, in sin²φ
    tangent: Coefficients  # tan χ / tan φ, in sin²φ
    geodetic: Coefficients  # (φ − χ) / sin 2χ, in cos 2χ


@cache
def latitudes(ellipsoid: Ellipsoid) -> Latitudes:
    """The series that convert between the latitudes of this ellipsoid."""
    k = np.arange(_TERMS)
    sigma = ellipsoid.e2 ** (k + 1) / (2 * k + 1)
    # tan χ cos φ = sin φ cosh σ − sinh σ
    sigma_squared = np.append(0.0, product(sigma, sigma)[:-1])
    tangent = np.zeros(_TERMS)
    term = np.where(k == 0, 1.0, 0.0)
    for j in range(4):
        cosh_term = term / factorial(2 * j)
        sinh_term = product(term, sigma) / factorial(2 * j + 1)
        tangent += cosh_term - sinh_term
        term = product(term, sigma_squared)
    geodetic, _ = sine_polynomials(CONFORMAL_TO_GEODETIC, ellipsoid.n)
    return Latitudes(ellipsoid.e2, as_coefficients(sigma), as_coefficients(tangent), geodetic)


def each_on_globe(lon: Any, lat: Any) -> Any:
    """For each point of two arrays, whether it is a longitude and a latitude."""
    return (abs(lon) <= MAX_LONGITUDE) & (abs(lat) <= 90.0)


on_globe = scalar(each_on_globe)


@scalar
def within_seam(degrees: float) -> float:
    """Within ±180°. Files overshoot that by a rounding, which must not cross the map."""
    return select(abs(degrees) <= 180.0 + 1e-10, degrees, wrap(degrees))


@scalar
def conformal_sine(c: Latitudes, sin_phi: float) -> float:
    """tan χ · cos φ: with cos φ it makes a vector at the angle χ, and stays finite at the poles."""
    return sin_phi * polynomial(sin_phi * sin_phi, c.tangent)


@scalar
def isometric(c: Latitudes, sin_phi: float, cos_phi: float) -> float:
    """ψ, from the sine and the cosine of φ."""
    spherical = copysign(log_ratio(1.0 + abs(sin_phi), abs(cos_phi) + POLE), sin_phi)
    return fma(-sin_phi, polynomial(sin_phi * sin_phi, c.sigma), spherical)


@scalar
def geodetic(c: Latitudes, y: float, x: float) -> float:
    """φ in degrees, from a vector (x >= 0, y) at the angle χ."""
    shrink = 1.0 / fma(x, x, y * y)
    series = polynomial(fma(x, x, -(y * y)) * shrink, c.geodetic)
    return fma(2.0 * DEGREE * x * y * shrink, series, atan2d(y, x))
