"""``align=`` pairs rows as GeoPandas does."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from gkext import GeodesyError


def points(index, north):
    """On the central meridian of a grid whose scale there is 1, so that GeoPandas' metres are true."""
    return gpd.GeoSeries(shapely.points(3.5e6, 5.5e6 + np.array(north)), index, crs=31467)


OURS = points(list("cab"), [0, 10, 30])


@pytest.mark.parametrize("data", [OURS, OURS.to_frame("shape").set_geometry("shape")])
@pytest.mark.parametrize(
    ("labels", "align"), [("abd", True), ("abd", False), ("aab", True), ("cab", None)]
)
def test_distance_and_shortest_line_align_as_in_geopandas(data, labels, align):
    other = points(list(labels), [100, 200, 400])
    expected = data.distance(other, align)
    found = data.geodesy.distance(other, align)
    pd.testing.assert_series_equal(found, expected, check_names=False, rtol=0, atol=1e-6)
    lines = data.geodesy.shortest_line(other, align=align)
    pd.testing.assert_series_equal(lines.length, expected, rtol=0, atol=1e-6)


def test_distance_refuses_rows_that_it_cannot_pair():
    with pytest.raises(GeodesyError, match=r"different index.*align=True.*align=False"):
        OURS.geodesy.distance(OURS[::-1])
    with pytest.raises(GeodesyError, match="2 rows, and the data has 3"):
        OURS.geodesy.distance(OURS[:2], align=False)
    with pytest.raises(GeodesyError, match="True, False or None"):
        OURS.geodesy.distance(OURS, "geodesic")
