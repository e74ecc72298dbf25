import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gkext import GeodesyError, GeodesyWarning, fit_transformation

OLD = np.array(
    [(0, 0), (900, 50), (1000, 800), (100, 1000), (450, 400), (600, 950), (-50, 500)], float
)


def named(xy, names=None, crs=None):
    return gpd.GeoDataFrame(
        {"name": names or list(map(str, range(len(xy))))}, geometry=shapely.points(xy), crs=crs
    )


def test_a_published_example():
    old = named([(14482.564, 13288.071), (8445.162, 20281.612), (6187.062, 12491.598)])
    new = named(
        [(5768950.542, 6441593.071), (5763055.723, 6448708.668), (5760639.634, 6440965.177)]
    )
    with pytest.warns(GeodesyWarning, match="only 3"):
        key = fit_transformation(old, new)
    assert key.sigma == pytest.approx(0.0318, abs=5e-5)
    moved = key.apply(named([(10550.348, 13150.453), (8000.671, 16023.344)]), spread_residuals=True)
    assert_allclose(
        moved.get_coordinates(),
        [(5765015.893, 6441535.346), (5762524.797, 6444459.784)],
        rtol=0,
        atol=1e-3,
    )
    assert_allclose(
        key.apply(old, True).get_coordinates(), new.get_coordinates(), rtol=0, atol=1e-8
    )


@given(st.floats(-170, 170), st.floats(0.5, 2), st.sampled_from(["rigid", "similarity", "affine"]))
def test_a_known_key_is_found(angle, scale, model):
    scale = 1 if model == "rigid" else scale
    new = (
        named(OLD).rotate(angle, (0, 0)).scale(scale, scale, origin=(0, 0)).translate(7.5e6, 5.8e6)
    )
    key = fit_transformation(named(OLD), new.set_crs(2178), model)
    assert key.parameters[["scale", "rotation", "x_offset"]].tolist() == pytest.approx(
        [scale, angle, 7.5e6], abs=1e-7
    )
    matrix = key.parameters[["a", "b", "d", "e", "x_offset", "y_offset"]].tolist()
    assert named(OLD).affine_transform(matrix).distance(new).max() < 1e-6
    assert key.apply(named(OLD)).crs == 2178 and not key.residuals["suspect"].any()


@pytest.mark.parametrize("model", ["rigid", "similarity", "affine"])
def test_a_blunder_is_marked_and_noise_is_not(model):
    new = OLD + np.random.default_rng(1).normal(0, 0.02, OLD.shape)
    assert not fit_transformation(named(OLD), named(new), model).residuals["suspect"].any()
    new[2] += 0.6
    with pytest.warns(GeodesyWarning, match="misses '2'"):
        key = fit_transformation(named(OLD), named(new)[::-1], model)
    assert key.residuals.query("suspect").index.tolist() == ["2"]


def test_extrapolation_and_mirror_images_are_named():
    key = fit_transformation(named(OLD), named(OLD + 5))
    with pytest.warns(GeodesyWarning, match=r"extrapolated for 1 row \(index 1\)"):
        key.apply(named([(450, -20), (450, -200)]))
    with pytest.warns(GeodesyWarning, match="mirror"):
        fit_transformation(named(OLD), named(OLD[:, ::-1]))


@pytest.mark.parametrize("model", ["rigid", "similarity"])
@pytest.mark.parametrize("side", [1, 2, 100, 128])
def test_a_regular_figure_is_fitted_and_its_mirror_image_named(model, side):
    square = side * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.5)])
    assert fit_transformation(named(square), named(square + 8), model).sigma < 1e-9
    with pytest.warns(GeodesyWarning) as caught:
        fit_transformation(named(square), named(square[:, ::-1]), model)
    assert any("mirror" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("target", "model", "message"),
    [
        (named(OLD, list("abcdefg")), "rigid", "matched by name"),
        (named(OLD, list("0123455")), "rigid", "several points"),
        (named(OLD / 100, crs=4326), "rigid", "map grid"),
        (named(OLD), "helmert", "Choose"),
    ],
)
def test_clear_errors(target, model, message):
    with pytest.raises(GeodesyError, match=message):
        fit_transformation(named(OLD), target, model)


def test_points_on_a_line_settle_no_affine_key():
    line = named([(i, 2 * i) for i in range(6)])
    with pytest.raises(GeodesyError, match="one line"):
        fit_transformation(line, line, "affine")
