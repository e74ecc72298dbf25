import geopandas as gpd
import pandas as pd

from tests.cadastre.apportioning.test_apportion import boxes


def test_parts_and_a_workbook(run, tmp_path):
    parcels = boxes((0, 30), (30, 40), parcel_number=["1/2", "3"], unit="=A", recorded=[301, 99])
    parcels.to_file(tmp_path / "parcels.gpkg")
    boxes((0, 10), (10, 40), use=["field", "wood"]).to_file(tmp_path / "zones.gpkg")
    options = [
        "--zones",
        tmp_path / "zones.gpkg",
        "--by",
        "use",
        "--total",
        "recorded",
        "--group",
        "unit",
    ]
    status, _, err = run(
        "apportion", tmp_path / "parcels.gpkg", *options, "-o", tmp_path / "parts.gpkg"
    )
    assert (status, err) == (0, "")
    assert gpd.read_file(tmp_path / "parts.gpkg")["apportioned"].tolist() == [100, 201, 99]
    sheets = pd.read_excel(tmp_path / "parts.xlsx", None, engine="openpyxl")
    summary, listed = list(sheets.values())[:2]
    assert summary.iloc[0][["unit", "field", "wood"]].tolist() == ["=A", 100, 300]
    assert listed["wood"].tolist()[:2] == [201, 99]
