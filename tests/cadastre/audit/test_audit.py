import numpy as np
import pandas as pd
import pytest
from shapely import Polygon, box

import gkext
from gkext import GeodesyError, GeodesyWarning
from gkext.rules import Czech, Polish, Romanian, Slovak, Tolerance
from tests.support.catalogue import BOWTIE, LINE, A, layer

CZECH = box(-700_000, -1_100_000, -699_900, -1_099_900)
POLISH = box(
    7_499_500, 5_800_000, 7_500_500, 5_801_000
)  # on the central meridian, where m = 0.999923
ROMANIAN = box(400_000, 550_000, 400_100, 550_100)


@pytest.mark.parametrize(
    ("rule", "limit"),
    [
        *zip(map(Czech, range(3, 9)), (2, 44, 132, 33, 88, 220), strict=True),
        (Slovak(1000), 0.42 * 99 - 0.4),
        (Slovak(2880, numerical=False), 2.42 * 99 - 2.4),
        (Tolerance(1, 0.01, "grid"), 1 + 98.01),
    ],
)
def test_limits(rule, limit):
    row = layer([CZECH], 5514).geodesy.audit(9801, rule).iloc[0]
    assert (row["computed_area"], row["difference"], row["tolerance"]) == pytest.approx(
        (10_000, 199, limit)
    )
    assert row["status"] == ("ok" if limit >= 199 else "exceeds")


@pytest.mark.parametrize(
    ("shape", "crs", "rule", "legal"),
    [
        (CZECH, 5514, Czech(3), 10_000),
        (CZECH, 5514, Slovak(1000), 10_000),
        (POLISH, 2178, Polish(), 1_000_154),
        (ROMANIAN, 3844, Romanian(5), 10_000),
    ],
)
@pytest.mark.parametrize("other", [None, 4326, 3035, 32634])
@pytest.mark.filterwarnings("ignore:Found coordinates more")
def test_each_rule_computes_in_its_own_grid(shape, crs, rule, legal, other):
    data = layer([shape], crs).to_crs(other or crs)
    assert data.geodesy.audit(legal, rule)["computed_area"].item() == pytest.approx(legal, abs=1e-3)


def test_halves_round_up_and_quality_may_be_a_column():
    data = layer([box(-7e5, -11e5, -7e5 + 2.5, -11e5 + 1)] * 2, 5514, code=["3", "8"])
    result = data.geodesy.audit(6, Czech("code"))
    assert result["computed_area"].tolist() == [3, 3] and result["status"].tolist() == [
        "exceeds",
        "ok",
    ]


def test_statuses_and_text():
    data = layer(
        [A, A, A, A, None, Polygon(), BOWTIE, LINE, Polygon([(0, 0), (np.inf, 1), (1, 1)])]
    )
    areas = ["10 000,4", "1,0000 ha", "", "0", *["1"] * 5]
    assert data.geodesy.audit(areas, Tolerance(1, basis="grid"))["status"].tolist() == (
        ["ok"] * 2 + ["no_registered_area"] * 2 + ["no_geometry"] * 2 + ["invalid_geometry"] * 3
    )
    with pytest.warns(GeodesyWarning, match="'1O0'"):
        assert (
            data[:2].geodesy.audit(["1O0", "5"], Tolerance())["status"][0] == "no_registered_area"
        )
    assert data[:0].geodesy.audit([], Polish()).empty


@pytest.mark.parametrize(
    ("registered", "cause"),
    [
        (1_000_154, ""),
        (1_000_000, "left out"),
        (999_846, "wrong sign"),
        (1_000_308, "twice"),
        (100.0154, "ha for m²"),
        (1_000_154e4, "m² for ha"),
        (1_000_200, "rounding to ares"),
        (1_090_001, ""),
        (10_001.54, "factor of 100"),
        (100_015_400, "factor of 100"),
        (104.5, "ha for m²"),
        (106, ""),
        (1_000_001, ""),
        (1_000_100, ""),
        (1_000_150, ""),
    ],
)
def test_likely_causes(registered, cause):
    found = layer([POLISH], 2178).geodesy.audit(registered, Polish())["likely_cause"].item()
    assert cause in found and bool(cause) == bool(found)


def test_a_correction_where_the_law_wants_none():
    data = layer([CZECH.buffer(200, join_style="mitre")], 5514)
    assert (
        "correction applied"
        in data.geodesy.audit(data.geodesy.area().round(), Czech(3))["likely_cause"].item()
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Czech(2), "quality must be"),
        (lambda: Slovak(2880), "numerical=True"),
        (lambda: Romanian(-1), "percent"),
        (lambda: Tolerance(basis="ground"), "basis"),
        (lambda: layer([A]).geodesy.audit(1, "CZ"), "gkext.rules"),
        (lambda: layer([A]).geodesy.audit(["1,234"], Tolerance()), "ambiguous.*decimal="),
        (lambda: layer([A]).geodesy.audit(["Nowak"], Tolerance()), "not numbers"),
        (lambda: layer([CZECH], 5514).geodesy.audit(1, Czech([9])), "index 0"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(GeodesyError, match=message):
        call()


def test_columns_are_matched_in_any_case():
    data = layer([A], **{"Výměra Parcely": pd.array([1.0], "Float32")})
    assert (
        data.geodesy.audit("vymera_parcely", gkext.rules.Tolerance(), "ha")[
            "registered_area"
        ].item()
        == 10_000
    )


@pytest.mark.parametrize(
    ("entry", "square_metres"),
    [
        ("2 ha", 20_000),
        ("2 a", 200),
        ("2 m²", 2),
        ("2 mp.", 2),
        ("2 km2", 2e6),
        ("0.5", 50),
        ("-2", np.nan),
    ],
)
def test_text_may_name_its_own_unit(entry, square_metres):
    registered = layer([A]).geodesy.audit([entry], Tolerance(), "a")["registered_area"]
    np.testing.assert_array_equal(registered, [square_metres])


def test_a_passing_parcel_has_no_cause_but_rounding_to_ares():
    data = layer([POLISH], 2178).geodesy
    assert data.audit(1_000_000, Polish(200))["likely_cause"].item() == ""
    assert data.audit(1_000_200, Polish(60))["likely_cause"].item() == ""
    assert data.audit(1_000_200, Polish(1))["likely_cause"].item() == "rounding to ares"


def test_a_code_is_needed_only_where_there_is_something_to_check():
    data = layer([CZECH, None, CZECH], 5514, code=[3, None, None])
    statuses = data.geodesy.audit([10_000, 5, None], Czech("code"))["status"]
    assert statuses.tolist() == ["ok", "no_geometry", "no_registered_area"]


def test_single_precision_is_read_as_it_was_typed():
    entries = pd.Series([0.1263], dtype="float32")
    assert layer([A]).geodesy.audit(entries, Tolerance(), "ha")["registered_area"].item() == 1263


@pytest.mark.parametrize(
    ("registered", "cause"),
    [(999_801, "wrong sign"), (1_000_399, "twice"), (1_000_301, ""), (900_001, "")],
)
def test_causes_where_the_law_means_the_plane(registered, cause):
    """The true area of this square kilometre is 199 m² more."""
    data = layer([box(-7e5, -11e5, -699e3, -1099e3)], 5514)
    found = data.geodesy.audit(registered, Czech(3))["likely_cause"].item()
    assert cause in found and bool(cause) == bool(found)


def test_a_wide_limit_does_not_make_a_cause_of_a_near_miss():
    assert layer([POLISH], 2178).geodesy.audit(1_000_051, Polish(100))["likely_cause"].item() == ""
