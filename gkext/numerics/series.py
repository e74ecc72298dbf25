"""Series prepared once per ellipsoid, in the form that kernels evaluate."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from gkext.array_types import Floats

Coefficients = tuple[float, ...]


def as_coefficients(values: Iterable[float]) -> Coefficients:
    """The values as a tuple of floats, which a kernel can unroll."""
    return tuple(float(value) for value in values)


def sine_polynomials(
    table: Sequence[Sequence[float]], n: float
) -> tuple[Coefficients, Coefficients]:
    """P and Q with Σ cⱼ sin 2jζ = sin 2ζ · P(cos 2ζ) and its derivative = Q(cos 2ζ).

    Row j of ``table`` gives cⱼ as a power series in n.
    """
    size = len(table)
    c = np.array(table, dtype=float) @ n ** np.arange(1.0, size + 1)
    chebyshev = np.zeros((size + 1, size + 1))  # row j: cos jθ in powers of cos θ
    chebyshev[0, 0] = chebyshev[1, 1] = 1
    for j in range(2, size + 1):
        times_cosine = np.roll(chebyshev[j - 1], 1)
        chebyshev[j] = 2 * times_cosine - chebyshev[j - 2]
    j_range = np.arange(1, size + 1)
    # sin jθ / sin θ is the derivative of row j, over j.
    value = ((c / j_range) @ chebyshev[1:])[1:] * j_range
    derivative = (2 * j_range * c) @ chebyshev[1:]
    return as_coefficients(value), as_coefficients(derivative)


def product(*factors: Floats) -> Floats:
    """The product of power series, cut to the length of the first."""
    result = factors[0]
    for factor in factors[1:]:
        result = np.convolve(result, factor)[: len(result)]
    return result


def power(series: Floats, exponent: float) -> Floats:
    """A power series with a positive constant term, raised to any power (J. C. P. Miller)."""
    result = np.zeros_like(series)
    result[0] = series[0] ** exponent
    for k in range(1, len(series)):
        j = np.arange(1, k + 1)
        weights = (exponent * j - k + j) * series[j]
        result[k] = np.dot(weights, result[k - j]) / (k * series[0])
    return result
