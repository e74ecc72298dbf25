"""Parcels that are the same in both versions, which is most of them and needs no overlay."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Ints
from gkext.cadastre.changes.versions import NO_ID, Version, furthest_moves
from gkext.geometry.hashes import outline_hashes
from gkext.numerics.memory import creating_many
from gkext.numerics.threads import map_all, slices

_ROWS = 20_000  # at a time on a thread


class Twins(NamedTuple):
    old: Ints
    new: Ints
    moved: Floats  # metres


def are_others(count: int, *taken: Ints) -> Bools:
    """Which of ``count`` rows are in none of the ``taken``."""
    return np.bincount(np.concatenate(taken), minlength=count) == 0


def others(count: int, taken: Ints) -> Ints:
    """The rows that are not among ``taken``."""
    return np.flatnonzero(are_others(count, taken))


def exact_twins(old: Version, new: Version) -> Twins:
    """The pairs with the same vertices. Copies of one outline pair up by their ids, and then in order."""
    before = pd.DataFrame({"outline": outline_hashes(old.shapes), "id": old.ids})
    after = pd.DataFrame({"outline": outline_hashes(new.shapes), "id": new.ids})
    before = before[before["outline"] != 0]
    after = after[after["outline"] != 0]
    by_id = _in_turn(before[before["id"] != NO_ID], after, ["outline", "id"])
    rest = _in_turn(before.drop(by_id["old"]), after.drop(by_id["new"]), ["outline"])
    pairs = pd.concat([by_id, rest])
    return Twins(pairs["old"].to_numpy(), pairs["new"].to_numpy(), np.zeros(len(pairs)))


def _in_turn(before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The first with the first of the rows that agree in ``keys``, the second with the second, and so on."""

    def numbered(rows: pd.DataFrame, name: str) -> pd.DataFrame:
        return rows[keys].assign(
            turn=rows.groupby(keys, sort=False).cumcount(), **{name: rows.index}
        )

    return numbered(before, "old").merge(numbered(after, "new"))[["old", "new"]]


def near_twins(old: Version, new: Version, exact: Twins, tolerance: float) -> Twins:
    """Among the other rows, the pairs whose outlines keep within ``tolerance`` metres of each other."""
    old_rows = others(len(old), exact.old)
    new_rows = others(len(new), exact.new)
    old_rows = old_rows[~np.isnan(old.boxes[old_rows, 0])]
    new_rows = new_rows[~np.isnan(new.boxes[new_rows, 0])]
    with creating_many():
        corners = shapely.STRtree(shapely.points(new.boxes[new_rows, :2]))

    def among(part: slice) -> Twins:
        rows = old_rows[part]
        reach = tolerance / old.metres_per_unit(rows)
        corner = old.boxes[rows, :2]
        at, found = corners.query(shapely.box(*(corner - reach).T, *(corner + reach).T))
        far_corners = old.boxes[rows[at], 2:] - new.boxes[new_rows[found], 2:]
        is_alike = (np.abs(far_corners) <= reach[at]).all(axis=1)
        return _within(old, new, rows[at[is_alike]], new_rows[found[is_alike]], tolerance)

    with creating_many():
        parts = map_all(among, slices(len(old_rows), _ROWS) or [slice(0)])
    return _one_each(Twins(*map(np.concatenate, zip(*parts, strict=True))), old, new)


def _within(old: Version, new: Version, old_rows: Ints, new_rows: Ints, tolerance: float) -> Twins:
    """Like vertices can be joined in another way, so the areas must be alike too."""
    moved = furthest_moves(old, new, old_rows, new_rows)
    outline = shapely.length(old.shapes[old_rows]) * old.metres_per_unit(old_rows).max(axis=1)
    growth = np.abs(old.areas[old_rows] - new.areas[new_rows])
    is_same = (moved <= tolerance) & (growth <= tolerance * outline)
    return Twins(old_rows[is_same], new_rows[is_same], moved[is_same])


def _one_each(found: Twins, old: Version, new: Version) -> Twins:
    """Where a row has several candidates, it takes one with its id, and then the closest."""
    is_renamed = old.ids[found.old] != new.ids[found.new]
    order = np.lexsort((found.new, found.old, found.moved, is_renamed))
    left = pd.DataFrame({"old": found.old[order], "new": found.new[order]}, order)
    chosen = [order[:0]]
    while len(left):
        best = left[~left["old"].duplicated() & ~left["new"].duplicated()]
        chosen.append(best.index.to_numpy())
        left = left[~left["old"].isin(best["old"]) & ~left["new"].isin(best["new"])]
    kept = np.concatenate(chosen)
    return Twins(found.old[kept], found.new[kept], found.moved[kept])
