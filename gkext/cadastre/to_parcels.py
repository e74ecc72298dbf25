"""Parcels from a frame of boundary lines or of points."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.advice import advice
from gkext.array_types import Geometries
from gkext.cadastre.building import (
    faces_of_network,
    label_faces,
    polygons_from_corners,
    warn_of_loose_work,
)
from gkext.crs.lookup import get_chart, same_grid
from gkext.errors import GeodesyError, listing, name_rows, number, plural, warn
from gkext.frames.columns import Frame, column, geometry_column
from gkext.frames.coordinates import plan_to_crs
from gkext.frames.source import Source, source_of
from gkext.geometry.flat import POINT, keep_rows
from gkext.geometry.validity import validity
from gkext.measure.edges import metres_per_unit


def to_parcels(source: Source, labels: Any, by: Any, snap: float) -> gpd.GeoDataFrame:
    """The parcels that a frame's boundary lines enclose, or that its corner points make."""
    snap = number("snap, in metres,", snap, 0, 1e4)
    shapes = source.tidy
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    if (broken := np.isin(np.arange(len(shapes)), row[~(np.abs(xy) < 1e12).all(axis=1)])).any():
        raise GeodesyError(
            f"Found impossible coordinates in {name_rows(broken, source.index)}. Correct them."
        )
    has_lines = (shapely.get_dimensions(shapes) > 0).any()
    if has_lines and by is not None:
        raise GeodesyError("by= groups points, and this layer has lines.", "give labels= instead")
    if has_lines:
        return _from_lines(source, labels, snap)
    if labels is not None and len(xy):
        raise GeodesyError(
            "labels= goes with boundary lines, and this layer has only points.", "give by= instead"
        )
    return _from_points(source, by)


def _attributes(data: Frame) -> pd.DataFrame:
    """Without the geometry. A named index is data too."""
    if isinstance(data, pd.Series):
        table = pd.DataFrame(index=data.index)
    else:
        table = pd.DataFrame(data).drop(columns=[geometry_column(data)])
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    return (table.reset_index(named) if named else table).reset_index(drop=True)


def _labels(source: Source, labels: Any) -> tuple[Geometries, pd.DataFrame] | None:
    """Their points in the lines' CRS, and their attributes."""
    if labels is None:
        among_lines = shapely.get_type_id(source.tidy) == POINT
        if not among_lines.any():
            return None
        labels = source.data[among_lines]
    if not isinstance(labels, pd.DataFrame | pd.Series):
        raise GeodesyError(f"labels= takes a GeoDataFrame of points, not {repr(labels)[:60]}.")
    given = source_of(labels)
    if given.label and source.label and not same_grid(given.chart, get_chart(source.label)):
        given = source_of(plan_to_crs(labels, source.label).run())
    points = shapely.point_on_surface(given.tidy)
    return keep_rows(points, ~shapely.is_empty(points)), _attributes(labels)


def _from_lines(source: Source, labels: Any, snap: float) -> gpd.GeoDataFrame:
    chart = source.chart_if_known
    faces = faces_of_network(source.tidy, snap, 1 / metres_per_unit(chart) if chart else 1.0)
    remedy = advice("mend the lines", "join ends that nearly meet with snap=")
    if not len(faces.polygons):
        raise GeodesyError(
            f"The lines enclose nothing, and have {plural(len(faces.loose_ends), 'loose end')}. {remedy}"
        )
    found = _labels(source, labels)
    if found is None:
        warn_of_loose_work(faces, None, faces.polygons[:0], remedy)
        return gpd.GeoDataFrame(geometry=faces.polygons, crs=source.label)
    points, table = found
    labelling = label_faces(faces.polygons, points)
    warn_of_loose_work(faces, labelling, points, remedy)
    if (labelling.counts == 0).any():  # so that whole numbers survive the gaps
        exact = [name for name, kind in table.dtypes.items() if kind.kind in "iub"]
        table[exact] = table[exact].convert_dtypes()
    rows = table.reindex(labelling.label[labelling.order]).reset_index(drop=True)
    return gpd.GeoDataFrame(rows, geometry=faces.polygons[labelling.order], crs=source.label)


def _from_points(source: Source, by: Any) -> gpd.GeoDataFrame:
    table = _attributes(source.data)
    names = [] if by is None else by if isinstance(by, list) else [by]
    keys = [column(table, name) for name in names] or [pd.Series(0, table.index)]
    groups = table.groupby(keys, sort=False, dropna=False, observed=True)
    parcel = pd.factorize(groups.ngroup())[0]
    _, first = np.unique(parcel, return_index=True)
    has_z = bool(len(parcel) and shapely.has_z(source.tidy).all())
    corners, row = shapely.get_coordinates(source.tidy, include_z=has_z, return_index=True)
    polygons = polygons_from_corners(corners, parcel[row], len(first))
    lacking = np.isin(np.arange(len(first)), np.delete(parcel, row))
    polygons[lacking] = None  # the other corners would make another parcel
    shared = [name for name, values in table.items() if _same_within(values, first[parcel])]
    result = gpd.GeoDataFrame(
        table[shared].iloc[first].reset_index(drop=True), geometry=polygons, crs=source.label
    )
    _warn_of_bad_rings(polygons, keys[0].iloc[first].to_numpy())
    return result


def _same_within(values: pd.Series, leaders: np.ndarray) -> bool:
    own = values.reset_index(drop=True)
    return bool(own.equals(values.iloc[leaders].reset_index(drop=True)))


def _warn_of_bad_rings(polygons: Geometries, names: np.ndarray) -> None:
    missing = shapely.is_missing(polygons)
    troubles = {
        "with a corner missing or fewer than three, and so no geometry": missing,
        "whose outline crosses itself": ~missing & ~validity(polygons),
    }
    found = [
        f"{plural(int(rows.sum()), 'parcel')} {words} ({listing(names[rows], 5)})"
        for words, rows in troubles.items()
        if rows.any()
    ]
    if found:
        warn(f"Found {'; '.join(found)}. Check the points and their order.")
