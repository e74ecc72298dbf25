"""∬ dx dy / m² over a small ring, from its plane moments and five values of the scale m.

Four points placed by the centroid and the second moments integrate any quadratic exactly. With
the centroid as a fifth they also show how curved 1/m² is, and so whether to trust the result.

Where a projection has no formula for m, it comes from a polynomial for each tile of the plane. A tile
costs a few hundred calls to PROJ, once, and then serves all the small rings in it. The tiles are fixed,
so that no row's result depends on the others.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd

from gkext.array_types import Faults, Floats, Ints
from gkext.crs.chart import Chart
from gkext.errors import Fault
from gkext.jit.intrinsics import lanes, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.arrays import with_nan_from
from gkext.numerics.memory import scratch

# The error is the cubic term: at most the quadratic one times extent over the distance in which
# the scale changes its course. These two limits keep that below 3e-11 of the area.
_EXTENT = 3000.0  # metres
_CURVATURE = 2e-8
_LARGEST_BY_TILE = 1e6  # m², on which the noise of a numerical scale stays below 1e-4 m²

# Of the tiles
_SIDE = 60_000.0  # metres
_REACH = 36_000.0  # from the middle: the polynomial holds beyond the tile, for rings at its edge
_TERMS = 5  # in each of x and y
_ROUGH = 2e-9  # the last terms' share; the next would be over a hundred times smaller
_MOST_TILES = 50_000
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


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
        scale, faults = _tiled_scales(chart, points[0], points[1])
    _mean_weight(scale, weight)
    return weight, faults


@lru_cache(maxsize=16)
def _known(chart: Chart) -> dict[complex, Floats]:
    """For each tile its coefficients, and last its fault."""
    return {}


def _fitted(chart: Chart, tiles: np.ndarray) -> Floats:
    """Each tile's coefficients and fault. NaN where it leaves the domain, or the scale is not smooth in
    it.
    """
    offsets = _REACH * (_NODES + 1j * _NODES[:, None])
    nodes = (tiles[:, None, None] * _SIDE + offsets).ravel() / chart.axes.unit
    lon, lat, faults = chart.locate(nodes.real.copy(), nodes.imag.copy())
    scale = with_nan_from(1.0, lon) if chart.formulas.equal_area else chart.scale(lon, lat)
    scale = scale.reshape(len(tiles), _TERMS, _TERMS)
    middle = scale[:, _TERMS // 2, _TERMS // 2]
    terms = np.einsum("ij,njk,lk->nil", _TO_POWERS, scale - middle[:, None, None], _TO_POWERS)
    terms[:, 0, 0] += middle
    last_terms = np.abs(terms[:, -1, 0]) + np.abs(terms[:, 0, -1])
    is_smooth = last_terms <= _ROUGH * middle
    terms[~is_smooth] = np.nan
    least_fault = faults.reshape(len(tiles), -1).min(axis=1)
    return np.column_stack([terms.reshape(len(tiles), -1), least_fault])


@kernel
def _evaluate(terms: Floats, tile: Ints, u: Floats, v: Floats, out: Floats) -> None:
    for k in range(u.shape[0]):
        for i in lanes(u.shape[1]):
            total = 0.0
            for row in range(_TERMS - 1, -1, -1):
                along = 0.0
                for column in range(_TERMS - 1, -1, -1):
                    along = along * u[k, i] + terms[tile[i], row * _TERMS + column]
                total = total * v[k, i] + along
            out[k, i] = total


def _tiled_scales(chart: Chart, x: Floats, y: Floats) -> tuple[Floats, Faults]:
    """The scales at points of shape (k, n), each column of which lies close together, and each column's
    fault.
    """
    x = x * chart.axes.unit
    y = y * chart.axes.unit
    known = _known(chart)
    usable = np.isfinite(x[0] + y[0])
    column = np.rint(x[0] / _SIDE)
    row = np.rint(y[0] / _SIDE)
    tile, tiles = pd.factorize(np.where(usable, column + 1j * row, np.nan))
    found = {key: known.get(key) for key in tiles.tolist()}
    if missing := [key for key, terms in found.items() if terms is None]:
        found |= dict(zip(missing, _fitted(chart, np.array(missing)), strict=True))
        known.update(found if len(known) < _MOST_TILES else {})  # type: ignore[arg-type]
    terms = np.array([*found.values(), [np.nan] * _TERMS**2 + [0]])
    tile = tile % len(terms)
    scale = np.empty(x.shape)
    centre = np.append(tiles, 0)[tile] * _SIDE
    _evaluate(terms, tile, (x - centre.real) / _REACH, (y - centre.imag) / _REACH, scale)
    return scale, terms[tile, -1].astype(np.uint8)
