"""The arguments and the result of ``divide``."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Floats, Ints
from gkext.cadastre.division.cutting import Cuts, divided
from gkext.cadastre.shapes import sound_parcels
from gkext.errors import Fault, GeodesyError, name_rows, warn
from gkext.frames.columns import geometry_of
from gkext.frames.coordinates import plan_to_crs
from gkext.frames.other_layer import is_foreign
from gkext.frames.source import Source, source_of
from gkext.numerics.arrays import as_floats, group_members, group_sums

_MOST_PARTS = 10_000  # of one parcel


def divide(
    source: Source, shares: Any, bearing: Any, through: Any, edges: str | None
) -> gpd.GeoDataFrame:
    """A row for each part. The parts of a row without a polygon have no geometry."""
    if bearing is not None and through is not None:
        raise GeodesyError(
            "Cuts are either parallel or a fan.", "give one of bearing= and through="
        )
    count = len(source.index)
    row, weights = _weights(source, shares)
    degrees = np.full(count, np.nan) if bearing is None else source.numbers(bearing, "bearing")
    pivot = None if through is None else _pivots(source, through)
    source.require(shapely.get_dimensions(source.tidy) == 2, "polygons", "select the polygons")
    parcels, true = sound_parcels(source, edges, "parcels", "divided")
    rows = np.flatnonzero((true > 0) & (source.faults <= Fault.FAR))
    own = np.flatnonzero(np.isin(row, rows))
    shapes = np.full(len(row), None)
    areas = np.full(len(row), np.nan)
    is_surrounded = np.zeros(count, bool)
    if len(rows):
        cuts = Cuts(degrees[rows], None if pivot is None else pivot[rows])
        fractions = weights[own] / group_sums(row, weights, count)[row[own]]
        parts = divided(parcels.take(rows), np.searchsorted(rows, row[own]), fractions, cuts)
        shapes[own], areas[own], is_surrounded[rows] = parts
    source.reject(
        is_surrounded,
        "a parcel that lies all round its pivot",
        "give through= a point on its outer boundary, or outside it",
    )
    is_drawn = ~shapely.is_missing(source.tidy) & ~shapely.is_empty(source.tidy)
    is_undivided = np.bincount(row, np.isnan(areas), count) > 0
    source.reject(
        is_drawn & is_undivided & (source.faults <= Fault.FAR),
        "a parcel that is too large or too thin to divide in this CRS",
        "divide it in a local grid, or into fewer parts",
    )
    source.raise_for_faults()
    if (in_pieces := np.bincount(row, shapely.get_num_geometries(shapes) > 1, count) > 0).any():
        warn(
            f"A part has come out in several pieces in {name_rows(in_pieces, source.index)}.",
            "try another bearing=",
            "let the cuts fan out with through=",
        )
    _, part = group_members(np.bincount(row))
    table = {"row": source.index[row].to_flat_index(), "part": part, "ellipsoid_area": areas}
    return gpd.GeoDataFrame(
        table, geometry=GeometryArray(shapes, crs=source.label or source.chart.crs)
    )


def _weights(source: Source, shares: Any) -> tuple[Ints, Floats]:
    """The row and the weight of each part. A row whose shares are impossible has a fault, and one part."""
    count = len(source.index)
    is_list = pd.api.types.is_list_like(shares) and not isinstance(shares, pd.Series)
    if is_list and not any(map(pd.api.types.is_list_like, shares)):
        given = pd.Series([list(shares)] * count, dtype=object)
    else:
        shares = pd.Series(list(shares), dtype=object).to_numpy() if is_list else shares
        given = source.values(shares, "shares").reset_index(drop=True)
    cells = given.explode()
    row = cells.index.to_numpy(np.intp)
    values = as_floats(cells.infer_objects(), "shares=")
    is_count = given.map(lambda cell: isinstance(cell, Integral | float)).to_numpy(bool)[row]
    is_bad = ~((values > 0) & np.isfinite(values))
    is_bad |= is_count & ((values % 1 != 0) | (values > _MOST_PARTS))
    source.reject(
        np.bincount(row, is_bad, count) > 0,
        "impossible shares",
        f"give a whole number of parts up to {_MOST_PARTS:,}, or a list of weights above 0",
    )
    repeats = np.where(is_count & ~is_bad, values, 1).astype(np.intp)
    return np.repeat(row, repeats), np.repeat(np.where(is_count | is_bad, 1.0, values), repeats)


def _pivots(source: Source, through: Any) -> Floats:
    """x and y of each row's pivot in the data's CRS, with a fault noted where it has none."""
    if isinstance(through, tuple) and len(through) == 2:
        through = shapely.Point(as_floats(through, "through="))
    if isinstance(through, shapely.Geometry):
        through = GeometryArray(np.full(len(source.index), through))
    points = source.values(through, "through")
    if geometry_of(points) is None:
        raise GeodesyError("through= takes a point, a column of points, or the name of one.")
    other = source_of(points, errors="coerce")
    if is_foreign(other, source.chart):
        other = source_of(plan_to_crs(points, source.chart, errors="coerce").run(), errors="coerce")
    x, y = other.points()
    lon, _ = source.chart.inverse(x, y)
    has_parcel = ~shapely.is_missing(source.geometries)
    is_bad = (np.isnan(lon) | (other.faults > Fault.FAR)) & has_parcel
    source.reject(
        is_bad, "a pivot that is no point on the map", "give through= a point in the data's CRS"
    )
    return np.column_stack([x, y])
