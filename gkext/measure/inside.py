"""Which side of a ring is inside: polygons on the CRS's plane that GEOS may work on, and their validity."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries
from gkext.crs.chart import Chart
from gkext.geometry.flat import COLLECTION, MULTIPOLYGON, POLYGON, flatten, keep_rows, polygon_parts
from gkext.geometry.rebuilding import gathered, moved
from gkext.geometry.validity import made_valid, validity
from gkext.measure.courses import Figures, in_degrees, traced
from gkext.measure.edges import frame_of
from gkext.measure.local_planes import LocalPlanes, cartesian, on_surface
from gkext.numerics.arrays import group_sums

_ROUNDING = 1e-9  # of a longitude
_TOLERANCE = 1.0  # metres


def laid_flat(figures: Figures, tolerance: Floats | float) -> Geometries:
    """Each row's polygons, with straight edges within ``tolerance`` metres of the true ones.

    In degrees they lie between −180° and 180°, cut there, and closed along a pole that they hold.
    A row without polygons is missing.
    """
    shapes = keep_rows(figures.shapes, shapely.get_dimensions(figures.shapes) == 2)
    if len(mixed := np.flatnonzero(shapely.get_type_id(shapes) == COLLECTION)):
        parts, owner = polygon_parts(shapes[mixed])
        allowed = np.broadcast_to(tolerance, len(shapes))[mixed[owner]]
        flat_parts = laid_flat(figures._replace(shapes=parts), allowed)
        united = gathered(made_valid(flat_parts), owner, len(mixed))
        shapes[mixed] = None
    if figures.geodesic:
        shapes = np.array(traced(figures._replace(shapes=shapes), tolerance).shapes)
    if figures.chart.geographic:
        shapes = _in_window(figures._replace(shapes=shapes))
    if len(mixed):
        shapes[mixed] = united
    return shapes


def differ_from_the_map(figures: Figures) -> Bools:
    """The rows with a ring that encloses other ground than a map of its vertices shows."""
    result = np.zeros(len(figures.shapes), bool)
    if figures.geodesic and figures.chart.geographic:
        box = shapely.bounds(figures.shapes) * figures.chart.axes.unit
        is_on_globe = (np.abs(box) <= [720, 90, 720, 90]).all(axis=1)
        wide = np.flatnonzero((box[:, 2] - box[:, 0] > 180) & is_on_globe)
        rings = flatten(figures.shapes[wide]).paths.rings().packed()
        if (frame := frame_of(figures.chart, rings)) is not None:
            result[wide[rings.row[frame.path[frame.jumps]]]] = True
            result[wide[rings.row[frame.is_inside_out]]] = True
    return result


def _in_window(figures: Figures) -> Geometries:
    shapes = figures.shapes
    turn = 360 / figures.chart.axes.unit
    west, _, east, _ = shapely.bounds(shapes).T
    differ = differ_from_the_map(figures)
    turns = np.nan_to_num(np.floor((west + _ROUNDING) / turn + 0.5))
    is_cut = differ | (east - turns * turn > turn / 2 + _ROUNDING)
    beyond = np.flatnonzero((turns != 0) & ~is_cut)
    shapes[beyond] = moved(shapes[beyond], lambda x, y, row: (x - turns[beyond[row]] * turn, y))
    for row in np.flatnonzero(is_cut).tolist():  # few, since they lie on one meridian
        parts, _ = polygon_parts(shapes[row : row + 1])
        shapes[row] = _union([_polygon_in_window(part, figures) for part in parts])
    return shapes


def _union(shapes: list[shapely.Geometry]) -> shapely.Geometry:
    """The union of the polygons among them."""
    parts, _ = polygon_parts(np.array(shapes, object))
    united = shapely.union_all(parts)
    return united if shapely.get_type_id(united) in (POLYGON, MULTIPOLYGON) else shapely.Polygon()


def _polygon_in_window(polygon: shapely.Polygon, figures: Figures) -> shapely.Geometry:
    shell, *holes = (_ring_in_window(ring, figures) for ring in shapely.get_rings(polygon))
    return shapely.difference(shell, _union(holes)) if holes else shell


def _ring_in_window(ring: shapely.LinearRing, figures: Figures) -> shapely.Geometry:
    """What a ring encloses between −180° and 180°.

    The ring is unwound, and repeated to both sides if it circles a pole. The window is cut from that.
    """
    turn = 360 / figures.chart.axes.unit
    window = shapely.box(-turn / 2, -turn / 4, turn / 2, turn / 4)
    x, y = shapely.get_coordinates(ring).T
    turns = _turns(ring, figures.chart) if figures.geodesic else None
    is_drawn = turns is None
    turns = np.zeros(len(x)) if turns is None else turns
    unwound = x + turn * turns
    reach = int(np.abs(unwound).max() / turn + 1.5)
    shifts = np.arange(-reach, reach + 1)
    height = np.sin(np.radians(y * figures.chart.axes.unit))
    mean_height = (height[1:] + height[:-1]) / 2
    swept = np.sum(np.diff(unwound) * mean_height) / turn  # in hemispheres
    if turns[-1]:
        repeated_turns = turns[:-1] + turns[-1] * shifts[:, None]
        long_x = (x[:-1] + turn * repeated_turns).ravel()
        pole = np.copysign(turn / 4, swept * turns[-1])
        outline = np.column_stack([long_x, np.tile(y[:-1], len(shifts))])
        copies = [shapely.Polygon(np.vstack([outline, (long_x[-1], pole), (long_x[0], pole)]))]
    else:
        copies = [shapely.Polygon(np.column_stack([x + turn * (turns + k), y])) for k in shifts]
    seen = [copy for copy in copies if copy.envelope.intersects(window)]
    inside = _union(list(shapely.intersection(made_valid(np.array(seen, object)), window)))
    is_larger_side = not turns[-1] and abs(swept) > 1 and not is_drawn
    return shapely.difference(window, inside) if is_larger_side else inside


def _turns(ring: shapely.LinearRing, chart: Chart) -> Floats | None:
    """The whole turns that make each longitude follow on from the last. None if the map shows the ring."""
    paths = flatten(np.array([shapely.Polygon(ring)])).paths
    frame = frame_of(chart, paths)
    if frame is None or not (frame.jumps.any() or frame.is_inside_out.any()):
        return None
    steps = np.rint(np.diff(paths.xy[:, 0]) * chart.axes.unit / 360) * frame.jumps
    return -np.concatenate([[0], np.cumsum(steps)])  # type: ignore[no-any-return]


def are_invalid(figures: Figures) -> Bools:
    """The rows with invalid polygons. One across 180° or round a pole is judged in a plane of its own."""
    result = ~validity(figures.shapes) & (shapely.get_dimensions(figures.shapes) == 2)
    if (rows := differ_from_the_map(figures)).any():
        shapes, chart, _ = in_degrees(figures.take(rows), _TOLERANCE)
        xy, row = shapely.get_coordinates(shapes, return_index=True)
        points = cartesian(chart.ellipsoid, *xy.T.copy())
        sums = [group_sums(row, values, len(shapes)) for values in points]
        lon, lat = on_surface(chart.ellipsoid, *sums)
        planes = LocalPlanes(chart.ellipsoid, lon, lat, is_wide=np.ones(len(shapes), bool))
        result[rows] = ~validity(moved(shapes, planes.forward))
    return result  # type: ignore[no-any-return]
