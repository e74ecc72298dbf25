"""The columns after the coordinates.

Between blanks a missing cell leaves no trace, and a description is split into words. So a number goes
only to a column of its own form and size, and whatever follows the numbers is one text.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Ints
from gkext.errors import GeodesyError
from gkext.files.tables.rows import Cells, Row, Rows
from gkext.files.tables.splitting import SPACES
from gkext.text.numbers import Numbers, is_number, matches

_MOST_COLUMNS = 30
_SAMPLE = 2000
_MISTYPED = r"^[+-]?\w*\d\w*[.,]\w*\d\w*$"  # such as 25I.30, which is to be reported and not moved


def trailing_columns(rows: Rows, start: Ints, labels: Row, *, by_position: bool) -> list[Cells]:
    """The columns from each row's cell ``start`` on, under the ``labels`` that are left."""
    counts = rows.widths - start
    width = int(counts.max(initial=0))
    if rows.delimiter == SPACES and not by_position and width:
        return _between_blanks(rows, start, len(labels))
    if rows.delimiter == "," and (last := _description(rows, start, labels)) is not None:
        columns = [rows.cells(start + at) for at in range(last)]
        return [*columns, rows.joined(start + last, rows.widths, ", ")]
    rows.check_width(width)
    return [rows.cells(start + at) for at in range(width)]


def _description(rows: Rows, start: Ints, labels: Row) -> int | None:
    """The last column, if it is text whose commas make some lines longer than the rest."""
    counts = rows.widths - start
    has_header = bool(labels)
    if not has_header and len(np.unique(counts)) < 2:
        return None
    sample = rows.take(slice(_SAMPLE))
    width = min(int(counts.max(initial=0)), _MOST_COLUMNS)
    worded = (
        at for at in range(width) if matches(sample.cells(start[:_SAMPLE] + at).text, r"\pL").any()
    )
    last = len(labels) - 1 if has_header else next(worded, None)
    if last is not None and not has_header:
        last = int(counts[counts > last].min()) - 1
    if last is None or not (longer := counts > last + 1).any():
        return None
    at = int(longer.argmax())
    if not is_number(rows.row(at)[start[at] + last]):
        return last
    if has_header and not longer.all():
        raise GeodesyError(
            f"There are more values than the header has names on {rows.name_lines(longer)}.",
            "quote the values that hold a comma",
            "check delimiter=",
        )
    return None


class _Slot(NamedTuple):
    """A column of numbers, as the rows that have all their numbers show it."""

    has_decimals: bool  # in some cell
    has_whole: bool
    low: float
    high: float

    def has_form(self, cells: Numbers) -> Bools:
        return np.where(cells.has_decimals, self.has_decimals, self.has_whole)

    def has_size(self, cells: Numbers) -> Bools:
        margin = max(self.high - self.low, 0.2 * abs(self.high), 0.05 if self.has_decimals else 1)
        return (cells.rough >= self.low - margin) & (cells.rough <= self.high + margin)


def _between_blanks(rows: Rows, start: Ints, labelled: int) -> list[Cells]:
    counts, cells = _leading_numbers(rows, start)
    if (rows.widths == start + len(cells)).all() and (counts == len(cells)).all():
        return cells
    has_words = rows.widths > start + counts
    slots = _slots(counts, [column.numbers for column in cells], has_words)
    if labelled:
        slots = slots[: max(labelled - int(has_words.any()), 1)]
    cursor = start.copy()
    columns = []
    for at in range(len(slots)):
        left = start + counts - cursor  # the numbers that a row has still to place
        takes = left > 0
        if (short := takes & (left < len(slots) - at)).any():
            takes[short] = _belong(rows.take(short), cursor[short], slots[at:], is_first=at == 0)
        columns.append(rows.cells(np.where(takes, cursor, -1)))
        cursor += takes
    for _ in range(_single_words(rows, cursor, labelled - len(slots))):
        columns.append(rows.cells(cursor))
        cursor += 1
    if (rows.widths > cursor).any():
        columns.append(rows.joined(cursor, rows.widths, " "))
    return columns


def _single_words(rows: Rows, cursor: Ints, labelled: int) -> int:
    """How many columns of one word each come before the last text.

    Without labels, they are there only if every row has as many, and a later one is all figures.
    """
    if labelled > 0:
        return labelled - 1
    counts = rows.widths - cursor
    if counts.min() != counts.max():
        return 0
    later = (rows.cells(cursor + at).text for at in range(1, min(counts[0], _MOST_COLUMNS)))
    return int(counts[0]) if any(matches(text, r"^-?\d+[.,:-]\d").all() for text in later) else 0


def _leading_numbers(rows: Rows, start: Ints) -> tuple[Ints, list[Cells]]:
    """How many numbers each row has before its first word, and those columns as they stand."""
    counts = np.zeros(len(rows), np.intp)
    running = np.ones(len(rows), bool)
    columns = []
    for at in range(min(int((rows.widths - start).max()), _MOST_COLUMNS)):
        column = rows.cells(start + at)
        columns.append(column)
        is_figure = column.numbers.valid.copy()
        others = running & ~is_figure & column.filled
        is_mistyped = matches(column.text.filter(others), _MISTYPED)
        is_figure[others] = column.numbers.blank[others] | is_mistyped
        running &= is_figure
        counts += running
        if not running.any():
            break
    return counts, columns


def _slots(counts: Ints, columns: list[Numbers], has_words: Bools) -> list[_Slot]:
    """A number that only begins some descriptions makes no column."""
    width = 0
    for column in columns:
        here = (counts > width) & column.valid
        is_rare = here.sum() < 0.5 * len(counts) and has_words[here].all()
        if not here.any() or (is_rare and not column.has_decimals[here].any()):
            break
        width += 1

    def described(column: Numbers) -> _Slot:
        chosen = np.flatnonzero((counts >= width) & column.valid)[:_SAMPLE]
        values = column.rough[chosen] if len(chosen) else np.zeros(1)
        decimals = column.has_decimals[chosen]
        return _Slot(bool(decimals.any()), not decimals.all(), values.min(), values.max())

    return list(map(described, columns[:width]))


def _belong(rows: Rows, cursor: Ints, slots: list[_Slot], *, is_first: bool) -> Bools:
    """Whether the next number of rows that lack some is the first slot's, and not a later one's."""
    cells = rows.cells(cursor).numbers
    possible = np.ones((len(slots), len(rows)), bool)
    forms = np.array([slot.has_form(cells) for slot in slots])
    sizes = np.array([slot.has_size(cells) for slot in slots])
    # A whole number may have lost its zeros, so its size tells more than its form.
    for fits in (forms | ~cells.has_decimals, sizes, forms):
        possible = np.where((possible & fits).any(axis=0), possible & fits, possible)
    tied = cells.valid & possible[0] & possible[1:].any(axis=0)
    if is_first and slots[0].has_decimals and tied.any():
        raise GeodesyError(
            f"A value is missing on {rows.name_lines(tied)}, and {cells.example(tied)} could be the height "
            "or a later column.",
            'write "-" for the missing value',
            "pass height= with the position of the heights to read every line from the left",
        )
    return ~cells.valid | possible[0]  # type: ignore[no-any-return]
