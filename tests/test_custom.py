"""Users' own projections, and projections chosen or made for the data."""

import math
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

import gkext
from gkext import (
    Ellipsoid,
    GaussKruger,
    GeodesyError,
    GeodesyWarning,
    Krovak,
    ObliqueStereographic,
    Projection,
)
from tests import exact
from tests.catalogue import A, layer
from tests.lines import ENDS, errors, random_lines


class Mercator(Projection):
    def forward(self, lon, lat):
        a, e, phi = self.ellipsoid.a, self.ellipsoid.e, np.radians(lat)
        return a * np.radians(lon), a * (np.arcsinh(np.tan(phi)) - e * np.arctanh(e * np.sin(phi)))


@dataclass
class Borrowed(Projection):
    """Unhashable, with its own __init__, and its ellipsoid given by name."""

    definition: str
    ellipsoid: str = "GRS80"

    def forward(self, lon, lat):
        return pyproj.Proj(f"{self.definition} +ellps={self.ellipsoid}")(lon.tolist(), lat.tolist())


def test_forward_alone_gives_inverse_and_factors():
    lon, lat = exact.scatter((-180, -85, 180, 85), 300)
    lon, lat, mercator = np.append(lon, [180, -180]), np.append(lat, [0, 60]), Mercator()
    assert (
        exact.ground_distance(*mercator.inverse(*mercator.forward(lon, lat)), lon, lat).max() < 1e-7
    )
    factors = mercator.factors(lon, lat)
    assert_allclose(
        factors.scale,
        np.sqrt(1 - 0.0066943800229 * np.sin(np.radians(lat)) ** 2) / np.cos(np.radians(lat)),
        rtol=1e-10,
    )
    assert np.abs(np.radians(factors.convergence)).max() < 1e-10


@pytest.mark.parametrize(
    ("definition", "box"),
    [
        ("+proj=lcc +lat_1=44 +lat_2=49 +lon_0=3", (-60, 0, 60, 88)),
        ("+proj=stere +lat_0=90", (-180, 20, 180, 90)),
        ("+proj=ortho +lat_0=50 +lon_0=15", (-20, 10, 50, 80)),
        ("+proj=merc +lon_0=170", (-180, -70, -20, 70)),
        ("+proj=sinu", (-179, -80, 179, 80)),
    ],
)
def test_the_numerical_inverse_on_other_kinds_of_map(definition, box):
    projection, (lon, lat) = Borrowed(definition), exact.scatter(box, 300)
    assert (
        exact.ground_distance(*projection.inverse(*projection.forward(lon, lat)), lon, lat).max()
        < 1e-7
    )


def test_forward_alone_gives_areas_and_reductions():
    mine = Borrowed("+proj=tmerc +lon_0=19 +k=0.9993 +x_0=500000 +y_0=-5300000")
    country = layer([shapely.box(2e5, 15e4, 8e5, 75e4)], crs=None)
    assert country.geodesy.area(crs=mine).item() == pytest.approx(360_238_960_822, abs=1)
    assert layer([A]).geodesy.to_crs(mine).geom_equals_exact(A, 1e-7).all()
    source = layer([A])
    assert source.geodesy.to_crs(mine).crs is None and source.crs == 2180
    lines = random_lines(2180, (300, 30e3), 40)
    assert np.less(errors(lines.geodesy.reduce_lines(crs=mine, **ENDS), lines), (0.01, 1e-4)).all()
    assert_allclose(
        lines.geodesy.unproject(mine, ("x1", "y1")).geodesy.project(mine),
        lines[["x1", "y1"]],
        rtol=1e-13,
    )


def test_a_subclass_of_ours_is_taken_at_its_word():
    class Stretched(GaussKruger):
        def forward(self, lon, lat):
            x, y = super().forward(lon, lat, errors="coerce")
            return 1.001 * x, 1.001 * y

    assert Stretched(19).factors(19, 52).scale == pytest.approx(1.001, abs=1e-10)
    assert Stretched(19).inverse(*Stretched(19).forward(21, 52)) == pytest.approx(
        (21, 52), abs=1e-12
    )
    assert layer([A], crs=None).geodesy.crosscheck(crs=Stretched(19))["ok"].tolist() == [False]


def test_formulas_that_cannot_be_inverted_say_why():
    class Folded(Projection):
        ellipsoid = Ellipsoid(6.37e6, f=0)

        def forward(self, lon, lat):
            lam, phi = np.radians(lon), np.radians(lat)
            return 6.37e6 * np.arctanh(np.cos(phi) * np.sin(lam)), 6.37e6 * np.arctan(
                np.tan(phi) / np.cos(lam)
            )

    class Mirrored(Mercator):
        def forward(self, lon, lat):
            return super().forward(lon, lat)[::-1]

    class Scalar(Projection):
        def forward(self, lon, lat):
            return math.radians(lon), math.radians(lat)

    folded = Folded()
    with pytest.warns(GeodesyWarning, match="bounds"):
        assert folded.inverse(*folded.forward(5, 50)) == pytest.approx((5, 50))
    elsewhere = Folded()
    elsewhere.bounds = (150, -70, -150, -20)
    assert elsewhere.inverse(*folded.forward(175, -50)) == pytest.approx((175, -50))
    for projection, message in (
        (Mirrored(), "easting and then northing"),
        (Scalar(), "NumPy"),
        (Projection(), "must define"),
    ):
        with pytest.raises(GeodesyError, match=message):
            projection.inverse(0, 0)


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
def test_an_exported_crs_survives_a_geopackage(projection, tmp_path):
    data = gkext.datasets.parcels("PL", 20).geodesy.to_crs(projection)
    data.to_file(tmp_path / "own.gpkg")
    read = gpd.read_file(tmp_path / "own.gpkg")
    again = gkext.get_projection(read.crs)
    assert type(again) is type(projection) and read.geodesy.crosscheck()["ok"].all()
    assert_allclose(again.forward(20, 51), projection.forward(20, 51), rtol=0, atol=1e-7)
    assert_allclose(read.geodesy.area(), data.geodesy.area(crs=projection), rtol=1e-12)


def test_another_ellipsoid_without_a_datum_warns():
    with pytest.warns(GeodesyWarning, match="datum="):
        layer([A]).geodesy.to_crs(GaussKruger(21, ellipsoid="krass"))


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
