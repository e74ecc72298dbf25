"""True buffers, joins and distances against planar ones: ``python -m benchmarks.geometry``.

Any files of polygons that are named after it are joined with themselves too.
"""

import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import shapely

import gkext
from benchmarks.harness import header, medians, row
from benchmarks.parcels import PART, tiled

UTM = 32633


def race(title, peer_title, ours, peer):
    ours()  # which compiles
    mine, theirs = medians(ours, peer, rounds=3)
    row(title, f"{mine:.3f}", peer_title, f"{theirs:.3f}", f"{mine / theirs:.2f}")


def points(count, seed):
    random = np.random.default_rng(seed)
    shapes = gpd.points_from_xy(random.uniform(13, 17, count), random.uniform(49, 51, count))
    return gpd.GeoDataFrame(geometry=shapes, crs=4326)


def constructions():
    parcels = next(tiled(PART / 1e6)).geometry[:32_000]
    for job, ours, peer in [
        ("buffer(10)", lambda: parcels.geodesy.buffer(10), lambda: parcels.buffer(10)),
        ("centroid()", parcels.geodesy.centroid, lambda: parcels.centroid),
        ("segmentize(10)", lambda: parcels.geodesy.segmentize(10), lambda: parcels.segmentize(10)),
    ]:
        race(f"`{job}` of 32,000 parcels in a grid", "GeoPandas' planar one", ours, peer)


def buffers():
    parcels = gkext.datasets.parcels("CZ", 30_000).geometry.to_crs(4326)
    race(
        "`buffer(10)` of 30,000 parcels in degrees",
        "`to_crs` to UTM, `buffer` and back",
        lambda: parcels.geodesy.buffer(10),
        lambda: parcels.to_crs(UTM).buffer(10).to_crs(4326),
    )


def touching(title, layer):
    shapes = layer[["geometry"]]
    race(
        f"`sjoin_nearest` of {len(shapes):,} {title} with themselves",
        "GeoPandas' planar one",
        lambda: shapes.geodesy.sjoin_nearest(shapes),
        lambda: shapes.sjoin_nearest(shapes),
    )


def countries():
    """Forty synthetic polygons that touch, each about 1,000 km across."""
    seeds = shapely.multipoints(np.random.default_rng(0).uniform(-30, 30, (40, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds)) & shapely.box(-30, -30, 30, 30)
    return gpd.GeoDataFrame(geometry=shapely.segmentize(cells, 0.5), crs=4326)


def joins():
    left, right = points(300_000, 0), points(100_000, 1)
    planar_left, planar_right = left.to_crs(UTM), right.to_crs(UTM)
    race(
        "`sjoin_nearest` of 300,000 points to 100,000",
        "GeoPandas' own, in UTM",
        lambda: left.geodesy.sjoin_nearest(right),
        lambda: planar_left.sjoin_nearest(planar_right),
    )


def several_nearest():
    left, right = points(1_000_000, 0), points(100_000, 1)
    race(
        "`sjoin_nearest(k=5)` of a million points to 100,000",
        "The same with `k=1`",
        lambda: left.geodesy.sjoin_nearest(right, k=5),
        lambda: left.geodesy.sjoin_nearest(right),
    )


def distances():
    a, b = points(1_000_000, 0).geometry, points(1_000_000, 1).geometry
    coordinates = [values.to_numpy() for values in (a.x, a.y, b.x, b.y)]
    race(
        "`distance` of a million points",
        "`Geod.inv` on ready arrays",
        lambda: a.geodesy.distance(b),
        lambda: pyproj.Geod(ellps="WGS84").inv(*coordinates),
    )


if __name__ == "__main__":
    header("Job", "s", "Peer", "s", "Share of the peer's time")
    warnings.simplefilter("ignore")  # of invalid parcels, and GeoPandas' of degrees
    constructions()
    buffers()
    touching("synthetic countries", countries())
    for path in sys.argv[1:]:
        touching(f"rows of {Path(path).name}", gpd.read_file(path, columns=[]))
    joins()
    several_nearest()
    distances()
