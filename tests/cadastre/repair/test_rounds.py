"""Later rounds of a repair look only round what changed, and end when they are of no more use."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
import shapely

from gkext.cadastre.repair import closing, steps
from gkext.cadastre.repair.draft import RepairOptions
from gkext.cadastre.repair.snapping import snapped
from gkext.cadastre.shapes import ruler_for
from gkext.crs.lookup import get_chart
from tests.support.catalogue import X, Y, layer, square


def polygon(*corners):
    return shapely.Polygon(np.array(corners) + (X, Y))


def draft_of(shapes, **options):
    shapes, chart = np.array(shapes), get_chart(2180)
    draft = steps.first_draft(shapes, chart, RepairOptions(**options), np.empty(0, int))
    survey = draft.survey._replace(ruler=ruler_for(chart, shapes), is_workable=~draft.off_grid)
    return replace(draft, survey=survey)


def test_a_later_round_sees_only_the_surroundings_of_a_change():
    strip = [square(10 * i, 0, 10) for i in range(20)]
    strip[10] = polygon((100, 0), (110, 0), (110.05, 5), (110, 10), (100, 10))
    with mock.patch.object(closing, "find_misfits", wraps=closing.find_misfits) as looks:
        result = layer(strip).geodesy.clean(close_overlaps=0.1)
    first, *_, last = (np.flatnonzero(call.args[0]).tolist() for call in looks.call_args_list)
    assert result.log["row"].tolist() == [10] and result.remaining.empty
    assert first == list(range(20)) and last == [8, 9, 10, 11, 12]


def test_the_tip_of_a_wide_gap_is_no_slit_in_a_later_round():
    """The gap is a wedge, whose far end is closed by rows that are far from the change."""
    below = [square(10 * i, -10, 10) for i in range(10)]
    above = [
        polygon((x, x / 100), (x + 10, (x + 10) / 100), (x + 10, 10), (x, 10))
        for x in range(0, 100, 10)
    ]
    end = polygon((100, -10), (110, -10), (110, 10), (100, 10), (100, 1), (100, 0))
    intruder = polygon((2, 10), (5, 9.95), (8, 10), (8, 12), (2, 12))
    data = layer([*below, *above, end, intruder])
    result = data.geodesy.clean(close_overlaps=0.2, close_gaps=0.2)
    assert result.log["row"].tolist() == [10]
    assert result.remaining.geometry.area.item() == pytest.approx(50)


@pytest.mark.parametrize("period", [1, 2])
def test_rounds_that_undo_each_other_are_not_repeated(period):
    shapes = [square(0, 0, 10), square(0, 0, 10.01)]

    def back_and_forth(draft):
        turn = step.call_count % period
        return draft.moved("snapped", np.array([0]), np.array([shapes[turn].reverse()]))

    with mock.patch.object(steps, "_with_options", side_effect=back_and_forth) as step:
        layer(shapes[:1]).geodesy.clean(snap=0.1)
    assert step.call_count == period


def test_a_small_overlap_is_trimmed_from_a_very_long_row():
    road = polygon((0, 0), (20_000, 0), (20_000, 8), (0, 8))
    lot = polygon((500, 8), (502, 7.99), (504, 8), (504, 30), (500, 30))
    result = layer([road, lot]).geodesy.clean(close_overlaps=0.1)
    assert result.remaining.empty
    assert result.data.area.tolist() == pytest.approx([road.area - 0.02, lot.area], abs=1e-5)


def test_snapping_adds_a_neighbours_corners_in_order_and_to_the_nearest_edge_alone():
    wedge = polygon((0, 0), (100, 0.1), (100, 0.1), (0, 0.1))  # rounding can repeat a vertex
    lots = [polygon((x, -9), (x + 10, -9), (x + 10, 0), (x, 0)) for x in (10, 20)]
    tip = polygon((80, 0.1), (90, 9), (70, 9))  # on one edge, so it is added to neither
    on_tip = square(75, 8, 9)  # only rows with a misfit take part
    result = snapped(draft_of([wedge.reverse(), *lots, tip, on_tip], snap=0.1)).geometries[0]
    added = [(100, 0.1), (100, 0.1), (30, 0), (20, 0), (10, 0)]
    assert shapely.equals_exact(result, polygon((0, 0), (0, 0.1), *added), 1e-9)


def test_where_the_larger_parcel_cannot_give_way_the_smaller_does():
    """Trimming would cut the larger in two at its neck."""
    neck = [(20, 0), (20, 9.98), (30, 9.98), (30, 0), (50, 0), (50, 10), (0, 10)]
    large = polygon((0, 0), *neck)
    small = polygon((22, 10), (24, 9.98), (26, 9.98), (28, 10), (28, 15), (22, 15))
    draft = closing.closed(draft_of([large, small], close_overlaps=0.1))
    assert draft.geometries[0].equals(large)
    assert shapely.intersection(*draft.geometries).area < 1e-6
