"""Jacobi's elliptic functions of a complex argument w and a small modulus k, by theta series.

The argument is z = πw / 2K, within the rectangle from 0 to π/2 + iH, where H = πK′ / 2K. The
nome q = exp(−2H) is below 0.001 for a planet, so even at the rectangle's top, where cos 2z is
about 1 / 2q, three or four terms give every digit.
"""

from __future__ import annotations

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from gkext.jit.kernels import scalar, subroutine
from gkext.numerics.elementary import atan2, log_ratio, sincos, sinhcosh


class Modulus(NamedTuple):
    q: float
    height: float  # H
    period: float  # 2K / π
    sn: float  # these three bring the series to sn, cn and dn
    cn: float
    dn: float


class Jacobi(NamedTuple):
    """sn, cn and dn as s/d, c/d and n/d, so that their common pole at z = iH is an ordinary point."""

    s: complex
    c: complex
    n: complex
    d: complex
    zeta: complex  # Jacobi's Z(w + K)


def modulus(k2: float) -> Modulus:
    """The constants of the theta series for the modulus whose square is ``k2``."""
    complement = sqrt(1 - k2)
    small = k2 / (2 * (1 + complement) * (1 + sqrt(complement)) ** 2)  # (1 − √k′) / 2(1 + √k′)
    q = small + 2 * small**5
    theta2 = 1 + q**2 + q**6
    theta3 = 1 + 2 * q + 2 * q**4
    theta4 = 1 - 2 * q + 2 * q**4
    return Modulus(
        q=q,
        height=-log(q) / 2,
        period=theta3**2,
        sn=theta3 / theta2,
        cn=theta4 / theta2,
        dn=theta4 / theta3,
    )


@scalar
def norm(a: complex) -> float:
    """|a|²."""
    return a.real * a.real + a.imag * a.imag


@scalar
def over(a: complex, b: complex) -> complex:
    """a / b, with NaN where Numba's own division would raise."""
    return a * b.conjugate() * (1.0 / np.float64(norm(b)))


@scalar
def log_over(a: complex, b: complex) -> complex:
    """ln(a / b)."""
    turn = a * b.conjugate()
    return complex(0.5 * log_ratio(norm(a), norm(b)), atan2(turn.imag, turn.real))


@subroutine
def jacobi(m: Modulus, z: complex) -> Jacobi:
    """The elliptic functions at z."""
    sin, cos = sincos(z.real)
    sinh, cosh = sinhcosh(z.imag)
    sin_z = complex(sin * cosh, cos * sinh)
    cos_z = complex(cos * cosh, -sin * sinh)
    t = 2.0 * (cos_z - sin_z) * (cos_z + sin_z)  # 2 cos 2z
    t2 = t * t
    q = m.q
    q2 = q * q
    q4 = q2 * q2
    odd = q * t + q4 * q4 * q * t * (t2 - 3.0)
    even = 1.0 + q4 * (t2 - 2.0)
    theta3 = even + odd
    slope_series = 2.0 * q + 4.0 * q4 * t + 6.0 * q4 * q4 * q * (t2 - 1.0)
    slope = -4.0 * sin_z * cos_z * slope_series
    sn_series = 1.0 - q2 * (t + 1.0) + q4 * q2 * (t2 + t - 1.0)
    cn_series = 1.0 + q2 * (t - 1.0) + q4 * q2 * (t2 - t - 1.0)
    s = m.sn * sin_z * sn_series
    c = m.cn * cos_z * cn_series
    zeta = over(slope, m.period * theta3)
    return Jacobi(s, c, m.dn * theta3, even - odd, zeta)
