"""Areas on the authalic sphere, where every region is as large as on the ellipsoid.

β is the authalic latitude. Points are unit vectors, so poles and the antimeridian are ordinary.
A ring's area is the sum of the triangles from an apex to its edges, modulo the whole sphere.
"""

from __future__ import annotations

from functools import cache
from math import pi
from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.ellipsoid import Ellipsoid
from gkext.jit.intrinsics import fma, lanes, polynomial, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.elementary import atan2, sincosd
from gkext.numerics.series import Coefficients, as_coefficients, power
from gkext.numerics.threads import elementwise

SHORT_CHORD = 5000 / 6.4e6  # up to 5 km, `_bulge` is good to 1e-5 m²
# The apex for a ring that might pass through its own first vertex's antipode: nowhere special.
NOWHERE = (sqrt(0.2137), -sqrt(0.3371), sqrt(0.4492))
_TERMS = 9
Vector = tuple[float, float, float]


class Authalic(NamedTuple):
    radius2: float
    sine: Coefficients  # sin β / sin φ, in sin²φ
    cosine: Coefficients  # cos β / cos φ, in sin²φ
    eastward: Coefficients  # of `_bulge`, in sin²β
    northward: Coefficients


@cache
def authalic(ellipsoid: Ellipsoid) -> Authalic:
    """The series that map this ellipsoid to its authalic sphere."""
    e2 = ellipsoid.e2
    k = np.arange(_TERMS)
    zone = e2**k * (k + 1) / (2 * k + 1)  # area from the equator, over b² sin φ per radian
    sine = zone / zone.sum()
    radius2 = ellipsoid.a**2 * (1 - e2) * zone.sum()
    # (1 − sin²β) / (1 − sin²φ): dividing by 1 − t leaves the sums of the tails.
    tail_sums = np.cumsum(np.convolve(sine, sine)[::-1])[::-1]
    cosine = power(tail_sums[:_TERMS], 0.5)

    # In λ and z = sin β the metric is p dλ² + dz²/p, with p = g·(1 − z²) and g = 1 on the sphere.
    poly = np.polynomial.polynomial
    t = (1 + np.cos(pi * (np.arange(6) + 0.5) / 6)) / 2
    z2 = t * poly.polyval(t, sine) ** 2
    cosine_ratio = poly.polyval(t, cosine)
    g = ellipsoid.a**2 / radius2 / (1 - e2 * t) / cosine_ratio**2

    def fit(values: Floats) -> np.ndarray:
        return np.linalg.solve(np.vander(z2, increasing=True), values)

    def slope(values: Floats) -> Floats:  # d/dz, over z
        return 2 * poly.polyval(z2, poly.polyder(fit(values)))

    h = (g * g - 1) / (1 - z2)
    eastward = fit((1 - z2) * slope(h) - 6 * h) / 48
    northward = fit(slope(np.log(g))) / 8
    return Authalic(float(radius2), *map(as_coefficients, (sine, cosine, eastward, northward)))


@kernel
def _vectors(c: Authalic, lon: Floats, lat: Floats, x: Floats, y: Floats, z: Floats) -> None:
    for i in lanes(len(lon)):
        s, cos_phi = sincosd(lat[i])
        x[i] = cos_phi * polynomial(s * s, c.cosine)
        z[i] = s * polynomial(s * s, c.sine)
    for i in lanes(len(lon)):
        sin_lam, cos_lam = sincosd(lon[i])
        x[i], y[i] = x[i] * cos_lam, x[i] * sin_lam


def vectors(sphere: Authalic, lon: Floats, lat: Floats) -> list[Floats]:
    """x, y and z of the points' unit vectors on the authalic sphere."""
    return elementwise(_vectors, (sphere,), (lon, lat), 3)


@scalar
def _dot(a: Vector, b: Vector) -> float:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@scalar
def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@scalar
def _cross(u: Vector, v: Vector) -> Vector:
    x = u[1] * v[2] - u[2] * v[1]
    y = u[2] * v[0] - u[0] * v[2]
    z = u[0] * v[1] - u[1] * v[0]
    return x, y, z


@scalar
def _column(vectors: Floats, i: int) -> Vector:
    return vectors[0, i], vectors[1, i], vectors[2, i]


@scalar
def _triangle(apex: Vector, a: Vector, b: Vector) -> float:
    """The signed spherical excess (Van Oosterom and Strackee), from differences for small sides."""
    cross = _cross(_minus(a, apex), _minus(b, a))
    top = _dot(apex, cross)
    bottom = 1.0 + _dot(apex, a) + _dot(a, b) + _dot(b, apex)
    is_tiny = abs(top) < 1e-8 * bottom
    return 2.0 * select(is_tiny, top / bottom, atan2(top, bottom))


@scalar
def _bulge(c: Authalic, a: Vector, b: Vector) -> float:
    """The area between a short geodesic of the ellipsoid and the great circle through its ends.

    It is a twelfth of the difference between the two metrics' geodesic equations at mid-edge.
    """
    x = 0.5 * (a[0] + b[0])
    y = 0.5 * (a[1] + b[1])
    z = 0.5 * (a[2] + b[2])
    d = _minus(b, a)
    east = x * d[1] - y * d[0]
    bend = polynomial(z * z, c.eastward) * east * east
    bend += polynomial(z * z, c.northward) * d[2] * d[2]
    return z * east * bend / (x * x + y * y + 1e-300)


@kernel
def _triangles(apex: Floats, a: Floats, b: Floats, out: Floats) -> None:
    for i in lanes(len(out)):
        out[i] = _triangle(_column(apex, i), _column(a, i), _column(b, i))


def triangles(apex: Floats, a: Floats, b: Floats) -> Floats:
    """Signed areas on the unit sphere, for arrays of shape (3, n)."""
    out = np.empty(a.shape[1])
    _triangles(np.ascontiguousarray(apex), np.ascontiguousarray(a), np.ascontiguousarray(b), out)
    return out


@scalar
def _fill_columns(vectors: Floats, start: int, stop: int, vector: Vector) -> None:
    for axis in range(3):
        vectors[axis, start:stop] = vector[axis]


@kernel
def sum_short_geodesics(
    c: Authalic,
    x: Floats,
    y: Floats,
    z: Floats,
    start: Ints,
    stop: Ints,
    total: Floats,
    wide: Bools,
    long: Bools,
) -> None:
    """Each ring's total over its short edges, whether its apex is `NOWHERE`, and the edges left.

    The rings lie end to end.
    """
    apex = np.empty((3, len(x)))  # for each vertex, its ring's
    terms = np.empty(len(x))
    for ring in range(len(start)):
        first = start[ring]
        _fill_columns(apex, first, stop[ring], (x[first], y[first], z[first]))
    for i in lanes(len(x)):
        terms[i] = _dot(_column(apex, i), (x[i], y[i], z[i]))
    for ring in range(len(start)):
        wide[ring] = False
        for i in range(start[ring], stop[ring] - 1):
            wide[ring] |= terms[i] < 0.5
        if wide[ring]:
            _fill_columns(apex, start[ring], stop[ring], NOWHERE)
    for i in lanes(len(x) - 1):
        a = x[i], y[i], z[i]
        b = x[i + 1], y[i + 1], z[i + 1]
        long[i] = _dot(_minus(b, a), _minus(b, a)) > SHORT_CHORD**2
        terms[i] = select(long[i], 0.0, _triangle(_column(apex, i), a, b) + _bulge(c, a, b))
    for ring in range(len(start)):
        last = stop[ring] - 1
        long[last] = False  # it leads to the next ring
        area = 0.0
        for i in range(start[ring], last):
            area += terms[i]
        total[ring] = area
