"""Boxes of longitude and latitude, which may cross the antimeridian."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Bools, Floats
from gkext.numerics.angles import signed

Box = tuple[float, float, float, float]  # west, south, east, north


def width(west: float, east: float) -> float:
    return (east - west) % 360 or 360


def middle(box: Box) -> tuple[float, float]:
    return box[0] + width(box[0], box[2]) / 2, (box[1] + box[3]) / 2


def inside(box: Box, lon: Floats, lat: Floats, margin: float = 0.0) -> Bools:
    west, south, east, north = box
    half = width(west, east) / 2
    with np.errstate(invalid="ignore"):
        offset = signed(lon - (west + half))
    return (np.abs(offset) <= half + margin) & (lat >= south - margin) & (lat <= north + margin)


def encloses(box: Box, lon: Floats, lat: Floats, margin: float = 0.0) -> bool:
    """A quick test from the extremes, which may say no where `inside` says yes for every point."""
    west, south, east, north = box
    if not len(lon) or box == (-180, -90, 180, 90):
        return True
    return bool(
        west - margin <= lon.min() <= lon.max() <= east + margin
        and south - margin <= lat.min() <= lat.max() <= north + margin
    )


def overlap(a: Box, b: Box) -> Box | None:
    """What two boxes share. Where that is two strips, the one that begins in the wider box."""
    wide, narrow = sorted((a, b), key=lambda box: -width(box[0], box[2]))
    south = max(a[1], b[1])
    north = min(a[3], b[3])
    for first, second in ((wide, narrow), (narrow, wide)):
        room = width(first[0], first[2])
        left = 360 if room == 360 else room - (second[0] - first[0]) % 360
        if left > 0 and south < north:
            return (
                second[0],
                south,
                second[2] if width(second[0], second[2]) <= left else first[2],
                north,
            )
    return None


def degrees_outside(box: Box, lon: Floats, lat: Floats) -> Floats:
    """Roughly how far, and 0 inside."""
    west, south, east, north = box
    half = width(west, east) / 2
    across = (np.abs(signed(lon - (west + half))) - half) * np.cos(np.radians(lat))
    return np.maximum(np.maximum(across, 0), np.maximum(south - lat, lat - north))
