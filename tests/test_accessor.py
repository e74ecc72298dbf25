import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from numpy.testing import assert_allclose
from shapely import Point, Polygon, box

import gkext
from gkext import GeodesyError, GeodesyWarning
from tests.catalogue import GEOMETRIES, A, B, X, Y, layer

METHODS = ["area", "length", "area_distortion", "factors", "crosscheck"]
PRAGUE = pd.DataFrame({"lon": [14.42], "lat": [50.08]})
TORN = box(-598500, -1180050, -598400, -1179950)


@pytest.mark.parametrize("method", METHODS)
def test_every_container_gives_the_same_result_on_its_index(method):
    index = pd.MultiIndex.from_tuples([("b", 1), ("a", 2), ("b", 1)])
    data = layer([A, None, B]).set_axis(index).rename_geometry("shape")
    before = data.copy()
    expected = getattr(data.geodesy, method)()
    assert expected.index.equals(index) and not isinstance(
        expected, gpd.GeoDataFrame | gpd.GeoSeries
    )
    for other in (data["shape"], pd.Series(data["shape"].array, index), pd.DataFrame(data)):
        assert getattr(other.geodesy, method)().equals(expected)
    assert getattr(data.set_crs(None, allow_override=True).geodesy, method)(crs=2180).equals(
        expected
    )
    assert len(getattr(data.iloc[:0].geodesy, method)()) == 0
    assert_geodataframe_equal(data, before)


def test_plain_frames():
    points = pd.DataFrame(
        {"e": pd.array([X, None], "Float64"), "n": [int(Y), 0], "e2": X + 100}, index=[7, 3]
    )
    factors = points.geodesy.factors(250, xy=("e", "n"), crs=2180, angle_unit="gon")
    peer = pyproj.Proj(2180)
    expected = peer.get_factors(*peer(X, Y, inverse=True))
    assert_allclose(
        factors.loc[7, ["scale", "convergence"]],
        [expected.meridional_scale, expected.meridian_convergence / 0.9],
        rtol=1e-9,
    )
    assert (
        factors.loc[7, "combined_factor"]
        == factors.loc[7, "scale"] * factors.loc[7, "elevation_factor"]
    )
    assert factors.loc[3].isna().all()
    length = points.geodesy.length(start=("e", "n"), end=("e2", "n"), crs=2180)
    assert_allclose(length, [100 / expected.meridional_scale, np.nan], rtol=1e-6)
    moved = points.geodesy.to_crs(2178, from_crs=2180, xy=("e", "n"))
    assert_allclose(
        moved.loc[7, ["e", "n"]].astype(float),
        pyproj.Transformer.from_crs(2180, 2178, always_xy=True).transform(X, Y),
        rtol=1e-13,
    )


def test_result_columns_are_independent():
    factors = layer([A]).geodesy.factors()
    factors.loc[0, "scale"] = 7
    assert factors.loc[0, "scale_min"] < 1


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
    with pytest.warns(GeodesyWarning, match="no datum shift.*EPSG:3844"):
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


def test_far_data_is_computed_with_one_warning():
    lost = gpd.GeoSeries([Point(747963.65, 1041493.33).buffer(9)] * 3, crs=5514)
    for method in ("area", "factors", "length"):
        with pytest.warns(GeodesyWarning, match="3 rows") as caught:
            assert getattr(lost.geodesy, method)().notna().all(axis=None)
        assert len(caught) == 1 and caught[0].filename == __file__


@pytest.mark.parametrize("method", METHODS[:4])
def test_bad_rows_are_named_or_coerced(method):
    infinite = Polygon([(X, Y), (np.inf, Y), (X, Y + 1)])
    data = layer([A, infinite, box(5e5, 9e7, 5e5 + 1, 9e7 + 1)]).set_axis(["good", "inf", "far"])
    with pytest.raises(
        GeodesyError, match=r"domain in 1 row \(index 'far'\).*infinite.*'inf'.*coerce"
    ):
        getattr(data.geodesy, method)()
    result = pd.DataFrame(getattr(data.geodesy, method)(errors="coerce"))
    assert result.isna().all(axis=1).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: layer([A], crs=None).geodesy.area(), "no CRS"),
        (lambda: layer([A], crs=None).geodesy.to_crs(2180), "from_crs"),
        (lambda: layer([A]).geodesy.area(crs=5514), "labelled"),
        (lambda: layer([A]).geodesy.area(edges="curved"), "edges"),
        (lambda: layer([A]).geodesy.area(unit="ft"), "unit"),
        (lambda: layer([A]).geodesy.area(errors="ignore"), "errors"),
        (lambda: layer([A]).geodesy.area(height="h"), "no column 'h'"),
        (lambda: layer([A]).geodesy.area(height=[1, 2]), "1 rows"),
        (lambda: layer([A]).geodesy.area(height=-7e6), "impossible height"),
        (lambda: layer([A]).geodesy.area(height=pd.Series([1], index=[5])), "different index"),
        (lambda: layer([A]).geodesy.unproject(), "other than points.*Polygon"),
        (lambda: layer([A], crs=4326).geodesy.area(), "latitude beyond 90"),
        (lambda: layer([box(0, 0, 1, 1)], crs=4326).geodesy.area_distortion(), "to_crs"),
        (lambda: PRAGUE.geodesy.area(), "no geometry"),
        (lambda: PRAGUE["lon"].geodesy.area(), "no geometry"),
        (lambda: PRAGUE.astype(str).geodesy.project(2180), "'lon' must be numeric"),
        (lambda: PRAGUE.assign(lat=91).geodesy.project(2180), "latitude beyond 90"),
        (lambda: PRAGUE.assign(lon=-np.inf).geodesy.project(2180), "infinite"),
        (lambda: PRAGUE.geodesy.project(5514, datum=2180), "geographic CRS"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(GeodesyError, match=message):
        call()


def test_another_wording_of_the_same_crs_is_no_contradiction():
    data = gpd.GeoSeries([TORN], crs=5514)
    for twin in ("ESRI:102067", gkext.Krovak(), "EPSG:5514+8357"):
        assert data.geodesy.area(crs=twin).item() == pytest.approx(10_001.847, abs=1e-3)


@pytest.mark.parametrize(
    "crs",
    [2180, 5514, 5513, 2065, 3844, 2222, 2053, 29371, 3857, 3035, 27572, 5516, 3413, 4326, 4807],
)
@pytest.mark.parametrize("edges", ["straight", "geodesic"])
def test_crosscheck_allows_for_pyprojs_traps(crs, edges):
    west, south, east, north = pyproj.CRS(crs).area_of_use.bounds
    centre = Point(
        gkext.get_projection(crs).forward((west + east) / 2 + 0.3, (south + north) / 2 + 0.2)
    )
    size = 1e-5 if pyproj.CRS(crs).is_geographic else 1
    shapes = [
        centre,
        centre.buffer(40 * size),
        centre.buffer(9e4 * size, 2) - centre.buffer(1e4 * size),
    ]
    assert gpd.GeoSeries(shapes, crs=crs).geodesy.crosscheck(edges)["ok"].tolist() == [True] * 3


@pytest.mark.parametrize(
    ("change", "named"), [({"k_0": 0.99930001}, "scale"), ({"x_0": 500_000.001}, "position")]
)
def test_a_wrong_projection_fails_the_crosscheck(change, named):
    wrong = gkext.GaussKruger(19, **{"k_0": 0.9993, "x_0": 500_000, "y_0": -5_300_000, **change})
    wrong.crs = pyproj.CRS(2180)
    result = layer([shapely.box(X, Y, X + 900, Y + 900), None]).geodesy.crosscheck(crs=wrong)
    assert result["ok"].tolist() == [False, pd.NA] and named in result["note"][0]


@pytest.mark.parametrize("country", ["PL", "CZ", "RO"])
def test_synthetic_fabrics_are_seeded_valid_coverages(country):
    fabric = gkext.datasets.parcels(country, 700, seed=3)
    assert_geodataframe_equal(fabric, gkext.datasets.parcels(country, 700, seed=3))
    assert fabric.is_valid.all() and shapely.coverage_is_valid(fabric.geometry.to_numpy())
    assert fabric["parcel_id"].is_unique and fabric["district"].nunique() == 4
    assert [len(gkext.datasets.parcels(country, n)) for n in (0, 1, 7, 101)] == [0, 1, 7, 101]
