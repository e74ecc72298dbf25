"""Points that stand for the ground that a layer covers."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.errors import GeodesyError
from gkext.geometry.flat import flatten
from gkext.numerics.arrays import group_members

_VERTICES, _GRID = 100_000, 60


def footprint(geometries: Geometries) -> tuple[Floats, Floats, Ints]:
    """x, y and row of its vertices, thinned but with the outermost kept, and of a grid inside it."""
    present = np.flatnonzero(~shapely.is_missing(geometries) & ~shapely.is_empty(geometries))
    if not len(present):
        raise GeodesyError(
            "There are no coordinates to work from. Give at least one row with geometry."
        )
    shapes = geometries[present]
    west, south, east, north = shapely.total_bounds(shapes)
    spacing = max(east - west, north - south) / _GRID
    # The least distortion may lie in the middle of a long edge, or of a large polygon.
    long = np.flatnonzero(shapely.length(shapes) > 4 * spacing) if spacing else present[:0]
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    # Not shapely.segmentize, which crashes the process on some collapsed rings.
    paths = flatten(shapes[long]).paths
    path, first = paths.edges()
    start = paths.xy[first]
    step = paths.xy[first + 1] - paths.xy[first]
    edge, k = group_members(count := (np.hypot(*step.T) / spacing).astype(np.intp))
    along = (k + 1) / (count[edge] + 1)
    xy = np.concatenate([xy, start[edge] + step[edge] * along[:, None]])
    row = np.concatenate([row, long[paths.row[path[edge]]]])
    outermost = [
        np.argmax(xy @ [np.cos(a), np.sin(a)])
        for a in np.linspace(0, 2 * np.pi, 32, endpoint=False)
    ]
    chosen = np.union1d(np.arange(0, len(xy), len(xy) // _VERTICES + 1), outermost)
    columns = np.linspace(west, east, _GRID + 1)
    rows = np.linspace(south, north, _GRID + 1)
    grid = np.stack(np.meshgrid(columns, rows), -1).reshape(-1, 2)
    owner, node = shapely.STRtree(shapely.points(grid)).query(shapes[long], "intersects")
    x, y = np.concatenate([xy[chosen], grid[node]]).T
    return x, y, present[np.concatenate([row[chosen], long[owner]])]
