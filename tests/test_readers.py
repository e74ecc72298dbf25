import gzip
import shutil
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from pandas.testing import assert_frame_equal

from gkext import GeodesyError, GeodesyWarning, read_parcels, read_points, read_table
from tests.catalogue import LINE, A, layer

REGISTER = pd.DataFrame(
    {
        "parcela": ["007/1", "12", "13.10"],
        "obec": ["Děčany", "Šťáhlavy", "Žďár"],
        "výměra": [1234.56, 87.0, np.nan],
    }
)
CLEAN = "parcela,obec,výměra\n007/1,Děčany,1234.56\n12,Šťáhlavy,87\n13.10,Žďár,\n"
SPREADSHEET = CLEAN.replace(",", ";").replace("1234.56", "1 234,56")
KROVAK = [(-743101.01, -1043898.66), (-743150.5, -1043800.25)]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="file.txt"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1250", "iso8859-2", "cp852"]
)
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        SPREADSHEET.replace("\n", "\r\n"),
        SPREADSHEET.replace("1 234", "1\u00a0234").replace(";", "\t").replace("\n", "\r"),
        "sep=;\nVýpis z katastru;;\nRok;2024;\n;;\n" + SPREADSHEET.replace("\n", "\n\n") + ";;\n",
        "Výpis, okres Litoměřice\n\n" + CLEAN.replace(",", " , ").replace("1234.56", '"1,234.56"'),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved, text, encoding):
    assert_frame_equal(read_table(saved(text, encoding)), REGISTER)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Výpis"],
        [],
        list(REGISTER),
        ["007/1", "Děčany", "1 234,56"],
        [12, "Šťáhlavy", 87],
        ["13.10", "Žďár"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "one.xlsx")
    assert_frame_equal(read_table(tmp_path / "one.xlsx"), REGISTER)
    book.copy_worksheet(book.active)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(GeodesyError, match="sheet="):
        read_table(tmp_path / "two.xlsx")
    assert_frame_equal(read_table(tmp_path / "two.xlsx", sheet=1), REGISTER)


@pytest.mark.parametrize(
    ("text", "message", "option", "areas"),
    [
        ("id;area\n1;1,234\n2;5,678\n", "ambiguous.*decimal=", {"decimal": ","}, [1.234, 5.678]),
        ("id;area\n1;1.234\n2;567\n", "ambiguous.*decimal=", {"decimal": ","}, [1234, 567]),
        ("1;20\n2;30\n", "header=", {"header": False}, [20, 30]),
    ],
)
def test_ambiguity_names_the_argument_that_settles_it(saved, text, message, option, areas):
    with pytest.raises(GeodesyError, match=message):
        read_table(saved(text))
    assert read_table(saved(text), **option).iloc[:, 1].tolist() == areas


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_table, "", "empty"),
        (read_table, "id,area\n1,12,5\n2,13\n3,14\n", "Line 2"),
        (read_table, 'id,area\n"1,12\n2,13\n', "line 2 is never closed"),
        (read_table, "a" * 3_000_000, "limit"),
        (read_table, "abc\0\1\2defghijk", "not a text file"),
        (read_points, "no\npoints here\n", "no two columns"),
        (
            read_points,
            "1 743101.01 1043898.66\n2 743I50.5 1043800.25\n3 743101.01 1043898.66\n",
            "Line 2.*743I50",
        ),
        (
            read_points,
            "1 743I50.5 1043800.25\n2 743101.01 1043898.66\n3 743101.01 1043898.66\n",
            "Line 1.*743I50",
        ),
        (read_parcels, "id,area\n1,2\n", "WKT"),
        (
            read_parcels,
            "wkt\n" + "GEOMETRYCOLLECTION(" * 9999 + "POINT(0 0)" + ")" * 9999,
            "nested",
        ),
    ],
    ids=lambda value: str(getattr(value, "__name__", value))[:20],
)
def test_clear_errors(saved, reader, text, message):
    with pytest.raises(GeodesyError, match=message):
        reader(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "007 743101.01 1043898.66 251.3\n008 743150.5 1043800.25 0000.00\n",
        "007\t1043898,66\t743101,01\t251,30\n008\t1043800,25\t743150,5\t\n",
        "Seznam souřadnic 2024\n-----\n\nČíslo bodu   Y [m]   X [m]   Z [m]\n007 743101,01 "
        "1043898,66 251,3\n\n008 743150,5 1043800,25\n",
        " X ; Y ;H; NAME\n1 043 898,66;743 101,01;251,3;007\n1 043 800,25;743 150,5;;008\n",
        "# name,easting,northing,h\n007,-743101.01,-1043898.66,251.3\n# a "
        "remark\n008,-743150.5,-1043800.25,\n",
        '743101.01 1043898.66 251.3 "007"\n743150.5 1043800.25 0000.00 "008"\n',
        "007   743 101,01   1 043 898,66   251,3\n008   743 150,5   1 043 800,25\n",
    ],
)
def test_a_list_of_points_reads_the_same_however_it_was_typed(saved, text):
    points = read_points(saved(text, "cp1250"), crs=5514)
    assert list(points) == ["name", "height", "geometry"] and points.crs == 5514
    assert points["name"].tolist() == ["007", "008"]
    np.testing.assert_array_equal(points["height"], [251.3, np.nan])
    np.testing.assert_array_equal(points.get_coordinates(), KROVAK)


@pytest.mark.parametrize(
    "line",
    [
        "A 50.0395 15.7832",
        "A 15.7832 50.0395",
        "A 50°02'22.2\" 15°46'59.52\"",
        "A 15° 46′ 59,52″ E 50° 02′ 22,2″ N",
        "A 50 02 22.2 15 46 59.52",
        "A;50 2 22,2;15 46 59,52",
        "A,50:02:22.2N,15:46:59.52E",
        "A,50,2,22.2,15,46,59.52",
    ],
)
@pytest.mark.parametrize("crs", [4326, 4258, None])
def test_degrees(saved, line, crs):
    points = read_points(saved(line), crs)
    assert points["name"].item() == "A" and points.geometry[0].coords[0] == pytest.approx(
        (15.7832, 50.0395), abs=1e-12
    )


def test_national_axis_order_and_overrides(saved):
    for crs in (2180, 3844):
        for text in (
            "1 384642.86 460543.68 3",
            "nr,x,y\n1,384642.86,460543.68",
            "id,E,N\n1,460543.68,384642.86",
        ):
            points = read_points(saved(text), crs)
            assert points.geometry[0].coords[0] == (460543.68, 384642.86) and "height" not in points
    path = saved("1 384642.86 460543.68 3")
    points = read_points(path, 2180, xy=(1, 2), height=3, name=False, negate=True)
    assert points.geometry[0].coords[0] == (-384642.86, -460543.68) and points["height"].item() == 3
    with pytest.raises(GeodesyError, match="guess_crs"):
        read_points(path, 2178)


def test_a_name_with_a_space_does_not_shift_the_columns(saved):
    points = read_points(
        saved("TB 12 743101.01 1043898.66\n" + "8 743150.5 1043800.25\n" * 3), 5514
    )
    assert points["name"][0] == "TB 12" and points.geometry[0].coords[0] == KROVAK[0]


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


def test_units_and_totals_are_no_points(saved):
    text = "nr;y;x\n-;[m];[m]\n" + "1;743101.01;1043898.66\n" * 3 + "Total;2229303.03;3131695.98\n"
    with pytest.warns(GeodesyWarning, match="Line 6"):
        assert len(read_points(saved(text), 5514)) == 3


@pytest.mark.parametrize("form", ["gml", "geojson", "gpkg", "shp"])
def test_half_a_file_is_an_error_not_half_the_rows(fabric, tmp_path, form):
    path = tmp_path / f"layer.{form}"
    fabric[["geometry"]].to_file(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(GeodesyError, match="whole"):
        read_parcels(path)


def test_a_single_column_with_decimal_commas(saved):
    assert read_table(saved("area\n12,5\n1 300,25\n"))["area"].tolist() == [12.5, 1300.25]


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
