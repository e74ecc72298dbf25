"""What the header of a list of points says its columns are."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

from gkext.errors import GeodesyError
from gkext.text.names import find_name, key, words

NONE = -1
UNIT = re.compile(r"[\[(].*[\])]")
TIME = r"^(\d{1,2}:\d\d(:\d\d(\.\d+)?)?|\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*)$"
_ROLES = {
    "name": "name id point pt pointid pointname nr no number numer nazwa punkt pkt nrpunktu cislo cb bod "
    "cislobodu nazev nume punct station pointno pointnumber ptid ptno pid pnt pnr p pn punktnummer punktnr "
    "nrpkt nrpunct nrpct pct denumire oznaceni oznaczenie nazov nom nombre punto label",
    "x": "x xcoord",
    "y": "y ycoord",
    "east": "e east easting eastings est este ost rechtswert rechts rw wschod vychod",
    "north": "n north northing northings nord norte hochwert hoch hw polnoc sever",
    "lon": "lon lng long longitude longitudine longitud l λ lambda delka dlzka dlugosc lange laenge",
    "lat": "lat latitude latitudine latitud b φ phi fi sirka szerokosc breite",
    "height": "h z height heights ht hgt elevation elev el ele alt altitude vyska wysokosc cota inaltime "
    "altitudine rzedna hohe hoehe kota level rl altura hel hell hellips helips hbpv bpv hnorm hort hortho "
    "zcoord",
    "other": "code kod cod kode description desc descriere descr popis opis note notes poznamka pozn "
    "uwagi remark remarks comment observatii time cas czas ora date datum data type typ tip layer "
    "feature quality kvalita kk status solution fix beschreibung",
}
_ROLE = {word: role for role, names in _ROLES.items() for word in names.split()}
_FILLERS = {
    "coord",
    "coordinate",
    "coordonata",
    "souradnice",
    "suradnica",
    "wspolrzedna",
    "wsp",
    "m",
    "deg",
}
_QUALIFIERS = _FILLERS - {"m", "deg"} | {"ortho", "ellipsoidal", "ant", "antenna", "feature"}
_PHRASES = {word for word in _ROLES["name"].split() if len(word) > 3} | {"vyskaanteny"}
_OF_THE_SURVEY = re.compile(  # and so not of the point
    r"\b(ant\w*|rod|pole|tyczk\w*|vytyck\w*|instr\w*|stroj\w*|target|cil\w*|signal\w*|prism\w*|"
    r"rms\w*|sigma|std\w*|sd\w*|dev\w*|err\w*|blad|chyba|prec\w*|presnost|acc\w*|dokladnosc|qual\w*|"
    r"res|resid\w*|diff\w*|delta|d|s|σ|δ|dop|offset|base|geoid|undul\w*)\b"
)
_ELLIPSOIDAL = re.compile(r"\b(h? ?el+ip\w*|h ?el+|ell|hae|wgs\w*|etrs\w*|gps|gnss)\b")
_PAIRS = (("east", "north"), ("lon", "lat"), ("x", "y"))


class ColumnPair(NamedTuple):
    first: int
    second: int
    meaning: str  # what the first holds: "east", "lon", "x", "given" or just "first"

    @property
    def places(self) -> tuple[int, int]:
        return self.first, self.second


class Role(NamedTuple):
    name: str  # "other" for what is known to be no name, coordinate or height, and "" if unknown
    is_exact: bool  # as "Z" is, and "Z adjusted" is not


@lru_cache(maxsize=4096)
def role_of(label: Any) -> Role:
    """What a header's cell names: "Y [m]" and "coord_y" are both "y", and "mY" is an accuracy."""
    text = UNIT.sub("", str(label)).strip()
    if re.fullmatch(r"m ?_?[xyzhXYZH]", text):
        return Role("other", True)
    parts = [word for word in words(text) if word not in _FILLERS] or [""]
    if exact := _ROLE.get(key("".join(parts))):
        return Role(exact, True)
    if _OF_THE_SURVEY.search(re.sub(r"\bs jtsk", "", " ".join(parts))):
        return Role("other", False)
    roles = [_ROLE.get(part, "") for part in parts]
    if "other" in roles:
        return Role("other", False)
    if roles[0] not in ("", "name"):
        return Role(roles[0], False)
    # Later in a label only a whole word tells, or the letter of an axis.
    telling = [
        r for r, part in zip(roles, parts, strict=True) if r and (len(part) > 2 or part in "xyzh")
    ]
    specific = [role for role in telling if role != "name"]
    likeliest = [*specific, roles[0], *telling]
    return Role(next(filter(None, likeliest), ""), False)


def joined_words(header: list[str]) -> list[str]:
    """The labels of a header between blanks, in which "Point ID" and "Souřadnice Y" are one each."""
    labels: list[str] = []
    for word in header:
        phrase = f"{labels[-1]} {word}" if labels else ""
        if phrase and (key(labels[-1]) in _QUALIFIERS or key(phrase) in _PHRASES):
            labels[-1] = phrase
        else:
            labels.append(word)
    return labels


def is_ellipsoidal(label: Any) -> bool:
    """Whether a height is said to be above the ellipsoid."""
    return bool(_ELLIPSOIDAL.search(" ".join(words(label))))


def places_of(role: str, labels: list[Any]) -> list[int]:
    """The columns that have a role, with the exact names first."""
    roles = list(map(role_of, labels))
    return sorted(
        (at for at, r in enumerate(roles) if r.name == role), key=lambda at: not roles[at].is_exact
    )


def named_pairs(labels: list[Any], *, in_degrees: bool = False) -> list[ColumnPair]:
    """The pairs of coordinates that a header names, with those of the wanted kind first."""
    pairs = []
    for first, second in sorted(_PAIRS, key=lambda pair: (pair[0] == "lon") != in_degrees):
        places = zip(places_of(first, labels), places_of(second, labels), strict=False)
        pairs += [ColumnPair(a, b, first) for a, b in places]
    return pairs


def position(column: Any, labels: list[Any], width: int) -> int:
    """The position of a column that is given by name or by position. False gives `NONE`."""
    if column is False:
        return NONE
    if not isinstance(column, int):
        return labels.index(find_name(labels, column))
    if not -width <= column < width:
        raise GeodesyError(
            f"There is no column at position {column}. The list has {width}, counted from 0."
        )
    return column % width
