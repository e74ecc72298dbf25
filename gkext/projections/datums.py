"""Datum shifts. PROJ computes them; here one of its operations is chosen for a whole column."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from gkext.ellipsoid import Ellipsoid, geod
from gkext.errors import Fault, Faults, Floats, GeodesyError, Ints, flag, listing, warn
from gkext.projections.base import FAR_DEGREES, Pair, Projection
from gkext.projections.crs import geographic_base, horizontal
from gkext.projections.lonlat import Degrees
from gkext.projections.lookup import get_projection
from gkext.projections.proj_backed import transform
from gkext.projections.regions import Box, encloses, inside, middle

_WORLD: Box = (-180, -90, 180, 90)
_AGREEMENT = 2.5  # metres between datums that count as one
_degrees = lru_cache(maxsize=256)(Degrees)
_LISTING = threading.Lock()  # catch_warnings is not thread-safe

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LISTING.acquire, after_in_parent=_LISTING.release, after_in_child=_LISTING.release
    )


@dataclass(frozen=True)
class Shift:
    """One operation between two datums, on longitudes and latitudes in degrees from Greenwich."""

    name: str
    source: Projection
    target: Projection
    transformer: pyproj.Transformer
    accuracy: float = np.inf
    region: Box = _WORLD

    @property
    def ballpark(self) -> bool:
        return "ballpark" in self.name.lower()

    def apply(self, lon: Floats, lat: Floats) -> Pair:
        return self.target._inverse(*transform(self.transformer, *self.source._forward(lon, lat)))


@lru_cache(maxsize=256)
def datum_of(projection: Projection) -> Projection:
    """The geographic CRS under a projection that has a CRS."""
    assert projection.crs is not None
    return get_projection(geographic_base(projection.crs))


def _steps(description: str) -> frozenset[str]:
    description = description.replace(" (with axis order normalized for visualization)", "")
    names = (step.removeprefix("Inverse of ") for step in description.split(" + "))
    return frozenset(name for name in names if not name.startswith("axis order change"))


@lru_cache(maxsize=128)
def _operations(
    source: Projection, target: Projection, superseded: bool = False
) -> tuple[Shift, ...]:
    """What PROJ can do here between two geographic CRSs, in its order. None on a single datum."""
    assert source.crs is not None
    if source.crs.equals(target.crs, ignore_axis_order=True):
        return ()
    try:
        with _LISTING, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a grid file would be better
            group = TransformerGroup(
                source.crs, target.crs, always_xy=True, allow_superseded=superseded
            )
    except (ProjError, IndexError):
        group = None
    if group is None or not group.transformers:
        raise GeodesyError(
            f"PROJ knows no way from {source._title} to {target._title}. Check both CRSs."
        )
    return tuple(
        Shift(
            " + ".join(sorted(_steps(t.description))),
            source,
            target,
            pyproj.Transformer.from_pipeline(t.definition),  # the group's own are not thread-safe
            t.accuracy if t.accuracy >= 0 else np.inf,
            t.area_of_use.bounds if t.area_of_use else _WORLD,
        )
        for t in group.transformers
    )


def _like(a: Ellipsoid, b: Ellipsoid) -> bool:
    return abs(a.a - b.a) + abs(a.b - b.b) < 1e-3


@lru_cache(maxsize=256)
def agrees_with_gps(projection: Projection) -> bool:
    """Whether the datum is within about 2 m of WGS 84 where the projection is used."""
    datum, gps = datum_of(projection), get_projection(4326)
    lon, lat = np.array(middle(projection._region or _WORLD))[:, None]
    try:
        real = [shift for shift in _operations(datum, gps) if not shift.ballpark]
    except GeodesyError:
        return False
    if not real:
        return _like(projection._shape, gps.ellipsoid)
    shift = _best(real, _coverage(real, lon, lat))
    distance = geod(gps.ellipsoid).inv(lon[0], lat[0], *(v[0] for v in shift.apply(lon, lat)))[2]
    return bool(distance <= _AGREEMENT and not 2 * _AGREEMENT < shift.accuracy < np.inf)


def _coverage(shifts: list[Shift], lon: Floats, lat: Floats) -> Ints:
    return np.array([inside(shift.region, lon, lat).sum() for shift in shifts], np.intp)


def _best(shifts: list[Shift], coverage: Ints) -> Shift:
    """The most accurate of those that cover the most rows."""
    return shifts[min(range(len(shifts)), key=lambda i: (-coverage[i], shifts[i].accuracy))]


class Route:
    """From one projection's coordinates to another's.

    ``coverage`` adds up over parts of a column, so that ``choose`` can see the whole of it.
    """

    def __init__(self, source: Projection, target: Projection, operation: Any = None) -> None:
        self.source, self.target = source, target
        self._by_hand = not (source._has_datum and target._has_datum)
        self._known = () if self._by_hand else _operations(datum_of(source), datum_of(target))
        self.options = [shift for shift in self._known if not shift.ballpark]
        if operation is not None:
            self.options = [self._named(operation)]

    def coverage(self, points: Callable[[], Pair]) -> Ints:
        """How many rows lie in each option's area. ``points`` is called only if there is a choice."""
        if len(self.options) < 2:
            return np.zeros(len(self.options), np.intp)
        return _coverage(self.options, *self.source._to_ellipsoid(*points()))

    def choose(self, coverage: Ints) -> Shift | None:
        return _best(self.options, coverage) if self.options else None

    def move(self, shift: Shift | None, x: Floats, y: Floats) -> tuple[Floats, Floats, Faults]:
        lon, lat, faults = self.source._locate(x, y)
        if shift is not None:
            before = lon
            lon, lat = shift.apply(lon, lat)
            flag(faults, np.isnan(lon) & ~np.isnan(before), Fault.DOMAIN)
            if not encloses(shift.region, lon, lat, FAR_DEGREES):
                flag(
                    faults, ~inside(shift.region, lon, lat, FAR_DEGREES) & ~np.isnan(lon), Fault.FAR
                )
        new_x, new_y, later = self.target._place(lon, lat)
        return new_x, new_y, np.maximum(faults, later)

    def warn_if_ballpark(self) -> None:
        source, target = self.source, self.target
        if self.options:
            return
        if self._by_hand:
            if not _like(source._shape, target._shape):
                warn(
                    f"{source._title} and {target._title} are on different ellipsoids, and no datum "
                    "shift exists for a projection built by hand: longitude and latitude are kept, "
                    "which can be 100 m off. Build the projection with datum=."
                )
            return
        if not self._known or self._unnamed_and_modern():
            return
        warn(
            f"PROJ has no datum shift from {source._title} to {target._title}, only a ballpark "
            "operation that keeps longitude and latitude, so positions can be 100 m or more off. "
            + (_replacement(source) or _replacement(target) or "Pass operation= if you know one.")
        )

    def _unnamed_and_modern(self) -> bool:
        """A bare +ellps=GRS80 has no datum to shift from, and means the one of GPS."""
        ends = (self.source, self.target)
        names = (str(getattr(horizontal(end.crs).datum, "name", "")) for end in ends if end.crs)
        return any("unknown" in name.lower() for name in names) and all(map(agrees_with_gps, ends))

    def _named(self, operation: Any) -> Shift:
        gps = get_projection(4326)
        if isinstance(operation, str) and "proj=" in operation:
            try:
                operation = pyproj.Transformer.from_pipeline(operation)
            except ProjError as error:
                raise GeodesyError(f"PROJ cannot read operation=: {error}") from error
        if isinstance(operation, pyproj.Transformer) and operation.source_crs is None:
            return Shift(operation.description, gps, gps, operation)
        name = getattr(operation, "description", None) or str(getattr(operation, "name", operation))
        if (code := name.upper().removeprefix("EPSG:")).isdecimal():
            with suppress(ProjError):
                name = pyproj.crs.CoordinateOperation.from_epsg(code).name
        known = (
            () if self._by_hand else _operations(datum_of(self.source), datum_of(self.target), True)
        )
        wanted = _steps(name)
        matches = [s for s in known if _steps(s.name) <= wanted] or [
            s for s in known if wanted <= _steps(s.name)
        ]
        if not matches:
            raise GeodesyError(
                f"operation={name!r} is not a datum shift that PROJ can run here from "
                f"{self.source._title} to {self.target._title}. It has: "
                f"{listing((s.name for s in known), 12) or 'none, as none is needed'}."
            )
        return matches[0]


def _replacement(projection: Projection) -> str:
    crs = projection.crs
    if crs is None or not crs.is_deprecated or not (newer := crs.get_non_deprecated()):
        return ""
    code = ":".join(newer[0].to_authority() or ())
    return f"{crs.name} is deprecated: use {code} ({newer[0].name})."


def lonlat_for(projection: Projection, datum: Any) -> Projection:
    """What longitudes and latitudes refer to, as a projection whose x and y they are."""
    if datum is None and projection._has_datum and not agrees_with_gps(projection):
        raise GeodesyError(
            f"Say what the longitudes and latitudes refer to. {projection._title} has its own datum, "
            "and mixing it up with that of GPS moves points by 100 m or so. Pass datum=4326 for GPS "
            'or web-map coordinates, or datum="own" for coordinates on the grid\'s own datum.'
        )
    if datum is None or (isinstance(datum, str) and datum == "own"):
        return _degrees(projection) if projection._has_datum else Degrees(projection)
    given = get_projection(datum)
    if not given._geographic:
        raise GeodesyError(
            f'datum= takes a geographic CRS such as 4326, or "own", not {given._title}.'
        )
    return _degrees(given)
