import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import gkext

ORIGIN = np.array([7.5e6, 5.7e6])
TRUE_SCALE = gkext.GaussKruger(21, x_0=7.5e6)


def placed(*shapes):
    return gpd.GeoSeries(shapes, crs=TRUE_SCALE.crs).translate(*ORIGIN)


def simulated(shapes, sigma, trials=4000):
    """The scatter of each plane area when every distinct corner is moved at random."""
    xy = shapely.get_coordinates(shapes)
    corners, which = np.unique(xy, axis=0, return_inverse=True)
    noise = np.random.default_rng(0).normal(0, sigma, (trials, len(corners), 2))
    moved = (xy + noise[:, which.ravel()]).reshape(-1, 2)
    copies = shapely.set_coordinates(np.tile(np.asarray(shapes), trials), moved)
    return shapely.area(copies).reshape(trials, -1)


def test_a_hundred_metre_square():
    square = placed(box(0, 0, 100, 100))
    assert square.geodesy.area_uncertainty(0.1).item() == pytest.approx(200**0.5, abs=1e-6)
    assert square.geodesy.area_uncertainty(0.1, "ha").item() == pytest.approx(200**0.5 / 1e4)


@pytest.mark.parametrize("crs", [TRUE_SCALE.crs, 4326, 3857, 3035])
def test_holes_parts_and_repeated_vertices_agree_with_simulation(crs):
    shapes = placed(
        box(0, 0, 90, 40) - box(10, 10, 50, 30),
        box(0, 100, 30, 110) | box(50, 100, 60, 170),
        shapely.Polygon([(0, 200), (50, 200), (50, 200), (70, 260), (20, 220)]),
        shapely.Point(0, 400).buffer(30, quad_segs=4).reverse(),
    )
    result = shapes.to_crs(crs).geodesy.area_uncertainty(0.14)
    np.testing.assert_allclose(result, simulated(shapes, 0.14).std(axis=0), rtol=0.04)


def test_inner_boundaries_cancel_in_groups_and_in_the_total():
    fabric = gkext.datasets.parcels("CZ", 60)
    fabric["side"] = np.where(fabric.centroid.x > fabric.centroid.x.median(), "east", None)
    report = fabric.geodesy.report("side", sigma=0.14)
    trials = pd.DataFrame(simulated(fabric.geometry, 0.14))
    by_side = trials.T.groupby(fabric["side"], dropna=False).sum().std(axis=1)
    np.testing.assert_allclose(report.summary["area_uncertainty"], by_side, rtol=0.04)
    assert report.totals["area_uncertainty"] == pytest.approx(trials.sum(axis=1).std(), rel=0.04)
    np.testing.assert_allclose(report.parcels["area_uncertainty"], trials.std(), rtol=0.06)


def test_neighbours_in_different_chunks_cancel_too():
    x, y = np.mgrid[0:1000:10, 0:1000:10].reshape(2, -1)
    total = placed(*shapely.box(x, y, x + 10, y + 10)).geodesy.report(sigma=0.1).totals
    assert total["area_uncertainty"] == pytest.approx(0.1 * (396 * 100 + 4 * 50) ** 0.5, rel=1e-6)


@pytest.mark.parametrize("radius", [5, 60, 900])
@pytest.mark.parametrize("sweep", [0.4, 1.5])
def test_an_arc_counts_as_its_three_points(tmp_path, radius, sweep):
    angles = np.array([0, sweep / 2, sweep])
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    noise = np.random.default_rng(0).normal(0, 0.01, (600, 4, 2))
    noise[0] = 0
    rows = []
    for corners in np.vstack([points, (0, 0)]) + ORIGIN + noise:
        a, b, c, d = (f"{x:.8f} {y:.8f}" for x, y in corners)
        rows.append(f"CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING({a},{b},{c}),({c},{d},{a})))")
    pd.DataFrame({"wkt": rows}).to_csv(tmp_path / "sectors.csv")
    sectors = gkext.read_parcels(tmp_path / "sectors.csv", crs=2178)
    result = sectors[:1].geodesy.area_uncertainty(0.01).item()
    assert result == pytest.approx(sectors.area.std(), rel=0.2)


def test_czech_quality_codes_have_the_decrees_figures():
    squares = placed(*[box(0, 0, 100, 100)] * 6).to_frame("geometry").assign(code=range(3, 9))
    result = squares.geodesy.area_uncertainty(gkext.rules.Czech("code")) / 20_000**0.5
    np.testing.assert_allclose(result, [0.14, 0.26, 0.5, 0.21, 0.5, 1.0], rtol=1e-6)


def test_missing_and_bad_rows():
    rows = placed(box(0, 0, 1, 1), None, shapely.Point(0, 0), box(5, 5, 6, 6))
    result = rows.geodesy.area_uncertainty([1, 1, 1, np.nan])
    np.testing.assert_allclose(result, [2**0.5, np.nan, 0, np.nan], rtol=1e-6)
    assert np.isnan(rows.geodesy.report(sigma=[1, 1, 1, np.nan]).totals["area_uncertainty"])
    for call in (rows.geodesy.area_uncertainty, lambda sigma: rows.geodesy.report(sigma=sigma)):
        with pytest.raises(gkext.GeodesyError, match="negative sigma"):
            call(-1)


@pytest.mark.parametrize("sigmas", [(0.1, 0.5), (0.5, 0.1)])
def test_a_shared_corner_has_the_larger_sigma_in_a_total(sigmas):
    """A corner moves the area by half the distance between its two neighbours on the outline."""
    pair = placed(box(0, 0, 100, 100), box(100, 0, 300, 100))
    west, east = sigmas
    own_corners = 2 * west**2 * (50**2 + 50**2) + 2 * east**2 * (100**2 + 50**2)
    shared_corners = 2 * 0.5**2 * 150**2
    report = pair.geodesy.report(sigma=list(sigmas))
    assert report.totals["area_uncertainty"] == pytest.approx((own_corners + shared_corners) ** 0.5)
    alone = [west * 20_000**0.5, east * 50_000**0.5]
    np.testing.assert_allclose(report.parcels["area_uncertainty"], alone, rtol=1e-6)
