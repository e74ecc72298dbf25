"""What a row is called on a drawing or a globe."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from gkext.files.writing.batch import Batch
from gkext.files.writing.values import as_text, plain
from gkext.text.names import PARCEL_NUMBERS, key


def label_column(batch: Batch) -> str | None:
    """The column of the parcels' numbers, or else of the points' names, or else of ids."""
    columns = {key(name): name for name in batch.table.column_names if name not in batch.systems}
    wanted = (*PARCEL_NUMBERS, "name", "newparcel", "id")
    return next((columns[name] for name in wanted if name in columns), None)


def on_one_line(column: pa.ChunkedArray) -> pa.Array:
    """The values as text, with one space for each run of spaces and control characters."""
    text = pc.replace_substring_regex(as_text(plain(column)), r"[\s\p{Z}\p{Cc}]+", " ")
    return pc.utf8_trim(text, " ")
