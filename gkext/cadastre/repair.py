"""Repairs that have one right answer, and the optional ones that close small overlaps and gaps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre import snapping
from gkext.cadastre.closing import Closing, closing_of
from gkext.cadastre.coverage import for_coverage
from gkext.cadastre.diagnosis import check_rows
from gkext.cadastre.guard import are_sound, stay_within
from gkext.cadastre.shapes import first_copies, made_valid, ruler_for
from gkext.crs.chart import Chart
from gkext.errors import number
from gkext.measure.flat import COLLECTION, MULTIPOLYGON, POLYGON, keep_rows
from gkext.measure.outlines import outlines
from gkext.measure.unpacked import unpacked
from gkext.measure.validity import validity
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


def repair(
    geometries: Geometries, chart: Chart | None, options: RepairOptions, step: Step
) -> Repair:
    """One repair can call for another, so all are repeated until nothing changes."""
    work = Repair(geometries, chart, options)
    for _ in range(_ROUNDS):
        step("Repairing")
        if not work.run_round():
            break
    return work


class Repair:
    """A layer under repair, and the record of what was done to each row."""

    def __init__(self, geometries: Geometries, chart: Chart | None, options: RepairOptions) -> None:
        self.geometries, self.chart, self.options = np.array(geometries), chart, options
        self.kept = np.ones(len(geometries), bool)
        self._before = geometries, chart
        self.refused = np.zeros(len(geometries), bool)  # left off the grid, which would harm them
        self._done: dict[str, Bools] = {}
        self._unmoved = np.full(len(geometries), None)  # before an option first moved them
        self._bystanders: Bools | None = None

    def _record(self, action: str, rows: Ints) -> None:
        if len(rows):
            self._done.setdefault(action, np.zeros(len(self.kept), bool))[rows] = True
            self._changed = True

    def _replace(self, action: str, rows: Ints, shapes: Geometries) -> None:
        """Where a repair leaves nothing, the row stays as it is."""
        good = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
        rows, shapes = rows[good], shapes[good]
        was_multi = (shapely.get_type_id(self.geometries[rows]) == MULTIPOLYGON) & (
            shapely.get_type_id(shapes) == POLYGON
        )
        shapes[was_multi] = shapely.multipolygons(shapes[was_multi][:, None])
        self.geometries[rows] = self._shapes[rows] = shapes
        self._record(action, rows)

    def run_round(self) -> bool:
        """Whether anything changed."""
        self._changed = False
        checks = check_rows(unpacked(self.geometries), self.chart)
        self.geometries, self.chart, self._ruler = checks.placed[:], checks.chart, checks.ruler
        self._shapes = shapes = keep_rows(self.geometries, checks.usable)
        for fix, rows in checks.misplaced.certain:
            for problem in fix.problems:
                self._record(_ACTIONS[problem], rows)
        rows = np.flatnonzero(checks.invalid)
        self._replace("made valid", rows, made_valid(shapes[rows]))
        shapes[rows[~validity(shapes[rows])]] = None  # beyond repair
        rows = np.flatnonzero(outlines(shapes, self._ruler.scale).repeats)
        self._replace(
            "removed repeated vertices", rows, shapely.remove_repeated_points(shapes[rows])
        )
        options = self.options
        if options.snap:
            self._snap()
        if options.drop_duplicates:
            rows = np.flatnonzero(first_copies(shapes) != np.arange(len(shapes)))
            self.kept[rows], self.geometries[rows], shapes[rows] = False, None, None
            self._record("dropped duplicate", rows)
        if options.close_overlaps or options.close_gaps:
            self._close()
        return self._changed

    def _polygons(self) -> tuple[Geometries, Bools]:
        """The polygons to fit together, and the rows that must stay as they are."""
        shapes, originals = self._shapes, first_copies(self._shapes)
        # A copy would be left behind if its twin were changed, and then overlap it.
        has_twin = np.bincount(originals, minlength=len(shapes))[originals] > 1
        is_first = originals == np.arange(len(shapes))
        return for_coverage(keep_rows(shapes, is_first)), has_twin | self._are_unsuited()

    def _are_unsuited(self) -> Bools:
        """GEOS would flatten a collection, and drop M."""
        return (shapely.get_type_id(self._shapes) == COLLECTION) | shapely.has_m(self._shapes)

    def _acceptable(self, rows: Ints, shapes: Geometries, *, by_vertices: bool = False) -> Bools:
        """A first move ``by_vertices`` is within the width by its making, and needs no measuring."""
        is_first = shapely.is_missing(self._unmoved[rows])
        before = np.where(is_first, self._shapes[rows], self._unmoved[rows])
        good = are_sound(before, shapes, self._ruler)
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
        rows, shapes = snapping.rounded(keep_rows(self._shapes, ~shapely.has_m(self._shapes)), cell)
        good = self._acceptable(rows, shapes, by_vertices=True)
        again = np.flatnonzero(
            ~good & (shapely.get_dimensions(shapes) == 2) & ~self._are_unsuited()[rows]
        )
        shapes[again] = snapping.rebuilt(self._shapes[rows[again]], cell)
        good[again] = self._acceptable(rows[again], shapes[again])
        self._move("snapped", rows[good], shapes[good])
        self.refused[rows] = ~good
        polygons, fixed = self._polygons()
        rows, shapes = snapping.noded(keep_rows(polygons, ~self.refused), self._ruler, cell)
        good = self._acceptable(rows, shapes) & ~fixed[rows]
        self._move("snapped", rows[good], shapes[good])

    def _closing(self) -> tuple[Closing, Bools] | None:
        """None if there is nothing to close."""
        (polygons, fixed), options = self._polygons(), self.options
        closing = closing_of(polygons, self._ruler, options.close_overlaps, options.close_gaps)
        if not len(faulty := closing.faulty()):
            return None
        if self._bystanders is None:  # settled once, so that no repair spreads through the layer
            self._bystanders = np.ones(len(polygons), bool)
            self._bystanders[faulty] = False
            others = np.flatnonzero(self._bystanders)
            self._bystanders[
                others[shapely.STRtree(polygons[others]).query(polygons[faulty], "intersects")[1]]
            ] = False
        return closing, fixed | closing.stacked | self._bystanders

    def _close(self) -> None:
        if (found := self._closing()) and self._mend(found[0].welded, found[1], by_vertices=True):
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
        rows, shapes, options = rows[good], shapes[good], self.options
        grew = shapely.area(shapes) > shapely.area(self._shapes[rows])
        filled = (grew | (not options.close_overlaps)) & bool(options.close_gaps)
        self._move("trimmed overlap", rows[~filled], shapes[~filled])
        self._move("filled gap", rows[filled], shapes[filled])
        return bool(len(rows))

    def log(self, labels: pd.Index) -> pd.DataFrame:
        actions = np.full(len(self.kept), "", object)
        for action, done in self._done.items():
            actions[done] += np.where(actions[done] == "", action, f"; {action}").astype(object)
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
