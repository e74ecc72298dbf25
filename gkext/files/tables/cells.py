"""A text file or a workbook as rows of cells. Its content decides which, and not its name."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from gkext.errors import GeodesyError
from gkext.files.encodings import read_text
from gkext.files.tables import delimiters
from gkext.files.tables.rows import Rows
from gkext.files.tables.sheets import page_rows, sheet_rows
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
    """The rows of a text file, a workbook's sheet or a web page's table."""
    if _is_workbook(path):
        rows = sheet_rows(path, sheet)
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


def _is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in _WORKBOOK_STARTS
    except OSError:  # which reading it as text explains
        return False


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
