"""GeoParquet, which holds every type."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa

from gkext.files.parcels.formats.geoparquet import ELLIPSOIDAL_EDGES
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.contents import Contents, reading_back, total_bytes
from gkext.files.writing.values import TEXT
from gkext.geometry.wkb_columns import plain_binary, wkb_types
from gkext.numerics.threads import map_all

_EDGES = {"geodesic": "spherical", "straight": "planar"}
_LENGTH = 4  # bytes before each value in Parquet's plain encoding


def write_parquet(batches: Iterator[Batch], draft: Draft) -> None:
    import pyarrow.parquet as pq

    first = next(batches)
    fields = [
        pa.field(field.name, pa.binary() if field.name in first.systems else field.type)
        for field in first.table.schema
    ]
    schema = pa.schema(fields, _geo_metadata(first, "1.0.0"))
    # Shapes and measures hardly repeat, so a dictionary of them would be built in vain.
    plain = [name for name in schema.names if name not in first.systems]
    repeating = [name for name in plain if not pa.types.is_floating(schema.field(name).type)]
    texts = [field.name for field in schema if field.type in (pa.string(), TEXT)]
    options = {"use_dictionary": repeating, "write_statistics": plain}
    needs_version_2 = bool(first.traits.edges) and first.traits.edges_as_stated in ELLIPSOIDAL_EDGES
    sent = Contents()
    with pq.ParquetWriter(draft.path, schema, **options) as writer:
        for batch in chain([first], batches):
            table = batch.table.cast(schema)
            _note(sent, table, texts, list(first.systems))
            writer.write_table(table)
            needs_version_2 = needs_version_2 or _has_m(batch)
    if needs_version_2:
        _rewrite_as_version_2(draft.path, schema, first, options)
    _check(draft, sent, texts, list(first.systems))


def _has_m(batch: Batch) -> bool:
    columns = (batch.table[name].chunks for name in batch.systems)
    return any(kind.has_m for part in chain(*columns) for kind in wkb_types(plain_binary(part)))


class _GeoArrowWkb(pa.ExtensionType):  # type: ignore[misc]
    """The type that Arrow writes as Parquet's own GEOMETRY or GEOGRAPHY."""

    def __init__(self, description: bytes) -> None:
        self._description = description
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self) -> bytes:
        return self._description

    @classmethod
    def __arrow_ext_deserialize__(cls, _: pa.DataType, description: bytes) -> _GeoArrowWkb:
        return cls(description)


def _rewrite_as_version_2(
    path: Path, schema: pa.Schema, first: Batch, options: dict[str, Any]
) -> None:
    """Write the file again with Parquet's own types for geometry, as GeoParquet 2 demands.

    More programs read version 1, and only the last batch shows whether that will do.
    """
    import pyarrow.parquet as pq

    for name, crs in first.systems.items():
        description = {"crs": "srid:0" if crs is None else crs.to_json_dict()}
        if name == first.geometry and first.traits.edges == "geodesic":
            description["edges"] = "spherical"  # Arrow writes no other; "geo" has the exact kind
        kind = _GeoArrowWkb(json.dumps(description).encode())
        schema = schema.set(schema.get_field_index(name), pa.field(name, kind))
    schema = schema.with_metadata(_geo_metadata(first, "2.0.0"))
    earlier = path.replace(path.with_name(f"{path.name}.1"))
    with pq.ParquetFile(earlier) as file, pq.ParquetWriter(path, schema, **options) as writer:
        for number in range(file.num_row_groups):
            writer.write_table(file.read_row_group(number).cast(schema))
    earlier.unlink()


def _note(sent: Contents, table: pa.Table, texts: list[str], shapes: list[str]) -> None:
    sent.rows += len(table)
    for name in texts:
        sent.add_text(name, table[name])
    for name in shapes:
        present = len(table) - table[name].null_count
        sent.text[name] += total_bytes(table[name]) + _LENGTH * present


def _check(draft: Draft, sent: Contents, texts: list[str], shapes: list[str]) -> None:
    """Text is read back. WKB is stored byte for byte, so its size shows a lost shape or a lost Z."""
    import pyarrow.parquet as pq

    with reading_back(draft, sent) as found, pq.ParquetFile(draft.path) as file:
        for number in range(file.num_row_groups):
            group = file.metadata.row_group(number)
            found.rows += group.num_rows
            for column in map(group.column, range(group.num_columns)):
                if column.path_in_schema in shapes:
                    found.text[column.path_in_schema] += column.total_uncompressed_size
        for sizes in map_all(partial(_text_sizes, draft.path), texts):
            found.text.update(sizes)


def _text_sizes(path: Path, name: str) -> dict[str, int]:
    """The bytes of one column. A few values that repeat are not spelt out again."""
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        place = next(at for at, column in enumerate(file.schema) if column.path == name)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        stored = sum(group.column(place).total_uncompressed_size for group in groups)
        repeats = stored < 2 * file.metadata.num_rows
    size = 0
    with pq.ParquetFile(path, read_dictionary=[name] if repeats else None) as file:
        for number in range(file.num_row_groups):
            for chunk in file.read_row_group(number, [name], use_threads=False)[name].chunks:
                size += total_bytes(chunk)
    return {name: size}


def _geo_metadata(batch: Batch, version: str) -> dict[str, str]:
    if batch.geometry is None:
        return {}
    columns: dict[str, dict[str, Any]] = {
        name: {"encoding": "WKB", "geometry_types": [], "crs": crs and crs.to_json_dict()}
        for name, crs in batch.systems.items()
    }
    traits = batch.traits
    if traits.edges is not None:
        columns[batch.geometry]["edges"] = traits.edges_as_stated or _EDGES[traits.edges]
    if traits.epoch is not None:
        columns[batch.geometry]["epoch"] = traits.epoch
    geo = {"version": version, "primary_column": batch.geometry, "columns": columns}
    return {"geo": json.dumps(geo)}
