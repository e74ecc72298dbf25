"""Where the header, the coordinates, the names and the heights are in a list of points."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from gkext.errors import GeodesyError, warn
from gkext.files.cells import SPACES, Rows, is_figure
from gkext.files.tables import header_at, is_units_row
from gkext.names import find_name, key, words
from gkext.numerics.parsing import Numbers, degrees, rough_value

Pair = tuple[int, int]
NONE = -1
_ROLES = {
    "name": "name id point pt pointid pointname nr no number numer nazwa punkt pkt nrpunktu cislo cb bod "
    "cislobodu nazev nume punct station",
    "x": "x",
    "y": "y",
    "east": "e east easting est",
    "north": "n north northing nord",
    "lon": "lon lng long longitude longitudine l λ lambda delka dlugosc",
    "lat": "lat latitude latitudine b φ phi fi sirka szerokosc",
    "height": "h z height elevation elev alt altitude vyska wysokosc cota",
}
_ROLE = {word: role for role, names in _ROLES.items() for word in names.split()}
_PAIRS = (("east", "north"), ("lon", "lat"), ("x", "y"))
_SAMPLE = 200
_THREE_PARTS = re.compile(r"-?\d+ \d\d? \d\d?([.,]\d+)? ?[NSEW]?")
_UNIT = re.compile(r"[\[(].*[\])]")


def role_of(label: Any) -> str:
    """What a header's cell names: "Y [m]" and "coord_y" are both "y"."""
    parts = [
        word for word in words(_UNIT.sub("", str(label))) if word not in ("coord", "m", "deg")
    ] or [""]
    return (
        _ROLE.get(key("".join(parts)))
        or _ROLE.get(parts[0])
        or (parts[-1] if parts[-1] in ("x", "y") else "")
    )


def _named_pair(labels: list[Any]) -> tuple[Pair, str] | None:
    roles = list(map(role_of, labels))
    for first, second in _PAIRS:
        if first in roles and second in roles:
            return (roles.index(first), roles.index(second)), first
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


def without_comments(rows: Rows) -> Rows:
    """A commented header stays, less its mark."""
    kept = Rows(rows.name, [], [], rows.delimiter)
    for row, line in zip(rows.cells, rows.lines, strict=True):
        start = str(row[0])
        if start.startswith(("#", "//")) and not re.fullmatch(r"#\d+", start):
            bare = start.lstrip("#/ ")
            row = [bare, *row[1:]] if bare or rows.delimiter != SPACES else row[1:]
            if any(map(is_figure, row)) or not _named_pair(row):
                continue
        elif len(row) == 1 and re.fullmatch(r"[-=_*+]{3,}", start):
            continue
        if rows.delimiter == SPACES and not any(map(is_figure, row[:50])):
            row = [cell for cell in row if not _UNIT.fullmatch(cell)] or row
        kept.cells.append(row)
        kept.lines.append(line)
    if not kept.cells:
        raise GeodesyError(
            f"{rows.name} has nothing but comments. Check that it is the right file."
        )
    return kept


def join_sexagesimal(rows: Rows) -> Rows:
    """Make two cells of six that hold degrees, minutes and seconds."""

    def angles(row: list[Any], at: int) -> list[str]:
        return [" ".join(map(str, row[i : i + 3])) for i in (at, at + 3)]

    def fits(angle: str) -> bool:
        return bool(_THREE_PARTS.fullmatch(angle)) and not np.isnan(degrees(angle)[0])

    sample = _lower_half(rows.cells)
    for at in (2, 1, 0):  # a point's number could pass for degrees, so later starts go first
        if sum(all(map(fits, angles(row, at))) for row in sample) > 0.8 * len(sample):
            cells = [
                [*row[:at], *angles(row, at), *row[at + 6 :]] if len(row) >= at + 6 else row
                for row in rows.cells
            ]
            return rows._replace(cells=cells)
    return rows


def _lower_half(rows: list[list[Any]]) -> list[list[Any]]:
    """A sample from below any titles."""
    sample = rows[:_SAMPLE]
    return sample[len(sample) // 2 :]


def _has_decimals(cell: Any) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and not cell.lstrip("+-").isdecimal())


def _cell(row: list[Any], at: int) -> Any:
    return row[at] if at < len(row) else ""


def _likeliest_pair(rows: Rows) -> Pair:
    """Two neighbouring columns of figures, of a size that coordinates have."""
    sample = _lower_half(rows.cells)
    width = min(max(map(len, sample)), 50)
    cells = [[_cell(row, i) for row in sample] for i in range(width)]
    sizes = [np.abs([rough_value(cell) for cell in column]) for column in cells]
    usable = [np.mean(~np.isnan(size)) >= 0.5 for size in sizes]

    def merit(i: int) -> tuple[Any, ...]:
        low, high = sorted(float(np.nanmedian(sizes[j])) for j in (i, i + 1))
        decimals = [any(map(_has_decimals, cells[j])) for j in (i, i + 1)]
        padded = any(re.fullmatch(r"0\d+", str(cell)) for cell in cells[i] + cells[i + 1])
        large = 1e4 < low <= high < 1e8
        # A first column of whole numbers is the points' own, if two others are left.
        numbering = i == 0 and not decimals[0] and (decimals[1] or width == 3 or low * 12 < high)
        return (
            not padded,
            large and not numbering,
            all(decimals),
            not numbering,
            large or high <= 180,
            -i,
        )

    choices = [i for i in range(width - 1) if usable[i] and usable[i + 1]]
    if not choices:
        raise GeodesyError(
            f"Found no two columns of coordinates in {rows.name}. Name them with xy=, or check "
            "delimiter=."
        )
    best = max(choices, key=merit)
    return best, best + 1


class Layout:
    """``meaning`` is what the first of ``pair`` holds: "east", "lon", "x", "given" or "first"."""

    def __init__(self, rows: Rows, header: int | bool | None, xy: Any) -> None:
        if xy is not None and not (isinstance(xy, tuple | list) and len(xy) == 2):
            raise GeodesyError(f"xy= takes two columns, as in xy=(2, 1), not {xy!r}.")
        rows = without_comments(rows)
        self.rows = rows if xy is not None else join_sexagesimal(rows)
        cells = self.rows.cells
        at = (
            NONE
            if header is False
            else self._header()
            if header is None
            else header_at(self.rows, header)
        )
        self.labels = cells[at] if at >= 0 else []
        self.first = at + 1 + is_units_row(self.rows, at + 1)
        self.width = max(map(len, cells[max(at, 0) :]))
        named = _named_pair(self.labels)
        if (
            named
            and self.rows.delimiter == SPACES
            and len(self.labels) != len(cells[-1])
            and self.first < len(cells)
        ):
            # Names with spaces in them: the header gives the order, and the data the place.
            left, right = _likeliest_pair(self.rows)
            self.labels = self.labels if min(named[0]) == left else []
            named = ((left, right) if named[0][0] < named[0][1] else (right, left)), named[1]
        if xy is not None:
            self.pair = (
                position(xy[0], self.labels, self.width),
                position(xy[1], self.labels, self.width),
            )
            self.meaning = "given"
        else:
            self.pair, self.meaning = named or (_likeliest_pair(self.rows), "first")
        sample = [
            [rough_value(_cell(row, i)) for row in _lower_half(cells[self.first :])]
            for i in self.pair
        ]
        self._usual = [
            float(np.median([v for v in values if np.isfinite(v)] or [np.nan])) for values in sample
        ]
        if self.rows.delimiter == SPACES:
            self.rows = self.rows._replace(
                cells=cells[: self.first] + list(map(self._realigned, cells[self.first :]))
            )
        if header is None and at == NONE:
            self._skip_titles()
        self._skip_total()
        self.width = max(
            [len(self.labels), max(self.pair) + 1, *map(len, self.rows.cells[self.first :])]
        )

    def _header(self) -> int:
        """The last row that names coordinates, above the first that holds two figures after it."""
        found = NONE
        for i, row in enumerate(self.rows.cells[:_SAMPLE]):
            figures = sum(map(is_figure, row[:50]))
            if figures >= 2 and (
                found >= 0 or sum(_has_decimals(c) and is_figure(c) for c in row[:50]) >= 2
            ):
                break
            if not figures and _named_pair(row[:50]):
                found = i
        return found

    def _typical(self, row: list[Any], shift: int = 0) -> list[bool]:
        """Whether each coordinate's cell holds a figure like those further down."""
        values = (rough_value(_cell(row, i + shift)) for i in self.pair)
        return [
            abs(value) <= 360
            if abs(usual) <= 360
            else abs(usual) / 10 < abs(value) < abs(usual) * 10
            for value, usual in zip(values, self._usual, strict=True)
        ]

    def _realigned(self, row: list[Any]) -> list[Any]:
        """Blanks also split a name such as "TB 12", and hide a missing one."""
        left = min(self.pair)
        in_place = all(self._typical(row))
        if left == 0 or (in_place and (_has_decimals(row[left]) or abs(self._usual[0]) > 360)):
            return row
        for shift in (1, 2, 3, -1):
            if all(self._typical(row, shift)) and (
                not in_place or all(_has_decimals(row[i + shift]) for i in self.pair)
            ):
                return [" ".join(row[: shift + 1]), *row[shift + 1 :]] if shift > 0 else ["", *row]
        return row

    def _skip_titles(self) -> None:
        """A line with one good coordinate is a point with a typing error, and is not passed over."""
        cells = self.rows.cells

        def is_point(row: list[Any]) -> bool:
            typical = self._typical(row)
            figures = [is_figure(_cell(row, i)) for i in self.pair]
            exact = [
                _has_decimals(_cell(row, i)) or abs(usual) > 1e4
                for i, usual in zip(self.pair, self._usual, strict=True)
            ]
            return all(figures) or any(map(min, typical, exact))

        self.first = next((i for i, row in enumerate(cells) if is_point(row)), 0)
        if self.first and len(cells[self.first - 1]) == len(cells[self.first]):
            self.labels = cells[self.first - 1]

    def _skip_total(self) -> None:
        """A spreadsheet's last row may hold the columns' sums, which are no point."""
        *points, last = self.rows.cells[self.first :] or [[]]

        def is_sum(at: int) -> bool:
            total = rough_value(_cell(last, at))
            if (
                len(points) < 3
                or not abs(total) > 1.5 * abs(rough_value(_cell(points[-1], at))) > 0
            ):
                return False
            return abs(sum(rough_value(_cell(row, at)) for row in points) - total) < 1

        if all(map(is_sum, self.pair)) and not all(map(is_figure, last)):
            warn(
                f"Line {self.rows.lines[-1]} of {self.rows.name} holds the sums of the columns, "
                "and was left out."
            )
            self.rows = self.rows._replace(cells=self.rows.cells[:-1])

    def height_column(self, columns: list[Numbers]) -> int:
        """Without a header it follows the coordinates and has decimals, unlike a quality code."""
        roles = list(map(role_of, self.labels))
        if "height" in roles or _named_pair(self.labels):
            return next(
                (i for i, role in enumerate(roles) if role == "height" and i not in self.pair), NONE
            )
        at = max(self.pair) + 1
        if at == len(columns) or not (columns[at].valid | columns[at].blank).all():
            return NONE
        return at if any(map(_has_decimals, columns[at].cells[columns[at].valid])) else NONE

    def name_column(self, columns: list[Numbers], height: int) -> int:
        spare = [i for i in range(len(columns)) if i not in (*self.pair, height)]
        named = [i for i in spare if role_of(_cell(self.labels, i)) == "name"]
        before = [i for i in spare if i < min(self.pair)]
        last = [i for i in spare[-1:] if not _cell(self.labels, i) or not columns[i].valid.all()]
        # A last column of repeating numbers is a code.
        distinct = [
            i
            for i in last
            if not columns[i].valid.all() or len(set(columns[i].cells)) == len(columns[i].cells)
        ]
        return next(iter(named + before + distinct), NONE)
