"""What a repair may no longer move, because moving it did harm.

A row cannot be put back alone: its neighbours have moved the corners that they share with it. So the
corners round a new error are held where they were, in every row that has them, and the repair is tried
again without them. If the error comes back, the rows themselves are pinned.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.repair.harm import Harm
from gkext.geometry.flat import flatten
from gkext.numerics.arrays import as_complex
from gkext.numerics.box_tree import box_tree, meets_any
from gkext.topology.clusters import touching_groups

_NARROW_ATTEMPTS = 24  # after which a whole stretch of moved rows is held at once


@dataclass
class Restraint:
    pinned: Bools  # rows that may not change at all
    blamed: Bools  # rows that took part in some harm
    _corners: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    _attempts: int = 0

    def holds(self, xy: Floats) -> Bools:
        """Which of these vertices must stay where they are."""
        if not len(self._corners):
            return np.zeros(len(xy), bool)
        return np.isin(as_complex(xy), self._corners)

    def tighten(self, harm: Harm, unmoved: Geometries, reach: float) -> Ints:
        """The rows to put back, once what did the harm is held.

        ``unmoved`` has the earlier shape of each moved row, and ``reach`` is how far one can move.
        """
        is_moved = ~shapely.is_missing(unmoved)
        self.blamed[harm.rows] = True
        harm = Harm(*(values[is_moved[harm.rows]] for values in harm))
        culprits = np.unique(harm.rows)
        self._attempts += 1

        xy, owner = _corners_beside(harm, unmoved, reach)
        stubborn = np.setdiff1d(culprits, owner[~self.holds(xy)])
        self.pinned[stubborn] = True
        wholly_held = stubborn
        if self._attempts > _NARROW_ATTEMPTS:
            wholly_held = _joined_to(culprits, unmoved, reach)
        xy = np.concatenate([xy, shapely.get_coordinates(unmoved[wholly_held])])
        added = np.setdiff1d(as_complex(xy), self._corners)
        self._corners = np.concatenate([self._corners, added])

        vertices, row = shapely.get_coordinates(unmoved, return_index=True)
        return np.union1d(culprits, row[np.isin(as_complex(vertices), added)])


def _corners_beside(harm: Harm, unmoved: Geometries, reach: float) -> tuple[Floats, Ints]:
    """The ends of each harmful row's edges that pass by the harm, and the row of each."""
    paths = flatten(unmoved[harm.rows]).paths
    path, first = paths.edges()
    ends = np.stack([paths.xy[first], paths.xy[first + 1]], axis=1)
    places = harm.places[paths.row[path]]
    is_near = shapely.dwithin(places, shapely.linestrings(ends), reach)
    is_beside = shapely.is_missing(places) | is_near
    return ends[is_beside].reshape(-1, 2), np.repeat(harm.rows[paths.row[path]][is_beside], 2)


def _joined_to(rows: Ints, unmoved: Geometries, reach: float) -> Ints:
    """The moved rows that are joined to these through other moved rows."""
    moved = np.flatnonzero(~shapely.is_missing(unmoved))
    boxes = shapely.bounds(unmoved[moved]) + np.array([-reach, -reach, reach, reach])
    group = touching_groups(boxes)
    return moved[np.isin(group, group[np.isin(moved, rows)])]


def with_neighbours(chosen: Bools, shapes: Geometries, reach: float) -> Bools:
    """The chosen rows, and those whose boxes come within ``reach`` of theirs."""
    boxes = shapely.bounds(shapes)
    is_drawn = np.isfinite(boxes).all(axis=1)
    own = boxes[chosen & is_drawn]
    tree = box_tree(own[:, :2] - reach, own[:, 2:] + reach)
    result = chosen.copy()
    result[is_drawn] |= meets_any(tree, boxes[is_drawn])
    return result
