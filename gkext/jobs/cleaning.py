"""Finding and repairing what is wrong with a layer."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from gkext.cadastre.diagnosis import Limits, diagnose
from gkext.cadastre.guess import guess_crs
from gkext.cadastre.repair import RepairOptions, repair
from gkext.errors import name_rows, warn
from gkext.jobs.columns import identifiers
from gkext.jobs.naming import names_of
from gkext.jobs.source import Source
from gkext.measure.flat import corners
from gkext.progress import Step, unwatched

_HARMLESS = ("sliver", "spike", "gap", "ambiguous_axes")  # sound cadastres have these too


class _DataAndLog(NamedTuple):
    data: Any
    log: pd.DataFrame


class Cleaned(_DataAndLog):
    """The pair ``(data, log)``. Its attribute ``remaining`` is the diagnosis of ``data``."""

    remaining: pd.DataFrame


def rank_crs(source: Source, near: Any, within: float) -> pd.DataFrame:
    x, y = source.coordinates if source.pairs else corners(source.geometries)
    return guess_crs(x, y, near, within)


def find_faults(source: Source, id: Any, limits: Limits) -> pd.DataFrame:
    chart = source.chart_if_known
    ids, names = identifiers(source.data, id), names_of(source.data, id)
    return diagnose(source.geometries, chart, source.index, ids, names, limits)


def clean(
    source: Source, id: Any, options: RepairOptions, step: Step = unwatched, closed_rings: Any = ()
) -> Cleaned:
    chart = source.chart_if_known
    identifiers(source.data, id)  # a wrong name fails before the work
    repaired = repair(source.geometries, chart, options, step)
    keeps_label = repaired.chart is chart and source.label
    label = source.label if keeps_label else repaired.chart and repaired.chart.crs
    data = source.replaced(repaired.geometries, label)
    if not repaired.kept.all():
        data = data[repaired.kept]
    result = Cleaned(data, repaired.log(source.index))
    shapes, ids = repaired.geometries[repaired.kept], identifiers(data, id)
    result.remaining = diagnose(
        shapes, repaired.chart, data.index, ids, names_of(data, id), Limits(), step
    )
    if repaired.refused.any():
        warn(
            f"Snapping would have harmed {name_rows(repaired.refused, source.index)}, which stayed off "
            "the grid. Try a finer snap=."
        )
    return result


def warn_of_leftovers(remaining: pd.DataFrame) -> None:
    counts = remaining["problem"].value_counts().drop(list(_HARMLESS), errors="ignore")
    if len(counts):
        left = ", ".join(f"{count:,} {problem}" for problem, count in counts.items())
        warn(
            f"Left unrepaired, having no single right answer: {left}. The result's .remaining "
            "lists them."
        )
