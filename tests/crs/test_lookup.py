import pickle

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import gkext
from gkext import Ellipsoid, GaussKruger, GeodesyError, Krovak, ObliqueStereographic, get_projection
from tests.support import exact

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
OURS += [3857, 2154, 27572, 2056, 2263, 5516]
PROJS = [3035, 6933, 3413, 3031, 5070]


def sample(crs, count=50):
    west, south, east, north = pyproj.CRS(crs).area_of_use.bounds
    return exact.scatter((west, south, east, north), count)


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


def test_shapes_nan_and_pickling():
    projection = pickle.loads(pickle.dumps(get_projection(2180)))
    assert isinstance(projection.forward(19, 52)[0], float)
    assert projection.factors(np.full((2, 3), 19), 52).scale.shape == (2, 3)
    assert projection.inverse([], [])[0].shape == (0,)
    assert np.isnan(projection.forward([np.nan, 19], [52, None])).all()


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
