"""The Czech MAPA2 (.zap), in gon and metres.

After a header of single numbers, ``1 station height`` begins a polar set-up. Its shots are
``target slope-distance target-height direction zenith`` or ``target level-distance direction``, and
a code may follow. ``-1`` ends the backsights, ``/`` the set-up and ``-2`` the file.
"""

from __future__ import annotations

import re
from math import nan

from gkext.errors import warn
from gkext.files.books.book import Book, UnreadLineError, angle, number

_FIGURE = r"\s+-?\d+(?:[.,]\d*)?"
_STATION = re.compile(rf"1\s+(\S+)(?:\s+0(?=\s+\d))?({_FIGURE})?\s*(?:\*.*)?")
_SHOT = re.compile(rf"(\S+)((?:{_FIGURE}){{4}}|(?:{_FIGURE}){{2}})(?:\s*\*(.*)|\s+([^\W\d][^:]*))?")


def read_mapa2(book: Book, text: str) -> None:
    """Fill the book from the file's text."""
    reader = _Reader(book)
    book.read(text, reader.read_line)
    if not reader.has_ended:
        warn(f"{book.name} does not end with -2, so it may be cut short. Check that it is whole.")


def _numbers(text: str) -> list[float]:
    return list(map(number, text.replace(",", ".").split()))


class _Reader:
    def __init__(self, book: Book) -> None:
        self.book = book
        self.is_in_task = False
        self.is_polar = False
        self.has_zeniths = False  # in this set-up
        self.has_ended = False

    def read_line(self, line: str) -> None:
        line = line.strip()
        if line.startswith(";") or line == "-1":
            return
        self.has_ended = line == "-2"
        if line in ("/", "-2"):
            self.is_in_task = self.is_polar = False
        elif self.is_polar:
            self._shot(line)
        elif self.is_in_task:  # of another method, such as offsets from a line
            raise UnreadLineError
        elif len(line.split()) > 1:  # and so no part of the header
            self._station(line)

    def _station(self, line: str) -> None:
        station = _STATION.fullmatch(line)
        self.is_in_task = station is not None or self.book.setup > 0 or line[0].isdigit()
        if station is None:
            raise UnreadLineError
        (height,) = _numbers(station[2] or "") or [nan]
        self.book.set_up(station[1], height)
        self.is_polar = True
        self.has_zeniths = False

    def _shot(self, line: str) -> None:
        shot = _SHOT.fullmatch(line)
        if shot is None:
            self.is_polar = not _STATION.fullmatch(line)  # the set-up before it lacks its end
            raise UnreadLineError
        book, target = self.book, shot[1]
        values = _numbers(shot[2])
        code = (shot[3] or shot[4] or "").strip()
        if len(values) == 2 and self.has_zeniths:  # a line cut short, or a station out of place
            self.is_polar = not _STATION.fullmatch(line)
            raise UnreadLineError
        self.has_zeniths = len(values) == 4
        if len(values) == 2:
            book.target_height = nan
            book.add_shot(target, angle(values[1], "gon"), level=values[0], code=code)
        else:
            slope, book.target_height, direction, zenith = values
            angles = angle(direction, "gon"), angle(zenith or nan, "gon")
            book.add_shot(target, *angles, slope=slope, code=code)
