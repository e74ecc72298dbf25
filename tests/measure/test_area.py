import geopandas as gpd
import mpmath as mp
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from shapely import LineString, MultiPolygon, Polygon, box

import gkext
from tests.support import exact
from tests.support.catalogue import AWKWARD, BOWTIE, GEOMETRIES, A, X, Y, layer

WGS84 = pyproj.Geod(ellps="WGS84")
EARTH = 510_065_621_724_088
CENTRES = {2180: (700_000, 400_000), 5514: (-700_000, -1_100_000), 3844: (400_000, 550_000)}


def area(geometry, crs, **options):
    return gpd.GeoSeries([geometry], crs=crs).geodesy.area(**options).item()


def shapes():
    wedge = np.array([(0, 0), (1, 0.1), (0.3, 0.3), (0.1, 0.9)])
    yield from (wedge * size for size in (3, 300, 2000, 2900, 20e3, 400e3))
    yield np.array([(0, 0), (3e5, 2e5), (3e5, 2e5 + 0.5), (0, 0.5)])


@pytest.mark.parametrize("code", CENTRES)
def test_straight_edges_from_a_shed_to_a_country(code):
    guess = gkext.get_projection(code).inverse
    for ring in shapes():
        ring = ring + CENTRES[code]
        true = exact.ring_area(
            exact.PROJECTIONS[code], ring, guess, 3 if np.ptp(ring[:, 0]) < 5e3 else 8
        )
        assert abs(area(Polygon(ring), code) - true) < 1e-4 + 1e-10 * true


@pytest.mark.parametrize(
    ("geometry", "crs", "edges", "expected", "within"),
    [
        (box(-598500, -1180050, -598400, -1179950), 5514, None, 10_001.847, 1e-3),
        (box(2115020, 6800075, 2115120, 6800175), 3857, None, 3_796.515, 1e-3),
        (box(2e5, 15e4, 8e5, 75e4), 2180, None, 360_238_960_822, 1),
        (box(2e5, 15e4, 8e5, 75e4), 2180, "geodesic", 360_504_216_943, 1),
        (
            MultiPolygon([box(0, 0, 1, 1), box(2, 0, 3, 1, ccw=False)]),
            4326,
            None,
            24_617_556_723,
            1,
        ),
        (
            Polygon([(179, -1), (-179, -1), (-179, 1), (179, 1)]),
            4326,
            None,
            49_238_887_518.55,
            0.01,
        ),
        (box(-180, -90, 180, 90), 4326, "straight", EARTH, 1),
        (box(-180, -90, 180, 90, ccw=False), 4326, "straight", EARTH, 1),
        (box(-180, -90, 90, 90), 4326, "straight", EARTH * 0.75, 1),
        (Polygon([(0, 90), (0, 0), (0, -90), (90, 0)]), 4326, None, EARTH / 4, 1),
        (Polygon([(0, 0), (120, 0), (240, 0)]), 4326, None, EARTH / 2, 1),
        (LineString([(0, 0), (1, 0), (1, 1)]), 4326, None, 0, 0),
    ],
)
def test_known_areas(geometry, crs, edges, expected, within):
    assert abs(area(geometry, crs, edges=edges) - expected) <= within


@pytest.mark.parametrize("shell", [True, False])
@pytest.mark.parametrize("hole", [True, False])
def test_winding_never_matters(shell, hole):
    polygon = Polygon(
        box(0, 0, 1, 1, ccw=shell).exterior, [box(0.25, 0.25, 0.75, 0.75, ccw=hole).exterior]
    )
    assert area(polygon, 4326) == pytest.approx(9_231_614_225, abs=1)


@pytest.mark.parametrize("edges", ["straight", "geodesic"])
def test_awkward_geometry_is_the_sum_of_its_rings(edges):
    def total(rings):
        return sum(area(ring, 2180, edges=edges) for ring in rings)

    expected = [total(shells) - total(holes) for _, shells, holes in AWKWARD.values()]
    result = layer([*GEOMETRIES, None]).geodesy.area_distortion(edges)
    assert_allclose(result["ellipsoid_area"], [*expected, np.nan], rtol=0, atol=1e-6)
    assert_allclose(result["grid_area"], [*shapely.area(GEOMETRIES), np.nan], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("crs", "bounds"),
    [
        (3035, (4e6, 3e6, 4e6 + 30, 3e6 + 20)),
        (3035, (2.5e6, 1.5e6, 6e6, 5e6)),
        (5070, (-2e6, 5e5, 2e6, 3e6)),
        (6931, (-2e6, -1e6, 3e6, 4e6)),  # round the pole
        (6933, (-1.7e7, -7e6, 1.7e7, 7e6)),  # most of the Earth
        (6933, (1.7e7, 0, 1.8e7, 1e6)),  # over the antimeridian
    ],
)
def test_an_equal_area_grid_keeps_its_area(crs, bounds):
    assert area(box(*bounds), crs) == pytest.approx(box(*bounds).area, rel=1e-10, abs=1e-4)


def test_the_whole_of_web_mercator():
    edge = np.pi * 6378137
    lat = np.degrees(np.arctan(np.sinh(np.pi)))
    e, s = mp.sqrt(WGS84.es), mp.sin(mp.radians(lat))
    band = 2 * mp.pi * WGS84.b**2 * (s / (1 - e * e * s * s) + mp.atanh(e * s) / e)
    assert area(box(-edge, -edge, edge, edge), 3857) == pytest.approx(float(band), rel=1e-10)


@given(
    st.floats(-180, 180),
    st.floats(-90, 90),
    st.floats(0.5, 6.7),
    st.integers(3, 30),
    st.integers(0, 99),
)
def test_geodesic_rings_anywhere_match_geod(lon, lat, digits, count, seed):
    rng = np.random.default_rng(seed)
    azimuth = (np.arange(count) + rng.uniform(0, 0.4, count)) * 360 / count
    distance = 10**digits * rng.uniform(0.5, 1, count)
    x, y, _ = WGS84.fwd(np.full(count, lon), np.full(count, lat), azimuth, distance)
    expected, perimeter = WGS84.polygon_area_perimeter(x, y)
    ring = gpd.GeoSeries([Polygon(zip(x, y, strict=True))], crs=4326)
    noise = 2e-3 if abs(lat) <= 60 else 0.1 * count  # Geod's stated bound, which it nears at a pole
    assert ring.geodesy.area().item() == pytest.approx(abs(expected), abs=noise, rel=1e-12)
    if digits < 2:  # small enough for plane geometry, which has no such noise
        z = distance * np.exp(1j * np.radians(azimuth))
        assert ring.geodesy.area().item() == pytest.approx(
            Polygon(zip(z.real, z.imag, strict=True)).area, abs=1e-5
        )
    assert ring.geodesy.length().item() == pytest.approx(perimeter, abs=1e-7, rel=1e-14)


@given(st.sampled_from(list(CENTRES)), st.floats(1, 5.3), st.floats(0.01, 0.99))
def test_areas_add_up(code, digits, share):
    (x, y), size = CENTRES[code], 10**digits
    cut = x + share * size
    pieces = [
        box(x, y, x + size, y + size),
        box(x, y, cut, y + size),
        box(cut, y, x + size, y + size),
    ]
    whole, left, right = gpd.GeoSeries(pieces, crs=code).geodesy.area()
    assert whole == pytest.approx(left + right, abs=1e-4, rel=1e-10)


def test_a_row_does_not_depend_on_the_others():
    mixed = layer([*GEOMETRIES, BOWTIE, box(2e5, 2e5, 7e5, 6e5), A.buffer(9000)] * 500)
    for method in ("area", "length"):
        alone = [
            getattr(mixed.iloc[[i]].geodesy, method)().item() for i in range(len(mixed) // 500)
        ]
        assert_array_equal(getattr(mixed.geodesy, method)(), alone * 500)


def test_feet_and_grads_give_square_metres():
    feet = (
        gpd.GeoSeries([box(699_950, 0, 700_050, 100)], crs=2222).geodesy.area_distortion().iloc[0]
    )
    assert (feet["grid_area"], feet["ellipsoid_area"]) == pytest.approx(
        (929.0304, 929.0304 / 0.9999**2)
    )
    clarke = pyproj.CRS(4807).get_geod().geometry_area_perimeter(box(0, 45, 0.9, 45.9))[0]
    assert area(box(0, 50, 1, 51), 4807) == pytest.approx(clarke, abs=0.01)


def test_straight_length_follows_the_grid_line_not_the_geodesic():
    ends = np.array([(2e5, 2e5), (3e5, 7e5)])
    inverse = pyproj.Transformer.from_crs(2180, 4258, always_xy=True).transform
    grs80 = pyproj.Geod(ellps="GRS80")
    line = layer([LineString(ends)]).geodesy
    assert line.length().item() == pytest.approx(
        grs80.line_length(*inverse(*np.linspace(*ends, 20_001).T)), abs=1e-6
    )
    assert line.length("geodesic").item() == pytest.approx(
        grs80.line_length(*inverse(*ends.T)), abs=1e-7
    )
    parallel = gpd.GeoSeries([LineString([(-180, 0), (180, 0)])], crs=4326)
    assert parallel.geodesy.length("straight").item() == pytest.approx(
        2 * np.pi * 6378137, abs=1e-6
    )


def test_height_and_units():
    data = layer([A], h=[1000.0])
    lat = pyproj.Proj(2180)(X + 50, Y + 50, inverse=True)[1]
    radius = 6356752.3141 / (1 - 0.00669438002290 * np.sin(np.radians(lat)) ** 2)
    row = data.geodesy.area_distortion(height="h", unit="ha").iloc[0]
    assert row["grid_area"] == 1
    assert row["ground_area"] / row["ellipsoid_area"] == pytest.approx(
        (1 + 1000 / radius) ** 2, abs=1e-12
    )
    assert data.geodesy.area(height=1000).item() == pytest.approx(
        row["ground_area"] * 1e4, abs=1e-9
    )
    assert data.geodesy.length(height=1000).item() / data.geodesy.length().item() == pytest.approx(
        1 + 1000 / radius
    )


def test_an_edge_across_the_cones_gap_is_a_bad_row():
    with pytest.raises(gkext.GeodesyError, match="domain"):
        area(box(-5e5, 1e5, 5e5, 2e5), 5514)
