"""GeoParquet, whole or a batch of rows at a time."""

from __future__ import annotations

import json
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from math import ceil
from typing import Any

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from gkext.errors import GeodesyError
from gkext.files.parcels import layers
from gkext.files.parcels.gdal import choose_field
from gkext.files.parcels.layers import (
    Layer,
    Piece,
    Preview,
    Run,
    Traits,
    with_values,
)
from gkext.geometry.wkb_columns import (
    NO_GEOMETRY,
    from_shapes,
    greatest_dimension,
    polygons_as_wkb,
    usual_dimension,
    without_arcs,
)
from gkext.lazy import cached_property

EDGES = {"planar": "straight", "spherical": "geodesic"}
ELLIPSOIDAL_EDGES = ("vincenty", "thomas", "andoyer", "karney")
_SAMPLE = 200
_HEAD = 1000  # rows


class ParquetLayer(Layer):
    @cached_property
    def _footer(self) -> Any:
        """It describes every row group, so it is parsed only once."""
        import pyarrow.parquet as pq

        return pq.read_metadata(self.file.path)

    def _open(self) -> Any:
        import pyarrow.parquet as pq

        return pq.ParquetFile(
            self.file.path, metadata=self._footer, buffer_size=1 << 20, pre_buffer=False
        )

    @cached_property
    def _schema(self) -> pa.Schema:
        with self._open() as file:
            return file.schema_arrow

    @cached_property
    def _geo(self) -> dict[str, Any]:
        with self._open() as file:
            geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
            geo = geo or _described_by_types(file)
        if not isinstance(geo, dict) or geo.get("primary_column") not in geo.get("columns", {}):
            raise GeodesyError(
                f"{self.file.shown} is Parquet, but does not say which column is geometry. Write it "
                "as GeoParquet, as GeoPandas' to_parquet does."
            )
        return geo

    def _wanted(self) -> list[str]:
        """All but the boxes that only serve as an index."""
        described = self._geo["columns"].values()
        boxes = [about["covering"]["bbox"]["xmin"][0] for about in described if "covering" in about]
        only = self.options.columns
        wanted = self._schema.names if only is None else [*only, *self._geo["columns"]]
        return [name for name in self._schema.names if name in wanted and name not in boxes]

    def _tables(self, rows: int, groups: range | None = None) -> Iterator[pa.Table]:
        """So many rows at a time, of these row groups or of all."""
        with self._open() as file:
            names = self._wanted()
            done = 0 if groups is None else self._group_starts[groups.start]
            if not self.streamed_rows:
                yield self._as_wkb(file.read(names))
            for batch in file.iter_batches(rows, groups, names, use_threads=False):
                yield self._with_range(self._as_wkb(pa.Table.from_batches([batch])), done)
                done += len(batch)

    @cached_property
    def _stored_index(self) -> list[Any]:
        """pandas names a column for each level, or describes a range."""
        return list((self._schema.pandas_metadata or {}).get("index_columns", []))

    @cached_property
    def _range(self) -> dict[str, Any] | None:
        """A named index that is stored only as its start and step."""
        for level in self._stored_index:
            if isinstance(level, dict) and level.get("name") is not None:
                size = len(range(level["start"], level["stop"], level["step"]))
                return level if size == self.streamed_rows else None
        return None

    def _with_range(self, table: pa.Table, done: int) -> pa.Table:
        if self._range is None or str(self._range["name"]) in table.column_names:
            return table
        values = self._range["start"] + self._range["step"] * np.arange(done, done + len(table))
        return table.add_column(0, str(self._range["name"]), pa.array(values))

    @cached_property
    def _index(self) -> tuple[str, ...]:
        if self._range is not None:
            name = str(self._range["name"])
            return () if name in self._schema.names else (name,)
        stored = [level for level in self._stored_index if isinstance(level, str)]
        return tuple(name for name in stored if not self._only_counts(name))

    def _only_counts(self, name: str) -> bool:
        """Whether an unnamed index is what is left of row numbers: whole, and starting low."""
        if not name.startswith(layers.UNNAMED_INDEX):
            return False
        if not pa.types.is_integer(self._schema.field(name).type):
            return False
        with self._open() as file:
            start = next(file.iter_batches(_SAMPLE, columns=[name]), None)
        return start is None or (pc.min(start[0]).as_py() or 0) < self.streamed_rows

    def _crs(self, column: str) -> pyproj.CRS | None:
        stated = self._geo["columns"][column].get("crs", "OGC:CRS84")
        return None if stated is None else pyproj.CRS.from_user_input(stated)

    @cached_property
    def _systems(self) -> dict[str, pyproj.CRS | None]:
        return {
            name: self._crs(name) for name in self._geo["columns"] if name in self._schema.names
        }

    def _as_wkb(self, table: pa.Table) -> pa.Table:
        for name, crs in self._systems.items():
            encoding = self._geo["columns"][name].get("encoding", "WKB")
            if encoding == "WKB":
                column = without_arcs(table[name], self.options.metre(crs), self.file.shown)
            else:
                column = _native_to_wkb(table[name], encoding)
            table = with_values(table, name, column)
        return table

    @cached_property
    def _sample(self) -> pa.Table:
        return next(self._tables(_SAMPLE))

    @cached_property
    def _geometry(self) -> str:
        """The primary column, unless that is only a label point beside a polygon."""
        primary = self._geo["primary_column"]
        names = list(self._systems)
        if self.options.geometry is None and (
            len(names) == 1 or usual_dimension(self._sample[primary]) in (2, NO_GEOMETRY)
        ):
            return str(primary)
        names.sort(key=lambda name: name != primary)
        return choose_field(self._sample, names, self.options.geometry, self.file.shown)

    @cached_property
    def preview(self) -> Preview:
        fields = tuple(name for name in self._sample.column_names if name not in self._systems)
        return Preview(
            fields, max(greatest_dimension(self._sample[name]) for name in self._systems)
        )

    @cached_property
    def _groups(self) -> list[Any]:
        return list(map(self._footer.row_group, range(self._footer.num_row_groups)))

    @cached_property
    def _group_starts(self) -> list[int]:
        """The first row of each row group, and then the end of the last."""
        return list(accumulate((group.num_rows for group in self._groups), initial=0))

    @property
    def streamed_rows(self) -> int:
        """By the groups of rows, which are what is read."""
        return self._group_starts[-1]

    @property
    def stated_rows(self) -> int:
        return int(self._footer.num_rows)

    def read(self) -> Piece:
        with self._open() as file:
            return self._piece(self._with_range(self._as_wkb(file.read(self._wanted())), 0))

    def pieces(self) -> Iterator[Piece]:
        return map(self._piece, self._tables(self._rows_per_piece))

    def head(self) -> Piece:
        return self._piece(next(self._tables(min(_HEAD, self._rows_per_piece))))

    @property
    def row_groups(self) -> int:
        return max(len(self._groups), 1)

    def runs(self, *, may_be_long: bool) -> Iterator[Run]:
        if not self.streamed_rows:
            yield Run(0, self.pieces())
            return
        for groups, rows in self._spans():
            count = ceil(rows / self._rows_per_piece)
            pieces = map(self._piece, self._tables(ceil(rows / count), groups))
            if may_be_long or count == 1:
                yield Run(rows, pieces)
            else:
                yield from (Run(len(piece.table), [piece]) for piece in pieces)

    def _spans(self) -> Iterator[tuple[range, int]]:
        """Each row group with its count of rows. Small ones are joined, up to the size of a piece."""
        starts = self._group_starts
        first = 0
        while starts[first] < starts[-1]:
            with_some_rows = bisect_right(starts, starts[first])
            within_a_piece = bisect_right(starts, starts[first] + self._rows_per_piece) - 1
            stop = max(with_some_rows, within_a_piece)
            yield range(first, stop), starts[stop] - starts[first]
            first = stop

    @cached_property
    def _rows_per_piece(self) -> int:
        """By the rows' unpacked size over the whole file."""
        size = sum(group.total_byte_size for group in self._groups)
        return layers.rows_per_piece(size / max(self.streamed_rows, 1))

    def _piece(self, table: pa.Table) -> Piece:
        others = dict(self._systems)
        about = self._geo["columns"][self._geometry]
        crs = others.pop(self._geometry)
        stated = about.get("edges")
        edges = "geodesic" if stated in ELLIPSOIDAL_EDGES else EDGES.get(stated)
        traits = Traits(edges=edges, edges_as_stated=stated, epoch=about.get("epoch"))
        return Piece(table, crs, self._geometry, others, "crs" not in about, traits, self._index)


def _described_by_types(file: Any) -> dict[str, Any]:
    """Parquet's own GEOMETRY and GEOGRAPHY columns, as GeoParquet would describe them."""
    columns: dict[str, dict[str, Any]] = {}
    for column in file.schema:
        stated = json.loads(column.logical_type.to_json())
        if stated.get("Type") not in ("Geometry", "Geography"):
            continue
        about = columns[column.path] = {}
        if crs := stated.get("crs"):
            scheme, _, name = crs.partition(":")
            if scheme == "projjson":
                crs = (file.metadata.metadata or {}).get(name.encode(), b"").decode() or None
            elif scheme == "srid":
                crs = None if name == "0" else f"EPSG:{name}"
            about["crs"] = crs
        if stated["Type"] == "Geography":
            about["edges"] = stated.get("algorithm", "spherical")
    return {"primary_column": next(iter(columns), None), "columns": columns}


def _native_to_wkb(column: pa.ChunkedArray, encoding: str) -> pa.Array:
    """GeoPandas builds points and lines from GeoArrow's nested lists."""
    storage = getattr(column.type, "storage_type", column.type)
    if encoding.endswith("polygon"):
        lists = column.cast(storage).combine_chunks()
        return polygons_as_wkb(lists, is_multi=encoding != "polygon")
    marked = pa.field("shape", storage, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
    table = pa.table([column.cast(storage)], pa.schema([marked]))
    return from_shapes(np.asarray(gpd.GeoDataFrame.from_arrow(table)["shape"].array))
