"""Interpolation in a grid by Hermite's bicubic patch, with slopes taken from within the 4 × 4 nodes."""

from __future__ import annotations

import numpy as np

from gkext.array_types import Floats
from gkext.jit.kernels import kernel, scalar

Four = tuple[float, float, float, float]


@scalar
def _weights(t: float) -> tuple[Four, Four, Four]:
    """Of the four nodes: through the values, through one-sided slopes, and through central slopes."""
    start = (1 + 2 * t) * (1 - t) ** 2
    end = t * t * (3 - 2 * t)
    leaving = t * (1 - t) ** 2 / 2
    arriving = t * t * (t - 1) / 2
    one_sided = arriving, -3 * leaving - 4 * arriving, 4 * leaving + 3 * arriving, -leaving
    return (0.0, start, end, 0.0), one_sided, (-leaving, -arriving, leaving, arriving)


@kernel
def interpolate(nodes: Floats, column: Floats, row: Floats, first: Floats, second: Floats) -> None:
    """Two values at each position in ``nodes[row, column, 2]``, or NaN if a node is missing."""
    for i in range(len(column)):
        first[i] = second[i] = np.nan
        if 1 <= column[i] < nodes.shape[1] - 2 and 1 <= row[i] < nodes.shape[0] - 2:
            left = int(column[i])
            bottom = int(row[i])
            x_value, x_slope, x_twist = _weights(column[i] - left)
            y_value, y_slope, y_twist = _weights(row[i] - bottom)
            a = b = 0.0
            for j in range(4):
                for k in range(4):
                    along_x = x_value[k] + x_slope[k]
                    weight = along_x * y_value[j] + x_value[k] * y_slope[j]
                    weight += x_twist[k] * y_twist[j]
                    node_row = bottom - 1 + j
                    node_column = left - 1 + k
                    a += weight * nodes[node_row, node_column, 0]
                    b += weight * nodes[node_row, node_column, 1]
            first[i], second[i] = a, b
