"""Every method means the same by a shape, at 180°, at the poles and in any CRS."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from shapely import GeometryCollection, LineString, MultiPoint, Point, Polygon, box

import gkext
from gkext import GeodesyError, GeodesyWarning
from gkext.crs.lookup import get_chart
from gkext.measure.courses import Figures
from gkext.measure.inside import laid_flat
from tests.support.globe import GEOD, area_of, awkward_place, between_outlines, of, star, to_outline

CAP = Polygon([(0, 80), (120, 80), (-120, 80)])
STATES = box(-125, 25, -66, 49)
FIJI = box(179, -18, -179, -16)
seeds = pytest.mark.parametrize("seed", range(25))


def test_small_things_across_180():
    plot, line = (
        box(179.9995, -16.8, -179.9995, -16.799),
        LineString([(179.999, -16.8), (-179.999, -16.8)]),
    )
    assert of(plot).area().item() == pytest.approx(area_of(plot), abs=1e-3)
    assert of(line).length().item() == pytest.approx(GEOD.geometry_length(line), abs=1e-6)
    assert of(line).length(unit="mi").item() == pytest.approx(GEOD.geometry_length(line) / 1609.344)


@pytest.mark.parametrize(
    ("shape", "other", "metres"),
    [
        (STATES, Point(85, -26), 16_376_792),
        (CAP, Point(0, -90), 18_887_106),
        (FIJI, MultiPoint([(25, -17), (26, -17)]), 15_143_651),
        (STATES, MultiPoint([(-95, 70), (-95, 51)]), 0),
        (CAP, Point(33, 90), 0),
        (box(179, -18, 181, -16), Point(-179.5, -17), 0),
        (box(-180, -90, 180, -60), Point(10, -70), 0),
    ],
)
def test_distances_by_geographiclib(shape, other, metres):
    for a, b in ((shape, other), (other, GeometryCollection([shape]))):
        assert of(a).distance(b).item() == pytest.approx(metres, abs=0.5)


@seeds
def test_distance_by_brute_force(seed):
    random = np.random.default_rng(seed)
    here, radius = awkward_place(random), 10 ** random.uniform(0, 6.3)
    apart = random.choice(
        [radius * random.uniform(2.1, 4), 2e7 - radius * random.uniform(0, 2), 9e6]
    )
    there = GEOD.fwd(*here, random.uniform(0, 360), apart)[:2]
    a, b = star(random, here, radius), star(random, there, radius * random.uniform(0.1, 1))
    expected = between_outlines(a, b)
    assert of(a).distance(b).item() == pytest.approx(expected, abs=1e-3)
    assert GEOD.geometry_length(of(a).shortest_line(b)[0]) == pytest.approx(expected, abs=1e-3)
    assert of(a).distance(star(random, here, radius / 4)).item() == 0


def test_a_dense_ring_round_a_pole_only_crosses_180():
    ring = Polygon([(lon, 89) for lon in np.arange(-179.998, 180, 0.004)])
    assert of(ring).length().item() == pytest.approx(GEOD.geometry_length(ring), abs=1e-3)


def test_long_lines_that_cross_meet():
    assert (
        of(LineString([(170, -30), (-160, 40)])).distance(LineString([(150, 5), (-140, 0)])).item()
        == 0
    )


def test_another_layer_keeps_its_edges():
    point = gpd.GeoSeries([Point(610_000, 500_100)], crs=2180)
    line = gpd.GeoSeries([LineString([(600_000, 500_000), (620_000, 500_000)])], crs=2180)
    for crs in (2180, 3857, 4326):
        assert point.to_crs(crs).geodesy.distance(line).item() == pytest.approx(100.055, abs=1e-3)


@seeds
def test_a_buffers_outline_is_at_the_distance(seed):
    random = np.random.default_rng(seed)
    radius = 10 ** random.uniform(0.5, 6)
    shape = star(random, awkward_place(random), radius)
    distance = random.choice([radius * 10 ** random.uniform(-1.5, 1), -radius / 5]).clip(max=3e6)
    (result,) = of(shape).buffer(distance)
    assert result.is_valid and result.within(box(-180, -90, 180, 90))
    outline = shapely.get_coordinates(shapely.segmentize(result, result.length / 300))
    outline = outline[(np.abs(outline) < [180 - 1e-9, 90 - 1e-9]).all(axis=1)]
    sample = outline[random.integers(len(outline), size=40)]
    np.testing.assert_allclose(to_outline(*sample.T, shape), abs(distance), rtol=1e-3)
    assert (of(result).area().item() > area_of(shape)) == (distance > 0)


@pytest.mark.parametrize("distance", [1, 1e3, 1e6, 1.5e7])
def test_a_points_buffer_is_a_circle(distance):
    (disc,) = of(Point(179.99, 60)).buffer(distance)
    for share, is_within in ((0.998, True), (1.002, False)):
        azimuth = np.arange(0.0, 360, 7)
        lon, lat, _ = GEOD.fwd(
            179.99 + 0 * azimuth, 60 + 0 * azimuth, azimuth, share * distance + 0 * azimuth
        )
        assert (shapely.intersects_xy(disc, lon, lat) == is_within).all()


@pytest.mark.parametrize("crs", [2180, 3857, 3035, 4179])
def test_a_buffer_is_the_same_ground_in_any_crs(crs):
    plot = gpd.GeoSeries([box(19, 52, 19.001, 52.001)], crs=4326).to_crs(crs)
    area, outline = plot.geodesy.area().item(), plot.geodesy.length().item()
    result = plot.geodesy.buffer(50)
    assert result.crs == plot.crs
    assert result.geodesy.area().item() == pytest.approx(
        area + 50 * outline + np.pi * 2500, rel=2e-4
    )


def test_a_shallow_dent_is_not_filled():
    dented = Polygon([(0, 0), (300, 0.08), (600, 0), (600, 200), (0, 200)])
    result = of(
        shapely.transform(dented, lambda xy: xy + np.array([7.5e6, 5.8e6])), crs=2178
    ).buffer(10)
    assert result[0].exterior.distance(Point(7_500_300, 5_800_000.08)) == pytest.approx(
        10, abs=0.01
    )


def test_the_seam_of_a_split_shape_does_not_shrink():
    split = shapely.MultiPolygon([box(179.99, 0, 180, 0.01), box(-180, 0, -179.99, 0.01)])
    whole = box(179.99, 0, 180.01, 0.01)
    areas = of(split, whole).buffer(-100).geodesy.area()
    assert areas[0] == pytest.approx(areas[1], rel=1e-4)


def test_a_line_of_no_length_is_buffered_as_its_point():
    assert of(LineString([(1, 2), (1, 2)])).buffer(100).geodesy.area().item() == pytest.approx(
        np.pi * 1e4, rel=2e-3
    )


def test_long_edges_of_a_shrunken_shape_keep_their_course():
    shape = star(np.random.default_rng(0), (20, 50), 20e3)
    outline = shapely.get_coordinates(shapely.segmentize(of(shape).buffer(-500)[0], 0.02))
    np.testing.assert_allclose(to_outline(*outline[::9].T, shape), 500, rtol=1e-3)


def test_rows_that_have_no_buffer():
    result = of(None, Point(), Point(1, 2), box(0, 0, 1e-4, 1e-4), Point(1, 2)).buffer(
        [1, 1, -1, -99, np.nan]
    )
    assert result.isna().tolist() == [True, False, False, False, True]
    assert result[1:4].is_empty.all()
    with pytest.raises(GeodesyError, match="cannot show"):
        of(Point(0, 1.5e7), crs=3857).buffer(2e6)


@seeds
def test_the_centroid_of_a_triangle_and_its_turned_twin(seed):
    random = np.random.default_rng(seed)
    place, radius = awkward_place(random), 10 ** random.uniform(0, 3.3)
    shape = star(random, place, radius)
    azimuth, _, distance = GEOD.inv(*np.broadcast_arrays(*place, *shapely.get_coordinates(shape).T))
    flat = Polygon(
        np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
        * distance[:, None]
    )
    x, y = flat.centroid.coords[0]
    expected = GEOD.fwd(*place, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2]
    assert GEOD.inv(*expected, *of(shape).centroid()[0].coords[0])[2] < 1e-3


def test_the_centroid_of_an_octant_by_brute_force():
    lon, lat = np.meshgrid(*[np.linspace(0, 90, 1001)[1::2]] * 2)
    to_space = pyproj.Transformer.from_crs(4979, 4978, always_xy=True)
    mass = np.cos(np.radians(lat)) / (1 - GEOD.es * np.sin(np.radians(lat)) ** 2) ** 2
    x, y, z = (np.average(values, weights=mass) for values in to_space.transform(lon, lat, 0 * lon))
    sine = np.sin(np.radians((found := of(box(0, 0, 90, 90)).centroid()[0]).y))
    above_the_axis = z + GEOD.es * GEOD.a * sine / np.sqrt(1 - GEOD.es * sine**2)
    assert (found.x, found.y) == pytest.approx(
        (45, np.degrees(np.arctan2(above_the_axis, np.hypot(x, y)))), abs=1e-4
    )


def test_centroids_of_large_shapes_and_other_dimensions():
    cap, line, points = of(
        box(-180, 30, 180, 90), LineString([(170, 0), (-160, 0)]), MultiPoint([(179, 0), (-177, 0)])
    ).centroid()
    assert cap.y == pytest.approx(90, abs=1e-7)
    assert (line.x, points.x) == pytest.approx((-175, -179), abs=1e-7)
    with pytest.raises(GeodesyError, match="centre of mass"):
        of(box(-180, -90, 180, 90)).centroid()


@seeds
def test_segmentize_keeps_the_ground(seed):
    random = np.random.default_rng(seed)
    radius = 10 ** random.uniform(1, 6.5)
    shape = star(random, awkward_place(random), radius)
    (nested,) = of(GeometryCollection([Point(1, 2), shapely.force_3d(shape, 5)])).segmentize(
        radius / 7
    )
    result = nested.geoms[1]
    assert max(GEOD.line_lengths(*shapely.get_coordinates(result).T)) <= radius / 7
    assert to_outline(*shapely.get_coordinates(result).T, shape).max() < 1e-6 + 1e-10 * radius
    assert (shapely.get_coordinates(result, include_z=True)[:, 2] == 5).all()


def test_segmentize_counts_true_metres_on_straight_edges():
    (line,) = of(LineString([(0, 8.4e6), (2000, 8.4e6)]), crs=3857).segmentize(260)
    assert shapely.get_coordinates(line).tolist() == [[x, 8.4e6] for x in range(0, 2001, 500)]


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_by_brute_force(seed):
    random = np.random.default_rng(seed)
    left = [Point(awkward_place(random)) for _ in range(30)] + [
        star(random, awkward_place(random), 3e5)
    ]
    right = [star(random, awkward_place(random), 10 ** random.uniform(1, 6)) for _ in range(12)]
    right += [Point(awkward_place(random)) for _ in range(20)]
    every = np.column_stack([of(*left).distance(shape) for shape in right])
    joined = of(*left).sjoin_nearest(gpd.GeoSeries(right, crs=4326), distance_col="metres")
    row, other = np.nonzero(every <= every.min(axis=1, keepdims=True) + 1e-8)
    assert (joined.index.tolist(), joined["index_right"].tolist()) == (row.tolist(), other.tolist())
    np.testing.assert_allclose(joined["metres"], every[row, other], atol=1e-6)


@pytest.mark.parametrize("how", ["inner", "left", "right"])
@pytest.mark.parametrize("name", [None, "key"])
def test_a_join_has_the_columns_of_geopandas(how, name):
    def layer(xs, **columns):
        shapes = gpd.points_from_xy(np.array(xs) + 5e5, [4e5] * 3)
        return gpd.GeoDataFrame(columns, pd.Index([7, 8, 9], name=name), geometry=shapes, crs=2180)

    left, right = (
        layer([0, 100, 900], a=[1, 2, 3], n=list("xyz")),
        layer([10, 130, -700], a=[4, 5, 6], m=0.5),
    )
    expected = left.sjoin_nearest(right, how, max_distance=50)
    pd.testing.assert_frame_equal(left.geodesy.sjoin_nearest(right, how, max_distance=50), expected)


@pytest.mark.parametrize(
    "shape", [Polygon([(0, 80), (90, 85), (180, 80), (-90, 85)]), FIJI, box(179, -18, 181, -16)]
)
def test_a_sound_shape_is_left_alone(shape):
    assert of(shape).diagnose().empty
    assert of(shape).clean().data[0].equals_exact(shape, 0)


def test_neighbours_across_180_are_told_from_the_far_side_of_the_world():
    found = of(
        box(179.99, 0, -179.99, 0.01), box(20, 0, 20.01, 0.01), box(179.98, 0, 179.995, 0.01)
    ).diagnose()
    assert found["problem"].tolist() == ["overlap"]
    assert found["area"].item() == pytest.approx(area_of(box(179.99, 0, 179.995, 0.01)), rel=1e-5)


@pytest.mark.parametrize("option", ["+R_A", "+R_V", "+R_lat_a=45", "+over"])
def test_an_option_that_we_do_not_know_goes_to_proj(option):
    crs = f"+proj=merc +lon_0=-170 +ellps=GRS80 {option}"
    assert gkext.get_projection(crs).forward(30, 50) == pytest.approx(
        pyproj.Proj(crs)(30, 50), abs=1e-6
    )


def test_a_noisy_mirror_is_named():
    random = np.random.default_rng(0)
    old = random.uniform(0, 500, (8, 2))
    new = old[:, ::-1] + random.normal(0, 3, old.shape)
    with pytest.warns(GeodesyWarning) as said:
        gkext.fit_transformation(*(gpd.GeoSeries(shapely.points(xy)) for xy in (old, new)))
    assert any("mirror" in str(warning.message) for warning in said)


def problems(*shapes):
    found = of(*shapes).diagnose()
    return set(found.problem) & {"overlap", "gap"}


def test_rows_overlap_where_their_geodesics_do():
    assert problems(STATES, box(-100, 50, -90, 51)) == {"overlap"}
    assert problems(STATES, box(-100, 26, -90, 27)) == set()


@pytest.mark.parametrize("seed", range(60))
def test_diagnose_finds_an_overlap_just_where_distance_is_zero(seed):
    random = np.random.default_rng(seed)
    radius = 10 ** random.uniform(3.5, 6)
    large = star(random, (random.uniform(-180, 180), random.uniform(-70, 70)), radius, 5)
    start, end = shapely.get_coordinates(large)[:2]
    azimuth, _, length = GEOD.inv(*start, *end)
    lon, lat, back = GEOD.fwd(*start, azimuth, length / 2)
    bow = length**2 / 8 / 6.4e6
    beside = GEOD.fwd(lon, lat, back + 90, bow * random.uniform(-1, 1))[:2]
    small = star(random, beside, bow / 4)
    is_apart = of(large).distance(small).item() > 0
    assert ("overlap" not in problems(large, small)) == is_apart


def test_neighbours_fit_whether_their_corners_are_on_the_line_or_on_the_geodesic():
    below, above = box(14, 50, 14.2, 50.1), box(14, 50.1, 14.2, 50.2)
    halves = box(14, 50.1, 14.07, 50.2), box(14.07, 50.1, 14.2, 50.2)
    assert problems(below, *halves) == set()
    assert problems(below, of(above).segmentize(20).item()) == set()


def test_an_overlap_that_only_the_globe_shows_is_left_with_a_remedy_that_works():
    below, above = box(14, 50, 14.02, 50.01), box(14.005, 50.0100001, 14.015, 50.02)
    with pytest.warns(GeodesyWarning, match="1 overlap"):
        left = of(below, above).clean(close_overlaps=0.1).remaining
    assert "segmentize(50)" in left.detail.item()
    dense = of(below, above).segmentize(50)
    assert dense.geodesy.clean(close_overlaps=0.1).remaining.empty


def test_a_height_applies_at_the_true_centre_of_a_cap():
    polar_radius = GEOD.a**2 / GEOD.b
    ratio = of(CAP).area(height=5000).item() / of(CAP).area().item()
    assert ratio == pytest.approx((1 + 5000 / polar_radius) ** 2, rel=1e-12)


def test_the_centroid_of_a_large_shape_with_an_empty_part():
    (found,) = of(shapely.from_wkt("MULTIPOLYGON (EMPTY, ((7 3, 8 3, 8 4, 7 3)))")).centroid()
    assert found.coords[0] == pytest.approx((23 / 3, 10 / 3), abs=1e-3)


def test_a_level_line_across_the_seam_is_reported_as_torn():
    with pytest.warns(gkext.GeodesyWarning, match="torn"):
        of(shapely.LineString([(179.9, 10), (-179.9, 10)])).to_crs(
            "+proj=merc +x_0=3e7 +datum=WGS84"
        )


def test_a_ring_round_most_of_the_map_is_laid_flat_as_its_smaller_side():
    ring = shapely.segmentize(shapely.box(-170, -80, 170, 80), 5)
    (flat,) = laid_flat(Figures(np.array([ring]), get_chart(4326), geodesic=True), 1e3)
    assert shapely.contains_xy(flat, [0, 175, 0], [0, 0, 85]).tolist() == [False, True, True]


@pytest.mark.parametrize("lead", [-30, 30])
@pytest.mark.parametrize("azimuth", [90, 180])
def test_the_nearer_of_two_far_points_is_found_whichever_way_they_lie(azimuth, lead):
    lon, lat, _ = GEOD.fwd([10, 10], [40, 40], [0, azimuth], [3e6, 3e6 + lead])
    found = of(shapely.Point(10, 40)).distance(shapely.multipoints(np.column_stack([lon, lat])))
    assert found.item() == pytest.approx(3e6 + min(lead, 0), abs=1e-3)


def test_a_neighbour_exactly_at_max_distance_is_joined():
    left = of(shapely.box(10, 50, 11, 51))
    right = gpd.GeoSeries([shapely.box(13, 50, 14, 51), shapely.box(11, 50, 12, 51)], crs=4326)
    assert left.sjoin_nearest(right, max_distance=0)["index_right"].tolist() == [1]
