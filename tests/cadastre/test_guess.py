import geopandas as gpd
import pytest
from shapely import Point


@pytest.mark.parametrize(
    ("point", "crs", "fix", "ambiguous"),
    [
        ((-743101, -1043898), 5514, "none", False),
        ((743101, 1043898), 5514, "change_signs", False),
        ((-1043898, -743101), 5514, "swap_axes", False),
        ((1043898, 743101), 5513, "none", False),
        ((5910705, 8419698), 2179, "swap_axes", False),
        ((4630000, 5650000), 2172, "none", True),
        ((260543.68, 384642.86), 2180, "none", True),
        ((52.2, 21.0), 4326, "swap_axes", False),
        ((3500000, 5400000), 31467, "none", True),
    ],
)
def test_guess_crs(point, crs, fix, ambiguous):
    guesses = gpd.GeoSeries([Point(point), None]).geodesy.guess_crs()
    leaders = guesses[guesses["ambiguous"]] if ambiguous else guesses[:1]
    assert (f"EPSG:{crs}", fix) in set(zip(leaders["crs"], leaders["fix"], strict=True))
    assert ("equally likely" in guesses["reason"][0]) == ambiguous
    assert guesses["score"].is_monotonic_decreasing and guesses["score"].sum() == pytest.approx(1)


def test_a_rough_location_opens_projs_database():
    data = gpd.GeoSeries([Point(463000, 155000)])
    assert data.geodesy.guess_crs(near=(5.3, 52)).loc[0, ["crs", "fix"]].tolist() == [
        "EPSG:28992",
        "swap_axes",
    ]
    assert gpd.GeoSeries([Point(1e9, 1e9)]).geodesy.guess_crs().empty
