"""Which delimiter a text file has."""

from __future__ import annotations

import re
from itertools import islice

from gkext.errors import GeodesyError
from gkext.files.evidence import most, narrowed
from gkext.files.tables.rows import Row, cell_at, lower_half
from gkext.files.tables.splitting import split
from gkext.text.numbers import is_number

COMMENT = r"(?:#|//|;|\*|!|%|--+\s|REM\s)"
COMMENT_MARKS = "#/;*!% "  # what is stripped from a header that is written as a comment
MARKS = ("\t", ";", "|", ",")  # a comma last, since it is also a decimal mark and common in text
_NOTE = re.compile(r"#[^\t;|,]")  # and no header that begins with a column "#"
_LINES, _CELLS, _LETTERS = 200, 50, 400_000  # of the sample


def first_lines(text: str) -> list[str]:
    """A sample of the lines that are not blank."""
    lines = text[: text.find("\n", _LETTERS) + 1 or None].split("\n")
    return list(islice(filter(str.strip, lines), _LINES)) or [""]


def sample_rows(lines: list[str], delimiter: str) -> list[Row]:
    """The first cells of these lines, if they had that delimiter."""
    try:
        return split("", "\n".join(lines), delimiter).head(_LINES, _CELLS)
    except GeodesyError:  # a quotation runs past the sample, or is a stray one
        return [re.sub(r'"[^"]*"', "quoted", line).split(delimiter)[:_CELLS] for line in lines]


def of_table(text: str) -> str:
    """The first of `MARKS` that divides most rows, leaves their numbers whole, and divides a header."""
    lines = [line for line in first_lines(text) if not _NOTE.match(line)] or first_lines(text)
    samples = {mark: sample_rows(lines, mark) for mark in MARKS}
    dividing = [mark for mark in MARKS if any(len(row) > 1 for row in samples[mark])]
    is_one_column = "," not in lines[0] and all(map(is_number, lines[1:]))  # with decimal commas
    if not dividing or is_one_column:
        return ";"

    def are_divided(mark: str) -> list[bool]:
        return [len(row) > 1 for row in samples[mark]]

    left = narrowed(
        dividing,
        lambda mark: most(are_divided(mark)),
        lambda mark: _has_header(samples[mark]),
        lambda mark: _has_numbers(samples[mark]),
        lambda mark: all(are_divided(mark)),
    )
    return left[0]


def _has_header(rows: list[Row]) -> bool:
    """Whether a row of several cells has no number, and so could name the columns."""
    divided = (row for row in rows[:-1] if len(row) > 1)
    return any(not any(map(is_number, row)) for row in divided)


def _has_numbers(rows: list[Row]) -> bool:
    """Whether a column is of numbers, and no number is the rest of one that was cut at its comma."""
    body = [row for row in lower_half(rows) if len(row) > 1]
    width = max(map(len, body), default=0)
    return any(most(is_number(cell_at(row, at)) for row in body) for at in range(width))
