"""Compiling every kernel, by doing a little of each job.

A kernel is compiled for the types of its arguments, and only its real callers know those.
"""

from __future__ import annotations

import struct
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext import datasets, rules
from gkext.crs.lookup import get_projection
from gkext.datums.official.romania import interpolate
from gkext.errors import GeodesyError, GeodesyWarning
from gkext.files.parcels.read import read_parcels
from gkext.jit.cache import folders, writable_folder
from gkext.jit.kernels import compiling_at_once
from gkext.numerics.threads import elementwise
from gkext.topology.clusters import touching_groups

# A grid of each projection that has kernels, and a point in it
_GRIDS = [
    (2180, 19.0, 52.0),
    (2180, 85.0, 5.0),  # where Gauss-Krüger takes its exact form
    (5514, 15.0, 50.0),
    (5516, 15.0, 50.0),
    (3844, 25.0, 46.0),
    (2154, 3.0, 47.0),
    (2056, 8.0, 47.0),
    (3395, 15.0, 50.0),
    (3857, 15.0, 50.0),
]


def compile_all() -> Path:
    """The folder in which the compiled code is kept, once all of it is there."""
    folder = writable_folder()
    if folder is None:
        raise GeodesyError(
            f"Compiled code cannot be kept in {' or '.join(map(str, folders()))}. "
            "Set NUMBA_CACHE_DIR to a folder that you may write to."
        )
    parcels = datasets.parcels("CZ", 40)
    with compiling_at_once(), warnings.catch_warnings():
        warnings.simplefilter("ignore", GeodesyWarning)  # the layers are faulty on purpose
        _project()
        _measure(parcels)
        _clean(parcels)
        _read(parcels)
    return folder


def _project() -> None:
    for code, lon, lat in _GRIDS:
        projection = get_projection(code)
        projection.inverse(*projection.forward(lon, lat))
        projection.factors(lon, lat)
    # Called directly, since Romania's official method needs a grid file
    elementwise(interpolate, [np.zeros((4, 4, 2))], [np.ones(1), np.ones(1)], 2)


def _measure(parcels: gpd.GeoDataFrame) -> None:
    for code in (5514, 4326, 3034, 3035, 5243, "ESRI:54004", "ESRI:102031"):
        shapes = parcels.geometry.geodesy.to_crs(code)
        shapes.geodesy.area()
        shapes.geodesy.length()
    stored = pd.DataFrame({"geometry": parcels.geometry.to_wkb()})
    stored.geodesy.area(crs=parcels.crs)
    parcels.geodesy.area("geodesic")
    parcels.buffer(10_000).geodesy.area()
    parcels.geodesy.length("geodesic")
    parcels.geodesy.segments().geodesy.reduce_lines()
    parcels.geodesy.sjoin_nearest(parcels)
    opposite = gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 179.9 0.1)"], crs=4326)
    opposite.geodesy.segmentize(1e7)
    measured = gpd.GeoSeries.from_wkt(["POINT M (15 50 1)"], crs=4326)
    measured.geodesy.to_crs(5514)


def _clean(parcels: gpd.GeoDataFrame) -> None:
    ragged = parcels.copy()
    ragged.geometry = parcels.rotate(0.2)  # each about its own centre
    ragged.geodesy.diagnose()
    ragged.geodesy.clean(close_gaps=0.5, close_overlaps=0.5)
    ragged.geodesy.clean(snap=1, close_gaps=1, close_overlaps=1)
    touching_groups(shapely.bounds(ragged.geometry.to_numpy()))  # as when a repair is undone
    ragged.geodesy.apportion(parcels, "district")
    as_text = parcels["registered_area"].astype(str)
    parcels.geodesy.audit(as_text, rules.Czech(3))
    repr(parcels.geodesy.report())


def _read(parcels: gpd.GeoDataFrame) -> None:
    arc = struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0)  # WKB of a circular string
    stored = pd.DataFrame({"geometry": [arc, shapely.Point(0, 0).wkb]})
    stored.geodesy.length(crs=parcels.crs, errors="coerce")
    with tempfile.TemporaryDirectory() as folder:
        parcels.to_file(Path(folder, "parcels.fgb"))
        parcels.to_parquet(Path(folder, "parcels.parquet"), geometry_encoding="geoarrow")
        for path in Path(folder).iterdir():
            read_parcels(path)
