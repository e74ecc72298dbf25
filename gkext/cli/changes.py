"""``gkext changes``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from gkext.argument_types import AreaUnit, LanguageCode
from gkext.cli.common import FILE, Command, echo, reading
from gkext.progress import is_watched, steps

if TYPE_CHECKING:
    from gkext.jobs.streaming import Files, ReadOptions


@click.command(cls=Command)
@reading
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help=".html or .xlsx, or the links as a layer such as .gpkg.",
)
@click.option("--new-layer", help="The newer file's layer, where it is not that of --layer.")
@click.option("--new-crs", help="The newer file's CRS, where it is not that of --crs.")
@click.option(
    "--id",
    multiple=True,
    help="A column that names the parcels. Repeat it for several. [default: the national numbers]",
)
@click.option(
    "--tolerance",
    type=float,
    default=0.05,
    show_default=True,
    help="The metres by which a boundary may differ and still be the same.",
)
@click.option("--by", help="The column to balance by. [default: cadastral_unit]")
@click.option("--unit", type=click.Choice(get_args(AreaUnit)), help="The unit to show areas in.")
@click.option(
    "--language",
    type=click.Choice(get_args(LanguageCode)),
    default="en",
    help="Of the page or the workbook.",
)
def changes(
    files: Files, reading: ReadOptions, new_layer: str | None, new_crs: str | None, **chosen: Any
) -> None:
    """Find what has changed between two versions of a cadastre.

    Give two files, folders or archives: the old version, and then the new one.
    """
    from gkext.jobs.changes import ChangesRequest, compare_files

    if not isinstance(files, list) or len(files) != 2:
        raise click.UsageError("Give two files: the old version, and then the new one.")
    old, new = map(Path, files)
    new_reading = replace(reading, layer=new_layer or reading.layer, crs=new_crs or reading.crs)
    request = ChangesRequest(
        old=old, new=new, old_reading=reading, new_reading=new_reading, **chosen
    )
    with steps(4, is_watched()) as step:
        said = compare_files(request, step)
    echo(*said, f"Wrote {request.output}")
