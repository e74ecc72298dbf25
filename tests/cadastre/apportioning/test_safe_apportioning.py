"""`apportion` follows true edges, and says what would spoil its sums."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import box

from gkext import GeodesyError, GeodesyWarning


def grid(*shapes):
    return gpd.GeoSeries(shapes, crs=2178).translate(7.5e6, 5.7e6)


def zoning(shapes):
    return gpd.GeoDataFrame({"use": range(len(shapes))}, geometry=shapes)


HALVES = zoning(grid(box(-9e3, -9e3, 9e3, 0), box(-9e3, 0, 9e3, 9e3)))
PLOT = grid(box(-20, -20, 20, 20))


@pytest.mark.parametrize("crs", [2178, 4326, 3857, 2180])
def test_a_long_boundary_keeps_its_course(crs):
    shares = PLOT.to_crs(crs).geodesy.apportion(HALVES, "use")["share"]
    np.testing.assert_allclose(shares, 0.5, atol=0.001 / 40)


def test_a_parcel_across_180():
    zones = zoning(
        gpd.GeoSeries([box(10, -30, 40, 0), box(170, -30, 180, 0), box(180, -30, 190, 0)], crs=4326)
    )
    parts = gpd.GeoSeries([box(179, -18, -179, -16)], crs=4326).geodesy.apportion(zones, "use")
    assert parts["use"].tolist() == [1, 2]
    np.testing.assert_allclose(parts["share"], 0.5, atol=1e-6)


def test_zones_as_wide_as_the_world_beside_a_national_grid():
    zones = zoning(gpd.GeoSeries([box(-158, -90, 21, 90), box(21, -90, 180, 90)], crs=4326))
    np.testing.assert_allclose(PLOT.geodesy.apportion(zones, "use")["share"], 0.5, atol=0.001 / 40)


def test_only_overlaps_within_a_parcel_matter():
    def apportioned(overlap):
        return PLOT.geodesy.apportion(
            zoning(grid(box(-99, -99, 99, 0), box(-99, 0, 99, 99) | overlap)), "use"
        )

    np.testing.assert_allclose(apportioned(box(50, -9, 60, 1))["share"], 0.5, atol=1e-7)
    with pytest.warns(GeodesyWarning, match="3 mm.*earlier zone"):
        np.testing.assert_allclose(apportioned(box(-99, -0.003, 99, 1))["share"], 0.5, atol=1e-7)
    with pytest.raises(GeodesyError, match="two classes"):
        apportioned(box(-99, -1, 99, 1))


@pytest.mark.parametrize(
    ("total", "message"), [(np.nan, "blank in 1 row.*1,600 m²"), (2.7, "step="), (150.25, "step=")]
)
def test_totals_that_would_spoil_the_sums(total, message):
    with pytest.warns(GeodesyWarning, match=message):
        PLOT.geodesy.apportion(HALVES, "use", total=total)


def test_a_repeated_parcel_and_a_repeated_column():
    with pytest.warns(GeodesyWarning, match="1,600 m² twice"):
        assert (
            len(
                grid(box(0, 0, 40, 40), box(0, 0, 40, 40)).geodesy.apportion(HALVES, ["use", "use"])
            )
            == 2
        )


def test_a_detailed_zone_gives_what_a_plain_overlay_does():
    x, y = np.mgrid[-100:100:10, -100:100:10].reshape(2, -1)
    parcels, lake = (
        grid(*shapely.box(x, y, x + 10, y + 10)),
        grid(shapely.Point(0, 0).buffer(87, quad_segs=900)),
    )
    parts = parcels.geodesy.apportion(zoning(lake), "use").dropna()
    np.testing.assert_allclose(
        parts["share"], parcels.intersection(lake[0]).area[parts["row"]] / 100, atol=1e-7
    )


def test_what_a_total_has_beyond_whole_steps_goes_to_the_largest_part():
    parts = grid(box(0, -10, 40, 30)).geodesy.apportion(HALVES, "use", total=1600.5)
    assert parts["apportioned"].tolist() == [400, 1200.5]
