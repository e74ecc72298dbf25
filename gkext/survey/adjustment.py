"""The least-squares adjustment of a field book, by variation of coordinates.

The unknowns are each new point's metres east and north, and each set-up's zero. What a shot should have
read comes from the geodesics and reductions that `radiate` uses. The heights are a linear problem of
their own. The tests for blunders are Baarda's (1968).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from gkext.array_types import Bools, Floats, Ints
from gkext.numerics.arrays import group_sums, signed, take_rows
from gkext.numerics.least_squares import NormalEquations
from gkext.survey.shots import Points, Shots, Sights, Surface, reduced, to_geodesic
from gkext.survey.starting import starting_places

_ITERATIONS = 60
_SETTLED, _OF_A_SIGMA = 1e-6, 1e-4  # a last step: in metres, or in what it does to the readings
_WEAK = 0.02  # of the survey's size; a point that is less sure is not fixed
_UNCHECKED = 1e-3  # the share of a reading's error that shows in its residual
_RISK = 1e-3  # that a sound book fails a test
_FEW_SIGHTS = 8  # to a point that is eliminated early
_LEVER = 100.0  # metres, at which a zero's turn is counted, so that all unknowns are metres


class Sigmas(NamedTuple):
    """Of each shot's readings."""

    direction: Floats  # degrees
    distance: Floats


class Fit(NamedTuple):
    """How one adjustment's readings agree. The arrays have a row for each kind of reading."""

    residuals: Floats  # adjusted less measured, in degrees or metres, and NaN if unused
    normalized: Floats  # over their own standard deviations, and NaN where nothing checks them
    redundancy: int
    sigma0: float  # 1 if the readings agree as their sigmas say

    @property
    def is_poor(self) -> bool:
        """Whether it fails the χ² test."""
        squares = self.redundancy * self.sigma0**2
        return bool(self.redundancy and special.chdtrc(self.redundancy, squares) < _RISK)

    @property
    def worst(self) -> float:
        """The size of the largest normalized residual, or 0 if there is none."""
        return float(np.nan_to_num(np.abs(self.normalized)).max(initial=0))

    @property
    def has_outlier(self) -> bool:
        tests = max(np.isfinite(self.normalized).sum(), 1)
        return bool(self.worst > -special.ndtri(_RISK / 2 / tests))


class Adjusted(NamedTuple):
    """For each point, with NaN if the readings do not fix it."""

    points: Points
    covariance: (
        Floats  # of shape (3, points): east with east, north with north, and east with north
    )
    sigma_height: Floats
    is_checked: Bools
    is_mirrored: Bools
    plan: Fit  # of the directions and the distances
    heights: Fit


class NotConvergedError(Exception):
    """The iteration has not settled."""

    def __init__(self, row: int) -> None:
        self.row = row  # of the shot that fitted the starting coordinates worst


class _Equations(NamedTuple):
    """Divided by their standard deviations."""

    design: Any
    misclosures: Floats  # measured less computed
    is_used: Bools  # of shape (kinds of reading, shots)
    sigmas: Floats  # of the same shape

    def fit(self, normals: NormalEquations, step: Floats) -> tuple[Fit, Floats]:
        """The fit once the unknowns have taken this step, and each equation's redundancy."""
        weighted = self.design @ step - self.misclosures
        share = 1 - normals.variances(self.design)
        residuals, normalized = np.full((2, *self.is_used.shape), np.nan)
        residuals[self.is_used] = weighted * self.sigmas[self.is_used]
        normalized[self.is_used] = weighted / np.sqrt(np.where(share > _UNCHECKED, share, np.nan))
        redundancy = max(len(weighted) - len(step), 0)
        sigma0 = np.sqrt(weighted @ weighted / redundancy) if redundancy else np.nan
        return Fit(residuals, normalized, redundancy, float(sigma0)), share


def adjust(surface: Surface, shots: Shots, setup: Ints, sigmas: Sigmas, given: Points) -> Adjusted:
    """The points that best fit the shots, which are in the first face. The ``given`` ones stay fixed."""
    lon, lat = (np.full(len(given.lon), np.nanmedian(values)) for values in given[:2])
    points = given._replace(lon=lon, lat=lat, level=np.full(len(lon), np.nanmedian(given.level)))
    points, _, _ = _with_heights(surface, shots, sigmas, given, points)
    points, is_mirrored = _started(surface, shots, setup, given, points)
    points, _, _ = _with_heights(surface, shots, sigmas, given, points)
    while True:
        plan = _Plan(surface, shots, setup, sigmas, points, is_known=~np.isnan(given.lon))
        has_converged = plan.iterate()
        covariance = plan.covariance()
        is_weak = plan.are_weak(covariance)
        if not is_weak.any():
            break
        points = points._replace(lon=np.where(is_weak, np.nan, points.lon))
    if not has_converged:
        raise NotConvergedError(plan.worst_at_start)
    fit, is_checked = plan.fit(covariance)
    points, sigma_height, heights = _with_heights(surface, shots, sigmas, given, plan.points)
    return Adjusted(points, covariance, sigma_height, is_checked, is_mirrored, fit, heights)


def _started(
    surface: Surface, shots: Shots, setup: Ints, given: Points, points: Points
) -> tuple[Points, Bools]:
    """The points at their starting places, and those that have none because two fit."""
    first = np.isnan(given.lon).argmin()
    centre = [np.full(len(given.lon), values[first]) for values in given[:2]]
    azimuth, _, distance = surface.inverse(*centre, *given[:2])
    length, _ = reduced(surface, shots, take_rows(points, shots.station), np.zeros(len(setup)))
    known = distance * np.exp(1j * np.radians(azimuth))
    places, is_mirrored = starting_places(known, setup, *shots[:3], length)
    lon, lat = surface.direct(centre[0], centre[1], np.angle(places, deg=True), np.abs(places))
    lon, lat = np.where(np.isnan(given.lon), [lon, lat], given[:2])
    return points._replace(lon=lon, lat=lat), is_mirrored


def _numbered(is_new: Bools, shots: Shots) -> tuple[Ints, int]:
    """The number of each new point or −1, and how many come first, as only a few stations sight them."""
    is_late = np.bincount(shots.target, minlength=len(is_new)) > _FEW_SIGHTS
    is_late[shots.station] = True
    early = np.flatnonzero(is_new & ~is_late)
    number = np.full(len(is_new), -1)
    number[np.append(early, np.flatnonzero(is_new & is_late))] = np.arange(is_new.sum())
    return number, len(early)


def _matrix(columns: list[Ints], values: list[Floats], width: int) -> Any:
    """The sparse matrix in which each row has these values in these columns, unless a column is negative."""
    column = np.array(columns)
    value = np.array(values)
    is_unknown = column >= 0
    _, row = np.nonzero(is_unknown)
    return sparse.csr_array(
        (value[is_unknown], (row, column[is_unknown])), (column.shape[1], width)
    )


class _Plan:
    """The horizontal adjustment of the points that have a starting place."""

    def __init__(
        self,
        surface: Surface,
        shots: Shots,
        setup: Ints,
        sigmas: Sigmas,
        points: Points,
        is_known: Bools,
    ) -> None:
        self.points = points
        self._surface = surface
        self._shots = shots
        self._sigmas = np.array(sigmas)
        is_placed = ~np.isnan(points.lon)
        self._number, self._early = _numbered(is_placed & ~is_known, shots)
        self._is_new = self._number >= 0
        azimuth, _, length = self._sights(points)
        self._is_used = ~np.isnan([shots.direction, shots.distance]) & (length > 0)
        # Each zero's column follows those of the points.
        distinct, self._setup = np.unique(setup[self._is_used[0]], return_inverse=True)
        self._first_zero = 2 * int(self._is_new.sum())
        self._width = self._first_zero + len(distinct)
        self._zeros = np.zeros(len(distinct))
        turns, _ = self._misclosures(points, self._zeros, Sights(azimuth, length))
        own_zeros = -turns[self._is_used[0]]
        pulls = length[self._is_used[0]] * np.exp(1j * np.radians(own_zeros))
        sums = (group_sums(self._setup, part, len(distinct)) for part in (pulls.imag, pulls.real))
        self._zeros = np.degrees(np.arctan2(*sums))
        self._equations = self._linearised(points, self._zeros)
        shot = np.nonzero(self._is_used)[1]
        self.worst_at_start = (
            int(shot[np.abs(self._equations.misclosures).argmax()]) if len(shot) else 0
        )
        self._normals = NormalEquations(self._equations.design, self._early, 2)

    def _sights(self, points: Points) -> list[Floats]:
        station, target = (take_rows(points, ends) for ends in self._shots[:2])
        return self._surface.inverse(*station[:2], *target[:2])

    def _misclosures(self, points: Points, zeros: Floats, sights: Sights) -> Floats:
        """What each shot read less what it should have, for the direction and for the distance."""
        shots = self._shots
        station = take_rows(points, shots.station)
        azimuth, length = sights
        target_level = points.level[shots.target]
        turn = shots.direction - azimuth
        turn += to_geodesic(self._surface, shots, station, sights, target_level)
        turn[self._is_used[0]] += zeros[self._setup]
        distance, _ = reduced(self._surface, shots, station, azimuth)
        return np.array([signed(turn), distance - length])

    def _linearised(self, points: Points, zeros: Floats) -> _Equations:
        azimuth, back, length = self._sights(points)
        columns, values = [], []
        for end, outward in ((self._shots.station, azimuth), (self._shots.target, back)):
            sine = np.sin(np.radians(outward))
            cosine = np.cos(np.radians(outward))
            by_east = np.array([-np.degrees(cosine / length), -sine])
            by_north = np.array([np.degrees(sine / length), -cosine])
            east = np.broadcast_to(2 * self._number[end], by_east.shape)[self._is_used]
            columns += [east, east + 1]
            values += [(by / self._sigmas)[self._is_used] for by in (by_east, by_north)]
        sigmas = self._sigmas[self._is_used]
        of_distances = np.full(self._is_used[1].sum(), -1)
        columns.append(np.append(self._first_zero + self._setup, of_distances))
        values.append(-np.degrees(1 / _LEVER) / sigmas)
        of_every_shot = self._misclosures(points, zeros, Sights(azimuth, length))
        misclosures = of_every_shot[self._is_used] / sigmas
        return _Equations(
            _matrix(columns, values, self._width), misclosures, self._is_used, self._sigmas
        )

    def _shifts(self, step: Floats) -> Floats:
        """The metres east and north by which a step moves each new point."""
        return step[: self._first_zero].reshape(-1, 2)[self._number[self._is_new]].T

    def _stepped(self, step: Floats) -> tuple[Points, Floats]:
        east, north = self._shifts(step)
        lon, lat = np.array(self.points[:2])
        new = self._is_new
        heading = np.degrees(np.arctan2(east, north))
        lon[new], lat[new] = self._surface.direct(
            lon[new], lat[new], heading, np.hypot(east, north)
        )
        zeros = self._zeros + np.degrees(step[self._first_zero :] / _LEVER)
        return self.points._replace(lon=lon, lat=lat), zeros

    def iterate(self) -> bool:
        """Whether Gauss and Newton's steps have settled."""
        for _ in range(_ITERATIONS):
            design, misclosures, *_ = self._equations
            step = self._normals.solve(misclosures)
            is_settled = np.abs(step).max(initial=0) < _SETTLED
            is_settled |= np.abs(design @ step).max(initial=0) < _OF_A_SIGMA
            points, zeros = self._stepped(step)
            equations = self._linearised(points, zeros)
            if not np.isfinite(equations.misclosures).all():
                return False
            self.points, self._zeros = points, zeros
            self._equations = equations
            self._normals = NormalEquations(equations.design, self._early, 2)
            if is_settled:
                return True
        return False

    def covariance(self) -> Floats:
        """As in `Adjusted`. It is 0 for a known point."""
        east = 2 * self._number
        ones = np.ones(len(east))
        functions = [[east], [east + 1], [east, east + 1]]
        stacked = sparse.vstack([_matrix(own, [ones] * len(own), self._width) for own in functions])
        of_east, of_north, of_sum = self._normals.variances(stacked.tocsr()).reshape(3, -1)
        result = np.array([of_east, of_north, (of_sum - of_east - of_north) / 2])
        return np.where(np.isnan(self.points.lon), np.nan, result)

    def are_weak(self, covariance: Floats) -> Bools:
        """The points that the readings hardly fix, as on the circle through a resection's targets."""
        first = np.isnan(self.points.lon).argmin()
        centre = (np.full(len(self._number), values[first]) for values in self.points[:2])
        _, _, distance = self._surface.inverse(*centre, *self.points[:2])
        # A point that has run away must not count.
        size = np.fmax(np.nanmax(distance[~self._is_new]), np.nansum(self._shots.distance))
        size = np.fmax(size, np.nanmedian(distance))
        variance = covariance[0] + covariance[1]
        return self._is_new & ~((variance > 0) & (variance < (_WEAK * min(size, 1e5)) ** 2))

    def fit(self, covariance: Floats) -> tuple[Fit, Bools]:
        """The fit, and the points that no reading could move without its residual showing it."""
        fit, share = self._equations.fit(self._normals, np.zeros(self._width))
        hidden_errors = np.where(share > _UNCHECKED, 0.0, 1.5 + np.sin(np.arange(len(share))))
        shifts = self._shifts(self._normals.solve(hidden_errors))
        is_checked = ~np.isnan(self.points.lon)
        variance = covariance[:2, self._is_new].sum(axis=0)
        is_checked[self._is_new] = (shifts**2).sum(axis=0) < _UNCHECKED * variance
        return fit, is_checked


def _with_heights(
    surface: Surface, shots: Shots, sigmas: Sigmas, given: Points, points: Points
) -> tuple[Points, Floats, Fit]:
    """The points with their heights and levels, the heights' standard deviations, and their fit."""
    station = take_rows(points, shots.station)
    target = take_rows(points, shots.target)
    azimuth, _, length = surface.inverse(*station[:2], *target[:2])
    # A zenith angle with no distance of its own takes that between the points.
    per_metre, _ = reduced(surface, shots._replace(distance=np.ones(len(length))), station, azimuth)
    computed = np.where((length > 0) & (per_metre > 0.01), length / per_metre, np.nan)
    slope = np.where(np.isnan(shots.distance), computed, shots.distance)
    _, rise = reduced(surface, shots._replace(distance=slope), station, np.nan_to_num(azimuth))
    sigma = np.hypot(np.radians(sigmas.direction) * slope, sigmas.distance)
    height, sigma_height, fit = _levelled(shots, rise, sigma, given.height)
    # Where a height is unknown, distances are reduced from that of the points round it.
    fixed = np.where(np.isnan(height), given.level, height)
    level, _, _ = _levelled(shots, np.nan_to_num(rise), np.ones(len(rise)), fixed)
    level = np.where(np.isnan(level), points.level, level)
    return points._replace(height=height, level=level), sigma_height, fit


def _levelled(
    shots: Shots, rise: Floats, sigma: Floats, fixed: Floats
) -> tuple[Floats, Floats, Fit]:
    """The heights that are joined to ``fixed`` ones by these rises, their sigmas, and the fit."""
    count = len(fixed)
    is_used = ~np.isnan(rise)
    ends = shots.station[is_used], shots.target[is_used]
    graph = sparse.coo_array((np.ones(is_used.sum()), ends), (count, count))
    _, component = connected_components(graph, directed=False)
    is_joined = np.isin(component, component[~np.isnan(fixed)])
    is_new = is_joined & np.isnan(fixed)
    is_used &= is_joined[shots.station]
    number, early = _numbered(is_new, shots)
    height = np.where(is_new, np.nanmean(fixed) if is_joined.any() else np.nan, fixed)

    station, target, weight = shots.station[is_used], shots.target[is_used], 1 / sigma[is_used]
    design = _matrix([number[station], number[target]], [-weight, weight], int(is_new.sum()))
    misclosures = (rise[is_used] - height[target] + height[station]) * weight
    normals = NormalEquations(design, early, 1)
    step = normals.solve(misclosures)
    fit, _ = _Equations(design, misclosures, is_used[None], sigma[None]).fit(normals, step)
    height[is_new] += step[number[is_new]]
    variance = normals.variances(_matrix([number], [np.ones(count)], len(step)))
    return height, np.where(is_joined, np.sqrt(variance), np.nan), fit
