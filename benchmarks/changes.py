"""Comparing two versions, against GeoPandas' overlay: ``python -m benchmarks.changes [PARCELS]``."""

import sys
import warnings

import geopandas as gpd
import shapely

import gkext
from benchmarks.harness import extra_memory, header, row, timed
from benchmarks.parcels import PART, tiled
from tests.support.versions import planted


def race(title, old, new):
    results = []
    memory = extra_memory(lambda: results.extend(timed(lambda: old.geodesy.changes(new))))
    ours, found = results
    theirs, _ = timed(
        lambda: gpd.overlay(old[["geometry"]], new[["geometry"]], keep_geom_type=True)
    )
    changed = f"{(found['change'] != 'unchanged').groupby(found['old']).any().mean():.0%}"
    figures = f"{theirs:.1f}", f"{ours:.1f}", f"{ours / theirs:.2f}", f"{memory:,.0f}"
    row(f"{len(old):,} {title}", changed, *figures)


def with_streets(parcels):
    """With one more polygon, for all the land round and between the parcels."""
    land = shapely.union_all(parcels.make_valid().to_numpy())
    streets = shapely.buffer(land, 10, quad_segs=2) - land
    return gpd.GeoDataFrame(geometry=[*parcels.geometry, streets], crs=parcels.crs)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of the misfit
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000
    old = gkext.datasets.parcels("CZ", count)
    new, _ = planted(old, count // 700)
    old[:2000].geodesy.changes(new[:2000])  # so that the kernels are loaded
    header("Parcels", "Changed", "`overlay`, s", "`changes()`, s", "Share", "Extra memory, MB")
    race("with a few changes", old, new)
    town = next(tiled(PART / 1e6))[:3000]
    for title, layer in {"that all misfit": town, "and streets": with_streets(town[::2])}.items():
        race(title, layer, layer.set_geometry(layer.translate(0.15, 0.1)))
