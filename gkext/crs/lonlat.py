"""A geographic CRS as a projection: only the unit and the prime meridian change."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pyproj

from gkext.array_types import Floats, Pair
from gkext.crs.chart import Chart, axes_of, no_grid
from gkext.crs.parsing import geographic_base, horizontal, prime_meridian
from gkext.crs.projection import CrsProjection, Projection
from gkext.ellipsoid import ellipsoid_of
from gkext.numerics.arrays import signed
from gkext.projections.formulas import Factors, Formulas, GridAxes
from gkext.projections.latitudes import MAX_LONGITUDE

_ROUNDING = 1e-9  # files overshoot the pole by this much


@dataclass(frozen=True)
class LonLatFormulas(Formulas):
    title: str
    axes: GridAxes = field(default=GridAxes())
    meridian: float = 0.0
    geographic = True

    @property
    def _plain(self) -> bool:
        return self.axes == Formulas.axes and not self.meridian

    def forward(self, lon: Floats, lat: Floats) -> Pair:
        lon, lat = _checked(lon, lat)
        if self.meridian:
            lon = signed(lon - self.meridian)
        return (lon, lat) if self._plain else self.axes.from_grid(lon, lat)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        if self._plain:
            return _checked(x, y)
        lon, lat = self.axes.to_grid(x, y)
        return _checked(lon + self.meridian, lat)

    def factors(self, lon: Floats, lat: Floats) -> Factors:
        raise no_grid(self.title, "A scale or a convergence")


def _checked(lon: Floats, lat: Floats) -> Pair:
    """Copies, with NaN for what is no longitude and latitude."""
    lon = np.array(lon)
    lat = np.array(lat)
    if len(lon) and not (
        -MAX_LONGITUDE <= lon.min() <= lon.max() <= MAX_LONGITUDE
        and -90 <= lat.min() <= lat.max() <= 90
    ):
        bad = ~((np.abs(lon) <= MAX_LONGITUDE) & (np.abs(lat) <= 90 + _ROUNDING))
        lat = np.clip(lat, -90, 90)
        lon[bad] = lat[bad] = np.nan
    return lon, lat


def lonlat_formulas(crs: pyproj.CRS) -> LonLatFormulas:
    """The formulas of a geographic CRS."""
    plain = horizontal(crs)
    return LonLatFormulas(crs.name, axes_of(plain), prime_meridian(plain))


class LonLat(CrsProjection):
    """Longitude and latitude as a geographic CRS stores them."""


def lonlat_projection(crs: pyproj.CRS) -> LonLat:
    """The `Projection` of a geographic CRS."""
    return LonLat(crs, ellipsoid_of(horizontal(crs)), lonlat_formulas(crs))


class _DegreesChart(Chart):
    region = None  # the grid at the other end says where the points belong


def plain_degrees(chart: Chart) -> Chart:
    """The chart of plain degrees from Greenwich, on the datum of another chart."""
    degrees = Projection(chart.ellipsoid)
    if chart.has_datum and chart.crs:
        degrees.crs = geographic_base(chart.crs)
    return _DegreesChart(degrees, LonLatFormulas(chart.title), chart.has_datum)
