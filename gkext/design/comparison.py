"""How much each of several grids would distort one layer."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Faults, Floats, Geometries
from gkext.crs.chart import Chart, require_grid
from gkext.datums.routes import route_between
from gkext.datums.transforming import ColumnTransform, boxes_of
from gkext.design.footprint import footprint
from gkext.errors import Fault, flag
from gkext.geometry.flat import flatten
from gkext.measure.area import areas
from gkext.measure.length import lengths
from gkext.survey.lines import reduce_lines


def _three(name: str, unit: str, least: float, mean: float, greatest: float) -> dict[str, float]:
    return {f"{name}_min{unit}": least, f"{name}_mean{unit}": mean, f"{name}_max{unit}": greatest}


def distortion_in(
    grid: Chart, geometries: Geometries, chart: Chart, per_degree: float
) -> tuple[dict[str, float], Faults]:
    """One row of ``compare``. The extremes are over the ground covered, and the mean is weighted by it."""
    require_grid(grid, "compare()")
    route = route_between(chart, grid)
    shapes, faults = ColumnTransform(route, len(geometries), boxes_of(geometries)).shapes(
        geometries
    )
    dimension = shapely.get_dimensions(shapes[~shapely.is_empty(shapes)])
    if dimension.max(initial=-1) < 0:
        return {}, faults
    x, y, row = footprint(shapes)
    f = grid.factors(*grid.inverse(x, y))
    flag(faults, np.isin(np.arange(len(faults)), row[np.isnan(f.scale)]), Fault.DOMAIN)
    sound = ~np.isnan(f.scale)
    if not sound.any():
        return {}, faults
    length_mean = f.scale[sound].mean()
    area_mean = f.areal_scale[sound].mean()
    corrections: dict[str, float] = {}
    if dimension.max() == 2:
        (true, plane), _ = areas(shapes, grid, grid=True)
        if (total := np.nansum(true)) > 0:
            area_mean = np.nansum(plane) / total
            length_mean = np.nansum(np.sqrt(plane * true)) / total
    elif dimension.max() == 1:
        true = lengths(shapes, grid)[0]
        plane = shapely.length(shapes) * grid.axes.unit
        if (total := np.nansum(true)) > 0:
            length_mean = plane[~np.isnan(true)].sum() / total
        corrections = _arc_to_chord(grid, shapes, per_degree)

    def ppm(least: Floats, mean: float, greatest: Floats) -> tuple[float, float, float]:
        scales = least[sound].min(), mean, greatest[sound].max()
        low, middle, high = ((scale - 1) * 1e6 for scale in scales)
        return low, middle, high

    of_length = _three("length", "_ppm", *ppm(f.scale_min, length_mean, f.scale_max))
    of_area = _three("area", "_ppm", *ppm(f.areal_scale, area_mean, f.areal_scale))
    return of_length | of_area | corrections, faults


def _arc_to_chord(grid: Chart, lines: Geometries, per_degree: float) -> dict[str, float]:
    """Its size at the start of each edge. A grid that is not conformal has none."""
    paths = flatten(lines).paths
    _, first = paths.edges()
    solved = reduce_lines(grid, [*paths.xy[first].T, *paths.xy[first + 1].T], "exact", per_degree)
    size = np.abs(solved.columns["arc_to_chord"])
    if not len(size) or (solved.faults > Fault.FAR).any():
        return _three("arc_to_chord", "", np.nan, np.nan, np.nan)
    return _three("arc_to_chord", "", size.min(), size.mean(), size.max())
