"""A delivery of parcels, in one file or many: its chosen layers, read as one."""

from __future__ import annotations

import re
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from gkext.advice import with_advice
from gkext.crs.lookup import get_chart, resolve, same_grid
from gkext.errors import GeodesyError, plural, warn
from gkext.files.atomic import PathLike
from gkext.files.encodings import checked_encoding, existing
from gkext.files.extensions import PARQUET, TEXT
from gkext.files.parcels.damage import mended
from gkext.files.parcels.fields import Cadastre, Fields, find_field
from gkext.files.parcels.filters import bad_filter, matching_rows
from gkext.files.parcels.finding import layers_in, layers_of_list
from gkext.files.parcels.formats.national import NationalColumns, recognise, with_column
from gkext.files.parcels.formats.vfk import join_maps_to_registers
from gkext.files.parcels.frames import customary_frame, exact_frame, joined, with_index_as_columns
from gkext.files.parcels.layers import (
    NO_TRAITS,
    PAST_VERSIONS,
    Layer,
    Piece,
    ReadOptions,
    Traits,
    with_values,
)
from gkext.files.parcels.ledger import Ledger, RowLedger
from gkext.files.parcels.read_errors import FAILURES, explained
from gkext.geometry.wkb_columns import readable_shapes
from gkext.lazy import cached_property
from gkext.numerics.threads import map_stream, thread_count
from gkext.text.names import free_name, key

Files = PathLike | Iterable[PathLike]
Reader = Callable[[Layer], Iterator[Piece]]
T = TypeVar("T")
# What the commands write opens whole, even if it was made from a file with past versions.
_STORED = (".gpkg", ".geojson", *TEXT, *PARQUET)
_SAMPLE = 1000
_FED_BY_ONE = 3  # about as many threads as one that only decodes can keep at work


@dataclass
class Delivery:
    layers: list[Layer]
    options: ReadOptions
    name: str
    is_list: bool  # whether its files were given one by one
    ledger: Ledger
    needs_rows: bool = False  # whether to find none is an error
    cadastre: Cadastre | None = None  # known once some rows have been read
    traits: Traits = NO_TRAITS  # likewise
    rows: RowLedger = field(default_factory=lambda: RowLedger(""))  # of the latest pass
    _ended_but_kept: int = 0

    @property
    def title(self) -> str:
        """The name of the layer that was taken, for a message."""
        titles = list(dict.fromkeys(layer.title for layer in self.layers))
        if self._file_count == 1:
            return ", ".join(titles)
        files = plural(self._file_count, "file")
        return f"{titles[0]}, from {files}" if len(titles) == 1 else f"{files} of like layers"

    @cached_property
    def _file_count(self) -> int:
        return len({layer.file.path for layer in self.layers})

    def customary(self) -> gpd.GeoDataFrame:
        """All the rows, with the types that GeoPandas' readers give."""
        return self._whole(customary_frame)

    def exact(self) -> gpd.GeoDataFrame:
        """All the rows, with Arrow's types."""
        return self._whole(exact_frame)

    def stores(self, column: str) -> bool:
        """Whether any of the layers has an attribute of just that name."""
        return any(column in _stored_fields(layer) for layer in self.layers)

    def narrow(self, columns: Iterable[str]) -> None:
        """Say that no other attributes are needed. A filter reads all, and a cadastre its versions' ends."""
        wanted = set(map(key, columns))
        if self.options.where or not self.is_streamed:
            return
        for layer in self.layers:
            fields = _stored_fields(layer)
            found = [name for name in fields if key(name) in wanted]
            if len(found) == len(wanted):
                cadastre = recognise(layer.name, fields)
                ends = [find_field(fields, name) for name in cadastre.ends] if cadastre else []
                needed = dict.fromkeys(filter(None, [*found, *ends]))
                layer.options = replace(layer.options, columns=tuple(needed))

    @property
    def streamed_rows(self) -> int | None:
        """How many rows there are, if they can be streamed."""
        return sum(layer.streamed_rows or 0 for layer in self.layers) if self.is_streamed else None

    def pieces(self) -> Iterator[Piece]:
        """The rows in at least one piece, with any stored index among its columns."""
        if self.is_streamed:
            return map(with_index_as_columns, self._pieces(self._read(methodcaller("pieces"))))
        return iter([self.one_piece()])

    def can_share_out(self, columns: Iterable[str]) -> bool:
        """Whether `shared_out` suits work that needs these attributes: the files must store them."""
        if self.options.where or not all(layer.row_groups for layer in self.layers):
            return False
        needed = set(columns)
        return self.is_streamed and all(
            needed <= set(_stored_fields(layer)) for layer in self.layers
        )

    def shared_out(self, work: Callable[[Piece, pd.Index], T]) -> Iterator[tuple[Piece, T]]:
        """The `pieces` in order, each with ``work`` of it and of its rows' positions.

        Each thread takes whole row groups from decoding to ``work``, which does not see the added columns.
        This thread keeps the books. After `narrow`, the pieces come back without their geometry. Without it
        they take much memory, so this thread also decodes any row group that is larger than a piece.
        """
        done = map_stream(partial(_worked_through, work), self._shares())
        results: deque[T] = deque()  # of the piece that is passing through the books

        def read(layer: Layer) -> Iterator[Piece]:
            for outcomes in iter(partial(next, done), None):
                for piece, result in outcomes:
                    results.append(result)
                    yield piece

        with closing(done):  # type: ignore[type-var]
            for piece in self._pieces(read):
                yield with_index_as_columns(piece), results.popleft()

    def _shares(self) -> Iterator[_Share | None]:
        """The runs of all the layers, with None after each layer's last."""
        start = 0
        groups = sum(layer.row_groups for layer in self.layers)
        fill_the_threads = groups >= min(thread_count(), _FED_BY_ONE)
        for layer in self.layers:
            with explained(layer.file.shown, layer.file.scratch):
                crs = _labelled(mended(layer.head()), self.options.crs).crs
                is_narrowed = layer.options.columns is not None  # so that little waits in memory
                for run in layer.runs(may_be_long=is_narrowed and fill_the_threads):
                    yield _Share(layer, crs, start, run.pieces)
                    start += run.rows
            yield None

    def one_piece(self) -> Piece:
        """All the rows, with any stored index among their columns."""
        return self._whole(lambda piece, _: with_index_as_columns(piece))  # type: ignore[no-any-return]

    def frame(self, piece: Piece) -> gpd.GeoDataFrame:
        """Some of the `exact` rows."""
        with explained(self.name, self.layers[0].file.scratch):
            return exact_frame(piece, self.name)

    @cached_property
    def is_streamed(self) -> bool:
        """Whether every layer can be, and all have the same columns."""
        if any(layer.streamed_rows is None for layer in self.layers):
            return False
        if len(self.layers) == 1:
            return True
        schemas = [_head(layer).table.schema for layer in self.layers]
        return all(schema.equals(schemas[0]) for schema in schemas)

    def _whole(self, as_frame: Callable[[Piece, str], Any]) -> Any:
        pieces = list(self._pieces(self._read(lambda layer: iter([layer.read()]))))
        with explained(self.name, self.layers[0].file.scratch):
            return as_frame(joined(pieces), self.name)

    def _read(self, read: Reader) -> Reader:
        """The reader, with its pieces mended and labelled."""

        def sound_pieces(layer: Layer) -> Iterator[Piece]:
            first = None
            for piece in map(mended, _with_filter_explained(layer, read)):
                first = first or _labelled(piece, self.options.crs)
                yield replace(piece, crs=first.crs)

        return sound_pieces

    def _pieces(self, read: Reader) -> Iterator[Piece]:
        """Every layer's finished pieces, entered in the books. ``read`` gives them mended and labelled."""
        self.rows = RowLedger(self.name)
        self._ended_but_kept = 0
        first: tuple[Layer, Piece] | None = None
        for layer in self.layers:
            with explained(layer.file.shown, layer.file.scratch):
                for piece in self._finished(layer, read):
                    first = first or (layer, piece)
                    _check_same_crs(*first, layer, piece)
                    self._note_traits(first[1].traits)
                    self.rows.hand_on(piece)
                    yield piece
                self.rows.balance(layer)
        self._close_books()

    def _close_books(self) -> None:
        """Say what a pass has left out or mended."""
        if not self.rows.rows and (self.needs_rows or not self.rows.rows_found):
            self._say_there_are_no_rows()
        for layer in {layer.file.path: layer for layer in self.layers}.values():
            with explained(layer.file.shown, layer.file.scratch):
                self.ledger.enter(layer.unread_parts)
        self.ledger.warn_of_doubts(self.name)
        self.rows.warn_of_losses()
        if self._ended_but_kept:
            warn(
                f"{self.name} has {plural(self._ended_but_kept, 'row')} whose version has ended, and all "
                "were read.",
                "leave them out with where=",
                "pass history=True to keep them without this warning",
            )

    def _say_there_are_no_rows(self) -> None:
        found = plural(self.rows.rows_found, "row")
        if not self.rows.rows_found:
            message = f"Found no rows in {self.name}. Check that it is the right file, and the right layer."
        elif self.options.where:
            cause = f"None of the {found} of {self.name} passes {self.options.where!r}."
            message = with_advice(cause, "check where=")
        else:
            cause = f"None of the {found} of {self.name} is a present version."
            message = with_advice(cause, "pass history=True")
        if self.needs_rows:
            raise GeodesyError(message)
        warn(message)

    def _note_traits(self, traits: Traits) -> None:
        """The keys of several files are not unique together."""
        self.traits = traits if len(self.layers) == 1 else traits._replace(primary_key=None)

    def _finished(self, layer: Layer, read: Reader) -> Iterator[Piece]:
        """One layer's pieces, filtered and with the added columns."""
        national = None
        where = self.options.where
        is_narrowed = layer.options.columns is not None
        for number, piece in enumerate(read(layer)):
            self.rows.receive(piece)
            if number == 0:
                fields = layer.preview.fields if is_narrowed else piece.table.column_names
                if cadastre := recognise(layer.name, fields):
                    self.cadastre = cadastre
                    national = NationalColumns(cadastre, layer)
            if national is not None:
                piece = self._present(piece, layer, national.cadastre)
                piece = piece if is_narrowed else national.added_to(piece)
            piece = replace(piece, table=self._with_source(piece, layer))
            if where and not layer.filters:
                piece = piece.take(matching_rows(piece.table, where, piece.geometry))
            if national is not None and layer.file.suffix in _STORED and not self.options.history:
                self._ended_but_kept += int(national.cadastre.ended(Fields(piece.table)).sum())
            yield piece

    def _present(self, piece: Piece, layer: Layer, cadastre: Cadastre) -> Piece:
        if self.options.history or layer.file.suffix in _STORED:
            return piece
        ended = cadastre.ended(Fields(piece.table))
        self.rows.leave_out(int(ended.sum()), PAST_VERSIONS)
        return piece.take(np.flatnonzero(~ended)) if ended.any() else piece

    def _with_source(self, piece: Piece, layer: Layer) -> pa.Table:
        """The table with the keys of a partition's folders, such as district=7, and the names of file and
        layer.
        """
        table = piece.table
        taken = {name.lower() for name in piece.table.column_names}
        added = {
            name: value
            for name, value in self._partition(layer).items()
            if name.lower() not in taken
        }
        if self.is_list or self._file_count > 1:
            added[free_name("source_file", taken)] = pa.scalar(layer.file.shown)
        if len(self.layers) > self._file_count:
            added[free_name("source_layer", taken)] = pa.scalar(layer.name)
        for name, value in added.items():
            table = with_column(table, name, pa.repeat(value, len(table)), piece.geometry)
        return table

    def _partition(self, layer: Layer) -> dict[str, pa.Scalar]:
        """A key is a number if it is one in every folder, and is written without leading zeros."""
        keys = {}
        for name, text in _folder_keys(layer).items():
            everywhere = (_folder_keys(other).get(name) for other in self.layers)
            whole = all(re.fullmatch(r"0|-?[1-9]\d{0,8}", value or "0") for value in everywhere)
            if whole:
                keys[name] = pa.scalar(text and int(text), pa.int32())
            else:
                keys[name] = pa.scalar(text, pa.string())
        return keys


def _folder_keys(layer: Layer) -> dict[str, str | None]:
    folders = layer.file.shown.split("/")[:-1] if layer.file.suffix in PARQUET else []
    pairs = (map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder)
    return {
        name: None if text in ("", "__HIVE_DEFAULT_PARTITION__") else text for name, text in pairs
    }


def _head(layer: Layer) -> Piece:
    with explained(layer.file.shown, layer.file.scratch):
        return layer.head()


def _stored_fields(layer: Layer) -> tuple[str, ...]:
    with explained(layer.file.shown, layer.file.scratch):
        return layer.preview.fields


class _Share(NamedTuple):
    """What one thread takes at a time."""

    layer: Layer
    crs: Any
    start: int  # the position of its first row in the delivery
    pieces: Iterable[Piece]


def _sound_pieces(share: _Share) -> Iterator[Piece]:
    """A failure names the share's own file, whichever the books have come to."""
    with explained(share.layer.file.shown, share.layer.file.scratch):
        for piece in share.pieces:
            yield replace(mended(piece), crs=share.crs)


def _worked_through(
    work: Callable[[Piece, pd.Index], T], share: _Share | None
) -> list[tuple[Piece, T]] | None:
    """Each of the share's pieces, mended and labelled, with ``work`` of it."""
    if share is None:
        return None
    outcomes = []
    start = share.start
    for piece in _sound_pieces(share):
        rows = len(piece.table)
        result = work(with_index_as_columns(piece), pd.RangeIndex(start, start + rows))
        if share.layer.options.columns is not None:  # or a large row group would fill the memory
            piece = replace(piece, table=with_values(piece.table, piece.geometry, pa.nulls(rows)))
        outcomes.append((piece, result))
        start += rows
    return outcomes


def _with_filter_explained(layer: Layer, read: Reader) -> Iterator[Piece]:
    try:
        yield from read(layer)
    except FAILURES as error:
        if layer.options.where and re.search(r"(?i)SQL|no such column|syntax error", str(error)):
            raise bad_filter(layer.options.where, list(layer.preview.fields)) from error
        raise


def _labelled(piece: Piece, given: object) -> Piece:
    """The piece with the caller's CRS where the file has none, or only its format's default."""
    stated = piece.crs
    if piece.crs_is_default and stated is not None:
        column = piece.table[piece.geometry].drop_null()
        box = shapely.bounds(readable_shapes(column[:_SAMPLE])).reshape(-1, 2, 2)
        box = box[np.isfinite(box).all(axis=(1, 2))]
        if len(box) and np.mean((np.abs(box) > [720, 90.001]).any(axis=(1, 2))) > 0.5:
            stated = None  # these are no degrees
        elif given is not None and (get_chart(given).geographic or not _are_small_degrees(box)):
            stated = None
    if given is None:
        return replace(piece, crs=stated)
    chart = resolve(stated, given)
    return replace(piece, crs=stated or chart.crs)


def _are_small_degrees(box: np.ndarray) -> bool:
    """As metres, these would be polygons smaller than a doormat, so the default is no accident."""
    return bool(len(box)) and 0 < np.median(np.ptp(box, axis=1).max(axis=1)) < 0.5


def _check_same_crs(first_layer: Layer, first: Piece, layer: Layer, piece: Piece) -> None:
    if layer is first_layer or piece.crs == first.crs:
        return
    if first.crs is None or piece.crs is None:
        bare = first_layer if first.crs is None else layer
        raise GeodesyError(
            f"{bare.file.shown} has no CRS, unlike the other files.", "give theirs with crs="
        )
    if not same_grid(get_chart(first.crs), get_chart(piece.crs)):
        raise GeodesyError(
            f"{first_layer.file.shown} is in {first.crs.name}, and {layer.file.shown} in "
            f"{piece.crs.name}. Read the files of each CRS on their own."
        )


def _is_list(paths: Files) -> bool:
    is_one_file = isinstance(paths, str | bytes) or hasattr(paths, "read")
    return isinstance(paths, Iterable) and not is_one_file


def listed(paths: Any) -> list[PathLike]:
    """One path or several, as a list."""
    return list(paths) if _is_list(paths) else [paths]


@contextmanager
def open_delivery(paths: Files, options: ReadOptions) -> Iterator[Delivery]:
    """The delivery in these files. Archives are unpacked to a temporary folder, and not beside the input."""
    is_list = _is_list(paths)
    found = [existing(path) for path in listed(paths)]
    if not found:
        raise GeodesyError("The list of files is empty. Check the pattern that made it.")
    options = replace(options, encoding=options.encoding and checked_encoding(options.encoding))
    with tempfile.TemporaryDirectory(prefix="gkext-", ignore_cleanup_errors=True) as scratch:
        ledger = Ledger()
        if is_list:
            layers = layers_of_list(found, options, Path(scratch), ledger)
        else:
            layers = layers_in(found[0], options, Path(scratch), ledger)
        name = found[0].name if len(found) == 1 else f"the {len(found):,} files"
        with explained(name, Path(scratch)):
            join_maps_to_registers(layers)
        yield Delivery(layers, options, name, is_list, ledger)
