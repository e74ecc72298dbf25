"""Which datum shift each row gets.

Rows that adjoin form a group, and a group gets one shift, so that nothing connected is torn and no
distant row has a say. The groups are found from the kilometre cells that the rows cover, whose
counts add up over the parts of a column. So Dask and streaming choose as pandas does.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints, Pair
from gkext.crs.chart import Chart
from gkext.datums import border
from gkext.datums.shift import Shift
from gkext.projections.regions import degrees_outside
from gkext.topology.clusters import touching_groups

_HALF, _SPAN = 2.0**20, 2.0**22  # a range of cells is packed into a complex number
# What a shift costs, in metres of error:
_UNSTATED = 100.0  # if it states no accuracy
_DETOUR = 15.0  # for going through a third datum
_OUTSIDE = 30.0  # for being used outside its area
_EACH_DEGREE = 20.0  # by which it is outside


def _cell_size(chart: Chart) -> float:
    return (0.01 if chart.geographic else 1000.0) / chart.axes.unit


def cells_of(boxes: Iterable[Floats], chart: Chart) -> np.ndarray:
    """One value for the range of cells that each row covers, from its least x and y and greatest."""
    with np.errstate(invalid="ignore"):
        x0, y0, x1, y1 = (
            np.clip(np.floor(v / _cell_size(chart)), -_HALF, _HALF) + _HALF for v in boxes
        )
    columns = np.nan_to_num(x0 + _SPAN * x1)
    rows = np.nan_to_num(y0 + _SPAN * y1)
    return columns + 1j * rows


class Coverage(NamedTuple):
    """The ground that a column covers, as ranges of cells."""

    cells: np.ndarray  # distinct
    counts: Floats  # of rows

    @staticmethod
    def of(cells: np.ndarray, counts: Floats | None = None) -> Coverage:
        number, distinct = pd.factorize(cells)
        return Coverage(distinct, np.bincount(number, counts, len(distinct)).astype(float))

    @staticmethod
    def of_all(parts: Iterable[Coverage]) -> Coverage:
        return Coverage.of(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def ranges(self) -> Floats:
        x1, x0 = np.divmod(self.cells.real, _SPAN)
        y1, y0 = np.divmod(self.cells.imag, _SPAN)
        return np.column_stack([x0, y0, x1 + 1, y1 + 1]) - _HALF

    def middles(self, chart: Chart) -> Pair:
        """Longitude and latitude, which are NaN for rows that are nowhere."""
        ranges = np.where((self.cells.real * self.cells.imag == 0)[:, None], np.nan, self.ranges)
        x, y = (ranges[:, :2] + ranges[:, 2:]).T * (_cell_size(chart) / 2)
        return chart.inverse(np.ascontiguousarray(x), np.ascontiguousarray(y))


@dataclass(frozen=True)
class Selection:
    """The shift that each entry of a coverage gets."""

    cells: pd.Index
    option: Ints
    lon: Floats
    lat: Floats
    outside: Floats  # degrees beyond the area of its shift
    at_border: Bools  # in a group so near the border that its country is not sure

    def entries_of(self, cells: np.ndarray) -> Ints:
        """The entry that each of these cells is."""
        return self.cells.get_indexer(cells)


def select_shifts(options: list[Shift], coverage: Coverage, chart: Chart) -> Selection:
    """The shift among ``options`` that each entry of the coverage gets."""
    lon, lat = coverage.middles(chart)
    placed = np.flatnonzero(~np.isnan(lon + lat))
    count = len(lon)
    option = np.zeros(count, np.intp)
    outside = np.zeros(count)
    at_border = np.zeros(count, bool)
    if len(placed):
        within = Coverage(coverage.cells[placed], coverage.counts[placed])
        chosen = _choose(options, within, lon[placed], lat[placed])
        option[placed], outside[placed], at_border[placed] = chosen
        option[np.isnan(lon + lat)] = option[placed].min()
    return Selection(pd.Index(coverage.cells), option, lon, lat, outside, at_border)


class _Chosen(NamedTuple):
    option: Ints
    outside: Floats
    at_border: Bools


def _choose(options: list[Shift], coverage: Coverage, lon: Floats, lat: Floats) -> _Chosen:
    distances = {box: degrees_outside(box, lon, lat) for box in {shift.region for shift in options}}
    if any(shift.country for shift in options):
        slovak, sure = border.sides(lon, lat)
    else:
        slovak = np.zeros(len(lon), bool)
        sure = ~slovak

    def away(shift: Shift, slovak: Bools) -> Floats:
        abroad = shift.country is not None and slovak != (shift.country == "SK")
        return distances[shift.region] + abroad

    own = [min(shift.accuracy, _UNSTATED) + _DETOUR * shift.is_detour for shift in options]
    covered = np.min(
        [np.where(away(s, slovak) > 0, np.inf, c) for s, c in zip(options, own, strict=True)],
        axis=0,
    )
    penalty = np.where(np.isfinite(covered), np.maximum(covered, _OUTSIDE), _OUTSIDE)

    def costs(slovak: Bools) -> Iterable[Floats]:
        for shift, cost in zip(options, own, strict=True):
            far = away(shift, slovak)
            yield cost + (far > 0) * penalty + _EACH_DEGREE * far

    option = _cheapest(costs(slovak))
    at_border = np.zeros(len(lon), bool)
    if np.ptp(option) or not sure.all():
        group, slovak, at_border = _groups(coverage, slovak, sure)
        totals = (
            np.bincount(group, (cost * 1000).round() * coverage.counts) for cost in costs(slovak)
        )
        option = _cheapest(totals)[group]  # in whole millimetres, which add up alike in any order
    outside = np.zeros(len(lon))
    for used in np.unique(option):
        shift = options[used]
        side = np.where(sure, slovak, shift.country == "SK")
        outside[option == used] = away(shift, side)[option == used]
    return _Chosen(option, outside, at_border)


def _cheapest(costs: Iterable[np.ndarray]) -> Ints:
    """The number of the least cost for each entry. Of equals it is the first, as PROJ lists them."""
    rest = iter(costs)
    least = next(rest)
    best = np.zeros(len(least), np.intp)
    for number, cost in enumerate(rest, 1):
        best[cost < least] = number
        least = np.minimum(least, cost)
    return best


def _groups(coverage: Coverage, slovak: Bools, sure: Bools) -> tuple[Ints, Bools, Bools]:
    """Each entry's group, its side, and whether that is unsure. Only a group well into both is split."""
    group = touching_groups(coverage.ranges)

    def rows(chosen: Bools) -> np.ndarray:
        return np.bincount(group, chosen * coverage.counts)[group]

    in_slovakia = rows(sure & slovak) > 0
    in_czechia = rows(sure & ~slovak) > 0
    unsure = ~in_slovakia & ~in_czechia
    side = np.select(
        [unsure, in_slovakia & in_czechia], [rows(slovak) > rows(~slovak), slovak], in_slovakia
    )
    # A guess needs no warning if it agrees with all the rows that are sure.
    if len(countries := np.unique(slovak[sure])) == 1:
        unsure &= side != countries[0]
    return pd.factorize(2 * group + side)[0], side, unsure
