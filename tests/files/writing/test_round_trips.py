"""What a command does not compute leaves as it came, between every two formats."""

import datetime as dt
import json
import sqlite3
import warnings
from contextlib import closing
from decimal import Decimal
from itertools import pairwise, product

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import gkext
from gkext.cli import main
from gkext.files.parcels import layers

FORMATS = (".parquet", ".gpkg", ".geojson", ".fgb", ".shp", ".csv")
WORDS = st.text("abcŽłț =,;\"'/\\[]{}1", max_size=8).map(lambda text: f"x{text}y")
KINDS = {
    "long": (pa.int64(), st.integers(-(2**63) + 1, 2**63 - 1)),
    "small": (pa.int32(), st.integers(-999, 999)),
    "flag": (pa.bool_(), st.booleans()),
    "day": (pa.date32(), st.dates(dt.date(1800, 1, 1), dt.date(2200, 1, 1))),
    "real": (pa.float64(), st.floats(10, 1e7)),
    "money": (pa.decimal128(12, 2), st.decimals(0, 10**9, places=2)),
    "words": (pa.string(), WORDS),
    "uses": (pa.list_(pa.string()), st.lists(WORDS, max_size=2)),
}
ROWS = 3
TABLES = st.fixed_dictionaries(
    {
        name: st.lists(values, min_size=ROWS - 1, max_size=ROWS - 1).map(
            lambda v: [v[0], None, v[1]]
        )
        for name, (_, values) in KINDS.items()
    }
)
SHAPES = shapely.force_3d(
    [
        shapely.box(-740000.1 + 40 * i, -1040000, -739960.3 + 40 * i, -1039970, ccw=False)
        for i in range(ROWS)
    ],
    251.3,
)


def save_parquet(columns, path, shapes=SHAPES, crs=5514):
    frame = gpd.GeoDataFrame(
        {name: pd.arrays.ArrowExtensionArray(values) for name, values in columns.items()},
        geometry=shapes,
        crs=crs,
    )
    frame.to_parquet(path)
    return path


def through(*paths, options=("--crs", "5514")):
    for source, target in pairwise(paths):
        main(["area", str(source), "-o", str(target), *options])
    return pq.read_table(paths[-1])


def meaning(name, value):
    """The value, from whatever form a poorer format gave it."""
    if value is None or not isinstance(value, str) or name == "words":
        value = value.date() if isinstance(value, dt.datetime) else value
        return Decimal(str(value)) if name == "money" and value is not None else value
    readers = {"flag": "True".__eq__, "uses": json.loads, "money": Decimal, "long": int}
    return readers.get(name, lambda text: dt.date.fromisoformat(text[:10]))(value)


@pytest.mark.parametrize(("first", "second"), list(product(FORMATS, FORMATS)))
@settings(max_examples=2, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(values=TABLES)
def test_every_pair_of_formats(tmp_path_factory, first, second, values):
    folder = tmp_path_factory.mktemp("pair")
    columns = {name: pa.array(values[name], kind) for name, (kind, _) in KINDS.items()}
    start = save_parquet(columns, folder / "start.parquet")
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        end = through(start, folder / f"a{first}", folder / f"b{second}", folder / "end.parquet")
    for name in KINDS:
        assert [meaning(name, value) for value in end[name].to_pylist()] == values[name]
    if not {first, second} & {".csv", ".shp"}:
        assert end["flag"].type == pa.bool_() and pa.types.is_integer(end["long"].type)
    back = gpd.read_parquet(folder / "end.parquet")
    expected = SHAPES  # which run clockwise, as a shapefile's must and GeoJSON's must not
    if second == ".geojson" or (first == ".geojson" and second != ".shp"):
        expected = shapely.reverse(SHAPES)
    assert back.crs == 5514 and shapely.equals_identical(back.geometry.array, expected).all()


@pytest.mark.parametrize("suffix", FORMATS)
def test_streaming_gives_the_same_file(tmp_path, monkeypatch, suffix):
    columns = {
        "id": pa.array([None, 2**60, 3]),
        "at": pa.array([None, None, dt.datetime(2020, 1, 2, 3)]),
    }
    shapes = [None, SHAPES[1], SHAPES[2]]
    main(
        [
            "area",
            str(save_parquet(columns, tmp_path / "a.parquet", shapes)),
            "-o",
            str(tmp_path / "in.gpkg"),
        ]
    )
    results = []
    for rows in (1, 100):
        monkeypatch.setattr(layers, "ROWS", rows)
        (folder := tmp_path / str(rows)).mkdir()
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            main(["area", str(tmp_path / "in.gpkg"), "-o", str(out := folder / f"out{suffix}")])
        about = None if suffix in (".parquet", ".csv") else pyogrio.read_info(out)["geometry_type"]
        results.append((gkext.read_parcels(out), about))
    pd.testing.assert_frame_equal(results[0][0], results[1][0])
    assert results[0][1] == results[1][1]


def collection(*features):
    crs = {"type": "name", "properties": {"name": "EPSG:5514"}}
    shapes = [json.loads(shapely.to_geojson(shape)) for shape in shapely.reverse(SHAPES)]
    listed = [
        {"type": "Feature", **own, "geometry": s} for own, s in zip(features, shapes, strict=False)
    ]
    return {"type": "FeatureCollection", "crs": crs, "features": listed}


@pytest.mark.parametrize(
    "features",
    [
        [
            {"id": 50, "properties": {"uses": ["a"], "lv": {"n": 1}}},
            {"id": 50, "properties": {"uses": [], "lv": None}},
        ],
        [{"id": "p/1", "properties": {"id": 7}}, {"id": "p/2", "properties": {"id": 8}}],
        [{"id": -4, "properties": {"id": -4}}, {"id": 2**62, "properties": {"id": 2**62}}],
        [
            {"properties": {"id": 5, "a": "2020/01/02", "b": "12:30"}},
            {"properties": {"id": 9, "a": None, "b": "[1]"}},
        ],
        [
            {"id": 1, "properties": {"at": "2020-01-02T00:00:00+01:00", "x": 0.1 + 0.2}},
            {"properties": {"at": "2020-07-02T00:00:00+02:00", "x": 1e-20}},
        ],
    ],
)
def test_geojson_comes_back_as_it_was(run, saved, tmp_path, features):
    source = saved(json.dumps(collection(*features)), name="in.geojson")
    assert run("clean", source, "-o", tmp_path / "out.geojson")[0] == 0
    assert (
        json.loads((tmp_path / "out.geojson").read_text())["features"]
        == collection(*features)["features"]
    )


def test_a_primary_key_stays_one(run, tmp_path):
    data = gpd.GeoDataFrame({"ID_PAR": [101, 205, 2**60]}, geometry=SHAPES, crs=5514)
    data.to_file(tmp_path / "in.gpkg", FID="ID_PAR")
    for suffix in (".csv", ".gpkg"):
        run("clean", tmp_path / "in.gpkg", "-o", tmp_path / f"out{suffix}")
    assert pd.read_csv(tmp_path / "out.csv")["ID_PAR"].tolist() == [101, 205, 2**60]
    assert pyogrio.read_info(tmp_path / "out.gpkg")["fid_column"] == "ID_PAR"
    assert gkext.read_parcels(tmp_path / "out.gpkg")["ID_PAR"].tolist() == [101, 205, 2**60]


def test_a_counter_becomes_a_column_only_once_it_has_gaps(fabric_file):
    assert "fid" not in gkext.read_parcels(fabric_file)
    with closing(sqlite3.connect(fabric_file)) as database, database:
        database.execute('DELETE FROM "in" WHERE fid = 2')
    assert gkext.read_parcels(fabric_file)["fid"].tolist()[:2] == [1, 3]


@pytest.mark.parametrize(
    "index",
    [pd.RangeIndex(100, 103, name="pid"), pd.Index([7, 5, 9], name="pid"), pd.Index(list("abc"))],
)
def test_a_stored_index_is_data(tmp_path, monkeypatch, index):
    monkeypatch.setattr(layers, "ROWS", 2)
    gpd.GeoDataFrame(geometry=SHAPES, crs=5514, index=index).to_parquet(tmp_path / "in.parquet")
    table = through(tmp_path / "in.parquet", tmp_path / "out.parquet")
    assert table[index.name or "index"].to_pylist() == list(index)
    read = gkext.read_parcels(tmp_path / "in.parquet")
    assert list(read.index) == list(index) and list(read) == ["geometry"]


@pytest.mark.usefixtures("time_zones")
def test_times_keep_their_offsets_in_a_geopackage(tmp_path):
    instants = pa.array([0, None, 15_724_800_000], pa.timestamp("ms", "Europe/Prague"))
    instants = pa.compute.add(
        instants, pa.scalar(dt.timedelta(days=365 * 40)).cast(pa.duration("ms"))
    )
    start = save_parquet({"at": instants}, tmp_path / "a.parquet")
    end = through(start, tmp_path / "b.gpkg", tmp_path / "c.gpkg", tmp_path / "d.parquet")
    assert end["at"].to_pylist() == [value and value.isoformat() for value in instants.to_pylist()]
    assert pyogrio.read_info(tmp_path / "c.gpkg")["ogr_types"][0] == "OFTDateTime"


def test_a_shapefiles_long_ids_are_not_rounded(tmp_path):
    ids = np.array([1234567890123456789, 2, 3])
    gpd.GeoDataFrame({"id": ids}, geometry=SHAPES, crs=5514).to_file(tmp_path / "in.shp")
    assert gkext.read_parcels(tmp_path / "in.shp")["id"].tolist() == ids.tolist()
