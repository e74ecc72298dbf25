"""A register's table: finding its header, and telling numbers from identifiers."""

from __future__ import annotations

import re
from collections.abc import Collection
from statistics import median_high
from typing import Any

import numpy as np
import pandas as pd

from gkext.errors import GeodesyError
from gkext.files.atomic import PathLike
from gkext.files.cells import Rows, read_rows
from gkext.files.encodings import existing
from gkext.names import find_name, free_name, words
from gkext.numerics.parsing import Numbers, is_number

_TITLE_ROWS = 50
_IDENTIFIERS = {
    "id",
    "nr",
    "no",
    "number",
    "numer",
    "numar",
    "cislo",
    "kod",
    "code",
    "key",
    "parcel",
    "parcela",
    "dzialka",
}
_AREAS = {"area", "vymera", "pole", "powierzchnia", "pow", "suprafata", "ha", "m2"}
_CODE = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+|\+\d+")  # would not survive as a number
_UNIT = re.compile(r"|-|[\[(].{0,12}[\])]|m|m2|m²|ha|°")
_DEFUSED = re.compile(r"^'(?=\s*[=+\-@])")


def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    text: Collection[str] = (),
) -> pd.DataFrame:
    """Read a register of areas from CSV or a workbook, however it was saved.

    Titles and blank rows are passed over. A column of numbers such as "1 234,56" becomes numeric.
    One with leading zeros stays text, and so does a parcel number such as "12.10". Column names
    are trimmed and keep their case; gkext's own arguments match them in any case.

    Parameters
    ----------
    sheet : str or int, optional
        Needed where several sheets hold tables.
    header : int or False, optional
        The line of the column names, counted from 1 as in an editor, or False if there is none.
    delimiter, decimal, encoding : str, optional
        Each overrides what the file suggests.
    text : list of str
        Columns to keep as text.

    Examples
    --------
    >>> with open("register.csv", "w", encoding="cp1250") as file:
    ...     print("Výpis 2024", "", "Parcela; Výměra ", "007/1;1 234,56", sep="\\n", file=file)
    >>> gkext.read_table("register.csv")
      Parcela   Výměra
    0   007/1  1234.56
    """
    return table_from(read_rows(existing(path), encoding, delimiter, sheet), header, decimal, text)


def header_at(rows: Rows, line: Any) -> int:
    if line is True:
        return 0
    if line not in rows.lines:
        raise GeodesyError(
            f"header={line!r} names no line with text in {rows.name}. Lines count from 1."
        )
    return rows.lines.index(line)


def _find_header(rows: Rows) -> int:
    """The fullest row of text above the first full row that has a number."""
    top = rows.cells[: 4 * _TITLE_ROWS]
    filled = [sum(cell != "" for cell in row) for row in top]
    usual = median_high(filled[len(top) // 2 :])
    numeric = [any(map(is_number, row)) for row in top]
    data = next((i for i in range(len(top)) if numeric[i] and filled[i] >= usual), len(top))
    choices = [
        i
        for i in range(min(data, _TITLE_ROWS))
        if not numeric[i] and filled[i] >= min(usual, max(usual - 1, 2))
    ]
    if choices:
        # Of equals, a blank line above marks the header; failing that, it is the first.
        return max(
            choices,
            key=lambda i: (
                filled[i],
                i > 0 and rows.lines[i] > rows.lines[i - 1] + 1 and i + 1 == data,
                -i,
            ),
        )
    if data + 1 < len(top) and list(map(is_number, top[data])) != list(
        map(is_number, top[data + 1])
    ):
        return data  # names such as years
    raise GeodesyError(
        f"Cannot tell which line of {rows.name} names the columns. Pass header= with its number, "
        "or header=False if there is none."
    )


def is_units_row(rows: Rows, at: int) -> bool:
    """Whether the row under the header is like "-, [m²], [ha]"."""
    return 0 < at < len(rows.cells) and all(_UNIT.fullmatch(str(cell)) for cell in rows.cells[at])


def column_names(cells: list[Any], width: int) -> list[str]:
    taken: set[str] = set()
    names = [_DEFUSED.sub("", " ".join(str(cell).split())) for cell in cells] + [""] * (
        width - len(cells)
    )
    return [free_name(name or f"column_{i}", taken) for i, name in enumerate(names, 1)]


def table_from(
    rows: Rows, header: int | bool | None, decimal: str | None, text: Collection[str] = ()
) -> pd.DataFrame:
    at = (
        -1 if header is False else _find_header(rows) if header is None else header_at(rows, header)
    )
    named = rows.cells[at] if at >= 0 else []
    width = max(map(len, rows.cells[max(at, 0) :]))
    if named and width > len(named) and rows.delimiter is not None:
        row = next(i for i in range(at, len(rows.cells)) if len(rows.cells[i]) > len(named))
        raise GeodesyError(
            f"Line {rows.lines[row]} of {rows.name} has {len(rows.cells[row])} values, and the "
            f"header on line {rows.lines[at]} has {len(named)}. Quote the values that hold a "
            f"{rows.delimiter!r}, or check delimiter= and header=."
        )
    names = column_names(named, width)
    grid = rows.grid(at + 1 + is_units_row(rows, at + 1), width)
    used = (grid != "").any(axis=0) | np.array(
        [i < len(named) and named[i] != "" for i in range(width)]
    )
    names, grid = [name for name, kept in zip(names, used, strict=True) if kept], grid[:, used]
    as_text = {find_name(names, name) for name in ([text] if isinstance(text, str) else text)}
    columns = dict(zip(names, map(Numbers, grid.T), strict=True))
    numeric = {
        name
        for name, column in columns.items()
        if name not in as_text and holds_numbers(name, column)
    }
    marks = set().union(*(columns[name].marks for name in numeric))
    return pd.DataFrame(
        {
            name: number_column(name, column, rows, decimal, marks)
            if name in numeric
            else text_column(column.cells)
            for name, column in columns.items()
        }
    )


def holds_numbers(name: str, column: Numbers) -> bool:
    if not column.valid.any() or not (column.valid | column.blank).all():
        return False
    texts = [cell for cell in pd.unique(column.cells[column.valid]) if isinstance(cell, str)]
    parts = set(words(name))
    if parts & _AREAS:
        return True
    if parts & _IDENTIFIERS and not all(map(str.isdecimal, texts)):
        return False
    return not any(map(_CODE.fullmatch, texts))


def number_column(
    name: str, column: Numbers, rows: Rows, decimal: str | None, marks: set[str]
) -> Any:
    values = column.values(
        f"Column {name!r} of {rows.name}", decimal, marks, point_is_usual=rows.delimiter != ";"
    )
    present = values[column.valid]
    if (np.abs(present) >= 2**53).any() or (present != np.rint(present)).any():
        return values
    return values.astype(np.int64) if column.valid.all() else pd.array(values, "Int64")


def text_column(cells: np.ndarray) -> pd.Series:
    """Blank cells are missing. Dates from a workbook stay dates."""

    def tidy(cell: Any) -> Any:
        if isinstance(cell, str):
            return (_DEFUSED.sub("", cell) if cell[:1] == "'" else cell) or None
        return str(cell) if type(cell) in (int, float) else cell

    return pd.Series(list(map(tidy, cells)), dtype=object).infer_objects()
