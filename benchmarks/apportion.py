"""Parcels among zones, against GeoPandas' overlay: ``python -m benchmarks.apportion``."""

import geopandas as gpd
import numpy as np
import shapely

import gkext
from benchmarks.harness import header, medians, row

ZONES, CLASSES = 1000, 12


def zones_over(parcels, count):
    """Voronoi cells, with a vertex every 25 m."""
    bounds = parcels.total_bounds
    seeds = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (count, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds)))
    cells = shapely.segmentize(shapely.clip_by_rect(cells, *bounds + np.array([-9, -9, 9, 9])), 25)
    return gpd.GeoDataFrame({"use": np.arange(count) % CLASSES}, geometry=cells, crs=parcels.crs)


def race(count, rounds=3):
    parcels = gkext.datasets.parcels("CZ", count)[["parcel_id", "registered_area", "geometry"]]
    zones, totals = zones_over(parcels, ZONES), {}

    def ours():
        parts = parcels.geodesy.apportion(zones, "use", total="registered_area")
        totals["ours"] = parts["area"].sum()

    def peer():
        parts = parcels.overlay(zones)
        totals["peer"] = parts.area.groupby([parts["parcel_id"], parts["use"]]).sum().sum()

    mine, theirs = medians(ours, peer, rounds=rounds)
    np.testing.assert_allclose(totals["ours"], totals["peer"], rtol=3e-4)  # the grid's distortion
    row(f"{count:,}", f"{theirs:.1f}", f"{mine:.2f}", f"{theirs / mine:.1f}×")


if __name__ == "__main__":
    header("Parcels", "`overlay` and `groupby`, s", "`apportion()`, s", "Ratio")
    for count in (50_000, 500_000):
        race(count)
