"""Apportioning a file's parcels, and writing the parts with a workbook of their sums."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gkext.advice import renaming
from gkext.cadastre.apportioning import RESULTS, Apportioning, apportion
from gkext.cadastre.naming import names_of
from gkext.errors import quietly
from gkext.files.parcels.delivery import Files, listed
from gkext.files.parcels.layers import ReadOptions
from gkext.files.writing.batch import table_of
from gkext.files.writing.workbook import open_book
from gkext.files.writing.writers import LAYERS, check_output, drafting, writing
from gkext.frames.columns import column, value_or_column
from gkext.frames.source import source_of
from gkext.jobs.inputs import open_input
from gkext.progress import Step
from gkext.report.content import NO_GROUP
from gkext.text.names import as_text, free_name

_NO_CLASS = "(no class)"
# Beyond both, a table of parcels by classes is mostly blank.
_FEW_CLASSES = 50
_MOST_CELLS = 1_000_000
_OPTIONS_FOR_ZONES: dict[str, str | None] = {
    **{option.name: None for option in fields(ReadOptions)},
    "layer": "zones_layer",
    "crs": "zones_crs",
}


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
    """The counts and the totals by class, once the parts and the workbook are written."""
    inputs = [*listed(request.files), request.zones]
    outputs = [check_output(request.output, LAYERS, *inputs)] if request.output else []
    workbook = check_output(request.workbook, [".xlsx"], *inputs, *outputs)
    step("Reading")
    with open_input(request.files, request.reading, workbook, *outputs) as parcels:
        data = parcels.exact()
    with (
        renaming(**_OPTIONS_FOR_ZONES),
        open_input(request.zones, request.zones_reading, workbook, *outputs) as zones,
    ):
        zoning = zones.exact()
    groups = _groups(data, request.group)
    step("Cutting")
    options = replace(request.options, total=value_or_column(request.options.total, data))
    parts = apportion(source_of(data), zoning, options)
    names = pd.Series(names_of(data, request.id, or_ids=True).every(), name="Parcel")
    figures, labels = _figures(parts)
    row = parts["row"].to_numpy()
    by_group = _by_group(figures, labels, None if groups is None else groups.iloc[row])
    totals = by_group.iloc[-1, 1:].astype(float)
    is_small = len(labels) <= _FEW_CLASSES or len(data) * len(labels) <= _MOST_CELLS
    by_parcel = _by_class(figures, row, labels if is_small else {})
    parts.insert(
        1, free_name("parcel", {str(name).lower() for name in parts}), names[parts["row"]].array
    )
    step("Writing")
    with ExitStack() as drafts:  # so that both are complete before either appears
        remarks = [
            r for path in outputs for r in drafts.enter_context(writing([parts], path)).remarks
        ]
        with drafting(workbook) as draft, open_book(draft, step) as book:
            book.table("Totals", [table_of(by_group)])
            book.table("Parcels", [table_of(pd.concat([names, groups, by_parcel], axis=1))])
            book.table("Parts", [table_of(pd.DataFrame(parts).drop(columns="geometry"))])
    if not is_small:
        remarks.append(
            "There are too many classes for a column each in the sheet Parcels. Parts has them."
        )
    return Apportioned(
        len(data), len(parts), totals, [*parcels.ledger.remarks, *zones.ledger.remarks, *remarks]
    )


def _groups(data: pd.DataFrame, name: str | None) -> pd.Series | None:
    name = name or ("cadastral_unit" if "cadastral_unit" in data else None)
    if name is None:
        return None
    names = column(data, name).astype(object).map(as_text, na_action="ignore")
    return names.fillna(str(NO_GROUP))


def _figures(parts: pd.DataFrame) -> tuple[pd.Series, dict[int, str]]:
    """What each part adds to the sums, under the number of its class, and the classes' labels."""
    classes = pd.DataFrame(parts).drop(columns=list(RESULTS), errors="ignore")
    kind = classes.groupby(list(classes), dropna=False, observed=True).ngroup()
    named = classes.set_axis(kind).astype(object)
    named = named[~named.index.duplicated()]
    labels = {
        k: " / ".join(as_text(v) for v in values if not pd.isna(v)) or _NO_CLASS
        for k, values in named.iterrows()
    }
    figures = parts["apportioned" if "apportioned" in parts else "area"]
    return figures.set_axis(kind), labels


def _by_class(figures: pd.Series, keys: Any, labels: dict[int, str]) -> pd.DataFrame:
    """A row for each of the parts' keys, with a column for each of these classes and the total."""
    total = figures.groupby(keys).sum(min_count=1).rename("Total")
    if not labels:
        return total.to_frame()
    table = figures.groupby([keys, figures.index]).sum(min_count=1).unstack().rename(columns=labels)
    return pd.concat([table, total], axis=1)


def _by_group(figures: pd.Series, labels: dict[int, str], groups: pd.Series | None) -> pd.DataFrame:
    keys = [np.full(len(figures), "Total")]
    if groups is not None:
        keys.insert(0, groups.to_numpy(object))
    table = pd.concat([_by_class(figures, key, labels) for key in keys]).fillna(0).round(6)
    return table.rename_axis("Group" if groups is None else groups.name).reset_index(
        allow_duplicates=True
    )
