"""Whether sets of polygons are parts of one map, or lie on top of one another."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Geometries, Ints


def lying_on(polygons: Geometries, others: Geometries) -> tuple[Ints, Ints]:
    """The pairs in which a point inside one of ``polygons`` is inside one of ``others``."""
    with np.errstate(all="ignore"):
        tree = shapely.STRtree(shapely.point_on_surface(polygons))
        other, polygon = tree.query(others, "contains")
    return polygon, other


def share_ground(one: Geometries, other: Geometries) -> bool:
    """Whether half of either set lies on the other, as zones, buildings or another version do."""
    if not len(one) or not len(other):
        return False
    return _half_lie_on(one, other) or _half_lie_on(other, one)


def _half_lie_on(polygons: Geometries, others: Geometries) -> bool:
    lying, _ = lying_on(polygons, others)
    return 2 * len(np.unique(lying)) >= len(polygons)
