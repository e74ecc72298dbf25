"""Repairing a layer in steps, each of which takes a draft and returns one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Geometries, Ints
from gkext.cadastre.diagnosis.checks import check_rows
from gkext.cadastre.diagnosis.neighbours import HAIRLINE
from gkext.cadastre.repair.closing import closed
from gkext.cadastre.repair.draft import (
    DROPPED,
    Draft,
    RepairOptions,
    Scope,
    Sightings,
    Survey,
)
from gkext.cadastre.repair.harm import Change, Harm, Restraint, find_harm, marked
from gkext.cadastre.repair.log import Log, Obstacles, with_reasons
from gkext.cadastre.repair.snapping import snapped
from gkext.cadastre.shapes import first_copies, ruler_for, valid_or_missing
from gkext.crs.chart import Chart
from gkext.geometry.flat import keep_rows, unpacked
from gkext.geometry.plane import outlines
from gkext.progress import Step

_ACTIONS = {
    "swapped_axes": "swapped axes",
    "lost_signs": "restored signs",
    "wrong_zone": "corrected zone",
}
_ROUNDS = 8  # between two diagnoses
_ROUNDING = 1e-6  # metres

Diagnoser = Callable[[Geometries, Chart | None, Ints], pd.DataFrame]  # of these rows, by position


def first_draft(
    geometries: Geometries, chart: Chart | None, options: RepairOptions, closed_rings: Ints
) -> Draft:
    """The layer as it came. ``closed_rings`` are the rows that the reader has mended."""
    none = np.zeros(len(geometries), bool)
    return Draft(
        options=options,
        geometries=np.array(geometries),
        unmoved=np.full(len(geometries), None),
        log=Log(none, {}).recorded("closed ring", closed_rings),
        survey=Survey(chart, ruler_for(chart, geometries[:0]), on_globe=False, is_workable=none),
        scope=Scope(movable=~none, in_view=~none),
        restraint=Restraint(pinned=none, blamed=none),
        seen=Sightings(none, none, none, none, none),
        off_grid=none,
        touched=none,
    )


def repair(
    draft: Draft, edges: str | None, diagnose: Diagnoser, step: Step
) -> tuple[Draft, pd.DataFrame]:
    """The draft with every repair that does no harm, and the findings that are left, by position.

    One repair can call for another, so the steps are repeated round what changed, until nothing does.
    The whole result is then diagnosed, and whatever made or enlarged an error is undone and tried in a
    narrower way. Each undoing holds more in place, so it ends. A layer that comes out sound is diagnosed
    only once.
    """

    def findings(geometries: Geometries) -> pd.DataFrame:
        return diagnose(geometries[draft.kept], draft.survey.chart, np.flatnonzero(draft.kept))

    found_before = cache(lambda: findings(_change(draft).before))
    first_log = None  # of the repairs that need no option, which are never undone
    starts: list[Geometries] = []  # of the rounds since the last diagnosis
    while True:
        step("Repairing")
        starts.append(draft.geometries)
        draft = _mended(draft, edges)
        first_log = first_log or draft.log
        draft = _with_options(draft)
        if not _is_settled(draft, starts):
            draft = draft.narrowed()
            continue
        found = findings(draft.geometries)
        harm = find_harm(_change(draft), found, found_before)
        if not len(harm.rows):
            return draft, _explained(draft, found)
        draft = _undone(draft, harm, first_log)
        starts = []


def _is_settled(draft: Draft, starts: list[Geometries]) -> bool:
    """Whether more rounds are of no use, after those that began with these geometries.

    Snapping and closing can undo each other's work, within one round or over two.
    """

    def is_back_at(start: Geometries) -> bool:
        differ = ~shapely.equals_identical(start, draft.geometries) & ~shapely.is_missing(start)
        old, new = start[differ], draft.geometries[differ]
        return bool(
            shapely.equals_exact(old, new, _ROUNDING / draft.ruler.unit, normalize=True).all()
        )

    return not draft.touched.any() or len(starts) == _ROUNDS or any(map(is_back_at, starts[-2:]))


def _mended(draft: Draft, edges: str | None) -> Draft:
    """The draft with the repairs that have one right answer, and each concern one row alone."""
    checks = check_rows(unpacked(draft.geometries), draft.survey.chart, edges)
    for fix, rows in checks.misplaced.certain:
        for problem in fix.problems:
            draft = draft.changed(_ACTIONS[problem], rows, checks.placed[rows])

    rows = np.flatnonzero(checks.invalid)
    shapes = valid_or_missing(checks.shapes[rows])
    is_left = ~shapely.is_missing(shapes)  # where a repair leaves nothing, the row stays as it is
    draft = draft.changed("made valid", rows[is_left], shapes[is_left])
    is_workable = checks.usable & ~checks.is_cut  # a cut row may be sound, though not on the plane
    is_workable[rows] = is_left
    draft = replace(draft, survey=Survey(checks.chart, checks.ruler, checks.on_globe, is_workable))

    rows = np.flatnonzero(outlines(draft.shapes, draft.ruler.scale).repeats)
    shapes = shapely.remove_repeated_points(draft.shapes[rows])
    return draft.changed("removed repeated vertices", rows, shapes)


def _with_options(draft: Draft) -> Draft:
    """The draft with the repairs that were asked for."""
    options = draft.options
    if options.snap:
        draft = snapped(draft)
    if options.drop_duplicates:
        copies = np.flatnonzero(first_copies(draft.shapes) != np.arange(len(draft.shapes)))
        draft = draft.changed(DROPPED, copies, None)
    if options.close_overlaps or options.close_gaps:
        draft = closed(draft)
    return draft


def _change(draft: Draft) -> Change:
    """What the options have done to the rows that are kept."""
    is_moved = ~shapely.is_missing(draft.unmoved) & draft.kept
    before = np.where(is_moved, draft.unmoved, draft.geometries)
    return Change(before, draft.geometries, is_moved, draft.ruler, draft.options.snap)


def _undone(draft: Draft, harm: Harm, first_log: Log) -> Draft:
    """The draft with the harmful rows put back, and its scope narrowed to their surroundings."""
    unmoved = keep_rows(draft.unmoved, draft.kept)
    restraint, rows = draft.restraint.tightened(harm, unmoved, draft.reach)
    is_undone = marked(draft.log.no_rows, rows)
    return replace(
        draft,
        geometries=np.where(is_undone, draft.unmoved, draft.geometries),
        unmoved=keep_rows(draft.unmoved, ~is_undone),
        log=draft.log.reverted(is_undone, first_log),
        restraint=restraint,
        touched=draft.touched | is_undone,
        is_closed=False,
    ).narrowed()


def _explained(draft: Draft, found: pd.DataFrame) -> pd.DataFrame:
    """The findings that a user is shown, each with the reason why it was left."""
    remaining = found[found["problem"] != HAIRLINE].reset_index(drop=True)
    obstacles = Obstacles(
        undone=draft.restraint.blamed,
        unsuited=draft.seen.unsuited,
        fit_on_the_map=~draft.seen.misfitting & draft.survey.on_globe,
    )
    return with_reasons(remaining, vars(draft.options), obstacles)


def changed_rows(first: Draft, last: Draft, labels: pd.Index) -> pd.DataFrame:
    """One line for each changed row, with its actions and its true area before and after."""
    growth = shapely.area(last.geometries) - shapely.area(last.unmoved)
    trimmed = last.seen.overlapping & (growth < 0)
    filled = last.seen.beside_gaps & (growth > 0)
    actions = last.log.actions(trimmed, filled)
    rows = np.flatnonzero(actions != "")
    return pd.DataFrame(
        {
            "row": labels[rows].to_flat_index(),
            "action": pd.Series(actions[rows], dtype=str),
            "area_before": first.ruler.true_area(first.geometries[rows]),
            "area_after": last.ruler.true_area(last.geometries[rows]),
        }
    )
