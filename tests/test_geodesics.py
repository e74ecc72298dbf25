"""Our geodesics against GeographicLib's, which pyproj.Geod runs."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import gkext
from gkext.geodesics import solve_direct, solve_inverse

WITHIN = 5e-8  # metres
COUNT = 20_000
ELLIPSOIDS = [
    *map(gkext.Ellipsoid, ["WGS84", "bessel", "clrk80", "sphere"]),
    gkext.Ellipsoid(6.4e6, rf=150),
]


def anywhere(random, count):
    return random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))


def pairs(kind, count=COUNT, seed=0):
    random = np.random.default_rng(seed)

    def small(largest=1):
        """Of any size down to rounding, and often exactly 0."""
        size = 10 ** random.uniform(-17, largest, count)
        return size * random.choice([-1, 0, 1], count, p=[0.4, 0.2, 0.4])

    lon, lat = anywhere(random, count)
    other_lon, other_lat = anywhere(random, count)
    pole = random.choice([-1, 1], (2, count)) * (90 - np.abs([small(), small()]))
    ends = {
        "anywhere": (lon, lat, other_lon, other_lat),
        "close": (lon, lat, lon + small(), lat + small()),
        "antipodal": (lon, lat, lon + 180 + small(), small() - lat),
        "in the astroid": (lon, lat, lon + 180 + other_lon / 150, other_lat / 90 - lat),
        "equatorial": (lon, small(), other_lon, small()),
        "equatorial and antipodal": (lon, small(), lon + 180 + other_lon / 100, small()),
        "from a pole": (lon, pole[0], other_lon, other_lat),
        "between poles": (lon, pole[0], other_lon, pole[1]),
        "whole degrees": (*np.round([lon / 45, lat / 45, other_lon / 45, other_lat / 45]) * 45,),
    }[kind]
    return ends[0], ends[1].clip(-90, 90), ends[2], ends[3].clip(-90, 90)


KINDS = [
    "anywhere",
    "close",
    "antipodal",
    "in the astroid",
    "equatorial",
    "equatorial and antipodal",
    "from a pole",
    "between poles",
    "whole degrees",
]


def inverse_errors(ellipsoid, ends):
    """In the distance, and by how much our azimuths miss the other end, in metres."""
    geod = pyproj.Geod(a=ellipsoid.a, f=ellipsoid.f)
    azimuth, back, distance = solve_inverse(ellipsoid, *ends)
    there = geod.fwd(*ends[:2], azimuth, distance)[:2]
    here = geod.fwd(*ends[2:], back, distance)[:2]
    misses = geod.inv(*there, *ends[2:])[2], geod.inv(*here, *ends[:2])[2]
    return np.abs([distance - geod.inv(*ends)[2], *misses]).max(axis=1)


def direct_errors(ellipsoid, ends, farthest=4e7):
    """In the place, and by how much our back azimuth misses the start, in metres."""
    geod = pyproj.Geod(a=ellipsoid.a, f=ellipsoid.f)
    azimuth, _, distance = geod.inv(*ends)
    distance[::2] = np.random.default_rng(1).uniform(-farthest, farthest, len(distance[::2]))
    lon, lat, back = solve_direct(ellipsoid, *ends[:2], azimuth, distance)
    assert np.abs(lon).max() <= 180
    theirs = geod.fwd(*ends[:2], azimuth, distance)[:2]
    returned = geod.fwd(lon, lat, back, distance)[:2]
    return np.max([geod.inv(lon, lat, *theirs)[2], geod.inv(*returned, *ends[:2])[2]], axis=1)


@pytest.mark.parametrize("ellipsoid", ELLIPSOIDS, ids=lambda shape: shape.name)
@pytest.mark.parametrize("kind", KINDS)
def test_both_problems_agree_with_geographiclib(kind, ellipsoid):
    ends = pairs(kind, 4000)
    assert inverse_errors(ellipsoid, ends).max() < WITHIN
    assert direct_errors(ellipsoid, ends).max() < WITHIN


def test_karneys_examples():
    """Tables 2 and 6 of "Algorithms for geodesics"."""
    wgs84 = ELLIPSOIDS[0]
    lon, lat, back = solve_direct(wgs84, *np.array([[0.0], [40], [30], [1e7]]))
    expected = [137.84490004377, 41.79331020506, 149.09016931807]
    assert [*lon, *lat, *back + 180] == pytest.approx(expected, abs=1e-11)
    azimuth, _, distance = solve_inverse(wgs84, *np.array([[0.0], [-30], [179.8], [29.9]]))
    assert azimuth.item() == pytest.approx(161.89052473633, abs=1e-10)
    assert distance.item() == pytest.approx(19_989_832.827610, abs=1e-6)


@pytest.mark.parametrize("solve", [solve_inverse, solve_direct])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_any_unknown_input_makes_all_unknown(solve, bad):
    given = np.where(np.eye(4), bad, [[10.0], [20], [30], [40]])
    assert np.isnan(solve(ELLIPSOIDS[0], *given)).all()


def test_the_same_point_is_no_distance_away():
    lon, lat, _, _ = pairs("from a pole")
    assert not solve_inverse(ELLIPSOIDS[0], lon, lat, lon, lat)[2].any()


@pytest.mark.parametrize("kind", KINDS)
def test_columns_of_ends_are_as_long_as_their_lines(kind):
    ends = np.column_stack(pairs(kind, 300))
    ends[:3] = [[-180, 10, 180, 10], [5, -90, 40, 90], [np.nan, 0, 1, 1]]
    table = pd.DataFrame(ends, columns=list("abcd"))
    ours = table.geodesy.length(crs=4326, start=("a", "b"), end=("c", "d"))
    lines = shapely.linestrings(np.nan_to_num(ends).reshape(-1, 2, 2))
    lines[2] = None
    np.testing.assert_allclose(ours, gpd.GeoSeries(lines, crs=4326).geodesy.length(), 0, WITHIN)
