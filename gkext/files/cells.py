"""A text file or a worksheet as rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from math import isnan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gkext.errors import GeodesyError, listing
from gkext.files.encodings import read_text
from gkext.numerics.parsing import rough_value

LONGEST_LINE = 1 << 20
MAX_COLUMNS = 20_000
_MAX_CELLS = 500_000_000
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
SPACES, WIDE_SPACES = " ", "  "
_SAMPLE = 200
_RUN_ON = re.compile(r"[.,]\d+ +-?\d")
_DECIMAL_COMMA = re.compile(r"\d,\d+[^\s,.]{0,3}( [NSEW])?[ \t]+[NSEW-]?\d")
_GROUPED = re.compile(
    r"(?m)(?:^|  |\t)-?\d{1,3}(?: \d{3})+[.,]\d+(?:  |\t|$)"
)  # as in 1 069 452,42

_ANGLE = r"""(?:[NSEW] ?)?[+-]?\d{1,3}[°º˚] ?\d{1,2}['′’] ?[\d.,]{1,20}(?:"|″|”|'')?(?: ?[NSEW](?!\S))?"""
_TOKENS = {
    SPACES: re.compile(rf'"([^"]{{0,999}})"|({_ANGLE}|[^ \t]+(?: [NSEW](?!\S)(?<=[\d°] .))?)'),
    WIDE_SPACES: re.compile(r'"([^"]{0,999})"|([^ \t]+(?: [^ \t]+)*)'),
}


class Rows(NamedTuple):
    """The rows that are not blank, without their trailing blank cells."""

    name: str
    cells: list[list[Any]]
    lines: list[int]
    delimiter: str | None = None

    def grid(self, first: int, width: int) -> np.ndarray:
        rows = self.cells[first:]
        if width > MAX_COLUMNS or width * len(rows) > _MAX_CELLS:
            raise GeodesyError(
                f"{self.name} has {width:,} columns, and the limit is {MAX_COLUMNS:,} columns or "
                f"{_MAX_CELLS:,} cells. Check delimiter=."
            )
        return np.array([row + [""] * (width - len(row)) for row in rows], object).reshape(
            len(rows), width
        )


def is_figure(cell: Any) -> bool:
    return not isnan(rough_value(cell))


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[Any]]]:
    if delimiter in _TOKENS:
        for number, line in enumerate(io.StringIO(text), 1):
            yield (
                number,
                [quoted or bare for quoted, bare in _TOKENS[delimiter].findall(line.rstrip())],
            )
        return
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text) + 1, 2**31 - 1)))
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text)
        ended = True

    reader, start = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1
    for row in reader:
        if ended:  # the reader would hand over the rest of the file as one cell
            raise csv.Error(f"the quotation mark opened on line {start} is never closed")
        yield start, row
        start = reader.line_num + 1


def _tidy(
    name: str, numbered: Iterator[tuple[int, list[Any]]], delimiter: str | None = None
) -> Rows:
    rows = Rows(name, [], [], delimiter)
    for line, row in numbered:
        row = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        while row and row[-1] == "":
            row.pop()
        if row:
            rows.cells.append(row)
            rows.lines.append(line)
    return rows


def _merit(text: str, delimiter: str) -> tuple[float, float]:
    """The share of rows that the delimiter splits, and the share of cells that are then numbers."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        for row in islice((row for _, row in _split(text, delimiter) if any(row)), _SAMPLE):
            rows += [] if row[0].startswith("#") else [row]
    rows = rows[len(rows) // 2 :]  # below any titles
    cells = [cell for row in rows for cell in row[:50] if cell]
    if not cells:
        return 0, 0
    return sum(len(row) > 1 for row in rows) / len(rows), sum(map(is_figure, cells)) / len(cells)


def _delimiter(text: str, spaced: bool) -> str:
    sample = text[: text.find("\n", 200_000) + 1 or None]
    # A comma is the last resort, since it is also a decimal mark and common in text.
    shares = {mark: _merit(sample, mark)[0] for mark in ("\t", ";", "|", ",")}
    best = next((mark for mark, share in shares.items() if share >= 0.6), None)
    head, *body = sample.strip().split("\n")[:_SAMPLE]
    if (
        best == ","
        and not spaced
        and "," not in head
        and all(is_figure(line) or not line for line in body)
    ):
        return ";"  # a single column with decimal commas
    if not spaced or best in (";", "|"):
        return best or max((";", *shares), key=shares.__getitem__)
    # Tabs may only be padding, and commas only decimals: then a cell still holds two numbers.
    if best == "\t" and not _RUN_ON.search(sample) and "\t\t" not in sample:
        return best
    if best == "," and not _DECIMAL_COMMA.search(sample):
        return best
    choices = [WIDE_SPACES if _GROUPED.search(sample) else SPACES, *([best] if best else [])]
    return max(choices, key=lambda mark: _merit(sample, mark))


def text_rows(
    path: Path,
    encoding: str | None,
    delimiter: str | None,
    *,
    spaced: bool = False,
    longest_line: int = LONGEST_LINE,
) -> Rows:
    """``spaced`` lets blanks separate cells, as in a list of points."""
    text = read_text(path, encoding, longest_line)
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):  # Excel's own first line
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise GeodesyError(
            f'delimiter= takes one character, such as ";" or " ", not {delimiter!r}.'
        )
    delimiter = delimiter or _delimiter(text, spaced)
    try:
        return _tidy(path.name, _split(text, delimiter), delimiter)
    except csv.Error as error:
        raise GeodesyError(
            f"Cannot read {path.name}: {error}. Mend that line, or check delimiter=."
        ) from error


def _sheet_cell(cell: Any) -> Any:
    return (
        int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell
    )


def sheet_rows(path: Path, sheet: str | int | None) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        if sheet is not None and sheet not in [*names, *range(len(names))]:
            raise GeodesyError(
                f"{path.name} has no sheet {sheet!r}. Its sheets are {listing(names)}."
            )
        wanted = names if sheet is None else [names[sheet] if isinstance(sheet, int) else sheet]
        values = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in wanted
        }
    except (CalamineError, OSError) as error:
        raise GeodesyError(
            f"Cannot read {path.name} as a workbook: {error}. Save it again, or as CSV."
        ) from error
    sheets = {
        name: _tidy(path.name, enumerate(([_sheet_cell(c) for c in row] for row in rows), 1))
        for name, rows in values.items()
    }
    tables = [
        name
        for name, rows in sheets.items()
        if sum(len(row) > 1 for row in rows.cells[:_SAMPLE]) > 1
    ]
    if len(tables) > 1:
        raise GeodesyError(
            f"{path.name} has tables on several sheets: {listing(tables)}. Choose one with sheet=."
        )
    return sheets[tables[0]] if tables else max(sheets.values(), key=lambda rows: len(rows.cells))


def read_rows(
    path: Path, encoding: str | None, delimiter: str | None, sheet: str | int | None, **options: Any
) -> Rows:
    if path.suffix.lower() in WORKBOOKS:
        rows = sheet_rows(path, sheet)
    else:
        rows = text_rows(path, encoding, delimiter, **options)
    if not rows.cells:
        raise GeodesyError(f"{path.name} is empty. Check that it is the right file.")
    return rows
