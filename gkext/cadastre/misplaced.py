"""Rows that lie in the wrong place, and the swap, sign change or zone that would bring them back."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely

from gkext.cadastre.axes import AS_IS, BORDER, SWAPPED, Reading, home_share, lands, sample
from gkext.errors import Bools, Faults, Floats, GeodesyError, Ints
from gkext.measure.edges import metres_per_unit
from gkext.measure.flat import Geometries, map_coordinates
from gkext.projections.base import Pair, Projection
from gkext.projections.crs import horizontal
from gkext.projections.gauss_kruger import GaussKruger
from gkext.projections.lookup import get_projection

OUTSIDE = 1.0  # degrees past the area of use; a county may overstep its zone by half of that
_FAMILIES = ((2176, 2177, 2178, 2179, 2180), (3120, 2172, 2173, 2174, 2175))


class Fix(NamedTuple):
    reading: Reading
    zone: Projection | None = None  # what the coordinates are really in
    prefix: float = 0.0  # a zone number that was left off the easting

    def source(self, x: Floats, y: Floats) -> Pair:
        x, y = self.reading.apply(x, y)
        return x + self.prefix, y

    def apply(self, projection: Projection, x: Floats, y: Floats) -> Pair:
        x, y = self.source(x, y)
        return (x, y) if self.zone is None else projection._to_plane(*self.zone._to_ellipsoid(x, y))

    @property
    def problems(self) -> list[str]:
        wrong_zone = self.zone is not None or bool(self.prefix)
        return (
            ["swapped_axes"] * self.reading.swap
            + ["lost_signs"] * self.reading.changes_signs
            + ["wrong_zone"] * wrong_zone
        )

    @property
    def words(self) -> str:
        parts = ["x and y swapped"] * self.reading.swap + [
            "signs changed"
        ] * self.reading.changes_signs
        parts += ["the zone number put before the easting"] * bool(self.prefix)
        return " and ".join(
            parts + ([f"the coordinates read as {self.zone._title}"] if self.zone else [])
        )


@dataclass
class Misplaced:
    certain: list[tuple[Fix, Ints]] = field(default_factory=list)
    likely: list[tuple[Fix, Ints]] = field(default_factory=list)  # one of several, or unconfirmed
    ambiguous: Ints = field(
        default_factory=lambda: np.empty(0, np.intp)
    )  # in place either way round
    outside: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    layer_is_ambiguous: bool = False
    located: int = 0

    def corrected(
        self, geometries: Geometries, projection: Projection
    ) -> tuple[Geometries, Projection]:
        """With the certain fixes made. A layer wholly in another zone is relabelled, not moved."""
        zones = {fix.zone for fix, _ in self.certain}
        relabel = len(zones) == 1 and sum(len(rows) for _, rows in self.certain) == self.located
        target = (zones.pop() if relabel else None) or projection
        result = np.array(geometries)
        for fix, rows in self.certain:
            step = fix._replace(zone=None) if relabel else fix

            def move(x: Floats, y: Floats, step: Fix = step) -> tuple[Floats, Floats, Faults]:
                return *step.apply(projection, x, y), np.zeros(len(x), np.uint8)

            moved, _ = map_coordinates(geometries[rows], move)
            result[rows] = np.where(shapely.is_missing(moved), geometries[rows], moved)
        return result, target


@lru_cache(maxsize=64)
def _other_zones(projection: Projection) -> tuple[Projection, ...]:
    """EPSG numbers the zones of one system in a row."""
    code = projection.crs and horizontal(projection.crs).to_epsg()
    if not code:
        return ()
    for family in _FAMILIES:
        if code in family:
            return tuple(get_projection(other) for other in family if other != code)
    if not isinstance(projection, GaussKruger):
        return ()

    def system(zone: GaussKruger) -> tuple[Any, ...]:
        return zone.k_0, zone.y_0, zone._frame, zone.crs.geodetic_crs

    zones = []
    for other_code in range(code - 6, code + 7):
        with suppress(GeodesyError):
            other = get_projection(other_code)
            if (
                isinstance(other, GaussKruger)
                and other.lon_0 != projection.lon_0
                and system(other) == system(projection)
            ):
                zones.append(other)
    return tuple(zones)


def _fixes(projection: Projection, has_body: bool) -> list[Fix]:
    if projection._geographic and not has_body:
        return [Fix(SWAPPED)]  # any signs would do
    fixes = [Fix(Reading(*choice)) for choice in product((False, True), (1, -1), (1, -1))][1:]
    fixes += [
        Fix(reading, zone) for zone in _other_zones(projection) for reading in (AS_IS, SWAPPED)
    ]
    if isinstance(projection, GaussKruger) and projection.x_0 > 1e6 and projection.x_0 % 1e6 == 5e5:
        fixes += [Fix(reading, prefix=projection.x_0 - 5e5) for reading in (AS_IS, SWAPPED)]
    return fixes


class _Body:
    """Where most of the sound rows are."""

    def __init__(self, x: Floats, y: Floats, metre: float) -> None:
        self.centre = np.median(x), np.median(y)
        distance = self.distance(x, y)
        core = distance <= 6 * np.median(distance) + 200 * metre
        self.radius = 1.5 * distance[core].max() + 200 * metre

    def distance(self, x: Floats, y: Floats) -> Floats:
        return np.hypot(x - self.centre[0], y - self.centre[1])

    def holds(self, x: Floats, y: Floats) -> Bools:
        return self.distance(x, y) <= self.radius


def find_misplaced(x: Floats, y: Floats, projection: Projection, only_points: bool) -> Misplaced:
    """From one point a row, which is NaN for a row without usable geometry."""
    located = ~np.isnan(x)
    found = Misplaced(located=int(located.sum()))
    sound = lands(projection, x, y, OUTSIDE)
    body = _Body(x[sound], y[sound], 1 / metres_per_unit(projection)) if sound.any() else None
    # Within the area of use, only a row that stands far apart from several others is suspect.
    apart = (
        sound & (body.distance(x, y) > 3 * body.radius)
        if body and sound.sum() > 2
        else np.zeros(len(x), bool)
    )
    found.layer_is_ambiguous = bool(sound.any()) and _could_be_swapped(
        *sample(x[sound], y[sound]), projection, only_points and found.located < 3
    )
    rows = np.flatnonzero((located & ~sound) | apart)
    if not len(rows):
        return found

    fixes = _fixes(projection, body is not None)
    fits, joins = np.zeros((2, len(fixes), len(rows)), bool)
    for i, fix in enumerate(fixes):
        fits[i] = lands(
            fix.zone or projection, *fix.source(x[rows], y[rows]), OUTSIDE if fix.zone else BORDER
        )
        if body is not None:
            joins[i] = (fits[i] | bool(fix.zone)) & body.holds(
                *fix.apply(projection, x[rows], y[rows])
            )
    stray, joined = apart[rows], np.asarray(joins.any(axis=0))
    if joined[stray].sum() < stray.sum() / 2 and stray.sum() > 20:
        joins[:, stray] = False  # a widespread layer, some of which mirrors its town by chance
    options = np.where(joins.any(axis=0) | stray, joins, fits)
    best, count = options.argmax(axis=0), options.sum(axis=0)

    unconfirmed = np.array([bool(fix.prefix) for fix in fixes])[best] | (
        body is not None and projection._geographic
    )
    certain = (count == 1) & (joins.any(axis=0) | ~unconfirmed)
    if body is None:
        # With no sound row to confirm it, one fix must serve nearly the whole layer, and alone.
        serves = fits.mean(axis=1) > 0.9
        if serves.sum() == 1:
            ours = fits[serves][0]
            best, count = np.where(ours, serves.argmax(), best), np.where(ours, 1, count)
            certain = (count == 1) & ~np.array([bool(fix.prefix) for fix in fixes])[best]
        else:
            certain &= ~serves.any() and fits.any(axis=0).mean() > 0.9
    # Where both groups lie in the country, only a small minority is surely the wrong one.
    even = stray & (count > 0) & (4 * (stray & (count > 0)).sum() > sound.sum())
    undecided = even & (np.array([fix.problems == ["swapped_axes"] for fix in fixes])[best])
    certain &= ~even
    for i, fix in enumerate(fixes):
        for group, mask in (
            (found.certain, certain),
            (found.likely, ~certain & ~undecided & (count > 0)),
        ):
            if (chosen := mask & (best == i)).any():
                group.append((fix, rows[chosen]))
    found.ambiguous, found.outside = rows[undecided], rows[(count == 0) & ~stray]
    return found


def _could_be_swapped(x: Floats, y: Floats, projection: Projection, lone: bool) -> bool:
    """Whether the layer as a whole, though in the area of use, might be the other way round."""
    if lands(projection, y, x).mean() < 0.9:
        return False
    as_is, swapped = (home_share(*projection._to_ellipsoid(*pair)) for pair in ((x, y), (y, x)))
    return swapped > 0.9 and (as_is < 0.1 or lone)
