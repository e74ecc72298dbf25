"""The demo's synthetic parcels and their report."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from gkext import datasets, rules
from gkext.files.atomic import check_target
from gkext.frames.source import source_of
from gkext.jobs.area import Totals
from gkext.report.document import can_render
from gkext.report.reporting import ReportOptions, report

_PARCELS = 2000


def demo_totals(country: Any) -> Totals:
    """The totals of that country's synthetic parcels."""
    totals = Totals()
    totals.add(totals.measure(source_of(datasets.parcels(country, _PARCELS))))
    return totals


def demo_target(output: Path | None) -> Path:
    """Where the demo's report goes. Without the libraries for a page, it is a table."""
    if output is not None:
        return check_target(output).path
    name = "report.html" if can_render() else "report.csv"
    return Path(tempfile.mkdtemp(prefix="gkext-demo-"), name)


def write_demo_report(path: Path) -> bool:
    """Whether a page could be drawn here, once the report is written."""
    options = ReportOptions(by="district", registered="registered_area", rule=rules.Czech(4))
    title = "Area report: synthetic Czech parcels"
    report(datasets.parcels("CZ", _PARCELS), options, None, title).to_file(path)
    return can_render()
