"""A report's language: its words from a gettext catalogue, and its numbers from CLDR."""

from __future__ import annotations

import gettext
import io
import re
from copy import copy
from functools import cache
from importlib.resources import files
from numbers import Real
from string import Formatter
from typing import Any, get_args

import numpy as np

from gkext.argument_types import LanguageCode
from gkext.errors import choose, optional
from gkext.text.messages import Message, say
from gkext.units import AREA_SYMBOLS, SQUARE_METRES

LANGUAGES = get_args(LanguageCode)
VAST = 1e10  # m², from which an area is shown in km² and with one decimal at most
_DECIMALS = {"m2": 0, "ft2": 0, "a": 2, "ha": 4, "acre": 4, "km2": 6}  # to about a square metre


class Language(Formatter):
    """Called with a `Message`, it translates. Any other text is the user's, and stays as it is."""

    def __init__(self, code: str, catalogue: gettext.NullTranslations, marks: str) -> None:
        self.code, self._catalogue = code, catalogue
        self.marks = marks  # for groups, and for decimals
        self._marks = str.maketrans(",.", marks)
        self.unit: str | None = (
            None  # of areas; without one, each has the metric unit that suits it
        )
        self.decimals = 0

    def in_unit(self, unit: str | None) -> Language:
        """The same language, showing areas in this unit."""
        result = copy(self)
        result.unit = None if unit is None else choose("unit", unit, SQUARE_METRES)
        result.decimals = _DECIMALS[unit or "m2"]
        return result

    def suited_to(self, area: float) -> Language:
        """The same with a unit and decimals for a column of areas of about this many m²."""
        is_vast = area >= VAST
        result = self.in_unit(self.unit or ("km2" if is_vast else "m2"))
        result.decimals = min(result.decimals, 1) if is_vast else result.decimals
        return result

    def for_parcels_of(self, usual_area: float) -> Language:
        """The same with the unit for single parcels, which is km² where they are like counties."""
        return self.suited_to(100 * usual_area)

    @property
    def symbol(self) -> str:
        """The unit as it is written after a figure."""
        is_foreign_word = self.unit == "acre" and self.code != "en"
        return "ac" if is_foreign_word else AREA_SYMBOLS[self.unit or "m2"]

    def heading(self, text: Message) -> str:
        """A column's heading, which names our unit if it names m²."""
        return self(text).replace("m²", self.symbol)

    def converted(self, square_metres: Any) -> Any:
        """Areas in our unit."""
        return square_metres / SQUARE_METRES[self.unit or "m2"]

    def amount(self, square_metres: float, digits: int = 0, sign: str = "") -> str:
        """An area as a figure in our unit, with at least so many decimals."""
        return self.figure(self.converted(square_metres), max(digits, self.decimals), sign)

    def __call__(self, text: Any) -> str:
        if not isinstance(text, Message):
            return str(text)
        one, *several = text.templates
        if several:
            template = self._catalogue.ngettext(one, several[0], text.values["count"])
        else:
            template = self.term(one)
        return self.vformat(template, (), text.values)

    def term(self, english: str) -> str:
        """The translation of text of ours that a table has stored, and that is no longer a `Message`."""
        return english and self._catalogue.gettext(english)

    def parcel_names(self, names: list[str]) -> list[str]:
        """The names, with our word in any such as "row 12"."""
        word = self(say("row"))
        return names if self.code == "en" else [re.sub(r"^row(?= )", word, name) for name in names]

    def format_field(self, value: Any, spec: str) -> str:
        if isinstance(value, Real):
            return format(value, spec).translate(self._marks)
        return self(value)

    def figure(self, value: float, digits: int = 0, sign: str = "") -> str:
        """The number with so many decimals, or a dash for NaN."""
        if np.isnan(value):
            return "–"
        rounded = round(value, digits) + 0.0
        return self.format_field(rounded, f"{sign if rounded else ''},.{digits}f").replace("-", "−")

    def area(self, value: float) -> str:
        """An area with its unit, as in a sentence."""
        if self.unit or abs(value) >= VAST:
            speak = self.suited_to(abs(value))
            return f"{speak.amount(value, 1)} {speak.symbol}"
        if abs(value) < 1e5:
            return f"{self.figure(value, 1)} m²"
        return f"{self.figure(value / 1e4, 4 if abs(value) < 1e8 else 1)} ha"


def catalogue_of(code: str) -> Any:
    """Babel's catalogue of a language's translations."""
    with files("gkext.report").joinpath("locale", f"{code}.po").open("rb") as file:
        return optional("babel.messages.pofile", "report").read_po(file, code)


@cache
def _language(code: str) -> Language:
    if code == "en":
        return Language(code, gettext.NullTranslations(), ",.")
    compiled = io.BytesIO()
    numbers = optional("babel.numbers", "report")
    optional("babel.messages.mofile", "report").write_mo(compiled, catalogue_of(code))
    compiled.seek(0)
    marks = numbers.get_group_symbol(code) + numbers.get_decimal_symbol(code)
    return Language(code, gettext.GNUTranslations(compiled), marks)


def language(code: str = "en") -> Language:
    """The language with this code."""
    return _language(choose("language", code, LANGUAGES))
