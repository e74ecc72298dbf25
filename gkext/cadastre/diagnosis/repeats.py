"""Rows that repeat an earlier row's outline, counted over any number of batches."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Floats
from gkext.geometry.hashes import Hashes
from gkext.numerics.threads import map_stream

IN_MEMORY = 500_000  # rows; beyond this they wait on disk
_SHELF_BITS = 5
_SHELVES = 2**_SHELF_BITS
_RECORD = np.dtype([("hash", np.uint64), ("area", np.float64)])


class Repeats(NamedTuple):
    rows: int
    area: float  # that they count a second time


def shelved(hashes: Hashes, areas: Floats) -> list[np.ndarray]:
    """A batch's records for each shelf, by a hash's first bits. Any thread may call it."""
    records = np.empty(len(hashes), _RECORD)
    records["hash"], records["area"] = hashes, areas
    place = (hashes >> np.uint64(64 - _SHELF_BITS)).astype(np.uint8)
    cuts = np.cumsum(np.bincount(place, minlength=_SHELVES))[:-1]
    return np.split(records.take(np.argsort(place, kind="stable")), cuts)


def _new_shelves() -> list[IO[bytes]]:
    room = IN_MEMORY * _RECORD.itemsize // _SHELVES + 1
    return [tempfile.SpooledTemporaryFile(room) for _ in range(_SHELVES)]


@dataclass
class RepeatCounter:
    _shelves: list[IO[bytes]] = field(default_factory=_new_shelves)

    def add(self, batch: list[np.ndarray]) -> None:
        """Enter the next batch, as `shelved` gives it."""
        for shelf, records in zip(self._shelves, batch, strict=True):
            shelf.write(records.tobytes())

    def finish(self) -> Repeats:
        found = list(map_stream(_repeats_on, self._shelves))
        return Repeats(sum(part.rows for part in found), sum(part.area for part in found))


def _repeats_on(shelf: IO[bytes]) -> Repeats:
    with shelf:
        shelf.seek(0)
        records = np.frombuffer(shelf.read(), _RECORD)
    return count_repeats(records["hash"], records["area"])


def count_repeats(hashes: Hashes, areas: Floats) -> Repeats:
    """The count and the area of the repeated outlines, among rows that are all in memory."""
    measured = (hashes != 0) & ~np.isnan(areas)
    is_repeat = pd.Index(hashes[measured]).duplicated()
    return Repeats(int(is_repeat.sum()), float(areas[measured][is_repeat].sum()))
