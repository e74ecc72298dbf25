"""The books of a comparison, against figures that are worked out from the boxes."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from gkext import GeodesyWarning
from gkext.cadastre.changes.balance import STEPS, Holdings, adding_up, books_of, by_parcel
from gkext.cadastre.changes.comparison import compare_layers
from gkext.frames.source import source_of
from tests.support.versions import LOTS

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
    usual = sheet.columns[~sheet.columns.str.contains("twice|tolerance")]
    return sheet[usual].select_dtypes("number").round().to_numpy().tolist()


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


def test_an_event_is_one_line(sheets):
    lines = sheets["Events"][["Parcels", "Change", "Changed hands (m²)"]].round()
    assert lines.to_numpy().tolist() == [
        ["A, y; B, y → AB, y", "merged", 400],
        ["E, x", "added", 300],
        ["C, y → C1, y; C2, x", "split", 100],
        ["D, x", "removed", 100],
    ]


def books(old, new, tolerance):
    """In an equal-area CRS, so that the plane's areas are the true ones."""
    layers = (gpd.GeoSeries(shapes, crs=3035).translate(4.5e6, 3e6) for shapes in (old, new))
    comparison = compare_layers(*map(source_of, layers), None, tolerance)
    holdings = (Holdings(version, None, None) for version in (comparison.old, comparison.new))
    return books_of(comparison.table, *holdings, tolerance).whole


@pytest.mark.filterwarnings("ignore::gkext.GeodesyWarning")
@given(LOTS, LOTS, LOTS, st.sampled_from([0.05, 2, 15]))
def test_the_books_agree_with_a_plain_overlay(old, new, in_both, tolerance):
    old, new = old + in_both[1:], new + in_both[1:]
    before, after = shapely.union_all(old), shapely.union_all(new)
    more_twice = shapely.area(new).sum() - after.area - shapely.area(old).sum() + before.area
    whole = books(old, new, tolerance)
    assert whole.min() >= 0
    ours = whole["lost"], whole["gained"], whole["newly_twice"] - whole["no_longer_twice"]
    assert ours == pytest.approx(
        ((before - after).area, (after - before).area, more_twice), abs=1e-5
    )


@pytest.mark.parametrize(("tolerance", "slivers"), [(0.05, 0), (2, 30)])
def test_what_lies_within_the_tolerance_has_a_line_of_its_own(tolerance, slivers):
    old, new = shapely.box([0, 40], 0, [40, 80], 30), shapely.box([0, 41], 0, [41, 79], 30)
    whole = books(old, new, tolerance)[["lost", "lost_slivers", "gained", "gained_slivers"]]
    assert whole.tolist() == pytest.approx([30, slivers, 0, 0], abs=1e-5)


def test_overlapping_successors_lose_no_negative_land():
    old, new = [shapely.box(0, 0, 40, 30)], shapely.box([0, 17], 0, [20, 40], 30)
    layers = (gpd.GeoSeries(shapes, crs=3035).translate(4.5e6, 3e6) for shapes in (old, new))
    with pytest.warns(GeodesyWarning, match="overlaps"):
        comparison = compare_layers(*map(source_of, layers), None, 0.05)
    line = by_parcel(comparison.table, comparison.old.areas, comparison.new.areas).iloc[0]
    assert line[["lost", "gained", "newly_twice"]].tolist() == pytest.approx([0, 0, 90], abs=1e-5)


@pytest.mark.parametrize(
    ("steps", "mended"),
    [
        ([0, 0, 0, 91], [0, 0, 0, 90]),
        ([5, 95, 0, 0], [5, 95, 0, 0]),
        ([0, 91, 0, 0], [0, 90, 0, 0]),
    ],
)
def test_a_rounding_error_goes_to_the_largest_step(steps, mended):
    line = pd.DataFrame([steps], columns=list(STEPS)).assign(old_area=1000, new_area=1090)
    assert adding_up(line)[list(STEPS)].iloc[0].tolist() == mended


def test_a_step_that_is_only_rounding_goes():
    line = pd.DataFrame([[0, 1, 0, 0]], columns=list(STEPS)).assign(old_area=1000, new_area=1000)
    assert not adding_up(line)[list(STEPS)].to_numpy().any()
