"""Comparing two versions, against GeoPandas' overlay: ``python -m benchmarks.changes [PARCELS]``."""

import sys

import geopandas as gpd

import gkext
from benchmarks.harness import extra_memory, header, row, timed
from tests.support.versions import planted

if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    old = gkext.datasets.parcels("CZ", count)
    new, truth = planted(old, count // 700)
    old[:2000].geodesy.changes(new[:2000])  # so that the kernels are loaded
    memory = extra_memory(lambda: old.geodesy.changes(new, id="parcel_id"))
    ours, found = timed(lambda: old.geodesy.changes(new, id="parcel_id"))
    assert (found.groupby("old")["change"].first().to_numpy() == truth).all()
    theirs, _ = timed(
        lambda: gpd.overlay(old[["geometry"]], new[["geometry"]], keep_geom_type=True)
    )
    header("Parcels", "Changed", "`overlay`, s", "`changes()`, s", "Share", "Extra memory, MB")
    changed = f"{(truth != 'unchanged').mean():.1%}"
    row(
        f"{count:,}",
        changed,
        f"{theirs:.1f}",
        f"{ours:.1f}",
        f"{ours / theirs:.2f}",
        f"{memory:,.0f}",
    )
