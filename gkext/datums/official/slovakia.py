"""GKÚ Bratislava's method: a Helmert key to JTSK03, and its grid to S-JTSK."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats
from gkext.datums import border
from gkext.datums.official import grids
from gkext.datums.official.pipelines import helmert, shifted
from gkext.datums.shift import Position

_KEY = (-485.014055, -169.473618, -483.842943, 7.78625453, 4.39770887, 4.10248899, 0.0)
_KEY_BACK = (485.021, 169.465, 483.839, -7.786342, -4.397554, -4.102655, 0.0)


def at_home(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position, or NaN in Czechia. The Slovak grids also answer in eastern Moravia, wrongly."""
    slovak, sure = border.sides(lon, lat)
    return np.where(sure & ~slovak, np.nan, lon), lat, z


def to_03(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in JTSK03, from ETRS89."""
    return *helmert("GRS80", "bessel", _KEY, lon, lat, np.zeros(len(lon)), exact=True), z


def from_03(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in ETRS89, from JTSK03."""
    return *helmert("bessel", "GRS80", _KEY_BACK, lon, lat, np.zeros(len(lon)), exact=True), z


def to_jtsk(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in S-JTSK, from JTSK03."""
    return *shifted(grids.SLOVAK_SHIFTS, lon, lat, in_degrees=True, back=False), z


def from_jtsk(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in JTSK03, from S-JTSK."""
    return *shifted(grids.SLOVAK_SHIFTS, lon, lat, in_degrees=True, back=True), z
