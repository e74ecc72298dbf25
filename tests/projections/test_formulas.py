import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gkext
from gkext import GaussKruger, GeodesyError, Krovak, ObliqueStereographic, get_projection
from tests.support import exact

LIMITS = (20e-9, 20e-9, 1e-12, 1e-6)
KROVAKS = [5514, 5513, 2065, 5221, 8352, 8353, "ESRI:102067", "ESRI:102065"]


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
