"""Lines and rings cut into their edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Faults, Geometries, Ints
from gkext.geometry.flat import flatten


class Segments(NamedTuple):
    lines: Geometries  # of two points, with Z kept
    places: list[Ints]  # the row, the part, the ring and the edge number of each
    faults: Faults  # of the rows


def segments(geometries: Geometries) -> Segments:
    """Every edge of the lines and rings, in order."""
    flat = flatten(geometries)
    paths = flat.paths.where(np.argsort(flat.paths.start))
    path, first = paths.edges()
    row = paths.row[path]
    pairs = np.column_stack([first, first + 1])
    shapes = shapely.linestrings(paths.xy[pairs])
    if (raised := shapely.has_z(geometries)[row]).any():
        xyz = shapely.get_coordinates(geometries, include_z=True)
        shapes[raised] = shapely.linestrings(xyz[pairs[raised]])
    ring = np.maximum(paths.ring[path], 0)
    edge = first - paths.start[path]
    return Segments(shapes, [row, paths.part[path], ring, edge], flat.faults)
