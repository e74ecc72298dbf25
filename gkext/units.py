"""Units of length, area and angle."""

from math import pi

import numpy as np

from gkext.array_types import Floats
from gkext.errors import choose

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
SQUARE_METRES = {
    "m2": 1.0,
    "a": 100.0,
    "ha": 1e4,
    "km2": 1e6,
    "acre": 4046.8564224,
    "ft2": 0.3048**2,
}
NON_METRIC = ("acre", "ft2")
AREA_SYMBOLS = {"m2": "m²", "a": "a", "ha": "ha", "km2": "km²", "acre": "acres", "ft2": "ft²"}
FULL_TURN = {"deg": 360.0, "rad": 2 * pi, "gon": 400.0, "arcsec": 1_296_000.0, "cc": 4e6}


def metres(unit: str) -> float:
    """The size of a unit of length."""
    return METRES[choose("unit", unit, METRES)]


def square_metres(unit: str) -> float:
    """The size of an area unit."""
    return SQUARE_METRES[choose("unit", unit, SQUARE_METRES)]


def per_degree(angle_unit: str) -> float:
    """How many of ``angle_unit`` make one degree."""
    return FULL_TURN[choose("angle_unit", angle_unit, FULL_TURN)] / 360


def degrees_from_dms(values: Floats) -> Floats:
    """Degrees from numbers written as DDD.MMSS, or NaN where the minutes or the seconds are over 60."""
    whole, rest = np.divmod(np.round(np.abs(values) * 1e4, 7), 1e4)
    minutes, seconds = np.divmod(rest, 100)
    degrees = np.copysign(whole + minutes / 60 + seconds / 3600, values)
    return np.where((minutes < 60) & (seconds <= 60), degrees, np.nan)


def dms_from_degrees(degrees: Floats) -> Floats:
    """The angles as numbers written DDD.MMSS."""
    whole, rest = np.divmod(np.round(np.abs(degrees) * 3600, 6), 3600)
    minutes, seconds = np.divmod(rest, 60)
    return np.copysign(whole + minutes / 100 + seconds / 1e4, degrees)
