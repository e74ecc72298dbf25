"""What outranks what when a list or a register is read, and what the readers say of it."""

import numpy as np
import pyproj
import pytest

from gkext import GeodesyError, GeodesyWarning, read_points, read_table

POLISH = (7501234.25, 5801234.56)
KROVAK = (-745123.25, -1045678.5)


@pytest.mark.parametrize(
    ("text", "crs", "name", "xy", "height"),
    [
        ("5801234.56 7501234.25 98.75\n5801240.1 7501250.0 99.1", 2178, None, POLISH, 98.75),
        ("Name Y X Code\n3-2 745123.25 1045678.50 12\n3-3 745130.0 1045690.0 12", 5514, "3-2", KROVAK, None),
        ("Bod Souřadnice Y Souřadnice X Z\nA 745123.25 1045678.50 201.10", 5514, "A", KROVAK, 201.1),
        ("A1,09:15:30,49.12345678,16.54321098,250.2", 4937, "A1", (16.54321098, 49.12345678), 250.2),
        ("1 5801234.56 7501234.25 98.75 W\n2 5801240.1 7501250.0 99.1 E", 2178, "1", POLISH, 98.75),
        ("id,lat,NS,lon,EW\nA,12.5,S,45.25,W", 4326, "A", (-45.25, -12.5), None),
        ("id,lat,lon,h_acc,h\nA,49.5,16.5,0.02,310.5", 4937, "A", (16.5, 49.5), 310.5),
        ("Nr;X;Y;h ell;H\n1;5801234.56;7501234.25;130.2;98.75", 2178, "1", POLISH, 98.75),
        ("A 873,70 4848,24 95,34\nB 960,57 4938,26 87,01", None, "A", (873.7, 4848.24), 95.34),
        ("1,102.167,99.674,58.389", None, "1", (102.167, 99.674), 58.389),
    ],
)  # fmt: skip
def test_the_first_point_of_a_list(saved, text, crs, name, xy, height):
    first = read_points(saved(text), crs).iloc[0]
    assert (first.get("name"), first.get("height")) == (name, height)
    assert (first.geometry.x, first.geometry.y) == xy


def test_two_readings_that_remain_are_both_given(saved):
    with pytest.warns(GeodesyWarning, match="columns 1 and 2, but could be in 2 and 3.*xy="):
        read_points(saved("12.21,1083.39,4915.89,238.38\n12.22,1014.41,5018.24,238.37"))


def test_the_reading_stays_with_the_result(saved):
    reading = read_points(saved("Nr;X;Y\n7;460000.00;380000.00"), 2180).attrs["gkext.reading"]
    lon, lat = pyproj.Transformer.from_crs(2180, 4258, always_xy=True).transform(380_000, 460_000)
    assert reading["Northing"] == "column 2 (X)"
    assert reading["First point"] == f"{lat:.4f}° N, {lon:.4f}° E"
    assert "xy=(1, 2)" in reading["Other order"]


def test_convert_shows_its_reading_and_filters_a_list(saved, run, tmp_path):
    path = saved("Nr;Y;X;Kod\n1;745123.25;1045678.50;roh\n2;745130.00;1045690.00;plot")
    _, printed, _ = run(
        "convert",
        path,
        "--crs=5514",
        "--to-crs=5513",
        "--where=Kod='plot'",
        "-o",
        tmp_path / "b.txt",
    )
    assert "column 2 (Y), negated" in printed
    assert read_points(tmp_path / "b.txt", 5514)["name"].tolist() == ["2"]


def test_geocentric_coordinates_become_degrees_and_height(saved):
    x, y, z = pyproj.Transformer.from_crs(4937, 4936, always_xy=True).transform(16.5, 49.2, 310)
    points = read_points(saved(f"B1 {x:.4f} {y:.4f} {z:.4f}"), 4936)
    np.testing.assert_allclose(points.get_coordinates(), [[16.5, 49.2]], atol=1e-8, rtol=0)
    assert points["height"][0] == pytest.approx(310, abs=1e-3)
    with pytest.raises(GeodesyError):
        read_points(saved("B1 1000.5 2000.5 300.5"), 4936)


@pytest.mark.parametrize("label", ["Parcela", "p.č.", "Whatever"])
@pytest.mark.parametrize("ids", [["01", "007", "8"], ["12.1", "12.10", "13.2"]])
def test_ids_stay_text_whatever_their_column_is_called(saved, label, ids):
    text = "\n".join([f"{label};Výměra", *(f"{id};{100 + at}" for at, id in enumerate(ids))])
    assert read_table(saved(text))[label].tolist() == ids


def test_a_parcel_that_happens_to_add_up_is_kept(saved):
    assert len(read_table(saved("Parcel;Area\n1;100\n2;200\n3;300"))) == 3


@pytest.mark.parametrize(("total", "is_dropped"), [(300, True), (330, False)])
def test_a_row_without_an_id_is_a_total_only_if_it_adds_up(saved, total, is_dropped):
    with pytest.warns(GeodesyWarning, match="Left out line 4" if is_dropped else "Kept line 4"):
        table = read_table(saved(f"Parcel;Area\n1;100\n2;200\n;{total}"))
    assert len(table) == 3 - is_dropped


def test_a_note_beside_the_table_moves_nothing(saved):
    table = read_table(saved("#;Parcel;Area\n1;5/1;10,5\n2;5/2;20,5;check this\n3;6;30"))
    assert table["Area"].tolist() == [10.5, 20.5, 30]


def test_a_row_of_measures_is_no_header(saved):
    with pytest.raises(GeodesyError, match="looks like data"):
        read_table(saved("T1,650.25,230.5\n1,651.75,231.5\n2,652.25,232.5"))


def test_a_header_that_names_no_coordinates_is_a_doubt(saved):
    with pytest.warns(GeodesyWarning, match="names no coordinates"):
        read_points(saved("cement,slag,water\n540.5,142.5,162.5\n332.5,139.5,228.5"))
