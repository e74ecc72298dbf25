"""Lines and rings cut into their edges."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Faults, Geometries, Ints
from gkext.geometry.flat import flatten


def segments(geometries: Geometries) -> tuple[Geometries, list[Ints], Faults]:
    """Two-point lines with Z kept; the row, part, ring and edge number of each; and the rows' faults."""
    flat = flatten(geometries)
    paths = flat.paths.where(np.argsort(flat.paths.start))
    path, first = paths.edges()
    row = paths.row[path]
    pairs = np.column_stack([first, first + 1])
    shapes = shapely.linestrings(paths.xy[pairs])
    if (raised := shapely.has_z(geometries)[row]).any():
        shapes[raised] = shapely.linestrings(
            shapely.get_coordinates(geometries, include_z=True)[pairs[raised]]
        )
    return (
        shapes,
        [row, paths.part[path], np.maximum(paths.ring[path], 0), first - paths.start[path]],
        flat.faults,
    )
