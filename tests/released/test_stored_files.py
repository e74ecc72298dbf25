"""Files that a release wrote open whole. Those in format-1/ are synthetic, from ``gkext area``."""

from pathlib import Path

import pytest
import shapely

import gkext

FOLDER = Path(__file__).parent / "format-1"
SHAPES = [
    shapely.box(-7e5, -11e5, -699_960, -1_099_970),
    shapely.box(-699_960, -11e5, -699_950, -1_099_970),
    None,
]


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "parquet", "geojson"])
def test_format_1(suffix):
    data = gkext.read_parcels(FOLDER / f"areas.{suffix}", crs=5514)
    assert data["parcel_id"].tolist() == ["007", "12.10", "st. 3/1"]
    assert data["note"].tolist() == ["=1+1", 'Žďár, "Łąka"', "-x"]
    assert data["registered_area"].tolist() == [1200.5, 300, 7]
    assert data["grid_area"].fillna(-1).tolist() == [1200, 300, -1]
    assert data.geometry.tolist() == SHAPES and data.crs == 5514
    assert {"ellipsoid_area", "correction", "distortion_ppm"} < set(data)
