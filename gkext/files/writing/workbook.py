"""Tables in an Excel workbook."""

from __future__ import annotations

import datetime
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, count
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa

from gkext.files.atomic import incomplete
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.contents import Contents, reading_back
from gkext.files.writing.values import as_text, is_json, plain
from gkext.geometry.wkb_columns import is_bytes
from gkext.numerics.threads import slices
from gkext.progress import Step, unwatched

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384  # Excel's limits
_CELL_TEXT = 32_767
_DIGITS = 15
_FORMATS = {
    **dict.fromkeys(["(m²)", "(ft²)"], "#,##0.00"),
    **dict.fromkeys(["(a)", "(ha)", "(acres)", "(ac)"], "#,##0.0000"),
    "(km²)": "#,##0.000000",
    "(ppm)": "0.00",
    "(m)": "0.000",
}
_ROWS_AT_ONCE = 20_000
_ROW_END = b"</row>"


class Book:
    def __init__(self, workbook: Any, draft: Draft, step: Step) -> None:
        self.workbook = workbook
        self._draft = draft
        self._step = step
        self.filled_rows = 0  # on all sheets
        self._latest: dict[str, int] = {}  # the row that each sheet is at
        self.header = workbook.add_format(
            {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "bg_color": "#E8EEF4"}
        )
        self._numbers = {
            unit: workbook.add_format({"num_format": form}) for unit, form in _FORMATS.items()
        }
        self._whole = workbook.add_format({"num_format": "0"})  # or 12 digits show as 1.2E+11
        self._day = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self._timestamp = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def put(self, sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
        """Text is always written as text, never as a formula or a link."""
        value = value.item() if isinstance(value, np.number | np.bool_) else value
        if value is None or value != value or (isinstance(value, str) and not value):
            return
        if self._latest.get(sheet.name) != row:
            self._latest[sheet.name] = row
            self.filled_rows += 1
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, style)
        elif _fits_a_number(value):
            is_long = isinstance(value, int) and abs(value) >= 10**11
            sheet.write_number(row, column, value, self._whole if is_long else style)
        elif _fits_a_date(value):
            has_time = isinstance(value, datetime.datetime)
            sheet.write_datetime(row, column, value, self._timestamp if has_time else self._day)
        else:
            if not isinstance(value, str):
                self._draft.lose("numbers and dates beyond Excel's were written as text")
            self._put_text(sheet, row, column, str(value), style)

    def _put_text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > _CELL_TEXT:
            self._draft.lose(f"text was cut to {_CELL_TEXT:,} characters")
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter takes it for its own XML
            sheet.write_rich_string(row, column, "<", "r", text[2:_CELL_TEXT])
        else:
            sheet.write_string(row, column, text[:_CELL_TEXT], style)

    def table(self, name: str, parts: Iterable[pa.Table]) -> None:
        """On as many sheets as its rows and columns need, each of which repeats the first column."""
        rest = iter(parts)
        first = next(rest)
        others = range(1, first.num_columns)
        groups = [[0, *others[part]] for part in slices(len(others), SHEET_COLUMNS - 1)] or [[0]]
        numbers = count(1)

        def new_sheets() -> list[Any]:
            return [self._sheet(name, next(numbers), first.select(group)) for group in groups]

        sheets = new_sheets()
        row = 0
        done = 0
        for part in chain([first], rest):
            while len(part):
                if row == SHEET_ROWS - 1:
                    sheets = new_sheets()
                    row = 0
                taken = min(len(part), _ROWS_AT_ONCE, SHEET_ROWS - 1 - row)
                for sheet, group in zip(sheets, groups, strict=True):
                    self._rows(sheet, row + 1, part.slice(0, taken).select(group))
                part = part.slice(taken)
                row = row + taken
                done = done + taken
                if taken == _ROWS_AT_ONCE:
                    self._step(f"Writing row {done:,}")

    def _sheet(self, name: str, number: int, sample: pa.Table) -> Any:
        """With its header, which stays in view with the first column."""
        sheet = self.workbook.add_worksheet(name if number == 1 else f"{name} {number}")
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, 0, sample.num_columns - 1)
        for column, heading in enumerate(sample.column_names):
            cells = as_text(sample[column][:200]).drop_null().to_pylist()
            longest = 14 if self._style(heading) else max(map(len, cells), default=0)
            sheet.set_column(column, column, min(max(longest, len(heading)) + 3, 70))
            self.put(sheet, 0, column, heading, self.header)
        return sheet

    def _style(self, heading: str) -> Any:
        return self._numbers.get(heading.rpartition(" ")[2])

    def _rows(self, sheet: Any, start: int, table: pa.Table) -> None:
        styles = list(map(self._style, table.column_names))
        for row, values in enumerate(zip(*map(_cell_values, table.columns), strict=True), start):
            for column, value in enumerate(values):
                self.put(sheet, row, column, value, styles[column])
        sheet.autofilter(0, 0, start + len(table) - 1, table.num_columns - 1)


def _fits_a_number(value: Any) -> bool:
    if isinstance(value, Decimal):
        return len("".join(map(str, value.as_tuple().digits)).strip("0")) <= _DIGITS
    if isinstance(value, float):
        return isfinite(value)
    return isinstance(value, int) and abs(value) < 10**_DIGITS


def _fits_a_date(value: Any) -> bool:
    return (
        isinstance(value, datetime.date)
        and not getattr(value, "tzinfo", None)
        and value.year > 1900
    )


def _cell_values(column: pa.ChunkedArray) -> list[Any]:
    array = plain(column)
    kind = array.type
    if kind == pa.float32():  # 0.1 is not 0.10000000149
        array = as_text(array).cast(pa.float64())
    elif pa.types.is_nested(kind) or is_json(kind) or is_bytes(kind) or pa.types.is_time(kind):
        array = as_text(array)
    return array.to_pylist()  # type: ignore[no-any-return]


@contextmanager
def open_book(draft: Draft, step: Step = unwatched) -> Iterator[Book]:
    """A workbook to fill, which is checked by reading it back when the block ends."""
    import xlsxwriter

    with TemporaryDirectory(dir=draft.path.parent) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        try:
            with xlsxwriter.Workbook(draft.path, options) as workbook:
                book = Book(workbook, draft, step)
                yield book
        # It reads its rows back from a scratch file, which a full disk may have cut within a letter.
        except (xlsxwriter.exceptions.XlsxFileError, UnicodeDecodeError) as error:
            raise incomplete(draft.path, str(error)) from error
    with reading_back(draft, Contents(rows=book.filled_rows)) as found:
        found.rows = min(_rows_in(draft.path), book.filled_rows)  # a mere format makes a row too


def _rows_in(path: Path) -> int:
    """How many rows a workbook's sheets have. Unpacking them also tests their checksums."""
    rows = 0
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                rest = b""
                while name.startswith("xl/worksheets/") and (block := part.read(1 << 20)):
                    text = rest + block
                    rows += text.count(_ROW_END)
                    rest = text[1 - len(_ROW_END) :]
    return rows


def write_sheet(batches: Iterator[Batch], draft: Draft) -> None:
    with open_book(draft) as book:
        book.table("Parcels", (batch.table.drop_columns(list(batch.systems)) for batch in batches))
    draft.remarks.append("A workbook holds the attributes, without the geometry.")
