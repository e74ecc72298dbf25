"""What a parcel must keep when its outline is snapped, trimmed or filled out."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Bools, Geometries
from gkext.cadastre.diagnosis.checks import Limits
from gkext.cadastre.shapes import Ruler
from gkext.geometry.flat import keep_rows, simple_parts
from gkext.geometry.outlines import outlines
from gkext.geometry.rebuilding import unions
from gkext.geometry.validity import validity

AT_CORNERS = 1.5  # how much further than the width asked for a corner may move


def are_sound(before: Geometries, after: Geometries, ruler: Ruler) -> Bools:
    """Whether each changed row is still there and valid, in no more pieces, with its Z, and with no new
    spike.
    """
    sound = validity(after) & ~shapely.is_empty(after)
    sound &= 2 * shapely.area(after) >= shapely.area(before)
    sound &= shapely.get_num_geometries(after) <= shapely.get_num_geometries(before)
    sound &= shapely.has_z(after) == shapely.has_z(before)
    sharpest = outlines(keep_rows(after, sound), ruler.scale).sharpest
    spiked = np.flatnonzero(sharpest < Limits.spike_angle)
    sound[spiked] = outlines(before[spiked], ruler.scale).sharpest < Limits.spike_angle
    return sound


def stay_within(before: Geometries, after: Geometries, ruler: Ruler, width: float) -> Bools:
    """Whether each of the two outlines keeps close to the other, all along it.

    A hole that has been filled leaves no outline to keep close to.
    """
    before = _without_filled_holes(before, after)
    old, new = (_outline(ruler.metric(shapes)) for shapes in (before, after))
    around_old, around_new = (
        shapely.buffer(line, AT_CORNERS * width, quad_segs=3) for line in (old, new)
    )
    shapely.prepare([around_old, around_new])
    return shapely.covers(around_old, new) & shapely.covers(around_new, old)


def _without_filled_holes(before: Geometries, after: Geometries) -> Geometries:
    parts, row = simple_parts(before)
    is_holed = shapely.get_num_interior_rings(parts) > 0
    rings, part = shapely.get_rings(parts[is_holed], return_index=True)
    is_hole = np.diff(part, prepend=-1) == 0
    holes = shapely.polygons(rings[is_hole])
    owner = row[is_holed][part[is_hole]]
    is_filled = shapely.covers(after[owner], holes)
    if not is_filled.any():
        return before
    rows, number = np.unique(owner[is_filled], return_inverse=True)
    result = before.copy()
    result[rows] = shapely.union(before[rows], unions(holes[is_filled], number))
    return result


def _outline(shapes: Geometries) -> Geometries:
    return np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)


def with_heights(shapes: Geometries, before: Geometries) -> Geometries:
    """The shapes, in which each vertex has the Z of the nearest point on the row's own earlier outline."""
    result = shapely.force_2d(shapes)
    raised = np.flatnonzero(shapely.has_z(before))
    if len(raised):
        solid = shapely.force_3d(result[raised])
        xyz, row = shapely.get_coordinates(solid, include_z=True, return_index=True)
        lines = _outline(before[raised])[row]
        along = shapely.line_locate_point(lines, shapely.points(xyz[:, :2]))
        feet = shapely.line_interpolate_point(lines, along)
        xyz[:, 2] = shapely.get_z(feet)
        result[raised] = shapely.set_coordinates(solid, xyz)
    return result


def with_xy(shapes: Geometries, xy: np.ndarray) -> Geometries:
    """Copies with these coordinates, which keep their Z."""
    heights = shapely.get_coordinates(shapes, include_z=True)[:, 2:]
    return shapely.set_coordinates(np.array(shapes), np.hstack([xy, heights]))
