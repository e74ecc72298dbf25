"""Readings of a coordinate pair: swapped, with other signs, and whether they land in the right place."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from gkext.advice import argument
from gkext.array_types import Bools, Floats, Pair
from gkext.crs.chart import FAR_DEGREES, Chart
from gkext.crs.parsing import horizontal
from gkext.errors import GeodesyError
from gkext.projections.krovak import KrovakFormulas
from gkext.projections.regions import inside

BORDER = 0.25  # degrees by which sound data may overstep an area of use

# Rough outlines as longitude, latitude. They only rank guesses, and decide no repair.
_OUTLINES = {
    "Poland": "14.2 53.9, 16.2 54.3, 18.3 54.85, 19.6 54.45, 22.8 54.4, 23.5 53.95, 23.95 52.75, 23.2 52.25, "
    "23.65 52.1, 23.6 51.5, 24.15 50.85, 24 50.4, 22.65 49.55, 22.9 49, 21.3 49.45, 20 49.2, "
    "18.85 49.5, 18 50.05, 16.7 50.1, 16.2 50.6, 14.8 50.85, 15 51.3, 14.6 51.8, 14.6 52.6, 14.15 "
    "52.85, 14.4 53.3",
    "Czechia and Slovakia": "12.1 50.3, 14.3 51.05, 15.2 51, 16.4 50.65, 17.7 50.3, 18.6 49.9, 19.5 49.6, "
    "21.7 49.4, 22.55 49.1, 22.15 48.4, 20.6 48.5, 18.8 47.8, 17.7 47.75, 16.85 48.4, 16.9 48.65, "
    "15.1 48.95, 14.3 48.55, 12.55 49.45",
    "Romania": "20.25 46.1, 21.2 46.4, 22 47.5, 22.9 48, 24.9 47.75, 26.7 48.27, 28.2 46.65, 28.2 45.5, "
    "29.7 45.45, 29.6 44.8, 28.7 44.3, 28.6 43.75, 27 44.15, 25.4 43.6, 22.9 43.8, 22.45 44.6, "
    "21.4 44.75",
}


class Reading(NamedTuple):
    """A way to read two numbers as x and y: swap them first, and then apply the signs."""

    swap: bool = False
    x_sign: int = 1
    y_sign: int = 1

    def apply(self, x: Floats, y: Floats) -> Pair:
        x, y = (y, x) if self.swap else (x, y)
        return self.x_sign * x, self.y_sign * y

    @property
    def changes_signs(self) -> bool:
        return -1 in (self.x_sign, self.y_sign)

    @property
    def name(self) -> str:
        """As `guess_crs` reports it."""
        if self.swap:
            return "swap_axes+change_signs" if self.changes_signs else "swap_axes"
        return "change_signs" if self.changes_signs else "none"


AS_IS = Reading()
SWAPPED = Reading(True)
NEGATED = Reading(False, -1, -1)
READINGS = (AS_IS, NEGATED, SWAPPED, Reading(True, -1, -1))


@cache
def _outlines() -> Any:
    shapes = [shapely.from_wkt(f"LINESTRING ({text})") for text in _OUTLINES.values()]
    return shapely.buffer([shapely.Polygon(line.coords) for line in shapes], BORDER, quad_segs=2)


def country_shares(lon: Floats, lat: Floats) -> dict[str, float]:
    """The share of the points in each of the countries that the package is made for."""
    # Copies, since prepared geometry is not thread-safe
    shapes = shapely.from_wkb(shapely.to_wkb(_outlines()))
    return {
        name: float(shapely.contains_xy(shape, lon, lat).mean())
        for name, shape in zip(_OUTLINES, shapes, strict=True)
    }


def home_share(lon: Floats, lat: Floats) -> float:
    """The greatest share of the points that is in one of those countries."""
    return max(country_shares(lon, lat).values())


def lands(chart: Chart, x: Floats, y: Floats, margin: float = BORDER) -> Bools:
    """Which points are in the projection's domain, and in its area of use if it has one."""
    lon, lat = chart.inverse(x, y)
    return ~np.isnan(lon) if chart.region is None else inside(chart.region, lon, lat, margin)


def could_land(chart: Chart, a: Floats, b: Floats, margin: float) -> Bools:
    """Which pairs of a list are in the CRS's area in either order, and for S-JTSK with either sign."""
    readings = READINGS if is_krovak(chart) else (AS_IS, SWAPPED)
    with np.errstate(all="ignore"):
        return np.any([lands(chart, *reading.apply(a, b), margin) for reading in readings], axis=0)  # type: ignore[no-any-return]


def sample(x: Floats, y: Floats, size: int = 1000) -> Pair:
    """Finite points, evenly spread through the rows."""
    usable = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    chosen = usable[:: len(usable) // size + 1]
    return x[chosen], y[chosen]


def is_swapped_krovak(chart: Chart, x: Floats, y: Floats) -> bool:
    """Whether the CRS is S-JTSK, and most points are in its area only with x and y swapped."""
    if not is_krovak(chart):
        return False
    east, north = chart.axes.to_grid(x, y)
    if (np.abs(east) > np.abs(north)).mean() <= 0.5:  # which is nowhere so in either country
        return False
    return bool((lands(chart, y, x) & ~lands(chart, x, y)).mean() > 0.5)


def is_swapped(chart: Chart, x: Floats, y: Floats) -> bool:
    """Whether most points lie far from the CRS's area, and in it with x and y swapped."""
    x, y = sample(x, y)
    fit_swapped = lands(chart, y, x).sum()
    fit_as_they_are = lands(chart, x, y, FAR_DEGREES).sum()
    return bool(fit_swapped > len(x) / 2 > fit_as_they_are)


def possible_readings(
    a: Floats, b: Floats, meaning: str, chart: Chart | None, negate: bool | None, name: str
) -> list[Reading]:
    """The ways from two columns of a list to x and y that the evidence leaves, the customary one first.

    ``meaning`` says what ``a`` is known to be: "east", "lon", "x" by its label, "given" as the
    stored x by the user, or just the "first".
    """
    a, b = sample(a, b)
    signs = [NEGATED if negate else AS_IS]
    if not len(a):
        return signs
    smaller, larger = np.median(np.sort(np.abs([a, b]), axis=0), axis=1)
    angles = chart.geographic if chart else bool(smaller <= 90 and larger <= 180)
    if chart is not None and meaning == "lon" and not angles:
        raise GeodesyError(
            f"{name} holds longitude and latitude, but {argument('crs')} is the grid {chart.title}.",
            "read it with a geographic CRS such as crs=4326, then use .geodesy.to_crs()",
            "read it with a geographic CRS such as --crs 4326, and name the grid with --to-crs",
        )
    swaps = [_usually_swapped(chart, meaning, angles)]
    if meaning in ("x", "first") and (chart is not None or angles):
        swaps.append(not swaps[0])
    if negate is None and chart is not None and not angles and is_krovak(chart):
        signs.append(NEGATED)
    readings = [sign._replace(swap=swap) for swap in swaps for sign in signs]
    if chart is None:
        readings = [r for r in readings if np.abs(r.apply(a, b)[1]).max() <= 90] or readings
    else:
        near = _landing(readings, chart, a, b, FAR_DEGREES)
        if not near and meaning != "given":
            raise GeodesyError(
                f"The coordinates in {name}, such as {a[0]:.10g} and {b[0]:.10g}, do not lie near the "
                f"area of {chart.title} in either order.",
                "leave out crs= and try .geodesy.guess_crs()",
                "check --crs",
                "name the columns with xy=",
            )
        readings = _landing(near, chart, a, b, BORDER) or near or readings
    at_home = [reading for reading in readings if angles and home_share(*reading.apply(a, b)) > 0.5]
    return list(dict.fromkeys([*at_home, *readings]))


def _landing(
    readings: list[Reading], chart: Chart, a: Floats, b: Floats, margin: float
) -> list[Reading]:
    return [r for r in readings if lands(chart, *r.apply(a, b), margin).mean() >= 0.5]


def _usually_swapped(chart: Chart | None, meaning: str, angles: bool) -> bool:
    if meaning in ("given", "lon"):
        return False
    if angles:
        return meaning == "first"
    if chart is None:
        return False
    if meaning == "east":
        return not chart.axes.x_east
    crs = chart.crs
    return crs is not None and horizontal(crs).axis_info[0].direction == "north"


def is_krovak(chart: Chart) -> bool:
    """Whether the chart is one of the forms of Křovák's projection."""
    return isinstance(chart.formulas, KrovakFormulas)


def as_listed(chart: Chart, x: Floats, y: Floats) -> dict[str, Floats]:
    """The two columns of a surveyor's list under their names: as `possible_readings` expects them."""
    if chart.geographic:
        return {"lat": y, "lon": x}
    if is_krovak(chart):
        east, north = chart.axes.to_grid(x, y)
        return {"Y": -east, "X": -north}
    return {"X": y, "Y": x} if _usually_swapped(chart, "first", angles=False) else {"X": x, "Y": y}
