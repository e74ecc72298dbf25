"""Dates with times, which GDAL hands over as text, as Arrow's timestamps."""

from __future__ import annotations

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from gkext.files.parcels.layers import with_values

Zones = dict[str, set[str]]  # for each column, the offsets in it, with "" for local time
TIMESTAMP_MARK = {b"GDAL:OGR:type": b"DateTime"}
_ZONE = r"(?P<zone>(?:Z|[+-]\d\d:\d\d)?)$"


def timestamp_fields(schema: pa.Schema) -> list[str]:
    """The names of the columns that hold dates with times."""
    return [f.name for f in schema if TIMESTAMP_MARK.items() <= (f.metadata or {}).items()]


def zones_of(text: pa.ChunkedArray) -> set[str]:
    """The offsets that occur in a column of times, with "" for local time."""
    found = pc.struct_field(pc.extract_regex(text.drop_null(), _ZONE), "zone")
    return {"UTC" if zone in ("Z", "+00:00") else zone for zone in pc.unique(found).to_pylist()}


def with_timestamps(table: pa.Table, zones: Zones | None = None) -> pa.Table:
    """The table with timestamps for such text. A column with several offsets stays text, and so keeps
    them.
    """
    for name in timestamp_fields(table.schema):
        found = zones_of(table[name]) if zones is None else zones[name]
        if len(found) <= 1:
            with suppress(pa.ArrowInvalid):
                column = table[name].cast(pa.timestamp("ms", next(iter(found), "") or None))
                table = with_values(table, name, column)
    return table


def in_utc(table: pa.Table) -> pa.Table:
    """The table with the columns that `with_timestamps` left as text in UTC, unless they have local times."""
    return with_timestamps(table, {name: {"UTC"} for name in timestamp_fields(table.schema)})
