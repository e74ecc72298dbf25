"""The inverse and the direct problem for columns of lines, by any method."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gkext.errors import Bools, Fault, Faults, Floats, GeodesyError, choose, flag
from gkext.measure.edges import solve_direct
from gkext.numerics.angles import circular
from gkext.numerics.threads import CHUNK, run_all, slices
from gkext.projections.base import Projection
from gkext.projections.gauss_kruger import GaussKruger
from gkext.projections.lonlat import require_grid
from gkext.projections.stereographic import ObliqueStereographic
from gkext.survey import classical, gauss_kruger_series
from gkext.survey.chords import Chords, station
from gkext.survey.exact import reduce_exactly

# The approximate methods keep their stated accuracy this far, in metres.
LONGEST_LINE, FARTHEST_FROM_AXIS = 50e3, 400e3

_APPROXIMATE: dict[str, tuple[Any, tuple[type[Projection], ...]]] = {
    "series_start": (gauss_kruger_series.from_start, (GaussKruger,)),
    "series_midpoint": (gauss_kruger_series.from_midpoint, (GaussKruger,)),
    "classical": (classical.reduce_classically, (GaussKruger, ObliqueStereographic)),
}
COLUMNS = (
    "grid_distance",
    "ellipsoid_distance",
    "line_scale",
    "grid_bearing",
    "azimuth",
    "back_azimuth",
    "arc_to_chord",
    "back_arc_to_chord",
    "segment_area",
)


class Solved(NamedTuple):
    columns: dict[str, Floats]
    faults: Faults
    overreach: Bools  # beyond the range of an approximate method


def _require(projection: Projection, method: str, kinds: tuple[type[Projection], ...]) -> None:
    if not (isinstance(projection, kinds) and projection._analytic):
        names = " and ".join(kind.__name__ for kind in kinds)
        raise GeodesyError(
            f'method="{method}" is for {names} grids, and {projection._title} is not one. Use '
            'method="exact".'
        )


def _overreach(grid: Any, east: Floats, north: Floats, distance: Floats) -> Bools:
    away = (
        np.abs(east - grid.x_0)
        if isinstance(grid, GaussKruger)
        else np.hypot(east - grid.x_0, north - grid.y_0)
    )
    # The slack lets a line of 50 km pass, whether that was on the grid or on the ellipsoid.
    return (distance > 1.002 * LONGEST_LINE) | (away > FARTHEST_FROM_AXIS)


def reduce_lines(
    projection: Projection, ends: list[Floats], method: str = "exact", per_degree: float = 1.0
) -> Solved:
    """From x1, y1, x2, y2. Angles come out in degrees times ``per_degree``."""
    require_grid(projection, "A reduction")
    if choose("method", method, ("exact", *_APPROXIMATE)) != "exact":
        _require(projection, method, _APPROXIMATE[method][1])
    count = len(ends[0])
    solved = Solved(
        {name: np.empty(count) for name in COLUMNS},
        np.empty(count, np.uint8),
        np.zeros(count, bool),
    )

    def work(rows: slice) -> None:
        chords = Chords(projection, *(values[rows] for values in ends))
        if method == "exact":
            reduction, long, long_areas = reduce_exactly(chords)
        else:
            reduction = _APPROXIMATE[method][0](projection, chords)
            solved.overreach[rows] = _overreach(
                projection, chords.start.east, chords.start.north, chords.length
            )
        length = chords.length
        area = length**2 * (reduction.back - reduction.forward) / 12  # exact for a cubic arc
        if method == "exact":
            area[long] = long_areas
        bearing = np.where(length > 0, chords.bearing, np.nan)
        forward, back = np.degrees(reduction.forward), np.degrees(reduction.back)
        directions = (
            bearing,
            bearing - forward + chords.start.convergence,
            bearing + 180 - back + chords.end.convergence,
        )
        values = (
            length,
            length * reduction.ratio,
            1 / reduction.ratio,
            *(circular(direction * per_degree, 360 * per_degree) for direction in directions),
            forward * per_degree,
            back * per_degree,
            area,
        )
        flag(chords.faults, np.isnan(reduction.ratio) & ~np.isnan(length), Fault.DOMAIN)
        missing = np.flatnonzero(np.isnan(length))
        for column, value in zip(solved.columns.values(), values, strict=True):
            value[missing] = np.nan
            column[rows] = value
        solved.faults[rows] = chords.faults

    run_all(work, slices(count, 2 * CHUNK))
    return solved


def destination(
    projection: Projection,
    x: Floats,
    y: Floats,
    azimuth: Floats,
    distance: Floats,
    method: str,
    per_degree: float,
) -> Solved:
    if choose("method", method, ("exact", "series")) == "series":
        _require(projection, method, (GaussKruger,))
    count = len(x)
    columns = {name: np.empty(count) for name in ("x", "y", "back_azimuth")}
    solved = Solved(columns, np.empty(count, np.uint8), np.zeros(count, bool))

    def work(rows: slice) -> None:
        heading, length = azimuth[rows] / per_degree, distance[rows]
        if isinstance(projection, GaussKruger) and method == "series":
            start = station(projection, x[rows], y[rows])
            east, north, back = gauss_kruger_series.transfer(projection, start, heading, length)
            dx, dy = projection._frame.from_grid(east, north)
            end_x, end_y = x[rows] + dx, y[rows] + dy
            end = station(projection, end_x, end_y)
            back, faults = back + end.convergence, np.maximum(start.faults, end.faults)
            solved.overreach[rows] = _overreach(projection, start.east, start.north, length)
        else:
            lon, lat, faults = projection._locate(x[rows], y[rows])
            end_lon, end_lat, back = solve_direct(projection._shape, lon, lat, heading, length)
            end_x, end_y, later = projection._place(end_lon, end_lat)
            faults = np.maximum(faults, later)
        columns["x"][rows], columns["y"][rows] = end_x, end_y
        columns["back_azimuth"][rows] = circular(back * per_degree + 0 * end_x, 360 * per_degree)
        solved.faults[rows] = faults

    run_all(work, slices(count, CHUNK))
    return solved
