"""``gkext install-grids``."""

from __future__ import annotations

import click

from gkext.cli.common import Command, echo


@click.command("install-grids", cls=Command)
@click.argument("country", nargs=-1, required=True)
@click.option("--source", help="A folder that has the files. [default: download them]")
def install_grids(country: tuple[str, ...], source: str | None) -> None:
    """Get the grids of the official transformations for each COUNTRY: CZ, SK, PL or RO."""
    from gkext.jobs import grid_files

    for one in country:
        done = grid_files.install(one, source, has_bar=True)
        echo(f"The grids of {done.country} are in {done.folder}", f"Licence: {done.credit}")
