"""How sure an area is."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Floats
from gkext.frames.source import Source
from gkext.measure.area import areas
from gkext.measure.uncertainty import row_uncertainties
from gkext.units import square_metres


@singledispatch
def sigmas(sigma: Any, source: Source) -> Floats:
    """Each row's standard deviation of a coordinate in metres, with a fault noted for an impossible one.

    A national rule that gives them registers itself here.
    """
    values = source.numbers(sigma, "sigma")
    source.reject(values < 0, "a negative sigma", "give a standard deviation in metres")
    return np.where(values < 0, np.nan, values)


def area_uncertainty(source: Source, sigma: Any, unit: str) -> pd.Series:
    """The standard deviation of each row's true area."""
    source.require_shapes()
    size = square_metres(unit)
    values = sigmas(sigma, source)
    (true,), faults = areas(source.shapes, source.chart, source.edges(None))
    source.note(faults)
    values = np.where(np.isnan(true), np.nan, values)
    deviations = row_uncertainties(source.shapes, source.chart, values)
    return source.series(deviations / size, "area_uncertainty")
