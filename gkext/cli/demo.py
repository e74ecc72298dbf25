"""``gkext demo``."""

from __future__ import annotations

import tempfile
from pathlib import Path

import click

from gkext import datasets, rules
from gkext.cli.area import Totals
from gkext.cli.common import FILE
from gkext.files.atomic import check_target
from gkext.report.document import can_render


@click.command()
@click.option(
    "-o", "--output", type=FILE, help="Where to write the report. [default: a new temporary folder]"
)
def demo(output: Path | None) -> None:
    """Measure synthetic parcels in Poland, Czechia and Romania, and write a report."""
    if output is not None:
        check_target(output)
    for code, name in {"PL": "Poland", "CZ": "Czechia", "RO": "Romania"}.items():
        click.echo(f"Synthetic parcels in {name}")
        totals = Totals()
        totals.measure(datasets.parcels(code, 2000))
        totals.print()
        click.echo()
    fabric = datasets.parcels("CZ", 2000)
    report = fabric.geodesy.report(
        "district", "registered_area", rules.Czech(4), title="Area report: synthetic Czech parcels"
    )
    drawable = can_render()
    path = output or Path(
        tempfile.mkdtemp(prefix="gkext-demo-"), "report.html" if drawable else "report.csv"
    )
    report.to_file(path)
    click.echo(f"Wrote a report to {path}")
    if not drawable:
        click.echo("For a page with a map, install gkext with its 'report' extra.")
