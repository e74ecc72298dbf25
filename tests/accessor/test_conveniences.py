import geopandas as gpd
import mpmath
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import gkext


def test_the_result_of_project_needs_no_xy():
    points = pd.DataFrame({"lon": [19.0], "lat": [52.0]}).geodesy.project(2180)
    assert points.geodesy.factors(crs=2180)["scale"].item() == pytest.approx(0.9993)
    with pytest.raises(gkext.GeodesyError, match="no geometry"):
        points.geodesy.area(crs=2180)


def test_to_crs_takes_epsg(fabric):
    assert fabric.geodesy.to_crs(epsg=5513).equals(fabric.geodesy.to_crs(5513))
    for wrong in ({}, {"crs": 5513, "epsg": 5514}):
        with pytest.raises(gkext.GeodesyError, match="one of"):
            fabric.geodesy.to_crs(**wrong)


@pytest.mark.parametrize(
    "projection",
    [
        *map(
            gkext.get_projection,
            (5513, 5514, 2065, 2263, 3857, 3035, 4326, "+proj=tmerc +lon_0=16"),
        ),
        gkext.Krovak(),
        gkext.GaussKruger(1 / 3, method="exact", ellipsoid=gkext.Ellipsoid(a=6.4e6, rf=300)),
        gkext.ObliqueStereographic(15, 50, datum=4326),
        gkext.LambertConic(15, 45, lat_1=44, lat_2=52, ellipsoid="WGS84"),
        gkext.GaussKrugerSphere(12),
    ],
    ids=repr,
)
def test_a_repr_gives_the_same_projection(projection):
    again = eval(repr(projection), {name: getattr(gkext, name) for name in gkext.__all__})
    assert again.forward(15.0, 50.0) == projection.forward(15.0, 50.0)
    assert repr(again) == repr(projection)


def test_the_result_of_clean_sums_itself_up():
    lost = gpd.GeoSeries([shapely.box(743100, 1043900, 743120, 1043930)], crs=5514)
    assert (
        "1 row changed\n  1 restored signs\n0 findings left" in lost.geodesy.clean()._repr_html_()
    )


def test_an_ellipsoids_radii_and_arc():
    shape = gkext.Ellipsoid("GRS80")
    assert shape.meridian_arc(90) == pytest.approx(10_001_965.7293, abs=1e-4)  # Moritz (1980)
    assert shape.normal_radius([0, 90]) == pytest.approx([6_378_137, 6_399_593.6259], abs=1e-4)
    assert shape.mean_radius(0) == pytest.approx(shape.b)
    arc = mpmath.quad(lambda lat: float(shape.meridian_radius(float(lat))), [0, -50]) * np.pi / 180
    assert shape.meridian_arc([[-50]])[0, 0] == pytest.approx(float(arc), abs=1e-6)
    with pytest.raises(gkext.GeodesyError, match="latitude"):
        shape.meridian_arc(91)


def test_a_formula_along_a_line_warns_beside_it():
    road = shapely.LineString([(-700e3, -1100e3), (-500e3, -1100e3)])
    formula = gkext.field_formulas.fit(5514, road, degree=3)
    grid = gkext.get_projection(5514)
    true = grid.factors(*grid.inverse(-612e3, -1101e3)).scale
    assert formula(-612e3, -1101e3) == pytest.approx(true, abs=1e-8)
    with pytest.warns(gkext.GeodesyWarning, match="beside it"):
        formula(-612e3, -1110e3)


def test_a_formula_maps_its_own_error():
    formula = gkext.field_formulas.fit(5513, (1130e3, 160e3, 1340e3, 590e3))
    ax = formula.plot_error(Figure().subplots())
    shades = ax.collections[0].levels
    assert shades[-1] == pytest.approx(formula.max_error * 1e6, rel=0.05)


def test_convergence_is_drawn_with_north_at_the_top():
    ax = gkext.plot_projection(5513, kind="convergence", ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Westing (km)", "Southing (km)")
    assert ax.xaxis_inverted()
    assert ax.yaxis_inverted()
    assert min(ax.get_ylim()) > 850e3 > min(ax.get_xlim())
    assert "Convergence" in ax.figure.axes[-1].get_ylabel()


def test_data_in_5513_is_drawn_with_north_at_the_top(fabric):
    turned = fabric.geodesy.to_crs(5513)
    ax = turned.geodesy.plot_distortion(ax=Figure().subplots())
    south, west, north, east = turned.total_bounds[[2, 3, 0, 1]]
    assert ax.get_xlim()[0] > west > east > ax.get_xlim()[1]
    assert ax.get_ylim()[0] > south > north > ax.get_ylim()[1]
