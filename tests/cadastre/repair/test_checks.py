"""The checks by which a repair keeps or undoes a change, each on both sides of its limit."""

import numpy as np
import pytest
import shapely

from gkext.cadastre.repair.draft import are_sound, stay_within
from gkext.cadastre.repair.harm import Change, Harm, Restraint, find_harm
from gkext.cadastre.repair.snapping import rounded
from gkext.cadastre.shapes import ruler_for
from gkext.crs.lookup import get_chart
from gkext.topology.closeness import keep_close, with_neighbours
from tests.support.catalogue import X, Y, layer

RULER = ruler_for(get_chart(2180), np.array([], object))


def plot(left, bottom, right, top):
    return shapely.box(X + left, Y + bottom, X + right, Y + top)


def court(width):
    """Four parcels round a gap of that width, which the first one sets."""
    return [
        plot(0, 0, 20 - width, 20),
        plot(20, 0, 40, 20),
        plot(0, -9, 40, 0),
        plot(0, 20, 40, 29),
    ]


def harmed(before, after, cell=0):
    before, after = np.array(before), np.array(after)
    change = Change(before, after, ~shapely.equals_exact(before, after), RULER, cell)
    found = layer(after).geodesy.diagnose()
    return sorted(set(find_harm(change, found, layer(before).geodesy.diagnose).rows))


@pytest.mark.parametrize(
    ("before", "after", "cell", "is_harm"),
    [
        (0.05, 0.06, 0, True),
        (0.05, 0.0501, 0, True),
        (0.05, 0.04, 0, False),
        (0, 0.01, 0, True),
        (0.05, 0.06, 0.1, True),  # a narrow gap may not grow even by rounding
        (3, 3.05, 0, True),
        (3, 3.05, 0.1, False),  # a path may
        (3, 3.5, 0.1, True),
    ],
)
def test_a_gap_that_is_made_or_enlarged_is_harm(before, after, cell, is_harm):
    assert harmed(court(before), court(after), cell) == ([0, 1, 2, 3] if is_harm else [])


@pytest.mark.parametrize(("after", "rows"), [(0.0501, [0, 1]), (0.04, []), (0.06, [0, 1])])
def test_an_overlap_that_is_enlarged_is_harm(after, rows):
    assert harmed(court(-0.05), court(-after)) == rows


def test_a_fault_is_harm_only_if_it_is_new_and_beside_a_change():
    crossed = shapely.Polygon(np.array([(0, 0), (9, 9), (9, 0), (0, 8)]) + (X, Y))
    assert harmed([plot(0, 0, 9, 9)], [crossed]) == [0]
    assert harmed([shapely.reverse(crossed)], [crossed]) == []
    assert harmed([*court(0.05), plot(90, 0, 99, 9)], [*court(0.05), plot(90, 0, 98, 9)]) == []


def with_tip(height):
    corners = [(0, 0), (10, 0), (10, 10), (5.01, 10), (5, 10 + height), (4.99, 10), (0, 10)]
    return shapely.Polygon(np.array(corners) + (X, Y))


WHOLE = plot(0, 0, 10, 10)


@pytest.mark.parametrize(
    ("before", "after", "is_sound"),
    [
        (WHOLE, plot(0, 0, 5, 10), True),
        (WHOLE, plot(0, 0, 4.9, 10), False),
        (WHOLE, WHOLE - plot(4, 0, 5, 10), False),
        (WHOLE - plot(4, 0, 5, 10), WHOLE, True),
        (shapely.force_3d(WHOLE), WHOLE, False),
        (WHOLE, with_tip(9), False),
        (with_tip(8), with_tip(9), True),
        (WHOLE, shapely.Polygon(), False),
    ],
)
def test_what_a_parcel_must_keep(before, after, is_sound):
    assert are_sound(np.array([before]), np.array([after]), RULER).item() == is_sound


@pytest.mark.parametrize(
    ("other", "is_close"),
    [(plot(0, 0, 10.14, 10), True), (plot(0, 0, 10.16, 10), False), (with_tip(0.2), False)],
)
def test_an_outline_may_move_by_one_and_a_half_widths(other, is_close):
    for pair in ([WHOLE], [other]), ([other], [WHOLE]):
        assert stay_within(*map(np.array, pair), RULER, 0.1).item() == is_close


def test_a_hole_may_be_filled_and_not_made():
    holed = np.array([WHOLE - plot(4, 4, 4.05, 6) - plot(7, 4, 8, 6)])
    filled = np.array([WHOLE - plot(7, 4, 8, 6)])
    assert stay_within(holed, filled, RULER, 0.1).item()
    assert not stay_within(filled, holed, RULER, 0.1).item()


def test_first_the_corners_beside_a_harm_are_held_and_then_the_row():
    restraint = Restraint(np.zeros(3, bool), np.zeros(3, bool))
    unmoved = np.array([WHOLE, plot(10, 0, 20, 10), plot(20, 0, 30, 10)])
    harm = Harm(np.array([0]), np.array([plot(10.05, 4, 10.06, 6)]))
    corners = shapely.get_coordinates(WHOLE)[:4]
    restraint, put_back = restraint.tightened(harm, unmoved, 0.1)
    assert put_back.tolist() == [0, 1]
    assert restraint.holds(corners).tolist() == (corners[:, 0] > X).tolist()
    assert not restraint.pinned.any() and restraint.blamed.tolist() == [True, False, False]
    restraint, put_back = restraint.tightened(harm, unmoved, 0.1)
    assert put_back.tolist() == [0]
    assert restraint.holds(corners).all() and restraint.pinned.tolist() == [True, False, False]


def test_a_harm_that_keeps_coming_back_holds_the_whole_stretch_of_moved_rows():
    restraint = Restraint(np.zeros(5, bool), np.zeros(5, bool))
    unmoved = np.array([*(plot(x, 0, x + 10, 10) for x in (0, 10.15, 20.3, 31)), None])
    harm = Harm(np.array([0]), np.array([None]))
    put_back = set()
    for _ in range(30):
        restraint, rows = restraint.tightened(harm, unmoved, 0.1)
        put_back.update(rows.tolist())
    assert put_back == {0, 1, 2}


@pytest.mark.parametrize("side", [-1, 1])
def test_neighbours_are_within_reach_on_every_side(side):
    shifts = side * np.array([(0, 0), (10.09, 0), (0, 10.09), (10.11, 0), (0, 10.11)])
    shapes = np.array([*(plot(x, y, x + 10, y + 10) for x, y in shifts), None])
    near = with_neighbours(np.arange(6) == 0, shapes, 0.1)
    assert np.flatnonzero(near).tolist() == [0, 1, 2]


def test_a_road_is_no_neighbour_of_all_that_its_box_holds():
    road = plot(0, 0, 100, 100) - plot(5, 5, 100, 100)
    shapes = np.array([road, plot(5, 50, 15, 60), plot(50, 50, 60, 60)])
    assert with_neighbours(np.arange(3) == 0, shapes, 0.1).tolist() == [True, True, False]
    assert with_neighbours(np.arange(3) == 2, shapes, 0.1).tolist() == [False, False, True]


@pytest.mark.parametrize("scale", [(1.0, 1.0), (0.6, 1.3)])
def test_lines_keep_close_as_far_as_points_along_them_do(scale):
    random = np.random.default_rng(0)
    corners = random.integers(0, 4, (2, 60, 5, 2))  # many edges are parallel, or have no length
    one, other = shapely.linestrings(corners)
    apart = shapely.hausdorff_distance(*shapely.linestrings(corners * scale), densify=0.001)
    for reach in (1.1, 1.35, 1.7):
        is_clear = np.abs(apart - reach) > 0.005
        is_close = keep_close(one, other, np.array(scale), reach)
        assert is_close[is_clear].tolist() == (apart < reach)[is_clear].tolist()
        assert 0 < is_close.sum() < len(one)


CLOSING = {"close_overlaps": 0.1, "close_gaps": 0.1}


@pytest.mark.filterwarnings("ignore:Left unrepaired")
@pytest.mark.parametrize("wrap", [lambda p: shapely.GeometryCollection([p, p.centroid]), None])
def test_a_collection_and_a_row_with_m_are_left_and_say_so(wrap):
    def with_m(polygon):
        points = ", ".join(f"{x} {y} 7" for x, y in polygon.exterior.coords)
        return shapely.from_wkt(f"POLYGON M (({points}))")

    data = layer(map(wrap or with_m, court(-0.05)[:2]))
    result = data.geodesy.clean(**CLOSING)
    assert result.log.empty and "are not changed" in result.remaining["detail"].item()


@pytest.mark.parametrize(("width", "action"), [(0.05, "filled gap"), (-0.05, "trimmed overlap")])
@pytest.mark.parametrize("crs", [2180, 4326, "+proj=tmerc +lon_0=19 +ellps=GRS80 +units=ft"])
def test_the_widths_are_metres_in_any_crs(crs, width, action):
    data = layer(court(width)).to_crs(crs)
    assert action in set(data.geodesy.clean(close_overlaps=0.06, close_gaps=0.06).log["action"])
    with pytest.warns(match="Left unrepaired") if width < 0 else np.errstate():
        left = data.geodesy.clean(close_overlaps=0.04, close_gaps=0.04).remaining
    assert left["width"].max() == pytest.approx(0.05, rel=0.02)
    assert "wider than" in left["detail"][left["width"].idxmax()]


def test_a_held_corner_keeps_its_row_off_the_grid_only_if_it_is_off_the_grid():
    shapes = np.array([plot(0, 0, 10.02, 10), plot(20.02, 0, 30.02, 10), plot(40, 0, 50, 10)])
    result = rounded(shapes, 0.1, lambda xy: np.isin(xy[:, 0], X + np.array([0, 20.02, 40])))
    assert result.rows.tolist() == [0, 1] and result.held.tolist() == [False, True, False]
    assert shapely.bounds(result.shapes)[:, ::2] - X == pytest.approx(
        np.array([[0, 10], [20.02, 30]])
    )


def test_a_part_that_snapping_collapses_is_dropped_and_the_rest_is_snapped():
    parcel = shapely.MultiPolygon([plot(0, 0, 10.02, 10), plot(10.04, 0, 10.045, 0.04)])
    assert layer([parcel]).geodesy.clean(snap=0.1).data.area.item() == pytest.approx(100)


@pytest.mark.parametrize("width", [0.0625, -0.0625])
def test_a_misfit_of_just_the_width_asked_for_is_closed(width):
    result = layer(court(width)).geodesy.clean(close_overlaps=0.0625, close_gaps=0.0625)
    assert result.remaining.empty


def test_a_misfit_in_degrees_is_not_blamed_on_the_bow_of_an_edge():
    slit = plot(50, 0, 50.003, 40)
    south = shapely.union_all(
        [plot(0, -9, 50, 0), plot(50, -9, 50.003, 0), plot(50.003, -9, 99, 0)]
    )
    data = layer([plot(0, 0, 99, 99) - slit, south]).to_crs(4326)
    details = data.geodesy.clean(close_gaps=1).remaining["detail"]
    assert "further" in details.item()
