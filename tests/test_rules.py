"""Each national rule against the figures of its act, typed here a second time."""

import mpmath as mp
import numpy as np
import pyproj
import pytest
import shapely
from shapely import Polygon, box

from gkext import GeodesyError
from gkext.rules import Czech, Polish, Romanian, Slovak, Tolerance
from tests.support.catalogue import layer

SCALES = (1000, 1250, 1440, 2000, 2500, 2880, 3600, 5000, 7200)
SLOVAK = {  # a and b of annex 14, for numerical and for other maps
    True: "0.42 0.40, 0.53 0.50, , 0.84 0.80, 1.05 1.00, , , 2.10 2.00, ",
    False: "0.84 0.80, 1.05 1.00, 1.21 1.20, 1.68 1.60, 2.10 2.00, 2.42 2.40, "
    "3.02 3.00, 4.20 4.00, 6.05 6.00",
}


def audited(side, registered, rule, crs=5514):
    x, y = {5514: (-7e5, -11e5), 3844: (4e5, 55e4), 2178: (75e5, 58e5)}[crs]
    return layer([box(x, y, x + side, y + side)], crs).geodesy.audit(registered, rule).iloc[0]


@pytest.mark.parametrize(
    ("quality", "a", "b"),
    [(3, 0, 2), (4, 0.4, 4), (5, 1.2, 12), (6, 0.3, 3), (7, 0.8, 8), (8, 2, 20)],
)
def test_the_czech_limit_goes_by_the_larger_area(quality, a, b):
    assert audited(100, 90**2, Czech(quality))["tolerance"] == pytest.approx(a * 100 + b)
    assert audited(20, 30**2, Czech(quality))["tolerance"] == pytest.approx(a * 30 + b)


@pytest.mark.parametrize("numerical", SLOVAK)
@pytest.mark.parametrize("at", range(len(SCALES)))
def test_the_slovak_limit_goes_by_the_registered_area(numerical, at):
    entry = SLOVAK[numerical].split(",")[at].split()
    if not entry:
        with pytest.raises(GeodesyError, match="map_scale"):
            Slovak(SCALES[at], numerical)
        return
    (a, b), rule = map(float, entry), Slovak(SCALES[at], numerical)
    assert audited(100, 90**2, rule)["tolerance"] == pytest.approx(a * 90 - b)
    assert audited(20, 30**2, rule)["tolerance"] == pytest.approx(a * 30 - b)
    assert audited(1, 0.25, rule)["tolerance"] == 0


@pytest.mark.parametrize(
    ("rule", "crs", "computed"),
    [
        (Czech(3), 5514, 110),
        (Slovak(1000), 5514, 110),
        (Polish(), 2178, 110),
        (Romanian(5), 3844, 110.25),
        (Tolerance(basis="grid"), 5514, 110.25),
    ],
)
def test_which_rules_round_to_whole_metres(rule, crs, computed):
    assert audited(10.5, 100, rule, crs)["computed_area"] == pytest.approx(computed)


@pytest.mark.parametrize(
    ("rule", "crs", "registered", "limit"),
    [
        (Romanian(5), 3844, 9000, 450),
        (Romanian(0), 3844, 9000, 0),
        (Romanian([0]), 3844, 9000, 0),
        (Romanian([100]), 3844, 9000, 9000),
        (Polish(), 2178, 9001, 0.5),
        (Polish(), 2178, 9050, 0.5),
        (Polish(), 2178, 9100, 50),
        (Polish(0), 2178, 9100, 0),
        (Tolerance(), 5514, 9000, 0),
        (Tolerance(3, 0.02), 5514, 9000, 183),
    ],
)
def test_the_other_limits(rule, crs, registered, limit):
    assert audited(100, registered, rule, crs)["tolerance"] == pytest.approx(limit)


@pytest.mark.parametrize("percent", [-0.5, 100.5, np.nan])
def test_a_column_of_percentages_is_checked(percent):
    with pytest.raises(GeodesyError, match="0 to 100"):
        audited(100, 9000, Romanian([percent]), 3844)


def test_a_difference_at_the_limit_is_within_it():
    statuses = [
        audited(100, area, Czech(3))["status"] for area in (9997.99, 9998, 10_002, 10_002.01)
    ]
    assert statuses == ["exceeds", "ok", "ok", "exceeds"]


def test_the_general_rule_takes_the_true_area_by_default():
    plot = layer([box(-598500, -1180050, -598400, -1179950)], 5514)
    for data in (plot, plot.to_crs(4156)):
        computed = data.geodesy.audit(1, Tolerance())["computed_area"].item()
        assert computed == pytest.approx(10_001.847, abs=1e-3)
    with pytest.raises(GeodesyError, match="map grid"):
        plot.to_crs(4156).geodesy.audit(1, Tolerance(basis="grid"))


def annex_3(ring, zone):
    east, north = map(mp.mpf, np.mean(ring, axis=0))
    m_0 = mp.mpf("0.999923")
    u = (north / m_0 - 5_800_000) * mp.mpf("2e-6")
    v = (east - zone * 10**6 - 500_000) / m_0 * mp.mpf("2e-6")
    q = [mp.mpf(text) for text in ("306.752873", "-0.312616", "0.006382", "0.158591")]
    sigma = mp.mpf("-7.7") + m_0 * v**2 * (q[0] + q[1] * u + q[2] * u**2 + q[3] * v**2)
    plane = Polygon(ring).area
    return float(plane - plane * ((1 + sigma / 10**5) ** 2 - 1))


@pytest.mark.parametrize("zone", [5, 6, 7, 8])
@pytest.mark.parametrize(("east", "north"), [(380e3, 5450e3), (540e3, 6050e3)])
def test_the_polish_polynomial_at_the_mean_of_the_points(zone, east, north):
    """The shape is vast, so that whole metres show every coefficient, and its centroid is elsewhere."""
    ring = np.array([(0, 0), (1, 0), (2, 0), (9, 0), (0, 9)]) * 3e4 + (zone * 1e6 + east, north)
    computed = layer([Polygon(ring)], 2171 + zone).geodesy.audit(1, Polish())["computed_area"]
    assert computed.item() == pytest.approx(annex_3(ring, zone), abs=0.5, rel=0)


def test_polish_parcels_in_another_crs_go_each_to_its_own_zone():
    lon = np.array([13.4, 16.4, 16.6, 19.4, 19.6, 22.4, 22.6, 25.6])
    zones = [5, 5, 6, 6, 7, 7, 8, 8]
    shapes = shapely.box(lon, 52, lon + 0.5, 52.5)
    expected = []
    for shape, zone in zip(shapes, zones, strict=True):
        to_zone = pyproj.Transformer.from_crs(4258, 2171 + zone, always_xy=True).transform
        expected.append(annex_3(np.transpose(to_zone(*shape.exterior.xy))[:-1], zone))
    computed = layer(shapes, 4258).geodesy.audit(1, Polish())["computed_area"]
    assert computed.tolist() == pytest.approx(expected, abs=0.51, rel=0)


def test_polish_parcels_stay_in_the_zone_that_they_come_in():
    ring = np.array([(0, 0), (3e4, 0), (0, 3e4)]) + (7_640_000, 5_800_000)  # in zone 8's longitudes
    computed = layer([Polygon(ring)], 2178).geodesy.audit(1, Polish())["computed_area"]
    assert computed.item() == pytest.approx(annex_3(ring, 7), abs=0.5, rel=0)


def test_the_report_states_the_limit_that_was_used():
    page = layer([box(4e5, 4e5, 400_010, 400_010)]).geodesy.report(None, 100, Tolerance(3, 0.02))
    assert "within 3 m² plus 2% of" in page.to_html()
