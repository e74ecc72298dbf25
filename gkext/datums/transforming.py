"""Transforming rows along a route, each by its own shift, and saying what the user should know of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import shapely

from gkext.array_types import Bools, Faults, Floats, Geometries, Ints
from gkext.datums.official.methods import could_serve
from gkext.datums.routes import Route
from gkext.datums.shift import Shift
from gkext.datums.shift_selection import Coverage, Selection, cells_of, select_shifts
from gkext.errors import Fault, name_rows, warn
from gkext.geometry.rebuilding import map_coordinates
from gkext.lazy import cached_property
from gkext.numerics.threads import frozen
from gkext.projections.regions import degrees_outside

_COARSE, _MUCH_BETTER = 2.0, 2.5  # metres, and times
_MARGIN = 0.05  # degrees by which data may overstep a shift's area unremarked
Boxes = Callable[[], Sequence[Floats]]  # each row's least x and y, and greatest


def boxes_of(geometries: Geometries) -> Boxes:
    """A function that gives these geometries' boxes, which are only computed if a shift must be chosen."""
    return lambda: list(shapely.bounds(frozen(geometries)).T)


@dataclass
class ColumnTransform:
    """One transformation of a column. ``whole`` is the coverage of all rows, where these are a part of
    them.
    """

    route: Route
    count: int
    boxes: Boxes
    whole: Coverage | None = None
    used: dict[str, Shift] = field(default_factory=dict)
    _better: dict[str, Shift] = field(default_factory=dict)  # for those that are coarse
    _strays: dict[str, Bools] = field(default_factory=dict)  # the rows outside each one's area
    _at_border: bool = False

    @cached_property
    def _cells(self) -> np.ndarray:
        return cells_of(self.boxes(), self.route.source)

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage.of(self._cells) if self.whole is None else self.whole

    def _legs(
        self, route: Route, chosen: Bools | None = None
    ) -> Iterator[tuple[Shift | None, Ints | slice]]:
        """Each shift, and the rows among the ``chosen`` that it takes."""
        every = slice(None) if chosen is None else np.flatnonzero(chosen)
        if all(shift.is_null for shift in route.options) or not self.count:
            self.used |= {shift.name: shift for shift in route.options[:1]}
            yield next(iter(route.options), None), every
            return
        selection = select_shifts(route.options, self.coverage, route.source)
        numbers = np.unique(selection.option)
        is_plain = len(numbers) == 1 and not (selection.outside > _MARGIN).any()
        entry = None if is_plain else selection.entries_of(self._cells)
        for number in numbers:
            shift = route.options[number]
            self._note(route, shift, selection, selection.option == number)
            if entry is None:
                yield shift, every
                continue
            rows = (selection.option[entry] == number) & (True if chosen is None else chosen)
            if not (shift.is_null or shift.is_official):
                self._strays[shift.name] = rows & (selection.outside[entry] > _MARGIN)
            if rows.any():
                yield shift, np.flatnonzero(rows)

    def _note(self, route: Route, shift: Shift, selection: Selection, served: Bools) -> None:
        self.used[shift.name] = shift
        if len(route.options) > 1 and shift.is_official:
            self._at_border |= bool(selection.at_border[served].any())
        if shift.accuracy > _COARSE and not shift.is_null and route.operation is None:
            lon, lat = selection.lon[served], selection.lat[served]
            better = (
                s
                for s in route.lacking
                if s.accuracy * _MUCH_BETTER <= shift.accuracy and np.isfinite(s.accuracy)
            )
            here = [
                other for other in better if (degrees_outside(other.region, lon, lat) == 0).any()
            ]
            if here:
                self._better[shift.name] = min(here, key=lambda other: other.accuracy)

    def points(
        self, x: Floats, y: Floats, z: Floats | None = None
    ) -> tuple[Floats, Floats, Faults]:
        """The new x and y, and each point's fault. Z is not converted, but the Czech method depends a
        little on it.
        """
        new_x = np.empty(len(x))
        new_y = np.empty(len(x))
        faults = np.zeros(len(x), np.uint8)
        for shift, rows in self._legs(self.route):
            moved = self.route.move(shift, x[rows], y[rows], None if z is None else z[rows])
            if isinstance(rows, slice):
                return moved[0], moved[1], moved[3]
            new_x[rows], new_y[rows], _, faults[rows] = moved
        return new_x, new_y, faults

    def shapes(self, geometries: Geometries) -> tuple[Geometries, Faults]:
        """The transformed geometries, and each row's fault."""
        result = np.full(len(geometries), None)
        faults = np.zeros(len(geometries), np.uint8)
        ways: list[tuple[Route, Bools | None]] = [(self.route, None)]
        if self.route.converts_heights and (has_z := shapely.has_z(frozen(geometries))).any():
            is_flat = ~has_z & (shapely.get_num_coordinates(frozen(geometries)) > 0)
            ways = [(self.route.raised, ~is_flat)]
            if is_flat.any():
                ways.append((self.route, is_flat))
        for route, chosen in ways:
            for shift, rows in self._legs(route, chosen):
                move = partial(route.move, shift)
                result[rows], faults[rows] = map_coordinates(geometries[rows], move)
        return result, faults

    def warn(self, labels: Any, faults: Faults | None = None) -> None:
        """Warn of whatever was doubtful in the shifts used. Rows that have ``faults`` have been named
        already.
        """
        if not self.used:
            self.route.warn_if_ballpark()
        if len(self.used) > 1:
            names = "; ".join(shift.with_accuracy for shift in self.used.values())
            warn(
                f"The rows lie in different areas, and were shifted by: {names}.",
                "pass operation= to use one for all",
            )
        if self._at_border:
            warn(
                "Some rows lie within 3 km of the Czech-Slovak border, where their country is a guess.",
                'pass operation="official:CZ" or operation="official:SK"',
            )
        for name, strays in self._strays.items():
            if (rows := strays & (True if faults is None else faults == Fault.NONE)).any():
                warn(
                    f"{name} was used outside its area in {name_rows(rows, labels)}, "
                    "where it may be metres off.",
                    "check the CRS",
                    "pass another operation=",
                )
        for name, better in self._better.items():
            has_official = could_serve(self.route.source, self.route.target)
            official = ['pass operation="official"'] if has_official else []
            warn(
                f"The datum shift was {self.used[name].with_accuracy}. "
                f"{better.with_accuracy} only lacks its grid.",
                f"give PROJ {' and '.join(better.missing)}",
                *official,
            )
