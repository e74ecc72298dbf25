import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
from matplotlib.contour import ContourSet
from numpy.testing import assert_allclose

import gkext
from gkext import GeodesyError
from tests.support.catalogue import A, layer


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def isolines(ax):
    return [found for found in ax.collections if isinstance(found, ContourSet) and not found.filled]


@pytest.mark.parametrize("kind", ["area", "length", "convergence"])
def test_isolines_are_labelled_and_lie_where_pyproj_puts_them(fabric, kind):
    _, given = plt.subplots()
    assert fabric.geodesy.plot_distortion(kind, given) is given and len(given.texts) > 2
    (lines,), peer = isolines(given), pyproj.Proj(5514)
    assert given.collections[0].norm.vmin == -given.collections[0].norm.vmax
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        f = peer.get_factors(*peer(*path.vertices.T, inverse=True))
        true = {
            "area": (f.areal_scale - 1) * 1e6,
            "length": (f.parallel_scale - 1) * 1e5,
            "convergence": f.meridian_convergence,
        }
        assert_allclose(true[kind], level, atol=np.diff(lines.levels)[0] / 20)


def test_projections_without_data():
    whole = gkext.plot_projection(gkext.GaussKruger(0))
    assert (
        whole.get_xlim()[1] == pytest.approx(25_963_978, rel=0.06)
        and 10 in isolines(whole)[0].levels
    )
    lens = gkext.plot_projection(gkext.GaussKrugerSphere(0), (70, 0, 90, 5))
    assert "sphere" in lens.get_xlabel() and 1 in isolines(lens)[0].levels
    assert "meridians" in gkext.plot_projection(3035).get_title()
    assert not isolines(
        layer([A]).to_crs(3035).geodesy.plot_distortion()
    )  # equal-area: only noise to draw
    for call in (
        lambda: gkext.plot_projection(4326),
        lambda: layer([A]).geodesy.plot_distortion("angle"),
        layer([]).geodesy.plot_distortion,
    ):
        with pytest.raises(GeodesyError):
            call()
