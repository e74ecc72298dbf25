"""Boxes of longitude and latitude, which may cross the antimeridian."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pyproj

from gkext.errors import Bools, Floats
from gkext.numerics.angles import signed
from gkext.projections.crs import horizontal

Box = tuple[float, float, float, float]  # west, south, east, north


def area_of_use(crs: pyproj.CRS) -> Box | None:
    """From the CRS, or from PROJ's database where its text has lost it, as in a .prj file."""
    crs = horizontal(crs)
    area = crs.area_of_use
    if area is None and crs.name != "unknown":
        with suppress(pyproj.exceptions.CRSError):
            if code := crs.to_authority(min_confidence=70):
                area = pyproj.CRS.from_authority(*code).area_of_use
    return None if area is None else area.bounds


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
