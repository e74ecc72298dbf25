import gzip
import shutil
import struct
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from gkext import GeodesyError, GeodesyWarning, read_parcels
from tests.support.catalogue import LINE, A, layer


@pytest.mark.parametrize(
    "form", ["gpkg", "shp", "zip", "geojson", "gml", "gml.gz", "parquet", "csv"]
)
def test_parcels_in_every_format_leave_no_side_files(fabric, tmp_path, form):
    data = fabric[["district", "geometry"]]
    path = tmp_path / f"layer.{form}"
    if form == "parquet":
        data.to_parquet(path)
    elif form == "csv":
        data.to_csv(path, index=False, sep=";", encoding="utf-16")
    elif form == "zip":
        (tmp_path / "inner" / "deep").mkdir(parents=True)
        data.to_file(tmp_path / "inner" / "deep" / "layer.shp")
        shutil.make_archive(tmp_path / "layer", "zip", tmp_path / "inner")
    elif form == "gml.gz":
        data.to_file(tmp_path / "plain.gml")
        path.write_bytes(gzip.compress((tmp_path / "plain.gml").read_bytes()))
    else:
        data.to_file(path)
    before = sorted(tmp_path.rglob("*"))
    read = read_parcels(path, crs=5514)
    assert sorted(tmp_path.rglob("*")) == before
    assert read["district"].tolist() == data["district"].tolist() and read.crs == 5514
    assert read.normalize().geom_equals_exact(data.normalize(), 1e-8).all()


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_a_shapefile_without_its_cpg(tmp_path, encoding):
    layer([A], obręb=["Łukowisko Świętej Zofii"]).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert read_parcels(tmp_path / "a.shp")["obręb"].item() == "Łukowisko Świętej Zofii"


def test_choosing_a_layer(tmp_path):
    path = tmp_path / "many.gpkg"
    layer([LINE]).to_file(path, layer="roads")
    layer([A]).to_file(path, layer="plots")
    assert_geodataframe_equal(read_parcels(path), layer([A]))
    layer([A, A]).to_file(path, layer="houses")
    with pytest.raises(GeodesyError, match=r"plots.*houses.*layer="):
        read_parcels(path)
    assert len(read_parcels(path, layer="Houses")) == 2


@pytest.mark.parametrize("name", ["urn:ogc:def:crs:EPSG::2177", "EPSG:2177"])
def test_polish_gml_has_northing_first(saved, name):
    ring = "6050000 6550000 6050000 6550020 6050010 6550020 6050000 6550000"
    text = f"""<?xml version="1.0" encoding="windows-1250"?>
    <gml:FeatureCollection xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:egb="urn:example">
    <gml:featureMember>
    <egb:EGB_DzialkaEwidencyjna><egb:obreb>Łąka</egb:obreb><egb:geometria>
    <gml:Polygon srsName="{name}"><gml:exterior>
    <gml:LinearRing><gml:posList>{ring}</gml:posList></gml:LinearRing>
    </gml:exterior></gml:Polygon></egb:geometria>
    </egb:EGB_DzialkaEwidencyjna></gml:featureMember></gml:FeatureCollection>"""
    parcel = read_parcels(saved(text, "cp1250", "a.gml"))
    assert (
        parcel.total_bounds[:2].tolist() == [6550000, 6050000] and parcel["obreb"].item() == "Łąka"
    )


def test_unreadable_wkt_is_kept(saved):
    with pytest.warns(GeodesyWarning, match="index 1"):
        data = read_parcels(
            saved('id;WKT\n1;"SRID=2180;POLYGON((0 0,1 0,1 1))"\n2;POLYGON((0 0,1\n3;\n')
        )
    assert (
        data.crs == 2180 and data.area[0] == 0.5 and data["unreadable_wkt"][1] == "POLYGON((0 0,1"
    )


def test_an_archive_that_unpacks_without_end_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("a.gml", bytes(80_000_000))
    with pytest.raises(GeodesyError, match="limit"):
        read_parcels(tmp_path / "a.zip")


@pytest.mark.parametrize("form", ["gml", "geojson", "gpkg", "shp"])
def test_half_a_file_is_an_error_not_half_the_rows(fabric, tmp_path, form):
    path = tmp_path / f"layer.{form}"
    fabric[["geometry"]].to_file(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(GeodesyError, match="whole"):
        read_parcels(path)


def test_deeply_nested_wkb_is_refused_and_wide_wkb_is_not(run, tmp_path):
    wide = shapely.GeometryCollection(
        [shapely.force_3d(shapely.MultiPolygon([A] * 3)), LINE, LINE.centroid] * 50
    )
    layer([wide]).to_parquet(path := tmp_path / "a.parquet")
    assert read_parcels(path).area.item() == 1_500_000
    table = pq.read_table(path)
    header = struct.pack("<BII", 1, 7, 2) + shapely.to_wkb(wide, flavor="iso")
    deep = header + struct.pack("<BII", 1, 7, 1) * 200_000 + A.wkb
    pq.write_table(
        pa.table({"geometry": [deep]}).replace_schema_metadata(table.schema.metadata), path
    )
    with pytest.raises(GeodesyError, match="nested"):
        read_parcels(path)
    assert "nested" in run("area", path)[2]
