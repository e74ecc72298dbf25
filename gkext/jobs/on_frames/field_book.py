"""A frame of shots from a total station, turned into points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats, Ints
from gkext.errors import GeodesyError, listing, name_rows, warn
from gkext.geometry.flat import keep_rows
from gkext.jobs.columns import Frame
from gkext.jobs.on_frames.survey import checked_distances
from gkext.jobs.source import Source, source_of, source_without_places
from gkext.survey.radiation import Points, Radiated, Shots, radiate
from gkext.text.names import as_text
from gkext.text.numbers import degrees
from gkext.units import per_degree


@dataclass(frozen=True, kw_only=True)
class FieldBook:
    """The per-row arguments of ``radiate``."""

    station: Any
    target: Any
    direction: Any
    distance: Any
    zenith: Any
    instrument_height: Any
    target_height: Any
    geoid: Any
    refraction: Any
    angle_unit: str


def radiate_shots(data: Frame, known: Any, book: FieldBook) -> gpd.GeoDataFrame:
    """The result of ``radiate``."""
    if not isinstance(known, pd.DataFrame | pd.Series):
        raise GeodesyError("known must be a GeoDataFrame of points, as read_points gives it.")
    control = source_of(known)
    source = source_without_places(data, control.chart)
    known_names = _names(_column_or_index(control))
    stations = _as_known(_names(source.values(book.station, "station")), known_names)
    targets = _as_known(_names(source.values(book.target, "target")), known_names)
    source.reject(stations.isna().to_numpy(), "no station", "Fill it in on every row")
    is_own_target = (stations == targets).fillna(False).to_numpy(bool)
    source.reject(is_own_target, "a station that sights itself", "Correct its target")
    numbers, names = pd.factorize(pd.concat([stations, targets]))
    is_unnamed = numbers < 0  # each is a point of its own
    numbers[is_unnamed] = len(names) + np.arange(is_unnamed.sum())
    shots = _shots(source, book, *np.split(numbers, 2))
    source.settle()
    given = _given(control, known_names, names, len(names) + int(is_unnamed.sum()))
    solved = radiate(control.chart.ellipsoid, shots, given)
    _check_stations(solved, stations)
    _warn_of_doubts(solved, shots, given, stations, source.index)
    return _as_points(solved, targets, source, control, per_degree(book.angle_unit))


def _column_or_index(control: Source) -> pd.Series:
    data = control.data
    if isinstance(data, pd.DataFrame) and "name" in data:
        return data["name"]
    if isinstance(data.index, pd.RangeIndex):
        raise GeodesyError('The known points need their names, in a column "name" or as the index.')
    return data.index.to_series()


def _names(values: pd.Series) -> pd.Series:
    """As text, since a book may hold as a number what a list holds as text."""
    text = values.astype(object).map(as_text, na_action="ignore").astype("string").str.strip()
    return text.replace("", None).reset_index(drop=True)


def _as_known(names: pd.Series, known: pd.Series) -> pd.Series:
    """A name that has lost its leading zeros gets them back, if only one known point could be meant."""
    distinct = known.dropna().drop_duplicates()
    padded = distinct.set_axis(distinct.str.lstrip("0"))
    padded = padded[~padded.index.duplicated(keep=False)]
    return names.mask(~names.isin(distinct) & names.isin(padded.index), names.map(padded))


def _angles(source: Source, value: Any, name: str, angle_unit: str) -> Floats:
    """In degrees. Text may be in degrees, minutes and seconds."""
    unit = per_degree(angle_unit)
    given = source.values(value, name)
    if pd.api.types.is_numeric_dtype(given):
        angles = source.numbers(given, name) / unit
    else:
        text = given.astype("string").str.strip().fillna("")
        decimal = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        angles = decimal.to_numpy(float, na_value=np.nan) / unit
        is_words = np.isnan(angles) & (text != "").to_numpy(bool)
        if angle_unit == "deg":
            angles[is_words] = text[is_words].map(_sexagesimal).to_numpy(float)
        remedy = 'Write it as a number, or as in "123-45-06" with angle_unit="deg"'
        source.reject(is_words & np.isnan(angles), f"a {name} that is no angle", remedy)
    source.reject(np.abs(angles) > 360, f"a {name} of more than a full turn", "Check angle_unit=")
    return angles


def _sexagesimal(cell: Any) -> float:
    angle, hemisphere = degrees(cell)
    return np.nan if hemisphere else angle


def _shots(source: Source, book: FieldBook, station: Ints, target: Ints) -> Shots:
    zenith = None
    if book.zenith is not None:
        zenith = _angles(source, book.zenith, "zenith", book.angle_unit)
        source.reject(zenith < 0, "a negative zenith angle", "Count it from straight up")
    distance = checked_distances(source, book.distance)
    return Shots(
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


def _given(control: Source, known_names: pd.Series, names: pd.Index, count: int) -> Points:
    """The known points under the book's numbers. One without a height is reduced from the others' median."""
    lon, lat, faults = control.chart.locate(*control.points())
    control.note(faults)
    has_column = isinstance(control.data, pd.DataFrame) and "height" in control.data
    height = control.heights("height") if has_column else shapely.get_z(control.geometries)
    control.settle()
    table = pd.DataFrame({"name": known_names, "lon": lon, "lat": lat, "height": height})
    usual_height = np.nan_to_num(table["height"].median())
    table = table[table["name"].isin(names) & table["lon"].notna()].drop_duplicates()
    if (twice := table["name"].duplicated()).any():
        raise GeodesyError(
            f"The known points have {listing(table['name'][twice].unique())} more than once, with "
            "different coordinates. Keep one of each."
        )
    table = table.set_index(names.get_indexer(table.pop("name"))).reindex(range(count))
    table["level"] = table["height"].fillna(usual_height)
    return Points._make(table.to_numpy(float).T.copy())


def _check_stations(solved: Radiated, stations: pd.Series) -> None:
    """One that cannot be oriented is named first, since the stations after it depend on it."""
    if (unoriented := solved.has_station & ~solved.is_oriented).any():
        raise GeodesyError(
            f"No orientation for station {listing(stations[unoriented].unique())}: it has no "
            "direction to a known point. Add its backsight, or check the names against the known points."
        )
    if not solved.has_station.all():
        raise GeodesyError(
            f"No position for station {listing(stations[~solved.has_station].unique())}: it is not "
            "among the known points, and no shot with a distance leads to it. Add it to known."
        )


def _warn_of_doubts(
    solved: Radiated, shots: Shots, given: Points, stations: pd.Series, index: pd.Index
) -> None:
    if solved.disagrees.any():
        worst = np.fmax.reduce(solved.misclosure[solved.disagrees])
        size = "" if np.isnan(worst) else f" The largest misclosure is {worst:.3f} m."
        warn(
            f"Found shots that disagree with the known points or with one another in "
            f"{name_rows(solved.disagrees, index)}, from station "
            f"{listing(stations[solved.disagrees].unique())}.{size} Check their names and readings: "
            "the other points from there may be wrong too."
        )
    if (unplaced := np.isnan(solved.points.lon)).any():
        warn(f"A reading is missing in {name_rows(unplaced, index)}, which gave no point.")
    is_given = ~np.isnan(given.lon[shots.station])
    if (guessed := is_given & np.isnan(given.height[shots.station]) & (shots.geoid == 0)).any():
        warn(
            f"Station {listing(stations[guessed].unique())} has no height, so its distances were "
            f"reduced from {given.level[shots.station[guessed]][0]:.0f} m. Each 100 m more shortens "
            "them by 16 mm a km. Give the known points a height."
        )


def _as_points(
    solved: Radiated, targets: pd.Series, source: Source, control: Source, unit: float
) -> gpd.GeoDataFrame:
    x, y, faults = control.chart.place(solved.points.lon, solved.points.lat)
    source.note(faults)
    figures = {
        "height": solved.points.height,
        "misclosure": solved.misclosure,
        "direction_misclosure": solved.direction_misclosure * unit,
        "distance_misclosure": solved.distance_misclosure,
        "height_misclosure": solved.height_misclosure,
    }
    table = source.frame(figures)
    table.insert(0, "name", targets.array)
    points = keep_rows(shapely.points(x, y), ~np.isnan(x))
    return gpd.GeoDataFrame(table, geometry=points, crs=control.label)
