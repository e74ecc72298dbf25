"""The cells after the coordinates, where blanks part them.

A missing cell leaves no trace there, and a description is split into words. So each number goes to
the column that it is like, and whatever follows the numbers is one text.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.errors import GeodesyError
from gkext.files.rows import Cells, Rows
from gkext.text.numbers import Numbers, matches

_MOST_NUMBERS = 30
_SAMPLE = 2000
_MISTYPED = r"^[+-]?\w*\d\w*[.,]\w*\d\w*$"  # such as 25I.30, which is to be reported and not moved


class _Slot(NamedTuple):
    """A column of numbers, as the rows that have all their numbers show it."""

    decimals: float  # the share of its cells that have them
    low: float
    high: float

    def misfit(self, values: Floats, has_decimals: Bools) -> Floats:
        """0 for a cell like its own, and more for the wrong form and for the wrong size."""
        margin = max(self.high - self.low, 0.2 * abs(self.high), 1 if self.decimals < 0.5 else 0)
        wrong_size = (values < self.low - margin) | (values > self.high + margin)
        wrong_form = np.where(has_decimals, self.decimals == 0, self.decimals == 1)
        return np.where(has_decimals, 3.0, 1.0) * wrong_form + 2.0 * wrong_size


def _are_figures(numbers: Numbers, cells: Cells) -> Bools:
    return numbers.valid | (numbers.blank & cells.filled) | matches(cells.text, _MISTYPED)


def _leading_numbers(rows: Rows, start: int) -> tuple[Ints, list[Numbers]]:
    """How many numbers each row has before its first word."""
    counts, running, columns = np.zeros(len(rows), np.intp), np.ones(len(rows), bool), []
    for at in range(start, min(rows.widths.max(initial=0), start + _MOST_NUMBERS)):
        cells = rows.cells(at)
        columns.append(cells.numbers())
        running &= _are_figures(columns[-1], cells)
        counts += running
        if not running.any():
            break
    return counts, columns


def _slots(counts: Ints, columns: list[Numbers], has_words: Bools) -> list[_Slot]:
    """A number that only begins some descriptions makes no column."""
    slots = []
    for at, column in enumerate(columns):
        here = (counts > at) & column.valid
        if not here.any():
            break
        is_rare = here.sum() < 0.5 * len(counts) and has_words[here].all()
        if is_rare and not column.has_decimals[here].any():
            break
        slots.append(at)
    full = counts >= len(slots)

    def described(column: Numbers) -> _Slot:
        chosen = np.flatnonzero(full & column.valid)[:_SAMPLE]
        values = column.rough[chosen] if len(chosen) else np.zeros(1)
        return _Slot(
            float(column.has_decimals[chosen].sum() / len(values)), values.min(), values.max()
        )

    return [described(columns[at]) for at in slots]


def tail_columns(rows: Rows, start: int, width: int, *, strict: bool) -> list[Cells]:
    """``width`` is the header's, or 0. Unless ``strict``, a number that fits two columns takes the first."""
    if (
        len(rows)
        and (rows.widths == rows.widths[0]).all()
        and rows.widths[0] in (width, start, start + 1)
    ):
        return [rows.cells(at) for at in range(start, rows.widths[0])]
    counts, numbers = _leading_numbers(rows, start)
    has_words = rows.widths > start + counts
    slots = _slots(counts, numbers, has_words)
    if width > start:
        slots = slots[: width - start - int(has_words.any())]
    cursor, columns = np.full(len(rows), start), []
    for at in range(len(slots)):
        left = start + counts - cursor  # the numbers that a row has still to place
        takes = left > 0
        if (short := takes & (left < len(slots) - at)).any():
            takes[short] = _belong(rows.take(short), cursor[short], slots[at:], strict and at == 0)
        columns.append(rows.cells(np.where(takes, cursor, -1)))
        cursor += takes
    for _ in range(width - start - len(slots) - 1):  # the header's columns of single words
        columns.append(rows.cells(cursor))
        cursor += 1
    if (rows.widths > cursor).any():
        columns.append(rows.joined(cursor, rows.widths, " "))
    return columns


def _belong(rows: Rows, cursor: Ints, slots: list[_Slot], strict: bool) -> Bools:
    """Whether the next number of rows that lack some is the first slot's, and not a later one's."""
    cells = rows.cells(cursor).numbers()
    here, *later = (slot.misfit(cells.rough, cells.has_decimals) for slot in slots)
    elsewhere = np.min(later, axis=0)
    if strict and slots[0].decimals and (tied := cells.valid & (here == elsewhere)).any():
        raise GeodesyError(
            f"A value is missing on {rows.name_lines(tied)}, and {cells.example(tied)} could be the height "
            'or a later column. Write "-" for the missing value, or pass height= with the position of '
            "the heights to read every line from the left."
        )
    return ~cells.valid | (here <= elsewhere)
