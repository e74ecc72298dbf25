"""The way from one CRS to another: the datum shifts that could serve, and what becomes of Z."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from gkext.advice import advice, argument
from gkext.array_types import Faults, Floats
from gkext.crs.chart import Chart
from gkext.crs.lonlat import plain_degrees
from gkext.crs.lookup import get_chart
from gkext.crs.parsing import horizontal
from gkext.datums.catalogue import (
    ProjStep,
    datum_of,
    end_of,
    same_datum,
    shifts_between,
    step_names,
)
from gkext.datums.official.methods import is_official, official_shifts, serves_heights
from gkext.datums.shift import WORLD, Shift, vertical_of
from gkext.datums.shift_selection import Coverage, cells_of, select_shifts
from gkext.ellipsoid import Ellipsoid
from gkext.errors import Fault, GeodesyError, flag, listing, warn
from gkext.geodesics import solve_inverse
from gkext.lazy import cached_property
from gkext.projections.regions import middle

_AGREEMENT = 2.5  # metres between datums that count as one
_degrees = lru_cache(maxsize=256)(plain_degrees)


def _same_size(a: Ellipsoid, b: Ellipsoid) -> bool:
    return abs(a.a - b.a) + abs(a.b - b.b) < 1e-3


@lru_cache(maxsize=256)
def agrees_with_gps(chart: Chart) -> bool:
    """Whether the datum is within about 2 m of WGS 84 where the projection is used."""
    gps = get_chart(4326)
    lon, lat = np.array(middle(chart.region or WORLD))[:, None]
    try:
        options = route_between(chart, gps).options
    except GeodesyError:
        return False
    if not options:
        return _same_size(chart.ellipsoid, gps.ellipsoid)
    place = Coverage.of(cells_of([lon, lat, lon, lat], gps))
    shift = options[select_shifts(options, place, gps).option[0]]
    new_lon, new_lat, _ = shift.apply(lon, lat)
    _, _, (distance,) = solve_inverse(gps.ellipsoid, lon, lat, new_lon, new_lat)
    return bool(distance <= _AGREEMENT and not 2 * _AGREEMENT < shift.accuracy < np.inf)


@dataclass
class Route:
    source: Chart
    target: Chart
    operation: Any
    options: list[Shift] = field(default_factory=list)
    lacking: list[Shift] = field(default_factory=list)  # those without their grids
    same_datum: bool = True  # so that no shift is needed

    @cached_property
    def converts_heights(self) -> bool:
        return None not in (vertical_of(self.source), vertical_of(self.target))

    @cached_property
    def raised(self) -> Route:
        """The route for the rows that have Z. It raises if Z cannot be converted."""
        return _with_heights(self) if self.converts_heights else self

    @property
    def has_choice(self) -> bool:
        """Whether a row's shift may depend on the other rows."""
        moving = len(self.options) > 1 and not all(shift.is_null for shift in self.options)
        return moving or self.converts_heights

    def move(
        self, shift: Shift | None, x: Floats, y: Floats, z: Floats | None = None
    ) -> tuple[Floats, Floats, Floats | None, Faults]:
        """The new x, y and Z by this shift, and each point's fault."""
        before = vertical_of(self.source)
        after = vertical_of(self.target)
        lon, lat, faults = self.source.locate(x, y)
        height = z if z is None or before is None else z * before.metres
        if shift is not None:
            had = ~np.isnan(lon)
            lon, lat, height = shift.apply(lon, lat, height)
            fault = Fault.GRID if shift.is_official else Fault.DOMAIN
            flag(faults, np.isnan(lon + lat) & had, fault)
        new_x, new_y, later = self.target.place(lon, lat)
        if height is not None and before is not None and after is not None:
            z = height / after.metres
        return new_x, new_y, z, np.maximum(faults, later)

    def warn_if_ballpark(self) -> None:
        """Warn if the datums differ and there is no shift between them."""
        source, target = self.source, self.target
        if self.options:
            return
        if _by_hand(source, target):
            if not _same_size(source.ellipsoid, target.ellipsoid):
                warn(
                    f"{source.title} and {target.title} are on different ellipsoids, and no datum "
                    "shift exists for a projection built by hand: longitude and latitude are kept, "
                    "which can be 100 m off.",
                    "give the projection a datum when you build it",
                )
            return
        if self.same_datum or self._unnamed_and_modern():
            return
        if self.lacking:
            remedy = f"Give PROJ the grid {_grids(self.lacking)}."
        else:
            remedy = advice("pass operation= if you know one")
        warn(
            f"PROJ has no datum shift from {source.title} to {target.title}, only a ballpark "
            "operation that keeps longitude and latitude, so positions can be 100 m or more off. "
            + (_replacement(source) or _replacement(target) or remedy)
        )

    def _unnamed_and_modern(self) -> bool:
        """A bare +ellps=GRS80 has no datum to shift from, and means the one of GPS."""
        ends = (self.source, self.target)
        names = (str(getattr(horizontal(end.crs).datum, "name", "")) for end in ends if end.crs)
        return any("unknown" in name.lower() for name in names) and all(map(agrees_with_gps, ends))


def route_between(source: Chart, target: Chart, operation: Any = None) -> Route:
    """The route from one chart to another, by ``operation`` if one is given."""
    route = Route(source, target, operation)
    if is_official(operation):
        return replace(route, options=official_shifts(source, target, operation, heights=False))
    if (given := _pipeline(operation)) is not None:
        return replace(route, options=[given])
    if _by_hand(source, target) or same_datum(datum_of(source), datum_of(target)):
        return route if operation is None or route.converts_heights else _from_catalogue(route, ())
    known = shifts_between(end_of(source), end_of(target), superseded=operation is not None)
    return _from_catalogue(route, known)


def _from_catalogue(route: Route, known: tuple[Shift, ...]) -> Route:
    if route.operation is not None:
        return replace(route, options=[_named(route, known)], same_datum=False)
    options = [shift for shift in known if not shift.missing]
    lacking = [shift for shift in known if shift.missing]
    return replace(route, options=options, lacking=lacking, same_datum=False)


def _with_heights(route: Route) -> Route:
    source, target, operation = route.source, route.target, route.operation
    before = vertical_of(source)
    after = vertical_of(target)
    assert before is not None and after is not None
    if is_official(operation):
        return replace(route, options=official_shifts(source, target, operation, heights=True))
    on_one_ellipsoid = same_datum(datum_of(source), datum_of(target))
    if before.datum == after.datum and (before.datum is not None or on_one_ellipsoid):
        return route  # only the unit and the direction change
    if (given := _pipeline(operation, metres=1.0)) is not None:
        return replace(route, options=[given])
    known = shifts_between(
        end_of(source, heights=True), end_of(target, heights=True), superseded=operation is not None
    )
    if all(shift.missing for shift in known):
        remedy = (
            f"It lacks the geoid {_grids(list(known))}: give it that file"
            if known
            else "It knows no geoid for that"
        )
        official = ['pass operation="official"'] if serves_heights(before, after) else []
        raise GeodesyError(
            f"PROJ cannot convert Z from {before.title} to {after.title}. {remedy}.",
            "name a 2D CRS to keep Z as it is",
            *official,
        )
    return _from_catalogue(route, known)


def _grids(lacking: list[Shift]) -> str:
    sets = dict.fromkeys(" with ".join(shift.missing) for shift in lacking)
    return " or ".join(list(sets)[:4])


def _by_hand(source: Chart, target: Chart) -> bool:
    return not (source.has_datum and target.has_datum)


def _pipeline(operation: Any, metres: float | None = None) -> Shift | None:
    """A shift of the user's own, on degrees and metres."""
    if isinstance(operation, str) and "proj=" in operation:
        try:
            operation = pyproj.Transformer.from_pipeline(operation)
        except ProjError as error:
            raise GeodesyError(f"PROJ cannot read {argument('operation')}: {error}") from error
    if not isinstance(operation, pyproj.Transformer) or operation.source_crs is not None:
        return None
    degrees = end_of(get_chart(4326))._replace(metres=metres)
    return Shift(operation.description, (ProjStep(operation, degrees, degrees),))


def _named(route: Route, known: tuple[Shift, ...]) -> Shift:
    operation = route.operation
    name = getattr(operation, "description", None) or str(getattr(operation, "name", operation))
    if (code := name.upper().removeprefix("EPSG:")).isdecimal():
        with suppress(ProjError):
            name = pyproj.crs.CoordinateOperation.from_epsg(code).name
    wanted = set(step_names(name))
    steps = {shift: set(step_names(shift.name)) for shift in known}
    matches = [s for s in known if steps[s] <= wanted] or [s for s in known if wanted <= steps[s]]
    if runnable := [shift for shift in matches if not shift.missing]:
        return min(runnable, key=lambda shift: (len(steps[shift] - wanted), shift.accuracy))
    if matches:
        raise GeodesyError(
            f"operation={name!r} needs the grid {_grids(matches)}. Give PROJ that file."
        )
    raise GeodesyError(
        f"operation={name!r} is not a datum shift that PROJ can run here from {route.source.title} to "
        f"{route.target.title}. It has: "
        f"{listing((s.name for s in known if not s.missing), 12) or 'none, as none is needed'}."
    )


def _replacement(chart: Chart) -> str:
    crs = chart.crs
    if crs is None or not crs.is_deprecated or not (newer := crs.get_non_deprecated()):
        return ""
    code = ":".join(newer[0].to_authority() or ())
    return f"{crs.name} is deprecated: use {code} ({newer[0].name})."


def lonlat_for(chart: Chart, datum: Any) -> Chart:
    """What longitudes and latitudes refer to, as a projection whose x and y they are."""
    if datum is None and chart.has_datum and not agrees_with_gps(chart):
        raise GeodesyError(
            f"Say what the longitudes and latitudes refer to. {chart.title} has its own datum, "
            "and mixing it up with that of GPS moves points by 100 m or so.",
            "pass datum=4326 for GPS or web-map coordinates",
            'datum="own" for coordinates on the grid\'s own datum',
        )
    if datum is None or (isinstance(datum, str) and datum == "own"):
        return _degrees(chart) if chart.has_datum else plain_degrees(chart)
    given = get_chart(datum)
    if not given.geographic:
        raise GeodesyError(
            f'datum= takes a geographic CRS such as 4326, or "own", not {given.title}.'
        )
    return _degrees(given)
