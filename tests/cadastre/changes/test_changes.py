import re
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import Polygon, box

import gkext
from gkext.cadastre.changes import versions
from tests.support.versions import LOTS, planted

OLD = gkext.datasets.parcels("CZ", 400)


def layer(*shapes, ids=None, crs=2178):
    placed = gpd.GeoSeries(shapes, crs=crs).translate(7.5e6, 5.7e6)
    return gpd.GeoDataFrame({"id": list(ids or range(len(shapes)))}, geometry=placed)


def links(old, new, **options):
    found = old.geodesy.changes(new, **options)
    return [tuple(row) for row in found[["old", "new", "change"]].to_numpy(object, na_value=None)]


def rewritten(data, how):
    if how == "rounded":
        return data.set_geometry(
            shapely.transform(data.geometry.array, lambda xy: xy.round(2)), crs=data.crs
        )
    if how == "reversed":
        return data.set_geometry(data.reverse())
    if how == "densified":
        return data.set_geometry(data.segmentize(7))
    if how == "shuffled":
        return data.sample(frac=1, random_state=1)
    if how == "ours":
        return data.geodesy.to_crs(4326)
    return data.to_crs(how)


WAYS = ["rounded", "reversed", "densified", "shuffled", "ours", 4326, 3857, 5513, 32633]


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from(WAYS))
def test_planted_changes_are_found_however_the_new_version_is_written(seed, how):
    new, truth = planted(OLD, 3, seed)
    new = rewritten(new, how)
    found = OLD.geodesy.changes(new, id="parcel_id")
    assert found.groupby("old")["change"].agg(set).to_dict() == {k: {v} for k, v in truth.items()}
    assert set(found["new"].dropna()) == set(new.index)
    assert found["moved"][found["change"] == "unchanged"].max() < 0.01
    kept = found.groupby("old")["shared_area"].sum()[truth != "removed"]
    np.testing.assert_allclose(kept, OLD.geodesy.area()[kept.index], rtol=1e-3)


@pytest.mark.parametrize("crs", [3857, 4326, 2263])
@pytest.mark.parametrize(("shift", "change"), [(0.045, "unchanged"), (0.055, "moved")])
@pytest.mark.parametrize("direction", [(1, 0), (0, 1)])
def test_the_tolerance_is_in_true_metres(crs, shift, change, direction):
    old = gpd.GeoSeries([box(585_000, 4_510_000, 585_040, 4_510_030)], crs=32618)
    new = old.translate(*shift * np.array(direction))
    found = old.to_crs(crs).geodesy.changes(new.to_crs(crs))
    assert found["change"].tolist() == [change]
    assert found["moved"].item() == pytest.approx(shift, rel=0.01)


def test_a_strip_narrower_than_the_tolerance_is_still_split_off_and_merged():
    whole = layer(box(0, 0, 40, 30), box(40, 0, 80, 30))
    cut = layer(box(0, 0, 39.97, 30), box(40, 0, 80, 30), box(39.97, 0, 40, 30))
    assert links(whole, cut) == [(0, 0, "split"), (0, 2, "split"), (1, 1, "unchanged")]
    assert links(cut, whole) == [(0, 0, "merged"), (1, 1, "unchanged"), (2, 0, "merged")]
    assert links(cut, cut.translate(0.02)) == [(n, n, "unchanged") for n in range(3)]


def test_a_sliver_within_the_tolerance_makes_no_link():
    old = layer(box(0, 0, 40, 30), box(40, 0, 80, 30))
    new = layer(box(0, 0, 40.04, 35), box(40.04, 0, 80, 35))
    assert links(old, new) == [(0, 0, "moved"), (1, 1, "moved")]


def test_a_moved_boundary_passes_a_strip_to_the_neighbour():
    found = layer(box(0, 0, 40, 30), box(40, 0, 80, 30)).geodesy.changes(
        layer(box(0, 0, 41, 30), box(41, 0, 80, 30))
    )
    assert set(found["change"]) == {"moved"}
    np.testing.assert_allclose(found["shared_area"], [1200, 30, 1170], rtol=2e-4)
    np.testing.assert_allclose(found["moved"], [1, np.nan, 1], rtol=1e-4)


def test_parcels_that_are_cut_the_other_way_are_rearranged():
    old = layer(box(0, 0, 20, 40), box(20, 0, 40, 40))
    new = layer(box(0, 0, 40, 20), box(0, 20, 40, 40))
    assert [change for *_, change in links(old, new)] == ["rearranged"] * 4


def test_a_new_road_belongs_with_all_that_gave_it_ground():
    old = layer(*(box(20 * n, 0, 20 * n + 20, 100) for n in range(8)))
    new = layer(*(box(20 * n, 5, 20 * n + 20, 100) for n in range(8)), box(0, 0, 160, 5))
    assert {change for *_, change in links(old, new)} == {"rearranged"}


def test_ids_link_a_parcel_that_has_left_its_place_and_may_differ_in_type():
    old = layer(box(0, 0, 10, 10), box(20, 0, 30, 10), ids=[7, 8])
    new = layer(box(0, 50, 10, 60), box(20, 0, 30, 10), ids=["7", "8"])
    assert links(old, new, id="id") == [(0, 0, "moved"), (1, 1, "unchanged")]
    assert links(old, new) == [(0, None, "removed"), (1, 1, "unchanged"), (None, 0, "added")]


def test_the_id_may_be_the_index():
    old = layer(box(0, 0, 10, 10), ids="a").set_index("id")
    assert links(old, old.rename({"a": "b"}), id="id") == [("a", "b", "renumbered")]


def test_stacked_flats_pair_up_by_their_ids():
    old = layer(*[box(0, 0, 10, 10)] * 3, ids="abc")
    with pytest.warns(gkext.GeodesyWarning, match="overlaps"):
        found = links(old, layer(*[box(0, 0, 10, 10)] * 3, ids="cab"), id="id")
    assert found == [(0, 1, "unchanged"), (1, 2, "unchanged"), (2, 0, "unchanged")]


def test_faulty_rows_get_warnings_and_none_is_lost():
    bow_tie = Polygon([(50, 0), (60, 10), (60, 0), (50, 10)])
    old = layer(box(0, 0, 21, 10), box(20, 0, 40, 10), bow_tie, None, shapely.Point(0, 50))
    old.index = list("abcde")
    before = old.copy()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = old.geodesy.changes(old.reset_index(drop=True))
    said = " ".join(str(warning.message) for warning in caught)
    assert all(word in said for word in ("overlaps", "invalid", "no polygon"))
    assert set(found["old"].dropna()) == set("abcde")
    assert set(found["new"].dropna()) == set(range(5))
    pd.testing.assert_frame_equal(old, before)


def test_an_empty_version():
    assert links(OLD[:1], OLD[:0]) == [(0, None, "removed")]
    assert links(OLD[:0], OLD[:1]) == [(None, 0, "added")]
    assert links(OLD[:0], OLD[:0]) == []


def test_a_move_of_the_whole_layer_is_named():
    with pytest.warns(gkext.GeodesyWarning, match="usually by 0.50 m") as said:
        OLD.geodesy.changes(OLD.translate(0.5))
    advised = float(re.search(r"tolerance=([\d.]*\d)", str(said[0].message))[1])
    assert advised < 0.55
    found = OLD.geodesy.changes(OLD.translate(0.5), tolerance=advised)
    assert set(found["change"]) == {"unchanged"}


def test_a_parcel_across_the_antimeridian():
    plot = gpd.GeoSeries([box(179.999, -17, -179.999, -16.999)], crs=4326)
    assert links(plot, plot.to_crs(32760)) == [(0, 0, "unchanged")]
    assert links(plot.to_crs(32760), plot) == [(0, 0, "unchanged")]


def test_detailed_outlines_have_the_same_move(monkeypatch):
    monkeypatch.setattr(versions, "_MOST_PAIRS", 0)
    found = layer(box(0, 0, 40, 30)).geodesy.changes(layer(box(0, 0, 42, 30)))
    assert found["moved"].item() == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize(
    ("new", "options", "cause"),
    [
        ([], {}, "GeoDataFrame"),
        (OLD.set_crs(None, allow_override=True), {}, "no CRS"),
        (OLD, {"tolerance": -1}, "tolerance"),
        (OLD[["geometry"]], {"id": "parcel_id"}, "parcel_id"),
    ],
)
def test_bad_arguments(new, options, cause):
    with pytest.raises(gkext.GeodesyError, match=cause):
        OLD.geodesy.changes(new, **options)


@pytest.mark.parametrize("blank", ["", " ", None])
def test_a_blank_id_links_nothing(blank):
    old = layer(box(0, 0, 10, 10), ids=[blank])
    new = layer(box(0, 50, 10, 60), ids=[blank])
    assert links(old, new, id="id") == [(0, None, "removed"), (None, 0, "added")]


def test_every_id_links_a_parcel_that_has_left_its_place_unless_it_is_repeated():
    old = layer(*(box(20 * n, 0, 20 * n + 10, 10) for n in range(5)), ids="abcdd")
    found = links(old, old.set_geometry(old.translate(0, 50)), id="id")
    assert found[:4] == [(0, 0, "moved"), (1, 1, "moved"), (2, 2, "moved"), (3, None, "removed")]


@pytest.mark.filterwarnings("ignore:Found no polygon")
def test_rows_without_geometry_are_linked_by_their_ids():
    old = layer(None, None, box(0, 0, 10, 10), ids="abc")
    new = layer(None, box(50, 0, 60, 10), None, ids="abc")
    found = old.geodesy.changes(new, id="id")
    assert found["change"].tolist() == ["unchanged", "moved", "moved"]
    assert found["moved"].fillna(-1).tolist() == [0, -1, -1]
    assert found["shared_area"].tolist() == [0, 0, 0]
    assert found.geometry.tolist() == [None, new.geometry[1], old.geometry[2]]


def test_lone_parcels_have_their_own_shapes_and_share_nothing():
    old, new = layer(box(0, 0, 10, 10)), layer(box(50, 0, 70, 10))
    found = old.geodesy.changes(new)
    assert found.geometry.tolist() == [old.geometry[0], new.geometry[0]]
    figures = found[["old_area", "new_area", "shared_area", "moved"]].round().fillna(-1)
    assert figures.to_numpy().tolist() == [[100, -1, 0, -1], [-1, 200, 0, -1]]


@pytest.mark.parametrize("grown", [-0.02, 0.02])
def test_twins_share_all_of_the_smaller(grown):
    old, new = layer(box(0, 0, 40, 30)), layer(box(0, 0, 40 + grown, 30))
    smaller = new if grown < 0 else old
    found = old.geodesy.changes(new)
    assert found.geometry.item() == smaller.geometry.item()
    assert found["shared_area"].item() == smaller.geodesy.area().item()


def test_the_same_corners_joined_in_another_way_are_a_change():
    corners = np.array([(0, 0), (40, 0), (40, 30), (0, 30), (20, 15)])
    old, new = (layer(Polygon(corners[order])) for order in ([0, 1, 2, 3, 4], [0, 1, 4, 2, 3]))
    assert links(old, new) == [(0, 0, "moved")]


@pytest.mark.filterwarnings("ignore:Found overlaps")
def test_a_parcel_takes_the_twin_with_its_id_and_then_the_closest():
    old = layer(box(0, 0, 10, 10), box(0, 0, 10.03, 10), ids="ab")
    new = layer(box(0, 0, 10.02, 10), box(0, 0, 10.01, 10), ids="ab")
    assert links(old, new, id="id") == [(0, 0, "unchanged"), (1, 1, "unchanged")]
    assert links(old, new) == [(0, 1, "unchanged"), (1, 0, "unchanged")]


@pytest.mark.parametrize(("shift", "count"), [(0.045, 2), (0.055, 3), (0.099, 3), (0.11, 3)])
def test_a_strip_links_if_it_is_wider_than_the_tolerance(shift, count):
    old = layer(box(0, 0, 40, 30), box(40, 0, 80, 30))
    new = layer(box(0, 0, 40 + shift, 35), box(40 + shift, 0, 80, 35))
    assert len(links(old, new)) == count


@pytest.mark.parametrize(("shift", "change"), [(13, "moved"), (14, "rearranged")])
def test_a_quarter_of_both_parcels_is_more_than_a_strip_unless_both_keep_their_ids(shift, change):
    old = layer(box(0, 0, 40, 30), box(40, 0, 80, 30))
    new = layer(box(0, 0, 40 + shift, 30), box(40 + shift, 0, 80, 30))
    assert set(old.geodesy.changes(new)["change"]) == {change}
    assert set(old.geodesy.changes(new, id="id")["change"]) == {"moved"}


@pytest.mark.filterwarnings("ignore:Found overlaps")
def test_each_parcel_has_one_twin_among_several_that_are_alike():
    old = layer(*(box(0, 0, 10 + 0.01 * n, 10) for n in range(3)))
    new = layer(*(box(0, 0, 10.021 + 0.001 * n, 10) for n in range(3)))
    assert links(old, new) == [(0, 2, "unchanged"), (1, 1, "unchanged"), (2, 0, "unchanged")]


@pytest.mark.parametrize(
    ("piece", "is_linked"),
    [
        (box(39.98, 0, 40.01, 30), True),
        (box(39.99, 0, 40.02, 30), False),  # under half of its width
        (box(39.97, 26.5, 40, 56.5), True),
        (box(39.97, 27.5, 40, 57.5), False),  # under a tenth of its area
        (box(39.96, 0, 40.2, 30), False),  # it is not narrow
    ],
)
def test_what_links_a_parcel_that_is_narrower_than_the_tolerance(piece, is_linked):
    found = links(layer(box(0, 0, 40, 30)), layer(box(0, 0, 30, 30), piece))
    assert any(link[:2] == (0, 1) for link in found) == is_linked


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (  # a new parcel takes a strip
            [box(0, 0, 40, 30)],
            [box(0, 0, 39.9, 30), box(39.9, 0, 140, 30)],
            [(0, 0, "moved"), (0, 1, "moved"), (None, 1, "added")],
        ),
        (  # a new road takes most of a lot
            [box(0, 0, 30, 30)],
            [box(0, 0, 30, 10), box(-5000, 10, 5000, 40)],
            [(0, 0, "moved"), (0, 1, "moved"), (None, 1, "added")],
        ),
        (  # and all of one
            [box(0, 10, 30, 30)],
            [box(-5000, 10, 5000, 40)],
            [(0, 0, "merged"), (None, 0, "added")],
        ),
        ([box(0, 0, 200, 50)], [box(0, 0, 10, 50)], [(0, None, "removed"), (0, 0, "split")]),
        (  # a crumb joins one half
            [box(0, 0, 100, 100), box(100, 0, 101, 1)],
            [box(0, 0, 50, 100), box(50, 0, 100, 100) | box(100, 0, 101, 1)],
            [(0, 0, "split"), (0, 1, "split"), (1, 1, "split")],
        ),
    ],
)
def test_a_change_is_named_by_what_happened_to_most_of_it(old, new, expected):
    assert links(layer(*old), layer(*new)) == expected


def test_events_are_numbered_by_the_area_that_changed_hands():
    old = [box(0, 0, 500, 500), box(500, 0, 900, 500), box(0, -50, 20, -30), box(50, -50, 60, -40)]
    nudged = [box(0, 0, 500.1, 500), box(500.1, 0, 900, 500)]
    new = [*nudged, box(0, -50, 10, -30), box(10, -50, 20, -30), old[3], box(0, -90, 10, -80)]
    found = layer(*old).geodesy.changes(layer(*new))
    events = found.groupby("change")["event"].agg(lambda numbers: set(numbers.dropna()))
    assert events.to_dict() == {"split": {1}, "added": {2}, "moved": {3}, "unchanged": set()}


@pytest.mark.filterwarnings("ignore::gkext.GeodesyWarning")
@given(LOTS, LOTS, st.sampled_from([None, "id"]))
def test_comparing_backwards_gives_the_mirror_image(old, new, id):
    opposite = {"split": "merged", "merged": "split", "added": "removed", "removed": "added"}

    def events(before, after, sides, names):
        found = layer(*before).geodesy.changes(layer(*after), id=id)
        rows = found[sides].fillna(-1).assign(change=found["change"].replace(names))
        return {
            frozenset(own.itertuples(False, None))
            for _, own in rows.groupby(found["event"].fillna(0))
        }

    assert events(old, new, ["old", "new"], {}) == events(new, old, ["new", "old"], opposite)


def test_a_crs_that_is_given_serves_a_new_version_without_one():
    bare = OLD[:3].set_crs(None, allow_override=True)
    for old in (bare, OLD[:3]):
        assert set(old.geodesy.changes(bare, crs=5514)["change"]) == {"unchanged"}
