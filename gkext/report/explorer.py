"""The data behind the page's map and its table."""

from __future__ import annotations

import json
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.crs.chart import Chart
from gkext.geometry.flat import flatten
from gkext.measure.edges import metres_per_unit
from gkext.projections.formulas import GridAxes
from gkext.report.content import HEADINGS, Content
from gkext.report.fixed_map import squeeze_of
from gkext.report.language import Language
from gkext.report.parcel_map import STATUS_COLOURS, drawable
from gkext.report.tables import PROBLEMS, details_of, parcels_of, positions, shortened
from gkext.text.messages import say

MOST_PARCELS, MOST_VERTICES, MOST_BYTES = 50_000, 700_000, 13_000_000
_MOST_ENTRIES = 200_000
_FIGURES = (
    "ellipsoid_area",
    "area_uncertainty",
    "grid_area",
    "ground_area",
    "registered_area",
    "computed_area",
    "difference",
    "tolerance",
)
_CELL = 0.02  # metres, to which the outlines are rounded
_UNSAFE_IN_A_SCRIPT = "<>&\u2028\u2029"


def explorer(content: Content, over: Ints, speak: Language) -> tuple[str, list[str]] | None:
    """The JSON, and notes on what it leaves out. None if there is nothing to draw."""
    shown, _ = drawable(content)
    if not shown.any():
        return None
    rows = _kept_rows(content, shown, over)
    shapes = content.mapped[rows]
    plane = plane_of(content.chart, shapes)
    vertices = MOST_VERTICES
    found = content.findings.sort_values(
        "area", ascending=False, na_position="first", kind="stable"
    )
    most_rows = len(rows)
    most_entries = _MOST_ENTRIES if shown.sum() <= MOST_PARCELS else MOST_PARCELS
    while True:
        parcels = _parcels(content, rows[:most_rows], speak)
        parcels["rings"] = rings_of(shapes[:most_rows], plane, vertices)
        entries = _entries(
            content, rows[:most_rows], over[:most_entries], found[:most_entries], plane, speak
        )
        data = {"cell": plane.cell, "marks": speak.marks, **parcels, "entries": entries}
        text = as_json(data)
        if len(text.encode(errors="replace")) <= MOST_BYTES:
            break
        if len(entries) > most_rows:
            most_entries = min(most_entries, len(entries)) * 2 // 3
        else:
            most_rows = most_rows * 3 // 4
            most_entries = most_entries * 3 // 4
            vertices = vertices * 3 // 4
    notes = []
    count = len(over) + len(found)
    if most_rows < shown.sum():
        template = say(
            "This map has {shown:,} of the {count:,} parcels: those with the largest "
            "discrepancies, and then the largest.",
            shown=most_rows,
            count=int(shown.sum()),
        )
        notes.append(speak(template))
    if len(entries) < count:
        template = say(
            "This table has the {shown:,} largest of {count:,} entries.",
            shown=len(entries),
            count=count,
        )
        notes.append(speak(template))
    return text, notes


def _kept_rows(content: Content, shown: np.ndarray, over: Ints) -> Ints:
    """The rows for the map, with those first that are to be given up last."""
    areas = content.figures["ellipsoid_area"].to_numpy()
    least = np.sort(areas[shown])[-MOST_PARCELS:][0]
    large = np.flatnonzero(areas >= least)
    by_area = large[np.argsort(-areas[large], kind="stable")]
    named = positions(content.findings)
    rows = pd.unique(np.concatenate([over, named[named >= 0], by_area]))
    return rows[shown[rows]][:MOST_PARCELS]  # type: ignore[no-any-return]


def _parcels(content: Content, rows: Ints, speak: Language) -> dict[str, Any]:
    figures = content.figures.iloc[rows]
    status = figures["status"] if "status" in figures else pd.Series("ok", figures.index)
    labels = [speak(HEADINGS[name]) if "status" in figures else "" for name in STATUS_COLOURS]
    shown = [name for name in _FIGURES if name in figures]
    return {
        "names": [shortened(name, 80) for name in content.names(rows, speak)],
        "status": pd.Index(STATUS_COLOURS).get_indexer(status).clip(0).tolist(),
        "statuses": list(zip(labels, STATUS_COLOURS.values(), strict=True)),
        "figures": {
            speak.heading(HEADINGS[name]): area_list(figures[name], speak) for name in shown
        },
    }


def _entries(
    content: Content, rows: Ints, over: Ints, found: pd.DataFrame, plane: Plane, speak: Language
) -> list[Any]:
    """Each holds a parcel (its number on the map, or its name), kind, area, detail and any place."""

    def parcels(own: Ints, names: list[str]) -> list[int | str]:
        numbers = pd.Index(rows).get_indexer(own).tolist()
        return [
            n if n >= 0 else shortened(name, 80) for n, name in zip(numbers, names, strict=True)
        ]

    entries: list[Any] = []
    if len(over):
        figures = content.figures.iloc[over]
        kind = speak(HEADINGS["exceeds"])
        columns = (
            parcels(over, content.names(over, speak)),
            area_list(figures["difference"], speak),
            figures["likely_cause"],
        )
        entries += [
            [parcel, kind, area, speak.term(cause)]
            for parcel, area, cause in zip(*columns, strict=True)
        ]
    places = plane(shapely.bounds(shapely.point_on_surface(found.geometry.to_numpy()))[:, :2])
    for parcel, problem, area, detail, x, y in zip(
        parcels(positions(found), parcels_of(content, found, speak)),
        found["problem"].map({name: speak(title) for name, title in PROBLEMS.items()}),
        area_list(found["area"], speak, 3),
        details_of(content, found, speak),
        *(rounded_list(values) for values in places.T),
        strict=True,
    ):
        entries.append([parcel, problem, area, shortened(detail), *([] if x is None else [x, y])])
    return entries


class Plane(NamedTuple):
    """Whole cells east and north of the layer's corner."""

    axes: GridAxes
    cell: float
    origin: Floats
    scale: Floats

    def __call__(self, xy: Floats) -> Floats:
        east_north = np.column_stack(self.axes.to_grid(*xy.T))
        return np.rint((east_north - self.origin) * self.scale)


def plane_of(chart: Chart, shapes: Geometries) -> Plane:
    """The cells in which these shapes are drawn."""
    box = shapely.total_bounds(shapes)
    east, north = chart.axes.to_grid(box[::2], box[1::2])
    metres = metres_per_unit(chart) / chart.axes.unit
    cell = max(_CELL, max(np.ptp(east), np.ptp(north)) * metres / 2e7)
    scale = np.array([squeeze_of(chart, north), 1]) * metres / cell
    return Plane(chart.axes, cell, np.array([east.min(), north.min()]), scale)


def as_json(data: dict[str, Any]) -> str:
    """JSON that is safe inside a script element."""
    text = json.dumps(
        data, ensure_ascii=False, check_circular=False, allow_nan=False, separators=(",", ":")
    )
    for character in _UNSAFE_IN_A_SCRIPT:
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def rounded_list(values: Any, digits: int = 2) -> list[float | None]:
    """The values for JSON, with None for any that is no number."""
    rounded = np.round(np.asarray(values, float), digits)
    return np.where(np.isfinite(rounded), rounded, None).tolist()  # type: ignore[call-overload,no-any-return]


def area_list(square_metres: Any, speak: Language, digits: int = 2) -> list[float | None]:
    """Areas for JSON, in the reader's unit."""
    return rounded_list(speak.converted(square_metres), max(digits, speak.decimals))


def rings_of(shapes: Geometries, plane: Plane, most: int) -> list[list[list[int]]]:
    """For each parcel its rings, each as its first vertex and then the steps from one to the next."""
    tolerance = np.sqrt(np.median(shapely.area(shapes))) / 500 or 1e-9
    for _ in range(12):
        if shapely.get_num_coordinates(shapes).sum() <= most:
            break
        shapes = shapely.simplify(shapes, tolerance)
        tolerance = 3 * tolerance
    paths = flatten(shapes).paths.by_row().packed()
    xy = plane(paths.xy).astype(np.int64)
    steps = np.diff(xy, axis=0, prepend=0)
    steps[paths.start] = xy[paths.start]
    values = steps.ravel().tolist()
    spans = zip(paths.start.tolist(), paths.stop.tolist(), strict=True)
    rings = [values[2 * start : 2 * stop - 2] for start, stop in spans]
    first_rings = np.searchsorted(paths.row, np.arange(len(shapes) + 1))
    return [rings[first:stop] for first, stop in pairwise(first_rings.tolist())]
