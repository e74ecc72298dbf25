"""Adjustments against published ones, simulated truth and `radiate`."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gkext
from tests.support.books import field_book, sightings

NAMES = {"ih": "instrument_height", "th": "target_height"}
OFFSETS = {
    **{"A": (0, 0), "B": (0, 400), "C": (500, 100), "D": (450, 480)},
    **{"P": (150, 120), "Q": (300, 260), "R": (180, 330), "1": (90, 210), "2": (380, 40)},
}


def marks(places, crs=None, height=np.nan):
    table = {"name": list(places), "height": height}
    return gpd.GeoDataFrame(table, geometry=shapely.points(list(places.values())), crs=crs)


TRUTH = marks(
    {n: np.add(xy, (760e3, 420e3)) for n, xy in OFFSETS.items()}, 2180, 300 + 7 * np.arange(9)
)
KNOWN = TRUTH[:4]


def written(story):
    """The book for a story such as "P:A,B-,1~ Q:P". After a target, - has no distance and ~ no direction."""
    shots = [
        (run[0], shot, n) for n, run in enumerate(story.split()) for shot in run[2:].split(",")
    ]
    book = sightings(TRUTH, [(station, shot[0]) for station, shot, _ in shots]).rename(
        columns=NAMES
    )
    _, kinds, setup = map(pd.Series, zip(*shots, strict=True))
    return book.assign(
        direction=((book["direction"] + 71 * setup) % 360).mask(kinds.str.endswith("~")),
        distance=book["distance"].mask(kinds.str.endswith("-")),
        setup=setup,
    )


def misses(result, truth=TRUTH):
    """By how many metres each point misses, in plan and in height."""
    points = result.points.set_index("name")
    true = truth.set_index("name").loc[points.index]
    return points.to_crs(truth.crs).distance(true), (points["height"] - true["height"]).abs()


@pytest.mark.parametrize("crs", [2180, 4258, 3035])
@pytest.mark.parametrize(
    "story",
    [
        "P:A,B,1",  # a free station
        "P:A-,B-,C-,1",  # a resection
        "A:B-,P- B:A-,P-",  # an intersection
        "A:B-,P P:A,Q Q:P,D D:Q,C-",  # a traverse
        "A:P P:A,Q Q:P,R R:Q,B",  # one with no backsight
        "P:A-,B-,Q- Q:P-,A-,B-",  # Hansen's problem
        "A:P~ B:P~,Q~ C:Q~ P:Q~ D:R~ Q:R~ P:R~ B:R~",  # distances, with mirror places on the way
        "A:B-,P- P:A-,C-",  # a side intersection
    ],
)
def test_each_kind_of_survey_gives_the_true_points(story, crs):
    plan, height = misses(written(story).geodesy.adjust(KNOWN.to_crs(crs)))
    assert plan.max(skipna=False) < 1e-3
    assert height.max(skipna=False) < 1e-3


def test_niemeiers_network():
    """W. Niemeier, Ausgleichungsrechnung, 2nd edition, 2008, pages 156 to 162."""
    known = {
        **{"104": (40686.792, 26816.143), "106": (41932.838, 28872.552)},
        **{"113": (42242.231, 27492.007), "280": (40350.846, 28835.979)},
    }
    book = {
        "station": ["Z108"] * 3 + ["Z110"] * 4,
        "target": ["280", "104", "113", "106", "Z108", "104", "113"],
        "direction": [370.6444, 199.5131, 108.5994, 35.4146, 292.9943, 237.8763, 130.2278],
        "distance": [1098.643, 1002.598, 1517.862, 1118.689, 619.905, 1286.215, 961.911],
    }
    result = pd.DataFrame(book).geodesy.adjust(marks(known), sigma_direction=1.62, angle_unit="gon")
    published = [[40759.3769, 27816.1166], [41373.0193, 27904.0042]]
    np.testing.assert_allclose(result.points[:2].get_coordinates(), published, 0, 1e-4)
    sigmas = result.points[:2][["sigma_x", "sigma_y"]] * result.sigma0
    np.testing.assert_allclose(sigmas, [[0.00313, 0.00301], [0.00312, 0.00289]], 0, 1e-5)


def test_grossmanns_directions():
    """W. Grossmann, Grundzüge der Ausgleichungsrechnung, 3rd edition, 1969, page 170."""
    x = [9498.26, 10367.59, 9300.43, 7115.09, 7206.65, 6633.27]
    y = [78594.91, 75913.25, 75306.80, 75723.68, 78907.88, 76701.57]
    directions = [0, 52.0596, 128.6019, 0, 244.8923, 294.4157, 0, 59.8493, 110.1815, 369.0330]
    directions += [0, 89.5219, 129.4256, 337.3908]
    book = {"station": [*"AAACCCDDDDPPPP"], "target": [*"BPEBDPEPCFABCE"], "direction": directions}
    known = marks(dict(zip("ABCDEF", zip(x, y, strict=True), strict=True)))
    result = pd.DataFrame(book).geodesy.adjust(known, sigma_direction=8.1, angle_unit="gon")
    point = result.points.set_index("name").geometry["P"]
    assert (point.x, point.y) == pytest.approx((8401.8637, 76607.8593), abs=1e-4)


def test_the_standard_deviations_are_those_of_a_simulation():
    """Each of 400 free stations is a trial, in a grid whose axes are exchanged and turned."""
    trials = 400
    random = np.random.default_rng(0)
    book = written("P:A,C,D-,1")
    book = book.loc[np.tile(book.index, trials)].reset_index(drop=True)
    trial = (book.index // 4).astype(str)
    book["station"] += trial
    book["target"] = book["target"].mask(book["target"] == "1", "1:" + trial)
    book["direction"] += random.normal(0, 20 / 3600, len(book))
    book["distance"] += random.normal(0, 0.003, len(book))
    known = KNOWN.to_crs("+proj=tmerc +lon_0=0 +ellps=GRS80 +axis=swu")
    result = book.geodesy.adjust(known, sigma_direction=20, sigma_distance=0.003)
    assert result.sigma0 == pytest.approx(1, abs=0.1)
    for initial in "P1":
        points = result.points[result.points["name"].str.startswith(initial)]
        stated = points[["sigma_x", "sigma_y"]].mean() * 1.02  # the grid's scale there
        np.testing.assert_allclose(points.get_coordinates().std(), stated, rtol=0.12)


@pytest.mark.parametrize("known", [KNOWN, KNOWN.set_crs(None, allow_override=True)])
def test_polar_shots_give_what_radiate_does(known):
    book = written("A:B-,1,P P:A-,2,Q")
    columns = {name: name for name in ("zenith", "setup", *NAMES.values())}
    radiated = book.geodesy.radiate(known, **columns).set_index("name").loc[[*"12PQ"]]
    result = book.assign(zenith=book["zenith"].mask(book["distance"].isna())).geodesy.adjust(known)
    points = result.points.set_index("name").loc[[*"12PQ"]]
    assert points.distance(radiated).max() < 1e-6
    np.testing.assert_allclose(points["height"], radiated["height"], 0, 1e-6)
    assert np.isnan(result.sigma0)
    assert not points["checked"].any()


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.booleans(), st.booleans())
def test_a_generated_book_is_right_or_says_so(seed, awkward, has_setups):
    case = field_book(seed, awkward=awkward)
    book = case.book.rename(columns=NAMES).drop(columns=[] if has_setups else "setup")
    if case.has_zeniths:
        book.loc[book["zenith"].isna(), "distance"] = np.nan
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", gkext.GeodesyWarning)
        plan, _ = misses(book.geodesy.adjust(case.known), case.truth)
    allowed = case.within if has_setups or not awkward else 0.05
    assert plan.max(skipna=False) < allowed or (said and awkward)


@pytest.mark.parametrize(
    ("column", "error", "words"),
    [("direction", 0.05, "direction"), ("distance", 100, "distance"), ("zenith", 0.1, "height")],
)
def test_a_blunder_is_named(column, error, words):
    book = written("P:A,B,C,Q Q:P,C,D,B")
    book.loc[5, column] += error
    with pytest.warns(gkext.GeodesyWarning) as said:
        shots = book.geodesy.adjust(KNOWN).shots
    assert "worse than the sigmas allow" in str(said[0].message)
    assert f"is the {words}" in str(said[0].message)
    assert "from 'Q' to 'C' (index 5)" in str(said[0].message)
    assert shots["normalized_residual"].idxmax() == 5


def test_a_point_that_nothing_checks_is_marked():
    points = written("P:A,B,C,1,2,2 A:B,Q,Q").geodesy.adjust(KNOWN).points.set_index("name")
    assert points["checked"][[*"P12Q"]].tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("story", "lost", "words"),
    [
        ("A:B,1,P~ B:P~", "P", "two mirror places"),
        ("A:B,1,P-", "P", "do not fix"),
        ("A:B,1 P:A,2", "P2", "do not fix"),
    ],
)
def test_a_point_that_is_not_fixed_has_no_geometry(story, lost, words):
    with pytest.warns(gkext.GeodesyWarning, match=f"{words}.*'P'"):
        plan, _ = misses(written(story).geodesy.adjust(KNOWN))
    assert set(plan.index[plan.isna()]) == set(lost)
    assert plan["1"] < 1e-3


@pytest.mark.parametrize("noise", [0, 1e-4, -1e-3])
def test_a_resection_on_the_circle_through_its_targets(noise):
    known = marks({"A": (-100, 0), "B": (0, 100), "C": (100, 0)})
    book = pd.DataFrame({"station": "P", "target": [*"ABC"], "direction": [0, 45 + noise, 90]})
    with pytest.warns(gkext.GeodesyWarning, match="'P'"):
        assert book.geodesy.adjust(known).points.geometry[0] is None


def test_angles_as_degrees_minutes_and_seconds():
    known = marks({"A": (0, 0), "B": (0, 100)})
    book = pd.DataFrame({"station": "A", "target": ["B", "1"], "direction": [10.3, 70.2960]})
    book["distance"] = [100, 20]
    adjusted = book.geodesy.adjust(known, angle_unit="dms").points.set_index("name").geometry["1"]
    for point in (adjusted, book.geodesy.radiate(known, angle_unit="dms").geometry[1]):
        assert (point.x, point.y) == pytest.approx((20 * np.sin(np.pi / 3), 10))
    with pytest.raises(gkext.GeodesyError, match="over 60 minutes"):
        book.assign(direction=[0, 70.75]).geodesy.adjust(known, angle_unit="dms")


@pytest.mark.parametrize(
    ("book", "options", "cause"),
    [
        (written("P:Q,1"), {}, "among the known points"),
        (written("P:A,B")[["station", "target"]], {}, "needs a column"),
        (written("P:A,B"), {"sigma_distance": 0}, "above 0"),
    ],
)
def test_bad_input(book, options, cause):
    with pytest.raises(gkext.GeodesyError, match=cause):
        book.geodesy.adjust(KNOWN, **options)


def test_known_points_in_one_place_are_refused():
    with pytest.raises(gkext.GeodesyError, match="same coordinates"):
        written("A:B,1").geodesy.adjust(marks({"A": (0, 0), "B": (0, 0)}))
