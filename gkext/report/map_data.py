"""Outlines and figures in the compact form that the page's script reads."""

from __future__ import annotations

import json
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries
from gkext.crs.chart import Chart
from gkext.geometry.flat import flatten
from gkext.measure.edges import metres_per_unit
from gkext.projections.axes import GridAxes
from gkext.report.fixed_map import squeeze_of
from gkext.report.language import Language

_CELL = 0.02  # metres, to which the outlines are rounded
_UNSAFE_IN_A_SCRIPT = "<>&\u2028\u2029"


class Plane(NamedTuple):
    """Whole cells east and north of the layer's corner."""

    axes: GridAxes
    cell: float
    origin: Floats
    scale: Floats

    def __call__(self, xy: Floats) -> Floats:
        east_north = np.column_stack(self.axes.to_grid(*xy.T))
        return np.rint((east_north - self.origin) * self.scale)


def plane_of(chart: Chart, shapes: Geometries) -> Plane:
    """The cells in which these shapes are drawn."""
    box = shapely.total_bounds(shapes)
    east, north = chart.axes.to_grid(box[::2], box[1::2])
    metres = metres_per_unit(chart) / chart.axes.unit
    cell = max(_CELL, max(np.ptp(east), np.ptp(north)) * metres / 2e7)
    scale = np.array([squeeze_of(chart, north), 1]) * metres / cell
    return Plane(chart.axes, cell, np.array([east.min(), north.min()]), scale)


def as_json(data: dict[str, Any]) -> str:
    """JSON that is safe inside a script element."""
    text = json.dumps(
        data, ensure_ascii=False, check_circular=False, allow_nan=False, separators=(",", ":")
    )
    for character in _UNSAFE_IN_A_SCRIPT:
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def rounded_list(values: Any, digits: int = 2) -> list[float | None]:
    """The values for JSON, with None for any that is no number."""
    rounded = np.round(np.asarray(values, float), digits)
    return np.where(np.isfinite(rounded), rounded, None).tolist()  # type: ignore[call-overload,no-any-return]


def area_list(square_metres: Any, speak: Language, digits: int = 2) -> list[float | None]:
    """Areas for JSON, in the reader's unit."""
    return rounded_list(speak.converted(square_metres), max(digits, speak.decimals))


def rings_of(shapes: Geometries, plane: Plane, most: int) -> list[list[list[int]]]:
    """For each parcel its rings, each as its first vertex and then the steps from one to the next."""
    tolerance = np.sqrt(np.median(shapely.area(shapes))) / 500 or 1e-9
    for _ in range(12):
        if shapely.get_num_coordinates(shapes).sum() <= most:
            break
        shapes = shapely.simplify(shapes, tolerance)
        tolerance = 3 * tolerance
    paths = flatten(shapes).paths.by_row().packed()
    xy = plane(paths.xy).astype(np.int64)
    steps = np.diff(xy, axis=0, prepend=0)
    steps[paths.start] = xy[paths.start]
    values = steps.ravel().tolist()
    spans = zip(paths.start.tolist(), paths.stop.tolist(), strict=True)
    rings = [values[2 * start : 2 * stop - 2] for start, stop in spans]
    first_rings = np.searchsorted(paths.row, np.arange(len(shapes) + 1))
    return [rings[first:stop] for first, stop in pairwise(first_rings.tolist())]
