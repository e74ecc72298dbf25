"""Where each row is, and the check on a swap, sign change or zone before it is made."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.misplaced import Fix, Misplaced, are_possible
from gkext.cadastre.shapes import first_copies, made_valid
from gkext.crs.chart import Chart
from gkext.geometry.unpacked import Unpacked
from gkext.numerics.box_tree import box_tree, meets_any

_MOST_COVERED = 0.1  # of a row that is back in its place; a ragged neighbour takes less


def locations(column: Unpacked, chart: Chart) -> Floats:
    """x and y of each row: the middle of its box, or a vertex where the box spans half the globe."""
    boxes = column.facts.boxes
    middles = (boxes[:, :2] / 2 + boxes[:, 2:] / 2).T
    if chart.geographic:
        is_split = (boxes[:, 2] - boxes[:, 0]) * chart.axes.unit > 180
        vertices, row = shapely.get_coordinates(column[is_split], return_index=True)
        middles[:, is_split] = vertices[np.unique(row, return_index=True)[1]].T
    return middles  # type: ignore[no-any-return]


def verified(found: Misplaced, column: Unpacked, chart: Chart) -> Misplaced:
    """The findings, with only those fixes certain that leave a row where it can be, and on no other."""
    if not found.certain:
        return found
    passes = np.zeros(len(column), bool)
    is_fixed = np.zeros(len(column), bool)
    for fix, rows in found.certain:
        is_fixed[rows] = True
        passes[rows] = _lands_whole(fix, column.facts.boxes[rows], chart)
    failed = np.flatnonzero(is_fixed & ~passes)
    outside = np.union1d(found.outside, failed[~found.possible[failed]])
    found = replace(found, certain=_only(found.certain, passes), outside=outside)
    if not found.certain:
        return found
    crowded = _land_on_others(found, column, chart, passes)
    return replace(
        found, certain=_only(found.certain, ~crowded), crowded=_only(found.certain, crowded)
    )


def _only(fixes: list[tuple[Fix, Ints]], chosen: Bools) -> list[tuple[Fix, Ints]]:
    return [(fix, rows[chosen[rows]]) for fix, rows in fixes if chosen[rows].any()]


def _lands_whole(fix: Fix, boxes: Floats, chart: Chart) -> Bools:
    """Whether each box then has its corners on the Earth, and one where the CRS could be used."""
    chart = fix.zone or chart
    ends = [fix.source(*corner.T.copy()) for corner in (boxes[:, :2], boxes[:, 2:])]
    on_earth = [~np.isnan(chart.inverse(x, y)[0]) for x, y in ends]
    possible = [are_possible(chart, x, y, np.zeros(len(boxes), bool)) for x, y in ends]
    return np.all(on_earth, axis=0) & np.any(possible, axis=0)  # type: ignore[no-any-return]


def _land_on_others(found: Misplaced, column: Unpacked, chart: Chart, is_fixed: Bools) -> Bools:
    """Which fixed rows would be covered by rows that stay. An exact copy of one confirms its fix."""
    crowded = np.zeros(len(column), bool)
    stay = np.flatnonzero(~is_fixed & (column.facts.dimension == 2) & found.possible)
    if not len(stay):
        return crowded
    placed, _ = found.corrected(column, chart)
    rows = np.flatnonzero(is_fixed & (column.facts.dimension == 2))
    boxes = placed.facts.boxes
    near = stay[meets_any(box_tree(boxes[rows, :2], boxes[rows, 2:]), boxes[stay])]
    others, shapes = placed[near], placed[rows]
    is_copy = first_copies(np.concatenate([others, shapes]))[len(near) :] < len(near)
    is_covered = _covered_shares(made_valid(shapes), made_valid(others)) > _MOST_COVERED
    crowded[rows] = is_covered & (found.possible[rows] | ~is_copy)
    return crowded


def _covered_shares(shapes: Geometries, others: Geometries) -> Floats:
    shape, other = shapely.STRtree(others).query(shapes, "intersects")
    shared = shapely.area(shapely.intersection(shapes[shape], others[other]))
    return np.bincount(shape, shared, len(shapes)) / shapely.area(shapes)  # type: ignore[no-any-return]
