"""Points from a file that holds geometry, in the form that `read_points` gives."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, name_rows, warn
from gkext.files.atomic import start_of
from gkext.files.evidence import narrowed
from gkext.files.extensions import ARCHIVES, SPATIAL
from gkext.files.parcels.delivery import open_delivery
from gkext.files.parcels.layers import ReadOptions
from gkext.files.points.roles import NONE, places_of, position
from gkext.files.tables.cells import WORKBOOKS
from gkext.geometry.plane import point_heights
from gkext.text.names import as_text, free_name, key

# Tab-separated text and Excel's XML have these extensions too, so the content decides.
_SHARED_SUFFIXES = {
    ".tab": re.compile(rb"(?i)!table"),
    ".xml": re.compile(rb"opengis\.net|<LandXML"),
}
_CONTENT = re.compile(rb'(?i)"coordinates"\s*:|opengis\.net/[gk]ml|\bPOINT ?[ZM]{0,2} ?\(\s*[-\d]')


def is_spatial(path: Path, *, by_name_only: bool) -> bool:
    """Whether it is a file of geometry, or a folder or an archive of them, and so no list."""
    suffix = path.suffix.lower()
    if suffix in _SHARED_SUFFIXES and path.is_file():
        return bool(_SHARED_SUFFIXES[suffix].search(start_of(path, 1 << 16)))
    if suffix in SPATIAL or suffix in ARCHIVES or path.is_dir():
        return True
    if by_name_only or suffix in WORKBOOKS:
        return False
    return bool(_CONTENT.search(start_of(path, 4096)))


def spatial_points(path: Path, options: ReadOptions, name: Any, height: Any) -> gpd.GeoDataFrame:
    """The file's points, with ``name`` and ``height`` first where it has them."""
    data = _with_crs(path, replace(options, of_points=True))
    shapes = np.asarray(data.geometry.array).copy()
    single = (shapely.get_type_id(shapes) == 4) & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    if (others := shapely.get_type_id(shapes) > 0).any():
        raise GeodesyError(
            f"{path.name} has geometry other than points in {name_rows(others, data.index)}.",
            "read it with gkext.read_parcels()",
            "name a layer of points with layer=",
        )
    table = pd.DataFrame(data.drop(columns=data.active_geometry_name))
    labels = list(table.columns)
    ours = {}
    at_name = _column("name", name, labels)
    at_height = _column("height", height, labels)
    if at_name != NONE:
        ours["name"] = table.pop(labels[at_name]).astype(object).map(as_text, na_action="ignore")
    if height is None and shapely.has_z(shapes).any():
        ours["height"] = pd.Series(point_heights(shapes), table.index)
        if "height" in table:  # some formats give a Z of 0 to a point that has no height
            had_none = table["height"].isna() & (ours["height"] == 0)
            ours["height"] = ours["height"].mask(had_none)
    elif at_height not in (NONE, at_name) and table[labels[at_height]].dtype.kind in "fiu":
        ours["height"] = table.pop(labels[at_height]).astype(float)
    taken = {*ours, "geometry"}
    ours |= {free_name(str(label), taken): values for label, values in table.items()}
    return gpd.GeoDataFrame(pd.DataFrame(ours, table.index), geometry=shapes, crs=data.crs)


def _column(role: str, given: Any, labels: list[Any]) -> int:
    if given is not None:
        return position(given, labels, len(labels))
    places = narrowed(places_of(role, labels), lambda at: key(labels[at]) == role)  # not KML's "id"
    return next(iter(places), NONE)


def _with_crs(path: Path, options: ReadOptions) -> gpd.GeoDataFrame:
    """Degrees that have only their format's default CRS are not relabelled as a grid."""
    is_drawing = path.suffix.lower() == ".dxf"  # which has no CRS, and needs the given one's unit
    with open_delivery(path, options if is_drawing else replace(options, crs=None)) as delivery:
        data = delivery.customary()
    if options.crs is None or is_drawing:
        return data
    wanted = get_chart(options.crs)
    if data.crs is not None and data.crs.is_geographic and not wanted.geographic:
        warn(
            f"{path.name} holds longitude and latitude, and was read in {data.crs.name} and not in "
            f"{wanted.title}.",
            "leave out crs=, and use .geodesy.to_crs()",
            "leave out --crs, and use --to-crs",
        )
        return data
    with open_delivery(path, options) as delivery:
        return delivery.customary()
