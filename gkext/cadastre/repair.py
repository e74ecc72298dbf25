"""Repairs that have one right answer, and the optional ones that close small overlaps and gaps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gkext.cadastre.coverage import find_overlaps_and_gaps
from gkext.cadastre.diagnosis import Limits, Step, Survey, for_coverage
from gkext.cadastre.shapes import Ruler, first_copies, made_valid, outlines, polygonal, validity
from gkext.errors import Bools, Floats, Ints, number
from gkext.measure.flat import COLLECTION, MULTIPOLYGON, POLYGON, Geometries, only
from gkext.projections.base import Projection

_ACTIONS = {
    "swapped_axes": "swapped axes",
    "lost_signs": "restored signs",
    "wrong_zone": "corrected zone",
}
_ROUNDS = 8


@dataclass(frozen=True)
class Options:
    drop_duplicates: bool = False
    snap: float = 0.0
    close_overlaps: float = 0.0
    close_gaps: float = 0.0

    def __post_init__(self) -> None:
        for name in ("snap", "close_overlaps", "close_gaps"):
            number(f"{name}, in metres,", getattr(self, name), 0, 1e4)


def _in_turns(rows: Ints, others: Geometries) -> Iterator[tuple[Ints, Geometries]]:
    """Each row with its first partner, then each with its second, and so on."""
    turn = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    for n in range(turn.max(initial=-1) + 1):
        yield rows[turn == n], others[turn == n]


class Repair:
    """One repair can call for another, so all are repeated until nothing changes."""

    def __init__(
        self, geometries: Geometries, projection: Projection | None, options: Options, step: Step
    ) -> None:
        self.geometries, self.projection, self.options = np.array(geometries), projection, options
        self.kept = np.ones(len(geometries), bool)
        self._before = geometries, Ruler(projection, np.empty(0))
        self._done: dict[str, Bools] = {}
        for _ in range(_ROUNDS):
            step("Repairing")
            self._changed = False
            self._round()
            if not self._changed:
                break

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

    def _round(self) -> None:
        survey = Survey(self.geometries, self.projection)
        self.geometries, self.projection, self._ruler = (
            survey.geometries,
            survey.projection,
            survey.ruler,
        )
        self._shapes = shapes = survey.shapes
        for fix, rows in survey.misplaced.certain:
            for problem in fix.problems:
                self._record(_ACTIONS[problem], rows)
        rows = np.flatnonzero(survey.invalid)
        self._replace("made valid", rows, made_valid(shapes[rows]))
        shapes[rows[~validity(shapes[rows])]] = None  # beyond repair
        rows = np.flatnonzero(outlines(shapes, self._ruler).repeats)
        self._replace(
            "removed repeated vertices", rows, shapely.remove_repeated_points(shapes[rows])
        )
        options = self.options
        if options.snap:
            self._snap()
            self._node()
        if options.drop_duplicates:
            rows = np.flatnonzero(first_copies(shapes) != np.arange(len(shapes)))
            self.kept[rows], self.geometries[rows], shapes[rows] = False, None, None
            self._record("dropped duplicate", rows)
        if options.close_overlaps or options.close_gaps:
            self._close()

    @property
    def _grid(self) -> float | None:
        return self.options.snap / self._ruler.unit or None

    def _snap(self) -> None:
        rows = np.flatnonzero(~shapely.is_missing(self._shapes))
        before = self._shapes[rows]
        moved = ~shapely.equals_exact(
            before, shapely.set_precision(before, self._grid, "pointwise"), (self._grid or 0) * 1e-4
        )
        # Set back to 0, or the geometry would go on rounding the user's own overlays.
        self._replace(
            "snapped",
            rows[moved],
            shapely.set_precision(shapely.set_precision(before[moved], self._grid), 0),
        )

    def _node(self) -> None:
        """Rounding moves a vertex off its neighbour's edge, so give the neighbour that vertex too."""
        shapes, reach = self._shapes, 0.75 * self.options.snap / self._ruler.unit
        originals = first_copies(shapes)
        overlaps, gaps = find_overlaps_and_gaps(
            for_coverage(shapes, originals), self._ruler, 1e-6, Limits.slit_width
        )
        rows = np.flatnonzero(
            np.isin(originals, np.concatenate([overlaps.first, overlaps.second, gaps.neighbour]))
        )
        this, other = rows[shapely.STRtree(shapes[rows]).query(shapes[rows], "dwithin", reach)]
        for these, others in _in_turns(this[this != other], shapes[other[this != other]]):
            noded = shapely.snap(shapes[these], others, reach)
            grown = shapely.get_num_coordinates(noded) > shapely.get_num_coordinates(shapes[these])
            self._replace("snapped", these, only(noded, grown & validity(noded)))

    def _close(self) -> None:
        options, ruler, shapes = self.options, self._ruler, self._shapes
        originals = first_copies(shapes)
        # A copy would be left behind if its twin were changed, and then overlap it.
        fixed = (np.bincount(originals, minlength=len(shapes)) > 1) | (
            shapely.get_type_id(shapes) == COLLECTION
        )
        polygons = for_coverage(shapes, originals)
        overlaps, gaps = find_overlaps_and_gaps(
            polygons, ruler, Limits.tolerance, max(Limits.slit_width, options.close_gaps)
        )

        size = np.where(fixed, -1, shapely.area(polygons))
        loser = np.where(
            size[overlaps.first] > size[overlaps.second], overlaps.first, overlaps.second
        )
        winner = overlaps.first + overlaps.second - loser
        narrow = (ruler.width(overlaps.shapes) <= options.close_overlaps) & ~fixed[loser]
        self._overlay(
            "trimmed overlap", shapely.difference, loser[narrow], polygons[winner[narrow]]
        )

        free = ~fixed[gaps.neighbour]
        bordered, longest = np.unique(gaps.gap[free], return_index=True)
        narrow = ruler.width(gaps.shapes[bordered]) <= options.close_gaps
        self._overlay(
            "filled gap",
            shapely.union,
            gaps.neighbour[free][longest][narrow],
            gaps.shapes[bordered][narrow],
        )

    def _overlay(self, action: str, operation: Any, rows: Ints, others: Geometries) -> None:
        for these, other in _in_turns(rows, others):
            # Sharing the other's vertices first leaves no hairline between the two.
            before = self._shapes[these]
            noded = shapely.snap(before, other, 1e-6 / self._ruler.unit)
            result = operation(
                np.where(validity(noded), noded, before), other, grid_size=self._grid
            )
            result = polygonal(
                shapely.set_precision(result, 0), lambda parts: self._ruler.mean_width(parts) > 1e-6
            )
            changed = ~shapely.equals(result, before)
            self._replace(action, these[changed], result[changed])

    def log(self, labels: pd.Index) -> pd.DataFrame:
        actions = np.full(len(self.kept), "", object)
        for action, done in self._done.items():
            actions[done] += np.where(actions[done] == "", action, f"; {action}").astype(object)
        rows = np.flatnonzero(actions != "")
        geometries, ruler = self._before
        after: Floats = self._ruler.true_area(self.geometries[rows])
        return pd.DataFrame(
            {
                "row": labels[rows].to_flat_index(),
                "action": pd.Series(actions[rows], dtype=str),
                "area_before": ruler.true_area(geometries[rows]),
                "area_after": after,
            }
        )
