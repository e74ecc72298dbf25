"""The M5 of Trimble and Zeiss.

Between bars, a line has its address, a point's name and code or else a text, and three blocks that
each hold a type, a value and a unit.
"""

from __future__ import annotations

import re
from math import nan

from gkext.files.books.book import Book, UnreadLineError, angle, number
from gkext.units import METRES

_LINE = re.compile(r"For[ _]M5\|Adr[ \d]+\|(..). (.{27})\|(.{22})\|(.{22})\|(.{22})\| *")
_ANGLE_UNITS = {"gon": "gon", "grd": "gon", "DEG": "deg", "deg": "deg", "DMS": "dms", "mil": "mil"}
_BACKSIGHTS = tuple("ABCDE")  # the codes of the points that a station is set up from
_STATION = "S"
_SET_OUT = ("!", "%")  # the codes of values that were wanted, and not measured
_RESULTS = {"dx", "dy", "dz", "dl", "dc", "dr", "vx", "vy", "vz", "Z", "h"}
_NAME_WIDTH, _CODE_WIDTH = 12, 5


def read_m5(book: Book, text: str) -> None:
    """Fill the book from the file's text."""
    book.read(text, _Reader(book, text).read_line)


class _Reader:
    def __init__(self, book: Book, text: str) -> None:
        self.book = book
        # Unless a header says otherwise, Trimble ends the field with the name, and Zeiss does not.
        ends_with_name = re.search(r"\|PI. .{26}\S\|", text)
        self.name_at, self.code_at = (15, 10) if ends_with_name else (7, 19)
        self.is_x_east = False
        self.first_backsight = 0  # among the shots, of those that may belong to the next station
        self.blocks: dict[str, tuple[str, str]] = {}  # the line's values and units by their types

    def read_line(self, line: str) -> None:
        if line.strip() == "END":
            return
        found = _LINE.fullmatch(line)
        if not found:
            raise UnreadLineError
        kind, text, *blocks = found.groups()
        self.blocks = {
            block[:2].strip(): (block[2:17], block[17:].strip())
            for block in blocks
            if block.strip()
        }
        self._settings()
        if kind == "PI":
            name = text[self.name_at : self.name_at + _NAME_WIDTH].strip()
            code = text[self.code_at : self.code_at + _CODE_WIDTH].strip()
            self._point(name, code)
        elif kind not in ("TI", "TO"):
            raise UnreadLineError
        elif not self.blocks:  # the title of a program
            self.first_backsight = len(self.book.shots)

    def _length(self, *kinds: str) -> float:
        """The first of these values that the line has, in metres."""
        value, unit = next((self.blocks[k] for k in kinds if k in self.blocks), ("", "m"))
        if unit not in ("m", "ft"):
            raise UnreadLineError
        return number(value) * METRES[unit]

    def _angle(self, kind: str) -> float:
        value, unit = self.blocks.get(kind, ("", "DEG"))
        if unit not in _ANGLE_UNITS:
            raise UnreadLineError
        return angle(number(value), _ANGLE_UNITS[unit])

    def _settings(self) -> None:
        book, blocks = self.book, self.blocks
        if "th" in blocks:
            book.target_height = self._length("th")
        if "ih" in blocks:
            book.instrument_height = self._length("ih")
        if "05" in blocks:
            self.is_x_east = number(blocks["05"][0]) == 2
        if "21" in blocks and "22" in blocks:
            self.code_at, self.name_at = (
                int(number(blocks[k][0].strip() or "1")) - 1 for k in ("21", "22")
            )
        if "Om" in blocks:
            self._orient(self._angle("Om"))

    def _point(self, name: str, code: str) -> None:
        book = self.book
        kinds = self.blocks.keys()
        if code in _SET_OUT:
            return
        if "Hz" in kinds:
            if not kinds <= {"SD", "HD", "Hz", "V1", "h", "Z"}:
                raise UnreadLineError
            slope = self._length("SD")
            level = self._length("HD")
            book.add_shot(
                name, self._angle("Hz"), self._angle("V1"), slope=slope, level=level, code=code
            )
            if code not in _BACKSIGHTS:
                self.first_backsight = len(book.shots)
        elif {"X", "Y"} <= kinds or {"N", "E"} <= kinds or {"n", "e"} <= kinds:
            east_axis, north_axis = "XY" if self.is_x_east else "YX"
            east = self._length(east_axis, "E", "e")
            north = self._length(north_axis, "N", "n")
            was_just_shot = bool(book.shots) and (book.shots[-1].target, book.shots[-1].code) == (
                name,
                code,
            )
            if code == _STATION and not was_just_shot:
                self._set_up(name)
            book.add_point(name, east, north, self._length("Z"), code)
        elif not kinds <= _RESULTS:
            raise UnreadLineError

    def _set_up(self, station: str) -> None:
        """A station is recorded after its backsights, and its instrument height later still."""
        book = self.book
        book.set_up(station, book.instrument_height)
        book.shots[self.first_backsight :] = [
            shot._replace(setup=book.setup, station=station, instrument_height=nan, code=None)
            for shot in book.shots[self.first_backsight :]
        ]

    def _orient(self, turn: float) -> None:
        """The instrument turns its circle by this much, so the backsights are turned with it."""
        shots = self.book.shots
        shots[self.first_backsight :] = [
            shot._replace(direction=(shot.direction + turn) % 360)
            for shot in shots[self.first_backsight :]
        ]
