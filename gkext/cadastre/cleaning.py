"""Finding and repairing what is wrong with a layer."""

from __future__ import annotations

from html import escape
from typing import Any, NamedTuple

import pandas as pd

from gkext.array_types import Geometries, Ints
from gkext.cadastre.diagnosis.checks import Limits, diagnose
from gkext.cadastre.diagnosis.findings import relabelled
from gkext.cadastre.guess import guess_crs
from gkext.cadastre.naming import names_of
from gkext.cadastre.repair.draft import RepairOptions
from gkext.cadastre.repair.steps import changed_rows, first_draft, repair
from gkext.crs.chart import Chart
from gkext.errors import name_rows, plural, warn
from gkext.frames.columns import identifiers, unfit_identifiers
from gkext.frames.source import Source
from gkext.geometry.flat import corners
from gkext.progress import Step, unwatched

_HARMLESS = ("sliver", "spike", "gap", "ambiguous_axes")  # sound cadastres have these too


class _DataAndLog(NamedTuple):
    data: Any
    log: pd.DataFrame


class Cleaned(_DataAndLog):
    """The pair ``(data, log)``. Its attribute ``remaining`` is the diagnosis of ``data``."""

    remaining: pd.DataFrame

    def _counts(self) -> dict[str, pd.Series]:
        actions = self.log["action"].astype(object).str.split("; ").explode()
        problems = self.remaining["problem"]
        return {
            f"{plural(len(self.log), 'row')} changed": actions.value_counts(),
            f"{plural(len(problems), 'finding')} left": problems.value_counts(),
        }

    def __repr__(self) -> str:
        lines = [f"Cleaned: {plural(len(self.data), 'row')}. See .data, .log and .remaining."]
        for heading, counts in self._counts().items():
            lines += [heading, *(f"  {count:,} {name}" for name, count in counts.items())]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def rank_crs(source: Source, near: Any, within: float) -> pd.DataFrame:
    """The result of ``guess_crs``."""
    x, y = source.coordinates if source.pairs else corners(source.geometries)
    return guess_crs(x, y, near, within)


def find_faults(source: Source, id: Any, limits: Limits, step: Step = unwatched) -> pd.DataFrame:
    """The result of ``diagnose``."""
    chart = source.chart_if_known
    ids = identifiers(source.data, id)
    names = names_of(source.data, id)
    return diagnose(
        source.geometries,
        chart,
        source.index,
        ids,
        names,
        limits,
        step,
        unfit_ids=unfit_identifiers(source.data, id),
        edges=source.edges(None),
    )


def clean(
    source: Source, id: Any, options: RepairOptions, step: Step = unwatched, closed_rings: Any = ()
) -> Cleaned:
    """The repaired data and its log. ``closed_rings`` are the positions of rows that the reader has
    mended.
    """
    chart = source.chart_if_known
    ids = identifiers(source.data, id)
    names = names_of(source.data, id)
    unfit_ids = unfit_identifiers(source.data, id)
    edges = source.edges(None)

    def diagnose_rows(shapes: Geometries, chart: Chart | None, rows: Ints) -> pd.DataFrame:
        own_ids = None if ids is None else ids.iloc[rows]
        return diagnose(
            shapes,
            chart,
            pd.Index(rows),
            own_ids,
            lambda at: names(rows[at]),
            Limits(),
            step,
            unfit_ids=unfit_ids,
            hairlines=True,
            edges=edges,
        )

    first = first_draft(source.geometries, chart, options, closed_rings)
    repaired, remaining = repair(first, edges, diagnose_rows, step)
    new_chart = repaired.survey.chart
    label = source.label if new_chart is chart and source.label else new_chart and new_chart.crs
    data = source.replaced(repaired.geometries, label)
    if not repaired.kept.all():
        data = data[repaired.kept]
    result = Cleaned(data, changed_rows(first, repaired, source.index))
    result.remaining = relabelled(remaining, source.index)
    if repaired.off_grid.any():
        warn(
            f"Snapping would have harmed {name_rows(repaired.off_grid, source.index)}, which stayed off "
            "the grid.",
            "try a finer snap=",
        )
    return result


def warn_of_leftovers(remaining: pd.DataFrame) -> None:
    """Warn of the serious findings that a repair has left."""
    counts = remaining["problem"].value_counts().drop(list(_HARMLESS), errors="ignore")
    if len(counts):
        left = ", ".join(f"{count:,} {problem}" for problem, count in counts.items())
        warn(f"Left unrepaired: {left}. The result's .remaining lists them, and says why.")
