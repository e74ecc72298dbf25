"""True buffers, joins and distances against planar ones: ``python -m benchmarks.geometry``."""

import geopandas as gpd
import numpy as np
import pyproj

import gkext
from benchmarks.harness import header, medians, row

UTM = 32633


def race(title, peer_title, ours, peer):
    ours()  # which compiles
    mine, theirs = medians(ours, peer, rounds=3)
    row(title, f"{mine:.2f}", peer_title, f"{theirs:.2f}", f"{mine / theirs:.2f}")


def points(count, seed):
    random = np.random.default_rng(seed)
    shapes = gpd.points_from_xy(random.uniform(13, 17, count), random.uniform(49, 51, count))
    return gpd.GeoDataFrame(geometry=shapes, crs=4326)


def buffers():
    parcels = gkext.datasets.parcels("CZ", 100_000).geometry.to_crs(4326)
    race(
        "`buffer(10)` of 100,000 parcels",
        "`to_crs` to UTM, `buffer` and back",
        lambda: parcels.geodesy.buffer(10),
        lambda: parcels.to_crs(UTM).buffer(10).to_crs(4326),
    )


def joins():
    left, right = points(1_000_000, 0), points(100_000, 1)
    planar_left, planar_right = left.to_crs(UTM), right.to_crs(UTM)
    race(
        "`sjoin_nearest` of a million points to 100,000",
        "GeoPandas' own, in UTM",
        lambda: left.geodesy.sjoin_nearest(right),
        lambda: planar_left.sjoin_nearest(planar_right),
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
    buffers()
    joins()
    distances()
