"""Rows that repeat an earlier row's outline, counted over any number of batches."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Floats
from gkext.geometry.hashes import Hashes

IN_MEMORY = 500_000  # rows; beyond this they wait on disk
_SHELF_BITS = 5
_RECORD = np.dtype([("hash", np.uint64), ("area", np.float64)])


class Repeats(NamedTuple):
    rows: int
    area: float  # that they count a second time


@dataclass
class RepeatCounter:
    _held: list[np.ndarray] = field(default_factory=list)
    _shelves: list[IO[bytes]] = field(default_factory=list)  # by a hash's first bits

    def add(self, hashes: Hashes, areas: Floats) -> None:
        records = np.empty(len(hashes), _RECORD)
        records["hash"], records["area"] = hashes, areas
        self._held.append(records)
        if sum(map(len, self._held)) > IN_MEMORY:
            self._shelve()

    def finish(self) -> Repeats:
        found = [count_repeats(records["hash"], records["area"]) for records in self._groups()]
        return Repeats(sum(part.rows for part in found), sum(part.area for part in found))

    def _take(self) -> np.ndarray:
        records = np.concatenate([np.empty(0, _RECORD), *self._held])
        self._held = []
        return records

    def _shelve(self) -> None:
        records = self._take()
        if not self._shelves:
            self._shelves = [tempfile.TemporaryFile() for _ in range(2**_SHELF_BITS)]  # noqa: SIM115
        place = (records["hash"] >> np.uint64(64 - _SHELF_BITS)).astype(np.uint8)
        cuts = np.cumsum(np.bincount(place, minlength=len(self._shelves)))[:-1]
        parts = np.split(records.take(np.argsort(place, kind="stable")), cuts)
        for shelf, part in zip(self._shelves, parts, strict=True):
            shelf.write(part.tobytes())

    def _groups(self) -> Iterator[np.ndarray]:
        if not self._shelves:
            yield self._take()
            return
        self._shelve()
        for shelf in self._shelves:
            with shelf:
                shelf.seek(0)
                yield np.frombuffer(shelf.read(), _RECORD)


def count_repeats(hashes: Hashes, areas: Floats) -> Repeats:
    """The count and the area of the repeated outlines, among rows that are all in memory."""
    measured = (hashes != 0) & ~np.isnan(areas)
    is_repeat = pd.Index(hashes[measured]).duplicated()
    return Repeats(int(is_repeat.sum()), float(areas[measured][is_repeat].sum()))
