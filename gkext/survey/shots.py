"""A field book's shots, and their reduction to the ellipsoid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats, Ints, Pair
from gkext.ellipsoid import Ellipsoid, radius_towards
from gkext.geodesics import solve_direct, solve_inverse
from gkext.survey import observations


class Surface(NamedTuple):
    """What a survey is computed on: an ellipsoid, or without one a plane, which needs no reductions.

    On a plane, longitude and latitude stand for the metres east and north.
    """

    ellipsoid: Ellipsoid | None

    def inverse(self, *ends: Floats) -> list[Floats]:
        """The azimuth, the back azimuth and the distance, from lon1, lat1, lon2 and lat2."""
        if self.ellipsoid is not None:
            return solve_inverse(self.ellipsoid, *ends)
        east, north = ends[2] - ends[0], ends[3] - ends[1]
        azimuth = np.degrees(np.arctan2(east, north))
        return [azimuth, azimuth + 180, np.hypot(east, north)]

    def direct(self, lon: Floats, lat: Floats, azimuth: Floats, distance: Floats) -> Pair:
        """Where each line ends."""
        if self.ellipsoid is not None:
            end_lon, end_lat, _ = solve_direct(self.ellipsoid, lon, lat, azimuth, distance)
            return end_lon, end_lat
        radians = np.radians(azimuth)
        return lon + distance * np.sin(radians), lat + distance * np.cos(radians)


class Shots(NamedTuple):
    """In the order in which they were taken. Angles are degrees, and points are numbered."""

    station: Ints
    target: Ints
    direction: Floats
    distance: Floats  # along the slope where there is a zenith angle, and otherwise horizontal
    zenith: Floats
    instrument_height: Floats
    target_height: Floats
    geoid: Floats
    refraction: Floats


class Book(NamedTuple):
    shots: Shots
    visit: Ints  # a rising number for each run of rows that the book itself marks off
    are_visits_setups: bool  # whether the circle is known to have stayed put during each
    needs_zeniths: bool  # whether a distance without a zenith angle may be along the slope


class Points(NamedTuple):
    """By their numbers, with NaN for what is not known yet."""

    lon: Floats
    lat: Floats
    height: Floats
    level: Floats  # the height for reducing distances, which may be only a guess


class Sights(NamedTuple):
    azimuth: Floats  # of the line of sight
    length: Floats  # on the ellipsoid


class Reduced(NamedTuple):
    distance: Floats  # on the ellipsoid
    rise: Floats  # from the station's mark to the target's


def allowed_misclosure(length: Floats) -> Floats:
    """The metres by which a sound shot of this length may miss: 5 cm, and 20″ of its length."""
    return 0.05 + 1e-4 * length


def slack(length: Floats) -> Floats:
    """The degrees by which a sound backsight of this length may be off."""
    return np.degrees(allowed_misclosure(length) / length)


def across(degrees: Floats, length: Floats) -> Floats:
    """The metres by which this angle moves the end of a sight."""
    return np.abs(np.radians(degrees)) * length


def sights_between(surface: Surface, shots: Shots, station: Points, target: Points) -> Sights:
    """What each shot should have measured, or NaN if its target is not known."""
    azimuth, _, length = surface.inverse(*station[:2], *target[:2])
    correction = to_geodesic(surface, shots, station, Sights(azimuth, length), target.level)
    return Sights(azimuth - correction, length)


def to_geodesic(
    surface: Surface, shots: Shots, station: Points, sights: Sights, target_level: Floats
) -> Floats:
    """The degrees from each line of sight to its geodesic."""
    if (ellipsoid := surface.ellipsoid) is None:
        return np.zeros(len(target_level))
    height = np.nan_to_num(target_level + shots.target_height + shots.geoid)
    corrections = observations.sighting_corrections(ellipsoid, station.lat, *sights, height)
    return corrections["skew_normal"] + corrections["normal_section"]


def reduced(surface: Surface, shots: Shots, station: Points, azimuth: Floats) -> Reduced:
    """Each shot's distance and rise. A horizontal distance gives no rise."""
    between_marks = shots.instrument_height - shots.target_height
    if surface.ellipsoid is None:
        zenith = np.radians(shots.zenith)
        level = shots.distance * np.nan_to_num(np.sin(zenith), nan=1.0)
        return Reduced(level, shots.distance * np.cos(zenith) + between_marks)
    radius = radius_towards(surface.ellipsoid, station.lat, azimuth)
    start = station.level + np.nan_to_num(shots.instrument_height) + shots.geoid
    rise = observations.rise(radius, shots.distance, np.radians(shots.zenith), shots.refraction)
    is_horizontal = np.isnan(shots.zenith)
    distance = np.empty(len(rise))
    for slope, rows, end in ((False, is_horizontal, start), (True, ~is_horizontal, start + rise)):
        heights = start[rows], end[rows]
        steps = observations.distance_steps(
            radius[rows], 1.0, shots.distance[rows], heights, slope=slope, to_grid=True
        )
        distance[rows] = steps["ellipsoid_distance"]
    return Reduced(distance, rise + between_marks)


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
