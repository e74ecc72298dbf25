"""A text file or a workbook as rows of cells. Its content decides which, and not its name."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from gkext.errors import GeodesyError
from gkext.files.atomic import start_of
from gkext.files.encodings import checked_encoding, read_text
from gkext.files.parcels.formats.shapefile import read_dbase
from gkext.files.tables import delimiters
from gkext.files.tables.rows import Rows, rows_of_sheet
from gkext.files.tables.sheets import page_rows, sheet_rows, whole_if_possible
from gkext.files.tables.splitting import split

LONGEST_LINE = 1 << 20
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PAGE = re.compile(r"(?is)\s*<(?=[!?a-z]).{0,5000}?(?:html|<table|table\b|<Workbook)")
_PAGE_LINE = 1 << 30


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
        rows = sheet_rows(path, sheet)
    elif is_dbase(path):
        rows = _dbase_rows(path, encoding)
    else:
        limit = _PAGE_LINE if path.suffix.lower() in WORKBOOKS else longest_line
        text = read_text(path, encoding, limit)
        if _PAGE.match(text):
            rows = page_rows(path.name, text, sheet)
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
    cells = [["" if v is None else whole_if_possible(v) for v in record] for record in records]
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
