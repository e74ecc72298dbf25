"""A layer that GDAL writes: its rows are set aside, written, and read back."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyproj
import shapely

from gkext.array_types import Geometries
from gkext.files.atomic import incomplete
from gkext.files.parcels.gdal import geometry_fields, quiet_gdal, read_batches
from gkext.files.parcels.layers import ROWS
from gkext.files.parcels.read_errors import gdal_errors
from gkext.files.parcels.timestamps import TIMESTAMP_MARK
from gkext.files.writing.batch import Batch, Draft, Limit
from gkext.files.writing.contents import Contents, reading_back
from gkext.files.writing.fitting import ColumnFit, as_read_from_dbf, fit, overflows
from gkext.files.writing.values import is_text, plain
from gkext.geometry.flat import POLYGON
from gkext.geometry.wkb_columns import WkbType, plain_binary, wkb_types
from gkext.numerics.memory import release_free_memory


@dataclass
class Spool:
    """A layer's rows, set aside since its types must suit them all before the first is written."""

    draft: Draft
    first: Batch  # without its rows
    schema: pa.Schema
    sent: Contents = field(default_factory=Contents)
    types: set[WkbType] = field(default_factory=set)
    overflowing: set[str] = field(default_factory=set)
    padded: set[str] = field(default_factory=set)  # text with spaces that a .dbf's reader takes off
    last_key: int | None = -1  # None once the primary key has proved unfit for one
    held: pa.RecordBatch | None = None
    path: Path | None = None

    @property
    def attributes(self) -> list[str]:
        """The names of the columns but for the main geometry."""
        return [name for name in self.schema.names if name != self.first.geometry]

    def _batches(self) -> Iterator[pa.RecordBatch]:
        if self.path is None:
            yield self.held
            return
        with pa.OSFile(str(self.path)) as file:
            yield from pa.ipc.open_stream(file)

    def note(self, rows: pa.RecordBatch) -> None:
        limits = self.draft.limits
        self.sent.rows += len(rows)
        for name, column in zip(rows.column_names, rows.columns, strict=True):
            if name == self.first.geometry:
                self.types |= wkb_types(column)
            elif name not in self.overflowing and overflows(column, limits):
                self.overflowing.add(name)
            if Limit.DBASE_WIDTHS in limits and is_text(column.type) and _is_padded(column):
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

    def write(
        self,
        names: list[str],
        reshape: Callable[[pa.Array], pa.Array] = plain_binary,
        **keywords: Any,
    ) -> None:
        """Write the draft with ``names`` for its attributes. The keywords are pyogrio's."""
        import pyogrio

        renamed = dict(zip(self.attributes, names, strict=True))
        fits = {old: self._fit(old) for old in renamed}
        fields = [
            pa.field(renamed[old], how.kind, metadata=TIMESTAMP_MARK if how.is_timestamp else None)
            for old, how in fits.items()
        ]
        for old, new in renamed.items():
            if old != new:
                self.draft.lose("names were changed", f"{old} to {new}")
        if (geometry := self.first.geometry) is not None:
            shapes = pa.field("_" * max(map(len, ["", *names])) + "geometry", pa.large_binary())
            fields.append(shapes)
            keywords = {"geometry_type": _layer_type(self.types), **keywords}
            keywords |= {"geometry_name": shapes.name, "crs": _crs_text(self.first.crs)}
        schema = pa.schema(fields)
        texts = [
            renamed[old] for old, how in fits.items() if is_text(how.kind) and not how.is_timestamp
        ]
        is_dbf = Limit.DBASE_WIDTHS in self.draft.limits

        def converted() -> Iterator[pa.RecordBatch]:
            for rows in self._batches():
                columns = [how.convert(rows[old]).cast(how.kind) for old, how in fits.items()]
                if geometry is not None:
                    self.sent.add_wkb(rows[geometry])
                    self.sent.add_heights(rows[geometry])
                    columns.append(reshape(rows[geometry]))
                batch = pa.RecordBatch.from_arrays(columns, schema=schema)
                for name in texts:
                    text = as_read_from_dbf(batch[name]) if is_dbf else batch[name]
                    self.sent.add_text(name, text)
                yield batch

        try:
            with warnings.catch_warnings(), gdal_errors() as errors:
                warnings.simplefilter("ignore")  # GDAL's are among our own, which name the columns
                with _streamed(converted(), schema) as reader:
                    pyogrio.write_arrow(reader, self.draft.path, **keywords)
        except (RuntimeError, ValueError) as error:
            symptom = ": ".join([str(error).rstrip("."), *errors[:1]])
            raise incomplete(self.draft.path, symptom) from error
        if full := [error for error in errors if "disk is full" in error]:  # SQLite frees it again
            raise incomplete(self.draft.path, full[0])

    def _fit(self, name: str) -> ColumnFit:
        how = fit(
            self.schema.field(name).type,
            self.draft.limits,
            overflowing=name in self.overflowing,
            holds_timestamps=name in self.first.traits.timestamps,
        )
        if how.loss:
            self.draft.lose(how.loss, name)
        return how

    def check_by_reading(self, layer: str | None = None) -> None:
        """Raise unless the draft holds all that was sent. GDAL does not notice every write that fails."""
        with reading_back(self.draft, self.sent) as found, quiet_gdal():
            texts = list(self.sent.text)
            batches = read_batches(self.draft.path, layer=layer, columns=texts, batch_size=ROWS)
            for about, table, _ in batches:
                found.rows += len(table)
                for name in geometry_fields(table.schema):
                    found.add_wkb(table[name])
                    found.add_heights(table[name])
                for name in self.sent.text.keys() & set(table.column_names):
                    found.add_text(name, table[name])
                crs = about["crs"]
        stored = crs and pyproj.CRS(crs)
        wanted = self.first.crs
        if wanted is not None and not (stored and stored.equals(wanted, ignore_axis_order=True)):
            read_as = stored.name if stored else "none"
            self.draft.lose(f"the CRS will be read as {read_as}, in another definition")


def _is_padded(text: pa.Array) -> bool:
    return bool(pc.any(pc.or_(pc.starts_with(text, " "), pc.ends_with(text, " "))).as_py())


def _flat(batch: Batch) -> pa.RecordBatch:
    """The rows in plain columns."""
    columns = {
        name: plain_binary(column) if name == batch.geometry else plain(column)
        for name, column in zip(batch.table.column_names, batch.table.columns, strict=True)
    }
    return pa.RecordBatch.from_pydict(columns)


def _set_aside(batches: Iterator[Batch], spool: Spool) -> None:
    with pa.ipc.new_stream(str(spool.path), spool.schema) as writer:
        for batch in batches:
            rows = _flat(batch)
            spool.note(rows)
            writer.write_batch(rows)


@contextmanager
def spooled(batches: Iterator[Batch], draft: Draft) -> Iterator[Spool]:
    """The batches set aside: a single one in memory, and several in a file beside the draft."""
    start = deque(islice(batches, 2))
    held = _flat(start[0])
    without_rows = replace(start[0], table=start[0].table.schema.empty_table())
    spool = Spool(draft, without_rows, held.schema)
    with ExitStack() as stack:
        if len(start) == 1:
            spool.held = held
            spool.note(held)
        else:
            del held
            folder = stack.enter_context(TemporaryDirectory(dir=draft.path.parent))
            spool.path = Path(folder, "rows.arrow")
            opening = (start.popleft() for _ in range(2))  # so that they are not kept
            _set_aside(chain(opening, batches), spool)
            release_free_memory()  # GDAL's spatial index needs the room
        yield spool


def _layer_type(types: set[WkbType]) -> str:
    """pyogrio's name for the one type of all the rows."""
    if len(types) != 1 or (only := next(iter(types))).has_m:
        return "Unknown"
    return f"{only.name} Z" if only.has_z else only.name


@contextmanager
def _streamed(
    batches: Iterator[pa.RecordBatch], schema: pa.Schema
) -> Iterator[pa.RecordBatchReader]:
    """The batches as a stream for GDAL. Whatever stops them, such as Ctrl-C, is raised as itself.

    Only an exception's text passes through the stream, and GDAL reports it as a failure of its own.
    """
    raised: list[BaseException] = []

    def watched() -> Iterator[pa.RecordBatch | None]:
        try:
            yield None
            yield from batches
        except BaseException as error:
            raised.append(error)
            raise

    stream = watched()
    next(stream)  # into the `try`, since a signal may be waiting when GDAL first asks for rows
    try:
        yield pa.RecordBatchReader.from_batches(schema, stream)
    finally:
        if raised:
            raise raised[0] from None


def _crs_text(crs: pyproj.CRS | None) -> str | None:
    if crs is None:
        return None
    return crs.srs if crs.srs.upper().startswith("EPSG:") else crs.to_wkt()


def make_multi(shapes: Geometries, gather: Callable[..., Geometries]) -> None:
    """Wrap each single shape in its Multi type, in place. GDAL refuses it in a layer of that type."""
    kinds = shapely.get_type_id(shapes)
    is_single = (kinds >= 0) & (kinds <= POLYGON)
    shapes[is_single] = gather(shapes[is_single, None])
