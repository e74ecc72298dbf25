"""The widest circle within a polygon of few vertices. GEOS takes milliseconds on a long hairline.

A circle is grown inward from a few places along each edge until it meets another edge, and the best
place is then refined by halving.
"""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats, Ints
from gkext.jit.kernels import kernel, subroutine
from gkext.numerics.elementary import hypot

_SAMPLES, _REFINEMENTS = 4, 7  # along each edge, which finds the width to about 1%


@subroutine
def _radius(edges: Floats, own: int, along: float) -> float:
    """The radius of the largest circle inside that touches one edge at a given distance along it.

    An edge is its start, its unit direction and its length.
    """
    ux, uy = edges[own, 2], edges[own, 3]
    x = edges[own, 0] + along * ux
    y = edges[own, 1] + along * uy
    least = np.inf
    for other in range(len(edges)):
        dx, dy = edges[other, 0] - x, edges[other, 1] - y
        vx, vy = edges[other, 2], edges[other, 3]
        ahead = ux * dy - uy * dx
        facing = 1 - ux * vx - uy * vy
        apart = vy * dx - vx * dy
        if other != own and dx * dx + dy * dy < 2 * ahead * least:
            least = (dx * dx + dy * dy) / (2 * ahead)  # it passes through the other's start
        if other != own and facing > 0 and 0 <= apart < least * facing:
            radius = apart / facing
            if 0 <= (-uy * radius - dx) * vx + (ux * radius - dy) * vy <= edges[other, 4]:
                least = radius  # it touches the other's side
    return least if least < np.inf else 0.0


@subroutine
def _widest_on(edges: Floats, own: int, to_beat: float) -> float:
    step = edges[own, 4] / _SAMPLES
    best = 0.0
    place = 0.0
    for sample in range(_SAMPLES):
        radius = _radius(edges, own, (sample + 0.5) * step)
        if radius > best:
            best = radius
            place = (sample + 0.5) * step
    if best <= to_beat / 2:
        return best
    for _ in range(_REFINEMENTS):
        middle = place
        step /= 2
        for along in (max(middle - step, step / 4), min(middle + step, edges[own, 4] - step / 4)):
            radius = _radius(edges, own, along)
            if radius > best:
                best, place = radius, along
    return best


@kernel
def widths(xy: Floats, start: Ints, end: Ints, row: Ints, out: Floats) -> None:
    """Fill ``out`` with each row's width, from edges in the order of their rows with the polygon on their
    left.
    """
    edges = np.empty((len(row), 5))
    first = 0
    for i in range(len(row)):
        a, b, origin = start[i], end[i], start[first]
        dx = xy[b, 0] - xy[a, 0]
        dy = xy[b, 1] - xy[a, 1]
        length = hypot(dx, dy)
        edges[i, 0] = xy[a, 0] - xy[origin, 0]
        edges[i, 1] = xy[a, 1] - xy[origin, 1]
        edges[i, 2] = dx / length
        edges[i, 3] = dy / length
        edges[i, 4] = length
        if i + 1 == len(row) or row[i + 1] != row[i]:
            radius = 0.0
            for own in range(i + 1 - first):
                radius = max(radius, _widest_on(edges[first : i + 1], own, radius))
            out[row[i]] = 2 * radius
            first = i + 1
