"""New points from a station, by direction and distance.

Stations are worked through in waves: those that are placed and have a known point in sight give the
points on which the next wave stands. Everything is done on the ellipsoid, with geodesics, so the
grid's scale and its arc-to-chord corrections need no step of their own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.ellipsoid import Ellipsoid, radius_towards
from gkext.measure.edges import solve_direct, solve_inverse
from gkext.numerics.angles import signed
from gkext.survey import observations
from gkext.survey.orientation import Backsights, allowed_misclosure, orient


@dataclass(frozen=True)
class Shots:
    """A field book. Angles are degrees, and points are numbered."""

    station: Ints
    target: Ints
    direction: Floats
    distance: Floats
    zenith: Floats | None  # with it, the distances are slope ones
    instrument_height: Floats
    target_height: Floats
    geoid: Floats
    refraction: Floats


class Points(NamedTuple):
    """By their numbers, with NaN for what is not known yet."""

    lon: Floats
    lat: Floats
    height: Floats
    level: Floats  # the height for reducing distances, which may be only a guess

    def take(self, numbers: Ints) -> Points:
        return Points._make(values[numbers] for values in self)


class Radiated(NamedTuple):
    """For each shot. The misclosures are what was measured less what is known, in metres and degrees."""

    points: Points
    direction_misclosure: Floats
    distance_misclosure: Floats
    height_misclosure: Floats
    misclosure: Floats
    disagrees: Bools
    is_oriented: Bools
    has_station: Bools


def _blank(count: int) -> Points:
    return Points(*np.full((4, count), np.nan))


def _runs(shots: Shots) -> Ints:
    """A number for each run of rows from one station, with the instrument at one height."""
    is_moved = np.diff(shots.station, prepend=-1) != 0
    is_raised = np.abs(np.diff(shots.instrument_height, prepend=np.nan)) > 0
    return np.cumsum(is_moved | is_raised) - 1


def _in_first_face(shots: Shots) -> tuple[Shots, Bools]:
    """The shots as the first face would read them, and which were in the second.

    A zenith angle tells the face. Without one, a shot is in the second if it is half a turn from the
    first shot to the same target.
    """
    zenith = np.full(len(shots.station), np.nan) if shots.zenith is None else shots.zenith
    is_second = zenith > 180
    direction = shots.direction - 180 * is_second
    first = pd.Series(direction).groupby([_runs(shots), shots.target]).transform("first")
    is_turned = np.isnan(zenith) & (np.abs(signed(direction - first.to_numpy())) > 179)
    upright = None if shots.zenith is None else np.where(is_second, 360 - zenith, zenith)
    return replace(
        shots, direction=direction - 180 * is_turned, zenith=upright
    ), is_second | is_turned


@dataclass
class _Survey:
    ellipsoid: Ellipsoid
    shots: Shots
    is_second_face: Bools
    known: Points  # grows with each wave
    is_control: Bools  # of each point: given, or a station
    result: Radiated

    def next_wave(self) -> Ints:
        """The shots of the stations that can now be oriented. Control points go before detail points."""
        shots = self.shots
        is_placed = ~np.isnan(self.known.lon)
        waiting = ~self.result.is_oriented & is_placed[shots.station]
        is_backsight = waiting & is_placed[shots.target] & ~np.isnan(shots.direction)
        on_control = is_backsight & self.is_control[shots.target]
        ready = shots.station[on_control if on_control.any() else is_backsight]
        return np.flatnonzero(waiting & np.isin(shots.station, ready))

    def solve(self, rows: Ints) -> None:
        """Orient these shots, and place their targets."""
        shots = self.shots
        station = self.known.take(shots.station[rows])
        toward_known, length = self._towards(rows, station, self.known.take(shots.target[rows]))
        zero, is_outvoted = self._orientation(rows, toward_known - shots.direction[rows], length)
        sighted = shots.direction[rows] + zero
        distance, rise = self._reduced(rows, station, sighted)
        level = station.level + np.nan_to_num(rise)
        heading = sighted + self._sighting(rows, station, sighted, distance, level)
        lon, lat, _ = solve_direct(self.ellipsoid, *station[:2], heading, distance)
        single = Points(lon, lat, station.height + rise, level)
        measured, differs = self._averaged(rows, single, distance)
        self.result.disagrees[rows] = is_outvoted | differs
        self.result.is_oriented[rows] = True
        is_placing = self._learn(rows, measured)
        self._compare(rows, sighted, distance, measured, is_placing)

    def _towards(self, rows: Ints, station: Points, target: Points) -> tuple[Floats, Floats]:
        """The azimuth of the line of sight to each target that is known, and the distance to it."""
        azimuth, _, length = solve_inverse(self.ellipsoid, *station[:2], *target[:2])
        return azimuth - self._sighting(rows, station, azimuth, length, target.level), length

    def _compare(
        self, rows: Ints, sighted: Floats, distance: Floats, measured: Points, is_placing: Bools
    ) -> None:
        """Enter each shot's point, and its misclosures unless it is what placed its target."""
        station = self.known.take(self.shots.station[rows])
        target = self.known.take(self.shots.target[rows])
        is_direction_only = np.isnan(distance)
        result = self.result
        for out, own, theirs in zip(result.points, measured, target, strict=True):
            out[rows] = np.where(is_direction_only, theirs, own)
        target = Points._make(np.where(is_placing, np.nan, values) for values in target)
        toward_known, length = self._towards(rows, station, target)
        turn = signed(sighted - toward_known)
        _, _, apart = solve_inverse(self.ellipsoid, *measured[:2], *target[:2])
        misclosure = np.where(is_direction_only, np.abs(np.radians(turn)) * length, apart)
        height_misclosure = measured.height - target.height
        worst = np.fmax(misclosure, np.abs(height_misclosure) / 2)  # heights are less sure
        result.direction_misclosure[rows] = turn
        result.distance_misclosure[rows] = distance - length
        result.height_misclosure[rows] = height_misclosure
        result.misclosure[rows] = misclosure
        result.disagrees[rows] |= worst > allowed_misclosure(length)

    def _orientation(self, rows: Ints, zero: Floats, length: Floats) -> tuple[Floats, Bools]:
        """The azimuth of the circle's zero for each shot, and which backsights were outvoted."""
        station = self.shots.station[rows]
        is_usable = ~np.isnan(zero) & (length > 0)
        on_control = is_usable & self.is_control[self.shots.target[rows]]
        is_used = np.where(np.isin(station, station[on_control]), on_control, is_usable)
        backsights = Backsights(np.where(is_used, zero, np.nan), length)
        return orient(backsights, station, _runs(self.shots)[rows])

    def _sighting(
        self, rows: Ints, station: Points, azimuth: Floats, length: Floats, level: Floats
    ) -> Floats:
        """The degrees from the line of sight to the geodesic."""
        height = level + self.shots.target_height[rows] + self.shots.geoid[rows]
        given = station.lat, azimuth, length, np.nan_to_num(height)
        return sum(observations.sighting_corrections(self.ellipsoid, *given).values())  # type: ignore[return-value]

    def _reduced(self, rows: Ints, station: Points, azimuth: Floats) -> tuple[Floats, Floats]:
        """Each distance on the ellipsoid, and the rise from the station's mark to the target's."""
        shots = self.shots
        distance = shots.distance[rows]
        radius = radius_towards(self.ellipsoid, station.lat, azimuth)
        instrument = station.level + shots.instrument_height[rows] + shots.geoid[rows]
        if shots.zenith is None:
            rise = np.full(len(rows), np.nan)
            heights = instrument, instrument
        else:
            zenith = np.radians(shots.zenith[rows])
            rise = observations.rise(radius, distance, zenith, shots.refraction[rows])
            heights = instrument, instrument + rise
        steps = observations.distance_steps(
            radius, 1.0, distance, heights, slope=shots.zenith is not None, to_grid=True
        )
        between_marks = rise + shots.instrument_height[rows] - shots.target_height[rows]
        return steps["ellipsoid_distance"], between_marks

    def _averaged(self, rows: Ints, points: Points, distance: Floats) -> tuple[Points, Bools]:
        """A station's shots to one target get their mean, in which each face counts half.

        Shots that are too far apart for that keep their own points, and are marked.
        """
        table = pd.DataFrame(points._asdict())
        keys = [self.shots.station[rows], self.shots.target[rows]]
        first = table.groupby(keys).transform("first")
        offset = (table - first).assign(lon=lambda t: signed(t["lon"].to_numpy()))
        face = [*keys, self.is_second_face[rows]]
        is_first_of_face = offset["lon"].notna().groupby(face).cumsum() == 1
        by_face = (
            offset.groupby(face).transform("mean").where(is_first_of_face & table["lon"].notna())
        )
        mean = first + by_face.groupby(keys).transform("mean")
        ends = (frame[name].to_numpy() for frame in (table, mean) for name in ("lon", "lat"))
        _, _, apart = solve_inverse(self.ellipsoid, *ends)
        scatter = np.fmax(apart, np.abs(table["height"] - mean["height"]))
        is_far = pd.Series(scatter > 3 * allowed_misclosure(distance))  # the faces' own errors
        differs = is_far.groupby(keys).transform("any").to_numpy()
        chosen = np.where(differs[:, None], table, mean)
        return Points(*chosen.T.copy()), differs

    def _learn(self, rows: Ints, measured: Points) -> Bools:
        """Which shots have placed a new point. It is where the first station to measure it puts it."""
        station, target = self.shots.station[rows], self.shots.target[rows]
        new = np.flatnonzero(np.isnan(self.known.lon[target]) & ~np.isnan(measured.lon))
        numbers, first = np.unique(target[new], return_index=True)
        for known, values in zip(self.known, measured, strict=True):
            known[numbers] = values[new[first]]
        placed_from = np.full(len(self.known.lon), -1)
        placed_from[numbers] = station[new[first]]
        return placed_from[target] == station  # type: ignore[no-any-return]


def radiate(ellipsoid: Ellipsoid, shots: Shots, given: Points) -> Radiated:
    """Each shot's point and misclosures, as far as the stations can be placed and oriented."""
    count = len(shots.station)
    known = Points._make(values.copy() for values in given)
    is_control = ~np.isnan(given.lon)
    is_control[shots.station] = True
    result = Radiated(_blank(count), *np.full((4, count), np.nan), *np.zeros((3, count), bool))
    survey = _Survey(ellipsoid, *_in_first_face(shots), known, is_control, result)
    while len(rows := survey.next_wave()):
        survey.solve(rows)
    return result._replace(has_station=~np.isnan(known.lon[shots.station]))
