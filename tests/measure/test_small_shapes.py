"""Small shapes in a conformal grid take a short cut, which gives what the general way and brute force do."""

from functools import cache

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, MultiPolygon, Point, Polygon, box

from gkext import GeodesyWarning
from gkext.crs.lookup import get_chart
from gkext.geometry.flat import flatten
from gkext.geometry.plane import plane_moments
from gkext.geometry.plane_buffer import plane_buffers
from gkext.measure import courses
from gkext.measure.small_rings import mean_weights
from gkext.measure.small_shapes import local_scales
from tests.measure.test_buffer import by_edges, round_the_origin, wander
from tests.support.globe import GEOD, of

# Places where the scale changes quickly, with mirrored axes and feet among them
PLACES = [(5514, 18, 48), (5513, 12, 51), (32633, 21, 10), (3395, 20, 45), (2263, -73, 41)]
places = st.sampled_from(PLACES)
seeds = st.integers(0, 2**32).map(np.random.default_rng)
quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def parcel(random, place, size):
    """A polygon, one with a hole, or two, within about ``size`` units of the place."""
    shape = [
        Polygon(round_the_origin(random)),
        Polygon(box(-1, -1, 1, 0.95).exterior, [round_the_origin(random) * 0.9]),
        MultiPolygon([box(-1, -1, -0.5, 0), box(0.9, 0.3, 1, 1, ccw=False)]),
        Polygon([(-1, -1), (1, 0.9), (1, 0.91)]),
    ][random.integers(4)]
    code, lon, lat = place
    origin = np.ravel(get_chart(code).forward(np.array([lon + 0.0]), np.array([lat + 0.0])))
    return shapely.transform(shapely.buffer(shape, 0), lambda xy: xy * size + origin)


def the_general_way(job):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(courses, "is_conformal_grid", lambda _: False)
        return job()


@cache
def true_plane(place):
    """From the grid to PROJ's equal-area plane at the place, which is true to 0.1 mm within 3 km."""
    code, lon, lat = place
    grid = pyproj.CRS(code)
    flat = pyproj.crs.ProjectedCRS(
        pyproj.crs.coordinate_operation.LambertAzimuthalEqualAreaConversion(lat, lon),
        geodetic_crs=grid.geodetic_crs,
    )
    move = pyproj.Transformer.from_crs(grid, flat, always_xy=True).transform
    return lambda shape: shapely.transform(shapely.segmentize(shape, 5), move, interleaved=False)


def is_small(shape, code, margin=None):
    return local_scales(shapely.bounds([shape]), get_chart(code), margin).is_small.item()


@quick
@given(seeds, places, st.sampled_from([3, 300, 1000, 2000]))
def test_a_centroid_is_that_of_the_shape_on_a_true_plane(random, place, size):
    shape = parcel(random, place, size)
    (found,) = of(shape, crs=place[0]).centroid()
    flat = true_plane(place)
    assert flat(found).distance(flat(shape).centroid) < (
        2e-4 if is_small(shape, place[0]) else 2e-3
    )


@quick
@given(seeds, places, st.sampled_from([3, 100, 1000]), st.floats(0.02, 0.7))
def test_segmentize_adds_the_same_vertices_either_way(random, place, size, share):
    column = of(parcel(random, place, size), None, Point(1, 1).buffer(-1), crs=place[0])
    found = column.segmentize(size * share)
    expected = the_general_way(lambda: column.segmentize(size * share))
    assert found[0].equals_exact(expected[0], 1e-7)
    assert found[1] is None
    assert found[2].is_empty


@pytest.mark.parametrize(("excess", "vertices"), [(-1e-6, 11), (0, 11), (1e-6, 12)])
def test_an_edge_at_the_limit_gets_no_vertex_too_many_or_too_few(excess, vertices):
    on_the_meridian = LineString([(5e5, 55e5), (5e5, 55e5 + 0.9996 * (100 + excess))])
    (found,) = of(on_the_meridian, crs=32633).segmentize(10)
    assert len(found.coords) == vertices


@settings(quick, max_examples=15)
@given(seeds, places, st.sampled_from([3, 100, 400]), st.sampled_from([-0.02, 0.05, 1]))
def test_a_buffer_lies_between_the_true_ones_a_tolerance_nearer_and_farther(
    random, place, size, share
):
    shape = parcel(random, place, size)
    distance = size * share
    (found,) = of(shape, crs=place[0]).buffer(distance)
    flat = true_plane(place)
    margin = 1e-3 * abs(distance)
    on_plane = shapely.simplify(flat(shape), margin / 50)
    assert found.is_valid
    assert (by_edges(on_plane, distance - margin) - flat(found)).area < margin**2
    assert (flat(found) - by_edges(on_plane, distance + margin)).area < margin**2


@settings(quick, max_examples=12)
@given(seeds, st.floats(0.3, 6))
def test_an_outline_that_loops_when_moved_outward_still_gives_the_buffer(random, distance):
    """Tracks on a lattice have bays that close, short edges, and edges whose offsets coincide."""
    steps = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])[random.integers(4, size=12)]
    track = LineString(np.cumsum(steps * random.integers(1, 6, (12, 1)), axis=0))
    corners = shapely.get_coordinates(track.buffer(0.25, join_style="bevel").exterior)
    shape = Polygon(np.repeat(corners, random.integers(1, 3, len(corners)), axis=0))
    margin = 1e-3 * distance
    (found,) = plane_buffers(np.array([shape]), np.array([distance]), np.array([margin]))
    assert found.is_valid
    assert (by_edges(shape, distance - margin) - found).area < margin**2
    assert (found - by_edges(shape, distance + margin)).area < margin**2


def test_a_buffer_far_wider_than_its_polygon_has_no_holes_or_crumbs():
    random = np.random.default_rng(0)
    tracks = [LineString(wander(random) * 10).buffer(0.05, quad_segs=1) for _ in range(150)]
    shapes = shapely.polygons(shapely.get_exterior_ring(tracks))
    found = plane_buffers(shapes, np.full(150, 200.0), np.full(150, 0.2))
    assert {shape.geom_type for shape in found} == {"Polygon"}
    assert not shapely.get_num_interior_rings(found).any()


def test_parcels_are_small_and_districts_are_not():
    assert is_small(box(5e5, 55e5, 5.01e5, 55.01e5), 32633)
    assert not is_small(box(5e5, 55e5, 5.04e5, 55.04e5), 32633)
    assert not is_small(box(0, 15e6, 3000, 15.003e6), 3395)  # whose scale changes quickly there


def test_a_small_buffer_is_still_cut_at_the_seam():
    (found,) = of(Point(20037500, 0), crs=3395).buffer(100)
    assert found.geom_type == "MultiPolygon"
    assert found.area == pytest.approx(np.pi * 1e4, rel=2e-3)


def test_a_small_shape_far_from_its_grids_land_is_still_warned_of():
    with pytest.warns(GeodesyWarning, match="outside the area of use"):
        of(box(15e5, 55e5, 15.001e5, 55.001e5), crs=32633).centroid()


def test_a_scale_that_only_slopes_is_smooth_enough_for_the_rule_of_small_rings():
    """In the plate carrée, a square metre of the map holds M·N·cos φ / a² of the ellipsoid."""
    chart = get_chart(4087)
    rings = flatten(np.array([box(0, 2e6, 100, 2e6 + 100)])).paths
    weight, _ = mean_weights(chart, *plane_moments(rings))
    _, lat = pyproj.Proj(4087)([0, 0], [2e6, 2e6 + 100], inverse=True)
    lon = np.degrees(100 / GEOD.a)
    expected, _ = GEOD.polygon_area_perimeter([0, lon, lon, 0], np.repeat(lat, 2))
    assert not chart.analytic
    assert weight.item() == pytest.approx(expected / 1e4, rel=1e-7)


@pytest.mark.parametrize("lat", [-50, 20, 70])
def test_geodesics_of_a_few_kilometres_enclose_geographiclibs_area(lat):
    corners = GEOD.fwd([10] * 3, [lat] * 3, [10, 125, 250], [2700] * 3)[:2]
    expected, _ = GEOD.polygon_area_perimeter(*corners)
    found = of(Polygon(np.column_stack(corners))).area().item()
    assert found == pytest.approx(abs(expected), abs=1e-3)
