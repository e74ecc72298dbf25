"""Where the zero of each set-up's horizontal circle points, from its shots to known points.

Each backsight gives its own answer. Those that agree with most others are averaged, with weights by
the square of their length, and the rest are outvoted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.numerics.arrays import signed
from gkext.survey.setups import is_long, shows_the_circle
from gkext.survey.shots import Groups, Shots, slack


def orient(setup: Ints, zero: Floats, length: Floats, counts: Floats) -> tuple[Floats, Bools]:
    """The azimuth of the zero for each shot, and which backsights disagree with their set-up's others.

    ``zero`` is each backsight's own answer, and NaN for other shots. ``setup`` is in rising order.
    ``counts`` says for how many shots each one counts in the mean.
    Without a majority the longest sight leads, and all of the set-up's backsights disagree.
    """
    setups = Groups(setup)
    length = np.where(np.isnan(zero), np.nan, length)
    allowed = slack(length)
    spread = np.abs(signed(zero - setups.first(zero)))
    support = np.where(np.isnan(zero), np.nan, 1.0)  # the share of backsights that agree with it
    for number in np.unique(setup[spread > allowed]):
        rows = np.arange(*np.searchsorted(setup, [number, number + 1]))
        rows = rows[~np.isnan(zero[rows])]
        apart = np.abs(signed(zero[rows, None] - zero[rows]))
        support[rows] = (apart <= allowed[rows, None] + allowed[rows]).mean(axis=1)
    most_support = setups.max(support)
    candidate_length = np.where(support == most_support, length, np.nan)
    leads = candidate_length == setups.max(candidate_length)
    leading_zero = setups.first(zero, preferred=leads)
    offset = signed(zero - leading_zero)
    follows = np.abs(offset) <= allowed + setups.first(allowed, preferred=leads)
    mean = leading_zero + setups.mean(np.where(follows, offset, np.nan), counts * length**2)
    return mean, ~np.isnan(zero) & (~follows | (most_support <= 0.5))


class Drift(NamedTuple):
    """For each shot, the most degrees by which the backsights of its set-up differ."""

    of_one_target: Floats
    between_targets: Floats  # with detail shots between them, when the circle could have moved


def drift(shots: Shots, setup: Ints, is_second: Bools, zero: Floats, length: Floats) -> Drift:
    """How far the circle seems to have moved in each set-up. The arguments are as in `orient`."""
    setups = Groups(setup)
    is_backsight = ~np.isnan(zero)
    longest = setups.max(np.where(is_backsight, length, np.nan))
    change = np.abs(signed(zero - Groups(setup, shots.target, is_second).first(zero)))
    of_one_target = np.where(shows_the_circle(change, length, longest), change, 0.0)

    long_zero = np.where(is_long(length, longest), zero, np.nan)
    in_one_face = Groups(setup, is_second)
    details_before = np.where(np.isnan(long_zero), np.nan, np.cumsum(~is_backsight))
    is_later = details_before > in_one_face.first(details_before)
    difference = np.abs(signed(long_zero - in_one_face.first(long_zero)))
    return Drift(setups.max(of_one_target), setups.max(np.where(is_later, difference, 0.0)))
