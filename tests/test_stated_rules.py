"""Rules that the manual states, each on the smallest data that tells it from its opposite."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import Point, Polygon, box

import gkext


def in_poland(*shapes):
    return gpd.GeoSeries(shapes, crs=2178).translate(7.5e6, 5.7e6)


def findings(layer, problem):
    found = layer.geodesy.diagnose()
    return found[found["problem"] == problem]


def warned(job):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        job()
    return " ".join(str(warning.message) for warning in caught)


def test_a_gap_goes_to_the_parcel_with_the_longest_border():
    notch = [(40, 20), (25, 20), (25, 19.95), (15, 19.95), (15, 20), (0, 20)]
    layer = in_poland(box(0, 20, 18, 40), box(18, 20, 40, 40), Polygon([(0, 0), (40, 0), *notch]))
    cleaned = layer.geodesy.clean(close_gaps=0.1).data
    assert cleaned.contains(Point(7_500_020, 5_700_019.97)).tolist() == [False, False, True]


@pytest.mark.parametrize(("width", "severity"), [(0.9, "error"), (1.1, "warning")])
def test_a_gap_is_only_a_warning_from_one_metre(width, severity):
    notched = box(0, 0, 40, 20) - box(10, 20 - width, 30, 20)
    layer = in_poland(notched, box(0, 20, 40, 40))
    assert findings(layer, "gap")["severity"].tolist() == [severity]


@pytest.mark.parametrize(("width", "count"), [(0.0008, 0), (0.0012, 1)])
def test_an_overlap_counts_from_one_millimetre(width, count):
    layer = in_poland(box(0, 0, 40, 20 + width), box(0, 20, 40, 40))
    assert len(findings(layer, "overlap")) == count


@pytest.mark.parametrize(("width", "count"), [(0.45, 1), (0.55, 0)])
def test_a_sliver_is_under_half_a_metre_wide(width, count):
    assert len(findings(in_poland(box(0, 0, 200, width)), "sliver")) == count


@pytest.mark.parametrize(("degrees", "count"), [(1.8, 1), (2.2, 0)])
def test_a_spike_is_under_two_degrees(degrees, count):
    half_base = 30 * np.tan(np.radians(degrees / 2))
    tip = Polygon([(20 - half_base, 40), (20 + half_base, 40), (20, 70)])
    assert len(findings(in_poland(box(0, 0, 40, 40) | tip), "spike")) == count


@pytest.mark.parametrize(("beyond", "severities"), [(0.9, []), (1.1, ["warning"])])
def test_a_row_is_outside_from_one_degree(beyond, severities):
    lon = 22.5 + beyond  # the zone ends at 22.5°
    layer = gpd.GeoSeries([box(lon, 52, lon + 0.001, 52.001)], crs=4326).to_crs(2178)
    assert findings(layer, "outside_area_of_use")["severity"].tolist() == severities


@pytest.mark.parametrize(("beyond", "is_warned"), [(4.8, False), (5.2, True)])
def test_a_measure_warns_from_five_degrees_outside(beyond, is_warned):
    lon = 22.5 + beyond
    layer = gpd.GeoSeries([box(lon, 52, lon + 0.001, 52.001)], crs=4326).to_crs(2178)
    assert bool(warned(layer.geodesy.area)) == is_warned


def zones_overlapping_by(width):
    shapes = in_poland(box(-5, -5, 20 + width, 45), box(20, -5, 45, 45))
    return gpd.GeoDataFrame({"use": ["field", "wood"]}, geometry=shapes)


def test_zones_that_overlap_by_under_five_centimetres_give_the_strip_to_the_earlier():
    parcel = in_poland(box(0, 0, 40, 40))
    with pytest.warns(gkext.GeodesyWarning, match="overlap"):
        parts = parcel.geodesy.apportion(zones_overlapping_by(0.045), "use")
    assert parts["share"].tolist() == pytest.approx([20.045 / 40, 19.955 / 40])


def test_zones_that_overlap_by_more_are_refused():
    with pytest.raises(gkext.GeodesyError, match="overlap"):
        in_poland(box(0, 0, 40, 40)).geodesy.apportion(zones_overlapping_by(0.055), "use")


@pytest.mark.parametrize(("length", "is_warned"), [(49e3, False), (51e3, True)])
def test_a_series_warns_of_a_line_over_fifty_kilometres(length, is_warned):
    line = gpd.GeoSeries([shapely.LineString([(5e5, 4e5), (5e5, 4e5 + length)])], crs=2180)
    assert bool(warned(lambda: line.geodesy.reduce_lines(method="series_start"))) == is_warned


@pytest.mark.parametrize(("offset", "is_warned"), [(390e3, False), (410e3, True)])
def test_a_series_warns_beyond_four_hundred_kilometres_from_the_axis(offset, is_warned):
    x = 5e5 + offset
    line = gpd.GeoSeries([shapely.LineString([(x, 4e5), (x, 4.01e5)])], crs=2180)
    assert bool(warned(lambda: line.geodesy.reduce_lines(method="series_start"))) == is_warned


@pytest.mark.parametrize(("last", "rows"), [(6004, 3), (6008, 4)])
def test_an_unlabelled_total_adds_up_within_a_thousandth(tmp_path, last, rows):
    path = tmp_path / "register.csv"
    path.write_text(f"parcel;area\n1/1;1000\n1/2;2000\n1/3;3000\n;{last}\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert len(gkext.read_table(path)) == rows


@pytest.mark.parametrize(("failing", "is_explained"), [(9, False), (11, True)])
def test_the_page_names_a_shared_cause_from_a_third_of_the_parcels(tmp_path, failing, is_explained):
    layer = in_poland(*(box(40 * n, 0, 40 * n + 40, 50) for n in range(30)))
    registered = pd.Series(2000.0, layer.index).mask(layer.index < failing, 0.2)
    layer.geodesy.report(None, registered, gkext.rules.Tolerance(5)).to_html(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert ("Most have one likely cause" in page) == is_explained
