"""Shapes in degrees, arranged so that a map shows the ground that they mean."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.crs.chart import Chart
from gkext.geometry.rebuilding import moved
from gkext.geometry.unpacked import Unpacked
from gkext.measure.courses import Figures
from gkext.measure.inside import differ_from_the_map, laid_flat

_TOLERANCE = 100.0  # metres


def for_drawing(shapes: Unpacked, chart: Chart) -> Unpacked:
    """The shapes cut at 180°. A layer that keeps to the Pacific's half of the globe is joined up beyond
    it.
    """
    west, _, east, _ = shapes.facts.boxes.T * chart.axes.unit
    if (
        not chart.geographic
        or not np.fmax.reduce(east, initial=-np.inf) - np.fmin.reduce(west, initial=np.inf) > 180
    ):
        return shapes
    is_cut = east - west > 180
    is_cut[is_cut] = differ_from_the_map(Figures(shapes[is_cut], chart, True))
    shapes = shapes.replaced(is_cut, laid_flat(Figures(shapes[is_cut], chart, True), _TOLERANCE))
    is_near_greenwich = np.fmin(np.abs(west), np.abs(east)) < 90
    if (
        is_near_greenwich.any()
        or (np.abs(shapely.get_coordinates(shapes[is_cut])[:, 0]) * chart.axes.unit < 90).any()
    ):
        return shapes
    turn = 360 / chart.axes.unit
    return shapes.replaced(west < 0, moved(shapes[west < 0], lambda x, y, _: (x % turn, y)))
