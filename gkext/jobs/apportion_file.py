"""Apportioning a file's parcels, and writing the parts with a workbook of their sums."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gkext.files.delivery import Files, listed
from gkext.files.layers import ReadOptions
from gkext.files.writers import LAYERS, check_output, drafting, writing
from gkext.files.writing.batch import table_of
from gkext.files.writing.workbook import open_book
from gkext.jobs.apportioning import RESULTS, Apportioning, apportion
from gkext.jobs.columns import column, value_or_column
from gkext.jobs.naming import names_of
from gkext.jobs.quiet import quietly
from gkext.jobs.source import source_of
from gkext.jobs.streaming import open_input
from gkext.progress import Step
from gkext.report.content import NO_GROUP
from gkext.text.names import as_text, free_name

_NO_CLASS = "(no class)"


@dataclass(frozen=True, kw_only=True)
class ApportionRequest:
    files: Files
    reading: ReadOptions
    zones: Path
    zones_reading: ReadOptions
    options: Apportioning  # with ``total`` as it was typed
    group: str | None
    id: str | None
    output: Path | None  # of the parts
    workbook: Path


class Apportioned(NamedTuple):
    parcels: int
    parts: int
    by_class: pd.Series
    remarks: list[str]


@quietly
def apportion_file(request: ApportionRequest, step: Step) -> Apportioned:
    inputs = [*listed(request.files), request.zones]
    outputs = [check_output(request.output, LAYERS, *inputs)] if request.output else []
    workbook = check_output(request.workbook, [".xlsx"], *inputs, *outputs)
    step("Reading")
    with (
        open_input(request.files, request.reading, workbook, *outputs) as parcels,
        open_input(request.zones, request.zones_reading, workbook, *outputs) as zones,
    ):
        data, zoning = parcels.exact(), zones.exact()
    groups = _groups(data, request.group)
    step("Cutting")
    options = replace(request.options, total=value_or_column(request.options.total, data))
    parts = apportion(source_of(data), zoning, options)
    names = pd.Series(names_of(data, request.id, or_ids=True).every(), name="Parcel")
    by_parcel = _by_class(parts)
    totals = by_parcel.sum().round(6)
    parts.insert(
        1, free_name("parcel", {str(name).lower() for name in parts}), names[parts["row"]].array
    )
    step("Writing")
    with ExitStack() as drafts:  # so that both are complete before either appears
        remarks = [
            r for path in outputs for r in drafts.enter_context(writing([parts], path)).remarks
        ]
        with drafting(workbook) as draft, open_book(draft, step) as book:
            book.table("Totals", [table_of(_by_group(by_parcel, groups))])
            book.table("Parcels", [table_of(pd.concat([names, groups, by_parcel], axis=1))])
            book.table("Parts", [table_of(pd.DataFrame(parts).drop(columns="geometry"))])
    return Apportioned(
        len(data), len(parts), totals, [*parcels.ledger.remarks, *zones.ledger.remarks, *remarks]
    )


def _groups(data: pd.DataFrame, name: str | None) -> pd.Series | None:
    name = name or ("cadastral_unit" if "cadastral_unit" in data else None)
    return (
        None
        if name is None
        else column(data, name)
        .astype(object)
        .map(as_text, na_action="ignore")
        .fillna(str(NO_GROUP))
    )


def _by_class(parts: pd.DataFrame) -> pd.DataFrame:
    """A row for each parcel, with a column for each class and their total."""
    classes = pd.DataFrame(parts).drop(columns=list(RESULTS), errors="ignore")
    kind = classes.groupby(list(classes), dropna=False, observed=True).ngroup()
    named = (
        classes.set_axis(kind).pipe(lambda table: table[~table.index.duplicated()]).astype(object)
    )
    labels = {
        k: " / ".join(as_text(v) for v in values if not pd.isna(v)) or _NO_CLASS
        for k, values in named.iterrows()
    }
    figures = parts["apportioned" if "apportioned" in parts else "area"]
    table = (
        figures.set_axis(pd.MultiIndex.from_arrays([parts["row"], kind]))
        .unstack()
        .rename(columns=labels)
    )
    return pd.concat([table, table.sum(axis=1, min_count=1).rename("Total")], axis=1)


def _by_group(by_parcel: pd.DataFrame, groups: pd.Series | None) -> pd.DataFrame:
    sums = [] if groups is None else [by_parcel.groupby(groups).sum()]
    table = pd.concat([*sums, by_parcel.sum().to_frame("Total").T]).round(6)
    return table.rename_axis("Group" if groups is None else groups.name).reset_index(
        allow_duplicates=True
    )
