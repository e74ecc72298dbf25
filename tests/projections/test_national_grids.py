"""Lambert's conic, the Mercators and modified Křovák."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from gkext import GeodesyError, GeodesyWarning, LambertConic, get_projection
from gkext.projections.numerical import numerical_factors
from tests.support import exact

WGS84 = ("6378137", "298.257223563")
CASES = {
    "France": (
        2154,
        exact.Lambert(exact.GRS80, 3, "46.5", 49, 44, 700_000, 6_600_000),
        (-5, 41, 10, 52),
    ),
    "flat": (
        LambertConic(0, 1, lat_1=0.5, lat_2=2),
        exact.Lambert(exact.GRS80, 0, 1, "0.5", 2),
        (-9, -9, 9, 9),
    ),
    "south": (
        LambertConic(9, -60, lat_1=-70, lat_2=-80),
        exact.Lambert(exact.GRS80, 9, -60, -70, -80),
        (-90, -89.9, 90, -50),
    ),
    "Mercator": (3395, exact.Mercator(WGS84, 0), (-179, -85, 179, 85)),
    "Swiss": (
        "+proj=somerc +lon_0=7.5 +lat_0=47 +k_0=0.9999 +x_0=2600000 +y_0=1200000 +ellps=GRS80",
        exact.ObliqueMercator(exact.GRS80, "7.5", 47, "0.9999", 2_600_000, 1_200_000),
        (0, 40, 15, 54),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_mpmath(name):
    crs, reference, box = CASES[name]
    errors = exact.errors(get_projection(crs), reference, *exact.scatter(box, 30))
    assert np.less(errors, (20e-9, 20e-9, 1e-12, 1e-6)).all()


@pytest.mark.parametrize(
    "code",
    [2263, 27572, 31370, 3112, 6201, 9549, 3857, 3832, 3994, 3002, 2056, 23700, 5516, 5515, 5225],
)
def test_against_pyproj(code):
    crs, ours = pyproj.CRS(code), get_projection(code)
    west, south, east, north = crs.area_of_use.bounds
    lon, lat = exact.scatter((west, south, east if east > west else 180, north), 200)
    base = pyproj.crs.GeographicCRS(datum=crs.datum)
    meridian = np.degrees(crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor)
    x, y = pyproj.Transformer.from_crs(base, crs, always_xy=True).transform(lon - meridian, lat)
    assert ours.engine == "gkext"
    assert_allclose(ours.forward(lon, lat), (x, y), rtol=0, atol=5e-6)
    assert exact.ground_distance(*ours.inverse(*ours.forward(lon, lat)), lon, lat).max() < 20e-9

    def plane(lon, lat):
        east, north = ours.__chart__.axes.to_grid(*ours.forward(lon, lat, errors="coerce"))
        return east + 1j * north

    factors, slopes = ours.factors(lon, lat), numerical_factors(plane, ours.ellipsoid, lon, lat)
    for name in ("scale_min", "scale_max", "convergence"):
        assert_allclose(getattr(factors, name), getattr(slopes, name), rtol=1e-9, atol=1e-8)


def test_belgium_as_epsgs_guidance_note_has_it():
    with pytest.warns(GeodesyWarning, match="750 m"):
        grid = get_projection(pyproj.CRS(31300).to_wkt() + " ")
    place = 5 + 48 / 60 + 26.533 / 3600, 50 + 40 / 60 + 46.461 / 3600
    assert_allclose(grid.forward(*place), (251763.20, 153034.13), rtol=0, atol=0.01)


def test_a_west_orientated_cone():
    west, plain = get_projection(2218), LambertConic(-24, 70.5, ellipsoid="intl")
    assert_allclose(
        west.forward(-22, 71), np.array(plain.forward(-22, 71))[::-1] * [1, -1], atol=1e-8
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"k_0": 0.999},
        {"lat_1": 44, "k_0": 0.999},
        {"lat_1": 44, "lat_2": 49, "k_0": 1.0001},
        {"lat_1": 40},
    ],
)
def test_a_cone_built_by_hand_exports_its_crs(keywords):
    cone = LambertConic(3, 46, x_0=1000, datum=4258, **keywords)
    assert_allclose(pyproj.Proj(cone.crs)(5, 47), cone.forward(5, 47), rtol=0, atol=1e-6)
    assert get_projection(cone.crs).forward(5, 47) == cone.forward(5, 47)


def test_a_cylinder_is_no_cone():
    with pytest.raises(GeodesyError, match="no cone"):
        LambertConic(0, lat_1=-10, lat_2=10)
