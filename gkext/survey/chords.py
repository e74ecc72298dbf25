"""Lines in the grid, with what the projection says about their ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.errors import Fault, Faults, Floats, flag
from gkext.lazy import cached_property
from gkext.projections.base import Projection

_SHEAR = 1e-9  # between Tissot's axes; it would turn a direction by 0.0001″


class Station(NamedTuple):
    east: Floats
    north: Floats
    lon: Floats
    lat: Floats
    scale: Floats
    convergence: Floats
    faults: Faults


def station(projection: Projection, x: Floats, y: Floats) -> Station:
    """A point at which angles are the same on the grid as on the ellipsoid, or else a fault."""
    lon, lat, faults = projection._locate(x, y)
    f = projection._distortion(lon, lat)
    np.maximum(faults, projection._faults(lon, lat, f.scale), out=faults)
    if f.scale_max is not f.scale_min:
        flag(faults, f.scale_max - f.scale_min > _SHEAR * f.scale, Fault.NOT_CONFORMAL)
    return Station(*projection._frame.to_grid(x, y), lon, lat, f.scale, f.convergence, faults)


class Reduction(NamedTuple):
    """What each method finds. The corrections δ are the chord's bearing less the arc's, in radians."""

    ratio: Floats  # ellipsoid length over grid length
    forward: Floats
    back: Floats


class Chords:
    def __init__(
        self, projection: Projection, x1: Floats, y1: Floats, x2: Floats, y2: Floats
    ) -> None:
        self.projection, self._ends = projection, (x1, y1, x2, y2)
        self.start, self.end = station(projection, x1, y1), station(projection, x2, y2)
        self.d_east, self.d_north = projection._frame.to_grid(x2 - x1, y2 - y1)
        self.length = np.sqrt(self.d_east**2 + self.d_north**2)
        self.bearing = np.degrees(np.arctan2(self.d_east, self.d_north))
        self.faults = np.maximum(self.start.faults, self.end.faults)

    @cached_property
    def middle(self) -> Station:
        x1, y1, x2, y2 = self._ends
        return station(self.projection, (x1 + x2) / 2, (y1 + y2) / 2)
