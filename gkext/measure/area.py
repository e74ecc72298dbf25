"""Polygon areas on the ellipsoid. Each ring takes the method that its own size calls for."""

from __future__ import annotations

from collections.abc import Callable
from math import pi

import numpy as np

from gkext.array_types import Bools, Faults, Floats, Ints
from gkext.crs.chart import Chart
from gkext.errors import Fault, flag
from gkext.geometry.flat import Flat, Paths, Shapes, sum_paths
from gkext.geometry.moments import plane_moments
from gkext.measure import authalic
from gkext.measure.edges import (
    EDGE_BLOCK,
    LONGEST_PIECE,
    SHORT_EDGE,
    Edges,
    edge_kind,
    geodesics_between,
    metres_per_unit,
    piece_counts,
    straight_edges,
    vertices,
)
from gkext.measure.map_frame import MapFrame, frame_of
from gkext.measure.small_rings import mean_weights
from gkext.numerics.arrays import group_sums
from gkext.numerics.quadrature import Curves
from gkext.numerics.threads import run_all, slices

_SPHERE = 4 * pi
_NOISE = 5e-10  # metres: what rounding moves a computed point by, on average along a piece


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
    return np.where(wide, np.array(authalic.NOWHERE)[:, None], points[:, rings.start])


def _sweep(
    sphere: authalic.Authalic,
    edges: Edges,
    points: Floats,
    first: Ints,
    apex: Floats,
    longest: Floats | float,
) -> Floats:
    """The area on the unit sphere that the line from ``apex`` sweeps along each edge."""

    def vectors_at(edge: Ints, along: Floats) -> Floats:
        return np.array(authalic.vectors(sphere, *edges.at(edge, along)))

    def swept(edge: Ints, start: Floats, end: Floats) -> Floats:
        return authalic.triangles(apex[:, edge], start, end)

    curves = Curves(points[:, first], points[:, first + 1], vectors_at, swept)
    tolerance = 20 * _NOISE * (edges.size + 1) / sphere.radius2
    short = edges.size <= np.minimum(SHORT_EDGE, longest)
    return curves.integrate(piece_counts(edges.size, longest), tolerance, short)


def _straight(chart: Chart, rings: Paths, plane: Floats) -> tuple[Floats, Faults]:
    """Each ring's area and fault, along its edges' true images. ``plane`` is positive if it runs
    anticlockwise.
    """
    sphere = authalic.authalic(chart.ellipsoid)
    lon, lat, faults = vertices(chart, rings)
    if chart.formulas.equal_area:
        return np.where(faults > Fault.FAR, np.nan, np.abs(plane)), faults
    points = np.array(authalic.vectors(sphere, lon, lat))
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
    sphere = authalic.authalic(shape)
    lon, lat, faults = vertices(chart, rings)
    x, y, z = authalic.vectors(sphere, lon, lat)
    total = np.empty(len(faults))
    wide = np.empty(len(faults), bool)
    long = np.zeros(len(x), bool)
    authalic.sum_short_geodesics(sphere, x, y, z, rings.start, rings.stop, total, wide, long)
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
    sphere = authalic.authalic(chart.ellipsoid)
    total = np.zeros(len(chosen))
    points = np.array(authalic.vectors(sphere, lon, lat))
    for is_straight in (True, False):
        kind = chosen[frame.path] & (frame.along == is_straight)
        i = frame.first[kind]
        if is_straight:
            edges = straight_edges(chart, rings.xy[i], rings.xy[i + 1])
        else:
            edges = geodesics_between(chart.ellipsoid, lon, lat, i)

        apex = np.repeat(np.array(authalic.NOWHERE)[:, None], len(i), axis=1)
        swept = _sweep(sphere, edges, points, i, apex, LONGEST_PIECE)
        total += group_sums(frame.path[kind], swept, len(total))
    return total


def _smaller_side(total: Floats) -> Floats:
    return np.abs(total - _SPHERE * np.rint(total / _SPHERE))
