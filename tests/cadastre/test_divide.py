"""Divided parcels, measured with GeographicLib and checked with GEOS."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import Point, box

import gkext
from tests.support.versions import LOTS

pytestmark = pytest.mark.filterwarnings("ignore:A part has come out")
ELL = box(0, 0, 40, 20) | box(0, 0, 20, 60)
WEIGHTS = st.lists(st.integers(1, 5), min_size=1, max_size=4)


def layer(*shapes, crs=2178):
    return gpd.GeoSeries(shapes, crs=2178).translate(7.55e6, 5.8e6).to_crs(crs)


def true_areas(shapes):
    """In an equal-area plane of their own, which has less noise than Geod's areas."""
    system = shapes.crs.geodetic_crs
    in_degrees = shapes.to_crs(system)
    lon, lat = shapely.get_coordinates(in_degrees.array)[0]
    shape = system.ellipsoid
    plane = f"+proj=laea +lon_0={lon} +lat_0={lat} +a={shape.semi_major_metre} +b={shape.semi_minor_metre}"
    project = pyproj.Proj(plane)
    return shapely.area(shapely.transform(in_degrees.array, project, interleaved=False))


@given(
    LOTS,
    WEIGHTS,
    st.sampled_from([2178, 4326, 5513, 3857]),
    st.sampled_from([None, 0, 90, 45, 213.7, "corner", "outside"]),
)
def test_the_parts_have_their_shares_and_tile_the_parcel(lots, weights, crs, how):
    shape = shapely.union_all(lots)
    parcel = layer(shape, crs=crs)
    pivots = {
        "corner": Point(min(shapely.get_coordinates(shape).tolist())),
        "outside": Point(-7, 30),
    }
    cuts = {"through": layer(pivots[how], crs=crs)} if how in pivots else {"bearing": how}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(outside the area of use|S-JTSK|invalid)")
        parts = parcel.geodesy.divide(weights, **cuts)
    expected = true_areas(parcel.make_valid()) * weights / np.sum(weights)
    np.testing.assert_allclose(true_areas(parts.geometry), expected, rtol=0, atol=1e-3)
    np.testing.assert_allclose(parts["ellipsoid_area"], expected, rtol=0, atol=1e-3)
    assert parts.is_valid.all()
    assert shapely.coverage_is_valid(parts.geometry.array)
    assert parts["part"].tolist() == list(range(len(weights)))


@pytest.mark.parametrize("bearing", [0, 90, None])
def test_a_cut_along_an_edge_leaves_no_hairline(bearing):
    parts = layer(ELL).geodesy.divide([3, 1] if bearing == 0 else 2, bearing=bearing)
    assert parts.geodesy.diagnose().empty
    assert set(layer(ELL).geodesy.changes(parts)["change"]) == {"split"}


@pytest.mark.parametrize(
    ("cuts", "first"),
    [
        ({}, box(0, 10, 60, 20)),
        ({"bearing": 0}, box(0, 0, 30, 20)),
        ({"bearing": 180}, box(30, 0, 60, 20)),
        ({"through": (7.55e6 + 30, 5.8e6)}, box(0, 0, 30, 20)),
        ({"through": Point(7.55e6, 5.8e6)}, shapely.Polygon([(0, 0), (60, 20), (0, 20)])),
    ],
)
def test_the_first_part_is_on_the_left(cuts, first):
    parts = layer(box(0, 0, 60, 20)).geodesy.divide(2, **cuts)
    assert (parts.geometry[0] ^ layer(first)[0]).area < 1e-3


def test_across_the_antimeridian():
    plot = gpd.GeoSeries([box(179.999, -17, -179.998, -16.999)], crs=4326)
    parts = plot.geodesy.divide(3, bearing=0)
    np.testing.assert_allclose(true_areas(parts.geometry), true_areas(plot)[0] / 3, 0, 1e-3)


def test_shares_for_each_row_and_rows_without_geometry():
    shapes = layer(ELL, None, shapely.force_3d(ELL, 7)).set_axis(list("abc"))
    data = gpd.GeoDataFrame({"heirs": [[1, 2], 2, 3]}, shapes.index, geometry=shapes)
    parts = data.geodesy.divide("heirs")
    assert parts["row"].tolist() == list("aabbccc")
    assert parts["ellipsoid_area"].round().fillna(0).tolist() == [533, 1067, 0, 0, 533, 533, 533]
    assert set(parts[4:].get_coordinates(include_z=True)["z"]) == {7}


def test_a_part_in_pieces_gets_a_warning():
    horseshoe = box(0, 0, 30, 30) - box(10, 10, 20, 30)
    with pytest.warns(gkext.GeodesyWarning, match="several pieces"):
        layer(horseshoe).geodesy.divide(2, bearing=90)


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        *[(ELL, {"shares": bad}, "impossible shares") for bad in (0, 2.5, [1, 0], [-1], [], None)],
        (ELL.boundary, {"shares": 2}, "other than polygons"),
        (ELL, {"shares": 2, "through": layer(Point(5, 5))}, "all round its pivot"),
        (ELL - box(4, 4, 6, 6), {"shares": 2, "through": layer(Point(5, 5))}, "all round"),
        (ELL, {"shares": 2, "through": layer(ELL)}, "no point"),
    ],
)
def test_what_cannot_be_divided(shape, options, cause):
    with pytest.raises(gkext.GeodesyError, match=cause):
        layer(shape).geodesy.divide(**options)
    assert pd.isna(layer(shape).geodesy.divide(**options, errors="coerce").geometry).all()


@pytest.mark.reference
def test_every_parcel_of_a_village(reference):
    parcels = gpd.read_file(reference / "data/parcels/cz-decany.gpkg")
    parts = parcels.geodesy.divide(3)
    expected = np.repeat(parcels.geodesy.area(), 3) / 3
    np.testing.assert_allclose(parts["ellipsoid_area"], expected, rtol=0, atol=1e-3)
    assert parts.is_valid.all()
