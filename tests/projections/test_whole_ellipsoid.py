import geopandas as gpd
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gkext import Ellipsoid, GaussKruger, GaussKrugerSphere, GeodesyError, get_projection
from tests.support import exact

SINGULAR = 90 * (1 - Ellipsoid("GRS80").e)

# B, l, φ, l_k, μ_GK and μ_PM from the closing table of Balcerzak and Panasiuk (2003)
SPHERE_TABLE = [
    (0, 5, 0.0000, 5.0084, 1.0038457, 1.0038327),
    (0, 10, 0.0000, 10.0170, 1.0155330, 1.0154797),
    (10, 5, 9.9509, 5.0082, 1.0037283, 1.0037173),
    (10, 10, 9.9512, 10.0164, 1.0150507, 1.0150053),
    (20, 5, 19.9076, 5.0074, 1.0033909, 1.0033848),
    (20, 10, 19.9082, 10.0149, 1.0136670, 1.0136423),
    (30, 5, 29.8754, 5.0063, 1.0028752, 1.0028752),
    (30, 10, 29.8761, 10.0126, 1.0115614, 1.0115617),
    (40, 5, 39.8581, 5.0049, 1.0022451, 1.0022500),
    (40, 10, 39.8588, 10.0098, 1.0090017, 1.0090220),
    (50, 5, 49.8580, 5.0035, 1.0015773, 1.0015845),
    (50, 10, 49.8584, 10.0069, 1.0063052, 1.0063343),
    (60, 5, 59.8750, 5.0021, 1.0009525, 1.0009589),
    (60, 10, 59.8752, 10.0042, 1.0037968, 1.0038226),
    (70, 5, 69.9071, 5.0010, 1.0004449, 1.0004487),
    (70, 10, 69.9072, 10.0019, 1.0017697, 1.0017848),
    (80, 5, 79.9505, 5.0003, 1.0001146, 1.0001157),
    (80, 10, 79.9506, 10.0005, 1.0004550, 1.0004594),
    (85, 5, 84.9749, 5.0001, 1.0000289, 1.0000291),
    (89, 5, 88.9950, 5.0000, 1.0000012, 1.0000012),
]


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize(
    ("name", "axes"), [("GRS80", exact.GRS80), ("bessel", exact.BESSEL), ("clrk80", exact.CLARKE)]
)
def test_against_the_meridian_arc_continued(name, axes, method):
    lon, lat = exact.scatter((-65, -89, 65, 89), 12)
    lon, lat = np.append(lon, [36, 37, 70, 40]), np.append(lat, [0, 0, 1, 89.99999])
    errors = exact.errors(
        GaussKruger(0, ellipsoid=name, method=method), exact.GaussKruger(axes), lon, lat
    )
    assert np.less(errors, (20e-9, 20e-9, 1e-12, 1e-6)).all()


def test_far_points_on_the_equator():
    x, y = get_projection("+proj=tmerc +ellps=WGS84").forward([80, 85], 0)
    assert_allclose([x, y], [[15914266.8006, 21897209.1454], [0, 1427463.5087]], rtol=0, atol=1e-4)


def test_the_singular_point():
    shape = Ellipsoid("GRS80")
    complement = 1 - mp.mpf(shape.e2)
    easting = float(shape.a * (mp.ellipk(complement) - mp.ellipe(complement)))
    assert GaussKruger(0).forward(SINGULAR, 0) == pytest.approx((easting, 0), abs=20e-9 / shape.e)
    assert GaussKruger(0).factors(SINGULAR, 0).scale == pytest.approx(1 / shape.e, rel=1e-8)


@given(st.floats(-180, 180), st.floats(-90, 90), st.sampled_from(["exact", "auto"]))
@example(90, 0, "exact")
@example(SINGULAR + 1e-9, 1e-12, "exact")
@example(30, -90, "exact")
@example(180, 0, "auto")
def test_round_trip_anywhere(lon, lat, method):
    projection = GaussKruger(0, lat_0=40, k_0=0.9996, x_0=5e5, method=method)
    assert (
        exact.ground_distance(*projection.inverse(*projection.forward(lon, lat)), lon, lat) < 20e-9
    )


def test_the_two_methods_agree_on_the_far_side_and_at_the_poles():
    lon, lat = [170, -170, 170, 180, 30, 30, -120], [0, 0, -40, 10, 90, -90, 90]
    series, elliptic = GaussKruger(0, method="series"), GaussKruger(0, method="exact")
    assert_allclose(series.forward(lon, lat), elliptic.forward(lon, lat), rtol=0, atol=2e-8)
    assert_allclose(
        series.factors(lon, lat).convergence,
        elliptic.factors(lon, lat).convergence,
        rtol=0,
        atol=1e-11,
    )


@pytest.mark.parametrize("point", [(2.2e7, 0), (2.7e7, 1e7), (1e7, 2.1e7), (1e300, 0)])
def test_the_image_of_nothing(point):
    with pytest.raises(GeodesyError, match="domain"):
        GaussKruger(0).inverse(*point)


def test_areas_far_out_and_pyprojs_range():
    crs = "+proj=tmerc +ellps=GRS80"
    x, y = get_projection(crs).forward([50, 80, 85], 2)
    squares = gpd.GeoSeries(shapely.box(x, y, x + 1000, y + 1000), crs=crs).geodesy
    assert_allclose(squares.area(), squares.area("geodesic"), rtol=1e-6)
    checked = squares.crosscheck()
    assert (
        checked["ok"].tolist() == [True, pd.NA, pd.NA]
        and checked["note"][1:].str.contains("pyproj is out of range").all()
    )


def test_the_sphere_table():
    lat, lon, phi, lam, mu_gk, mu_pm = np.array(SPHERE_TABLE).T
    sphere = GaussKrugerSphere(19)
    points = pd.DataFrame({"lon": lon + 19, "lat": lat}).geodesy.project(sphere)
    assert_allclose(points, np.column_stack([lam + 19, phi]), rtol=0, atol=5e-5)
    factors = points.geodesy.factors(crs=sphere, xy=("x", "y"))
    assert_allclose(factors[["mu_gk", "mu_pm"]], np.column_stack([mu_gk, mu_pm]), rtol=0, atol=5e-8)
    assert_allclose(factors["scale"], mu_gk / mu_pm, rtol=0, atol=1e-7)
    assert sphere.radius * np.pi / 2 == pytest.approx(10_001_965.7293, abs=1e-4)


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_the_sphere_map_returns(lon, lat):
    sphere = GaussKrugerSphere(0)
    assert exact.ground_distance(*sphere.inverse(*sphere.forward(lon, lat)), lon, lat) < 1e-7


def test_the_sphere_maps_factors_are_its_derivative_and_it_has_a_lens():
    sphere = GaussKrugerSphere(0)
    lon, lat = sphere.forward(78, [3 - 1e-4, 3 + 1e-4])
    step = complex(np.diff(lat)[0], np.diff(lon)[0] * np.cos(np.radians(lat.mean()))) / 2e-4
    shape, factors = sphere.ellipsoid, sphere.factors(78, 3)
    meridian = shape.a * (1 - shape.e2) / (1 - shape.e2 * np.sin(np.radians(3)) ** 2) ** 1.5
    assert (factors.scale, factors.convergence) == pytest.approx(
        (abs(step) * sphere.radius / meridian, -np.angle(step, deg=True)), abs=1e-7
    )
    with pytest.raises(GeodesyError, match="domain"):
        sphere.inverse(89, 0)
