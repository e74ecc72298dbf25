"""Joining each row to its nearest in another layer."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gkext.array_types import Ints
from gkext.errors import GeodesyError, choose, number
from gkext.frames.columns import geometry_column
from gkext.frames.other_layer import on_same_datum
from gkext.frames.source import Source, source_of
from gkext.measure.nearest import nearest_rows
from gkext.measure.pieces import Outlines

_NO_MATCH = -1


def sjoin_nearest(
    source: Source,
    right: Any,
    how: str,
    max_distance: float | None,
    distance_col: Any,
    edges: str | None,
) -> gpd.GeoDataFrame:
    """A row for each match, with the columns of both layers as GeoPandas names them."""
    choose("how", how, ("inner", "left", "right"))
    farthest = np.inf if max_distance is None else number("max_distance", max_distance, 0)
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
    if how == "right":
        outlines.reverse()
    row, other_row, distance = nearest_rows(outlines[0], outlines[1], farthest)
    if how != "inner":
        alone = np.flatnonzero(np.bincount(row, minlength=len(outlines[0].faults)) == 0)
        places = np.searchsorted(row, alone)
        row = np.insert(row, places, alone)
        other_row = np.insert(other_row, places, _NO_MATCH)
        distance = np.insert(distance, places, np.nan)
    joined = _joined(
        _frame_of(source), _frame_of(other), row, other_row, keeps_right=how == "right"
    )
    if distance_col is not None:
        if distance_col in joined:
            raise GeodesyError(
                f"There is a column {distance_col!r} already.", "choose another distance_col="
            )
        joined[distance_col] = distance
    return joined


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
    *,
    keeps_right: bool,
) -> gpd.GeoDataFrame:
    """With the columns that GeoPandas gives. ``row`` is of the frame whose geometry and index are kept."""
    kept, other = (right, left) if keeps_right else (left, right)
    own_suffix, other_suffix = ("_right", "_left") if keeps_right else ("_left", "_right")
    geometry = kept.active_geometry_name
    attributes = pd.DataFrame(other.drop(columns=other.active_geometry_name))
    levels = range(other.index.nlevels) if other.index.nlevels > 1 else [""]
    names = [
        f"index{other_suffix}{at}" if name is None else name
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
    ours = (
        pd.DataFrame(kept)
        .take(row)
        .rename(columns={n: f"{n}{own_suffix}" for n in shared - {geometry}})
    )
    index = ours.index.set_names(
        [f"{n}{own_suffix}" if n in shared else n for n in ours.index.names]
    )
    theirs = attributes.rename(columns={name: f"{name}{other_suffix}" for name in shared})
    halves = [
        half.reset_index(drop=True) for half in ((theirs, ours) if keeps_right else (ours, theirs))
    ]
    return gpd.GeoDataFrame(pd.concat(halves, axis=1).set_axis(index), geometry=geometry)
