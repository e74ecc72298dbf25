"""The scale of a projection that has no formula for it, from a polynomial for each tile of the plane.

A tile costs a few hundred calls to PROJ, once, and then serves all the small rings in it. The tiles
are fixed, so that no row's result depends on the others.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd

from gkext.array_types import Faults, Floats, Ints
from gkext.crs.chart import Chart
from gkext.jit.intrinsics import lanes
from gkext.jit.kernels import kernel
from gkext.numerics.arrays import with_nan_from

_SIDE = 60_000.0  # metres
_REACH = 36_000.0  # from the middle: the polynomial holds beyond the tile, for rings at its edge
_TERMS = 5  # in each of x and y
_ROUGH = 2e-9  # the last terms' share; the next would be over a hundred times smaller
_MOST_TILES = 50_000
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))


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


def tiled_scales(chart: Chart, x: Floats, y: Floats) -> tuple[Floats, Faults]:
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
