"""One line for each change, ranked by the area that changed hands."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.cadastre.changes.kinds import NONE, UNCHANGED

SIDES = ("old", "new")


def members(table: pd.DataFrame, side: str) -> pd.DataFrame:
    """For each parcel of one side, a row of the comparison that belongs to its own change."""
    own = table[~table["is_strip"] & (table[side] != NONE)]
    return own.drop_duplicates(side)


def events_of(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each ``group`` that is a change, with its ``event`` number. The largest is number 1.

    ``changed_hands`` is all the land that it concerns, less what stays with each parcel's chief successor.
    ``old_area`` and ``new_area`` are those of its parcels, and NaN if it has none.
    """
    changed = table[table["kind"] != UNCHANGED]
    events = changed.groupby("group", sort=False)["group_kind"].first().to_frame("kind")

    def summed(rows: pd.DataFrame, name: str) -> pd.Series:
        return rows.groupby("group")[name].sum().reindex(events.index, fill_value=0.0)

    by_size = changed[changed["is_main"]].sort_values("shared_area", ascending=False)
    is_inner = np.ones(len(changed), bool)
    chief_links = []
    for side in SIDES:
        parcels = members(changed, side)
        events[f"{side}_area"] = summed(parcels, f"{side}_area")
        is_inner &= changed[side].map(parcels.set_index(side)["group"]) == changed["group"]
        chief_links.append(summed(by_size.drop_duplicates(side), "shared_area"))
    land = events["old_area"] + events["new_area"] - summed(changed[is_inner], "shared_area")
    strips = summed(changed[changed["is_strip"]], "shared_area")
    events["changed_hands"] = np.maximum(land - np.minimum(*chief_links), strips)
    events[["old_area", "new_area"]] = events[["old_area", "new_area"]].replace(0.0, np.nan)
    events = events.sort_values("changed_hands", ascending=False, kind="stable")
    return events.assign(event=np.arange(1, len(events) + 1))
