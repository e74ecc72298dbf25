"""The books of a comparison, against figures that are worked out from the boxes."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

# A and B merge and lose 100 m², C is split and a half changes its unit, D is removed and E is added.
OLD = {"A": (0, 10), "B": (10, 40), "C": (40, 60), "D": (70, 80)}
NEW = {"AB": (-20, 30), "C1": (40, 50), "C2": (50, 60), "E": (90, 120)}


@pytest.fixture
def sheets(run, tmp_path):
    versions = {"old": (OLD, "yyyx", 1), "new": (NEW, "yyxx", 2)}
    for name, (spans, units, registered) in versions.items():
        boxes = [shapely.box(west, 0, east, 10) for west, east in spans.values()]
        placed = gpd.GeoSeries(boxes, crs=3035).translate(4.5e6, 3e6)
        columns = {"parcel_number": list(spans), "cadastral_unit": list(units)}
        data = gpd.GeoDataFrame(columns | {"registered_area": registered}, geometry=placed)
        data.to_parquet(tmp_path / f"{name}.parquet")
    files = [tmp_path / name for name in ("old.parquet", "new.parquet", "out.xlsx")]
    assert run("changes", *files[:2], "-o", files[2])[0] == 0
    return pd.read_excel(files[2], None, engine="openpyxl")


def figures(sheet):
    return sheet.select_dtypes("number").round().to_numpy().tolist()


def test_by_unit(sheets):
    assert figures(sheets["Balance"]) == [
        [1, 2, 100, 100, 400, 400, 1, 4],
        [3, 2, 600, 200, 200, 600, 3, 4],
        [4, 4, 700, 200, 500, 1000, 4, 8],
    ]


def test_by_parcel(sheets):
    assert figures(sheets["Parcels"]) == [
        [100, 0, 67, 167],
        [300, 100, 133, 333],
        [200, 0, 0, 200],
        [100, 100, 0, 0],
        [0, 0, 300, 300],
    ]
