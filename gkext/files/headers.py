"""Which rows of a table name its columns, and where its data begins."""

from __future__ import annotations

import re
from itertools import zip_longest
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np

from gkext.errors import GeodesyError, warn
from gkext.files.rows import Rows, cell_at, lower_half
from gkext.text.names import free_name, names_an_area, names_an_identifier
from gkext.text.numbers import is_number

Row = list[Any]
GUARD = r"^'(\s*[=+\-@]|[\t\r])"  # the apostrophe with which CSV keeps text from running
_TITLE_ROWS, _SAMPLE = 50, 200
_UNIT = re.compile(r"|-|[\[(][^\d].{0,11}[\])]|m|m2|m²|mp|ha|°")


class Header(NamedTuple):
    at: int  # −1 if there is none
    labels: Row
    first: int  # the first row of data


def header_at(rows: Rows, line: Any) -> int:
    if line is True:
        return 0
    found: Any = np.flatnonzero(rows.lines == line) if isinstance(line, int | np.integer) else []
    if not len(found):
        raise GeodesyError(
            f"header={line!r} names no line with text in {rows.name}. Lines count from 1."
        )
    return int(found[0])


def is_units_row(rows: Rows, at: int) -> bool:
    """Whether the row under the header is like "-, [m²], [ha]"."""
    return 0 < at < len(rows) and all(_UNIT.fullmatch(str(cell)) for cell in rows.row(at))


def column_names(cells: Row, width: int) -> list[str]:
    taken: set[str] = set()
    names = [re.sub(GUARD, r"\1", " ".join(str(cell).split())) for cell in cells]
    names += [""] * (width - len(cells))
    return [free_name(name or f"column_{i}", taken) for i, name in enumerate(names, 1)]


def find_header(rows: Rows, header: int | bool | None) -> Header:
    if header is False:
        return Header(-1, [], 0)
    at = _likeliest(rows) if header is None else header_at(rows, header)
    labels, first = rows.row(at), at + 1
    body = lower_half(rows.take(slice(first, None)).head(_SAMPLE))
    if header is None and at > 0 and _is_upper_part(rows.row(at - 1), labels, body):
        labels = _merged(rows.row(at - 1), labels)
    while first < len(rows):
        row = rows.row(first)
        if is_units_row(rows, first):
            pass
        elif _numbers_the_columns(row, labels, body):
            _leave_out(rows, first, "numbers the columns")
        elif not _is_lower_part(row, labels, body):
            break
        elif "" in labels or "" in row or len(row) != len(labels):
            labels = _merged(labels, row)
        else:
            _leave_out(rows, first, "is a second header")
        first += 1
    return Header(at, labels, first)


def _leave_out(rows: Rows, at: int, because: str) -> None:
    warn(
        f"Line {rows.lines[at]} of {rows.name} {because}, and was left out. With header=False every "
        "line is a row."
    )


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _is_worded(row: Row) -> bool:
    """Whether it is all text, with a word that registers head their columns with."""
    known = any(names_an_area(cell) or names_an_identifier(cell) for cell in row if _is_word(cell))
    return known and not any(map(is_number, row))


def _is_word(cell: Any) -> bool:
    """Text with no digit, but for that of a unit."""
    return isinstance(cell, str) and cell != "" and not re.search(r"(?<![mM])\d", cell)


def _is_pair(row: Row) -> bool:
    """A title such as "District: | Louny"."""
    filled = [cell for cell in row if cell != ""]
    return str(filled[0]).endswith(":") and not str(filled[-1]).endswith(":")


def _below_titles(rows: Rows, top: list[Row]) -> int:
    """Keys with their values look like a table of two columns, so a real header must show them up."""
    start = 0
    for at, row in enumerate(top[: min(_TITLE_ROWS, len(top) - 1)]):
        follows_gap = at > 0 and rows.lines[at] > rows.lines[at - 1] + 1
        if _is_pair(row):
            start = at + 1
        elif _filled(row) > 1 and _is_worded(row) and all(map(_is_word, filter(None, row))):
            heads_areas = any(map(names_an_area, row))
            if heads_areas or (follows_gap and at > start):
                return at
        elif _filled(row) > 2:
            break
    return start


def _likeliest(rows: Rows) -> int:
    """The fullest row of text above the first full row that has a number."""
    top = rows.head(_SAMPLE)
    filled = list(map(_filled, top))
    usual = median_high(filled[len(top) // 2 :])
    numeric = [any(map(is_number, row)) for row in top]
    start = _below_titles(rows, top)
    data = next((i for i in range(start, len(top)) if numeric[i] and filled[i] >= usual), len(top))
    enough = min(usual, max(usual - 1, 2))
    texts = [i for i in range(start, min(data, start + _TITLE_ROWS)) if not numeric[i]]
    body = lower_half(top[data:])
    halves = [i for i in texts if i + 1 in texts and _is_upper_part(top[i], top[i + 1], body)]

    def merit(at: int) -> tuple[int, bool, int]:
        """Of equals, a blank line above marks the header; failing that, it is the first."""
        return (
            filled[at],
            at > 0 and rows.lines[at] > rows.lines[at - 1] + 1 and at + 1 == data,
            -at,
        )

    if choices := [i for i in texts if filled[i] >= enough] or halves:
        chosen = max(choices, key=merit)
        _name_skipped_figures(
            rows, [i for i in range(chosen) if numeric[i] and filled[i] >= usual], top
        )
        return chosen
    if data + 1 < len(top) and _has_years_for_names(top[data], top[data + 1 :]):
        return data
    line = rows.lines[min(data, len(top) - 1)]
    raise GeodesyError(
        f"Cannot tell which line of {rows.name} names the columns: line {line} "
        "looks like data. Pass header= with its number, or header=False if there is none."
    )


def _name_skipped_figures(rows: Rows, skipped: list[int], top: list[Row]) -> None:
    """A title that could be a row of data is not passed over in silence."""
    if doubtful := [at for at in skipped if not _is_pair(top[at])]:
        lines = rows.name_lines(np.isin(np.arange(len(rows)), doubtful))
        warn(f"Left out {lines}, as a title above the header. Name another header with header=.")


def _has_years_for_names(row: Row, below: list[Row]) -> bool:
    """Or other numbers, if its words stand over columns of numbers."""
    years = [int(cell) for cell in row if re.fullmatch(r"(19|20)\d\d", str(cell))]
    in_sequence = (
        len(years) > 1 and len({*np.diff(years)} - {0}) == 1 and abs(years[1] - years[0]) <= 10
    )
    over_numbers = any(_is_word(cell) and _is_numeric(below, at) for at, cell in enumerate(row))
    return over_numbers or in_sequence or (bool(years) and _is_worded(list(filter(_is_word, row))))


def _is_numeric(body: list[Row], at: int) -> bool:
    cells = [cell for row in body if (cell := cell_at(row, at)) != ""]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _is_lower_part(row: Row, labels: Row, body: list[Row]) -> bool:
    """A row of words over the numbers, which fills the header's gaps or speaks as a header does."""
    if not body or not all(_is_word(cell) for cell in row if cell != ""):
        return False
    over_numbers = any(cell != "" and _is_numeric(body, at) for at, cell in enumerate(row))
    fills_gaps = any(cell != "" and cell_at(labels, at) == "" for at, cell in enumerate(row))
    return over_numbers and (fills_gaps or row[0] == "" or any(map(names_an_area, row)))


def _is_upper_part(upper: Row, labels: Row, body: list[Row]) -> bool:
    """It names columns that the header leaves blank, as cells merged downwards do."""
    gaps = [at for at, cell in enumerate(upper) if cell != "" and cell_at(labels, at) == ""]
    is_used = any(cell_at(row, at) != "" for row in body for at in gaps)
    return is_used and _filled(upper) > 1 and not any(map(is_number, upper)) and not _is_pair(upper)


def _merged(upper: Row, lower: Row) -> Row:
    """A cell that is merged across stands over the blanks to its right."""
    labels, over = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        over = above or over
        labels.append(f"{over} {below}".strip() if below != "" else above)
    return labels


def _numbers_the_columns(row: Row, labels: Row, body: list[Row]) -> bool:
    """As in "1, 2, 3, 4" or "a, b, 1, 2"."""
    marks = [str(cell).strip("().") for cell in row if cell != ""]
    letters = [mark.lower() for mark in marks if mark.isalpha()]
    numbers = marks[len(letters) :]
    start = 0 if numbers[:1] == ["0"] else 1
    counts = numbers == [str(start + i) for i in range(len(numbers))]
    spells = letters == [chr(ord("a") + i) for i in range(len(letters))]
    if not (counts and spells and len(marks) >= max(_filled(labels), 2)):
        return False
    others = [other for other in body if other != row]
    over_text = any(is_number(cell) and not _is_numeric(others, at) for at, cell in enumerate(row))
    return bool(others) and (len(marks) > 3 or (over_text and (len(marks) > 2 or not letters)))
