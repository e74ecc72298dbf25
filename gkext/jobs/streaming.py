"""A command's input, and passes over its batches of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import geopandas as gpd
import pandas as pd

from gkext.crs.lookup import resolve
from gkext.datums.shift_selection import Coverage
from gkext.files.atomic import Target
from gkext.files.parcels.delivery import Delivery, Files, open_delivery
from gkext.files.parcels.layers import Piece, ReadOptions
from gkext.frames.coordinates import Move
from gkext.jobs.corners import delivery_of_corners
from gkext.numerics.threads import ahead
from gkext.progress import Tally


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
