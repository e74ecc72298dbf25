"""Which rows of a table name its columns, and where its data begins.

The lower rows show which columns there are and which of them hold figures. A header labels those
columns, and has words where the data has figures.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from gkext.errors import GeodesyError, warn
from gkext.files.evidence import most, narrowed
from gkext.files.tables.rows import Row, Rows, cell_at, lower_half
from gkext.files.tables.splitting import SPACES, WIDE_SPACES
from gkext.text.names import free_name, names_an_area, names_an_identifier
from gkext.text.numbers import is_number

GUARD = r"^'(\s*[=+\-@]|[\t\r])"  # the apostrophe with which CSV keeps text from running
_TITLE_ROWS, _SAMPLE, _CELLS = 50, 200, 200
_DELIMITER_NAMES = {"\t": "tab", SPACES: "blanks", WIDE_SPACES: "two or more blanks"}
_YEAR = re.compile(r"(19|20)\d\d")
_UNIT = re.compile(r"|-|[\[(][^\d].{0,11}[\])]|m|m2|m²|mp|ha|°")
_VALUE = re.compile(r"(?i)(?:st\.? ?|[a-z]{1,3}[-_. ]?)?[-+(]?\d[^\s]*(?: [^\s]{1,3}){0,6}")


class Header(NamedTuple):
    rows: Rows  # the whole table
    at: int | None  # None if there is none
    labels: Row
    body: Rows  # the data below it

    def described(self) -> dict[str, str]:
        """How the file was divided, for its reader to keep with the result."""
        reading = {}
        if (delimiter := self.rows.delimiter) is not None:
            reading["Delimiter"] = _DELIMITER_NAMES.get(delimiter, delimiter)
        reading["Header"] = "none" if self.at is None else f"line {self.rows.lines[self.at]}"
        return reading


def stated_row(rows: Rows, header: Any) -> int | None:
    """The position among the rows of the line that ``header=`` names, or None for False."""
    if isinstance(header, bool):
        return 0 if header else None
    is_line = isinstance(header, int | np.integer)
    found: Any = np.flatnonzero(rows.lines == header) if is_line else []
    if not len(found):
        raise GeodesyError(
            f"header={header!r} names no line with text in {rows.name}. Lines count from 1."
        )
    return int(found[0])


def header_in_row(rows: Rows, at: int | None) -> Header:
    """The header that is this one row, with any row of units under it. None gives no header."""
    if at is None:
        return Header(rows, None, [], rows)
    has_units = at + 1 < len(rows) and _is_units_row(rows.row(at + 1))
    first = at + 2 if has_units else at + 1
    return Header(rows, at, rows.row(at), rows.take(slice(first, None)))


def _is_units_row(row: Row) -> bool:
    """Whether it is like "-, [m²], [ha]"."""
    return all(_UNIT.fullmatch(str(cell)) for cell in row)


def column_names(cells: Row, width: int) -> list[str]:
    """A distinct name for each of ``width`` columns, from the header's cells."""
    taken: set[str] = set()
    names = [re.sub(GUARD, r"\1", " ".join(str(cell).split())) for cell in cells]
    names += [""] * (width - len(cells))
    return [free_name(name or f"column_{i}", taken) for i, name in enumerate(names, 1)]


def is_value(cell: Any) -> bool:
    """Whether it is a figure of some kind: a number, a date, an id such as 12/1, or an area with its unit."""
    if not isinstance(cell, str):
        return True
    return is_number(cell) or (bool(_VALUE.fullmatch(cell)) and not _UNIT.fullmatch(cell))


@dataclass(frozen=True)
class _Shape:
    """The columns of a table, as its lower rows show them."""

    used: list[int]  # filled in most rows
    figures: list[int]  # of those, the ones with values
    numbers: list[int]  # and with plain numbers

    def is_data(self, row: Row) -> bool:
        """Whether it has a value wherever the table has one."""
        return bool(self.figures) and all(_holds(row, at, is_value) for at in self.figures)

    def could_be_data(self, row: Row) -> bool:
        """A row may have words for one figure, such as "unknown" for its area, but not for several."""
        return sum(_holds(row, at, _is_word) for at in self.figures) < 2

    def labelled(self, row: Row) -> int:
        return sum(cell_at(row, at) != "" for at in self.used)

    def fills_gaps(self, row: Row, labels: Row) -> bool:
        """Whether it names a column that the labels leave blank."""
        return any(cell_at(row, at) != "" and cell_at(labels, at) == "" for at in self.used)

    def could_be_header(self, row: Row) -> bool:
        has_figures = any(_holds(row, at, is_value) for at in self.figures)
        has_values = has_figures or any(map(is_number, row))
        labels_half = 2 * self.labelled(row) >= len(self.used)
        is_wide_enough = labels_half and _filled(row) >= min(len(self.used), 2)
        return is_wide_enough and not has_values and not _is_pair(row)


def _holds(row: Row, at: int, test: Callable[[Any], bool]) -> bool:
    return cell_at(row, at) != "" and test(row[at])


def _filled_cells(rows: list[Row], at: int) -> list[Any]:
    return [row[at] for row in rows if cell_at(row, at) != ""]


def _shape_of(top: list[Row]) -> _Shape:
    valued = [row for row in top if _filled(row) > 1 and any(map(is_value, row))]
    body = lower_half([row for row in valued if not _is_pair(row)] or top[1:] or top)
    width = max(map(len, body))
    columns = {at: _filled_cells(body, at) for at in range(width)}
    used = [at for at, cells in columns.items() if 2 * len(cells) > len(body)]
    value_counts = {at: sum(map(is_value, columns[at])) for at in used}
    figures = [at for at in used if 2 * value_counts[at] >= len(columns[at])]
    return _Shape(used, figures, [at for at in figures if most(map(is_number, columns[at]))])


def find_header(
    rows: Rows, header: int | bool | None, is_data: Callable[[Any], bool] | None = None
) -> Header:
    """The header that is given or found, joined with any row above or below that completes it.

    ``is_data`` tells a cell that only data can have, such as a shape, whatever the row's others look like.
    """
    start = 0 if header is None else stated_row(rows, header)
    if start is None:
        return header_in_row(rows, None)
    if header is None and is_data is not None:
        begins_data = [any(map(is_data, row)) for row in rows.head(2)]
        if begins_data[0]:
            return header_in_row(rows, None)
        if begins_data[-1] and rows.widths[0] >= rows.widths[1]:
            return header_in_row(rows, 0)
    top = rows.take(slice(start, None)).head(_SAMPLE, _CELLS)
    shape = _shape_of(top)
    at = _found(rows, top, shape) if header is None else start
    labels = rows.row(at)
    first = at + 1
    if header is None and at > 0 and _is_upper_part(top[at - 1], labels, shape):
        labels = _merged(top[at - 1], labels)
    while first < len(rows):
        row = rows.row(first)
        is_last = first == len(rows) - 1
        if _is_units_row(row):
            pass
        elif not is_last and _numbers_the_columns(row, labels, shape):
            _leave_out(rows, first, "numbers the columns")
        elif is_last or not _is_lower_part(row, labels, shape):
            break
        elif "" in labels or "" in row or len(row) != len(labels):
            labels = _merged(labels, row)
        else:
            _leave_out(rows, first, "is a second header")
        first += 1
    return Header(rows, at, labels, rows.take(slice(first, None)))


def _leave_out(rows: Rows, at: int, because: str) -> None:
    warn(
        f"Line {rows.lines[at]} of {rows.name} {because}, and was left out.",
        "with header=False every line is a row",
    )


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _is_word(cell: Any) -> bool:
    return cell != "" and not is_value(cell)


def _speaks_as_header(row: Row) -> bool:
    """Whether it has a word that registers head their columns with."""
    return any(names_an_area(cell) or names_an_identifier(cell) for cell in row if _is_word(cell))


def _is_pair(row: Row) -> bool:
    """A title such as "District: | Louny"."""
    filled = [str(cell) for cell in row if cell != ""]
    return bool(filled) and filled[0].endswith(":") and not filled[-1].endswith(":")


def _found(rows: Rows, top: list[Row], shape: _Shape) -> int:
    """The row that the evidence leaves for the header, and of equals the first."""
    data = [at for at, row in enumerate(top) if shape.is_data(row) and not _is_pair(row)]
    first_data = next(iter(data), len(top))
    searched = max(min(_TITLE_ROWS, len(top) - 1), 1)
    wordy = [at for at, row in enumerate(top[:searched]) if shape.could_be_header(row)]
    # Keys with their values look like a table of two columns, so a real header must show them up.
    possible = [at for at in wordy if at < first_data or _speaks_as_header(top[at])]
    if not possible:
        return _with_figures_for_names(rows, top, first_data)

    def follows_gap(at: int) -> bool:
        return at > 0 and rows.lines[at] > rows.lines[at - 1] + 1

    def labels_all(at: int) -> bool:
        has_lower_part = at + 1 in wordy and _is_upper_part(top[at], top[at + 1], shape)
        below = top[at + 1] if has_lower_part else []
        return shape.labelled(_merged(top[at], below)) == len(shape.used)

    def names_the_areas(at: int) -> bool:
        return any(names_an_area(cell_at(top[at], column)) for column in shape.figures)

    def is_no_data(at: int) -> bool:
        return not shape.could_be_data(top[at])

    chosen, *_ = narrowed(
        possible,
        names_the_areas,
        labels_all,
        lambda at: _speaks_as_header(top[at]),
        is_no_data,
        lambda at: at == max(possible) and follows_gap(at) and is_no_data(at),
    )
    if skipped := [at for at in data if at < chosen]:
        lines = rows.name_lines(np.isin(np.arange(len(rows)), skipped))
        warn(f"Left out {lines}, as a title above the header.", "name another header with header=")
    return chosen


def _with_figures_for_names(rows: Rows, top: list[Row], first_data: int) -> int:
    """A header that has years or other numbers for some names, or else the error that there is none."""
    width = _filled(top[-1])
    at = next((at for at, row in enumerate(top[:first_data]) if _filled(row) >= width), first_data)
    row = top[min(at, len(top) - 1)]
    below = lower_half(top[at + 1 :])
    years = [int(cell) for cell in row if _YEAR.fullmatch(str(cell))]
    steps = {*np.diff(years)} - {0}
    in_sequence = len(steps) == 1 and abs(years[1] - years[0]) <= 10
    worded = [column for column, cell in enumerate(row) if _is_word(cell)]
    over_numbers = any(most(is_number(cell_at(other, at)) for other in below) for at in worded)
    is_named = _speaks_as_header(row) and (years or not any(map(is_number, row)))
    begins_with_id = is_value(row[0]) and not is_number(row[0])
    has_measures = any(is_number(cell) and re.search(r"[.,]\d*[1-9]", str(cell)) for cell in row)
    is_worded = over_numbers and not begins_with_id and not has_measures
    if below and (in_sequence or is_named or is_worded):
        return at
    raise GeodesyError(
        f"Cannot tell which line of {rows.name} names the columns: line {rows.lines[min(at, len(top) - 1)]} "
        "looks like data.",
        "pass header= with its number",
        "header=False if there is none",
    )


def _is_lower_part(row: Row, labels: Row, shape: _Shape) -> bool:
    """A row of words over the figures, which fills the header's gaps or speaks as a header does."""
    if any(is_value(cell) for cell in row if cell != "" and not _YEAR.fullmatch(str(cell))):
        return False
    if not any(cell_at(row, at) != "" for at in shape.numbers):
        return False
    is_no_data = any(map(names_an_area, row)) or not shape.could_be_data(row)
    return shape.fills_gaps(row, labels) or (any(map(_is_word, row)) and is_no_data)


def _is_upper_part(upper: Row, labels: Row, shape: _Shape) -> bool:
    """It names columns that the header leaves blank, as cells merged downwards do."""
    is_worded = _filled(upper) > 1 and not any(map(is_number, upper))
    return shape.fills_gaps(upper, labels) and is_worded and not _is_pair(upper)


def _merged(upper: Row, lower: Row) -> Row:
    """A cell that is merged across stands over the blanks to its right."""
    labels = []
    over = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        over = above or over
        labels.append(f"{over} {below}".strip() if below != "" else above)
    return labels


def _numbers_the_columns(row: Row, labels: Row, shape: _Shape) -> bool:
    """As in "1, 2, 3, 4" or "a, b, 1, 2". A short run must also stand where the table has no numbers."""
    marks = [str(cell).strip("().") for cell in row if cell != ""]
    letters = [mark.lower() for mark in marks if mark.isalpha()]
    numbers = marks[len(letters) :]
    start = 0 if numbers[:1] == ["0"] else 1
    counts = numbers == [str(start + i) for i in range(len(numbers))]
    spells = letters == [chr(ord("a") + i) for i in range(len(letters))]
    if not (counts and spells and len(marks) >= max(_filled(labels), 2)):
        return False
    over_text = any(is_number(cell) and at not in shape.numbers for at, cell in enumerate(row))
    return len(marks) > 2 or (over_text and not letters)
