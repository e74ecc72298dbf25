"""The edges of polygons, each directed so that its polygon is on the left."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkext.array_types import Floats, Geometries, Ints
from gkext.measure.flat import flatten
from gkext.measure.small_rings import plane_moments


class Edges(NamedTuple):
    xy: Floats  # as ``shapely.get_coordinates`` gives them
    start: Ints
    end: Ints
    row: Ints  # in order


def directed_edges(polygons: Geometries, counts: NDArray[np.int32] | None = None) -> Edges:
    """Those of no length are left out."""
    paths = flatten(polygons, counts).paths
    paths = paths.where(paths.ring >= 0)
    if (paths.row[1:] < paths.row[:-1]).any():
        paths = paths.where(np.argsort(paths.row, kind="stable"))
    on_right = (plane_moments(paths)[0] > 0) != (paths.ring == 0)
    path, first = paths.edges()
    points = paths.xy.view(complex).ravel()
    real = points[first] != points[first + 1]
    path, first = path[real], first[real]
    return Edges(paths.xy, first + on_right[path], first + ~on_right[path], paths.row[path])
