"""The layers that GDAL reads. They come through Arrow, which keeps their arcs and their types."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from gkext.errors import GeodesyError, listing, plural, warn
from gkext.files.atomic import TAKEN_FOR_A_URL, is_database, shares_stem
from gkext.files.parcels import layers
from gkext.files.parcels.archives import link, private_folder
from gkext.files.parcels.damage import Damage, marked
from gkext.files.parcels.filters import check_quoted_names, needs_added_columns, needs_database
from gkext.files.parcels.layers import (
    DataFile,
    Layer,
    LeftOut,
    Piece,
    Preview,
    ReadOptions,
    Traits,
    is_undefined,
)
from gkext.files.parcels.ledger import cut_short
from gkext.files.parcels.read_errors import gdal_errors
from gkext.files.parcels.timestamps import Zones, timestamp_fields, with_timestamps, zones_of
from gkext.geometry.wkb_columns import (
    NO_GEOMETRY,
    greatest_dimension,
    usual_dimension,
    without_arcs,
)
from gkext.lazy import cached_property
from gkext.text.names import find_name, free_name, key

_SAMPLE = 200
_DATABASES = (".gpkg", ".sqlite", ".gdb")
_SQLITE = (".gpkg", ".sqlite")
# FlatGeobuf's own way to Arrow corrupts the rows after one that has no geometry. The option that
# avoids it holds for the whole process, so it is set for one batch at a time.
_PLAIN_STREAM = {"OGR_FLATGEOBUF_STREAM_BASE_IMPL": "YES"}
_OPTION_LOCK = threading.Lock()
_COUNTERS = ("fid", "ogc_fid", "objectid", "fid_2", "rowid")
_REMARKS = (
    "invalid or empty geometry",
    "Non closed ring",
    "two vertices",
    "cannot be parsed",
    "Several features with id",
    "Non-conformant content",
    "Field with same name",
    r"Measured \(M\)",
    "not supported. Interpreted as",  # a column's type, spelt as SQLite allows
)


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """A block without GDAL's remarks on geometry, which `diagnose` makes with the rows' labels."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*({'|'.join(_REMARKS)})")
        yield


@contextmanager
def gdal_options(options: dict[str, Any]) -> Iterator[None]:
    """A block with these settings of GDAL, which hold for the whole process."""
    import pyogrio

    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def safe_path(file: DataFile) -> Path:
    """A path that reaches GDAL as it is, with the files of the same stem beside it."""
    path = file.path.absolute()
    if not TAKEN_FOR_A_URL.search(str(path)):
        return path
    return staged_with_siblings(file)


def staged_with_siblings(file: DataFile) -> Path:
    """The path of a link to the file in a new folder, under a safe name and beside its companions."""
    folder = private_folder(file.scratch)
    stem = file.path.stem
    safe = TAKEN_FOR_A_URL.sub("_", stem)
    for sibling in file.path.absolute().parent.iterdir():
        if shares_stem(sibling, file.path) or sibling.name == file.path.name:
            link(sibling, folder / (safe + TAKEN_FOR_A_URL.sub("_", sibling.suffix)))
    return folder / (safe + TAKEN_FOR_A_URL.sub("_", file.path.suffix))


def quoted_name(name: str) -> str:
    """A table's or a column's name, quoted for SQL."""
    return '"' + name.replace('"', '""') + '"'


def layer_names(path: Path) -> list[str]:
    """The names of the layers that have geometry."""
    import pyogrio

    with quiet_gdal():
        return [name for name, kind in pyogrio.list_layers(path) if kind]


class Rows(NamedTuple):
    """Some of a layer's rows, as GDAL gives them."""

    about: dict[str, Any]  # pyogrio's description of the layer
    table: pa.Table
    errors: tuple[str, ...]


def read_batches(path: Path, **keywords: Any) -> Generator[Rows]:
    """The rows in batches, and last an empty one with any error at which GDAL stopped."""
    import pyogrio

    with ExitStack() as stack:
        with quiet_gdal():  # for the first batch too, as GDAL then opens the file for its threads
            opened = pyogrio.open_arrow(path, use_pyarrow=True, **keywords)
            about, reader = stack.enter_context(opened)
            batch, errors = _next_batch(reader)
        while batch is not None:
            yield Rows(about, pa.Table.from_batches([batch]), errors)
            batch, errors = _next_batch(reader)
        yield Rows(about, reader.schema.empty_table(), errors)


def _next_batch(reader: pa.RecordBatchReader) -> tuple[pa.RecordBatch | None, tuple[str, ...]]:
    """The batch, or None at the end, and the errors that GDAL reported on the way."""
    with gdal_errors() as errors, _OPTION_LOCK, gdal_options(_PLAIN_STREAM):
        batch = next(reader, None)
    return batch, tuple(errors)


def read_all(path: Path, **keywords: Any) -> Rows:
    """All the rows that GDAL gives, with every error that it reported."""
    with quiet_gdal():
        batches = list(read_batches(path, **keywords))
    filled = [batch.table for batch in batches if len(batch.table)]
    errors = tuple(error for batch in batches for error in batch.errors)
    return Rows(batches[0].about, pa.concat_tables(filled or [batches[0].table]), errors)


def geometry_fields(schema: pa.Schema) -> list[str]:
    """The names of the columns of WKB."""

    def extension(f: pa.Field) -> str:
        stated = (f.metadata or {}).get(b"ARROW:extension:name", b"").decode()
        return getattr(f.type, "extension_name", stated)

    return [f.name for f in schema if extension(f).endswith(".wkb")]


def choose_field(table: pa.Table, names: list[str], wanted: str | None, place: str) -> str:
    """The name of the geometry field to read: the one that is wanted, or else the one that holds polygons."""
    if wanted is not None:
        return str(find_name(names, wanted, "geometry field"))
    if len(names) == 1:
        return names[0]
    dimensions = {name: usual_dimension(table[name]) for name in names}
    best = [name for name in names if dimensions[name] == max(dimensions.values())]
    filled = {name: len(table) - table[name].null_count for name in best}
    best = [name for name in best if 2 * filled[name] > max(filled.values())] or best
    customary = [name for name in best if key(name) in ("geometry", "geom", "originalnihranice")]
    if len(best) > 1 and len(customary) != 1 and dimensions[best[0]] == 2:
        raise GeodesyError(
            f"{place} has polygons in several fields: {listing(best)}.", "choose one with geometry="
        )
    return (customary or best)[0]


@dataclass
class GdalLayer(Layer):
    path: Path  # what GDAL opens
    open_options: dict[str, Any] = field(default_factory=dict)

    def rows(self, **more: Any) -> Rows:
        return read_all(self.path, **{**self._keywords, **more})

    @property
    def _keywords(self) -> dict[str, Any]:
        where = self.options.where if self.is_filtered else self._every_row
        return {**self._unfiltered, "where": where}

    @property
    def _unfiltered(self) -> dict[str, Any]:
        return {
            "layer": self.name,
            "where": self._every_row,
            "datetime_as_string": True,  # GDAL's own conversion would call a local time UTC
            "return_fids": self.primary_key is not None,
            **self.open_options,
        }

    @cached_property
    def _about(self) -> dict[str, Any]:
        """pyogrio's description of the layer."""
        import pyogrio

        with quiet_gdal():
            return dict(pyogrio.read_info(self.path, layer=self.name, **self.open_options))

    @property
    def noted_rows(self) -> int | None:
        """GDAL's count of the rows, which it takes from the file's header where there is one."""
        count = int(self._about["features"])
        return None if count < 0 else count

    @cached_property
    def _every_row(self) -> str | None:
        """A filter that all rows pass, for a database whose note of their number is stale.

        Without a filter GDAL trusts the note, and fills the place of deleted rows with other rows.
        """
        is_stale = self._is_sqlite and self.stated_rows != self.noted_rows
        return "1 = 1" if is_stale else None

    @cached_property
    def _is_sqlite(self) -> bool:
        return is_database(self.path)

    @cached_property
    def primary_key(self) -> str | None:
        """The name of a database's key, unless it only counts the rows."""
        if self.file.suffix not in _DATABASES:
            return None
        name = self._about["fid_column"]
        if not name or name in self._about["fields"]:
            return None
        is_counter = name.lower() in _COUNTERS and self._largest_key(name) == self.stated_rows
        return None if is_counter else str(name)

    def _largest_key(self, name: str) -> int:
        if self._is_sqlite:
            return self._aggregate(f"max({quoted_name(name)})")
        keys = read_all(
            self.path, layer=self.name, columns=[], read_geometry=False, return_fids=True
        )
        return pc.max(keys.table[0]).as_py() or 0

    def _aggregate(self, expression: str) -> int:
        """A whole number from SQL over a database's layer."""
        sql = f"SELECT {expression} + 0 AS result FROM {quoted_name(self.name)}"
        rows = read_all(self.path, sql=sql, read_geometry=False)
        if rows.errors:
            raise ValueError(rows.errors[0])
        return pc.max(rows.table[0]).as_py() or 0

    @cached_property
    def filters(self) -> bool:  # type: ignore[override]
        """SQLite differs from GDAL in the case of letters, so it gets only what GDAL cannot judge."""
        where = self.options.where
        if not where or self.file.suffix not in _SQLITE or needs_added_columns(where):
            return not needs_added_columns(where)
        about = self._about
        check_quoted_names(where, [*about["fields"], about["fid_column"], about["geometry_name"]])
        shapes = geometry_fields(self._sample.schema)
        return needs_database(where, self._sample.drop_columns(shapes[1:]), shapes[0])

    @cached_property
    def _sample(self) -> pa.Table:
        """The first rows, whatever the filter."""
        keywords = {**self._unfiltered, "batch_size": _SAMPLE}
        with quiet_gdal(), closing(read_batches(self.path, **keywords)) as batches:
            return next(batches).table

    @cached_property
    def preview(self) -> Preview:
        sample = self._sample
        shapes = geometry_fields(sample.schema)
        fields = tuple(name for name in sample.column_names if name not in shapes)
        dimensions = (greatest_dimension(sample[name]) for name in shapes)
        return Preview(fields, max(dimensions, default=NO_GEOMETRY))

    def read(self) -> Piece:
        return self.piece(self.rows())

    @cached_property
    def stated_rows(self) -> int | None:
        """SQLite's rows are counted, since the note of their number is stale once they are edited as
        plain tables.
        """
        noted = self.noted_rows
        if not self._is_sqlite:
            return noted
        count = self._aggregate("count(*)")
        if noted is not None and count < noted:
            warn(
                f"{self.file.shown} notes {plural(noted, 'row')} for {self.name!r}, but holds {count:,}. "
                "Unless some were deleted, the file is damaged."
            )
        return count

    def unfiltered_rows(self) -> int:
        bare: dict[str, Any] = {
            "where": self._every_row,
            "columns": [],
            "read_geometry": False,
            "return_fids": True,
        }
        return len(self.rows(**bare).table)

    @property
    def unread_parts(self) -> list[LeftOut]:
        """A database's tables that have no geometry."""
        import pyogrio

        if self.file.suffix not in _DATABASES:
            return []
        with quiet_gdal():
            tables = [name for name, kind in pyogrio.list_layers(self.path) if not kind]
            described = [
                pyogrio.read_info(self.path, name, force_feature_count=True) for name in tables
            ]
        return [LeftOut(about["layer_name"], about["features"], "row") for about in described]

    @property
    def streamed_rows(self) -> int | None:
        return self.stated_rows if self.file.suffix == ".gpkg" else None

    def pieces(self) -> Iterator[Piece]:
        if self.streamed_rows is None:
            yield self.read()
            return
        zones = None
        only = {} if self.options.columns is None else {"columns": list(self.options.columns)}
        for number, rows in enumerate(self._batches(**only)):
            if zones is None:
                zones = self._zones(timestamp_fields(rows.table.schema))
            if number == 0 or len(rows.table) or rows.errors:
                yield self.piece(rows, zones)

    def _batches(self, **more: Any) -> Iterator[Rows]:
        # Too high where the file has other layers, which only makes the pieces smaller
        bytes_per_row = self.file.path.stat().st_size / (self.streamed_rows or 1)
        size = max(layers.rows_per_piece(bytes_per_row), min(_SAMPLE, layers.ROWS))
        return read_batches(self.path, **{**self._keywords, "batch_size": size, **more})

    def _zones(self, names: list[str]) -> Zones:
        """Of the whole layer, so that a column has the same type in every piece."""
        zones: Zones = {name: set() for name in names}
        only = {} if self.options.where else {"columns": names}
        for rows in self._batches(read_geometry=False, **only) if names else ():
            for name in names:
                zones[name] |= zones_of(rows.table[name])
        return zones

    def piece(self, rows: Rows, zones: Zones | None = None) -> Piece:
        """GDAL's rows as a piece, with one geometry column and with any damage marked."""
        crs = None if rows.about["crs"] is None else pyproj.CRS(rows.about["crs"])
        undefined = crs is not None and is_undefined(crs)
        if crs is not None and crs.is_engineering:
            crs = None
        table = self.with_one_geometry(rows.table, self.chosen_field(rows.table), crs, zones)
        traits = Traits(
            primary_key=self.primary_key, timestamps=tuple(timestamp_fields(table.schema))
        )
        piece = Piece(table, crs, crs_is_default=undefined, traits=traits)
        return self._with_damage(piece, rows.errors)

    @cached_property
    def stated_bare_rows(self) -> int | None:
        """How many rows the source stores without geometry, if that can be told."""
        if self.file.suffix not in _SQLITE or self.options.geometry:
            return None
        column = self._about["geometry_name"]
        return self._aggregate(f"count(*) - count({quoted_name(column)})")

    def _with_damage(self, piece: Piece, errors: tuple[str, ...]) -> Piece:
        """Errors are put down to the rows without geometry. Otherwise only a count can clear the layer."""
        shapes = piece.table[piece.geometry]
        if errors and not shapes.null_count and (self.stated_rows is None or self.is_filtered):
            raise cut_short(self, plural(len(piece.table), "row"), list(errors))
        stated = self.stated_bare_rows if shapes.null_count else None
        if not errors and (stated is None or shapes.null_count <= stated):
            return piece
        bare = np.asarray(shapes.is_null())
        return marked(replace(piece, errors=errors), bare, Damage.BROKEN_GEOMETRY)

    def chosen_field(self, table: pa.Table) -> str:
        fields = geometry_fields(table.schema)
        wanted = self.options.geometry
        if len(fields) == 1 and wanted == "geometry":  # as the result will call it
            return fields[0]
        return choose_field(table, fields, wanted, self.file.shown)

    def with_one_geometry(
        self, table: pa.Table, chosen: str, crs: pyproj.CRS | None, zones: Zones | None = None
    ) -> pa.Table:
        """The attributes and then the chosen geometry."""
        shapes = without_arcs(table[chosen], self.options.metre(crs), self.file.shown)
        table = with_timestamps(table.drop_columns(geometry_fields(table.schema)), zones)
        taken = {name.lower() for name in table.column_names} | {"geometry"}
        names = [
            free_name("geometry_input", taken) if n == "geometry" else n for n in table.column_names
        ]
        return table.rename_columns(names).append_column("geometry", shapes)

    def sibling(self, name: str) -> pa.Table | None:
        found = [other for other in layer_names(self.path) if key(other) == key(name)]
        if not found:
            return None
        return self.rows(layer=found[0], where=None, read_geometry=False, return_fids=False).table


def gdal_layers(
    file: DataFile, options: ReadOptions, kind: Callable[..., Layer] = GdalLayer
) -> list[Layer]:
    """The layers that GDAL finds in the file as it stands, each as a layer of that kind."""
    path = safe_path(file)
    return [kind(file, name, options, path) for name in layer_names(path)]
