"""The form of each row's outline in the plane: how thin it is, and how sharp."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gkext.array_types import Floats, Ints
from gkext.geometry.centres import signed_areas
from gkext.geometry.flat import Flat, Shapes, each_flat
from gkext.jit.intrinsics import by_item, sqrt, unsigned
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.arrays import group_sums

_SPIKE_LENGTH = 1.0  # metres; a shorter one is digitising noise


class Outlines(NamedTuple):
    repeats: Ints  # vertices equal to the one before
    mean_width: Floats  # 2A / P, in metres
    roundness: Floats  # 4πA / P²
    sharpest: Floats  # the least angle in a ring, in degrees, or 180 if none is under 45
    tip: Floats  # where that is


@scalar
def _step(xy: Floats, i: int, scale: Floats) -> tuple[float, float]:
    at = unsigned(i)
    after = unsigned(i + 1)
    dx = xy[after, 0] - xy[at, 0]
    dy = xy[after, 1] - xy[at, 1]
    return dx * scale[0], dy * scale[1]


@kernel
def _walk(
    xy: Floats,
    start: Ints,
    stop: Ints,
    row: Ints,
    ring: Ints,
    scale: Floats,
    repeats: Ints,
    perimeter: Floats,
    sharpest: Floats,
    tip: Floats,
) -> None:
    xy = by_item(xy)
    scale = by_item(scale)
    ring = by_item(ring)
    for path in range(len(start)):
        own = row[path]
        last = stop[path] - 2
        px, py = _step(xy, last, scale)  # the edge before, which for the first is the last
        while px == 0 and py == 0 and last > start[path]:
            last -= 1
            px, py = _step(xy, last, scale)
        before = sqrt(px * px + py * py)
        for i in range(start[path], stop[path] - 1):
            dx, dy = _step(xy, i, scale)
            if dx == 0 and dy == 0:
                repeats[own] += 1
            elif ring[path] >= 0:
                length = sqrt(dx * dx + dy * dy)
                back = -(dx * px + dy * py)
                aside = abs(dx * py - dy * px)
                if back > aside and min(length, before) >= _SPIKE_LENGTH:
                    angle = math.degrees(math.atan2(aside, back))
                    if angle < sharpest[own]:
                        sharpest[own] = angle
                        tip[own, 0] = xy[i, 0]
                        tip[own, 1] = xy[i, 1]
                perimeter[own] += length
                px, py, before = dx, dy, length


def outlines(shapes: Shapes, scale: Floats) -> Outlines:
    """The form of each row's outline. ``scale`` is the metres in a unit of x and of y."""
    count = len(shapes)
    repeats = np.zeros(count, np.intp)
    area = np.empty(count)
    perimeter = np.zeros(count)
    sharpest = np.full(count, 180.0)
    tip = np.zeros((count, 2))

    def work(rows: slice, flat: Flat) -> None:
        paths = flat.paths
        rings = flat.paths.rings()
        results = repeats[rows], perimeter[rows], sharpest[rows], tip[rows]
        _walk(paths.xy, paths.start, paths.stop, paths.row, paths.ring, scale, *results)
        signed = np.abs(signed_areas(rings)) * rings.signs()
        area[rows] = group_sums(rings.row, signed, len(flat.kinds)) * scale.prod()

    each_flat(shapes, work)
    with np.errstate(all="ignore"):
        mean_width = 2 * area / perimeter
        roundness = 4 * np.pi * area / perimeter**2
    return Outlines(repeats, mean_width, roundness, sharpest, tip)
