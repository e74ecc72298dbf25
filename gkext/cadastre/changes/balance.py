"""The books of a comparison, from the land itself.

Lost land is in an old parcel and in no new one, and gained land the other way round. Where parcels
overlap, the sum of their areas counts land twice, so a change in that has lines of its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.cadastre.changes.kinds import NONE, RENUMBERED
from gkext.cadastre.changes.twins import are_others, others
from gkext.cadastre.changes.versions import Version
from gkext.cadastre.shapes import lying_on, ruler_for
from gkext.geometry.directed_edges import directed_edges
from gkext.geometry.hashes import edge_hashes
from gkext.measure.area import areas
from gkext.numerics.arrays import group_sums
from gkext.topology.tracing import enclosed_by

# What leads from the old area to the new one, with its sign
STEPS = {"lost": -1, "gained": 1, "no_longer_twice": -1, "newly_twice": 1}


class Holdings(NamedTuple):
    """The parcels of one version, as the books see them."""

    version: Version
    units: pd.Series | None  # the name of each one's cadastral unit
    registered: Floats | None


class Books(NamedTuple):
    """Each line has the counts, the areas and the `STEPS` between them."""

    whole: pd.Series  # with ``lost_slivers`` and ``gained_slivers``, which are within the tolerance
    by_unit: pd.DataFrame | None
    lost: Geometries  # the pieces of land that are wider than the tolerance
    gained: Geometries


def books_of(table: pd.DataFrame, old: Holdings, new: Holdings, tolerance: float) -> Books:
    """The balance of the whole and of each unit. ``table`` is as `compare` gives it."""
    count = len(old.version)
    shapes = np.concatenate([old.version.shapes, new.version.shapes])
    is_new = np.arange(len(shapes)) >= count
    whole = np.zeros(len(shapes), np.intp)
    unit, names = whole, None
    if old.units is not None and new.units is not None:
        unit, names = pd.factorize(pd.concat([old.units, new.units]), True, use_na_sentinel=False)

    same = table[table["moved"] == 0]
    twins = np.array([same["old"], count + same["new"]])
    twins = twins[:, unit[twins[0]] == unit[twins[1]]]
    rows = _with_neighbours(shapes, np.flatnonzero(are_others(len(shapes), twins.ravel())))
    faces, _ = enclosed_by(_borders(shapes[rows], 2 * unit[rows] + is_new[rows]))
    face, holder = lying_on(faces, shapes[rows])
    holder = rows[holder]

    def steps_by(group: Ints) -> pd.DataFrame:
        steps = _steps(face, group[holder], is_new[holder])
        (size,), _ = areas(faces[steps.index.get_level_values("face")], old.version.chart)
        return steps.mul(np.nan_to_num(size), axis=0)

    steps = steps_by(whole)
    totals = _lines(steps, whole, 1, old, new).iloc[0]
    ruler = ruler_for(old.version.chart, shapes)
    land = {}
    for name in ("lost", "gained"):
        sizes = steps[name][steps[name] > 0]
        pieces = faces[sizes.index.get_level_values("face")]
        is_sliver = ruler.mean_width(pieces) <= tolerance
        is_sliver[is_sliver] = ruler.width(pieces[is_sliver]) <= tolerance
        totals[f"{name}_slivers"] = min(sizes[is_sliver].sum(), totals[name])
        land[name] = pieces[~is_sliver]
    if names is None:
        return Books(totals, None, **land)
    by_unit = _lines(steps_by(unit), unit, len(names), old, new)
    return Books(totals, by_unit.set_axis(names), **land)


def _with_neighbours(shapes: Geometries, rows: Ints) -> Ints:
    """These rows, and all others that may cover some of their land."""
    rest = others(len(shapes), rows)
    near, _ = shapely.STRtree(shapes[rows]).query(shapes[rest])
    return np.union1d(rows, rest[near])


def _borders(polygons: Geometries, group: Ints) -> Geometries:
    """As lines, the edges that no other polygon of the same group has in the opposite direction."""
    edges = directed_edges(polygons)
    edge, is_reversed = np.divmod(edge_hashes(edges), np.uint64(2))
    keys = pd.DataFrame({"edge": edge, "group": group[edges.row]})
    number = keys.groupby(["edge", "group"], sort=False).ngroup().to_numpy(np.intp)
    is_open = np.bincount(number, np.where(is_reversed, -1, 1))[number] != 0
    kept = keys[is_open].drop_duplicates("edge").index
    return shapely.linestrings(edges.xy[np.column_stack([edges.start, edges.end])[kept]])


def _steps(face: Ints, group: Ints, is_new: np.ndarray) -> pd.DataFrame:
    """How often a face counts in each of a group's `STEPS`, from a row for each parcel that covers it."""
    covers = pd.DataFrame({"face": face, "group": group, "old": ~is_new, "new": is_new})
    counts = covers.groupby(["face", "group"]).sum()
    counts = counts[counts["old"] != counts["new"]]
    more_twice = counts["new"].clip(lower=1) - counts["old"].clip(lower=1)
    steps = {
        "lost": counts["new"] == 0,
        "gained": counts["old"] == 0,
        "no_longer_twice": (-more_twice).clip(lower=0),
        "newly_twice": more_twice.clip(lower=0),
    }
    return pd.DataFrame(steps).astype(float)


def _lines(
    steps: pd.DataFrame, group: Ints, groups: int, old: Holdings, new: Holdings
) -> pd.DataFrame:
    """A line of the books for each group. ``group`` is of the old parcels and then the new ones."""
    old_group, new_group = np.split(group, [len(old.version)])

    def summed(of_rows: Ints, values: Floats) -> Floats:
        return group_sums(of_rows, np.nan_to_num(values), groups)

    step_group = steps.index.get_level_values("group").to_numpy(np.intp)
    columns = {
        "old_count": np.bincount(old_group, minlength=groups),
        "new_count": np.bincount(new_group, minlength=groups),
        "old_area": summed(old_group, old.version.areas),
        **{name: summed(step_group, steps[name].to_numpy()) for name in STEPS},
        "new_area": summed(new_group, new.version.areas),
    }
    if old.registered is not None and new.registered is not None:
        columns["old_registered"] = summed(old_group, old.registered)
        columns["new_registered"] = summed(new_group, new.registered)
    return adding_up(pd.DataFrame(columns))


def adding_up(lines: pd.DataFrame) -> pd.DataFrame:
    """The lines, with each one's rounding error in its largest step that can take it and not go below 0."""
    signs = np.array(list(STEPS.values()))
    steps = lines[list(STEPS)].to_numpy(float, copy=True)
    error = (lines["new_area"] - lines["old_area"]).to_numpy() - steps @ signs
    mended = steps + error[:, None] * signs
    chosen = np.arange(len(steps)), np.where(mended >= 0, steps, -1).argmax(axis=1)
    steps[chosen] = mended[chosen]
    return lines.assign(**dict(zip(STEPS, steps.T, strict=True)))


def by_parcel(table: pd.DataFrame, old_areas: Floats, new_areas: Floats) -> pd.DataFrame:
    """A line for each old parcel, and then for each new one that succeeds none, with their positions.

    A parcel keeps the land that it shares with its successors. A successor of several parcels is divided
    among them in proportion to that land, so that every column adds up to the whole. A parcel that is the
    same within the tolerance loses and gains nothing, and its difference is ``within_tolerance``.
    """
    old_areas = np.nan_to_num(old_areas)
    new_areas = np.nan_to_num(new_areas)
    count = len(old_areas)
    main = table[table["is_main"]]
    old = main["old"].to_numpy()
    new = main["new"].to_numpy()
    shared = main["shared_area"].to_numpy()
    inherited = group_sums(new, shared, len(new_areas))[new]
    portion = np.divide(shared, inherited, out=np.ones(len(new)), where=inherited > 0)
    kept = group_sums(old, shared, count)
    succeeding = group_sums(old, portion * new_areas[new], count)
    is_same = ~are_others(count, old[main["kind"] <= RENUMBERED])
    # Overlapping successors, or predecessors, share more with a parcel than it has.
    shortfall = np.where(is_same, 0, old_areas - kept)
    surplus = np.where(is_same, 0, succeeding - kept)
    known = {
        "old": np.arange(count),
        "new": NONE,
        "old_area": old_areas,
        "lost": shortfall.clip(0),
        "gained": surplus.clip(0),
        "no_longer_twice": (-surplus).clip(0),
        "newly_twice": (-shortfall).clip(0),
        "within_tolerance": np.where(is_same, succeeding - old_areas, 0),
        "new_area": succeeding,
    }
    fresh = others(len(new_areas), new)
    added = {"old": NONE, "new": fresh, "gained": new_areas[fresh], "new_area": new_areas[fresh]}
    return pd.concat(map(pd.DataFrame, (known, added)), ignore_index=True).fillna(0.0)
