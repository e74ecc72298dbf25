"""Exact reductions in any conformal projection, from its inverse and its factors alone.

Carry a direction along the chord without turning it on the ellipsoid. Its azimuth changes by
∫ sin φ dλ, so its grid bearing changes by θ, which is that less the change of convergence. The
geodesic keeps the mean of those directions, so δ is the mean of θ. No bearing is ever subtracted
from another, and a line of 1 m is as clean as one of 1 km.
"""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats, Ints
from gkext.errors import Fault
from gkext.geodesics import solve_inverse
from gkext.jit.intrinsics import lanes
from gkext.jit.kernels import kernel
from gkext.measure.edges import geodesic_edges, piece_counts
from gkext.numerics.arrays import signed
from gkext.numerics.elementary import RADIAN, atan2d, sincosd, wrap
from gkext.numerics.quadrature import Curves
from gkext.numerics.threads import elementwise
from gkext.survey.chords import Chords, Reduction, Station

# Within these limits Simpson's rule is good to 0.00002″. Past them a line is solved as a geodesic.
_LONGEST = 10e3
_MOST_TURN, _MOST_STRETCH = 2e-4, 1e-3
_SHORTEST_GEODESIC = 100.0


@kernel
def _turn(d_lon: Floats, lat1: Floats, lat2: Floats, d_convergence: Floats, theta: Floats) -> None:
    for i in lanes(len(theta)):
        sin_half, cos_half = sincosd(0.5 * wrap(d_lon[i]))
        # Napier's analogy for the change of azimuth, which holds across a pole too
        sin_mean, _ = sincosd(0.5 * (lat1[i] + lat2[i]))
        _, cos_half_rise = sincosd(0.5 * (lat2[i] - lat1[i]))
        change = 2.0 * atan2d(sin_half * sin_mean, cos_half * cos_half_rise)
        theta[i] = RADIAN * wrap(change - d_convergence[i])


def _theta(a: Station, b: Station) -> Floats:
    inputs = b.lon - a.lon, a.lat, b.lat, b.convergence - a.convergence
    (theta,) = elementwise(_turn, (), inputs, 1)
    return theta


def reduce_exactly(chords: Chords) -> tuple[Reduction, Ints, Floats]:
    """The reduction, the long lines, and the segment areas of those."""
    start, middle, end = chords.start, chords.middle, chords.end
    half = _theta(start, middle)
    whole = half + _theta(middle, end)
    inner, last = 4 / middle.scale, 1 / end.scale
    weight = 1 / start.scale + inner + last
    forward = (inner * half + last * whole) / weight
    # The chord's image is curved, and so longer than the geodesic.
    result = Reduction(weight / 6 * (1 - whole**2 / 24), forward, forward - whole)

    size = chords.length * last
    turns_little = np.abs(half) + np.abs(whole - half) <= _MOST_TURN
    gentle = turns_little & (np.abs(start.scale * last - 1) <= _MOST_STRETCH)
    is_long = (size > _LONGEST) | (~gentle & (size > _SHORTEST_GEODESIC))
    # Where the scale depends on the direction, it tells nothing about a line.
    is_sheared = (chords.faults == Fault.NOT_CONFORMAL) | chords.chart.formulas.nearly_conformal
    long = np.flatnonzero(is_long | (is_sheared & (size > 0)))
    if not len(long):
        return result, long, np.empty(0)
    a, b = (Station._make(values[long] for values in point) for point in (start, end))
    azimuth, back, distance = solve_inverse(chords.chart.ellipsoid, a.lon, a.lat, b.lon, b.lat)
    bearing = chords.bearing[long]
    result.ratio[long] = distance / chords.length[long]
    result.forward[long] = np.radians(signed(bearing + a.convergence - azimuth))
    result.back[long] = np.radians(signed(bearing + 180 + b.convergence - back))
    kept = is_long[long] & (chords.faults[long] != Fault.NOT_CONFORMAL)
    start = Station._make(values[kept] for values in a)
    areas = _segment_areas(chords, long[kept], start, azimuth[kept], distance[kept])
    return result, long[kept], areas


def _segment_areas(
    chords: Chords, long: Ints, start: Station, azimuth: Floats, distance: Floats
) -> Floats:
    """The area between each chord and its geodesic's image, by the shoelace formula from the line's start."""
    chart = chords.chart
    geodesics = geodesic_edges(chart.ellipsoid, start.lon, start.lat, azimuth, distance)

    def shoelace(_: Ints, p: Floats, q: Floats) -> Floats:
        dx, dy = q - p
        return (p[0] * dy - p[1] * dx) / 2  # type: ignore[no-any-return]

    def image(i: Ints, t: Floats) -> Floats:
        east, north = chart.axes.to_grid(*chart.forward(*geodesics.at(i, t)))
        return np.array([east - start.east[i], north - start.north[i]])

    ends = np.array([chords.d_east[long], chords.d_north[long]])
    curves = Curves(np.zeros_like(ends), ends, image, shoelace)
    return curves.integrate(
        piece_counts(distance), 1e-7 * chords.length[long], np.zeros(len(long), bool)
    )
