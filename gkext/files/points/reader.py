"""From the columns of a list to its points, with a record of how they were read."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pyarrow.compute as pc
import pyproj
import shapely
from geopandas.array import GeometryArray

from gkext.advice import argument
from gkext.array_types import Floats, Pair
from gkext.crs.chart import FAR_DEGREES, Chart
from gkext.crs.lookup import get_chart
from gkext.crs.readings import Reading, lands, possible_readings
from gkext.errors import GeodesyError, plural, warn
from gkext.files.evidence import narrowed
from gkext.files.points import geocentric
from gkext.files.points.point_rows import Table
from gkext.files.points.roles import (
    NONE,
    TIME,
    is_ellipsoidal,
    named_pairs,
    places_of,
    position,
    role_of,
)
from gkext.files.tables.delimiters import COMMENT
from gkext.files.tables.headers import column_names
from gkext.files.tables.read import holds_numbers, number_column, text_column
from gkext.files.tables.rows import Cells, cell_at
from gkext.lazy import cached_property
from gkext.numerics.memory import creating_many
from gkext.text.buffers import begins_with
from gkext.text.names import free_name
from gkext.text.numbers import degrees, matches

_NO_HEIGHT = r"^00+[.,]0+$"
_HIGHEST = 30_000  # Mount Everest, in feet
_ACCURACY = 0.5  # metres; a column that never reaches this, and is not all zeros, is of errors
_CODE = 10  # a column of whole numbers below this is of quality codes
_RELIEF = 150  # metres, by which the heights of one survey differ at most, as a rule


@dataclass
class ListReader:
    table: Table
    chart: Chart | None
    decimal: str | None
    errors: str
    reading: dict[str, str] = field(default_factory=dict)  # which column became what

    def points(
        self, name: Any, height: Any, negate: bool | None, xyz_crs: pyproj.CRS | None
    ) -> gpd.GeoDataFrame:
        """The list's points, and `reading` then says how they were read. ``xyz_crs`` is a geocentric CRS."""
        table, chart = self.table, self.chart
        at_height = self._height_column(height, is_geocentric=xyz_crs is not None)
        at_name = _likely_name(table, at_height) if name is None else self._position(name)
        attributes = self._attributes(at_name, at_height)
        self.reading["Name"] = self._called(at_name)
        if xyz_crs is None:
            x, y = self._coordinates(negate)
        else:
            chart = get_chart(geocentric.geographic_twin(xyz_crs))
            x, y, attributes["height"] = self._from_geocentric(xyz_crs, at_height)
        self.reading["Height"] = self._called(at_height)
        self.reading |= _first_point(x, y, chart)
        doubts = [*table.doubts, *self._repeats(attributes), *self._strays(x, y, chart)]
        if doubts:
            warn(" ".join(doubts))
        with creating_many():
            shapes = shapely.points(x, y)
        shapes[np.isnan(x) | np.isnan(y)] = None
        geometry = GeometryArray(shapes, crs=chart and chart.crs)
        return gpd.GeoDataFrame({**attributes, "geometry": geometry}, copy=False)

    def _position(self, given: Any) -> int:
        return position(given, self.table.labels, len(self.table.cells))

    def _height_column(self, given: Any, *, is_geocentric: bool) -> int:
        if given is not None:
            return self._position(given)
        if not is_geocentric:
            return _likely_height(self.table, self.chart)
        after = max(self.table.pair.places) + 1
        if after < len(self.table.cells):
            return after
        return next(iter(places_of("height", self.table.labels)), NONE)

    def _called(self, at: int) -> str:
        if at == NONE:
            return "none"
        label = cell_at(self.table.labels, at)
        return f"column {at + 1} ({label})" if label != "" else f"column {at + 1}"

    @cached_property
    def _marks(self) -> set[str]:
        """The coordinates' decimal marks, which settle those of the other columns."""
        first, second = self.table.coordinates
        marks = first.marks | second.marks
        if marks or self.table.rows.delimiter == ",":
            return marks
        return {mark for mark in ",." if matches(first.text, f"[{mark}]").any()}  # as in "50,123"

    def _figures(self, at: int) -> tuple[Floats, set[str]]:
        """Numbers or angles, and their hemisphere letters."""
        column = self.table.cells[at].numbers
        rows = self.table.rows
        called = f"Column {at + 1} of {rows.name}"
        values = column.values(called, self.decimal, self._marks, lines=rows.lines)
        if np.isfinite(values).all():
            return values, set()
        values = values.copy()
        others = ~column.valid & ~column.blank
        angles = list(map(degrees, column.text.filter(others).to_pylist()))
        values[others] = [angle for angle, _ in angles]
        is_height = at not in self.table.pair.places
        if is_height or (column.valid.any() and not np.median(np.abs(values[column.valid])) <= 360):
            values[others] = np.nan  # a slip among metres is no angle
        bad = ~np.isfinite(values) & ~column.blank
        if bad.any() and self.errors == "raise":
            raise GeodesyError(
                f"Line {rows.lines[bad.argmax()]} of {rows.name} has {column.example(bad)!r} where a "
                f"number should be ({plural(bad.sum(), 'such line')}).",
                "mend it",
                "name the columns with xy=",
                'pass errors="coerce"',
            )
        values[bad] = np.nan
        return values, {letter for _, letter in angles}

    def _coordinates(self, negate: bool | None) -> Pair:
        table, chart = self.table, self.chart
        places, meaning = table.pair.places, table.pair.meaning
        (a, a_letters), (b, b_letters) = map(self._figures, places)
        if meaning != "given" and (a_letters | b_letters) - {""}:
            meaning = "lon"
            if a_letters & {"N", "S"} or b_letters & {"E", "W"}:
                a, b, places = b, a, places[::-1]
        taken, *others = possible_readings(a, b, meaning, chart, negate, table.rows.name)
        self._note_axes(taken, places)
        if others and chart is not None:
            elsewhere = _first_point(*others[0].apply(a, b), chart)["First point"]
            first, second = places[::-1] if others[0].swap else places
            other_order = argument("xy", f"({first}, {second})")
            self.reading["Other order"] = f"{elsewhere}, with {other_order}"
        return taken.apply(a, b)

    def _note_axes(self, reading: Reading, places: tuple[int, int]) -> None:
        chart = self.chart
        names = ("Longitude", "Latitude") if chart and chart.geographic else ("x", "y")
        if chart and not chart.geographic and chart.axes.x_east:
            names = ("Easting", "Northing")
        for name, at in zip(names, places[::-1] if reading.swap else places, strict=True):
            self.reading[name] = self._called(at) + (", negated" if reading.changes_signs else "")

    def _from_geocentric(self, crs: pyproj.CRS, at_z: int) -> tuple[Floats, Floats, Floats]:
        table = self.table
        x, y = (self._figures(at)[0] for at in table.pair.places)
        z = np.full(len(x), np.nan) if at_z == NONE else self._figures(at_z)[0]
        astray = ~geocentric.are_on_earth(x, y, z) & ~np.isnan(x + y)
        if astray.any() and self.errors == "raise":
            raise GeodesyError(
                f"X, Y and Z give no point on the Earth on {table.rows.name_lines(astray)}.",
                "check the CRS",
                "name the columns with xy= and height=",
            )
        self.reading |= dict(zip("XY", map(self._called, table.pair.places), strict=True))
        return geocentric.to_geographic(crs, x, y, np.where(astray, np.nan, z))

    def _attributes(self, at_name: int, at_height: int) -> dict[str, Any]:
        _, labels, cells, pair, *_ = self.table
        table: dict[str, Any] = {}
        if at_name != NONE:
            table["name"] = text_column(_unguarded(cells[at_name]))
        if at_height not in (NONE, at_name):
            missing = matches(cells[at_height].text, _NO_HEIGHT, starts="0")
            table["height"] = np.where(missing, np.nan, self._figures(at_height)[0])
        taken = {*table, "geometry"}
        for at, label in enumerate(column_names(labels, len(cells))):
            is_used = at < len(labels) or cells[at].filled.any()
            if is_used and at not in (*pair.places, at_name, at_height):
                table[free_name(label, taken)] = self._other(at, label)
        return table

    def _other(self, at: int, label: str) -> Any:
        cells = self.table.cells[at]
        if holds_numbers(label, cells.numbers):
            with suppress(GeodesyError):  # "1,800" may be two things, and loses nothing as text
                return number_column(
                    label, cells.numbers, self.table.rows, self.decimal, self._marks
                )
        return text_column(cells)

    def _repeats(self, attributes: dict[str, Any]) -> list[str]:
        """Words among the points, and names that come again, are the signs of several tables."""
        if not self.table.doubts or "name" not in attributes:
            return []
        repeats = int(attributes["name"].dropna().duplicated().sum())
        if not repeats:
            return []
        return [
            f"The file may hold several tables, since a name repeats in {plural(repeats, 'point')}."
        ]

    def _strays(self, x: Floats, y: Floats, chart: Chart | None) -> list[str]:
        """Figures that lie nowhere near the other points are likely something else."""
        if chart is None:
            far = self.table.are_unusual & ~np.isnan(x + y)
        elif not len(x) or lands(chart, *_box_corners(x, y), FAR_DEGREES).all():
            return []
        else:
            far = ~np.isnan(x + y) & ~lands(chart, x, y, FAR_DEGREES)
        if not far.any() or far.all():
            return []
        lines = self.table.rows.name_lines(far)
        return [f"The coordinates on {lines} lie far from the others. Check them."]


def _box_corners(x: Floats, y: Floats) -> Pair:
    return np.repeat([x.min(), x.max()], 2), np.tile([y.min(), y.max()], 2)


def _unguarded(names: Cells) -> Cells:
    """Without the apostrophe that keeps a name such as #A from being a comment."""
    if not begins_with(names.text, "'").any():
        return names
    return Cells(pc.replace_substring_regex(names.text, f"^'({COMMENT})", r"\1"), names.typed)


def _first_point(x: Floats, y: Floats, chart: Chart | None) -> dict[str, str]:
    """Where on Earth it lands, if there is a point."""
    if not len(x):
        return {}
    is_placed = ~np.isnan(x[:1000] + y[:1000])
    at = int(is_placed.argmax())
    if chart is None:
        return {"First point": f"x {x[at]:.10g}, y {y[at]:.10g}, in no CRS"}
    (lon,), (lat,) = chart.inverse(x[at : at + 1], y[at : at + 1])
    north = "S" if lat < 0 else "N"
    east = "W" if lon < 0 else "E"
    return {"First point": f"{abs(lat):.4f}° {north}, {abs(lon):.4f}° {east}"}


def _likely_height(table: Table, chart: Chart | None) -> int:
    """The column that the header calls a height or, where it says nothing, the first that can be one."""
    labels, places = table.labels, table.pair.places
    if named := [at for at in places_of("height", labels) if at not in places]:
        return _named_height(table, named, chart)
    known = len(labels) if named_pairs(labels) else 0
    spare = [at for at in _spare(table) if at >= known and not role_of(cell_at(labels, at)).name]
    after = [at for at in spare if at > max(places)]
    before = [at for at in spare[1:] if at < min(places)]
    for at in after + before:
        if _could_be_height(table, at, is_next=after[:1] == [at]):
            return at
    return NONE


def _spare(table: Table) -> list[int]:
    """The filled columns but for the coordinates."""
    used = [at for at, cells in enumerate(table.cells) if cells.filled.any() or not len(table.rows)]
    return [at for at in used if at not in table.pair.places]


def _named_height(table: Table, named: list[int], chart: Chart | None) -> int:
    """Beside degrees the ellipsoid's, and beside a grid another. Then the one next to the coordinates."""
    labels = table.labels
    crs = chart and chart.crs
    is_in_degrees = chart.geographic if chart else table.pair.meaning == "lon"
    wants_ellipsoid = is_in_degrees and not (crs and crs.is_compound)
    has_both_cases = {"h", "H"} <= set(labels)

    def is_of_ellipsoid(at: int) -> bool:
        return is_ellipsoidal(labels[at]) or (has_both_cases and labels[at] == "h")

    chosen, *_ = narrowed(
        named,
        lambda at: table.cells[at].numbers.valid.any(),
        lambda at: is_of_ellipsoid(at) == wants_ellipsoid,
        lambda at: at == max(table.pair.places) + 1,
    )
    return chosen


def _could_be_height(table: Table, at: int, *, is_next: bool) -> bool:
    """By its numbers' size and form. ``is_next`` says that it follows the coordinates."""
    column = table.cells[at].numbers
    if column.valid.sum() <= (~column.valid & ~column.blank).sum():
        return False
    sizes = np.abs(column.rough[column.valid])
    if sizes.max() > _HIGHEST or 0 < sizes.max() < _ACCURACY:
        return False
    if column.has_decimals.any():
        return is_next or np.median(sizes) >= _CODE
    if not is_next or sizes.min() < _CODE or matches(column.text, r"^0\d", starts="0").any():
        return False
    return _are_whole_heights(table, at, sizes)


def _are_whole_heights(table: Table, at: int, values: np.ndarray) -> bool:
    """Whole numbers are heights only beside whole metres or degrees, and if they lie close."""
    counts_up = len(values) > 1 and (np.diff(values) == 1).all()
    is_last_name = counts_up and min(table.pair.places) == 0
    if is_last_name or np.ptp(values) > _RELIEF:
        return False
    first = table.coordinates[0]
    if not first.has_decimals.any() or not np.nanmax(np.abs(first.rough), initial=0) > 360:
        return True
    if len(np.unique(values)) > max(len(values) / 2, 1):
        warn(
            f"Column {at + 1} of {table.rows.name} has whole numbers, and was read as codes.",
            f"if they are heights, pass height={at}",
        )
    return False


def _likely_name(table: Table, height: int) -> int:
    """The column so called, or the first before the coordinates, or one without repeats."""
    labels, cells = table.labels, table.cells

    def never_repeats(at: int) -> bool:  # but for one in ten, as where a point was measured twice
        return bool(cells[at].count_distinct() > 0.9 * cells[at].filled.sum())

    def is_time(at: int) -> bool:
        return bool(matches(cells[at].text[:100], TIME).all())

    def is_measure(at: int) -> bool:
        column = cells[at].numbers
        return bool(column.valid.all() and (cell_at(labels, at) != "" or column.has_decimals.any()))

    spare = [at for at in _spare(table) if at != height]
    if named := sorted(at for at in places_of("name", labels) if at in spare):
        return narrowed(named, never_repeats)[0] if len(named) > 1 else named[0]
    unknown = [at for at in spare if not role_of(cell_at(labels, at)).name]
    possible = [at for at in unknown if not is_time(at)]
    if before := [at for at in possible if at < min(table.pair.places)]:
        return before[0]
    if coded := [at for at in spare if at < min(table.pair.places) and at not in unknown]:
        is_code = role_of(labels[coded[0]]).name == "other" and never_repeats(coded[0])
        return coded[0] if is_code and not is_time(coded[0]) else NONE
    unique = [at for at in possible if never_repeats(at) and not is_measure(at)]
    with_digits = narrowed(unique, lambda at: matches(cells[at].text, r"\d").all())
    return next(iter(with_digits), NONE)
