import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gkext


def boxes(*spans, **columns):
    shapes = gpd.GeoSeries([shapely.box(west, 0, east, 10) for west, east in spans])
    return gpd.GeoDataFrame(columns, geometry=shapes.translate(7.5e6, 5.8e6), crs=2178)


def zones_over(parcels, count, seed=0):
    bounds = parcels.total_bounds
    seeds = np.random.default_rng(seed).uniform(bounds[:2], bounds[2:], (count, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds)))
    return gpd.GeoDataFrame({"use": np.arange(count) % 4}, geometry=cells, crs=parcels.crs)[1:]


@given(st.integers(0, 1000), st.sampled_from([1, 10, 0.5]))
def test_parts_add_up_and_are_the_overlay_s(seed, step):
    parcels = gkext.datasets.parcels("CZ", 60)
    zones = zones_over(parcels, 8, seed)
    parts = parcels.geodesy.apportion(zones, "use", total="registered_area", step=step)
    sums = parts.groupby("row")[["area", "share", "apportioned"]].sum()
    assert_allclose(sums["area"], parcels.geodesy.area(), rtol=1e-13)
    assert (sums["apportioned"] == parcels["registered_area"]).all()
    exact = parts["share"] * parcels["registered_area"][parts["row"]].to_numpy()
    assert ((parts["apportioned"] - exact).abs() < 2 * step).all()
    overlay = parcels.reset_index(names="row").overlay(zones)
    expected = overlay.area.groupby([overlay["row"], overlay["use"]]).sum()
    found = parts.area.groupby([parts["row"], parts["use"]]).sum()
    assert found.sub(expected, fill_value=0).abs().max() < 1e-4


def test_thirds_round_to_the_total_and_uncovered_ground_has_no_class():
    parts = boxes((0, 30)).geodesy.apportion(
        boxes((0, 10), (10, 20), use=["a", "b"]), "use", total=100
    )
    assert parts["use"][:2].tolist() == ["a", "b"] and pd.isna(parts["use"][2])
    assert sorted(parts["apportioned"]) == [33, 33, 34]


def test_small_parts_go_to_the_others():
    zones = boxes((0, 10), (10, 29.9), (29.9, 40), use=["a", "b", "c"])
    parts = boxes((0, 30)).geodesy.apportion(zones, "use", total=299, min_area=2)
    assert parts["apportioned"].tolist() == [100, 199] and parts.area.sum() == pytest.approx(300)


def test_zones_in_another_crs():
    zones = boxes((-5, 10), (10, 40), use=["a", "b"]).to_crs(4326)
    parts = boxes((0, 30)).geodesy.apportion(zones, "use", total=300, min_area=0.01)
    assert parts["apportioned"].tolist() == [100, 200]


def test_overlapping_zones_are_named():
    zones = boxes((0, 10), (10, 21), (20, 30), use=["a", "b", "c"]).set_axis(["x", "y", "z"])
    with pytest.raises(gkext.GeodesyError, match="y and z"):
        boxes((0, 30)).geodesy.apportion(zones, "use")


def test_a_row_without_geometry_keeps_its_total():
    parcels = boxes((0, 10), (10, 20), total=[5, 7]).set_axis(["p", "q"])
    parcels.loc["q", "geometry"] = None
    with pytest.warns(gkext.GeodesyWarning, match="no polygon"):
        parts = parcels.geodesy.apportion(boxes((0, 30), use=["a"]), "use", total="total")
    assert parts["row"].tolist() == ["p", "q"] and parts["apportioned"].tolist() == [5, 7]


@pytest.mark.reference
@pytest.mark.filterwarnings("ignore:Found no polygon in 3 rows")
def test_the_register_s_own_soil_parts(reference):
    parcels = gpd.read_file(reference / "data/parcels/cz-jama.gpkg")
    parcels.index = parcels["ID"].astype("int64")
    soil = gpd.read_file(reference / "data/parcels/cz-jama-soil.gpkg")
    listed = pd.read_csv(reference / "data/parcels/cz-jama-soil-parts.csv")
    parts = parcels.geodesy.apportion(soil, "BPEJ_KOD", total="VYMERA_PARCELY").dropna()
    ours = parts.set_index(["row", parts["BPEJ_KOD"].astype(int)])["apportioned"]
    theirs = listed.set_index(["PAR_ID", "BPEJ_KOD"])["VYMERA"]
    met = np.abs(ours.reindex(theirs.index).to_numpy() - theirs) <= 1
    assert len(theirs) == 353 and met.sum() >= 345


@pytest.mark.parametrize("crs", [4326, 25832])
@pytest.mark.parametrize("north", [1, -1])
@pytest.mark.parametrize("lon", [10.5, 11, 11.7])
def test_zones_that_meet_in_a_t_along_a_parallel_fit(lon, north, crs):
    boxes = shapely.box([10, 11, 10], 51, [11, 12, 12], [51 - north, 51 - north, 51 + north])
    zones = gpd.GeoDataFrame({"soil": ["a", "b", "c"]}, geometry=boxes, crs=4326)
    assert zones.geodesy.diagnose().empty
    plot = gpd.GeoSeries([shapely.box(lon - 1e-3, 50.999, lon + 1e-3, 51.001)], crs=4326)
    parts = plot.to_crs(crs).geodesy.apportion(zones, "soil")
    expected = {10.5: {"a": 0.5}, 11: {"a": 0.25, "b": 0.25}, 11.7: {"b": 0.5}}[lon] | {"c": 0.5}
    assert dict(zip(parts["soil"], parts["share"], strict=True)) == pytest.approx(
        expected, abs=1e-4
    )


def test_zones_with_straight_edges():
    """The geodesic between the ends of the parallel passes 470 m north of the plot."""
    boxes = shapely.box(10, [50, 51], 12, [51, 52])
    zones = gpd.GeoDataFrame({"soil": ["a", "b"]}, geometry=boxes, crs=4326)
    plot = gpd.GeoSeries([shapely.box(10.999, 50.999, 11.001, 51.001)], crs=4326).geodesy
    assert plot.apportion(zones, "soil")["soil"].tolist() == ["a"]
    shares = plot.apportion(zones, "soil", edges="straight")["share"]
    assert shares.tolist() == pytest.approx([0.5, 0.5], abs=1e-4)
