"""What each format holds just inside its limits, and what it says and writes just beyond them."""

import datetime as dt
import json
import sqlite3
import zipfile
from contextlib import closing
from decimal import Decimal

import ezdxf
import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

import gkext
from gkext import GeodesyError
from gkext.files.parcels.layers import Traits
from gkext.files.writing import workbook
from tests.support.catalogue import square
from tests.support.writing import layer, write

NOON = dt.datetime(2026, 3, 1, 12)
DAY = NOON.date()
TRIANGLE = "(0 0{0}, 9 0{0}, 9 9{0}, 0 0{0})"
FLAT, RAISED, MEASURED = (
    shapely.from_wkt(f"POLYGON {kind} ({TRIANGLE.format(more)})")
    for kind, more in (("", ""), ("Z", " 7"), ("M", " 7"))
)


def with_value(value, kind=None):
    column = pd.arrays.ArrowExtensionArray(pa.array([value, None], kind))
    return layer([square(0, 0, 20), square(20, 0, 20)], v=column)


def stored_value(path):
    if path.suffix == ".xlsx":
        return openpyxl.load_workbook(path).active["A2"].value
    if path.suffix == ".geojson":
        return json.loads(path.read_text("utf-8"))["features"][0]["properties"]["v"]
    if path.suffix == ".csv":
        return pd.read_csv(path, dtype=str, keep_default_na=False)["v"][0]
    return pyogrio.read_arrow(path, datetime_as_string=True)[1]["v"][0].as_py()


@pytest.mark.parametrize(
    ("suffix", "value", "stored", "loss"),
    [
        ("shp", 10**18 - 1, 10**18 - 1, None),
        ("shp", 10**18, str(10**18), "very long whole numbers"),
        ("shp", -(10**17), str(-(10**17)), "very long whole numbers"),
        ("shp", 0.0, 0, None),
        ("shp", 1e-6, 1e-6, None),
        ("shp", -9e-7, -9e-7, "very small or very large"),
        ("shp", "x" * 254, "x" * 254, None),
        ("shp", "x" * 255, "x" * 254, "cut to 254 bytes"),
        ("shp", "x" + "ž" * 127, "x" + "ž" * 126, "cut to 254 bytes"),
        ("shp", "x ", "x", "spaces at the ends"),
        ("shp", b"\0\1", "AAE=", "Base64"),
        ("shp", DAY, DAY, None),
        ("shp", NOON, "2026-03-01T12:00:00", "dates with times"),
        ("shp", [1, 2], "[1, 2]", "lists and records"),
        ("gpkg", 2**63 - 1, 2**63 - 1, None),
        ("gpkg", 1e-9, 1e-9, None),
        ("gpkg", " x" * 200, " x" * 200, None),
        ("gpkg", b"\0\1", b"\0\1", None),
        ("gpkg", DAY, DAY, None),
        ("gpkg", Decimal("1234567890123.45"), 1234567890123.45, "as floating-point"),
        ("gpkg", Decimal("12345678901234.56"), "12345678901234.56", "very long decimals"),
        ("gpkg", NOON.replace(microsecond=1000), "2026-03-01T12:00:00.001", None),
        ("gpkg", NOON.replace(microsecond=1), "2026-03-01T12:00:00.000001", "dates with times"),
        ("gpkg", dt.time(8, 30), "08:30:00", "times and durations"),
        ("fgb", DAY, "2026-03-01T00:00:00", "the time 00:00"),
        ("fgb", NOON, "2026-03-01T12:00:00", None),
        ("fgb", {"a": "ž"}, '{"a": "ž"}', "lists and records"),
        ("kml", 2**31 - 1, 2**31 - 1, None),
        ("kml", 2**31, str(2**31), "written as text"),
        ("kml", 0.25, 0.25, None),
        ("kml", "a b", "a b", None),
        ("kml", "a  b", "a b", "became one space"),
        ("geojson", 2.5, 2.5, None),
        ("geojson", np.inf, None, "infinite numbers"),
        ("geojson", [np.nan, 1.0], [None, 1.0], None),
        ("geojson", [b"\0\1"], ["AAE="], None),
        ("geojson", b"\0\1", "AAE=", "Base64"),
        ("geojson", dt.timedelta(hours=1), "1:00:00", "durations"),
        ("geojson", Decimal("1.50"), 1.5, None),
        ("geojson", Decimal("1234567890123.456"), 1234567890123.456, "over 15 digits"),
        ("geojson", NOON.replace(tzinfo=dt.UTC), "2026-03-01T12:00:00Z", None),
        ("geojson", 'a"\\\n', 'a"\\\n', None),
        ("csv", NOON.replace(tzinfo=dt.UTC), "2026-03-01 12:00:00+00:00", None),
        ("csv", dt.timedelta(days=1), "1 day, 0:00:00", None),
        ("csv", b"\0\1", "AAE=", "Base64"),
        ("csv", 3.0, "3.0", None),
        ("csv", True, "True", None),
        ("csv", "-1,5", "-1,5", None),
        ("csv", " @x", "' @x", None),
        ("xlsx", 10**15 - 1, 10**15 - 1, None),
        ("xlsx", 10**15, str(10**15), "beyond Excel's"),
        ("xlsx", np.inf, "inf", "beyond Excel's"),
        ("xlsx", Decimal("1234567890123.45"), 1234567890123.45, None),
        ("xlsx", Decimal("1234567890123.456"), "1234567890123.456", "beyond Excel's"),
        ("xlsx", dt.datetime(1901, 1, 1), dt.datetime(1901, 1, 1), None),
        ("xlsx", dt.date(1900, 1, 1), "1900-01-01", "beyond Excel's"),
        ("xlsx", NOON.replace(tzinfo=dt.UTC), "2026-03-01 12:00:00+00:00", "beyond Excel's"),
        ("xlsx", "x" * 32_767, "x" * 32_767, None),
        ("xlsx", "x" * 32_768, "x" * 32_767, "cut to 32,767"),
        ("xlsx", "<r>a</r>", "<r>a</r>", None),
        ("xlsx", True, True, None),
        ("xlsx", [1, 2], "[1, 2]", None),
        ("xlsx", b"\0\1", "AAE=", None),
        ("xlsx", dt.time(8, 30), "08:30:00", None),
        ("xlsx", np.float32(0.1), 0.1, None),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_value_at_a_formats_limit(request, tmp_path, suffix, value, stored, loss):
    if getattr(value, "tzinfo", None):
        request.getfixturevalue("time_zones")
    said, _ = write(path := tmp_path / f"a.{suffix}", with_value(value))
    assert stored_value(path) == stored
    assert loss in said if loss else not said


@pytest.mark.parametrize(("value", "stored"), [(2**63 - 1, 2**63 - 1), (2**63, str(2**63))])
def test_an_unsigned_number_in_any_batch_decides_for_the_column(tmp_path, value, stored):
    batches = [with_value(number, pa.uint64()) for number in (1, 2, value)]
    write(tmp_path / "a.gpkg", *batches)
    assert pyogrio.read_arrow(tmp_path / "a.gpkg")[1]["v"][4].as_py() == stored


@pytest.mark.parametrize(
    ("suffix", "shapes", "kind", "loss"),
    [
        ("shp", [FLAT], "Polygon", None),
        ("shp", [RAISED], "Polygon Z", None),
        ("shp", [FLAT, RAISED], "Polygon Z", "Z of 0"),
        ("shp", [None], "Polygon", None),
        ("shp", [FLAT.centroid], "Point", None),
        ("shp", [FLAT.centroid, shapely.MultiPoint([(0, 0), (1, 1)])], "MultiPoint", None),
        ("shp", [FLAT.boundary], "LineString", None),
        ("gpkg", [RAISED], "Polygon Z", None),
        ("gpkg", [FLAT, FLAT.centroid], "Unknown", None),
        ("fgb", [FLAT], "Polygon", None),
        ("fgb", [RAISED], "Polygon Z", None),
        ("fgb", [FLAT, FLAT.centroid], "Unknown", None),
        ("fgb", [RAISED, shapely.MultiPolygon([RAISED])], "MultiPolygon Z", None),
        ("fgb", [MEASURED], "Polygon", "the M"),
        ("geojson", [MEASURED], "Polygon", "the M"),
    ],
)
def test_the_type_of_a_layer(tmp_path, suffix, shapes, kind, loss):
    said, _ = write(path := tmp_path / f"a.{suffix}", layer(shapes, nr=range(len(shapes))))
    assert pyogrio.read_info(path)["geometry_type"] == kind
    assert loss in said if loss else not said


@pytest.mark.parametrize(
    ("suffix", "shapes", "cause"),
    [
        ("fgb", [RAISED, shapely.Point(0, 0, 7)], "one kind of geometry"),
        ("shp", [shapely.GeometryCollection([FLAT])], "one kind of geometry"),
        ("txt", [FLAT.boundary], "only points"),
    ],
)
def test_geometry_that_a_format_cannot_hold_is_refused(tmp_path, suffix, shapes, cause):
    with pytest.raises(GeodesyError, match=cause):
        write(tmp_path / f"a.{suffix}", layer(shapes))


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "shp"])
def test_names_that_differ_only_in_case_are_numbered(tmp_path, suffix):
    said, _ = write(path := tmp_path / f"a.{suffix}", layer([FLAT], nr=1, NR=2, fid=3, geom=4))
    assert "NR to NR_2" in said
    assert gkext.read_parcels(path).iloc[0][["nr", "NR_2", "fid", "geom"]].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("keys", "is_key"),
    [([0, 5, 9], True), ([0, 5, 5], False), ([-1, 5, 9], False), ([5, 0, 9], False)],
)
def test_a_key_must_rise_through_all_batches(tmp_path, keys, is_key):
    plots = layer([FLAT] * 3, nr=keys)
    write(path := tmp_path / "a.gpkg", plots[:2], plots[2:], traits=Traits(primary_key="nr"))
    assert (pyogrio.read_info(path)["fid_column"] == "nr") == is_key
    assert gkext.read_parcels(path)["nr"].tolist() == keys


def test_a_geopackage_says_what_became_of_its_layers(tmp_path):
    path = tmp_path / "gpkg_a.gpkg"
    assert write(path, layer([FLAT])) == ("", "")
    assert write(path, layer([FLAT])) == ("", "")
    other = path.rename(tmp_path / "b.gpkg")
    assert write(other, layer([FLAT]))[1] == "The layer 'b' was added, and 1 other layer kept."
    assert sorted(pyogrio.list_layers(other)[:, 0]) == ["b", "layer_gpkg_a"]
    with closing(sqlite3.connect(other)) as database:
        database.execute("DROP TABLE gpkg_contents")
    with pytest.raises(GeodesyError, match="layers cannot be read"):
        write(other, layer([FLAT]))


@pytest.mark.parametrize(("crs", "option"), [(2180, "--crs EPSG:2180."), ("+proj=tmerc", "--crs.")])
def test_csv_says_once_how_to_read_it(tmp_path, crs, option):
    plots = layer([FLAT]).set_crs(crs, allow_override=True)
    _, remark = write(tmp_path / "a.csv", plots, plots)
    assert remark.endswith(option) and remark.count("CSV") == 1


@pytest.mark.parametrize(
    ("crs", "name"), [(4326, "OGC:1.3:CRS84"), ("OGC:CRS84", "OGC:1.3:CRS84"), (2180, "EPSG::2180")]
)
def test_geojson_names_its_crs_and_keeps_its_letters(tmp_path, crs, name):
    plots = gpd.GeoDataFrame({"výměra": [1]}, geometry=[FLAT], crs=crs)
    path = tmp_path / "a.geojson"
    assert write(path, plots[:0], plots, plots) == ("", "")
    written = json.loads(text := path.read_text("utf-8"))
    assert written["crs"]["properties"]["name"] == f"urn:ogc:def:crs:{name}"
    assert len(written["features"]) == 2 and "výměra" in text


def points(*xyz, **columns):
    return gpd.GeoDataFrame(columns, geometry=[p and shapely.Point(p) for p in xyz], crs=25833)


@pytest.mark.parametrize(
    ("rows", "lines", "loss"),
    [
        (points((-0.0004, 0.0016), (-0.002, 5)), ["0.000 0.002", "-0.002 5.000"], None),
        (points((1, 2, -0.5), name=["#A"]), ["'#A 1.000 2.000 -0.500"], None),
        (points((1, 2, 3), height=[3.0009]), ["1.000 2.000 3.001"], None),
        (points((1, 2, 3), height=[3.002]), ["1.000 2.000 3.002"], "differs from it"),
        (points((1, 2, 3), column_5=["peg"]), ["1.000 2.000 3.000 peg"], None),
        (points((1, 2), column_4=["a\tb"]), ["# X Y column_4", "1.000 2.000 a b"], "became spaces"),
        (points((1, 2), None, name=["1", "2"]), ["1 1.000 2.000", "2  "], None),
        (points((15, 50)).set_crs(4326, allow_override=True), ["50.000000000 15.000000000"], None),
    ],
)
def test_the_lines_of_a_list(tmp_path, rows, lines, loss):
    said, _ = write(path := tmp_path / "a.txt", rows)
    assert path.read_text("utf-8").replace("\t", " ").splitlines() == lines
    assert loss in said if loss else not said


def test_a_list_leaves_out_further_geometry_and_reads_back_as_its_points(tmp_path):
    rows = points((500_000, 5_800_000), name=["A"])
    said, _ = write(path := tmp_path / "a.txt", rows.assign(old=rows.translate(9, 9)))
    assert "further geometry was left out ('old')" in said
    assert gkext.read_points(path, rows.crs).geometry.tolist() == rows.geometry.tolist()


def test_a_lists_header_comes_once_and_a_later_batch_may_bring_the_heights(tmp_path):
    write(path := tmp_path / "a.txt", points((1, 2), code=["a"]), points((3, 4, 5), code=["b"]))
    cells = [line.split("\t")[2:] for line in path.read_text().splitlines()]
    assert cells == [["H", "code"], ["", "a"], ["5.000", "b"]]


def test_a_sheets_header_filter_widths_and_formats(tmp_path):
    values = {"id": 10**11, "n": 10**11 - 1, "a (m²)": 1.5, "a (ha)": 1.5, "day": DAY, "at": NOON}
    rows = pd.DataFrame([values] * 2).assign(note="x" * 20, long="x" * 100)
    write(path := tmp_path / "a.xlsx", rows)
    sheet = openpyxl.load_workbook(path).active
    formats = ["0", "General", "#,##0.00", "#,##0.0000", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"]
    assert [cell.number_format for cell in sheet[3][:6]] == formats
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet.title) == ("B2", "A1:H3", "Parcels")
    header = sheet["A1"]
    assert header.font.bold and header.alignment.wrap_text and header.border.bottom.style == "thin"
    assert [int(sheet.column_dimensions[name].width) for name in "ACGH"] == [15, 17, 23, 70]
    write(path, rows[:0])
    assert openpyxl.load_workbook(path).active.auto_filter.ref == "A1:H1"


def test_rows_and_columns_beyond_a_sheet_go_on_further_ones(tmp_path, monkeypatch):
    assert (workbook.SHEET_ROWS, workbook.SHEET_COLUMNS) == (2**20, 2**14)
    monkeypatch.setattr(workbook, "SHEET_ROWS", 3)
    monkeypatch.setattr(workbook, "SHEET_COLUMNS", 2)
    rows = pd.DataFrame({"id": range(5), "a": range(10, 15), "b": range(20, 25)})
    write(path := tmp_path / "a.xlsx", rows[:3], rows[3:])
    sheets = pd.read_excel(path, None, engine="openpyxl")
    assert list(sheets) == ["Parcels", *(f"Parcels {number}" for number in range(2, 7))]
    expected = [rows[["id", name]][at : at + 2] for at in (0, 2, 4) for name in "ab"]
    assert [s.to_dict("list") for s in sheets.values()] == [e.to_dict("list") for e in expected]


def test_a_workbook_that_lacks_a_row_replaces_nothing(tmp_path, monkeypatch):
    def without_last_row(archive, source, name):
        with open(source, "rb") as file:
            archive.writestr(name, file.read().replace(b"</row></sheetData>", b"</sheetData>"))

    monkeypatch.setattr(zipfile.ZipFile, "write", without_last_row)
    with pytest.raises(GeodesyError, match="2 of 3 rows"):
        write(tmp_path / "a.xlsx", pd.DataFrame({"id": [1, 2]}))


@pytest.mark.parametrize(
    ("rows", "loss"),
    [
        (layer([FLAT], parcel_number="1", copy="1"), None),
        (
            layer([FLAT], parcel_number="1", use="meadow"),
            "other than the number were left out ('use')",
        ),
        (layer([FLAT], parcel_number="1%%d"), "reads as codes"),
        (layer([FLAT, None]), "without usable geometry"),
        (layer([FLAT, shapely.Polygon()]), "without usable geometry"),
        (layer([RAISED.boundary]), "the Z of lines"),
        (layer([shapely.Point(0, 0, 7)]), None),
        (layer([MEASURED]), "the M"),
        (layer([FLAT]).set_crs(4326, allow_override=True), "turned or stretched"),
        (layer([FLAT]).set_crs(5513, allow_override=True), "turned or stretched"),
    ],
)
def test_what_a_drawing_leaves_out(tmp_path, rows, loss):
    said, remark = write(tmp_path / "a.dxf", rows)
    assert loss in said if loss else not said
    assert rows.crs.name in remark


def test_a_line_is_drawn_open_and_whole(tmp_path):
    write(path := tmp_path / "a.dxf", layer([shapely.LineString([(0, 0), (1, 0), (1, 1)]), FLAT]))
    drawn = ezdxf.readfile(path).modelspace().query("LWPOLYLINE")
    assert [(e.dxf.layer, e.closed, len(e)) for e in drawn] == [("LINES", 0, 3), ("PARCELS", 1, 3)]


def test_kml_says_when_it_converts_and_renames(tmp_path):
    plots = gpd.GeoDataFrame({"name": ["a"], "land use": "b"}, geometry=[FLAT], crs=4326)
    said, remark = write(path := tmp_path / "a.kml", plots, plots)
    assert "('land use to land_use')" in said and not remark
    assert gkext.read_parcels(path)[["Name", "land_use"]].to_numpy().tolist() == [["a", "b"]] * 2
    assert "the M" in write(path, plots.set_geometry([MEASURED], crs=4326))[0]
    assert "converted to it, by " in write(path, gkext.datasets.parcels("CZ", 2))[1]
    with pytest.raises(GeodesyError, match="needs geometry with a CRS"):
        write(path, plots.set_crs(None, allow_override=True))


def test_parquet_has_dictionaries_only_for_what_may_repeat(tmp_path):
    write(path := tmp_path / "a.parquet", layer([FLAT] * 3, use="meadow", size=1.5))
    group = pq.read_metadata(path).row_group(0)
    assert [group.column(at).has_dictionary_page for at in range(3)] == [True, False, False]


@pytest.mark.parametrize("suffix", ["parquet", "gpkg", "fgb", "geojson", "csv"])
def test_a_layer_whose_rows_have_no_geometry(tmp_path, suffix):
    write(path := tmp_path / f"a.{suffix}", layer([None] * 100, nr=range(100)))
    read = gpd.read_parquet if suffix == "parquet" else gpd.read_file
    assert len(read(path)) == 100


def test_a_geopackage_that_has_lost_a_plain_table_replaces_nothing(tmp_path, monkeypatch):
    def execute(path, statement):
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)

    def losing(reader, draft, **keywords):
        write_arrow(reader, draft, **keywords)
        execute(draft, "DROP TABLE notes")

    write(path := tmp_path / "a.gpkg", layer([FLAT]))
    execute(path, "CREATE TABLE notes (note TEXT)")
    write_arrow = pyogrio.write_arrow
    monkeypatch.setattr(pyogrio, "write_arrow", losing)
    with pytest.raises(GeodesyError, match="tables are missing"):
        write(path, layer([FLAT]))


def test_a_blank_line_of_a_csv_with_one_column_is_a_row(tmp_path):
    write(path := tmp_path / "a.csv", pd.DataFrame({"v": ["a", None, "b"]}))
    assert path.read_text("utf-8-sig").splitlines() == ["v", "a", "", "b"]


def test_geojson_holds_a_collection(tmp_path):
    collection = shapely.GeometryCollection([FLAT, FLAT.centroid])
    write(path := tmp_path / "a.geojson", layer([collection]))
    assert gpd.read_file(path).geometry[0] == collection


def test_even_a_small_height_that_becomes_zero_is_a_loss(tmp_path, monkeypatch):
    def levelling(reader, *arguments, **keywords):
        table = reader.read_all()
        level = pa.array([shapely.to_wkb(shapely.Point(0, 0, 0), flavor="iso")], pa.large_binary())
        write_arrow(table.set_column(0, table.field(0), level), *arguments, **keywords)

    write_arrow = pyogrio.write_arrow
    monkeypatch.setattr(pyogrio, "write_arrow", levelling)
    with pytest.raises(GeodesyError, match="0 of 1 heights"):
        write(tmp_path / "a.fgb", layer([shapely.Point(0, 0, 0.01)]))


@pytest.mark.parametrize(("rows", "is_allowed"), [(2, None), (3, False)])
def test_the_index_of_a_very_long_layer_gets_no_thread(tmp_path, monkeypatch, rows, is_allowed):
    def noting(*arguments, **keywords):
        seen.append(pyogrio.get_gdal_config_option("OGR_GPKG_ALLOW_THREADED_RTREE"))
        write_arrow(*arguments, **keywords)

    seen = []
    write_arrow = pyogrio.write_arrow
    monkeypatch.setattr(pyogrio, "write_arrow", noting)
    monkeypatch.setattr("gkext.files.writing.geopackage._MOST_THREADED", 2)
    write(tmp_path / "a.gpkg", layer([FLAT] * rows))
    assert seen == [is_allowed]
