"""One layer of a GeoPackage, beside those that the file already has."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from gkext.errors import GeodesyError, plural
from gkext.files.atomic import incomplete, is_database
from gkext.files.parcels.gdal import gdal_options, quoted_name
from gkext.files.writing.batch import Batch, Draft, distinct_names
from gkext.files.writing.contents import Contents
from gkext.files.writing.gdal_layer import spooled
from gkext.text.names import free_name

_INDEX_BYTES = 210_000_000  # enough for five million rows
_MOST_THREADED = 5_000_000  # rows; beyond this the queue for the index's thread grows without end
_RESERVED = ("gpkg", "sqlite_", "rtree_")


def write_geopackage(batches: Iterator[Batch], draft: Draft) -> None:
    with spooled(batches, draft) as spool:
        earlier = _copy_existing(draft)
        layer = _layer_name(draft.target.path, earlier)
        attributes = spool.attributes
        names = distinct_names(attributes, ignoring_case=True)
        taken = {name.lower() for name in names}  # GDAL would take "fid" or "geom" for its own
        if spool.last_key is None:
            key = free_name("fid", taken)
        else:
            key = names[attributes.index(str(spool.first.traits.primary_key))]
        options = {"FID": key, "GEOMETRY_NAME": free_name("geom", taken)}
        with gdal_options(_index_options(spool.sent.rows)):
            spool.write(names, driver="GPKG", layer=layer, layer_options=options)
        _check_tables(draft, layer, options["GEOMETRY_NAME"], spool.sent, earlier)
        spool.check_by_reading(layer)
    if others := len(earlier.layers.keys() - {layer}):
        done = "replaced" if layer in earlier.layers else "added"
        draft.remarks.append(
            f"The layer {layer!r} was {done}, and {plural(others, 'other layer')} kept."
        )


def _index_options(rows: int) -> dict[str, int | bool]:
    """GDAL builds the spatial index in memory up to a limit, and the rest more slowly on disk."""
    import pyogrio

    wanted: dict[str, int | bool] = {"OGR_GPKG_MAX_RAM_USAGE_RTREE": _INDEX_BYTES}
    if rows > _MOST_THREADED:
        wanted["OGR_GPKG_ALLOW_THREADED_RTREE"] = False
    # The user's own settings stay.
    return {
        name: value
        for name, value in wanted.items()
        if pyogrio.get_gdal_config_option(name) is None
    }


class _Tables(NamedTuple):
    layers: dict[str, str]  # the kind of each
    names: set[str]  # of every table and view, whether it is a layer or not


def _tables(database: sqlite3.Connection) -> _Tables:
    layers = dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))
    names = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    return _Tables(layers, {name for (name,) in names})


def _copy_existing(draft: Draft) -> _Tables:
    """Begin the draft as a copy of the GeoPackage that it will replace, and list its tables."""
    target = draft.target
    if not is_database(target.real):
        return _Tables({}, set())
    target.check_unchanged()
    try:
        with closing(sqlite3.connect(target.real)) as old:
            tables = _tables(old)
    except sqlite3.Error as error:
        raise GeodesyError(
            f"{draft.name} exists, but its layers cannot be read ({error}), so they could not be "
            "kept. Close it in other programs, or choose another name."
        ) from error
    target.check_not_open()
    target.remember()  # since closing it has worked in any journal that a program left behind
    try:
        with (
            closing(sqlite3.connect(target.real)) as old,
            closing(sqlite3.connect(draft.path)) as new,
        ):
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as error:
        raise incomplete(draft.path, str(error)) from error
    return tables


def _layer_name(target: Path, earlier: _Tables) -> str:
    """The file's own name, which takes the place of a layer so called, but of no raster or other table."""
    stem = target.stem
    name = f"layer_{stem}" if stem.lower().startswith(_RESERVED) else stem
    for other, kind in earlier.layers.items():
        if other.lower() == name.lower() and kind in ("features", "attributes"):
            return other
    return free_name(name, {other.lower() for other in (*earlier.layers, *earlier.names)})


def _check_tables(draft: Draft, layer: str, column: str, sent: Contents, earlier: _Tables) -> None:
    """Raise unless the other tables and the spatial index are there. GDAL makes that as it closes."""
    index = f"rtree_{layer}_{column}"
    any_entry = f"SELECT 1 FROM {quoted_name(index + '_rowid')}"
    try:
        with closing(sqlite3.connect(draft.path)) as database:
            tables = _tables(database)
            is_indexed = index in tables.names and database.execute(any_entry).fetchone()
    except sqlite3.Error as error:
        raise incomplete(draft.path, str(error)) from error
    kept = {name for name in earlier.names if not name.lower().startswith(_RESERVED)}
    if kept - tables.names or {*earlier.layers, layer} - tables.layers.keys():
        raise incomplete(draft.path, "layers or tables are missing from the draft")
    if sent.geometries and not is_indexed:
        raise incomplete(draft.path, "the draft has no spatial index")
