"""A field book as a CSV or a workbook, whose header names its columns."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats
from gkext.errors import GeodesyError, listing, plural, warn
from gkext.files.tables.headers import header_in_row
from gkext.files.tables.read import text_column
from gkext.files.tables.rows import Row, Rows
from gkext.text.names import key, words
from gkext.text.numbers import degrees
from gkext.units import METRES, degrees_from_dms, per_degree

# English, Czech, Polish and Romanian. Of two columns for one role, the earlier name wins.
_NAMES = {
    "setup": "setup setupid setupno postaveni ustawienie",
    "station": "station stationid stationname stn from at occupied standpoint stanovisko stanoviste "
    "stanowisko statie statia punctstatie dela",
    "target": "target targetid targetname to foresight cil cel viza punctvizat vizat la point pointid "
    "pointname pointno pointnumber pt bod cislobodu cb punkt nrpunktu pikieta punct nrpunct name",
    "direction": "direction hz ha horizontalangle horizangle hzangle horizontaldirection "
    "horizontalcircle dir smer vodorovnysmer vodorovnyuhel kierunek kierunekpoziomy katpoziomy "
    "directie directia directieorizontala unghiorizontal",
    "zenith": "zenith zenithangle za v va vz verticalangle vertangle zenit zenitovyuhel zenitka "
    "katzenitalny katpionowy unghizenital unghivertical",
    "slope": "slopedistance slopedist sd slope sikmadelka delkasikma sikmavzdalenost "
    "odlegloscskosna distantainclinata",
    "distance": "distance dist delka vzdalenost odleglosc dlugosc distanta",
    "level": "horizontaldistance horizdist hd vodorovnadelka delkavodorovna vodorovnavzdalenost "
    "odlegloscpozioma odleglosczredukowana distantaorizontala distantaredusa",
    "instrument_height": "instrumentheight instheight heightofinstrument hi ih vyskastroje "
    "vyskapristroje vs vp wysokoscinstrumentu inaltimeaparat inaltimeaaparatului inaltimeinstrument",
    "target_height": "targetheight rodheight prismheight reflectorheight poleheight heightoftarget "
    "ht th hr vyskacile vyskahranolu vyskasignalu vc wysokosccelu wysokosclustra wysokoscsygnalu "
    "inaltimeprisma inaltimeaprismei inaltimesemnal inaltimereflector",
    "code": "code kod cod description desc popis opis descriere note poznamka",
}
_ANGLE_UNITS = {
    **dict.fromkeys(("deg", "degrees", "stopnie", "stupne"), "deg"),
    **dict.fromkeys(("gon", "gons", "g", "grad", "grads", "grady"), "gon"),
    **dict.fromkeys(("dms", "dddmmss", "ddmmss"), "dms"),
    "rad": "rad",
}
_LENGTH_UNITS = {**METRES, "feet": METRES["ft"], "metres": 1, "meters": 1, "cm": 0.01, "mm": 0.001}
_READINGS = ("direction", "slope", "distance", "level")
_TITLE_ROWS = 50
_DMS_BY_CHANCE = 8  # decimal angles, of which so many pass for DDD.MMSS once in 3,500 books


class _Column(NamedTuple):
    at: int
    label: str
    unit: str  # as the header states it, or ""


def table_shots(rows: Rows, angle_unit: str | None, decimal: str | None) -> pd.DataFrame:
    """The table's shots, with the columns of `read_field_book`."""
    table = _Table(rows, decimal)
    direction, zenith = table.angles(angle_unit)
    distance = table.distances(zenith)
    station = table.text("station")
    target = table.text("target")
    instrument_height = pd.Series(table.lengths("instrument_height", absent=0))
    setup = _setups(station, table.text("setup"), instrument_height)
    shots = pd.DataFrame(
        {
            "setup": setup,
            "station": station.ffill(),
            "target": target,
            "direction": direction,
            "zenith": zenith,
            "distance": distance,
            "instrument_height": instrument_height.groupby(setup).ffill(),
            "target_height": table.lengths("target_height", absent=0),
            "code": table.text("code"),
        }
    )
    has_reading = ~np.isnan([direction, zenith, distance]).all(axis=0)
    is_shot = has_reading & (target.notna() & shots["station"].notna()).to_numpy() & ~table.unread
    only_sets_up = (target.isna() & station.notna()).to_numpy()
    left_out = table.unread | ~(is_shot | (only_sets_up & ~has_reading))
    if left_out.any():
        warn(
            f"Left out {plural(left_out.sum(), 'line')} that could not be read as a shot: "
            f"{table.body.name_lines(left_out)}.",
            "mend the file",
        )
    return shots[is_shot]


def _setups(station: pd.Series, stated: pd.Series, instrument_height: pd.Series) -> pd.Series:
    """A number for each row, which goes up wherever the instrument was set up again."""

    def changes(values: pd.Series) -> pd.Series:
        before = values.ffill().shift()
        return values.notna() & before.notna() & (values != before)

    if stated.notna().any():
        return (changes(stated) | changes(station)).cumsum()
    is_named_once = station.notna().mean() <= 0.5  # at the head of each set-up
    is_new = station.notna() if is_named_once else changes(station)
    return (is_new | changes(instrument_height)).cumsum()


def _columns_named(labels: Row) -> dict[str, _Column]:
    """The column of each role that these labels name."""
    by_name: dict[str, _Column] = {}
    for at, label in enumerate(map(str, labels)):
        name, unit = re.findall(r"([^\[(]*)(.*)", " ".join(label.split()))[0]
        *first, last = words(name) or [""]
        if first and (last in _ANGLE_UNITS or last in _LENGTH_UNITS):
            name = "".join(first)
            unit = last
        by_name.setdefault(key(name), _Column(at, label, key(unit)))
    columns = {}
    for role, names in _NAMES.items():
        if found := [by_name[name] for name in names.split() if name in by_name]:
            columns[role] = found[0]
    return columns


class _Table:
    """The columns of a book by their roles. `unread` marks the rows with words for a number."""

    def __init__(self, rows: Rows, decimal: str | None) -> None:
        named = [_columns_named(row) for row in rows.head(_TITLE_ROWS, 200)]
        at = max(range(len(named)), key=lambda at: len(named[at]))
        missing = [role for role in ("station", "target") if role not in named[at]]
        if not any(role in named[at] for role in _READINGS):
            missing.append("direction or distance")
        if missing:
            raise GeodesyError(
                f"{rows.name} is in no instrument's format that gkext reads, and no header in it "
                f"names these columns: {listing(missing)}.",
                "save it as a table with the header station, target, direction, zenith, distance",
            )
        header = header_in_row(rows, at)
        self.body = header.body
        self._columns = named[at]
        if len(rows) - len(self.body) > at + 1:  # a row of units stands under the labels
            units = rows.row(at + 1)
            self._columns = _columns_named(
                [*map("{} {}".format, header.labels, units), *header.labels[len(units) :]]
            )
        self._decimal = decimal
        self._cells = {role: self.body.cells(column.at) for role, column in self._columns.items()}
        measured = [role for role in (*_READINGS, "zenith") if role in self._cells]
        self._marks = set().union(*(self._cells[role].numbers.marks for role in measured))
        self.unread: Bools = self.body.widths > len(header.labels)  # whose cells may have moved

    def text(self, role: str) -> pd.Series:
        if role not in self._cells:
            return pd.Series([None] * len(self.body), dtype=object)
        return text_column(self._cells[role]).map(str, na_action="ignore")

    def _numbers(self, role: str) -> Floats:
        if role not in self._cells:
            return np.full(len(self.body), np.nan)
        called = f"Column {self._columns[role].label!r} of {self.body.name}"
        numbers = self._cells[role].numbers
        return numbers.values(called, self._decimal, self._marks, lines=self.body.lines)

    def _unit(self, role: str, known: dict[str, Any]) -> Any:
        """What the header's unit stands for, or None if it states none."""
        column = self._columns.get(role)
        if column is None or not column.unit:
            return None
        if column.unit not in known:
            raise GeodesyError(
                f"The column {column.label!r} of {self.body.name} has an unknown unit.",
                f"write one of {listing(known)} in the header",
            )
        return known[column.unit]

    def lengths(self, role: str, absent: float = np.nan) -> Floats:
        """The column in metres, or ``absent`` throughout if there is none."""
        if role not in self._cells:
            return np.full(len(self.body), absent, float)
        values = self._numbers(role)
        self.unread |= ~np.isfinite(values) & ~self._cells[role].numbers.blank
        return values * float(self._unit(role, _LENGTH_UNITS) or 1)

    def distances(self, zenith: Floats) -> Floats:
        """Along the slope where there is a zenith angle, and level where there is none."""
        slope, plain, level = (self.lengths(role) for role in ("slope", "distance", "level"))
        has_zenith = ~np.isnan(zenith)
        with np.errstate(divide="ignore", invalid="ignore"):
            from_level = np.where(has_zenith, level / np.abs(np.sin(np.radians(zenith))), level)
        distance = np.where(has_zenith, slope, np.nan)
        for other in (plain, from_level):
            distance = np.where(distance > 0, distance, other)
        if (unreduced := (slope > 0) & ~has_zenith & ~(distance > 0)).any():
            warn(
                f"The slope distance on {self.body.name_lines(unreduced)} has no zenith angle, and "
                "was left out.",
                'if it is level, call its column "horizontal distance"',
            )
        self.unread |= (np.array([slope, plain, level]) < 0).any(axis=0) | np.isinf(distance)
        return np.where(distance > 0, distance, np.nan)

    def angles(self, given: str | None) -> tuple[Floats, Floats]:
        """The directions and the zenith angles in degrees. One column's unit holds for both."""
        roles = "direction", "zenith"
        stated = [self._unit(role, _ANGLE_UNITS) for role in roles]
        shared = stated[0] or stated[1]
        if given is None and shared is None:
            _doubt_degrees(self.body.name, *map(self._numbers, roles))
        units = [given or own or shared or "deg" for own in stated]
        direction, zenith = map(self._degrees, roles, units)
        measured = zenith[~np.isnan(zenith)]
        if len(measured) and np.median(np.abs(np.sin(np.radians(measured)))) < 0.5:
            warn(
                f"Most zenith angles in {self.body.name} point nearly straight up or down.",
                "check angle_unit=",
                "if they count from the horizon, take them from a right angle",
            )
        self.unread |= zenith < 0
        return direction, zenith

    def _degrees(self, role: str, unit: str) -> Floats:
        values = self._numbers(role)
        if role not in self._cells:
            return values
        angles = degrees_from_dms(values) if unit == "dms" else values / per_degree(unit)
        impossible = ~np.isnan(values) & ~(np.abs(angles) <= 360)
        if impossible.any():
            raise GeodesyError(
                f"The {role} {values[impossible][0]:.10g} cannot be an angle in {unit!r} "
                f"({self.body.name_lines(impossible)}).",
                'name the unit with angle_unit=, such as "gon"',
                "mend the file",
            )
        numbers = self._cells[role].numbers
        spelt = ~numbers.valid & ~numbers.blank  # as in 12°30′15″
        angles[spelt] = [degrees(text)[0] for text in numbers.text.filter(spelt).to_pylist()]
        self.unread |= spelt & ~(np.abs(angles) <= 360)
        return angles


def _doubt_degrees(name: str, direction: Floats, zenith: Floats) -> None:
    """Warn if angles whose unit nobody has stated look like gon or DDD.MMSS."""
    angles = np.concatenate([direction, zenith])
    if (np.abs(angles) > 360).any():
        return  # which is refused
    zenith = zenith[~np.isnan(zenith)]
    off_in_degrees = np.abs(zenith % 180 - 90)
    off_in_gon = np.abs(zenith % 200 - 100)
    fractional = np.unique(angles[angles % 0.5 > 0])
    if len(zenith) and np.median(off_in_gon) < np.median(off_in_degrees):
        cause = "its zenith angles lie round 100, as in gon"
    elif len(fractional) >= _DMS_BY_CHANCE and not np.isnan(degrees_from_dms(fractional)).any():
        cause = "they all fit DDD.MMSS"
    else:
        return
    warn(
        f"The angles of {name} were read as decimal degrees, but {cause}.",
        'name the unit with angle_unit=, as "deg", "gon" or "dms"',
    )
