"""The stated rules and limits of the measures, each tried on both its sides."""

import warnings

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose
from shapely import LineString, MultiLineString, MultiPoint, MultiPolygon, Point, Polygon, box

from gkext import GeodesyWarning
from gkext.crs.lookup import get_chart
from gkext.measure.courses import Figures, traced
from gkext.measure.inside import laid_flat
from gkext.measure.local_planes import LocalPlanes
from gkext.measure.plausible import labelled_as_a_grid
from tests.support.globe import GEOD, area_of, awkward_place, of, star, to_outline

DEGREES = get_chart(4326)


def figures(*shapes):
    return Figures(np.array(shapes, object), DEGREES, geodesic=True)


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([box(19, 52, 19.4, 52.4)], True),
        ([box(19, 52, 19.6, 52.6)], False),
        ([box(359.9, 89.9, 360, 90)], True),
        ([box(360.1, 52, 360.2, 52.1)], False),
        ([box(19, 90, 19.1, 90.1)], False),
        ([LineString([(19, 52), (19.4, 52)])], True),
        ([LineString([(19, 52), (19.6, 52)])], False),
        ([box(19, 52, 19.1, 52.1), box(5e5, 5e5, 6e5, 6e5)], False),
        ([box(19, 52, 19.1, 52.1)] * 2 + [box(5e5, 5e5, 6e5, 6e5)], True),
        ([box(19, 52, 19.1, 52.1), Point(19, 52), Point(19, 52)], True),
        ([Point(19.5, 52), None], True),
        ([Point(19, 52)], False),
        ([Point(360.5, 52)], False),
        ([Point(19.5, 52), Point(19.5, 90.5)], False),
    ],
)
def test_what_looks_like_degrees_in_a_grid(shapes, expected):
    assert labelled_as_a_grid(np.array(shapes, object), get_chart(2180)) == expected


def test_points_at_a_grids_origin_are_no_degrees_where_that_is_its_land():
    assert not labelled_as_a_grid(np.array([Point(19.5, 52)]), get_chart(3857))


@pytest.mark.parametrize(("is_wide", "metres", "within"), [(True, 2e6, 1e-6), (False, 3e3, 1e-3)])
def test_a_local_plane_keeps_distances_and_azimuths_from_its_centre(is_wide, metres, within):
    lon, lat, azimuth = np.array([[20.0, -179.99, 70], [52, -35, 89.99], [30, 250, 100]])
    there = GEOD.fwd(lon, lat, azimuth, np.full(3, metres))[:2]
    x, y = metres * np.sin(np.radians(azimuth)), metres * np.cos(np.radians(azimuth))
    planes = LocalPlanes(DEGREES.ellipsoid, lon, lat, np.full(3, is_wide))
    assert_allclose(planes.forward(*there, np.arange(3)), (x, y), rtol=0, atol=within)
    assert GEOD.inv(*planes.inverse(x, y, np.arange(3)), *there)[2].max() < within


@pytest.mark.parametrize("tolerance", [0.01, 30])
@pytest.mark.parametrize("lat", [0, 45, -80, 89.5])
def test_a_traced_line_may_be_joined_straight_on_the_map(lat, tolerance):
    line = LineString([(10, lat), (13, lat + 0.4)])
    xy = shapely.get_coordinates(traced(figures(line), tolerance).shapes)
    middles = ((xy[1:] + xy[:-1]) / 2)[:: len(xy) // 20 + 1]
    assert to_outline(*middles.T, line).max() < tolerance
    steps = GEOD.line_lengths(*xy.T)
    assert np.mean(steps) > 0.3 * np.sqrt(8 * tolerance * GEOD.a * np.cos(np.radians(lat + 0.4)))


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        ((170, -170), [170, 178, -174, -170]),
        ((170, 190), [170, 178, 186, 190]),
        ((350, 10), [350, 358, 6, 10]),
        ((-190, -170), [-190, -182, -174, -170]),
    ],
)
def test_new_longitudes_are_written_as_their_neighbours_are(ends, expected):
    (line,) = of(LineString([(lon, 0) for lon in ends])).segmentize(GEOD.a * np.radians(4.001))
    assert_allclose(shapely.get_coordinates(line)[[0, 2, 4, 5], 0], expected, atol=1e-9)


def test_segmentize_interpolates_heights():
    (line,) = of(LineString([(10, 0, 100), (10.004, 0, 180)])).segmentize(112)
    assert_allclose(shapely.get_coordinates(line, include_z=True)[:, 2], [100, 120, 140, 160, 180])


@pytest.mark.parametrize("seed", range(12))
def test_a_polygon_laid_flat_keeps_its_ground_within_the_map(seed):
    random = np.random.default_rng(seed)
    place, radius = awkward_place(random), 10 ** random.uniform(3, 6)
    shell, hole = star(random, place, radius), star(random, place, radius / 4)
    holed = Polygon(shell.exterior, [hole.exterior])
    shifted = shapely.affinity.translate(holed, 360 * random.integers(-1, 2))
    (flat,) = laid_flat(figures(shifted), radius * 1e-5)
    assert flat.is_valid and box(-180, -90, 180, 90).covers(flat)
    assert of(flat).area("straight").item() == pytest.approx(area_of(shell) - area_of(hole), 1e-4)


@pytest.mark.filterwarnings("ignore:Found invalid polygons")
def test_a_centroid_weighs_parts_holes_and_lines_by_their_size():
    shapes = gpd.GeoSeries(
        [
            MultiPolygon([box(0, 0, 90, 40) - box(10, 10, 50, 30), box(200, 0, 230, 90).reverse()]),
            MultiLineString([[(0, 0), (300, 0), (300, 20)], [(0, 50), (0, 90)]]),
            MultiPoint([(0, 0), (90, 0), (90, 0), (0, 300)]),
            shapely.GeometryCollection([Point(900, 0), LineString([(0, 0), (0, 50)])]),
            shapely.GeometryCollection([box(0, 0, 1, 1), LineString([(0, 0), (0, 500)])]),
            Polygon([(0, 0), (100, 0), (30, 0)]),
        ],
        crs=2180,
    ).translate(5e5, 5e5)
    assert shapes.geodesy.centroid().distance(shapes.centroid).max() < 1e-3


@pytest.mark.parametrize("length", [40, 100, 700])
def test_the_centroid_of_a_thin_polygon(length):
    slivers = [Polygon([(0, 0), (length, 0), (0.3 * length, width)]) for width in (1, 0.1, 0.01)]
    shapes = gpd.GeoSeries(slivers, crs=2180).translate(5e5, 5e5)
    assert shapes.geodesy.centroid().distance(shapes.centroid).max() < 1e-3


def test_a_height_applies_at_the_true_centre_of_a_shape_across_180():
    across, twin = box(179, 10, -179, 70), box(-1, 10, 1, 70)
    ratios = of(across, twin).area(height=5000) / of(across, twin).area()
    assert ratios[0] == pytest.approx(ratios[1], rel=1e-6)


@pytest.mark.parametrize("farthest", [None, 3e4])
def test_the_nearest_among_many_points(farthest):
    random = np.random.default_rng(0)
    ours, theirs = (random.uniform((178, 60), (182, 64), (count, 2)) for count in (60, 300))
    pairs = np.broadcast_arrays(*ours.T[:, :, None], *theirs.T[:, None])
    every = GEOD.inv(*pairs)[2]
    others = gpd.GeoSeries(shapely.points(theirs), crs=4326)
    joined = of(*shapely.points(ours)).sjoin_nearest(others, "inner", farthest, "metres")
    rows = np.flatnonzero(every.min(axis=1) <= (farthest or np.inf))
    assert joined.index.tolist() == rows.tolist()
    assert joined["index_right"].tolist() == every.argmin(axis=1)[rows].tolist()
    assert_allclose(joined["metres"], every.min(axis=1)[rows], atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_distances_between_short_lines_are_those_of_the_plane(seed):
    random = np.random.default_rng(seed)
    ours, theirs = (
        gpd.GeoSeries(shapely.linestrings(5e5 + random.uniform(0, 60, (40, count, 2))), crs=2180)
        for count in (2, 3)
    )
    assert_allclose(ours.geodesy.distance(theirs), ours.distance(theirs) / 0.9993, atol=1e-4)
    joined = ours[:9].translate(70).geodesy.sjoin_nearest(theirs, distance_col="metres")
    least = [theirs.distance(line).min() / 0.9993 for line in ours[:9].translate(70)]
    assert_allclose(joined["metres"], least, atol=1e-4)


def test_equally_near_rows_all_join_and_one_a_hair_farther_does_not():
    others = gpd.GeoSeries(shapely.points([(1, 0), (-1, 0), (1 + 1e-9, 0)]), crs=4326)
    assert of(Point(0, 0)).sjoin_nearest(others)["index_right"].tolist() == [0, 1]


@pytest.mark.parametrize("crs", [2180, 5514, 3857, 3035, 2263])
@pytest.mark.parametrize("size", [30, 900, 4000])
def test_a_straight_line_is_as_long_as_its_many_pieces(crs, size):
    grid = pyproj.CRS(crs)
    west, south, east, north = grid.area_of_use.bounds
    proj = pyproj.Proj(grid)
    start = proj(0.2 * west + 0.8 * east, 0.2 * south + 0.8 * north)
    line = LineString(start + size * np.array([(0, 0), (1, 0.3), (0.6, 1), (0.5, 0.2)]))
    xy = shapely.get_coordinates(shapely.segmentize(line, size / 20))
    expected = grid.get_geod().line_length(*proj(*xy.T, inverse=True))
    assert of(line, crs=crs).length().item() == pytest.approx(expected, rel=3e-9)


@pytest.mark.parametrize(
    ("lons", "crs", "is_torn"),
    [
        ((179, -179), 3857, True),
        ((-179, 179), 3857, True),
        ((100, 179), 3857, False),
        ((100, -100), 3832, False),
        ((-40, -20), 3832, True),
        ((-29, 140), 3832, False),
        ((-170, -31), 3832, False),
    ],
)
def test_only_an_edge_across_the_seam_is_torn(lons, crs, is_torn):
    line = LineString([(lons[0], 10), (lons[1], 20)])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", GeodesyWarning)
        of(line).to_crs(crs)
    assert any("torn" in str(warning.message) for warning in said) == is_torn


@pytest.mark.parametrize("step", [(990, 0), (0, 990), (700, 700), (-700, 700)])
def test_one_short_edge_feels_how_the_scale_curves(step):
    """The scale of a stereographic map grows with the square of the distance from its centre."""
    radius = 6e6
    crs = f"+proj=sterea +lat_0=50 +lon_0=20 +x_0=5e5 +y_0=5e5 +R={radius}"
    line = LineString(5e5 + np.array([(0, 0), step]))
    expected = 2 * radius * np.arctan(np.hypot(*step) / (2 * radius))
    assert of(line, crs=crs).length().item() == pytest.approx(expected, rel=1e-11)
