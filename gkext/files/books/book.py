"""What an instrument's file holds, gathered line by line. Each format's reader fills a `Book`."""

from __future__ import annotations

import cmath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from math import isnan, nan, radians, sin
from typing import NamedTuple

import numpy as np

from gkext.errors import listing, plural, warn
from gkext.units import FULL_TURN, degrees_from_dms

UNNAMED = "(station)"  # for shots that come before any record of a station
_SLACK, _SCALE_SLACK = (
    0.1,
    0.002,
)  # metres, and a grid's scale, by which stored coordinates may differ
_TURNS = {**FULL_TURN, "mil": 6400.0}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")


class UnreadLineError(Exception):
    """A line is damaged, or of a kind that the reader does not know."""


class Shot(NamedTuple):
    """A row of `read_field_book`."""

    setup: int
    station: str
    target: str
    direction: float
    zenith: float
    distance: float
    instrument_height: float
    target_height: float
    code: str | None


class Point(NamedTuple):
    name: str
    east: float
    north: float
    height: float
    code: str | None


def number(text: str) -> float:
    """The field's number, or NaN if it is blank."""
    text = text.strip()
    if text and not _NUMBER.fullmatch(text):
        raise UnreadLineError
    return float(text) if text else nan


def angle(value: float, unit: str) -> float:
    """A circle reading in degrees, from one in "deg", "gon", "mil" or "dms"."""
    if isnan(value):
        return nan
    degrees = (
        float(degrees_from_dms(np.array(value))) if unit == "dms" else value * 360 / _TURNS[unit]
    )
    if not abs(degrees) <= 360:
        raise UnreadLineError
    return degrees


@dataclass
class Book:
    """The shots and points so far, and the set-up that the next shot belongs to."""

    name: str
    shots: list[Shot] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    setup: int = 0
    station: str = UNNAMED
    instrument_height: float = nan
    target_height: float = nan
    place: complex = complex(nan)  # the station's, as north + east·i
    _line: int = 0
    _displaced: list[int] = field(default_factory=list)
    _unread: list[int] = field(default_factory=list)
    _unreduced: list[int] = field(default_factory=list)

    def read(self, text: str, read_line: Callable[[str], None]) -> None:
        """Pass each line that is not blank to ``read_line``, and note those that it cannot read."""
        lines = text.split("\n")
        *whole, last = lines  # which is "" unless it lacks its line end
        is_cut = any(len(line) > len(last) for line in whole if line[:2] == last[:2])
        for self._line, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                if is_cut and self._line == len(lines) and len(last) > 2:
                    raise UnreadLineError
                read_line(line)
            except UnreadLineError:
                self._unread.append(self._line)

    def set_up(self, station: str, instrument_height: float) -> None:
        if not station:
            raise UnreadLineError
        self.setup += 1
        self.station = station
        self.place = complex(nan)
        self.instrument_height = instrument_height

    def add_shot(
        self,
        target: str,
        direction: float,
        zenith: float = nan,
        *,
        slope: float = nan,
        level: float = nan,
        code: str = "",
    ) -> None:
        """Add a shot from the present set-up. Instruments write 0 for a distance not measured."""
        if not target or zenith < 0 or slope < 0 or level < 0:
            raise UnreadLineError
        sine = abs(sin(radians(zenith)))
        if isnan(zenith):
            distance = level
        elif slope > 0 or sine < 1e-6:
            distance = slope
        else:
            distance = level / sine
        if not distance > 0:
            distance = nan
        if all(map(isnan, (direction, zenith, distance))):
            raise UnreadLineError
        if slope > 0 and isnan(distance):
            self._unreduced.append(self._line)
        readings = direction % 360, zenith, distance
        heights = self.instrument_height, self.target_height
        self.shots.append(Shot(self.setup, self.station, target, *readings, *heights, code or None))

    def add_point(
        self, name: str, east: float, north: float, height: float, code: str = ""
    ) -> None:
        """Add the point, if it has a place in the plan."""
        if not isnan(east + north):
            self.points.append(Point(name, east, north, height, code or None))

    def check_last_shot(self, east: float, north: float) -> None:
        """Note the line if the coordinates stored with its shot were computed from another place."""
        shot = self.shots[-1]
        level = shot.distance * (1 if isnan(shot.zenith) else sin(radians(shot.zenith)))
        origin = complex(north, east) - cmath.rect(level, radians(shot.direction))
        if cmath.isnan(self.place):
            self.place = origin
        if abs(origin - self.place) > _SLACK + _SCALE_SLACK * abs(level):
            self._displaced.append(self._line)

    def warn_of_lines(self) -> None:
        """Warn of the lines that were not understood, and of those that contradict their station."""
        if self._displaced:
            warn(
                f"On {plural(len(self._displaced), 'line')} of {self.name}, the stored coordinates do "
                f"not follow from the shot and its station: {listing(self._displaced, 8)}. Check "
                "whether a station's record is wrong or missing."
            )
        if self._unread:
            warn(
                f"Left out {plural(len(self._unread), 'line')} of {self.name} that gkext does not "
                f"understand: {listing(self._unread, 8)}. Check what is there."
            )

    def warn_of_shots(self) -> None:
        """Warn of what the shots lack."""
        if self._unreduced:
            warn(
                f"Left out {plural(len(self._unreduced), 'slope distance')} of {self.name} for want "
                f"of a zenith angle. Check these lines: {listing(self._unreduced, 8)}."
            )
        unnamed = [shot.station for shot in self.shots if shot.station.startswith(UNNAMED)]
        if unnamed:
            warn(
                f"{self.name} names no station for {plural(len(unnamed), 'shot')}, so gkext calls it "
                f"{listing(dict.fromkeys(unnamed), 8)}. Check that the instrument was not moved."
            )
