"""What kind of change each link is part of.

A main link holds a quarter of either parcel. Main links join parcels into families, and a family's
counts of old and new parcels name its change. The other links are strips that passed between
families when a boundary moved.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.cadastre.changes.links import Links, find_links, joined
from gkext.cadastre.changes.twins import others
from gkext.cadastre.changes.versions import NO_ID, Version, furthest_moves
from gkext.numerics.arrays import group_sums, roots

NONE = -1  # in place of a row
KINDS = ("unchanged", "renumbered", "moved", "split", "merged", "rearranged", "added", "removed")
UNCHANGED, RENUMBERED, MOVED, SPLIT, MERGED, REARRANGED, ADDED, REMOVED = range(len(KINDS))
FIGURES = ("old_area", "new_area", "shared_area", "moved")
_MAIN_SHARE = 0.25


def compare(old: Version, new: Version, tolerance: float) -> pd.DataFrame:
    """A row for each link and each lone parcel, in the old parcels' order.

    ``old`` and ``new`` are positions or `NONE`, ``kind`` counts in `KINDS`, and ``is_main`` marks the
    links to a parcel's successors. It also has the `FIGURES` and ``geometry``.
    """
    links = find_links(old, new, tolerance)
    links = joined([links, _by_id_alone(links, old, new)])
    is_main = _are_main(links, old, new)
    kind = _kinds(links, is_main, old, new)
    moved = links.moved.copy()
    is_drawn = ~np.isnan(old.areas[links.old] + new.areas[links.new])
    shifted = np.flatnonzero(is_main & (kind == MOVED) & is_drawn)
    moved[shifted] = furthest_moves(old, new, links.old[shifted], links.new[shifted])
    linked = {
        "old": links.old,
        "new": links.new,
        "kind": kind,
        "is_main": is_main,
        "shared_area": links.areas,
        "moved": moved,
        "geometry": links.shapes,
    }
    removed = others(len(old), links.old)
    added = others(len(new), links.new)
    lone = {"is_main": False, "shared_area": 0.0, "moved": np.nan}
    gone = {"old": removed, "new": NONE, "kind": REMOVED, **lone, "geometry": old.shapes[removed]}
    come = {"old": NONE, "new": added, "kind": ADDED, **lone, "geometry": new.shapes[added]}
    known = pd.concat(map(pd.DataFrame, (linked, gone))).sort_values(["old", "new"])
    table = pd.concat([known, pd.DataFrame(come)], ignore_index=True)
    return table.assign(old_area=_areas(old, table["old"]), new_area=_areas(new, table["new"]))


def _areas(version: Version, rows: pd.Series) -> Floats:
    """The areas of these rows, with NaN for `NONE`, which as −1 finds the value added at the end."""
    return np.append(version.areas, np.nan)[rows.to_numpy()]  # type: ignore[no-any-return]


def _by_id_alone(links: Links, old: Version, new: Version) -> Links:
    """Parcels that share no ground with any other, but have the same id."""

    def lone_ids(version: Version, linked: Ints) -> pd.Series:
        rows = others(len(version), linked)
        ids = pd.Series(rows, version.ids[rows])
        return ids[~ids.index.duplicated(keep=False) & (ids.index != NO_ID)]

    before, after = lone_ids(old, links.old).align(lone_ids(new, links.new), join="inner")
    old_rows = before.to_numpy(np.intp)
    new_rows = after.to_numpy(np.intp)
    are_both_bare = np.isnan(old.areas[old_rows]) & np.isnan(new.areas[new_rows])
    shapes = np.where(np.isnan(new.areas[new_rows]), old.shapes[old_rows], new.shapes[new_rows])
    moved = np.where(are_both_bare, 0.0, np.nan)
    return Links(old_rows, new_rows, shapes, np.zeros(len(old_rows)), moved)


def _are_main(links: Links, old: Version, new: Version) -> Bools:
    smaller = np.minimum(old.areas[links.old], new.areas[links.new])
    is_main = ~(links.areas < _MAIN_SHARE * smaller) | (links.areas == 0)
    # Where both parcels live on under their own ids, what passes between them is a strip.
    keeps_id = (old.ids[links.old] == new.ids[links.new]) & (old.ids[links.old] != NO_ID)
    lives_on = np.isin(links.old, links.old[keeps_id]) & np.isin(links.new, links.new[keeps_id])
    is_main = np.where(lives_on, keeps_id, is_main)
    # A parcel that is made mostly of strips, as a new road is, belongs with all that gave them.
    for version, rows in ((old, links.old), (new, links.new)):
        has_main = np.bincount(rows[is_main], minlength=len(version)) > 0
        is_covered = group_sums(rows, links.areas, len(version)) >= version.areas / 2
        is_main |= (is_covered & ~has_main)[rows]
    return is_main  # type: ignore[no-any-return]


def _families(first: Ints, second: Ints, count: int) -> Ints:
    """For each of ``count`` nodes, the lowest that these pairs connect it with."""
    family = np.arange(count)
    while (family[first] != family[second]).any():
        ends = family[first], family[second]
        np.minimum.at(family, np.maximum(*ends), np.minimum(*ends))
        family = roots(family)
    return family


def _kinds(links: Links, is_main: Bools, old: Version, new: Version) -> Ints:
    count = len(old) + len(new)
    new_node = len(old) + links.new
    family = _families(links.old[is_main], new_node[is_main], count)
    old_members = np.bincount(family[: len(old)], minlength=count)
    new_members = np.bincount(family[len(old) :], minlength=count)
    before = old_members[family[links.old]]
    after = new_members[family[new_node]]
    are_settled = (new_members[family[links.old]] > 0) & (old_members[family[new_node]] > 0)
    is_twin = ~np.isnan(links.moved)
    cases = {
        UNCHANGED: is_twin & (old.ids[links.old] == new.ids[links.new]),
        RENUMBERED: is_twin,
        MOVED: np.where(is_main, (before == 1) & (after == 1), are_settled),
        SPLIT: is_main & (before == 1),
        MERGED: is_main & (after == 1),
    }
    return np.select(list(cases.values()), list(cases), REARRANGED)
