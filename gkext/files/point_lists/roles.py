"""What the header of a list of points says its columns are."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from gkext.errors import GeodesyError
from gkext.text.names import find_name, key, words

NONE = -1
UNIT = re.compile(r"[\[(].*[\])]")
_ROLES = {
    "name": "name id point pt pointid pointname nr no number numer nazwa punkt pkt nrpunktu cislo cb bod "
    "cislobodu nazev nume punct station",
    "x": "x",
    "y": "y",
    "east": "e east easting est",
    "north": "n north northing nord",
    "lon": "lon lng long longitude longitudine l λ lambda delka dlugosc",
    "lat": "lat latitude latitudine b φ phi fi sirka szerokosc",
    "height": "h z height elevation elev alt altitude vyska wysokosc cota inaltime altitudine rzedna",
}
_ROLE = {word: role for role, names in _ROLES.items() for word in names.split()}
_OF_THE_SURVEY = re.compile(  # and so not of the point
    r"\b(ant\w*|rod|pole|tyczk\w*|vytyck\w*|instr\w*|stroj\w*|target|cil\w*|signal\w*|prism\w*|"
    r"rms|sigma|std\w*|sd|err\w*|blad|chyba|prec\w*|presnost|accuracy|offset|base|geoid)\b"
)
_PAIRS = (("east", "north"), ("lon", "lat"), ("x", "y"))


class ColumnPair(NamedTuple):
    first: int
    second: int
    meaning: str  # what the first holds: "east", "lon", "x", "given" or just "first"

    @property
    def places(self) -> tuple[int, int]:
        return self.first, self.second


class Role(NamedTuple):
    name: str
    is_exact: bool  # as "Z" is, and "Z adjusted" is not


def role_of(label: Any) -> Role:
    """What a header's cell names: "Y [m]" and "coord_y" are both "y"."""
    bare = words(UNIT.sub("", str(label)))
    parts = [word for word in bare if word not in ("coord", "m", "deg")] or [""]
    if exact := _ROLE.get(key("".join(parts))):
        return Role(exact, True)
    if _OF_THE_SURVEY.search(" ".join(parts)):
        return Role("", False)
    last = _ROLE.get(parts[-1], "")
    is_telling = last in ("x", "y") or (last == "height" and len(parts[-1]) > 1)
    return Role(_ROLE.get(parts[0]) or (last if is_telling else ""), False)


def places_of(role: str, labels: list[Any]) -> list[int]:
    """The columns that have a role, with the exact names first."""
    roles = list(map(role_of, labels))
    return sorted(
        (at for at, r in enumerate(roles) if r.name == role), key=lambda at: not roles[at].is_exact
    )


def named_pair(labels: list[Any], *, in_degrees: bool = False) -> ColumnPair | None:
    """A receiver's export has both a grid and degrees, and ``in_degrees`` chooses."""
    for first, second in sorted(_PAIRS, key=lambda pair: (pair[0] == "lon") != in_degrees):
        if (firsts := places_of(first, labels)) and (seconds := places_of(second, labels)):
            return ColumnPair(firsts[0], seconds[0], first)
    return None


def position(column: Any, labels: list[Any], width: int) -> int:
    """Of a column given by name or by position. False gives `NONE`."""
    if column is False:
        return NONE
    if not isinstance(column, int):
        return labels.index(find_name(labels, column))
    if not -width <= column < width:
        raise GeodesyError(
            f"There is no column at position {column}. The list has {width}, counted from 0."
        )
    return column % width
