"""The record of what a repair has done to each row."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gkext.array_types import Bools, Floats, Ints

FITTED = "fitted to neighbours"


@dataclass
class RepairLog:
    count: int  # of rows
    entries: int = 0  # which grows with every change
    _done: dict[str, Bools] = field(default_factory=dict)  # the rows, by action
    _marked: dict[str, Bools] | None = None
    _misfits: dict[str, Bools] = field(default_factory=dict)  # the rows that had each kind to close

    def record(self, action: str, rows: Ints) -> None:
        if len(rows):
            self._rows(self._done, action)[rows] = True
            self.entries += 1

    def note_misfits(self, overlapping: Ints, beside_gaps: Ints) -> None:
        self._rows(self._misfits, "overlap")[overlapping] = True
        self._rows(self._misfits, "gap")[beside_gaps] = True

    def mark(self) -> None:
        """Keep the present entries for `undo`. Only the first mark counts."""
        if self._marked is None:
            self._marked = {action: done.copy() for action, done in self._done.items()}

    def undo(self, rows: Ints) -> None:
        """Strike out what was done to these rows since the mark."""
        for action, done in self._done.items():
            done[rows] = self._rows(self._marked or {}, action)[rows]
        self.entries += 1

    def actions(self, growth: Floats) -> np.ndarray:
        """For each row its actions as text, or "". ``growth`` is what the options did to its area."""
        actions = np.full(self.count, "", object)
        for action, done in self._named(growth):
            actions[done] += np.where(actions[done] == "", action, f"; {action}").astype(object)
        return actions

    def _named(self, growth: Floats) -> Iterator[tuple[str, Bools]]:
        """A fitted row is named by what it came to, which may have taken several steps."""
        for action, done in self._done.items():
            if action != FITTED:
                yield action, done
                continue
            trimmed = done & self._rows(self._misfits, "overlap") & (growth < 0)
            filled = done & self._rows(self._misfits, "gap") & (growth > 0)
            yield "trimmed overlap", trimmed
            yield "filled gap", filled
            yield FITTED, done & ~trimmed & ~filled

    def _rows(self, masks: dict[str, Bools], name: str) -> Bools:
        return masks.setdefault(name, np.zeros(self.count, bool))
