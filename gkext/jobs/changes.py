"""Comparing two versions of a cadastre, and writing what has changed."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gkext.advice import renaming
from gkext.cadastre.changes.balance import Holdings, books_of
from gkext.cadastre.changes.comparison import as_layer, compare_layers, new_source
from gkext.cadastre.changes.kinds import KINDS
from gkext.cadastre.changes.versions import Version
from gkext.cadastre.naming import Names, common_number, names_of
from gkext.errors import GeodesyError, GeodesyWarning, quietly
from gkext.files.atomic import Target
from gkext.files.parcels.layers import ReadOptions
from gkext.files.writing.writers import LAYERS, check_output, drafting, write_batches
from gkext.frames.columns import column
from gkext.frames.source import source_of
from gkext.jobs.inputs import open_input
from gkext.progress import Step
from gkext.report.changes import HEADINGS, Changes, render, write_workbook
from gkext.report.document import FORMATS, NO_UNIT_IN_LAYERS
from gkext.report.language import language
from gkext.report.layout import write_page
from gkext.report.reporting import NO_POLYGONS, TO_GET_POLYGONS, lacks_polygons
from gkext.text.messages import say
from gkext.text.names import as_text

_NUMBER, _UNIT = "parcel_number", "cadastral_unit"


@dataclass(frozen=True, kw_only=True)
class ChangesRequest:
    old: Path
    new: Path
    old_reading: ReadOptions
    new_reading: ReadOptions
    output: Path
    id: tuple[str, ...]
    tolerance: float
    by: str | None
    language: str
    unit: str | None


@quietly
def compare_files(request: ChangesRequest, step: Step) -> list[str]:
    """The lines to print, once the changes are written."""
    target = check_output(request.output, FORMATS, request.old, request.new)
    step("Reading")
    old, old_remarks = _read(request.old, request.old_reading, target)
    with renaming(layer="new_layer", crs="new_crs"):
        new, new_remarks = _read(request.new, request.new_reading, target)
    unit_column = _unit_column(old, new)
    id = list(request.id) or _national_id(old, new, unit_column)
    before = source_of(old)
    with warnings.catch_warnings(record=True) as caught:  # the reader of the page must see them too
        comparison = compare_layers(
            before, new_source(before, new), id, request.tolerance, step=step
        )
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    by = request.by or unit_column
    step("Balancing")
    holdings = _holdings(old, comparison.old, by), _holdings(new, comparison.new, by)
    old_names, new_names = _names(old, new, list(request.id))
    changes = Changes(
        title=say("Changes from {old} to {new}", old=request.old.name, new=request.new.name),
        comparison=comparison,
        books=books_of(comparison.table, *holdings, request.tolerance),
        namers={"old": old_names, "new": new_names},
        unit_heading=HEADINGS["unit"] if by in (None, _UNIT) else str(by),
        tolerance=request.tolerance,
        notes=[str(warning.message) for warning in caught if warning.category is GeodesyWarning],
    )
    step("Writing")
    written = _write(changes, request, target, step)
    lead = changes.lead(language().in_unit(request.unit))
    named_by = f"Ids: {', '.join(id)}" if id else "Ids: none. Name a column of them with --id."
    if not id and old_names.parts:
        named_by += f" The names are from {old_names.parts[0].name}."
    return [lead, *_counts(changes), named_by, *old_remarks, *new_remarks, *written]


def _read(path: Path, reading: ReadOptions, target: Target) -> tuple[pd.DataFrame, list[str]]:
    with open_input(path, reading, target) as delivery:
        data = delivery.exact()
    if lacks_polygons(data.geometry.to_numpy()):
        raise GeodesyError(f"{path.name}: {NO_POLYGONS}", *TO_GET_POLYGONS)
    return data, [f"{path.name}. {remark}" for remark in delivery.ledger.remarks]


def _unit_column(old: pd.DataFrame, new: pd.DataFrame) -> str | None:
    """The column of cadastral units, if both have it, and not by name in one and by code in the other."""
    if _UNIT not in old or _UNIT not in new:
        return None
    before, after = (set(map(as_text, data[_UNIT].unique())) for data in (old, new))
    return None if before.isdisjoint(after) else _UNIT


def _national_id(old: pd.DataFrame, new: pd.DataFrame, unit_column: str | None) -> list[str]:
    if _NUMBER not in old or _NUMBER not in new:
        return []
    return [_NUMBER, unit_column] if unit_column else [_NUMBER]


def _names(old: pd.DataFrame, new: pd.DataFrame, id: list[str]) -> tuple[Names, Names]:
    """What each version's parcels are called: by ``id``, by a column that numbers them, or by any id."""
    has_numbers = bool(id or (names_of(old).parts and names_of(new).parts))
    chosen = (id or None) if has_numbers else common_number(old, new)
    return names_of(old, chosen, or_ids=True), names_of(new, chosen, or_ids=True)


def _holdings(data: pd.DataFrame, version: Version, by: str | None) -> Holdings:
    units = None if by is None else column(data, by).astype(object).map(as_text, na_action="ignore")
    registered = data.get("registered_area")
    if registered is None or not pd.api.types.is_numeric_dtype(registered):
        return Holdings(version, units, None)
    return Holdings(version, units, registered.to_numpy(float, na_value=np.nan))


def _write(changes: Changes, request: ChangesRequest, target: Target, step: Step) -> list[str]:
    """The remarks to print, once the output is written in the format of its extension."""
    suffix = request.output.suffix.lower()
    if suffix in LAYERS:
        comparison = changes.comparison
        positions = (pd.RangeIndex(len(side)) for side in (comparison.old, comparison.new))
        layer: Any = as_layer(comparison, *positions)
        names = changes.names(changes.table, language()).replace("", None).astype("string")
        layer.insert(2, "old_parcel", names["old_parcel"])
        layer.insert(3, "new_parcel", names["new_parcel"])
        unit_remark = [NO_UNIT_IN_LAYERS] if request.unit else []
        return write_batches([layer], target) + unit_remark
    speak = language(request.language).in_unit(request.unit)
    if suffix == ".xlsx":
        with drafting(target) as draft:
            write_workbook(changes, draft, step, speak)
    else:
        write_page(render(changes, speak), target)
    return []


def _counts(changes: Changes) -> list[str]:
    kinds = changes.by_kind[changes.by_kind.any(axis=1)]
    return [
        f"  {KINDS[kind]:<12}{old:,} old, {new:,} new"
        for kind, old, new in zip(kinds.index, kinds["old_count"], kinds["new_count"], strict=True)
    ]
