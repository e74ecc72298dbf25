"""The inverse and the direct problem of the geodesic, on arrays.

The integrals and their series are Karney's (2013, "Algorithms for geodesics"). A geodesic is a great
circle of the auxiliary sphere, whose latitude β is the reduced one, whose longitude is ω and whose arc
is σ. It crosses the equator at the azimuth α₀. The results are within 30 nm for any flattening up to
1/150, and no loop has a branch.

A place on a geodesic is held as the complex number cos α₀ · exp(iσ) = cos α cos β + i sin β, with σ
counted from the equator. Each series is then a polynomial in ε · exp(2iσ), which needs no special case
for a geodesic along the equator.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.jit.intrinsics import complex_polynomial, fma, lanes, polynomial, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.elementary import (
    DEGREE,
    NAN,
    atan2,
    atan2d,
    nan_from,
    sincos,
    sincosd,
    times,
    wrap,
)
from gkext.numerics.threads import elementwise

if TYPE_CHECKING:
    from gkext.ellipsoid import Ellipsoid

Complex = tuple[float, float]
_TINY = 1e-25  # radians off a pole or the equator, where an azimuth would have no meaning
_SETTLED = 4e-10  # radians; after a last step under this, what is left of ω is rounding
_ANTIPODAL = 1e-3  # radians
_HALVINGS = 62  # which narrow the range of cot α₁ to its last bit
_SMALL_SIN = (1.0, -1 / 6, 1 / 120, -1 / 5040)
_SMALL_COS = (1.0, -1 / 2, 1 / 24, -1 / 720)


class _Constants(NamedTuple):
    a: float
    f: float
    second_e2: float
    # Polynomials in ε: A₃, and each C₃ₗ over εˡ (24, 25)
    a3: tuple[float, ...]
    c31: tuple[float, ...]
    c32: tuple[float, ...]
    c33: tuple[float, ...]
    c34: float


@cache
def _constants(a: float, f: float) -> _Constants:
    n = f / (2 - f)
    n2 = n * n
    return _Constants(
        a=a,
        f=f,
        second_e2=f * (2 - f) / (1 - f) ** 2,
        a3=(1.0, (n - 1) / 2, (3 * n2 - n - 2) / 8, -(n2 + 3 * n + 1) / 16, -(2 * n + 3) / 64),
        c31=((1 - n) / 4, (1 - n2) / 8, (3 + 3 * n - n2) / 64, (5 + 2 * n) / 128),
        c32=((2 - 3 * n + n2) / 32, (3 - 2 * n - 3 * n2) / 64, (3 + n) / 128),
        c33=((5 - 9 * n + 5 * n2) / 192, (9 - 10 * n) / 384),
        c34=(7 - 14 * n) / 512,
    )


@scalar
def _reduced(c: _Constants, lat: float) -> tuple[float, float, float]:
    """sin β and cos β, and the factor that made them a unit vector."""
    sin_phi, cos_phi = sincosd(lat)
    sin_beta = (1.0 - c.f) * sin_phi
    per_norm = 1.0 / sqrt(fma(sin_beta, sin_beta, cos_phi * cos_phi))
    return sin_beta * per_norm, select(cos_phi < _TINY, _TINY, cos_phi * per_norm), per_norm


@scalar
def _expansion(c: _Constants, place: Complex) -> tuple[float, float]:
    """The ε of the geodesic through a place (16), and ε / cos² α₀."""
    cos2_alpha0 = fma(place[0], place[0], place[1] * place[1])
    k2 = c.second_e2 * cos2_alpha0
    ratio = c.second_e2 / fma(2.0, sqrt(1.0 + k2), 2.0 + k2)
    return ratio * cos2_alpha0, ratio


@scalar
def _phase(place: Complex, ratio: float) -> Complex:
    """ε · exp(2iσ)."""
    x, y = place
    return ratio * (x - y) * (x + y), 2.0 * ratio * x * y


@scalar
def _metres_per_arc(c: _Constants, eps: float) -> float:
    """b · A₁ (17)."""
    return c.a * (1.0 - c.f) * polynomial(eps * eps, (1.0, 1 / 4, 1 / 64)) / (1.0 - eps)


@scalar
def _distance_term(eps: float, phase: Complex) -> float:
    """Σ C₁ₗ sin 2lσ (18)."""
    eps2 = eps * eps
    c1 = polynomial(eps2, (-1 / 2, 3 / 16, -1 / 32))
    c2 = fma(eps2, 1 / 32, -1 / 16)
    c3 = fma(eps2, 3 / 256, -1 / 48)
    return complex_polynomial(phase[0], phase[1], (0.0, c1, c2, c3, -5 / 512, -7 / 1280))[1]


@scalar
def _arc_term(eps: float, phase: Complex) -> float:
    """Σ C′₁ₗ sin 2lτ, which undoes `_distance_term` (21)."""
    eps2 = eps * eps
    c1 = polynomial(eps2, (1 / 2, -9 / 32, 205 / 1536))
    c2 = fma(eps2, -37 / 96, 5 / 16)
    c3 = fma(eps2, -75 / 128, 29 / 96)
    return complex_polynomial(phase[0], phase[1], (0.0, c1, c2, c3, 539 / 1536, 3467 / 7680))[1]


@scalar
def _distance(c: _Constants, start: Complex, end: Complex, sigma: float) -> float:
    """The metres between two places that are the arc ``sigma`` apart (7, 15)."""
    eps, ratio = _expansion(c, start)
    periodic = _distance_term(eps, _phase(end, ratio)) - _distance_term(eps, _phase(start, ratio))
    return _metres_per_arc(c, eps) * (sigma + periodic)


@scalar
def _lag(c: _Constants, start: Complex, end: Complex, sigma: float) -> float:
    """f · I₃ between two places. The longitude falls behind ω by this times sin α₀ (8, 23)."""
    eps, ratio = _expansion(c, start)
    terms = (0.0, polynomial(eps, c.c31), polynomial(eps, c.c32), polynomial(eps, c.c33), c.c34)
    first = _phase(start, ratio)
    last = _phase(end, ratio)
    before = complex_polynomial(first[0], first[1], terms)[1]
    after = complex_polynomial(last[0], last[1], terms)[1]
    return c.f * polynomial(eps, c.a3) * (sigma + (after - before))


@scalar
def _nudged(place: Complex) -> Complex:
    """The place, such that it has a direction even along the equator or exactly on a pole."""
    return select(place[0] == 0, 1e-100, place[0]), place[1]


@scalar
def _between_meridians(start: Complex, end: Complex, sin_alpha0: float) -> Complex:
    """A multiple of exp(iω), for the ω from one place to the other (12)."""
    return times(end[0], sin_alpha0 * end[1], start[0], -sin_alpha0 * start[1])


@scalar
def _directions(ends: tuple[float, ...], lead: float) -> tuple[float, float, float, float, float]:
    """sin σ times sin α₁, cos α₁, sin α₂ and cos α₂, and cos σ, if ω is the longitude plus ``lead``."""
    sin1, cos1, sin2, cos2, sin_rise, cos_rise, sin_half_lon, cos_half_lon = ends
    half = 0.5 * lead
    cos_lead = polynomial(half * half, _SMALL_COS)
    sin_lead = half * polynomial(half * half, _SMALL_SIN)
    cos_half, sin_half = times(cos_half_lon, sin_half_lon, cos_lead, sin_lead)
    sin_omega = 2.0 * sin_half * cos_half
    versine = 2.0 * sin_half * sin_half  # 1 − cos ω, so that a short line keeps its digits
    north1 = fma(sin1 * cos2, versine, sin_rise)
    north2 = fma(-cos1 * sin2, versine, sin_rise)
    cos_sigma = fma(-cos1 * cos2, versine, cos_rise)
    return cos2 * sin_omega, north1, cos1 * sin_omega, north2, cos_sigma


@scalar
def _newton_step(c: _Constants, ends: tuple[float, ...], lead: float) -> tuple[float, float, float]:
    """A better ``lead``, the distance, and a figure for what is still wrong with them."""
    sin1, cos1, sin2, cos2, _, _, _, _ = ends
    east1, north1, _, north2, cos_sigma = _directions(ends, lead)
    sin_sigma = sqrt(fma(east1, east1, north1 * north1))
    per_sin = 1.0 / (sin_sigma + 1e-300)
    sigma = atan2(sin_sigma, cos_sigma)
    sin_alpha0 = east1 * per_sin * cos1
    start = north1 * per_sin * cos1, sin1
    end = north2 * per_sin * cos2, sin2
    lag = _lag(c, start, end, sigma)
    shortfall = fma(lag, sin_alpha0, -lead)  # of the longitude that this geodesic reaches

    sin2_alpha0 = sin_alpha0 * sin_alpha0
    turning = fma(-sin1, sin2, cos_sigma * (1.0 - sin2_alpha0))  # sin σ · d sin α₀ / dω
    slope = 1.0 - fma(lag * per_sin, turning, c.f * sin2_alpha0)
    step = shortfall / slope
    # By Clairaut's relation, the distance grows by a · sin α₀ for each radian of longitude.
    distance = fma(c.a * sin_alpha0, shortfall, _distance(c, start, end, sigma))
    is_antipodal = (cos_sigma < 0) & (sin_sigma < _ANTIPODAL)
    doubt = select(is_antipodal, NAN, abs(step) * sigma * per_sin)
    return lead + step, distance, doubt


@kernel
def _inverse(
    c: _Constants,
    lon1: Floats,
    lat1: Floats,
    lon2: Floats,
    lat2: Floats,
    azimuth: Floats,
    back: Floats,
    distance: Floats,
) -> None:
    """Three of Newton's steps in ω. The distance is NaN where they have not settled."""
    for i in lanes(len(lon1)):
        sin1, cos1, per_norm1 = _reduced(c, lat1[i])
        sin2, cos2, per_norm2 = _reduced(c, lat2[i])
        sin_rise = (1.0 - c.f) * per_norm1 * per_norm2 * sincosd(lat2[i] - lat1[i])[0]
        cos_rise = fma(sin1, sin2, cos1 * cos2)
        sin_half_lon, cos_half_lon = sincosd(0.5 * wrap(lon2[i] - lon1[i]))
        ends = sin1, cos1, sin2, cos2, sin_rise, cos_rise, sin_half_lon, cos_half_lon
        lead, _, _ = _newton_step(c, ends, 0.0)
        lead, _, _ = _newton_step(c, ends, lead)
        lead, metres, doubt = _newton_step(c, ends, lead)
        east1, north1, east2, north2, _ = _directions(ends, lead)
        azimuth[i] = atan2d(east1, north1)
        back[i] = atan2d(-east2, -north2)
        distance[i] = select(doubt <= _SETTLED, metres, NAN)


@scalar
def _shot(
    c: _Constants, lat1: float, lat2: float, cotangent: float
) -> tuple[float, float, float, float]:
    """The geodesic that leaves with this cot α₁, up to where it next runs north across ``lat2``.

    It gives the longitude there in radians, the distance, and cos β₂ times sin α₂ and cos α₂.
    """
    sin1, cos1, _ = _reduced(c, lat1)
    sin2, cos2, _ = _reduced(c, lat2)
    sin1 = select(sin1 > -_TINY, -_TINY, sin1)
    sin_alpha0 = cos1 / sqrt(fma(cotangent, cotangent, 1.0))
    start = cotangent * sin_alpha0, sin1
    # cos² β₂ − cos² β₁, from whichever pair has the more digits
    widening = select(cos1 < -sin1, (cos2 - cos1) * (cos2 + cos1), (sin1 - sin2) * (sin1 + sin2))
    end = sqrt(abs(fma(start[0], start[0], widening))), sin2
    along, across = times(end[0], end[1], start[0], -start[1])
    sigma = atan2(abs(across), along)
    cos_omega, sin_omega = _between_meridians(start, end, sin_alpha0)
    lon = fma(-sin_alpha0, _lag(c, start, end, sigma), atan2(abs(sin_omega), cos_omega))
    return lon, _distance(c, start, end, sigma), sin_alpha0, end[0]


@kernel
def _shots(c: _Constants, lat1: Floats, lat2: Floats, cotangent: Floats, out: Floats) -> None:
    for i in lanes(len(lat1)):
        out[0, i], out[1, i], out[2, i], out[3, i] = _shot(c, lat1[i], lat2[i], cotangent[i])


def _by_bisection(c: _Constants, lon1: Floats, lat1: Floats, lon2: Floats, lat2: Floats) -> Floats:
    """The inverse problem for any pair, however near to opposite.

    By symmetry the start is the end that is nearer a pole, it is in the south, and the line runs east.
    The longitude that is reached then grows with the azimuth, so halving finds it.
    """
    is_swapped = np.abs(lat1) < np.abs(lat2)
    start, end = np.where(is_swapped, [lat2, lat1], [lat1, lat2])
    north = np.where(np.signbit(start), 1.0, -1.0)
    apart = np.where(is_swapped, lon1 - lon2, lon2 - lon1)
    apart -= 360 * np.rint(apart / 360)
    east = np.copysign(1.0, apart)
    wanted = np.radians(np.abs(apart))
    start, end = north * start, north * end
    shots = np.empty((4, len(start)))

    def overshoots(cotangent: Floats) -> np.ndarray:
        _shots(c, start, end, cotangent, shots)
        return shots[0] >= wanted  # type: ignore[no-any-return]

    sign = np.where(overshoots(np.zeros(len(start))), 1.0, -1.0)
    low = np.full(len(start), _TINY**2)
    high = np.full(len(start), 1 / _TINY)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)  # near the equator, all depends on a tiny cotangent
        is_too_low = overshoots(sign * middle) == (sign > 0)
        low = np.where(is_too_low, middle, low)
        high = np.where(is_too_low, high, middle)
    _, distance, east2, north2 = shots
    forward = np.degrees(np.arctan2(east, north * sign * middle))
    back = np.degrees(np.arctan2(-east * east2, -north * north2))
    return np.array([*np.where(is_swapped, [back, forward], [forward, back]), distance])


def solve_inverse(ellipsoid: Ellipsoid, *ends: Floats) -> list[Floats]:
    """The azimuth, the back azimuth and the distance, from lon1, lat1, lon2 and lat2."""
    constants = _constants(ellipsoid.a, ellipsoid.f)
    results = elementwise(_inverse, (constants,), ends, 3)
    unsettled = np.flatnonzero(np.isnan(results[2]))
    hard = np.array([values[unsettled] for values in ends])
    is_given = np.isfinite(hard).all(axis=0)
    if is_given.any():
        solved = _by_bisection(constants, *hard[:, is_given])
        for result, values in zip(results, solved, strict=True):
            result[unsettled[is_given]] = values
    return results


@kernel
def _direct(
    c: _Constants,
    lon1: Floats,
    lat1: Floats,
    azimuth: Floats,
    distance: Floats,
    lon2: Floats,
    lat2: Floats,
    back: Floats,
) -> None:
    for i in lanes(len(lon1)):
        sin1, cos1, _ = _reduced(c, lat1[i])
        sin_alpha, cos_alpha = sincosd(nan_from(azimuth[i], lon1[i]))
        sin_alpha0 = sin_alpha * cos1
        start = _nudged((cos_alpha * cos1, sin1))
        eps, ratio = _expansion(c, start)
        phase = _phase(start, ratio)
        # τ at the end, less σ at the start
        advance = distance[i] / _metres_per_arc(c, eps) + _distance_term(eps, phase)
        sin_twice, cos_twice = sincos(2.0 * advance)
        sigma = advance + _arc_term(eps, times(phase[0], phase[1], cos_twice, sin_twice))

        sin_sigma, cos_sigma = sincos(sigma)
        end = _nudged(times(start[0], start[1], cos_sigma, sin_sigma))
        cos2 = sqrt(fma(end[0], end[0], sin_alpha0 * sin_alpha0))
        cos_omega, sin_omega = _between_meridians(start, end, sin_alpha0)
        east = fma(-DEGREE * sin_alpha0, _lag(c, start, end, sigma), atan2d(sin_omega, cos_omega))
        lon2[i] = wrap(lon1[i] + east)
        lat2[i] = atan2d(end[1], (1.0 - c.f) * cos2)
        back[i] = atan2d(-sin_alpha0, -end[0])


def solve_direct(ellipsoid: Ellipsoid, *given: Floats) -> list[Floats]:
    """The longitude, the latitude and the back azimuth, from lon, lat, azimuth and distance."""
    return elementwise(_direct, (_constants(ellipsoid.a, ellipsoid.f),), given, 3)
