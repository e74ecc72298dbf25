"""Rows whose bytes cannot be used as they came: broken geometry, open rings and invalid text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from enum import IntFlag
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from gkext.array_types import Bools, Bytes, Geometries
from gkext.files.parcels.layers import Piece, with_values
from gkext.geometry.wkb import FOR_GEOS, plain_vertex_counts
from gkext.geometry.wkb_columns import Column, from_shapes, plain_binary


class Damage(IntFlag):
    """What was wrong with a row as it came. A piece has these bits for each row."""

    OPEN_RING = 1  # now closed
    BROKEN_GEOMETRY = 2  # now missing
    INVALID_TEXT = 4  # now with U+FFFD for each stray byte
    UNREADABLE_WKT = 8  # now missing, with its text in a column of its own


class Parsed(NamedTuple):
    shapes: Geometries
    damage: Bytes


def parsed(parse: Callable[..., Geometries], values: np.ndarray) -> Parsed:
    """The shapes of WKB or WKT by one of Shapely's readers, and what was wrong with each."""
    with np.errstate(all="ignore"):
        shapes = parse(values, on_invalid="ignore")
        refused = shapely.is_missing(shapes)
        shapes[refused] = parse(values[refused], on_invalid="fix")
    damage = np.zeros(len(values), np.uint8)
    damage[refused] = Damage.OPEN_RING
    damage[shapely.is_missing(shapes)] = Damage.BROKEN_GEOMETRY
    return Parsed(shapes, damage)


def marked(piece: Piece, rows: Bools, damage: Damage | Bytes) -> Piece:
    """The piece with that damage recorded for the chosen rows."""
    if not rows.any():
        return piece
    recorded = np.zeros(len(rows), np.uint8) if piece.damage is None else piece.damage.copy()
    recorded[rows] |= np.asarray(damage, np.uint8)
    return replace(piece, damage=recorded)


def without_geometry(piece: Piece, rows: Bools) -> Piece:
    """The piece with the chosen rows' geometry taken out, and recorded as broken."""
    blobs = pc.if_else(rows, None, plain_binary(piece.table[piece.geometry]))
    return marked(_with_column(piece, piece.geometry, blobs), rows, Damage.BROKEN_GEOMETRY)


def mended(piece: Piece) -> Piece:
    """The piece with only valid text, and ISO WKB that both GEOS and GDAL read."""
    for name in (piece.geometry, *piece.others):
        piece = _with_readable_geometry(piece, name)
    for place, column in enumerate(piece.table.columns):
        if column.type in (pa.string(), pa.large_string()) and not _is_valid_text(column):
            piece = _with_valid_text(piece, place)
    return piece


def _with_column(piece: Piece, name: str, column: Column) -> Piece:
    return replace(piece, table=with_values(piece.table, name, column))


def _with_readable_geometry(piece: Piece, name: str) -> Piece:
    blobs = plain_binary(piece.table[name])
    doubtful = plain_vertex_counts(blobs) == FOR_GEOS
    if not doubtful.any():
        return piece
    shapes, damage = parsed(shapely.from_wkb, blobs.filter(doubtful).to_numpy(zero_copy_only=False))
    blobs = pc.replace_with_mask(blobs, doubtful, from_shapes(shapes))
    return marked(_with_column(piece, name, blobs), doubtful, damage)


def _is_valid_text(column: pa.ChunkedArray) -> bool:
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _with_valid_text(piece: Piece, place: int) -> Piece:
    field = piece.table.schema.field(place)
    stored = piece.table[place].cast(pa.large_binary())
    decoded = stored.to_pandas().str.decode("utf-8", "replace")
    text = pa.array(decoded, field.type, from_pandas=True)
    changed = pc.not_equal(text.cast(pa.large_binary()), stored).fill_null(False)
    piece = replace(piece, table=piece.table.set_column(place, field, text))
    return marked(piece, np.asarray(changed), Damage.INVALID_TEXT)
