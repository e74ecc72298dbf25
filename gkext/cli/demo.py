"""``gkext demo``."""

from __future__ import annotations

from pathlib import Path

import click

from gkext.cli.area import show_totals
from gkext.cli.common import FILE, Command


@click.command(cls=Command)
@click.option(
    "-o", "--output", type=FILE, help="Where to write the report. [default: a new temporary folder]"
)
def demo(output: Path | None) -> None:
    """Measure synthetic parcels in Poland, Czechia and Romania, and write a report."""
    from gkext.jobs.demo import demo_target, demo_totals, write_demo_report

    path = demo_target(output)
    for code, name in {"PL": "Poland", "CZ": "Czechia", "RO": "Romania"}.items():
        click.echo(f"Synthetic parcels in {name}")
        show_totals(demo_totals(code))
        click.echo()
    drawable = write_demo_report(path)
    click.echo(f"Wrote a report to {path}")
    if not drawable:
        click.echo("For a page with a map, install gkext with its 'report' extra.")
