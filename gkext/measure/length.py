"""Lengths of lines and polygon boundaries on the ellipsoid."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Faults, Floats, Ints
from gkext.crs.chart import Chart
from gkext.ellipsoid import Ellipsoid
from gkext.errors import Fault, flag
from gkext.geometry.flat import Paths, Shapes, sum_paths
from gkext.jit.intrinsics import lanes, sqrt
from gkext.jit.kernels import kernel
from gkext.measure.edges import (
    EDGE_BLOCK,
    SHORT_EDGE,
    edge_kind,
    geodesics_between,
    piece_counts,
    straight_edges,
    vertices,
)
from gkext.measure.map_frame import frame_of
from gkext.measure.small_paths import small_lengths
from gkext.numerics.arrays import group_sums
from gkext.numerics.elementary import sincosd
from gkext.numerics.quadrature import Curves
from gkext.numerics.threads import elementwise, run_all, slices


@kernel
def _cartesian(
    a: float, e2: float, lon: Floats, lat: Floats, x: Floats, y: Floats, z: Floats
) -> None:
    for i in lanes(len(lon)):
        sin_phi, cos_phi = sincosd(lat[i])
        sin_lam, cos_lam = sincosd(lon[i])
        normal = a / sqrt(1 - e2 * sin_phi * sin_phi)
        x[i], y[i] = normal * cos_phi * cos_lam, normal * cos_phi * sin_lam
        z[i] = normal * (1 - e2) * sin_phi


def cartesian(ellipsoid: Ellipsoid, lon: Floats, lat: Floats) -> Floats:
    """Geocentric coordinates, of shape (3, n)."""
    return np.array(elementwise(_cartesian, (ellipsoid.a, ellipsoid.e2), (lon, lat), 3))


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
        total, faults = by_edges(paths.packed()) if geodesic else small_lengths(chart, paths)
        if not geodesic and len(large := np.flatnonzero(np.isnan(total))):
            total[large], faults[large] = by_edges(paths.where(large).packed())
        return paths, [total], faults

    (total,), faults = sum_paths(shapes, 1, measure)
    return total, faults
