"""The method of ANCPI's TransDatRO: Stereo 70 on GRS80, a key in the plane, and a grid of shifts."""

from __future__ import annotations

import json
from functools import lru_cache
from math import radians
from typing import Any, NamedTuple

import numpy as np

from gkext.array_types import Floats
from gkext.crs.lookup import get_chart
from gkext.datums.official import grids
from gkext.datums.shift import Position
from gkext.jit.kernels import kernel, scalar
from gkext.numerics.threads import elementwise

_ON_GRS80 = "+proj=sterea +lat_0=46 +lon_0=25 +k=0.99975 +x_0=500000 +y_0=500000 +ellps=GRS80"
_OFFSET = 119.7358 + 31.8051j
_PPM = 0.11559991
_SECONDS = -0.22739706
Four = tuple[float, float, float, float]


class _Lattice(NamedTuple):
    nodes: Floats  # by row from the south, column and value
    origin: complex
    step: complex

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return (x - self.origin.real) / self.step.real, (y - self.origin.imag) / self.step.imag


def _lattice(grid: dict[str, Any], x: str, y: str) -> _Lattice:
    about = grid["metadata"]
    nodes = np.moveaxis(np.array(grid["grid"], float), 0, 2)
    origin, step = (complex(about[what + x], about[what + y]) for what in ("min", "step"))
    return _Lattice(np.ascontiguousarray(nodes), origin, step)


@lru_cache(maxsize=2)
def _read(file: grids.GridFile) -> tuple[_Lattice, _Lattice]:
    """The shifts and the geoid."""
    try:
        stored = json.loads(file.path.read_bytes())["grids"]
        shifts = _lattice(stored["geodetic_shifts"], "e", "n")
        if shifts.nodes.shape[2] != 2:  # the kernel checks no bounds
            raise ValueError("its shifts are not pairs")
        return shifts, _lattice(stored["geoid_heights"], "la", "phi")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise file.damaged(error) from error


def _shifts(z: np.ndarray) -> np.ndarray:
    lattice, _ = _read(grids.find_grid(grids.ROMANIAN))
    east, north = elementwise(interpolate, [lattice.nodes], lattice.place(z.real, z.imag), 2)
    return east + 1j * north


def _keyed(z: np.ndarray, sign: int) -> np.ndarray:
    scale = 1 + sign * _PPM * 1e-6
    turn = np.exp(1j * sign * radians(_SECONDS / 3600))
    return scale * turn * z + sign * _OFFSET  # type: ignore[no-any-return]


def to_stereo(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position on Stereo 70's datum, from ETRS89."""
    x, y = get_chart(_ON_GRS80).forward(lon, lat)
    plane = _keyed(x + 1j * y, 1)
    plane += _shifts(plane)
    return *get_chart(3844).inverse(plane.real, plane.imag), z


def from_stereo(lon: Floats, lat: Floats, z: Floats | None) -> Position:
    """The position in ETRS89. The official way back does not iterate, and closes within half a millimetre."""
    x, y = get_chart(3844).forward(lon, lat)
    plane = _keyed(x + 1j * y - _shifts(x + 1j * y), -1)
    return *get_chart(_ON_GRS80).inverse(plane.real, plane.imag), z


def undulation(lon: Floats, lat: Floats) -> Floats:
    """The geoid's height at the nearest node, as the method says, so official heights have steps."""
    _, geoid = _read(grids.find_grid(grids.ROMANIAN))
    column, row = np.rint(geoid.place(lon, lat))
    rows, columns, _ = geoid.nodes.shape
    inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
    result = np.full(len(lon), np.nan)
    result[inside] = geoid.nodes[row[inside].astype(np.intp), column[inside].astype(np.intp), 0]
    return result


@scalar
def _weights(t: float) -> tuple[Four, Four, Four]:
    """Of the four nodes: through the values, through one-sided slopes, and through central slopes."""
    rest_squared = (1 - t) * (1 - t)
    start = (1 + 2 * t) * rest_squared
    end = t * t * (3 - 2 * t)
    leaving = t * rest_squared / 2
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
