"""Leica's GSI-8 and GSI-16.

A line is a row of words such as ``21.322+03496940``. Two or three digits say what a word holds, the
last character before the sign gives its unit, and 8 or 16 characters of data follow.
"""

from __future__ import annotations

import re
from math import isnan, nan
from typing import NamedTuple

from gkext.files.books.book import Book, UnreadLineError, angle, number
from gkext.units import METRES

_WORD = re.compile(r"(11|41|\d\d\d?)([\d.]{2,4})([+-])(\S{8}|\S{16}|(?=\d+\.)\S{17})")
_NAME, _DIRECTION, _ZENITH, _SLOPE, _LEVEL, _REMARK = "11", "21", "22", "31", "32", "71"
_TARGET, _STATION = ("81", "82", "83"), ("84", "85", "86")  # easting, northing and height
_TARGET_HEIGHT, _INSTRUMENT_HEIGHT = "87", "88"
_CODE, _FIRST_NOTE, _SECOND_NOTE = "41", "42", "43"
_STATION_CODES = ("2", "21")  # by custom, their notes are a station and its instrument height
_FOOT = METRES["ft"]
# What the last digit is worth, by the unit's code
_LENGTHS = {"0": 1e-3, "1": _FOOT * 1e-3, "6": 1e-4, "7": _FOOT * 1e-4, "8": 1e-5}
_ANGLES = {"2": (1e5, "gon"), "3": (1e5, "deg"), "4": (1e5, "dms"), "5": (1e4, "mil")}


class _Word(NamedTuple):
    unit: str
    sign: str
    data: str

    @property
    def text(self) -> str:
        """Without the zeros that pad it, and "" for the dashes that stand for nothing."""
        text = self.data.lstrip("0") or "0"
        return text if text.strip("-") else ""

    @property
    def value(self) -> float:
        return number(self.text and self.sign + self.text)

    @property
    def has_point(self) -> bool:
        """Finer exports are a character wider, for a point after the millimetres or the seconds."""
        return len(self.data) == 17


_ABSENT = _Word(".", "+", "-")


def read_gsi(book: Book, text: str) -> None:
    """Fill the book from the file's text."""
    is_in_feet = re.search(r" (3[12]|8[1-8])\.[\d.]{2}[17][+-]", text)
    usual_unit = "1" if is_in_feet else "0"
    book.read(text, lambda line: _read_line(book, _words(line, usual_unit)))


def _words(line: str, usual_unit: str) -> dict[str, _Word]:
    """The line's words by their indices. One that states no unit gets the file's usual one."""
    words = {}
    for text in line.lstrip("*").split():
        found = _WORD.fullmatch(text)
        if not found or found[1] in words:
            raise UnreadLineError
        index, flags, sign, data = found.groups()
        words[index] = _Word(flags[-1].replace(".", usual_unit), sign, data)
    return words


def _read_line(book: Book, words: dict[str, _Word]) -> None:
    def length(index: str) -> float:
        return _metres(words.get(index, _ABSENT))

    if _CODE in words:
        if words[_CODE].text not in _STATION_CODES or _SECOND_NOTE not in words:
            raise UnreadLineError
        book.set_up(words.get(_FIRST_NOTE, _ABSENT).text, length(_SECOND_NOTE))
        return
    if not words.keys() & {
        _DIRECTION,
        _SLOPE,
        _TARGET[0],
        _STATION[0],
        _TARGET_HEIGHT,
        _INSTRUMENT_HEIGHT,
    }:
        raise UnreadLineError
    name, code = (words.get(index, _ABSENT).text for index in (_NAME, _REMARK))
    direction, zenith = (_degrees(words.get(index, _ABSENT)) for index in (_DIRECTION, _ZENITH))
    east, north, height = map(length, _TARGET)
    is_shot = _DIRECTION in words or _SLOPE in words
    if not is_shot and (_STATION[0] in words or (name and _INSTRUMENT_HEIGHT in words)):
        book.set_up(name, length(_INSTRUMENT_HEIGHT))
        book.place = complex(length(_STATION[1]), length(_STATION[0]))
        book.add_point(name, length(_STATION[0]), length(_STATION[1]), length(_STATION[2]), code)
    elif _INSTRUMENT_HEIGHT in words:
        book.instrument_height = length(_INSTRUMENT_HEIGHT)
    if _TARGET_HEIGHT in words:
        book.target_height = length(_TARGET_HEIGHT)
    if is_shot:
        book.add_shot(
            name, direction, zenith, slope=length(_SLOPE), level=length(_LEVEL), code=code
        )
        book.check_last_shot(east, north)
    if not (is_shot and length(_SLOPE) == 0):  # without a distance, the coordinates mean nothing
        book.add_point(name, east, north, height, code)


def _metres(word: _Word) -> float:
    if isnan(word.value):
        return nan
    if word.has_point and word.unit in "068":
        return word.value / 1000
    if word.unit not in _LENGTHS or "." in word.data:
        raise UnreadLineError
    return round(word.value * _LENGTHS[word.unit], 9)


def _degrees(word: _Word) -> float:
    if isnan(word.value):
        return nan
    if word.has_point and word.unit == "4":
        return angle(word.value / 1e4, "dms")
    if word.unit not in _ANGLES or "." in word.data:
        raise UnreadLineError
    divisor, unit = _ANGLES[word.unit]
    return angle(word.value / divisor, unit)
