"""What the formats that GDAL writes have in common."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyproj

from gkext.files.atomic import incomplete
from gkext.files.gdal import quiet_gdal
from gkext.files.moments import MOMENT
from gkext.files.wkb import WkbType
from gkext.files.writing.batch import Draft
from gkext.files.writing.fitting import Abilities, ColumnFit, fit
from gkext.files.writing.spool import Spool


def attribute_names(spool: Spool) -> list[str]:
    return [name for name in spool.schema.names if name != spool.first.geometry]


def layer_type(types: set[WkbType]) -> str:
    """pyogrio's name for the one type of all the rows."""
    if len(types) != 1 or (only := next(iter(types))).has_m:
        return "Unknown"
    return only.name + " Z" * only.has_z


def write_layer(
    spool: Spool, draft: Draft, can: Abilities, names: list[str], **keywords: Any
) -> None:
    """``names`` are those that the attributes get."""
    import pyogrio

    renamed = dict(zip(attribute_names(spool), names, strict=True))
    fits = {old: _fit(old, spool, can, draft) for old in renamed}
    fields = [
        pa.field(renamed[old], how.kind, metadata=MOMENT if how.is_moment else None)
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

    def fitted() -> Iterator[pa.RecordBatch]:
        for rows in spool:
            columns = [how.convert(rows[old]) for old, how in fits.items()]
            columns += [] if geometry is None else [rows[geometry]]
            yield pa.RecordBatch.from_arrays(columns, schema=schema)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's are among our own, which name the columns
            reader = pa.RecordBatchReader.from_batches(schema, fitted())
            pyogrio.write_arrow(reader, draft.path, **keywords)
    except (RuntimeError, ValueError) as error:
        raise incomplete(draft.path, str(error)) from error


def _fit(name: str, spool: Spool, can: Abilities, draft: Draft) -> ColumnFit:
    overflowing, moments = name in spool.overflowing, name in spool.first.traits.moments
    how = fit(spool.schema.field(name).type, can, overflowing=overflowing, holds_moments=moments)
    if how.loss:
        draft.lose(how.loss, name)
    return how


def _crs_text(crs: pyproj.CRS | None) -> str | None:
    return crs and (crs.srs if crs.srs.upper().startswith("EPSG:") else crs.to_wkt())  # type: ignore[return-value]


def check_by_reading(spool: Spool, draft: Draft) -> None:
    """GDAL does not notice every write that fails."""
    import pyogrio

    try:
        with quiet_gdal(), pyogrio.open_arrow(draft.path, use_pyarrow=True) as (about, reader):
            rows = sum(map(len, reader))
    except (RuntimeError, ValueError, OSError) as error:
        raise incomplete(draft.path, "it cannot be read back") from error
    if rows != spool.rows:
        raise incomplete(draft.path, f"it has {rows:,} of {spool.rows:,} rows")
    wanted, stored = spool.first.crs, about["crs"] and pyproj.CRS(about["crs"])
    if wanted is not None and not (stored and stored.equals(wanted, ignore_axis_order=True)):
        draft.lose(
            f"the CRS will be read as {stored.name if stored else 'none'}, in another definition"
        )
