"""Angles brought into their range, on arrays."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats


def signed(degrees: Floats) -> Floats:
    """Within ±180°. A small angle keeps all its digits."""
    return degrees - 360 * np.rint(degrees / 360)


def circular(angle: Floats, turn: float = 360.0) -> Floats:
    """In [0, turn), also where rounding would give the full turn."""
    result = angle - turn * np.floor(angle / turn)
    result[(result >= turn) | (result < 0)] = 0.0
    return result
