"""Geometries as flat arrays of coordinates and paths, and back.

Leaving GEOS costs more than all the arithmetic, and splitting geometries in GEOS costs five times
more again. So rings are found in the coordinates themselves wherever that is certain. A job that passes
over a column many times holds it `Unpacked`, with its rings taken out once.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from gkext.array_types import Bools, Faults, Floats, Geometries, Ints
from gkext.errors import Fault, flag
from gkext.geometry.tidying import tidied
from gkext.geometry.wkb import ABSENT, FOR_GEOS, Wkb, plain_rings
from gkext.jit.intrinsics import by_item, unsigned
from gkext.jit.kernels import kernel
from gkext.numerics.arrays import group_members, group_starts
from gkext.numerics.threads import frozen, map_all, run_all, slices
from gkext.text.buffers import buffers

POINT, LINE, RING, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(8)
DIMENSIONS = np.array([0, 1, 1, 2, 0, 1, 2, 2, -1], np.int8)  # by type; a collection's at most

_ROWS = 1 << 13
_WKB_ROWS = 1 << 14  # more, since they pass so quickly that threads would queue for the GIL
_VERTICES = 1 << 18
_MAX_SCANS = 16  # rings to look for in one polygon; each scan reads the rest of it
_SOUND, _MISSING, _INFINITE, _COMPOSITE = range(4)


class Paths(NamedTuple):
    """The rings and lines of some rows. Path i is ``xy[start[i]:stop[i]]``.

    The paths of one row stand together and in order, but the rows may not.
    """

    xy: Floats
    start: Ints
    stop: Ints
    row: Ints
    part: Ints
    ring: Ints  # 0 for a shell, from 1 for holes, and −1 for a line

    def where(self, chosen: Bools | Ints) -> Paths:
        """The chosen paths, with all the coordinates."""
        return Paths(self.xy, *(column[chosen] for column in self[1:]))

    def rings(self) -> Paths:
        """The paths that are rings of polygons."""
        return self if self.ring.min(initial=0) >= 0 else self.where(self.ring >= 0)

    def by_row(self) -> Paths:
        """The same paths in the order of their rows."""
        is_ordered = (self.row[1:] >= self.row[:-1]).all()
        return self if is_ordered else self.where(np.argsort(self.row, kind="stable"))

    def signs(self) -> Floats:
        """−1 for each hole, and 1 for every other path."""
        return np.where(self.ring > 0, -1.0, 1.0)

    def packed(self) -> Paths:
        """The same paths end to end, with no other coordinates between them."""
        sizes = self.stop - self.start
        stop = np.cumsum(sizes)
        if sizes.sum() == len(self.xy) and np.array_equal(stop, self.stop):
            return self
        path, place = group_members(sizes)
        xy = self.xy[self.start[path] + place]
        return self._replace(xy=xy, start=stop - sizes, stop=stop)

    def edges(self) -> tuple[Ints, Ints]:
        """Each edge's path, and the position in ``xy`` of its first vertex."""
        path, place = group_members(self.stop - self.start - 1)
        return path, self.start[path] + place


class Flat(NamedTuple):
    paths: Paths
    missing: Bools  # no geometry, or a coordinate that is not finite; such rows have no paths
    faults: Faults
    kinds: NDArray[np.int32]  # Shapely's types, and −1 for no geometry

    def with_rows(self, rows: Ints, new: Flat) -> Flat:
        """A copy with ``new`` in the place of these rows."""
        is_kept = np.ones(len(self.kinds), bool)
        is_kept[rows] = False
        old = self.paths.where(is_kept[self.paths.row])
        more = new.paths
        shift = len(old.xy)
        more = more._replace(start=more.start + shift, stop=more.stop + shift, row=rows[more.row])
        paths = old
        if len(more.xy):
            paths = Paths._make(np.concatenate(pair) for pair in zip(old, more, strict=True))
        missing = self.missing.copy()
        faults = self.faults.copy()
        kinds = self.kinds.copy()
        missing[rows] = new.missing
        faults[rows] = new.faults
        kinds[rows] = new.kinds
        return Flat(paths, missing, faults, kinds)


Shapes: TypeAlias = "Geometries | Wkb | Unpacked"


@kernel
def _scan(
    xy: Floats, counts: NDArray[np.int32], kinds: NDArray[np.int32], state: Faults, out: Ints
) -> int:
    """The count of paths written to ``out``. ``state`` marks the rows that GEOS must split, or that have
    none.
    """
    found = 0
    stop = 0
    values = by_item(xy.reshape(-1))
    xy = by_item(xy)
    out = by_item(out)
    all_finite = True
    for i in range(len(values)):  # one vectorised pass spares nearly every chunk the test by row
        all_finite &= abs(values[i]) < np.inf
    for row in range(len(counts)):
        start = stop
        stop = stop + counts[row]
        kind = kinds[row]
        state[row] = _MISSING if kind < 0 else _SOUND
        if not all_finite:
            for i in range(2 * start, 2 * stop):
                if abs(values[i]) == np.inf:
                    state[row] = _INFINITE
                elif values[i] != values[i] and state[row] == _SOUND:
                    state[row] = _MISSING
        if state[row] != _SOUND or start == stop or kind in (POINT, MULTIPOINT):
            continue
        before = found
        line = kind in (LINE, RING)
        certain = line or kind in (POLYGON, MULTIPOLYGON)
        while certain and start < stop:
            end = stop
            if not line:
                # A ring ends on its first vertex. If that recurs just once, the end is certain.
                repeats = 0
                x, y = xy[start, 0], xy[start, 1]
                for j in range(unsigned(start + 1), unsigned(stop)):
                    if xy[j, 0] == x and xy[j, 1] == y:
                        repeats = repeats + 1
                        end = np.intp(j) + 1
                may_have_holes = kind == POLYGON and found - before < _MAX_SCANS
                certain = repeats == 1 and (end == stop or may_have_holes)
            if certain:
                out[0, found] = start
                out[1, found] = end
                out[2, found] = row
                out[3, found] = 0
                out[4, found] = -1 if line else found - before
                found = found + 1
                start = end
        if not certain:
            found, state[row] = before, _COMPOSITE
    return found


def simple_parts(geometries: Geometries) -> tuple[Geometries, Ints]:
    """Points, lines and polygons in order, however deeply nested, and the row of each."""
    parts = geometries
    rows = np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= MULTIPOINT).any():
        parts, owner = shapely.get_parts(np.array(parts), return_index=True)
        rows = rows[owner]
    return parts, rows


def polygon_parts(geometries: Geometries) -> tuple[Geometries, Ints]:
    """The polygons among `simple_parts` that are not empty, and the row of each."""
    parts, rows = simple_parts(geometries)
    chosen = (shapely.get_type_id(parts) == POLYGON) & ~shapely.is_empty(parts)
    return parts[chosen], rows[chosen]


def _split(geometries: Geometries, rows: Ints, offsets: np.ndarray) -> Ints:
    """The table of paths for composite rows, from GEOS."""
    parts, owner = simple_parts(geometries[rows])
    kinds = shapely.get_type_id(parts)
    number = group_members(np.bincount(owner))[1]
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    others = np.flatnonzero(kinds != POLYGON)
    part = np.concatenate([ring_part, others])
    _, ring_number = group_members(np.bincount(ring_part))
    ring = np.concatenate([ring_number, np.full(len(others), -1)])
    sizes = shapely.get_num_coordinates(np.concatenate([rings, parts[others]])).astype(np.intp)
    order = np.argsort(part, kind="stable")
    part, ring, sizes = part[order], ring[order], sizes[order]
    totals = np.bincount(owner[part], sizes, len(rows)).astype(np.intp)
    shift = offsets[rows] - group_starts(totals)  # from these rows' vertices to all rows'
    stop = np.cumsum(sizes) + shift[owner[part]]
    table = np.array([stop - sizes, stop, rows[owner[part]], number[part], ring])
    return table[:, sizes > 1]


def flatten(geometries: Geometries, counts: NDArray[np.int32] | None = None) -> Flat:
    """The rings and lines of these geometries, whose vertex ``counts`` may be given."""
    geometries = frozen(geometries)
    if counts is None:
        counts = shapely.get_num_coordinates(geometries)
    xy = shapely.get_coordinates(geometries)
    assert counts.sum() == len(xy)  # the kernel checks no bounds
    state = np.empty(len(geometries), np.uint8)
    most_paths = min(len(xy) // 2, len(geometries) * (_MAX_SCANS + 1))
    table = np.empty((5, most_paths + 1), np.intp)
    kinds = shapely.get_type_id(geometries)
    table = table[:, : _scan(xy, counts, kinds, state, table)]
    if len(composite := np.flatnonzero(state == _COMPOSITE)):
        table = np.hstack([table, _split(geometries, composite, group_starts(counts))])
    faults = np.zeros(len(geometries), np.uint8)
    flag(faults, state == _INFINITE, Fault.NON_FINITE)
    columns = (np.ascontiguousarray(column) for column in table)
    return Flat(Paths(xy, *columns), (state == _MISSING) | (state == _INFINITE), faults, kinds)


def flatten_wkb(column: Wkb) -> Flat:
    """The same as `flatten` gives. GEOS reads whatever is not a sound polygon or multipolygon."""
    xy, table, kinds = plain_rings(column)
    flat = Flat(Paths(xy, *table), kinds == ABSENT, np.zeros(len(kinds), np.uint8), kinds)
    rows = np.flatnonzero(kinds == FOR_GEOS)
    return flat.with_rows(rows, flatten(column[rows].geometries)) if len(rows) else flat


def as_geometries(shapes: Shapes) -> Geometries:
    """Shapely's objects for any kind of column, `tidied` for GEOS."""
    if isinstance(shapes, np.ndarray):
        return tidied(shapes)
    return tidied(shapes.geometries) if isinstance(shapes, Wkb) else shapes[:]


def each_flat(shapes: Shapes, work: Callable[[slice, Flat], None]) -> None:
    """Call ``work(rows, their flat form)`` on threads, on runs of rows of bounded size."""
    if isinstance(shapes, np.ndarray):
        geometries = frozen(shapes)
        in_chunks(geometries, lambda rows, counts: work(rows, flatten(geometries[rows], counts)))
    elif isinstance(shapes, Wkb):
        run_all(partial(_each_from_wkb, shapes, work), slices(len(shapes), _WKB_ROWS))
    else:
        shapes.each_flat(work)


def _each_from_wkb(column: Wkb, work: Callable[[slice, Flat], None], rows: slice) -> None:
    chunk = column[rows].copy()
    sizes = np.diff(buffers(chunk.blobs)[1]) // 16  # at least the count of vertices
    run_all(lambda run: work(_within(rows, run), flatten_wkb(chunk[run])), _runs(sizes))


def _runs(counts: NDArray[np.integer]) -> list[slice]:
    """Slices of the rows, each with a bounded number of vertices."""
    cuts = [0, len(counts)]
    if counts.sum() > _VERTICES:
        cuts[1:1] = np.flatnonzero(np.diff(np.cumsum(counts) // _VERTICES)) + 1
    return [slice(a, b) for a, b in pairwise(cuts)]


def _within(rows: slice, run: slice) -> slice:
    return slice(rows.start + run.start, rows.start + run.stop)


def in_chunks(geometries: Geometries, work: Callable[[slice, NDArray[np.int32]], None]) -> None:
    """Call ``work(rows, vertex counts)`` on threads, on runs of rows of bounded size."""
    geometries = frozen(geometries)  # Shapely toggles the flag of a writeable array, racily

    def by_vertices(rows: slice) -> None:
        counts = shapely.get_num_coordinates(geometries[rows])
        run_all(lambda run: work(_within(rows, run), counts[run]), _runs(counts))

    run_all(by_vertices, slices(len(geometries), _ROWS))


def sum_paths(
    shapes: Shapes,
    outputs: int,
    measure: Callable[[Paths], tuple[Paths, list[Floats], Faults]],
    also: Callable[[slice, Flat], None] | None = None,
) -> tuple[list[Floats], Faults]:
    """Row totals of what ``measure`` gives for each of the paths that it picks. ``also`` shares the pass."""
    totals = [np.empty(len(shapes)) for _ in range(outputs)]
    faults = np.zeros(len(shapes), np.uint8)

    def work(rows: slice, flat: Flat) -> None:
        paths, values, path_faults = measure(flat.paths)
        faults[rows] = flat.faults
        if path_faults.any():
            np.maximum.at(faults[rows], paths.row, path_faults)
        is_unknown = flat.missing | (faults[rows] > Fault.FAR)
        for total, value in zip(totals, values, strict=True):
            total[rows] = np.bincount(paths.row, value, len(flat.kinds))
            total[rows][is_unknown] = np.nan
        if also is not None:
            also(rows, flat)

    each_flat(shapes, work)
    return totals, faults


def corners(geometries: Geometries) -> tuple[Floats, Floats]:
    """One point near each row, found far faster than its centroid."""
    box = shapely.bounds(frozen(geometries))
    return box[:, 0], box[:, 1]


def keep_rows(geometries: Geometries, chosen: Bools) -> Geometries:
    """A copy in which the other rows are missing."""
    return np.where(chosen, geometries, np.array(None))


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
