"""Everything that is wrong with a layer, as one table of findings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.cadastre.coverage import find_overlaps_and_gaps
from gkext.cadastre.misplaced import Misplaced, find_misplaced
from gkext.cadastre.shapes import (
    Ruler,
    first_copies,
    made_valid,
    non_finite,
    outlines,
    polygonal,
    validity,
)
from gkext.errors import Ints, listing, number
from gkext.measure.flat import COLLECTION, POINT, Geometries, only
from gkext.projections.base import Projection

Step = Callable[[str], None]
LAYER = -1  # the row of a finding that concerns no single one
HUGE = 1e12  # GEOS overflows on coordinates far beyond any map


@dataclass(frozen=True)
class Limits:
    """In metres and degrees."""

    tolerance: float = 0.001
    sliver_width: float = 0.5
    spike_angle: float = 2.0
    slit_width: float = 0.5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            number(name, value, 0, 45 if name == "spike_angle" else 1e4)


class Survey:
    """What can be told about each row without looking at its neighbours' shapes."""

    def __init__(self, geometries: Geometries, projection: Projection | None) -> None:
        self.missing, self.empty = shapely.is_missing(geometries), shapely.is_empty(geometries)
        self.non_finite = non_finite(geometries)
        with np.errstate(all="ignore"):
            box = shapely.bounds(geometries)
            box[self.non_finite] = np.nan
            x, y = (box[:, :2] / 2 + box[:, 2:] / 2).T
            self.huge = (np.abs(box) > HUGE).any(axis=1)
            self.usable = ~np.isnan(x) & ~self.huge
            x, y = np.where(self.usable, [x, y], np.nan)
            only_points = bool((shapely.get_type_id(geometries) <= POINT).all())
            self.misplaced = (
                Misplaced() if projection is None else find_misplaced(x, y, projection, only_points)
            )
        self.geometries, self.projection = geometries, projection
        if self.misplaced.certain and projection is not None:
            self.geometries, self.projection = self.misplaced.corrected(geometries, projection)
            y = shapely.bounds(self.geometries)[:, 1]
        self.ruler = Ruler(self.projection, np.where(self.usable, y, np.nan))
        self.shapes = only(self.geometries, self.usable)
        self.invalid = self.usable & ~validity(self.shapes)


def for_coverage(shapes: Geometries, originals: Ints) -> Geometries:
    """Valid shapes as polygons alone, with each copy left out."""
    result = only(
        shapes, (shapely.get_dimensions(shapes) == 2) & (originals == np.arange(len(shapes)))
    )
    mixed = shapely.get_type_id(result) == COLLECTION
    result[mixed] = made_valid(polygonal(result[mixed]))
    return result


class _Findings:
    def __init__(self, labels: pd.Index) -> None:
        self.labels = labels
        self.parts: list[pd.DataFrame] = []

    def add(self, problem: str, rows: Any, detail: Any, **columns: Any) -> None:
        rows = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, np.intp)
        if len(rows):
            self.parts.append(
                pd.DataFrame({"position": rows, "problem": problem, "detail": detail, **columns})
            )

    def named(self, rows: Ints) -> list[tuple[Any]]:
        return [(label,) for label in self.labels[rows]]

    def table(self, crs: Any) -> gpd.GeoDataFrame:
        names = ["position", "problem", "detail", "area", "width", "neighbours", "geometry"]
        found = pd.concat(self.parts) if self.parts else pd.DataFrame()
        found = found.reindex(columns=names).sort_values(
            "position", kind="stable", ignore_index=True
        )
        position = found.pop("position").to_numpy(np.intp)
        if (position == LAYER).any():
            rows = np.full(len(position), None)
            rows[position >= 0] = self.labels[position[position >= 0]].to_numpy(object)
        else:
            rows = self.labels[position].to_flat_index()
        found.insert(0, "row", rows)
        found["neighbours"] = pd.Series(
            [v if isinstance(v, tuple) else () for v in found["neighbours"]], dtype=object
        )
        shapes = found.pop("geometry").astype(object).to_numpy(na_value=None, copy=True)
        found = found.astype({"problem": str, "detail": str, "area": float, "width": float})
        return gpd.GeoDataFrame(found, geometry=gpd.GeoSeries(shapes), crs=crs)


def diagnose(
    geometries: Geometries,
    projection: Projection | None,
    labels: pd.Index,
    ids: pd.DataFrame | None,
    limits: Limits,
    step: Step = lambda _: None,
) -> gpd.GeoDataFrame:
    found = _Findings(labels)
    step("Checking each row")
    survey = Survey(geometries, projection)
    if projection is None:
        found.add(
            "no_crs",
            [LAYER],
            "the layer has no CRS, so positions and true areas are unchecked: try guess_crs()",
        )
    found.add("missing_geometry", survey.missing, "the row has no geometry")
    found.add("empty_geometry", survey.empty, "the geometry has no coordinates")
    found.add("non_finite", survey.non_finite, "a coordinate is infinite or not a number")
    found.add("outside_area_of_use", survey.huge, "a coordinate is far beyond any map")
    if projection is not None:
        _positions(found, survey.misplaced, projection)
    shapes = survey.shapes.copy()
    found.add("invalid_geometry", survey.invalid, shapely.is_valid_reason(shapes[survey.invalid]))
    dimensions = shapely.get_dimensions(shapes)
    if 2 * (dimensions == 2).sum() > survey.usable.sum():
        found.add(
            "not_a_polygon", survey.usable & (dimensions < 2), "a point or line among polygons"
        )
    _outlines(found, shapes, survey, limits)

    # From here on a row stands as clean() would leave it, so that one fault gives one finding.
    shapes[survey.invalid] = made_valid(shapes[survey.invalid])
    originals = first_copies(shapes)
    _copies(found, "duplicate_geometry", originals, "the same geometry as row {}")
    if ids is not None:
        group = (
            ids.groupby(list(ids.columns), sort=False, observed=True)
            .ngroup()
            .fillna(-1)
            .to_numpy(np.intp)
        )
        _, first, inverse = np.unique(group, return_index=True, return_inverse=True)
        name = " and ".join(map(str, ids.columns)).replace("{", "{{").replace("}", "}}")
        _copies(
            found,
            "duplicate_id",
            np.where(group < 0, np.arange(len(group)), first[inverse]),
            f"the same {name} as row {{}}",
        )
    step("Checking neighbours")
    _coverage(found, for_coverage(shapes, originals), survey.ruler, limits)
    return found.table(survey.projection and survey.projection.crs)


def _positions(found: _Findings, misplaced: Misplaced, projection: Projection) -> None:
    for groups, verdict in (
        (misplaced.certain, ""),
        (misplaced.likely, ", but that is not certain"),
    ):
        for fix, rows in groups:
            subject = "the whole layer" if len(rows) == misplaced.located > 1 else "it"
            for problem in fix.problems:
                found.add(problem, rows, f"{subject} falls into place with {fix.words}{verdict}")
    found.add(
        "outside_area_of_use", misplaced.outside, f"it lies outside the area of {projection._title}"
    )
    found.add(
        "ambiguous_axes",
        misplaced.ambiguous,
        "ambiguous: either these rows or the others have x and y swapped",
    )
    if misplaced.layer_is_ambiguous:
        detail = "ambiguous: the layer also makes sense with x and y swapped"
        found.add("ambiguous_axes", [0 if len(found.labels) == 1 else LAYER], detail)


def _outlines(found: _Findings, shapes: Geometries, survey: Survey, limits: Limits) -> None:
    form = outlines(shapes, survey.ruler)
    found.add(
        "repeated_vertex",
        form.repeats > 0,
        [f"{n} of its vertices repeat the one before" for n in form.repeats[form.repeats > 0]],
    )
    sliver = (form.mean_width < limits.sliver_width) & (form.roundness < 0.3) & ~survey.invalid
    width = form.mean_width[sliver]
    found.add(
        "sliver",
        sliver,
        [f"only {w:.3g} m wide on average" for w in width],
        width=width,
        area=survey.ruler.true_area(shapes[sliver]),
    )
    spike = (form.sharpest < limits.spike_angle) & ~sliver
    found.add(
        "spike",
        spike,
        [f"the boundary doubles back at an angle of {a:.2g}°" for a in form.sharpest[spike]],
        geometry=shapely.points(form.tip[spike]),
    )


def _copies(found: _Findings, problem: str, originals: Ints, detail: str) -> None:
    copy = originals != np.arange(len(originals))
    neighbours = found.named(originals[copy])
    found.add(problem, copy, [detail.format(*label) for label in neighbours], neighbours=neighbours)


def _coverage(found: _Findings, polygons: Geometries, ruler: Ruler, limits: Limits) -> None:
    overlaps, gaps = find_overlaps_and_gaps(polygons, ruler, limits.tolerance, limits.slit_width)

    def add(problem: str, rows: Ints, shapes: Geometries, neighbours: list[Any], verb: str) -> None:
        area, width = ruler.true_area(shapes), ruler.width(shapes)
        details = [
            f"{problem} of {'unknown area' if np.isnan(a) else f'{a:,.3f} m²'}, up to {w:,.3f} m "
            f"wide, {verb} {listing(names, 8)}"
            for a, w, names in zip(area, width, neighbours, strict=True)
        ]
        found.add(
            problem, rows, details, area=area, width=width, neighbours=neighbours, geometry=shapes
        )

    add("overlap", overlaps.first, overlaps.shapes, found.named(overlaps.second), "with row")
    bordered, starts = np.unique(gaps.gap, return_index=True)
    around = [tuple(found.labels[rows]) for rows in np.split(gaps.neighbour, starts)[1:]]
    add("gap", gaps.neighbour[starts], gaps.shapes[bordered], around, "between rows")
