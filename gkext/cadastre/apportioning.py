"""Cutting parcels by zones: how much of each lies in each class, in figures that add up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.checks import Limits
from gkext.cadastre.diagnosis.coverage import find_misfits
from gkext.cadastre.diagnosis.long_edges import fitted_at_junctions
from gkext.cadastre.shapes import (
    Ruler,
    cut_down,
    first_copies,
    polygonal,
    repaired,
    ruler_for,
    sound_parcels,
    valid_polygons,
)
from gkext.errors import GeodesyError, listing, name_rows, number, plural, warn
from gkext.frames.columns import column
from gkext.frames.other_layer import polygons_beside
from gkext.frames.source import Source, source_of
from gkext.geometry.directed_edges import directed_edges
from gkext.geometry.flat import POLYGON, keep_rows
from gkext.geometry.rebuilding import gathered
from gkext.measure.area import areas
from gkext.measure.courses import Figures, tolerance_for
from gkext.measure.inside import laid_flat
from gkext.numerics.arrays import (
    group_members,
    group_sums,
    largest_remainders,
    run_starts,
    take_rows,
)
from gkext.numerics.box_tree import box_tree, meets_any
from gkext.numerics.memory import creating_many
from gkext.numerics.threads import frozen, run_all, slices
from gkext.progress import Step, unwatched
from gkext.text.numbers import read_numbers

RESULTS = ("row", "area", "share", "apportioned", "geometry")
_HAIRLINE = 0.05  # metres
_MISFIT = 2.0  # metres
_FEWEST_STEPS = 20  # in a usual total
_ROUGH = 100.0  # metres, to which the parcels' extent is found
NO_CLASS = -1
_HAIR = 1e-6  # metres; a part that is narrower only comes of rounding
_MOST_EDGES = 2_000_000
_PAIRS = 2000  # at a time on a thread


@dataclass(frozen=True, kw_only=True)
class Apportioning:
    by: Any
    total: Any = None
    step: float = 1
    min_area: float = 0
    edges: str | None = None

    def __post_init__(self) -> None:
        number("step", self.step, 1e-9)
        number("min_area", self.min_area, 0)


class _Parts(NamedTuple):
    row: Ints
    kind: Ints  # the class
    shapes: Geometries
    is_whole: Bools  # the parcel itself, uncut


@dataclass(frozen=True)
class Extent:
    """What the zones must know of the parcels as a whole. That of several batches is `of_all`."""

    tolerances: pd.Series  # how many rows ask for each
    northings: pd.Series  # how many lie at each, where the CRS is in degrees
    boxes: Geometries  # round the western and the eastern rows, or missing

    @classmethod
    def of_all(cls, extents: list[Extent]) -> Extent:
        tolerances = pd.concat([extent.tolerances for extent in extents])
        northings = pd.concat([extent.northings for extent in extents])
        corners = shapely.bounds(np.concatenate([extent.boxes for extent in extents]))
        return cls(tolerances, northings, _west_and_east(corners))


@dataclass(frozen=True)
class Zoning:
    """The zones on the parcels' map, ready to cut any batch of them."""

    labels: pd.Index
    classes: pd.DataFrame
    kind: Ints  # each zone's class
    shapes: Geometries
    pairs: Ints  # that overlap, the earlier zone first
    overlaps: Geometries  # of those pairs
    tolerance: float  # to which both layers' edges are traced
    ruler: Ruler


def apportion(
    source: Source, zones: Any, options: Apportioning, step: Step = unwatched
) -> gpd.GeoDataFrame:
    """A row for each parcel and each class of zone that it lies in."""
    _classes(zones, options.by)  # refused before the work
    step("Preparing")
    parcels = _parcels(source, options)
    zoning = zoning_for(source, zones, options, _extent(parcels.given))
    parts = _apportioned(source, parcels, zoning, options, step)
    warn_if_unzoned(len(parts), count_zoned(parts))
    return parts


def extent_of(source: Source, options: Apportioning) -> Extent:
    """The extent of one batch of parcels."""
    return _extent(sound_parcels(source, options.edges, "parcels", "cut")[0])


def zoning_for(source: Source, zones: Any, options: Apportioning, extent: Extent) -> Zoning:
    """The zones for parcels of that extent. Of ``source``, only the CRS and the settings count."""
    classes, kind = _classes(zones, options.by)
    tolerance = _median(extent.tolerances, otherwise=1.0)
    middle = shapely.points([0], _median(extent.northings, otherwise=0.0))
    ruler = ruler_for(source.chart, middle)
    boxes = Figures(extent.boxes, source.chart, False)
    shapes = frozen(_zone_shapes(zones, source, boxes, options.edges, tolerance))
    pairs = _overlapping(shapes, ruler)
    overlaps = polygonal(shapely.intersection(shapes[pairs[:, 0]], shapes[pairs[:, 1]]))
    return Zoning(zones.index, classes, kind, shapes, pairs, frozen(overlaps), tolerance, ruler)


def apportion_batch(source: Source, zoning: Zoning, options: Apportioning) -> gpd.GeoDataFrame:
    """The rows that `apportion` gives for some of the parcels, numbered from 0."""
    return _apportioned(source, _parcels(source, options), zoning, options, unwatched)


def count_zoned(parts: gpd.GeoDataFrame) -> int:
    """How many rows of a result have a class."""
    classes = parts.drop(columns=list(RESULTS), errors="ignore")
    return int(classes.notna().any(axis=1).sum())


def warn_if_unzoned(parts: int, zoned: int) -> None:
    """Warn if none of a whole result's parts has a class."""
    if parts and not zoned:
        warn("No parcel lies in a zone that has a class. Check the CRSs of both.")


class _Parcels(NamedTuple):
    given: Figures
    true: Floats  # areas
    totals: Floats | None


def _parcels(source: Source, options: Apportioning) -> _Parcels:
    totals = None if options.total is None else _totals(source, options.total)
    given, true = sound_parcels(source, options.edges, "parcels", "cut")
    if (absent := shapely.is_missing(given.shapes)).any():
        warn(
            f"Found no polygon in {name_rows(absent, source.index)}. Each has one part with no class."
        )
    return _Parcels(given, true, totals)


def _extent(given: Figures) -> Extent:
    corners = shapely.bounds(laid_flat(given, _ROUGH))
    tolerances = pd.Series(tolerance_for(given)).round(4)  # so that there are few to count
    northings = pd.Series(corners[:, 1] if given.chart.geographic else [], dtype=float).round(1)
    return Extent(tolerances.value_counts(), northings.value_counts(), _west_and_east(corners))


def _west_and_east(corners: Floats) -> Geometries:
    """A box round the boxes on each side of x = 0. One round all could span the globe for a few islands."""
    boxes = np.full(2, None)
    for side, own in enumerate([corners[corners[:, 0] < 0], corners[corners[:, 0] >= 0]]):
        if len(own):
            boxes[side] = shapely.box(*own[:, :2].min(axis=0), *own[:, 2:].max(axis=0))
    return boxes


def _median(counts: pd.Series, otherwise: float) -> float:
    """The median of the labels, each taken as often as it is counted."""
    if counts.empty:
        return otherwise
    so_far = counts.sort_index().cumsum()
    return float(so_far.index[so_far.searchsorted(so_far.iloc[-1] / 2)])


def _apportioned(
    source: Source, sound: _Parcels, zoning: Zoning, options: Apportioning, step: Step
) -> gpd.GeoDataFrame:
    given, true, totals = sound
    parcels = repaired(laid_flat(given, zoning.tolerance))
    step("Cutting")
    parts = _cut(parcels, _without_overlaps(zoning, parcels), zoning.kind, zoning.ruler)
    step("Measuring")
    sizes = true[parts.row]
    (cut_sizes,), _ = areas(
        parts.shapes[~parts.is_whole], source.chart, source.edges(options.edges)
    )
    sizes[~parts.is_whole] = cut_sizes
    parts.shapes[parts.is_whole] = given.shapes[parts.row[parts.is_whole]]
    _warn_of_repeats(parcels, true, source.index)
    parts, sizes = _without_small(parts, sizes, options.min_area)
    is_only_part = np.bincount(parts.row)[parts.row] == 1
    whole = group_sums(parts.row, sizes, len(true))
    share = np.where(is_only_part, 1.0, sizes / whole[parts.row])
    table = zoning.classes.reindex(parts.kind).reset_index(drop=True)
    table.insert(0, "row", source.index[parts.row].to_flat_index())
    table["area"] = share * true[parts.row]
    table["share"] = share
    if totals is not None:
        _warn_of_totals(totals, true, np.bincount(parts.row) > 1, options.step, source.index)
        table["apportioned"] = _rounded(share, parts.row, totals, options.step)
    return gpd.GeoDataFrame(
        table, geometry=GeometryArray(parts.shapes, crs=source.label or source.chart.crs)
    )


def _classes(zones: Any, by: Any) -> tuple[pd.DataFrame, Ints]:
    """The distinct classes in order, and the class of each zone."""
    if not isinstance(zones, pd.DataFrame):
        raise GeodesyError(
            "zones must be a GeoDataFrame of polygons, with a column of their classes."
        )
    keys = [
        column(zones, name).reset_index(drop=True)
        for name in (by if isinstance(by, list | tuple) else [by])
    ]
    keys = list({key.name: key for key in keys}.values())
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


def _zone_shapes(
    zones: pd.DataFrame, parcels: Source, boxes: Figures, edges: str | None, tolerance: float
) -> Geometries:
    """As valid polygons on the map of the parcels, which lie within ``boxes``."""
    source = source_of(zones, errors=parcels.errors)
    if source.label is None and parcels.label is not None:
        raise GeodesyError(
            "The zones have no CRS.",
            "give them theirs, with zones.set_crs()",
            "give them theirs, with --zones-crs",
        )
    if source.label is None:
        source = source_of(zones, parcels.chart, errors=parcels.errors)
    own = source.figures(edges)
    own = own._replace(shapes=valid_polygons(own, "zones", "cut", zones.index)[0])
    if shapely.is_missing(boxes.shapes).all():
        return np.full(len(own.shapes), None)
    return repaired(polygons_beside(source, fitted_at_junctions(own), boxes, tolerance))


def _overlapping(zones: Geometries, ruler: Ruler) -> Ints:
    """The pairs of zones that overlap by more than `diagnose` tolerates. The earlier of each is first."""
    originals = first_copies(zones)
    misfits = find_misfits(keep_rows(zones, originals == np.arange(len(zones))), ruler, 0)
    is_wide = ruler.mean_width(misfits.overlaps.shapes) > Limits.tolerance
    found = [misfits.rows[misfits.overlaps.rows[is_wide]]]
    for firsts in (originals, misfits.stacks):
        later = np.flatnonzero(firsts != np.arange(len(zones)))
        found.append(np.column_stack([firsts[later], later]))
    return np.sort(np.unique(np.concatenate(found), axis=0), axis=1)


def _widths_within(zoning: Zoning, parcels: Geometries) -> Floats:
    """The greatest mean width of each of the zones' overlaps in one parcel, in metres."""
    width = np.zeros(len(zoning.pairs))
    if len(width):
        pair, row = shapely.STRtree(parcels).query(zoning.overlaps, "intersects")
        within = shapely.intersection(zoning.overlaps[pair], parcels[row])
        np.fmax.at(width, pair, zoning.ruler.mean_width(within))
    return width


def _without_overlaps(zoning: Zoning, parcels: Geometries) -> Geometries:
    """The zones, with a hairline that two share left to the earlier. A wider overlap is refused."""
    zones = zoning.shapes
    pairs = zoning.pairs
    labels = zoning.labels
    width = _widths_within(zoning, parcels)

    def named(chosen: Ints) -> str:
        first = [
            f"{a} and {b}" for a, b in zip(*(labels[rows[:8]] for rows in chosen.T), strict=True)
        ]
        if len(chosen) > len(first):
            first.append("…")
        return f"{plural(len(chosen), 'pair')} (index {', '.join(first)})"

    if len(wide := pairs[width > _HAIRLINE]):
        raise GeodesyError(
            f"The zones overlap, so that some ground has two classes: {named(wide)}.",
            *_remedies_for_overlaps(zoning.overlaps[width > _HAIRLINE], zoning.ruler),
        )
    if len(noticed := pairs[width > Limits.tolerance]):
        warn(
            f"The zones overlap by up to {1000 * width.max():.0f} mm within parcels: {named(noticed)}. "
            "That ground was given to the earlier zone of each."
        )
    result = np.array(zones)
    # Even the slightest, so that no parcel's parts depend on how wide it is in another.
    for earlier, later in pairs[width > 0].tolist():
        result[later] = shapely.difference(result[later], zones[earlier])
    return result


def _remedies_for_overlaps(overlaps: Geometries, ruler: Ruler) -> tuple[str, ...]:
    """Cleaning trims a misfit. Which class a wider overlap belongs to is the user's to say."""
    widest = np.ceil(ruler.width(overlaps).max() * 11) / 10  # with a margin
    if widest > _MISFIT:
        return ("cut that ground out of all but one zone",)
    return (
        f"trim them first with zones.geodesy.clean(close_overlaps={widest:g})",
        f"trim them first with gkext clean --close-overlaps {widest:g}",
    )


def _warn_of_repeats(parcels: Geometries, true: Floats, labels: pd.Index) -> None:
    if (repeated := first_copies(parcels) != np.arange(len(parcels))).any():
        warn(
            f"Found a repeat of an earlier parcel in {name_rows(repeated, labels)}, so sums count "
            f"{true[repeated].sum():,.0f} m² twice.",
            "drop them with .geodesy.clean(drop_duplicates=True)",
            "drop them with gkext clean --drop-duplicates",
        )


def _warn_of_totals(
    totals: Floats, true: Floats, is_split: Bools, step: float, labels: pd.Index
) -> None:
    if (blank := np.isnan(totals)).any():
        warn(
            f"total= is blank in {name_rows(blank, labels)}, so sums of what is apportioned lack their "
            f"{np.nansum(true[blank]):,.0f} m². Fill the blanks in, or use the column area."
        )
    steps = np.abs(totals[is_split & ~blank & (totals != 0)]) / step
    if not len(steps):
        return
    loses_fractions = step <= 1 and np.median(np.round(steps, 6) % 1 / steps) > 1e-3
    if np.median(steps) < _FEWEST_STEPS or loses_fractions:
        warn(
            f"The parts are rounded to {step:g}, which is coarse for totals such as "
            f"{np.median(steps) * step:g}.",
            f"pass a finer step=, such as {step / 10_000:g}",
        )


def _largest(row: Ints, sizes: Floats) -> Ints:
    """The position of each row's largest part."""
    return np.lexsort((-np.nan_to_num(sizes), row))[run_starts(row)]


def _without_small(parts: _Parts, sizes: Floats, least: float) -> tuple[_Parts, Floats]:
    """The parts and their sizes, without those under ``least`` m².

    A row's largest part always stays, and takes the shapes of those that go.
    """
    small = sizes < least
    if not small.any():
        return parts, sizes
    own = np.arange(len(sizes))
    heir = np.where(small, _largest(parts.row, sizes)[parts.row], own)
    order = np.argsort(heir, kind="stable")
    kept = heir == own
    number, _ = pd.factorize(heir[order])
    shapes = _united(parts.shapes[order], number)
    return take_rows(parts, kept)._replace(shapes=shapes), sizes[kept]


def _rounded(share: Floats, row: Ints, totals: Floats, step: float) -> Floats:
    """Each part of its row's total, in whole steps. What is left over goes to the largest part."""
    steps = np.floor(np.round(np.nan_to_num(totals) / step, 6))
    rounded = largest_remainders(share * steps[row], row, steps) * step
    rounded[_largest(row, share)] += totals - steps * step
    return np.where(np.isnan(totals[row]), np.nan, np.round(rounded, 9))


def _united(shapes: Geometries, group: Ints) -> Geometries:
    """One shape for each group, which are numbered in order from 0."""
    return gathered(shapes, group, group.max(initial=-1) + 1)


def _areal(shapes: Geometries, ruler: Ruler) -> Geometries:
    """Without the lines, points and hairs that an overlay leaves where boundaries touch."""
    is_plain = shapely.get_type_id(shapes) == POLYGON
    shapes[~is_plain] = polygonal(shapes[~is_plain], lambda parts: ruler.mean_width(parts) > _HAIR)
    shapes[is_plain & ~(ruler.mean_width(shapes) > _HAIR)] = None
    return shapes


def _intersections(a: Geometries, b: Geometries) -> Geometries:
    result = np.empty(len(a), object)
    a = frozen(a)
    b = frozen(b)

    def work(part: slice) -> None:
        result[part] = shapely.intersection(a[part], b[part])

    with creating_many():
        run_all(work, slices(len(a), _PAIRS))
    return result


def _cut(parcels: Geometries, zones: Geometries, classes: Ints, ruler: Ruler) -> _Parts:
    """The parcels' parts, in the order of rows and classes, with no class last. Every row gets one or
    more.
    """
    row, zone, is_inside = _meetings(parcels, zones)
    pieces = parcels[row]
    crossed = pieces[~is_inside]
    nearby = cut_down(crossed, zones, zone[~is_inside])
    pieces[~is_inside] = _areal(_intersections(crossed, nearby), ruler)
    parts = take_rows(_Parts(row, classes[zone], pieces, is_inside), ~shapely.is_missing(pieces))
    parts = _Parts(*map(np.concatenate, zip(parts, _uncovered(parcels, parts, ruler), strict=True)))  # type: ignore[arg-type]
    last = classes.max(initial=0) + 2
    key = parts.row * last + parts.kind % last
    order = np.argsort(key, kind="stable")
    parts = take_rows(parts, order)
    group = pd.factorize(key[order])[0]
    return take_rows(parts, run_starts(group))._replace(shapes=_united(parts.shapes, group))


def _meet_boundaries(boxes: Floats, zones: Geometries) -> Bools:
    """Whether each box may meet a zone's boundary. The edges are cut to a parcel's size, for tight boxes."""
    widths = np.nan_to_num(boxes[:, 2] - boxes[:, 0])
    size = np.median(widths) if len(boxes) else 0
    longest = max(size, np.nansum(shapely.length(zones)) / _MOST_EDGES) or 1.0
    edges = directed_edges(zones)
    a, b = edges.xy[edges.start], edges.xy[edges.end]
    counts = np.ceil(np.hypot(*(b - a).T) / longest).astype(np.intp)
    edge, place = group_members(counts)
    step = ((b - a) / counts[:, None])[edge]
    start = a[edge] + step * place[:, None]
    end = start + step
    margin = longest * 1e-6  # for the rounding of those cuts
    low = np.minimum(start, end) - margin
    high = np.maximum(start, end) + margin
    return meets_any(box_tree(low, high), boxes)


def _meetings(parcels: Geometries, zones: Geometries) -> tuple[Ints, Ints, Bools]:
    """Each parcel with each zone that it may meet, and whether the zone's boundary keeps clear of it."""
    zone, row = shapely.STRtree(parcels).query(zones)
    zones = keep_rows(
        zones, np.bincount(zone, minlength=len(zones)) > 0
    )  # a batch meets few of them
    own = shapely.from_wkb(shapely.to_wkb(zones))  # to be prepared, which the caller's must not be
    shapely.prepare(own)
    boxes = shapely.bounds(frozen(parcels))
    is_crossed = _meet_boundaries(boxes, zones)[row]
    corner = boxes[row]
    meets = shapely.contains_xy(own[zone], corner[:, 0], corner[:, 1])
    is_inside = meets & ~is_crossed
    meets[is_crossed] = shapely.intersects(own[zone[is_crossed]], parcels[row[is_crossed]])
    zones_met = np.bincount(row, meets, len(parcels))
    doubtful = np.flatnonzero(is_crossed & meets & (zones_met[row] == 1))
    is_inside[doubtful] = shapely.contains_properly(own[zone[doubtful]], parcels[row[doubtful]])
    return row[meets], zone[meets], is_inside[meets]


def _uncovered(parcels: Geometries, parts: _Parts, ruler: Ruler) -> _Parts:
    """The parts of the parcels that lie in no zone."""
    counts = np.bincount(parts.row, minlength=len(parcels))
    pieces = take_rows(parts, ~parts.is_whole)
    rows = np.unique(pieces.row)
    covered = np.bincount(pieces.row, shapely.area(pieces.shapes), len(parcels))[rows].astype(float)
    rounding = _HAIR / 4 / ruler.unit * shapely.length(parcels[rows])
    rows = rows[shapely.area(parcels[rows]) - covered > rounding]
    pieces = take_rows(pieces, np.flatnonzero(np.isin(pieces.row, rows)))
    pieces = take_rows(pieces, np.argsort(pieces.row, kind="stable"))
    number, _ = pd.factorize(pieces.row)
    rest = _areal(shapely.difference(parcels[rows], _united(pieces.shapes, number)), ruler)
    bare = np.flatnonzero(counts == 0)
    left = ~shapely.is_missing(rest)
    rows = np.concatenate([bare, rows[left]])
    shapes = np.concatenate([parcels[bare], rest[left]])
    return _Parts(rows, np.full(len(rows), NO_CLASS), shapes, counts[rows] == 0)
