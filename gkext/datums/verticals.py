"""What a CRS's Z means."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import pyproj

from gkext.crs.chart import Chart
from gkext.crs.parsing import geographic_base, horizontal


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
