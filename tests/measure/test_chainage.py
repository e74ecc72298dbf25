"""Points along lines, against GeographicLib as pyproj.Geod runs it."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiLineString, Point

import gkext

GEOD = pyproj.Geod(ellps="WGS84")
PLACES = st.sampled_from([(15, 50), (179.999, -17), (40, 89.999), (-70, -90), (0, 0)])


@given(PLACES, st.sampled_from([30, 5e3, 3e6]), st.integers(0, 999))
def test_geodesic_lines_anywhere(start, size, seed):
    random = np.random.default_rng(seed)
    azimuth, legs = random.uniform(0, 360), random.uniform(0.2, 1, 2) * size
    *corner, back = GEOD.fwd(*start, azimuth, legs[0])
    onward = back + random.uniform(120, 240)
    line = LineString([start, corner, GEOD.fwd(*corner, onward, legs[1])[:2]])
    lines = gpd.GeoSeries([line] * 2, crs=4326)
    along = random.uniform(0.2, 0.8, 2) * legs
    lon, lat, back = GEOD.fwd(*np.transpose([start, corner]), [azimuth, onward], along)
    chainage = along + [0, legs[0]]

    points = lines.geodesy.interpolate(chainage)
    assert GEOD.inv(lon, lat, points.x, points.y)[2].max() < 1e-6
    aside = GEOD.fwd(lon, lat, np.add(back, 90), [0, size / 50])[:2]
    located = lines.geodesy.line_locate_point(gpd.GeoSeries.from_xy(*aside, crs=4326))
    np.testing.assert_allclose(located, chainage, rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("crs", "ends"),
    [
        (3857, [(0, 0), (3e6, 9e6)]),
        (5513, [(1.04e6, 7.4e5), (1.18e6, 6e5)]),
        (2263, [(1e6, 2e5), (1.001e6, 2.002e5)]),
        (3413, [(-1e5, 0), (1e5, 0)]),
        (4326, [(0, 80), (120, 90)]),
    ],
)
def test_straight_edges_in_any_crs(crs, ends):
    lines = gpd.GeoSeries([LineString(ends)] * 3, crs=crs)
    fine = np.linspace(*np.array(ends, float), 200_001)
    system = pyproj.CRS(crs)
    lon, lat = pyproj.Transformer.from_crs(crs, system.geodetic_crs, always_xy=True).transform(
        *fine.T
    )
    steps = [20_000, 100_000, 170_000]
    chainage = np.cumsum([0, *system.get_geod().line_lengths(lon, lat)])[steps]

    points = lines.geodesy.interpolate(chainage, edges="straight")
    expected = gpd.GeoSeries(shapely.points(fine[steps]), crs=crs)
    assert points.geodesy.distance(expected).max() < 1e-3
    located = lines.geodesy.line_locate_point(expected, edges="straight")
    np.testing.assert_allclose(located, chainage, rtol=0, atol=1e-3)


@pytest.mark.parametrize("fraction", [-2, -0.25, 0, 0.4, 0.75, 1, 3])
def test_ends_parts_and_heights_are_as_in_geopandas(fraction):
    shapes = [
        LineString([(0, 0, 5), (30, 0, 8), (30, 0, 8), (30, 40, 1)]),
        MultiLineString([[(0, 0), (10, 0)], [(50, 50), (50, 70)]]),
        LineString([(0, 0), (40, 0), (10, 0)]),
        LineString(),
        None,
    ]
    lines = gpd.GeoSeries(shapes, index=list("abcde"), crs=2178).translate(7.5e6, 5.8e6)
    points = lines.interpolate(fraction, normalized=True)
    ours = lines.geodesy.interpolate(fraction, normalized=True)
    np.testing.assert_allclose(
        *(p.get_coordinates(include_z=True) for p in (ours, points)), 0, 1e-5
    )
    located = lines.geodesy.line_locate_point(points, normalized=True)
    np.testing.assert_allclose(located, lines.project(points, normalized=True), 0, 1e-6)


def test_a_row_that_is_no_line_is_refused():
    shapes = gpd.GeoSeries([Point(15, 50), LineString([(15, 50), (16, 50)])], crs=4326)
    with pytest.raises(gkext.GeodesyError, match="other than lines"):
        shapes.geodesy.interpolate(5)
    assert shapes.geodesy.interpolate(5, errors="coerce").isna().tolist() == [True, False]
