"""How stored x and y relate to grid east and grid north in metres."""

from __future__ import annotations

from typing import NamedTuple

from gkext.array_types import Floats
from gkext.jit.intrinsics import fma, select
from gkext.jit.kernels import scalar
from gkext.numerics.elementary import NAN


class GridAxes(NamedTuple):
    """The directions of the x and y axes as (east, north), and their unit in metres."""

    x_east: float = 1.0
    x_north: float = 0.0
    y_east: float = 0.0
    y_north: float = 1.0
    unit: float = 1.0

    def to_grid(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Easting and northing in metres, of a point or of a difference."""
        if self.x_east:
            return x * (self.x_east * self.unit), y * (self.y_north * self.unit)
        return y * (self.y_east * self.unit), x * (self.x_north * self.unit)

    def from_grid(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Stored x and y, from easting and northing in metres."""
        if self.x_east:
            return east / (self.x_east * self.unit), north / (self.y_north * self.unit)
        return north / (self.x_north * self.unit), east / (self.y_east * self.unit)

    @property
    def handedness(self) -> float:
        """1 where x turns into y anticlockwise on the ground, −1 where the axes are mirrored."""
        return self.x_east * self.y_north - self.x_north * self.y_east


class Placement(NamedTuple):
    """For kernels: the axes, and the stored coordinates of the formulas' own origin."""

    axes: GridAxes
    x_0: float
    y_0: float


@scalar
def place(p: Placement, east: float, north: float, valid: bool) -> tuple[float, float]:
    """Stored x and y from metres east and north of the origin, or NaN if not ``valid``."""
    f = p.axes
    per_metre = 1.0 / f.unit
    x = fma(fma(f.x_east, east, f.x_north * north), per_metre, p.x_0)
    y = fma(fma(f.y_east, east, f.y_north * north), per_metre, p.y_0)
    return select(valid, x, NAN), select(valid, y, NAN)


@scalar
def unplace(p: Placement, x: float, y: float) -> tuple[float, float]:
    """Metres east and north of the origin, from stored x and y."""
    f = p.axes
    dx, dy = (x - p.x_0) * f.unit, (y - p.y_0) * f.unit
    return fma(f.x_east, dx, f.y_east * dy), fma(f.x_north, dx, f.y_north * dy)
