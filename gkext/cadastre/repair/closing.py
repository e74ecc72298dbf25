"""Closing narrow overlaps and gaps, in two steps.

Most misfits are one corner that was stored twice, a little apart, and welding the two mends them.
GEOS's cleaner mends the rest. Its own snapping is not used, since that moves sound parcels too and
does not let the smaller one stay; nor is its filling, which gives a long slit to one parcel whole.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.checks import Limits
from gkext.cadastre.diagnosis.coverage import Misfits, find_misfits
from gkext.cadastre.diagnosis.neighbours import PARCEL_WIDTH
from gkext.cadastre.repair.draft import Draft, Sightings, with_heights, with_xy
from gkext.cadastre.repair.harm import marked
from gkext.cadastre.repair.log import FITTED
from gkext.cadastre.shapes import Ruler, polygonal, valid_or_missing
from gkext.errors import GeodesyError
from gkext.geometry.rebuilding import unions
from gkext.geometry.validity import made_valid
from gkext.lazy import cached_property
from gkext.numerics.arrays import ranks
from gkext.topology.closeness import keep_close
from gkext.topology.clusters import anchors
from gkext.topology.noding import distinct_points

_HAIR = 1e-6  # metres
_NOISE = 10 * _HAIR  # by which the cleaner may move an outline that it leaves alone
_PROPOSALS = 4


def closed(draft: Draft) -> Draft:
    """The draft with its narrow misfits welded, and then those that are left overlaid."""
    if draft.is_closed:
        return draft
    draft, closing, fixed = _looked_over(draft)
    if not draft.is_closed:
        weld = partial(closing.welded, draft.restraint.holds)
        welded = _fitted(draft, weld, fixed, by_vertices=True)
        if welded.log is not draft.log:
            draft, closing, fixed = _looked_over(welded)
    return draft if draft.is_closed else _fitted(draft, closing.overlaid, fixed, by_vertices=False)


def _looked_over(draft: Draft) -> tuple[Draft, Closing, Bools]:
    """The draft with its misfits noted, those misfits, and the rows that may not move to close them."""
    polygons, fixed = draft.polygons()
    options, seen = draft.options, draft.seen
    closing = _closing_of(polygons, draft.ruler, options.close_overlaps, options.close_gaps)
    fixed |= closing.stacked
    overlapping = closing.overlapping()
    beside_gaps = closing.beside_gaps()
    faulty = np.union1d(overlapping, beside_gaps)
    bystanders = seen.bystanders
    if len(faulty) and bystanders is None:
        bystanders = _apart_from(faulty, polygons)
    beside_wide_gaps = seen.beside_wide_gaps
    if draft.scope.in_view.all():  # or the rows out of view would pass for gaps
        beside_wide_gaps = marked(draft.log.no_rows, closing.beside_wide_gaps())
    seen = Sightings(
        overlapping=marked(seen.overlapping, overlapping),
        beside_gaps=marked(seen.beside_gaps, beside_gaps),
        misfitting=marked(seen.misfitting, closing.misfitting()),
        beside_wide_gaps=beside_wide_gaps,
        unsuited=seen.unsuited | fixed,
        bystanders=bystanders,
    )
    if bystanders is not None:
        fixed |= bystanders | draft.restraint.pinned | ~draft.scope.movable
    return replace(draft, seen=seen, is_closed=not len(faulty)), closing, fixed


def _apart_from(rows: Ints, polygons: Geometries) -> Bools:
    """Which of the polygons are neither among these rows nor touch one."""
    is_apart = np.ones(len(polygons), bool)
    is_apart[rows] = False
    others = np.flatnonzero(is_apart)
    _, touched = shapely.STRtree(polygons[others]).query(polygons[rows], "intersects")
    is_apart[others[touched]] = False
    return is_apart


def _fitted(
    draft: Draft,
    propose: Callable[[Bools], tuple[Ints, Geometries]],
    fixed: Bools,
    *,
    by_vertices: bool,
) -> Draft:
    """The draft with the proposed shapes. A row that would come to harm stays, and the rest fit to it."""
    for _ in range(_PROPOSALS):
        rows, shapes = propose(fixed)
        good = draft.accepts(rows, shapes, by_vertices=by_vertices)
        if good.all():
            break
        fixed = marked(fixed, rows[~good])
    return draft.moved(FITTED, rows[good], shapes[good])


def _closing_of(
    polygons: Geometries, ruler: Ruler, overlap_width: float, gap_width: float
) -> Closing:
    """The misfits of these polygons, sorted into those that the widths allow to close and the rest."""
    misfits = find_misfits(polygons, ruler, gap_width * 1.01)
    overlaps = _judge(misfits.overlaps.shapes, ruler, overlap_width)
    narrow_gap, real_gap = _judge(misfits.gaps.shapes, ruler, gap_width)
    own = np.flatnonzero(narrow_gap & misfits.are_within_one_row())
    narrow_gap[own] = ruler.width(misfits.gaps.shapes[own]) < PARCEL_WIDTH  # or it is meant
    shapes = polygons[misfits.rows]
    return Closing(
        ruler, overlap_width, gap_width, misfits, shapes, *overlaps, narrow_gap, real_gap
    )


def _judge(faces: Geometries, ruler: Ruler, limit: float) -> tuple[Bools, Bools]:
    """Which are narrow enough to close, and which are wide enough to be a finding."""
    mean = ruler.mean_width(faces)
    narrow = (mean <= limit) & (limit > 0)
    doubtful = narrow & (mean > limit / 100)
    narrow[doubtful] = ruler.width(faces[doubtful]) <= limit * (1 + _HAIR)
    return narrow, mean > Limits.tolerance


@dataclass
class Closing:
    """The misfits of a layer, and the shapes that would close the narrow ones.

    Its methods take and give rows of the layer, and count them among ``rows`` within.
    """

    _ruler: Ruler
    _overlap_width: float
    _gap_width: float
    _misfits: Misfits
    _shapes: Geometries
    _narrow_overlap: Bools
    _real_overlap: Bools
    _narrow_gap: Bools
    _real_gap: Bools

    @property
    def _rows(self) -> Ints:
        return self._misfits.rows

    @property
    def stacked(self) -> Bools:
        return np.bincount(self._misfits.stacks)[self._misfits.stacks] > 1

    @cached_property
    def _takers(self) -> tuple[Ints, Ints]:
        """Each gap with each row beside it, in the order of the gaps and then of longest border."""
        borders = self._misfits.borders(self._ruler)
        return borders["gap"].to_numpy(), borders["row"].to_numpy()

    def misfitting(self) -> Ints:
        """The rows beside any overlap or gap that is wide enough to be a finding."""
        gap, row = self._takers
        overlapping = self._misfits.overlaps.rows[self._real_overlap]
        return self._rows[np.union1d(overlapping, row[self._real_gap[gap]])]

    def overlapping(self) -> Ints:
        """The rows that have an overlap to close."""
        pairs = self._misfits.overlaps.rows[self._narrow_overlap & self._real_overlap]
        return self._rows[pairs.ravel()]

    def beside_gaps(self) -> Ints:
        """The rows that have a gap to close."""
        gap, row = self._takers
        return self._rows[row[(self._narrow_gap & self._real_gap)[gap]]]

    def beside_wide_gaps(self) -> Ints:
        """The rows round a gap that is not to be closed."""
        gap, row = self._takers
        return self._rows[row[(~self._narrow_gap & self._real_gap)[gap]]]

    @cached_property
    def _corners(self) -> tuple[Ints, Ints, Ints]:
        """Each vertex's corner and row, and a vertex for each corner."""
        corner, vertex = distinct_points(self._misfits.edges.xy)
        row = np.repeat(np.arange(len(self._shapes)), shapely.get_num_coordinates(self._shapes))
        return corner, row, vertex

    def _corners_on(self, edges: Ints) -> Bools:
        corner, _, vertex = self._corners
        marked = np.zeros(len(vertex), bool)
        marked[corner[self._misfits.edges.start[edges]]] = True
        marked[corner[self._misfits.edges.end[edges]]] = True
        return marked

    def _reach_and_rank(self) -> tuple[Floats, Floats]:
        """How far each corner may move, and a number that is least for those that should stay."""
        overlaps, gaps = self._misfits.overlaps, self._misfits.gaps
        corner, row, vertex = self._corners
        on_overlap = self._corners_on(overlaps.side_edge[self._narrow_overlap[overlaps.side_face]])
        on_gap = self._corners_on(gaps.side_edge[self._narrow_gap[gaps.side_face]])
        taker = np.full(len(gaps.shapes), -1)
        taker[self._takers[0][::-1]] = self._takers[1][::-1]
        is_takers_side = taker[gaps.side_face] == self._misfits.edges.row[gaps.side_edge]
        takes = self._corners_on(gaps.side_edge[is_takers_side])
        rank = np.full(len(vertex), np.inf)
        size_rank = ranks(shapely.area(self._shapes)).astype(float)
        np.minimum.at(rank, corner, size_rank[row])  # a corner ranks as its smallest parcel
        rank[takes & ~on_overlap] += len(self._shapes)
        return np.maximum(on_overlap * self._overlap_width, on_gap * self._gap_width), rank

    def welded(self, is_held: Callable[[Floats], Bools], fixed: Bools) -> tuple[Ints, Geometries]:
        """The rows that change when close corners are made one, and their new shapes.

        The corners on narrow misfits are ranked: held ones first, then those of smaller parcels, and
        last those of the parcel that is to take a gap. In that order each corner moves to the nearest
        earlier one that stays, if that is within its reach and belongs to other parcels.
        """
        corner, row, vertex = self._corners
        xy = self._misfits.edges.xy
        reach, rank = self._reach_and_rank()
        held = corner[fixed[self._rows][row] | is_held(xy)]
        rank[held] = -1
        chosen = np.flatnonzero(reach > 0)
        chosen = chosen[np.argsort(rank[chosen], kind="stable")]
        reach[held] = 0
        number = np.full(len(vertex), -1)
        number[chosen] = np.arange(len(chosen))
        listed = number[corner] >= 0
        metres = xy[vertex[chosen]] * self._ruler.scale
        anchor = anchors(metres, reach[chosen], number[corner[listed]], row[listed])
        target = np.arange(len(vertex))
        target[chosen] = chosen[anchor]
        changed = np.zeros(len(self._rows), bool)
        changed[row[target[corner] != corner]] = True
        new_corners = target[corner[changed[row]]]
        return self._rows[changed], with_xy(self._shapes[changed], xy[vertex[new_corners]])

    def _strips(self, fixed: Bools) -> tuple[Ints, Geometries]:
        """The part of each narrow gap that lies along each row's border, the longest borders first."""
        gaps = self._misfits.gaps
        count = len(self._rows)
        scale = self._ruler.scale
        assert gaps.side_ends is not None
        row = self._misfits.edges.row[gaps.side_edge]
        sides = np.flatnonzero((self._narrow_gap & self._real_gap)[gaps.side_face] & ~fixed[row])
        if not len(sides):
            return sides, np.empty(0, object)
        sides = sides[np.lexsort((row[sides], gaps.side_face[sides]))]
        keys, number = np.unique(gaps.side_face[sides] * count + row[sides], return_inverse=True)
        lines = shapely.linestrings(gaps.side_ends[sides] * scale)
        borders = shapely.line_merge(shapely.multilinestrings(lines, indices=number))
        bands = shapely.buffer(
            borders, 1.05 * self._gap_width, cap_style="flat", join_style="mitre", mitre_limit=1.3
        )
        bands = shapely.transform(bands, lambda xy: xy / scale)
        strips = shapely.intersection(
            valid_or_missing(bands), valid_or_missing(gaps.shapes[keys // count])
        )
        length = shapely.length(borders).round(6)
        order = np.argsort(-length, kind="stable")
        around = shapely.length(gaps.shapes[keys // count]) * self._ruler.unit
        is_mouth = length < np.minimum(2 * self._gap_width, around / 20)
        order = order[~is_mouth[order]]
        return keys[order] % count, self._without_hairs(strips[order])

    def _without_hairs(self, shapes: Geometries) -> Geometries:
        return polygonal(shapes, lambda parts: self._ruler.mean_width(parts) > _HAIR)

    def overlaid(self, fixed: Bools) -> tuple[Ints, Geometries]:
        """The rows that change when the larger gives way and gaps are shared out, and their new shapes."""
        overlaps = self._misfits.overlaps
        fixed = fixed[self._rows]
        takers, strips = self._strips(fixed)
        rows = np.union1d(overlaps.rows[self._narrow_overlap & self._real_overlap], takers)
        if not len(rows):
            return rows, np.empty(0, object)
        size = np.where(fixed[rows], -1, shapely.area(self._shapes[rows]))
        rows = rows[np.argsort(size, kind="stable")]
        # The cleaner gives shared ground to the earliest. So what both must keep goes before them.
        is_among_rows = np.isin(overlaps.rows, rows).all(axis=1)
        kept = np.flatnonzero(~self._narrow_overlap & self._real_overlap & is_among_rows)
        in_order = [valid_or_missing(overlaps.shapes[kept]), self._shapes[rows], strips]
        cleaned = self._cleaned(np.concatenate(in_order))
        pieces = np.concatenate([cleaned[: len(kept)], cleaned])
        owners = np.concatenate([*overlaps.rows[kept].T, rows, takers])
        order = np.argsort(owners, kind="stable")
        rows, number = np.unique(owners[order], return_inverse=True)
        after = unions(pieces[order], number)
        after = self._without_hairs(after)
        before = self._shapes[rows]
        is_same = keep_close(before, after, self._ruler.scale, _NOISE)
        changed = ~is_same & ~shapely.is_missing(after) & ~fixed[rows]
        return self._rows[rows[changed]], with_heights(after[changed], before[changed])

    def _cleaned(self, shapes: Geometries) -> Geometries:
        if shapely.geos_version < (3, 14, 0):
            found = ".".join(map(str, shapely.geos_version))
            raise GeodesyError(
                f"Closing gaps and overlaps needs GEOS 3.14, and this Shapely was built with {found}. "
                "Install Shapely's own wheel, with pip install --force-reinstall shapely."
            )
        present = ~shapely.is_missing(shapes)
        result = np.full(len(shapes), shapely.Polygon())
        # If GEOS gives up, nothing changes.
        with np.errstate(invalid="ignore"), suppress(shapely.errors.GEOSException):
            result[present] = shapely.coverage_clean(
                shapely.force_2d(shapes[present]),
                snapping_distance=_HAIR / self._ruler.unit,
                merge_strategy="min_index",
            )
        return made_valid(result)
