"""Where one set-up of the instrument ends and the next begins.

A *visit* is a run of rows that the book itself marks off. It is one set-up, unless its backsights
show that the circle was turned on the way.
"""

from __future__ import annotations

from itertools import takewhile
from math import remainder
from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.numerics.arrays import signed
from gkext.survey.shots import Groups, Shots, Sights, across, allowed_misclosure, slack

_LEAST_TURN = 0.001  # metres across a backsight; less is rounding


def allowed_drift(length: Floats) -> Floats:
    """The metres by which two readings of one circle may differ: 1 cm, and 20″ of the sight."""
    return 0.01 + 1e-4 * length


def visits_of(station: Ints, mark: Floats) -> Ints:
    """A number for each run of rows with one station and one mark. A missing mark changes nothing."""
    is_moved = np.diff(station, prepend=-1) != 0
    latest_mark = pd.Series(mark).groupby(np.cumsum(is_moved)).ffill().to_numpy()
    is_marked = np.abs(np.diff(latest_mark, prepend=np.nan)) > 0
    return np.cumsum(is_moved | is_marked) - 1


def is_long(length: Floats, longest: Floats) -> Bools:
    """Whether a backsight is long enough to judge the circle by, beside the longest of its set-up."""
    return 2 * length >= longest


def shows_the_circle(change: Floats, length: Floats, longest: Floats) -> Bools:
    """Whether the change in a backsight's reading is the circle's, and not a pole held askew nearby."""
    least = np.where(is_long(length, longest), _LEAST_TURN, allowed_drift(length))
    return across(change, length) > least


class _Backsight(NamedTuple):
    row: int
    details_before: int  # how many shots of the visit, other than backsights, come before it
    target: int
    is_second_face: bool
    zero: float
    length: float
    slack: float
    period: float  # 180° where half a turn may be a change of face, and otherwise 360°

    def turn_from(self, other: _Backsight) -> float:
        return abs(remainder(self.zero - other.zero, 360))

    def agrees_with(self, other: _Backsight) -> bool:
        turn = remainder(self.turn_from(other), min(self.period, other.period))
        return abs(turn) <= self.slack + other.slack

    def has_face_of(self, other: _Backsight) -> bool:
        return self.is_second_face == other.is_second_face and self.turn_from(other) < 90

    def repeats(self, other: _Backsight) -> bool:
        return self.target == other.target and self.has_face_of(other)


def turns_of_the_circle(shots: Shots, visit: Ints, backsights: Sights, is_second: Bools) -> Bools:
    """Which rows begin a new set-up within their visit.

    Backsights open their set-up, unless the visit ends with one and does not begin with one.
    """
    zero = backsights.azimuth - shots.direction
    is_backsight = ~np.isnan(zero)
    is_detail = ~is_backsight & ~np.isnan(shots.direction)
    period = np.where(np.isnan(shots.zenith) & _uses_both_faces(shots, visit, is_detail), 180, 360)
    columns = shots.target, is_second, zero, backsights.length, slack(backsights.length), period
    begins = np.zeros(len(visit), bool)
    for number in np.unique(visit[_may_be_turned(visit, zero, backsights.length, is_detail)]):
        rows = np.arange(*np.searchsorted(visit, [number, number + 1]))
        rows = rows[is_backsight[rows] | is_detail[rows]]
        is_backwards = is_detail[rows[0]] and is_backsight[rows[-1]]
        if is_backwards:
            rows = rows[::-1]
        details = np.cumsum(is_detail[rows])
        own = is_backsight[rows]
        fields = rows[own], details[own], *(values[rows[own]] for values in columns)
        found = [_Backsight(*row) for row in zip(*(f.tolist() for f in fields), strict=True)]
        for opening in _openings(found, details[-1]):
            begins[opening.row + is_backwards] = True
    return begins


def _uses_both_faces(shots: Shots, visit: Ints, is_detail: Bools) -> Bools:
    """Whether the visit has a new point read in both faces, or any target so read twice running."""
    sightings = Groups(visit, shots.target)
    is_opposite = is_half_turn(shots.direction - sightings.first(shots.direction))
    is_again = (np.diff(shots.target, prepend=-1) == 0) & (np.diff(visit, prepend=-1) == 0)
    is_pair = is_again & is_half_turn(np.diff(shots.direction, prepend=np.nan))
    return Groups(visit).any((is_opposite & is_detail) | is_pair | (shots.zenith > 0))


def _may_be_turned(visit: Ints, zero: Floats, length: Floats, is_detail: Bools) -> Bools:
    """For speed, the rows of visits whose backsights disagree, or have detail shots on both sides."""
    visits = Groups(visit)
    row = np.arange(len(visit))
    is_amid = (row > visits.first_row(is_detail)) & (row < visits.last_row(is_detail))
    differs = across(signed(zero - visits.first(zero)), length) > allowed_misclosure(length)
    return differs | (is_amid & ~np.isnan(zero))


def _openings(backsights: list[_Backsight], details: int) -> list[_Backsight]:
    """The first backsight of each set-up but the first, in a visit with so many detail shots."""
    openings = []
    earlier = backsights[:1]  # the present set-up's, without plain repeats
    details_at_start = 0
    for i, backsight in enumerate(backsights[1:], 1):
        is_between_details = details_at_start < backsight.details_before < details
        if any(map(backsight.agrees_with, earlier)):
            opens = is_between_details and _is_slight_turn(earlier, backsights[i:])
        else:
            opens = _is_plain_turn(earlier, backsights[i:], is_between_details)
        if opens:
            openings.append(backsight)
            earlier = [backsight]
            details_at_start = backsight.details_before
        elif not any(backsight.repeats(old) and backsight.agrees_with(old) for old in earlier):
            earlier.append(backsight)
    return openings


def _is_plain_turn(
    earlier: list[_Backsight], later: list[_Backsight], is_between_details: bool
) -> bool:
    """Whether a backsight that fits none of the earlier ones is a new zero, and not a blunder."""
    first = later[0]
    new_targets: set[int] = set()
    for backsight in later:
        if not backsight.agrees_with(first):
            is_back_again = any(map(backsight.agrees_with, earlier))
            if is_back_again and len(new_targets) == 1:
                return False
            break
        new_targets.add(backsight.target)
    old_targets = {backsight.target for backsight in earlier}
    if len(new_targets) > 1:
        return is_between_details or bool(new_targets & old_targets)
    is_outvoted = len(old_targets) > 1 and first.target not in old_targets
    return is_between_details and not is_outvoted


def _is_slight_turn(earlier: list[_Backsight], later: list[_Backsight]) -> bool:
    """Whether the next backsights open a round as the earlier ones did, and read a little differently."""
    first, *others = opening = _up_to_a_detail(later)
    if any(other.repeats(first) or not other.agrees_with(first) for other in others):
        return False  # the first only closes its round
    old_faces = {old.has_face_of(first) for old in _up_to_a_detail(earlier)}
    if old_faces != {new.has_face_of(first) for new in opening}:
        return False
    pairs = [(new, old) for new in opening for old in earlier if new.repeats(old)]
    change = np.array([new.turn_from(old) for new, old in pairs])
    length = np.array([new.length for new, _ in pairs])
    return bool(shows_the_circle(change, length, np.max([old.length for old in earlier])).any())


def _up_to_a_detail(backsights: list[_Backsight]) -> list[_Backsight]:
    details = backsights[0].details_before
    return list(takewhile(lambda backsight: backsight.details_before == details, backsights))


def new_backsights(
    shots: Shots, visit: Ints, azimuth: Floats, is_second: Bools, is_station: Bools
) -> Bools:
    """Which shots show a turn of the circle by sighting a new point of their own visit again.

    The point is in the same face but another direction, and is a station or has no distance this time.
    """
    sightings = Groups(visit, shots.target, is_second)
    has_point = ~np.isnan(shots.distance + azimuth)
    length = sightings.first(np.where(has_point, shots.distance, np.nan))
    change = signed(azimuth - sightings.first(np.where(has_point, azimuth, np.nan)))
    is_turned = across(change, length) > allowed_drift(length)
    is_same_station = is_station & (np.abs(shots.distance - length) <= allowed_misclosure(length))
    row = np.arange(len(visit))
    is_amid = (sightings.first_row(has_point) < row) & (row < Groups(visit).last_row(has_point))
    return is_turned & is_amid & (is_same_station | np.isnan(shots.distance))


def is_half_turn(degrees: Floats) -> Bools:
    """Whether each angle is within a degree of half a turn."""
    return np.abs(signed(degrees)) > 179


def in_first_face(shots: Shots) -> tuple[Shots, Bools]:
    """The shots as the first face would read them, and which a zenith angle shows to be in the second."""
    is_second = shots.zenith > 180
    direction = shots.direction - 180 * is_second
    zenith = np.where(is_second, 360 - shots.zenith, shots.zenith)
    return shots._replace(direction=direction, zenith=zenith), is_second


def balanced(sightings: Groups, is_second: Bools, values: Floats) -> Floats:
    """How much each value counts, so that the two faces of one target count the same and errors cancel."""
    is_present = ~np.isnan(values)
    first, second = (sightings.sum(is_present & face) for face in (~is_second, is_second))
    in_own_face = np.where(is_second, second, first)
    has_both = (first > 0) & (second > 0)
    return np.divide(first + second, 2 * in_own_face, out=np.ones(len(values)), where=has_both)  # type: ignore[no-any-return]


def turned_over(shots: Shots, setup: Ints, zero: Floats) -> Bools:
    """Which shots without a zenith angle are in the other face than their set-up's first.

    A shot to a known point shows it by its ``zero``, and any other by an earlier one to its target.
    """
    has_face = ~np.isnan(shots.zenith)
    by_zero = zero - Groups(setup).first(zero, preferred=has_face)
    first_reading = Groups(setup, shots.target).first(shots.direction, preferred=has_face)
    offset = np.where(np.isnan(zero), shots.direction - first_reading, by_zero)
    return is_half_turn(offset) & ~has_face


def of_unsure_face(
    shots: Shots, visit: Ints, setup: Ints, is_backsight: Bools, is_second: Bools
) -> Bools:
    """Which shots may point the opposite way, for want of a zenith angle where both faces were used.

    The safe ones are read before the face first changes, up to the last shot that shows it had not yet:
    a backsight, or a shot whose target is then read in the other face.
    """
    has_face = ~np.isnan(shots.zenith)
    visits = Groups(visit)
    sightings = Groups(visit, shots.target)
    change = visits.first_row(is_second)
    is_early = (np.arange(len(visit)) < change) & ~np.isnan(shots.direction)
    last_safe = visits.last_row(is_early & (is_backsight | sightings.any(is_second)))
    is_safe = (sightings.first_row(is_early) <= last_safe) & visits.any(is_early & is_backsight)
    has_both_faces = visits.any(is_second)
    has_reference = Groups(setup).any(is_backsight & has_face)
    return has_both_faces & ~np.where(has_face, has_reference, is_safe)
