import html
import re

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.contour import ContourSet
from numpy.testing import assert_allclose

import gkext
from gkext import GeodesyError
from gkext.report import page, parcel_map, workbook
from gkext.rules import Czech
from tests import faults
from tests.browser import CHROMIUM, browse
from tests.catalogue import GEOMETRIES, A, layer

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


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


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
    rounded = page.adding_up(np.array(values), 0)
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
    assert not re.search(r"<script|<b>|<i>|<link|https?://", text) and "data:image/png" in text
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
    monkeypatch.setattr(parcel_map, "MOST_OUTLINES", 10)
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
    monkeypatch.setattr(workbook, "SHEET_ROWS", 201)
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
        and "<script" not in document
    )
    browse(path, f"--print-to-pdf={tmp_path / 'a.pdf'}")
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", (tmp_path / "a.pdf").read_bytes())
    assert 1 <= len(sizes) <= 3 and np.allclose(np.array(sizes, float), (595, 842), atol=1)


@pytest.mark.parametrize("suffix", ["html", "xlsx", "csv", "gpkg", "parquet"])
def test_the_command(run, fabric_file, tmp_path, suffix):
    out = tmp_path / f"out.{suffix}"
    status, printed, err = run(
        "report",
        fabric_file,
        "--registered",
        "REGISTERED_AREA",
        "--rule",
        "cz",
        "--quality",
        8,
        "--by",
        "district,land_use",
        "-o",
        out,
    )
    assert (status, err) == (0, "") and "300 checked" in printed and out.stat().st_size > 10_000


def test_a_separate_register(run, fabric, tmp_path):
    fabric.assign(nr=[1, *range(1, 300)]).drop(columns="registered_area").to_file(
        tmp_path / "in.gpkg"
    )
    rows = [
        f"{nr:04};{area / 1e4:.4f}".replace(".", ",")
        for nr, area in enumerate(fabric["registered_area"])
    ][1:-1]
    (tmp_path / "register.csv").write_text(
        "\n".join(["Číslo;Výměra", *rows, "0005;9,9", "7777;1,0"]), "cp1250"
    )
    options = [
        "--register",
        tmp_path / "register.csv",
        "--key",
        "nr=cislo",
        "--registered",
        "výměra",
        "--unit",
        "ha",
        "--rule",
        "CZ",
        "--quality",
        3,
    ]
    printed = run("report", tmp_path / "in.gpkg", *options, "-o", tmp_path / "out.gpkg")[1]
    for line in (
        "not in the register: 1 ('299')",
        "no parcel: 1 ('7777')",
        "whole registered area: 1 ('1')",
        "not checked: 1 ('5')",
    ):
        assert line in printed
    joined = gpd.read_file(tmp_path / "out.gpkg")["registered_area"]
    assert (
        len(joined) == 300
        and joined[6:299].equals(fabric["registered_area"][6:299])
        and np.isnan(joined[5])
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rule CZ --registered registered_area", "needs --quality"),
        ("--registered registered_area", "--rule"),
        ("--rule PL --registered registered_area --quality 3", "does not belong"),
        ("--by nothing", "no column 'nothing'"),
        ("--key parcel_id", "--register"),
    ],
)
def test_the_commands_errors(run, fabric_file, tmp_path, options, message):
    status, _, err = run("report", fabric_file, *options.split(), "-o", tmp_path / "out.html")
    assert status == 1 and message in err and not (tmp_path / "out.html").exists()


def isolines(ax):
    return [found for found in ax.collections if isinstance(found, ContourSet) and not found.filled]


@pytest.mark.parametrize("kind", ["area", "length", "convergence"])
def test_isolines_are_labelled_and_lie_where_pyproj_puts_them(fabric, kind):
    _, given = plt.subplots()
    assert fabric.geodesy.plot_distortion(kind, given) is given and len(given.texts) > 2
    (lines,), peer = isolines(given), pyproj.Proj(5514)
    assert given.collections[0].norm.vmin == -given.collections[0].norm.vmax
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        f = peer.get_factors(*peer(*path.vertices.T, inverse=True))
        true = {
            "area": (f.areal_scale - 1) * 1e6,
            "length": (f.parallel_scale - 1) * 1e5,
            "convergence": f.meridian_convergence,
        }
        assert_allclose(true[kind], level, atol=np.diff(lines.levels)[0] / 20)


def test_projections_without_data():
    whole = gkext.plot_projection(gkext.GaussKruger(0))
    assert (
        whole.get_xlim()[1] == pytest.approx(25_963_978, rel=0.06)
        and 10 in isolines(whole)[0].levels
    )
    lens = gkext.plot_projection(gkext.GaussKrugerSphere(0), (70, 0, 90, 5))
    assert "sphere" in lens.get_xlabel() and 1 in isolines(lens)[0].levels
    assert "meridians" in gkext.plot_projection(3035).get_title()
    assert not isolines(
        layer([A]).to_crs(3035).geodesy.plot_distortion()
    )  # equal-area: only noise to draw
    for call in (
        lambda: gkext.plot_projection(4326),
        lambda: layer([A]).geodesy.plot_distortion("angle"),
        layer([]).geodesy.plot_distortion,
    ):
        with pytest.raises(GeodesyError):
            call()
