import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gkext
from gkext import GeodesyError, GeodesyWarning
from gkext.datums.official.romania import interpolate

PRAGUE, KOSICE, CLUJ, WARSAW = (14.42, 50.08), (21.26, 48.72), (23.6, 46.77), (21.0, 52.2)


def points(*places, crs=4937):
    return gpd.GeoSeries([shapely.Point(*place, 300) for place in places], crs=crs)


def xyz(data):
    return data.get_coordinates(include_z=True).to_numpy()


def official(data, crs, country=""):
    return data.geodesy.to_crs(crs, operation=f"official{country}")


def test_czechia_is_epsgs_key_and_then_the_table(grids):
    in_05 = pyproj.Transformer.from_crs(4937, pyproj.CRS(5516).to_3d(), always_xy=True).transform(
        *PRAGUE, 300
    )
    assert_allclose(xyz(official(points(PRAGUE), 5516))[0, :2], in_05[:2], rtol=0, atol=2e-3)
    expected = in_05[0] + 5e6 - 0.25, in_05[1] + 5e6 + 0.5, 255
    assert_allclose(xyz(official(points(PRAGUE), "5514+8357"))[0], expected, rtol=0, atol=2e-3)


def test_slovakia_is_epsgs_key_and_then_the_grid(grids):
    lon, lat = pyproj.Transformer.from_crs(4258, 8351, always_xy=True).transform(*KOSICE)
    moved = xyz(official(points(KOSICE), "4156+8357"))[0]
    assert_allclose(moved, (lon + 0.02 / 3600, lat + 0.01 / 3600, 258), rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("place", "crs", "height"),
    [
        (PRAGUE, "5513+8357", 255),
        (KOSICE, "5514+5621", 258.125),
        (CLUJ, "3844+5781", 262),
        (WARSAW, "2178+9651", 269),
    ],
)
def test_there_and_back(grids, place, crs, height):
    there = official(points(place), crs)
    assert there.z.item() == pytest.approx(height)
    assert_allclose(xyz(official(there, 4937)), xyz(points(place)), rtol=0, atol=2e-8)
    flat = pd.DataFrame([place], columns=["lon", "lat"]).geodesy.project(
        crs, datum=4258, operation="official"
    )
    assert_allclose(flat, xyz(there)[:, :2], rtol=0, atol=6e-3)


def test_one_model_joins_the_two_polish_heights(grids):
    assert official(points(WARSAW, crs="EPSG:4258+9650"), "4258+9651").z.item() == pytest.approx(
        300.25
    )


def test_rows_choose_their_country(grids):
    with pytest.warns(GeodesyWarning, match=r"Czechia.*Slovakia"):
        assert official(points(PRAGUE, KOSICE), "5514+8357").z.tolist() == pytest.approx([255, 258])
    with pytest.warns(GeodesyWarning, match="official:CZ"):
        official(points((17.535, 48.813)), 5514)


@pytest.mark.parametrize(
    ("place", "crs", "country"),
    [((17.3, 49.6), 5514, ":SK"), (KOSICE, 5514, ":CZ"), ((26, 51.5), 3844, "")],
)
def test_outside_a_grid_is_a_bad_row(grids, place, crs, country):
    with pytest.raises(GeodesyError, match="outside the grids"):
        official(points(place), crs, country)
    assert (
        points(place)
        .geodesy.to_crs(crs, operation=f"official{country}", errors="coerce")
        .isna()
        .all()
    )


@pytest.mark.parametrize(
    ("crs", "country"), [(27700, ""), ("5514+5773", ""), (3844, ":CZ"), (5514, ":HU")]
)
def test_where_there_is_no_method(grids, crs, country):
    with pytest.raises(GeodesyError, match="official"):
        official(points(PRAGUE), crs, country)


def test_a_missing_grid_gives_the_command_and_is_seen_once_there(grids, tmp_path, monkeypatch):
    monkeypatch.setenv("GKEXT_GRIDS", str(tmp_path / "later"))
    with pytest.raises(GeodesyError, match=r"gkext install-grids CZ$"):
        official(points(PRAGUE), 5514)
    grids.rename(tmp_path / "later")
    assert official(points(PRAGUE), 5514).notna().all()


@given(st.floats(1, 2.999), st.floats(1, 2.999))
def test_the_patch_is_exact_for_a_quadratic_surface(x, y):
    def surface(x, y):
        return np.stack([x * x - 2 * x * y + 3 * y, (1 + x + x * x) * (y - y * y)], axis=-1)

    out = np.empty((2, 1))
    interpolate(
        surface(*np.meshgrid(np.arange(5.0), np.arange(5.0))), np.array([x]), np.array([y]), *out
    )
    assert_allclose(out[:, 0], surface(x, y), atol=1e-11)


@pytest.fixture
def published(reference, monkeypatch):
    monkeypatch.setenv("GKEXT_GRIDS", str(reference / "grids"))
    return reference


@pytest.mark.reference
def test_the_czepos_stations(published):
    gps = gkext.read_points(published / "data/points/cz-czepos-etrs89.txt", 4937)
    known = gkext.read_points(published / "data/points/cz-czepos-sjtsk.txt", "5514+8357")
    gps, known = (
        data.set_index("name").pipe(lambda d: d.force_3d(d["height"])) for data in (gps, known)
    )
    miss = xyz(official(gps, known.crs, ":CZ")) - xyz(known[gps.index])
    assert (
        np.sqrt((miss[:, :2] ** 2).sum(axis=1).mean()) < 0.036 and np.abs(miss[:, 2]).max() < 0.040
    )
    back = official(official(gps, known.crs, ":CZ"), 4937, ":CZ")
    assert back.to_crs(32633).distance(gps.to_crs(32633)).max() < 0.002


@pytest.mark.reference
def test_the_slovak_test_points(published):
    table = pd.read_csv(published / "grids/test-points-sk.csv")
    ours = table.geodesy.project(5514, ("longitude", "latitude"), 4258, operation="official")
    assert np.hypot(*(ours.to_numpy() + table[["Y", "X"]].to_numpy()).T).max() < 0.001
    back = (-table[["Y", "X"]]).geodesy.unproject(5514, ("Y", "X"), 4258, operation="official")
    assert_allclose(back, table[["longitude", "latitude"]], rtol=0, atol=1.5e-8)


@pytest.mark.reference
def test_the_romanian_test_points(published):
    table = pd.read_csv(published / "grids/test-points-ro.csv")
    lon, lat = (
        table[name].str.split(expand=True).astype(float) @ [1, 1 / 60, 1 / 3600]
        for name in ("lon_dms", "lat_dms")
    )
    ours = xyz(official(gpd.GeoSeries.from_xy(lon, lat, table["h"], crs=4937), "3844+5781"))
    assert np.hypot(*(ours[:, :2] - table[["E", "N"]].to_numpy()).T).max() < 0.001
    assert np.nanmax(np.abs(ours[:, 2] - table["H"])) <= 0.001
