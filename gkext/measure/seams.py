"""Shapes that are torn or cut at a map's seam, where the same ground lies on both its sides."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries
from gkext.crs.chart import Chart
from gkext.geometry.flat import flatten
from gkext.geometry.rebuilding import lines_from_edges
from gkext.measure.courses import EARTH, Figures
from gkext.measure.edges import metres_per_unit
from gkext.numerics.threads import frozen

_LEAP = 500e3  # metres across the map
_HALVINGS = 24
_ROUNDING = 0.02  # metres, by which a file's seam may miss the true one


def torn(
    before: Geometries,
    after: Geometries,
    source: Chart,
    target: Chart,
    new_x: Callable[[Floats, Floats], Floats],
) -> Bools:
    """The rows with an edge whose image still leaps, however finely the edge is cut."""
    boxes = shapely.bounds(frozen(after))
    leap = _LEAP / metres_per_unit(target)
    result = np.zeros(len(after), bool)
    rows = np.flatnonzero(boxes[:, 2] - boxes[:, 0] > leap)
    if not len(rows):
        return result
    paths = flatten(before[rows]).paths
    path, first = paths.edges()
    moved = shapely.get_coordinates(after[rows])[:, 0]
    row = paths.row[path]
    a = paths.xy[first]
    b = paths.xy[first + 1]
    x_a = moved[first]
    x_b = moved[first + 1]
    if source.geographic:  # an edge takes the short way round
        turn = 360 / source.axes.unit
        east = b[:, 0] - a[:, 0]
        jumps = (np.abs(east) > turn / 2) & (np.abs(east) < 0.9999 * turn)
        b[jumps, 0] -= turn * np.sign(east[jumps])
    for _ in range(_HALVINGS):
        leaps = np.abs(x_b - x_a) > leap
        row, a, b, x_a, x_b = (values[leaps] for values in (row, a, b, x_a, x_b))
        if not len(row):
            break
        middle = (a + b) / 2
        x = new_x(middle[:, 0].copy(), middle[:, 1].copy())
        early = np.abs(x - x_a) > np.abs(x_b - x)
        a = np.where(early[:, None], a, middle)
        x_a = np.where(early, x_a, x)
        b = np.where(early[:, None], middle, b)
        x_b = np.where(early, x, x_b)
    result[rows[row]] = True
    return result


def may_be_torn(shapes: Geometries, chart: Chart) -> Bools:
    """Whether a shape with short edges has one that leaps across the map."""
    leap = (179 if chart.geographic else 5e6) / chart.axes.unit
    rows = np.flatnonzero(_spans(shapes) > leap)
    paths = flatten(shapes[rows]).paths
    path, first = paths.edges()
    steps = np.hypot(*(paths.xy[first + 1] - paths.xy[first]).T)
    result = np.zeros(len(shapes), bool)
    result[rows[paths.row[path[steps > leap]]]] = True
    return result


def _spans(shapes: Geometries) -> Floats:
    left, bottom, right, top = shapely.bounds(shapes).T
    return np.maximum(right - left, top - bottom)  # type: ignore[no-any-return]


def may_be_cut(figures: Figures) -> Bools:
    """The polygons that may have edges which are only the map's, along its seam or a pole."""
    shapes, chart, _ = figures
    if chart.geographic:
        box = np.abs(shapely.bounds(shapes)) * chart.axes.unit
        is_at_frame = (np.abs(box - [180, 90, 180, 90]) < 1e-6).any(axis=1)
        is_at_frame |= box[:, 2] > 360 - 1e-6
    else:
        is_at_frame = _spans(shapes) * chart.axes.unit > _LEAP
        is_at_frame[is_at_frame] = ~may_be_torn(shapes[is_at_frame], chart)
    return is_at_frame & (shapely.get_dimensions(shapes) == 2)  # type: ignore[no-any-return]


def borders(areas: Figures, tolerance: Floats) -> Geometries:
    """The outlines of valid polygons, less what follows a pole, or a seam with the same row beyond it.

    The polygons are `traced` and `laid_flat`, and may stop ``tolerance`` metres short of the seam.
    """
    chart = areas.chart
    rings = flatten(areas.shapes).paths.by_row().packed()
    _, first = rings.edges()
    row = np.repeat(rings.row, rings.stop - rings.start)
    near = np.degrees(np.maximum(tolerance[row], _ROUNDING) / EARTH)
    lon, lat = chart.inverse(*rings.xy.T.copy())
    at_pole = np.abs(lat) > 90 - near
    if chart.geographic:
        at_seam = np.abs(rings.xy[:, 0]) * chart.axes.unit > 180 - near
    else:
        west = np.array(chart.forward(lon - near, lat))
        east = np.array(chart.forward(lon + near, lat))
        at_seam = np.hypot(*(east - west)) * chart.axes.unit > _LEAP
    follows_pole = at_pole[first] & at_pole[first + 1]
    follows_seam = at_seam[first] & at_seam[first + 1] & ~follows_pole
    follows_seam &= np.abs(lat[first + 1] - lat[first]) > near[first]

    # Of the seam, what an odd number of edges cover has the shape on one side alone.
    ends = np.concatenate([first[follows_seam], first[follows_seam] + 1])
    south, north = ends[np.lexsort((lat[ends], row[ends]))].reshape(-1, 2).T
    is_border = lat[north] - lat[south] > near[south]
    south, north = south[is_border], north[is_border]
    corners = [chart.forward(lon[south], lat[end]) for end in (south, north)]
    on_seam = shapely.linestrings(np.array(corners).transpose(2, 0, 1))

    kept = first[~follows_pole & ~follows_seam]
    begins = np.diff(kept, prepend=-2) != 1
    lines = np.concatenate([lines_from_edges(rings.xy, kept, begins), on_seam])
    owner = np.concatenate([row[kept[begins]], row[south]])
    order = np.argsort(owner, kind="stable")
    result = np.full(len(areas.shapes), None)
    if len(lines):
        shapely.multilinestrings(lines[order], indices=owner[order], out=result)
    return result
