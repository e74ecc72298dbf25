"""Polygon areas on the ellipsoid. Each ring takes the method that its own size calls for.

All but the small rings of a grid are measured on the authalic sphere, where every region is as large as
on the ellipsoid. β is the authalic latitude. Points are unit vectors, so poles and the antimeridian are
ordinary. A ring's area is the sum of the triangles from an apex to its edges, modulo the whole sphere.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import pi
from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Faults, Floats, Ints, Pair
from gkext.crs.chart import Chart
from gkext.ellipsoid import Ellipsoid, elevation_factor, mean_radius
from gkext.errors import Fault, flag
from gkext.geometry.flat import Flat, Paths, Shapes, sum_paths
from gkext.geometry.plane import plane_moments
from gkext.jit.intrinsics import fma, lanes, polynomial, select, sqrt
from gkext.jit.kernels import kernel, scalar
from gkext.measure.edges import (
    EDGE_BLOCK,
    LONGEST_PIECE,
    SHORT_EDGE,
    Edges,
    MapFrame,
    edge_kind,
    frame_of,
    geodesics_between,
    metres_per_unit,
    piece_counts,
    straight_edges,
    vertices,
)
from gkext.measure.small_rings import mean_weights
from gkext.numerics.arrays import group_sums
from gkext.numerics.elementary import atan2, sincosd
from gkext.numerics.quadrature import Curves
from gkext.numerics.series import Coefficients, as_coefficients, power
from gkext.numerics.threads import elementwise, run_all, slices

_SHORT_CHORD = 5000 / 6.4e6  # up to 5 km, `_bulge` is good to 1e-5 m²
# The apex for a ring that might pass through its own first vertex's antipode: nowhere special.
_NOWHERE = (sqrt(0.2137), -sqrt(0.3371), sqrt(0.4492))
_TERMS = 9
Vector = tuple[float, float, float]
_SPHERE = 4 * pi
_NOISE = 5e-10  # metres: what rounding moves a computed point by, on average along a piece


class Authalic(NamedTuple):
    radius2: float
    sine: Coefficients  # sin β / sin φ, in sin²φ
    cosine: Coefficients  # cos β / cos φ, in sin²φ
    eastward: Coefficients  # of `_bulge`, in sin²β
    northward: Coefficients


@cache
def _authalic(ellipsoid: Ellipsoid) -> Authalic:
    """The series that map this ellipsoid to its authalic sphere."""
    e2 = ellipsoid.e2
    k = np.arange(_TERMS)
    zone = e2**k * (k + 1) / (2 * k + 1)  # area from the equator, over b² sin φ per radian
    sine = zone / zone.sum()
    radius2 = ellipsoid.a**2 * (1 - e2) * zone.sum()
    # (1 − sin²β) / (1 − sin²φ): dividing by 1 − t leaves the sums of the tails.
    tail_sums = np.cumsum(np.convolve(sine, sine)[::-1])[::-1]
    cosine = power(tail_sums[:_TERMS], 0.5)

    # In λ and z = sin β the metric is p dλ² + dz²/p, with p = g·(1 − z²) and g = 1 on the sphere.
    poly = np.polynomial.polynomial
    t = (1 + np.cos(pi * (np.arange(6) + 0.5) / 6)) / 2
    z2 = t * poly.polyval(t, sine) ** 2
    cosine_ratio = poly.polyval(t, cosine)
    g = ellipsoid.a**2 / radius2 / (1 - e2 * t) / cosine_ratio**2

    def fit(values: Floats) -> np.ndarray:
        return np.linalg.solve(np.vander(z2, increasing=True), values)

    def slope(values: Floats) -> Floats:  # d/dz, over z
        return 2 * poly.polyval(z2, poly.polyder(fit(values)))

    h = (g * g - 1) / (1 - z2)
    eastward = fit((1 - z2) * slope(h) - 6 * h) / 48
    northward = fit(slope(np.log(g))) / 8
    return Authalic(float(radius2), *map(as_coefficients, (sine, cosine, eastward, northward)))


@kernel
def _fill_vectors(c: Authalic, lon: Floats, lat: Floats, x: Floats, y: Floats, z: Floats) -> None:
    for i in lanes(len(lon)):
        s, cos_phi = sincosd(lat[i])
        x[i] = cos_phi * polynomial(s * s, c.cosine)
        z[i] = s * polynomial(s * s, c.sine)
    for i in lanes(len(lon)):
        sin_lam, cos_lam = sincosd(lon[i])
        x[i], y[i] = x[i] * cos_lam, x[i] * sin_lam


def _vectors(sphere: Authalic, lon: Floats, lat: Floats) -> list[Floats]:
    """x, y and z of the points' unit vectors on the authalic sphere."""
    return elementwise(_fill_vectors, (sphere,), (lon, lat), 3)


@scalar
def _dot(a: Vector, b: Vector) -> float:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@scalar
def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@scalar
def _cross(u: Vector, v: Vector) -> Vector:
    x = u[1] * v[2] - u[2] * v[1]
    y = u[2] * v[0] - u[0] * v[2]
    z = u[0] * v[1] - u[1] * v[0]
    return x, y, z


@scalar
def _column(vectors: Floats, i: int) -> Vector:
    return vectors[0, i], vectors[1, i], vectors[2, i]


@scalar
def _triangle(apex: Vector, a: Vector, b: Vector) -> float:
    """The signed spherical excess (Van Oosterom and Strackee), from differences for small sides."""
    cross = _cross(_minus(a, apex), _minus(b, a))
    top = _dot(apex, cross)
    bottom = 1.0 + _dot(apex, a) + _dot(a, b) + _dot(b, apex)
    is_tiny = abs(top) < 1e-8 * bottom
    return 2.0 * select(is_tiny, top / bottom, atan2(top, bottom))


@scalar
def _bulge(c: Authalic, a: Vector, b: Vector) -> float:
    """The area between a short geodesic of the ellipsoid and the great circle through its ends.

    It is a twelfth of the difference between the two metrics' geodesic equations at mid-edge.
    """
    x = 0.5 * (a[0] + b[0])
    y = 0.5 * (a[1] + b[1])
    z = 0.5 * (a[2] + b[2])
    d = _minus(b, a)
    east = x * d[1] - y * d[0]
    bend = polynomial(z * z, c.eastward) * east * east
    bend += polynomial(z * z, c.northward) * d[2] * d[2]
    return z * east * bend / (x * x + y * y + 1e-300)


@kernel
def _fill_triangles(apex: Floats, a: Floats, b: Floats, out: Floats) -> None:
    for i in lanes(len(out)):
        out[i] = _triangle(_column(apex, i), _column(a, i), _column(b, i))


def _triangles(apex: Floats, a: Floats, b: Floats) -> Floats:
    """Signed areas on the unit sphere, for arrays of shape (3, n)."""
    out = np.empty(a.shape[1])
    _fill_triangles(
        np.ascontiguousarray(apex), np.ascontiguousarray(a), np.ascontiguousarray(b), out
    )
    return out


@scalar
def _fill_columns(vectors: Floats, start: int, stop: int, vector: Vector) -> None:
    for axis in range(3):
        vectors[axis, start:stop] = vector[axis]


@kernel
def _sum_short_geodesics(
    c: Authalic,
    x: Floats,
    y: Floats,
    z: Floats,
    start: Ints,
    stop: Ints,
    total: Floats,
    wide: Bools,
    long: Bools,
) -> None:
    """Each ring's total over its short edges, whether its apex is `_NOWHERE`, and the edges left.

    The rings lie end to end.
    """
    apex = np.empty((3, len(x)))  # for each vertex, its ring's
    terms = np.empty(len(x))
    for ring in range(len(start)):
        first = start[ring]
        _fill_columns(apex, first, stop[ring], (x[first], y[first], z[first]))
    for i in lanes(len(x)):
        terms[i] = _dot(_column(apex, i), (x[i], y[i], z[i]))
    for ring in range(len(start)):
        wide[ring] = False
        for i in range(start[ring], stop[ring] - 1):
            wide[ring] |= terms[i] < 0.5
        if wide[ring]:
            _fill_columns(apex, start[ring], stop[ring], _NOWHERE)
    for i in lanes(len(x) - 1):
        a = x[i], y[i], z[i]
        b = x[i + 1], y[i + 1], z[i + 1]
        long[i] = _dot(_minus(b, a), _minus(b, a)) > _SHORT_CHORD**2
        terms[i] = select(long[i], 0.0, _triangle(_column(apex, i), a, b) + _bulge(c, a, b))
    for ring in range(len(start)):
        last = stop[ring] - 1
        long[last] = False  # it leads to the next ring
        area = 0.0
        for i in range(start[ring], last):
            area += terms[i]
        total[ring] = area


def areas(
    shapes: Shapes,
    chart: Chart,
    edges: str | None = None,
    *,
    grid: bool = False,
    also: Callable[[slice, Flat], None] | None = None,
) -> tuple[list[Floats], Faults]:
    """Each row's ellipsoid area in m², followed by its plane area if ``grid``."""
    geodesic = edge_kind(edges, chart) == "geodesic"
    unit = metres_per_unit(chart)

    def measure(paths: Paths) -> tuple[Paths, list[Floats], Faults]:
        rings = paths.rings()
        if grid or not geodesic:
            moments = plane_moments(rings)
            plane = moments[0] * (unit * unit * chart.axes.handedness)
        if geodesic:
            true, faults = _geodesic(chart, rings.packed())
        elif chart.geographic or (chart.is_subclass and not chart.analytic):
            true, faults = _straight(chart, rings.packed(), plane)
        else:
            weight, faults = mean_weights(chart, *moments)
            true = np.abs(plane) * weight
            if len(large := np.flatnonzero(np.isnan(true))):
                large_rings = rings.where(large).packed()
                true[large], faults[large] = _straight(chart, large_rings, plane[large])
        flag(faults, np.isnan(true), Fault.DOMAIN)
        sign = rings.signs()
        return rings, [true * sign, np.abs(plane) * sign] if grid else [true * sign], faults

    totals, faults = sum_paths(shapes, 2 if grid else 1, measure, also)
    if (negative := totals[0] < 0).any():
        flag(faults, totals[0] < -1e-6, Fault.HOLES)
        for total in totals:
            total[negative] = 0.0
    return totals, faults


def _apexes(points: Floats, rings: Paths, wide: Bools) -> Floats:
    return np.where(wide, np.array(_NOWHERE)[:, None], points[:, rings.start])


def _sweep(
    sphere: Authalic,
    edges: Edges,
    points: Floats,
    first: Ints,
    apex: Floats,
    longest: Floats | float,
) -> Floats:
    """The area on the unit sphere that the line from ``apex`` sweeps along each edge."""

    def vectors_at(edge: Ints, along: Floats) -> Floats:
        return np.array(_vectors(sphere, *edges.at(edge, along)))

    def swept(edge: Ints, start: Floats, end: Floats) -> Floats:
        return _triangles(apex[:, edge], start, end)

    curves = Curves(points[:, first], points[:, first + 1], vectors_at, swept)
    tolerance = 20 * _NOISE * (edges.size + 1) / sphere.radius2
    short = edges.size <= np.minimum(SHORT_EDGE, longest)
    return curves.integrate(piece_counts(edges.size, longest), tolerance, short)


def _straight(chart: Chart, rings: Paths, plane: Floats) -> tuple[Floats, Faults]:
    """Each ring's area and fault, along its edges' true images. ``plane`` is positive if it runs
    anticlockwise.
    """
    sphere = _authalic(chart.ellipsoid)
    lon, lat, faults = vertices(chart, rings)
    if chart.formulas.equal_area:
        return np.where(faults > Fault.FAR, np.nan, np.abs(plane)), faults
    points = np.array(_vectors(sphere, lon, lat))
    ring, first = rings.edges()
    steps = np.hypot(*np.diff(rings.xy, axis=0).T)[first] * metres_per_unit(chart)
    perimeter = group_sums(ring, steps, len(plane))
    apex = _apexes(points, rings, perimeter > 1e7)
    # Rounding adds up along a long thin ring, but averages out over many short pieces.
    allowed = (1e-4 + 1e-11 * np.abs(plane)) / 8
    longest = np.clip((allowed / _NOISE) ** 2 / perimeter, 200, LONGEST_PIECE)
    swept = np.zeros(len(first))

    def work(block: slice) -> None:
        edge = block.start + np.flatnonzero(faults[ring[block]] <= Fault.FAR)
        i, owner = first[edge], ring[edge]
        edges = straight_edges(chart, rings.xy[i], rings.xy[i + 1])
        swept[edge] = _sweep(sphere, edges, points, i, apex[:, owner], longest[owner])

    run_all(work, slices(len(first), EDGE_BLOCK))
    total = group_sums(ring, swept, len(plane))
    area = _smaller_side(total)
    # Only a vast ring can hold more than half the Earth. There the plane says which side is in.
    inner = np.sign(plane) * total % _SPHERE
    inner = np.where(inner < 1e-12, _SPHERE, inner)
    area = np.where(np.abs(plane) > 2.5 * sphere.radius2, inner, area)
    return np.where((plane == 0) & (area < 1e-17), 0.0, area) * sphere.radius2, faults


def _geodesic(chart: Chart, rings: Paths) -> tuple[Floats, Faults]:
    """Each ring's area and fault, with geodesic edges."""
    shape = chart.ellipsoid
    sphere = _authalic(shape)
    lon, lat, faults = vertices(chart, rings)
    x, y, z = _vectors(sphere, lon, lat)
    total = np.empty(len(faults))
    wide = np.empty(len(faults), bool)
    long = np.zeros(len(x), bool)
    _sum_short_geodesics(sphere, x, y, z, rings.start, rings.stop, total, wide, long)
    if len(first := np.flatnonzero(long)):
        points = np.array([x, y, z])
        ring = np.searchsorted(rings.stop, first, side="right")
        edges = geodesics_between(shape, lon, lat, first)
        apex = _apexes(points, rings, wide)[:, ring]
        swept = _sweep(sphere, edges, points, first, apex, LONGEST_PIECE)
        total += group_sums(ring, swept, len(total))
    area = _smaller_side(total)
    if (frame := frame_of(chart, rings)) is not None:
        flag(faults, frame.is_unclear, Fault.TWO_WAYS)
        if (redone := np.bincount(frame.path[frame.along], minlength=len(area)) > 0).any():
            total[redone] = _along_the_frame(chart, rings, frame, redone, lon, lat)[redone]
        # Of the areas that differ by whole spheres, the one that the map shows.
        shown = np.abs(total + _SPHERE * np.rint((frame.map_area - total) / _SPHERE))
        area = np.where(frame.is_drawn, np.minimum(shown, _SPHERE), _smaller_side(total))
    return area * sphere.radius2, faults


def _along_the_frame(
    chart: Chart, rings: Paths, frame: MapFrame, chosen: Bools, lon: Floats, lat: Floats
) -> Floats:
    """The chosen rings' signed totals, with the frame's edges straight and the others geodesic."""
    sphere = _authalic(chart.ellipsoid)
    total = np.zeros(len(chosen))
    points = np.array(_vectors(sphere, lon, lat))
    for is_straight in (True, False):
        kind = chosen[frame.path] & (frame.along == is_straight)
        i = frame.first[kind]
        if is_straight:
            edges = straight_edges(chart, rings.xy[i], rings.xy[i + 1])
        else:
            edges = geodesics_between(chart.ellipsoid, lon, lat, i)

        apex = np.repeat(np.array(_NOWHERE)[:, None], len(i), axis=1)
        swept = _sweep(sphere, edges, points, i, apex, LONGEST_PIECE)
        total += group_sums(frame.path[kind], swept, len(total))
    return total


def _smaller_side(total: Floats) -> Floats:
    return np.abs(total - _SPHERE * np.rint(total / _SPHERE))


def ground_scale(centres: Pair, chart: Chart, height: Floats) -> Floats:
    """Ground length over ellipsoid length, at each of these points of the CRS."""
    _, lat = chart.inverse(*centres)
    # Empty geometry has no latitude and needs none, and the radius hardly depends on it.
    radius = mean_radius(chart.ellipsoid, np.nan_to_num(lat, nan=45.0))
    return 1 / elevation_factor(radius, height)


def distortion_columns(grid: Floats, ellipsoid: Floats) -> dict[str, Floats]:
    """The two areas, the correction from the grid's to the ellipsoid's, and the distortion."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ppm = np.where(ellipsoid != 0, (grid / ellipsoid - 1) * 1e6, np.nan)
    return {
        "grid_area": grid,
        "ellipsoid_area": ellipsoid,
        "correction": ellipsoid - grid,
        "distortion_ppm": ppm,
    }
