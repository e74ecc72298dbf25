import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.support.versions import planted

pytestmark = pytest.mark.filterwarnings("default::gkext.GeodesyWarning")


@pytest.fixture
def files(fabric, tmp_path):
    old = fabric.rename(columns={"parcel_id": "parcel_number", "district": "cadastral_unit"})
    old.loc[0, "parcel_number"] = "</script>=1+1"
    new, _ = planted(old, 2, id="parcel_number")
    new.loc[5, "cadastral_unit"] = "Elsewhere"
    old.to_file(tmp_path / "old.gpkg")
    new.to_crs(5513).to_parquet(tmp_path / "new.parquet")
    return tmp_path / "old.gpkg", tmp_path / "new.parquet"


def test_the_layer_has_every_link_with_the_parcels_numbers(run, files, tmp_path):
    status, out, err = run("changes", *files, "-o", tmp_path / "out.gpkg")
    assert (status, err) == (0, "")
    assert "split       2 old, 4 new" in out
    assert "Ids: parcel_number, cadastral_unit" in out
    layer = gpd.read_file(tmp_path / "out.gpkg")
    assert layer["old_parcel"].nunique() == 300
    assert (layer["change"] == "renumbered").sum() == 3


def test_the_workbook_balances_for_each_parcel_each_unit_and_the_whole(run, files, tmp_path):
    assert run("changes", *files, "-o", tmp_path / "out.xlsx", "--unit", "ha")[0] == 0
    sheets = pd.read_excel(tmp_path / "out.xlsx", None, engine="openpyxl")
    true = [gpd.read_file(files[0]).geodesy.area(), gpd.read_parquet(files[1]).geodesy.area()]
    for books in (sheets["Parcels"], sheets["Balance"][:-1], sheets["Balance"][-1:]):
        old, lost, gained, new = (
            books[f"{name} (ha)"] for name in ("Old area", "Lost", "Gained", "New area")
        )
        rest = books["Newly covered twice (ha)"] - books["No longer covered twice (ha)"]
        rest += books.get("Difference within the tolerance (ha)", 0)
        np.testing.assert_allclose(old - lost + gained + rest, new, atol=1e-9)
        assert min(lost.min(), gained.min()) > -1e-9
        np.testing.assert_allclose([old.sum(), new.sum()], [areas.sum() / 1e4 for areas in true])
    links = sheets["Changes"]
    removed = links["Old area (ha)"][links["Change"] == "removed"].sum()
    whole = sheets["Balance"].iloc[-1]
    assert whole["Gained (ha)"] < 1e-4  # the planted strips are rounded to centimetres
    assert whole["Lost (ha)"] == pytest.approx(removed, abs=1e-4)
    assert "New registered area (ha)" in sheets["Balance"]
    assert sheets["Parcels"]["Old parcel"][0].startswith("</script>=1+1")


@pytest.mark.parametrize(
    ("language", "split"),
    [
        ("en", "Split"),
        ("cs", "Rozděleno"),
        ("sk", "Rozdelené"),
        ("pl", "Podział"),
        ("ro", "Dezlipit"),
    ],
)
def test_the_page_maps_the_changes_in_each_language(run, files, tmp_path, language, split):
    assert run("changes", *files, "-o", tmp_path / "out.html", "--language", language)[0] == 0
    page = (tmp_path / "out.html").read_text("utf-8")
    data = json.loads(re.search(r'id="data"[^>]*>(.*?)</script>', page)[1])
    assert [kind for _, kind, *_ in data["entries"]].count(split) == 2
    assert len(data["rings"]) == len(data["names"]) > 300
    assert "</script>=1+1" not in page


def test_the_same_file_twice_has_no_change(run, fabric_file, tmp_path):
    assert run("changes", fabric_file, fabric_file, "-o", tmp_path / "out.html")[0] == 0
    assert "Nothing has changed." in (tmp_path / "out.html").read_text("utf-8")
    assert run("changes", fabric_file, fabric_file, "-o", tmp_path / "out.xlsx")[0] == 0


def test_one_file_is_refused_and_neither_is_overwritten(run, files, tmp_path):
    assert "two files" in run("changes", files[0], "-o", tmp_path / "out.html")[2]
    assert run("changes", *files, "-o", files[1])[0] == 1


def test_a_plain_number_names_the_parcels_and_a_group_heads_its_table(run, tmp_path):
    spans = {"old": [(0, 20), (20, 40), (40, 60)], "new": [(0, 20), (20, 40), (40, 50), (50, 90)]}
    for name, own in spans.items():
        numbers = [f"12-{west}" for west, _ in own]
        columns = {"OBJECTID": range(len(own)), "street": [f"{n} Elm" for n in range(len(own))]}
        boxes = [shapely.box(7.5e6 + west, 5.8e6, 7.5e6 + east, 5.8e6 + 10) for west, east in own]
        data = gpd.GeoDataFrame(columns | {"ML": numbers, "crop": "rye"}, geometry=boxes, crs=2178)
        data.to_parquet(tmp_path / f"{name}.parquet")
    files = [tmp_path / name for name in ("old.parquet", "new.parquet")]
    status, out, _ = run("changes", *files, "--by", "crop", "-o", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    assert (status, "The names are from ML" in out) == (0, True)
    assert all(words in page for words in (">12-50<", ">crop<", "Gained land"))


def test_two_lists_of_corners(run, saved, tmp_path):
    def corners(name, east):
        points = [(0, 0), (east, 0), (east, 30), (0, 30)]
        lines = [f"7/1,{7_500_000 + x},{5_800_000 + y}" for x, y in points]
        return saved("\n".join(["parcel,easting,northing", *lines]), name=name)

    files = corners("old.csv", 40), corners("new.csv", 42)
    options = "--crs", 2178, "--corners-by", "parcel", "-o", tmp_path / "out.gpkg"
    assert run("changes", *files, *options)[0] == 0
    found = gpd.read_file(tmp_path / "out.gpkg")[["old_parcel", "change", "event"]]
    assert found.to_numpy().tolist() == [["7/1", "moved", 1]]
