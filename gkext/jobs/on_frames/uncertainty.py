"""How sure an area is."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Floats
from gkext.errors import listing
from gkext.jobs.source import Source
from gkext.measure.area import areas
from gkext.measure.uncertainty import row_uncertainties
from gkext.rules import CZECH_SIGMAS, Czech
from gkext.units import square_metres


def sigmas(source: Source, sigma: Any) -> Floats:
    """Each row's standard deviation of a coordinate in metres, with a fault noted for an impossible one."""
    if isinstance(sigma, Czech):
        given = source.values(sigma.quality, "quality")
        codes = pd.to_numeric(given, errors="coerce").astype(float)
        values = codes.map(CZECH_SIGMAS).to_numpy(float)
        is_unknown = np.isnan(values) & given.notna().to_numpy()
        source.reject(is_unknown, "an unknown quality code", f"give one of {listing(CZECH_SIGMAS)}")
        return values
    values = source.numbers(sigma, "sigma")
    source.reject(values < 0, "a negative sigma", "give a standard deviation in metres")
    return np.where(values < 0, np.nan, values)


def area_uncertainty(source: Source, sigma: Any, unit: str) -> pd.Series:
    """The standard deviation of each row's true area."""
    source.require_shapes()
    size = square_metres(unit)
    values = sigmas(source, sigma)
    (true,), faults = areas(source.shapes, source.chart, source.edges(None))
    source.note(faults)
    values = np.where(np.isnan(true), np.nan, values)
    deviations = row_uncertainties(source.shapes, source.chart, values)
    return source.series(deviations / size, "area_uncertainty")
