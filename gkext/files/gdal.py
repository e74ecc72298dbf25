"""The layers that GDAL reads. They come through Arrow, which keeps their arcs and their types."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from gkext.errors import GeodesyError, listing
from gkext.files import layers
from gkext.files.atomic import TAKEN_FOR_A_URL
from gkext.files.filters import needs_added_columns
from gkext.files.layers import (
    NO_GEOMETRY,
    DataFile,
    Layer,
    Outline,
    Piece,
    ReadOptions,
    Traits,
    is_undefined,
)
from gkext.files.moments import Zones, moment_fields, with_timestamps, zones_of
from gkext.files.unpacking import link, private_folder
from gkext.files.wkb import greatest_dimension, usual_dimension, without_arcs
from gkext.lazy import cached_property
from gkext.text.names import find_name, free_name, key

_SAMPLE = 200
_DATABASES = (".gpkg", ".sqlite", ".gdb")
_COUNTERS = ("fid", "ogc_fid", "objectid", "fid_2", "rowid")
_REMARKS = (
    "invalid or empty geometry",
    "Non closed ring",
    "two vertices",
    "Several features with id",
    "Non-conformant content",
    "Field with same name",
    r"Measured \(M\)",
)


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """Without GDAL's remarks on geometry, which `diagnose` makes with the rows' labels."""
    import pyogrio

    # FlatGeobuf's own way to Arrow corrupts the rows after one that has no geometry.
    pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": "YES"})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*({'|'.join(_REMARKS)})")
        yield


def safe_path(file: DataFile) -> Path:
    """One that reaches GDAL as it is, with the files of the same stem beside it."""
    path = file.path.absolute()
    if not TAKEN_FOR_A_URL.search(str(path)):
        return path
    return staged_with_siblings(file)


def staged_with_siblings(file: DataFile) -> Path:
    folder, stem = private_folder(file.scratch), file.path.stem
    safe = TAKEN_FOR_A_URL.sub("_", stem)
    for sibling in file.path.absolute().parent.iterdir():
        if sibling.stem == stem or sibling.name == file.path.name:
            link(sibling, folder / (safe + TAKEN_FOR_A_URL.sub("_", sibling.suffix)))
    return folder / (safe + TAKEN_FOR_A_URL.sub("_", file.path.suffix))


def layer_names(path: Path) -> list[str]:
    """Of those with geometry."""
    import pyogrio

    with quiet_gdal():
        return [name for name, kind in pyogrio.list_layers(path) if kind]


def gdal_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    path = safe_path(file)
    return [GdalLayer(file, name, options, path) for name in layer_names(path)]


def geometry_fields(schema: pa.Schema) -> list[str]:
    def extension(f: pa.Field) -> str:
        stated = (f.metadata or {}).get(b"ARROW:extension:name", b"").decode()
        return getattr(f.type, "extension_name", stated)

    return [f.name for f in schema if extension(f).endswith(".wkb")]


def choose_field(table: pa.Table, names: list[str], wanted: str | None, place: str) -> str:
    """Among several geometry fields, the one that holds polygons."""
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
            f"{place} has polygons in several fields: {listing(best)}. Choose one with geometry=."
        )
    return (customary or best)[0]


@dataclass
class GdalLayer(Layer):
    file: DataFile
    name: str
    options: ReadOptions
    path: Path  # what GDAL opens
    open_options: dict[str, Any] = field(default_factory=dict)

    def arrow(self, **more: Any) -> tuple[dict[str, Any], pa.Table]:
        import pyogrio

        with quiet_gdal():
            return pyogrio.read_arrow(self.path, **{**self._keywords, **more})  # type: ignore[no-any-return]

    @property
    def _keywords(self) -> dict[str, Any]:
        return {
            "layer": self.name,
            "where": self.options.where if self.filters else None,
            "datetime_as_string": True,  # GDAL's own conversion would call a local time UTC
            "return_fids": self.primary_key is not None,
            **self.open_options,
        }

    @cached_property
    def primary_key(self) -> str | None:
        """The name of a database's key, unless it only counts the rows."""
        import pyogrio

        if self.file.suffix not in _DATABASES:
            return None
        with quiet_gdal():
            about = pyogrio.read_info(self.path, layer=self.name, force_feature_count=True)
            name = about["fid_column"]
            if not name or name in about["fields"]:
                return None
            is_counter = name.lower() in _COUNTERS and self._largest_key(about) == about["features"]
        return None if is_counter else str(name)

    def _largest_key(self, about: dict[str, Any]) -> int:
        import pyogrio

        if about["driver"] == "GPKG":
            key, table = (name.replace('"', '""') for name in (about["fid_column"], self.name))
            asked: dict[str, Any] = {"sql": f'SELECT max("{key}") + 0 AS last FROM "{table}"'}
        else:
            asked = {"layer": self.name, "columns": [], "return_fids": True}
        _, keys = pyogrio.read_arrow(self.path, read_geometry=False, **asked)
        return pc.max(keys[0]).as_py() or 0

    @property
    def filters(self) -> bool:
        return not needs_added_columns(self.options.where)

    @cached_property
    def outline(self) -> Outline:
        _, sample = self.arrow(max_features=_SAMPLE, where=None)
        shapes = geometry_fields(sample.schema)
        fields = tuple(name for name in sample.column_names if name not in shapes)
        dimensions = (greatest_dimension(sample[name]) for name in shapes)
        return Outline(fields, max(dimensions, default=NO_GEOMETRY))

    def read(self) -> Piece:
        return self.piece(*self.arrow())

    @cached_property
    def streamed_rows(self) -> int | None:
        import pyogrio

        if self.file.suffix != ".gpkg":
            return None
        return int(pyogrio.read_info(self.path, layer=self.name)["features"])

    def pieces(self) -> Iterator[Piece]:
        if self.streamed_rows is None:
            yield self.read()
            return
        zones = None
        only = {} if self.options.columns is None else {"columns": list(self.options.columns)}
        for about, table in self._tables(**only):
            zones = self._zones(moment_fields(table.schema)) if zones is None else zones
            yield self.piece(about, table, zones)

    def _tables(self, **more: Any) -> Iterator[tuple[dict[str, Any], pa.Table]]:
        import pyogrio

        # Too high where the file has other layers, which only makes the pieces smaller
        bytes_per_row = self.file.path.stat().st_size / (self.streamed_rows or 1)
        rows = max(layers.rows_per_piece(bytes_per_row), min(_SAMPLE, layers.ROWS))
        keywords = {**self._keywords, "batch_size": rows, "use_pyarrow": True, **more}
        with pyogrio.open_arrow(self.path, **keywords) as (about, reader):
            empty = True
            for batch in reader:
                empty = False
                yield about, pa.Table.from_batches([batch])
            if empty:
                yield about, reader.schema.empty_table()

    def _zones(self, names: list[str]) -> Zones:
        """Of the whole layer, so that a column has the same type in every piece."""
        zones: Zones = {name: set() for name in names}
        only = {} if self.options.where else {"columns": names}
        for _, table in self._tables(read_geometry=False, **only) if names else ():
            for name in names:
                zones[name] |= zones_of(table[name])
        return zones

    def piece(self, about: dict[str, Any], table: pa.Table, zones: Zones | None = None) -> Piece:
        crs = None if about["crs"] is None else pyproj.CRS(about["crs"])
        undefined = crs is not None and is_undefined(crs)
        if crs is not None and crs.is_engineering:
            crs = None
        table = self.with_one_geometry(table, self.chosen_field(table), crs, zones)
        traits = Traits(primary_key=self.primary_key, moments=tuple(moment_fields(table.schema)))
        return Piece(table, crs, crs_is_default=undefined, traits=traits)

    def chosen_field(self, table: pa.Table) -> str:
        fields, wanted = geometry_fields(table.schema), self.options.geometry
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
        return (
            self.arrow(layer=found[0], where=None, read_geometry=False, return_fids=False)[1]
            if found
            else None
        )
