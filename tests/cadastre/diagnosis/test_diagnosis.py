import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from hypothesis import given
from hypothesis import strategies as st
from shapely import Point, Polygon, box

import gkext
from tests.support import faults
from tests.support.catalogue import BOWTIE, GEOMETRIES, A, X, Y, layer, square

leftovers_allowed = pytest.mark.filterwarnings("ignore:Left unrepaired")


def moved(data, change):
    return data.set_geometry(data.geometry.transform(change))


def problems(data, **options):
    return data.geodesy.diagnose(**options)["problem"].tolist()


@pytest.mark.parametrize("setting", faults.SETTINGS)
def test_planted_faults_are_all_found_and_nothing_else(setting):
    data, sound, truth = faults.planted(setting)
    assert sound.geodesy.diagnose().empty
    assert faults.score(data.geodesy.diagnose(), truth) == dict.fromkeys(truth, (3, 3, 0))


@pytest.mark.parametrize(
    ("country", "change", "expected"),
    [
        ("CZ", np.abs, {"lost_signs"}),
        ("CZ", lambda xy: xy[:, ::-1], {"swapped_axes"}),
        ("CZ", lambda xy: -xy[:, ::-1], {"swapped_axes", "lost_signs"}),
        ("PL", lambda xy: xy[:, ::-1], {"swapped_axes"}),
    ],
)
def test_a_fault_in_the_whole_layer(country, change, expected):
    sound = gkext.datasets.parcels(country, 60)
    assert set(problems(moved(sound, change))) == expected
    assert_geodataframe_equal(moved(sound, change).geodesy.clean().data, sound)


def test_a_layer_labelled_with_the_wrong_zone_is_relabelled():
    sound = gkext.datasets.parcels("PL", 60)
    for label in (2177, 2180):
        wrong = sound.set_crs(label, allow_override=True)
        assert set(problems(wrong)) == {"wrong_zone"}
        assert_geodataframe_equal(wrong.geodesy.clean().data, sound)


def test_what_cannot_be_told_is_called_ambiguous_and_left_alone():
    point = layer([Point(384642.86, 260543.68)])
    assert "ambiguous" in point.geodesy.diagnose()["detail"].item()
    assert point.geodesy.clean().log.empty
    sound = gkext.datasets.parcels("PL", 60).to_crs(2180)
    halves = pd.concat([sound[:33], moved(sound[33:], lambda xy: xy[:, ::-1])])
    assert "ambiguous_axes" in problems(halves) and halves.geodesy.clean().log.empty


def test_scattered_and_remote_rows_are_not_taken_for_swaps():
    rng = np.random.default_rng(0)
    country = shapely.points(rng.uniform(2e5, 7.5e5, (3000, 2)))
    town = shapely.points(rng.normal((X, Y), 2000, (4000, 2)))
    assert problems(layer([*country, *town])) == problems(layer([*town, Point(3e5, 6e5)])) == []


def test_overlaps_and_gaps_have_true_areas_and_neighbours():
    ring = [
        box(X, Y, X + 30, Y + 10),
        square(0, 10, 10),
        square(20, 10, 10),
        box(X, Y + 19, X + 30, Y + 30),
    ]
    found = layer(ring).set_axis(list("abcd")).geodesy.diagnose()
    scale = pyproj.Proj(2180).get_factors(*pyproj.Proj(2180)(X, Y, inverse=True)).areal_scale
    assert found["problem"].tolist() == ["gap", "overlap", "overlap"]
    assert found["area"].to_numpy() == pytest.approx(np.array([90, 10, 10]) / scale, rel=1e-6)
    assert (
        sorted(found["neighbours"][0]) == list("abcd")
        and found["neighbours"][1:].tolist() == [("d",)] * 2
    )


def test_unnoded_neighbours_open_slits_and_parcels_within_parcels():
    assert problems(layer([A, square(100, 0, 50), square(100, 50, 50)])) == []
    slit = layer([A, square(100.05, 0, 100)])
    assert slit.geodesy.diagnose()["area"].item() == pytest.approx(5, rel=1e-2)
    assert slit.geodesy.clean(close_gaps=0.1).data.area.sum() == pytest.approx(20_005)
    assert problems(layer([A, square(103, 0, 100)])) == []
    assert problems(layer([A, square(10, 10, 20)])) == ["overlap"]


@given(
    st.lists(
        st.tuples(*[st.integers(0, 6)] * 2, *[st.integers(1, 3)] * 2), max_size=12, unique=True
    )
)
def test_overlaps_match_a_search_of_all_pairs(boxes):
    shapes = [box(X + 9 * x, Y + 9 * y, X + 9 * (x + w), Y + 9 * (y + h)) for x, y, w, h in boxes]
    found = layer(shapes).geodesy.diagnose().query("problem == 'overlap'")
    expected = {
        (i, (j,)) for j, b in enumerate(shapes) for i, a in enumerate(shapes[:j]) if (a & b).area
    }
    assert set(zip(found["row"], found["neighbours"], strict=True)) == expected


@leftovers_allowed
@pytest.mark.parametrize("crs", [2180, 4326, None])
def test_no_row_makes_them_raise(crs):
    with np.errstate(invalid="ignore"):
        odd = [
            None,
            BOWTIE,
            Polygon([(0, 0), (np.nan, 1), (1, 1)]),
            box(0, 0, 1e300, 1e300),
            Point(np.inf, 0),
        ]
    data = layer([*GEOMETRIES, *odd], crs=crs).set_axis(
        pd.MultiIndex.from_product([["a", "a"], range(11)])
    )
    assert {"missing_geometry", "empty_geometry", "invalid_geometry", "non_finite"} <= set(
        problems(data)
    )
    cleaned = data.geodesy.clean(close_gaps=1, close_overlaps=1).data
    assert cleaned.index.equals(data.index) and cleaned.geodesy.clean().log.empty
    assert data[:0].geodesy.clean().log.empty
