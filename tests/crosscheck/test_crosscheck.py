import geopandas as gpd
import pandas as pd
import pyproj
import pytest
import shapely
from shapely import Point

import gkext
from tests.support.catalogue import X, Y, layer


@pytest.mark.parametrize(
    "crs",
    [2180, 5514, 5513, 2065, 3844, 2222, 2053, 29371, 3857, 3035, 27572, 5516, 3413, 4326, 4807],
)
@pytest.mark.parametrize("edges", ["straight", "geodesic"])
def test_crosscheck_allows_for_pyprojs_traps(crs, edges):
    west, south, east, north = pyproj.CRS(crs).area_of_use.bounds
    centre = Point(
        gkext.get_projection(crs).forward((west + east) / 2 + 0.3, (south + north) / 2 + 0.2)
    )
    size = 1e-5 if pyproj.CRS(crs).is_geographic else 1
    shapes = [
        centre,
        centre.buffer(40 * size),
        centre.buffer(9e4 * size, 2) - centre.buffer(1e4 * size),
    ]
    assert gpd.GeoSeries(shapes, crs=crs).geodesy.crosscheck(edges)["ok"].tolist() == [True] * 3


@pytest.mark.parametrize(
    ("change", "named"), [({"k_0": 0.99930001}, "scale"), ({"x_0": 500_000.001}, "position")]
)
def test_a_wrong_projection_fails_the_crosscheck(change, named):
    wrong = gkext.GaussKruger(19, **{"k_0": 0.9993, "x_0": 500_000, "y_0": -5_300_000, **change})
    wrong.crs = pyproj.CRS(2180)
    result = layer([shapely.box(X, Y, X + 900, Y + 900), None]).geodesy.crosscheck(crs=wrong)
    assert result["ok"].tolist() == [False, pd.NA] and named in result["note"][0]
