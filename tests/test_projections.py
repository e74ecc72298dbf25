import pickle

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gkext
from gkext import Ellipsoid, GaussKruger, GeodesyError, Krovak, ObliqueStereographic, get_projection
from tests import exact

LIMITS = (20e-9, 20e-9, 1e-12, 1e-6)
KROVAKS = [5514, 5513, 2065, 5221, 8352, 8353, "ESRI:102067", "ESRI:102065"]
OURS = [
    2180,
    2177,
    28404,
    31468,
    32633,
    32755,
    27700,
    2053,
    2222,
    3844,
    2171,
    28992,
    20790,
    *KROVAKS,
]
PROJS = [3857, 3035, 2154, 27572, 6933, 2056, 3413, 3031, 2263, 5516, 5070]


def sample(crs, count=50):
    west, south, east, north = pyproj.CRS(crs).area_of_use.bounds
    return exact.scatter((west, south, east, north), count)


@pytest.mark.parametrize("code", exact.PROJECTIONS)
def test_accuracy_across_each_country(code):
    lon, lat = exact.scatter(exact.COUNTRIES[code], 40)
    assert np.less(
        exact.errors(get_projection(code), exact.PROJECTIONS[code], lon, lat), LIMITS
    ).all()


@pytest.mark.parametrize(("name", "axes"), [("GRS80", exact.GRS80), ("clrk80", exact.CLARKE)])
def test_series_in_a_zone_70_degrees_wide(name, axes):
    lon, lat = exact.scatter((-35, -89, 35, 89), 40)
    lon, lat = np.append(lon, [35, -35, 35, 0]), np.append(lat, [0, 3, -10, 0])
    errors = exact.errors(
        GaussKruger(0, ellipsoid=name, method="series"), exact.GaussKruger(axes), lon, lat
    )
    assert np.less(errors, LIMITS).all()


def test_series_refuses_what_it_cannot_reach():
    series = GaussKruger(0, method="series")
    for call in (
        lambda: series.forward(60, 0),
        lambda: series.factors(60, 0),
        lambda: series.inverse(9e6, 0),
    ):
        with pytest.raises(GeodesyError, match="domain"):
            call()
    assert np.isnan(series.forward([10, 60], 0, errors="coerce")[0]).tolist() == [False, True]


@pytest.mark.parametrize("crs", OURS + PROJS)
def test_matches_pyproj_in_stored_axes_and_greenwich_degrees(crs):
    projection, full = get_projection(crs), pyproj.CRS(crs)
    assert projection.engine == ("gkext" if crs in OURS else "proj")
    lon, lat = sample(crs)
    base = full.geodetic_crs
    degrees = np.degrees(base.axis_info[0].unit_conversion_factor)
    meridian = np.degrees(
        base.prime_meridian.longitude * base.prime_meridian.unit_conversion_factor
    )
    x, y = pyproj.Transformer.from_crs(base, full, always_xy=True).transform(
        (lon - meridian) / degrees, lat / degrees
    )
    assert_allclose(projection.forward(lon, lat), (x, y), rtol=0, atol=3e-6)
    assert exact.ground_distance(*projection.inverse(x, y), lon, lat).max() < 3e-6


@pytest.mark.parametrize(
    "crs", [*KROVAKS, "+proj=krovak +lon_0=24.8333333333333 +ellps=bessel +czech"]
)
def test_every_krovak_has_the_same_factors(crs):
    factors = get_projection(crs).factors(14.42, 50.08)
    assert factors.scale == pytest.approx(0.9999034228, abs=1e-10)
    assert factors.convergence == pytest.approx(-7.834184, abs=1e-6)


def test_krovak_signs_and_order():
    assert_allclose(Krovak().forward(14.42, 50.08), (-743101.014, -1043898.660), rtol=0, atol=1e-3)
    for code in (5513, 2065):
        assert_allclose(
            get_projection(code).forward(14.42, 50.08), (1043898.660, 743101.014), rtol=0, atol=1e-3
        )


def test_factors_in_degrees_and_feet():
    factors = get_projection(3717).factors(-120, 34)
    assert factors.scale == pytest.approx(1.00054660, abs=1e-8)
    assert factors.convergence == pytest.approx(1 + 40 / 60 + 43.13 / 3600, abs=0.005 / 3600)
    assert get_projection(2222).factors(-110.16666667, 31).scale == pytest.approx(0.9999, abs=1e-12)


@pytest.mark.parametrize(
    ("crs", "twin"),
    [
        (
            "+proj=krovak +lat_0=49.5 +lon_0=24.83333333333333 +alpha=30.28813972222222 "
            "+k=0.9999 +ellps=bessel +towgs84=589,76,480",
            5514,
        ),
        (
            "+proj=tmerc +lon_0=19 +k=0.9993 +x_0=500000 +y_0=-5300000 +ellps=GRS80 +towgs84=0,0,0",
            2180,
        ),
        (pyproj.CRS(2180).to_wkt("WKT1_ESRI"), 2180),
        (pyproj.CRS(5514).to_wkt("WKT1_ESRI"), 5514),
        (pyproj.CRS(3844).to_wkt("WKT1_GDAL"), 3844),
        ("EPSG:5514+8357", 5514),
    ],
)
def test_recognised_by_method_not_code(crs, twin):
    lon, lat = sample(twin)
    assert get_projection(crs).engine == "gkext"
    assert_allclose(
        get_projection(crs).forward(lon, lat),
        get_projection(twin).forward(lon, lat),
        rtol=0,
        atol=1e-7,
    )


def test_web_mercator_factors_are_on_the_true_ellipsoid_even_at_the_seam():
    lon, lat, shape = (
        np.array([19, 180, -180, 179.9999]),
        np.array([52, 10, -60, 0.0]),
        Ellipsoid("WGS84"),
    )
    w2 = 1 - shape.e2 * np.sin(np.radians(lat)) ** 2
    east = np.sqrt(w2) / np.cos(np.radians(lat))
    factors = get_projection(3857).factors(lon, lat)
    assert_allclose(
        [factors.scale_min, factors.scale_max], [east, east * w2 / (1 - shape.e2)], rtol=1e-10
    )


def test_numerical_factors_at_a_pole_and_of_an_equal_area_grid():
    assert get_projection(32661).factors(0, 90).scale == pytest.approx(0.994, abs=1e-10)
    assert_allclose(get_projection(3035).factors(*sample(3035)).areal_scale, 1, rtol=1e-10)


@pytest.mark.parametrize(
    ("crs", "point"), [(5514, (0, 1e6)), (2180, (5e5, 3e7)), ("ESRI:54009", (1.8e7, 9e6))]
)
def test_a_plane_point_that_is_the_image_of_nothing(crs, point):
    with pytest.raises(GeodesyError, match="domain"):
        get_projection(crs).inverse(*point)


@given(st.sampled_from([2180, 5514, 3844, 2065]), st.floats(-10, 45), st.floats(-60, 89))
def test_round_trip(code, lon, lat):
    projection = get_projection(code)
    assert (
        exact.ground_distance(*projection.inverse(*projection.forward(lon, lat)), lon, lat) < 2e-8
    )


@given(st.floats(0, 35), st.floats(0, 90))
def test_gauss_kruger_is_symmetric(lon, lat):
    x, y = GaussKruger(0).forward([lon, -lon, lon], [lat, lat, -lat])
    assert_array_equal([x, y], [x[0] * np.array([1, -1, 1]), y[0] * np.array([1, 1, -1])])


@pytest.mark.parametrize("lat_0", [-90, -41, 0, 90])
def test_stereographic_in_any_aspect(lat_0):
    lon, lat = exact.scatter((0, max(lat_0 - 20, -89), 20, min(lat_0 + 20, 89)), 20)
    peer = pyproj.Proj(
        proj="stere" if abs(lat_0) == 90 else "sterea", lon_0=10, lat_0=lat_0, ellps="GRS80"
    )
    assert_allclose(
        ObliqueStereographic(10, lat_0).forward(lon, lat), peer(lon, lat), rtol=0, atol=1e-7
    )


def test_shapes_nan_and_pickling():
    projection = pickle.loads(pickle.dumps(get_projection(2180)))
    assert isinstance(projection.forward(19, 52)[0], float)
    assert projection.factors(np.full((2, 3), 19), 52).scale.shape == (2, 3)
    assert projection.inverse([], [])[0].shape == (0,)
    assert np.isnan(projection.forward([np.nan, 19], [52, None])).all()


@pytest.mark.parametrize("code", exact.PROJECTIONS)
def test_bits_depend_on_neither_threads_nor_neighbours(code):
    projection, (lon, lat) = get_projection(code), exact.scatter(exact.COUNTRIES[code], 100_003)
    together = np.array(projection.inverse(*projection.forward(lon, lat)))
    try:
        gkext.set_threads(1)
        assert_array_equal(projection.inverse(*projection.forward(lon, lat)), together)
    finally:
        gkext.set_threads(None)
    alone = [projection.inverse(*projection.forward(lon[i], lat[i])) for i in range(50)]
    assert_array_equal(np.transpose(alone), together[:, :50])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: GaussKruger(0, k_0=0), "k_0"),
        (lambda: GaussKruger(np.nan), "lon_0"),
        (lambda: GaussKruger("19"), "lon_0"),
        (lambda: GaussKruger(0, method="fast"), "method"),
        (lambda: GaussKruger(0, ellipsoid="potato"), "Unknown ellipsoid"),
        (lambda: GaussKruger(0, ellipsoid="GRS80", datum=4156), "Bessel"),
        (lambda: ObliqueStereographic(0, 91), "lat_0"),
        (lambda: Krovak(lat_1=0), "lat_1"),
        (lambda: Ellipsoid(6e6, 7e6), "flattening"),
        (lambda: Ellipsoid(-1, f=0), "semi-major"),
        (lambda: Ellipsoid(6e6), "exactly one"),
        (lambda: get_projection("nonsense"), "not a CRS"),
        (lambda: get_projection(4978), "neither geographic nor projected"),
        (lambda: get_projection(32600), "one zone"),
        (lambda: get_projection(2180).forward(19, 91), "latitude beyond 90"),
        (lambda: get_projection(3035).forward(np.inf, 50), "infinite"),
        (lambda: get_projection(2180).forward([1, 2], [1, 2, 3]), "same length"),
        (lambda: get_projection(4326).factors(19, 52), "map grid"),
        (lambda: gkext.set_threads(0), "whole number"),
    ],
)
def test_clear_errors(build, message):
    with pytest.raises(GeodesyError, match=message):
        build()


def test_a_shared_projection_cannot_be_changed():
    with pytest.raises(AttributeError, match="Build a new"):
        get_projection(2180).k_0 = 1


def test_a_krovak_that_proj_would_misread_warns():
    with pytest.warns(gkext.GeodesyWarning, match="Bessel"):
        assert get_projection("+proj=krovak +ellps=GRS80").ellipsoid == Ellipsoid("GRS80")
