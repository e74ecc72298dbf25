"""The standard deviation of an area whose corners have independent errors.

Moving a corner changes the area by half of each edge that ends there, times the move across that
edge. Those halves are summed for each distinct corner as vectors in space, so the CRS does not matter.
An edge that two rows share runs both ways, and so drops out of their total.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Floats, Ints
from gkext.crs.chart import Chart
from gkext.geometry.arcs import made_for_arcs
from gkext.geometry.flat import Flat, Paths, Shapes, each_flat
from gkext.measure.local_planes import cartesian
from gkext.numerics.arrays import as_complex, group_sums

_CANCELLED = 1e-9  # metres


class _Levers(NamedTuple):
    """What moving each corner does to an area. A lever's length is the m² for a metre's move."""

    place: np.ndarray  # x + iy
    owner: Ints  # the row or the group
    lever: Floats  # of shape (3, n)
    sigma: Floats

    def merged(self) -> _Levers:
        """One for each corner of each owner, with the largest of its errors, unless it has cancelled."""
        corner, places = pd.factorize(self.place)
        number, keys = pd.factorize(self.owner * len(places) + corner)
        owner, corner = np.divmod(keys, len(places) or 1)
        lever = np.array([group_sums(number, values, len(keys)) for values in self.lever])
        sigma = np.zeros(len(keys))
        np.maximum.at(sigma, number, self.sigma)
        kept = _lengths(lever) > _CANCELLED
        return _Levers(places[corner[kept]], owner[kept], lever[:, kept], sigma[kept])

    def deviations(self, owners: int) -> Floats:
        return np.sqrt(group_sums(self.owner, (self.sigma * _lengths(self.lever)) ** 2, owners))


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors).sum(axis=0))


def _leftward(up: Floats, first: Floats, second: Floats) -> Floats:
    """Twice the area between two vectors, which is positive if the second turns left."""
    return (np.cross(first, second, axis=0) * up).sum(axis=0)  # type: ignore[no-any-return]


def _levers(rings: Paths, chart: Chart, sigma: Floats) -> _Levers:
    """One for each end of each edge of these packed rings. ``sigma`` is each row's."""
    points = cartesian(chart.ellipsoid, *chart.inverse(*rings.xy.T.copy()))
    ring, first = rings.edges()
    start = points[:, first]
    step = points[:, first + 1] - start
    up = start / _lengths(start)
    swept = _leftward(up, start - points[:, rings.start[ring]], step)
    winding = np.where(group_sums(ring, swept, len(rings.row)) < 0, -1.0, 1.0)
    side = (winding * rings.signs())[ring]  # turns each edge so that its polygon is on the left

    # An arc moves with its two ends, each of which carries half of its length.
    length = _lengths(step)
    turn = _leftward(up, np.roll(step, 1, axis=1), step)
    is_made = made_for_arcs(length, turn, first == rings.start[ring])
    stretch = np.cumsum(~is_made) - 1
    stretch_length = np.bincount(stretch, length)[stretch]
    lever = step * (side * stretch_length / (2 * np.maximum(length, 1e-300)))
    opens = ~is_made
    closes = np.roll(opens, -1)

    vertex = np.concatenate([first[opens], first[closes] + 1])
    row = rings.row[np.concatenate([ring[opens], ring[closes]])]
    levers = np.hstack([lever[:, opens], lever[:, closes]])
    return _Levers(as_complex(rings.xy + 0.0)[vertex], row, levers, sigma[row])


def _usable_rings(flat: Flat, sigma: Floats) -> Paths:
    rings = flat.paths.rings()
    return rings.where(~np.isnan(sigma[rings.row])).packed()


def row_uncertainties(shapes: Shapes, chart: Chart, sigma: Floats) -> Floats:
    """The standard deviation of each row's area in m², or NaN where its ``sigma`` is."""
    result = np.empty(len(shapes))

    def work(rows: slice, flat: Flat) -> None:
        levers = _levers(_usable_rings(flat, sigma[rows]), chart, sigma[rows])
        result[rows] = levers.merged().deviations(len(flat.kinds))

    each_flat(shapes, work)
    return np.where(np.isnan(sigma), np.nan, result)


def group_uncertainties(shapes: Shapes, chart: Chart, sigma: Floats, group: Ints) -> Floats:
    """The standard deviation of each group's total in m². Rows whose ``sigma`` is NaN are left out."""
    parts = {}

    def work(rows: slice, flat: Flat) -> None:
        levers = _levers(_usable_rings(flat, sigma[rows]), chart, sigma[rows])
        parts[rows.start] = levers._replace(owner=group[rows][levers.owner]).merged()

    each_flat(shapes, work)
    if not parts:
        return np.empty(0)
    columns = zip(*(parts[start] for start in sorted(parts)), strict=True)
    levers = _Levers(*(np.concatenate(column, axis=-1) for column in columns))
    return levers.merged().deviations(int(group.max()) + 1)
