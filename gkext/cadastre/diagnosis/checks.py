"""Everything that is wrong with a layer, as one table of findings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.advice import argument
from gkext.argument_types import DefaultLimits
from gkext.array_types import Bools, Ints
from gkext.cadastre.diagnosis.findings import ERROR, WARNING, WHOLE_LAYER, Findings, Namer
from gkext.cadastre.diagnosis.long_edges import on_true_courses
from gkext.cadastre.diagnosis.misplaced import Misplaced, find_misplaced
from gkext.cadastre.diagnosis.neighbours import check_neighbours
from gkext.cadastre.shapes import Ruler, first_copies, for_coverage, ruler_for, valid_or_missing
from gkext.crs.chart import Chart
from gkext.errors import number
from gkext.geometry.flat import MULTIPOLYGON, POLYGON, Shapes, Unpacked, unpacked
from gkext.geometry.plane import outlines
from gkext.geometry.validity import validity
from gkext.measure.courses import Figures, tolerance_for
from gkext.measure.inside import are_invalid, differ_from_the_map, laid_flat
from gkext.measure.plausible import labelled_as_a_grid
from gkext.progress import Step, unwatched

HUGE = 1e12  # GEOS overflows on coordinates far beyond any map
_SAMPLE = 200  # rows


@dataclass(frozen=True)
class Limits:
    """In metres and degrees."""

    tolerance: float = DefaultLimits.tolerance
    sliver_width: float = DefaultLimits.sliver_width
    spike_angle: float = DefaultLimits.spike_angle
    slit_width: float = DefaultLimits.slit_width

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            number(name, value, 0, 45 if name == "spike_angle" else 1e4)


class RowChecks(NamedTuple):
    """What can be told about each row without looking at its neighbours' shapes."""

    huge: Bools
    usable: Bools
    invalid: Bools
    misplaced: Misplaced
    placed: Unpacked  # with the certain displacements put right
    shapes: Unpacked  # the usable ones among those
    chart: Chart | None  # another, if the whole layer is in another zone
    ruler: Ruler
    are_degrees: bool  # though the CRS is a grid
    on_globe: bool  # whether the edges are geodesics between degrees
    is_cut: Bools  # the rows across 180° or round a pole, which are cut open in ``shapes``


def check_rows(column: Unpacked, chart: Chart | None, edges: str | None) -> RowChecks:
    """What can be told of each row alone: whether it is usable, valid and in its place."""
    box = column.facts.boxes
    with np.errstate(all="ignore"):
        huge = np.abs(box).max(axis=1) > HUGE
        usable = ~np.isnan(box[:, 0]) & ~huge
        sample = np.flatnonzero(usable)[:: len(column) // _SAMPLE + 1]
        are_degrees = bool(
            chart and not chart.geographic and labelled_as_a_grid(column[sample], chart)
        )
        misplaced = Misplaced()
        if chart is not None and not are_degrees:
            misplaced = find_misplaced(column, usable, chart)
    placed = column
    if misplaced.certain and chart is not None:
        placed, chart = misplaced.corrected(column, chart)
    shapes = placed.replaced(~usable, None)
    is_cut = np.zeros(len(column), bool)
    invalid = usable & ~validity(shapes)
    on_globe = chart is not None and chart.geographic and edges != "straight"
    if chart is not None and on_globe:
        left, _, right, _ = shapes.facts.boxes.T
        wide = np.flatnonzero(right - left > 180 / chart.axes.unit)
        is_cut[wide] = differ_from_the_map(Figures(shapes[wide], chart, True))
    if chart is not None and is_cut.any():
        figures = Figures(shapes[is_cut], chart, True)
        invalid[is_cut] = are_invalid(figures)
        shapes = shapes.replaced(is_cut, laid_flat(figures, tolerance_for(figures)))
    return RowChecks(
        huge=huge,
        usable=usable,
        invalid=invalid,
        misplaced=misplaced,
        placed=placed,
        shapes=shapes,
        chart=chart,
        ruler=ruler_for(None if are_degrees else chart, shapes),
        are_degrees=are_degrees,
        on_globe=on_globe,
        is_cut=is_cut,
    )


def diagnose(
    geometries: Shapes,
    chart: Chart | None,
    labels: pd.Index,
    ids: pd.DataFrame | None,
    namer: Namer,
    limits: Limits,
    step: Step = unwatched,
    *,
    unfit_ids: Sequence[str] = (),
    hairlines: bool = False,
    edges: str | None = None,
) -> gpd.GeoDataFrame:
    """The findings. ``unfit_ids`` are columns that are called ids, and are plainly none.

    With ``hairlines`` it also lists overlaps under the tolerance, for a repair to check itself by.
    """
    found = Findings(labels, namer)
    step("Checking each row")
    column = unpacked(geometries)
    checks = check_rows(column, chart, edges)
    if chart is None:
        found.add(
            "no_crs",
            [WHOLE_LAYER],
            "the layer has no CRS, so positions and true areas are unchecked: try guess_crs()",
        )
    found.add("missing_geometry", column.facts.kinds < 0, "the row has no geometry")
    found.add("empty_geometry", column.facts.is_empty, "the geometry has no coordinates")
    found.add("non_finite", column.facts.non_finite, "a coordinate is infinite or not a number")
    found.add("outside_area_of_use", checks.huge, "a coordinate is far beyond any map")
    if chart is not None:
        _positions(found, checks.misplaced, chart)
    if chart is not None and checks.are_degrees:
        found.add(
            "outside_area_of_use",
            [WHOLE_LAYER],
            f"the coordinates look like degrees, but the CRS is the grid {chart.title}. To relabel them, "
            "use data.set_crs(4326, allow_override=True)",
        )
    invalid = checks.shapes[checks.invalid]
    dimensions = checks.shapes.facts.dimension
    reasons = shapely.is_valid_reason(invalid)
    reasons[checks.is_cut[checks.invalid]] = "it crosses itself on the globe"
    found.add("invalid_geometry", checks.invalid, reasons)
    if 2 * (dimensions == 2).sum() > checks.usable.sum():
        found.add(
            "not_a_polygon", checks.usable & (dimensions < 2), "a point or line among polygons"
        )
    _outlines(found, checks, limits)

    # From here on a row stands as clean() would leave it, so that one fault gives one finding.
    shapes = checks.shapes.replaced(checks.invalid, valid_or_missing(invalid))
    originals = first_copies(shapes)
    _copies(found, "duplicate_geometry", originals, "geometry")
    if ids is not None:
        _copies(found, "duplicate_id", _first_with_id(ids), " and ".join(map(str, ids.columns)))
    for name in unfit_ids:
        detail = (
            f"most rows share their {name} with others, so it was not used as an id: "
            f"name one with {argument('id')}"
        )
        found.add("duplicate_id", [WHOLE_LAYER], detail, WARNING)
    step("Checking neighbours")
    polygons = _distinct_polygons(shapes, originals)
    if checks.chart is not None and checks.on_globe:
        polygons = on_true_courses(polygons, checks.chart)  # so the plane shows how they truly fit
    check_neighbours(
        found, polygons, checks.ruler, limits.tolerance, limits.slit_width, hairlines=hairlines
    )
    return found.table(checks.chart and checks.chart.crs)


def _distinct_polygons(shapes: Unpacked, originals: Ints) -> Unpacked:
    distinct = shapes.replaced(originals != np.arange(len(shapes)), None)
    others = ~np.isin(distinct.facts.kinds, (-1, POLYGON, MULTIPOLYGON))
    return distinct.replaced(others, for_coverage(distinct[others]))


def _positions(found: Findings, misplaced: Misplaced, chart: Chart) -> None:
    layer = [0 if len(found.labels) == 1 else WHOLE_LAYER]
    for fix, rows in misplaced.certain:
        subject = "the whole layer" if len(rows) == misplaced.located > 1 else "it"
        for problem in fix.problems:
            found.add(problem, rows, f"{subject} falls into place with {fix.words}")
    doubts = {"that is not certain": misplaced.likely, "would lie on other rows": misplaced.crowded}
    for doubt, fixes in doubts.items():
        for fix, rows in fixes:
            for problem in fix.problems:
                detail = f"it falls into place with {fix.words}, but {doubt}"
                found.add(problem, rows, detail, _severity(misplaced, rows))
    outside = f"outside the area of {chart.title}"
    severity = _severity(misplaced, misplaced.outside)
    found.add("outside_area_of_use", misplaced.outside, f"it lies {outside}", severity)
    if len(beyond := misplaced.beyond):
        subject = "it lies" if len(beyond) == 1 else f"{len(beyond):,} rows lie"
        detail = f"{'the layer lies' if len(beyond) == misplaced.located else subject} {outside}"
        if misplaced.is_possible and not chart.geographic:
            detail += ", as is ordinary where a grid serves a whole country"
        if better := misplaced.better:
            detail += f". It would lie inside with {better.words}. To apply that, use {better.call}"
        is_off = better and not misplaced.is_possible
        problem = better.problems[0] if better and is_off else "outside_area_of_use"
        may_be_right = misplaced.is_possible or misplaced.on_the_globe[beyond].all()
        rows = beyond if len(beyond) == 1 else np.array(layer)
        found.add(problem, rows, detail, WARNING if may_be_right else ERROR)
    detail = "ambiguous: either these rows or the others have x and y swapped"
    found.add("ambiguous_axes", misplaced.ambiguous, detail, WARNING)
    if misplaced.layer_is_ambiguous:
        found.add(
            "ambiguous_axes",
            layer,
            "ambiguous: the layer also makes sense with x and y swapped",
            WARNING,
        )


def _severity(misplaced: Misplaced, rows: Ints) -> np.ndarray:
    """Degrees are degrees anywhere, so a row that has valid ones is only worth a look."""
    return np.where(misplaced.on_the_globe[rows], WARNING, ERROR)


def _outlines(found: Findings, checks: RowChecks, limits: Limits) -> None:
    form = outlines(checks.shapes, checks.ruler.scale)
    found.add(
        "repeated_vertex",
        form.repeats > 0,
        [f"{n} of its vertices repeat the one before" for n in form.repeats[form.repeats > 0]],
        WARNING,
    )
    sliver = (form.mean_width < limits.sliver_width) & (form.roundness < 0.3) & ~checks.invalid
    width = form.mean_width[sliver]
    found.add(
        "sliver",
        sliver,
        [f"only {w:.3g} m wide on average" for w in width],
        WARNING,
        width=width,
        area=checks.ruler.true_area(checks.shapes[sliver]),
    )
    spike = (form.sharpest < limits.spike_angle) & ~sliver
    found.add(
        "spike",
        spike,
        [f"the boundary doubles back at an angle of {a:.2g}°" for a in form.sharpest[spike]],
        WARNING,
        geometry=shapely.points(form.tip[spike]),
    )


def _first_with_id(ids: pd.DataFrame) -> Ints:
    """A row without an id is its own first."""
    groups = ids.groupby(list(ids.columns), sort=False, observed=True).ngroup()
    group = groups.fillna(-1).to_numpy(np.intp)
    _, first, inverse = np.unique(group, return_index=True, return_inverse=True)
    return np.where(group < 0, np.arange(len(group)), first[inverse])


def _copies(found: Findings, problem: str, originals: Ints, what: str) -> None:
    copy = originals != np.arange(len(originals))
    neighbours, names = found.groups(originals[copy])
    found.add(
        problem, copy, [f"the same {what} as {name}" for name in names], neighbours=neighbours
    )
