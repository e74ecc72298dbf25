"""Shapes as wide as the world, and measures in any CRS."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, Point, Polygon, box

import gkext
from gkext import GeodesyError, GeodesyWarning

GEOD = pyproj.Geod(ellps="WGS84")
EARTH = 510_065_621_724_088


def of(shape, crs=4326):
    return gpd.GeoSeries([shape], crs=crs).geodesy


def geod_area(shape):
    return abs(GEOD.geometry_area_perimeter(shape)[0])


def test_rings_drawn_up_to_the_frame():
    world, hole = box(-180, -90, 180, 90), box(14, 49, 24, 55)
    assert [of(w).area().item() for w in (world, world.reverse())] == pytest.approx(
        [EARTH] * 2, abs=2
    )
    assert of(world - hole).area().item() == pytest.approx(EARTH - geod_area(hole), abs=2)
    assert of(box(-180, -90, 90, 90)).area().item() == pytest.approx(0.75 * EARTH, abs=2)
    band = box(-180, -60, 180, 85)
    assert of(band).area().item() == pytest.approx(of(band).area("straight").item(), abs=2)
    caps = (Polygon([(lon, lat) for lon in range(-180, 180)]) for lat in (-60, 85))
    assert of(band.segmentize(1)).area().item() == pytest.approx(
        EARTH - sum(map(geod_area, caps)), abs=50
    )
    assert of(LineString([(-180, 0), (180, 0)])).length().item() == pytest.approx(
        2 * np.pi * GEOD.a
    )


@pytest.mark.parametrize(
    "ring",
    [
        [(170, 0), (-170, 0), (-170, 10), (170, 10)],
        [(170, 0), (180, 0), (-180, 0), (-170, 0), (-170, 9), (-180, 9), (180, 9), (170, 9)],
        [(lon, 80) for lon in range(-180, 181, 20)],
    ],
)
def test_rings_that_only_cross_it_enclose_their_smaller_side(ring):
    assert of(Polygon(ring)).area().item() == pytest.approx(geod_area(Polygon(ring)), abs=1)


@pytest.mark.parametrize("shape", [box(-170, -80, 170, 80).segmentize(5), box(-180, 0, 90, 60)])
def test_a_shape_with_two_readings_is_named(shape):
    with pytest.warns(GeodesyWarning, match="two ways"):
        assert of(shape).area().item() == pytest.approx(geod_area(shape), rel=1e-10)


def test_an_area_is_never_negative():
    with pytest.warns(GeodesyWarning, match="holes"):
        assert of(Polygon(box(0, 0, 1, 1).exterior, [box(2, 2, 5, 5).exterior])).area().item() == 0


def test_a_tear_at_the_seam_is_named():
    tile = box(199_980, 2_890_200, 309_780, 3_000_000)
    with pytest.warns(GeodesyWarning, match="torn"):
        of(tile, 32601).to_crs(6933)
    assert (
        of(tile, 32601).to_crs(3832).is_valid.all()
        and of(box(-180, -80, 180, 80)).to_crs(3857).is_valid.all()
    )


@pytest.mark.parametrize("measure", ["area", "length", "area_distortion", "factors"])
def test_degrees_labelled_as_a_grid(measure):
    with pytest.warns(GeodesyWarning, match="look like degrees"):
        getattr(of(box(19, 52, 19.01, 52.01), 2180), measure)()


def test_equal_area_grids_and_those_that_only_seem_so():
    assert of(box(0, 0, 100, 100), 6931).area().item() == 10_000
    assert of(box(0, 0, 100, 100), 6931).area(unit="ft2").item() == pytest.approx(107_639.104)
    field = box(1e6, 5e6, 1_000_100, 5_000_100)
    expected = geod_area(gpd.GeoSeries([field], crs="ESRI:54009").to_crs(4326)[0])
    assert of(field, "ESRI:54009").area().item() == pytest.approx(expected, abs=1e-3) != 10_000


@settings(max_examples=30)
@given(st.sampled_from([3068, 3375, 3413, 3857, 5880]), st.floats(0.1, 0.9), st.floats(5, 900))
def test_small_rings_in_any_grid_agree_with_their_edges(code, along, size):
    west, south, east, north = pyproj.CRS(code).area_of_use.bounds
    x, y = gkext.get_projection(code).forward(
        west + along * (east - west), south + along * (north - south)
    )
    plot = Polygon([(x, y), (x + size, y + size / 9), (x + size / 2, y + size)])
    followed = of(plot.segmentize(0.25), code).area("geodesic").item()
    assert of(plot, code).area().item() == pytest.approx(followed, abs=1e-4)


def test_lines_in_any_crs():
    line = LineString([(-118.11, 36.42), (-118.12, 36.4)])
    azimuth, _, metres = GEOD.inv(*line.coords[0], *line.coords[1])
    for crs, missing in ((4326, 6), (3857, 3)):
        row = of(line).to_crs(crs).geodesy.reduce_lines().iloc[0]
        assert row[["azimuth", "ellipsoid_distance"]].tolist() == pytest.approx(
            [azimuth + 360, metres], abs=1e-7
        )
        assert row.isna().sum() == missing
    row = of(LineString([(-5568990, -6050538), (-5568000, -6050000)]), 5516).reduce_lines().iloc[0]
    assert row["ellipsoid_distance"] == pytest.approx(1126.6993, abs=5e-5) and row.notna().all()


@settings(max_examples=25)
@given(st.floats(-179, 179), st.floats(-85, 85))
def test_the_distance_from_a_point(lon, lat):
    points = gpd.GeoSeries([Point(lon, lat)], crs=4326)
    assert points.geodesy.distance(Point(15, 50)).item() == pytest.approx(
        GEOD.inv(lon, lat, 15, 50)[2], abs=1e-8
    )
    along = np.array(GEOD.npts(15, 50, 15.9, 50.3, 20_000, initial_idx=0, terminus_idx=0))
    nearest = GEOD.inv(lon + 0 * along[:, 0], lat + 0 * along[:, 0], *along.T)[2].min()
    assert points.geodesy.distance(LineString([(15, 50), (15.9, 50.3)])).item() == pytest.approx(
        nearest, abs=1e-3
    )


def test_distances_between_shapes():
    here = gpd.GeoSeries([box(5e5, 4e5, 500_050, 400_050)] * 3 + [None], crs=2180)
    there = gpd.GeoSeries(
        [box(500_150, 4e5, 500_200, 400_050), Point(500_010, 400_010), Polygon(), None], crs=2180
    )
    for ours in (here, here.to_crs(4258)):
        np.testing.assert_allclose(
            ours.geodesy.distance(there), [100 / 0.9993, 0, np.nan, np.nan], atol=1e-4
        )
    with pytest.raises(GeodesyError, match="index"):
        here.geodesy.distance(there[::-1])
    over = Polygon([(179, -1), (-179, -1), (-179, 1), (179, 1)])
    far = gpd.GeoSeries(shapely.points([-179.5, 178, 0], 0), crs=4326).geodesy.distance(over)
    assert far[:2].tolist() == pytest.approx([0, np.radians(GEOD.a)], abs=1e-3)


def test_a_bad_row_does_not_hide_another_row_s_frame():
    with np.errstate(invalid="ignore"):
        broken = shapely.Polygon([(0, 0), (1, np.nan), (1, 1)])
    shapes = gpd.GeoSeries([shapely.box(-180, -90, 180, 90), broken], crs=4326)
    areas = shapes.geodesy.area(unit="km2", errors="coerce")
    assert areas[0] == pytest.approx(510_065_621.724, abs=1e-3)  # WGS 84's published surface
