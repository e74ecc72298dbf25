"""Starting coordinates for an adjustment, which also show what the readings cannot fix.

Each reading from a point that is placed confines another to a line or a circle, and a point goes where
those meet. When nothing more can be placed, a frame is grown from any set-up in the same way, and is
fitted to the points that it shares with the placed ones. Points are complex numbers in metres, as
north + i·east, so that an azimuth is an argument.
"""

from __future__ import annotations

import cmath
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from itertools import combinations
from math import isnan, sqrt
from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.survey.shots import allowed_misclosure

_MOST_LOCI = 10  # whose meetings are tried for one point
_APART = 0.01  # metres, within which two places are one
_BASE = 1000.0  # metres, the first side of a frame that has no distances
_AS_GOOD = 3  # times a misfit


class Sight(NamedTuple):
    """What one set-up reads to one target. Either reading may be NaN."""

    setup: int
    station: int
    target: int
    direction: float  # radians
    length: float


class Ray(NamedTuple):
    start: complex
    heading: complex  # of length 1

    @property
    def equation(self) -> tuple[float, complex, float]:
        """a, b and c of a·|z|² + Re(conj(b)·z) + c = 0, here and below."""
        normal = 1j * self.heading
        return 0.0, normal, -(normal.conjugate() * self.start).real

    def misfit(self, place: complex) -> float:
        """About how many metres the place is off, here and below."""
        offset = place - self.start
        return abs(offset - abs(offset) * self.heading)


class Circle(NamedTuple):
    centre: complex
    radius: float

    @property
    def equation(self) -> tuple[float, complex, float]:
        return 1.0, -2 * self.centre, abs(self.centre) ** 2 - self.radius**2

    def misfit(self, place: complex) -> float:
        return abs(abs(place - self.centre) - self.radius)


class Arc(NamedTuple):
    """The places from which two points are seen at one angle."""

    first: complex
    second: complex
    turn: complex  # of length 1

    @property
    def equation(self) -> tuple[float, complex, float]:
        back = self.turn.conjugate()
        linear = -1j * (self.first * self.turn - self.second * back)
        return back.imag, linear, (self.second * self.first.conjugate() * back).imag

    def misfit(self, place: complex) -> float:
        first, second = self.first - place, self.second - place
        return abs(cmath.phase(second / first / self.turn)) * min(abs(first), abs(second))


Locus = Ray | Circle | Arc


def _meetings(one: Locus, other: Locus) -> list[complex]:
    """Where two loci meet, or come nearest if noise has parted them."""
    (a, b, c), (p, q, r) = sorted((one.equation, other.equation), key=lambda e: -abs(e[0]))
    if a:  # what is left of the other is the line through both meetings
        q, r = q - p / a * b, r - p / a * c
    if not q:
        return []
    foot = -r * q / abs(q) ** 2
    along = 1j * q / abs(q)
    linear = (b.conjugate() * along).real
    constant = a * abs(foot) ** 2 + (b.conjugate() * foot).real + c
    root = sqrt(max(linear**2 - 4 * a * constant, 0.0))
    if not root:
        return [foot - along * linear / (2 * a)] if a else []
    half = -(linear + root * (1 if linear >= 0 else -1)) / 2
    return [foot + along * constant / half, *([foot + along * half / a] if a else [])]


class _Network:
    """The sights, looked up by their set-ups and their points."""

    def __init__(self, sights: list[Sight]) -> None:
        self.of_setup: dict[int, list[Sight]] = defaultdict(list)
        self.of_point: dict[int, list[Sight]] = defaultdict(list)
        for sight in sights:
            self.of_setup[sight.setup].append(sight)
            self.of_point[sight.station].append(sight)
            self.of_point[sight.target].append(sight)


@dataclass
class _Frame:
    """Points that are placed among themselves, and the azimuths of the zeros of their set-ups."""

    network: _Network
    has_scale: bool = True
    places: dict[int, complex] = field(default_factory=dict)
    zeros: dict[int, float] = field(default_factory=dict)
    mirrored: dict[int, list[complex]] = field(default_factory=dict)  # the places that fit as well

    def grow(self, fresh: dict[int, complex]) -> None:
        """Enter these points, and then all that follow from them."""
        self.places |= fresh
        queue = deque(fresh)
        waiting: dict[int, None] = {}
        while queue or waiting:
            if not queue:
                point = next(iter(waiting))
                del waiting[point]
                if point not in self.places and self._intersect(point):
                    queue.append(point)
                continue
            sights = self.network.of_point[queue.popleft()]
            for setup in dict.fromkeys(sight.setup for sight in sights):
                if setup not in self.zeros and self._orient(setup):
                    queue.extend(self.radiate(setup))
                    sights = sights + self.network.of_setup[setup]
            ends = (point for sight in sights for point in (sight.station, sight.target))
            waiting |= dict.fromkeys(point for point in ends if point not in self.places)

    def _orient(self, setup: int) -> bool:
        """Whether the set-up's zero could be found."""
        zero = sum(
            (self.places[sight.target] - self.places[sight.station])
            * cmath.rect(1, -sight.direction)
            for sight in self.network.of_setup[setup]
            if sight.station in self.places
            and sight.target in self.places
            and not isnan(sight.direction)
        )
        if zero:
            self.zeros[setup] = cmath.phase(zero)
        return bool(zero)

    def radiate(self, setup: int) -> list[int]:
        """The new points that an oriented set-up places by direction and distance."""
        new = []
        for _, station, target, direction, length in self.network.of_setup[setup]:
            if self.has_scale and target not in self.places and not isnan(direction + length):
                self.places[target] = self.places[station] + cmath.rect(
                    length, direction + self.zeros[setup]
                )
                new.append(target)
        return new

    def loci(self, point: int, origin: complex) -> tuple[list[Locus], list[complex]]:
        """What the placed points say of this one, and where they are, from the ``origin``."""
        loci: list[Locus] = []
        others = []
        last_seen: dict[int, tuple[complex, float]] = {}  # by each set-up on this point
        for setup, station, target, direction, length in self.network.of_point[point]:
            other = target if station == point else station
            if other not in self.places:
                continue
            others.append(place := self.places[other] - origin)
            if self.has_scale and not isnan(length):
                loci.append(Circle(place, length))
            if isnan(direction):
                continue
            if station != point and setup in self.zeros:
                loci.append(Ray(place, cmath.rect(1, direction + self.zeros[setup])))
            elif station == point:
                if setup in last_seen:
                    before, reading = last_seen[setup]
                    loci.append(Arc(before, place, cmath.rect(1, direction - reading)))
                last_seen[setup] = place, direction
        return loci, others

    def _intersect(self, point: int) -> bool:
        """Whether the point could be placed, since one place fits its loci much better than any other."""
        origin = next(iter(self.places.values()))
        loci, others = self.loci(point, origin)

        def misfit(place: complex) -> float:
            is_taken = min(abs(place - other) for other in others) < _APART
            return np.inf if is_taken else sum(locus.misfit(place) for locus in loci)

        candidates = {}
        for pair in combinations(loci[:: len(loci) // _MOST_LOCI + 1], 2):
            for place in _meetings(*pair):
                reach = min(abs(place - other) for other in others)
                if _APART < reach < 1e7 and all(locus.misfit(place) < reach / 10 for locus in pair):
                    candidates[place] = misfit(place)
        if not candidates:
            return False
        best = min(candidates, key=candidates.__getitem__)
        noise = float(allowed_misclosure(np.abs(best - np.array(others))).mean())
        for rival, own in candidates.items():
            fits_as_well = own <= _AS_GOOD * candidates[best] + noise
            is_elsewhere = misfit((best + rival) / 2) > 1.5 * own + noise / 5
            if fits_as_well and is_elsewhere:
                self.mirrored[point] = [best + origin, rival + origin]
                return False
        self.places[point] = best + origin
        return True

    def tried(self, point: int, place: complex) -> tuple[float, _Frame]:
        """The worst misfit that follows if the point is put there, and the frame that does."""
        copy = replace(
            self, places=dict(self.places), zeros=dict(self.zeros), mirrored=dict(self.mirrored)
        )
        copy.grow({point: place})
        new = copy.places.keys() - self.places.keys()
        loci = (locus for own in new for locus in copy.loci(own, copy.places[own])[0])
        return max(locus.misfit(0j) for locus in loci), copy


def _own_frame(network: _Network, setup: int) -> _Frame | None:
    """All that follows from one set-up, with its station as the origin and its zero as north."""
    sights = [sight for sight in network.of_setup[setup] if not isnan(sight.direction)]
    if not sights:
        return None
    has_scale = any(not isnan(sight.length) for sight in sights)
    frame = _Frame(network, has_scale, {sights[0].station: 0j}, {setup: 0.0})
    frame.radiate(setup)
    if not has_scale:  # the base must end on another station
        base = max(
            sights,
            key=lambda sight: any(
                s.station == sight.target for s in network.of_point[sight.target]
            ),
        )
        frame.places[base.target] = cmath.rect(_BASE, base.direction)
    frame.grow(dict(frame.places))
    return frame


def _fitted(own: _Frame, world: _Frame) -> dict[int, complex]:
    """The frame's other points, by Helmert's fit on those that are placed already, if there are two."""
    shared = [point for point in own.places if point in world.places]
    ours, theirs = (np.array([frame.places[point] for point in shared]) for frame in (own, world))
    if len(shared) < 2 or ours.std() < _APART:
        return {}
    factor = np.vdot(ours - ours.mean(), theirs - theirs.mean()) / (len(shared) * ours.var())
    shift = theirs.mean() - factor * ours.mean()
    others = own.places.keys() - world.places.keys()
    return {point: complex(factor * own.places[point] + shift) for point in sorted(others)}


def _further(world: _Frame, noise: float) -> _Frame | None:
    """The frame with more points, from another frame or by telling a point from its mirror image."""
    tried: set[int] = set()
    for setup in list(world.network.of_setup):
        if (
            setup not in tried
            and setup not in world.zeros
            and (own := _own_frame(world.network, setup))
        ):
            tried |= own.zeros.keys()
            if fresh := _fitted(own, world):
                world.grow(fresh)
                return world
    for point in [point for point in world.mirrored if point not in world.places]:
        trials = (world.tried(point, place) for place in world.mirrored[point])
        (least, better), (most, _) = sorted(trials, key=lambda trial: trial[0])
        if most > _AS_GOOD * least + noise:
            return better
    return None


class Start(NamedTuple):
    places: np.ndarray  # NaN for a point that could not be placed
    is_mirrored: Bools  # because two places fit it as well


def starting_places(
    given: np.ndarray, setup: Ints, station: Ints, target: Ints, direction: Floats, length: Floats
) -> Start:
    """A place for each point, from the ``given`` ones and from shots with their directions in degrees."""
    columns = setup, station, target, np.radians(direction), length
    shots = pd.DataFrame(dict(zip(Sight._fields, columns, strict=True)))
    sights = shots.groupby(["setup", "station", "target"], as_index=False, sort=False).first()
    # Most points help to place no other, and wait for the end.
    is_detail = ~sights["target"].duplicated(keep=False) & ~sights["target"].isin(station)
    is_detail &= np.isnan(given[sights["target"]])
    details = sights[is_detail]
    needed = pd.concat([sights[~is_detail], details.dropna().drop_duplicates("setup")])
    network = _Network(list(map(Sight._make, needed.itertuples(index=False))))

    world = _Frame(network)
    known = np.flatnonzero(~np.isnan(given))
    world.grow(dict(zip(known.tolist(), given[known].tolist(), strict=True)))
    noise = float(allowed_misclosure(np.fmax.reduce(length, initial=0)))
    while further := _further(world, noise):
        world = further

    places = np.full(len(given), np.nan, complex)
    places[list(world.places)] = list(world.places.values())
    azimuth = details["direction"] + details["setup"].map(world.zeros)
    places[details["target"]] = places[details["station"]] + details["length"] * np.exp(
        1j * azimuth
    )
    is_mirrored = np.isin(np.arange(len(given)), list(world.mirrored)) & np.isnan(places)
    return Start(places, is_mirrored)
