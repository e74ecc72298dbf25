"""The points in an instrument's file, and the field books that would pass for lists of points."""

from __future__ import annotations

import re

import geopandas as gpd
import numpy as np
import pandas as pd

from gkext.crs.chart import Chart
from gkext.crs.readings import AS_IS, NEGATED, possible_readings
from gkext.errors import GeodesyError
from gkext.files.books.book import Book, Point
from gkext.files.evidence import READING
from gkext.files.points.candidates import Candidate
from gkext.files.tables.rows import Row

_DIRECTION = re.compile(r"(?i)\bhz\b|horiz\w*\W*angle|direction|bearing|azimuth")
_OTHER_READING = re.compile(r"(?i)zenith|vert\w*\W*angle|\bdist|\b[sh]d\b")
_FULL_CIRCLE = 400  # gon, which also holds degrees
_HORIZONS = (80, 112), (255, 312)  # zenith angles of ordinary shots, in either face and unit
_RISE = 10  # metres, which few levelled lines exceed
_ANGLE_DECIMALS = 4  # where metres have three


def points_of_book(book: Book, chart: Chart | None, negate: bool | None) -> gpd.GeoDataFrame:
    """The coordinates that an instrument stored. A record that only repeats another is given once."""
    book.warn_of_lines()
    if not book.points:
        raise GeodesyError(
            f"{book.name} is an instrument's file that holds no coordinates.",
            "read its shots with gkext.read_field_book()",
            "compute its points with gkext survey",
        )
    table = pd.DataFrame(book.points, columns=Point._fields).drop_duplicates(ignore_index=True)
    east = table["east"].to_numpy(copy=True)
    north = table["north"].to_numpy(copy=True)
    # Without a CRS they are metres in a local plane, however much they look like degrees.
    reading = NEGATED if negate else AS_IS
    if chart is not None:
        if chart.geographic:
            raise GeodesyError(
                f"{book.name} holds grid coordinates, and {chart.title} is in degrees.",
                "name the grid with crs=",
            )
        east, north = east / chart.axes.unit, north / chart.axes.unit
        reading = possible_readings(east, north, "east", chart, negate, book.name)[0]
    geometry = gpd.points_from_xy(*reading.apply(east, north), crs=chart and chart.crs)
    points = gpd.GeoDataFrame(table[["name", "height", "code"]], geometry=geometry)
    sign = ", negated" if reading.changes_signs else ""
    axes = ["northing", "easting"] if reading.swap else ["easting", "northing"]
    points.attrs[READING] = {
        xy: f"the instrument's {axis}{sign}" for xy, axis in zip("xy", axes, strict=True)
    }
    return points


def refuse_field_book(
    name: str, sample: list[Row], pairs: list[Candidate], likely: list[Candidate]
) -> None:
    """Raise if a list whose header names no coordinates holds angles and distances.

    ``pairs`` are all its neighbouring columns of figures, and ``likely`` those that could be coordinates.
    """
    if all(map(_are_levelled_lines, likely)):
        raise GeodesyError(
            f"{name} seems to be a levelling book of distances and height differences, which gkext "
            "does not read.",
            "if it is a list of points, name the columns of the coordinates with xy=",
        )
    if any(np.median(np.abs(pair.values).min(axis=1)) > _FULL_CIRCLE for pair in likely):
        return
    if any(map(_names_readings, sample)) or any(map(_are_circle_readings, pairs)):
        raise GeodesyError(
            f"{name} seems to be a field book of angles and distances. Export its points as a list "
            "of names and coordinates.",
            "if its header names the readings, use gkext.read_field_book()",
            "if it is such a list, name the columns of the coordinates with xy=",
        )


def _names_readings(row: Row) -> bool:
    words = " ".join(map(str, row)).replace("_", " ")
    is_header = not re.search(r"\d[.,]\d", words)
    return is_header and bool(_DIRECTION.search(words) and _OTHER_READING.search(words))


def _are_levelled_lines(pair: Candidate) -> bool:
    """Whether one column is much finer than the other and stays near 0, as no coordinates do."""
    coarse, fine = np.median(pair.decimals, axis=0)
    rises = pair.values[:, 1]
    if coarse > fine:
        coarse, fine, rises = fine, coarse, pair.values[:, 0]
    return bool(coarse <= 1 and fine >= _ANGLE_DECIMALS and np.median(np.abs(rises)) < _RISE)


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
