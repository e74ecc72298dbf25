"""The account that a repair gives: what it did to each row, and why it left each finding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.advice import argument
from gkext.array_types import Bools, Ints
from gkext.cadastre.diagnosis.neighbours import are_own_holes
from gkext.cadastre.repair.harm import marked, parties

FITTED = "fitted to neighbours"
_NO_ANSWER = "it has no single right repair"
_ONLY_A_REMARK = "sound parcels can have this too"
_ONLY_ON_THE_GLOBE = "it comes from the bow of a long edge: use .geodesy.segmentize(50) first"
_BY_PROBLEM = {
    "invalid_geometry": "repairing it would leave nothing",
    "sliver": _ONLY_A_REMARK,
    "spike": _ONLY_A_REMARK,
}
_OPTIONS = {"overlap": "close_overlaps", "gap": "close_gaps"}


class Log(NamedTuple):
    """The rows that each action has changed."""

    no_rows: Bools
    done: dict[str, Bools]

    def rows(self, action: str) -> Bools:
        return self.done.get(action, self.no_rows)

    def recorded(self, action: str, rows: Ints) -> Log:
        """The log with this action on these rows. With no rows it is the very same log."""
        if not len(rows):
            return self
        return self._replace(done={**self.done, action: marked(self.rows(action), rows)})

    def reverted(self, chosen: Bools, earlier: Log) -> Log:
        """The log in which the chosen rows have only their earlier entries."""
        done = {name: np.where(chosen, earlier.rows(name), self.rows(name)) for name in self.done}
        return self._replace(done=done)

    def actions(self, trimmed: Bools, filled: Bools) -> np.ndarray:
        """For each row its actions as text, or "".

        A fitted row is named by what it came to, which may have taken several steps.
        """
        outcomes = {"trimmed overlap": trimmed, "filled gap": filled, FITTED: ~trimmed & ~filled}
        texts = np.full(len(self.no_rows), "", object)
        for action, done in self.done.items():
            for name, applies in (outcomes if action == FITTED else {action: done}).items():
                rows = done & applies
                texts[rows] += np.where(texts[rows] == "", name, f"; {name}").astype(object)
        return texts


class Obstacles(NamedTuple):
    """For each row of the layer, what kept it from being fitted to its neighbours."""

    undone: Bools  # its change did harm
    unsuited: Bools  # it is never changed
    fit_on_the_map: Bools  # it is in degrees, and fits where its edges are drawn straight


def with_reasons(
    remaining: pd.DataFrame, widths: dict[str, float], obstacles: Obstacles
) -> pd.DataFrame:
    """The findings, each with the reason at the end of its ``detail``.

    ``widths`` are the options by name.
    """
    reasons = remaining["problem"].map(_BY_PROBLEM).fillna(_NO_ANSWER).to_numpy(object, copy=True)
    is_copy = (remaining["problem"] == "duplicate_geometry").to_numpy()
    reasons[is_copy] = f"{argument('drop_duplicates')} was not given"
    for problem, option in _OPTIONS.items():
        chosen = (remaining["problem"] == problem).to_numpy()
        reasons[chosen] = _for_misfits(remaining[chosen], option, widths[option], obstacles)
    reasons[are_own_holes(remaining)] = _ONLY_A_REMARK
    details = remaining["detail"].to_numpy(object) + ". Left because " + reasons
    return remaining.assign(detail=pd.Series(details, remaining.index, str))


def _for_misfits(
    misfits: pd.DataFrame, option: str, width: float, obstacles: Obstacles
) -> np.ndarray:
    if not width:
        return np.full(len(misfits), f"{argument(option)} was not given", object)
    rows = parties(misfits)

    def concern(marked: Bools) -> Bools:
        return misfits.index.isin(rows.index[marked[rows.to_numpy()]])  # type: ignore[no-any-return]

    asked = argument(option, f"{width:g}")
    reasons = {
        f"it is wider than {asked}": (misfits["width"] > width).to_numpy(),
        "closing it made another overlap or gap, and was undone": concern(obstacles.undone),
        "copies, stacks, collections and rows with M are not changed": concern(obstacles.unsuited),
        _ONLY_ON_THE_GLOBE: concern(obstacles.fit_on_the_map),
    }
    too_far = f"closing it would move an outline further than {asked} allows, or deform a parcel"
    return np.select(list(reasons.values()), list(reasons), too_far).astype(object)
