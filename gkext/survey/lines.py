"""The inverse and the direct problem for columns of lines, by any method."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gkext.array_types import Bools, Faults, Floats
from gkext.crs.chart import Chart, require_grid
from gkext.errors import Fault, GeodesyError, choose, flag
from gkext.geodesics import solve_direct
from gkext.measure.edges import geodesics_of
from gkext.numerics.arrays import circular, with_nan_from
from gkext.numerics.threads import CHUNK, run_all, slices
from gkext.projections.formulas import Formulas
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.projections.stereographic import StereographicFormulas
from gkext.survey import classical, gauss_kruger_series
from gkext.survey.chords import chords_between, station
from gkext.survey.exact import reduce_exactly

# The approximate methods keep their stated accuracy this far, in metres.
LONGEST_LINE, FARTHEST_FROM_AXIS = 50e3, 400e3

_APPROXIMATE: dict[str, tuple[Any, tuple[type[Formulas], ...]]] = {
    "series_start": (gauss_kruger_series.from_start, (GaussKrugerFormulas,)),
    "series_midpoint": (gauss_kruger_series.from_midpoint, (GaussKrugerFormulas,)),
    "classical": (classical.reduce_classically, (GaussKrugerFormulas, StereographicFormulas)),
}
_PUBLIC_NAMES: dict[type[Formulas], str] = {
    GaussKrugerFormulas: "GaussKruger",
    StereographicFormulas: "ObliqueStereographic",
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


def _require(chart: Chart, method: str, kinds: tuple[type[Formulas], ...]) -> None:
    if not (isinstance(chart.formulas, kinds) and chart.analytic):
        names = " and ".join(_PUBLIC_NAMES[kind] for kind in kinds)
        raise GeodesyError(
            f'The method "{method}" is for {names} grids, and {chart.title} is not one.',
            'use method="exact"',
        )


def _direction(degrees: Floats, per_degree: float) -> Floats:
    """In the caller's unit, from 0 to a full turn."""
    return circular(degrees * per_degree, 360 * per_degree)


def _overreach(grid: Any, east: Floats, north: Floats, distance: Floats) -> Bools:
    if isinstance(grid, GaussKrugerFormulas):
        away = np.abs(east - grid.x_0)
    else:
        away = np.hypot(east - grid.x_0, north - grid.y_0)
    # The slack lets a line of 50 km pass, whether that was on the grid or on the ellipsoid.
    return (distance > 1.002 * LONGEST_LINE) | (away > FARTHEST_FROM_AXIS)


def reduce_lines(
    chart: Chart,
    ends: list[Floats],
    method: str = "exact",
    per_degree: float = 1.0,
    *,
    anywhere: bool = False,
) -> Solved:
    """The `COLUMNS` for lines from x1, y1, x2, y2. Angles come out in degrees times ``per_degree``.

    With ``anywhere``, a CRS that is no conformal grid is no fault, and gets what is defined in it.
    """
    if anywhere and chart.geographic and method == "exact":
        return _on_the_ellipsoid(chart, ends, per_degree)
    require_grid(chart, "A reduction")
    if choose("method", method, ("exact", *_APPROXIMATE)) != "exact":
        _require(chart, method, _APPROXIMATE[method][1])
    count = len(ends[0])
    columns = {name: np.empty(count) for name in COLUMNS}
    solved = Solved(columns, np.empty(count, np.uint8), np.zeros(count, bool))

    def work(rows: slice) -> None:
        chords = chords_between(chart, *(values[rows] for values in ends))
        if method == "exact":
            reduction, long, long_areas = reduce_exactly(chords)
        else:
            reduction = _APPROXIMATE[method][0](chart.formulas, chords)
            solved.overreach[rows] = _overreach(
                chart.formulas, chords.start.east, chords.start.north, chords.length
            )
        length = chords.length
        area = length**2 * (reduction.back - reduction.forward) / 12  # exact for a cubic arc
        if method == "exact":
            area[long] = long_areas
        bearing = np.where(length > 0, chords.bearing, np.nan)
        forward = np.degrees(reduction.forward)
        back = np.degrees(reduction.back)
        azimuth = bearing - forward + chords.start.convergence
        back_azimuth = bearing + 180 - back + chords.end.convergence
        values = {
            "grid_distance": length,
            "ellipsoid_distance": length * reduction.ratio,
            "line_scale": 1 / reduction.ratio,
            "grid_bearing": _direction(bearing, per_degree),
            "azimuth": _direction(azimuth, per_degree),
            "back_azimuth": _direction(back_azimuth, per_degree),
            "arc_to_chord": forward * per_degree,
            "back_arc_to_chord": back * per_degree,
            "segment_area": area,
        }
        if anywhere and (sheared := chords.faults == Fault.NOT_CONFORMAL).any():
            for name in ("arc_to_chord", "back_arc_to_chord", "segment_area"):
                values[name][sheared] = np.nan
            values["ellipsoid_distance"][sheared & (length == 0)] = 0.0
            values["line_scale"][sheared & (length == 0)] = np.nan
            x, y, _, _ = chords.ends
            _, _, chords.faults[sheared] = chart.locate(x[sheared], y[sheared])
        flag(chords.faults, np.isnan(reduction.ratio) & ~np.isnan(length), Fault.DOMAIN)
        missing = np.flatnonzero(np.isnan(length))
        for name, value in values.items():
            value[missing] = np.nan
            columns[name][rows] = value
        solved.faults[rows] = chords.faults

    run_all(work, slices(count, 2 * CHUNK))
    return solved


def _on_the_ellipsoid(chart: Chart, ends: list[Floats], per_degree: float) -> Solved:
    geodesics, faults = geodesics_of(chart, ends)
    azimuth, back_azimuth, distance = geodesics
    count = len(distance)
    columns = {name: np.empty(count) for name in COLUMNS}

    def work(rows: slice) -> None:
        for values in columns.values():
            values[rows] = np.nan
        is_line = distance[rows] > 0
        columns["ellipsoid_distance"][rows] = distance[rows]
        for name, angle in (("azimuth", azimuth), ("back_azimuth", back_azimuth)):
            np.copyto(columns[name][rows], _direction(angle[rows], per_degree), where=is_line)

    run_all(work, slices(count, 4 * CHUNK))
    return Solved(columns, faults, np.zeros(count, bool))


def destination(
    chart: Chart,
    x: Floats,
    y: Floats,
    azimuth: Floats,
    distance: Floats,
    method: str,
    per_degree: float,
) -> Solved:
    """The x, y and back azimuth at the end of each geodesic."""
    if choose("method", method, ("exact", "series")) == "series":
        _require(chart, method, (GaussKrugerFormulas,))
    count = len(x)
    columns = {name: np.empty(count) for name in ("x", "y", "back_azimuth")}
    solved = Solved(columns, np.empty(count, np.uint8), np.zeros(count, bool))

    def work(rows: slice) -> None:
        heading = azimuth[rows] / per_degree
        length = distance[rows]
        if isinstance(chart.formulas, GaussKrugerFormulas) and method == "series":
            start = station(chart, x[rows], y[rows])
            east, north, back = gauss_kruger_series.transfer(chart.formulas, start, heading, length)
            dx, dy = chart.axes.from_grid(east, north)
            end_x, end_y = x[rows] + dx, y[rows] + dy
            end = station(chart, end_x, end_y)
            back = back + end.convergence
            faults = np.maximum(start.faults, end.faults)
            solved.overreach[rows] = _overreach(chart.formulas, start.east, start.north, length)
        else:
            lon, lat, faults = chart.locate(x[rows], y[rows])
            end_lon, end_lat, back = solve_direct(chart.ellipsoid, lon, lat, heading, length)
            end_x, end_y, later = chart.place(end_lon, end_lat)
            faults = np.maximum(faults, later)
        columns["x"][rows], columns["y"][rows] = end_x, end_y
        columns["back_azimuth"][rows] = _direction(with_nan_from(back, end_x), per_degree)
        solved.faults[rows] = faults

    run_all(work, slices(count, CHUNK))
    return solved
