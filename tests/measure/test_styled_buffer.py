"""Caps, joins and sides are GeoPandas', on the ground."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, Polygon, box

from gkext import GeodesyError
from tests.measure.test_buffer import KINDS
from tests.support.globe import GEOD, of

ROAD = LineString([(-300, 0), (-100, 20), (100, -60), (-20, 200), (250, 300), (260, 420)])
LOT = Polygon(
    [(-200, 0), (300, 30), (0, 120), (40, 300), (-220, 280)], [box(-150, 80, -60, 200).exterior]
)
PLACES = [(4326, 180, -17), (4326, 30, 89.9), (5513, 15, 50), (2263, -74, 40.7), (3857, 20, 60)]


def in_plane(shape, distance, crs, lon, lat, **style):
    """The buffer made in a CRS, of a shape that is given and comes back in metres round a place."""
    datum = pyproj.CRS(crs).geodetic_crs
    ellipsoid = datum.ellipsoid
    plane = pyproj.Proj(
        proj="aeqd",
        lon_0=lon,
        lat_0=lat,
        a=ellipsoid.semi_major_metre,
        b=ellipsoid.semi_minor_metre,
    )
    grid = pyproj.Transformer.from_crs(datum, crs, always_xy=True).transform
    there = shapely.transform(
        shape, lambda x, y: grid(*plane(x, y, inverse=True)), interleaved=False
    )
    (result,) = of(there, crs=crs).buffer(distance, **style)
    assert result.is_valid
    back = shapely.transform(
        result, lambda x, y: plane(*grid(x, y, direction="INVERSE")), interleaved=False
    )
    return shapely.make_valid(back, method="structure")


def agree(one, other, margin):
    return (one - other.buffer(margin)).is_empty and (other - one.buffer(margin)).is_empty


@pytest.mark.parametrize("place", PLACES, ids=str)
@pytest.mark.parametrize(
    ("shape", "distance", "style"),
    [
        (ROAD, 20, {"cap_style": "flat"}),
        (ROAD, 20, {"cap_style": 3, "join_style": shapely.BufferJoinStyle.bevel}),
        (ROAD, 20, {"join_style": "mitre", "mitre_limit": 1.5}),
        (ROAD, 20, {"single_sided": True}),
        (ROAD, -20, {"single_sided": True, "join_style": "mitre"}),
        (ROAD, 20, {"quad_segs": 2}),
        (LOT, 15, {"join_style": "mitre"}),
        (LOT, -15, {"join_style": "mitre"}),
        (LOT.reverse(), 15, {"join_style": "bevel"}),
        (LOT.exterior, 15, {"join_style": "mitre", "cap_style": "flat"}),
    ],
)
def test_a_style_is_what_geopandas_gives_in_a_local_plane(place, shape, distance, style):
    (expected,) = gpd.GeoSeries([shape]).buffer(distance, **{"quad_segs": 64} | style)
    assert agree(in_plane(shape, distance, *place, **style), expected, 1e-3 * abs(distance))


@pytest.mark.parametrize("kind", ["closed line", "retraced line", "two laps", "open line"])
@pytest.mark.parametrize("seed", range(3))
def test_a_line_that_meets_itself_loses_no_ground(kind, seed):
    line = shapely.transform(KINDS[kind](np.random.default_rng(seed)), lambda xy: xy * 100)
    xy = shapely.get_coordinates(shapely.remove_repeated_points(line))
    edges = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
    for style in {"cap_style": "flat", "join_style": "bevel"}, {"cap_style": "square"}:
        result = in_plane(line, 60, *PLACES[0], **style)
        assert result.buffer(0.06).covers(
            shapely.union_all(shapely.buffer(edges, 60, cap_style="flat"))
        )
    whole = shapely.union_all(shapely.buffer(edges, 60, quad_segs=64))
    assert agree(in_plane(line, 60, *PLACES[0], quad_segs=32), whole, 0.06)


def test_a_long_easement_across_180_degrees_lies_to_the_left():
    azimuth, _, length = GEOD.inv(175, 50, -176, 53)
    (result,) = of(LineString([(175, 50), (-176, 53)])).buffer(1000, single_sided=True)
    random = np.random.default_rng(0)
    along = np.concatenate([random.uniform(0, length, 300), [-1, 1, length - 1, length + 1]])
    left = np.concatenate([random.choice([-1, 1, 999, 1001], 300), [500] * 4])
    lon, lat, back = GEOD.fwd(*np.broadcast_arrays(175.0, 50.0, azimuth, along))
    lon, lat, _ = GEOD.fwd(lon, lat, back + 90, left)
    expected = (along > 0) & (along < length) & (left > 0) & (left < 1000)
    assert (shapely.contains_xy(result, lon, lat) == expected).all()


@pytest.mark.parametrize("distance", [100, -100])
def test_the_cut_at_180_degrees_has_no_corners(distance):
    cut = MultiPolygon([box(179.99, 10, 180, 10.01), box(-180, 10, -179.99, 10.02)])
    whole = box(9.99, 10, 10, 10.01) | box(10, 10, 10.01, 10.02)
    areas = of(cut, whole).buffer(distance, join_style="mitre").geodesy.area()
    assert areas[0] == pytest.approx(areas[1], rel=1e-5)


def test_points_and_geopandas_other_forms():
    points = of(Point(5e5, 55e5), None, Point(), crs=32633)
    square, missing, empty = points.buffer(10, cap_style="square")
    assert agree(square, Point(5e5, 55e5).buffer(9.996, cap_style="square"), 1e-4)
    assert missing is None
    assert empty.is_empty
    assert points.buffer(10, cap_style="flat")[0].is_empty
    assert len(points.buffer(10, 3)[0].exterior.coords) == 13
    assert points.buffer(10, resolution=3)[0] == points.buffer(10, quad_segs=3)[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cap_style": "butt"}, "cap_style"),
        ({"join_style": 4}, "join_style"),
        ({"quad_segs": 0}, "quad_segs"),
        ({"quad_segs": 2, "resolution": 2}, "only one"),
        ({"mitre_limit": np.nan}, "mitre_limit"),
        ({"single_sided": "left"}, "single_sided"),
        ({"single_sided": True}, "not a line"),
        ({"join_style": "mitre", "distance": 6e5}, "too far"),
    ],
)
def test_an_impossible_style_is_refused(options, message):
    with pytest.raises(GeodesyError, match=message):
        of(box(20, 60, 20.01, 60.01)).buffer(**{"distance": 10} | options)


def test_segmentize_takes_either_name():
    line = of(LineString([(0, 0), (0.01, 0)]))
    assert len(line.segmentize(max_segment_length=100)[0].coords) == 13
    for options in {}, {"max_length": 1, "max_segment_length": 1}:
        with pytest.raises(GeodesyError, match="either"):
            line.segmentize(**options)


@pytest.mark.filterwarnings("ignore:Found invalid polygons")
@pytest.mark.parametrize(
    "shape",
    [
        Polygon([(0, 0), (50, 0), (100, 0)]),
        shapely.GeometryCollection([LOT, ROAD, Point(900, 0)]),
        shapely.GeometryCollection([Polygon([(0, 0), (90, 90), (90, 0), (0, 90)]), Point(900, 0)]),
    ],
)
def test_awkward_shapes_grow_as_they_do_without_a_style(shape):
    plain = in_plane(shape, 20, *PLACES[2])
    assert agree(in_plane(shape, 20, *PLACES[2], quad_segs=64), plain, 0.02)
