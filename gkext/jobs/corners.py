"""A list of corner points as a command's input."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from gkext.advice import renaming
from gkext.cadastre.to_parcels import to_parcels
from gkext.errors import GeodesyError, name_rows
from gkext.files.encodings import existing
from gkext.files.parcels.delivery import Delivery, Files, listed
from gkext.files.parcels.layers import DataFile, Layer, Piece, Preview, ReadOptions
from gkext.files.parcels.ledger import Ledger
from gkext.files.points.read import read_corners
from gkext.files.writing.batch import table_of
from gkext.frames.source import source_of

_NUMBER = "parcel_number"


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
