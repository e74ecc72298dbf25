"""Which shapes are so small that their grid is as good as the ground, once its scale is allowed for.

Near a centre, with z = x + iy from there, a conformal grid shows the ground as w·(z + a·z²/2). Here w is
the metres in a unit, and Re(a·z) is the change in ln w. Five values of the scale on a circle round the
shape give w and a, and also the next term, which says whether they are enough.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats
from gkext.crs.chart import Chart
from gkext.errors import Fault

# The share of a length that the terms left out may come to. It allows a circle of 2 km radius at most.
_NEGLECTED = 1e-7
_LEAST_RADIUS = 1.0  # metres, so that rounding does not pass for a slope
_PENTAGON = np.exp(2j * np.pi * np.arange(5) / 5)[:, None]
_TO_CORNER = 1 / np.cos(np.pi / 5)  # from the circle within a pentagon to the one round it


class LocalScales(NamedTuple):
    """For each row. The numbers mean nothing unless it ``is_small``."""

    is_small: Bools
    centre: np.ndarray  # x + iy
    metres: Floats  # w
    slope: np.ndarray  # a
    spread: Floats  # the share by which the metres in a unit may differ from w anywhere in the row


def is_conformal_grid(chart: Chart) -> bool:
    """Whether its scale is the same in every direction, and comes exactly from our own formulas."""
    if not chart.analytic or chart.geographic:
        return False
    factors = chart.factors(np.zeros(1), np.zeros(1))
    return factors.scale_min is factors.scale_max


def local_scales(boxes: Floats, chart: Chart, margin: Floats | None = None) -> LocalScales:
    """The scale of a conformal grid over each box, and over ``margin`` metres round it.

    A row is not small if it has no box, is near a place with a fault, or has a seam within its margin.
    """
    unit = chart.axes.unit
    left, bottom, right, top = boxes.T
    centre = (left + right) / 2 + 1j * ((bottom + top) / 2)
    radius = np.maximum(np.hypot(right - left, top - bottom) / 2, _LEAST_RADIUS / unit)
    if margin is not None:
        radius += (
            margin * chart.scale(*chart.inverse(centre.real.copy(), centre.imag.copy())) / unit
        )
    radius *= _TO_CORNER
    around = (centre + radius * _PENTAGON).ravel()
    lon, lat, scale = chart.inverse_with_scale(around.real.copy(), around.imag.copy())
    faults = np.zeros(len(around), np.uint8)
    chart.flag_far(faults, lon, lat)
    is_sound = faults == Fault.NONE
    if margin is not None:
        x, y = chart.forward(lon, lat)
        is_sound &= np.abs(x + 1j * y - around) * unit < _LEAST_RADIUS

    mean, first, second = np.fft.rfft(np.log(unit / scale).reshape(5, -1), axis=0) / 5
    metres = np.exp(mean.real)
    change = 2 * np.abs(first)
    arc = radius * metres / chart.ellipsoid.a
    neglected = 2 * np.abs(second) + change**2 + arc**2
    is_small = (neglected <= _NEGLECTED) & is_sound.reshape(5, -1).all(axis=0)
    return LocalScales(is_small, centre, metres, 2 * first / radius, change + neglected)
