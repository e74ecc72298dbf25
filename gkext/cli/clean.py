"""``gkext clean``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gkext.cli.common import FILE, Command, echo, from_corners, reading, show
from gkext.progress import is_watched, steps

if TYPE_CHECKING:
    import pandas as pd

    from gkext.jobs.clean import Files, ReadOptions


def _counts(values: pd.Series) -> dict[str, str]:
    return {f"  {name}": f"{count:,}" for name, count in values.value_counts().items()}


@click.command(cls=Command)
@reading
@from_corners
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="The repaired layer: .gpkg, .parquet, .geojson, .csv, .shp, .fgb, .dxf or .kml.",
)
@click.option(
    "--log",
    "log_path",
    type=FILE,
    help="The changes and what is left, as .csv, or as a .gpkg layer. [default: OUTPUT_log.csv]",
)
@click.option("--id", "id_column", help="The column that should be unique.")
@click.option(
    "--drop-duplicates", is_flag=True, help="Drop rows whose geometry an earlier row has."
)
@click.option(
    "--snap", type=float, default=0.0, help="Round vertices to a grid of this many metres."
)
@click.option(
    "--close-overlaps", type=float, default=0.0, help="Trim overlaps up to this many metres wide."
)
@click.option(
    "--close-gaps", type=float, default=0.0, help="Fill gaps up to this many metres wide."
)
def clean(
    files: Files,
    reading: ReadOptions,
    output: Path,
    log_path: Path | None,
    id_column: str | None,
    **choices: Any,
) -> None:
    """Repair FILE's parcels, and write them with a log of every change."""
    from gkext.cadastre.cleaning import RepairOptions
    from gkext.jobs.clean import clean_file

    options = RepairOptions(**choices)
    log_path = log_path or output.with_name(f"{output.stem}_log.csv")
    with steps(6, is_watched()) as step:
        layer, read, result, remarks = clean_file(
            files, reading, options, id_column, output, log_path, step
        )
    actions = result.log["action"].astype(object).str.split("; ").explode()
    lines = {"Layer": layer, "Parcels": f"{read:,} read, {len(result.data):,} written"}
    lines |= {"Changed rows": f"{len(result.log):,}", **_counts(actions)}
    lines |= {"Findings left": f"{len(result.remaining):,}", **_counts(result.remaining["problem"])}
    show(lines)
    echo(*remarks, f"Wrote {output} and {log_path}")
