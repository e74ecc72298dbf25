"""Reading a layer of parcels."""

from __future__ import annotations

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.cadastre.axes import is_swapped
from gkext.errors import GeodesyError, listing, name_rows, warn
from gkext.files.atomic import PathLike
from gkext.files.cells import read_rows
from gkext.files.encodings import existing
from gkext.files.layers import PARQUET, TEXT, Layer, open_layer, quiet_gdal
from gkext.files.nesting import check_parquet, check_wkt
from gkext.files.tables import table_from
from gkext.measure.flat import centres
from gkext.projections.lookup import get_projection, resolve

LONGEST_WKT_LINE = 1 << 26
_WKT = re.compile(
    r"(?i)(SRID=\d+;)?\s*(MULTI)?(POLYGON|POINT|LINESTRING|GEOMETRYCOLLECTION)\s*[ZM]{0,2}\s*(\(|EMPTY)"
)


def read_parcels(
    path: PathLike,
    *,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | bool | None = None,
) -> gpd.GeoDataFrame:
    """Read parcels from whatever GDAL reads, GeoParquet, or CSV with WKT, also in a .zip or .gz.

    It finds the parcel polygons in Czech VFK, RÚIAN VFR and Polish EGiB GML by itself, and
    leaves no files beside its input.

    Parameters
    ----------
    layer : str, optional
        Needed where several layers could be the parcels.
    crs : CRS, optional
        For a file that has none. One that contradicts the file's is an error.
    encoding : str, optional
        Overrides what the file states or suggests.
    delimiter, decimal, header : optional
        For CSV, as in `read_table`.

    Examples
    --------
    >>> gkext.datasets.parcels("PL", 50).to_file("parcels.gpkg")
    >>> gkext.read_parcels("parcels.gpkg").shape
    (50, 5)
    """
    with open_layer(existing(path), layer, encoding) as found:
        return labelled(from_layer(found, encoding, delimiter, decimal, header), crs)


def from_layer(
    layer: Layer,
    encoding: str | None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | bool | None = None,
) -> gpd.GeoDataFrame:
    suffix = layer.path.suffix.lower()
    if suffix in TEXT:
        rows = read_rows(layer.path, encoding, delimiter, None, longest_line=LONGEST_WKT_LINE)
        bare = header is None and any(_WKT.match(cell) for cell in rows.cells[0])
        return _from_wkt(table_from(rows, False if bare else header, decimal), rows.name)
    if suffix in PARQUET:
        check_parquet(layer.path)
        return gpd.read_parquet(layer.path)
    with quiet_gdal():
        return _from_gdal(layer)


def labelled(data: gpd.GeoDataFrame, crs: Any) -> gpd.GeoDataFrame:
    if data.crs is not None and data.crs.is_engineering:  # a GeoPackage's "undefined"
        data = data.set_crs(None, allow_override=True)
    if crs is None:
        return data
    projection = resolve(data.crs, crs)
    return data.set_crs(projection.crs) if data.crs is None else data


def _from_gdal(layer: Layer) -> gpd.GeoDataFrame:
    import pyogrio

    options = {"layer": layer.name, **layer.options}
    is_xml = layer.path.suffix.lower() in (".xml", ".gml")
    ruian = is_xml and pyogrio.read_info(layer.path, **options)["geometry_name"] == "DefinicniBod"
    if ruian and layer.name != "AdresniMista":  # the polygon is its second geometry field
        options = {"sql": f'SELECT OriginalniHranice, * FROM "{layer.name}"', **layer.options}
    try:
        data = pyogrio.read_dataframe(layer.path, **options)
    except shapely.errors.GEOSException as error:
        data = pyogrio.read_dataframe(layer.path, on_invalid="fix", **options)
        warn(
            f"{layer.path.name} has broken geometry ({error}). Open rings were closed, and the "
            "rest is missing."
        )
    if layer.path.suffix.lower() in (".geojson", ".json"):
        # GDAL passes over a feature whose "type" is misspelt, without a word.
        written = len(re.findall(rb'"geometry"\s*:', layer.path.read_bytes()))
        if written > len(data):
            warn(
                f"{layer.path.name} seems to have {written:,} features, but only {len(data):,} "
                "are valid GeoJSON and were read."
            )
    if ruian and len(data) and data.geometry.isna().all():
        raise GeodesyError(
            f"{layer.path.name} has no boundaries. Download RÚIAN's complete set, with original "
            "boundaries."
        )
    if layer.name.startswith("EGB_") and data.crs is not None:
        # Northing comes first, but GDAL swaps only where the CRS is written as a URN.
        shapes = data.geometry.to_numpy()
        if is_swapped(get_projection(data.crs), *centres(shapes)):
            data.geometry = gpd.GeoSeries(
                shapely.transform(shapes, lambda xy: xy[:, ::-1]), data.index, data.crs
            )
    return data


def _from_wkt(table: pd.DataFrame, name: str) -> gpd.GeoDataFrame:
    found = [
        column
        for column, cells in table.items()
        if any(_WKT.match(str(c)) for c in cells.dropna().head(20))
    ]
    usual = [
        column
        for column in table.columns
        if column.lower() in ("geometry", "wkt", "geom", "the_geom")
    ]
    found = [column for column in usual if column in found] or found or usual
    if len(found) != 1:
        raise GeodesyError(
            f"{name} needs one column of WKT geometry, named geometry if there are several. Its "
            f"columns are {listing(table.columns)}. For coordinates use gkext.read_points, and for "
            "areas gkext.read_table."
        )
    text = table.pop(found[0]).astype(object)
    text = text.where(text.notna(), "").map(str).astype(object)
    codes = text.str.extract(r"(?i)^SRID=(\d+);", expand=False).dropna().unique()
    if len(codes) > 1:
        raise GeodesyError(
            f"{name} mixes the CRSs {listing(codes)}. Split it into a file for each."
        )
    text = text.str.replace(r"(?i)^SRID=\d+;|\u00a0", " ", regex=True)
    check_wkt(text, name)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(text.to_numpy(object), on_invalid="fix")
    if "geometry" in table.columns:
        table = table.rename(columns={"geometry": "geometry_input"})
    if (broken := shapely.is_missing(shapes) & (text != "").to_numpy()).any():
        table["unreadable_wkt"] = text.where(broken)
        warn(
            f"{name} has unreadable WKT in {name_rows(broken, table.index)}. It is kept in the "
            "column unreadable_wkt."
        )
    return gpd.GeoDataFrame(
        table, geometry=shapes, crs=get_projection(int(codes[0])).crs if len(codes) else None
    )
