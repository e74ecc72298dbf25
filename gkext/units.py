"""Units of length, area and angle."""

from math import pi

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
