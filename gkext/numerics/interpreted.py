"""Python's stand-ins for the intrinsics, for NUMBA_DISABLE_JIT=1.

They give NumPy's scalars, which overflow and divide by zero as the machine does, without raising.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


def fma(a: float, b: float, c: float) -> np.float64:
    return np.float64(a) * b + c


def select(condition: bool, yes: float, no: float) -> np.float64:
    return np.float64(yes if condition else no)


def to_bits(x: float) -> np.int64:
    return np.float64(x).view(np.int64)


def from_bits(bits: int) -> np.float64:
    return np.int64(bits).view(np.float64)


def polynomial(x: Any, coefficients: Sequence[float]) -> Any:
    total = np.float64(0)
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def complex_polynomial(re: float, im: float, coefficients: Sequence[float]) -> tuple[float, float]:
    total = polynomial(complex(re, im), coefficients)
    return np.float64(total.real), np.float64(total.imag)
