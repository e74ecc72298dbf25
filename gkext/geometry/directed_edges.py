"""The edges of polygons, each directed so that its polygon is on the left."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.geometry.flat import Paths, flatten
from gkext.geometry.plane import signed_areas
from gkext.jit.intrinsics import by_item, unsigned
from gkext.jit.kernels import kernel


class DirectedEdges(NamedTuple):
    xy: Floats  # as ``shapely.get_coordinates`` gives them
    start: Ints
    end: Ints
    row: Ints  # in order


@kernel
def _list_edges(xy: Floats, start: Ints, stop: Ints, row: Ints, turned: Bools, out: Ints) -> int:
    xy = by_item(xy)
    row = by_item(row)
    out = by_item(out)
    found = 0
    for ring in range(len(start)):
        back = int(turned[ring])
        for first in range(start[ring], stop[ring] - 1):
            i = unsigned(first)
            after = i + unsigned(1)
            at = unsigned(found)
            out[0, at] = first + back
            out[1, at] = first + 1 - back
            out[2, at] = row[ring]
            found += (xy[i, 0] != xy[after, 0]) | (xy[i, 1] != xy[after, 1])
    return found


def ring_edges(paths: Paths) -> DirectedEdges:
    """The directed edges of the rings among these paths. Those of no length are left out."""
    rings = paths.rings().by_row()
    is_anticlockwise = signed_areas(rings) > 0
    on_right = is_anticlockwise != (rings.ring == 0)
    table = np.empty((3, (rings.stop - rings.start).sum()), np.intp)
    found = _list_edges(rings.xy, rings.start, rings.stop, rings.row, on_right, table)
    return DirectedEdges(rings.xy, *table[:, :found])


def directed_edges(polygons: Geometries, counts: NDArray[np.int32] | None = None) -> DirectedEdges:
    """The directed edges of these polygons, whose vertex ``counts`` may be given."""
    return ring_edges(flatten(polygons, counts).paths)
