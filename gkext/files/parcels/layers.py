"""What every format's reader offers: the layers of a file, and their rows in pieces."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import pyarrow as pa
import pyproj

from gkext.array_types import Bytes, Ints
from gkext.crs.lookup import get_chart
from gkext.crs.parsing import horizontal
from gkext.errors import GeodesyError, plural
from gkext.files.encodings import marked_encoding
from gkext.measure.edges import metres_per_unit

ROWS, BYTES = 50_000, 11_000_000  # at most, in one piece of a file that is streamed
UNNAMED_INDEX = ("__index_level_", "__null_dask_index__")  # as pandas and Dask store one
PAST_VERSIONS = "being past, proposed or repeated versions of parcels"
_HEAD = 1 << 16  # bytes


def rows_per_piece(bytes_per_row: float) -> int:
    """How many rows of this size to read at a time."""
    return min(ROWS, int(BYTES / max(bytes_per_row, 1)) + 1)


def with_values(table: pa.Table, name: str, values: pa.Array | pa.ChunkedArray) -> pa.Table:
    """The table with other values in the column of that name."""
    return table.set_column(table.column_names.index(name), name, values)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_parcels`."""

    layer: str | None = None
    crs: Any = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | bool | None = None
    history: bool = False
    where: str | None = None
    geometry: str | None = None
    labels: str | None = None
    corners_by: str | None = (
        None  # in a command, the column that groups a list's points into parcels
    )
    columns: tuple[str, ...] | None = None  # the only attributes needed, for a reader that streams
    of_points: bool = False  # whether points are wanted, and not parcels

    def metre(self, stated: pyproj.CRS | None) -> float:
        """A metre in the unit of the coordinates, which is taken for metres if nothing says."""
        try:
            return 1 / metres_per_unit(get_chart(stated if self.crs is None else self.crs))
        except GeodesyError:
            return 1.0


class DataFile(NamedTuple):
    path: Path  # where it can be opened
    shown: str  # its name in a message and in ``source_file``
    scratch: Path  # a folder that lasts as long as the reading

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def head(self) -> str:
        """The start of the file as text, or nothing for a folder."""
        if self.path.is_dir():
            return ""
        with self.path.open("rb") as stream:
            head = stream.read(_HEAD)
        return head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff\x1e \t\r\n")


class Traits(NamedTuple):
    """What a file says of its rows that a frame cannot hold, and an output should say again."""

    edges: str | None = None
    edges_as_stated: str | None = None  # GeoParquet's word for them
    epoch: float | None = None  # of the coordinates, in years
    primary_key: str | None = None  # a column
    feature_id: str | None = None  # the column of GeoJSON's "id" members
    id_is_property: bool = False  # whether the features also had it among their properties
    timestamps: tuple[str, ...] = ()  # dates and times that stay text, to keep their several zones


NO_TRAITS = Traits()


@dataclass(frozen=True)
class Piece:
    """Some rows of a layer, with their geometry as WKB that has no arcs."""

    table: pa.Table
    crs: pyproj.CRS | None
    geometry: str = "geometry"
    others: dict[str, pyproj.CRS | None] = field(default_factory=dict)  # further geometry columns
    crs_is_default: bool = False  # the format's, where the file states none
    traits: Traits = NO_TRAITS
    index: tuple[str, ...] = ()  # the columns of a stored index that does more than count
    left_out: dict[str, int] = field(default_factory=dict)  # the rows that it lacks, by the reason
    damage: Bytes | None = None  # each row's `Damage`, if any has some
    errors: tuple[str, ...] = ()  # what GDAL reported while it read them

    def take(self, rows: Ints) -> Piece:
        """With only these rows."""
        damage = None if self.damage is None else self.damage[rows]
        return replace(self, table=self.table.take(pa.array(rows, pa.int64())), damage=damage)


class Run(NamedTuple):
    """Consecutive pieces of a layer, which any one thread may go through."""

    rows: int
    pieces: Iterable[Piece]  # not read until then, where the format allows


class LeftOut(NamedTuple):
    """A layer, or a part of one, that was not read."""

    name: str
    count: int  # type: ignore[assignment]
    noun: str | None  # for what was counted, or None if it cannot be read
    could_be_parcels: bool = False

    def __str__(self) -> str:
        size = "unreadable" if self.noun is None else plural(self.count, self.noun)
        return f"{self.name!r} ({size})"


class Preview(NamedTuple):
    """What can be told of a layer without reading all of it."""

    fields: tuple[str, ...]
    dimension: int  # the greatest in any of its geometry fields


@dataclass
class Layer(ABC):
    """One layer of a file, as a format's reader offers it."""

    file: DataFile
    name: str
    options: ReadOptions
    is_folder: ClassVar[bool] = False  # one of the groups into which a file sorts rows of one kind

    @property
    @abstractmethod
    def preview(self) -> Preview: ...

    @abstractmethod
    def read(self) -> Piece:
        """All the rows."""

    def pieces(self) -> Iterator[Piece]:
        """The rows in at least one piece. A format that can be streamed gives `rows_per_piece` at a time."""
        yield self.read()

    def head(self) -> Piece:
        """The first rows, as few as the format can give."""
        return next(self.pieces())

    @property
    def row_groups(self) -> int:
        """How many parts threads can decode apart from one another, or 0 if the format has none."""
        return 0

    def runs(self, *, may_be_long: bool) -> Iterator[Run]:
        """The rows in runs of pieces. Unless they ``may_be_long``, a row group of several pieces is decoded
        by the caller's thread, and each piece is a run.
        """
        return (Run(len(piece.table), [piece]) for piece in self.pieces())

    @property
    def streamed_rows(self) -> int | None:
        """How many rows there are, if `pieces` streams them."""
        return None

    @property
    def stated_rows(self) -> int | None:
        """How many rows the source says it has, if it says."""
        return self.streamed_rows

    def unfiltered_rows(self) -> int:
        """How many rows can be read without ``where``. It costs a pass over them."""
        return len(self.read().table)

    @property
    def sources(self) -> list[Path]:
        """Other files that it reads, besides its own and their companions."""
        return []

    @property
    def unread_parts(self) -> list[LeftOut]:
        """What its reader leaves out of the file by a choice of its own."""
        return []

    @property
    def is_filtered(self) -> bool:
        """Whether its pieces lack the rows that ``where`` rules out."""
        return bool(self.options.where) and self.filters

    @property
    def filters(self) -> bool:
        """Whether the reader applies ``where`` itself."""
        return False

    @property
    def title(self) -> str:
        """What a command says that it read."""
        return self.name

    def sibling(self, name: str) -> pa.Table | None:
        """The attributes of another layer of the same file, if it has one of that name."""
        return None


def is_undefined(crs: pyproj.CRS) -> bool:
    """Whether it is one of a GeoPackage's stand-ins for no CRS."""
    return horizontal(crs).is_engineering or crs.name.lower().startswith("undefined")
