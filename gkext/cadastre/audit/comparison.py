"""Registered areas against the areas that a rule computes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Faults, Floats, Geometries
from gkext.cadastre.audit.register import without_units
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.datums.routes import route_between
from gkext.datums.shift_selection import Coverage
from gkext.datums.transforming import ColumnTransform, boxes_of
from gkext.errors import Fault, GeodesyError, flag, name_rows, warn
from gkext.frames.columns import Frame
from gkext.frames.source import Source, source_of
from gkext.geometry.flat import Shapes, as_geometries, keep_rows
from gkext.geometry.validity import Inspection
from gkext.lazy import cached_property
from gkext.measure.area import areas
from gkext.numerics.arrays import take_rows
from gkext.text.messages import Message, say
from gkext.text.numbers import read_numbers
from gkext.units import square_metres

STATUSES = ("ok", "exceeds", "no_registered_area", "no_geometry", "invalid_geometry")
CAUSES = (
    say("hectares given as m² (ha for m²)"),
    say("m² given as hectares (m² for ha)"),
    say("a factor of 100 (ares for m², or for ha)"),
    say("projection correction left out"),
    say("projection correction applied, where the plane area is meant"),
    say("projection correction applied with the wrong sign"),
    say("projection correction applied twice"),
    say("rounding to ares"),
)


class Legal(NamedTuple):
    """The area that a rule means, unrounded, and the other two that a register may hold instead."""

    area: Floats
    plane: Floats
    true: Floats
    faults: Faults


class OwnMeasures(NamedTuple):
    """One pass over the rows in their own CRS, with straight edges."""

    found: Inspection
    plane: Floats
    true: Floats
    faults: Faults


@dataclass
class Audited:
    """What a rule sees of the data."""

    shapes: Shapes
    chart: Chart
    labels: pd.Index
    values: Callable[[Any, str], pd.Series]  # resolves a per-row argument
    coverage: Coverage | None  # of all rows, if there is a choice of shifts to the rule's grid
    known: OwnMeasures | None = None  # if a report has made that pass already

    @cached_property
    def own_measures(self) -> OwnMeasures:
        if self.known is not None:
            return self.known
        found = Inspection(self.shapes)
        has_plane = not self.chart.geographic
        measured, faults = areas(self.shapes, self.chart, grid=has_plane, also=found)
        return OwnMeasures(found, measured[-1], measured[0], faults)

    @cached_property
    def sound(self) -> Bools:
        found = self.own_measures.found
        return (found.dimension == 2) & found.is_valid & ~found.is_empty

    @cached_property
    def geometries(self) -> Geometries:
        """The sound ones."""
        return keep_rows(as_geometries(self.shapes), self.sound)

    def in_own_grid(self) -> Legal:
        """The areas in the data's own CRS, with the plane's for the legal one."""
        _, plane, true, faults = self.own_measures
        return Legal(plane, plane, true, faults)

    def in_grid(self, grid: Chart, rows: Any = slice(None)) -> tuple[Geometries, Faults]:
        """The rows' geometries in another grid, and their faults."""
        route = route_between(self.chart, grid)
        shapes = self.geometries[rows]
        route.warn_if_ballpark()  # a shift that is a few metres off changes no area
        return ColumnTransform(route, len(shapes), boxes_of(shapes), self.coverage).shapes(shapes)

    def measured(
        self, grid: Chart | None = None, rows: Any = slice(None)
    ) -> tuple[Geometries, Legal]:
        """The geometries and their areas in ``grid``, or else as the data is. The legal area is the
        plane's.
        """
        if grid is None:
            shapes = self.geometries[rows]
            faults = np.zeros(len(shapes), np.uint8)
        else:
            shapes, faults = self.in_grid(grid, rows)
        (true, plane), later = areas(shapes, grid or self.chart, grid=True)
        return shapes, Legal(plane, plane, true, np.maximum(faults, later))

    def per_row(
        self, value: Any, name: str, allowed: Callable[[Floats], Bools], hint: str, needed: Bools
    ) -> Floats:
        """A rule's per-row argument as numbers, which must be ``allowed`` wherever they are ``needed``."""
        if isinstance(value, Real):  # the rule has checked it
            return np.full(len(needed), float(value))
        given = self.values(value, name)
        if given.dtype.kind in "iuf":
            numbers = given.to_numpy(float, na_value=np.nan)
        else:
            numbers = read_numbers(given.to_numpy(object)).values(f"{name}=")
        if (bad := needed & ~allowed(numbers)).any():
            raise GeodesyError(
                f"{name}= is missing or impossible in {name_rows(bad, self.labels)}. It must be {hint}."
            )
        return numbers


class Rule(ABC):
    """Which area a register means, and how far it may be off."""

    whole_metres: ClassVar[bool] = False
    grid_code: ClassVar[int | None] = None

    def other_limits(self, registered: Floats, computed: Floats) -> list[tuple[Message, Floats]]:
        """The limits under the rule's other settings, each with a sentence that suggests it."""
        return []

    @abstractmethod
    def legal_area(self, parcels: Audited) -> Legal: ...

    @abstractmethod
    def limit(self, parcels: Audited, registered: Floats, computed: Floats) -> Floats: ...

    @abstractmethod
    def statement(self) -> str:
        """The rule and its source, in a sentence or two."""


class ColumnFacts(NamedTuple):
    """What an audit decides once for all rows. The facts of a frame's parts add up."""

    coverage: Coverage | None
    marks: set[str] | None  # the decimal marks of the registered areas, if they are text

    @staticmethod
    def of_all(parts: list[ColumnFacts]) -> ColumnFacts:
        coverages = [part.coverage for part in parts if part.coverage]
        marks = {mark for part in parts for mark in part.marks or ()}
        return ColumnFacts(parts[0].coverage and Coverage.of_all(coverages), marks)


def shift_coverage(shapes: Shapes, chart: Chart, rule: Rule) -> Coverage | None:
    """The ground that the rows cover, or None if their way to the rule's grid does not depend on it."""
    if not isinstance(rule, Rule):
        raise GeodesyError(
            f"rule= takes one of gkext.rules, as in gkext.rules.Czech(quality=3), not {rule!r}."
        )
    if rule.grid_code is None:
        return None
    route = route_between(chart, get_chart(rule.grid_code))
    if not route.has_choice:
        return None
    return ColumnTransform(route, len(shapes), boxes_of(as_geometries(shapes))).coverage


def decimal_marks(values: pd.Series) -> set[str] | None:
    """The decimal marks that a column of text uses, or None if it is no text."""
    return None if values.dtype.kind in "fiubMmc" else without_units(values)[0].marks


def registered_areas(
    values: pd.Series, unit: str, decimal: str | None, marks: set[str] | None = None
) -> Floats:
    """The areas in m², from numbers or text. Text may name its own unit. Zero and less count as none.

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
        column, own = without_units(values)
        size = np.where(np.isnan(own), size, own)
        numbers = column.values("The column of registered areas", decimal, marks)
        if (unread := ~column.valid & ~column.blank).any():
            if marks is None and not column.valid.any():
                raise GeodesyError(
                    "The registered areas are not numbers, but text like "
                    f"{column.example(unread)!r}. Name another column."
                )
            warn(
                f"Cannot read the registered area, such as {column.example(unread)!r}, in "
                f"{name_rows(unread, values.index)}. It counts as none."
            )
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where((numbers > 0) & (numbers < 1e18), np.round(numbers * size, 6), np.nan)


@cache
def _words(choices: tuple[str, ...]) -> Any:
    """In pandas' own type for text."""
    return pd.Series(choices).array


def audit(parcels: Audited, registered: Floats, rule: Rule) -> tuple[dict[str, Any], Bools]:
    """The audit's columns, and the rows that lie far from where the rule applies."""
    found = parcels.own_measures.found
    legal = rule.legal_area(parcels)
    absent = (found.dimension < 0) | found.is_empty
    sound = parcels.sound & np.isfinite(legal.area) & (legal.faults <= Fault.FAR)
    computed = np.where(sound, legal.area, np.nan)
    if rule.whole_metres:
        computed = np.floor(np.round(computed, 6) + 0.5)  # half up, and 0.4999999999 is a half
    difference = computed - registered
    tolerance = np.where(np.isnan(difference), np.nan, rule.limit(parcels, registered, computed))
    exceeds = np.abs(difference) > tolerance + 1e-7
    conditions = [absent, ~sound, np.isnan(registered), exceeds]
    status = np.select(conditions, [3, 4, 2, 1])  # places in STATUSES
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
    count = len(exceeds)
    rows = np.flatnonzero(exceeds | (tolerance == 50))  # the others need none
    registered, computed, tolerance = registered[rows], computed[rows], tolerance[rows]
    exceeds = exceeds[rows]
    legal = take_rows(legal, rows)
    miss = np.abs(computed - registered)
    rounding = np.where(registered == np.rint(registered), 0.5, 0.005) + 1e-6
    near = np.maximum(rounding, np.minimum(tolerance, miss / 4))

    is_not_rounding = np.abs(registered - legal.area) > rounding - 2e-6

    def is_really(area: Floats) -> Bools:
        off = np.abs(registered - area)
        is_closer = off < np.abs(registered - legal.area)
        return exceeds & is_not_rounding & (off <= near) & is_closer

    def is_off_by(factor: float) -> Bools:
        off = np.abs(registered * factor - computed)
        return exceeds & (off <= np.maximum(0.05 * computed, 0.5))

    correction = np.where(legal.area == legal.plane, legal.true, legal.area) - legal.plane
    corrected = legal.area != legal.plane
    is_in_ares = (registered % 100 == 0) & (miss <= 50) & (miss > 0.5)
    causes = [  # in the order of CAUSES
        is_off_by(1e4),
        is_off_by(1e-4),
        is_off_by(100) | is_off_by(0.01),
        corrected & is_really(legal.plane),
        ~corrected & is_really(legal.true),
        is_really(legal.plane - correction),
        is_really(legal.plane + 2 * correction),
        is_in_ares,  # also where the rule lets it pass, since a real difference could hide in the rounding
    ]
    cause = np.zeros(count, np.intp)
    cause[rows] = np.select(causes, range(1, len(causes) + 1))
    return _words(("", *map(str, CAUSES))).take(cause)


def audit_facts(data: Frame, registered: Any, rule: Rule, crs: Any = None) -> ColumnFacts:
    """One batch's share of what an audit decides once for all rows."""
    source = source_of(data, crs)
    coverage = shift_coverage(source.shapes, source.chart, rule)
    return ColumnFacts(coverage, decimal_marks(source.values(registered, "registered")))


def audit_columns(
    source: Source,
    registered: Any,
    rule: Rule,
    unit: str,
    decimal: str | None,
    facts: ColumnFacts | None,
    own_measures: OwnMeasures | None = None,
) -> dict[str, Any]:
    """The columns of ``audit``, with far rows noted in the source."""
    coverage, marks = facts or (shift_coverage(source.shapes, source.chart, rule), None)
    parcels = Audited(
        source.shapes, source.chart, source.index, source.values, coverage, own_measures
    )
    entered = registered_areas(source.values(registered, "registered"), unit, decimal, marks)
    columns, far = audit(parcels, entered, rule)
    flag(source.faults, far, Fault.FAR)
    return columns


def audit_frame(
    data: Frame,
    registered: Any,
    rule: Rule,
    unit: str = "m2",
    *,
    decimal: str | None = None,
    crs: Any = None,
    facts: ColumnFacts | None = None,
) -> pd.DataFrame:
    """The result of ``audit``, for a frame or for one of its batches."""
    source = source_of(data, crs)
    columns = audit_columns(source, registered, rule, unit, decimal, facts)
    source.settle(f"{source.chart.title} or of the rule's grid")
    return pd.DataFrame(columns, source.index, copy=False)
