"""The tables of a report's page."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Floats, Ints
from gkext.cadastre.audit.comparison import STATUSES
from gkext.numerics.arrays import largest_remainders
from gkext.report.content import HEADINGS, NO_GROUP, Content, is_area
from gkext.report.language import Language
from gkext.report.summary import totals_of
from gkext.text.messages import say, say_count
from gkext.text.names import as_text

MOST_GROUPS, MOST_DISCREPANCIES, _LONGEST_TEXT = 100, 15, 200
_COMPARED = ("registered_area", "computed_area", "difference", "tolerance", "area_uncertainty")
PROBLEMS = {
    "no_crs": say("No CRS"),
    "missing_geometry": say("No geometry"),
    "empty_geometry": say("Empty geometry"),
    "non_finite": say("Infinite coordinates"),
    "invalid_geometry": say("Invalid geometry"),
    "not_a_polygon": say("Not a polygon"),
    "repeated_vertex": say("Repeated vertex"),
    "duplicate_geometry": say("Duplicate geometry"),
    "duplicate_id": say("Repeated identifier"),
    "swapped_axes": say("Swapped axes"),
    "ambiguous_axes": say("Ambiguous axes"),
    "lost_signs": say("Lost signs"),
    "wrong_zone": say("Wrong zone"),
    "outside_area_of_use": say("Outside the CRS's area"),
    "sliver": say("Sliver"),
    "spike": say("Spike"),
    "overlap": say("Overlap"),
    "gap": say("Gap"),
}
SEVERITIES = {"error": say("error"), "warning": say("warning")}
_NAMED = 8


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    total: list[str] | None = None
    note: str = ""


def shortened(value: Any, longest: int = _LONGEST_TEXT) -> str:
    """The value as text, cut short with an ellipsis if it is too long."""
    text = as_text(value)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def adding_up(values: Floats, digits: int) -> Floats:
    """The values, rounded so that they sum to their rounded sum."""
    if np.isnan(values).any():
        return values
    scaled = values * 10**digits
    one_group = np.zeros(len(values), np.intp)
    return largest_remainders(scaled, one_group, np.rint([scaled.sum()])) / 10**digits


def groups_table(content: Content, speak: Language) -> Table:
    """The sums of the largest groups, with the rest as one, and the total."""
    summary = content.summary
    speak = speak.suited_to(content.totals["ellipsoid_area"])
    notes = []
    levels = summary.index.nlevels if content.keys else 1
    kept = np.sort(np.argsort(-summary["ellipsoid_area"].to_numpy(), kind="stable")[:MOST_GROUPS])
    shown = summary.iloc[kept]
    keys = (key if levels > 1 else [key] for key in shown.index)
    names = [
        [speak(NO_GROUP) if pd.isna(value) else shortened(value) for value in key] for key in keys
    ]
    if rest := len(summary) - len(kept):
        others = totals_of(summary.iloc[np.setdiff1d(np.arange(len(summary)), kept)])
        others = others.drop("area_uncertainty", errors="ignore")  # which does not add up
        shown = pd.concat([shown.reset_index(drop=True), others.to_frame().T])
        names.append(
            [
                speak(say_count("{count:,} other group", "{count:,} other groups", rest)),
                *[""] * (levels - 1),
            ]
        )
        notes.append(only_the_largest(MOST_GROUPS, len(summary)))
    if "ok" in summary and summary[["no_registered_area", "no_geometry"]].to_numpy().any():
        notes.append(
            say(
                "Some parcels lack a registered area or geometry, so the sums cover different parcels."
            )
        )
    columns = {}
    for name, values in shown.items():
        if name not in STATUSES[2:] or values.any():
            columns[speak.heading(HEADINGS[name])] = _summed(
                name, values.to_numpy(float), content, speak
            )
    *rows, last = map(list, zip(*columns.values(), strict=True))
    headings = [shortened(name or speak(say("Group"))) for name in summary.index.names]
    headings += columns
    numeric = [False] * levels + [True] * len(columns)
    note = " ".join(map(speak, notes))
    if not content.keys:
        return Table(headings[1:], [last], numeric[1:], note=note)
    body = [name + row for name, row in zip(names, rows, strict=True)]
    return Table(headings, body, numeric, [speak(say("Total")), *[""] * (levels - 1), *last], note)


def only_the_largest(shown: int, count: int) -> str:
    """The note under a table that leaves rows out."""
    return say(
        "Only the {shown:,} largest of {count:,} are listed. The Excel report has them all.",
        shown=shown,
        count=count,
    )


def _summed(name: str, figures: Floats, content: Content, speak: Language) -> list[str]:
    """A column's cells, and its total."""
    sign = "+" if name in ("correction", "distortion_ppm") else ""
    digits = 1 if sign or name == "area_uncertainty" else 0
    if name in ("distortion_ppm", "area_uncertainty"):
        write = speak.amount if is_area(HEADINGS[name]) else speak.figure
        return [write(value, digits, sign) for value in [*figures, content.totals[name]]]
    if is_area(HEADINGS[name]):
        figures = speak.converted(figures)
        digits = max(digits, speak.decimals)
    figures = adding_up(figures, digits)
    return [speak.figure(value, digits, sign) for value in [*figures, figures.sum()]]


def over_the_limit(content: Content) -> Ints:
    """The rows, with the largest difference first."""
    if "status" not in content.figures:
        return np.empty(0, np.intp)
    over = np.flatnonzero(content.figures["status"] == "exceeds")
    return over[np.argsort(-np.abs(content.figures["difference"].to_numpy()[over]), kind="stable")]


def discrepancies_table(content: Content, over: Ints, speak: Language) -> Table:
    """The first of the rows ``over`` the limit, with their figures."""
    rows = over[:MOST_DISCREPANCIES]
    chosen = content.figures.iloc[rows]
    numbers = [str(number) for number in range(1, len(rows) + 1)]
    names = list(map(shortened, content.names(rows, speak)))
    columns = {speak(say("No.")): numbers, speak(say("Parcel")): names}
    speak = content.for_parcels(speak)
    areas = [name for name in _COMPARED if name in chosen]
    for name in areas:
        digits = 0 if (chosen[name] % 1 == 0).all() else 2
        sign = "+" if name == "difference" else ""
        columns[speak.heading(HEADINGS[name])] = [
            speak.amount(value, digits, sign) for value in chosen[name]
        ]
    if (chosen["likely_cause"] != "").any():
        columns[speak(HEADINGS["likely_cause"])] = [
            speak.term(cause) or "–" for cause in chosen["likely_cause"]
        ]
    notes: list[str] = [say("The difference is the computed area less the registered one.")]
    if len(over) > len(rows):
        notes.append(only_the_largest(len(rows), len(over)))
    body = list(map(list, zip(*columns.values(), strict=True)))
    return Table(
        list(columns),
        body,
        [True, False, *[True] * len(areas), False],
        note=" ".join(map(speak, notes)),
    )


def diagnosis_table(content: Content, speak: Language) -> Table:
    """Each kind of finding, with its count and its largest example."""
    body = []
    for problem, found in content.findings.groupby("problem", sort=False):
        example = found.iloc[[int(found["area"].fillna(0).argmax())]]
        (parcel,) = parcels_of(content, example, speak)
        (detail,) = details_of(content, example, speak)
        text = ": ".join(filter(None, ["" if problem == "gap" else parcel, detail]))
        if problem == "gap" or not parcel:
            text = text[:1].upper() + text[1:]
        body.append([speak(PROBLEMS[problem]), speak.figure(len(found)), shortened(text)])
    note = speak(say("The Excel report lists every finding. Slivers, spikes and gaps can be real."))
    return Table(
        list(map(speak, [say("Finding"), say("Count"), say("Example")])),
        body,
        [False, True, False],
        note=note,
    )


def positions(found: pd.DataFrame) -> np.ndarray:
    """The position of each finding's row, or −1 for one on the whole layer."""
    return found["row"].fillna(-1).to_numpy(np.intp)


def parcels_of(content: Content, found: pd.DataFrame, speak: Language) -> list[str]:
    """The name of each finding's parcel, or "" for one on the whole layer."""
    rows = positions(found)
    names = np.full(len(rows), "", object)
    names[rows >= 0] = content.names(rows[rows >= 0], speak)
    return list(names)


def details_of(content: Content, found: pd.DataFrame, speak: Language) -> list[str]:
    """Each finding's detail. In other languages than English, it is put together from the finding's
    figures.
    """
    if speak.code == "en":
        return list(found["detail"])
    rows = np.unique(found["neighbours"].explode().dropna().to_numpy(np.intp))
    names = dict(zip(rows.tolist(), content.names(rows, speak), strict=True))

    def detail(area: float, width: float, neighbours: tuple[int, ...]) -> str:
        listed = "; ".join(names[row] for row in neighbours[:_NAMED])
        if len(neighbours) > _NAMED:
            listed += "; …"
        parts = []
        if not pd.isna(width):
            parts.append(say("area {area:,.3f} m², width {width:,.3f} m", area=area, width=width))
        if listed:
            parts.append(say("also concerns: {names}", names=listed))
        return ", ".join(map(speak, parts))

    return list(map(detail, found["area"], found["width"], found["neighbours"]))
