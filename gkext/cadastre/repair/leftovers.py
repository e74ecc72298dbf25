"""Why a repair has left each of the findings that remain."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.array_types import Bools
from gkext.cadastre.diagnosis.neighbours import are_own_holes
from gkext.cadastre.repair.harm import parties

_NO_ANSWER = "it has no single right repair"
_ONLY_A_REMARK = "sound parcels can have this too"
_BY_PROBLEM = {
    "invalid_geometry": "repairing it would leave nothing",
    "duplicate_geometry": "drop_duplicates= was not given",
    "sliver": _ONLY_A_REMARK,
    "spike": _ONLY_A_REMARK,
}
_OPTIONS = {"overlap": "close_overlaps", "gap": "close_gaps"}


def with_reasons(
    remaining: pd.DataFrame, widths: dict[str, float], undone: Bools, unsuited: Bools
) -> pd.DataFrame:
    """The findings, each with the reason at the end of its ``detail``.

    ``widths`` are the options by name. ``undone`` marks the rows whose change did harm, and
    ``unsuited`` those that are never fitted to their neighbours.
    """
    reasons = remaining["problem"].map(_BY_PROBLEM).fillna(_NO_ANSWER).to_numpy(object, copy=True)
    for problem, option in _OPTIONS.items():
        chosen = (remaining["problem"] == problem).to_numpy()
        reasons[chosen] = _for_misfits(remaining[chosen], option, widths[option], undone, unsuited)
    reasons[are_own_holes(remaining)] = _ONLY_A_REMARK
    details = remaining["detail"].to_numpy(object) + ". Left because " + reasons
    return remaining.assign(detail=pd.Series(details, remaining.index, str))


def _for_misfits(
    misfits: pd.DataFrame, option: str, width: float, undone: Bools, unsuited: Bools
) -> np.ndarray:
    if not width:
        return np.full(len(misfits), f"{option}= was not given", object)
    rows = parties(misfits)

    def concern(marked: Bools) -> Bools:
        return misfits.index.isin(rows.index[marked[rows.to_numpy()]])  # type: ignore[no-any-return]

    reasons = {
        f"it is wider than {option}={width:g}": (misfits["width"] > width).to_numpy(),
        "closing it made another overlap or gap, and was undone": concern(undone),
        "copies, stacks, collections and rows with M are not changed": concern(unsuited),
    }
    too_far = f"closing it would move an outline further than {option}={width:g} allows, or deform a parcel"
    return np.select(list(reasons.values()), list(reasons), too_far).astype(object)
