"""Files that a release wrote open whole. They are synthetic, from ``gkext area`` and ``convert``."""

from pathlib import Path

import geopandas as gpd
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
@pytest.mark.parametrize("version", [1, 2, 3])
def test_layers(version, suffix):
    check_areas(gkext.read_parcels(FOLDER / f"format-{version}" / f"areas.{suffix}", crs=5514))


@pytest.mark.parametrize("version", [2, 3])
def test_flatgeobuf(version):
    check_areas(gkext.read_parcels(FOLDER / f"format-{version}" / "areas.fgb"))


@pytest.mark.parametrize("version", [2, 3])
def test_shapefile(version):
    whole_names = {
        "registered": "registered_area",
        "ellipsoid_": "ellipsoid_area",
        "distortion": "distortion_ppm",
    }
    data = gkext.read_parcels(FOLDER / f"format-{version}" / "areas.shp").rename(
        columns=whole_names
    )
    check_areas(data.set_geometry(data.reverse()))  # its shells run clockwise


def check_areas(data):
    assert data["parcel_id"].tolist() == ["007", "12.10", "st. 3/1"]
    assert data["note"].tolist() == ["=1+1", 'Žďár, "Łąka"', "-x"]
    assert data["registered_area"].tolist() == [1200.5, 300, 7]
    assert data["grid_area"].fillna(-1).tolist() == [1200, 300, -1]
    assert data.geometry.tolist() == SHAPES and data.crs == 5514
    assert {"ellipsoid_area", "correction", "distortion_ppm"} < set(data)


@pytest.mark.parametrize("version", [2, 3])
def test_a_point_list_without_a_header(version):
    points = gkext.read_points(FOLDER / f"format-{version}" / "plain.txt", 5514)
    assert points["name"].tolist() == ["007", "12.10"]
    assert points["height"].tolist() == [251.3, 252.05]
    assert points.geometry.tolist() == MARKS


@pytest.mark.parametrize("version", [2, 3])
def test_a_point_list_with_notes(version):
    points = gkext.read_points(FOLDER / f"format-{version}" / "noted.txt", 5514)
    assert points["name"].tolist() == ["007", "TB 12"]
    assert points["height"].fillna(-1).tolist() == [251.3, -1]
    assert points["note"].tolist() == ['Žďár, "Łąka"', "=1+1"]
    assert points.geometry.tolist() == MARKS


@pytest.mark.parametrize("version", [2, 3])
def test_a_point_list_that_carries_older_coordinates(version):
    points = gkext.read_points(FOLDER / f"format-{version}" / "carried.txt", 5514)
    assert points.geometry.tolist() == [shapely.Point(-743011.723, -1043823.181)]
    assert points[["Easting", "Northing"]].to_numpy().tolist() == [[-743100, -1043900]]


def box(west, south, east, north):
    return shapely.box(-7e5 + west, -11e5 + south, -7e5 + east, -11e5 + north)


def test_a_drawing_of_parcels_with_a_hole_parts_and_a_copy():
    """Only its extended data tells these apart."""
    inner = box(20, 20, 40, 40)
    holed = shapely.Polygon(box(0, 0, 60, 60).exterior, [inner.exterior])
    parted = shapely.MultiPolygon([box(60, 0, 70, 10), box(80, 0, 90, 10)])
    data = gkext.read_parcels(FOLDER / "format-3" / "parcels.dxf", crs=5514)
    assert data.geometry.tolist() == [holed, inner, parted, inner, box(100, 0, 110, 10)]
    assert data["parcel_number"].fillna("").tolist() == ["007", "12.10", "st. 3/1", "Łąka 7", ""]


def are_within_metres(shapes, expected):
    """KML is on WGS 84, and the shift from there is good to a few metres."""
    distances = shapes.to_crs(5514).hausdorff_distance(gpd.GeoSeries(expected, crs=5514))
    return (distances < 3).all()


def test_kml_of_parcels():
    data = gkext.read_parcels(FOLDER / "format-3" / "areas.kml")
    assert data.geometry[2] is None and are_within_metres(data.geometry[:2], SHAPES[:2])
    assert data.geodesy.area()[:2].tolist() == pytest.approx(data["ellipsoid_area"][:2], rel=1e-4)
    assert data["Name"].tolist() == data["parcel_id"].tolist()
    check_areas(data.set_geometry(gpd.GeoSeries(SHAPES, crs=5514)))


@pytest.mark.parametrize(("name", "crs"), [("points.dxf", 5514), ("points.kml", None)])
def test_points_in_a_drawing_and_in_kml(name, crs):
    points = gkext.read_points(FOLDER / "format-3" / name, crs)
    assert points["name"].tolist() == ["007", "12.10"]
    assert points["height"].tolist() == [251.3, 252.05]
    assert are_within_metres(points.geometry, MARKS)
    assert crs is None or shapely.equals_exact(points.geometry, MARKS, 1e-6).all()
