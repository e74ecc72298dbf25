"""Geometries as flat arrays of coordinates and paths, and back.

Leaving GEOS costs more than all the arithmetic, and splitting geometries in GEOS costs five times
more again. So rings are found in the coordinates themselves wherever that is certain.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from gkext.errors import Bools, Fault, Faults, Floats, Ints, flag
from gkext.numerics.jit import kernel
from gkext.numerics.quadrature import spread
from gkext.numerics.threads import frozen, run_all, slices

Geometries = NDArray[Any]
POINT, LINE, RING, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(8)

_ROWS = 1 << 13
_VERTICES = 1 << 18
_MAX_SCANS = 16  # rings to look for in one polygon; each scan reads the rest of it
_SOUND, _MISSING, _INFINITE, _COMPOSITE = range(4)


class Paths(NamedTuple):
    """The rings and lines of some rows. Path i is ``xy[start[i]:stop[i]]``."""

    xy: Floats
    start: Ints
    stop: Ints
    row: Ints
    part: Ints
    ring: Ints  # 0 for a shell, from 1 for holes, and −1 for a line

    def where(self, chosen: Bools | Ints) -> Paths:
        return Paths(self.xy, *(column[chosen] for column in self[1:]))

    def packed(self) -> Paths:
        """The same paths end to end, with no other coordinates between them."""
        sizes = self.stop - self.start
        stop = np.cumsum(sizes)
        if sizes.sum() == len(self.xy) and np.array_equal(stop, self.stop):
            return self
        path, place = spread(sizes)
        return Paths(self.xy[self.start[path] + place], stop - sizes, stop, *self[3:])

    def edges(self) -> tuple[Ints, Ints]:
        """Each edge's path, and the position in ``xy`` of its first vertex."""
        path, place = spread(self.stop - self.start - 1)
        return path, self.start[path] + place


class Flat(NamedTuple):
    paths: Paths
    missing: Bools  # no geometry, or a coordinate that is not finite; such rows have no paths
    faults: Faults


@kernel
def _scan(
    xy: Floats, counts: NDArray[np.int32], kinds: NDArray[np.int32], state: Faults, out: Ints
) -> int:
    found, stop, values, all_finite = 0, 0, xy.reshape(-1), True
    for i in range(len(values)):  # one vectorised pass spares nearly every chunk the test by row
        all_finite &= abs(values[i]) < np.inf
    for row in range(len(counts)):
        start, stop, kind = stop, stop + counts[row], kinds[row]
        state[row] = _MISSING if kind < 0 else _SOUND
        zero = 0.0
        for i in range(start, start if all_finite else stop):
            zero += 0.0 * xy[i, 0] + 0.0 * xy[i, 1]
        if zero != 0:
            state[row] = _MISSING
            for i in range(start, stop):
                if abs(xy[i, 0]) == np.inf or abs(xy[i, 1]) == np.inf:
                    state[row] = _INFINITE
            continue
        if start == stop or kind in (POINT, MULTIPOINT):
            continue
        before, line = found, kind in (LINE, RING)
        certain = line or kind in (POLYGON, MULTIPOLYGON)
        while certain and start < stop:
            end = stop
            if not line:
                # A ring ends on its first vertex. If that recurs just once, the end is certain.
                repeats = 0
                x, y = xy[start, 0], xy[start, 1]
                for j in range(np.uintp(start + 1), np.uintp(stop)):
                    if xy[j, 0] == x and xy[j, 1] == y:
                        repeats, end = repeats + 1, np.intp(j) + 1
                certain = repeats == 1 and (
                    end == stop or (kind == POLYGON and found - before < _MAX_SCANS)
                )
            if certain:
                out[0, found], out[1, found], out[2, found], out[3, found] = start, end, row, 0
                out[4, found] = -1 if line else found - before
                found, start = found + 1, end
        if not certain:
            found, state[row] = before, _COMPOSITE
    return found


def simple_parts(geometries: Geometries) -> tuple[Geometries, Ints]:
    """Points, lines and polygons in order, however deeply nested, and the row of each."""
    parts, rows = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= MULTIPOINT).any():
        parts, owner = shapely.get_parts(np.array(parts), return_index=True)
        rows = rows[owner]
    return parts, rows


def _split(geometries: Geometries, rows: Ints, offsets: np.ndarray) -> Ints:
    """The table of paths for composite rows, from GEOS."""
    parts, owner = simple_parts(geometries[rows])
    kinds = shapely.get_type_id(parts)
    number = spread(np.bincount(owner))[1]
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    others = np.flatnonzero(kinds != POLYGON)
    part = np.concatenate([ring_part, others])
    ring = np.concatenate([spread(np.bincount(ring_part))[1], np.full(len(others), -1)])
    sizes = shapely.get_num_coordinates(np.concatenate([rings, parts[others]])).astype(np.intp)
    order = np.argsort(part, kind="stable")
    part, ring, sizes = part[order], ring[order], sizes[order]
    totals = np.bincount(owner[part], sizes, len(rows)).astype(np.intp)
    stop = np.cumsum(sizes) + (offsets[rows] - (np.cumsum(totals) - totals))[owner[part]]
    return np.array([stop - sizes, stop, rows[owner[part]], number[part], ring])[:, sizes > 1]


def flatten(geometries: Geometries, counts: NDArray[np.int32] | None = None) -> Flat:
    geometries = frozen(geometries)
    if counts is None:
        counts = shapely.get_num_coordinates(geometries)
    xy = shapely.get_coordinates(geometries)
    assert counts.sum() == len(xy)  # the kernel checks no bounds
    state = np.empty(len(geometries), np.uint8)
    table = np.empty((5, min(len(xy) // 2, len(geometries) * (_MAX_SCANS + 1)) + 1), np.intp)
    table = table[:, : _scan(xy, counts, shapely.get_type_id(geometries), state, table)]
    if len(composite := np.flatnonzero(state == _COMPOSITE)):
        table = np.hstack(
            [table, _split(geometries, composite, np.cumsum(counts, dtype=np.intp) - counts)]
        )
    faults = np.zeros(len(geometries), np.uint8)
    flag(faults, state == _INFINITE, Fault.NON_FINITE)
    columns = (np.ascontiguousarray(column) for column in table)
    return Flat(Paths(xy, *columns), (state == _MISSING) | (state == _INFINITE), faults)


def in_chunks(geometries: Geometries, work: Callable[[slice, NDArray[np.int32]], None]) -> None:
    """Call ``work(rows, vertex counts)`` on threads, on runs of rows of bounded size."""
    geometries = frozen(geometries)  # Shapely toggles the flag of a writeable array, racily

    def by_vertices(rows: slice) -> None:
        counts = shapely.get_num_coordinates(geometries[rows])
        cuts = [0, len(counts)]
        if counts.sum() > _VERTICES:
            cuts[1:1] = np.flatnonzero(np.diff(np.cumsum(counts) // _VERTICES)) + 1
        run_all(
            lambda run: work(slice(rows.start + run.start, rows.start + run.stop), counts[run]),
            [slice(a, b) for a, b in pairwise(cuts)],
        )

    run_all(by_vertices, slices(len(geometries), _ROWS))


def sum_paths(
    geometries: Geometries,
    outputs: int,
    measure: Callable[[Paths], tuple[Paths, list[Floats], Faults]],
) -> tuple[list[Floats], Faults]:
    """Row totals of what ``measure`` gives for each of the paths that it picks."""
    totals = [np.empty(len(geometries)) for _ in range(outputs)]
    faults = np.zeros(len(geometries), np.uint8)

    def work(rows: slice, counts: NDArray[np.int32]) -> None:
        flat = flatten(geometries[rows], counts)
        paths, values, path_faults = measure(flat.paths)
        if path_faults.any():
            np.maximum.at(flat.faults, paths.row, path_faults)
        faults[rows] = flat.faults
        for total, value in zip(totals, values, strict=True):
            total[rows] = np.bincount(paths.row, value, len(counts))
            total[rows][flat.missing | (flat.faults > Fault.FAR)] = np.nan

    in_chunks(geometries, work)
    return totals, faults


def map_coordinates(
    geometries: Geometries, move: Callable[[Floats, Floats], tuple[Floats, Floats, Faults]]
) -> tuple[Geometries, Faults]:
    """New geometries with x and y moved and Z kept. A row that cannot be moved is missing."""
    result = np.array(geometries, dtype=object)
    faults = np.zeros(len(geometries), np.uint8)

    def work(rows: slice, counts: NDArray[np.int32]) -> None:
        chunk = result[rows].copy()
        raised = shapely.has_z(chunk)
        for with_z in (False, True):
            if len(chosen := np.flatnonzero(raised == with_z)):
                group = chunk[chosen]
                xyz = shapely.get_coordinates(group, include_z=with_z)
                x, y, vertex_faults = move(xyz[:, 0], xyz[:, 1])
                lost = np.isnan(x) | np.isnan(y)
                xyz[:, 0], xyz[:, 1] = x, y
                dropped = chosen[:0]
                if lost.any() or vertex_faults.any():
                    owner = np.repeat(chosen, counts[chosen])
                    np.maximum.at(faults[rows], owner, vertex_faults)
                    xyz[lost, :2], dropped = 0.0, owner[lost]  # GEOS refuses a ring with NaN ends
                chunk[chosen] = shapely.set_coordinates(group, xyz)
                chunk[dropped] = None
        result[rows] = chunk

    in_chunks(geometries, work)
    return result, faults


def centres(geometries: Geometries) -> tuple[Floats, Floats]:
    """Centroids. They are NaN for missing or empty geometry, and infinite for infinite geometry."""
    x, y = np.empty((2, len(geometries)))

    def work(rows: slice, counts: NDArray[np.int32]) -> None:
        chunk = frozen(geometries[rows])
        flat = flatten(chunk, counts)
        sound = ~flat.missing & (counts > 0)
        wide = sound & (counts > 1)
        xy = np.full((len(counts), 2), np.nan)
        xy[sound] = flat.paths.xy[(np.cumsum(counts) - counts)[sound]]
        centroids = shapely.bounds(shapely.centroid(chunk[wide]))[:, :2]
        xy[wide] = np.where(np.isfinite(centroids), centroids, 1e300)  # it overflowed
        xy[flat.faults > 0] = np.inf
        x[rows], y[rows] = xy.T

    in_chunks(geometries, work)
    return x, y


def corners(geometries: Geometries) -> tuple[Floats, Floats]:
    """One point near each row, found far faster than its centroid."""
    box = shapely.bounds(frozen(geometries))
    return box[:, 0], box[:, 1]


def only(geometries: Geometries, chosen: Bools) -> Geometries:
    """A copy in which the other rows are missing."""
    return np.where(chosen, geometries, np.array(None))
