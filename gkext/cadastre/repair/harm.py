"""The errors that a change has made or enlarged, and what a repair may then no longer move.

A row cannot be put back alone: its neighbours have moved the corners that they share with it. So the
corners round a new error are held where they were, in every row that has them, and the repair is tried
again without them. If the error comes back, the rows themselves are pinned.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.findings import ERROR
from gkext.cadastre.diagnosis.neighbours import HAIRLINE
from gkext.cadastre.shapes import Ruler, lying_on
from gkext.numerics.arrays import as_complex, take_rows
from gkext.topology.closeness import edge_ends
from gkext.topology.clusters import touching_groups

_NOISE = 1e-6  # metres, by which GEOS's overlay may move an outline
_NARROW_ATTEMPTS = 24  # after which a whole stretch of moved rows is held at once


class Harm(NamedTuple):
    """Each row that takes part in a new or larger error, once for each such error."""

    rows: Ints
    places: Geometries  # the overlap or the gap, and None for a fault of the row itself


def marked(mask: Bools, rows: Ints) -> Bools:
    """A copy of the mask in which these rows are set too."""
    result = mask.copy()
    result[rows] = True
    return result


def parties(findings: pd.DataFrame) -> pd.Series:
    """The rows that each finding concerns, under its label. The findings name rows by position."""
    own = findings["row"].dropna()
    return pd.concat([own, findings["neighbours"].explode().dropna()]).astype(np.intp)


class Change(NamedTuple):
    before: Geometries
    after: Geometries
    is_moved: Bools
    ruler: Ruler
    cell: float  # of the grid that the rows were rounded to, in metres, or 0


def find_harm(
    change: Change, found: pd.DataFrame, found_before: Callable[[], pd.DataFrame]
) -> Harm:
    """The errors and gaps beside moved rows that were not there before, or were smaller.

    The earlier diagnosis is asked for only if it is needed.
    """
    found = found[(found["severity"] == ERROR) | (found["problem"] == "gap")]
    rows = parties(found)
    found = found[found.index.isin(rows.index[change.is_moved[rows.to_numpy()]])]
    is_worse = np.zeros(len(found), bool)
    for problem in found["problem"].unique():
        chosen = (found["problem"] == problem).to_numpy()
        if problem in ("overlap", HAIRLINE):
            is_worse[chosen] = _are_larger_overlaps(found[chosen], change)
            continue
        old = found_before()[found_before()["problem"] == problem]
        if problem == "gap":
            is_worse[chosen] = _are_larger_gaps(old, _shapes(found[chosen]), change)
        else:
            is_worse[chosen] = ~found["row"][chosen].isin(old["row"])
    rows = parties(found[is_worse])
    return Harm(rows.to_numpy(), _shapes(found.loc[rows.index]))


def _shapes(findings: pd.DataFrame) -> Geometries:
    return np.asarray(findings["geometry"].array)


def _areas_less_noise(shapes: Geometries, ruler: Ruler) -> Floats:
    metric = ruler.metric(shapes)
    return shapely.area(metric) - _NOISE * shapely.length(metric)  # type: ignore[no-any-return]


def _are_larger_overlaps(overlaps: pd.DataFrame, change: Change) -> Bools:
    """By all that the two rows share. A stack is judged by its first two."""
    one = overlaps["row"].to_numpy(np.intp)
    other = overlaps["neighbours"].str[0].to_numpy(np.intp)
    had = shapely.intersection(change.before[one], change.before[other])
    has = shapely.intersection(change.after[one], change.after[other])
    return _areas_less_noise(has, change.ruler) > shapely.area(change.ruler.metric(had))  # type: ignore[no-any-return]


def _are_larger_gaps(old: pd.DataFrame, new: Geometries, change: Change) -> Bools:
    """A gap is new if it lies in no old one, and larger if those in one old gap exceed it together.

    One as wide as a path is no error, and its sides may be rounded to the grid.
    """
    parts, owner = shapely.get_parts(new, return_index=True)
    old_parts, old_owner = shapely.get_parts(_shapes(old), return_index=True)
    part, home = lying_on(parts, old_parts)
    areas = _areas_less_noise(parts, change.ruler)
    left = np.bincount(home, areas[part], len(old_parts))
    metric = change.ruler.metric(old_parts)
    slack = np.where(old["severity"] == ERROR, 0, change.cell)[old_owner] * shapely.length(metric)
    is_worse = areas > 0
    is_worse[part] = (left > shapely.area(metric) + slack)[home]
    return np.bincount(owner[is_worse], minlength=len(new)) > 0


class Restraint(NamedTuple):
    """What must stay where it is, because moving it did harm."""

    pinned: Bools  # rows that may not change at all
    blamed: Bools  # rows that took part in some harm
    corners: np.ndarray = np.empty(0, complex)
    attempts: int = 0

    def holds(self, xy: Floats) -> Bools:
        """Which of these vertices must stay where they are."""
        if not len(self.corners):
            return np.zeros(len(xy), bool)
        return np.isin(as_complex(xy), self.corners)

    def tightened(self, harm: Harm, unmoved: Geometries, reach: float) -> tuple[Restraint, Ints]:
        """A restraint that also holds what did the harm, and the rows to put back.

        ``unmoved`` has the earlier shape of each moved row, and ``reach`` is how far one can move.
        """
        blamed = marked(self.blamed, harm.rows)
        harm = take_rows(harm, ~shapely.is_missing(unmoved[harm.rows]))
        culprits = np.unique(harm.rows)

        xy, owner = _corners_beside(harm, unmoved, reach)
        stubborn = np.setdiff1d(culprits, owner[~self.holds(xy)])
        wholly_held = stubborn
        if self.attempts >= _NARROW_ATTEMPTS:
            wholly_held = _joined_to(culprits, unmoved, reach)
        xy = np.concatenate([xy, shapely.get_coordinates(unmoved[wholly_held])])
        added = np.setdiff1d(as_complex(xy), self.corners)
        corners = np.concatenate([self.corners, added])
        tighter = Restraint(marked(self.pinned, stubborn), blamed, corners, self.attempts + 1)

        vertices, row = shapely.get_coordinates(unmoved, return_index=True)
        return tighter, np.union1d(culprits, row[np.isin(as_complex(vertices), added)])


def _corners_beside(harm: Harm, unmoved: Geometries, reach: float) -> tuple[Floats, Ints]:
    """The ends of each harmful row's edges that pass by the harm, and the row of each."""
    ends, entry = edge_ends(unmoved[harm.rows])
    places = harm.places[entry]
    is_near = shapely.dwithin(places, shapely.linestrings(ends), reach)
    is_beside = shapely.is_missing(places) | is_near
    return ends[is_beside].reshape(-1, 2), np.repeat(harm.rows[entry[is_beside]], 2)


def _joined_to(rows: Ints, unmoved: Geometries, reach: float) -> Ints:
    """The moved rows that are joined to these through other moved rows."""
    moved = np.flatnonzero(~shapely.is_missing(unmoved))
    boxes = shapely.bounds(unmoved[moved]) + np.array([-reach, -reach, reach, reach])
    group = touching_groups(boxes)
    return moved[np.isin(group, group[np.isin(moved, rows)])]
