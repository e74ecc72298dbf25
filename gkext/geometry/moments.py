"""The areas and the moments of rings in the plane."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats, Ints
from gkext.geometry.flat import Paths
from gkext.jit.intrinsics import by_item, unsigned
from gkext.jit.kernels import kernel
from gkext.numerics.scratch import scratch


@kernel
def _moments(xy: Floats, start: Ints, stop: Ints, area: Floats, sums: Floats) -> None:
    """Green's sums about each ring's first vertex, and how far the ring reaches from it."""
    flat = by_item(xy.reshape(-1))
    start = by_item(start)
    stop = by_item(stop)
    sums = by_item(sums)
    for ring in range(len(start)):
        # Unsigned, or every read would first test for a negative index.
        first = unsigned(2 * start[ring])
        last = unsigned(2 * stop[ring] - 2)
        one = unsigned(1)
        x0 = flat[first]
        y0 = flat[first + one]
        a = sx = sy = sxx = sxy = syy = reach2 = x1 = y1 = 0.0
        for i in range(first + one + one, last, one + one):
            x2 = flat[i] - x0
            y2 = flat[i + one] - y0
            cross = x1 * y2 - x2 * y1
            x, y = x1 + x2, y1 + y2
            a += cross
            sx += cross * x
            sy += cross * y
            sxx += cross * (x * x - x1 * x2)
            syy += cross * (y * y - y1 * y2)
            sxy += cross * (x * y + (x1 * y1 + x2 * y2))
            reach2 = max(reach2, x2 * x2 + y2 * y2)
            x1, y1 = x2, y2
        area[ring] = 0.5 * a
        for k, value in enumerate((x0, y0, sx, sy, sxx, sxy, syy, reach2)):
            sums[k, ring] = value


def signed_areas(rings: Paths) -> Floats:
    """Each ring's area in the CRS's unit squared, which is positive if it runs anticlockwise."""
    return plane_moments(rings)[0]


def plane_moments(rings: Paths) -> tuple[Floats, Floats]:
    """Signed areas in the CRS's unit squared, and the higher moments for `mean_weights`."""
    area = np.empty(len(rings.start))
    sums = scratch((8, len(rings.start)))
    _moments(rings.xy, rings.start, rings.stop, area, sums)
    return area, sums
