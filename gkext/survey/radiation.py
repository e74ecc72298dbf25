"""New points from a station, by direction and distance.

The book is worked through in waves: the set-ups that are placed and have a known point in sight give
the points on which the next wave stands. Everything is done on the ellipsoid, with geodesics, so the
grid's scale and its arc-to-chord corrections need no step of their own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.numerics.arrays import signed, take_rows
from gkext.survey import setups
from gkext.survey.orientation import Drift, drift, orient
from gkext.survey.shots import (
    Book,
    Groups,
    Points,
    Shots,
    Sights,
    Surface,
    across,
    allowed_misclosure,
    reduced,
    sights_between,
    to_geodesic,
)

_FACE_ERROR = 3e-4  # radians, or about 1′: how far each face may be from the mean of the two


class Radiated(NamedTuple):
    """For each shot. The misclosures are what was measured less what is known, in metres and degrees."""

    lon: Floats
    lat: Floats
    height: Floats
    direction_misclosure: Floats
    distance_misclosure: Floats
    height_misclosure: Floats
    misclosure: Floats
    has_station: Bools
    is_oriented: Bools
    disagrees: Bools
    borrows_zero: Bools  # its set-up has no backsight
    has_unsure_zero: Bools  # the circle moved, and the book does not say when
    has_unsure_face: Bools


def radiate(surface: Surface, book: Book, given: Points) -> Radiated:
    """Each shot's point and misclosures, as far as the stations can be placed and oriented."""
    survey = _Survey(surface, book, given)
    while True:
        if len(rows := survey.with_backsights()):
            survey.place(survey.orient(rows))
        elif len(rows := survey.borrow_zeros()):
            survey.place(rows)
        else:
            return survey.finished()


class Setups(NamedTuple):
    """A book whose set-ups and faces have been told apart."""

    shots: Shots  # as the first face would read them
    setup: Ints  # of each shot, counted from 0
    has_unsure_zero: Bools
    has_unsure_face: Bools


def setups_of(surface: Surface, book: Book, given: Points) -> Setups:
    """The set-ups as `radiate` finds them. Those that it cannot reach are as the book marks them off."""
    survey = _Survey(surface, book, given)
    while not book.are_visits_setups and len(rows := survey.with_backsights()):
        survey.place(survey.orient(rows))
    shots = survey.shots
    rest = np.flatnonzero(np.isnan(survey.zero))
    survey.tell_faces(rest, np.full(len(rest), np.nan))
    survey.is_backsight[rest] = survey.is_control[shots.target[rest]]
    has_unsure_face = ~survey.is_backsight & setups.of_unsure_face(
        shots, book.visit, survey.setup, survey.is_backsight, survey.is_second
    )
    has_unsure_face &= Groups(book.visit).any(np.isnan(shots.zenith) & ~np.isnan(shots.direction))
    _, setup = np.unique(survey.setup, return_inverse=True)
    return Setups(shots, setup, survey.finished().has_unsure_zero, has_unsure_face)


class _Survey:
    """What is known so far, which grows with each wave."""

    def __init__(self, surface: Surface, book: Book, given: Points) -> None:
        shots = book.shots
        visit = book.visit
        count = len(visit)
        self.surface = surface
        self.shots, self.is_second = setups.in_first_face(shots)
        self.visit = visit
        self.are_setups = book.are_visits_setups
        self.lacks_zenith = np.isnan(shots.zenith) & book.needs_zeniths
        self.known = Points._make(values.copy() for values in given)
        self.is_control = ~np.isnan(given.lon)  # of each point: given, or a station
        self.is_control[shots.station] = True
        self.placed_from = np.full(len(given.lon), -1)
        self.setup = np.searchsorted(visit, visit)  # each is numbered by its first row
        self.zero = np.full(count, np.nan)
        self.drift = Drift(*np.zeros((2, count)))
        self.is_backsight = np.zeros(count, bool)
        self.result = Radiated(*np.full((7, count), np.nan), *np.zeros((6, count), bool))

    def with_backsights(self) -> Ints:
        """The shots of the set-ups that can now be oriented. Control points go before detail points."""
        rows = np.flatnonzero(np.isnan(self.zero))
        lon, lat = self.known[:2]
        rows = rows[~np.isnan(lon[self.shots.station[rows]])]
        station, target = self.shots.station[rows], self.shots.target[rows]
        separation = np.hypot(lon[target] - lon[station], lat[target] - lat[station])
        is_backsight = (separation > 0) & ~np.isnan(self.shots.direction[rows])
        on_control = is_backsight & self.is_control[target]
        setup = self.setup[rows]
        return rows[np.isin(setup, setup[on_control if on_control.any() else is_backsight])]

    def orient(self, rows: Ints) -> Ints:
        """The shots that have got a zero, once the set-ups and faces of these have been told apart."""
        shots = take_rows(self.shots, rows)
        station = take_rows(self.known, shots.station)
        target = take_rows(self.known, shots.target)
        azimuth, length = sights_between(self.surface, shots, station, target)
        length[length == 0] = np.nan
        is_usable = ~np.isnan(length + shots.direction)
        on_control = is_usable & self.is_control[shots.target]
        is_backsight = np.where(Groups(self.setup[rows]).any(on_control), on_control, is_usable)
        backsights = Sights(np.where(is_backsight, azimuth, np.nan), length)
        if not self.are_setups:
            given = shots, self.setup[rows], backsights, self.is_second[rows]
            self._begin_setups(rows, setups.turns_of_the_circle(*given))
        self.tell_faces(rows, np.where(is_usable, azimuth, np.nan))
        self._find_zeros(rows, backsights)
        if not self.are_setups:
            self._put_off_late_setups(rows)
        return rows[~np.isnan(self.zero[rows])]

    def tell_faces(self, rows: Ints, azimuth: Floats) -> None:
        shots = take_rows(self.shots, rows)
        turned = rows[setups.turned_over(shots, self.setup[rows], azimuth - shots.direction)]
        self.shots.direction[turned] -= 180
        self.is_second[turned] ^= True

    def _find_zeros(self, rows: Ints, backsights: Sights) -> None:
        shots = take_rows(self.shots, rows)
        setup = self.setup[rows]
        own_zero = backsights.azimuth - shots.direction
        self.is_backsight[rows] = ~np.isnan(own_zero)
        counts = setups.balanced(Groups(setup, shots.target), self.is_second[rows], own_zero)
        self.zero[rows], is_outvoted = orient(setup, own_zero, backsights.length, counts)
        self.result.disagrees[rows] = is_outvoted
        own_zero[is_outvoted] = np.nan
        drifts = drift(shots, setup, self.is_second[rows], own_zero, backsights.length)
        for out, values in zip(self.drift, drifts, strict=True):
            out[rows] = values

    def _put_off_late_setups(self, rows: Ints) -> None:
        """A set-up whose backsight is placed by this very wave has to wait for the next."""
        shots = take_rows(self.shots, rows)
        azimuth = shots.direction + self.zero[rows]
        kinds = self.is_second[rows], self.is_control[shots.target]
        shows_turn = setups.new_backsights(shots, self.visit[rows], azimuth, *kinds)
        own = Groups(self.setup[rows])
        position = np.arange(len(rows))
        first = own.first_row(shows_turn & (position > own.last_row(self.is_backsight[rows])))
        self._begin_setups(rows, position == first)
        self.zero[rows[position >= first]] = np.nan

    def _begin_setups(self, rows: Ints, begins: Bools) -> None:
        self.setup[rows] = np.maximum.accumulate(np.where(begins, rows, self.setup[rows]))

    def borrow_zeros(self) -> Ints:
        """The shots with no backsight, which take their station's latest zero, or else its first."""
        station = self.shots.station
        is_waiting = np.isnan(self.zero)
        rows = np.flatnonzero(is_waiting & np.isin(station, station[~is_waiting]))
        if len(rows):
            latest = pd.Series(self.zero).groupby(station).ffill()
            self.zero[rows] = latest.groupby(station).bfill().to_numpy()[rows]
            self.tell_faces(rows, np.full(len(rows), np.nan))
            self.result.borrows_zero[rows] = True
        return rows

    def place(self, rows: Ints) -> None:
        """Enter the points and misclosures of these shots, which are oriented."""
        shots = take_rows(self.shots, rows)
        station = take_rows(self.known, shots.station)
        azimuth = shots.direction + self.zero[rows]
        distance, rise = reduced(self.surface, shots, station, azimuth)
        sights = Sights(azimuth, np.where(self.lacks_zenith[rows], np.nan, distance))
        level = station.level + np.nan_to_num(rise)
        heading = azimuth + to_geodesic(self.surface, shots, station, sights, level)
        lon, lat = self.surface.direct(*station[:2], heading, sights.length)
        single = Points(lon, lat, np.where(np.isnan(lon), np.nan, station.height + rise), level)
        measured = self._averaged(rows, single, sights.length)
        was_known = ~np.isnan(self.known.lon[shots.target])
        self._learn(shots, measured)
        target = take_rows(self.known, shots.target)
        is_own = self.placed_from[shots.target] == shots.station
        has_point = ~np.isnan(lon)
        is_placing = is_own & has_point & ~was_known
        checked = np.flatnonzero(~np.isnan(target.lon) & ~is_placing)
        self._compare(rows[checked], take_rows(measured, checked))
        is_repeat = is_own & was_known & ~self.result.disagrees[rows]
        for out, own, known in zip(self.result[:3], measured[:3], target[:3], strict=True):
            out[rows] = np.where(has_point & ~is_repeat, own, known)

    def _averaged(self, rows: Ints, points: Points, distance: Floats) -> Points:
        """A station's shots to one target get their mean, in which each face counts half.

        Shots that are too far apart for that keep their own points, and disagree.
        """
        station, target = self.shots.station[rows], self.shots.target[rows]
        has_point = ~np.isnan(points.lon)
        repeated = np.flatnonzero(has_point & (Groups(station, target).sum(has_point) > 1))
        rows = rows[repeated]
        own = take_rows(points, repeated)
        distance = distance[repeated]
        sightings = Groups(station[repeated], target[repeated])
        is_second = self.is_second[rows]
        weight = setups.balanced(sightings, is_second, own.lon)
        first_lon = sightings.first(own.lon)
        lon = first_lon + sightings.mean(signed(own.lon - first_lon), weight)
        mean = Points(lon, *(sightings.mean(values, weight) for values in own[1:]))
        _, _, apart = self.surface.inverse(*own[:2], *mean[:2])
        has_both_faces = sightings.any(is_second) & sightings.any(~is_second)
        allowed = allowed_misclosure(distance) / 2
        allowed += np.where(has_both_faces, _FACE_ERROR * distance, 0)
        is_far = _worst(apart, own.height - mean.height) > allowed
        along = np.abs(distance - sightings.mean(distance))  # in which the faces do not differ
        differs = sightings.any(is_far | (along > allowed_misclosure(distance)))
        self.result.disagrees[rows] |= differs
        for values, means in zip(points, mean, strict=True):
            values[repeated[~differs]] = means[~differs]
        return points

    def _learn(self, shots: Shots, measured: Points) -> None:
        """A new point is where the first station to measure it puts it."""
        new = np.flatnonzero(np.isnan(self.known.lon[shots.target]) & ~np.isnan(measured.lon))
        numbers, first = np.unique(shots.target[new], return_index=True)
        for known, values in zip(self.known, measured, strict=True):
            known[numbers] = values[new[first]]
        self.placed_from[numbers] = shots.station[new[first]]

    def _compare(self, rows: Ints, measured: Points) -> None:
        """Enter the misclosures of these shots to known points, from whichever readings they have."""
        shots = take_rows(self.shots, rows)
        station = take_rows(self.known, shots.station)
        target = take_rows(self.known, shots.target)
        expected = sights_between(self.surface, shots, station, target)
        turn = signed(shots.direction + self.zero[rows] - expected.azimuth)
        distance, rise = reduced(self.surface, shots, station, expected.azimuth)
        excess = distance - expected.length
        # A distance that lacks its zenith angle may be of either kind.
        known_rise = target.height + shots.target_height - station.height - shots.instrument_height
        slope_excess = distance - np.hypot(expected.length, known_rise)
        is_slope = self.lacks_zenith[rows] & (np.abs(slope_excess) < np.abs(excess))
        excess = np.where(is_slope, slope_excess, excess)
        _, _, apart = self.surface.inverse(*measured[:2], *target[:2])
        has_point = ~np.isnan(apart)
        miss = np.fmax(across(turn, expected.length), np.abs(excess))
        misclosure = np.where(has_point, apart, miss)
        height = np.where(has_point, measured.height, station.height + rise)
        result = self.result
        result.direction_misclosure[rows] = turn
        result.distance_misclosure[rows] = excess
        result.height_misclosure[rows] = height - target.height
        result.misclosure[rows] = misclosure
        worst = _worst(misclosure, height - target.height)
        result.disagrees[rows] |= worst > allowed_misclosure(expected.length)

    def finished(self) -> Radiated:
        """The result, with the doubts that only the whole book shows."""
        shots = self.shots
        is_new = ~self.is_backsight & ~np.isnan(self.result.lon + shots.distance)
        has_unsure_face = setups.of_unsure_face(
            shots, self.visit, self.setup, self.is_backsight, self.is_second
        )
        unsure_by = np.fmax(self.drift.of_one_target, self._unconfirmed_turn())
        matters = across(unsure_by, shots.distance) > setups.allowed_drift(shots.distance)
        spread = across(self.drift.between_targets, shots.distance)
        matters |= spread > allowed_misclosure(shots.distance)
        return self.result._replace(
            has_station=~np.isnan(self.known.lon[shots.station]),
            is_oriented=~np.isnan(self.zero),
            borrows_zero=self.result.borrows_zero & is_new,
            has_unsure_zero=matters & is_new,
            has_unsure_face=has_unsure_face & is_new,
        )

    def _unconfirmed_turn(self) -> Floats:
        """The degrees by which a shot would be wrong, if it belongs to another set-up of its visit.

        It is 0 for a point that another of them measures too, since the two shots check each other.
        """
        at_backsights = pd.Series(np.where(self.is_backsight, self.zero, np.nan)).groupby(
            self.visit
        )
        turn = np.abs(signed((at_backsights.bfill() - at_backsights.ffill()).to_numpy()))
        # At either end of a visit, the set-up's only backsight may be a blunder and no new zero.
        is_alone = Groups(self.setup).sum(self.is_backsight) == 1
        visits = Groups(self.visit)
        offset = signed(self.zero - visits.first(self.zero))
        widest = visits.max(offset) + visits.max(-offset)
        turn = np.where(np.isnan(turn) & is_alone, widest, turn)
        has_point = ~np.isnan(self.shots.direction + self.shots.distance) & ~self.lacks_zenith
        in_visit = Groups(self.visit, self.shots.target).sum(has_point & ~self.is_backsight)
        in_setup = Groups(self.setup, self.shots.target).sum(has_point & ~self.is_backsight)
        return np.where(in_visit > in_setup, 0.0, turn)


def _worst(horizontal: Floats, vertical: Floats) -> Floats:
    """The larger of two misses, of which the height counts half, being less sure."""
    return np.fmax(horizontal, np.abs(vertical) / 2)
