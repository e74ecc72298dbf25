import geopandas as gpd
import pandas as pd
import pytest
import shapely

import gkext

# One, one and a half and two acres, in US feet
PLOTS = gpd.GeoDataFrame(
    {"PIN": ["A1", "B1", "C1"], "Lot": "1", "ACRES": [1.0, 1.5, 2.5]},
    geometry=shapely.box(
        [750_000, 750_300, 750_700], 2_960_000, [750_198, 750_597, 751_096], 2_960_220
    ),
    crs=2249,
)
RULE = gkext.rules.Tolerance(relative=0.01)


def test_a_register_in_acres_is_shown_in_acres_and_the_frames_stay_in_square_metres(tmp_path):
    report = PLOTS.geodesy.report(None, "ACRES", RULE, "acre")
    page = report.to_html()
    assert "cover 4.500" in page
    assert "Registered area (acres)" in page
    assert "<td>C1</td>" in page
    assert "(m²)" not in page
    assert "(m²)" in report.to_html(unit="m2")
    assert report.totals["registered_area"] == pytest.approx(5 * 4046.8564224)
    report.to_excel(tmp_path / "a.xlsx", unit="ft2")
    registered = pd.read_excel(tmp_path / "a.xlsx", "Parcels", engine="openpyxl")[
        "Registered area (ft²)"
    ]
    assert registered.tolist() == pytest.approx([43_560, 65_340, 108_900])


def test_a_register_in_hectares_is_still_shown_in_square_metres():
    assert "Registered area (m²)" in PLOTS.geodesy.report(None, "ACRES", RULE, "ha").to_html()


def test_the_command_shows_the_unit_asked_for_and_the_uncertainty(run, tmp_path):
    PLOTS.to_file(tmp_path / "in.gpkg")
    options = ["--unit", "acre", "--sigma", "0.1", "-o", tmp_path / "a.html"]
    assert " acres on the ellipsoid" in run("report", tmp_path / "in.gpkg", *options)[1]
    assert "Standard deviation (acres)" in (tmp_path / "a.html").read_text("utf-8")


def test_a_quality_code_gives_the_command_its_sigma(run, fabric_file, tmp_path):
    audit = ["--registered", "registered_area", "--rule", "CZ", "--quality", "3"]
    assert run("report", fabric_file, *audit, "-o", tmp_path / "a.parquet")[0] == 0
    rows = gpd.read_parquet(tmp_path / "a.parquet")
    expected = rows.geodesy.area_uncertainty(0.14).tolist()
    assert rows["area_uncertainty"].tolist() == pytest.approx(expected)


def test_vast_areas_are_in_square_kilometres():
    page = gpd.GeoSeries([shapely.box(-120, 30, -80, 48)], crs=4326).geodesy.report().to_html()
    assert "km² on the ellipsoid" in page
    assert "Ellipsoid area (km²)" in page


def test_scattered_plots_are_dots_on_the_fixed_map():
    plots = gpd.GeoSeries(shapely.box([10, -70], [50, -30], [10.001, -69.999], [50.001, -29.999]))
    assert "too small to see are dots" in plots.geodesy.report(crs=4326).to_html()


def test_an_unknown_unit_is_refused():
    with pytest.raises(gkext.GeodesyError, match="unit"):
        PLOTS.geodesy.report().to_html(unit="rood")
