"""Batches set aside, since a GDAL layer's types must suit all its rows before the first is written."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.fitting import Abilities, overflows
from gkext.files.writing.values import as_wkt, is_text, plain
from gkext.geometry.wkb_columns import WkbType, plain_binary, wkb_types
from gkext.numerics.scratch import release_free_memory


@dataclass
class Spool:
    first: Batch  # without its rows
    schema: pa.Schema
    rows: int = 0
    types: set[WkbType] = field(default_factory=set)
    overflowing: set[str] = field(default_factory=set)
    padded: set[str] = field(default_factory=set)  # text with spaces that a .dbf's reader takes off
    last_key: int | None = -1  # None once the primary key has proved unfit for one
    held: pa.RecordBatch | None = None
    path: Path | None = None

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        if self.path is None:
            yield self.held
            return
        with pa.OSFile(str(self.path)) as file:
            yield from pa.ipc.open_stream(file)

    def note(self, rows: pa.RecordBatch, can: Abilities) -> None:
        self.rows += len(rows)
        for name, column in zip(rows.column_names, rows.columns, strict=True):
            if name == self.first.geometry:
                self.types |= wkb_types(column)
            elif name not in self.overflowing and overflows(column, can):
                self.overflowing.add(name)
            if can.is_dbf and is_text(column.type) and _is_padded(column):
                self.padded.add(name)
        self._note_key(rows)

    def _note_key(self, rows: pa.RecordBatch) -> None:
        """A GeoPackage sorts its rows by the key, which must be whole and unique."""
        name = self.first.traits.primary_key
        if name not in rows.column_names or rows[name].type != pa.int64() or rows[name].null_count:
            self.last_key = None
        if self.last_key is not None:
            keys = np.concatenate([[self.last_key], rows[name].to_numpy()])
            self.last_key = int(keys[-1]) if (keys[1:] > keys[:-1]).all() else None


def _is_padded(text: pa.Array) -> bool:
    return bool(pc.any(pc.or_(pc.starts_with(text, " "), pc.ends_with(text, " "))).as_py())


def _flat(batch: Batch, draft: Draft) -> pa.RecordBatch:
    """With one geometry, and plain columns."""
    columns = {}
    for name, column in zip(batch.table.column_names, batch.table.columns, strict=True):
        if name == batch.geometry:
            columns[name] = plain_binary(column)
        elif name in batch.systems:
            draft.lose("further geometry was written as WKT", name)
            columns[name] = as_wkt(column, name)
        else:
            columns[name] = plain(column)
    return pa.RecordBatch.from_pydict(columns)


def _emptied(batch: Batch) -> Batch:
    return replace(batch, table=batch.table.schema.empty_table())


def _set_aside(batches: Iterator[Batch], spool: Spool, draft: Draft, can: Abilities) -> None:
    with pa.ipc.new_stream(str(spool.path), spool.schema) as writer:
        for batch in batches:
            rows = _flat(batch, draft)
            spool.note(rows, can)
            writer.write_batch(rows)


@contextmanager
def spooled(batches: Iterator[Batch], draft: Draft, can: Abilities) -> Iterator[Spool]:
    """The batches set aside: a single one in memory, and several in a file beside the draft."""
    start = deque(islice(batches, 2))
    held = _flat(start[0], draft)
    spool = Spool(_emptied(start[0]), held.schema)
    with ExitStack() as stack:
        if len(start) == 1:
            spool.held = held
            spool.note(held, can)
        else:
            del held
            folder = stack.enter_context(TemporaryDirectory(dir=draft.path.parent))
            spool.path = Path(folder, "rows.arrow")
            opening = (start.popleft() for _ in range(2))  # so that they are not kept
            _set_aside(chain(opening, batches), spool, draft, can)
            release_free_memory()  # GDAL's spatial index needs the room
        yield spool
