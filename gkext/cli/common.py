"""Options and output that the commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import geopandas as gpd
import pandas as pd

from gkext.accessor.source import Source
from gkext.errors import GeodesyError
from gkext.files.parcels import read_parcels
from gkext.units import SQUARE_METRES

FILE = click.Path(path_type=Path, readable=False)
Decorator = Callable[[Any], Any]


def options(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


reading = options(
    click.argument("file", type=FILE),
    click.option("--layer", help="The layer to read, where the file has several."),
    click.option("--crs", help="The CRS of a file that has none, such as 2180."),
)
measuring = options(
    click.option("--to-crs", help="Reproject to this grid first."),
    click.option(
        "--edges", type=click.Choice(["straight", "geodesic"]), help="[default: straight on a grid]"
    ),
    click.option(
        "--height", help="Metres above the ellipsoid, or a column of them, for ground areas."
    ),
    click.option("--unit", type=click.Choice(list(SQUARE_METRES)), default="m2", show_default=True),
)


def labelled(data: gpd.GeoDataFrame, crs: str | None) -> gpd.GeoDataFrame:
    if crs is None and data.crs is None:
        raise GeodesyError("The file has no CRS. Say which it is in, as in --crs 2180.")
    projection = Source(data, crs).projection
    return data.set_crs(projection.crs) if data.crs is None else data


def load(file: Path, layer: str | None, crs: str | None) -> gpd.GeoDataFrame:
    return labelled(read_parcels(file, layer=layer), crs)


def value_or_column(text: str | None, data: pd.DataFrame) -> Any:
    if text is None or text in data.columns:
        return text
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def show(lines: dict[str, str]) -> None:
    width = max(map(len, lines)) + 2
    for name, value in lines.items():
        click.echo(f"{name:<{width}}{value}")
