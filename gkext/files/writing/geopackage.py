"""One layer of a GeoPackage, beside those that the file already has."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from gkext.errors import GeodesyError, plural
from gkext.files.atomic import incomplete
from gkext.files.writing.batch import Batch, Draft, distinct_names
from gkext.files.writing.fitting import GEOPACKAGE
from gkext.files.writing.gdal_layer import attribute_names, write_layer
from gkext.files.writing.spool import spooled
from gkext.text.names import free_name

_SQLITE = b"SQLite format 3\0"
_INDEX_BYTES = 135_000_000
_MOST_THREADED = 5_000_000  # rows; beyond this the queue for the index's thread grows without end
_RESERVED = ("gpkg", "sqlite_", "rtree_")


def write_geopackage(batches: Iterator[Batch], draft: Draft) -> None:
    with spooled(batches, draft, GEOPACKAGE) as spool:
        earlier = _copy_existing(draft)
        layer = _layer_name(draft.target, earlier)
        attributes = attribute_names(spool)
        names = distinct_names(attributes, ignoring_case=True)
        taken = {name.lower() for name in names}  # GDAL would take "fid" or "geom" for its own
        if spool.last_key is None:
            key = free_name("fid", taken)
        else:
            key = names[attributes.index(str(spool.first.traits.primary_key))]
        options = {"FID": key, "GEOMETRY_NAME": free_name("geom", taken)}
        with _bounded_index(spool.rows):
            write_layer(
                spool, draft, GEOPACKAGE, names, driver="GPKG", layer=layer, layer_options=options
            )
        _check(draft, layer, spool.rows, earlier)
    if others := len(earlier.keys() - {layer}):
        done = "replaced" if layer in earlier else "added"
        draft.remarks.append(
            f"The layer {layer!r} was {done}, and {plural(others, 'other layer')} kept."
        )


@contextmanager
def _bounded_index(rows: int) -> Iterator[None]:
    """GDAL builds the spatial index in memory up to a limit, and the rest more slowly on disk."""
    import pyogrio

    wanted: dict[str, int | bool] = {"OGR_GPKG_MAX_RAM_USAGE_RTREE": _INDEX_BYTES}
    if rows > _MOST_THREADED:
        wanted["OGR_GPKG_ALLOW_THREADED_RTREE"] = False
    unset = [name for name in wanted if pyogrio.get_gdal_config_option(name) is None]
    pyogrio.set_gdal_config_options({name: wanted[name] for name in unset})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(dict.fromkeys(unset))


def _contents(database: sqlite3.Connection) -> dict[str, str]:
    """The kind of each layer."""
    return dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))


def _copy_existing(draft: Draft) -> dict[str, str]:
    """Begin the draft as a copy of the GeoPackage that it will replace, and list its layers."""
    target = draft.target
    if not target.is_file():
        return {}
    with target.open("rb") as file:
        if file.read(len(_SQLITE)) != _SQLITE:
            return {}
    with closing(sqlite3.connect(target)) as old, closing(sqlite3.connect(draft.path)) as new:
        try:
            layers = _contents(old)
        except sqlite3.Error as error:
            raise GeodesyError(
                f"{target.name} exists, but its layers cannot be read ({error}), so they could not be "
                "kept. Close it in other programs, or choose another name."
            ) from error
        try:
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.Error as error:
            raise incomplete(draft.path, str(error)) from error
    if Path(f"{target}-wal").exists():  # its journal would be replayed into the new file
        raise GeodesyError(
            f"{target.name} is open in another program, such as QGIS. Close it there, or choose "
            "another name."
        )
    return layers


def _layer_name(target: Path, earlier: dict[str, str]) -> str:
    """The file's own name, which takes the place of a layer so called but not of a raster."""
    stem = target.stem
    name = f"layer_{stem}" if stem.lower().startswith(_RESERVED) else stem
    for other, kind in earlier.items():
        if other.lower() == name.lower() and kind in ("features", "attributes"):
            return other
    return free_name(name, {other.lower() for other in earlier})


def _check(draft: Draft, layer: str, rows: int, earlier: dict[str, str]) -> None:
    """GDAL does not report a failure while it closes the file."""
    quoted = layer.replace('"', '""')
    try:
        with closing(sqlite3.connect(draft.path)) as database:
            missing = {*earlier, layer} - _contents(database).keys()
            (found,) = database.execute(f'SELECT count(*) FROM "{quoted}"').fetchone()
    except sqlite3.Error as error:
        raise incomplete(draft.path, str(error)) from error
    if missing or found != rows:
        raise incomplete(draft.path, "layers or rows are missing from it")
