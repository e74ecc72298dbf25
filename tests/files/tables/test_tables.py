import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from gkext import GeodesyError, read_parcels, read_points, read_table
from gkext.files.tables.splitting import split
from gkext.text.numbers import is_number, read_numbers, rough_value

REGISTER = pd.DataFrame(
    {
        "parcela": ["007/1", "12", "13.10"],
        "obec": ["Děčany", "Šťáhlavy", "Žďár"],
        "výměra": [1234.56, 87.0, np.nan],
    }
)
CLEAN = "parcela,obec,výměra\n007/1,Děčany,1234.56\n12,Šťáhlavy,87\n13.10,Žďár,\n"
SPREADSHEET = CLEAN.replace(",", ";").replace("1234.56", "1 234,56")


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


def test_a_single_column_with_decimal_commas(saved):
    assert read_table(saved("area\n12,5\n1 300,25\n"))["area"].tolist() == [12.5, 1300.25]


@given(st.lists(st.text("0123456789.,- ", max_size=19), min_size=1))
def test_the_kernel_reads_numbers_as_the_patterns_do(cells):
    column = read_numbers(np.array(cells, object))
    np.testing.assert_array_equal(
        np.where(column.valid, column.rough, 0),
        [rough_value(c) if is_number(c) else 0 for c in cells],
    )


@given(st.lists(st.lists(st.text('ab ž;"\n', max_size=5), min_size=1, max_size=4), max_size=5))
def test_splitting_undoes_what_the_csv_module_writes(table):
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(table)
    trimmed = ("\0".join(map(str.strip, row)).rstrip("\0") for row in table)
    assert split("t", text.getvalue(), ";").head(9) == [row.split("\0") for row in trimmed if row]


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ('1;"a; b" ;"c ""d"""', ["1", "a; b", 'c "d"']),
        ('1;"Dolní" pole;"5', ["1", '"Dolní" pole', '"5']),
        ('1;5" pipe;"a\nb"', ["1", '5" pipe', "a\nb"]),
    ],
)
def test_marks_that_enclose_no_whole_cell_are_text(text, cells):
    assert split("t", text, ";").head(9) == [cells]


@pytest.mark.parametrize("text", ['1;"a\nb" c;2', '1;"a\nb";"c" d', '"a";"b""\n2;3'])
def test_a_quotation_that_leaves_its_line_must_make_a_sound_record(text):
    with pytest.raises(GeodesyError, match="line 1 is never closed"):
        split("t", text, ";")
