"""GeoParquet, which holds every type."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa

from gkext.files.writing.batch import Batch, Draft

_EDGES = {"geodesic": "spherical", "straight": "planar"}


def write_parquet(batches: Iterator[Batch], draft: Draft) -> None:
    import pyarrow.parquet as pq

    first = next(batches)
    fields = [
        pa.field(field.name, pa.binary() if field.name in first.systems else field.type)
        for field in first.table.schema
    ]
    schema = pa.schema(fields, _geo_metadata(first))
    # Shapes and measures hardly repeat, so a dictionary of them would be built in vain.
    plain = [name for name in schema.names if name not in first.systems]
    repeating = [name for name in plain if not pa.types.is_floating(schema.field(name).type)]
    with pq.ParquetWriter(
        draft.path, schema, use_dictionary=repeating, write_statistics=plain
    ) as writer:
        for batch in chain([first], batches):
            writer.write_table(batch.table.cast(schema))


def _geo_metadata(batch: Batch) -> dict[str, str]:
    if batch.geometry is None:
        return {}
    columns: dict[str, dict[str, Any]] = {
        name: {"encoding": "WKB", "geometry_types": [], "crs": crs and crs.to_json_dict()}
        for name, crs in batch.systems.items()
    }
    if batch.traits.edges is not None:
        columns[batch.geometry]["edges"] = _EDGES[batch.traits.edges]
    geo = {"version": "1.0.0", "primary_column": batch.geometry, "columns": columns}
    return {"geo": json.dumps(geo)}
