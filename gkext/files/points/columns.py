"""Which of a list's columns are its heights and its names."""

from __future__ import annotations

import numpy as np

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
from gkext.text.numbers import matches

_HIGHEST = 30_000  # Mount Everest, in feet
_ACCURACY = 0.5  # metres; a column that never reaches this, and is not all zeros, is of errors
_CODE = 10  # a column of whole numbers below this is of quality codes
_RELIEF = 150  # metres, by which the heights of one survey differ at most, as a rule


def height_column(table: Table, chart: Chart | None) -> int:
    """The column that the header calls a height or, where it says nothing, the first that can be one."""
    labels, places = table.labels, table.pair.places
    if named := [at for at in places_of("height", labels) if at not in places]:
        return _named_height(table, named, chart)
    known = len(labels) if named_pairs(labels) else 0
    spare = [at for at in _spare(table) if at >= known and not role_of(cell_at(labels, at)).name]
    after = [at for at in spare if at > max(places)]
    before = [at for at in spare[1:] if at < min(places)]
    for at in after + before:
        if _could_be_height(table, at, is_next=after[:1] == [at]):
            return at
    return NONE


def _spare(table: Table) -> list[int]:
    """The filled columns but for the coordinates."""
    used = [at for at, cells in enumerate(table.cells) if cells.filled.any() or not len(table.rows)]
    return [at for at in used if at not in table.pair.places]


def _named_height(table: Table, named: list[int], chart: Chart | None) -> int:
    """Beside degrees the ellipsoid's, and beside a grid another. Then the one next to the coordinates."""
    labels = table.labels
    crs = chart and chart.crs
    is_in_degrees = chart.geographic if chart else table.pair.meaning == "lon"
    wants_ellipsoid = is_in_degrees and not (crs and crs.is_compound)
    has_both_cases = {"h", "H"} <= set(labels)

    def is_of_ellipsoid(at: int) -> bool:
        return is_ellipsoidal(labels[at]) or (has_both_cases and labels[at] == "h")

    chosen, *_ = narrowed(
        named,
        lambda at: table.cells[at].numbers.valid.any(),
        lambda at: is_of_ellipsoid(at) == wants_ellipsoid,
        lambda at: at == max(table.pair.places) + 1,
    )
    return chosen


def _could_be_height(table: Table, at: int, *, is_next: bool) -> bool:
    """By its numbers' size and form. ``is_next`` says that it follows the coordinates."""
    column = table.cells[at].numbers
    if column.valid.sum() <= (~column.valid & ~column.blank).sum():
        return False
    sizes = np.abs(column.rough[column.valid])
    if sizes.max() > _HIGHEST or 0 < sizes.max() < _ACCURACY:
        return False
    if column.has_decimals.any():
        return is_next or np.median(sizes) >= _CODE
    if not is_next or sizes.min() < _CODE or matches(column.text, r"^0\d", starts="0").any():
        return False
    return _are_whole_heights(table, at, sizes)


def _are_whole_heights(table: Table, at: int, values: np.ndarray) -> bool:
    """Whole numbers are heights only beside whole metres or degrees, and if they lie close."""
    counts_up = len(values) > 1 and (np.diff(values) == 1).all()
    is_last_name = counts_up and min(table.pair.places) == 0
    if is_last_name or np.ptp(values) > _RELIEF:
        return False
    first = table.coordinates[0]
    if not first.has_decimals.any() or not np.nanmax(np.abs(first.rough), initial=0) > 360:
        return True
    if len(np.unique(values)) > max(len(values) / 2, 1):
        warn(
            f"Column {at + 1} of {table.rows.name} has whole numbers, and was read as codes.",
            f"if they are heights, pass height={at}",
        )
    return False


def name_column(table: Table, height: int) -> int:
    """The column so called, or the first before the coordinates, or one without repeats."""
    labels, cells = table.labels, table.cells

    def never_repeats(at: int) -> bool:  # but for one in ten, as where a point was measured twice
        return bool(cells[at].count_distinct() > 0.9 * cells[at].filled.sum())

    def is_time(at: int) -> bool:
        return bool(matches(cells[at].text[:100], TIME).all())

    def is_measure(at: int) -> bool:
        column = cells[at].numbers
        return bool(column.valid.all() and (cell_at(labels, at) != "" or column.has_decimals.any()))

    spare = [at for at in _spare(table) if at != height]
    if named := sorted(at for at in places_of("name", labels) if at in spare):
        return narrowed(named, never_repeats)[0] if len(named) > 1 else named[0]
    unknown = [at for at in spare if not role_of(cell_at(labels, at)).name]
    possible = [at for at in unknown if not is_time(at)]
    if before := [at for at in possible if at < min(table.pair.places)]:
        return before[0]
    if coded := [at for at in spare if at < min(table.pair.places) and at not in unknown]:
        is_code = role_of(labels[coded[0]]).name == "other" and never_repeats(coded[0])
        return coded[0] if is_code and not is_time(coded[0]) else NONE
    unique = [at for at in possible if never_repeats(at) and not is_measure(at)]
    with_digits = narrowed(unique, lambda at: matches(cells[at].text, r"\d").all())
    return next(iter(with_digits), NONE)
