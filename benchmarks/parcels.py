"""Large layers for the benchmarks, with shapes as varied as a real cadastre's."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import gkext

PART = 125_000
_REAL = "data/parcels/cz-decany.gpkg"  # in the folder of outside data


def varied(count):
    """Synthetic parcels like a Czech village's: most have few corners, some many, and many are concave."""
    random = np.random.default_rng(0)
    fabric = gkext.datasets.parcels("CZ", count)
    plain = shapely.simplify(fabric.geometry.to_numpy(), 1.0)
    corner = shapely.get_point(shapely.get_exterior_ring(plain), 0)
    bite = shapely.buffer(corner, 0.75 * np.sqrt(shapely.area(plain)), cap_style="square")
    bitten = shapely.get_geometry(shapely.difference(plain, bite), 0)
    shapes = np.where(random.random(count) < 0.4, bitten, plain)
    corners = random.lognormal(np.log(5), 0.9, count)
    detailed = shapely.segmentize(shapes, shapely.length(shapes) / corners)
    to_centimetres = shapely.transform(detailed, lambda xy: xy.round(2))
    return fabric.set_geometry(to_centimetres, crs=5514)


def village():
    """A real cadastral unit if the outside data is at hand, and otherwise a synthetic one."""
    folder = os.environ.get("GKEXT_REFERENCE_DATA")
    return varied(3125) if not folder else gkext.read_parcels(Path(folder, _REAL))


def tiled(millions):
    """Copies of the village side by side, in frames of `PART` rows."""
    one = village()
    width, height = np.ptp(one.total_bounds.reshape(2, 2), axis=0).round()
    for first in range(0, round(millions * 1e6), PART):
        copy, row = np.divmod(np.arange(first, first + PART), len(one))
        rows = one.iloc[row].reset_index(drop=True)
        xy, owner = shapely.get_coordinates(rows.geometry, return_index=True)
        offset = np.column_stack([copy % 90 * width, copy // 90 * -height])
        moved = shapely.set_coordinates(rows.geometry.to_numpy(copy=True), xy + offset[owner])
        yield gpd.GeoDataFrame(rows.assign(copy=copy), geometry=moved, crs=5514)
