"""How much of each parcel lies in each class of zone, in figures that add up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Floats, Geometries, Ints
from gkext.cadastre.coverage import find_misfits, for_coverage
from gkext.cadastre.diagnosis import Limits
from gkext.cadastre.parts import NO_CLASS, Parts, cut, united
from gkext.cadastre.shapes import Ruler, first_copies, made_valid, ruler_for
from gkext.crs.lookup import same_grid
from gkext.errors import GeodesyError, listing, name_rows, number, plural, warn
from gkext.jobs.columns import column
from gkext.jobs.coordinates import plan_to_crs
from gkext.jobs.source import Source, source_of
from gkext.measure.area import areas
from gkext.measure.flat import keep_rows
from gkext.measure.validity import Inspection, inspected
from gkext.numerics.arrays import group_sums, run_starts
from gkext.numerics.rounding import largest_remainders
from gkext.text.numbers import read_numbers

RESULTS = ("row", "area", "share", "apportioned", "geometry")


@dataclass(frozen=True, kw_only=True)
class Apportioning:
    by: Any
    total: Any = None
    step: float = 1
    min_area: float = 0

    def __post_init__(self) -> None:
        number("step", self.step, 1e-9)
        number("min_area", self.min_area, 0)


def apportion(source: Source, zones: Any, options: Apportioning) -> gpd.GeoDataFrame:
    if not isinstance(zones, pd.DataFrame):
        raise GeodesyError(
            "zones must be a GeoDataFrame of polygons, with a column of their classes."
        )
    classes, kind = _classes(zones, options.by)
    totals = None if options.total is None else _totals(source, options.total)
    parcels, true = _parcels(source)
    ruler = ruler_for(source.chart, parcels)
    parts = cut(parcels, _zone_shapes(zones, source, ruler), kind, ruler)
    if len(parts.row) and (parts.kind == NO_CLASS).all():
        warn("No parcel lies in a zone that has a class. Check the CRSs of both.")
    sizes = true[parts.row]
    sizes[~parts.is_whole] = ruler.true_area(parts.shapes[~parts.is_whole])
    parts, sizes = _without_small(parts, sizes, options.min_area)
    share = np.where(
        np.bincount(parts.row)[parts.row] == 1,
        1.0,
        sizes / group_sums(parts.row, sizes, len(true))[parts.row],
    )
    table = classes.reindex(parts.kind).reset_index(drop=True)
    table.insert(0, "row", source.index[parts.row].to_flat_index())
    table["area"], table["share"] = share * true[parts.row], share
    if totals is not None:
        table["apportioned"] = _rounded(share, parts.row, totals, options.step)
    return gpd.GeoDataFrame(
        table, geometry=GeometryArray(parts.shapes, crs=source.label or source.chart.crs)
    )


def _classes(zones: pd.DataFrame, by: Any) -> tuple[pd.DataFrame, Ints]:
    """The distinct classes in order, and the class of each zone."""
    keys = [
        column(zones, name).reset_index(drop=True)
        for name in (by if isinstance(by, list | tuple) else [by])
    ]
    if not keys or any(key.name in RESULTS for key in keys):
        raise GeodesyError(
            f"by= names columns of the zones, which must not be called {listing(RESULTS)}."
        )
    # Nullable, so that a part with no class does not turn the codes into floats.
    table = pd.concat([k.convert_dtypes() if k.dtype.kind in "iub" else k for k in keys], axis=1)
    kind = (
        table.groupby(list(table), dropna=False, observed=True)
        .ngroup()
        .to_numpy(np.intp, copy=True)
    )
    kind[table.isna().all(axis=1)] = NO_CLASS
    classes = table.set_axis(kind)
    return classes[~classes.index.duplicated() & (kind != NO_CLASS)], kind


def _totals(source: Source, total: Any) -> Floats:
    values = source.values(total, "total")
    if values.dtype.kind in "iuf":
        return source.numbers(values, "total")
    cells = read_numbers(values.to_numpy(object))
    if (unread := ~cells.valid & ~cells.blank).any():
        raise GeodesyError(
            f"total= is no number in {name_rows(unread, source.index)}, such as {cells.example(unread)!r}."
        )
    return cells.values("total=")


def _polygons(shapes: Geometries, found: Inspection, what: str, labels: pd.Index) -> Geometries:
    shapes, invalid = np.array(shapes), (found.dimension == 2) & ~found.is_valid
    if invalid.any():
        warn(
            f"Found invalid {what} in {name_rows(invalid, labels)}, and cut them as if "
            "repaired. See .geodesy.clean()."
        )
        shapes[invalid] = made_valid(shapes[invalid])
    shapes[found.is_empty] = None
    return for_coverage(shapes)


def _parcels(source: Source) -> tuple[Geometries, Floats]:
    """As valid polygons, and their true areas."""
    found = Inspection(source.shapes)
    (true,), faults = areas(source.shapes, source.chart, also=found)
    source.note(faults)
    source.settle()
    shapes = _polygons(source.geometries, found, "parcels", source.index)
    true[~found.is_valid] = areas(shapes[~found.is_valid], source.chart)[0][0]
    if (absent := shapely.is_missing(shapes)).any():
        warn(
            f"Found no polygon in {name_rows(absent, source.index)}. Each has one part with no class."
        )
    return shapes, true


def _zone_shapes(zones: pd.DataFrame, parcels: Source, ruler: Ruler) -> Geometries:
    source = source_of(zones)
    if source.label is None and parcels.label is not None:
        raise GeodesyError("The zones have no CRS. Give them theirs, as in zones.set_crs(2180).")
    if source.label is not None and not same_grid(source.chart, parcels.chart):
        source = source_of(plan_to_crs(zones, parcels.chart).run())
    shapes = _polygons(source.geometries, inspected(source.geometries), "zones", zones.index)
    if len(pairs := _overlapping(shapes, ruler)):
        named = [
            f"{a} and {b}"
            for a, b in zip(*(zones.index[rows[:9]] for rows in pairs.T), strict=True)
        ]
        raise GeodesyError(
            f"The zones overlap, so that some ground has two classes: {plural(len(pairs), 'pair')} (index "
            f"{', '.join(named[:8])}{', …' * (len(named) > 8)}). Mend them first, as with "
            ".geodesy.clean(close_overlaps=0.1)."
        )
    return shapes


def _overlapping(shapes: Geometries, ruler: Ruler) -> Ints:
    originals = first_copies(shapes)
    misfits = find_misfits(keep_rows(shapes, originals == np.arange(len(shapes))), ruler, 0)
    pairs = [
        misfits.rows[
            misfits.overlaps.rows[ruler.mean_width(misfits.overlaps.shapes) > Limits.tolerance]
        ]
    ]
    for firsts in (originals, misfits.stacks):
        later = np.flatnonzero(firsts != np.arange(len(shapes)))
        pairs.append(np.column_stack([firsts[later], later]))
    return np.unique(np.concatenate(pairs), axis=0)


def _largest(row: Ints, sizes: Floats) -> Ints:
    """The position of each row's largest part."""
    return np.lexsort((-np.nan_to_num(sizes), row))[run_starts(row)]


def _without_small(parts: Parts, sizes: Floats, least: float) -> tuple[Parts, Floats]:
    """A row's largest part always stays, and takes the shapes of those that go."""
    small = sizes < least
    if not small.any():
        return parts, sizes
    own = np.arange(len(sizes))
    heir = np.where(small, _largest(parts.row, sizes)[parts.row], own)
    order, kept = np.argsort(heir, kind="stable"), heir == own
    return parts.take(kept)._replace(
        shapes=united(parts.shapes[order], pd.factorize(heir[order])[0])
    ), sizes[kept]


def _rounded(share: Floats, row: Ints, totals: Floats, step: float) -> Floats:
    """What a total has beyond whole steps goes to the largest part."""
    steps = np.floor(np.round(np.nan_to_num(totals) / step, 6))
    rounded = largest_remainders(share * steps[row], row, steps) * step
    rounded[_largest(row, share)] += totals - steps * step
    return np.round(rounded, 9) + 0 * totals[row]
