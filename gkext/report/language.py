"""A report's language: its words from a gettext catalogue, and its numbers from CLDR."""

from __future__ import annotations

import gettext
import io
from functools import cache
from importlib.resources import files
from numbers import Real
from string import Formatter
from typing import Any, get_args

import numpy as np

from gkext.argument_types import LanguageCode
from gkext.errors import choose, optional
from gkext.text.messages import Message

LANGUAGES = get_args(LanguageCode)


class Language(Formatter):
    """Called with a `Message`, it translates. Any other text is the user's, and stays as it is."""

    def __init__(self, code: str, catalogue: gettext.NullTranslations, marks: str) -> None:
        self.code, self._catalogue = code, catalogue
        self.marks = marks  # for groups, and for decimals
        self._marks = str.maketrans(",.", marks)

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
