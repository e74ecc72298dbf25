"""``gkext demo``."""

from __future__ import annotations

import click

from gkext import datasets
from gkext.cli.area import Totals


@click.command()
def demo() -> None:
    """Measure synthetic parcels in Poland, Czechia and Romania."""
    for code, name in {"PL": "Poland", "CZ": "Czechia", "RO": "Romania"}.items():
        click.echo(f"Synthetic parcels in {name}")
        totals = Totals()
        totals.measure(datasets.parcels(code, 2000))
        totals.print()
        click.echo()
