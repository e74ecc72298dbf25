"""Putting a country's steps together, from one CRS to another."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from gkext.advice import argument
from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.crs.parsing import horizontal
from gkext.datums.official import czechia, grids, romania, slovakia
from gkext.datums.official.pipelines import undulation
from gkext.datums.shift import Position, Shift, ShiftStep, Vertical, vertical_of
from gkext.errors import GeodesyError, listing
from gkext.numerics.arrays import with_nan_from
from gkext.projections.regions import Box

Geoid = Callable[[Floats, Floats], Floats]
_ETRS89 = "ETRS89"  # WGS 84 is taken for it, as EPSG's own null shift does
_MODERN = re.compile(r"European Terrestrial Reference|ETRF|ETRS|World Geodetic System 1984")
_JTSK = "System of the Unified Trigonometrical Cadastral Network"
_EVRF, _KRONSTADT = "European Vertical Reference Frame 2007", "Baltic 1986"


class Stage(NamedTuple):
    datum: str
    onward: ShiftStep  # from the stage before
    back: ShiftStep


@dataclass(frozen=True)
class OfficialMethod:
    region: Box
    accuracy: float  # in metres, against the country's own frame
    stages: tuple[Stage, ...]  # away from ETRS89
    geoids: dict[str, Geoid]  # by vertical datum
    checks: tuple[ShiftStep, ...] = ()
    twins: dict[str, Geoid] = field(default_factory=dict)  # of one model, for two kinds of height

    @property
    def datums(self) -> list[str]:
        return [_ETRS89, *(stage.datum for stage in self.stages)]


METHODS = {
    "CZ": OfficialMethod(
        (12.09, 48.55, 18.86, 51.06),
        0.036,
        (
            Stage(f"{_JTSK}/05", czechia.to_05, czechia.from_05),
            Stage(_JTSK, czechia.to_jtsk, czechia.from_jtsk),
        ),
        {"Baltic 1957": partial(undulation, grids.CZECH_GEOID)},
    ),
    "SK": OfficialMethod(
        (16.83, 47.73, 22.57, 49.62),
        0.06,
        (
            Stage(f"{_JTSK} [JTSK03]", slovakia.to_03, slovakia.from_03),
            Stage(_JTSK, slovakia.to_jtsk, slovakia.from_jtsk),
        ),
        {
            "Baltic 1957": partial(undulation, grids.SLOVAK_BPV),
            _EVRF: partial(undulation, grids.SLOVAK_EVRF),
        },
        checks=(slovakia.at_home,),
    ),
    "RO": OfficialMethod(
        (20.26, 43.44, 31.41, 48.27),
        float("inf"),
        (Stage("Pulkovo 1942(58)", romania.to_stereo, romania.from_stereo),),
        {"Constanta": romania.undulation},
    ),
    "PL": OfficialMethod(
        (14.12, 49.0, 24.15, 55.93),
        0.03,
        (),
        {
            f"{_EVRF} Poland": partial(undulation, grids.POLISH_EVRF),
            _KRONSTADT: partial(undulation, grids.POLISH_KRON),
        },
        twins={f"{_EVRF} Poland": partial(undulation, grids.POLISH_EVRF_2011)},
    ),
}


def is_official(operation: Any) -> bool:
    """Whether ``operation=`` asks for an official method."""
    return isinstance(operation, str) and operation.lower().startswith("official")


def _datum(chart: Chart) -> str:
    datum = horizontal(chart.crs).datum if chart.has_datum and chart.crs else None
    name = datum.name.removesuffix(" (Ferro)") if datum else "no datum"
    return _ETRS89 if _MODERN.search(name) else name


def serves_heights(*verticals: Vertical) -> bool:
    """Whether some official method converts between these kinds of height."""
    return any(
        {v.datum for v in verticals} <= {None, *method.geoids} for method in METHODS.values()
    )


def could_serve(source: Chart, target: Chart) -> bool:
    """Whether some official method leads from one to the other."""
    with suppress(GeodesyError):
        return bool(official_shifts(source, target, "official", heights=False))
    return False


def _raise_by(geoid: Geoid, sign: int, lon: Floats, lat: Floats, z: Floats | None) -> Position:
    above = geoid(lon, lat)
    return with_nan_from(lon, above), lat, None if z is None else z + sign * above


def _steps(
    method: OfficialMethod, start: int, stop: int, levels: tuple[str | None, str | None]
) -> list[ShiftStep]:
    """The steps between two of a method's datums. Geoids are in ETRS89, so a change of height goes there
    and back.
    """
    changes = levels[0] != levels[1]
    turn = 0 if changes else min(start, stop)
    geoids = method.geoids | (method.twins if None not in levels else {})
    lifts = zip(levels, (1, -1), strict=True) if changes else ()
    back = [stage.back for stage in reversed(method.stages[turn:start])]
    heights = [
        partial(_raise_by, geoids[level], sign) for level, sign in lifts if level is not None
    ]
    onward = [stage.onward for stage in method.stages[turn:stop]]
    return [*method.checks, *back, *heights, *onward]


def _levels(source: Chart, target: Chart) -> tuple[str | None, str | None]:
    """The two vertical datums, with None for ETRS89's ellipsoid."""
    levels = []
    for chart in (source, target):
        vertical = vertical_of(chart)
        assert vertical is not None
        ellipsoid = None if _datum(chart) == _ETRS89 else f"the ellipsoid of {chart.title}"
        levels.append(vertical.datum or ellipsoid)
    return levels[0], levels[1]


def official_shifts(source: Chart, target: Chart, operation: str, *, heights: bool) -> list[Shift]:
    """The shifts of the countries that could be meant. None are needed within one datum."""
    asked = operation.upper().removeprefix("OFFICIAL")
    if asked and asked not in (f":{code}" for code in METHODS):
        choices = listing(["official", *(f"official:{code}" for code in METHODS)])
        raise GeodesyError(
            f"Unknown {argument('operation', repr(operation))}. Choose one of {choices}."
        )
    datums = (_datum(source), _datum(target))
    levels = _levels(source, target) if heights else (None, None)
    if datums[0] == datums[1] and levels[0] == levels[1]:
        return []
    shifts = []
    for code, method in METHODS.items():
        has_datums = {*datums} <= {*method.datums}
        has_heights = levels[0] == levels[1] or {*levels} <= {None, *method.geoids}
        if asked in ("", f":{code}") and has_datums and has_heights:
            start, stop = (method.datums.index(datum) for datum in datums)
            shift = Shift(
                name=f"The official method of {grids.PUBLICATIONS[code].country}",
                steps=tuple(_steps(method, start, stop, levels)),
                accuracy=method.accuracy,
                region=method.region,
                country=code if code in ("CZ", "SK") else None,
                is_official=True,
            )
            shifts.append(shift)
    if not shifts:
        raise GeodesyError(
            f"No {'such ' if asked else ''}official method leads from {source.title} to "
            f"{target.title}. They join "
            "ETRS89 to S-JTSK and to Stereo 70, and its heights to Bpv (EPSG:8357), Slovak EVRF2007 (5621), "
            "Black Sea 1975 (5781), PL-KRON86-NH (9650) and PL-EVRF2007-NH (9651).",
            "check the CRSs",
            "leave out operation=",
        )
    return shifts
