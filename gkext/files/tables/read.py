"""A register's table, with its numbers told from its identifiers."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gkext.advice import public
from gkext.argument_types import DecimalMark
from gkext.errors import GeodesyError
from gkext.files.atomic import PathLike
from gkext.files.encodings import existing
from gkext.files.evidence import READING, most
from gkext.files.extensions import PARQUET
from gkext.files.tables.cells import is_dbase, read_rows
from gkext.files.tables.headers import GUARD, Header, column_names, find_header, is_value
from gkext.files.tables.rows import Cells, Rows, cell_at
from gkext.files.tables.totals import id_column, other_rows
from gkext.text.buffers import begins_with
from gkext.text.names import find_name, names_an_area, names_an_identifier
from gkext.text.numbers import CODE, Numbers, matches

_SAMPLE = 1000  # rows


@public
def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    text: Collection[str] = (),
) -> pd.DataFrame:
    """Read a register of areas from CSV, a workbook or a .dbf, however it was saved.

    Titles and blank rows are skipped, and a header of two rows is joined. Totals, repeated
    headers and rows of column numbers are left out with a warning.

    A column of numbers such as "1 234,56" becomes numeric.
    One stays text if a number could make two ids one, as with "007" or "12.10". Column names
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
    >>> import gkext
    >>> with open("register.csv", "w", encoding="cp1250") as file:
    ...     print("Výpis 2024", "", "Parcela; Výměra ", "007/1;1 234,56", sep="\\n", file=file)
    >>> gkext.read_table("register.csv")
      Parcela   Výměra
    0   007/1  1234.56
    """
    found = existing(path)
    if found.suffix.lower() in PARQUET:
        return _parquet_table(found)
    rows = read_rows(found, encoding, delimiter, sheet)
    if header is None and is_dbase(found):
        header = 1
    found_header = find_header(rows, header)
    table = table_from(found_header, decimal, text, is_register=True)
    table.attrs[READING] = found_header.described()
    return table


def _parquet_table(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_parquet(path, dtype_backend="numpy_nullable")
    except (OSError, pa.ArrowException) as error:
        raise GeodesyError(f"Cannot read {path.name}: {error}. Check that it is whole.") from error
    return table.reset_index(drop=table.index.names == [None])


def table_from(
    header: Header, decimal: str | None, text: Collection[str] = (), *, is_register: bool = False
) -> pd.DataFrame:
    """The rows under the header as a frame. Only a register, and no layer, may have totals among them."""
    _check_widths(header)
    body = header.body
    width = max(len(header.labels), body.widths.max(initial=0))
    cells = body.columns(width)
    if is_register and header.labels and (others := other_rows(body, cells, header.labels)).any():
        body = body.take(~others)
        cells = body.columns(width)
    names = column_names(header.labels, width)
    is_used = [cell_at(header.labels, at) != "" or cells[at].filled.any() for at in range(width)]
    columns = {names[at]: cells[at] for at in range(width) if is_used[at]}
    as_text = {find_name(columns, name) for name in ([text] if isinstance(text, str) else text)}
    read = {name: column.numbers for name, column in columns.items() if name not in as_text}
    id_name = names[id_column(cells, header.labels)] if is_register and len(body) else None
    if not any(map(names_an_area, header.labels)) and not _stands_apart(id_name, read):
        id_name = None
    numeric = {
        name: numbers
        for name, numbers in read.items()
        if holds_numbers(name, numbers, is_id=name == id_name)
    }
    marks = set().union(*(numbers.marks for numbers in numeric.values()))
    values = {}
    for name, column in columns.items():
        if name in numeric:
            values[name] = number_column(name, numeric[name], body, decimal, marks)
        else:
            values[name] = text_column(column)
    return pd.DataFrame(values)


def _stands_apart(name: str | None, columns: dict[str, Numbers]) -> bool:
    """Whether other columns have numbers and none has a decimal point, so that this one's may be an id's."""
    others = [column for label, column in columns.items() if label != name and column.valid.any()]
    is_last = name == next(reversed(columns), None)
    return bool(others) and not is_last and not any("." in column.marks for column in others)


def _check_widths(header: Header) -> None:
    """A row may be longer than the header only by a note, which has moved none of its other cells."""
    body = header.body
    wider = body.widths > len(header.labels)
    if header.at is None or body.delimiter is None or not wider.any():
        return
    usual = body.take(~wider).head(_SAMPLE) or body.head(_SAMPLE)

    def holds_values(at: int) -> bool:
        return most(cell_at(row, at) != "" and is_value(row[at]) for row in usual)

    valued = list(filter(holds_values, range(len(header.labels))))
    padded_width = _padded_width(header.rows, header.at)
    is_padded = all(_padded_width(body, at) == padded_width for at in np.flatnonzero(~wider)[:5])
    for at in np.flatnonzero(wider)[:_SAMPLE].tolist():
        row = body.row(at)
        is_in_place = all(row[column] == "" or is_value(row[column]) for column in valued)
        note = row[len(header.labels)]
        if is_padded and _padded_width(body, at) == padded_width:
            continue
        if is_in_place and (note == "" or not is_value(note)):
            continue
        raise GeodesyError(
            f"Line {body.lines[at]} of {body.name} has {body.widths[at]} values, and the "
            f"header on line {header.rows.lines[header.at]} has {len(header.labels)}.",
            f"quote the values that hold a {body.delimiter!r}",
            "check delimiter=",
            "check header=",
        )


def _padded_width(rows: Rows, at: int) -> int:
    """With the blank cells that a spreadsheet writes to make its lines equally long."""
    line = rows.text_of(at).rstrip("\n ").replace('""', "")
    return int(rows.widths[at]) + len(line) - len(line.rstrip(rows.delimiter))


def holds_numbers(name: str, column: Numbers, *, is_id: bool = False) -> bool:
    """Whether it is all numbers, and as numbers loses nothing that could tell two ids apart."""
    if not column.valid.any() or not (column.valid | column.blank).all():
        return False
    text = column.text if column.valid.all() else column.text.filter(column.valid)
    if matches(text, f"^(?:{CODE.pattern})$").any():
        return False
    if names_an_identifier(name):
        return bool(matches(text, r"^-?\d+$").all())
    if not column.has_decimals.any():
        return True
    loses_zeros = matches(text, r"[.,]\d+0$")
    if not loses_zeros.any():
        return True
    if names_an_area(name) or not matches(text, r"\.\d+0$").any():
        return not _has_twins(column)
    if matches(text, r"^(\d+|\d{1,3}\.\d{3})$").all() and not is_id:
        return True  # or thousands, which `number_column` asks about
    decimals = pc.utf8_length(pc.replace_substring_regex(text, r"^[^.]*\.?", ""))
    return not is_id and len(pc.unique(decimals)) == 1


def _has_twins(column: Numbers) -> bool:
    """Whether cells that differ in their last zeros, such as 12.1 and 12.10, would fall together."""
    spellings = pc.unique(column.text.filter(column.has_decimals))
    return len(pc.unique(pc.utf8_rtrim(spellings, "0"))) < len(spellings)


def number_column(
    name: str, column: Numbers, rows: Rows, decimal: str | None, marks: set[str]
) -> Any:
    """The column as whole numbers where it can be, and else as floats.

    Beside commas a point is surely decimal. Elsewhere an area of 1.200 may be either.
    """
    point_is_usual = rows.delimiter == "," or not (rows.delimiter == ";" or names_an_area(name))
    called = f"Column {name!r} of {rows.name}"
    values = column.values(called, decimal, marks, point_is_usual=point_is_usual, lines=rows.lines)
    present = values[column.valid]
    if (np.abs(present) >= 2**53).any() or (present != np.rint(present)).any():
        return values
    return values.astype(np.int64) if column.valid.all() else pd.array(values, "Int64")


def text_column(cells: Cells) -> pd.Series:
    """The column as text, with blank cells missing. Dates from a workbook stay dates."""
    text = cells.text
    if begins_with(text, "'").any():
        text = pc.replace_substring_regex(text, GUARD, r"\1")
    filled = cells.filled
    if not filled.any():
        return pd.Series([None] * len(text), dtype=object)
    words = (text if filled.all() else pc.if_else(filled, text, None)).to_pandas()
    if cells.typed is None:
        return words
    is_other = np.array([type(cell) not in (str, int, float) for cell in cells.typed], bool)
    if not is_other.any():
        return words
    values = np.where(is_other, cells.typed, words.to_numpy(object, na_value=None))
    return pd.Series(values, dtype=object).infer_objects()
