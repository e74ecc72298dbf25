"""``gkext clean``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
import pandas as pd

from gkext.accessor.cadastre import identifiers, run_clean
from gkext.accessor.source import Source
from gkext.cadastre.repair import Options
from gkext.cli.common import FILE, reading, show, steps
from gkext.files.atomic import check_target
from gkext.files.parcels import read_parcels
from gkext.files.writers import check_format, write_batches, writing


def _counts(values: pd.Series) -> dict[str, str]:
    return {f"  {name}": f"{count:,}" for name, count in values.value_counts().items()}


@click.command()
@reading
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="The repaired layer: .gpkg, .parquet, .geojson or .csv.",
)
@click.option(
    "--log",
    "log_path",
    type=FILE,
    help="The CSV of changes and of what is left. [default: OUTPUT_log.csv]",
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
    file: Path,
    layer: str | None,
    crs: str | None,
    encoding: str | None,
    output: Path,
    log_path: Path | None,
    id_column: str | None,
    **choices: Any,
) -> None:
    """Repair FILE's parcels, and write them with a log of every change."""
    options = Options(**choices)
    log_path = log_path or output.with_name(f"{output.stem}_log.csv")
    check_format(check_target(output, file))
    check_format(check_target(log_path, file, output), [".csv"])
    with steps(6) as step:
        step("Reading")
        data = read_parcels(file, layer=layer, crs=crs, encoding=encoding)
        data = data.reset_index(drop=not any(data.index.names))  # the log counts rows from 0
        result = run_clean(Source(data), None, id_column, options, step)
        step("Writing")
        left = pd.DataFrame(result.remaining[["row", "problem", "detail"]]).assign(
            action="left as it is"
        )
        log = pd.concat(
            [part for part in (result.log, left) if len(part)] or [left], ignore_index=True
        )
        log = log.reindex(columns=[*result.log.columns, "problem", "detail"])
        if (ids := identifiers(data, id_column)) is not None:
            log.insert(
                1,
                "id",
                ids.iloc[:, 0].astype(object).reindex(log["row"].fillna(-1).astype(int)).array,
            )
        with writing([result.data], output):  # so that both are complete before either appears
            write_batches([log], log_path)
    show(
        {
            "Parcels": f"{len(data):,} read, {len(result.data):,} written",
            "Changed rows": f"{len(result.log):,}",
            **_counts(result.log["action"].astype(object).str.split("; ").explode()),
            "Findings left": f"{len(result.remaining):,}",
            **_counts(result.remaining["problem"]),
        }
    )
    click.echo(f"Wrote {output} and {log_path}")
