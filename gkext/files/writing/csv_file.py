"""CSV that Excel opens safely, with geometry as WKT."""

from __future__ import annotations

import codecs
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from gkext.files.wkb import Column
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.values import TEXT, as_text, as_wkt, is_bytes, joined, plain, write_text

_FORMULA = r"^([\s\p{Z}]*[=+\-@]|[\t\r])"
_HARMLESS = r"^[+-]?[\d.,]+$"


def write_csv(batches: Iterator[Batch], draft: Draft) -> None:
    with draft.path.open("wb") as file:
        for number, batch in enumerate(batches):
            if number == 0:
                file.write(codecs.BOM_UTF8)  # so that Excel reads the letters as UTF-8
                names = [pa.array([name], TEXT) for name in batch.table.column_names]
                write_text(file, _lines([_quoted(_defused(name)) for name in names]))
                _remark_on_crs(batch, draft)
            columns = zip(batch.table.column_names, batch.table.columns, strict=True)
            cells = [
                _quoted(as_wkt(column, name))
                if name in batch.systems
                else _cells(name, column, draft)
                for name, column in columns
            ]
            write_text(file, _lines(cells))


def _remark_on_crs(batch: Batch, draft: Draft) -> None:
    if batch.crs is not None:
        code = batch.crs.to_authority(min_confidence=100)
        option = f"--crs {':'.join(code)}" if code else "--crs"
        draft.remarks.append(f"CSV holds no CRS and no column types. Read it with {option}.")


def _lines(cells: list[pa.Array]) -> pa.Array:
    return joined(joined(*(column.fill_null("") for column in cells), between=","), "\r\n")


def _cells(name: str, column: Column, draft: Draft) -> pa.Array:
    array = plain(column)
    text = as_text(array, " ")
    if pa.types.is_primitive(array.type) and not pa.types.is_duration(array.type):
        return text
    if is_bytes(array.type):
        draft.lose("bytes were written in Base64", name)
    return text if pa.types.is_decimal(array.type) else _quoted(_defused(text))


def _defused(text: pa.Array) -> pa.Array:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    runs = pc.match_substring_regex(text, _FORMULA)
    if not pc.any(runs).as_py():
        return text
    runs = pc.and_not(runs, pc.match_substring_regex(text, _HARMLESS))
    return pc.if_else(runs, joined("'", text), text)


def _quoted(text: pa.Array) -> pa.Array:
    needed = pc.match_substring_regex(text, r'[",\r\n]')
    if not pc.any(needed).as_py():
        return text
    return pc.if_else(needed, joined('"', pc.replace_substring(text, '"', '""'), '"'), text)
