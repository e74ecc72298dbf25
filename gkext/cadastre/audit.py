"""Registered areas against the areas that a rule computes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.cadastre.shapes import validity
from gkext.errors import Bools, Fault, Faults, Floats, GeodesyError, Ints, name_rows, warn
from gkext.measure.area import areas
from gkext.measure.flat import Geometries, corners, map_coordinates, only
from gkext.numerics.parsing import Numbers
from gkext.projections.base import Projection
from gkext.projections.datums import Route
from gkext.projections.lookup import get_projection
from gkext.units import SQUARE_METRES, square_metres

STATUSES = ("ok", "exceeds", "no_registered_area", "no_geometry", "invalid_geometry")
_SUFFIX = r"(?is)^(.*\d)\s*(m2|m²|mp|ha|a|km2|km²)\.?\s*$"


class Legal(NamedTuple):
    """The area that a rule means, unrounded, and the other two that a register may hold instead."""

    area: Floats
    plane: Floats
    true: Floats
    faults: Faults


@dataclass(frozen=True)
class Layer:
    """What a rule sees of the data."""

    geometries: Geometries
    projection: Projection
    labels: pd.Index
    values: Callable[[Any, str], pd.Series]  # resolves a per-row argument
    coverage: Ints  # of the datum shifts to the rule's grid

    def in_grid(self, grid: Projection, rows: Any = slice(None)) -> tuple[Geometries, Faults]:
        route = Route(self.projection, grid)
        shift = route.choose(self.coverage)
        route.warn_if_ballpark()
        return map_coordinates(self.geometries[rows], partial(route.move, shift))

    def measured(
        self, grid: Projection | None = None, rows: Any = slice(None)
    ) -> tuple[Geometries, Legal]:
        """In ``grid`` or, without one, as the data is. The legal area is the plane's."""
        shapes, faults = (
            (self.geometries[rows], np.uint8(0)) if grid is None else self.in_grid(grid, rows)
        )
        (true, plane), later = areas(shapes, grid or self.projection, grid=True)
        return shapes, Legal(plane, plane, true, np.maximum(faults, later))

    def per_row(
        self, value: Any, name: str, allowed: Callable[[Floats], Bools], hint: str, needed: Bools
    ) -> Floats:
        if isinstance(value, Real):  # the rule has checked it
            return np.full(len(needed), float(value))
        numbers = Numbers(self.values(value, name).to_numpy(object)).values(f"{name}=")
        if (bad := needed & ~allowed(numbers)).any():
            raise GeodesyError(
                f"{name}= is missing or impossible in {name_rows(bad, self.labels)}. It must be {hint}."
            )
        return numbers


class Rule(ABC):
    """Which area a register means, and how far it may be off."""

    _whole_metres: ClassVar[bool] = False
    _grid_code: ClassVar[int | None] = None

    @abstractmethod
    def _legal(self, layer: Layer) -> Legal: ...

    @abstractmethod
    def _tolerance(self, layer: Layer, registered: Floats, computed: Floats) -> Floats: ...

    @abstractmethod
    def _statement(self) -> str:
        """The rule and its source, in a sentence or two."""


class ColumnFacts(NamedTuple):
    """What an audit decides once for all rows. The facts of a frame's parts add up."""

    coverage: Ints
    marks: set[str] | None  # the decimal marks of the registered areas, if they are text

    @staticmethod
    def of_all(parts: list[ColumnFacts]) -> ColumnFacts:
        return ColumnFacts(
            np.sum([part.coverage for part in parts], axis=0),
            set().union(*(part.marks or () for part in parts)),
        )


def shift_coverage(geometries: Geometries, projection: Projection, rule: Rule) -> Ints:
    if not isinstance(rule, Rule):
        raise GeodesyError(
            f"rule= takes one of gkext.rules, as in gkext.rules.Czech(quality=3), not {rule!r}."
        )
    if rule._grid_code is None:
        return np.zeros(0, np.intp)
    return Route(projection, get_projection(rule._grid_code)).coverage(lambda: corners(geometries))


def _without_units(values: pd.Series) -> tuple[Numbers, Floats]:
    """Text as numbers, and the size of the unit that each names, or NaN."""
    cells = values.to_numpy(object, copy=True)
    parts = pd.Series(cells, dtype=object).map(str).astype(object).str.extract(_SUFFIX)
    number, unit = parts[0].astype(object), parts[1].astype(object)
    named, sizes = unit.notna().to_numpy(), np.full(len(cells), np.nan)
    cells[named] = number.to_numpy()[named]
    sizes[named] = unit[named].map(
        lambda text: SQUARE_METRES[text.lower().replace("²", "2").replace("mp", "m2")]
    )
    return Numbers(cells), sizes


def decimal_marks(values: pd.Series) -> set[str] | None:
    return None if values.dtype.kind in "fiubMmc" else _without_units(values)[0].marks


def registered_areas(
    values: pd.Series, unit: str, decimal: str | None, marks: set[str] | None = None
) -> Floats:
    """In m², from numbers or text. Text may name its own unit. Zero and less count as none.

    ``marks`` are those of the whole column, where these values are a part of it.
    """
    size: Floats | float = square_metres(unit)
    if values.dtype.kind in "fiu":
        numbers = values.to_numpy(float, na_value=np.nan)
        if values.dtype.itemsize == 4 and values.dtype.kind == "f":  # 0.1263 is not 0.12630000710
            numbers = numbers.astype(np.float32).astype(str).astype(float)
    elif values.dtype.kind in "bMmc":
        raise GeodesyError(
            f"The registered areas are of type {values.dtype}. Give numbers or text."
        )
    else:
        column, own = _without_units(values)
        size = np.where(np.isnan(own), size, own)
        numbers = column.values("The column of registered areas", decimal, marks)
        if (unread := ~column.valid & ~column.blank).any():
            if marks is None and not column.valid.any():
                raise GeodesyError(
                    "The registered areas are not numbers, but text like "
                    f"{str(column.cells[unread][0])[:40]!r}. Name another column."
                )
            warn(
                f"Cannot read the registered area, such as {str(column.cells[unread][0])[:40]!r}, in "
                f"{name_rows(unread, values.index)}. It counts as none."
            )
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where((numbers > 0) & (numbers < 1e18), np.round(numbers * size, 6), np.nan)


@cache
def _words(choices: tuple[str, ...]) -> Any:
    """In pandas' own type for text."""
    return pd.Series(choices).array


def _first(conditions: list[Bools]) -> Ints:
    """The number, from 1, of the first condition that holds in each row, or 0."""
    stacked = np.array(conditions)
    return (stacked.argmax(axis=0) + 1) * stacked.any(axis=0)


def audit(layer: Layer, registered: Floats, rule: Rule) -> tuple[dict[str, Any], Bools]:
    """The audit's columns, and the rows that lie far from where the rule applies."""
    shapes = layer.geometries
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    sound = (shapely.get_dimensions(shapes) == 2) & ~absent
    sound[sound] = validity(shapes[sound])
    legal = rule._legal(replace(layer, geometries=only(shapes, sound)))
    sound &= np.isfinite(legal.area) & (legal.faults <= Fault.FAR)
    computed = np.where(sound, legal.area, np.nan)
    if rule._whole_metres:
        computed = np.floor(np.round(computed, 6) + 0.5)  # half up, and 0.4999999999 is a half
    difference = computed - registered
    tolerance = np.where(np.isnan(difference), np.nan, rule._tolerance(layer, registered, computed))
    exceeds = np.abs(difference) > tolerance + 1e-7
    status = np.array([0, 3, 4, 2, 1])[_first([absent, ~sound, np.isnan(registered), exceeds])]
    table = {
        "registered_area": registered,
        "computed_area": computed,
        "difference": difference,
        "tolerance": tolerance,
        "status": _words(STATUSES).take(status),
        "likely_cause": _causes(registered, computed, tolerance, exceeds, legal),
    }
    return table, sound & (legal.faults == Fault.FAR)


def _causes(
    registered: Floats, computed: Floats, tolerance: Floats, exceeds: Bools, legal: Legal
) -> Any:
    miss = np.abs(computed - registered)
    rounding = np.where(registered == np.rint(registered), 0.5, 0.005) + 1e-6
    near = np.maximum(rounding, np.minimum(tolerance, miss / 4))

    def is_(area: Floats) -> Bools:
        return (
            exceeds
            & (np.abs(registered - area) <= near)
            & (np.abs(registered - area) < np.abs(registered - legal.area))
        )

    def times(factor: float) -> Bools:
        return exceeds & (
            np.abs(registered * factor - computed) <= np.maximum(0.05 * computed, 0.5)
        )

    correction = np.where(legal.area == legal.plane, legal.true, legal.area) - legal.plane
    corrected = legal.area != legal.plane
    causes = {
        "hectares given as m² (ha for m²)": times(1e4),
        "m² given as hectares (m² for ha)": times(1e-4),
        "a factor of 100 (ares for m², or for ha)": times(100) | times(0.01),
        "projection correction left out": corrected & is_(legal.plane),
        "projection correction applied, where the plane area is meant": ~corrected
        & is_(legal.true),
        "projection correction applied with the wrong sign": is_(legal.plane - correction),
        "projection correction applied twice": is_(legal.plane + 2 * correction),
        # Also where the rule lets it pass, since a real difference could hide in the rounding.
        "rounding to ares": (registered % 100 == 0)
        & (miss <= 50)
        & (miss > 0.5)
        & (exceeds | (tolerance == 50)),
    }
    return _words(("", *causes)).take(_first(list(causes.values())))
