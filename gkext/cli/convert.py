"""``gkext convert``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gkext.cli.common import FILE, Command, coercing, echo, reading, show
from gkext.errors import GeodesyError
from gkext.progress import counting_rows, is_watched

if TYPE_CHECKING:
    from gkext.jobs.convert import Files, ReadOptions


def _column(typed: str | None) -> str | int | None:
    return int(typed) if typed is not None and typed.isdecimal() else typed


def _pair(typed: str | None) -> tuple[Any, ...] | None:
    if typed is not None and typed.count(",") != 1:
        raise GeodesyError(f"--xy takes two columns, as in --xy 2,1, not {typed!r}.")
    return None if typed is None else tuple(map(_column, typed.split(",")))


@click.command(cls=Command)
@reading
@click.option(
    "--to-crs", required=True, help="The target, such as 5514, or 5514+8357 with heights."
)
@click.option("--operation", help="official, official:CZ and the like, or an EPSG operation.")
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="A .txt list, or .gpkg, .parquet, .geojson, .csv, .shp, .fgb, .dxf or .kml.",
)
@click.option("--xy", help="In a list, the columns of x and y, by name or by position from 0.")
@click.option("--height", help="In a list, the column of heights.")
@click.option("--header", type=int, help="In a list, the line of column names, or 0 for none.")
@click.option("--sheet", help="In a workbook, the sheet.")
@coercing
def convert(files: Files, reading: ReadOptions, output: Path, **chosen: Any) -> None:
    """Transform FILE, a list of points or a layer, to another CRS."""
    from gkext.jobs.convert import Conversion, convert_file

    conversion = Conversion(chosen["to_crs"], chosen["operation"], chosen["errors"])
    listing = {
        "xy": _pair(chosen["xy"]),
        "height": _column(chosen["height"]),
        "header": False if chosen["header"] == 0 else chosen["header"],
        "sheet": chosen["sheet"],
    }
    with counting_rows(is_watched()) as tally:
        convert_file(files, reading, listing, conversion, output, tally)
    unplaced = f" ({conversion.unplaced:,} without a position)" if conversion.unplaced else ""
    lines = {
        **conversion.reading,
        "Rows": f"{conversion.rows:,}{unplaced}",
        "From": conversion.source_title,
        "To": conversion.target_title,
    }
    lines["Operation"] = conversion.operations
    if conversion.heights:
        lines["Heights"] = conversion.heights
    show(lines)
    echo(*conversion.remarks, f"Wrote {output}")
