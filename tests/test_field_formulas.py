import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import gkext
from gkext import GeodesyError, GeodesyWarning
from gkext import field_formulas as pocket

SLOVAKIA = (1130e3, 160e3, 1340e3, 590e3)
X, Y = np.mgrid[1130e3:1341e3:10e3, 160e3:591e3:10e3].reshape(2, -1)
TRUE = pyproj.Proj(5514).get_factors(*pyproj.Proj(5514)(-Y, -X, inverse=True))


def test_the_papers_tables():
    southing = [1300e3, 1280e3, 1260e3, 1240e3]
    table_1 = [1.000093162, 1.000040418, 0.999996130, 0.999960236]
    assert_allclose(pocket.krovak_scale(southing, 580e3, "polynomial"), table_1, rtol=0, atol=1e-9)
    assert_allclose(
        pocket.krovak_convergence_as_published(southing[:3], 580e3),
        [6.1073, 6.1389, 6.1716],
        rtol=0,
        atol=1e-4,
    )


def test_their_errors_against_pyproj():
    assert np.abs(pocket.krovak_scale(X, Y) - TRUE.meridional_scale).max() < 2e-7
    assert np.abs(pocket.krovak_scale(X, Y, "polynomial") - TRUE.meridional_scale).max() < 1.55e-5
    assert np.abs(pocket.krovak_convergence(X, Y) + TRUE.meridian_convergence).max() * 60 < 0.48
    assert np.abs(
        pocket.krovak_convergence_as_published(X, Y) + TRUE.meridian_convergence
    ).max() * 60 == pytest.approx(24.5, abs=0.05)


def test_the_fit_recovers_the_refit():
    formula = pocket.fit(5513, SLOVAKIA, "surveyors_convergence", "ratio", step=10e3)
    assert np.less(
        np.abs(np.subtract(formula.coefficients, (0.00793267, 2.76427, -0.003711))),
        (5e-9, 5e-6, 5e-7),
    ).all()
    assert (formula.rmse * 60, formula.max_error * 60) == pytest.approx((0.14, 0.47), abs=0.005)


@pytest.mark.parametrize(
    ("crs", "quantity", "model", "degree"),
    [
        (5514, "scale", "radial", 4),
        (3844, "scale", "radial", 2),
        (2180, "convergence", "polynomial", 3),
        (2222, "scale", "polynomial", 2),
        (2154, "scale", "polynomial", 4),
    ],
)
def test_the_printed_formula_is_as_good_as_it_says(crs, quantity, model, degree):
    peer, (west, south, east, north) = pyproj.Proj(crs), pyproj.CRS(crs).area_of_use.bounds
    (left, right), (bottom, top) = peer([west + 0.3, east - 0.3], [south, north])
    bottom, top = sorted([bottom, top])
    formula = pocket.fit(crs, (left, bottom, right, top), quantity, model, degree=degree)
    x, y = np.random.default_rng(0).uniform((left, bottom), (right, top), (200, 2)).T
    factors = peer.get_factors(*peer(x, y, inverse=True))
    true = factors.meridional_scale if quantity == "scale" else factors.meridian_convergence
    assert np.abs(formula(x, y) - true).max() <= formula.max_error * 1.01 + 1e-10

    expression, legend = (
        str(formula).replace(" degrees", "").removesuffix(", with x and y in km").split(", where ")
    )
    km = pyproj.CRS(crs).axis_info[0].unit_conversion_factor / 1000
    names = {"x": x * km, "y": y * km, "hypot": np.hypot}
    exec(legend.replace(" and ", ";"), names)
    assert np.abs(eval(expression.split(" = ")[1], names) - formula(x, y)).max() < formula.rmse / 5


def test_data_as_the_region_and_a_warning_beyond_it():
    formula = pocket.fit(5513, gkext.datasets.parcels("CZ", 300), degree=1)
    assert formula.max_error < 1e-7
    for call in (lambda: formula(1300e3, 200e3), lambda: pocket.krovak_convergence(1043e3, 743e3)):
        with pytest.warns(GeodesyWarning, match="unreliable"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pocket.krovak_scale(-580e3, -1300e3), "positive"),
        (lambda: pocket.krovak_convergence(580e3, 1300e3), "southing X first"),
        (lambda: pocket.fit(5513, SLOVAKIA, model="spline"), "model"),
        (lambda: pocket.fit(5513, SLOVAKIA, step=1), "larger"),
        (lambda: pocket.fit(5513, SLOVAKIA, step=3e5), "too few"),
        (lambda: pocket.fit(5513, (1, 1, 0, 0)), "extent"),
        (lambda: pocket.fit(4326, (0, 0, 1, 1)), "map grid"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(GeodesyError, match=message):
        call()
