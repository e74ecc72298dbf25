"""A surveyor's list of points, in the national order and signs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from gkext.array_types import Floats
from gkext.cadastre.readings import as_listed
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError
from gkext.files.wkb import to_shapes
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.values import TEXT, as_text, joined, write_text
from gkext.text.names import free_name


def write_point_list(batches: Iterator[Batch], draft: Draft) -> None:
    """Tabs part the cells. A header is written only where further columns need their names."""
    with draft.path.open("wb") as file:
        for number, batch in enumerate(batches):
            columns, is_plain = _columns(batch, draft)
            if number == 0 and not is_plain:
                file.write(
                    ("# " + "\t".join(" ".join(name.split()) for name in columns) + "\r\n").encode()
                )
            cells = (_cell(column) for column in columns.values())
            write_text(file, joined(joined(*cells, between="\t"), "\r\n"))


def _columns(batch: Batch, draft: Draft) -> tuple[dict[str, pa.Array], bool]:
    assert batch.geometry is not None
    shapes, chart = to_shapes(batch.table[batch.geometry], draft.target.name), get_chart(batch.crs)
    if (shapely.get_type_id(shapes) > 0).any():
        raise GeodesyError(
            "A .txt list holds only points. Write lines and polygons as .gpkg or another layer."
        )
    others = {n: batch.table[n] for n in batch.table.column_names if n not in batch.systems}
    columns = {"name": as_text(others.pop("name"))} if "name" in others else {}
    for name, values in as_listed(chart, *shapely.bounds(shapes)[:, :2].T).items():
        columns[name] = _fixed(values, 9 if chart.geographic else 3)
    if "height" in others and pa.types.is_floating(others["height"].type):
        columns["H"] = _fixed(others.pop("height").to_numpy(), 3)
    elif shapely.has_z(shapes).any():
        columns["H"] = _fixed(shapely.get_z(shapes), 3)
    is_plain = all(name.startswith("column_") for name in others) and ("H" in columns or not others)
    taken = {name.lower() for name in columns}
    return columns | {
        free_name(name, taken): as_text(values) for name, values in others.items()
    }, is_plain


def _fixed(values: Floats, decimals: int) -> pa.Array:
    missing = ~np.isfinite(values)
    units = np.rint(np.abs(np.where(missing, 0, values)) * 10**decimals).astype(np.int64)
    digits = pc.utf8_lpad(pa.array(units, mask=missing).cast(TEXT), decimals + 1, "0")
    sign = pc.if_else(pa.array((values < 0) & (units > 0)), "-", "").cast(TEXT)
    return joined(sign, pc.utf8_replace_slice(digits, -decimals, -decimals, "."))


def _cell(text: pa.Array) -> pa.Array:
    text = pc.replace_substring_regex(text.fill_null(""), r"[\t\r\n]+", " ")
    return pc.if_else(
        pc.starts_with(text, '"'), joined('"', pc.replace_substring(text, '"', '""'), '"'), text
    )
