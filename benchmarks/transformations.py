"""Datum shifts: ``python -m benchmarks.transformations``. The official ones need their grids installed."""

import warnings
from collections import Counter
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from pyproj.database import query_crs_info

import gkext
from benchmarks.harness import header, medians, row
from gkext.frames.coordinates import plan_to_crs
from gkext.projections.regions import middle

COUNTRIES = {
    "Czechia": (5514, (14, 49.3, 16.5, 50.2)),
    "Slovakia": (5514, (18.5, 48.4, 20.5, 49.1)),
    "Romania": (3844, (23, 44.5, 27, 47)),
}


def official():
    header("A million points", "Direction", "pyproj's Helmert, s", "Official, s", "Ratio")
    for name, (crs, (west, south, east, north)) in COUNTRIES.items():
        lonlat = np.random.default_rng(0).uniform((west, south), (east, north), (1_000_000, 2))
        gps = pd.DataFrame(lonlat, columns=["lon", "lat"])
        there = partial(gps.geodesy.project, crs, datum=4258, operation="official")
        grid, peer = there(), pyproj.Transformer.from_crs(4258, crs, always_xy=True)
        back = partial(grid.geodesy.unproject, crs, datum=4258, operation="official")
        for way, ours, given, direction in (
            ("to the grid", there, gps, "FORWARD"),
            ("back", back, grid, "INVERSE"),
        ):
            mine, theirs = medians(
                ours, partial(peer.transform, *given.to_numpy().T.copy(), direction=direction)
            )
            row(name, way, f"{theirs:.2f}", f"{mine:.2f}", f"{theirs / mine:.1f}×")


def compared(source, code, place):
    """The kind of agreement with GeoPandas at one point, and the distance in metres."""
    point = gpd.GeoSeries([shapely.Point(place)], crs=source)
    try:
        peer = pyproj.Transformer.from_crs(source, code, always_xy=True)
        theirs = np.array(peer.transform(*place))
    except pyproj.exceptions.ProjError:
        theirs = np.array([np.inf])
    if not np.isfinite(theirs).all():
        return "GeoPandas fails", 0
    try:
        move = plan_to_crs(point, code)
        ours = move.run_on(trip := move.trip()).get_coordinates().to_numpy()[0]
    except gkext.GeodesyError:
        return "gkext fails", np.inf
    apart = np.hypot(*(ours - theirs)) * pyproj.CRS(code).axis_info[0].unit_conversion_factor
    if apart < 0.01:
        return "The same within 1 cm", apart
    try:
        used = peer.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        used = peer
    if "allpark" in used.description and trip.used:
        return "GeoPandas makes no shift, and gkext one", apart
    stated = sum(shift.accuracy for shift in trip.used.values()) + (
        used.accuracy if used.accuracy >= 0 else np.inf
    )
    return "Within the operations' stated accuracy" if apart <= stated else "Beyond it", apart


def sweep(source, every=1):
    """At the middle of the area of each of EPSG's projected CRSs."""
    kinds, odd = Counter(), []
    for crs in query_crs_info("EPSG", "PROJECTED_CRS")[::every]:
        lon, lat = middle(crs.area_of_use.bounds)
        kind, apart = compared(source, int(crs.code), ((lon + 180) % 360 - 180, lat))
        kinds[kind] += 1
        if kind in ("Beyond it", "gkext fails"):
            odd.append((crs.code, crs.name, kind, f"{apart:,.2f}"))
    header(f"From EPSG:{source}", "CRSs")
    for kind, count in kinds.most_common():
        row(kind, f"{count:,}")
    header("EPSG", "Name", "Kind", "Apart, m")
    for cells in odd:
        row(*cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    official()
    sweep(4326)
    sweep(4258, every=5)
