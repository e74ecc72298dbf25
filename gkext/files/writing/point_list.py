"""A surveyor's list of points, in the national order and signs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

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
from gkext.files.writing.contents import Contents, matching, reading_back
from gkext.files.writing.delimited import Lines, defused, quoted
from gkext.files.writing.values import TEXT, as_text, is_text, joined, plain
from gkext.geometry.centres import point_heights
from gkext.geometry.wkb_columns import plain_binary, to_shapes, wkb_types
from gkext.text.names import free_name

_BREAKS = r"[\t\r\n]+"


class _List(NamedTuple):
    """Some rows as the columns of a list."""

    columns: dict[str, pa.Array]
    needs_header: bool
    first_axis: str


def write_point_list(batches: Iterator[Batch], draft: Draft) -> None:
    """Write a tab-separated list, with a header only where further columns need their names."""
    sent = Contents()
    gathered = list(batches)  # since any of them may be the first with a height
    has_z = any(kind.has_z for batch in gathered for kind in wkb_types(_points(batch)))
    with draft.path.open("wb") as file:
        lines = Lines(file, "\t")
        for number, batch in enumerate(gathered):
            listed = _as_list(batch, has_z, draft)
            if number == 0 and listed.needs_header:
                lines.write_header(_header(list(listed.columns)))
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


def _header(names: list[str]) -> bytes:
    cells = defused(pa.array([" ".join(name.split()) for name in names], TEXT)).to_pylist()
    return ("# " + "\t".join(cells) + "\r\n").encode()


def _as_list(batch: Batch, has_z: bool, draft: Draft) -> _List:
    shapes = to_shapes(_points(batch), draft.name)
    if (shapely.get_type_id(shapes) > 0).any():
        raise GeodesyError(
            "A .txt list holds only points. Write lines and polygons as .gpkg or another layer."
        )
    chart = get_chart(batch.crs)
    others = {n: batch.table[n] for n in batch.table.column_names if n not in batch.systems}
    columns = {}
    if "name" in others:
        columns["name"] = _not_comments(_cells("name", others.pop("name"), draft))
    axes = as_listed(chart, *shapely.bounds(shapes)[:, :2].T)
    for name, values in axes.items():
        columns[name] = _fixed(values, 9 if chart.geographic else 3)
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
        columns[free_name(name, taken)] = _cells(name, values, draft)
    return _List(columns, needs_header, next(iter(axes)))


def _fixed(values: Floats, decimals: int) -> pa.Array:
    missing = ~np.isfinite(values)
    units = np.rint(np.abs(np.where(missing, 0, values)) * 10**decimals).astype(np.int64)
    digits = pc.utf8_lpad(pa.array(units, mask=missing).cast(TEXT), decimals + 1, "0")
    sign = pc.if_else(pa.array((values < 0) & (units > 0)), "-", "").cast(TEXT)
    return joined(sign, pc.utf8_replace_slice(digits, -decimals, -decimals, "."))


def _cells(name: str, column: pa.ChunkedArray, draft: Draft) -> pa.Array:
    """As text on one line, which a spreadsheet will not run."""
    text = as_text(column)
    if matching(text, _BREAKS).any():
        draft.lose("tabs and line breaks became spaces", name)
        text = pc.replace_substring_regex(text, _BREAKS, " ")
    return defused(text) if is_text(plain(column).type) else text


def _not_comments(names: pa.Array) -> pa.Array:
    """With a guarding apostrophe where a name would make its line a comment."""
    return pc.if_else(pc.match_substring_regex(names, f"^{COMMENT}"), joined("'", names), names)
