"""Boxes of longitude and latitude, which may cross the antimeridian."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Bools, Floats
from gkext.numerics.arrays import signed

Box = tuple[float, float, float, float]  # west, south, east, north


def width(west: float, east: float) -> float:
    """The degrees eastwards from ``west`` to ``east``."""
    return (east - west) % 360 or 360


def middle(box: Box) -> tuple[float, float]:
    """The longitude and latitude of the box's centre."""
    west, south, east, north = box
    return west + width(west, east) / 2, (south + north) / 2


def inside(box: Box, lon: Floats, lat: Floats, margin: float = 0.0) -> Bools:
    """For each point, whether it is in the box or within ``margin`` degrees of it."""
    west, south, east, north = box
    half = width(west, east) / 2
    with np.errstate(invalid="ignore"):
        offset = signed(lon - (west + half))
    between_parallels = (lat >= south - margin) & (lat <= north + margin)
    return (np.abs(offset) <= half + margin) & between_parallels


def encloses(box: Box, lon: Floats, lat: Floats, margin: float = 0.0) -> bool:
    """Whether the box holds all the points. It goes by their extremes, and may say no where `inside` says
    yes.
    """
    west, south, east, north = box
    if not len(lon) or box == (-180, -90, 180, 90):
        return True
    between_meridians = west - margin <= lon.min() <= lon.max() <= east + margin
    return bool(between_meridians and south - margin <= lat.min() <= lat.max() <= north + margin)


def overlap(a: Box, b: Box) -> Box | None:
    """What two boxes share. Where that is two strips, the one that begins in the wider box."""
    wide, narrow = sorted((a, b), key=lambda box: -width(box[0], box[2]))
    south = max(a[1], b[1])
    north = min(a[3], b[3])
    for first, second in ((wide, narrow), (narrow, wide)):
        first_west, _, first_east, _ = first
        west, _, east, _ = second
        room = width(first_west, first_east)
        left = 360 if room == 360 else room - (west - first_west) % 360
        if left > 0 and south < north:
            return west, south, east if width(west, east) <= left else first_east, north
    return None


def degrees_outside(box: Box, lon: Floats, lat: Floats) -> Floats:
    """Roughly how many degrees each point lies outside the box, and 0 inside."""
    west, south, east, north = box
    half = width(west, east) / 2
    from_middle = np.abs(signed(lon - (west + half)))
    across = (from_middle - half) * np.cos(np.radians(lat))
    return np.maximum(np.maximum(across, 0), np.maximum(south - lat, lat - north))
