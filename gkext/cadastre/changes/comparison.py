"""What has changed between two versions of a layer."""

from __future__ import annotations

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Floats, Geometries, Ints
from gkext.cadastre.changes.events import events_of
from gkext.cadastre.changes.kinds import FIGURES, KINDS, MOVED, compare
from gkext.cadastre.changes.versions import NO_ID, Version
from gkext.cadastre.diagnosis.coverage import find_misfits
from gkext.cadastre.diagnosis.long_edges import fitted_at_junctions
from gkext.cadastre.shapes import repaired, ruler_for, sound_parcels
from gkext.errors import SEE_THE_DIAGNOSIS, GeodesyError, name_rows, number, warn
from gkext.frames.columns import identifiers
from gkext.frames.other_layer import is_foreign, placed_on
from gkext.frames.source import Source, source_of
from gkext.measure.area import areas
from gkext.measure.courses import Figures
from gkext.measure.inside import laid_flat
from gkext.progress import Step, unwatched
from gkext.text.names import as_text

_FINEST = 1e-6  # metres; a smaller tolerance would find the rounding of the coordinates
_TRACING = 5e-4  # metres
_ROUGH = 1.0  # metres
_FEWEST = 10  # parcels, among which a common move is a sign
_USUAL = 3  # times the median move
_SLIGHT = 0.1  # of a parcel's size; a larger move is no misfit


class Comparison(NamedTuple):
    """In the old version's CRS."""

    table: pd.DataFrame  # as `compare` gives it, with each row's ``event``
    events: pd.DataFrame  # as `events_of` gives them, by their numbers
    old: Version
    new: Version
    crs: Any


def compare_layers(
    old: Source,
    new: Source,
    id: Any,
    tolerance: float,
    edges: str | None = None,
    step: Step = unwatched,
) -> Comparison:
    """The links between the parcels of two versions, by their positions."""
    tolerance = max(number("tolerance", tolerance, 0), _FINEST)
    old_ids, new_ids = _numbered_ids(old, new, id)
    step("Checking both versions")
    before, old_areas = _checked(old, edges, "old", tolerance)
    after, new_areas = _checked(new, edges, "new", tolerance)
    old_shapes = repaired(laid_flat(before, _TRACING))
    if is_foreign(new, old.chart):
        new_shapes = repaired(placed_on(new, after, before._replace(shapes=old_shapes), _TRACING))
        (new_areas,), _ = areas(new_shapes, old.chart)
    else:
        new_shapes = repaired(laid_flat(after, _TRACING))
    step("Comparing")
    versions = [
        Version(shapes, np.where(shapely.is_missing(shapes), np.nan, sizes), ids, old.chart)
        for shapes, sizes, ids in (
            (old_shapes, old_areas, old_ids),
            (new_shapes, new_areas, new_ids),
        )
    ]
    table = compare(versions[0], versions[1], tolerance)
    _warn_of_a_common_move(table)
    events = events_of(table)
    table["event"] = table["group"].map(events["event"]).astype("Int64")
    crs = old.label or old.chart.crs
    return Comparison(table, events.set_index("event"), versions[0], versions[1], crs)


def new_source(old: Source, new: Any) -> Source:
    """The new version as a source. Without a CRS of its own it takes the one that was given."""
    if not isinstance(new, pd.DataFrame | pd.Series):
        raise GeodesyError("new must be a GeoDataFrame or a GeoSeries of parcels.")
    source = source_of(new, errors=old.errors)
    if source.label is not None:
        return source
    if old.crs is None and old.label is not None:
        raise GeodesyError(
            "The new version has no CRS.",
            "give it its own, with new.set_crs()",
            "give it its own, with --new-crs",
        )
    return source_of(new, old.crs, errors=old.errors)


def _numbered_ids(old: Source, new: Source, id: Any) -> tuple[Ints, Ints]:
    """Ids are compared as text, since one file may store as a number what the other stores as text."""
    tables = [identifiers(source.data, id or False) for source in (old, new)]
    if tables[0] is None or tables[1] is None:
        return np.full(len(old.index), NO_ID), np.full(len(new.index), NO_ID)
    both = pd.concat([table.apply(_as_text) for table in tables if table is not None])
    numbers = both.groupby(list(both), dropna=False, sort=False).ngroup().to_numpy(np.intp)
    numbers = np.where(both.isna().all(axis=1), NO_ID, numbers)
    return numbers[: len(old.index)], numbers[len(old.index) :]


def _as_text(values: pd.Series) -> pd.Series:
    if values.dtype.kind == "f":
        values = values.astype(object).map(as_text, na_action="ignore")
    return values.astype("string").str.strip().replace("", None)


def _checked(
    source: Source, edges: str | None, which: str, tolerance: float
) -> tuple[Figures, Floats]:
    """The version's valid polygons and their areas, once its faults have had their warnings."""
    figures, true = sound_parcels(source, edges, f"{which} parcels", "compared")
    if (absent := shapely.is_missing(figures.shapes)).any():
        warn(
            f"Found no polygon in {name_rows(absent, source.index)} of the {which} version. "
            "Such a row is linked by its id alone, or else counts as removed or added."
        )
    overlapping = _overlapping(
        repaired(laid_flat(fitted_at_junctions(figures), _ROUGH)), source, tolerance
    )
    if overlapping.any():
        warn(
            f"Found overlaps in {name_rows(overlapping, source.index)} of the {which} version. Their "
            "land is counted twice, and may link the wrong parcels.",
            *SEE_THE_DIAGNOSIS,
        )
    return figures, true


def _overlapping(polygons: Geometries, source: Source, tolerance: float) -> np.ndarray:
    """Which rows share ground with another, over a width of more than ``tolerance``."""
    ruler = ruler_for(source.chart, polygons)
    misfits = find_misfits(polygons, ruler, 0.0)
    is_wide = ruler.width(misfits.overlaps.shapes) > max(tolerance, 1e-3)
    result = np.bincount(misfits.stacks, minlength=len(polygons))[misfits.stacks] > 1
    result[misfits.rows[misfits.overlaps.rows[is_wide]]] = True
    return result  # type: ignore[no-any-return]


def _warn_of_a_common_move(table: pd.DataFrame) -> None:
    main = table[table["is_main"]]
    moved = main["moved"][main["kind"] == MOVED].dropna()
    is_common = len(moved) >= max(_FEWEST, len(main) / 4)
    if not is_common or moved.median() > _SLIGHT * np.sqrt(main["old_area"].median()):
        return
    misfit = moved[moved <= _USUAL * moved.median()].max()  # larger moves are real
    digit = 10 ** np.floor(np.log10(max(misfit, _FINEST)) - 1)
    enough = np.ceil(1.01 * misfit / digit) * digit
    warn(
        f"{len(moved):,} of {len(main):,} parcels have moved, usually by {moved.median():.2f} m. That "
        "may come from another datum shift, rounding or a new survey, and not from changes.",
        f"if so, pass tolerance={enough:.3g}",
    )


def _labels(index: pd.Index, rows: Ints) -> Any:
    labels = pd.Series(index.to_flat_index())
    if labels.dtype.kind in "iub":  # or a missing one would turn them into floats
        labels = labels.convert_dtypes()
    return labels.array.take(rows, allow_fill=True)


def as_layer(comparison: Comparison, old_index: pd.Index, new_index: pd.Index) -> gpd.GeoDataFrame:
    """The result of ``changes``."""
    table = comparison.table
    columns = {
        "old": _labels(old_index, table["old"].to_numpy()),
        "new": _labels(new_index, table["new"].to_numpy()),
        "change": pd.Series(KINDS).array.take(table["kind"].to_numpy()),
        **{name: table[name] for name in FIGURES},
        "event": table["event"],
    }
    shapes = GeometryArray(table["geometry"].to_numpy(object, na_value=None), crs=comparison.crs)
    return gpd.GeoDataFrame(columns, geometry=shapes)


def changes(
    old: Source, new: Any, id: Any, tolerance: float, edges: str | None
) -> gpd.GeoDataFrame:
    """A row for each link from an old parcel to a new one, and for each added or removed parcel."""
    newer = new_source(old, new)
    return as_layer(compare_layers(old, newer, id, tolerance, edges), old.index, newer.index)
