"""Straight cuts that sweep across polygons in a plane, and the area that each has passed.

Points are complex numbers in metres. A cut is known by its *level*. Parallel cuts are the lines
x = level. The cuts of a fan are rays from the origin, at the level as an angle clockwise from the y axis.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.lazy import cached_property
from gkext.numerics.arrays import group_members, group_sums
from gkext.numerics.roots import zero_crossings

_LEAST_GAP = 1e-9  # radians


def cross(a: np.ndarray, b: np.ndarray) -> Floats:
    """Twice the signed area of each triangle of the origin and two points."""
    return (a.conj() * b).imag  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Sweep:
    """The edges of some polygons, row after row, with each polygon on their left."""

    start: np.ndarray
    end: np.ndarray
    row: Ints
    is_fan: bool

    def levels(self, points: np.ndarray) -> Floats:
        """The level of the cut through each point."""
        return np.arctan2(points.real, points.imag) if self.is_fan else points.real

    def beside(self, points: np.ndarray, level: Floats) -> np.ndarray:
        """The points as seen along their cuts: x is the distance to the right, and y that ahead."""
        return points * np.exp(1j * level) if self.is_fan else points - level

    @cached_property
    def areas(self) -> Floats:
        return group_sums(self.row, cross(self.start, self.end) / 2, 0)

    def pairs(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each of some cuts, which are of these rows, with each edge of its row."""
        first, stop = np.searchsorted(self.row, [rows, rows + 1])
        cut, place = group_members(stop - first)
        return cut, first[cut] + place

    def passed(self, rows: Ints, level: Floats) -> Floats:
        """The area on the lower side of each cut."""
        cut, edge = self.pairs(rows)
        ends = self.start[edge], self.end[edge]
        a, b = (self.beside(points, level[cut]) for points in ends)
        is_a_passed, is_b_passed = (self.levels(points) <= level[cut] for points in ends)
        # Seen from a point of the cut, the cut itself adds no area.
        share = np.nan_to_num(a.real / (a.real - b.real)).clip(0, 1)
        share = np.select(
            [is_a_passed == is_b_passed, is_a_passed], [is_a_passed, share], 1 - share
        )
        return group_sums(cut, share * cross(a, b) / 2, len(rows))

    def levels_passing(self, rows: Ints, areas: Floats) -> Floats:
        """The level of the cut that has each of these areas on its lower side."""
        levels = (
            pd.Series(self.levels(self.start)).where(~self.is_pivot(self.start)).groupby(self.row)
        )
        lowest = levels.min().to_numpy()[rows]
        highest = levels.max().to_numpy()[rows]
        return zero_crossings(
            lambda level, at: self.passed(rows[at], level) - areas[at], lowest, highest
        )

    def is_pivot(self, points: np.ndarray) -> Bools:
        return (points == 0) & self.is_fan  # type: ignore[no-any-return]


def free_directions(start: np.ndarray, end: np.ndarray, row: Ints, count: int) -> Floats:
    """For each row, the middle of the widest angle at the origin in which it has no edge, or NaN.

    The angle is in radians, anticlockwise from the x axis.
    """
    is_seen = (start != 0) & (end != 0)
    start, end, row = start[is_seen], end[is_seen], row[is_seen]
    turn = np.angle(end / start)
    low = np.angle(np.where(turn > 0, start, end))
    # Twice round, so that the second time shows what covers the angles where the numbers wrap
    spans = pd.DataFrame({"row": np.tile(row, 2), "low": np.concatenate([low, low + 2 * np.pi])})
    spans["high"] = spans["low"] + np.tile(np.abs(turn), 2)
    spans = spans.sort_values(["row", "low"])
    reached = spans.groupby("row")["high"].cummax().groupby(spans["row"]).shift()
    spans["gap"] = spans["low"] - reached
    gaps = spans[(spans.index >= len(low)) & (spans["gap"] > _LEAST_GAP)]
    widest = gaps.sort_values("gap", ascending=False, kind="stable").drop_duplicates("row")
    result = np.full(count, np.nan)
    result[widest["row"]] = widest["low"] - widest["gap"] / 2
    return result
