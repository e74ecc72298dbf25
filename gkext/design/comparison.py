"""How much each of several grids would distort one layer."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Faults, Floats, Geometries, Ints
from gkext.crs.chart import Chart, require_grid
from gkext.datums.routes import route_between
from gkext.datums.transforming import ColumnTransform, boxes_of
from gkext.errors import Fault, GeodesyError, flag
from gkext.geometry.flat import flatten
from gkext.measure.area import areas
from gkext.measure.length import lengths
from gkext.numerics.arrays import group_members
from gkext.survey.lines import reduce_lines

_VERTICES, _GRID = 100_000, 60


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


def footprint(geometries: Geometries) -> tuple[Floats, Floats, Ints]:
    """x, y and row of its vertices, thinned but with the outermost kept, and of a grid inside it."""
    present = np.flatnonzero(~shapely.is_missing(geometries) & ~shapely.is_empty(geometries))
    if not len(present):
        raise GeodesyError(
            "There are no coordinates to work from. Give at least one row with geometry."
        )
    shapes = geometries[present]
    west, south, east, north = shapely.total_bounds(shapes)
    spacing = max(east - west, north - south) / _GRID
    # The least distortion may lie in the middle of a long edge, or of a large polygon.
    long = np.flatnonzero(shapely.length(shapes) > 4 * spacing) if spacing else present[:0]
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    # Not shapely.segmentize, which crashes the process on some collapsed rings.
    paths = flatten(shapes[long]).paths
    path, first = paths.edges()
    start = paths.xy[first]
    step = paths.xy[first + 1] - paths.xy[first]
    edge, k = group_members(count := (np.hypot(*step.T) / spacing).astype(np.intp))
    along = (k + 1) / (count[edge] + 1)
    xy = np.concatenate([xy, start[edge] + step[edge] * along[:, None]])
    row = np.concatenate([row, long[paths.row[path[edge]]]])
    outermost = [
        np.argmax(xy @ [np.cos(a), np.sin(a)])
        for a in np.linspace(0, 2 * np.pi, 32, endpoint=False)
    ]
    chosen = np.union1d(np.arange(0, len(xy), len(xy) // _VERTICES + 1), outermost)
    columns = np.linspace(west, east, _GRID + 1)
    rows = np.linspace(south, north, _GRID + 1)
    grid = np.stack(np.meshgrid(columns, rows), -1).reshape(-1, 2)
    owner, node = shapely.STRtree(shapely.points(grid)).query(shapes[long], "intersects")
    x, y = np.concatenate([xy[chosen], grid[node]]).T
    return x, y, present[np.concatenate([row[chosen], long[owner]])]
