"""Choosing the layer and the CRS, and reading several files as one."""

import json
import os
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pyarrow.parquet as pq
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.catalogue import LINE, A, B, X, Y, layer

EWKB = shapely.to_wkb(shapely.set_srid(B, 2180), True, include_srid=True, byte_order=0)
LOTS = layer([A, B], nr=["1", "2"], use=["Łąki", "Żwir"], size=[10_000, 2500])


def write(data, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".csv":
        data.to_csv(path, index=False)
    else:
        (data.to_parquet if path.suffix == ".parquet" else data.to_file)(path, **options)
    return path


@pytest.mark.parametrize("parcels", ["Perceel", "dzialki_2024", "PARCELY_KN_P", "tax lots"])
def test_parcels_are_known_by_name(tmp_path, parcels):
    for name, data in {
        "pand": LOTS,
        parcels: LOTS[:1],
        "parcel_labels": LOTS.set_geometry(LOTS.centroid),
    }.items():
        write(data, tmp_path / "in" / f"{name}.shp")
    assert len(read_parcels(tmp_path / "in")) == 1


def test_buildings_do_not_pass_for_parcels_in_silence(tmp_path):
    write(layer([LINE]), tmp_path / "a.gpkg", layer="roads")
    write(LOTS, tmp_path / "a.gpkg", layer="buildings")
    with pytest.warns(GeodesyWarning, match="no layer of parcels"):
        read_parcels(tmp_path / "a.gpkg")


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "gml", "parquet", "csv", "fgb"])
@pytest.mark.parametrize("packing", [None, "zip", "gztar", "list"])
def test_like_files_are_one_layer(tmp_path, suffix, packing):
    files = [
        write(LOTS[i : i + 1], tmp_path / "in" / f"{name}.{suffix}")
        for i, name in enumerate(["east", "west"])
    ]
    source = files if packing == "list" else tmp_path / "in"
    if packing not in (None, "list"):
        source = shutil.make_archive(tmp_path / "packed", packing, source)
    data = read_parcels(source, crs=2180)
    assert data["source_file"].tolist() == [f"east.{suffix}", f"west.{suffix}"]
    assert data["use"].tolist() == ["Łąki", "Żwir"] and data.area.tolist() == [10_000, 2500]
    assert data.index.tolist() == [0, 1]


def test_one_district_of_several_can_be_reached(tmp_path):
    for i in (0, 1):
        write(LOTS[i : i + 1], tmp_path / "in" / f"district{i}" / "dz.shp")
    assert len(read_parcels(tmp_path / "in")) == len(read_parcels(tmp_path / "in", layer="dz")) == 2
    for name in ("district1/dz", "district1", "district1/dz.shp"):
        assert read_parcels(tmp_path / "in", layer=name)["nr"].tolist() == ["2"]


def test_unlike_files_are_not_joined(tmp_path):
    write(LOTS, tmp_path / "fields" / "a.shp")
    write(layer([A], soil=["loam"]), tmp_path / "fields" / "b.shp")
    write(LOTS, tmp_path / "formats" / "a.shp")
    write(LOTS, tmp_path / "formats" / "a.gpkg")
    write(LOTS, tmp_path / "grids" / "a.shp")
    write(LOTS.to_crs(2178), tmp_path / "grids" / "b.shp")
    for folder, message in {"fields": "layer=", "formats": "layer=", "grids": "each CRS"}.items():
        with pytest.raises(GeodesyError, match=message):
            read_parcels(tmp_path / folder)
    with pytest.raises(GeodesyError, match="twice"):
        read_parcels([tmp_path / "grids" / "a.shp"] * 2)


def test_columns_of_other_types_are_joined_without_loss(tmp_path):
    files = [write(LOTS.assign(nr=nr), tmp_path / f"{nr[0]}.gpkg") for nr in ([1, 2], ["3a", "4"])]
    assert read_parcels(files)["nr"].tolist() == ["1", "2", "3a", "4"]


def test_partitions_with_their_keys(run, tmp_path):
    for i, code in enumerate(["007", "12"]):
        write(
            LOTS[i : i + 1],
            tmp_path / "in" / f"unit={code}" / f"year={2020 + i}" / "part.0.parquet",
        )
    data = read_parcels(tmp_path / "in")
    assert data[["unit", "year"]].to_numpy().tolist() == [["007", 2020], ["12", 2021]]
    status, out, _ = run("area", tmp_path / "in", "-o", tmp_path / "out.parquet")
    assert status == 0 and "12,500.000" in out and "from 2 files" in out
    assert gpd.read_parquet(tmp_path / "out.parquet")["year"].tolist() == [2020, 2021]


def test_geoparquet_reads_as_geopandas_reads_it(tmp_path):
    data = LOTS.assign(kind=pd.Categorical(["a", "b"]), label=LOTS.centroid).set_index("nr")
    for options in ({}, {"geometry_encoding": "geoarrow"}, {"write_covering_bbox": True}):
        path = write(data, tmp_path / "a.parquet", **options)
        assert_geodataframe_equal(read_parcels(path), gpd.read_parquet(path))
    assert read_parcels(write(data.set_geometry("label"), path)).geometry.name == "geometry"
    assert read_parcels(path, geometry="label").geometry.name == "label"


@pytest.mark.parametrize(("stated", "edges"), [("planar", "straight"), ("spherical", "geodesic")])
@pytest.mark.parametrize("crs", [4326, 2180])
def test_geoparquets_edges(run, tmp_path, stated, edges, crs):
    data = layer([shapely.box(2e5, 15e4, 8e5, 75e4)]).to_crs(crs)
    table = pq.read_table(path := write(data, tmp_path / "a.parquet"))
    geo = json.loads(table.schema.metadata[b"geo"])
    geo["columns"]["geometry"]["edges"] = stated
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    expected, read = data.geodesy.area(edges).item(), read_parcels(path)
    assert read.geodesy.area().item() == read.geometry.geodesy.area().item() == expected
    assert read.geodesy.report().totals["ellipsoid_area"] == pytest.approx(expected, rel=1e-14)
    assert f"{expected:,.3f}" in run("area", path)[1]
    assert read.to_crs(3035).geodesy.area().equals(data.to_crs(3035).geodesy.area())


def test_crs_overrides_a_mere_default(saved, tmp_path):
    bare = saved(json.dumps(LOTS.__geo_interface__), name="a.geojson")
    with (
        closing(sqlite3.connect(undefined := write(LOTS, tmp_path / "a.gpkg"))) as database,
        database,
    ):
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {table} SET srs_id = 0")
    for path in (bare, undefined):
        assert read_parcels(path).crs is None and read_parcels(path, crs=2180).crs == 2180
    degrees = saved(json.dumps(LOTS.to_crs(4326).__geo_interface__), name="b.geojson")
    assert read_parcels(degrees).crs == 4326 and read_parcels(degrees, crs=4258).crs == 4258
    for path in (degrees, write(LOTS, tmp_path / "stated.geojson")):
        with pytest.raises(GeodesyError, match="labelled"):
            read_parcels(path, crs=5514)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "gml", "parquet", "csv"])
def test_where(tmp_path, suffix):
    path = write(LOTS, tmp_path / f"a.{suffix}")
    assert read_parcels(path, where="size < 9000 AND use LIKE '%wir'").area.tolist() == [2500]
    assert read_parcels(path, where="size < 0").empty
    with pytest.raises(GeodesyError, match=r"filter.*'size'"):
        read_parcels(path, where="acreage > 1")


WITH_A_QUESTION_MARK = pytest.param(
    "what?#1", marks=pytest.mark.skipif(os.name == "nt", reason="Windows forbids ? in a name")
)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "gml", "parquet"])
@pytest.mark.parametrize("name", ["new!/a", "a;b", "x.zip!a", "no#1", WITH_A_QUESTION_MARK])
def test_a_path_is_only_a_path(tmp_path, suffix, name):
    write(LOTS, tmp_path / "plain" / f"a.{suffix}")
    (target := tmp_path / "odd" / name).parent.mkdir(parents=True)
    for part in (tmp_path / "plain").iterdir():
        part.rename(f"{target}{part.suffix}")
    assert read_parcels(f"{target}.{suffix}")["use"].tolist() == ["Łąki", "Żwir"]


def test_a_shapefile_with_a_part_missing_or_vague(tmp_path):
    path = write(LOTS, tmp_path / "a.shp", encoding="cp1250")
    path.with_suffix(".shx").unlink()
    for page in ("ANSI 1250", "System"):
        path.with_suffix(".cpg").write_text(page)
        assert read_parcels(path)["use"].tolist() == ["Łąki", "Żwir"]
    assert not path.with_suffix(".shx").exists()
    path.with_suffix(".dbf").write_bytes(path.with_suffix(".dbf").read_bytes()[:-40])
    with pytest.raises(GeodesyError, match="dbf is shorter"):
        read_parcels(path)
    path.with_suffix(".dbf").unlink()
    with pytest.warns(GeodesyWarning, match="no .dbf"):
        assert len(read_parcels(path)) == 2


@pytest.mark.parametrize(
    "text",
    [
        f"{A.wkt}\n\n{B.wkt}\n",
        f"{A.wkt}\r\n{B.wkt}".replace(", ", ",\n  "),
        f'"{A.wkt}"\n"{B.wkt}"\n',
        f"{A.wkt};a\n{B.wkt};b\n",
        f"id,geom\n1,{A.wkb_hex}\n2,\\x{EWKB}\n",
        f'label,outline\nPOINT ({X} {Y}),"{A.wkt}"\nPOINT ({X} {Y}),"{B.wkt}"\n',
    ],
)
def test_geometry_as_text(saved, text):
    assert read_parcels(saved(text, name="a.wkt")).geometry.tolist() == [A, B]
