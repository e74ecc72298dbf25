"""Which of a list's columns are its heights and its names."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from gkext.crs.chart import Chart
from gkext.errors import warn
from gkext.files.evidence import narrowed
from gkext.files.points.point_rows import Table
from gkext.files.points.roles import (
    NONE,
    TIME,
    is_ellipsoidal,
    named_pairs,
    places_of,
    role_of,
)
from gkext.files.tables.rows import cell_at
from gkext.text.numbers import Numbers, matches

_HIGHEST = 30_000  # Mount Everest, in feet
_ACCURACY = 0.5  # metres; a column that never reaches this, and is not all zeros, is of errors
_CODE = 10  # a column of whole numbers below this is of quality codes
_RELIEF = 150  # metres, by which the heights of one survey differ at most, as a rule


@dataclass
class ListColumns:
    """A list's columns, each of which is read as numbers once at most."""

    table: Table
    chart: Chart | None
    _numbers: dict[int, Numbers] = field(default_factory=dict)

    def numbers(self, at: int) -> Numbers:
        if at in self.table.pair.places:
            return self.table.coordinates[self.table.pair.places.index(at)]
        if at not in self._numbers:
            self._numbers[at] = self.table.cells[at].numbers()
        return self._numbers[at]

    def _spare(self) -> list[int]:
        """The filled columns but for the coordinates."""
        cells = self.table.cells
        places = self.table.pair.places
        used = [
            at for at, column in enumerate(cells) if column.filled.any() or not len(column.text)
        ]
        return [at for at in used if at not in places]

    def _is_numeric(self, at: int) -> bool:
        column = self.numbers(at)
        return bool(column.valid.sum() > (~column.valid & ~column.blank).sum())

    def height(self) -> int:
        """The column that the header calls a height or, where it says nothing, the first that can be one."""
        labels = self.table.labels
        places = self.table.pair.places
        if named := [at for at in places_of("height", labels) if at not in places]:
            return self._named_height(named)
        known = len(labels) if named_pairs(labels) else 0
        spare = [
            at for at in self._spare() if at >= known and not role_of(cell_at(labels, at)).name
        ]
        after = [at for at in spare if at > max(places)]
        before = [at for at in spare[1:] if at < min(places)]
        possible = (
            at for at in after + before if self._could_be_height(at, is_next=after[:1] == [at])
        )
        return next(possible, NONE)

    def _named_height(self, named: list[int]) -> int:
        """Beside degrees the ellipsoid's, and beside a grid another. Then the one next to the coordinates."""
        labels = self.table.labels
        places = self.table.pair.places
        crs = self.chart and self.chart.crs
        is_in_degrees = self.chart.geographic if self.chart else self.table.pair.meaning == "lon"
        wants_ellipsoid = is_in_degrees and not (crs and crs.is_compound)
        has_both_cases = {"h", "H"} <= set(labels)

        def is_of_ellipsoid(at: int) -> bool:
            return is_ellipsoidal(labels[at]) or (has_both_cases and labels[at] == "h")

        chosen, *_ = narrowed(
            named,
            lambda at: self.numbers(at).valid.any(),
            lambda at: is_of_ellipsoid(at) == wants_ellipsoid,
            lambda at: at == max(places) + 1,
        )
        return chosen

    def _could_be_height(self, at: int, *, is_next: bool) -> bool:
        """By its numbers' size and form. ``is_next`` says that it follows the coordinates."""
        if not self._is_numeric(at):
            return False
        column = self.numbers(at)
        sizes = np.abs(column.rough[column.valid])
        if sizes.max() > _HIGHEST or 0 < sizes.max() < _ACCURACY:
            return False
        if column.has_decimals.any():
            return is_next or np.median(sizes) >= _CODE
        if not is_next or sizes.min() < _CODE or matches(column.text, r"^0\d", starts="0").any():
            return False
        return self._are_whole_heights(at, sizes)

    def _are_whole_heights(self, at: int, values: np.ndarray) -> bool:
        """Whole numbers are heights only beside whole metres or degrees, and if they lie close."""
        counts_up = len(values) > 1 and (np.diff(values) == 1).all()
        is_last_name = counts_up and min(self.table.pair.places) == 0
        if is_last_name or np.ptp(values) > _RELIEF:
            return False
        first = self.table.coordinates[0]
        if not first.has_decimals.any() or not np.nanmax(np.abs(first.rough), initial=0) > 360:
            return True
        if len(np.unique(values)) > max(len(values) / 2, 1):
            warn(
                f"Column {at + 1} of {self.table.rows.name} has whole numbers, and was read as codes.",
                f"if they are heights, pass height={at}",
            )
        return False

    def name(self, height: int) -> int:
        """The column so called, or the first before the coordinates, or one without repeats."""
        labels, cells = self.table.labels, self.table.cells
        spare = [at for at in self._spare() if at != height]
        if named := sorted(at for at in places_of("name", labels) if at in spare):
            return narrowed(named, self._never_repeats)[0] if len(named) > 1 else named[0]
        unknown = [at for at in spare if not role_of(cell_at(labels, at)).name]
        possible = [at for at in unknown if not matches(cells[at].text[:100], TIME).all()]
        if before := [at for at in possible if at < min(self.table.pair.places)]:
            return before[0]
        if coded := [at for at in spare if at < min(self.table.pair.places) and at not in unknown]:
            is_code = role_of(labels[coded[0]]).name == "other" and self._never_repeats(coded[0])
            is_time = matches(cells[coded[0]].text[:100], TIME).all()
            return coded[0] if is_code and not is_time else NONE
        unique = [at for at in possible if self._never_repeats(at) and not self._is_measure(at)]
        with_digits = narrowed(unique, lambda at: matches(cells[at].text, r"\d").all())
        return next(iter(with_digits), NONE)

    def _never_repeats(self, at: int) -> bool:
        """But for one in ten, as where a point was measured twice."""
        cells = self.table.cells[at]
        return len(pc.unique(cells.text.filter(cells.filled))) > 0.9 * cells.filled.sum()

    def _is_measure(self, at: int) -> bool:
        column = self.numbers(at)
        is_labelled = cell_at(self.table.labels, at) != ""
        return bool(column.valid.all() and (is_labelled or column.has_decimals.any()))
