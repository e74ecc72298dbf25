"""Lines in the grid, with what the projection says about their ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gkext.array_types import Faults, Floats
from gkext.crs.chart import Chart
from gkext.errors import Fault, flag
from gkext.lazy import cached_property

_SHEAR = 1e-9  # between Tissot's axes; it would turn a direction by 0.0001″


class Station(NamedTuple):
    east: Floats
    north: Floats
    lon: Floats
    lat: Floats
    scale: Floats
    convergence: Floats
    faults: Faults


def station(chart: Chart, x: Floats, y: Floats) -> Station:
    """A point at which angles are the same on the grid as on the ellipsoid, or else a fault."""
    lon, lat, faults = chart.locate(x, y)
    f = chart.factors(lon, lat)
    np.maximum(faults, chart.faults(lon, lat, f.scale), out=faults)
    if f.scale_max is not f.scale_min and not chart.formulas.nearly_conformal:
        flag(faults, f.scale_max - f.scale_min > _SHEAR * f.scale, Fault.NOT_CONFORMAL)
    return Station(*chart.axes.to_grid(x, y), lon, lat, f.scale, f.convergence, faults)


class Reduction(NamedTuple):
    """What each method finds. The corrections δ are the chord's bearing less the arc's, in radians."""

    ratio: Floats  # ellipsoid length over grid length
    forward: Floats
    back: Floats


@dataclass(frozen=True)
class Chords:
    chart: Chart
    ends: tuple[Floats, Floats, Floats, Floats]  # x1, y1, x2, y2
    start: Station
    end: Station
    d_east: Floats
    d_north: Floats
    length: Floats
    bearing: Floats
    faults: Faults

    @cached_property
    def middle(self) -> Station:
        x1, y1, x2, y2 = self.ends
        return station(self.chart, (x1 + x2) / 2, (y1 + y2) / 2)


def chords_between(chart: Chart, x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Chords:
    """The straight lines of the grid between these points."""
    start = station(chart, x1, y1)
    end = station(chart, x2, y2)
    d_east, d_north = chart.axes.to_grid(x2 - x1, y2 - y1)
    length = np.sqrt(d_east**2 + d_north**2)
    bearing = np.degrees(np.arctan2(d_east, d_north))
    faults = np.maximum(start.faults, end.faults)
    return Chords(chart, (x1, y1, x2, y2), start, end, d_east, d_north, length, bearing, faults)
