"""The ground that old and new parcels share, less the slivers.

A piece of ground links two parcels if it is wider than the tolerance somewhere. A parcel that is
itself about that narrow is linked by a piece that has half its width and a tenth of its area.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.changes.twins import Twins, are_others, exact_twins, near_twins, others
from gkext.cadastre.changes.versions import Version, in_metres
from gkext.cadastre.shapes import cut_down, mean_width, polygonal
from gkext.measure.area import areas
from gkext.numerics.arrays import group_sums, take_rows
from gkext.numerics.memory import creating_many
from gkext.numerics.threads import map_all, slices

_PAIRS = 5000  # at a time on a thread
_OF_THE_WIDTH, _OF_THE_AREA = 0.5, 0.1


class Links(NamedTuple):
    old: Ints
    new: Ints
    shapes: Geometries
    areas: Floats  # true, in m²
    moved: Floats  # metres between twins, and NaN for other pairs


def joined(parts: list[Links]) -> Links:
    """The links of all the parts."""
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


def find_links(old: Version, new: Version, tolerance: float) -> tuple[Links, Floats]:
    """Every pair of an old and a new parcel that share land, and how much of each parcel is shared.

    Those areas include slivers, and are of the old parcels and then the new ones.
    """
    exact = exact_twins(old, new)
    near = near_twins(old, new, exact, tolerance)
    is_single_old = are_others(len(old), exact.old, near.old)
    is_single_new = are_others(len(new), exact.new, near.new)
    # A strip may have been cut from a parcel that still has a near twin.
    old_rows, new_rows = _meetings(old, is_single_old, new, others(len(new), exact.new))
    more_new, more_old = _meetings(new, is_single_new, old, near.old)
    old_rows = np.concatenate([old_rows, more_old])
    new_rows = np.concatenate([new_rows, more_new])

    def work(part: slice) -> tuple[Links, Bools]:
        pieces = _pieces(old, new, old_rows[part], new_rows[part])
        return pieces, _are_real(pieces, old, new, is_single_old, is_single_new, tolerance)

    with creating_many():
        parts, are_real = zip(
            *map_all(work, slices(len(old_rows), _PAIRS) or [slice(0)]), strict=True
        )
    pieces = joined(list(parts))
    cut = take_rows(pieces, np.concatenate(are_real))
    is_cut = np.isin(near.old, cut.old) | np.isin(near.new, cut.new)
    whole = [_of_twins(twins, old, new) for twins in (exact, take_rows(near, ~is_cut))]
    twins = joined([*whole, _pieces(old, new, near.old[is_cut], near.new[is_cut])])
    every = joined([twins, pieces])
    covered = (
        group_sums(every.old, every.areas, len(old)),
        group_sums(every.new, every.areas, len(new)),
    )
    return joined([twins, cut]), np.concatenate(covered)


def _meetings(one: Version, chosen: Bools, other: Version, among: Ints) -> tuple[Ints, Ints]:
    """The pairs of a chosen row and one of the other version's that touch."""
    rows = np.flatnonzero(chosen)
    at, found = shapely.STRtree(other.shapes[among]).query(one.shapes[rows], "intersects")
    return rows[at], among[found]


def _of_twins(twins: Twins, old: Version, new: Version) -> Links:
    """Twins are taken to share all of the smaller."""
    is_old_smaller = old.areas[twins.old] <= new.areas[twins.new]
    shapes = np.where(is_old_smaller, old.shapes[twins.old], new.shapes[twins.new])
    shared = np.minimum(old.areas[twins.old], new.areas[twins.new])
    return Links(twins.old, twins.new, shapes, shared, twins.moved)


def _pieces(old: Version, new: Version, old_rows: Ints, new_rows: Ints) -> Links:
    before = cut_down(new.shapes[new_rows], old.shapes, old_rows)
    after = cut_down(old.shapes[old_rows], new.shapes, new_rows)
    shapes = polygonal(shapely.intersection(before, after))
    (shared,), _ = areas(shapes, old.chart)
    smaller = np.minimum(old.areas[old_rows], new.areas[new_rows])
    shared = np.minimum(np.nan_to_num(shared), smaller)
    return Links(old_rows, new_rows, shapes, shared, np.full(len(shapes), np.nan))


def _are_real(
    pieces: Links,
    old: Version,
    new: Version,
    is_single_old: Bools,
    is_single_new: Bools,
    tolerance: float,
) -> Bools:
    """Which pieces are no slivers. A row that has a twin is linked only to a parcel that is narrow."""
    scale = old.metres_per_unit(pieces.old)
    shapes = in_metres(pieces.shapes, scale)
    width = mean_width(shapes)
    are_single = is_single_old[pieces.old] & is_single_new[pieces.new]
    is_real = are_single & (width > 2 * tolerance)
    doubtful = np.flatnonzero(are_single & ~is_real & (pieces.areas > tolerance**2 / 2))
    cores = shapely.buffer(shapes[doubtful], -tolerance / 2, quad_segs=2)
    is_real[doubtful] = ~shapely.is_empty(cores)
    for version, rows, is_single in (
        (old, pieces.old, is_single_old),
        (new, pieces.new, is_single_new),
    ):
        is_large_part = pieces.areas >= _OF_THE_AREA * version.areas[rows]
        at = np.flatnonzero(~is_real & is_single[rows] & is_large_part)
        own_width = mean_width(in_metres(version.shapes[rows[at]], scale[at]))
        is_real[at] = (own_width <= 2 * tolerance) & (width[at] >= _OF_THE_WIDTH * own_width)
    return is_real  # type: ignore[no-any-return]
