"""Branch-free sin, cos, atan2, log and exp. A call to libm would stop a loop from vectorising.

Each is good to about two units in the last place of a number near 1, which is 2 nm on the Earth.
Arguments are finite and of moderate size; kernels mask the rest.
"""

from math import pi

from gkext.jit.intrinsics import copysign, fma, from_bits, polynomial, select, sqrt, to_bits
from gkext.jit.kernels import scalar
from gkext.numerics.arrays import with_nan_from
from gkext.numerics.coefficients import ATAN, ATANH, COS, COSH, SIN, SINH

RADIAN = pi / 180
DEGREE = 180 / pi
NAN = float("nan")
nan_from = scalar(with_nan_from)

# Adding this rounds to an integer and leaves it in the low bits: AVX2 has no float-to-int64.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338 << 48
# Constants in two parts, the first short enough to multiply exactly by a small integer.
_HALF_PI = (1.5707963267341256, 6.077100506506192e-11)
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_TAN_22_5 = 0.41421356237309503  # of 22.5°


@scalar
def _turn(r: float, quadrant: int) -> tuple[float, float]:
    """sin and cos of r + quadrant·90°, for |r| <= 45°."""
    t = r * r
    s = fma(r * t, polynomial(t, SIN), r)
    c = fma(t, polynomial(t, COS), 1.0)
    odd = (quadrant << 63) < 0
    sin_sign = (quadrant & 2) << 62
    cos_sign = ((quadrant + 1) & 2) << 62
    sin = from_bits(to_bits(select(odd, c, s)) ^ sin_sign)
    cos = from_bits(to_bits(select(odd, s, c)) ^ cos_sign)
    return sin, cos


@scalar
def sincosd(degrees: float) -> tuple[float, float]:
    """The sine and the cosine. They are exact at multiples of 90°, because the reduction is in degrees."""
    shifted = fma(degrees, 1 / 90, _ROUNDER)
    return _turn(fma(shifted - _ROUNDER, -90.0, degrees) * RADIAN, to_bits(shifted))


@scalar
def sincos(radians: float) -> tuple[float, float]:
    """The sine and the cosine."""
    shifted = fma(radians, 2 / pi, _ROUNDER)
    q = _ROUNDER - shifted
    rest = fma(q, _HALF_PI[1], fma(q, _HALF_PI[0], radians))
    return _turn(rest, to_bits(shifted))


@scalar
def wrap(degrees: float) -> float:
    """The same angle within ±180°."""
    return fma(degrees / 360 + _ROUNDER - _ROUNDER, -360.0, degrees)


@scalar
def clipped(x: float, limit: float) -> float:
    """The nearest number within ±``limit``. NaN stays NaN."""
    return select(abs(x) > limit, copysign(limit, x), x)


@scalar
def hypot(x: float, y: float) -> float:
    """The length of the vector (x, y)."""
    return sqrt(x * x + y * y)


@scalar
def _octants(y: float, x: float) -> tuple[float, float]:
    """atan2(|y|, x) as a count of 45° steps and a rest in radians."""
    ay = abs(y)
    ax = abs(x)
    steep = ay * _TAN_22_5 > ax
    shallow = ax * _TAN_22_5 >= ay
    top = select(shallow, ay, select(steep, -ax, ay - ax))
    bottom = select(shallow, ax + 1e-300, select(steep, ay, ay + ax))
    steps = select(shallow, 0.0, select(steep, 2.0, 1.0))
    r = top / bottom
    t = r * r
    rest = fma(r * t, polynomial(t, ATAN), r)
    return select(x < 0, 4.0 - steps, steps), select(x < 0, -rest, rest)


@scalar
def atan2(y: float, x: float) -> float:
    """The angle of the vector (x, y) in radians."""
    steps, rest = _octants(y, x)
    size = fma(steps, _HALF_PI[0] / 2, fma(steps, _HALF_PI[1] / 2, rest))
    return copysign(size, y)


@scalar
def atan2d(y: float, x: float) -> float:
    """The angle of the vector (x, y) in degrees."""
    steps, rest = _octants(y, x)
    return copysign(fma(rest, DEGREE, 45.0 * steps), y)


@scalar
def log_ratio(a: float, b: float) -> float:
    """ln(a / b) for positive a and b, with a single division."""
    # Bit patterns are nearly logarithms, so their difference gives the power of 2 between a and b.
    power = (to_bits(a) - to_bits(b) + (1 << 51)) >> 52
    near = from_bits(to_bits(b) + (power << 52))
    r = (a - near) / (a + near)
    t = r * r
    k = from_bits(_ROUNDER_BITS + power) - _ROUNDER
    log_of_rest = 2.0 * fma(r * t, polynomial(t, ATANH), r)
    return fma(k, _LN2[0], fma(k, _LN2[1], log_of_rest))


@scalar
def exp_pair(x: float) -> tuple[float, float]:
    """exp(x) and exp(−x), for |x| < 700."""
    shifted = fma(x, 1.4426950408889634, _ROUNDER)
    k = _ROUNDER - shifted
    r = fma(k, _LN2[1], fma(k, _LN2[0], x))
    t = r * r
    odd = fma(r * t, polynomial(t, SINH), r)
    even = t * polynomial(t, COSH)
    power = to_bits(shifted) << 52
    one = 1023 << 52
    up = from_bits(one + power)
    down = from_bits(one - power)
    return fma(even + odd, up, up), fma(even - odd, down, down)


@scalar
def sinhcosh(x: float) -> tuple[float, float]:
    """The hyperbolic sine and cosine."""
    up, down = exp_pair(x)
    return 0.5 * (up - down), 0.5 * (up + down)


@scalar
def times(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """(a + ib)(c + id), which is also the rotation of (a, b) by the angle of (c, d)."""
    return fma(a, c, -(b * d)), fma(a, d, b * c)
