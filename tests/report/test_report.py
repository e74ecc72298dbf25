import html
import pickle
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gkext
from gkext.report import fixed_map, tables
from gkext.rules import Czech
from tests.support import faults
from tests.support.browser import CHROMIUM, browse
from tests.support.catalogue import GEOMETRIES, A, layer

NAMES = [
    "=1+1",
    "<script>document.title='run'</script>",
    "Żółć Říčka Țară",
    "<r><t>x</t></r>",
    None,
]


@pytest.fixture
def named(fabric):
    return fabric.assign(
        district=np.resize(np.array(NAMES, object), len(fabric)),
        parcel_id="<b>" + fabric["parcel_id"],
    )


@pytest.fixture
def report(named):
    return named.geodesy.report("district", "registered_area", Czech(3), height=300, title="<i>$x$")


def test_groups_add_up_and_the_missing_group_is_one(named):
    summary = (
        report := named.geodesy.report(
            ["district", "land_use"], "registered_area", Czech(3), height=300
        )
    ).summary
    assert (
        summary.index.names == ["district", "land_use"]
        and summary.index.get_level_values(0).isna().any()
    )
    assert (
        summary["count"].sum()
        == len(report.parcels)
        == summary[["ok", "exceeds"]].to_numpy().sum()
        == 300
    )
    assert (summary.sum().drop("distortion_ppm") == report.totals.drop("distortion_ppm")).all()
    assert summary["grid_area"].sum() == pytest.approx(named.area.sum(), rel=1e-13)
    assert summary["ground_area"].sum() == pytest.approx(
        named.geodesy.area(height=300).sum(), rel=1e-13
    )
    assert_allclose(
        summary["distortion_ppm"], (summary["grid_area"] / summary["ellipsoid_area"] - 1) * 1e6
    )
    assert report.parcels.index.equals(named.index) and set(named) < set(report.parcels)


@given(st.lists(st.floats(-1e6, 1e6), max_size=30))
def test_printed_figures_add_up_too(values):
    rounded = tables.adding_up(np.array(values), 0)
    assert abs(rounded.sum() - sum(values)) <= 0.5 + 1e-6 and (np.abs(rounded - values) <= 1).all()


def test_longitude_and_latitude_need_a_target_grid(fabric):
    lonlat = fabric.geodesy.to_crs(4326)
    assert list(lonlat.geodesy.report().summary) == ["count", "ellipsoid_area"]
    assert "Grid area" not in lonlat.geodesy.report().to_html()
    gridded = lonlat.geodesy.report(to_crs=5514)
    assert (
        gridded.totals["grid_area"] == pytest.approx(fabric.area.sum())
        and "S-JTSK to WGS 84" in gridded.to_html()
    )


def test_the_page_is_whole_in_itself_and_keeps_text_as_text(report):
    text = report.to_html()
    assert not re.search(r"<script>doc|<b>|<i>|<link|https?://", text) and "data:image/png" in text
    assert text.count("<script") == text.count("</script>") == 2  # the map's data and its code
    shown = html.unescape(text)
    for expected in [
        *NAMES[:4],
        "(no group)",
        "357/2013",
        "Bessel",
        "Straight",
        "pyproj's area",
        "EPSG:5514",
    ]:
        assert expected in shown
    assert f"{report.totals['ellipsoid_area']:,.1f} m²" in shown
    assert "<html" not in report._repr_html_() and "Largest discrepancies" in report._repr_html_()


def test_the_page_says_what_it_left_out(fabric, monkeypatch):
    monkeypatch.setattr(fixed_map, "MOST_OUTLINES", 10)
    text = fabric.geodesy.report("parcel_id", 1, Czech(3)).to_html()
    assert all(
        words in text
        for words in ("100 largest of 300", "200 other groups", "15 largest of 300", "a dot")
    )


@pytest.mark.filterwarnings("ignore:Found coordinates more")
def test_a_messy_layer_still_gets_a_report(tmp_path):
    report = faults.planted("CZ", 1500, each=1)[0].geodesy.report(
        "district", "registered_area", Czech(8)
    )
    text = report.to_html()
    assert all(
        words in text
        for words in ("no usable geometry", "may be wrong", "Left off", "Overlap", "Lost signs")
    )
    report.to_excel(tmp_path / "a.xlsx")
    assert "lost_signs" in set(
        pd.read_excel(tmp_path / "a.xlsx", "Diagnosis", engine="openpyxl")["Finding"]
    )


@pytest.mark.parametrize("shapes", [[], [None], [A], GEOMETRIES])
def test_small_and_odd_layers(shapes, tmp_path):
    for report in (
        layer(shapes).geometry.geodesy.report(),
        layer(shapes).assign(g="a").geodesy.report("g", 5, gkext.rules.Polish()),
    ):
        assert report.summary["count"].sum() == len(shapes) and "Method" in report.to_html()
        report.to_excel(tmp_path / "a.xlsx")


def test_the_workbook(report, tmp_path, monkeypatch):
    monkeypatch.setattr("gkext.files.writing.workbook.SHEET_ROWS", 201)
    report.to_excel(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Summary", "Parcels", "Parcels 2", "Diagnosis", "Method"]
    assert all(sheet.freeze_panes for sheet in book) and [
        book[name].max_row for name in book.sheetnames[1:3]
    ] == [201, 101]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    summary = pd.read_excel(tmp_path / "a.xlsx", "Summary", engine="openpyxl")
    assert set(summary["district"]) == {*NAMES[:4], "(no group)"}
    assert_allclose(summary["Ellipsoid area (m²)"], report.summary["ellipsoid_area"], rtol=1e-14)


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_in_a_browser(report, tmp_path):
    report.to_html(path := tmp_path / "a.html")
    document = browse(path, "--dump-dom")
    assert (
        "<title>&lt;i&gt;$x$</title>" in document
        and "<td>Żółć Říčka Țară</td>" in document
        and document.count("<script") == 2
    )
    browse(path, f"--print-to-pdf={tmp_path / 'a.pdf'}")
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", (tmp_path / "a.pdf").read_bytes())
    assert 1 <= len(sizes) <= 3 and np.allclose(np.array(sizes, float), (595, 842), atol=1)


@pytest.mark.parametrize("crs", [5514, 3035, 4326])
def test_a_report_can_be_pickled(fabric, crs):
    report = fabric.to_crs(crs).geodesy.report("district", "registered_area", Czech(3))
    before = pickle.loads(pickle.dumps(report))
    page = report.to_html()
    assert before.to_html() == page == pickle.loads(pickle.dumps(report)).to_html()
