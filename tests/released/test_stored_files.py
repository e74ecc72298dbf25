"""Files that a release wrote open whole. They are synthetic, from ``gkext area`` and ``convert``."""

from pathlib import Path

import pytest
import shapely

import gkext

FOLDER = Path(__file__).parent
SHAPES = [
    shapely.box(-7e5, -11e5, -699_960, -1_099_970),
    shapely.box(-699_960, -11e5, -699_950, -1_099_970),
    None,
]
MARKS = [shapely.Point(-743101.01, -1043898.66), shapely.Point(-743111.01, -1043878.66)]


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "parquet", "geojson"])
@pytest.mark.parametrize("version", [1, 2])
def test_layers(version, suffix):
    check_areas(gkext.read_parcels(FOLDER / f"format-{version}" / f"areas.{suffix}", crs=5514))


def test_flatgeobuf():
    check_areas(gkext.read_parcels(FOLDER / "format-2" / "areas.fgb"))


def test_shapefile():
    whole_names = {
        "registered": "registered_area",
        "ellipsoid_": "ellipsoid_area",
        "distortion": "distortion_ppm",
    }
    data = gkext.read_parcels(FOLDER / "format-2" / "areas.shp").rename(columns=whole_names)
    check_areas(data.set_geometry(data.reverse()))  # its shells run clockwise


def check_areas(data):
    assert data["parcel_id"].tolist() == ["007", "12.10", "st. 3/1"]
    assert data["note"].tolist() == ["=1+1", 'Žďár, "Łąka"', "-x"]
    assert data["registered_area"].tolist() == [1200.5, 300, 7]
    assert data["grid_area"].fillna(-1).tolist() == [1200, 300, -1]
    assert data.geometry.tolist() == SHAPES and data.crs == 5514
    assert {"ellipsoid_area", "correction", "distortion_ppm"} < set(data)


def test_a_point_list_without_a_header():
    points = gkext.read_points(FOLDER / "format-2" / "plain.txt", 5514)
    assert points["name"].tolist() == ["007", "12.10"]
    assert points["height"].tolist() == [251.3, 252.05]
    assert points.geometry.tolist() == MARKS


def test_a_point_list_with_notes():
    points = gkext.read_points(FOLDER / "format-2" / "noted.txt", 5514)
    assert points["name"].tolist() == ["007", "TB 12"]
    assert points["height"].fillna(-1).tolist() == [251.3, -1]
    assert points["note"].tolist() == ['Žďár, "Łąka"', "=1+1"]
    assert points.geometry.tolist() == MARKS


def test_a_point_list_that_carries_older_coordinates():
    points = gkext.read_points(FOLDER / "format-2" / "carried.txt", 5514)
    assert points.geometry.tolist() == [shapely.Point(-743011.723, -1043823.181)]
    assert points[["Easting", "Northing"]].to_numpy().tolist() == [[-743100, -1043900]]
