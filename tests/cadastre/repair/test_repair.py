import numpy as np
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import gkext
from tests.support import faults
from tests.support.catalogue import A, X, Y, layer, square

leftovers_allowed = pytest.mark.filterwarnings("ignore:Left unrepaired")


@leftovers_allowed
@pytest.mark.parametrize("setting", faults.SETTINGS)
def test_clean_repairs_what_is_certain_and_keeps_the_rest(setting):
    data, sound, truth = faults.planted(setting)
    before = data.copy()
    result = cleaned, log = data.geodesy.clean()
    assert_geodataframe_equal(data.drop(truth["non_finite"]), before.drop(truth["non_finite"]))
    assert cleaned.drop(columns="geometry").equals(data.drop(columns="geometry"))
    displaced = np.concatenate([truth[problem] for problem in faults.SETTINGS[setting][2]])
    assert set(log["row"]) == {*displaced, *truth["invalid_geometry"], *truth["repeated_vertex"]}
    assert cleaned.geometry[displaced].geom_equals_exact(sound.geometry[displaced], 1e-7).all()
    assert log.set_index("row")["area_after"][displaced].to_numpy() == pytest.approx(
        sound.geodesy.area()[displaced]
    )
    assert {"overlap", "non_finite", "duplicate_geometry"} <= set(result.remaining["problem"])
    assert cleaned.geodesy.clean().log.empty


@leftovers_allowed
@pytest.mark.filterwarnings("ignore:Snapping would")  # the corners of a notch that it would widen
@pytest.mark.parametrize("setting", ["CZ", "degrees"])
@pytest.mark.parametrize("snap", [0, 0.01])
def test_the_options_close_small_faults_once_and_for_all(setting, snap):
    data, _, truth = faults.planted(setting)
    options = {"drop_duplicates": True, "snap": snap, "close_overlaps": 0.5, "close_gaps": 0.5}
    result = data.geodesy.clean(**options)
    left = result.remaining
    assert not {"overlap", "duplicate_geometry", "invalid_geometry"} & set(left["problem"])
    narrow = left[(left["problem"] == "gap") & (left["width"] <= 0.5)]
    assert set(narrow["row"]) <= set(truth["spike"])  # notches 6 m deep, which is too far to move
    dropped = result.log[result.log["action"].str.contains("dropped")]
    assert (
        dropped["row"].tolist()
        == list(truth["duplicate_geometry"])
        == list(data.index.difference(result.data.index))
    )
    # Corners that were held off the grid beside a notch can go to it once the notch is closed.
    again = result.data.geodesy.clean(**options).log
    notched = data.geometry[truth["spike"]].union_all()
    assert (again["action"] == "snapped").all() and data.loc[again["row"]].intersects(notched).all()


def test_clean_warns_of_what_it_leaves():
    with pytest.warns(gkext.GeodesyWarning, match="1 overlap"):
        layer([A, square(50, 0, 100)]).geodesy.clean()


def plot(left, bottom, right, top):
    return shapely.box(X + left, Y + bottom, X + right, Y + top)


def areas_after(shapes, **options):
    return layer(shapes).geodesy.clean(**options).data.area.tolist()


@pytest.mark.parametrize("order", [1, -1])
def test_the_larger_parcel_gives_way(order):
    shapes = [plot(0, 0, 100, 20), plot(99.95, 0, 110, 20)][::order]
    data, log = layer(shapes).geodesy.clean(close_overlaps=0.1)
    assert data.area.tolist()[::order] == pytest.approx([1999, 201])
    assert log["action"].tolist() == ["trimmed overlap"]
    assert log["area_before"].item() - log["area_after"].item() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("order", [1, -1])
def test_a_gap_goes_to_its_longest_border(order):
    shapes = [
        plot(0, 0, 5, 20),
        plot(5.05, 0, 90, 12),
        plot(5.05, 12, 90, 20),
        plot(0, -9, 90, 0),
        plot(0, 20, 90, 29),
    ]
    grown = np.subtract(areas_after(shapes[::order], close_gaps=0.1)[::order], shapely.area(shapes))
    assert grown == pytest.approx([1, 0, 0, 0, 0], abs=1e-6)


@leftovers_allowed
@pytest.mark.parametrize(("option", "left"), [("close_overlaps", 19.8), ("close_gaps", 20.2)])
def test_only_faults_within_the_width_are_closed_and_only_of_that_kind(option, left):
    shapes = [plot(0, 0, 20, 20), plot(left, 0, 30, 20)]
    other = ({"close_overlaps", "close_gaps"} - {option}).pop()
    assert sum(areas_after(shapes, **{option: 0.21})) == pytest.approx(600)
    for options in ({option: 0.19}, {other: 0.5}, {}):
        assert layer(shapes).geodesy.clean(**options).log.empty


@leftovers_allowed
def test_copies_are_dropped_only_on_request_and_the_first_stays():
    data = layer([A, square(200, 0, 9), A.reverse()], name=list("abc"))
    assert data.geodesy.clean().data["name"].tolist() == list("abc")
    assert data.geodesy.clean(drop_duplicates=True).data["name"].tolist() == list("ab")


@leftovers_allowed
def test_a_parcel_with_a_copy_is_not_trimmed():
    large, small = plot(0, 0, 100, 20), plot(99.95, 0, 110, 20)
    assert areas_after([large, large, small], close_overlaps=0.1) == pytest.approx(
        [2000, 2000, 200]
    )


def test_snapping_rounds_to_the_grid_and_leaves_the_precision_free():
    data, log = layer([plot(0.004, 0.006, 10.016, 10), plot(20, 0, 30, 10)]).geodesy.clean(
        snap=0.01
    )
    assert data.bounds.iloc[0].tolist() == pytest.approx(
        [X, Y + 0.01, X + 10.02, Y + 10], abs=1e-9, rel=0
    )
    assert log["row"].tolist() == [0] and not data.get_precision().any()


def test_a_repair_keeps_both_loops_and_a_multipolygon_stays_one():
    repeated = shapely.MultiPolygon(
        [shapely.Polygon([*A.exterior.coords[:2], *A.exterior.coords[1:]])]
    )
    bowtie = shapely.Polygon([(X, Y - 30), (X + 20, Y - 10), (X + 20, Y - 30), (X, Y - 10)])
    data, log = layer([repeated, bowtie]).geodesy.clean()
    assert log["action"].tolist() == ["removed repeated vertices", "made valid"]
    assert data.geom_type.tolist() == ["MultiPolygon"] * 2 and data.area.tolist() == [10_000, 200]


@leftovers_allowed
def test_a_repair_that_would_leave_nothing_is_not_made():
    flat = shapely.Polygon([(X, Y), (X + 9, Y), (X + 4, Y)])
    result = layer([flat]).geodesy.clean()
    assert result.data.geometry[0] == flat and result.log.empty
    assert "invalid_geometry" in set(result.remaining["problem"])
