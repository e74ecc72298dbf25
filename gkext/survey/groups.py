"""Shots that belong together. A traverse asks this once a station, for which pandas is too slow."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Bools, Floats, Ints


class Groups:
    """The rows with equal keys, which are not negative. Every result has a value for each row."""

    def __init__(self, key: Ints, *others: Ints | Bools) -> None:
        for other in others:
            key = key * (int(other.max(initial=0)) + 1) + other
        distinct, self._number = np.unique(key, return_inverse=True)
        self._count = len(distinct)

    def sum(self, values: Floats | Bools) -> Floats:
        sums = np.bincount(self._number, values, self._count)
        return np.asarray(sums[self._number], float)

    def any(self, mask: Bools) -> Bools:
        return self.sum(mask) > 0

    def mean(self, values: Floats, weight: Floats | float = 1.0) -> Floats:
        """The mean of the values that are not missing."""
        weights = np.where(np.isnan(values), 0.0, weight)
        with np.errstate(invalid="ignore"):
            return self.sum(np.nan_to_num(values) * weights) / self.sum(weights)

    def max(self, values: Floats) -> Floats:
        """The greatest of the values that are not missing."""
        result = np.full(self._count, np.nan)
        np.fmax.at(result, self._number, values)
        return result[self._number]

    def first_row(self, among: Bools) -> Floats:
        """The position of the first of these rows, or NaN."""
        return -self.max(np.where(among, -np.arange(len(among)), np.nan))

    def last_row(self, among: Bools) -> Floats:
        """The position of the last of these rows, or NaN."""
        return self.max(np.where(among, np.arange(len(among)), np.nan))

    def first(self, values: Floats, preferred: Bools | None = None) -> Floats:
        """The first value that is not missing, from the preferred rows if they have one."""
        is_present = ~np.isnan(values)
        row = self.first_row(is_present)
        if preferred is not None:
            better = self.first_row(is_present & preferred)
            row = np.where(np.isnan(better), row, better)
        return np.where(np.isnan(row), np.nan, values[np.nan_to_num(row).astype(np.intp)])
