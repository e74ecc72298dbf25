"""CSV that Excel opens safely, with geometry as WKT."""

from __future__ import annotations

import codecs
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.contents import Contents, matching, occurrences, reading_back
from gkext.files.writing.delimited import Lines, defused, quoted
from gkext.files.writing.values import TEXT, as_text, as_wkt, plain
from gkext.geometry.wkb_columns import is_bytes

_SPECIAL = r'[",\r\n]'


def write_csv(batches: Iterator[Batch], draft: Draft) -> None:
    sent = Contents()
    with draft.path.open("wb") as file:
        lines = Lines(file, ",")
        for number, batch in enumerate(batches):
            names = batch.table.column_names
            if number == 0:
                lines.write_header(_header(names))
                _remark_on_crs(batch, draft)
            sent.rows += len(batch.table)
            lines.write([_cells(name, batch, draft, sent) for name in names])
    with reading_back(draft, sent) as found:
        for rows in lines.read_back(draft):
            found.rows += len(rows)
            for name, cells in zip(names, rows.columns, strict=True):
                if name in batch.systems:
                    _add_wkt(found, cells)
                else:
                    found.add_text(name, cells)


def _header(names: list[str]) -> bytes:
    """After a byte-order mark, so that Excel reads the letters as UTF-8."""
    cells = quoted(defused(pa.array(names, TEXT)), _SPECIAL).to_pylist()
    return codecs.BOM_UTF8 + (",".join(cells) + "\r\n").encode()


def _remark_on_crs(batch: Batch, draft: Draft) -> None:
    if batch.crs is not None:
        code = batch.crs.to_authority(min_confidence=100)
        option = f"--crs {':'.join(code)}" if code else "--crs"
        draft.remarks.append(f"CSV holds no CRS and no column types. Read it with {option}.")


def _cells(name: str, batch: Batch, draft: Draft, sent: Contents) -> pa.Array:
    """One column as it is written, which is also entered in ``sent``."""
    if name in batch.systems:
        sent.add_wkb(batch.table[name])
        return quoted(as_wkt(batch.table[name], name), _SPECIAL)
    array = plain(batch.table[name])
    text = as_text(array, " ")
    sent.add_text(name, text)
    if pa.types.is_primitive(array.type) and not pa.types.is_duration(array.type):
        return text
    if is_bytes(array.type):
        draft.lose("bytes were written in Base64", name)
    return text if pa.types.is_decimal(array.type) else quoted(defused(text), _SPECIAL)


def _add_wkt(found: Contents, wkt: pa.Array) -> None:
    vertices = np.where(matching(wkt, r"\("), occurrences(wkt, ",") + 1, 0)
    found.add_shapes(vertices, matching(wkt, r"^[A-Z]+ Z"))
