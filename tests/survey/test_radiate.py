"""Shots are simulated in space, with pyproj's geocentric coordinates and plain vectors."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gkext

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
    """The book that an instrument on the ellipsoid's normal would write."""
    crs = points.crs
    to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    shape = crs.ellipsoid
    to_space = pyproj.Transformer.from_pipeline(
        f"+proj=cart +a={shape.semi_major_metre} +rf={shape.inverse_flattening}"
    )
    at = points.set_index("name")
    rows = []
    for station, target in route:
        lon, lat = to_degrees.transform(at.geometry[station].x, at.geometry[station].y)
        there = to_degrees.transform(at.geometry[target].x, at.geometry[target].y)
        start = to_space.transform(lon, lat, at["height"][station] + 1.6 + geoid)
        sight = np.subtract(to_space.transform(*there, at["height"][target] + 2.1 + geoid), start)
        lon, lat = np.radians([lon, lat])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        azimuth = np.degrees(np.arctan2(sight @ east, sight @ np.cross(up, east)))
        slope = np.linalg.norm(sight)
        zenith = np.arccos(sight @ up / slope)
        zenith -= refraction * slope * np.sin(zenith) / (2 * 6_378_000)
        direction = (azimuth - 3.7 * ord(station)) % 360
        rows.append((station, target, direction, slope, np.degrees(zenith), 1.6, 2.1))
    return pd.DataFrame(
        rows, columns=["station", "target", "direction", "distance", "zenith", "ih", "th"]
    )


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
    book = simulated(points)[:4].assign(th=1.6)
    result = pd.concat([book, in_second_face(book)]).geodesy.radiate(points[:3])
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
            points[:2].drop(columns="height")
        )
    assert book[:0].geodesy.radiate(points, **HEIGHTS).empty


def test_the_czech_bearing_counts_from_south():
    line = gpd.GeoSeries([shapely.LineString([(1043e3, 743e3), (1043.1e3, 743.1e3)])], crs=5513)
    reduced = line.geodesy.reduce_lines(angle_unit="gon", zero="south")
    assert reduced["grid_bearing"].item() == pytest.approx(50)
    with pytest.warns(gkext.GeodesyWarning, match="Y and X in the wrong order"):
        line.affine_transform([0, 1, 1, 0, 0, 0]).geodesy.reduce_lines()
