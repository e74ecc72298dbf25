"""Where many increasing functions cross zero, by SciPy's bracketing method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gkext.array_types import Floats, Ints


def zero_crossings(function: Callable[[Floats, Ints], Floats], low: Floats, high: Floats) -> Floats:
    """For each function the place between ``low`` and ``high`` where it is 0, or else the nearer end.

    ``function`` takes places and the numbers of the functions that they are for.
    """
    if not len(low):
        return low
    from scipy.optimize.elementwise import find_root

    def of_fraction(fraction: Floats, numbers: Floats) -> Floats:
        which = numbers.astype(np.intp)  # SciPy hands them back as floats
        return function(low[which] + fraction * (high - low)[which], which)

    numbers = np.arange(len(low), dtype=float)
    found = find_root(of_fraction, (0.0, 1.0), args=(numbers,), tolerances={"xatol": 1e-14})
    at_low, _ = found.f_bracket
    fraction = np.where(found.success, found.x, at_low < 0)
    return low + fraction * (high - low)
