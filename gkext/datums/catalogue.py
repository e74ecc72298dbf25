"""Every datum shift that PROJ has between two CRSs, whether or not it can run here."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.crs.parsing import geographic_base
from gkext.crs.proj_backed import transform
from gkext.datums.shift import WORLD, Position, Shift, geographic_with_heights
from gkext.errors import GeodesyError
from gkext.numerics.arrays import for_pyproj, with_nan_from
from gkext.projections.regions import middle, overlap

_LISTING = threading.Lock()  # catch_warnings is not thread-safe
_COUNTRIES = {"Czechia.": "CZ", "Slovakia.": "SK"}  # by the name of an operation's area
_NO_CHANGE = ("pipeline", "noop", "axisswap", "unitconvert")
_PROBES = 12

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LISTING.acquire, after_in_parent=_LISTING.release, after_in_child=_LISTING.release
    )


class End(NamedTuple):
    """A geographic CRS that operations begin or end in."""

    chart: Chart  # of its longitude and latitude
    crs: pyproj.CRS
    metres: float | None = None  # upward in a unit of Z, if that is to be converted


@dataclass(frozen=True)
class ProjStep:
    transformer: pyproj.Transformer
    source: End
    target: End

    def __call__(self, lon: Floats, lat: Floats, z: Floats | None) -> Position:
        a, b = self.source.chart.forward(lon, lat)
        if z is None or self.source.metres is None or self.target.metres is None:
            return *self.target.chart.inverse(*transform(self.transformer, a, b)), z
        known = np.nan_to_num(z) / self.source.metres
        a, b, moved = np.array(self.transformer.transform(*for_pyproj(a, b, known)))
        a[~np.isfinite(moved)] = np.nan
        return *self.target.chart.inverse(a, b), with_nan_from(moved * self.target.metres, z)


@lru_cache(maxsize=256)
def datum_of(chart: Chart) -> Chart:
    """The geographic CRS under a projection that has a CRS."""
    assert chart.crs is not None
    return get_chart(geographic_base(chart.crs))


@lru_cache(maxsize=256)
def end_of(chart: Chart, *, heights: bool = False) -> End:
    """The end of an operation that is under this chart, with its Z if ``heights``."""
    datum = datum_of(chart)
    assert datum.crs is not None
    return End(datum, *geographic_with_heights(chart)) if heights else End(datum, datum.crs)


def step_names(description: str) -> list[str]:
    """The names of the datum shifts in PROJ's description of an operation."""
    description = description.replace(" (with axis order normalized for visualization)", "")
    names = (step.removeprefix("Inverse of ") for step in description.split(" + "))
    return [name for name in names if not name.startswith("axis order change")]


def _described(operation: Any, description: str) -> Shift:
    area = operation.area_of_use
    return Shift(
        name=" + ".join(step_names(description)),
        steps=(),
        accuracy=operation.accuracy if operation.accuracy >= 0 else np.inf,
        region=area.bounds if area else WORLD,
        country=_COUNTRIES.get(area.name) if area else None,
    )


def _runnable(listed: pyproj.Transformer, source: End, target: End) -> Shift:
    # A new one, since the one that PROJ listed is not thread-safe
    transformer = pyproj.Transformer.from_pipeline(listed.definition)
    methods = (word[5:] for word in listed.definition.split() if word.startswith("proj="))
    return replace(
        _described(listed, listed.description),
        steps=(ProjStep(transformer, source, target),),
        is_null=all(method in _NO_CHANGE for method in methods),
    )


def _is_real(description: str) -> bool:
    return "ballpark" not in description.lower()


@lru_cache(maxsize=256)
def _direct(source: End, target: End, superseded: bool) -> tuple[Shift, ...] | None:
    """The shifts that PROJ lists, in its order. None if it has not even a ballpark one, as between two
    planets.
    """
    try:
        with _LISTING, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a grid file would be better
            group = TransformerGroup(
                source.crs, target.crs, always_xy=True, allow_superseded=superseded
            )
    except (ProjError, IndexError):
        return None
    present = [_runnable(t, source, target) for t in group.transformers if _is_real(t.description)]
    absent = []
    for operation in group.unavailable_operations:
        files = tuple(grid.short_name for grid in operation.grids if not grid.available)
        if files and _is_real(operation.name):
            absent.append(replace(_described(operation, operation.name), missing=files))
    return (*present, *absent) if group.transformers or absent else None


def _through_wgs84(source: End, target: End, superseded: bool) -> Iterator[Shift]:
    """PROJ's list leaves these out where there is a direct operation, even one that lacks its grid."""
    hub = end_of(get_chart(4979), heights=source.metres is not None)
    if any(same_datum(end.chart, hub.chart) for end in (source, target)):
        return
    legs = (_direct(source, hub, superseded) or (), _direct(hub, target, superseded) or ())
    for first, second in product(*legs):
        if not (first.missing or second.missing) and (
            region := overlap(first.region, second.region)
        ):
            yield Shift(
                f"{first.name} + {second.name}",
                first.steps + second.steps,
                first.accuracy + second.accuracy,
                region,
                first.country or second.country,
                is_null=first.is_null and second.is_null,
                is_detour=True,
            )


def _as_geopandas_would(source: End, target: End, lacking: list[Shift]) -> Iterator[Shift]:
    """Where a grid is lacking, PROJ may go through any datum. It only tells which once it has."""
    with suppress(ProjError):
        transformer = pyproj.Transformer.from_crs(source.crs, target.crs, always_xy=True)
        for place in list(dict.fromkeys(middle(shift.region) for shift in lacking))[:_PROBES]:
            transform(transformer, *source.chart.forward(*np.array(place)[:, None]))
            with suppress(ProjError):
                used = transformer.get_last_used_operation()
                if _is_real(used.description):
                    yield replace(_runnable(used, source, target), is_detour=True)


def same_datum(a: Chart, b: Chart) -> bool:
    """Whether two geographic CRSs are the same but for their axis order."""
    assert a.crs is not None
    return bool(a.crs.equals(b.crs, ignore_axis_order=True))


@lru_cache(maxsize=128)
def shifts_between(source: End, target: End, *, superseded: bool = False) -> tuple[Shift, ...]:
    """Every shift that PROJ knows between them, less the ballpark ones, which only keep the numbers."""
    direct = _direct(source, target, superseded)
    if direct is None:
        raise GeodesyError(
            f"PROJ knows no way from {source.chart.title} to {target.chart.title}. Check both CRSs."
        )
    lacking = [shift for shift in direct if shift.missing]
    probed = _as_geopandas_would(source, target, lacking) if lacking else ()
    distinct: dict[frozenset[str], Shift] = {}
    for shift in (*direct, *probed, *_through_wgs84(source, target, superseded)):
        distinct.setdefault(frozenset(step_names(shift.name)), shift)
    return tuple(distinct.values())
