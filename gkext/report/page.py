"""The report as one page of HTML."""

from __future__ import annotations

from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gkext.cadastre.audit import STATUSES
from gkext.errors import Floats, Ints, optional, plural
from gkext.names import as_text
from gkext.report.content import HEADINGS, NO_GROUP, Content
from gkext.report.parcel_map import parcel_map
from gkext.report.summary import totals_of

MOST_GROUPS, MOST_DISCREPANCIES, _LONGEST_TEXT = 100, 15, 200
_PROBLEMS = {
    "missing_geometry": "No geometry",
    "empty_geometry": "Empty geometry",
    "non_finite": "Infinite coordinates",
    "invalid_geometry": "Invalid geometry",
    "duplicate_id": "Repeated identifier",
    "lost_signs": "Lost signs",
    "outside_area_of_use": "Outside the CRS's area",
}
# The area of such a parcel is in the totals, but may be wrong or counted twice.
_SUSPECT = (
    "invalid_geometry",
    "duplicate_geometry",
    "swapped_axes",
    "lost_signs",
    "wrong_zone",
    "outside_area_of_use",
)


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    total: list[str] | None = None
    note: str = ""


def _text(value: Any) -> str:
    text = as_text(value)
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


def _figure(value: float, digits: int = 0, sign: str = "") -> str:
    if np.isnan(value):
        return "–"
    rounded = round(value, digits) + 0.0
    return f"{rounded:{sign if rounded else ''},.{digits}f}".replace("-", "−")


def _area(value: float) -> str:
    size = abs(value)
    return (
        f"{_figure(value, 1)} m²"
        if size < 1e5
        else f"{_figure(value / 1e4, 4 if size < 1e8 else 1)} ha"
    )


def adding_up(values: Floats, digits: int) -> Floats:
    """Rounded so that they sum to their rounded sum: those nearest a half give way."""
    scaled = values * 10**digits
    result = np.floor(scaled)
    result[
        np.argsort(result - scaled, kind="stable")[: int(np.rint(scaled.sum()) - result.sum())]
    ] += 1
    return result / 10**digits


def lead(content: Content) -> str:
    totals = content.totals
    count, measured = int(totals["count"]), int(content.figures["ellipsoid_area"].count())
    if not measured:
        return "There is no parcel with usable geometry."
    subject = plural(measured, "parcel") + " with usable geometry" * (measured < count)
    text = f"The {subject} cover{'s' * (measured == 1)} {_area(totals['ellipsoid_area'])} on the ellipsoid"
    if "grid_area" in totals:
        correction = totals["correction"]
        comparison = f"{_area(abs(correction))} {'more' if correction > 0 else 'less'} than"
        text += f", {comparison if abs(correction) >= 0.05 else 'the same as'} on the map grid"
    if "ok" not in totals:
        return text + "."
    good, bad = int(totals["ok"]), int(totals["exceeds"])
    if not good + bad:
        return f"{text}. None could be checked against a registered area."
    verdict = f"{bad:,} are" if bad > 1 else f"{bad or 'none'} is"
    return f"{text}. Of the {good + bad:,} checked against the register, {verdict} over the limit."


def _headlines(content: Content) -> list[tuple[str, str, str]]:
    totals = content.totals

    def area(name: str, remark: str) -> tuple[str, str, str]:
        return (
            HEADINGS[name].partition(" (")[0],
            f"{_figure(totals[name], int(totals[name] < 1e9))} m²",
            remark,
        )

    lines = [area("ellipsoid_area", "the true area")]
    if "grid_area" in totals:
        lines += [
            area("grid_area", "on the map"),
            (
                "Distortion",
                f"{_figure(totals['distortion_ppm'], 1, '+')} ppm",
                "100 ppm = 1 m²/ha",
            ),
        ]
    if "ground_area" in totals:
        lines.append(area("ground_area", "at the given height"))
    if "ok" in totals:
        lines.append(
            (
                "Over the limit",
                _figure(totals["exceeds"]),
                f"of {_figure(totals['ok'] + totals['exceeds'])} checked",
            )
        )
    return lines


def _cautions(content: Content) -> list[str]:
    findings, notes = content.findings, list(content.notes)
    if unmeasured := int(content.figures["ellipsoid_area"].isna().sum()):
        notes.append(
            f"Not in the areas, having no usable geometry: {plural(unmeasured, 'parcel')}."
        )
    if suspect := findings["row"][findings["problem"].isin(_SUSPECT)].nunique():
        notes.append(
            "Invalid, misplaced or duplicated, so that their areas may be wrong: "
            f"{plural(suspect, 'parcel')}. See the diagnosis."
        )
    if (overlap := findings["area"][findings["problem"] == "overlap"].sum()) >= 0.05:
        notes.append(f"Overlaps between parcels count {_area(overlap)} twice.")
    return notes


def _groups(content: Content) -> Table:
    summary, note = content.summary, ""
    levels = summary.index.nlevels if content.keys else 1
    kept = np.sort(np.argsort(-summary["ellipsoid_area"].to_numpy(), kind="stable")[:MOST_GROUPS])
    shown = summary.iloc[kept]
    names = [
        [NO_GROUP if pd.isna(v) else _text(v) for v in (key if levels > 1 else [key])]
        for key in shown.index
    ]
    if rest := len(summary) - len(kept):
        others = totals_of(summary.iloc[np.setdiff1d(np.arange(len(summary)), kept)])
        shown = pd.concat([shown.reset_index(drop=True), others.to_frame().T])
        names.append([plural(rest, "other group"), *[""] * (levels - 1)])
        note = f"Only the {MOST_GROUPS} largest of {len(summary):,} groups are listed. "
        note += "The Excel report has them all. "
    if "ok" in summary and summary[["no_registered_area", "no_geometry"]].to_numpy().any():
        note += (
            "Some parcels lack a registered area or geometry, so the sums cover different parcels."
        )
    columns: dict[str, list[str]] = {}
    for name, values in shown.items():
        if name in STATUSES[2:] and not values.any():
            continue
        digits, sign = (1, "+") if name in ("correction", "distortion_ppm") else (0, "")
        figures = values.to_numpy(float)
        figures = figures if name == "distortion_ppm" else adding_up(figures, digits)
        total = content.totals[name] if name == "distortion_ppm" else figures.sum()
        columns[HEADINGS[name]] = [_figure(value, digits, sign) for value in [*figures, total]]
    *rows, last = map(list, zip(*columns.values(), strict=True))
    headings = [_text(name or "Group") for name in summary.index.names] + list(columns)
    numeric = [False] * levels + [True] * len(columns)
    if not content.keys:
        return Table(headings[1:], [last], numeric[1:], note=note)
    body = [name + row for name, row in zip(names, rows, strict=True)]
    return Table(headings, body, numeric, ["Total", *[""] * (levels - 1), *last], note)


def _largest(content: Content) -> tuple[Ints, int]:
    """The rows over the limit with the largest differences, and how many are over it in all."""
    figures = content.figures
    over = (
        np.flatnonzero(figures["status"] == "exceeds")
        if "status" in figures
        else np.empty(0, np.intp)
    )
    order = (
        np.argsort(-np.abs(figures["difference"].to_numpy()[over]), kind="stable")
        if len(over)
        else over
    )
    return over[order[:MOST_DISCREPANCIES]], len(over)


def _discrepancies(content: Content, rows: Ints, count: int) -> Table:
    names = ["registered_area", "computed_area", "difference", "tolerance"]
    chosen = content.figures.iloc[rows]
    digits = {name: 0 if (chosen[name] % 1 == 0).all() else 2 for name in names}
    body = [
        [
            str(number),
            _text(content.name_of(row)),
            *(_figure(parcel[name], digits[name], "+" * (name == "difference")) for name in names),
            parcel["likely_cause"] or "Unknown",
        ]
        for number, (row, (_, parcel)) in enumerate(zip(rows, chosen.iterrows(), strict=True), 1)
    ]
    note = "The difference is the computed area less the registered one."
    if count > len(rows):
        note += f" Only the {len(rows)} largest of {count:,} are listed. The Excel report has every parcel."
    return Table(
        ["No.", "Parcel", *(HEADINGS[name] for name in names), "Likely cause"],
        body,
        [True, False, *[True] * 4, False],
        note=note,
    )


def _diagnosis(content: Content) -> Table:
    body = []
    for problem, found in content.findings.groupby("problem", sort=False):
        example = found.iloc[int(found["area"].fillna(0).argmax())]
        detail = content.detail_of(example["detail"], example["neighbours"])
        place = (
            ""
            if pd.isna(example["row"]) or problem == "gap"
            else f"{content.name_of(int(example['row']))}: "
        )
        title = _PROBLEMS.get(problem, problem.replace("_", " ").capitalize())
        body.append(
            [
                title,
                f"{len(found):,}",
                _text(place + detail[0].upper() * (not place) + detail[not place :]),
            ]
        )
    note = "The Excel report lists every finding. Slivers, spikes and gaps can be real."
    return Table(["Finding", "Count", "Example"], body, [False, True, False], note=note)


def render(content: Content, standalone: bool) -> str:
    jinja = optional("jinja2", "report")
    template = jinja.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(
        files("gkext.report").joinpath("page.html").read_text(encoding="utf-8")
    )
    largest, over = _largest(content)
    return str(
        template.render(
            standalone=standalone,
            title=_text(content.title),
            lead=lead(content),
            headlines=_headlines(content),
            cautions=_cautions(content),
            picture=parcel_map(content, largest),
            grouped=bool(content.keys),
            groups=_groups(content),
            discrepancies=_discrepancies(content, largest, over) if content.rule else None,
            diagnosis=_diagnosis(content),
            method=content.method,
        )
    )
