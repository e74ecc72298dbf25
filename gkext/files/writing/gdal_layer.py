"""What the formats that GDAL writes have in common."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyproj

from gkext.files.atomic import incomplete
from gkext.files.parcels.gdal import geometry_fields, quiet_gdal, read_batches
from gkext.files.parcels.gdal_errors import gdal_errors
from gkext.files.parcels.layers import ROWS
from gkext.files.parcels.timestamps import TIMESTAMP_MARK
from gkext.files.writing.batch import Draft
from gkext.files.writing.contents import Contents, reading_back
from gkext.files.writing.fitting import Abilities, ColumnFit, as_read_from_dbf, fit
from gkext.files.writing.spool import Spool
from gkext.files.writing.values import is_text
from gkext.geometry.wkb_columns import WkbType, plain_binary


def attribute_names(spool: Spool) -> list[str]:
    """The names of the columns but for the main geometry."""
    return [name for name in spool.schema.names if name != spool.first.geometry]


def layer_type(types: set[WkbType]) -> str:
    """pyogrio's name for the one type of all the rows."""
    if len(types) != 1 or (only := next(iter(types))).has_m:
        return "Unknown"
    return f"{only.name} Z" if only.has_z else only.name


def write_layer(
    spool: Spool,
    draft: Draft,
    can: Abilities,
    names: list[str],
    reshape: Callable[[pa.Array], pa.Array] = plain_binary,
    **keywords: Any,
) -> Contents:
    """What the draft should hold, once it is written with ``names`` for its attributes."""
    import pyogrio

    renamed = dict(zip(attribute_names(spool), names, strict=True))
    fits = {old: _fit(old, spool, can, draft) for old in renamed}
    fields = [
        pa.field(renamed[old], how.kind, metadata=TIMESTAMP_MARK if how.is_timestamp else None)
        for old, how in fits.items()
    ]
    for old, new in renamed.items():
        if old != new:
            draft.lose("names were changed", f"{old} to {new}")
    if (geometry := spool.first.geometry) is not None:
        shapes = pa.field("_" * max(map(len, ["", *names])) + "geometry", pa.large_binary())
        fields.append(shapes)
        keywords = {"geometry_type": layer_type(spool.types), **keywords}
        keywords |= {"geometry_name": shapes.name, "crs": _crs_text(spool.first.crs)}
    schema = pa.schema(fields)
    texts = [
        renamed[old] for old, how in fits.items() if is_text(how.kind) and not how.is_timestamp
    ]
    sent = Contents(rows=spool.rows)

    def fitted() -> Iterator[pa.RecordBatch]:
        for rows in spool:
            columns = [how.convert(rows[old]) for old, how in fits.items()]
            if geometry is not None:
                sent.add_wkb(rows[geometry])
                sent.add_heights(rows[geometry])
                columns.append(reshape(rows[geometry]))
            batch = pa.RecordBatch.from_arrays(columns, schema=schema)
            for name in texts:
                sent.add_text(name, as_read_from_dbf(batch[name]) if can.is_dbf else batch[name])
            yield batch

    try:
        with warnings.catch_warnings(), gdal_errors() as errors:
            warnings.simplefilter("ignore")  # GDAL's are among our own, which name the columns
            with _streamed(fitted(), schema) as reader:
                pyogrio.write_arrow(reader, draft.path, **keywords)
    except (RuntimeError, ValueError) as error:
        raise incomplete(draft.path, ": ".join([str(error).rstrip("."), *errors[:1]])) from error
    if full := [error for error in errors if "disk is full" in error]:  # SQLite frees it again
        raise incomplete(draft.path, full[0])
    return sent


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


def _fit(name: str, spool: Spool, can: Abilities, draft: Draft) -> ColumnFit:
    overflowing = name in spool.overflowing
    timestamps = name in spool.first.traits.timestamps
    how = fit(
        spool.schema.field(name).type, can, overflowing=overflowing, holds_timestamps=timestamps
    )
    if how.loss:
        draft.lose(how.loss, name)
    return how


def _crs_text(crs: pyproj.CRS | None) -> str | None:
    return crs and (crs.srs if crs.srs.upper().startswith("EPSG:") else crs.to_wkt())  # type: ignore[return-value]


def check_by_reading(spool: Spool, draft: Draft, sent: Contents, layer: str | None = None) -> None:
    """Raise unless the draft holds all that was sent. GDAL does not notice every write that fails."""
    with reading_back(draft, sent) as found, quiet_gdal():
        batches = read_batches(draft.path, layer=layer, columns=list(sent.text), batch_size=ROWS)
        for about, table, _ in batches:
            found.rows += len(table)
            for name in geometry_fields(table.schema):
                found.add_wkb(table[name])
                found.add_heights(table[name])
            for name in sent.text.keys() & set(table.column_names):
                found.add_text(name, table[name])
            stored = about["crs"]
    _check_crs(spool.first.crs, stored and pyproj.CRS(stored), draft)


def _check_crs(wanted: pyproj.CRS | None, stored: pyproj.CRS | None, draft: Draft) -> None:
    if wanted is not None and not (stored and stored.equals(wanted, ignore_axis_order=True)):
        draft.lose(
            f"the CRS will be read as {stored.name if stored else 'none'}, in another definition"
        )
