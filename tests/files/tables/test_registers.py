"""Registers as offices really keep them."""

import datetime as dt
import zipfile

import openpyxl
import pandas as pd
import pyogrio
import pytest

from gkext import GeodesyError, GeodesyWarning, read_table
from gkext.cadastre.audit.comparison import registered_areas
from gkext.cadastre.audit.register import join_register

BODY = "7/1;100\n7/2;250\n8;50\n"
AREAS = [100, 250, 50]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "label",
    ["Celkem", "Spolu:", "RAZEM", "Ogółem", "Total general", "Grand total", "Výměra celkem", ""],
)
def test_totals_are_left_out_and_named(saved, label):
    with pytest.warns(GeodesyWarning, match="line 5 .*totals"):
        table = read_table(saved(f"parcela;vymera\n{BODY}{label};400\n"))
    assert table["vymera"].tolist() == AREAS


def test_subtotals_and_repeated_headers(saved):
    text = (
        f"parcela;vymera\n{BODY}Celkem Lhota;400\nparcela;vymera\n9;5\nCelkem Ves;5\nCelkem;405\n"
    )
    with pytest.warns(GeodesyWarning) as caught:
        assert read_table(saved(text))["vymera"].tolist() == [*AREAS, 5]
    assert "line 6" in str(caught[0].message) and "lines 5, 8, 9" in str(caught[1].message)


def test_a_name_like_a_total_is_none(saved):
    text = "parcela;uzivatel;vymera\n1;Obec;100\n2;Total a.s.;100\n3;Suma;200\n"
    assert len(read_table(saved(text))) == 3


@pytest.mark.parametrize(
    "top", ["Obec:;Lhota\nKód:;625035\n\n", "Gmina:;Łąki\n", "Județ;Cluj\nComuna;Florești\n\n"]
)
def test_keys_and_values_above_the_header(saved, top):
    assert read_table(saved(f"{top}parcela;vymera\n{BODY}"))["vymera"].tolist() == AREAS


def test_a_header_of_two_rows_and_a_row_of_column_numbers(tmp_path):
    rows = [
        ["Nr", "Pole", None],
        [None, "stare", "nowe"],
        [1, 2, 3],
        ["7/1", 0.5, 0.6],
        ["7/2", 1, 2],
    ]
    with pytest.warns(GeodesyWarning, match="Line 3 .* numbers the columns"):
        table = read_table(workbook(tmp_path / "a.xlsx", rows))
    assert table.to_dict("list") == {
        "Nr": ["7/1", "7/2"],
        "Pole stare": [0.5, 1],
        "Pole nowe": [0.6, 2],
    }


def test_a_first_row_that_only_lacks_its_area_is_data(saved):
    assert len(read_table(saved("obec;vymera\nLhota;neuvedeno\nVes;5\nHora;6\n"))) == 3


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("a,druh,vymera\n1/1,les; sad,10\n1/2,sad; pole,20\n", (2, 3)),
        ("a;vymera\n1/1;10,5\n1/2;20,5\n", (2, 2)),
        ("a;b, c;vymera\n1/1;x, y;10\n1/2;x, z;20\n", (2, 3)),
        ('a;b;vymera\n1;"Dolní" pole;10\n2;"dva\nřádky";20\n3;5" pipe;7\n', (3, 3)),
    ],
)
def test_the_delimiter_is_the_one_that_gives_a_table(saved, text, shape):
    table = read_table(saved(text))
    assert table.shape == shape and table["vymera"].dtype.kind in "if"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a;b;vymera\n1;"U lesa;10\n2;x;20\n3;"Horní" pole;30\n', "line 2"),
        ('a;b;vymera\n1;"U lesa;10\n2;x;20\n3;y";30\n', "line 2"),
        ("7/1;100\n8;200\n9;300\n", "line 1 .*header=False"),
        ("a\tvymera\n7/1\t950\n8\t1.200\n", "line 3.*decimal="),
        ("a,b\n7/1,950\n8,1.200\n", "line 3.*decimal="),
    ],
)
def test_what_is_ambiguous_names_its_line(saved, text, message):
    with pytest.raises(GeodesyError, match=message):
        read_table(saved(text))


@pytest.mark.parametrize("name", ["Parcelní č.", "Nr działki", "KN"])
def test_identifiers_stay_text(saved, name):
    assert read_table(saved(f"{name};ha\n7.1;1\n7.10;2\n8;3\n"))[name].tolist() == [
        "7.1",
        "7.10",
        "8",
    ]


def test_a_far_cell_is_named(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFC900000"] = "parcela", "x"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(GeodesyError, match="XFC900000"):
        read_table(tmp_path / "far.xlsx")


def test_what_passes_for_a_workbook(saved, tmp_path):
    expected = pd.DataFrame({"parcela": ["7/1", "7/2"], "vymera": [100, 250]})
    pyogrio.write_dataframe(expected, tmp_path / "gdal.ods")
    assert zipfile.is_zipfile(tmp_path / "gdal.ods")
    page = saved(expected.to_html(index=False), name="page.xls")
    text = saved(expected.to_csv(sep="\t", index=False), name="text.xls")
    for path in (tmp_path / "gdal.ods", page, text):
        pd.testing.assert_frame_equal(read_table(path), expected)


def test_hectares_ares_and_metres():
    written = pd.Series(["2 ha 03 a 07 m2", "15 a 20 m²", "1ha 5a", "0,5 ha", "12 mp"])
    assert registered_areas(written, "ha", None).tolist() == [20307, 1520, 10500, 5000, 12]


def joined(ours, theirs):
    areas, notes = join_register(pd.Series(ours), pd.Series(theirs), pd.Series(range(len(theirs))))
    return areas.fillna(-1).tolist(), " ".join(notes)


def test_ids_join_across_their_spelling():
    areas, notes = joined(["7/1", "23/4", 45, "st. 9"], ["7 / 01", "0023/4", "45.0", "St.9"])
    assert areas == [0, 1, 2, 3] and "Unmatched" not in notes


def test_ids_that_could_be_confused_do_not_join():
    areas, notes = joined(["7", "07", "3.1", "3.01", "5/2"], ["007", "3.10", "3.1", "5-2"])
    assert areas == [-1, -1, 2, -1, -1] and "5-2 → 5/2" in notes


@pytest.mark.parametrize("date", [dt.date(2024, 3, 7), "07.03.2024", "7.bře", "Mar-07"])
def test_excels_dates_are_named(date):
    areas, notes = joined(["7/3", "8"], [date, "8"])
    assert areas == [-1, 1] and "Excel" in notes and "→ 7/3" in notes


def test_a_closing_note_is_no_parcel(saved):
    with pytest.warns(GeodesyWarning, match="line 6 .*note"):
        assert (
            len(read_table(saved(f"parcela;vymera\n{BODY}st. 9\nVyhotoveno dne 1. 2. 2024\n"))) == 4
        )
