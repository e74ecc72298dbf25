"""A triangle's spherical excess against the corrections of its three angles."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.ellipsoid import mean_radius
from gkext.geodesics import solve_inverse
from gkext.measure.area import areas
from gkext.numerics.arrays import signed, with_nan_from
from gkext.survey import classical
from gkext.survey.lines import Solved, reduce_lines

_SMALL = 150e3  # metres of perimeter, within which the curvature is as good as linear


def triangle_closure(chart: Chart, corners: Floats, method: str, per_degree: float) -> Solved:
    """Each triangle's excess, its three corrections and their misclosure. ``corners`` has shape (3, 2,
    rows).
    """
    sides = [reduce_lines(chart, [*corners[i], *corners[(i + 1) % 3]], method) for i in range(3)]
    east, north = chart.axes.to_grid(*(corners[1] - corners[0]))
    other_east, other_north = chart.axes.to_grid(*(corners[2] - corners[0]))
    clockwise_area = (north * other_east - east * other_north) / 2
    turn = np.where(clockwise_area < 0, -1.0, 1.0)
    corrections = {}
    for i in range(3):
        arriving = sides[i - 1].columns["back_arc_to_chord"]
        leaving = sides[i].columns["arc_to_chord"]
        corrections[f"angle_correction_{i + 1}"] = turn * (arriving - leaving)
    lon, lat = np.array([chart.inverse(*corner) for corner in corners]).transpose(1, 0, 2)
    if method == "classical" and isinstance(chart.formulas, classical.Textbook):
        radius = classical.radius(chart.formulas, lat.mean(axis=0))
        excess = np.degrees(np.abs(clockwise_area) / radius**2)
    else:
        perimeter = np.sum([side.columns["ellipsoid_distance"] for side in sides], axis=0)
        excess = _excess(chart, corners, lon, lat, perimeter)
        # In a sliver the arcs can cross over, and enclose their area the other way round.
        bulge = np.sum([side.columns["segment_area"] for side in sides], axis=0)
        is_inside_out = turn * (clockwise_area - bulge) < 0
        corrections = {name: np.where(is_inside_out, -v, v) for name, v in corrections.items()}
    columns = {
        "spherical_excess": excess,
        **corrections,
        "misclosure": excess + sum(corrections.values()),
    }
    columns = {name: with_nan_from(v, clockwise_area) * per_degree for name, v in columns.items()}
    faults = np.max([side.faults for side in sides], axis=0)
    overreach = np.max([side.overreach for side in sides], axis=0)
    return Solved(columns, faults, overreach)


def _excess(chart: Chart, corners: Floats, lon: Floats, lat: Floats, perimeter: Floats) -> Floats:
    """In degrees: ∬ K dA, which owes nothing to the corrections that it checks."""
    shape = chart.ellipsoid
    excess = np.full(len(perimeter), np.nan)
    small = perimeter <= _SMALL
    large = perimeter > _SMALL
    rings = corners[[0, 1, 2, 0]].transpose(2, 0, 1)
    (area,), _ = areas(shapely.polygons(rings[small]), chart, "geodesic")
    excess[small] = np.degrees(area / mean_radius(shape, lat[:, small].mean(axis=0)) ** 2)
    # By Gauss and Bonnet it is also how far the azimuth drifts along the three sides.
    drift = np.zeros(large.sum())
    for i in range(3):
        ends = lon[i - 1, large], lat[i - 1, large], lon[i, large], lat[i, large]
        azimuth, back, _ = solve_inverse(shape, *ends)
        drift += back - 180 - azimuth
    excess[large] = np.abs(signed(drift))
    return excess
