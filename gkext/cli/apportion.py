"""``gkext apportion``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gkext.cli.common import FILE, Command, echo, reading, show
from gkext.errors import GeodesyError
from gkext.progress import is_watched, steps

if TYPE_CHECKING:
    from gkext.jobs.apportion import Files, ReadOptions

_CLASSES_SHOWN = 12


@click.command(cls=Command)
@reading
@click.option("--zones", type=FILE, help="The file of zones. [default: the last FILE]")
@click.option("--zones-layer", help="Its layer, where it has several.")
@click.option("--zones-crs", help="Its CRS, where it has none.")
@click.option(
    "--by",
    multiple=True,
    required=True,
    help="The zones' column of classes. Repeat it for several.",
)
@click.option("--total", help="The column that each parcel's parts must add up to.")
@click.option(
    "--step", type=float, default=1.0, show_default=True, help="What those parts are rounded to."
)
@click.option("--min-area", type=float, default=0.0, help="Smaller parts, in m², go to the others.")
@click.option("--group", help="The parcels' column to total by. [default: cadastral_unit]")
@click.option("--id", "id_column", help="The column that names the parcels.")
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="The parts as a layer, or .xlsx for the workbook alone.",
)
@click.option("--workbook", type=FILE, help="[default: OUTPUT as .xlsx]")
def apportion(
    files: Files, reading: ReadOptions, zones: Path | None, output: Path, **chosen: Any
) -> None:
    """Find how much of each of FILE's parcels lies in each class of zone."""
    from gkext.jobs.apportion import (
        Apportioning,
        ApportionRequest,
        ReadOptions,
        apportion_file,
    )

    if zones is None:
        if not isinstance(files, list):
            raise GeodesyError("Name the file of zones with --zones.")
        zones = Path(files[-1])
        files = files[0] if len(files) == 2 else files[:-1]
    is_workbook = output.suffix.lower() == ".xlsx"
    options = Apportioning(**{name: chosen[name] for name in ("by", "total", "step", "min_area")})
    workbook = chosen["workbook"] or output.with_suffix(".xlsx")
    request = ApportionRequest(
        files=files,
        reading=reading,
        zones=zones,
        zones_reading=ReadOptions(layer=chosen["zones_layer"], crs=chosen["zones_crs"]),
        options=options,
        group=chosen["group"],
        id=chosen["id_column"],
        output=None if is_workbook else output,
        workbook=output if is_workbook else workbook,
    )
    with steps(3, is_watched()) as step:
        done = apportion_file(request, step)
    *classes, total = done.by_class.items()
    largest = sorted(classes, key=lambda pair: -pair[1])[:_CLASSES_SHOWN]
    lines = {
        "Parcels": f"{done.parcels:,}",
        "Parts": f"{done.parts:,}",
        "Classes": f"{len(classes):,}",
    }
    show(lines | {f"  {name}": f"{value:,.2f}" for name, value in [*largest, total]})
    echo(
        *done.remarks,
        f"Wrote {' and '.join(map(str, filter(None, [request.output, request.workbook])))}",
    )
