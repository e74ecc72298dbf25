"""``gkext area``."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import geopandas as gpd
import pandas as pd
import shapely

from gkext.accessor.coordinates import plan_to_crs
from gkext.accessor.measures import area_columns
from gkext.accessor.source import Source
from gkext.cadastre.shapes import validity
from gkext.cli.common import FILE, measuring, progress, reading, show, value_or_column
from gkext.errors import GeodesyError, plural, warn
from gkext.files.atomic import check_target
from gkext.files.batches import Batch, read_batches
from gkext.files.writers import check_format, with_columns, write_batches
from gkext.projections.lookup import resolve
from gkext.units import AREA_SYMBOLS


class Totals:
    """Measures batches of rows as they pass, and sums them up."""

    def __init__(
        self,
        edges: str | None = None,
        height: str | None = None,
        unit: str = "m2",
        errors: str = "raise",
    ) -> None:
        self.edges, self.height, self.unit, self.errors = edges, height, unit, errors
        self.counts: Counter[str] = Counter()
        self.sums = pd.Series(dtype=float)
        self.crs: Any = None

    def measure(self, data: gpd.GeoDataFrame) -> pd.DataFrame:
        height = value_or_column(self.height, data)
        source = Source(data, errors=self.errors)
        table = source.frame(area_columns(source, self.edges, height, self.unit))
        shapes = data.geometry.to_numpy()
        polygons = shapely.get_dimensions(shapes) == 2
        self.crs, self.sums = data.crs, table.sum().add(self.sums, fill_value=0)
        self.counts.update(
            rows=len(data),
            unmeasured=int(table["ellipsoid_area"].isna().sum()),
            polygons=int(polygons.sum()),
            others=int((~polygons & ~shapely.is_missing(shapes)).sum()),
            invalid=int((~validity(shapes[polygons])).sum()),
        )
        return table

    def check(self) -> None:
        counts = self.counts
        if counts["others"] and not counts["polygons"]:
            raise GeodesyError(
                "The layer has only points or lines, which have no area. Choose polygons with --layer."
            )
        if counts["others"]:
            warn(f"Points and lines count as 0: {plural(counts['others'], 'row')}.")
        if counts["invalid"]:
            warn(
                f"Found {plural(counts['invalid'], 'invalid polygon')}, whose area may be wrong. "
                "Repair them with gkext clean."
            )

    def print(self) -> None:
        counts, sums = self.counts, self.sums
        digits = 3 if self.unit == "m2" else 6
        lines = {"Parcels": f"{counts['rows']:,}", "CRS": self.crs.name}
        if counts["unmeasured"]:
            lines["Parcels"] += f" ({counts['unmeasured']:,} without usable geometry)"
        for name in ("grid_area", "ellipsoid_area", "ground_area", "correction"):
            if name in sums:
                value = f"{sums[name]:{'+' if name == 'correction' else ''},.{digits}f}"
                lines[name.replace("_", " ").capitalize()] = f"{value} {AREA_SYMBOLS[self.unit]}"
        if "grid_area" not in sums:
            lines["Grid area"] = "none for longitude and latitude: name a grid with --to-crs"
        elif sums["ellipsoid_area"]:
            lines["Distortion"] = (
                f"{(sums['grid_area'] / sums['ellipsoid_area'] - 1) * 1e6:+,.2f} ppm"
            )
        show(lines)


def _measured(
    read: Callable[[], Iterator[Batch]], totals: Totals, to_crs: str | None
) -> Iterator[pd.DataFrame]:
    def batches(doing: str) -> Iterator[gpd.GeoDataFrame]:
        with progress(None, " rows") as bar:
            bar.set_description(doing, refresh=False)
            for batch, total in read():
                bar.total = total
                yield batch
                bar.update(len(batch))

    coverage = None
    if to_crs is not None:
        moves = (
            plan_to_crs(batch, to_crs, from_crs=resolve(batch.crs, None))
            for batch in batches("Choosing a datum shift")
        )
        coverage = next(moves).coverage()
        if len(coverage) > 1:  # one operation for the whole file
            coverage = sum((move.coverage() for move in moves), coverage)
        moves.close()
    for batch in batches("Measuring"):
        data = (
            batch
            if to_crs is None
            else plan_to_crs(batch, to_crs, errors=totals.errors).run(coverage)
        )
        yield with_columns(batch, totals.measure(data))
    totals.check()


@click.command()
@reading
@click.option(
    "-o", "--output", type=FILE, help="Write the rows with their areas: .csv, .gpkg or .parquet."
)
@measuring("The unit of the results.")
@click.option(
    "--errors",
    type=click.Choice(["raise", "coerce"]),
    default="raise",
    help="coerce leaves bad rows blank.",
)
def area(
    file: Path,
    layer: str | None,
    crs: str | None,
    encoding: str | None,
    output: Path | None,
    to_crs: str | None,
    **options: Any,
) -> None:
    """Print the grid area, the true area and the distortion of FILE's parcels."""
    if output is not None:
        check_format(check_target(output, file))
    totals = Totals(**options)
    rows = _measured(partial(read_batches, file, layer, crs, encoding), totals, to_crs)
    if output is None:
        for _ in rows:
            pass
    else:
        write_batches(rows, output)
    totals.print()
    if output is not None:
        click.echo(f"Wrote {output}")
