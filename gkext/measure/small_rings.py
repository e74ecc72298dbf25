"""∬ dx dy / m² over a small ring, from its plane moments and five values of the scale m.

Four points placed by the centroid and the second moments integrate any quadratic exactly. With
the centroid as a fifth they also show how curved 1/m² is, and so whether to trust the result.
"""

from __future__ import annotations

import numpy as np

from gkext.array_types import Faults, Floats
from gkext.crs.chart import Chart
from gkext.errors import Fault
from gkext.jit.intrinsics import lanes, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.measure.scale_tiles import tiled_scales
from gkext.numerics.scratch import scratch

# The error is the cubic term: at most the quadratic one times extent over the distance in which
# the scale changes its course. These two limits keep that below 3e-11 of the area.
_EXTENT = 3000.0  # metres
_CURVATURE = 2e-8
_LARGEST_BY_TILE = 1e6  # m², on which the noise of a numerical scale stays below 1e-4 m²


@kernel
def _stencil(area: Floats, sums: Floats, extent: float, px: Floats, py: Floats) -> None:
    """The five points, which are NaN where the rule does not apply."""
    n = len(area)  # fresh arrays, which LLVM knows to overlap nothing
    x = np.empty(n)
    y = np.empty(n)
    a = np.empty(n)
    b = np.empty(n)
    c = np.empty(n)
    for i in lanes(len(area)):
        per = select(area[i] != 0, 1.0 / area[i], 0.0)
        reach2 = sums[7, i]
        cx = sums[2, i] * per * (1 / 6)
        cy = sums[3, i] * per * (1 / 6)
        vxx = sums[4, i] * per * (1 / 12) - cx * cx
        vxy = sums[5, i] * per * (1 / 24) - cx * cy
        vyy = sums[6, i] * per * (1 / 12) - cy * cy
        # Cholesky's factor of twice the covariance. A ring that crosses itself may have none.
        slack = 1e-9 * reach2 + 1e-300
        ux = sqrt(2 * (vxx + slack))
        uy = 2 * vxy / ux
        wy = sqrt(2 * (vyy + slack) - uy * uy)
        mean_square = cx * cx + cy * cy + vxx + vyy
        fits = (reach2 <= extent * extent) & (mean_square <= reach2) & (wy >= 0)
        x[i] = select(fits, sums[0, i] + cx, np.nan)
        y[i] = sums[1, i] + cy
        a[i] = ux
        b[i] = uy
        c[i] = wy
    for k, (along, across) in enumerate(((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))):
        for i in lanes(len(area)):
            px[k, i] = x[i] + along * a[i]
            py[k, i] = y[i] + (along * b[i] + across * c[i])


@scalar
def _weight(scale: float) -> float:
    return 1 / (scale * scale)


@kernel
def _mean_weight(scale: Floats, out: Floats) -> None:
    for i in lanes(len(out)):
        centre = _weight(scale[0, i])
        one = 0.5 * (_weight(scale[1, i]) + _weight(scale[2, i]))
        other = 0.5 * (_weight(scale[3, i]) + _weight(scale[4, i]))
        curvature = abs(one - centre) + abs(other - centre)
        smooth = curvature <= 2 * _CURVATURE * centre
        out[i] = select(smooth, 0.5 * (one + other), np.nan)


def mean_weights(chart: Chart, area: Floats, sums: Floats) -> tuple[Floats, Faults]:
    """The mean of 1/m² over each ring, or NaN where the ring needs more than this rule."""
    count = len(area)
    points = scratch((2, 5, count))
    _stencil(area, sums, _EXTENT / chart.axes.unit, points[0], points[1])
    weight = np.empty(count)
    faults = np.full(count, Fault.NONE, np.uint8)
    if chart.analytic:
        lon, lat, scale = chart.inverse_with_scale(points[0].ravel(), points[1].ravel())
        scale = scale.reshape(5, count)
        chart.flag_far(faults, lon[:count], lat[:count])
    else:
        points[0, 0, np.abs(area) * chart.axes.unit**2 > _LARGEST_BY_TILE] = np.nan
        scale, faults = tiled_scales(chart, points[0], points[1])
    _mean_weight(scale, weight)
    return weight, faults
