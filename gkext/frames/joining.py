"""Joining each row to its nearest in another layer."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Geometries, Ints
from gkext.errors import GeodesyError, choose, number, quietly
from gkext.frames.columns import geometry_column
from gkext.frames.coordinates import plan_to_crs
from gkext.frames.other_layer import is_foreign, on_same_datum
from gkext.frames.source import Source, source_of
from gkext.measure.edges import metres_per_unit
from gkext.measure.nearest import Room, Wanted, nearest_rows
from gkext.measure.pieces import Outlines

_NO_MATCH = -1
_SAME = 1e-3  # metres, within which a vertex from another CRS is the same
_MATCH_BYTES = 100  # that a match takes besides its columns


def sjoin_nearest(
    source: Source,
    right: Any,
    how: str,
    max_distance: float | None,
    distance_col: Any,
    edges: str | None,
    *,
    suffixes: tuple[str | None, str | None],
    exclusive: bool,
    k: int | None,
) -> gpd.GeoDataFrame:
    """A row for each match, with the columns of both layers as GeoPandas names them."""
    choose("how", how, ("inner", "left", "right"))
    is_unlimited = max_distance is None or (
        isinstance(max_distance, Real) and max_distance == np.inf
    )
    farthest = np.inf if is_unlimited else number("max_distance", max_distance, 0)
    if k is not None and (isinstance(k, bool) or not isinstance(k, Integral) or k < 1):
        raise GeodesyError(f"k= takes a whole number from 1 up, or None for all, not {k!r}.")
    if not isinstance(right, pd.DataFrame | pd.Series):
        raise GeodesyError("right= takes a GeoDataFrame or a GeoSeries.")
    other = source_of(right, errors=source.errors)
    if other.label is None and source.label is not None:
        raise GeodesyError("The right frame has no CRS.", "give it its own, with right.set_crs()")
    sides = [source, other]
    outlines = [
        Outlines(source.figures(edges)),
        Outlines(on_same_datum(other, source.chart, edges)),
    ]
    for side, own in zip(sides, outlines, strict=True):
        side.note(own.faults)
        side.settle()
    frames = [_frame_of(side) for side in sides]
    shapes = _shape_numbers(source, other, exclusive=exclusive)
    if how == "right":
        outlines.reverse()
        shapes.reverse()
    wanted = Wanted(None if k is None else int(k), farthest, *shapes)
    room = Room(_free_memory(), _MATCH_BYTES + sum(map(_row_bytes, frames)))
    row, other_row, distance = nearest_rows(outlines[0], outlines[1], wanted, room)
    if how != "inner":
        alone = np.flatnonzero(np.bincount(row, minlength=len(outlines[0].faults)) == 0)
        places = np.searchsorted(row, alone)
        row = np.insert(row, places, alone)
        other_row = np.insert(other_row, places, _NO_MATCH)
        distance = np.insert(distance, places, np.nan)
    joined = _joined(frames[0], frames[1], row, other_row, suffixes, keeps_right=how == "right")
    if distance_col is not None:
        if distance_col in joined:
            raise GeodesyError(
                f"There is a column {distance_col!r} already.", "choose another distance_col="
            )
        joined[distance_col] = distance
    return joined


def _shape_numbers(source: Source, other: Source, *, exclusive: bool) -> list[Ints]:
    """A number for each row of both layers, which two rows share if they must not match."""
    count = len(source.index)
    if not exclusive:
        return [np.arange(count), count + np.arange(len(other.index))]
    theirs = _as_copies(other, source) if is_foreign(other, source.chart) else other.tidy
    return np.split(_first_equal(np.concatenate([source.tidy, theirs])), [count])


def _first_equal(shapes: Geometries) -> Ints:
    """For each shape, the first that covers the same points. Such shapes have the same bounds."""
    first = np.arange(len(shapes))
    bounds = shapely.bounds(shapes)
    box = pd.DataFrame(bounds).groupby([0, 1, 2, 3], sort=False, dropna=False).ngroup().to_numpy()
    left = np.flatnonzero(~np.isnan(bounds).any(axis=1))
    while len(left):
        _, leader, group = np.unique(box[left], return_index=True, return_inverse=True)
        first[left] = left[leader[group]]
        left = left[first[left] != left]
        left = left[~shapely.equals_identical(shapes[left], shapes[first[left]])]  # the quick test
        left = left[~shapely.equals(shapes[left], shapes[first[left]])]
    return first


def _as_copies(other: Source, source: Source) -> Geometries:
    """For each shape from another CRS, the one of ``source`` that has the same vertices, or None."""
    column = gpd.GeoSeries(np.array(other.tidy), crs=other.label)
    placed = np.asarray(quietly(plan_to_crs(column, source.chart, errors="coerce").run)().array)
    tolerance = _SAME / metres_per_unit(source.chart)
    tree = shapely.STRtree(shapely.centroid(source.tidy))
    theirs, ours = tree.query_nearest(shapely.centroid(placed), all_matches=False)
    pairs = placed[theirs], source.tidy[ours]
    # Rounding may change the vertex at which a normalized ring starts, so both forms are tried.
    is_copy = shapely.equals_exact(*pairs, tolerance)
    is_copy |= shapely.equals_exact(*pairs, tolerance, normalize=True)
    copies = np.full(len(placed), None)
    copies[theirs[is_copy]] = source.tidy[ours[is_copy]]
    return copies


def _row_bytes(frame: pd.DataFrame) -> int:
    """What a row takes in a join, which holds its columns twice on the way."""
    return 2 * int(frame.memory_usage().sum()) // max(len(frame), 1)


def _free_memory() -> int:
    """The bytes that this process may still take, or all the machine's where that is not told."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        is_told = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024 * kilobytes.value if is_told else sys.maxsize
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, ValueError):
        words = Path("/proc/meminfo").read_text().split()
        limits.append(1024 * int(words[words.index("MemAvailable:") + 1]))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # a container's, versions 2 and 1
        with suppress(OSError, ValueError):  # no limit is written "max"
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)


def _suffixed(name: Any, suffix: str | None) -> Any:
    return name if suffix is None else f"{name}_{suffix}"


def _frame_of(source: Source) -> gpd.GeoDataFrame:
    data = source.data
    if isinstance(data, pd.Series):
        return gpd.GeoDataFrame(geometry=gpd.GeoSeries(source.geometries, data.index, source.label))
    name = geometry_column(data)
    shapes = gpd.GeoSeries(source.geometries, data.index, source.label, name=name)
    return data if isinstance(data, gpd.GeoDataFrame) else gpd.GeoDataFrame(data, geometry=shapes)


def _joined(
    left: gpd.GeoDataFrame,
    right: gpd.GeoDataFrame,
    row: Ints,
    other_row: Ints,
    suffixes: tuple[str | None, str | None],
    *,
    keeps_right: bool,
) -> gpd.GeoDataFrame:
    """With the columns that GeoPandas gives. ``row`` is of the frame whose geometry and index are kept."""
    kept, other = (right, left) if keeps_right else (left, right)
    own_suffix, other_suffix = suffixes[::-1] if keeps_right else suffixes
    geometry = kept.active_geometry_name
    attributes = pd.DataFrame(other.drop(columns=other.active_geometry_name))
    levels = range(other.index.nlevels) if other.index.nlevels > 1 else [""]
    names = [
        f"index_{other_suffix}{at}" if name is None else name
        for at, name in zip(levels, other.index.names, strict=True)
    ]
    if clashing := [
        name
        for name in names
        if name in attributes or (name in kept and name not in other.index.names)
    ]:
        raise GeodesyError(
            f"The join needs the name {clashing[0]!r} for an index. Rename that column."
        )
    attributes = attributes.reset_index(names=names).reindex(other_row)
    shared = {*kept.columns, *kept.index.names} & set(attributes.columns)
    if shared and (own_suffix == other_suffix or not any(suffixes)):
        raise GeodesyError(
            f"Both frames have a column {min(shared, key=str)!r}, and the suffixes do not tell them apart.",
            "give another lsuffix= or rsuffix=",
        )
    ours = (
        pd.DataFrame(kept)
        .take(row)
        .rename(columns={n: _suffixed(n, own_suffix) for n in shared - {geometry}})
    )
    index = ours.index.set_names(
        [_suffixed(n, own_suffix) if n in shared else n for n in ours.index.names]
    )
    theirs = attributes.rename(columns={name: _suffixed(name, other_suffix) for name in shared})
    halves = [
        half.reset_index(drop=True) for half in ((theirs, ours) if keeps_right else (ours, theirs))
    ]
    return gpd.GeoDataFrame(pd.concat(halves, axis=1).set_axis(index), geometry=geometry)
