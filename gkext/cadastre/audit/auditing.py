"""A frame's registered areas against a rule."""

from __future__ import annotations

from typing import Any

import pandas as pd

from gkext.cadastre.audit.comparison import (
    Audited,
    ColumnFacts,
    OwnMeasures,
    Rule,
    audit,
    decimal_marks,
    registered_areas,
    shift_coverage,
)
from gkext.errors import Fault, flag
from gkext.frames.columns import Frame
from gkext.frames.source import Source, source_of


def audit_facts(data: Frame, registered: Any, rule: Rule, crs: Any = None) -> ColumnFacts:
    """One batch's share of what an audit decides once for all rows."""
    source = source_of(data, crs)
    coverage = shift_coverage(source.shapes, source.chart, rule)
    return ColumnFacts(coverage, decimal_marks(source.values(registered, "registered")))


def audit_columns(
    source: Source,
    registered: Any,
    rule: Rule,
    unit: str,
    decimal: str | None,
    facts: ColumnFacts | None,
    own_measures: OwnMeasures | None = None,
) -> dict[str, Any]:
    """The columns of ``audit``, with far rows noted in the source."""
    coverage, marks = facts or (shift_coverage(source.shapes, source.chart, rule), None)
    parcels = Audited(
        source.shapes, source.chart, source.index, source.values, coverage, own_measures
    )
    entered = registered_areas(source.values(registered, "registered"), unit, decimal, marks)
    columns, far = audit(parcels, entered, rule)
    flag(source.faults, far, Fault.FAR)
    return columns


def audit_frame(
    data: Frame,
    registered: Any,
    rule: Rule,
    unit: str = "m2",
    *,
    decimal: str | None = None,
    crs: Any = None,
    facts: ColumnFacts | None = None,
) -> pd.DataFrame:
    """The result of ``audit``, for a frame or for one of its batches."""
    source = source_of(data, crs)
    columns = audit_columns(source, registered, rule, unit, decimal, facts)
    source.settle(f"{source.chart.title} or of the rule's grid")
    return pd.DataFrame(columns, source.index, copy=False)
