"""Projections and areas against pyproj and GeoPandas: ``python -m benchmarks.speed``."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

import gkext
from benchmarks.harness import race, race_header
from tests.exact import COUNTRIES, scatter
from tests.lines import ENDS, random_lines, turn

POINTS, LINES, PARCELS = 1_000_000, 500_000, 200_000


def projections(code):
    lon, lat = scatter(COUNTRIES[code], POINTS)
    ours, peer = gkext.get_projection(code), pyproj.Proj(code)
    x, y = peer(lon, lat)
    common = {"count": POINTS, "floor": lambda: (lon.copy(), lat.copy())}
    race(
        f"forward, {code}",
        lambda: ours.forward(lon, lat),
        "`Proj`",
        lambda: peer(lon, lat),
        target=15,
        within=3e-6,
        **common,
    )
    race(
        f"inverse, {code}",
        lambda: ours.inverse(x, y),
        "`Proj`",
        lambda: peer(x, y, inverse=True),
        target=15,
        within=3e-11,
        **common,
    )
    race(
        f"factors, {code}",
        lambda: ours.factors(lon, lat),
        "`get_factors`",
        lambda: peer.get_factors(lon, lat),
        target=30,
        within=1e-8,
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
        "floor": lambda: shapely.get_coordinates(np.asarray(parcels.array)),
        "rounds": 2,
    }
    name, ours = f"`area()`, {code}", parcels.geodesy.area
    race(
        name,
        ours,
        "`to_crs`, `Geod` loop",
        lambda: geod_loop(parcels.to_crs(base)),
        target=50,
        within=0.02,
        **common,
    )
    race(
        name,
        ours,
        "equal-area `to_crs`",
        lambda: parcels.to_crs(equal_area).area,
        target=18,
        within=0.02,
        **common,
    )
    if country == "CZ":
        race(
            "`area()`, 4156",
            lonlat.geodesy.area,
            "`Geod` loop",
            lambda: geod_loop(lonlat),
            target=30,
            within=2e-3,
            **common,
        )
        race(
            "`to_crs`, 5514 to 4156",
            lambda: parcels.geodesy.to_crs(4156),
            "GeoPandas",
            lambda: parcels.to_crs(4156),
            target=4,
            within=3e-11,
            compare=lambda a, b: (a.get_coordinates(), b.get_coordinates()),
            **common,
        )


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

    for form, ours, floor in (
        ("columns", lambda: lines.geodesy.reduce_lines(crs=code, **ENDS), ends.copy),
        (
            "geometry",
            shapes.geodesy.reduce_lines,
            lambda: shapely.get_coordinates(np.asarray(shapes.array)),
        ),
    ):
        race(
            f"`reduce_lines()`, {code}, {form}",
            ours,
            "pyproj recipe",
            recipe,
            count=LINES,
            floor=floor,
            target=10,
            within=1e-6,
            compare=lambda a, b: (a[["ellipsoid_distance", "arc_to_chord"]].T, b),
            rounds=2,
        )


if __name__ == "__main__":
    race_header()
    for code in COUNTRIES:
        projections(code)
    for country in ("CZ", "PL", "RO"):
        areas(country)
    for code in COUNTRIES:
        reductions(code)
