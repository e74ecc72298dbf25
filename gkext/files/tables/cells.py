"""A text file or a workbook as rows of cells. Its content decides which, and not its name."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from html.parser import HTMLParser
from pathlib import Path
from typing import IO, Any

import numpy as np

from gkext.errors import GeodesyError, listing
from gkext.files.atomic import start_of
from gkext.files.encodings import checked_encoding, read_text
from gkext.files.parcels.formats.shapefile import read_dbase
from gkext.files.tables import delimiters
from gkext.files.tables.rows import Rows, rows_of_sheet
from gkext.files.tables.splitting import split

LONGEST_LINE = 1 << 20
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PAGE = re.compile(r"(?is)\s*<(?=[!?a-z]).{0,5000}?(?:html|<table|table\b|<Workbook)")
_PAGE_LINE = 1 << 30
_SAMPLE = 200
_BLANK_RUN = 30  # columns
_SPARSE = 5_000_000  # cells, beyond which a sheet that is nearly all blank is refused
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>')
_BETWEEN_TAGS = re.compile(rb">\s+(?=</?(?:table|office):|<text:p\b)")
_BLOCK = 1 << 24


def read_rows(
    path: Path,
    encoding: str | None,
    delimiter: str | None,
    sheet: str | int | None,
    *,
    choose_delimiter: Callable[[str], str] = delimiters.of_table,
    longest_line: int = LONGEST_LINE,
) -> Rows:
    """The rows of a text file, a workbook's sheet, a .dbf or a web page's table."""
    if start_of(path, 4) in _WORKBOOK_STARTS:
        rows = _sheet_rows(path, sheet)
    elif is_dbase(path):
        rows = _dbase_rows(path, encoding)
    else:
        limit = _PAGE_LINE if path.suffix.lower() in WORKBOOKS else longest_line
        text = read_text(path, encoding, limit)
        if _PAGE.match(text):
            rows = _page_rows(path.name, text, sheet)
        else:
            text, stated = _without_hint(text)
            rows = split(path.name, text, _checked(delimiter) or stated or choose_delimiter(text))
    if not len(rows):
        raise GeodesyError(f"{path.name} is empty. Check that it is the right file.")
    return rows


def is_dbase(path: Path) -> bool:
    """Whether it is a .dbf, and not text under that name."""
    head = start_of(path, 32)
    return path.suffix.lower() == ".dbf" and head[:1] not in (b"\xfe", b"\xff") and b"\0\0" in head


def _dbase_rows(path: Path, encoding: str | None) -> Rows:
    """The fields' names and then the records, typed as a workbook's cells are."""
    table = read_dbase(path, encoding and checked_encoding(encoding))
    try:
        records = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
    except UnicodeDecodeError as error:
        raise GeodesyError(
            f"{path.name} has text that is not in the encoding that it states.",
            "name it with encoding=",
        ) from error
    cells = [["" if v is None else _whole_if_possible(v) for v in record] for record in records]
    return rows_of_sheet(path.name, [table.column_names, *cells])


def _without_hint(text: str) -> tuple[str, str | None]:
    """Excel's own first line may name the delimiter."""
    hint = re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE)
    return (text[hint.end() - 1 :], hint[1]) if hint else (text, None)


def _checked(delimiter: object) -> str | None:
    if delimiter is None:
        return None
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise GeodesyError(
            f'delimiter= takes one character, such as ";" or " ", not {delimiter!r}.'
        )
    return delimiter


def _sheet_rows(path: Path, sheet: str | int | None) -> Rows:
    """The rows of that sheet, or of the workbook's only visible table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(_readable(path))
        names = book.sheet_names
        if sheet is not None and sheet not in [*names, *range(len(names))]:
            raise GeodesyError(
                f"{path.name} has no sheet {sheet!r}. Its sheets are {listing(names)}."
            )
        shown = [
            about.name
            for about in book.sheets_metadata
            if about.visible == SheetVisibleEnum.Visible
        ]
        if sheet is None:
            wanted = shown or names
        else:
            wanted = [names[sheet] if isinstance(sheet, int) else sheet]
        sheets = {name: _rows_of(book.get_sheet_by_name(name), path.name) for name in wanted}
    except (CalamineError, OSError, zipfile.BadZipFile, RuntimeError) as error:
        raise GeodesyError(
            f"Cannot read {path.name} as a workbook: {error}. It may be cut short, or have a password. "
            "Save it again, or as CSV."
        ) from error
    return _only_table(sheets, path.name)


def _only_table(sheets: dict[Any, Rows], name: str) -> Rows:
    tables = [label for label, rows in sheets.items() if (rows.widths[:_SAMPLE] > 1).sum() > 1]
    if len(tables) > 1:
        raise GeodesyError(
            f"{name} has tables on several sheets: {listing(tables)}.", "choose one with sheet="
        )
    return sheets[tables[0]] if tables else max(sheets.values(), key=len)


def _rows_of(sheet: Any, name: str) -> Rows:
    top, left = sheet.start or (0, 0)
    margin = [""] * min(left, _SAMPLE)  # so that a position counts from column A
    stored = sheet.to_python(skip_empty_area=True)
    used = _used_columns(stored)
    rows = [[*margin, *(_whole_if_possible(row[at]) for at in used)] for row in stored]
    return rows_of_sheet(name, rows, top + 1)


def _used_columns(rows: list[list[Any]]) -> list[int]:
    """All, but that a long run of blank columns, as before a stray cell, is shortened."""
    width = len(rows[0]) if rows else 0
    if width <= _SAMPLE:
        return list(range(width))
    filled = [
        at for at, cells in enumerate(zip(*rows, strict=True)) if cells.count("") < len(cells)
    ]
    return sorted({near for at in filled for near in range(max(at - _BLANK_RUN, 0), at + 1)})


def _whole_if_possible(cell: Any) -> Any:
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53
    return int(cell) if is_whole else cell


def _readable(path: Path) -> IO[bytes]:
    """The workbook in a form that calamine neither refuses nor aborts on."""
    stored = io.BytesIO(path.read_bytes())
    if zipfile.is_zipfile(stored):
        with zipfile.ZipFile(stored) as archive:
            if "content.xml" in archive.namelist():
                return _without_indentation(archive)
            for member in archive.namelist():
                if re.search(r"worksheets/[^/]+\.xml$", member):
                    _check_extent(archive.open(member), path.name)
    stored.seek(0)
    return stored


def _without_indentation(archive: zipfile.ZipFile) -> IO[bytes]:
    """GDAL writes OpenDocument with line breaks between the cells."""
    tidy = io.BytesIO()
    with zipfile.ZipFile(tidy, "w") as copy:
        for member in {"mimetype", "META-INF/manifest.xml", "content.xml"} & {*archive.namelist()}:
            copy.writestr(member, _BETWEEN_TAGS.sub(b">", archive.read(member)))
    tidy.seek(0)
    return tidy


def _check_extent(sheet: IO[bytes], name: str) -> None:
    """calamine reserves the whole rectangle that the filled cells span, or ends the process."""
    count = 0
    rows = []
    columns = []
    with sheet:
        while block := sheet.read(_BLOCK):
            block += sheet.readline(1000)
            if found := _FILLED_CELL.findall(block):
                count += len(found)
                rows += [found[0], found[-1]]
                letters = dict(found)
                columns += [(column, letters[column]) for column in letters]
    if not count:
        return
    height = int(np.ptp([int(row) for _, row in rows])) + 1
    width = int(np.ptp([_column_number(column) for column, _ in columns])) + 1
    if height * width > max(_SPARSE, 20 * count):
        widest = max(columns, key=lambda cell: _column_number(cell[0]))
        far = dict.fromkeys(b"".join(cell).decode() for cell in (rows[-1], widest))
        raise GeodesyError(
            f"{name} has a sheet of {count:,} filled cells that reaches as far as {' and '.join(far)}. "
            "Delete what lies far from the table, or save the table as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


class _Page(HTMLParser):
    """Collects the tables of a web page, or the sheets of Excel's XML format of 2003."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._spanned: dict[int, int] = {}  # the last row that a cell from above covers, by column
        self._open: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self._spanned = {}
        if tag in ("tr", "row") and self.tables:
            self.tables[-1].append([])
        if tag in ("td", "th", "cell") and self.tables and self.tables[-1]:
            sizes = {k: min(int(v), 1000) for k, v in attrs if v and v.isdecimal()}
            self._begin_cell(sizes)
        if tag == "br":
            self.handle_data(" ")

    def _begin_cell(self, sizes: dict[str, int]) -> None:
        row = self.tables[-1][-1]
        number = len(self.tables[-1])
        while self._spanned.get(len(row), 0) >= number or len(row) < sizes.get("ss:index", 0) - 1:
            row.append("")
        self._open = len(row)
        for _ in range(max(sizes.get("colspan", 1), 1) + sizes.get("ss:mergeacross", 0)):
            self._spanned[len(row)] = number + sizes.get("rowspan", 1) - 1
            row.append("")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "tr", "table"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None and self.tables[-1] and self._open < len(self.tables[-1][-1]):
            self.tables[-1][-1][self._open] += re.sub(r"[ \t\n]+", " ", data)


def _page_rows(name: str, text: str, sheet: str | int | None) -> Rows:
    """The rows of a web page's only table, or of the one that ``sheet`` numbers."""
    page = _Page()
    page.feed(text)
    tables = {number: rows_of_sheet(name, table) for number, table in enumerate(page.tables)}
    if not tables:
        raise GeodesyError(f"{name} is a web page with no table. Download the table itself.")
    if sheet is None:
        return _only_table(tables, name)
    if not str(sheet).isdecimal() or int(sheet) not in tables:
        raise GeodesyError(
            f"{name} is a web page, whose tables are {listing(tables)}.", "choose one with sheet="
        )
    return tables[int(sheet)]
