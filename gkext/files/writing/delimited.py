"""Delimited text that a spreadsheet opens safely: CSV, and a surveyor's list of points."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from gkext.array_types import Floats
from gkext.crs.lookup import get_chart
from gkext.crs.readings import as_listed
from gkext.errors import GeodesyError
from gkext.files.tables.delimiters import COMMENT
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.contents import Contents, matching, occurrences, reading_back
from gkext.files.writing.values import TEXT, as_text, as_wkt, is_text, joined, plain, write_text
from gkext.geometry.plane import point_heights
from gkext.geometry.wkb_columns import plain_binary, to_shapes, wkb_types
from gkext.text.names import free_name

_FORMULA = r"^([\s\p{Z}]*[=+\-@]|[\t\r])"
_HARMLESS = r"^[+-]?[\d.,]+$"
_SPECIAL = r'[",\r\n]'  # in CSV
_BREAKS = r"[\t\r\n]+"  # in a list
_BLOCK = 1 << 22  # bytes


@dataclass
class Lines:
    """Writes rows of cells, and keeps what is needed to read them again."""

    file: BinaryIO
    delimiter: str
    start: int = 0  # of the first row, in bytes
    width: int = 0
    longest: int = 0

    def write_header(self, line: bytes) -> None:
        self.file.write(line)
        self.start = self.file.tell()

    def write(self, cells: list[pa.Array]) -> None:
        filled = (column.fill_null("") for column in cells)
        lines = joined(joined(*filled, between=self.delimiter), "\r\n")
        self.width = len(cells)
        self.longest = max(self.longest, pc.max(pc.binary_length(lines)).as_py() or 0)
        write_text(self.file, lines)

    def read_back(self, draft: Draft) -> Iterator[pa.RecordBatch]:
        """The cells as text, by Arrow's own reader, once the file is closed."""
        from pyarrow import csv

        if draft.path.stat().st_size <= self.start:
            return
        names = list(map(str, range(self.width)))
        block = max(_BLOCK, 2 * self.longest)
        with draft.path.open("rb") as file:
            file.seek(self.start)
            yield from csv.open_csv(
                file,
                csv.ReadOptions(use_threads=False, column_names=names, block_size=block),
                csv.ParseOptions(
                    delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
            )


def defused(text: pa.Array) -> pa.Array:
    """The text, with an apostrophe before each cell that a spreadsheet would run as a formula."""
    runs = pc.match_substring_regex(text, _FORMULA)
    if not pc.any(runs).as_py():
        return text
    runs = pc.and_not(runs, pc.match_substring_regex(text, _HARMLESS))
    return pc.if_else(runs, joined("'", text), text)


def quoted(text: pa.Array, pattern: str) -> pa.Array:
    """The text, with quotation marks round the cells that match."""
    needed = pc.match_substring_regex(text, pattern)
    if not pc.any(needed).as_py():
        return text
    return pc.if_else(needed, joined('"', pc.replace_substring(text, '"', '""'), '"'), text)


def write_csv(batches: Iterator[Batch], draft: Draft) -> None:
    """Write CSV, with geometry as WKT."""
    sent = Contents()
    with draft.path.open("wb") as file:
        lines = Lines(file, ",")
        for number, batch in enumerate(batches):
            names = batch.table.column_names
            if number == 0:
                lines.write_header(_csv_header(names))
                _remark_on_crs(batch, draft)
            sent.rows += len(batch.table)
            lines.write([_csv_cells(name, batch, sent) for name in names])
    with reading_back(draft, sent) as found:
        for rows in lines.read_back(draft):
            found.rows += len(rows)
            for name, cells in zip(names, rows.columns, strict=True):
                if name in batch.systems:
                    _add_wkt(found, cells)
                else:
                    found.add_text(name, cells)


def _csv_header(names: list[str]) -> bytes:
    """After a byte-order mark, so that Excel reads the letters as UTF-8."""
    cells = quoted(defused(pa.array(names, TEXT)), _SPECIAL).to_pylist()
    return codecs.BOM_UTF8 + (",".join(cells) + "\r\n").encode()


def _remark_on_crs(batch: Batch, draft: Draft) -> None:
    if batch.crs is not None:
        code = batch.crs.to_authority(min_confidence=100)
        option = f"--crs {':'.join(code)}" if code else "--crs"
        draft.remarks.append(f"CSV holds no CRS and no column types. Read it with {option}.")


def _csv_cells(name: str, batch: Batch, sent: Contents) -> pa.Array:
    """One column as it is written, which is also entered in ``sent``."""
    if name in batch.systems:
        sent.add_wkb(batch.table[name])
        return quoted(as_wkt(batch.table[name], name), _SPECIAL)
    array = plain(batch.table[name])
    text = as_text(array, " ")
    sent.add_text(name, text)
    if pa.types.is_primitive(array.type) and not pa.types.is_duration(array.type):
        return text
    return text if pa.types.is_decimal(array.type) else quoted(defused(text), _SPECIAL)


def _add_wkt(found: Contents, wkt: pa.Array) -> None:
    vertices = np.where(matching(wkt, r"\("), occurrences(wkt, ",") + 1, 0)
    found.add_shapes(vertices, matching(wkt, r"^[A-Z]+ Z"))


class _List(NamedTuple):
    """Some rows as the columns of a list."""

    columns: dict[str, pa.Array]
    needs_header: bool
    first_axis: str


def write_point_list(batches: Iterator[Batch], draft: Draft) -> None:
    """Write a tab-separated list, in the national order and signs.

    It has a header only where further columns need their names.
    """
    sent = Contents()
    gathered = list(batches)  # since any of them may be the first with a height
    has_z = any(kind.has_z for batch in gathered for kind in wkb_types(_points(batch)))
    with draft.path.open("wb") as file:
        lines = Lines(file, "\t")
        for number, batch in enumerate(gathered):
            listed = _as_list(batch, has_z, draft)
            if number == 0 and listed.needs_header:
                lines.write_header(_list_header(list(listed.columns)))
            sent.rows += len(batch.table)
            sent.add_wkb(_points(batch))
            for name, cells in listed.columns.items():
                sent.add_text(name, cells)
            lines.write([quoted(cells, '^"') for cells in listed.columns.values()])
    with reading_back(draft, sent) as found:
        for rows in lines.read_back(draft):
            _add_rows(found, rows.rename_columns(list(listed.columns)), listed.first_axis)


def _points(batch: Batch) -> pa.Array:
    return plain_binary(batch.table[batch.geometry])


def _add_rows(found: Contents, rows: pa.RecordBatch, first_axis: str) -> None:
    found.rows += len(rows)
    is_placed = matching(rows[first_axis], ".")
    found.add_shapes(is_placed.astype(np.intp), np.full(len(rows), "H" in rows.column_names))
    for name in rows.column_names:
        found.add_text(name, rows[name])


def _list_header(names: list[str]) -> bytes:
    cells = defused(pa.array([" ".join(name.split()) for name in names], TEXT)).to_pylist()
    return ("# " + "\t".join(cells) + "\r\n").encode()


def _as_list(batch: Batch, has_z: bool, draft: Draft) -> _List:
    shapes = to_shapes(_points(batch), draft.name)
    if (shapely.get_type_id(shapes) > 0).any():
        raise GeodesyError(
            "A .txt list holds only points. Write lines and polygons as .gpkg or another layer."
        )
    chart = None if batch.crs is None else get_chart(batch.crs)
    others = {n: batch.table[n] for n in batch.table.column_names if n not in batch.systems}
    for name in batch.systems:
        if name != batch.geometry:  # as WKT, it would be read back in place of the coordinates
            draft.lose("further geometry was left out", name)
    columns = {}
    if "name" in others:
        columns["name"] = _not_comments(_list_cells("name", others.pop("name"), draft))
    x, y = shapely.bounds(shapes)[:, :2].T
    axes = {"X": x, "Y": y} if chart is None else as_listed(chart, x, y)
    for name, values in axes.items():
        columns[name] = _fixed(values, 9 if chart and chart.geographic else 3)
    heights = point_heights(shapes)
    if "height" in others and pa.types.is_floating(others["height"].type):
        stated = others.pop("height").to_numpy()
        if (np.abs(stated - heights) > 0.001).any():
            draft.lose(
                "the column height was written, and not the points' Z, which differs from it"
            )
        columns["H"] = _fixed(stated, 3)
    elif has_z:
        columns["H"] = _fixed(heights, 3)
    are_unnamed = all(name.startswith("column_") for name in others)
    needs_header = bool(others) and not (are_unnamed and "H" in columns)
    taken = {name.lower() for name in columns}
    for name, values in others.items():
        columns[free_name(name, taken)] = _list_cells(name, values, draft)
    return _List(columns, needs_header, next(iter(axes)))


def _fixed(values: Floats, decimals: int) -> pa.Array:
    missing = ~np.isfinite(values)
    units = np.rint(np.abs(np.where(missing, 0, values)) * 10**decimals).astype(np.int64)
    digits = pc.utf8_lpad(pa.array(units, mask=missing).cast(TEXT), decimals + 1, "0")
    sign = pc.if_else(pa.array((values < 0) & (units > 0)), "-", "").cast(TEXT)
    return joined(sign, pc.utf8_replace_slice(digits, -decimals, -decimals, "."))


def _list_cells(name: str, column: pa.ChunkedArray, draft: Draft) -> pa.Array:
    """As text on one line, which a spreadsheet will not run."""
    text = as_text(column)
    if matching(text, _BREAKS).any():
        draft.lose("tabs and line breaks became spaces", name)
        text = pc.replace_substring_regex(text, _BREAKS, " ")
    return defused(text) if is_text(plain(column).type) else text


def _not_comments(names: pa.Array) -> pa.Array:
    """With a guarding apostrophe where a name would make its line a comment."""
    return pc.if_else(pc.match_substring_regex(names, f"^{COMMENT}"), joined("'", names), names)
