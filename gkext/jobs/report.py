"""A report on a file's parcels, with areas from the file or from a separate register."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gkext.advice import renaming
from gkext.cadastre.audit.register import join_register
from gkext.errors import GeodesyError, plural, quietly
from gkext.files.evidence import READING
from gkext.files.parcels.delivery import Delivery, Files, listed
from gkext.files.parcels.frames import source_of_piece
from gkext.files.parcels.layers import Piece, ReadOptions
from gkext.files.tables.read import read_table
from gkext.files.writing.writers import LAYERS, batch_with, check_output, write_batches
from gkext.frames.columns import column, value_or_column
from gkext.frames.source import Source
from gkext.jobs.audit_plan import AuditRequest, plan_audit
from gkext.jobs.inputs import open_input
from gkext.progress import Step
from gkext.report.document import FORMATS, NO_UNIT_IN_LAYERS, write_report
from gkext.report.reporting import (
    NO_POLYGONS,
    TO_GET_POLYGONS,
    ReportOptions,
    lacks_polygons,
    report_content,
    source_for,
)
from gkext.report.sentences import lead
from gkext.text.messages import say


class Register(NamedTuple):
    """A separate table of registered areas."""

    path: Path
    key: str  # the id column, or FILE_COLUMN=REGISTER_COLUMN
    reading: dict[str, Any]  # the keywords of `read_table`


@dataclass(frozen=True, kw_only=True)
class ReportRequest:
    files: Files
    reading: ReadOptions
    output: Path
    by: tuple[str, ...]
    audit: AuditRequest
    register: Register | None
    id: str | None
    title: str | None
    language: str = "en"
    options: ReportOptions  # with ``height`` and ``sigma`` as they were typed


@quietly
def report_file(request: ReportRequest, step: Step) -> list[str]:
    """The headline and the notes to print, once the report is written."""
    register, id = request.register, request.id
    inputs = listed(request.files) + ([] if register is None else [register.path])
    target = check_output(request.output, FORMATS, *inputs)
    step("Reading")
    with open_input(request.files, request.reading, target) as delivery:
        piece = delivery.one_piece()
        layer = delivery.title
        source = _source(delivery, piece, request.options)
    if lacks_polygons(source.shapes):
        raise GeodesyError(NO_POLYGONS, *TO_GET_POLYGONS)
    data = source.data
    audit = plan_audit(request.audit, delivery.cadastre, data, source.chart.crs)
    registered: Any = audit.registered
    notes = list(audit.assumed)
    readings = [f"Layer: {layer}"]
    if register is not None:
        joined = _join(data, register, registered)
        registered = joined.areas
        id = id or joined.key
        notes += joined.unmatched
        readings.append(joined.reading)
    step("Measuring")
    sigma = value_or_column(request.options.sigma, data)
    options = replace(
        request.options,
        by=_groups(request.by, data),
        registered=registered,
        rule=audit.rule,
        unit=audit.unit,
        edges=request.options.edges or (None if source.wkb is None else delivery.traits.edges),
        height=value_or_column(request.options.height, data),
        sigma=audit.sigma if sigma is None else sigma,
    )
    title = request.title or say("Area report: {name}", name=delivery.name.partition(".")[0])
    content = report_content(source, options, id, title)
    content.notes += notes
    content.remarks[say("Layer")] = layer
    step("Writing")
    if request.output.suffix.lower() in LAYERS:
        remarks = write_batches([batch_with(piece, content.figures, delivery.traits)], target)
        remarks += [NO_UNIT_IN_LAYERS] if content.unit else []
    else:
        remarks = write_report(content, data, target, step=step, language=request.language)
    return [*readings, lead(content), *notes, *delivery.ledger.remarks, *remarks]


def _source(delivery: Delivery, piece: Piece, options: ReportOptions) -> Source:
    """The geometry stays bytes, unless it is to be reprojected."""
    if options.to_crs is not None:
        return source_for(delivery.frame(piece), options)
    return source_of_piece(piece, pd.RangeIndex(len(piece.table)), delivery.name, options.errors)


class _Joined(NamedTuple):
    key: str  # the file's id column
    areas: pd.Series  # each parcel's registered one
    unmatched: list[str]  # sentences
    reading: str  # a line on how the register was read


def _join(data: pd.DataFrame, register: Register, areas: str) -> _Joined:
    ours = register.key
    theirs = ""
    if ours not in data.columns:
        ours, _, theirs = ours.partition("=")
    theirs = theirs or ours
    own_options = {"delimiter": "register_delimiter", "encoding": "register_encoding"}
    with renaming(header="header", sheet="sheet", **own_options):
        table = read_table(register.path, text=[theirs], **register.reading)
    ids = column(table, theirs)
    entered = column(table, areas)
    joined, unmatched = join_register(column(data, ours), ids, entered)
    how = [f"{what.lower()} {said}" for what, said in table.attrs.get(READING, {}).items()]
    read = (
        f"{plural(len(table), 'row')}, with ids from {ids.name!r} and areas from {entered.name!r}"
    )
    return _Joined(ours, joined, unmatched, f"Register: {'; '.join([read, *how])}")


def _groups(typed: tuple[str, ...], data: pd.DataFrame) -> list[str] | None:
    """Names may also be listed with commas."""
    lists = ([name] if name in data.columns else name.split(",") for name in typed)
    return [name for names in lists for name in names] or None
