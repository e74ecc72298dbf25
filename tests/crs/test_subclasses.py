"""Users' own projections, and projections chosen or made for the data."""

import copy
import math
from dataclasses import dataclass

import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from gkext import (
    Ellipsoid,
    GaussKruger,
    GeodesyError,
    GeodesyWarning,
    Projection,
)
from tests.support import exact
from tests.support.catalogue import A, layer
from tests.support.lines import ENDS, errors, random_lines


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


def test_a_subclass_may_wrap_one_operation_and_keep_the_rest():
    class Counted(GaussKruger):
        calls = 0

        def inverse(self, x, y):
            self.calls += 1
            return super().inverse(x, y)

    zone = Counted(19, k_0=0.9993, x_0=500_000, y_0=-5_300_000)
    lines = random_lines(2180, 5e3, 10)
    reduced = lines.geodesy.reduce_lines("series_start", crs=zone, **ENDS)
    assert zone.calls and np.less(errors(reduced, lines), (3, 0.002)).all()


def test_a_copy_is_a_projection_of_its_own():
    first = Borrowed("+proj=merc")
    assert first.factors(0, 0).scale == pytest.approx(1)
    second = copy.copy(first)
    second.definition = "+proj=merc +k_0=2"
    assert second.factors(0, 0).scale == pytest.approx(2)
