import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import gkext
from gkext import (
    GaussKruger,
    GeodesyError,
    ObliqueStereographic,
)
from tests.support.catalogue import layer


def test_compare_areas():
    poland = layer([shapely.box(2e5, 15e4, 8e5, 75e4), None])
    table = poland.geodesy.compare([2180, "EPSG:3035", ObliqueStereographic(19, 52, k_0=0.9997)])
    assert table.index[:2].tolist() == ["EPSG:2180", "EPSG:3035"]
    assert table["length_min_ppm"].iloc[[0, 2]].to_numpy() == pytest.approx([-700, -300], abs=0.5)
    assert table["area_mean_ppm"].iloc[0] == pytest.approx(
        (36e10 / 360_238_960_822 - 1) * 1e6, abs=1e-4
    )
    assert table.filter(like="area").iloc[1].abs().max() < 1e-3 < table["length_max_ppm"].iloc[1]


def test_compare_lines_as_the_romanian_paper_does():
    side = layer([shapely.LineString([(388398.37, 586465.38), (398776.73, 590814.83)])], 3844)
    table = side.geodesy.compare([3844, 3334, 3857], angle_unit="cc")
    assert_allclose(table["arc_to_chord_max"], [5.4099, 7.5194, np.nan], atol=0.005)


@pytest.mark.parametrize(("country", "height"), [("CZ", 250), ("RO", None), ("PL", 1800)])
def test_a_designed_projection_has_under_a_ppm(country, height):
    data = gkext.datasets.parcels(country, 4000)
    local = data.geodesy.design_projection(height)
    moved = data.to_crs(local.crs)
    assert (moved.geodesy.factors(height or 0)["combined_factor"] - 1).abs().max() < 1e-6
    assert moved.total_bounds.min() > 0 and local.ellipsoid.a == data.crs.ellipsoid.semi_major_metre
    assert round(local.lon_0, 2) == local.lon_0 and local.x_0 % 1e4 == 0


def test_the_design_suits_the_shape_of_the_data():
    def kind(box):
        return type(layer([shapely.box(*box)], 4326).geodesy.design_projection())

    assert (kind((18, 45, 19, 55)), kind((15, 49, 23, 53))) == (GaussKruger, ObliqueStereographic)
    fiji = layer(shapely.points([(179.9, -17), (-179.9, -17.5)]), 4326).geodesy.design_projection()
    assert abs(fiji.lon_0) > 179
    with pytest.raises(GeodesyError, match="no coordinates"):
        layer([None]).geodesy.design_projection()
