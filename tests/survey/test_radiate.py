"""The arithmetic of ``radiate``, its arguments and its messages."""

from contextlib import nullcontext

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gkext
from tests.support.books import sightings

PLACES = {
    2180: (760e3, 420e3),
    5514: (-743e3, -1043e3),
    5513: (1200e3, 250e3),
    5516: (-5743e3, -6043e3),
    3844: (200e3, 700e3),
    2154: (900e3, 6400e3),
    2263: (1e6, 2e5),
    2056: (2.7e6, 1.2e6),
    32633: (300e3, 50e3),
    3031: (4e5, 9e5),
}
HEIGHTS = {"instrument_height": "ih", "target_height": "th", "zenith": "zenith"}
ROUTE = [("A", "B"), ("A", "C"), ("A", "S"), ("A", "1"), ("S", "A"), ("S", "T"), ("S", "2")]
ROUTE += [("T", "S"), ("T", "3")]


def marks(crs, seed=0, level=300):
    random = np.random.default_rng(seed)
    metre = 1 / pyproj.CRS(crs).axis_info[0].unit_conversion_factor
    xy = np.array(PLACES[crs]) + random.uniform(-350, 350, (8, 2)) * metre
    table = {"name": list("ABCST123"), "height": level + random.uniform(-80, 80, 8)}
    return gpd.GeoDataFrame(table, geometry=shapely.points(xy), crs=crs)


def simulated(points, route=ROUTE, geoid=0, refraction=0.13):
    """A book in which each station has a zero of its own."""
    book = sightings(points, route, geoid=geoid, refraction=refraction)
    return book.assign(direction=(book["direction"] - 3.7 * book["station"].map(ord)) % 360)


def assert_on(result, points, within=1e-3):
    truth = points.set_index("name").loc[result["name"]]
    metres = result.crs.axis_info[0].unit_conversion_factor
    assert (result.distance(truth.geometry, align=False) * metres < within).all()
    np.testing.assert_allclose(result["height"], truth["height"], atol=within, rtol=0)


def in_second_face(book):
    return book.assign(direction=(book["direction"] + 180) % 360, zenith=360 - book["zenith"])


@given(st.sampled_from(list(PLACES)), st.integers(0, 10_000), st.sampled_from([0, 400, 3000]))
def test_a_traverse_is_within_a_millimetre_in_any_row_order(crs, seed, level):
    points = marks(crs, seed, level)
    book = simulated(points, geoid=44, refraction=0.2).sample(frac=1, random_state=seed)
    result = book.geodesy.radiate(points[:3], geoid=44, refraction=0.2, **HEIGHTS)
    assert result.index.equals(book.index)
    assert_on(result, points)
    assert result["misclosure"].notna().equals(book["target"].isin(list("ABC")) | (book.index == 7))
    assert result["misclosure"].max() < 1e-3


def test_the_line_from_flinders_peak_to_buninyong():
    """From ICSM's GDA technical manual: a plane bearing of 305°17′21.18″, and 54,972.271 m."""
    flinders = shapely.Point(273741.2966, 5796489.7769)
    north = pyproj.Geod(ellps="GRS80").fwd(144.4248678944444, -37.9510334166667, 0, 20_000)
    mark = shapely.Point(pyproj.Proj(28355)(*north[:2]))
    known = gpd.GeoDataFrame(
        {"name": ["F", "N"], "height": 0.0}, geometry=[flinders, mark], crs=28355
    )
    shots = {
        "target": ["N", "B"],
        "direction": ["0 00 00", "306°52′05.37″"],
        "distance": [None, 54972.271],
    }
    point = pd.DataFrame(shots).assign(station="F").geodesy.radiate(known).geometry[1]
    # The azimuth is published to 0.01″, which is 3 mm at this distance.
    assert point.distance(shapely.Point(228854.0513, 5828259.0384)) < 0.005


def test_both_faces_cancel_the_instruments_errors():
    points = marks(2180)
    book = simulated(points)
    first = book.assign(direction=book["direction"] + 0.005, zenith=book["zenith"] + 0.004)
    second = in_second_face(
        book.assign(direction=book["direction"] - 0.005, zenith=book["zenith"] - 0.004)
    )
    both = pd.concat([first, second, first[3:4]])
    assert_on(both.geodesy.radiate(points[:3], **HEIGHTS), points)
    assert_on(in_second_face(book).geodesy.radiate(points[:3], **HEIGHTS), points)


def test_the_second_face_without_zenith_angles():
    points = marks(2180).assign(height=300.0)
    book = simulated(points)[:4]
    both = pd.concat([book, in_second_face(book)]).drop(columns="zenith")
    result = both.geodesy.radiate(points[:3])
    assert (
        result.distance(points.set_index("name").geometry[result["name"]], align=False) < 5e-3
    ).all()
    assert result["height"].isna().all()


def test_gon_and_text():
    points = marks(5514)
    book = simulated(points)
    in_gon = book.assign(direction=book["direction"] / 0.9, zenith=book["zenith"] / 0.9)
    in_gon["zenith"] = in_gon["zenith"].map(lambda angle: f"{angle:.7f}".replace(".", ","))
    assert_on(in_gon.geodesy.radiate(points[:3], angle_unit="gon", **HEIGHTS), points)
    dms = book["direction"].map(lambda a: f"{int(a)}-{int(a * 60 % 60):02}-{a * 3600 % 60:06.3f}")
    assert_on(book.assign(direction=dms).geodesy.radiate(points[:3], **HEIGHTS), points)


def test_a_wrong_backsight_is_outvoted_and_named():
    points = marks(2180)
    book = simulated(points, [("A", "B"), ("A", "C"), ("A", "S"), ("A", "1")])
    book.loc[1, "direction"] += 0.2
    with pytest.warns(gkext.GeodesyWarning, match=r"1 row \(index 1\), from station 'A'"):
        result = book.geodesy.radiate(points[:4], **HEIGHTS)
    assert result["direction_misclosure"][1] == pytest.approx(0.2, abs=1e-5)
    assert_on(result.drop(1), points)


@pytest.mark.parametrize(("column", "rows"), [("direction", "2 rows"), ("distance", "1 row")])
def test_a_blunder_among_two_backsights(column, rows):
    points = marks(2180)
    book = simulated(points)[:4]
    book.loc[0, column] += 0.5
    with pytest.warns(gkext.GeodesyWarning, match=rows):
        book.geodesy.radiate(points[:3], **HEIGHTS)


def test_a_station_that_is_set_up_again_has_a_new_orientation():
    points = marks(2180)
    book = simulated(
        points, [("A", "B"), ("A", "1"), ("C", "B"), ("C", "2"), ("A", "B"), ("A", "3")]
    )
    book.loc[4:, "direction"] = (book["direction"] + 77) % 360
    assert_on(book.geodesy.radiate(points[:3], **HEIGHTS), points)


def test_a_new_instrument_height_marks_a_new_setup():
    points = marks(2180)
    book = simulated(points, [("A", "B"), ("A", "1"), ("A", "B"), ("A", "3")])
    book.loc[2:, "direction"] = (book["direction"] + 77) % 360
    book.loc[2:, "ih"] += 1e-4
    assert_on(book.geodesy.radiate(points[:3], **HEIGHTS), points)


def test_a_new_point_from_two_stations_is_checked():
    points = marks(2180)
    book = simulated(points, [("A", "B"), ("A", "1"), ("C", "B"), ("C", "1")])
    book.loc[3, "distance"] += 1
    with pytest.warns(gkext.GeodesyWarning, match="index 3"):
        result = book.geodesy.radiate(points[:3], **HEIGHTS)
    assert result["misclosure"][3] == pytest.approx(1, abs=0.1)


def test_two_points_under_one_name_are_not_averaged():
    points = marks(2180)
    book = simulated(points, [("A", "B"), ("A", "1"), ("A", "2")]).replace({"target": {"2": "1"}})
    with pytest.warns(gkext.GeodesyWarning, match="disagree"):
        result = book.geodesy.radiate(points[:3], **HEIGHTS)
    assert_on(result.assign(name=["B", "1", "2"]), points)


def test_numbers_find_names_with_leading_zeros():
    points = marks(2180)
    book = simulated(points, [("A", "B"), ("A", "1")]).assign(station=17, target=[18, 1])
    known = points[:2].assign(name=["0017", "0018"])
    assert book.geodesy.radiate(known, **HEIGHTS)["name"].tolist() == ["0018", "1"]


def test_what_is_missing_is_named():
    points = marks(2180)
    book = simulated(points)
    with pytest.raises(gkext.GeodesyError, match="No orientation for station 'S'"):
        book.drop(4).geodesy.radiate(points[:3], **HEIGHTS)
    with pytest.raises(gkext.GeodesyError, match="No position for station 'T'"):
        book.drop(5).geodesy.radiate(points[:3], **HEIGHTS)
    with pytest.raises(gkext.GeodesyError, match="no angle"):
        book.assign(direction="12-75-00").geodesy.radiate(points[:3])
    with pytest.raises(gkext.GeodesyError, match="more than once"):
        book.geodesy.radiate(points.assign(name="A"))
    with pytest.warns(gkext.GeodesyWarning, match="gave no point"):
        book.assign(distance=book["distance"].mask(book.index == 3)).geodesy.radiate(
            points[:3], **HEIGHTS
        )
    with pytest.warns(gkext.GeodesyWarning, match="has no height"):
        book[:4].drop([1]).assign(distance=[None, 10, 20]).geodesy.radiate(
            points[:2].drop(columns="height"), geoid=40, **HEIGHTS
        )
    assert book[:0].geodesy.radiate(points, **HEIGHTS).empty


def test_sixty_seconds_are_a_minute():
    known = marks(2180)[:2]
    book = pd.DataFrame({"station": "A", "target": ["B", "1"], "distance": [None, 500]})
    rounded = book.geodesy.radiate(known, direction=["0", "187-33-60.00"])
    plain = book.geodesy.radiate(known, direction=[0, 187 + 34 / 60])
    assert rounded.geometry[1].distance(plain.geometry[1]) < 1e-6
    for text in ("187-33-60.01", "187-60-00"):
        with pytest.raises(gkext.GeodesyError, match="no angle"):
            book.geodesy.radiate(known, direction=["0", text])


def test_known_points_without_a_crs():
    points = marks(2180)
    book = simulated(points)
    bare = points[:3].set_crs(None, allow_override=True)
    in_degrees = points[:3].to_crs(4258).set_crs(None, allow_override=True)
    with pytest.raises(gkext.GeodesyError, match="crs="):
        book.geodesy.radiate(in_degrees, **HEIGHTS)
    table = pd.DataFrame(bare[["name", "height"]]).join(bare.get_coordinates())
    for known in (bare, table):
        result = book.geodesy.radiate(known, crs=2180, **HEIGHTS)
        assert result.crs == points.crs
        assert_on(result, points)
    with pytest.raises(gkext.GeodesyError, match="known must be"):
        book.geodesy.radiate(table.drop(columns="x"), crs=2180)


@pytest.mark.parametrize(
    ("row", "column", "value", "error", "lost"),
    [
        (3, "station", " ", "no station", [3]),
        (3, "target", "A", "sights itself", [3]),
        (3, "distance", -5.0, "negative distance", [3]),
        (1, "distance", np.inf, "infinite", [1]),
        (1, "direction", 400.0, "full turn", [1]),
        (3, "zenith", -1.0, "negative zenith", [3]),
        (5, "distance", np.nan, "No position for station 'T'", [5, 7, 8]),
        (7, "target", "X", "No orientation for station 'T'", [7, 8]),
    ],
)
def test_coerce_gives_the_other_points(row, column, value, error, lost):
    points = marks(2180)
    book = simulated(points)
    book.loc[row, column] = value
    with pytest.raises(gkext.GeodesyError, match=f'{error}.*errors="coerce"'):
        book.geodesy.radiate(points[:3], **HEIGHTS)
    with pytest.warns(gkext.GeodesyWarning, match="gave no point"):
        result = book.geodesy.radiate(points[:3], errors="coerce", **HEIGHTS)
    assert result.index[result.geometry.isna()].tolist() == lost
    assert_on(result.drop(lost), points)


def test_coerce_leaves_out_a_bad_known_point():
    points = marks(2180)
    known = points[:3].copy()
    known.loc[2, "geometry"] = known.geometry[2].buffer(1).union(known.geometry[1].buffer(1))
    with pytest.raises(gkext.GeodesyError, match='errors="coerce"'):
        simulated(points).geodesy.radiate(known, **HEIGHTS)
    with pytest.warns(gkext.GeodesyWarning, match=r"known points in 1 row \(index 2\)"):
        assert_on(simulated(points).geodesy.radiate(known, errors="coerce", **HEIGHTS), points)


@pytest.mark.parametrize("argument", ["zenith", "instrument_height", "target_height"])
def test_a_column_that_was_not_passed(argument):
    points = marks(2180)
    book = simulated(points, [("A", "B"), ("A", "1")]).rename(columns={HEIGHTS[argument]: argument})
    book.loc[0, "distance"] = np.nan
    others = {name: column for name, column in HEIGHTS.items() if name != argument}
    with pytest.warns(gkext.GeodesyWarning, match=f"Pass {argument}='{argument}'"):
        book.geodesy.radiate(points[:2], **others)
    assert_on(book.geodesy.radiate(points[:2], **others, **{argument: argument}), points)


@pytest.mark.parametrize("blank", ["", "  ", None, np.nan])
def test_blank_names_are_points_of_their_own(blank):
    points = marks(2180)
    book = simulated(points, [("A", "B"), ("A", "1"), ("A", "2")]).assign(
        target=["B", blank, blank]
    )
    known = points[:3].assign(name=["A", "B", blank])
    result = book.geodesy.radiate(known, **HEIGHTS)
    assert result["name"].isna().tolist() == [False, True, True]
    assert_on(result.assign(name=["B", "1", "2"]), points)


@pytest.mark.parametrize("missing", [["direction"], ["zenith"], ["direction", "zenith"]])
@pytest.mark.parametrize("blunder", [0, 50, -0.2])
def test_a_distance_is_checked_without_the_other_readings(missing, blunder):
    points = marks(2180)
    book = simulated(points)[:4].copy()
    book.loc[1, missing] = np.nan
    book.loc[1, "distance"] += blunder
    with pytest.warns(gkext.GeodesyWarning, match="index 1") if blunder else nullcontext():
        result = book.geodesy.radiate(points[:3], **HEIGHTS)
    assert result["distance_misclosure"][1] == pytest.approx(blunder, rel=0.05, abs=0.005)
    assert_on(result, points)


@pytest.mark.parametrize(("column", "share"), [("distance", 1), ("th", 2)])
@pytest.mark.parametrize("excess", [0.9, 1.1])
def test_the_misclosure_that_gets_a_warning(column, share, excess):
    points = marks(2180).assign(height=300.0)
    book = simulated(points)[:4].copy()
    miss = excess * share * (0.05 + 1e-4 * book["distance"][0])
    book.loc[0, column] += miss
    with pytest.warns(gkext.GeodesyWarning, match="index 0") if excess > 1 else nullcontext():
        result = book.geodesy.radiate(points[:3], **HEIGHTS)
    found = result["distance_misclosure"][0] - result["height_misclosure"][0]
    assert found == pytest.approx(miss, abs=1e-3)


def test_a_missing_instrument_height_costs_only_the_height():
    points = marks(2180)
    book = simulated(points)[:4].assign(ih=[1.6, 1.6, np.nan, 1.6])
    result = book.geodesy.radiate(points[:3], **HEIGHTS)
    assert result["height"].isna().tolist() == [False, False, True, False]
    assert result.geometry[2].distance(points.geometry[3]) < 1e-3


def test_the_czech_bearing_counts_from_south():
    line = gpd.GeoSeries([shapely.LineString([(1043e3, 743e3), (1043.1e3, 743.1e3)])], crs=5513)
    reduced = line.geodesy.reduce_lines(angle_unit="gon", zero="south")
    assert reduced["grid_bearing"].item() == pytest.approx(50)
    with pytest.warns(gkext.GeodesyWarning, match="Y and X in the wrong order"):
        line.affine_transform([0, 1, 1, 0, 0, 0]).geodesy.reduce_lines()
