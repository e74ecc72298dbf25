"""Repairs that have one right answer, and the optional ones that close small overlaps and gaps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.checks import check_rows
from gkext.cadastre.diagnosis.coverage import for_coverage
from gkext.cadastre.diagnosis.neighbours import HAIRLINE
from gkext.cadastre.repair import snapping
from gkext.cadastre.repair.closing import Closing, closing_of
from gkext.cadastre.repair.guard import AT_CORNERS, are_sound, stay_within
from gkext.cadastre.repair.harm import Change, find_harm
from gkext.cadastre.repair.leftovers import Obstacles, with_reasons
from gkext.cadastre.repair.log import FITTED, RepairLog
from gkext.cadastre.repair.restraint import Restraint, with_neighbours
from gkext.cadastre.shapes import first_copies, made_valid, ruler_for
from gkext.crs.chart import Chart
from gkext.errors import number
from gkext.geometry.flat import COLLECTION, MULTIPOLYGON, POLYGON, keep_rows
from gkext.geometry.outlines import outlines
from gkext.geometry.unpacked import unpacked
from gkext.geometry.validity import validity
from gkext.progress import Step

_ACTIONS = {
    "swapped_axes": "swapped axes",
    "lost_signs": "restored signs",
    "wrong_zone": "corrected zone",
}
_ROUNDS, _ATTEMPTS = 8, 4


@dataclass(frozen=True)
class RepairOptions:
    drop_duplicates: bool = False
    snap: float = 0.0
    close_overlaps: float = 0.0
    close_gaps: float = 0.0

    def __post_init__(self) -> None:
        for name in ("snap", "close_overlaps", "close_gaps"):
            number(f"{name}, in metres,", getattr(self, name), 0, 1e4)

    @property
    def width(self) -> float:
        """The furthest that an outline may move."""
        return max(self.snap, self.close_overlaps, self.close_gaps)


Diagnoser = Callable[[Geometries, Chart | None, Ints], pd.DataFrame]  # of these rows, by position


def repair(work: Repair, diagnose: Diagnoser, step: Step) -> pd.DataFrame:
    """The findings that are left, by position, once every repair is made that does no harm.

    The result is diagnosed, and whatever made or enlarged an error is undone and tried in a narrower
    way. Each pass holds more in place, so it ends. A layer that comes out sound takes only the one.
    """

    def findings(geometries: Geometries) -> pd.DataFrame:
        return diagnose(geometries[work.kept], work.chart, np.flatnonzero(work.kept))

    found_before = cache(lambda: findings(work.before_moving))
    while True:
        work.settle(step)
        found = findings(work.geometries)
        if not work.undo_harm(found, found_before):
            return work.explained(found[found["problem"] != HAIRLINE].reset_index(drop=True))


class Repair:
    """A layer under repair, and the record of what was done to each row."""

    def __init__(
        self, geometries: Geometries, chart: Chart | None, edges: str | None, options: RepairOptions
    ) -> None:
        self._edges = edges
        self.geometries = np.array(geometries)
        self.chart = chart
        self.options = options
        self.kept = np.ones(len(geometries), bool)
        self._before = geometries, chart
        self.refused = np.zeros(len(geometries), bool)  # left off the grid, which would harm them
        self.log = RepairLog(len(geometries))
        self._closed_at = -1  # the log's entries when there was last nothing to close
        self._unmoved = np.full(len(geometries), None)  # before an option first moved them
        self._bystanders: Bools | None = None
        self._restraint = Restraint(pinned=self._no_rows(), blamed=self._no_rows())
        self._movable = ~self._no_rows()  # after an undoing, only the rows round it
        self._in_view = ~self._no_rows()  # and their neighbours, to which they must fit
        self._unsuited = self._no_rows()  # for fitting to their neighbours
        self._misfit_on_the_map = self._no_rows()

    def _no_rows(self) -> Bools:
        return np.zeros(len(self.kept), bool)

    @property
    def is_moved(self) -> Bools:
        """The rows whose outlines an option has changed."""
        return ~shapely.is_missing(self._unmoved) & self.kept  # type: ignore[no-any-return]

    @property
    def before_moving(self) -> Geometries:
        """The layer with only the repairs that need no option."""
        return np.where(self.is_moved, self._unmoved, self.geometries)

    def settle(self, step: Step) -> None:
        """One repair can call for another, so all are repeated until nothing changes."""
        for _ in range(_ROUNDS):
            step("Repairing")
            if not self._run_round():
                break

    def undo_harm(self, found: pd.DataFrame, found_before: Callable[[], pd.DataFrame]) -> bool:
        """Put back the rows that made or enlarged an error, and say whether there were any."""
        change = Change(
            self.before_moving, self.geometries, self.is_moved, self._ruler, self.options.snap
        )
        harm = find_harm(change, found, found_before)
        if not len(harm.rows):
            return False
        reach = AT_CORNERS * self.options.width / self._ruler.scale.min()
        rows = self._restraint.tighten(harm, keep_rows(self._unmoved, self.kept), reach)
        self.geometries[rows] = self._unmoved[rows]
        self._unmoved[rows] = None
        is_undone = self._no_rows()
        is_undone[rows] = True
        self._movable = with_neighbours(is_undone, self.geometries, reach)
        self._in_view = with_neighbours(self._movable, self.geometries, reach)
        self.log.undo(rows)
        return True

    def explained(self, remaining: pd.DataFrame) -> pd.DataFrame:
        """The findings, each with the reason why it was left."""
        obstacles = Obstacles(
            undone=self._restraint.blamed,
            unsuited=self._unsuited,
            fit_on_the_map=~self._misfit_on_the_map & self._on_globe,
        )
        return with_reasons(remaining, vars(self.options), obstacles)

    def _replace(self, action: str, rows: Ints, shapes: Geometries) -> None:
        """Where a repair leaves nothing, the row stays as it is."""
        good = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
        rows, shapes = rows[good], shapes[good]
        is_single = shapely.get_type_id(shapes) == POLYGON
        was_multi = is_single & (shapely.get_type_id(self.geometries[rows]) == MULTIPOLYGON)
        shapes[was_multi] = shapely.multipolygons(shapes[was_multi][:, None])
        self.geometries[rows] = self._shapes[rows] = shapes
        self.log.record(action, rows)

    def _run_round(self) -> bool:
        """Whether anything changed."""
        entries = self.log.entries
        checks = check_rows(unpacked(self.geometries), self.chart, self._edges)
        self.geometries = checks.placed[:]
        self.chart = checks.chart
        self._ruler = checks.ruler
        self._shapes = shapes = keep_rows(self.geometries, checks.usable)
        self._on_globe = checks.on_globe
        for fix, rows in checks.misplaced.certain:
            for problem in fix.problems:
                self.log.record(_ACTIONS[problem], rows)
        rows = np.flatnonzero(checks.invalid)
        self._replace("made valid", rows, made_valid(checks.shapes[rows]))
        shapes[checks.is_cut & ~checks.invalid] = None  # sound, though not on the plane
        shapes[rows[~validity(shapes[rows])]] = None  # beyond repair
        rows = np.flatnonzero(outlines(shapes, self._ruler.scale).repeats)
        self._replace(
            "removed repeated vertices", rows, shapely.remove_repeated_points(shapes[rows])
        )
        self.log.mark()
        options = self.options
        if options.snap:
            self._snap()
        if options.drop_duplicates:
            rows = np.flatnonzero(first_copies(shapes) != np.arange(len(shapes)))
            self.kept[rows] = False
            self.geometries[rows] = None
            shapes[rows] = None
            self.log.record("dropped duplicate", rows)
        if options.close_overlaps or options.close_gaps:
            self._close()
        return self.log.entries > entries

    def _polygons(self) -> tuple[Geometries, Bools]:
        """The polygons to fit together, and the rows that must stay as they are."""
        shapes = self._shapes
        originals = first_copies(self._shapes)
        # A copy would be left behind if its twin were changed, and then overlap it.
        has_twin = np.bincount(originals, minlength=len(shapes))[originals] > 1
        is_first = originals == np.arange(len(shapes))
        polygons = for_coverage(keep_rows(shapes, is_first & self._in_view))
        return polygons, has_twin | self._are_unsuited()

    def _are_unsuited(self) -> Bools:
        """GEOS would flatten a collection, and drop M."""
        return (shapely.get_type_id(self._shapes) == COLLECTION) | shapely.has_m(self._shapes)

    def _acceptable(self, rows: Ints, shapes: Geometries, *, by_vertices: bool = False) -> Bools:
        """A first move ``by_vertices`` is within the width by its making, and needs no measuring."""
        is_first = shapely.is_missing(self._unmoved[rows])
        before = np.where(is_first, self._shapes[rows], self._unmoved[rows])
        good = are_sound(before, shapes, self._ruler) & ~self._restraint.pinned[rows]
        measured = good & ~(is_first & by_vertices)
        good[measured] = stay_within(
            before[measured], shapes[measured], self._ruler, self.options.width
        )
        return good

    def _move(self, action: str, rows: Ints, shapes: Geometries) -> None:
        first = rows[shapely.is_missing(self._unmoved[rows])]
        self._unmoved[first] = self._shapes[first]
        self._replace(action, rows, shapes)

    def _snap(self) -> None:
        cell = self.options.snap / self._ruler.unit
        movable = keep_rows(self._shapes, ~shapely.has_m(self._shapes))
        rows, shapes, held = snapping.rounded(movable, cell, self._restraint.holds)
        good = self._acceptable(rows, shapes, by_vertices=True)
        must_stay = self._are_unsuited() | held
        can_be_rebuilt = (shapely.get_dimensions(shapes) == 2) & ~must_stay[rows]
        again = np.flatnonzero(~good & can_be_rebuilt)
        shapes[again] = snapping.rebuilt(self._shapes[rows[again]], cell)
        good[again] = self._acceptable(rows[again], shapes[again])
        self._move("snapped", rows[good], shapes[good])
        self.refused = held
        self.refused[rows[~good]] = True
        polygons, fixed = self._polygons()
        rows, shapes = snapping.noded(keep_rows(polygons, ~self.refused), self._ruler, cell)
        good = self._acceptable(rows, shapes) & ~fixed[rows] & self._movable[rows]
        self._move("snapped", rows[good], shapes[good])

    def _closing(self) -> tuple[Closing, Bools] | None:
        """None if there is nothing to close."""
        if self._closed_at == self.log.entries:
            return None
        polygons, fixed = self._polygons()
        options = self.options
        closing = closing_of(polygons, self._ruler, options.close_overlaps, options.close_gaps)
        overlapping = closing.overlapping()
        beside_gaps = closing.beside_gaps()
        self.log.note_misfits(overlapping, beside_gaps)
        self._misfit_on_the_map[closing.misfitting()] = True
        self._unsuited |= fixed | closing.stacked
        if not len(faulty := np.union1d(overlapping, beside_gaps)):
            self._closed_at = self.log.entries
            return None
        if self._bystanders is None:  # settled once, so that no repair spreads through the layer
            self._bystanders = np.ones(len(polygons), bool)
            self._bystanders[faulty] = False
            others = np.flatnonzero(self._bystanders)
            _, touched = shapely.STRtree(polygons[others]).query(polygons[faulty], "intersects")
            self._bystanders[others[touched]] = False
        kept_still = self._bystanders | self._restraint.pinned | ~self._movable
        return closing, fixed | closing.stacked | kept_still

    def _close(self) -> None:
        if not (found := self._closing()):
            return
        weld = partial(found[0].welded, self._restraint.holds)
        if self._mend(weld, found[1], by_vertices=True):
            found = self._closing()
        if found:
            self._mend(found[0].overlaid, found[1], by_vertices=False)

    def _mend(
        self,
        propose: Callable[[Bools], tuple[Ints, Geometries]],
        fixed: Bools,
        *,
        by_vertices: bool,
    ) -> bool:
        """Whether any row changed. One that would come to harm stays, and the rest fit to it."""
        fixed = fixed.copy()
        for _ in range(_ATTEMPTS):
            rows, shapes = propose(fixed)
            good = self._acceptable(rows, shapes, by_vertices=by_vertices)
            if good.all():
                break
            fixed[rows[~good]] = True
        self._move(FITTED, rows[good], shapes[good])
        return bool(good.any())

    def changes(self, labels: pd.Index) -> pd.DataFrame:
        """One line for each changed row, with its true area before and after."""
        actions = self.log.actions(shapely.area(self.geometries) - shapely.area(self._unmoved))
        rows = np.flatnonzero(actions != "")
        geometries, chart = self._before
        ruler = ruler_for(chart, geometries[:0])
        after: Floats = self._ruler.true_area(self.geometries[rows])
        return pd.DataFrame(
            {
                "row": labels[rows].to_flat_index(),
                "action": pd.Series(actions[rows], dtype=str),
                "area_before": ruler.true_area(geometries[rows]),
                "area_after": after,
            }
        )
