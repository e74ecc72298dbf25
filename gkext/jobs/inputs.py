"""A command's input, which may be a list of corner points, and passes over its batches of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import pandas as pd

from gkext.advice import renaming
from gkext.cadastre.building import to_parcels
from gkext.crs.lookup import resolve
from gkext.datums.shift_selection import Coverage
from gkext.errors import GeodesyError, name_rows
from gkext.files.atomic import Target
from gkext.files.encodings import existing
from gkext.files.parcels.delivery import Delivery, Files, listed, open_delivery
from gkext.files.parcels.layers import DataFile, Layer, Piece, Preview, ReadOptions
from gkext.files.parcels.ledger import Ledger
from gkext.files.points.read import read_corners
from gkext.files.writing.batch import table_of
from gkext.frames.coordinates import Move
from gkext.frames.source import source_of
from gkext.numerics.threads import ahead
from gkext.progress import Tally

_NUMBER = "parcel_number"


@contextmanager
def open_input(
    files: Files, reading: ReadOptions, *outputs: Target | None, errors: str = "raise"
) -> Iterator[Delivery]:
    """A delivery that must have rows, and none of whose files is among the outputs."""
    is_list = reading.corners_by is not None
    opened = (
        nullcontext(delivery_of_corners(files, reading, errors))
        if is_list
        else open_delivery(files, reading)
    )
    with opened as delivery:
        for output in filter(None, outputs):
            output.check_differs_from(delivery.ledger.opened)
        delivery.needs_rows = True
        yield delivery


def counted_pieces(
    delivery: Delivery, doing: str, tally: Tally
) -> Iterator[tuple[Piece, pd.Index]]:
    """Each piece with the positions of its rows."""
    done = 0
    total = delivery.streamed_rows
    for piece in delivery.pieces():
        tally(doing, done, total or len(piece.table))
        yield piece, pd.RangeIndex(done, done + len(piece.table))
        done += len(piece.table)


def counted(delivery: Delivery, doing: str, tally: Tally) -> Iterator[gpd.GeoDataFrame]:
    """Each piece as a frame, on the positions of its rows. The next is read meanwhile."""
    pieces = counted_pieces(delivery, doing, tally)
    for piece, index in ahead(pieces) if delivery.is_streamed else pieces:
        yield delivery.frame(piece).set_axis(index)


def file_coverage(delivery: Delivery, plan: Callable[..., Move], tally: Tally) -> Coverage | None:
    """The ground that a streamed file covers, if a datum shift must be chosen. It costs a pass over the
    file.
    """
    if not delivery.is_streamed:
        return None
    whole = None
    for batch in counted(delivery, "Choosing a datum shift", tally):
        resolve(batch.crs, None)  # its message names crs=
        if (part := plan(batch).coverage()) is None:
            return None
        whole = part if whole is None else Coverage.of_all([whole, part])
    return whole


@dataclass
class _BuiltLayer(Layer):
    file: DataFile
    name: str
    options: ReadOptions
    piece: Piece

    @property
    def preview(self) -> Preview:
        return Preview(tuple(self.piece.table.column_names[:-1]), 2)

    def read(self) -> Piece:
        return self.piece


def delivery_of_corners(files: Files, reading: ReadOptions, errors: str) -> Delivery:
    """The parcels that a list's points make, in their order. Each has its name as ``parcel_number``."""
    path, *others = map(existing, listed(files))
    if others:
        raise GeodesyError("--corners-by takes one list of points. Join the lists first.")
    typed = str(reading.corners_by)
    column = int(typed) if typed.isdecimal() else typed
    with renaming(height=None):  # --height is that of the land, and not a column of the list
        points = read_corners(path, reading, column, errors)
    if (unnamed := points["name"].isna().to_numpy()).any():
        raise GeodesyError(
            f"{path.name} names no parcel in {name_rows(unnamed, points.index)}. Fill in the column "
            f"{typed} on every line."
        )
    parcels = to_parcels(source_of(points), None, "name", 0)
    names = parcels.pop("name")
    for label in dict.fromkeys([_NUMBER] if typed.isdecimal() else [_NUMBER, typed]):
        if label not in parcels:
            parcels.insert(0, label, names)
    options = replace(reading, crs=None) if parcels.crs else reading
    file = DataFile(path, path.name, Path())
    layer = _BuiltLayer(file, path.stem, options, Piece(table_of(parcels), parcels.crs))
    return Delivery([layer], options, path.name, False, Ledger(opened=[path]))
