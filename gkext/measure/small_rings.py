"""∬ dx dy / m² over a small ring, from its plane moments and five values of the scale m.

Four points placed by the centroid and the second moments integrate any quadratic exactly. With
the centroid as a fifth they also show how curved 1/m² is, and so whether to trust the result.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from gkext.errors import Fault, Faults, Floats, Ints
from gkext.measure.flat import Paths
from gkext.numerics.jit import kernel
from gkext.projections.base import Projection

# The error is the cubic term: at most the quadratic one times extent over the distance in which
# the scale changes its course. These two limits keep that below 3e-11 of the area.
_EXTENT = 3000.0  # metres
_CURVATURE = 2e-8


@kernel
def _moments(
    xy: Floats, start: Ints, stop: Ints, extent: float, area: Floats, px: Floats, py: Floats
) -> None:
    """The signed plane area, and the five points, which are NaN where the rule does not apply."""
    for ring in range(len(start)):
        x0, y0 = xy[start[ring], 0], xy[start[ring], 1]
        a = sx = sy = sxx = sxy = syy = reach2 = x1 = y1 = 0.0
        for i in range(start[ring] + 1, stop[ring] - 1):
            x2, y2 = xy[i, 0] - x0, xy[i, 1] - y0
            cross, x, y = x1 * y2 - x2 * y1, x1 + x2, y1 + y2
            a += cross
            sx += cross * x
            sy += cross * y
            sxx += cross * (x * x - x1 * x2)
            syy += cross * (y * y - y1 * y2)
            sxy += cross * (x * y + x1 * y1 + x2 * y2)
            reach2 = max(reach2, x2 * x2 + y2 * y2)
            x1, y1 = x2, y2
        area[ring] = 0.5 * a
        per = 1.0 / a if a != 0 else 0.0
        cx, cy = sx * per / 3, sy * per / 3
        vxx, vyy, vxy = sxx * per / 6 - cx * cx, syy * per / 6 - cy * cy, sxy * per / 12 - cx * cy
        # Cholesky's factor of twice the covariance. A ring that crosses itself may have none.
        slack = 1e-9 * reach2 + 1e-300
        ux = sqrt(2 * (vxx + slack))
        uy = 2 * vxy / ux
        wy = sqrt(2 * (vyy + slack) - uy * uy)
        if not (reach2 <= extent * extent and cx * cx + cy * cy + vxx + vyy <= reach2 and wy >= 0):
            cx = np.nan
        x, y = x0 + cx, y0 + cy
        px[0, ring], px[1, ring], px[2, ring], px[3, ring], px[4, ring] = x, x + ux, x - ux, x, x
        py[0, ring], py[1, ring], py[2, ring], py[3, ring], py[4, ring] = (
            y,
            y + uy,
            y - uy,
            y + wy,
            y - wy,
        )


@kernel
def _mean_weight(scale: Floats, out: Floats) -> None:
    for i in range(len(out)):
        centre = 1 / scale[0, i] ** 2
        one = 0.5 * (1 / scale[1, i] ** 2 + 1 / scale[2, i] ** 2)
        other = 0.5 * (1 / scale[3, i] ** 2 + 1 / scale[4, i] ** 2)
        smooth = abs(one - centre) + abs(other - centre) <= 2 * _CURVATURE * centre
        out[i] = 0.5 * (one + other) if smooth else np.nan


def plane_areas(rings: Paths, unit: float) -> tuple[Floats, Floats]:
    """Signed areas in the CRS's unit squared, and the points for `mean_weights`."""
    count = len(rings.start)
    area, points = np.empty(count), np.empty((2, 5, count))
    _moments(rings.xy, rings.start, rings.stop, _EXTENT / unit, area, points[0], points[1])
    return area, points


def mean_weights(projection: Projection, points: Floats) -> tuple[Floats, Faults]:
    """The mean of 1/m² over each ring, or NaN where the ring needs more than this rule."""
    count = points.shape[2]
    lon, lat = projection._to_ellipsoid(points[0].ravel(), points[1].ravel())
    weight, faults = np.empty(count), np.full(count, Fault.NONE, np.uint8)
    _mean_weight(projection._distortion(lon, lat).scale.reshape(5, count), weight)
    projection._flag_far(faults, lon[:count], lat[:count])
    return weight, faults
