"""Adjusting a field book, from its file and a list of known points to the new points."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from gkext.advice import renaming
from gkext.argument_types import OnError
from gkext.errors import quietly
from gkext.files.books.read import read_field_book
from gkext.files.evidence import READING
from gkext.files.points.read import read_points
from gkext.files.writing.batch import table_of
from gkext.files.writing.workbook import open_book
from gkext.files.writing.writers import FORMATS, check_output, drafting, write_batches
from gkext.frames.adjusting import Adjustment, adjust_book, field_book_in

_FIGURES = ["sigma_x", "sigma_y", "sigma_height", "known", "checked"]  # not for a list or a drawing


@dataclass(frozen=True, kw_only=True)
class SurveyRequest:
    book: Path
    known: Path
    output: Path
    crs: str | None
    xy: tuple[str | int, str | int] | None
    angle_unit: str | None
    sigma_direction: float
    sigma_distance: float
    geoid: float
    refraction: float
    errors: OnError


@quietly
def survey_file(request: SurveyRequest) -> tuple[Adjustment, dict[str, str], list[str]]:
    """The adjustment, how the known points were read, and remarks on the output, once that is written."""
    target = check_output(request.output, FORMATS, request.book, request.known)
    book = read_field_book(request.book, angle_unit=request.angle_unit)
    known = read_points(request.known, request.crs, xy=request.xy, errors=request.errors)
    arguments = field_book_in(book, request.geoid, request.refraction, "deg")
    sigmas = request.sigma_direction, request.sigma_distance
    with renaming(xy=None):
        result = adjust_book(book, known, arguments, *sigmas, None, request.errors)
    reading = known.attrs.get(READING, {})
    points = result.points
    suffix = request.output.suffix.lower()
    if suffix != ".xlsx":
        unused = ["code"] if points["code"].isna().all() or suffix == ".dxf" else []
        unused += _FIGURES if suffix in (".txt", ".dxf") else []
        return result, reading, write_batches([points.drop(columns=unused)], target)
    table = points.drop(columns="geometry")
    x, y = shapely.bounds(points.geometry.to_numpy())[:, :2].T
    table.insert(1, "x", x)
    table.insert(2, "y", y)
    shots = book.join(result.shots.drop(columns=["station", "target"]))
    with drafting(target) as draft, open_book(draft) as workbook:
        workbook.table("Points", [table_of(table)])
        workbook.table("Shots", [table_of(shots)])
    return result, reading, []


def summary(result: Adjustment) -> dict[str, str]:
    """The counts and the fit, as lines to print."""
    points = result.points
    new = points[~points["known"]]
    fixed = new[new.geometry.notna()]
    lines = {
        "CRS": points.crs.name if points.crs else "none: a local plane, with x east and y north",
        "Shots": f"{len(result.shots):,}",
        "Known points": f"{len(points) - len(new):,}",
        "New points": f"{len(fixed):,}, of which nothing checks {(~fixed['checked']).sum():,}",
    }
    if len(fixed) < len(new):
        lines["Not fixed"] = f"{len(new) - len(fixed):,}"
    lines["Fit"] = f"{result.sigma0:.2f} times the sigmas"
    if np.isnan(result.sigma0):
        lines["Fit"] = "unknown, since no reading is spare"
    if len(fixed):
        sigma = np.hypot(fixed["sigma_x"], fixed["sigma_y"])
        lines["Least sure"] = f"point {fixed['name'][sigma.idxmax()]}, to {sigma.max():.3f} m"
    return lines


def worst_residuals(result: Adjustment, count: int = 5) -> dict[str, str]:
    """The shots that fit worst, as lines to print."""
    worst = result.shots.reset_index(drop=True).dropna(subset="normalized_residual")
    forms = {
        "direction_residual": "direction {:+.1f}″",
        "distance_residual": "distance {:+.3f} m",
        "height_residual": "height {:+.3f} m",
        "normalized_residual": "{:.1f} standard deviations",
    }
    lines = {}
    for row, shot in worst.nlargest(count, "normalized_residual").iterrows():
        figures = (
            form.format(shot[name]) for name, form in forms.items() if not np.isnan(shot[name])
        )
        lines[f"  Shot {row + 1}, {shot['station']} to {shot['target']}"] = ", ".join(figures)
    return lines
