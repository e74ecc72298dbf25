"""One operation between two datums, and what a CRS's Z means."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyproj

from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.crs.parsing import geographic_base, horizontal
from gkext.numerics.threads import CHUNK, run_all, slices
from gkext.projections.regions import Box

WORLD: Box = (-180, -90, 180, 90)
Position = tuple[Floats, Floats, Floats | None]  # degrees from Greenwich, and Z if there is one
ShiftStep = Callable[[Floats, Floats, Floats | None], Position]


@dataclass(frozen=True, eq=False)
class Shift:
    name: str
    steps: tuple[ShiftStep, ...]
    accuracy: float = np.inf  # in metres, as its publisher states it
    region: Box = WORLD
    country: str | None = None  # "CZ" or "SK", whose boxes overlap
    is_null: bool = False  # it leaves the numbers as they are
    is_detour: bool = False  # through a third datum
    is_official: bool = False
    missing: tuple[str, ...] = ()  # the grid files without which it cannot run

    @property
    def with_accuracy(self) -> str:
        stated = f"{self.accuracy:g} m" if np.isfinite(self.accuracy) else "not stated"
        return f"{self.name} (accuracy {stated})"

    def apply(self, lon: Floats, lat: Floats, z: Floats | None = None) -> Position:
        """The shifted position, which is NaN where the shift fails."""
        out = np.empty((3, len(lon)))

        def work(part: slice) -> None:
            position: Position = lon[part], lat[part], None if z is None else z[part]
            for step in self.steps:
                position = step(*position)
            out[0, part], out[1, part] = position[:2]
            if z is not None:
                out[2, part] = position[2]

        run_all(work, slices(len(lon), 4 * CHUNK) or [slice(0)])
        return out[0], out[1], None if z is None else out[2]


class Vertical(NamedTuple):
    crs: pyproj.CRS | None  # None for height above the ellipsoid
    metres: float  # upward, in one unit of Z

    @property
    def title(self) -> str:
        return "ellipsoidal height" if self.crs is None else str(self.crs.name)

    @property
    def datum(self) -> str | None:
        plain = self.crs.source_crs if self.crs is not None and self.crs.is_bound else self.crs
        return None if plain is None else str(plain.datum.name if plain.datum else plain.name)


@lru_cache(maxsize=256)
def vertical_of(chart: Chart) -> Vertical | None:
    """What the chart's Z means, or None for a 2D CRS."""
    crs = chart.crs
    if not isinstance(crs, pyproj.CRS) or not chart.has_datum:
        return None
    while crs.is_bound and crs.source_crs:
        crs = crs.source_crs
    own = next((part for part in crs.sub_crs_list if part.is_vertical), None)
    axes = horizontal(crs).axis_info[2:] if own is None else own.axis_info
    if not axes:
        return None
    upward = -1 if axes[0].direction == "down" else 1
    return Vertical(own, upward * axes[0].unit_conversion_factor)


def geographic_with_heights(chart: Chart) -> tuple[pyproj.CRS, float]:
    """The longitude, latitude and Z under a CRS, and the metres upward in a unit of that Z."""
    vertical = vertical_of(chart)
    assert vertical is not None and chart.crs is not None
    base = geographic_base(chart.crs)
    if vertical.crs is None:
        return base.to_3d(), 1.0
    compound = pyproj.crs.CompoundCRS(f"{base.name} + {vertical.title}", [base, vertical.crs])
    return pyproj.CRS(compound.to_wkt()), vertical.metres
