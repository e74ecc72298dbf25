"""Rounding vertices to a grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.checks import Limits
from gkext.cadastre.diagnosis.coverage import find_misfits
from gkext.cadastre.repair.draft import Draft, with_heights, with_xy
from gkext.cadastre.repair.harm import marked
from gkext.cadastre.shapes import Ruler
from gkext.geometry.flat import flatten, keep_rows
from gkext.geometry.rebuilding import with_vertices
from gkext.topology.noding import TOUCHING, distinct_points, nodes_along

_REACH = 0.75  # of a cell: further than rounding moves a vertex, and short of the next grid point
_ON_GRID = 1e-4  # of a cell


def snapped(draft: Draft) -> Draft:
    """The draft with its vertices on the grid, where they do no harm."""
    cell = draft.options.snap / draft.ruler.unit
    movable = keep_rows(draft.shapes, ~shapely.has_m(draft.shapes))
    rows, shapes, held = rounded(movable, cell, draft.restraint.holds)
    good = draft.accepts(rows, shapes, by_vertices=True)

    # GEOS keeps a polygon valid on the grid, at the cost of the parts that collapse.
    can_be_rebuilt = (shapely.get_dimensions(shapes) == 2) & ~(draft.is_unsuited | held)[rows]
    again = np.flatnonzero(~good & can_be_rebuilt)
    spoilt = draft.shapes[rows[again]]
    shapes[again] = with_heights(_free(shapely.set_precision(spoilt, cell)), spoilt)
    good[again] = draft.accepts(rows[again], shapes[again])
    off_grid = marked(held, rows[~good])
    draft = replace(draft.moved("snapped", rows[good], shapes[good]), off_grid=off_grid)

    polygons, fixed = draft.polygons()
    rows, shapes = _noded(keep_rows(polygons, ~off_grid), draft.ruler, cell)
    good = draft.accepts(rows, shapes) & ~fixed[rows] & draft.scope.movable[rows]
    return draft.moved("snapped", rows[good], shapes[good])


def _free(shapes: Geometries) -> Geometries:
    """Or the geometry would go on rounding the user's own overlays."""
    return shapely.set_precision(shapes, 0)


class Rounded(NamedTuple):
    rows: Ints  # that change
    shapes: Geometries  # of those, which may no longer be valid
    held: Bools  # for every row, whether it has a vertex that must stay off the grid


def rounded(shapes: Geometries, cell: float, is_held: Callable[[Floats], Bools]) -> Rounded:
    """The rows that are off the grid, with each vertex moved to it that may move."""
    rows = np.flatnonzero(~shapely.is_missing(shapes))
    after = _free(shapely.set_precision(shapes[rows], cell, "pointwise"))
    xy, owner = shapely.get_coordinates(shapes[rows], return_index=True)
    held = np.zeros(len(shapes), bool)
    if (stays := is_held(xy)).any():
        on_grid = shapely.get_coordinates(after)
        is_off = np.abs(xy - on_grid).max(axis=1) > cell * _ON_GRID
        held[rows[owner[stays & is_off]]] = True
        after = with_xy(shapes[rows], np.where(stays[:, None], xy, on_grid))
    moved = ~shapely.equals_exact(shapes[rows], after, cell * _ON_GRID)
    return Rounded(rows[moved], after[moved], held)


def _noded(polygons: Geometries, ruler: Ruler, cell: float) -> tuple[Ints, Geometries]:
    """The rows that gain a neighbour's vertex which rounding moved off their edge, and their new shapes."""
    misfits = find_misfits(polygons, ruler, min(Limits.slit_width, 2 * cell * ruler.unit))
    beside_gaps = misfits.edges.row[misfits.gaps.side_edge]
    rows = misfits.rows[np.union1d(misfits.overlaps.rows, beside_gaps)]
    shapes = polygons[rows]
    xyz, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    after, vertex = _passed_vertices(shapes, owner, ruler.unit, _REACH * cell * ruler.unit)
    grown = np.unique(owner[after])
    noded = with_vertices(shapes, xyz, after, xyz[vertex])
    return rows[grown], with_heights(noded[grown], shapes[grown])


def _passed_vertices(
    shapes: Geometries, owner: Ints, unit: float, reach: float
) -> tuple[Ints, Ints]:
    """The first vertex of each edge, with each vertex of other rows that it passes within ``reach`` metres.

    They are in order along the outlines. Of one row's edges only the nearest gets a vertex.
    """
    paths = flatten(shapes).paths
    node, vertex = distinct_points(paths.xy)
    first = np.sort(paths.edges()[1])
    first = first[node[first] != node[first + 1]]
    metres = paths.xy[vertex] * unit
    edge, passed, _ = nodes_along(metres, node[first], node[first + 1], np.full(len(vertex), reach))
    pair = owner[first[edge]] * len(vertex) + passed
    is_foreign = ~pd.Index(pair).isin(owner * len(vertex) + node)
    after, passed, pair = first[edge[is_foreign]], vertex[passed[is_foreign]], pair[is_foreign]
    edges = shapely.linestrings(paths.xy[np.column_stack([after, after + 1])])
    apart = shapely.distance(edges, shapely.points(paths.xy[passed])) * unit
    by_distance = np.argsort(apart, kind="stable")
    nearest = np.sort(by_distance[~pd.Index(pair[by_distance]).duplicated()])
    bent = after[nearest[apart[nearest] > TOUCHING]]  # the others pass through theirs as they are
    chosen = nearest[np.isin(after[nearest], bent)]
    return after[chosen], passed[chosen]
