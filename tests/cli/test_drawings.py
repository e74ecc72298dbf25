"""From a list of corners, and to DXF and KML."""

import ezdxf
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import gkext

pytestmark = pytest.mark.filterwarnings("default::gkext.GeodesyWarning")
CORNERS = """parcela;bod;Y;X
12.10;1;743100,00;1043900,00
12.10;2;743140,00;1043900,00
12.10;3;743140,00;1043930,00
12.10;4;743100,00;1043930,00
12.1;2;743140,00;1043900,00
12.1;5;743160,00;1043900,00
12.1;3;743140,00;1043930,00
"""
SHAPES = [
    box(0, 0, 90, 40) - box(10, 10, 30, 30) - box(50, 10, 60, 30),
    box(10, 10, 30, 30),
    box(0, 50, 10, 60) | box(20, 50, 30, 60),
    box(100, 0, 110, 10),
    box(100, 0, 110, 10),
    box(102, 2, 104, 4),
]
AWKWARD = gpd.GeoDataFrame(
    {
        "parcel_number": ["1/1", "st. 2", "Žďár <b>&", "=1+1", "1/1", None],
        "description": "<i>x</i>",
    },
    geometry=gpd.GeoSeries(SHAPES).translate(-743e3 + 1 / 3, -1043e3),
    crs=5514,
)


@pytest.mark.parametrize("command", ["area", "clean", "report"])
def test_a_list_of_corners_is_read_as_parcels(run, saved, tmp_path, command):
    options = [saved(CORNERS, name="corners.csv"), "--crs", 5514, "-o", tmp_path / "out.gpkg"]
    assert "--corners-by" in run(command, *options)[2]
    assert run(command, *options, "--corners-by", "parcela")[::2] == (0, "")
    parcels = gpd.read_file(tmp_path / "out.gpkg")
    assert parcels["parcela"].tolist() == ["12.10", "12.1"]
    assert parcels.area.tolist() == [1200, 300]


def test_a_list_without_a_header_and_a_layer_of_points(run, saved, tmp_path):
    listed = saved(CORNERS.partition("\n")[2].replace(";", " "))
    assert "1,500.000" in run("area", listed, "--crs", 5514, "--corners-by", 0)[1]
    named = gkext.read_points(saved(CORNERS, name="a.csv"), 5514, name="parcela")
    named.to_file(tmp_path / "points.gpkg")
    assert "--corners-by" in run("area", tmp_path / "points.gpkg")[2]
    assert "1,500.000" in run("area", tmp_path / "points.gpkg", "--corners-by", "name")[1]
    assert run("area", listed, "--crs", 5514, "--corners-by", 0, "-o", listed)[0] == 1


@pytest.fixture
def drawing(run, tmp_path):
    AWKWARD.to_parquet(tmp_path / "in.parquet")
    status, _, err = run("area", tmp_path / "in.parquet", "-o", tmp_path / "plan.dxf")
    assert (status, "description" in err) == (0, True)
    return tmp_path / "plan.dxf"


def test_holes_parts_and_copies_come_back_from_a_drawing(drawing):
    back = gkext.read_parcels(drawing, crs=5514)
    assert back.geom_equals_exact(AWKWARD, 0).all()
    assert back["parcel_number"].fillna("").tolist() == AWKWARD["parcel_number"].fillna("").tolist()
    document = ezdxf.readfile(drawing)
    assert not document.audit().has_errors
    assert all(line.closed for line in document.modelspace().query("LWPOLYLINE"))
    areas = [text.dxf.text for text in document.modelspace().query('TEXT[layer=="AREAS"]')]
    assert areas[:3] == ["3000.0", "400.0", "200.0"]


def test_a_drawing_that_was_edited_is_read_by_its_lines(drawing):
    document = ezdxf.readfile(drawing)
    copy = document.modelspace().query("LWPOLYLINE")[-1].copy_to_layout(document.modelspace())
    copy.translate(500, 0, 0)
    document.save()
    with pytest.warns(gkext.GeodesyWarning, match="no label"):
        back = gkext.read_parcels(drawing, crs=5514)
    assert back.total_bounds[2] == pytest.approx(AWKWARD.total_bounds[2] + 494)


def test_points_are_drawn_with_their_numbers_and_heights(run, saved, tmp_path):
    listed = saved("0017 743101.01 1043898.66 251.30\n0018 743111.01 1043888.66 252.30\n")
    assert run("convert", listed, "--crs", 5514, "--to-crs", 5514, "-o", tmp_path / "a.dxf")[
        ::2
    ] == (0, "")
    space = ezdxf.readfile(tmp_path / "a.dxf").modelspace()
    assert space.query("POINT")[0].dxf.location.xyz == pytest.approx(
        (-743101.01, -1043898.66, 251.3), abs=1e-6
    )
    assert [text.dxf.text for text in space.query("TEXT")] == ["0017", "0018"]


def test_kml_is_on_wgs_84_and_keeps_its_text(run, tmp_path):
    rows = pd.concat([AWKWARD, gpd.GeoDataFrame(geometry=[None], crs=5514)], ignore_index=True)
    rows.assign(big=2**40, day=pd.Timestamp("2026-01-02"), note=" a\nb\x01").to_parquet(
        tmp_path / "in.parquet"
    )
    status, out, _ = run("area", tmp_path / "in.parquet", "-o", tmp_path / "a.kml")
    assert (status, "converted" in out) == (0, True)
    back = gkext.read_parcels(tmp_path / "a.kml")
    assert back["parcel_number"][:5].tolist() == AWKWARD["parcel_number"][:5].tolist()
    assert set(back["description_2"].dropna()) == {"<i>x</i>"}
    assert len(back) == len(rows)
    expected = AWKWARD.geodesy.to_crs(4326).normalize()
    assert back[:-1].normalize().geom_equals_exact(expected, 1e-11).all()
    np.testing.assert_allclose(back["grid_area"][:-1], AWKWARD.area)


@pytest.mark.parametrize("suffix", [".dxf", ".kml"])
def test_a_draft_that_is_cut_short_replaces_nothing(
    run, fabric_file, tmp_path, monkeypatch, suffix
):
    from gkext.files.writing import dxf_file, gdal_layer

    def cutting(reading_back):
        def cut(draft, sent):
            draft.path.write_bytes(draft.path.read_bytes()[:30_000])
            return reading_back(draft, sent)

        return cut

    for module in (dxf_file, gdal_layer):
        monkeypatch.setattr(module, "reading_back", cutting(module.reading_back))
    target = tmp_path / f"out{suffix}"
    target.write_text("old")
    status, _, err = run("area", fabric_file, "-o", target)
    assert (status, "Nothing was replaced" in err, target.read_text()) == (1, True, "old")
