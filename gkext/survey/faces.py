"""Which face of the instrument a direction was read in. The second reads half a turn more."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.numerics.angles import signed
from gkext.survey.groups import Groups
from gkext.survey.shots import Shots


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
