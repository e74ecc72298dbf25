"""The k nearest, all within a distance, and the nearest other row."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gkext import GeodesyError
from gkext.frames import joining

GEOD = pyproj.Geod(ellps="WGS84")
REGIONS = [((179, 60), (181, 61)), ((-180, 88), (180, 90)), ((-180, -90), (180, 90))]


def layer(shapes, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def check(joined, every, k, farthest, atol):
    """``every`` has the distances of all pairs, and NaN for those that must not match."""
    ranked = np.sort(np.nan_to_num(every, nan=np.inf), axis=1)
    last = ranked[:, [min(k or 10**9, every.shape[1]) - 1]]
    expected = np.argwhere((every <= last + 1e-8) & (every <= farthest))
    pairs = np.column_stack([joined.index, joined["index_right"]])
    assert sorted(pairs.tolist()) == expected.tolist()
    np.testing.assert_allclose(joined["m"], every[*pairs.T], rtol=0, atol=atol)
    assert joined.index.is_monotonic_increasing
    assert not (joined["m"].groupby(level=0).diff() < -1e-8).any()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 999),
    st.sampled_from(REGIONS),
    st.sampled_from([1, 2, 7, 149, 500, None]),
    st.sampled_from([0, 3e4, 1.5e7, np.inf]),
    st.booleans(),
)
def test_points_by_geographiclib(seed, region, k, farthest, exclusive):
    random = np.random.default_rng(seed)
    places = random.uniform(*region, (120, 2))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    ours, theirs = places[:30], places[random.integers(15, 120, 150)]  # with repeats, which tie
    every = GEOD.inv(*np.broadcast_arrays(*ours.T[:, :, None], *theirs.T[:, None]))[2]
    if exclusive:
        every[every == 0] = np.nan
    left, right = layer([*shapely.points(ours), None]), layer(shapely.points(theirs))
    joined = left.geodesy.sjoin_nearest(right, "inner", farthest, "m", k=k, exclusive=exclusive)
    check(joined, every, k, farthest, 1e-6)


@pytest.fixture(scope="module")
def mixed():
    """Points, lines and polygons across 180°, and the geodesics between their closest points."""
    random = np.random.default_rng(0)
    plane = pyproj.Proj(proj="aeqd", lon_0=180, lat_0=60, ellps="WGS84")
    corners = [random.uniform(-30, 30, (n, 2)) + random.uniform(-70, 70, 2) for n in [1, 2, 5] * 12]
    flat = shapely.convex_hull([shapely.multipoints(points) for points in corners])
    shapes = shapely.transform(flat, lambda x, y: plane(x, y, inverse=True), interleaved=False)
    ends = shapely.get_coordinates(shapely.shortest_line(flat[:, None], flat))
    lon, lat = plane(*ends.T, inverse=True)
    every = GEOD.inv(lon[::2], lat[::2], lon[1::2], lat[1::2])[2]
    return layer(shapes), every.reshape(len(flat), -1)


@pytest.mark.parametrize("exclusive", [False, True])
@pytest.mark.parametrize(("k", "farthest"), [(1, np.inf), (4, np.inf), (4, 30), (None, 50)])
def test_lines_and_polygons_by_geographiclib(mixed, k, farthest, exclusive):
    shapes, every = mixed
    every = np.where(np.eye(len(every), dtype=bool) & exclusive, np.nan, every)
    joined = shapes.geodesy.sjoin_nearest(shapes, "inner", farthest, "m", k=k, exclusive=exclusive)
    check(joined, every, k, farthest, 1e-3)


def test_exclusive_passes_over_equal_shapes_however_they_are_written():
    square = shapely.box(0, 0, 9, 9)
    half = shapely.Polygon([(0, 0), (9, 0), (9, 9)])  # with the same bounds
    shapes = [square, half, square.reverse().segmentize(3), shapely.MultiPolygon([half])]
    data = layer(gpd.GeoSeries(shapes).translate(5e5, 5e5), 2180)
    joined = data.geodesy.sjoin_nearest(data, exclusive=True)
    assert joined["index_right"].tolist() == [1, 3, 0, 2, 1, 3, 0, 2]


@pytest.mark.parametrize("how", ["inner", "right"])
def test_exclusive_knows_a_copy_in_another_crs(how):
    west = 5e5 + np.array([0, 30, 100])
    data = layer([*shapely.box(west, 5e5, west + 9, 5e5 + 9), shapely.Point(5e5, 6e5), None], 2180)
    joined = data.geodesy.sjoin_nearest(data.to_crs(4326), how, exclusive=True)
    other = joined["index_right" if how == "inner" else "index_left"]
    assert other.dropna().tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize("how", ["inner", "left", "right"])
@pytest.mark.parametrize("suffixes", [("a", "b"), (None, "b"), ("a", None), ("", "b")])
@pytest.mark.parametrize("names", [[None], ["key"], [None, None], ["key", None]])
def test_names_are_those_of_geopandas(how, suffixes, names):
    left = layer(shapely.points([5e5, 500_100, 500_900], 4e5), 2180, n=[1, 2, 3], own=0.5)
    right = layer(shapely.points([500_010, 5e5, 4e5], 4e5), 2180, n=list("xyz"))
    levels = [pd.Index([7, 8, 9], name=name) for name in names]
    left, right = left.set_index(levels), right.set_index(levels)
    options = {"lsuffix": suffixes[0], "rsuffix": suffixes[1], "exclusive": True}
    expected = left.sjoin_nearest(right, how, 200, **options)
    pd.testing.assert_frame_equal(left.geodesy.sjoin_nearest(right, how, 200, **options), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"k": k}, "whole number") for k in (0, 1.5, True, "2")),
        ({"max_distance": np.nan}, "max_distance"),
        ({"lsuffix": "x", "rsuffix": "x"}, "tell them apart"),
    ],
)
def test_nearest_refuses_bad_arguments(options, message):
    data = layer([shapely.Point(0, 0)], n=[1])
    with pytest.raises(GeodesyError, match=message):
        data.geodesy.sjoin_nearest(data, **options)


def test_a_join_too_large_for_memory_is_refused(monkeypatch):
    assert joining._free_memory() > 1e7
    monkeypatch.setattr(joining, "_free_memory", lambda: 10**8)
    data = layer(shapely.points(np.random.default_rng(0).uniform(0, 1, (2000, 2))))
    for options in ({"k": None}, {"k": 1500}, {"k": None, "max_distance": 1e6}):
        with pytest.raises(GeodesyError, match=r"not fit.*smaller k="):
            data.geodesy.sjoin_nearest(data, **options)
    assert len(data.geodesy.sjoin_nearest(data, k=100)) == 200_000  # more than are kept at first
