import geopandas as gpd
import pytest
from numpy.testing import assert_allclose

import gkext
from gkext import (
    Ellipsoid,
    GaussKruger,
    GeodesyWarning,
    Krovak,
    ObliqueStereographic,
)
from tests.support.catalogue import A, layer


@pytest.mark.parametrize(
    "projection",
    [
        GaussKruger(17.5, k_0=1.00004),
        GaussKruger(20, lat_0=51, x_0=1e5, y_0=2e4, datum=4818),
        ObliqueStereographic(
            20.25, 51.5, k_0=0.99991, ellipsoid=Ellipsoid(6378137, rf=298.257222101)
        ),
        Krovak(x_0=2e6, y_0=2e6, datum="+proj=longlat +ellps=bessel +towgs84=589,76,480"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*was used outside its area")
def test_an_exported_crs_survives_a_geopackage(projection, tmp_path):
    data = gkext.datasets.parcels("PL", 20).geodesy.to_crs(projection)
    data.to_file(tmp_path / "own.gpkg")
    read = gpd.read_file(tmp_path / "own.gpkg")
    again = gkext.get_projection(read.crs)
    assert type(again) is type(projection) and read.geodesy.crosscheck()["ok"].all()
    assert_allclose(again.forward(20, 51), projection.forward(20, 51), rtol=0, atol=1e-7)
    assert_allclose(read.geodesy.area(), data.geodesy.area(crs=projection), rtol=1e-12)


def test_another_ellipsoid_without_a_datum_warns():
    with pytest.warns(GeodesyWarning, match="Give the projection a datum"):
        layer([A]).geodesy.to_crs(GaussKruger(21, ellipsoid="krass"))
