"""Reading a layer of parcels."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd

from gkext.errors import GeodesyError
from gkext.files.atomic import PathLike


def read_parcels(path: PathLike, *, layer: str | None = None) -> gpd.GeoDataFrame:
    try:
        data = (
            gpd.read_parquet(path)
            if Path(path).suffix == ".parquet"
            else gpd.read_file(path, layer=layer)
        )
    except (RuntimeError, ValueError, OSError) as error:
        raise GeodesyError(f"Cannot read {path}: {error}") from error
    if not isinstance(data, gpd.GeoDataFrame):
        raise GeodesyError(f"{path} has no geometry. Give a layer of polygons.")
    return data
