"""Choosing a grid: comparing, designing and drawing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Geometries
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.crs.projection import Projection
from gkext.design.comparison import distortion_in, footprint
from gkext.design.low_distortion import design
from gkext.errors import Fault, GeodesyError
from gkext.frames.source import Source
from gkext.geometry.flat import keep_rows
from gkext.measure.length import lengths
from gkext.units import per_degree


def sound_geometries(source: Source) -> Geometries:
    """The geometries, with bad rows noted and left missing."""
    shapes = source.tidy
    length, faults = lengths(shapes, source.chart, "geodesic")
    source.note(np.maximum(faults, source.chart.locate(*source.centres())[2]))
    sound = ~np.isnan(length) & (source.faults <= Fault.FAR)
    return keep_rows(shapes, sound)


def _label(crs: Any, grid: Chart) -> str:
    if isinstance(crs, Projection):
        return grid.title if grid.has_datum else repr(crs)
    if isinstance(crs, int | np.integer):
        return f"EPSG:{crs}"
    return crs if isinstance(crs, str) else grid.title


def compare(source: Source, crs_list: Iterable[Any], angle_unit: str) -> pd.DataFrame:
    """A row of distortions for each of the grids."""
    if isinstance(crs_list, str) or not isinstance(crs_list, Iterable):
        raise GeodesyError(f"compare() takes a list of CRSs, as in [2178, 2180], not {crs_list!r}.")
    shapes = sound_geometries(source)
    unit = per_degree(angle_unit)
    labels, rows, far = [], [], []
    for given in crs_list:
        grid = get_chart(given)
        figures, faults = distortion_in(grid, shapes, source.chart, unit)
        source.note(faults)
        labels.append(_label(given, grid))
        rows.append({"name": grid.title, **figures})
        if (faults == Fault.FAR).any():
            far.append(grid.title)
    source.settle(" and ".join(far) or None)
    table = pd.DataFrame(rows, index=pd.Index(labels, name="crs"))
    usual = [
        "name",
        *(f"{a}_{b}_ppm" for a in ("length", "area") for b in ("min", "mean", "max")),
    ]
    return table.reindex(columns=list(dict.fromkeys([*usual, *table.columns])))


def design_projection(source: Source, height: Any) -> Projection:
    """The low-distortion projection for the source's ground."""
    heights = source.heights(0 if height is None else height)
    shapes = keep_rows(sound_geometries(source), ~np.isnan(heights))
    source.settle()
    x, y, row = footprint(shapes)
    lon, lat = source.chart.inverse(x, y)
    sound = ~np.isnan(lon)
    return design(source.chart, lon[sound], lat[sound], heights[row[sound]])
