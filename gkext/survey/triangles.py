"""A triangle's spherical excess against the corrections of its three angles."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.ellipsoid import mean_radius
from gkext.measure.area import areas
from gkext.measure.edges import solve_inverse
from gkext.numerics.angles import signed
from gkext.survey import classical
from gkext.survey.lines import Solved, reduce_lines

_SMALL = 150e3  # metres of perimeter, within which the curvature is as good as linear


def triangle_closure(chart: Chart, corners: Floats, method: str, per_degree: float) -> Solved:
    """``corners`` has shape (3, 2, rows)."""
    sides = [reduce_lines(chart, [*corners[i], *corners[(i + 1) % 3]], method) for i in range(3)]
    (east, north), (other_east, other_north) = (
        chart.axes.to_grid(*(corners[i] - corners[0])) for i in (1, 2)
    )
    clockwise_area = (north * other_east - east * other_north) / 2
    turn = np.where(clockwise_area < 0, -1.0, 1.0)
    corrections = {
        f"angle_correction_{i + 1}": turn
        * (sides[i - 1].columns["back_arc_to_chord"] - sides[i].columns["arc_to_chord"])
        for i in range(3)
    }
    lon, lat = np.array([chart.inverse(*corner) for corner in corners]).transpose(1, 0, 2)
    if method == "classical" and isinstance(chart.formulas, classical.Textbook):
        excess = np.degrees(
            np.abs(clockwise_area) / classical.radius(chart.formulas, lat.mean(axis=0)) ** 2
        )
    else:
        perimeter = np.sum([side.columns["ellipsoid_distance"] for side in sides], axis=0)
        excess = _excess(chart, corners, lon, lat, perimeter)
        # In a sliver the arcs can cross over, and enclose their area the other way round.
        bulge = np.sum([side.columns["segment_area"] for side in sides], axis=0)
        corrections = {
            name: np.where(turn * (clockwise_area - bulge) < 0, -v, v)
            for name, v in corrections.items()
        }
    columns = {
        "spherical_excess": excess,
        **corrections,
        "misclosure": excess + sum(corrections.values()),
    }
    return Solved(
        {name: (values + 0 * clockwise_area) * per_degree for name, values in columns.items()},
        np.max([side.faults for side in sides], axis=0),
        np.max([side.overreach for side in sides], axis=0),
    )


def _excess(chart: Chart, corners: Floats, lon: Floats, lat: Floats, perimeter: Floats) -> Floats:
    """In degrees: ∬ K dA, which owes nothing to the corrections that it checks."""
    shape = chart.ellipsoid
    excess = np.full(len(perimeter), np.nan)
    small, large = perimeter <= _SMALL, perimeter > _SMALL
    (area,), _ = areas(
        shapely.polygons(corners[[0, 1, 2, 0]].transpose(2, 0, 1)[small]), chart, "geodesic"
    )
    excess[small] = np.degrees(area / mean_radius(shape, lat[:, small].mean(axis=0)) ** 2)
    # By Gauss and Bonnet it is also how far the azimuth drifts along the three sides.
    drift = np.zeros(large.sum())
    for i in range(3):
        azimuth, back, _ = solve_inverse(
            shape, *(v[j, large] for j in (i - 1, i) for v in (lon, lat))
        )
        drift += back - 180 - azimuth
    excess[large] = np.abs(signed(drift))
    return excess
