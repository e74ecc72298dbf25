import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
from geopandas.testing import assert_geodataframe_equal
from numpy.testing import assert_allclose
from shapely import Point, Polygon, box

import gkext
from gkext import GeodesyError, GeodesyWarning
from tests.support.catalogue import A, B, X, Y, layer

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
