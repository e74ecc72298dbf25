"""Set-ups, faces and orientation: every point is right, or a warning names the doubt."""

import re
import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gkext
from tests.support.books import HEIGHTS, field_book, outcome, sightings

OFFSETS = {
    **{"A": (0, 0), "B": (0, 400), "C": (300, 100), "D": (-250, -200), "N": (-8, 6)},
    **{"1": (150, 200), "2": (-200, 220), "3": (100, -280), "4": (-3, -4), "S": (-180, 60)},
}
TRUTH = gpd.GeoDataFrame(
    {"name": list(OFFSETS), "height": 300.0},
    geometry=shapely.points(np.add(list(OFFSETS.values()), (760e3, 420e3))),
    crs=2180,
)
KNOWN = TRUTH[:5]
SHOT = re.compile(r"(\w)(')?(-)?(\?)?(?:\*(.+))?")
DOUBTS = {
    "disagree": "Found shots that disagree",
    "borrowed": "no backsight",
    "zero": "orientation is in doubt",
    "face": "face is in doubt",
}


def written(story):
    """The book for a story such as "B 1 +30 B' 2*0.1 @C A- 3", which begins on station A.

    A name is a shot. After it, ' is the second face, - no distance, ? no zenith angle, and *0.1 a
    blunder in degrees. +30 sets up again with the circle turned, ^ raises the instrument, and @C moves it.
    """
    station, zero, ih, setup = "A", 17.0, 1.5, 0
    rows = []
    for word in story.split():
        if shot := SHOT.fullmatch(word):
            turn = zero + 180 * bool(shot[2]) + float(shot[5] or 0)
            rows.append((station, shot[1], ih, setup, turn, *map(bool, shot.group(2, 3, 4))))
            continue
        assert word[0] in "+^@"
        setup += 1
        station = word[1:] if word[0] == "@" else station
        zero += float(word) if word[0] == "+" else 0
        ih += 0.01 * (word == "^")
    station, target, ih, setup, turn, is_second, no_distance, no_zenith = map(
        np.array, zip(*rows, strict=True)
    )
    book = sightings(TRUTH, zip(station, target, strict=True), ih, ih)
    return book.assign(
        direction=(book["direction"] + turn) % 360,
        distance=book["distance"].mask(no_distance),
        zenith=book["zenith"].mask(is_second, 360 - book["zenith"]).mask(no_zenith),
        number=setup,
    )


def solved(book, *, zeniths=True, **options):
    """Each row's miss in metres, and the rows that each kind of warning names."""
    options |= {"zenith": "zenith"} if zeniths else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gkext.GeodesyWarning)
        given = book if zeniths else book.drop(columns="zenith")
        result = given.geodesy.radiate(KNOWN, **HEIGHTS, **options)
    doubts = {}
    for message in (str(warning.message) for warning in caught):
        (kind,) = (kind for kind, words in DOUBTS.items() if words in message)
        doubts[kind] = [int(row) for row in re.findall(r"\d+", message.split("(")[1].split(")")[0])]
    truth = TRUTH.set_index("name").geometry[result["name"]]
    return result.distance(truth, align=False).to_numpy(), doubts


def assert_right(book, doubts=None, but=(), **options):
    miss, found = solved(book, **options)
    assert found == (doubts or {})
    assert np.flatnonzero(~(miss < 1e-3)).tolist() == list(but)


@pytest.mark.parametrize("turn", [0.001, 0.02, 77, 180])
@pytest.mark.parametrize(
    "story",
    [
        "B 1 ^ +{} C 2",
        "B S ^ +{} S- 2",
        "1 B ^ +{} 2 C",
        "B 1 @C B 2 @A +{} B 3",
        "B 1 B +{} B 2 B",
        "B 1 B +{} B C 2",
        "B 1 1' B' +{} B 1 1' B'",
        "B B' 1 1' +{} B B' 1 1'",
    ],
)
def test_a_setup_that_the_book_shows_has_its_own_zero(story, turn):
    assert_right(written(story.format(turn)))


@pytest.mark.parametrize(
    ("story", "doubts"),
    [
        ("B 1 +0.001 B 2", None),
        ("B 1 +0.007 B 2", None),
        ("B 1 +0.009 B 2", {"zero": [1, 3]}),
        ("B 4 +0.1 B 2", {"zero": [3]}),
        ("B 1 +77 B 2 +77 B 3", {"zero": [1, 3, 5]}),
        ("B 1 +180 B 2", {"zero": [1, 3]}),
        ("B 1 +77 C 2", {"zero": [1, 3]}),
        ("B C 1 +0.001 C 2", None),
        ("B C 1 +77 C 2", {"zero": [2, 4]}),
        ("B C 1 +77 D B 2", {"zero": [2]}),
        ("B 1 +0.001 C B 2", None),
        ("B C +77 B C 1", None),
        ("B 1 B +77 B 2", {"zero": [4]}),
        ("1 B +0.001 2 B", None),
        ("1 B +77 2 3 B", {"zero": [0, 2, 3]}),
        ("B S +77 S- 2", {"zero": [1, 3]}),
        ("B S +0.01 S- 2", {"zero": [1, 3]}),
        ("B S +77 S 2 @S A 3", {"zero": [1, 3]}),
        ("B S +0.001 B 1 +77 S 2 @S A 3", {"zero": [3, 5]}),
    ],
)
@pytest.mark.parametrize("zeniths", [True, False])
def test_a_setup_that_only_the_readings_show(story, doubts, zeniths):
    assert_right(written(story), doubts, zeniths=zeniths)


@pytest.mark.parametrize(
    ("story", "doubts"),
    [
        ("B 1 +77 2 B", {"disagree": [0, 3]}),
        ("B 1 +0.012 2 B", {"zero": [1, 2]}),
        ("B 1 +0.019 C 2", {"zero": [1, 3]}),
        ("B C 1 +77 D 2", {"disagree": [3]}),
        ("B 1 +77 1 2", {"disagree": [1, 2]}),
    ],
)
def test_numbering_the_setups_ends_the_doubt(story, doubts):
    book = written(story)
    assert solved(book)[1] == doubts
    assert_right(book, setup="number")


def test_numbered_setups_are_not_divided_further():
    book = written("B 1 ^ 2 B*0.002 3")
    miss, _ = solved(book, setup=["x", None, " ", "x", "x"])
    assert miss[[1, 2, 4]] == pytest.approx(
        np.radians(0.001) * book["distance"][[1, 2, 4]], abs=1e-4
    )


def test_a_column_of_setups_that_was_not_passed():
    book = written("B 1 +77 2 B").rename(columns={"number": "setup"})
    with pytest.warns(gkext.GeodesyWarning) as caught:
        book.geodesy.radiate(KNOWN, zenith="zenith", **HEIGHTS)
    assert "Pass setup='setup'" in str(caught[0].message)
    assert_right(book.assign(setup=1)[:2])


@pytest.mark.parametrize(
    ("story", "row"),
    [("B 1 ^ 2", 2), ("1 ^ B 2", 0), ("B 1 @C B 2 @A 3", 4), ("B 1 ^ +77 B 2 ^ 3 ^ +5 B 4", 4)],
)
def test_a_setup_with_no_backsight_takes_the_latest_zero(story, row):
    book = written(story)
    assert_right(book, {"borrowed": [row]})
    if "+" not in story:
        assert_right(book.sort_values("station", kind="stable"), setup=1)


def test_a_blank_instrument_height_hides_no_setup():
    book = written("B 1 ^ +77 2 B")
    book.loc[1, "ih"] = np.nan
    assert_right(book)


@pytest.mark.parametrize(
    ("story", "rows", "but"),
    [
        ("B C D*1 1", [2], [2]),
        ("B C 1 D*1 2", [3], [3]),
        ("B 1 B*1 2 B", [2], [2]),
        ("B C 1 B*1", [3], [0, 3]),
        ("C*1 B 1", [0, 1], [0]),
        ("B 1 B-*1", [0, 2], []),
        ("B 1 1*0.03 2", [1, 2], [2]),
        ("B 1 1'*0.08 2", [1, 2], [2]),
        ("B S S-*1 2 B", [2], []),
    ],
)
def test_a_blunder_is_no_new_setup(story, rows, but):
    book = written(story)
    miss, doubts = solved(book)
    assert set(rows) <= set(doubts.pop("disagree"))
    assert not doubts
    assert set(np.flatnonzero(miss > 1e-3)) <= set(but)


@pytest.mark.parametrize(
    "story",
    [
        "B*0.002 1 2 B*-0.002",
        "B*0.0018 C*-0.00288 1",
        "B*0.0018 1 C*-0.00288 2",
        "B 1*0.008 1*-0.008",
        "B 1*0.025 1'*-0.025",
        "B*0.005 B*0.005 1*0.005 1'*-0.005 B'*-0.005",
        "B*0.005 1*0.005 B*0.005 B'*-0.005 1'*-0.005 B'*-0.005",
        "B N 1 N*0.05 2",
        "B 1 @C B 2 1*0.001 3",
    ],
)
def test_small_errors_average_out(story):
    book = written(story)
    miss, doubts = solved(book)
    assert not doubts
    is_exact = book["target"].isin(["1", "2", "3"]) & ~(
        (book["station"] == "C") & (book["target"] == "1")
    )
    assert miss[is_exact].max() < 1e-3


@pytest.mark.parametrize(
    ("story", "doubts"),
    [
        ("B 1 2 2' 1' B'", None),
        ("B' 1' 2' B 1 2", None),
        ("1 B B' 1'", None),
        ("B 1 C' 1'", None),
        ("B 1 2 2' B'", None),
        ("B 1 1' B' 2", {"face": [4]}),
        ("B 1 B B' 2", {"face": [4]}),
        ("B 1 2 1' B' 2' 3", {"face": [6]}),
        ("B 1 C 2 B'", {"face": [3]}),
        ("B 1 1' B' +77 B 1 1' B'", None),
        ("B B' 1 1'", {"face": [2, 3]}),
        ("B B' 1", {"face": [2]}),
        ("B 1 1' 2 B", {"face": [3]}),
        ("1 1' B B'", {"face": [0, 1]}),
        ("B 1 S @S A 1'", {"face": [4]}),
    ],
)
def test_faces_without_zenith_angles(story, doubts):
    assert_right(written(story), doubts, zeniths=False)


@pytest.mark.parametrize("story", ["B B' 1' 1", "B-? B'-? 1' 1", "B'-? 1 1'", "B C' 1'"])
def test_an_unknown_face_is_named_and_its_remedies_work(story):
    book = written(story)
    assert "face" in solved(book, zeniths="?" in story)[1]
    whole = written(story.replace("?", ""))
    assert_right(whole)
    first_face = (whole["direction"] - 180 * (whole["zenith"] > 180)) % 360
    assert_right(whole.assign(direction=first_face), zeniths=False)


@pytest.mark.parametrize("story", ["B-? 1 2", "B'-? C 1 1'", "B' 1 B-? 2"])
def test_a_backsight_without_a_zenith_angle_takes_the_face_of_the_others(story):
    assert_right(written(story))


def test_a_wrong_distance_is_not_put_down_to_the_faces():
    book = written("B 3 3'")
    book.loc[2, "distance"] += 0.2
    assert_right(book, {"disagree": [1, 2]}, but=[2])


@pytest.mark.parametrize("story", ["B*0.005 B*0.005 B'*-0.005 1", "B*0.005 B'*-0.005 B'*-0.005 1"])
def test_each_face_of_a_backsight_counts_half(story):
    assert solved(written(story))[0][3] < 1e-4


def test_a_setup_waits_for_a_station_that_is_placed_later():
    miss, _ = solved(written("B 1 S @S A 2 @C 1*0.01 2 3 @2 S 4"))
    assert miss[7] < 1e-3


def test_a_later_shot_from_the_same_station_keeps_its_point_only_if_it_disagrees():
    assert_right(written("B 1 S ^ S 1*0.002 @S A 2"))
    assert_right(written("B 1 S ^ S 1*1 @S A 2"), {"disagree": [4]}, but=[4])


def test_an_index_of_names_does_not_reorder_the_rows():
    book = written("B 1 @C B 2 @A +77 3").set_axis([10, 11, 14, 15, 12])
    assert solved(book)[1] == {"borrowed": [12]}


def test_a_control_point_outranks_a_detail_point_as_a_backsight():
    miss, _ = solved(written("B 1 @C 1*0.01 B 2"))
    assert miss[4] < 1e-3


@pytest.mark.parametrize("noise", [0, 1])
def test_ordinary_books_are_right_with_no_warning(noise):
    outcomes = {seed: outcome(field_book(seed, awkward=False, noise=noise)) for seed in range(15)}
    assert outcomes == dict.fromkeys(outcomes, "right")


def test_no_awkward_book_is_silently_wrong():
    """Unless the set-ups are numbered, a turn within the allowed misclosure may go unseen."""
    for seed in range(25):
        case = field_book(seed, awkward=True)
        assert outcome(case._replace(within=0.07), errors="coerce") != "wrong", seed
        assert outcome(case, setup=case.book["setup"], errors="coerce") != "wrong", seed
