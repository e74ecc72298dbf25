"""A GeoParquet or GeoPackage file a batch of rows at a time, so that it need not fit in memory."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from gkext.files.atomic import PathLike
from gkext.files.encodings import existing
from gkext.files.layers import PARQUET, open_layer, quiet_gdal
from gkext.files.nesting import check_wkb, geo_metadata
from gkext.files.parcels import from_layer, labelled

ROWS = 50_000
Batch = tuple[gpd.GeoDataFrame, int]  # some rows, and how many the file has


def read_batches(
    path: PathLike, layer: str | None = None, crs: Any = None, encoding: str | None = None
) -> Iterator[Batch]:
    """At least one batch, indexed by position in the file. Other formats come whole."""
    with open_layer(existing(path), layer, encoding) as found:
        suffix = found.path.suffix.lower()
        batches: Iterator[Batch] = iter(())
        if suffix == ".gpkg":
            batches = _geopackage(found.path, found.name)
        elif suffix in PARQUET and found.path.is_file():
            batches = _parquet(found.path)
        done = 0
        for data, total in batches:
            yield labelled(data.set_axis(pd.RangeIndex(done, done + len(data))), crs), total
            done += len(data)
        if not done:
            data = from_layer(found, encoding)
            yield labelled(data, crs), len(data)


def _frame(batch: Any, shapes: dict[str, gpd.GeoSeries], active: str) -> gpd.GeoDataFrame:
    """With Arrow's types, which do not change from batch to batch as missing values come and go."""
    columns = {
        name: shapes[name] if name in shapes else pd.arrays.ArrowExtensionArray(values)
        for name, values in zip(batch.schema.names, batch.columns, strict=True)
    }
    return gpd.GeoDataFrame(columns, geometry=active)


def _wkb(column: Any, path: Path) -> Any:
    check_wkb(column, path.name)
    return getattr(column, "storage", column).to_numpy(zero_copy_only=False)


def _parquet(path: Path) -> Iterator[Batch]:
    """Nothing for a file whose geometry is not WKB."""
    import pyarrow.parquet as pq

    with pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
        geo = geo_metadata(file.schema_arrow)
        described = geo.get("columns", {})
        if geo.get("primary_column") not in described or any(
            about.get("encoding") != "WKB" for about in described.values()
        ):
            return
        systems = {name: about.get("crs", "OGC:CRS84") for name, about in described.items()}
        boxes = [
            about["covering"]["bbox"]["xmin"][0]
            for about in described.values()
            if "covering" in about
        ]
        names = [
            name
            for name in file.schema_arrow.names
            if name not in boxes and not name.startswith("__index_level_")
        ]
        for batch in file.iter_batches(ROWS, columns=names):
            shapes = {
                name: gpd.GeoSeries.from_wkb(_wkb(batch[name], path), crs=crs)
                for name, crs in systems.items()
            }
            yield _frame(batch, shapes, geo["primary_column"]), file.metadata.num_rows


def _geopackage(path: Path, layer: str) -> Iterator[Batch]:
    import pyogrio

    total, done = pyogrio.read_info(path, layer=layer)["features"], 0
    with pyogrio.open_arrow(path, layer=layer, batch_size=ROWS, use_pyarrow=True) as (
        about,
        reader,
    ):
        stored = about["geometry_name"] or "wkb_geometry"
        for batch in reader:
            try:
                shapes = gpd.GeoSeries.from_wkb(_wkb(batch[stored], path), crs=about["crs"])
            except (
                shapely.errors.ShapelyError,
                NotImplementedError,
            ):  # arcs or open rings, which GDAL mends
                with quiet_gdal():
                    shapes = pyogrio.read_dataframe(
                        path,
                        layer=layer,
                        columns=[],
                        skip_features=done,
                        max_features=len(batch),
                        on_invalid="fix",
                    ).geometry
            data = _frame(batch, {stored: shapes}, stored)
            yield data if "geometry" in data.columns else data.rename_geometry("geometry"), total
            done += len(batch)
