import geopandas as gpd
import numpy as np
import pytest
import shapely


def test_a_ring_of_a_million_vertices():
    angle = np.linspace(0, 2 * np.pi, 1_000_000, endpoint=False)
    circle = shapely.polygons(5e5 + 2e5 * np.column_stack([np.cos(angle), np.sin(angle)]))
    # Round the origin of a stereographic grid, it is a cap of Gauss's sphere, which is true to 1e-7 there.
    diameter = 2 * 0.99975 * 6378956.594
    cap = np.pi * 2e5**2 / 0.99975**2 / (1 + (2e5 / diameter) ** 2)
    straight, geodesic = (
        gpd.GeoSeries([circle], crs=3844).geodesy.area(edges).item()
        for edges in ("straight", "geodesic")
    )
    assert straight == pytest.approx(cap, rel=1e-8) and straight == pytest.approx(
        geodesic, rel=1e-12
    )
