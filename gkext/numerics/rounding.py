"""Rounding parts so that they still add up."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats, Ints


def largest_remainders(values: Floats, group: Ints, totals: Floats) -> Floats:
    """Whole numbers that sum to each group's whole total. Of equal remainders the earlier goes up."""
    whole = np.floor(np.round(values, 9))
    short = totals - np.bincount(group, whole, len(totals))
    order = np.lexsort((np.round(whole - values, 9), group))
    rank = np.empty(len(values), np.intp)
    sorted_groups = group[order]
    group_start = np.searchsorted(sorted_groups, sorted_groups)
    rank[order] = np.arange(len(values)) - group_start
    return whole + (rank < short[group])
