"""Shapes in the plain form that GEOS can be trusted with.

GEOS takes an empty part for a dimension of its shape, and some of its functions crash the process on one.
"""

from __future__ import annotations

import numpy as np
import shapely
from shapely import GeometryType

from gkext.array_types import Bools, Geometries

# For each type that has rings or parts: how to take it apart, and how to build it
CONTAINERS = {
    GeometryType.POLYGON: (shapely.get_rings, shapely.polygons),
    GeometryType.MULTIPOINT: (shapely.get_parts, shapely.multipoints),
    GeometryType.MULTILINESTRING: (shapely.get_parts, shapely.multilinestrings),
    GeometryType.MULTIPOLYGON: (shapely.get_parts, shapely.multipolygons),
    GeometryType.GEOMETRYCOLLECTION: (shapely.get_parts, shapely.geometrycollections),
}


def tidied(shapes: Geometries) -> Geometries:
    """The same ground without empty parts or holes at any depth, and with no collection round one part.

    It is the very same array if no row needs a change.
    """
    return _tidied(shapes)[0]


def _tidied(shapes: Geometries) -> tuple[Geometries, Bools]:
    """The tidy shapes, and which of them are new."""
    kinds = shapely.get_type_id(shapes)
    is_polygon = kinds == GeometryType.POLYGON
    has_parts = kinds >= GeometryType.MULTIPOINT
    has_parts[is_polygon] = shapely.get_num_interior_rings(shapes[is_polygon]) > 0
    is_new = np.zeros(len(shapes), bool)
    result = shapes
    for kind in np.unique(kinds[has_parts]).tolist():
        rows = np.flatnonzero(has_parts & (kinds == kind))
        new, is_new[rows] = _of_one_kind(shapes[rows], kind)
        if is_new[rows].any():
            result = np.array(result)
            result[rows] = new
    return result, is_new


def _of_one_kind(shapes: Geometries, kind: int) -> tuple[Geometries, Bools]:
    """As `_tidied`, for shapes that have parts or holes."""
    take_apart, build = CONTAINERS[kind]
    parts, owner = take_apart(shapes, return_index=True)
    parts, is_new_part = _tidied(parts)
    is_filled = ~shapely.is_empty(parts)
    is_rebuilt = np.bincount(owner, is_new_part | ~is_filled, len(shapes)) > 0
    result = np.where(is_rebuilt, shapely.empty(1, kind), shapes)
    if (kept := is_filled & is_rebuilt[owner]).any():
        build(parts[kept], indices=owner[kept], out=result)
    if kind != GeometryType.GEOMETRYCOLLECTION:
        return result, is_rebuilt
    is_wrapper = np.bincount(owner, is_filled, len(shapes)) == 1
    result[is_wrapper] = parts[is_filled & is_wrapper[owner]]
    return result, is_rebuilt | is_wrapper
