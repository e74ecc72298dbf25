"""The arguments, the warnings and the result of ``adjust``."""

from __future__ import annotations

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats
from gkext.errors import Fault, GeodesyError, listing, plural, warn
from gkext.frames.columns import Frame
from gkext.frames.field_book import (
    FieldBook,
    Survey,
    survey_of,
    warn_of_guessed_heights,
    warn_of_unsure_setups,
    warn_of_unusable_rows,
)
from gkext.geometry.flat import keep_rows
from gkext.numerics.arrays import take_rows
from gkext.survey.adjustment import Adjusted, Fit, NotConvergedError, Sigmas, adjust
from gkext.survey.radiation import setups_of
from gkext.text.names import key

_ARC_SECONDS = 3600
# What a book means by leaving out a column
_ABSENT = {
    "direction": np.nan,
    "distance": np.nan,
    "zenith": None,
    "instrument_height": 0,
    "target_height": 0,
    "setup": None,
}


class Adjustment(NamedTuple):
    """The result of ``.geodesy.adjust()``.

    Attributes
    ----------
    points : GeoDataFrame
        A row for each point of the book: its ``name``, its ``height``, and the standard deviations
        ``sigma_x``, ``sigma_y`` and ``sigma_height`` in metres, which follow from the sigmas that you
        gave. ``known`` marks the fixed points. ``checked`` is False where a wrong reading could move
        the point without showing in any residual. A book with codes also gives ``code``.
    shots : DataFrame
        On the book's index: ``station``, ``target``, ``direction_residual`` in arc seconds, and
        ``distance_residual`` and ``height_residual`` in metres. Each is the adjusted value less the
        measured one. ``normalized_residual`` is the largest of them in its own standard deviations,
        and is missing where nothing checks the shot.
    sigma0 : float
        The standard deviation of unit weight in the plan. It is near 1 if the readings agree as well as
        their sigmas say, and NaN if there is no spare reading.
    """

    points: gpd.GeoDataFrame
    shots: pd.DataFrame
    sigma0: float


def field_book_in(data: Frame, geoid: Any, refraction: Any, angle_unit: str) -> FieldBook:
    """The arguments for a frame whose columns have the usual names."""
    columns = {key(name): name for name in getattr(data, "columns", ())}
    found = {name: columns.get(key(name), absent) for name, absent in _ABSENT.items()}
    if not columns.keys() & {"direction", "distance"}:
        raise GeodesyError(
            "A field book needs a column 'direction' or 'distance', beside 'station' and 'target'.",
            "rename its columns",
            "read it with gkext.read_field_book()",
        )
    return FieldBook(
        station="station",
        target="target",
        geoid=geoid,
        refraction=refraction,
        angle_unit=angle_unit,
        **found,
    )


def adjust_book(
    data: Frame,
    known: Any,
    book: FieldBook,
    sigma_direction: Any,
    sigma_distance: Any,
    crs: Any,
    errors: str,
) -> Adjustment:
    """The result of ``adjust``."""
    survey = survey_of(data, known, book, crs, errors)
    if np.isnan(survey.given.lon).all():
        raise GeodesyError(
            "No point of the book is among the known points. Check their names: the book has "
            f"{listing(survey.names, 5) or 'none'}."
        )
    _require_distinct_places(survey)
    sigmas = Sigmas(
        _sigmas(survey, sigma_direction, "sigma_direction", survey.shots.direction) / _ARC_SECONDS,
        _sigmas(survey, sigma_distance, "sigma_distance", survey.shots.distance),
    )
    setups = setups_of(survey.surface, survey.book._replace(needs_zeniths=False), survey.given)
    back = np.argsort(survey.order)
    shots = take_rows(setups.shots, back)
    try:
        adjusted = adjust(survey.surface, shots, setups.setup[back], sigmas, survey.given)
    except NotConvergedError as error:
        raise GeodesyError(
            f"The adjustment does not converge, so a reading or a name is grossly wrong. The shot that "
            f"fits worst is {_shot(survey, error.row)}. Check it and its neighbours.",
            "check angle_unit=",
        ) from None
    warn_of_unusable_rows(survey)
    warn_of_unsure_setups(survey, setups.has_unsure_zero[back], setups.has_unsure_face[back])
    _warn_of_unfixed_points(survey, adjusted)
    fits = [
        (adjusted.plan, "plan", ["direction", "distance"]),
        (adjusted.heights, "heights", ["height difference"]),
    ]
    # The worse goes first, since a wrong distance or zenith angle spoils both.
    for fit, part, readings in sorted(fits, key=lambda own: -own[0].worst):
        _warn_of_misfit(survey, fit, part, readings)
    _warn_of_guessed_heights(survey, adjusted)
    return Adjustment(_points(survey, adjusted), _shots(survey, adjusted), adjusted.plan.sigma0)


def _require_distinct_places(survey: Survey) -> None:
    """Raise if a station is at the very place of its target, as with an instrument's dummy coordinates."""
    station, target = survey.shots[:2]
    is_in_one_place = (survey.known_xy[:, station] == survey.known_xy[:, target]).all(axis=0)
    rows = np.flatnonzero(is_in_one_place & (survey.source.faults <= Fault.FAR))
    if len(rows):
        raise GeodesyError(
            f"The shot {_shot(survey, rows[0])} is between two known points that have the same "
            "coordinates. Correct them, or leave one out of the known points."
        )


def _sigmas(survey: Survey, value: Any, name: str, readings: Floats) -> Floats:
    """A per-row standard deviation. A row without that reading needs none, and takes the usual one."""
    sigmas = survey.source.numbers(value, name)
    if (~(sigmas > 0) & ~np.isnan(readings)).any():
        raise GeodesyError(f"{name}= must be a number above 0 for every reading.")
    usable = sigmas[sigmas > 0]
    return np.where(sigmas > 0, sigmas, np.median(usable) if len(usable) else 1.0)


def _shot(survey: Survey, row: int) -> str:
    """Such as "from 'A' to 'B' (index 7)"."""
    station, target = (listing([names[row]]) for names in (survey.stations, survey.targets))
    return f"from {station} to {target} (index {listing(survey.source.index[[row]])})"


def _names(survey: Survey) -> pd.Series:
    return pd.Series(survey.names).reindex(range(len(survey.given.lon)))


def _warn_of_unfixed_points(survey: Survey, adjusted: Adjusted) -> None:
    def named(points: Bools) -> str:
        return f"{plural(points.sum(), 'point')} ({listing(_names(survey)[points].fillna('unnamed'), 10)})"

    if adjusted.is_mirrored.any():
        warn(
            f"The readings fit two mirror places for {named(adjusted.is_mirrored)}, left without "
            "geometry. Add a direction, or a distance from another point."
        )
    if (is_unfixed := np.isnan(adjusted.points.lon) & ~adjusted.is_mirrored).any():
        warn(
            f"The readings do not fix {named(is_unfixed)}, or too loosely for a start to be found. They "
            "are left without geometry. Check that each set-up sights enough known or fixed points, and "
            "that the names agree."
        )


def _warn_of_misfit(survey: Survey, fit: Fit, part: str, readings: list[str]) -> None:
    if not (fit.is_poor or fit.has_outlier):
        return
    sentences = []
    if fit.is_poor:
        sentences.append(
            f"The fit of the {part} is {fit.sigma0:.1f} times worse than the sigmas allow."
        )
    sizes = np.nan_to_num(np.abs(fit.normalized))
    kind, row = np.unravel_index(sizes.argmax(), sizes.shape)
    residual = fit.residuals[kind, row]
    size = (
        f"{residual * _ARC_SECONDS:+.1f}″"
        if readings[kind] == "direction"
        else f"{residual:+.3f} m"
    )
    sentences.append(
        f"The reading most likely to be a blunder is the {readings[kind]} {_shot(survey, int(row))}, "
        f"whose residual of {size} is {sizes.max():.1f} standard deviations."
    )
    if rivals := int((sizes > 0.99 * sizes.max()).sum()) - 1:
        sentences.append(f"The book cannot tell it from {plural(rivals, 'other reading')}.")
    warn(
        " ".join(sentences),
        "check it, and the known points that it concerns",
        "give a larger sigma_direction= and sigma_distance= if all the readings are that rough",
    )


def _warn_of_guessed_heights(survey: Survey, adjusted: Adjusted) -> None:
    """A new station with no height is reduced from its neighbours', as in ``radiate``."""
    has_no_heights = np.isnan(survey.given.height).all()
    lon = adjusted.points.lon if has_no_heights else survey.given.lon
    warn_of_guessed_heights(survey, adjusted.points._replace(lon=lon))


def _points(survey: Survey, adjusted: Adjusted) -> gpd.GeoDataFrame:
    lon, lat, height, _ = adjusted.points
    x, y, faults = survey.placed(lon.copy(), lat.copy())
    is_known = ~np.isnan(survey.given.lon)
    x[is_known], y[is_known] = survey.known_xy[:, is_known]
    sigma_x, sigma_y = _along_the_axes(survey, adjusted)
    table = pd.DataFrame({"name": _names(survey), "height": height, "sigma_x": sigma_x})
    table = table.assign(
        sigma_y=sigma_y,
        sigma_height=adjusted.sigma_height,
        known=is_known,
        checked=adjusted.is_checked,
    )
    data = survey.source.data
    if "code" in data:
        table["code"] = data["code"].groupby(survey.shots.target).first()
    if (is_off_the_map := faults > Fault.FAR).any():
        warn(
            f"The map cannot show {listing(table['name'][is_off_the_map])}, left without geometry."
        )
    points = keep_rows(shapely.points(x, y), ~np.isnan(x))
    return gpd.GeoDataFrame(table, geometry=points, crs=survey.crs)


def _along_the_axes(survey: Survey, adjusted: Adjusted) -> list[Floats]:
    """The standard deviations in metres along the CRS's x and y, which the convergence turns from north."""
    lon, lat = adjusted.points[:2]
    here = np.array(survey.placed(lon, lat)[:2])
    ones = np.ones(len(lon))
    steps = (survey.surface.direct(lon, lat, azimuth * ones, ones) for azimuth in (90, 0))
    by_east, by_north = (np.array(survey.placed(*step)[:2]) - here for step in steps)
    east = by_east / np.hypot(by_east, by_north)
    north = by_north / np.hypot(by_east, by_north)
    of_east, of_north, of_both = adjusted.covariance
    return list(np.sqrt(east**2 * of_east + north**2 * of_north + 2 * east * north * of_both))


def _shots(survey: Survey, adjusted: Adjusted) -> pd.DataFrame:
    direction, distance = adjusted.plan.residuals
    normalized = np.vstack([adjusted.plan.normalized, adjusted.heights.normalized])
    columns = {
        "station": survey.stations.array,
        "target": survey.targets.array,
        "direction_residual": direction * _ARC_SECONDS,
        "distance_residual": distance,
        "height_residual": adjusted.heights.residuals[0],
        "normalized_residual": np.fmax.reduce(np.abs(normalized)),
    }
    return pd.DataFrame(columns, survey.source.index)
