"""The fourth guarantee of clean(), and findings that are worth reading."""

from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gkext
from gkext.cadastre.diagnosis import long_edges
from tests.support import faults
from tests.support.catalogue import X, Y, layer, square

pytestmark = pytest.mark.filterwarnings("ignore:Left unrepaired", "ignore:Snapping would")
FABRIC = gkext.datasets.parcels("CZ", 40)
ROUGHENINGS = [faults.jittered, faults.shifted, faults.generalised]
OPTIONS = [
    {"close_gaps": 0.5},
    {"close_overlaps": 0.5},
    {"close_gaps": 0.1, "close_overlaps": 0.1},
    {"close_gaps": 2, "close_overlaps": 0.2},
    {"snap": 0.05},
    {"snap": 0.01, "close_gaps": 0.5, "close_overlaps": 0.5},
]


def polygon(*corners):
    return shapely.Polygon(np.array(corners) + (X, Y))


def check_no_new_error(data, options):
    data = data[data.is_valid]
    before, result = data.geodesy.diagnose(), data.geodesy.clean(**options)
    assert faults.overlap_growth(data, result.data) < 0.002
    had, has = (found.query("severity == 'error'") for found in (before, result.remaining))
    assert set(has["problem"]) <= set(had["problem"]) | ({"gap"} & set(before["problem"]))
    if "snap" not in options:
        gaps = [
            found.query("problem == 'gap'")["area"].sum() for found in (before, result.remaining)
        ]
        assert gaps[1] <= gaps[0] + 0.002
    assert result.remaining["detail"].str.contains("Left because").all()
    trimmed = result.log[result.log["action"].str.contains("trimmed")]
    assert (trimmed["area_after"] < trimmed["area_before"]).all()
    untouched = data.index.difference(result.log["row"])
    assert shapely.equals_identical(data.geometry[untouched], result.data.geometry[untouched]).all()


@settings(max_examples=30)
@given(
    st.sampled_from(ROUGHENINGS),
    st.sampled_from([0.02, 0.1, 0.3]),
    st.integers(0, 999),
    st.sampled_from(OPTIONS),
)
def test_no_error_grows_in_a_ragged_coverage(roughen, metres, seed, options):
    check_no_new_error(roughen(FABRIC, metres, seed), options)


@pytest.mark.reference
@pytest.mark.parametrize("roughen", ROUGHENINGS)
@pytest.mark.parametrize("options", OPTIONS[:3], ids=str)
def test_nor_in_a_real_one(reference, roughen, options):
    data = gpd.read_file(reference / "data/parcels/cz-decany.gpkg")
    nearest = data.distance(data.centroid[500]).nsmallest(60).index
    check_no_new_error(roughen(data.loc[nearest], 0.1), options)


def test_a_weld_that_would_overlap_gives_way_to_filling():
    chamfered = polygon((-20, 0), (0, 0), (0, 29.7), (-0.06, 29.97), (-20, 29.97))
    data = layer([chamfered, polygon((0, 0), (40, 0), (40, 30), (0, 30))], crs=2180)
    result = data.geodesy.clean(close_gaps=0.1)
    assert result.remaining.empty and faults.overlap_growth(data, result.data) < 1e-6


def test_corners_that_were_stored_apart_are_welded_and_none_is_made():
    data = faults.jittered(layer([square(x, y, 20) for x in (0, 20) for y in (0, 20)]))
    cleaned = data.geodesy.clean(close_gaps=0.1, close_overlaps=0.1).data
    had, has = ({*map(tuple, shapely.get_coordinates(d.geometry))} for d in (data, cleaned))
    assert len(has) == 9 and has <= had


def test_two_close_corners_of_one_parcel_are_not_welded():
    small = polygon((0, 0), (10, 0), (10, 5), (10.01, 5.05), (10, 10), (0, 10))
    large = polygon((9.98, 0), (40, 0), (40, 10), (9.98, 10))
    cleaned = layer([small, large]).geodesy.clean(close_overlaps=0.1)
    assert cleaned.data.geometry[0].equals(small) and cleaned.remaining.empty


def test_snapping_holds_the_corners_that_would_make_an_overlap():
    long_side = polygon((0, 0), (100, 0), (100, 10.04), (0, 10.04))
    data = layer([long_side, polygon((0, 10.04), (100, 10.04), (50, 40)), square(200.02, 0, 9)])
    data.loc[0, "geometry"] = polygon((0, 0), (100, 0), (100, 10.06), (0, 10.06))
    with pytest.warns(gkext.GeodesyWarning, match="off the grid"):
        result = data.geodesy.clean(snap=0.1)
    assert faults.overlap_growth(data, result.data) < 1e-6
    assert result.data.bounds["minx"][2] == pytest.approx(X + 200, abs=1e-9, rel=0)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({}, "close_gaps= was not given"),
        ({"close_gaps": 0.001}, "wider than"),
        ({"close_gaps": 1}, "further"),
    ],
)
def test_what_is_left_says_why(options, reason):
    slit = shapely.box(X + 50, Y, X + 50.003, Y + 40)
    data = layer([square(0, 0, 100) - slit, square(0, -100, 100)])
    assert reason in data.geodesy.clean(**options).remaining["detail"].item()


def test_what_is_left_has_the_datas_labels():
    data = layer([square(0, 0, 20), square(0, 0, 20), square(10, 0, 20)]).set_axis(list("abc"))
    left = data.geodesy.clean(drop_duplicates=True).remaining
    assert left[["row", "neighbours"]].to_numpy().tolist() == [["a", ("c",)]]


STATES = [shapely.box(x, y, x + 20, y + 8) for x in range(-140, -70, 20) for y in (30, 38)]


@pytest.mark.parametrize(
    "remote",
    [
        shapely.MultiPolygon([shapely.box(-179, 52, -130, 71), shapely.box(172, 52, 179.8, 53)]),
        shapely.box(144.6, 13.2, 144.9, 13.6),
        shapely.box(100, 35, 101, 36),
        shapely.box(36, -89, 37, -88),
    ],
)
def test_degrees_are_degrees_anywhere(remote):
    result = layer([*STATES, remote], crs=4269).geodesy.clean()
    assert result.log.empty and set(result.remaining["severity"]) <= {"warning"}


@given(st.floats(-180, 179), st.floats(-90, 89), st.floats(0.001, 170))
def test_no_row_is_moved_off_the_globe(lon, lat, width):
    remote = shapely.box(lon, lat, min(lon + width, 180), lat + 1)
    # The edges are traced only for the findings, and a million vertices would take seconds.
    with mock.patch.object(long_edges, "_MOST_VERTICES", 2000):
        cleaned = layer([*STATES, remote], crs=4269).geodesy.clean().data
    assert np.abs(cleaned.total_bounds[1::2]).max() <= 90


def test_a_row_is_not_swapped_onto_others():
    lost = shapely.transform(FABRIC.geometry[5].centroid.buffer(8), np.abs)
    data = pd.concat([FABRIC[["geometry"]], layer([lost], crs=5514)], ignore_index=True)
    result = data.geodesy.clean()
    assert result.log.empty and "would lie on other rows" in result.remaining["detail"].item()


def test_own_holes_are_one_remark_and_a_hairline_is_closed():
    ponds = shapely.union_all([square(10 + 20 * i, 10, 3) for i in range(4)])
    crack = shapely.box(X + 30, Y + 50, X + 60, Y + 50.01)
    data = layer([square(0, 0, 100) - ponds - crack, square(200, 0, 50) - square(210, 10, 3)])
    remark, error = data.geodesy.diagnose().itertuples()
    assert (remark.row, remark.severity, remark.neighbours) == (None, "warning", (0, 1))
    assert "5 holes" in remark.detail and remark.geometry.area == pytest.approx(45)
    assert (error.row, error.severity) == (0, "error") and "within row 0" in error.detail
    result = data.geodesy.clean(close_gaps=5)
    assert result.data.area.tolist() == pytest.approx([10_000 - 36, 2500 - 9])


def test_a_column_that_is_no_id_is_one_remark():
    data = layer([square(20 * i, 0, 20) for i in range(6)]).assign(id=0, lot=1)
    assert data.geodesy.diagnose()["severity"].tolist() == ["warning"]
    assert data.geodesy.diagnose(id="id")["row"].tolist() == [1, 2, 3, 4, 5]
    data.loc[5, "geometry"] = square(90, 0, 20)
    assert data.geodesy.diagnose()["detail"][1].endswith("with row 5")


def test_the_width_of_a_detailed_lake():
    lake = shapely.Point(X, Y).buffer(900, quad_segs=600)
    found = layer([square(-1000, -1000, 2000) - lake]).geodesy.diagnose()
    assert found["width"].item() == pytest.approx(1800, rel=0.01)


def test_degrees_labelled_as_a_grid_are_one_finding():
    data = gkext.datasets.parcels("RO", 50).to_crs(4326).set_crs(3844, allow_override=True)
    result = data.geodesy.clean(close_gaps=0.1)
    assert result.log.empty and "look like degrees" in result.remaining["detail"].item()


def test_rounding_is_not_blamed_on_the_projection():
    data = layer([shapely.box(X, Y, X + 2, Y + 2.3)])
    audit = data.geodesy.audit(5, gkext.rules.Tolerance(absolute=0.1, basis="grid"))
    assert audit[["status", "likely_cause"]].to_numpy().tolist() == [["exceeds", ""]]
