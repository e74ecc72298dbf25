"""The same quantities from pyproj alone. Nothing here calls our projections or measures.

``get_factors`` is avoided: it takes a sphere for Web Mercator, a Ferro longitude for EPSG:2065 and
turns by 180° with +czech. Differences of the forward transformation along geodesics have no
such traps.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from gkext.array_types import Floats
from gkext.crs.parsing import geographic_base, horizontal
from gkext.numerics.arrays import for_pyproj, with_nan_from

_COMPASS = {"east": 1, "north": 1j, "west": -1, "south": -1j}
_STEP = 500.0  # metres, for derivatives
_SERIES_REACH = 1.15  # radii from the central meridian, 55° out, where PROJ is about 1 µm off
_PIECE = 1000.0  # metres, into which straight edges are cut


@dataclass(frozen=True)
class Peer:
    geod: pyproj.Geod
    geographic: bool
    slack: float  # how far PROJ's ellipsoid is from the CRS's, as a ratio
    _transformer: pyproj.Transformer
    _degrees: float  # in one unit of longitude
    _meridian: float
    _metres: float  # in one unit of x and y
    _axes: list[complex]
    _axis: tuple[float, float] | None  # see `_series_axis`

    def _run(self, a: Floats, b: Floats, direction: str) -> Floats:
        first, second = for_pyproj(a, b)
        result = np.array(self._transformer.transform(first, second, direction=direction))
        result[:, ~np.isfinite(result).all(axis=0)] = np.nan
        if self._axis is not None:
            east = self.grid(*(result if direction == "FORWARD" else np.array([a, b]))).real
            result[:, np.abs(east - self._axis[0]) > _SERIES_REACH * self._axis[1]] = np.nan
        return result

    def forward(self, lon: Floats, lat: Floats) -> Floats:
        return self._run((lon - self._meridian) / self._degrees, lat / self._degrees, "FORWARD")

    def inverse(self, x: Floats, y: Floats) -> Floats:
        """With one correction, since some of PROJ's inverses stop at a millimetre."""
        lon, lat = self._run(x, y, "INVERSE")
        miss = self._run(lon, lat, "FORWARD") - [x, y]
        miss = np.where(np.abs(miss) * self._metres < 1, miss, 0)
        lon, lat = self._run(x - miss[0], y - miss[1], "INVERSE") * self._degrees
        return np.array([lon + self._meridian, lat])

    def grid(self, x: Floats, y: Floats) -> np.ndarray:
        """Easting + i·northing in metres."""
        return (x * self._axes[0] + y * self._axes[1]) * self._metres

    def between(self, *ends: Floats) -> Floats:
        """Azimuth, back azimuth and distance."""
        return np.array(self.geod.inv(*for_pyproj(*ends)))

    def _slope(self, lon: Floats, lat: Floats, azimuth: float, step: float) -> np.ndarray:
        def at(steps: int) -> np.ndarray:
            headings = np.full(len(lon), azimuth)
            distances = np.full(len(lon), steps * step)
            there = self.geod.fwd(*for_pyproj(lon, lat, headings, distances))
            return self.grid(*self.forward(*np.array(there[:2])))

        near = at(1) - at(-1)
        far = at(2) - at(-2)
        return (8 * near - far) / (12 * step)

    def factors(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Scale and convergence. They are NaN where two step sizes disagree, as across a seam."""
        east, north, wide_east, wide_north = (
            self._slope(lon, lat, azimuth, step)
            for step in (_STEP, 2 * _STEP)
            for azimuth in (90, 0)
        )
        disagreement = np.abs(east - wide_east) + np.abs(north - wide_north)
        steady = disagreement < 1e-9 * np.abs(north)
        scale = np.where(steady, np.sqrt(np.abs((east.conjugate() * north).imag)), np.nan)
        return scale, with_nan_from(np.degrees(np.angle(north / 1j)), scale)

    def area(self, geometry: Any, straight: bool) -> tuple[float, float]:
        """One geometry's area and how far it can be trusted, in m²."""
        if geometry.geom_type == "Polygon":
            rings = [self._ring(ring, straight) for ring in shapely.get_rings(geometry)]
            parts = rings[:1] + [(-area, noise) for area, noise in rings[1:]]
        else:
            parts = [self.area(part, straight) for part in getattr(geometry, "geoms", ())]
        return sum(part[0] for part in parts), sum(part[1] for part in parts)

    def _ring(self, ring: Any, straight: bool) -> tuple[float, float]:
        xy = shapely.get_coordinates(ring)
        if len(xy) < 4:
            return 0.0, 0.0

        def measure(points: Floats) -> tuple[float, float]:

            area, perimeter = self.geod.polygon_area_perimeter(*self.inverse(*points.T))
            rounding = 1e-3 + 2e-4 * np.sqrt(len(points)) + 2e-8 * perimeter
            return abs(area), rounding + (1e-11 + 3 * self.slack) * abs(area)

        if not straight:
            return measure(xy)
        sizes = np.hypot(*np.diff(xy, axis=0).T) * self._metres
        pieces = np.clip(np.ceil(sizes / _PIECE), 1, 20_000).astype(int)
        (coarse, _), (fine, noise) = (measure(_cut(xy, times * pieces)) for times in (1, 2))
        area = fine + (fine - coarse) / 3  # the error of chords falls with their square
        whole = 2 * abs(self.geod.polygon_area_perimeter([0, 120, 240], [0, 0, 0])[0])
        if shapely.area(shapely.polygons(ring)) * self._metres**2 > whole / 2 * 0.99:
            return np.nan, 0.0  # which side is inside cannot be told from Geod
        return area, 2 * noise + 1e-4 * abs(fine - coarse)


def peer_for(crs: pyproj.CRS) -> Peer:
    """pyproj's side of the cross-check, for this CRS."""
    crs = horizontal(crs)
    base = geographic_base(crs)
    ellipsoid, meridian = base.ellipsoid, base.prime_meridian
    assert ellipsoid is not None and meridian is not None
    flattening = ellipsoid.inverse_flattening and 1 / ellipsoid.inverse_flattening
    geod = pyproj.Geod(a=ellipsoid.semi_major_metre, f=flattening)
    transformer = pyproj.Transformer.from_crs(base, crs, always_xy=True)
    # PROJ swaps in the nearest ellipsoid that it has a name for: 0.3 mm smaller, in Namibia.
    named = re.search(r"ellps=(\w+)", transformer.definition)
    unit = crs.axis_info[0].unit_conversion_factor
    axes = [_COMPASS.get(axis.direction, 0) for axis in crs.axis_info[:2]]
    slack = abs(pyproj.Geod(ellps=named[1]).a / geod.a - 1) if named else 0.0
    degrees = round(np.degrees(base.axis_info[0].unit_conversion_factor), 12)
    meridian_unit = round(np.degrees(meridian.unit_conversion_factor), 12)
    is_east_first = axes[0] == axes[1] or axes == [1j, 1]
    return Peer(
        geod=geod,
        geographic=crs.is_geographic,
        slack=slack,
        _transformer=transformer,
        _degrees=degrees,
        _meridian=meridian.longitude * meridian_unit,
        _metres=unit * geod.a if crs.is_geographic else unit,
        _axes=[1, 1j] if is_east_first else axes,
        _axis=_series_axis(crs, geod),
    )


def _series_axis(crs: pyproj.CRS, geod: pyproj.Geod) -> tuple[float, float] | None:
    """The central meridian's easting and the plane's radius, where PROJ's series can overreach."""
    conversion = crs.coordinate_operation
    if not (geod.f and conversion and conversion.method_name.startswith("Transverse Mercator")):
        return None
    values = {p.code: float(p.value) * p.unit_conversion_factor for p in conversion.params}
    return values.get("8806", 0.0), values.get("8805", 1.0) * geod.a


def _cut(xy: Floats, pieces: np.ndarray) -> Floats:
    knots = np.append(0, np.cumsum(pieces))
    return np.column_stack([np.interp(np.arange(knots[-1] + 1), knots, values) for values in xy.T])
