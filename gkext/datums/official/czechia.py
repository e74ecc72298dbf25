"""ČÚZK's method: a Helmert key to S-JTSK/05, and its table of corrections to S-JTSK."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats
from gkext.crs.lookup import get_chart
from gkext.datums.official import grids
from gkext.datums.official.pipelines import helmert, shifted
from gkext.datums.shift import Position

_KEY = (-572.203, -85.328, -461.934, 4.97311727, 1.52900087, 5.24832714, -3.5393)
_KEY_BACK = (572.213, 85.334, 461.940, -4.97316164, -1.52899176, -5.24836073, 3.5378)
_HIGHEST = 9000.0  # metres; a greater Z is no height
_BESSEL_ABOVE_GRS80 = 45.0  # metres


def _height(z: Floats | None, like: Floats) -> Floats:
    """A kilometre moves the plane by 15 mm. Z here is above GRS80, or near enough."""
    return np.zeros(len(like)) if z is None else np.where(np.abs(z) < _HIGHEST, z, 0.0)


def to_05(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in S-JTSK/05, from ETRS89."""
    return *helmert("GRS80", "bessel", _KEY, lon, lat, _height(z, lon)), z


def from_05(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in ETRS89, from S-JTSK/05."""
    height = _height(z, lon) - _BESSEL_ABOVE_GRS80
    return *helmert("bessel", "GRS80", _KEY_BACK, lon, lat, height), z


def to_jtsk(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in S-JTSK, from S-JTSK/05."""
    x, y = get_chart(5516).forward(lon, lat)
    x, y = shifted(grids.CZECH_TABLE, x, y, in_degrees=False, back=True)
    return *get_chart(5514).inverse(x, y), z


def from_jtsk(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in S-JTSK/05, from S-JTSK."""
    x, y = get_chart(5514).forward(lon, lat)
    x, y = shifted(grids.CZECH_TABLE, x, y, in_degrees=False, back=False)
    return *get_chart(5516).inverse(x, y), z
