"""A frame of shots from a total station and its known points, and the result of ``radiate``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Bools, Faults, Floats, Ints
from gkext.errors import Fault, GeodesyError, choose, flag, listing, name_rows, warn
from gkext.frames.columns import Frame, geometry_of
from gkext.frames.source import Source, source_of
from gkext.frames.survey import checked_distances
from gkext.geometry.flat import keep_rows
from gkext.geometry.plane import point_heights
from gkext.numerics.arrays import take_rows
from gkext.survey.radiation import Radiated, radiate
from gkext.survey.setups import visits_of
from gkext.survey.shots import Book, Points, Shots, Surface
from gkext.text.names import as_text, key
from gkext.text.numbers import degrees
from gkext.units import FULL_TURN, degrees_from_dms, dms_from_degrees, per_degree

NUMBER_THE_SETUPS = (
    "if the station was set up again, number the set-ups in a column and pass it as setup=",
)


@dataclass(frozen=True, kw_only=True)
class FieldBook:
    """The per-row arguments of ``radiate`` and ``adjust``."""

    station: Any
    target: Any
    direction: Any
    distance: Any
    zenith: Any
    instrument_height: Any
    target_height: Any
    geoid: Any
    refraction: Any
    setup: Any
    angle_unit: str


class Survey(NamedTuple):
    """A book and its known points, checked, and with the points numbered."""

    source: Source  # the book's rows
    control: Source  # the known points
    surface: Surface
    stations: pd.Series  # the names on each row
    targets: pd.Series
    names: pd.Index  # by number. The further points have none
    shots: Shots  # on the book's rows
    given: Points
    known_xy: Floats  # of the same, as the user gave them
    order: Ints  # the rows in the order of measuring
    book: Book  # in that order

    def placed(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Faults]:
        """x and y in the known points' CRS, and what is wrong with each point."""
        chart = self.control.chart_if_known
        return (lon, lat, np.zeros(len(lon), np.uint8)) if chart is None else chart.place(lon, lat)

    @property
    def crs(self) -> Any:
        return self.control.label if self.control.crs is None else self.control.chart.crs


def survey_of(data: Frame, known: Any, book: FieldBook, crs: Any, errors: str) -> Survey:
    """The book and the known points, ready to compute with. Without a CRS they are in a local plane."""
    control = _control(known, crs, errors)
    chart = control.chart_if_known
    source = Source(data, errors, crs=chart, array=GeometryArray(np.full(len(data), None)))
    known_names = _names(_column_or_index(control))
    stations = _as_known(_names(source.values(book.station, "station")), known_names)
    targets = _as_known(_names(source.values(book.target, "target")), known_names)
    source.reject(stations.isna().to_numpy(), "no station", "fill it in on every row")
    is_own_target = (stations == targets).fillna(False).to_numpy(bool)
    source.reject(is_own_target, "a station that sights itself", "correct its target")
    numbers, names = pd.factorize(pd.concat([stations, targets]))
    is_unnamed = numbers < 0  # each is a point of its own
    numbers[is_unnamed] = len(names) + np.arange(is_unnamed.sum())
    shots = _shots(source, book, *np.split(numbers, 2))
    given, known_xy = _given(control, known_names, names, len(names) + int(is_unnamed.sum()))
    mark = shots.instrument_height if book.setup is None else _labels(source, book.setup)
    order = _order_of_measuring(source.index, shots.station, mark)
    in_order = Book(
        take_rows(shots, order),
        visits_of(shots.station[order], mark[order]),
        are_visits_setups=book.setup is not None,
        needs_zeniths=book.zenith is not None,
    )
    surface = Surface(None if chart is None else chart.ellipsoid)
    return Survey(
        source, control, surface, stations, targets, names, shots, given, known_xy, order, in_order
    )


def radiate_shots(
    data: Frame, known: Any, book: FieldBook, crs: Any, errors: str
) -> gpd.GeoDataFrame:
    """The result of ``radiate``."""
    survey = survey_of(data, known, book, crs, errors)
    source, stations = survey.source, survey.stations
    solved = take_rows(radiate(survey.surface, survey.book, survey.given), np.argsort(survey.order))
    is_usable = source.faults <= Fault.FAR
    _check_stations(solved, stations, is_usable, errors)
    _warn_of_unused_columns(source, book, survey.shots)
    _warn_of_doubts(solved, survey)
    warn_of_unsure_setups(survey, solved.has_unsure_zero, solved.has_unsure_face)
    warn_of_unusable_rows(survey)
    if (unplaced := np.isnan(solved.lon) & solved.is_oriented & is_usable).any():
        warn(f"A reading is missing in {name_rows(unplaced, source.index)}, which gave no point.")
    warn_of_guessed_heights(survey, survey.given)
    return _as_points(solved, survey, book.angle_unit)


def _control(known: Any, crs: Any, errors: str) -> Source:
    has_columns = isinstance(known, pd.DataFrame) and "x" in known and "y" in known
    if not isinstance(known, pd.DataFrame | pd.Series) or (
        geometry_of(known) is None and not has_columns
    ):
        raise GeodesyError("known must be a GeoDataFrame of points, as read_points gives it.")
    return source_of(known, crs, errors=errors)


def _labels(source: Source, setup: Any) -> Floats:
    """A number for each label of a set-up, and NaN for a blank."""
    numbers, _ = pd.factorize(_names(source.values(setup, "setup")))
    return np.where(numbers < 0, np.nan, numbers)


def _order_of_measuring(index: pd.Index, station: Ints, mark: Floats) -> Ints:
    """The rows as they stand, unless an index of row numbers shows that sorting has scattered set-ups."""
    as_given = np.arange(len(index))
    if index.dtype.kind != "i" or index.is_monotonic_increasing:
        return as_given
    by_index = index.argsort()
    are_row_numbers = np.array_equal(index[by_index], as_given)
    last_visit = visits_of(station[by_index], mark[by_index])[-1]
    return by_index if are_row_numbers and last_visit < visits_of(station, mark)[-1] else as_given


def _column_or_index(control: Source) -> pd.Series:
    data = control.data
    if isinstance(data, pd.DataFrame) and "name" in data:
        return data["name"]
    if isinstance(data.index, pd.RangeIndex):
        raise GeodesyError('The known points need their names, in a column "name" or as the index.')
    return data.index.to_series()


def _names(values: pd.Series) -> pd.Series:
    """As text, since a book may hold as a number what a list holds as text. A blank is missing."""
    if not isinstance(values.dtype, pd.StringDtype):
        values = values.astype(object).map(as_text, na_action="ignore")
    text = values.astype("string").str.strip().reset_index(drop=True)
    return text.mask(text == "")


def _as_known(names: pd.Series, known: pd.Series) -> pd.Series:
    """A name that has lost its leading zeros gets them back, if only one known point could be meant."""
    distinct = known.dropna().drop_duplicates()
    padded = distinct.set_axis(distinct.str.lstrip("0"))
    padded = padded[~padded.index.duplicated(keep=False)]
    return names.mask(~names.isin(distinct) & names.isin(padded.index), names.map(padded))


def _angles(source: Source, value: Any, name: str, angle_unit: str) -> Floats:
    """In degrees. Text may be in degrees, minutes and seconds."""
    is_dms = choose("angle_unit", angle_unit, [*FULL_TURN, "dms"]) == "dms"

    def in_degrees(numbers: Floats) -> Floats:
        if not is_dms:
            return numbers / per_degree(angle_unit)
        angles = degrees_from_dms(numbers)
        is_impossible = np.isnan(angles) & ~np.isnan(numbers)
        source.reject(
            is_impossible, f"a {name} with over 60 minutes or seconds", "check angle_unit="
        )
        return angles

    given = source.values(value, name)
    if pd.api.types.is_numeric_dtype(given):
        angles = in_degrees(source.numbers(given, name))
    else:
        text = given.astype("string").str.strip().fillna("")
        decimal = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        angles = in_degrees(decimal.to_numpy(float, na_value=np.nan))
        is_words = (decimal.isna() & (text != "")).to_numpy(bool)
        if angle_unit in ("deg", "dms"):
            angles[is_words] = text[is_words].map(_sexagesimal).to_numpy(float)
        source.reject(
            is_words & np.isnan(angles),
            f"a {name} that is no angle",
            'write it as a number, or as in "123-45-06" with angle_unit="deg"',
        )
    source.reject(np.abs(angles) > 360, f"a {name} of more than a full turn", "check angle_unit=")
    return angles


def _sexagesimal(cell: Any) -> float:
    angle, hemisphere = degrees(cell)
    return np.nan if hemisphere else angle


def _shots(source: Source, book: FieldBook, station: Ints, target: Ints) -> Shots:
    """The book's shots, of which those with an impossible value are refused or have no readings."""
    zenith = np.full(len(station), np.nan)
    if book.zenith is not None:
        zenith = _angles(source, book.zenith, "zenith", book.angle_unit)
        source.reject(zenith < 0, "a negative zenith angle", "count it from straight up")
    distance = checked_distances(source, book.distance)
    shots = Shots(
        station=station,
        target=target,
        direction=_angles(source, book.direction, "direction", book.angle_unit),
        distance=np.where(distance == 0, np.nan, distance),  # as instruments write "not measured"
        zenith=zenith,
        instrument_height=source.numbers(book.instrument_height, "instrument_height"),
        target_height=source.numbers(book.target_height, "target_height"),
        geoid=source.heights(book.geoid, "geoid"),
        refraction=source.numbers(book.refraction, "refraction"),
    )
    source.settle()
    is_bad = source.faults > Fault.FAR
    readings = ("direction", "distance", "zenith")
    return shots._replace(
        **{name: np.where(is_bad, np.nan, getattr(shots, name)) for name in readings}
    )


def _given(
    control: Source, known_names: pd.Series, names: pd.Index, count: int
) -> tuple[Points, Floats]:
    """The known points under the book's numbers, and their x and y.

    One without a height is reduced from the others' median.
    """
    lon, lat = x, y = control.points()
    if (chart := control.chart_if_known) is None:
        flag(control.faults, np.isinf(lon) | np.isinf(lat), Fault.NON_FINITE)
        _require_metres(lon, lat)
    else:
        lon, lat, faults = chart.locate(lon, lat)
        control.note(faults)
    has_column = isinstance(control.data, pd.DataFrame) and "height" in control.data
    height = control.heights("height") if has_column else point_heights(control.tidy)
    control.settle()
    table = pd.DataFrame(
        {"name": known_names, "lon": lon, "lat": lat, "height": height, "x": x, "y": y}
    )
    if (is_bad := control.faults > Fault.FAR).any():
        warn(f"Left out the unusable known points in {name_rows(is_bad, control.index)}.")
        table = table[~is_bad]
    usual_height = np.nan_to_num(table["height"].median())
    table = table[table["name"].isin(names) & table["lon"].notna()].drop_duplicates()
    if (twice := table["name"].duplicated()).any():
        raise GeodesyError(
            f"The known points have {listing(table['name'][twice].unique())} more than once, with "
            "different coordinates. Keep one of each."
        )
    table = table.set_index(names.get_indexer(table.pop("name"))).reindex(range(count))
    table["level"] = table["height"].fillna(usual_height)
    return Points._make(table[list(Points._fields)].to_numpy(float).T.copy()), table[
        ["x", "y"]
    ].to_numpy(float).T


def _require_metres(x: Floats, y: Floats) -> None:
    """Raise if the points of a local plane are all within a unit of one another, as degrees would be."""
    places = np.column_stack([x, y])[np.isfinite(x + y)]
    if len(places) and 0 < np.ptp(places, axis=0).max() < 1:
        raise GeodesyError(
            "The known points have no CRS, and are too close together to be in metres.",
            "give their CRS with crs=",
        )


def _check_stations(solved: Radiated, stations: pd.Series, is_usable: Bools, errors: str) -> None:
    """One that cannot be oriented is named first, since the stations after it depend on it."""
    problems = []
    if (unoriented := solved.has_station & ~solved.is_oriented & is_usable).any():
        problems.append(
            f"No orientation for station {listing(stations[unoriented].unique())}: it has no "
            "direction to a known point. Add its backsight, or check the names against the known points."
        )
    if (unplaced := ~solved.has_station & is_usable).any():
        problems.append(
            f"No position for station {listing(stations[unplaced].unique())}: it is not among the "
            "known points, and no shot with a distance leads to it. Add it to known, or compute a free "
            "station with .geodesy.adjust()."
        )
    if problems and errors == "raise":
        raise GeodesyError(problems[0], 'or pass errors="coerce" to get the other points')
    for problem in problems:
        warn(f"{problem} Its shots gave no points.")


def _warn_of_unused_columns(source: Source, book: FieldBook, shots: Shots) -> None:
    """A column that is named after an argument, and would change the result, was probably meant for it."""
    columns = {key(name): name for name in getattr(source.data, "columns", ())}
    for keyword in ("zenith", "instrument_height", "target_height", "setup"):
        value = getattr(book, keyword)
        is_default = value is None or (isinstance(value, int) and value == 0)
        name = columns.get(key(keyword))
        if name is None or not is_default:
            continue
        cells = source.data.iloc[:, list(source.data.columns).index(name)]
        if keyword == "setup":
            stated = visits_of(shots.station, _labels(source, cells))
            matters = (stated != visits_of(shots.station, shots.instrument_height)).any()
        else:
            matters = (cells.dropna() != 0).any()
        if matters:
            warn(
                f"The column {name!r} was not used.", f"pass {keyword}={name!r}", "drop the column"
            )


def _where(survey: Survey, rows: Bools) -> str:
    stations = listing(survey.stations[rows].unique())
    return f"{name_rows(rows, survey.source.index)}, from station {stations}"


def _warn_of_doubts(solved: Radiated, survey: Survey) -> None:
    if solved.disagrees.any():
        worst = np.fmax.reduce(solved.misclosure[solved.disagrees])
        size = "" if np.isnan(worst) else f" The largest misclosure is {worst:.3f} m."
        warn(
            "Found shots that disagree with the known points or with one another in "
            f"{_where(survey, solved.disagrees)}.{size} Check their names and readings: the other points "
            "from there may be wrong too.",
            *NUMBER_THE_SETUPS,
        )
    if solved.borrows_zero.any():
        warn(
            f"Found a set-up with no backsight in {_where(survey, solved.borrows_zero)}. It took the zero of "
            "another set-up there, so its points are wrong if the circle was turned. Add its "
            "backsight.",
            "if the two are one set-up, put their rows together and give them one number "
            "in a column that you pass as setup=",
        )


def warn_of_unsure_setups(survey: Survey, has_unsure_zero: Bools, has_unsure_face: Bools) -> None:
    """Name the rows whose set-up or face the book leaves open."""
    if has_unsure_zero.any():
        warn(
            f"The orientation is in doubt in {_where(survey, has_unsure_zero)}: the backsights show "
            "that the circle moved, but not when. Check their readings.",
            *NUMBER_THE_SETUPS,
        )
    if has_unsure_face.any():
        warn(
            f"The face is in doubt in {_where(survey, has_unsure_face)}: both faces were used, and "
            "no zenith angle tells which is which. Each target's first reading was taken for the "
            "first face, and if it is not, points lie on the opposite side.",
            "give every shot its angle with zenith=",
            "take half a turn off the directions of the second face",
        )


def warn_of_unusable_rows(survey: Survey) -> None:
    """Name the rows that were let pass with an impossible value."""
    if (is_bad := survey.source.faults > Fault.FAR).any():
        rows = name_rows(is_bad, survey.source.index)
        warn(f"Found a value that cannot be used in {rows}, which gave no point.")


def warn_of_guessed_heights(survey: Survey, points: Points) -> None:
    """Name the stations among these points whose distances were reduced without a height."""
    stations = survey.stations
    station = take_rows(points, survey.shots.station)
    guessed = ~np.isnan(station.lon + survey.shots.distance) & np.isnan(station.height)
    if guessed.any() and survey.surface.ellipsoid is not None:
        warn(
            f"Station {listing(stations[guessed].unique())} has no height, so its distances were "
            f"reduced from {station.level[guessed][0]:.0f} m. Each 100 m more shortens "
            "them by 16 mm a km. Give the known points a height."
        )


def _as_points(solved: Radiated, survey: Survey, angle_unit: str) -> gpd.GeoDataFrame:
    source = survey.source
    x, y, faults = survey.placed(solved.lon, solved.lat)
    source.note(faults)
    turn = solved.direction_misclosure
    figures = {
        "height": solved.height,
        "misclosure": solved.misclosure,
        "direction_misclosure": dms_from_degrees(turn)
        if angle_unit == "dms"
        else turn * per_degree(angle_unit),
        "distance_misclosure": solved.distance_misclosure,
        "height_misclosure": solved.height_misclosure,
    }
    table = source.frame(figures)
    table.insert(0, "name", survey.targets.array)
    points = keep_rows(shapely.points(x, y), ~np.isnan(x) & (source.faults <= Fault.FAR))
    return gpd.GeoDataFrame(table, geometry=points, crs=survey.crs)
