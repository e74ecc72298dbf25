"""Projections and areas against pyproj and GeoPandas: ``python -m benchmarks.speed``."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import shapely

import gkext
from benchmarks.harness import header, medians, race, race_header, row
from gkext.projections.regions import middle
from tests.support.exact import COUNTRIES, scatter
from tests.support.lines import ENDS, random_lines, turn

POINTS, LINES, PARCELS = 1_000_000, 500_000, 100_000
BOXES = COUNTRIES | {
    2154: (-4, 43, 7, 50),
    3395: (-170, -70, 170, 70),
    2056: (6, 46, 10, 47.5),
    5516: COUNTRIES[5514],
}


def projections(code):
    lon, lat = scatter(BOXES[code], POINTS)
    ours, peer = gkext.get_projection(code), pyproj.Proj(code)
    x, y = peer(lon, lat)
    common = {"count": POINTS}
    race(
        f"forward, {code}",
        lambda: ours.forward(lon, lat),
        "`Proj`",
        lambda: peer(lon, lat),
        within=3e-6,
        **common,
    )
    race(
        f"inverse, {code}",
        lambda: ours.inverse(x, y),
        "`Proj`",
        lambda: peer(x, y, inverse=True),
        within=2e-8 if code in (2056, 5516) else 3e-11,  # PROJ's own inverses stop early
        **common,
    )
    race(
        f"factors, {code}",
        lambda: ours.factors(lon, lat),
        "`get_factors`",
        lambda: peer.get_factors(lon, lat),
        within=1e-3 if code == 5516 else 1e-8,  # where the scale depends a little on the direction
        compare=lambda a, b: (
            [a.scale, a.convergence],
            [b.meridional_scale, b.meridian_convergence],
        ),
        **common,
    )


def geod_loop(lonlat):
    geod = lonlat.crs.get_geod()
    return [abs(geod.geometry_area_perimeter(polygon)[0]) for polygon in lonlat]


def areas(country):
    parcels = gkext.datasets.parcels(country, PARCELS).geometry
    # Geod subtracts a hole only if it winds against its shell, as it does in the fabric.
    base, code = parcels.crs.geodetic_crs, parcels.crs.to_epsg()
    lonlat = parcels.to_crs(base)
    lon, lat = lonlat.iloc[0].centroid.coords[0]
    equal_area = pyproj.crs.ProjectedCRS(
        pyproj.crs.coordinate_operation.LambertAzimuthalEqualAreaConversion(lat, lon),
        geodetic_crs=base,
    )
    common = {
        "count": PARCELS,
        "rounds": 3,
    }
    name, ours = f"`area()`, {code}", parcels.geodesy.area
    race(
        name,
        ours,
        "`to_crs`, `Geod` loop",
        lambda: geod_loop(parcels.to_crs(base)),
        within=0.02,
        **common,
    )
    race(
        name,
        ours,
        "equal-area `to_crs`",
        lambda: parcels.to_crs(equal_area).area,
        within=0.02,
        **common,
    )
    if country == "CZ":
        as_bytes = pd.DataFrame({"geometry": parcels.to_wkb()})
        in_arrow = as_bytes.astype(pd.ArrowDtype(pa.binary()))
        for form, stored in {"as `bytes`": as_bytes, "in Arrow": in_arrow}.items():
            race(
                f"`area()` on WKB {form}, 5514",
                partial(stored.geodesy.area, crs=code),
                "`to_crs`, `Geod` loop",
                lambda: geod_loop(parcels.to_crs(base)),
                count=PARCELS,
                within=0.02,
            )
        race(
            "`area()`, 4156",
            lonlat.geodesy.area,
            "`Geod` loop",
            lambda: geod_loop(lonlat),
            within=2e-3,
            **common,
        )
        race(
            "`to_crs`, 5514 to 4156",
            lambda: parcels.geodesy.to_crs(4156),
            "GeoPandas",
            lambda: parcels.to_crs(4156),
            within=3e-11,
            compare=lambda a, b: (a.get_coordinates(), b.get_coordinates()),
            **common,
        )


def moved_to(parcels, code):
    """The same shapes in the middle of another grid's area."""
    grid = gkext.get_projection(code)
    place = (14, 50) if code == 3857 else middle(grid.crs.area_of_use.bounds)
    offset = (
        np.array(grid.forward(place[0], max(min(place[1], 80), -80))) - parcels.total_bounds[:2]
    )
    return gpd.GeoSeries(
        shapely.transform(np.asarray(parcels.array), lambda xy: xy + offset), crs=code
    )


def other_grids():
    parcels = gkext.datasets.parcels("CZ", PARCELS).geometry
    for code in (3068, 3375, 3413):
        data = moved_to(parcels, code)
        loop = partial(lambda d: geod_loop(d.to_crs(d.crs.geodetic_crs)), data)
        race(
            f"`area()`, {code}",
            data.geodesy.area,
            "`to_crs`, `Geod` loop",
            loop,
            count=PARCELS,
            within=0.5,
            rounds=3,
        )
    header("`area()` in EPSG", "Times its time in EPSG:2180")
    home = moved_to(parcels, 2180).geodesy.area
    for code in (2154, 2263, 31370, 2056, 23700, 3857, 3035, 5516):
        row(
            code,
            f"{np.divide(*medians(moved_to(parcels, code).geodesy.area, home, rounds=9)):.2f}×",
        )


def other_measures():
    data = gkext.datasets.parcels("CZ", 3 * PARCELS).geodesy
    header("Measure", "Times `area()`'s time")
    audit = partial(data.audit, "registered_area", gkext.rules.Czech(4))
    for name, job in {"length": data.length, "factors": data.factors, "audit": audit}.items():
        row(f"`{name}()`", f"{np.divide(*medians(job, data.area, rounds=9)):.2f}×")


def reductions(code):
    lines, peer, geod = (
        random_lines(code, (1, 5000), LINES),
        pyproj.Proj(code),
        pyproj.CRS(code).get_geod(),
    )
    ends = lines[["x1", "y1", "x2", "y2"]].to_numpy().T.copy()
    shapes = gpd.GeoSeries(shapely.linestrings(ends.T.reshape(-1, 2, 2)), crs=code)

    def recipe():
        start, end = peer(*ends[:2], inverse=True), peer(*ends[2:], inverse=True)
        azimuth, _, distance = geod.inv(*start, *end)
        factors = peer.get_factors(*start), peer.get_factors(*end)
        bearing = np.degrees(np.arctan2(ends[2] - ends[0], ends[3] - ends[1]))
        return distance, turn(bearing + factors[0].meridian_convergence - azimuth)

    for form, ours in (
        ("columns", lambda: lines.geodesy.reduce_lines(crs=code, **ENDS)),
        (
            "geometry",
            shapes.geodesy.reduce_lines,
        ),
    ):
        race(
            f"`reduce_lines()`, {code}, {form}",
            ours,
            "pyproj recipe",
            recipe,
            count=LINES,
            within=1e-6,
            compare=lambda a, b: (a[["ellipsoid_distance", "arc_to_chord"]].T, b),
            rounds=3,
        )


if __name__ == "__main__":
    race_header()
    for code in BOXES:
        projections(code)
    for country in ("CZ", "PL", "RO"):
        areas(country)
    for code in COUNTRIES:
        reductions(code)
    other_grids()
    other_measures()
