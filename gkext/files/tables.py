"""A register's table, with its numbers told from its identifiers."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gkext.errors import GeodesyError
from gkext.files.atomic import PathLike
from gkext.files.cells import read_rows
from gkext.files.encodings import existing
from gkext.files.extensions import PARQUET
from gkext.files.headers import GUARD, Header, column_names, find_header
from gkext.files.rows import Cells, Rows
from gkext.files.totals import other_rows
from gkext.text.buffers import begins_with
from gkext.text.names import find_name, names_an_area, names_an_identifier
from gkext.text.numbers import CODE, Numbers, matches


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

    Titles and blank rows are passed over, and a header of two rows is joined. Totals, repeated
    headers and rows of column numbers are left out with a warning.

    A column of numbers such as "1 234,56" becomes numeric.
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
    found = existing(path)
    if found.suffix.lower() in PARQUET:
        return _parquet_table(found)
    rows = read_rows(found, encoding, delimiter, sheet)
    return table_from(rows, find_header(rows, header), decimal, text, is_register=True)


def _parquet_table(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_parquet(path, dtype_backend="numpy_nullable")
    except (OSError, pa.ArrowException) as error:
        raise GeodesyError(f"Cannot read {path.name}: {error}. Check that it is whole.") from error
    return table.reset_index(drop=table.index.names == [None])


def table_from(
    rows: Rows,
    header: Header,
    decimal: str | None,
    text: Collection[str] = (),
    *,
    is_register: bool = False,
) -> pd.DataFrame:
    """Only a register, and not a layer, may have totals among its rows."""
    body = rows.take(slice(header.first, None))
    _check_widths(body, header, rows)
    width = max(len(header.labels), body.widths.max(initial=0))
    cells = body.columns(width)
    if is_register and header.labels and (others := other_rows(body, cells, header.labels)).any():
        body = body.take(~others)
        cells = body.columns(width)
    labelled = [label != "" for label in header.labels] + [False] * width
    columns = {
        name: column
        for name, column, has_label in zip(
            column_names(header.labels, width), cells, labelled, strict=False
        )
        if has_label or column.filled.any()
    }
    as_text = {find_name(columns, name) for name in ([text] if isinstance(text, str) else text)}
    read = {name: column.numbers() for name, column in columns.items() if name not in as_text}
    numeric = {name: numbers for name, numbers in read.items() if holds_numbers(name, numbers)}
    marks = set().union(*(numbers.marks for numbers in numeric.values()))
    return pd.DataFrame(
        {
            name: number_column(name, numeric[name], body, decimal, marks)
            if name in numeric
            else text_column(column)
            for name, column in columns.items()
        }
    )


def _check_widths(body: Rows, header: Header, rows: Rows) -> None:
    wider = body.widths > len(header.labels)
    if header.labels and body.delimiter is not None and wider.any():
        at = wider.argmax()
        raise GeodesyError(
            f"Line {body.lines[at]} of {body.name} has {body.widths[at]} values, and the "
            f"header on line {rows.lines[header.at]} has {len(header.labels)}. Quote the values that "
            f"hold a {body.delimiter!r}, or check delimiter= and header=."
        )


def holds_numbers(name: str, column: Numbers) -> bool:
    """Not if it labels things, and as numbers its cells would be spelt otherwise."""
    if not column.valid.any() or not (column.valid | column.blank).all():
        return False
    if names_an_area(name):
        return True
    text = column.text.filter(column.valid)
    if matches(text, f"^(?:{CODE.pattern})$").any():
        return False
    if names_an_identifier(name):
        return bool(matches(text, r"^-?\d+$").all())
    return not _has_twins(text, column.rough[column.valid])


def _has_twins(text: pa.Array, values: np.ndarray) -> bool:
    """Whether cells that are all different, such as 12.1 and 12.10, would fall together."""
    if not matches(text, r"[.,]\d+0$").any() or not matches(text, r"[.,][1-9]$").any():
        return False
    return len(pd.unique(values)) < len(text) == len(pc.unique(text))


def number_column(
    name: str, column: Numbers, rows: Rows, decimal: str | None, marks: set[str]
) -> Any:
    """Beside commas a point is surely decimal. Elsewhere an area of 1.200 may be either."""
    point_is_usual = rows.delimiter == "," or not (rows.delimiter == ";" or names_an_area(name))
    called = f"Column {name!r} of {rows.name}"
    values = column.values(called, decimal, marks, point_is_usual=point_is_usual, lines=rows.lines)
    present = values[column.valid]
    if (np.abs(present) >= 2**53).any() or (present != np.rint(present)).any():
        return values
    return values.astype(np.int64) if column.valid.all() else pd.array(values, "Int64")


def text_column(cells: Cells) -> pd.Series:
    """Blank cells are missing. Dates from a workbook stay dates."""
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
