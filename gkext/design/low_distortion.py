"""A low-distortion projection with round parameters, for one piece of ground."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from math import ceil, floor, log10
from typing import Any

import numpy as np

from gkext.array_types import Floats
from gkext.crs.builtin import GaussKruger, ObliqueStereographic
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.crs.parsing import geographic_base
from gkext.ellipsoid import elevation_factor, mean_radius
from gkext.errors import GeodesyError
from gkext.numerics.arrays import signed

_ROUND_DEGREES = (1, 0.5, 0.25, 0.1, 0.05, 0.01)
_SAMPLE = 4000
Origin = tuple[float, float]


def _as_good(distortion: float, best: float) -> bool:
    """Rounder parameters are worth 5% of the distortion, or 0.05 mm in a kilometre."""
    return distortion <= max(1.05 * best, best + 5e-8)


def _search(
    cost: Callable[[Origin], float], start: Origin, reach: float, free_latitude: bool
) -> Origin:
    """The origin of least cost, by a pattern search, since the worst case has corners that defeat
    gradients.
    """
    best = start
    lowest = cost(start)
    step = reach
    for _ in range(200):
        offsets = product((-step, 0, step), (-step, 0, step) if free_latitude else (0,))
        trials = [
            (best[0] + east, float(np.clip(best[1] + north, -90, 90))) for east, north in offsets
        ]
        value, trial = min((cost(trial), trial) for trial in trials)
        if value < lowest - 1e-12:
            best, lowest = trial, value
        elif (step := step / 2) < 0.002:
            break
    return best


def design(
    chart: Chart, lon: Floats, lat: Floats, height: Floats
) -> GaussKruger | ObliqueStereographic:
    """The projection whose grid distances are closest to ground distances at the worst of these points."""
    shape = chart.ellipsoid
    lowering = elevation_factor(mean_radius(shape, lat), height)
    mean = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
    east = signed(lon - mean)
    middle_lon = float(mean + (east.min() + east.max()) / 2)
    middle_lat = float(lat.min() + lat.max()) / 2
    centre = middle_lon, middle_lat
    ends = [
        pick(values)
        for values in (east, lat, east + lat, east - lat, lowering)
        for pick in (np.argmin, np.argmax)
    ]
    few = np.union1d(np.arange(0, len(lon), len(lon) // _SAMPLE + 1), ends)

    def build(kind: Any, origin: Origin, **more: Any) -> Any:
        lon_0, lat_0 = origin
        lon_0 = float(signed(np.array(lon_0)))
        return kind(round(lon_0, 6), lat_0=round(lat_0, 6), **(more or {"ellipsoid": shape}))

    def extremes(kind: Any, origin: Origin, points: Any = few) -> tuple[float, float]:
        trial = get_chart(build(kind, origin))
        combined = trial.factors(lon[points], lat[points]).scale * lowering[points]
        return combined.min(), combined.max()

    def cost(kind: Any, origin: Origin) -> float:
        low, high = extremes(kind, origin)
        return (high - low) / (high + low) if low > 0 else np.inf

    def rounded(kind: Any) -> tuple[float, Any, Origin]:
        best = _search(
            lambda origin: cost(kind, origin),
            centre,
            max(np.ptp(lat), np.ptp(east), 0.2) / 2,
            kind is not GaussKruger,
        )
        for step in _ROUND_DEGREES:
            if kind is GaussKruger:
                latitudes: list[float] = [floor(lat.min())]
            else:
                latitudes = _round_values(best[1], step)
            origins = product(_round_values(best[0], step), latitudes)
            value, origin = min((cost(kind, origin), origin) for origin in origins)
            if _as_good(value, cost(kind, best)):
                break
        return value, kind, origin

    transverse = rounded(GaussKruger)
    oblique = rounded(ObliqueStereographic)
    # More software knows the transverse one.
    value, kind, origin = transverse if _as_good(transverse[0], oblique[0]) else oblique
    low, high = extremes(kind, origin, slice(None))
    if not np.isfinite(value + low + high):
        raise GeodesyError(
            "No single projection covers this data. Design one for each region of it."
        )
    for digits in range(4, 10):
        k_0 = round(float(2 / (low + high)), digits)
        if _as_good(max(k_0 * high - 1, 1 - k_0 * low), (high - low) / (high + low)):
            break
    x, y = get_chart(build(kind, origin, ellipsoid=shape, k_0=k_0)).forward(lon, lat)
    datum = geographic_base(chart.crs) if chart.has_datum and chart.crs else None
    return build(
        kind,
        origin,
        ellipsoid=shape,
        datum=datum,
        k_0=k_0,
        x_0=_false_origin(x),
        y_0=_false_origin(y),
    )


def _round_values(value: float, step: float) -> list[float]:
    """The multiples of ``step`` on either side of a value."""
    return [step * floor(value / step), step * ceil(value / step)]


def _false_origin(values: Floats) -> float:
    """A round offset that keeps the coordinates positive, with room to grow."""
    needed = max(0.25 * np.ptp(values) + 1000 - values.min(), 0)
    unit = 10.0 ** floor(log10(max(needed, 1e4)))
    return ceil(needed / unit) * unit
