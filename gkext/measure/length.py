"""Lengths of lines and polygon boundaries on the ellipsoid.

Along a small path of a conformal grid, ∫ ds / m comes from six values of the scale m. They settle a
quadratic for 1/m over the path's box, which Simpson's rule integrates exactly.
"""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Faults, Floats, Ints
from gkext.crs.chart import Chart
from gkext.errors import Fault, flag
from gkext.geometry.flat import Paths, Shapes, sum_paths
from gkext.jit.intrinsics import sqrt, unsigned
from gkext.jit.kernels import kernel
from gkext.measure.edges import (
    EDGE_BLOCK,
    SHORT_EDGE,
    edge_kind,
    frame_of,
    geodesics_between,
    geodesics_of,
    piece_counts,
    straight_edges,
    vertices,
)
from gkext.measure.local_planes import cartesian
from gkext.numerics.arrays import group_sums
from gkext.numerics.quadrature import Curves
from gkext.numerics.threads import run_all, slices

# The cubic term is the error, and within these limits it is below 3e-12 of the length.
_REACH = 500.0  # metres from the middle
_CURVATURE = 2e-8
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)], float)


def _chord(a: Floats, b: Floats) -> Floats:
    dx, dy, dz = b - a
    return np.sqrt(dx * dx + dy * dy + dz * dz)


def lengths(shapes: Shapes, chart: Chart, edges: str | None = None) -> tuple[Floats, Faults]:
    """The metres of each row's lines and rings, and what is wrong with the row."""
    geodesic = edge_kind(edges, chart) == "geodesic"
    shape = chart.ellipsoid

    def by_edges(paths: Paths) -> tuple[Floats, Faults]:
        lon, lat, faults = vertices(chart, paths)
        points = cartesian(shape, lon, lat)
        path, first = paths.edges()
        each = np.empty(len(first))

        def along_geodesics(i: Ints) -> Floats:
            chord = _chord(points[:, i], points[:, i + 1])
            arc = chord + chord**3 / (24 * shape.a**2)  # any radius of curvature will do, to 1 nm
            j = i[chord > SHORT_EDGE]
            arc[chord > SHORT_EDGE] = geodesics_between(shape, lon, lat, j).size
            return arc

        def along_straights(i: Ints) -> Floats:
            at, size = straight_edges(chart, paths.xy[i], paths.xy[i + 1])
            curves = Curves(
                points[:, i],
                points[:, i + 1],
                lambda k, t: cartesian(shape, *at(k, t)),
                lambda _, a, b: _chord(a, b),
            )
            return curves.integrate(piece_counts(size), 5e-8 + 1e-13 * size, size <= SHORT_EDGE)

        def work(block: slice) -> None:
            each[block] = (along_geodesics if geodesic else along_straights)(first[block])

        run_all(work, slices(len(first), EDGE_BLOCK))
        if geodesic and (frame := frame_of(chart, paths)) is not None:
            each[frame.along] = along_straights(first[frame.along])
        total = group_sums(path, each, len(faults))
        flag(faults, np.isnan(total), Fault.DOMAIN)
        return total, faults

    def measure(paths: Paths) -> tuple[Paths, list[Floats], Faults]:
        total, faults = by_edges(paths.packed()) if geodesic else _small_lengths(chart, paths)
        if not geodesic and len(large := np.flatnonzero(np.isnan(total))):
            total[large], faults[large] = by_edges(paths.where(large).packed())
        return paths, [total], faults

    (total,), faults = sum_paths(shapes, 1, measure)
    return total, faults


def geodesic_line_lengths(chart: Chart, ends: list[Floats]) -> tuple[Floats, Faults]:
    """As `lengths` with geodesic edges, for lines from x1, y1, x2 and y2, without making their shapes."""
    (_, _, length), faults = geodesics_of(chart, ends)
    if chart.geographic:
        x1, y1, x2, y2 = ends
        nearly_half_a_turn = 179.9 / chart.axes.unit
        spans_the_map = np.abs(x2 - x1) > 2 * nearly_half_a_turn
        spans_the_map |= np.abs(y2 - y1) > nearly_half_a_turn
        rows = np.flatnonzero(spans_the_map & ~np.isnan(length))  # these may follow the map's frame
        points = np.column_stack([values[rows] for values in ends]).reshape(-1, 2, 2)
        length[rows], faults[rows] = lengths(shapely.linestrings(points), chart, "geodesic")
    return length, faults


@kernel
def _stencil(
    xy: Floats, start: Ints, stop: Ints, most: float, reach: Floats, x: Floats, y: Floats
) -> None:
    for path in range(len(start)):
        left = right = xy[start[path], 0]
        low = high = xy[start[path], 1]
        for i in range(unsigned(start[path]), unsigned(stop[path])):
            left = min(left, xy[i, 0])
            right = max(right, xy[i, 0])
            low = min(low, xy[i, 1])
            high = max(high, xy[i, 1])
        size = max(0.5 * (right - left), 0.5 * (high - low), 1e-3 * most)
        reach[path] = size if size <= most else np.nan
        for k in range(len(_STENCIL)):
            x[k, path] = 0.5 * (left + right) + _STENCIL[k, 0] * reach[path]
            y[k, path] = 0.5 * (low + high) + _STENCIL[k, 1] * reach[path]


@kernel
def _integrate(
    xy: Floats, start: Ints, stop: Ints, reach: Floats, x: Floats, y: Floats, w: Floats, out: Floats
) -> None:
    for path in range(len(start)):
        # The quadratic's coefficients, in u and v from −1 to 1 across the box
        centre = w[0, path]
        wu = 0.5 * (w[1, path] - w[2, path])
        wv = 0.5 * (w[3, path] - w[4, path])
        wuu = 0.5 * (w[1, path] + w[2, path]) - centre
        wvv = 0.5 * (w[3, path] + w[4, path]) - centre
        wuv = w[5, path] - centre - wu - wv - wuu - wvv
        per = 1.0 / reach[path]
        total = 0.0
        for i in range(unsigned(start[path]), unsigned(stop[path] - 1)):
            dx = xy[i + unsigned(1), 0] - xy[i, 0]
            dy = xy[i + unsigned(1), 1] - xy[i, 1]
            u = (xy[i, 0] - x[0, path] + 0.5 * dx) * per
            v = (xy[i, 1] - y[0, path] + 0.5 * dy) * per
            change = u * (wu + wuu * u + wuv * v) + v * (wv + wvv * v)
            bend = dx * (wuu * dx + wuv * dy) + wvv * dy * dy
            bend *= per * per * (1 / 12)
            total += sqrt(dx * dx + dy * dy) * (centre + (change + bend))
        curvature = abs(wuu) + abs(wvv) + abs(wuv)
        out[path] = total if curvature <= _CURVATURE * centre else np.nan


def _small_lengths(chart: Chart, paths: Paths) -> tuple[Floats, Faults]:
    """Each path's length with straight edges, and its fault. NaN where a path needs more than this rule."""
    count = len(paths.start)
    length = np.full(count, np.nan)
    faults = np.zeros(count, np.uint8)
    if not chart.analytic or not count:
        return length, faults
    reach = np.empty(count)
    x, y = np.empty((2, len(_STENCIL), count))
    _stencil(paths.xy, paths.start, paths.stop, _REACH / chart.axes.unit, reach, x, y)
    lon, lat = chart.inverse(x.ravel(), y.ravel())
    factors = chart.factors(lon, lat)
    if factors.scale_min is factors.scale_max:  # conformal
        weight = (chart.axes.unit / factors.scale).reshape(x.shape)
        _integrate(paths.xy, paths.start, paths.stop, reach, x, y, weight, length)
        chart.flag_far(faults, lon[:count], lat[:count])
    return length, faults
