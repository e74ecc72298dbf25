"""Rules that the manual states, each on the smallest layer that tells it from its opposite."""

import geopandas as gpd
from shapely import Point, Polygon, box


def test_a_gap_goes_to_the_parcel_with_the_longest_border():
    notch = [(40, 20), (25, 20), (25, 19.95), (15, 19.95), (15, 20), (0, 20)]
    shapes = [box(0, 20, 18, 40), box(18, 20, 40, 40), Polygon([(0, 0), (40, 0), *notch])]
    layer = gpd.GeoSeries(shapes, crs=2178).translate(7.5e6, 5.7e6)
    cleaned = layer.geodesy.clean(close_gaps=0.1).data
    assert cleaned.contains(Point(7_500_020, 5_700_019.97)).tolist() == [False, False, True]
