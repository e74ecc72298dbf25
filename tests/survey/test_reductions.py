import geopandas as gpd
import mpmath as mp
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from shapely import LineString, Point, Polygon

import gkext
from gkext import GeodesyError, GeodesyWarning
from tests.support import exact
from tests.support.catalogue import HOLED, LINE, A, B, X, Y, layer
from tests.support.lines import ENDS, errors, random_lines, turn

# Points 47, 42 and 48 of Buzilă, Moldovan, Ţibrea and Ursu, Tables 1 and 4
CLUJ = {
    3844: [(388398.37, 586465.38), (398776.73, 590814.83), (397156.93, 584577.58)],
    28404: [(4693965.312, 5184721.209), (4704110.736, 5189592.408), (4702809.416, 5183280.051)],
}
far_ends = pytest.mark.filterwarnings("ignore:Found coordinates more")


def cluj_sides(crs):
    a, b, c = CLUJ[crs]
    return gpd.GeoSeries([LineString(ends) for ends in ((a, b), (a, c), (c, b))], crs=crs)


@pytest.mark.parametrize(
    ("crs", "method", "expected", "within"),
    [
        (3844, "classical", [5.40844373, 2.13803557, 3.04477637], 2e-6),  # Table 5
        (28404, "classical", [-7.583907202, 2.236394689, -10.04555764], 2e-3),  # Table 8
        (3844, "exact", [5.4099, 2.1383, 3.0459], 1e-4),  # these two from GeographicLib
        (28404, "exact", [-7.5194, 2.2160, -10.0311], 1e-4),
    ],
)
def test_the_cluj_tables(crs, method, expected, within):
    reduced = cluj_sides(crs).geodesy.reduce_lines(method, angle_unit="cc")
    assert_allclose(reduced["arc_to_chord"], expected, rtol=0, atol=within)


@pytest.mark.parametrize("crs", [3844, 5513])
@pytest.mark.parametrize("size", [1, 30, 3e3, 45e3, 2e5])
@pytest.mark.parametrize("reverse", [False, True])
def test_triangles_close(crs, size, reverse):
    origin = {3844: (3e5, 4e5), 5513: (11e5, 6e5)}[crs]
    corners = (
        np.array([[(0, 0), (1, 0.1), (0.3, 0.9)], [(0, 0), (1, 1e-6), (2, 0)]]) * size + origin
    )
    closure = gpd.GeoSeries(
        shapely.polygons(corners[:, :: -1 if reverse else 1]), crs=crs
    ).geodesy.triangle_closure(angle_unit="arcsec")
    assert closure["misclosure"].abs().max() < 2e-5
    assert closure["spherical_excess"][0] == pytest.approx(
        0.435 * size**2 / 6.38e6**2 * 206265, rel=3e-3
    )


@pytest.mark.parametrize(("crs", "x", "y"), [(3844, 300e3, 650e3), (2180, 300e3, 650e3)])
def test_classical_distances_keep_their_stated_accuracy(crs, x, y):
    ends = [(x, y), (x + 3000, y + 4000)]
    grid = pyproj.CRS(crs)
    to_degrees = pyproj.Transformer.from_crs(grid, grid.geodetic_crs, always_xy=True)
    true = grid.get_geod().inv(*to_degrees.transform(*ends[0]), *to_degrees.transform(*ends[1]))[2]
    reduced = gpd.GeoSeries([shapely.LineString(ends)], crs=crs).geodesy.reduce_lines("classical")
    assert reduced["ellipsoid_distance"].item() == pytest.approx(true, abs=2.2e-3)


def test_lines_in_a_grid_that_is_not_conformal():
    start, end = (2.0e6, 6.5e6), (2.003e6, 6.504e6)
    to_degrees = pyproj.Transformer.from_crs(3857, 4326, always_xy=True)
    ends = *to_degrees.transform(*start), *to_degrees.transform(*end)
    azimuth, _, distance = pyproj.Geod(ellps="WGS84").inv(*ends)
    lines = gpd.GeoSeries(shapely.linestrings([[start, end], [start, start]]), crs=3857)
    reduced = lines.geodesy.reduce_lines()
    assert reduced["ellipsoid_distance"].tolist() == pytest.approx([distance, 0], abs=1e-6)
    assert reduced["azimuth"][0] == pytest.approx(azimuth, abs=1e-8)
    assert reduced["line_scale"].isna().tolist() == [False, True]
    assert reduced[["arc_to_chord", "back_arc_to_chord", "segment_area"]].isna().all(axis=None)


def test_the_cluj_triangle():
    triangle = gpd.GeoSeries([Polygon(CLUJ[3844])], crs=3844).geodesy
    table_6 = [0.451264, -3.27041, -2.36367, 5.182812, 0]
    assert_allclose(
        triangle.triangle_closure("classical", angle_unit="cc").iloc[0], table_6, rtol=0, atol=5e-6
    )
    assert triangle.triangle_closure(angle_unit="cc")["spherical_excess"].item() == pytest.approx(
        0.4513, abs=5e-5
    )


@far_ends
@pytest.mark.parametrize("crs", [2180, 5514, 5513, 3844, 2053, 2222, 2154, 2263, 3413, 2056])
@pytest.mark.parametrize("length", [(200, 10e3), (9e3, 12e3), (5e4, 1e6)])
def test_exact_reductions_match_geod(crs, length):
    lines = random_lines(crs, length, 100)
    reduced = lines.geodesy.reduce_lines(crs=crs, **ENDS)
    assert np.less(errors(reduced, lines), (0.01, 1e-4)).all()
    assert (
        reduced[["grid_bearing", "azimuth", "back_azimuth"]].stack().between(0, 360, "left").all()
    )
    convergence = lines.geodesy.factors(crs=crs, xy=ENDS["start"])["convergence"]
    assert (
        turn(reduced.eval("grid_bearing - arc_to_chord - azimuth") + convergence).abs().max()
        < 1e-12
    )


def test_exact_reductions_at_the_edge_of_a_wide_zone_and_over_a_pole():
    for projection, x, y in (
        (gkext.GaussKruger(0), 4e6, 1e6),
        (gkext.GaussKruger(0), -900, 10_001_000),
    ):
        lines = pd.DataFrame(
            {
                "x1": x,
                "y1": y,
                "x2": x + np.array([150, 2000, -6000, 10]),
                "y2": y + np.array([0, 2000, 7000, 1700]),
            }
        )
        ends = (
            *projection.inverse(lines["x1"], lines["y1"]),
            *projection.inverse(lines["x2"], lines["y2"]),
        )
        lines["azimuth"], lines["back"], lines["distance"] = pyproj.Geod(ellps="GRS80").inv(*ends)
        assert np.less(
            errors(lines.geodesy.reduce_lines(crs=projection, **ENDS), lines), (0.01, 1e-4)
        ).all()


@pytest.mark.parametrize("crs", exact.PROJECTIONS)
@pytest.mark.parametrize("length", [1, 0.001])
def test_a_very_short_line_is_clean(crs, length):
    """Its arc has the curvature ∂ ln m / ∂n, here from the 30-digit scale a metre to each side."""
    x, y = gkext.get_projection(crs).forward(*exact.COUNTRIES[crs][2:])
    beside = [gkext.get_projection(crs).inverse(x + side, y + length / 2) for side in (-1, 1)]
    left, right = (exact.PROJECTIONS[crs].at(*point)[2] for point in beside)
    reduced = layer([LineString([(x, y), (x, y + length)])], crs).geodesy.reduce_lines(
        angle_unit="arcsec"
    )
    assert reduced["arc_to_chord"].item() == pytest.approx(
        float(mp.degrees(mp.log(left / right))) * 900 * length, abs=1e-9
    )


@pytest.mark.parametrize("method", ["series_start", "series_midpoint"])
def test_the_series_across_poland(method):
    lines = random_lines(2180, 50e3, 3000)
    assert np.less(
        errors(lines.geodesy.reduce_lines(method, crs=2180, **ENDS), lines), (3, 0.002)
    ).all()
    for crs in (2053, 2222):
        lines = random_lines(crs, 20e3)
        assert np.less(
            errors(lines.geodesy.reduce_lines(method, crs=crs, **ENDS), lines), (3, 0.002)
        ).all()
    with pytest.warns(GeodesyWarning, match="50 km"):
        random_lines(2180, 51e3).geodesy.reduce_lines(method, crs=2180, **ENDS)


@pytest.mark.parametrize(
    ("crs", "method", "metres", "seconds"),
    [
        (2180, "series", 3e-3, 0.004),
        (2053, "series", 3e-3, 0.004),
        *((c, "exact", 1e-6, 1e-6) for c in (5513, 2222, 3035)),
    ],
)
def test_destination(crs, method, metres, seconds):
    lines = random_lines(crs, 50e3)
    end = lines.geodesy.destination("azimuth", "distance", method, crs=crs, xy=ENDS["start"])
    assert_allclose(end[["x", "y"]], lines[["x2", "y2"]], rtol=0, atol=metres)
    assert turn(end["back_azimuth"] - lines["back"]).abs().max() * 3600 < seconds


@given(
    st.sampled_from([(2180, X, Y), (5513, 11e5, 7e5), (3844, 3e5, 6e5)]),
    st.floats(0, 400),
    st.floats(100, 3e5),
)
def test_direct_then_inverse_closes(start, gon, distance):
    crs, x, y = start
    end = layer([Point(x, y)], crs).geodesy.destination(gon, distance, angle_unit="gon").iloc[0]
    back = (
        layer([LineString([(x, y), (end["x"], end["y"])])], crs)
        .geodesy.reduce_lines(angle_unit="gon")
        .iloc[0]
    )
    assert back["ellipsoid_distance"] == pytest.approx(distance, abs=1e-7)
    assert (
        np.abs(
            turn(
                0.9 * np.array([back["azimuth"] - gon, back["back_azimuth"] - end["back_azimuth"]])
            )
        ).max()
        < 1e-8
    )


@pytest.mark.parametrize("crs", [2180, 5514, 3844])
def test_the_corrections_add_up_to_the_turn_of_the_arc(crs):
    line = random_lines(crs, 8e3, 1)
    peer, row = pyproj.Proj(crs), line.iloc[0]
    start = peer(row["x1"], row["y1"], inverse=True)
    along = np.array([-300, 300, 7700, 8300.0])
    x, y = peer(
        *pyproj.CRS(crs).get_geod().fwd(*np.tile([*start, row["azimuth"]], (4, 1)).T, along)[:2]
    )
    first, last = np.degrees(np.arctan2(np.diff(x), np.diff(y)))[::2]
    reduced = line.geodesy.reduce_lines(crs=crs, **ENDS).iloc[0]
    assert reduced["arc_to_chord"] - reduced["back_arc_to_chord"] == pytest.approx(
        last - first, abs=1e-8
    )


@pytest.mark.parametrize(("crs", "x", "y"), [(2180, 7e5, 4e5), (5513, 12e5, 7e5), (3844, 2e5, 6e5)])
@pytest.mark.parametrize("size", [3e3, 4e4])
def test_segment_areas_lie_between_straight_and_geodesic(crs, x, y, size):
    polygon = layer([shapely.box(x, y, x + size, y + size, ccw=crs != 5513)], crs).geodesy
    edges = polygon.segments().geodesy.reduce_lines()
    between = (edges["segment_area"] / edges["line_scale"] ** 2).sum()
    assert between == pytest.approx(
        polygon.area("geodesic").item() - polygon.area().item(), rel=1e-4
    )


def test_segments():
    data = layer([shapely.MultiPolygon([HOLED, B]), None, shapely.force_3d(LINE, 7)]).set_axis(
        list("abc")
    )
    edges = data.geodesy.segments()
    assert edges.crs == 2180 and edges.index.is_unique and edges.index.is_monotonic_increasing
    assert edges.groupby(level=[0, 1, 2]).size().to_dict() == {
        ("a", 0, 0): 4,
        ("a", 0, 1): 4,
        ("a", 0, 2): 4,
        ("a", 1, 0): 4,
        ("c", 0, 0): 2,
    }
    assert edges["c", 0, 0, 1].coords[:] == [(X + 50, Y, 7), (X + 50, Y + 50, 7)]
    assert data[:0].geodesy.segments().geodesy.reduce_lines().empty


def test_no_length_and_no_geometry():
    reduced = layer([LineString([(X, Y), (X, Y)]), None]).geodesy.reduce_lines()
    assert reduced.loc[0, ["grid_distance", "ellipsoid_distance", "segment_area"]].tolist() == [
        0,
        0,
        0,
    ]
    assert (
        reduced.loc[0, ["grid_bearing", "azimuth", "back_azimuth"]].isna().all()
        and reduced.loc[1].isna().all()
    )


def sightings(length):
    """Lines between raised points, with the distance and direction that an instrument would see."""
    lines = random_lines(2180, length, 50).assign(h1=300.0, h2=300 + length / 15)
    to_space = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform
    (lon, lat), end = (
        pyproj.Proj(2180)(lines[x], lines[y], inverse=True) for x, y in ENDS.values()
    )
    dx, dy, dz = np.subtract(to_space(*end, lines["h2"]), to_space(lon, lat, lines["h1"]))
    lon, lat = np.radians([lon, lat])
    out, east = dx * np.cos(lon) + dy * np.sin(lon), dy * np.cos(lon) - dx * np.sin(lon)
    north, up = dz * np.cos(lat) - out * np.sin(lat), dz * np.sin(lat) + out * np.cos(lat)
    slope = np.sqrt(dx**2 + dy**2 + dz**2)
    refraction = 0.13 * length / 2 / 6.38e6
    return lines.assign(
        slope=slope,
        seen=np.degrees(np.arctan2(east, north)),
        zenith=np.degrees(np.arccos(up / slope) - refraction),
    )


def test_slope_distances_reach_the_grid_and_return():
    book = sightings(2000)
    grid = np.hypot(book["x2"] - book["x1"], book["y2"] - book["y1"])
    reduced = book.geodesy.reduce_distances("slope", "h1", "h2", kind="slope", crs=2180, **ENDS)
    assert_allclose(reduced["grid_distance"], grid, rtol=0, atol=3e-4)
    assert_allclose(
        reduced["ground_distance"] + reduced.filter(like="correction").sum(axis=1),
        reduced["grid_distance"],
        rtol=1e-14,
    )
    by_angle = book.geodesy.reduce_distances("slope", "h1", zenith="zenith", crs=2180, **ENDS)
    assert_allclose(by_angle["grid_distance"], grid, rtol=0, atol=3e-4)
    staked = book.geodesy.reduce_distances(
        reduced["grid_distance"], "h1", "h2", kind="slope", to="ground", crs=2180, **ENDS
    )
    assert_allclose(staked, reduced, rtol=0, atol=1e-10)


def test_a_horizontal_distance_takes_the_combined_factor():
    mark = layer([Point(X, Y)]).geodesy
    assert mark.reduce_distances(500, 400)["grid_distance"].item() == pytest.approx(
        500 * mark.factors(400)["combined_factor"].item(), rel=1e-14
    )


def test_directions_reach_the_grid_and_return():
    book = sightings(40e3)
    options = {"target_height": "h2", "crs": 2180, **ENDS}
    reduced = book.geodesy.reduce_directions("seen", **options)
    bearing = np.degrees(np.arctan2(book["x2"] - book["x1"], book["y2"] - book["y1"]))
    convergence = (
        pyproj.Proj(2180)
        .get_factors(*pyproj.Proj(2180)(book["x1"], book["y1"], inverse=True))
        .meridian_convergence
    )
    assert turn(reduced["grid_direction"] - convergence - bearing).abs().max() * 3600 < 1e-3
    assert_allclose(
        book.geodesy.reduce_directions(reduced["grid_direction"], to="ground", **options),
        reduced,
        rtol=0,
        atol=1e-12,
    )


@pytest.mark.parametrize("crs", [2180, 2065, 2222, 3035, 4326])
def test_the_crosscheck_covers_lines(crs):
    x, y = gkext.get_projection(crs).forward(*((-110, 33) if crs == 2222 else (17, 50)))
    steps = np.array([(0, 0), (1, 0), (1, 0), (3e3, 2e3), (-4e4, 5e4)]) * (
        1e-5 if crs == 4326 else 1
    )
    result = layer([LineString(steps + (x, y))], crs).geodesy.crosscheck().iloc[0]
    assert result["ok"] and abs(result["distance_difference"]) < 1e-6
    assert np.isnan(result["arc_to_chord_difference"]) == (crs in (3035, 4326))


def test_a_wrong_scale_fails_the_crosscheck_of_lines():
    wrong = gkext.GaussKruger(19, k_0=0.9993001, x_0=500_000, y_0=-5_300_000)
    wrong.crs = pyproj.CRS(2180)
    assert "distance" in layer([LINE]).geodesy.crosscheck(crs=wrong)["note"].item()


SIDE, MARK = layer([LineString([(X, Y), (X + 90, Y)])]).geodesy, layer([Point(X, Y)]).geodesy


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: layer([LINE]).geodesy.reduce_lines(), "two-point lines.*segments"),
        (lambda: layer([A]).geodesy.triangle_closure(), "triangles"),
        (MARK.segments, "Point"),
        (lambda: SIDE.to_crs(3857).geodesy.reduce_directions(0), "not conformal"),
        (lambda: SIDE.to_crs(4258).geodesy.reduce_distances(9, 0), "map grid"),
        (lambda: cluj_sides(3844).geodesy.reduce_lines("series_start"), "GaussKruger"),
        (lambda: SIDE.reduce_lines("quick"), "method"),
        (lambda: MARK.destination(0, -1), "negative distance"),
        (lambda: MARK.destination(np.inf, 1), "infinite"),
        (lambda: SIDE.reduce_distances(-1, 0), "negative distance"),
        (lambda: SIDE.reduce_distances(90, 0, 100, kind="slope"), "shorter than"),
        (lambda: SIDE.reduce_distances(90, 0, 10), "kind="),
        (lambda: SIDE.reduce_distances(90, 0, kind="slope"), "end_height"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(GeodesyError, match=message):
        call()
