from itertools import pairwise

import dask
import dask.dataframe as dd
import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal, assert_series_equal

import gkext.dask
from gkext import GeodesyError
from gkext.rules import Czech, Polish
from tests.support.lines import ENDS, random_lines

pytestmark = pytest.mark.filterwarnings("ignore:The rows lie in different areas")


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def border():
    """Parcels in Czechia, then in Slovakia: each half alone would take its own datum shift."""
    west = gkext.datasets.parcels("CZ", 60)
    data = pd.concat([west, west.set_geometry(west.translate(4e5, -1.4e5))], ignore_index=True)
    data.loc[5, "geometry"] = None
    text = ["1.234"] * 119 + ["12,5"]  # only the last row shows that the point sets off thousands
    return data.assign(
        h=np.arange(120.0), text=text, district=data["district"].where(data.index % 7 > 0)
    )


def same(lazy, eager, **options):
    assert dask.is_dask_collection(lazy)
    result = lazy.compute(**options)
    assert type(result) is type(eager) and getattr(result, "crs", None) == getattr(
        eager, "crs", None
    )
    assert list(pd.DataFrame(lazy._meta)) == list(pd.DataFrame(eager))
    assert_frame_equal(
        *(
            pd.DataFrame(table).astype(object).where(lambda t: t.notna(), None)
            for table in (result, eager)
        ),
        check_exact=True,
    )


CALLS = {
    "area": lambda d: d.geodesy.area(unit="ha"),
    "series": lambda d: d.geometry.geodesy.length(),
    "distortion": lambda d: d.geodesy.area_distortion(height=d["h"] + 1),
    "factors": lambda d: d.geodesy.factors("h"),
    "to_crs": lambda d: d.geodesy.to_crs(4326),
    "audit": lambda d: d.geodesy.audit("text", Czech(3)),
    "audit in degrees": lambda d: d.geodesy.to_crs(4326).geodesy.audit(
        d["registered_area"], Czech(3)
    ),
    "parcels": lambda d: d.geodesy.report(to_crs=32633).parcels,
    "segments": lambda d: d.geodesy.segments().geodesy.reduce_lines(),
    "along": lambda d: d.boundary.geodesy.line_locate_point(d.boundary.geodesy.interpolate(d["h"])),
}


@pytest.mark.parametrize("partitions", [1, 7])
@pytest.mark.parametrize("name", CALLS)
def test_results_equal_pandas(border, name, partitions):
    same(CALLS[name](dask_geopandas.from_geopandas(border, partitions)), CALLS[name](border))


def test_the_shift_is_chosen_over_all_partitions():
    strip = gpd.GeoSeries.from_xy([17.99] * 24, 49.1 - 0.004 * np.arange(24), crs=4326)
    whole = strip.geodesy.to_crs(5514)
    assert not strip[-1:].geodesy.to_crs(5514).equals(whole[-1:])  # alone, it seems Slovak
    assert dask_geopandas.from_geopandas(strip, 24).geodesy.to_crs(5514).compute().equals(whole)


def test_plain_frames():
    lines = random_lines(5514, (10, 2e4), 50)
    for call in (
        lambda d: d.geodesy.reduce_lines(crs=5514, **ENDS),
        lambda d: d.geodesy.destination("azimuth", d["distance"], crs=5514, xy=("x1", "y1")),
        lambda d: d.geodesy.reduce_distances("distance", 300, crs=gkext.Krovak(), **ENDS),
        lambda d: d.geodesy.unproject(5514, ("x1", "y1"), 4326).geodesy.project(5513, datum=4326),
    ):
        same(call(dd.from_pandas(lines, 4)), call(lines))


@pytest.mark.parametrize("by", [None, "district", ["district", "land_use"]])
def test_the_grouped_summary(border, by):
    lazy = dask_geopandas.from_geopandas(border, 7)
    arguments = (by, "registered_area", Czech(3))
    summary = (
        lazy[lazy["h"] > 30].geodesy.report(*arguments, height=200).summary
    )  # its first partition is empty
    expected = border[border["h"] > 30].geodesy.report(*arguments, height=200).summary
    assert_frame_equal(
        summary.compute().reset_index(drop=True), expected.reset_index(drop=True), rtol=1e-9
    )
    assert (
        summary.compute().index.to_frame().fillna("").to_numpy().tolist()
        == expected.index.to_frame().fillna("").to_numpy().tolist()
    )


def test_nothing_runs_until_asked(border):
    def refuse(*_, **__):
        raise AssertionError("computed too early")

    lazy = dask_geopandas.from_geopandas(border, 3)
    with dask.config.set(scheduler=refuse):
        assert all(dask.is_dask_collection(call(lazy)) for call in CALLS.values())
        assert dask.is_dask_collection(lazy.geodesy.report("district", "text", Polish()).summary)


def test_partitioned_geoparquet_on_two_processes(cluster, border, tmp_path):
    dask_geopandas.from_geopandas(border, 4).to_parquet(tmp_path / "parts")
    lazy = dask_geopandas.read_parquet(tmp_path / "parts")
    for name in ("area", "audit in degrees"):
        same(CALLS[name](lazy), CALLS[name](border), scheduler=cluster)
    summary = lazy.geodesy.report("district").summary.compute(scheduler=cluster)
    assert summary["count"].sum() == 120 and summary["grid_area"].sum() == pytest.approx(
        border.area.sum(), rel=1e-13
    )


def test_refusals(border):
    lazy = dask_geopandas.from_geopandas(border, 3).geodesy
    bare = dask_geopandas.from_geopandas(gpd.GeoSeries([shapely.Point(0, 0)]), 1).geodesy
    for call, message in [
        (lazy.diagnose, "neighbours"),
        (lazy.clean, "neighbours"),
        (lazy.design_projection, "sample"),
        (lambda: lazy.report().to_html("a.html"), "summary"),
        (lambda: lazy.area(height=np.zeros(120)), "Dask Series"),
        (lambda: lazy.area(edges="curved"), "edges"),
        (bare.area, "no CRS"),
    ]:
        with pytest.raises(GeodesyError, match=message):
            call()


@pytest.mark.parametrize("known", [True, False])
def test_a_series_may_be_partitioned_in_any_way(fabric, known):
    codes = pd.Series(np.arange(len(fabric)) % 6 + 3)
    lazy = dask_geopandas.from_geopandas(fabric, 4)
    areas, quality = dd.from_pandas(fabric["registered_area"], 7), dd.from_pandas(codes, 3)
    if not known:
        lazy, areas = lazy.clear_divisions(), areas.clear_divisions()
    expected = fabric.geodesy.audit("registered_area", gkext.rules.Czech(codes))
    ours = lazy.geodesy.audit(areas, gkext.rules.Czech(quality)).compute()
    pd.testing.assert_frame_equal(ours, expected, check_dtype=False)


def test_a_plain_frame_of_wkb(fabric, tmp_path):
    fabric.to_parquet(tmp_path / "a.parquet")
    lazy = dd.read_parquet(tmp_path / "a.parquet").repartition(npartitions=3)
    assert lazy.geodesy.area(crs=5514).compute().equals(fabric.geodesy.area())
    report = lazy.geodesy.report("district", "registered_area", gkext.rules.Czech(4), crs=5514)
    assert report.summary.compute()["count"].sum() == len(fabric)


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("buffer", [5]),
        ("centroid", []),
        ("segmentize", [5]),
        ("shortest_line", [shapely.Point(-7e5, -1.1e6)]),
    ],
)
def test_new_geometry_equals_pandas(method, arguments):
    parcels = gkext.datasets.parcels("CZ", 30)
    lazy = getattr(dask_geopandas.from_geopandas(parcels, 3).geodesy, method)(*arguments)
    assert lazy.compute().geom_equals_exact(getattr(parcels.geodesy, method)(*arguments), 0).all()


def cut_at(data, *cuts):
    """A Dask frame whose partitions end at these rows, so that some may be empty."""
    parts = [data.iloc[a:b] for a, b in pairwise([0, *cuts, len(data)])]
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(list(map(dask.delayed, parts)), data[:0])


CUTS = [(), (60,), (0, 1, 1, 37, 118, 119)]


@pytest.fixture(scope="module")
def parcels(border):
    return border.drop(5).rename(lambda n: f"p{n}")


@pytest.fixture(scope="module")
def soils(parcels):
    """Strips that cross the parcels of both countries, and leave some ground uncovered."""
    strips = []
    for half in (parcels[:59], parcels[59:]):
        west, south, east, north = half.total_bounds
        x = np.linspace(west + 30, east + 1, 7)
        strips += list(shapely.box(x[:-1], south - 1, x[1:], north - 20))
    return gpd.GeoDataFrame({"soil": np.arange(12) % 4}, geometry=strips, crs=5514)


@pytest.mark.parametrize("cuts", CUTS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"how": "left", "max_distance": 40, "distance_col": "m"},
        {"k": 3, "exclusive": True, "rsuffix": "well"},
        {"k": None, "max_distance": 90},
    ],
)
def test_nearest_rows_equal_pandas(parcels, soils, cuts, options):
    wells = soils.set_geometry(soils.centroid).assign(h=1).geodesy.to_crs(4326)
    lazy = cut_at(parcels, *cuts).geodesy.sjoin_nearest(wells, **options)
    eager = parcels.geodesy.sjoin_nearest(wells, **options)
    same(lazy, eager)
    assert_series_equal(lazy.compute().dtypes, eager.dtypes)


@pytest.mark.parametrize("cuts", CUTS)
@pytest.mark.parametrize(("crs", "zones_crs"), [(5514, 5514), (5514, 4326), (4326, 5514)])
def test_apportioned_parts_equal_pandas(parcels, soils, cuts, crs, zones_crs):
    data, zones = parcels.geodesy.to_crs(crs), soils.geodesy.to_crs(zones_crs)
    lazy = cut_at(data, *cuts)
    options = {"min_area": 5, "step": 0.5}
    parts = lazy.geodesy.apportion(zones, "soil", total=lazy["registered_area"], **options)
    same(parts, data.geodesy.apportion(zones, "soil", total="registered_area", **options))


@pytest.mark.filterwarnings("ignore:A part has come out in several pieces")
@pytest.mark.parametrize("cuts", CUTS)
def test_divided_parts_equal_pandas(parcels, cuts):
    data = parcels.assign(n=np.arange(len(parcels)) % 3 + 1)
    for call in (
        lambda d: d.geodesy.divide([1, 2], bearing=d["n"] * 20),
        lambda d: d.geodesy.divide("n", through=(-9e5, -1e6)),
    ):
        same(call(cut_at(data, *cuts)), call(data))


def test_long_edges_are_traced_alike_in_every_partition():
    sizes = np.array([0.001, 0.002, 3, 5, 8])
    west = 10.0 * np.arange(5)
    land = gpd.GeoDataFrame(geometry=shapely.box(west, 40, west + sizes, 40 + sizes), crs=4326)
    belts = gpd.GeoDataFrame({"belt": [1]}, geometry=[shapely.box(-1, 30, 50, 39)], crs=4326)
    same(cut_at(land, 2, 4).geodesy.apportion(belts, "belt"), land.geodesy.apportion(belts, "belt"))


def test_only_the_whole_layer_is_said_to_miss_the_zones(parcels, soils):
    lazy = cut_at(parcels, 59).geodesy
    assert lazy.apportion(soils[:6], "soil")["soil"].count().compute() > 0  # and no warning
    with pytest.warns(gkext.GeodesyWarning, match="No parcel lies"):
        lazy.apportion(soils.set_geometry(soils.translate(9000)), "soil").compute()


def test_two_layers_on_two_processes(cluster, parcels, soils):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        lazy = cut_at(parcels, 30, 80).geodesy
        parts, joined = lazy.apportion(soils, "soil"), lazy.sjoin_nearest(soils)
    same(parts, parcels.geodesy.apportion(soils, "soil"), scheduler=cluster)
    same(joined, parcels.geodesy.sjoin_nearest(soils), scheduler=cluster)


def test_what_two_layers_cannot_do(parcels, soils):
    lazy = cut_at(parcels, 60)
    for call, message in [
        (lambda: lazy.geodesy.sjoin_nearest(soils, "right"), "all the left rows"),
        (lambda: lazy.geodesy.sjoin_nearest(lazy), "right=.*compute"),
        (lambda: lazy.geodesy.distance(lazy.geometry, align=True), "all the labels"),
        (lambda: lazy.geodesy.divide([[1, 2]] * len(parcels)), "Dask Series"),
        (lambda: lazy.geodesy.apportion(lazy, "district"), "zones=.*compute"),
        (lambda: lazy.geodesy.apportion(soils, "clay"), "clay"),
        (lambda: lazy.geodesy.apportion(soils, "soil", total=np.ones(119)), "Dask Series"),
    ]:
        with pytest.raises(GeodesyError, match=message):
            call()
