"""The commands on recognised formats, with no options."""

import pandas as pd
import pytest
import shapely

from gkext import GeodesyWarning
from gkext.cadastre.diagnosis import repeats
from gkext.files.parcels import layers
from tests.support.catalogue import LINE, A, B, layer
from tests.support.formats import feature, gml, gml_polygon, vfk_of

pytestmark = pytest.mark.filterwarnings("default::gkext.GeodesyWarning")


@pytest.fixture
def report(run, tmp_path):
    def call(*arguments):
        status, out, err = run("report", *arguments, "-o", tmp_path / "out.csv")
        assert status == 0, err
        return out, pd.read_csv(tmp_path / "out.csv")

    return call


@pytest.fixture
def vfk(fabric):
    """Its first parcel is registered 9 m² too large."""
    export = vfk_of(fabric[:20])
    start, _, area = export.blocks["PAR"][0].rpartition(";")
    export.blocks["PAR"][0] = f"{start};{int(area) + 9}"
    return export


@pytest.mark.parametrize(
    ("options", "over"),
    [("", 1), ("--quality 8", 0), ("--rule CZ", 1), ("--absolute 20", 0), ("--unit ha", 20)],
)
def test_a_vfk_is_audited_by_its_own_codes_unless_told_otherwise(
    report, vfk, tmp_path, options, over
):
    out, table = report(vfk.save(tmp_path / "a.vfk"), *options.split())
    assert (
        "Layer: PAR" in out and "Czech VFK" in out and (table["status"] == "exceeds").sum() == over
    )


def test_without_codes_the_most_lenient_is_assumed_and_no_audit_turns_it_off(report, vfk, tmp_path):
    vfk.blocks["SOBR"] = [row[:-1] for row in vfk.blocks["SOBR"]]
    out, table = report(vfk.save(tmp_path / "a.vfk"))
    assert "8, the most lenient" in out and set(table["status"]) == {"ok"}
    assert "status" not in report(tmp_path / "a.vfk", "--no-audit")[1]


def test_a_cleaned_copy_is_audited_like_its_source(run, report, vfk, tmp_path):
    assert "PAR" in run("clean", vfk.save(tmp_path / "a.vfk"), "-o", tmp_path / "a.gpkg")[1]
    assert (report(tmp_path / "a.gpkg")[1]["status"] == "exceeds").sum() == 1


def test_polish_and_foreign_files(report, saved):
    polish = gml_polygon(
        shapely.box(75e5, 57e5, 7_500_040, 5_700_030), "EPSG:2178", north_first=True
    )
    parcel = feature("EGB_DzialkaEwidencyjna", g=polish, poleEwidencyjne=('uom="ha"', "0.1200"))
    out, table = report(saved(gml(parcel), name="a.gml"))
    assert "rule for PL" in out and table["status"].tolist() == ["ok"]
    german = gml_polygon(shapely.box(5e5, 55e5, 500_040, 5_500_030), "urn:adv:crs:ETRS89_UTM32")
    path = saved(gml(feature("AX_Flurstueck", g=german, amtlicheFlaeche=1200)), name="b.gml")
    out, table = report(path)
    assert "add up to 1,200 m²" in out and "status" not in table
    assert report(path, "--absolute", 1)[1]["status"].tolist() == ["ok"]


@pytest.mark.parametrize("in_memory", [1, 100])
def test_repeated_rows_are_named_with_the_area_counted_twice(
    run, report, tmp_path, monkeypatch, in_memory
):
    turned = shapely.Polygon([*A.exterior.coords[2::-1], A.exterior.coords[3]])
    data = layer([A, B, None, None, turned, shapely.MultiPolygon([A]), A.buffer(-1)])
    data.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(layers, "ROWS", 2)
    monkeypatch.setattr(repeats, "IN_MEMORY", in_memory)
    twice = 2 * data.geodesy.area()[0]
    assert (
        f"2 repeated rows with an earlier row's outline, so {twice:,.3f} m²"
        in run("area", tmp_path / "a.parquet")[2]
    )
    assert (
        f"2 repeated rows, so {twice:,.1f} m² is counted twice" in report(tmp_path / "a.parquet")[0]
    )


def test_no_polygons_never_give_a_report_of_no_area(run, tmp_path):
    layer([LINE, A.centroid]).to_file(tmp_path / "a.gpkg")
    status, _, err = run("report", tmp_path / "a.gpkg", "-o", tmp_path / "a.html")
    assert status == 1 and "only points or lines" in err and not (tmp_path / "a.html").exists()
    with pytest.warns(GeodesyWarning, match="to_parcels"):
        made = layer([LINE]).geodesy.report()
    assert "0.0 m²" not in made.to_html() and pd.isna(made.totals["ellipsoid_area"])


def test_the_options_for_reading_reach_every_command(run, saved, tmp_path):
    files = [
        saved(f'nr;pole;WKT\n{i};1,210;"{s.wkt}"\n', name=f"{i}.csv")
        for i, s in enumerate([A, B, LINE])
    ]
    options = ["--crs", 2180, "--decimal", ",", "--where", "nr < 2"]
    for command in ("area", "clean", "report"):
        assert run(command, *files, *options, "-o", tmp_path / "out.csv")[0] == 0
        assert pd.read_csv(tmp_path / "out.csv")["pole"].tolist() == [1.21, 1.21]
    assert "is the input" in run("area", *files, *options, "-o", files[1])[2]
