"""A delivery of parcels, in one file or many: its chosen layers, read as one."""

from __future__ import annotations

import re
import tarfile
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import geopandas as gpd
import numpy as np
import pyarrow as pa
import shapely

from gkext.crs.lookup import get_chart, resolve, same_grid
from gkext.errors import GeodesyError, plural, warn
from gkext.files.atomic import PathLike
from gkext.files.choice import choose_layers
from gkext.files.encodings import checked_encoding, existing
from gkext.files.fields import Cadastre, Fields
from gkext.files.filters import bad_filter, filtered
from gkext.files.formats.national import NationalColumns, recognise, with_column
from gkext.files.frames import customary_frame, exact_frame, joined, with_index_as_columns
from gkext.files.layers import NO_TRAITS, Layer, Piece, ReadOptions, Traits
from gkext.files.opening import is_metadata, layers_of
from gkext.files.unpacking import PARQUET, TEXT, data_files
from gkext.files.wkb import to_shapes
from gkext.lazy import cached_property
from gkext.text.names import free_name, key

Files = PathLike | Iterable[PathLike]
# What the commands write opens whole, even if it was made from a file with past versions.
_STORED = (".gpkg", ".geojson", *TEXT, *PARQUET)
_FAILURES = (
    *(
        RuntimeError,
        OSError,
        ValueError,
        EOFError,
        zipfile.BadZipFile,
        tarfile.TarError,
        zlib.error,
    ),
    *(pa.ArrowException, shapely.errors.ShapelyError),
)
_SAMPLE = 1000


@contextmanager
def _explained(name: str, scratch: Path) -> Iterator[None]:
    """What the libraries raise becomes a `GeodesyError`."""
    try:
        yield
    except GeodesyError:
        raise
    except _FAILURES as error:
        without_scratch = re.sub(re.escape(str(scratch)) + r"\S*[/\\]", "", str(error))
        reason = re.split(r"; It might help|\n", without_scratch)[0]
        raise GeodesyError(
            f"Cannot read {name}: {reason[:300].rstrip('.')}. Check that the file is whole, and that "
            "its extension fits its format."
        ) from error


@dataclass
class Delivery:
    layers: list[Layer]
    options: ReadOptions
    name: str
    names_sources: bool  # whether each row says which file it is from
    cadastre: Cadastre | None = None  # known once some rows have been read
    traits: Traits = NO_TRAITS  # likewise
    _ended: Counter[bool] = field(default_factory=Counter)  # by whether they were left out

    @property
    def title(self) -> str:
        """Which layer was taken."""
        titles = {layer.title for layer in self.layers}
        files = plural(len(self.layers), "file")
        if len(self.layers) == 1:
            return titles.pop()
        return f"{titles.pop()}, from {files}" if len(titles) == 1 else f"{files} of like layers"

    def customary(self) -> gpd.GeoDataFrame:
        return self._whole(customary_frame)

    def exact(self) -> gpd.GeoDataFrame:
        return self._whole(exact_frame)

    def narrow(self, columns: Iterable[str]) -> None:
        """Say that no other attributes are needed. A filter and a national format read their own."""
        wanted = set(map(key, columns))
        if self.options.where or not self.is_streamed:
            return
        if not any(recognise(layer.name, layer.outline.fields) for layer in self.layers):
            for layer in self.layers:
                found = tuple(name for name in layer.outline.fields if key(name) in wanted)
                layer.options = (
                    replace(layer.options, columns=found)
                    if len(found) == len(wanted)
                    else layer.options
                )

    @property
    def streamed_rows(self) -> int | None:
        return sum(layer.streamed_rows or 0 for layer in self.layers) if self.is_streamed else None

    def pieces(self) -> Iterator[Piece]:
        """At least one, with any stored index among its columns."""
        if self.is_streamed:
            return map(with_index_as_columns, self._pieces(lambda layer: layer.pieces()))
        return iter([self.one_piece()])

    def one_piece(self) -> Piece:
        return self._whole(lambda piece, _: with_index_as_columns(piece))  # type: ignore[no-any-return]

    def frame(self, piece: Piece) -> gpd.GeoDataFrame:
        """Some of the `exact` rows."""
        with _explained(self.name, self.layers[0].file.scratch):
            return exact_frame(piece, self.name)

    @cached_property
    def is_streamed(self) -> bool:
        """Whether every layer can be, and all have the same columns."""
        if any(layer.streamed_rows is None for layer in self.layers):
            return False
        if len(self.layers) == 1:
            return True
        with _explained(self.name, self.layers[0].file.scratch):
            schemas = [next(layer.pieces()).table.schema for layer in self.layers]
        return all(schema.equals(schemas[0]) for schema in schemas)

    def _whole(self, as_frame: Callable[[Piece, str], Any]) -> Any:
        pieces = list(self._pieces(lambda layer: iter([layer.read()])))
        with _explained(self.name, self.layers[0].file.scratch):
            return as_frame(joined(pieces), self.name)

    def _pieces(self, read: Callable[[Layer], Iterator[Piece]]) -> Iterator[Piece]:
        self._ended.clear()
        first: tuple[Layer, Piece] | None = None
        for layer in self.layers:
            with _explained(layer.file.shown, layer.file.scratch):
                for piece in self._finished(layer, read):
                    first = first or (layer, piece)
                    _check_same_crs(*first, layer, piece)
                    self._note_traits(first[1].traits)
                    yield piece
        self._warn_of_versions()

    def _note_traits(self, traits: Traits) -> None:
        """The keys of several files are not unique together."""
        self.traits = traits if len(self.layers) == 1 else traits._replace(primary_key=None)

    def _finished(self, layer: Layer, read: Callable[[Layer], Iterator[Piece]]) -> Iterator[Piece]:
        """One layer's pieces, labelled, filtered and with the added columns."""
        first, national, where = None, None, self.options.where
        for piece in _with_filter_explained(layer, read):
            if first is None:
                first = _labelled(piece, self.options.crs, layer.file.shown)
                if cadastre := recognise(layer.name, piece.table.column_names):
                    self.cadastre, national = cadastre, NationalColumns(cadastre, layer)
            piece = replace(piece, crs=first.crs)
            self._ended[True] += piece.past
            if national is not None:
                piece = national.added_to(self._present(piece, layer, national.cadastre))
            piece = replace(piece, table=self._with_source(piece, layer))
            if where and not layer.filters:
                piece = replace(piece, table=filtered(piece.table, where, piece.geometry))
            yield piece

    def _present(self, piece: Piece, layer: Layer, cadastre: Cadastre) -> Piece:
        if self.options.history:
            return piece
        ended, leave_out = cadastre.ended(Fields(piece.table)), layer.file.suffix not in _STORED
        self._ended[leave_out] += int(ended.sum())
        return (
            replace(piece, table=piece.table.filter(~ended)) if leave_out and ended.any() else piece
        )

    def _warn_of_versions(self) -> None:
        if left_out := self._ended[True]:
            warn(
                f"Left out {plural(left_out, 'row')} of {self.name}, being past, proposed or repeated "
                "versions of parcels. Pass history=True to keep them."
            )
        if kept := self._ended[False]:
            warn(
                f"{self.name} has {plural(kept, 'row')} whose version has ended, and all were read. "
                "Leave them out with where=, or pass history=True to keep them without this warning."
            )

    def _with_source(self, piece: Piece, layer: Layer) -> pa.Table:
        """With the keys of a partition's folders, such as district=7, and the file's name."""
        table, taken = piece.table, {name.lower() for name in piece.table.column_names}
        added = {
            name: value
            for name, value in self._partition(layer).items()
            if name.lower() not in taken
        }
        if self.names_sources:
            added[free_name("source_file", taken)] = pa.scalar(layer.file.shown)
        for name, value in added.items():
            table = with_column(table, name, pa.repeat(value, len(table)), piece.geometry)
        return table

    def _partition(self, layer: Layer) -> dict[str, pa.Scalar]:
        """A key is a number if it is one in every folder, and is written without leading zeros."""
        keys = {}
        for name, text in _folder_keys(layer).items():
            everywhere = (_folder_keys(other).get(name) for other in self.layers)
            whole = all(re.fullmatch(r"0|-?[1-9]\d{0,8}", value or "0") for value in everywhere)
            keys[name] = (
                pa.scalar(text and int(text), pa.int32()) if whole else pa.scalar(text, pa.string())
            )
        return keys


def _folder_keys(layer: Layer) -> dict[str, str | None]:
    folders = layer.file.shown.split("/")[:-1] if layer.file.suffix in PARQUET else []
    pairs = (map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder)
    return {
        name: None if text in ("", "__HIVE_DEFAULT_PARTITION__") else text for name, text in pairs
    }


def _with_filter_explained(
    layer: Layer, read: Callable[[Layer], Iterator[Piece]]
) -> Iterator[Piece]:
    try:
        yield from read(layer)
    except _FAILURES as error:
        if layer.options.where and re.search(r"(?i)SQL|no such column|syntax error", str(error)):
            raise bad_filter(layer.options.where, list(layer.outline.fields)) from error
        raise


def _labelled(piece: Piece, given: object, name: str) -> Piece:
    """With the caller's CRS where the file has none, or only its format's default."""
    stated = piece.crs
    if piece.crs_is_default and stated is not None:
        column = piece.table[piece.geometry].drop_null()
        box = shapely.bounds(to_shapes(column[:_SAMPLE], name)).reshape(-1, 2, 2)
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
            f"{bare.file.shown} has no CRS, unlike the other files. Give theirs with crs=."
        )
    if not same_grid(get_chart(first.crs), get_chart(piece.crs)):
        raise GeodesyError(
            f"{first_layer.file.shown} is in {first.crs.name}, and {layer.file.shown} in "
            f"{piece.crs.name}. Read the files of each CRS on their own."
        )


def _layers_in(path: Path, options: ReadOptions, scratch: Path) -> list[Layer]:
    with _explained(path.name, scratch):
        files = data_files(path, scratch)
    layers = []
    for file in files:
        with _explained(file.shown, scratch):
            if len(files) == 1 or not is_metadata(file):
                layers += layers_of(file, options)
    with _explained(path.name, scratch):
        return choose_layers(layers, options, path.name)


def _layers_of_list(paths: list[Path], options: ReadOptions, scratch: Path) -> list[Layer]:
    """Each file of a list is named so that it can be told from the others."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise GeodesyError(
            "The same file is listed twice, and would be counted twice. List it once."
        )
    distinct = len({path.name for path in paths}) == len(paths)
    layers = []
    for path in paths:
        for layer in _layers_in(path, options, scratch):
            within = "" if layer.file.shown == path.name else f"/{layer.file.shown}"
            layer.file = layer.file._replace(
                shown=(path.name if distinct else path.as_posix()) + within
            )
            layers.append(layer)
    return layers


def _is_list(paths: Files) -> bool:
    return (
        isinstance(paths, Iterable)
        and not isinstance(paths, str | bytes)
        and not hasattr(paths, "read")
    )


def listed(paths: Any) -> list[PathLike]:
    return list(paths) if _is_list(paths) else [paths]


@contextmanager
def open_delivery(paths: Files, options: ReadOptions) -> Iterator[Delivery]:
    """Archives are unpacked to a temporary folder, so that nothing is left beside the input."""
    is_list = _is_list(paths)
    found = [existing(path) for path in listed(paths)]
    if not found:
        raise GeodesyError("The list of files is empty. Check the pattern that made it.")
    options = replace(options, encoding=options.encoding and checked_encoding(options.encoding))
    with tempfile.TemporaryDirectory(prefix="gkext-", ignore_cleanup_errors=True) as scratch:
        if is_list:
            layers = _layers_of_list(found, options, Path(scratch))
        else:
            layers = _layers_in(found[0], options, Path(scratch))
        name = found[0].name if len(found) == 1 else f"the {len(found):,} files"
        yield Delivery(layers, options, name, names_sources=is_list or len(layers) > 1)
