"""Ranking the CRSs that unlabelled coordinates could be in."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj

from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.crs.readings import AS_IS, READINGS, SWAPPED, Reading, country_shares, lands, sample
from gkext.errors import GeodesyError, number
from gkext.geodesics import solve_inverse

_PL, _CS, _RO = "Poland", "Czechia and Slovakia", "Romania"
# EPSG codes, how common they are in cadastral work, and the country that they serve
_CANDIDATES: tuple[tuple[Any, float, str | None], ...] = (
    ((5514, 5513), 1.0, _CS),
    ((2180, 2176, 2177, 2178, 2179), 1.0, _PL),
    ((3844,), 1.0, _RO),
    ((4326,), 1.0, None),
    ((3120, 2172, 2173, 2174, 2175), 0.6, _PL),  # 1965
    ((3333, 3334, 3335, 31466, 31467, 31468, 31469), 0.25, None),  # Pulkovo 1942(58) and DHDN
    ((3329, 3330, 3331, 3332, 25833, 25834, 25835), 0.15, None),  # 3° Pulkovo zones and UTM
    (range(28404, 28433), 0.2, None),  # Pulkovo 1942
)
_PRIORS = {
    f"EPSG:{code}": (prior, country) for codes, prior, country in _CANDIDATES for code in codes
}
_ABROAD = 0.3  # the weight of a point that is in the CRS's box, but outside its country
_EQUAL = 0.8  # scores in this ratio are a tie


class _Guess(NamedTuple):
    crs: str
    chart: Chart
    reading: Reading
    weight: float
    lon: float
    lat: float
    reason: str


def guess_crs(x: Floats, y: Floats, near: Any = None, within: float = 50_000.0) -> pd.DataFrame:
    """The table of the CRSs that these coordinates could be in, the likeliest first."""
    x, y = sample(x, y)
    within = number("within", within, 1)
    codes = list(_PRIORS)
    if near is not None:
        near = _location(near)
        codes = list(dict.fromkeys(codes + _used_at(near[0], near[1], within)))
    guesses: list[_Guess] = []
    for code in codes if len(x) else []:
        with suppress(GeodesyError):  # a method that PROJ lists but cannot compute
            guesses += _readings(code, x, y, near, within)
    guesses.sort(key=lambda g: (-round(g.weight, 6), g.reading != AS_IS))
    return _table(_without_twins(guesses))


def _location(near: Any) -> tuple[float, float]:
    place = (near.x, near.y) if hasattr(near, "geom_type") and near.geom_type == "Point" else near
    if np.ndim(place) != 1 or len(place) != 2:
        raise GeodesyError(f"near= takes (longitude, latitude) in degrees, not {repr(near)[:60]}.")
    lon = number("near's longitude", place[0], -180, 180)
    lat = number("near's latitude", place[1], -90, 90)
    return lon, lat


def _used_at(lon: float, lat: float, within: float) -> list[str]:
    reach = min(within / 111e3, 10)
    low = np.maximum([lon - reach, lat - reach], [-180, -90])
    high = np.minimum([lon + reach, lat + reach], [180, 90])
    box = pyproj.aoi.AreaOfInterest(*low, *high)
    found = pyproj.database.query_crs_info(
        pj_types=[pyproj.enums.PJType.PROJECTED_CRS], area_of_interest=box
    )
    return [
        f"{info.auth_name}:{info.code}" for info in found if not info.auth_name.startswith("IAU")
    ]


def _readings(
    code: str, x: Floats, y: Floats, near: tuple[float, float] | None, within: float
) -> list[_Guess]:
    chart = get_chart(code)
    prior, country = _PRIORS.get(code, (0.2 if code.startswith("EPSG") else 0.05, None))
    guesses = []
    for reading in (AS_IS, SWAPPED) if chart.geographic and near is None else READINGS:
        p, q = reading.apply(x, y)
        fits = lands(chart, p, q)
        if fits.mean() < 0.3:
            continue
        lon, lat = chart.inverse(p[fits], q[fits])
        middle = np.argsort(lon + lat)[len(lon) // 2]
        weight = prior * fits.mean()
        place = f"{lon[middle]:.2f}° E {lat[middle]:.2f}° N"
        reason = f"{fits.mean():.0%} of the points lie in its area, near {place}"
        if near is None:
            shares = country_shares(lon, lat)
            home = country or max(shares, key=shares.__getitem__)
            abroad = _ABROAD if country or chart.geographic else 0.8
            weight *= abroad + (1 - abroad) * shares[home]
            if shares[home] > 0.5:
                reason += f", in {home}"
            elif country:
                reason += f", but outside {country}"
        else:
            ends = np.array([lon[middle], lat[middle], *near], float)[:, None]
            _, _, (distance,) = solve_inverse(chart.ellipsoid, *ends)
            if distance > 6 * within:
                continue
            weight /= 1 + (distance / within) ** 4
            reason += f", {distance / 1000:.0f} km from the given place"
        # S-JTSK is the one grid whose signs are dropped as a rule.
        weight *= 0.3 if reading.changes_signs and country != _CS else 1
        guesses.append(_Guess(code, chart, reading, weight, lon[middle], lat[middle], reason))
    return guesses


def _coincide(a: _Guess, b: _Guess) -> bool:
    return abs(a.lon - b.lon) + abs(a.lat - b.lat) < 1e-9


def _without_twins(guesses: list[_Guess]) -> list[_Guess]:
    """EPSG:5513 and 5514 are one reading in two notations: keep the one that needs less fixing."""
    twins = [g for g in guesses if g.crs in ("EPSG:5513", "EPSG:5514")]
    beaten = [g for i, g in enumerate(twins) if any(_coincide(g, h) for h in twins[:i])]
    return [g for g in guesses if not any(g is h for h in beaten)]


def _table(guesses: list[_Guess]) -> pd.DataFrame:
    total = sum(g.weight for g in guesses)
    tied = [g for g in guesses if g.weight >= _EQUAL * guesses[0].weight]
    records: list[tuple[Any, ...]] = []
    for g in guesses:
        rivals = [h for h in tied if h is not g] if len(records) < len(tied) else []
        reason = g.reason
        if rivals:
            others = ", ".join(
                h.crs + ("" if h.reading == AS_IS else f" with {h.reading.name}")
                for h in rivals[:3]
            )
            reason += f"; ambiguous: equally likely is {others}{', …' if len(rivals) > 3 else ''}"
        score = g.weight / total
        records.append(
            (g.crs, g.reading.name, score, reason, g.chart.title, bool(rivals), g.lon, g.lat)
        )
    return pd.DataFrame(
        records, columns=["crs", "fix", "score", "reason", "name", "ambiguous", "lon", "lat"]
    )
