import geopandas as gpd
import pandas as pd
import pyproj
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from numpy.testing import assert_allclose
from shapely import Point, box

import gkext
from gkext import GeodesyError, GeodesyWarning
from tests.support.catalogue import GEOMETRIES, layer

PRAGUE = pd.DataFrame({"lon": [14.42], "lat": [50.08]})
TORN = box(-598500, -1180050, -598400, -1179950)


@pytest.mark.parametrize("crs", [5514, 2065, 3844, 28404, 27700])
def test_an_old_datum_must_be_named(crs):
    with pytest.raises(GeodesyError, match=r'datum=4326.*datum="own"'):
        PRAGUE.geodesy.project(crs)


@pytest.mark.parametrize(
    "crs", [2180, 25833, 32633, 3857, 3035, "+proj=tmerc +ellps=GRS80", gkext.Krovak()]
)
def test_a_modern_or_handmade_datum_need_not_be(crs):
    assert PRAGUE.geodesy.project(crs).equals(PRAGUE.geodesy.project(crs, datum="own"))


@pytest.mark.parametrize("crs", [5514, 2065, "+proj=krovak +ellps=bessel +towgs84=589,76,480"])
def test_datum_shift_matches_pyproj_and_returns(crs):
    grid = PRAGUE.geodesy.project(crs, datum=4326)
    assert_allclose(
        grid.iloc[0],
        pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(14.42, 50.08),
        rtol=0,
        atol=1e-4,
    )
    assert_allclose(grid.geodesy.unproject(crs, datum=4326), PRAGUE, rtol=0, atol=1e-7)


def test_one_operation_serves_the_whole_column():
    moved = gpd.GeoSeries([TORN], crs=5514).geodesy.to_crs(4326)
    assert moved.geodesy.area().item() == pytest.approx(
        10_001.847, abs=0.3
    )  # the two datums' scales differ


@pytest.mark.parametrize("operation", [1623, "EPSG:1623", "S-JTSK to WGS 84 (1)"])
def test_operation_overrides_the_choice(operation):
    lat, lon = pyproj.Transformer.from_pipeline("EPSG:1623").transform(50.08, 14.42)
    grid = PRAGUE.geodesy.project(5514, datum="own")
    assert_allclose(
        grid.geodesy.unproject(5514, datum=4326, operation=operation).iloc[0],
        (lon, lat),
        rtol=1e-13,
    )
    with pytest.raises(GeodesyError, match="It has"):
        grid.geodesy.unproject(5514, datum=4326, operation=1133)


def test_a_ballpark_shift_is_named():
    with pytest.warns(GeodesyWarning, match=r"no datum shift.*EPSG:3844"):
        gpd.GeoSeries([Point(26.1, 44.43)], crs=4326).geodesy.to_crs(31700)


@pytest.mark.parametrize("crs", [2178, 4258, 3035])
def test_to_crs_matches_geopandas_and_keeps_z(crs):
    data = layer([*GEOMETRIES, None]).assign(name="x").rename_geometry("shape")
    before = data.copy(deep=True)
    ours, theirs = data.geodesy.to_crs(crs), data.to_crs(crs)
    assert type(ours) is gpd.GeoDataFrame and ours.crs == theirs.crs and list(ours) == list(data)
    assert ours.geom_type.equals(theirs.geom_type)
    assert_allclose(
        ours.get_coordinates(include_z=True), theirs.get_coordinates(include_z=True), rtol=1e-13
    )
    assert_geodataframe_equal(data, before)
    assert type(data["shape"].geodesy.to_crs(crs)) is gpd.GeoSeries


def geopandas_agrees(points, source, target, **options):
    data = gpd.GeoSeries(points, crs=source)
    ours, theirs = data.geodesy.to_crs(target, **options), data.to_crs(target)
    assert_allclose(ours.get_coordinates(), theirs.get_coordinates(), rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("source", "target", "place"),
    [
        (4258, 27700, (-1.5, 53)),
        (4275, 2154, (3, 46)),
        (4267, 26914, (-99, 35)),
        (4301, 6677, (139.7, 35.7)),
    ],
)
@pytest.mark.filterwarnings("ignore:The datum shift was")
def test_a_route_through_a_third_datum(source, target, place):
    geopandas_agrees([Point(place)], source, target)


def test_any_route_can_be_named_and_a_missing_grid_is():
    geopandas_agrees([Point(-1.5, 53)], 4258, 27700, operation=1314)
    london = gpd.GeoSeries([Point(-0.1, 51.5)], crs=4258)
    with pytest.warns(GeodesyWarning, match=r"only lacks its grid.*OSTN15"):
        london.geodesy.to_crs(27700)
    with pytest.raises(GeodesyError, match=r"needs the grid.*OSTN15"):
        london.geodesy.to_crs(27700, operation=7709)


BRNO, ZLIN, TRENCIN, KOSICE = (16.61, 49.19), (17.67, 49.22), (18.04, 48.89), (21.26, 48.72)


def projected(places, operation=None):
    table = pd.DataFrame(places, columns=["lon", "lat"])
    return table.geodesy.project(5514, datum=4326, operation=operation).to_numpy()


def test_each_country_gets_its_own_shift_whatever_the_other_rows():
    czech, slovak = projected([BRNO, ZLIN], 5239), projected([TRENCIN, KOSICE], 4836)
    assert_allclose(projected([ZLIN]), czech[1:], rtol=0, atol=1e-6)
    assert_allclose(projected([TRENCIN]), slovak[:1], rtol=0, atol=1e-6)
    with pytest.warns(GeodesyWarning, match=r"different areas.*\(5\).*\(4\)"):
        assert_allclose(
            projected([BRNO, ZLIN, TRENCIN, KOSICE]), [*czech, *slovak], rtol=0, atol=1e-6
        )


def test_a_connected_layer_that_reaches_the_border_is_not_torn():
    strip = [(17.99, 49.1 - 0.004 * step) for step in range(24)]  # to 1 km past our rough line
    assert_allclose(projected(strip), projected(strip, 5239), rtol=0, atol=1e-6)


def test_a_shift_outside_its_area_is_named():
    with pytest.warns(GeodesyWarning, match="outside its area in 1 row"):
        projected([BRNO, KOSICE], 4836)


def test_a_modern_shift_in_its_own_country_is_silent():
    gpd.GeoSeries([Point(987_000, 210_000)], crs=2263).geodesy.to_crs(6539)


@pytest.mark.parametrize(
    ("source", "target", "place", "z"),
    [
        ("EPSG:2263+6360", "EPSG:32118+5703", (987_000, 210_000), 100 * 1200 / 3937),
        ("EPSG:4326+5715", "EPSG:4326+5714", (3, 55), -100),
        ("EPSG:4326+5714", 4326, (3, 55), 100),
        (4326, "EPSG:32631+5714", (3, 55), 100),
    ],
)
def test_z_is_converted_only_between_vertical_parts(source, target, place, z):
    assert gpd.GeoSeries([Point(*place, 100)], crs=source).geodesy.to_crs(
        target
    ).z.item() == pytest.approx(z)


def test_ellipsoidal_heights_follow_the_datum():
    data, target = gpd.GeoSeries([Point(7.4, 46.9, 600)], crs=4979), pyproj.CRS(4150).to_3d()
    ours, theirs = data.geodesy.to_crs(target), data.to_crs(target)
    assert_allclose(
        ours.get_coordinates(include_z=True), theirs.get_coordinates(include_z=True), rtol=1e-11
    )
    assert 540 < ours.z.item() < 560


def test_z_is_never_relabelled():
    with pytest.raises(GeodesyError, match=r"lacks the geoid.*egm"):
        gpd.GeoSeries([Point(15, 50, 300)], crs=4979).geodesy.to_crs("EPSG:32633+5773")
    assert len(gpd.GeoSeries([Point(15, 50)], crs=4979).geodesy.to_crs("EPSG:32633+5773")) == 1


@pytest.mark.parametrize(
    "text",
    [
        "LINESTRING ZM (19 52 1 7, 19.1 52 2 8)",
        "MULTIPOLYGON M (((19 52 1, 20 52 2, 20 53 3, 19 52 1)))",
        "GEOMETRYCOLLECTION M (POINT M EMPTY, POINT M (19 52 4))",
    ],
)
def test_m_is_kept(text):
    data = gpd.GeoSeries.from_wkt([text], crs=4258)
    ours, flat = data.geodesy.to_crs(2180), data.force_2d().to_crs(2180)
    assert_allclose(ours.get_coordinates(), flat.get_coordinates(), rtol=1e-12)
    before, after = (
        shapely.get_coordinates(d.array, include_z=True, include_m=True) for d in (data, ours)
    )
    assert_allclose(after[:, 2:], before[:, 2:])
