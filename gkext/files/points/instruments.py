"""The files of total stations and levels, whose figures a reader of lists would take for coordinates."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from gkext.errors import GeodesyError
from gkext.files.encodings import start_of_text
from gkext.files.points.candidates import Candidate
from gkext.files.tables.rows import Row

_HEAD = 1 << 14  # bytes
_EXPORT = "Export its points as a list of names and coordinates, such as CSV"
# A line that only this format has. Where one is a kind of another, it comes first.
_FORMATS = {
    "Trimble DC": r"^00NMSC V",
    "Sokkia SDR": r"^00(NM|ED)SDR|^0[2789](TP|KI|CO|F1|F2|MC|MD)( {4}|\d{8}).*\d\.\d",
    "Sokkia SET": r"^A?,SET\w+,|^\w*,E[a-h],\d{4},",
    "Leica GSI": r"^\*?[14]1[\d.]{4}[+-]\S{8,16} +\d\d[\d.]{4}[+-]",
    "Leica IDEX": r"^HEADER\s+VERSION\s",
    "Trimble or Zeiss M5": r"^For[ _](M5|R5|R4)\|",
    "Zeiss Rec 500": r"^ {3}[ \d]{3}\d .{27} (X|Y|D|E|SD|HD) +-?\d+\.\d+ (Y|X|Hz) +-?\d",
    "Trimble JobXML": r"<JOBFile\b",
    "Topcon GTS-6": r"\?\+\d{8}[mf]\d{7}[+-]\d{7}[dgm]|_ ?x[+-]\d{9,}_ ?y[+-]\d",
    "Topcon GTS-7": r"^GTS-7\d\d|^(STN|BS|FS|SS) +[^,\n]+,.*\n(.*\n)?(HV|SD|HD) +-?[\d.]+,",
    "Nikon RAW": r"(?i:^CO,.*\braw data|^CO,(Dist|Angle) Units:)|^ST,.*\n(.*\n)?(SS|F1),.*:\d\d:",
    "TDS or Carlson RW5": r"^(--)?(JB,NM|MO,AD\d)|^(OC|BK|SS|TR|BD|FD),OP|^(SP|GPS),PN.*,(N |LA)",
    "Geodimeter": r"(^\d{1,3}=.*\n){4}",
    "MAPA2": r"^-1 *\n(.*\n)*?/ *$|^/ *\n-2 *$",
}
_DIRECTION = re.compile(r"(?i)\bhz\b|horiz\w*\W*angle|direction|bearing|azimuth")
_OTHER_READING = re.compile(r"(?i)zenith|vert\w*\W*angle|\bdist|\b[sh]d\b")
_FULL_CIRCLE = 400  # gon, which also holds degrees
_HORIZONS = (80, 112), (255, 312)  # zenith angles of ordinary shots, in either face and unit
_ANGLE_DECIMALS = 4  # where metres have three


def refuse_instrument_file(path: Path) -> None:
    """Raise if the file is in one of the instruments' own formats."""
    text = start_of_text(path, _HEAD)
    if "\0" in text.strip("\0"):
        return
    text = re.sub(r"[\r\n\x02\x03]+", "\n", text) + "\n"  # the last two frame a serial transfer
    for name, line in _FORMATS.items():
        if re.search(line, text, re.MULTILINE):
            raise GeodesyError(
                f"{path.name} is an instrument's file in the {name} format, which gkext does not "
                f"read. {_EXPORT}."
            )


def refuse_field_book(
    name: str, sample: list[Row], pairs: list[Candidate], likely: list[Candidate]
) -> None:
    """Raise if a list whose header names no coordinates holds angles and distances.

    ``pairs`` are all its neighbouring columns of figures, and ``likely`` those that could be coordinates.
    """
    if any(np.median(np.abs(pair.values).min(axis=1)) > _FULL_CIRCLE for pair in likely):
        return
    if any(map(_names_readings, sample)) or any(map(_are_circle_readings, pairs)):
        raise GeodesyError(
            f"{name} seems to be a field book of angles and distances. {_EXPORT}.",
            "if it is such a list, name the columns of the coordinates with xy=",
        )


def _names_readings(row: Row) -> bool:
    words = " ".join(map(str, row)).replace("_", " ")
    is_header = not re.search(r"\d[.,]\d", words)
    return is_header and bool(_DIRECTION.search(words) and _OTHER_READING.search(words))


def _are_circle_readings(pair: Candidate) -> bool:
    """Whether one column goes round the horizon and the other stays near it, as no places on Earth do."""
    are_angles = (pair.decimals >= _ANGLE_DECIMALS) & (pair.values >= 0)
    are_angles &= pair.values <= _FULL_CIRCLE
    angles = pair.values[are_angles.all(axis=1)]
    if pair.span > 1 or 2 * len(angles) <= len(pair.rows):
        return False
    for direction, zenith in (angles.T, angles.T[::-1]):
        is_level = np.any([(low < zenith) & (zenith < high) for low, high in _HORIZONS], axis=0)
        if is_level.mean() > 0.5 and np.ptp(direction) > 45 and direction.max() > 90:
            return True
    return False
