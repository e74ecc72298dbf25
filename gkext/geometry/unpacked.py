"""A column whose rings are taken out once, for jobs that pass over it many times."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.geometry.flat import (
    COLLECTION,
    DIMENSIONS,
    Flat,
    Shapes,
    as_geometries,
    each_flat,
    flatten,
)
from gkext.jit.intrinsics import by_item, unsigned
from gkext.jit.kernels import kernel
from gkext.numerics.threads import frozen, map_all


class RowFacts(NamedTuple):
    kinds: NDArray[np.int32]  # Shapely's types, and −1 for no geometry
    dimension: NDArray[np.int8]  # likewise
    is_empty: Bools
    non_finite: Bools
    boxes: Floats  # as ``shapely.bounds`` gives them, but NaN for a row that is not finite

    def put(self, rows: slice | Bools, new: RowFacts) -> None:
        for name in self._fields:
            getattr(self, name)[rows] = getattr(new, name)


@dataclass(frozen=True)
class Unpacked:
    """A column with its rings taken out. Indexing it gives Shapely's objects, which for WKB are made only
    then.
    """

    facts: RowFacts
    _shapes: Shapes
    _runs: list[tuple[slice, Flat]]
    _is_changed: Bools
    _changes: Geometries

    def __len__(self) -> int:
        return len(self._shapes)

    def __getitem__(self, rows: slice | Ints | Bools) -> Geometries:
        if isinstance(rows, slice):
            rows = np.arange(*rows.indices(len(self)))
        places = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp)
        result = self._changes[places]
        as_it_came = ~self._is_changed[places]
        result[as_it_came] = as_geometries(self._shapes[places[as_it_came]])
        return result

    def each_flat(self, work: Callable[[slice, Flat], None]) -> None:
        def one(run: tuple[slice, Flat]) -> None:
            rows, flat = run
            if len(changed := np.flatnonzero(self._is_changed[rows])):
                flat = flat.with_rows(changed, flatten(self._changes[rows][changed]))
            work(rows, flat)

        map_all(one, self._runs)

    def replaced(self, chosen: Bools, geometries: Geometries | None) -> Unpacked:
        """A new column, with other geometry or none in the chosen rows."""
        if not chosen.any():
            return self
        changes = self._changes.copy()
        changes[chosen] = geometries
        facts = deepcopy(self.facts)
        facts.put(chosen, unpacked(changes[chosen]).facts)
        return replace(self, facts=facts, _is_changed=self._is_changed | chosen, _changes=changes)


@kernel
def _grow_boxes(xy: Floats, start: Ints, stop: Ints, row: Ints, ring: Ints, boxes: Floats) -> None:
    xy = by_item(xy)
    boxes = by_item(boxes)
    for path in range(len(start)):
        if ring[path] > 0:
            continue
        for axis in range(2):
            low = boxes[row[path], axis]
            high = boxes[row[path], axis + 2]
            if low != low:  # the row's first path
                low = high = xy[start[path], axis]
            for i in range(unsigned(start[path]), unsigned(stop[path])):
                low = min(low, xy[i, axis])
                high = max(high, xy[i, axis])
            boxes[row[path], axis], boxes[row[path], axis + 2] = low, high


def _facts(shapes: Shapes, rows: slice, flat: Flat) -> RowFacts:
    paths = flat.paths
    is_present = flat.kinds >= 0
    dimension = DIMENSIONS[flat.kinds]
    is_empty = np.zeros(len(is_present), bool)
    non_finite = flat.missing & is_present
    boxes = np.full((len(is_present), 4), np.nan)
    _grow_boxes(paths.xy, paths.start, paths.stop, paths.row, paths.ring, boxes)
    untold = (is_present & np.isnan(boxes[:, 0])) | (flat.kinds == COLLECTION)
    if len(rest := np.flatnonzero(untold)):  # their paths say little or nothing of them
        geometries = frozen(as_geometries(shapes[rows.start + rest]))
        dimension[rest] = shapely.get_dimensions(geometries)
        is_empty[rest] = shapely.is_empty(geometries)
        boxes[rest] = shapely.bounds(geometries)
        boxes[non_finite] = np.nan
    return RowFacts(flat.kinds, dimension, is_empty, non_finite, boxes)


def unpacked(shapes: Shapes) -> Unpacked:
    """The column with its rings taken out. The shapes must not be changed while it is in use."""
    if isinstance(shapes, Unpacked):
        return shapes
    count = len(shapes)
    runs = []
    facts = RowFacts(
        kinds=np.empty(count, np.int32),
        dimension=np.empty(count, np.int8),
        is_empty=np.empty(count, bool),
        non_finite=np.empty(count, bool),
        boxes=np.empty((count, 4)),
    )

    def keep(rows: slice, flat: Flat) -> None:
        runs.append((rows, flat))
        facts.put(rows, _facts(shapes, rows, flat))

    each_flat(shapes, keep)
    return Unpacked(facts, shapes, runs, np.zeros(count, bool), np.full(count, None))
