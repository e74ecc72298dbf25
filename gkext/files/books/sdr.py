"""Sokkia's SDR33, and the SDR2x that differs from it only by narrower fields.

A record has two digits for its type, two letters for its origin, and then fields of fixed widths.
"""

from __future__ import annotations

import re
from math import isnan, nan

from gkext.errors import GeodesyError
from gkext.files.books.book import Book, Shot, UnreadLineError, angle, number
from gkext.units import METRES

_HEADER = re.compile(r"00(?:NM|ED)SDR(\d).*([123])([12])\d\d([12])\d *")
_FRAME = re.compile(r"(\x02|<STX>|(\x03|<ETX>) ?\d*)\s*")  # of a serial transfer
_ANGLE_UNITS = {"1": "deg", "2": "gon", "3": "mil"}
_LENGTH_UNITS = {"1": 1.0, "2": METRES["ft"], "3": 1200 / 3937}  # the last is the US survey foot
_SETTINGS = ("04", "05", "06", "10", "13")  # collimation, weather, scale, job and notes
_RAW = ("F1", "F2", "MD")


def read_sdr(book: Book, text: str) -> None:
    """Fill the book from the file's text."""
    if not _HEADER.search(text):
        raise GeodesyError(
            f"{book.name} is in the Sokkia SDR format, but lacks a sound header record to give its "
            "units. Export it again."
        )
    book.read(text, _Reader(book).read_line)


class _Reader:
    def __init__(self, book: Book) -> None:
        self.book = book
        self.has_header = False
        self.name_width = self.number_width = 16
        self.angle_unit = "deg"
        self.metres = 1.0
        self.is_east_first = False
        self.counts_from_horizon = False
        self.bad_shots = 0  # that are still to come in a set which the surveyor has struck out
        self.backsight: Shot | None = None  # which stands in until that point is observed
        self.observed: set[tuple[str, str]] = set()

    def read_line(self, line: str) -> None:
        line = line.lstrip("\x02")
        kind, origin = line[:2], line[2:4]
        if not line or _FRAME.fullmatch(line):
            return
        if kind == "00":
            self._header(line)
        elif not self.has_header:
            raise UnreadLineError
        elif kind == "01":
            self.counts_from_horizon = line[50:51] == "2"
        elif kind in ("02", "08"):
            self._point(line, is_station=kind == "02")
        elif kind == "03":
            self.book.target_height = nan  # in case the new one cannot be read
            self.book.target_height = self._fields(line, 0, 1)[1][0] * self.metres
        elif kind == "07":
            self._backsight(line, follows_shots=origin in ("SC", "RS"))
        elif kind == "09" and origin in _RAW:
            self._observation(line, is_second_face=origin == "F2")
        elif kind in ("09", "11"):  # keyed in, or worked out from raw observations
            if origin != "KI" and tuple(self._fields(line, 2, 3)[0]) not in self.observed:
                raise UnreadLineError
        elif kind == "12":
            self._set(line)
        elif line[:4] == "13DU" and line[4:5] in _LENGTH_UNITS:
            self.metres = _LENGTH_UNITS[line[4]]
        elif kind not in _SETTINGS:
            raise UnreadLineError

    def _fields(self, line: str, names: int, numbers: int) -> tuple[list[str], list[float], str]:
        """A record's names, its numbers and its description."""
        start = 4 + names * self.name_width
        end = start + numbers * self.number_width
        if len(line) > end + 16 and line[end + 16 :].strip():
            raise UnreadLineError
        texts = [line[at : at + self.name_width].strip() for at in range(4, start, self.name_width)]
        if self.name_width == 4:  # these are numbers, padded with zeros
            texts = [text.lstrip("0") or text[-1:] for text in texts]
        values = [
            number(line[at : at + self.number_width]) for at in range(start, end, self.number_width)
        ]
        return texts, values, line[end:].strip()

    def _header(self, line: str) -> None:
        header = _HEADER.fullmatch(line)
        self.has_header = header is not None
        if header is None:
            raise UnreadLineError
        version, angle_unit, length_unit, order = header.groups()
        self.name_width, self.number_width = (16, 16) if version == "3" else (4, 10)
        self.angle_unit = _ANGLE_UNITS[angle_unit]
        self.metres = _LENGTH_UNITS[length_unit]
        self.is_east_first = order == "2"

    def _point(self, line: str, *, is_station: bool) -> None:
        (name,), values, code = self._fields(line, 1, 4 if is_station else 3)
        north, east, height, *rest = (value * self.metres for value in values)
        if self.is_east_first:
            north, east = east, north
        if is_station:
            self.book.set_up(name, rest[0])
        self.book.add_point(name, east, north, height, code)

    def _stand_at(self, station: str, *, anew: bool = False) -> None:
        """Begin a set-up if the station is another one, or if its circle may have been turned."""
        book = self.book
        if station != book.station:
            book.set_up(station, nan)
        elif anew:
            book.set_up(station, book.instrument_height)

    def _backsight(self, line: str, *, follows_shots: bool) -> None:
        (station, target), (_, reading), _ = self._fields(line, 2, 2)
        if follows_shots:
            return
        self._stand_at(station, anew=True)
        if target and not isnan(reading):
            self.book.add_shot(target, angle(reading, self.angle_unit))
            self.backsight = self.book.shots[-1]

    def _set(self, line: str) -> None:
        end = 4 + self.name_width
        self._stand_at(line[4:end].strip() if self.name_width > 4 else self.book.station, anew=True)
        if line[end + 6 : end + 7] == "2":
            self.bad_shots = int(number(line[end : end + 3].strip() or "0"))

    def _observation(self, line: str, *, is_second_face: bool) -> None:
        if self.bad_shots > 0:
            self.bad_shots -= 1
            raise UnreadLineError
        book = self.book
        (station, target), (slope, vertical, horizontal), code = self._fields(line, 2, 3)
        zenith = angle(vertical, self.angle_unit)
        direction = angle(horizontal, self.angle_unit)
        if self.counts_from_horizon:
            zenith = (90 - zenith) % 360
        if is_second_face and isnan(zenith):  # nothing else would mark the face
            direction += 180
        self._stand_at(station)
        book.add_shot(target, direction, zenith, slope=slope * self.metres, code=code)
        self.observed.add((station, target))
        backsight = self.backsight
        if (
            backsight
            and (backsight.setup, backsight.target) == (book.setup, target)
            and not isnan(direction)
        ):
            book.shots.remove(backsight)
            self.backsight = None
