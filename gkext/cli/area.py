"""``gkext area``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gkext.cli.common import (
    FILE,
    Command,
    coercing,
    echo,
    from_corners,
    measuring,
    reading,
    show,
)
from gkext.progress import counting_rows, is_watched

if TYPE_CHECKING:
    from gkext.jobs.area import Files, ReadOptions, Totals


def show_totals(totals: Totals) -> None:
    """Print the counts and the areas."""
    counts, sums = totals.counts, totals.sums
    lines = {} if totals.layer is None else {"Layer": totals.layer}
    lines |= {"Parcels": f"{counts['rows']:,}", "CRS": totals.crs.name}
    if counts["unmeasured"]:
        lines["Parcels"] += f" ({counts['unmeasured']:,} without usable geometry)"
    if 0 < counts["rows"] == counts["unmeasured"]:
        show(lines | {"Area": "none, since no row has a polygon"})
        return
    for name in ("grid_area", "ellipsoid_area", "ground_area", "correction"):
        if name in sums:
            sign = "+" if name == "correction" else ""
            heading = name.replace("_", " ").capitalize()
            lines[heading] = totals.written(sums[name], sign)
    if "grid_area" not in sums:
        lines["Grid area"] = "none for longitude and latitude: name a grid with --to-crs"
    elif sums["ellipsoid_area"]:
        lines["Distortion"] = f"{totals.distortion_ppm:+,.2f} ppm"
    show(lines)


@click.command(cls=Command)
@reading
@from_corners
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="Write the rows with their areas: .xlsx, .csv, .gpkg, .parquet, .geojson, .shp, .fgb, .dxf or .kml.",
)
@measuring("The unit of the results.")
@coercing
def area(
    files: Files,
    reading: ReadOptions,
    output: Path | None,
    to_crs: str | None,
    **options: Any,
) -> None:
    """Print the grid area, the true area and the distortion of FILE's parcels.

    Several files, a folder or an archive of like files are read as one layer.
    """
    from gkext.jobs.area import Totals, measure_file

    totals = Totals(**options)
    with counting_rows(is_watched()) as tally:
        measure_file(files, reading, totals, to_crs, output, tally)
    show_totals(totals)
    echo(*totals.remarks)
    if output is not None:
        echo(f"Wrote {output}")
