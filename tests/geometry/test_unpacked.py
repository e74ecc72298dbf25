"""A column that keeps its rings, against Shapely's word on each row."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from gkext.geometry.flat import unpacked
from gkext.geometry.hashes import outline_hashes
from gkext.geometry.plane import outlines
from gkext.geometry.tidying import tidied
from gkext.geometry.validity import validity
from gkext.geometry.wkb_columns import wkb_column
from tests.support.catalogue import GEOMETRIES

SHAPES = tidied(shapely.from_wkb(shapely.to_wkb([*GEOMETRIES, None])))  # WKB has no bare rings


def check(column, shapes):
    assert_array_equal(shapely.to_wkb(column[:]), shapely.to_wkb(shapes))
    assert_array_equal(column.facts.kinds, shapely.get_type_id(shapes))
    assert_array_equal(column.facts.dimension, shapely.get_dimensions(shapes))
    assert_array_equal(column.facts.is_empty, shapely.is_empty(shapes))
    assert_array_equal(column.facts.boxes, shapely.bounds(shapes))
    assert_array_equal(validity(column), shapely.is_valid(shapes))
    assert_array_equal(outline_hashes(column), outline_hashes(shapes))


@pytest.mark.parametrize("as_wkb", [False, True])
def test_replacing_rows_gives_a_new_column_and_keeps_the_old(as_wkb):
    shapes, rng = np.tile(SHAPES, 20_000 // len(SHAPES)), np.random.default_rng(0)
    column = unpacked(wkb_column(shapely.to_wkb(shapes)) if as_wkb else shapes)
    changed, emptied = rng.random((2, len(shapes))) < 0.1
    expected = shapes.copy()
    expected[changed] = rng.choice(SHAPES, changed.sum())
    second = column.replaced(changed, expected[changed])
    check(second, expected)
    expected[emptied] = None
    check(second.replaced(emptied, None), expected)
    check(column, shapes)


def test_a_row_that_is_not_finite_has_no_box():
    shapes = shapely.from_wkt(["POLYGON ((0 0, inf 0, 1 1, 0 0))", "POINT (inf 1)", "POINT (2 1)"])
    facts = unpacked(shapes).facts
    assert facts.non_finite.tolist() == [True, True, False]
    assert np.isnan(facts.boxes).all(axis=1).tolist() == [True, True, False]


@pytest.mark.parametrize("start", range(5))
def test_outlines_wherever_the_ring_starts(start):
    corners = np.roll([(0, 0), (50, 0), (50, 0), (0, 2), (-1, 1)], start, axis=0)
    form = outlines(np.array([shapely.Polygon([*corners, corners[0]])]), np.array([2.0, 1.0]))
    in_metres = shapely.Polygon(corners * [2, 1])
    assert (form.repeats[0], *form.tip[0]) == (1, 50, 0)
    assert_allclose(form.sharpest, np.degrees(np.arctan(2 / 100)))
    assert_allclose(form.mean_width, 2 * in_metres.area / in_metres.length)
