"""The first three guarantees of clean()."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gkext
from tests.support import faults
from tests.support.catalogue import layer, square

pytestmark = pytest.mark.filterwarnings("ignore:Left unrepaired", "ignore:Snapping would")
CLOSE = {"close_gaps": 0.1, "close_overlaps": 0.1}
FABRIC = gkext.datasets.parcels("CZ", 40)


def estate(crs, lon, lat):
    x, y = pyproj.Transformer.from_crs(pyproj.CRS(crs).geodetic_crs, crs, always_xy=True).transform(
        lon, lat
    )
    return gpd.GeoDataFrame(
        geometry=[shapely.box(x + 20 * i, y, x + 20 * i + 20, y + 30) for i in range(4)], crs=crs
    )


@given(
    st.sampled_from([26332, 25832, 32633, 2180, 3844, 27700, 2154, 23700]),
    st.floats(-7, 7),
    st.floats(-7, 7),
)
def test_a_layer_that_could_be_right_is_not_moved(crs, east, north):
    west, south, *far = pyproj.CRS(crs).area_of_use.bounds
    data = estate(crs, (west + far[0]) / 2 + east, (south + far[1]) / 2 + north)
    result = data.geodesy.clean()
    assert result.log.empty and result.data.equals(data) and len(result.remaining) <= 1


def test_a_better_fit_is_one_finding_with_its_call():
    data = estate(26332, 7, 4.3)
    data = data.set_geometry(
        data.translate(335_000 - data.total_bounds[0], 712_000 - data.total_bounds[1])
    )
    (detail,) = data.geodesy.diagnose()["detail"]
    applied = eval(detail.partition("use ")[2], {"data": data})
    assert "outside_area_of_use" not in set(applied.geodesy.diagnose()["problem"])


def test_a_zone_that_serves_a_whole_country():
    data = pd.concat([estate(25832, 7.4, 51.5), estate(25832, 13.2, 52.4)[:1]], ignore_index=True)
    data = pd.concat([data, estate(25832, 13.5, 52.5)[:2]], ignore_index=True)
    result = data.geodesy.clean()
    assert result.log.empty and result.remaining["severity"].tolist() == ["warning"]


def check_no_harm(data, result, width):
    before, after = data.geometry.to_numpy(), result.data.geometry.to_numpy()
    assert (shapely.hausdorff_distance(before, after, densify=0.1) <= 1.5 * width).all()
    assert shapely.is_valid(after).all() and not shapely.is_empty(after).any()
    assert (shapely.has_z(after) == shapely.has_z(before)).all()
    assert np.isfinite(shapely.get_coordinates(after[shapely.has_z(after)], include_z=True)).all()
    had, has = (
        set(t["row"][t["problem"] == "spike"]) for t in (data.geodesy.diagnose(), result.remaining)
    )
    assert has <= had


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.sampled_from([0.01, 0.04, 0.1, 0.3]),
    st.sampled_from(
        [CLOSE, {"close_gaps": 0.1}, {"close_overlaps": 0.1}, {"snap": 0.1}, CLOSE | {"snap": 0.01}]
    ),
    st.booleans(),
)
def test_no_outline_moves_further_than_the_width(seed, error, options, with_z):
    data = faults.jittered(FABRIC, error, seed)
    data = data[data.is_valid]
    data = data.set_geometry(data.force_3d(250)) if with_z else data
    check_no_harm(data, data.geodesy.clean(**options), 0.1)


@settings(max_examples=15)
@given(st.sets(st.integers(0, len(FABRIC) - 1), min_size=1, max_size=3), st.floats(0.01, 0.06))
def test_sound_parcels_with_sound_neighbours_come_back_identical(rows, shift):
    data, rows = FABRIC.copy(), list(rows)
    data.loc[rows, "geometry"] = data.geometry[rows].translate(shift, shift / 2)
    found = data.geodesy.diagnose()
    faulty = data.geometry[list({*found["row"], *found["neighbours"].explode().dropna()})]
    calm = ~data.intersects(faulty.union_all())
    result = data.geodesy.clean(**CLOSE)
    assert shapely.equals_identical(result.data.geometry[calm], data.geometry[calm]).all()
    assert result.remaining.empty


@pytest.mark.parametrize(
    "data",
    [faults.jittered(FABRIC), faults.road(40), faults.road(40, staggered=True)],
    ids=["jitter", "road", "staggered"],
)
def test_messy_layers_are_mended(data):
    result = data.geodesy.clean(**CLOSE)
    check_no_harm(data, result, 0.1)
    assert result.remaining.empty and result.data.geodesy.clean(**CLOSE).log.empty


@pytest.mark.parametrize("offset", [0, 11])
def test_a_long_slit_is_shared_out(offset):
    data = layer([square(30 * i + offset * j, 30.005 * j, 30) for i in range(3) for j in range(2)])
    result = data.geodesy.clean(**CLOSE)
    check_no_harm(data, result, 0.1)
    assert result.remaining.empty


def test_each_parcel_keeps_its_own_heights():
    data = layer(
        [shapely.force_3d(square(0, 0, 40), 100), shapely.force_3d(square(39.95, 5, 20), 200)]
    )
    cleaned = data.geodesy.clean(**CLOSE).data
    assert cleaned.area.tolist() == pytest.approx([1599, 400])
    assert cleaned.get_coordinates(include_z=True).groupby(level=0)["z"].unique().tolist() == [
        [100],
        [200],
    ]


def test_a_wide_overlap_and_a_stack_are_left_while_a_narrow_one_is_trimmed():
    data = layer([square(0, 0, 40), square(30, 5, 20), square(-9.95, 5, 10), square(49.95, 8, 10)])
    assert data.geodesy.clean(**CLOSE).data.area.tolist() == pytest.approx(
        [1599.5, 399.5, 100, 100]
    )
    assert faults.flats(20).geodesy.clean(**CLOSE).log.empty


def test_a_parcel_smaller_than_the_grid_stays():
    data = layer([square(0.1, 0.1, 0.2)])
    with pytest.warns(gkext.GeodesyWarning, match="off the grid"):
        assert data.geodesy.clean(snap=1).data.equals(data)


def test_remote_rows_of_a_widespread_layer_are_not_rezoned_into_it():
    places = np.random.default_rng(0).uniform(0, 0.4, (20, 2)) + np.array([7.2, 51.3])
    data = pd.concat(
        [estate(25832, *place) for place in [*places, (13.4, 51.5)]], ignore_index=True
    )
    assert data.geodesy.clean().log.empty
