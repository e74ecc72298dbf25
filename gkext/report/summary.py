"""Per-parcel figures summed by group, in two steps so that partial sums can be combined."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Ints
from gkext.cadastre.audit.comparison import STATUSES
from gkext.measure.area import distortion_columns

_SUMMED = ("grid_area", "ellipsoid_area", "ground_area", "registered_area")
EVERYTHING = "all"


def _grouped(table: pd.DataFrame, keys: list[pd.Series], how: str = "sum") -> Any:
    try:
        return table.groupby(keys, dropna=False, observed=True).agg(how)
    except TypeError:  # names of mixed kinds have no order
        return table.groupby(keys, dropna=False, observed=True, sort=False).agg(how)


def group_numbers(count: int, keys: list[pd.Series]) -> Ints:
    """For each of ``count`` parcels, the position of its group in `partial_sums`."""
    if not keys:
        return np.zeros(count, np.intp)
    rows = pd.DataFrame(index=range(count))
    numbers = _grouped(rows, [key.reset_index(drop=True) for key in keys], "ngroup")
    return numbers.to_numpy(np.intp)  # type: ignore[no-any-return]


def partial_sums(figures: pd.DataFrame, keys: list[pd.Series]) -> pd.DataFrame:
    """The counts and sums of some parcels' figures, with a row for each group."""
    table = {"count": np.ones(len(figures), np.int64)}
    table |= {name: figures[name].to_numpy() for name in _SUMMED if name in figures}
    if "status" in figures:
        table |= {status: (figures["status"] == status).to_numpy(np.int64) for status in STATUSES}
    frame = pd.DataFrame(table)
    if not keys:
        return pd.DataFrame(
            {name: [values.sum()] for name, values in frame.items()}, index=[EVERYTHING]
        )
    return _grouped(frame, [key.reset_index(drop=True) for key in keys])


def combined(sums: pd.DataFrame) -> pd.DataFrame:
    """Partial sums, stacked, as one row a group."""
    keys = [
        pd.Series(sums.index.get_level_values(i), name=name)
        for i, name in enumerate(sums.index.names)
    ]
    return _grouped(sums.reset_index(drop=True), keys).rename_axis(index=sums.index.names)


def finished(sums: pd.DataFrame) -> pd.DataFrame:
    """The sums, with the correction and the distortion that follow from them."""
    areas = [name for name in _SUMMED if name in sums]
    # As multiples of the largest total's last bit, the groups add up exactly in any order.
    bit = np.spacing(max(np.abs(sums[areas].to_numpy(float)).sum(axis=0).max(), 1.0))
    result = sums.assign(
        **{name: np.rint(sums[name].to_numpy(float) / bit) * bit for name in areas}
    )
    if "grid_area" not in sums:
        return result
    derived = distortion_columns(
        result["grid_area"].to_numpy(), result["ellipsoid_area"].to_numpy()
    )
    return result.assign(**derived)[list(dict.fromkeys(["count", *derived, *sums.columns]))]


def totals_of(summary: pd.DataFrame) -> pd.Series:
    """The sums of a summary's columns, and the distortion of the whole."""
    totals = pd.Series(
        {name: values.sum(min_count=min(len(values), 1)) for name, values in summary.items()},
        dtype=float,
    )
    if "grid_area" in totals:
        grid, true = (np.array([totals[name]]) for name in ("grid_area", "ellipsoid_area"))
        totals["distortion_ppm"] = distortion_columns(grid, true)["distortion_ppm"][0]
    return totals
