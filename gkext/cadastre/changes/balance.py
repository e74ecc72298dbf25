"""The books of a comparison: old area, less what was lost, plus what was gained, is the new area."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Floats
from gkext.cadastre.changes.kinds import NONE
from gkext.cadastre.changes.twins import others
from gkext.numerics.arrays import group_sums


class Holdings(NamedTuple):
    """The parcels of one version, as the books see them."""

    areas: Floats  # true, in m², and NaN without geometry
    units: pd.Series | None  # the name of each one's cadastral unit
    registered: Floats | None


def _books(old: Floats, kept: Floats, new: Floats) -> dict[str, Floats]:
    return {"old_area": old, "lost": old - kept, "gained": new - kept, "new_area": new}


def by_parcel(changes: pd.DataFrame, old_areas: Floats, new_areas: Floats) -> pd.DataFrame:
    """A line for each old parcel, and then for each new one that succeeds none, with their positions.

    A parcel keeps the ground that it shares with its successors. A successor of several parcels is
    divided among them in proportion to that ground, so that every column adds up to the whole.
    """
    old_areas = np.nan_to_num(old_areas)
    new_areas = np.nan_to_num(new_areas)
    main = changes[changes["is_main"]]
    old = main["old"].to_numpy()
    new = main["new"].to_numpy()
    shared = main["shared_area"].to_numpy()
    inherited = group_sums(new, shared, len(new_areas))[new]
    portion = np.divide(shared, inherited, out=np.ones(len(new)), where=inherited > 0)
    kept = group_sums(old, shared, len(old_areas))
    succeeding = group_sums(old, portion * new_areas[new], len(old_areas))
    known = {"old": np.arange(len(old_areas)), "new": NONE, **_books(old_areas, kept, succeeding)}
    fresh = others(len(new_areas), new)
    nothing = np.zeros(len(fresh))
    added = {"old": NONE, "new": fresh, **_books(nothing, nothing, new_areas[fresh])}
    return pd.concat(map(pd.DataFrame, (known, added)), ignore_index=True)


def by_unit(changes: pd.DataFrame, old: Holdings, new: Holdings) -> pd.DataFrame:
    """A line for each cadastral unit, or one for the whole. Ground that stays within a unit is kept."""
    count = len(old.areas)
    if old.units is None or new.units is None:
        unit = np.zeros(count + len(new.areas), np.intp)
        names = pd.Index([None])
    else:
        unit, names = pd.factorize(pd.concat([old.units, new.units]), True, use_na_sentinel=False)
    old_unit, new_unit = unit[:count], unit[count:]

    def summed(units: np.ndarray, values: Floats) -> Floats:
        return group_sums(units, np.nan_to_num(values), len(names))

    links = changes[(changes["old"] != NONE) & (changes["new"] != NONE)]
    was_in = old_unit[links["old"]]
    stays = was_in == new_unit[links["new"]]
    kept = summed(was_in[stays], links["shared_area"].to_numpy()[stays])
    columns = {
        "old_count": np.bincount(old_unit, minlength=len(names)),
        "new_count": np.bincount(new_unit, minlength=len(names)),
        **_books(summed(old_unit, old.areas), kept, summed(new_unit, new.areas)),
    }
    if old.registered is not None and new.registered is not None:
        columns["old_registered"] = summed(old_unit, old.registered)
        columns["new_registered"] = summed(new_unit, new.registered)
    return pd.DataFrame(columns, names)
