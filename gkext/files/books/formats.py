"""Telling an instrument's file by its content, and reading it if its format is one of ours."""

from __future__ import annotations

import re
from pathlib import Path

from gkext.errors import GeodesyError
from gkext.files.books.book import Book
from gkext.files.books.gsi import read_gsi
from gkext.files.books.m5 import read_m5
from gkext.files.books.mapa2 import read_mapa2
from gkext.files.books.sdr import read_sdr
from gkext.files.encodings import read_text, start_of_text
from gkext.files.tables.cells import LONGEST_LINE

_HEAD = 1 << 14  # bytes
_READERS = {
    "Leica GSI": read_gsi,
    "Sokkia SDR": read_sdr,
    "Trimble M5": read_m5,
    "MAPA2": read_mapa2,
}
# A line that only this format has. Where one is a kind of another, it comes first.
_FORMATS = {
    "Trimble DC": r"^00NMSC V",
    "Sokkia SDR": r"^00(NM|ED)SDR|^0[2789](TP|KI|CO|F1|F2|MC|MD)( {4}|\d{8}).*\d\.\d",
    "Sokkia SET": r"^A?,SET\w+,|^\w*,E[a-h],\d{4},",
    "Leica GSI": r"^\*?[14]1[\d.]{4}[+-]\S{8,16} +\d\d[\d.]{4}[+-]",
    "Leica IDEX": r"^HEADER\s+VERSION\s",
    "Trimble M5": r"^For[ _]M5\|",
    "Zeiss R4 or R5": r"^For[ _]R[45]\|",
    "Zeiss Rec 500": r"^ {3}[ \d]{3}\d .{27} (X|Y|D|E|SD|HD) +-?\d+\.\d+ (Y|X|Hz) +-?\d",
    "Trimble JobXML": r"<JOBFile\b",
    "Topcon GTS-6": r"\?\+\d{8}[mf]\d{7}[+-]\d{7}[dgm]|_ ?x[+-]\d{9,}_ ?y[+-]\d",
    "Topcon GTS-7": r"^GTS-7\d\d|^(STN|BS|FS|SS) +[^,\n]+,.*\n(.*\n)?(HV|SD|HD) +-?[\d.]+,",
    "Nikon RAW": r"(?i:^CO,.*\braw data|^CO,(Dist|Angle) Units:)|^ST,.*\n(.*\n)?(SS|F1),.*:\d\d:",
    "TDS or Carlson RW5": r"^(--)?(JB,NM|MO,AD\d)|^(OC|BK|SS|TR|BD|FD),OP|^(SP|GPS),PN.*,(N |LA)",
    "FOIF MES": r"^A,[^,\n]*(,-?\d+\.\d{4}){4}(,\d+){7},.*\n[B-Z],",
    "Geodimeter": r"(^\d{1,3}=.*\n){4}",
    "MAPA2": r"^ *-1\s*\n *(/|\S+([ \t]+[\d.,]+){2})|^ */\s*\n *-2\s*$",
}


def instrument_format(path: Path) -> str | None:
    """The name of the instrument's format that the file is in, if it is in one."""
    text = start_of_text(path, _HEAD).removeprefix("\ufeff")
    if "\0" in text.strip("\0"):
        return None
    text = re.sub(r"[\r\n\x02\x03]+", "\n", text) + "\n"  # the last two frame a serial transfer
    found = (name for name, line in _FORMATS.items() if re.search(line, text, re.MULTILINE))
    return next(found, None)


def instrument_book(path: Path, encoding: str | None) -> Book | None:
    """What an instrument's file holds, or None for any other file. It refuses the formats we lack."""
    name = instrument_format(path)
    if name is None:
        return None
    if name not in _READERS:
        raise GeodesyError(
            f"{path.name} is an instrument's file in the {name} format, which gkext does not read. "
            "Export it as GSI, SDR33 or M5, or as a CSV with named columns."
        )
    book = Book(path.name)
    _READERS[name](book, read_text(path, encoding, LONGEST_LINE))
    return book
