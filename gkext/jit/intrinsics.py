"""Single machine operations and unrolled polynomials, for use inside kernels.

These are the plain Python forms, which take numbers or arrays. ``lowering.py`` gives the compiler
the same operations in the same order, so that both give the same bits. The C library's ``hypot``,
``atan2`` and ``pow`` do not: Python, NumPy and Numba may each call another version of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from gkext.jit.fused import fused_arrays, fused_numbers, processor_fuses


def lanes(count: int) -> Iterable[Any]:
    """``range`` for a loop whose turns are independent and have no ``if``. Uncompiled, all run at once."""
    return [np.arange(count)]


def unsigned(index: Any) -> Any:
    """An index that is not first tested for being negative."""
    return index


def by_item(array: Any) -> Any:
    """An array that is only read and written one item at a time.

    Uncompiled, its items are Python's own numbers. They are twice as quick, but cannot divide by zero.
    """
    return memoryview(array)


def sqrt(x: Any) -> Any:
    """The square root, or NaN."""
    return np.sqrt(x)


def copysign(size: Any, sign: Any) -> Any:
    """The size with the other's sign."""
    return np.copysign(size, sign)


def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    if not processor_fuses():
        return np.multiply(a, b) + c
    if np.ndarray in (type(a), type(b), type(c)):
        return fused_arrays(a, b, c)
    return fused_numbers(a, b, c)


def select(condition: Any, yes: Any, no: Any) -> Any:
    """``yes if condition else no`` without a branch."""
    return np.where(condition, yes, no)[()]


def to_bits(x: Any) -> Any:
    """The bits of a float64, as an integer."""
    return np.asarray(x, np.float64).view(np.int64)[()]


def from_bits(bits: Any) -> Any:
    """The float64 with these bits."""
    return np.asarray(bits, np.int64).view(np.float64)[()]


def polynomial(x: Any, coefficients: Sequence[float]) -> Any:
    """c[0] + c[1]·x + …"""
    return estrin(x, coefficients, fma, lambda a, b: a * b)


def complex_polynomial(re: Any, im: Any, coefficients: Sequence[float]) -> tuple[Any, Any]:
    """A real polynomial at re + i·im."""
    return goertzel(re, im, coefficients, fma, lambda a, b: a * b, lambda a: -a)


Operation = Callable[..., Any]


def estrin(x: Any, coefficients: Sequence[Any], fma: Operation, times: Operation) -> Any:
    """A polynomial by Estrin's scheme, whose short dependency chains overlap in the CPU."""
    power = x
    constant, *terms = coefficients
    while len(terms) > 1:
        evens = terms[::2]
        odds = terms[1::2]
        pairs = [fma(odd, power, even) for even, odd in zip(evens, odds, strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        power = times(power, power)
    return fma(terms[0], x, constant)  # last, so that it is rounded once


def goertzel(
    x: Any, y: Any, coefficients: Sequence[Any], fma: Operation, times: Operation, minus: Operation
) -> tuple[Any, Any]:
    """A real polynomial at x + iy, by Goertzel's recurrence: two multiply-adds a term."""
    *rest, b, a = coefficients
    twice = times(x, 2.0)
    minus_norm = minus(fma(x, x, times(y, y)))
    for c in reversed(rest):
        following = fma(twice, a, b)
        b = fma(minus_norm, a, c)
        a = following
    return fma(x, a, b), times(y, a)
