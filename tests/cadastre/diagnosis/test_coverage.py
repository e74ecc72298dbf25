"""Our own tracing of overlaps and gaps, against GEOS's overlay."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gkext
from gkext.cadastre.diagnosis.coverage import find_misfits
from gkext.cadastre.shapes import first_copies, ruler_for
from gkext.geometry.hashes import outline_hashes
from tests.support import faults
from tests.support.catalogue import X, Y, layer, square

METRES = ruler_for(None, np.empty(0, object))
CORNERS = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=6)


def areal(corners):
    parts = shapely.get_parts(
        shapely.make_valid(shapely.Polygon(corners), method="structure", keep_collapsed=False)
    )
    return shapely.multipolygons(parts[shapely.area(parts) > 0])


def check_against_geos(shapes):
    found = find_misfits(np.array(shapes), METRES, 0)
    ours = np.zeros((len(shapes),) * 2)
    np.add.at(ours, tuple(found.rows[found.overlaps.rows].T), shapely.area(found.overlaps.shapes))
    firsts = np.unique(found.stacks)
    for i, j in combinations(firsts, 2):
        assert ours[i, j] == pytest.approx(
            shapely.intersection(shapes[i], shapes[j], grid_size=1e-8).area, abs=1e-5
        )
    if len(firsts) == len(shapes):
        outside = shapely.buffer(shapely.GeometryCollection(list(shapes)).envelope, 1)
        rest = shapely.area(shapely.get_parts(outside - shapely.union_all(shapes, grid_size=1e-8)))
        edge = shapely.intersects(
            shapely.get_parts(outside - shapely.union_all(shapes, grid_size=1e-8)), outside.boundary
        )
        assert shapely.area(found.gaps.shapes).sum() == pytest.approx(rest[~edge].sum(), abs=1e-4)


@settings(max_examples=150)
@given(st.lists(CORNERS, min_size=1, max_size=6))
def test_polygons_on_a_small_grid(rings):
    shapes = [areal(np.array(ring) * 3 + (X, Y)) for ring in rings]
    check_against_geos([shape for shape in shapes if not shape.is_empty] or [square(0, 0, 1)])


@pytest.mark.parametrize("grid", [0, 0.01])
def test_a_jittered_fabric(grid):
    shapes = faults.jittered(gkext.datasets.parcels("CZ", 60), 0.02).geometry.to_numpy()
    check_against_geos(shapely.set_precision(shapely.set_precision(shapes, grid), 0))


def test_an_island_in_a_gap_in_an_island():
    frames = [square(-s, -s, 2 * s) - square(1 - s, 1 - s, 2 * s - 2) for s in (9, 6)]
    check_against_geos([*frames, square(-1, -1, 2)])


def test_a_fabric_buried_under_one_parcel():
    cells = [square(10 * i, 10 * j, 10) for i in range(7) for j in range(7)]
    check_against_geos([*cells, square(-1, -1, 72)])


@given(st.lists(st.tuples(st.floats(0, 50), st.floats(0, 1)), min_size=3, max_size=9))
def test_the_width_is_that_of_the_largest_circle_inside(points):
    hull = shapely.multipoints(np.round(points, 2)).convex_hull
    if hull.area > 0.1:
        expected = 2 * shapely.maximum_inscribed_circle(hull, 1e-4).length
        assert METRES.width(np.array([hull]))[0] == pytest.approx(expected, rel=0.02, abs=3e-4)


def test_a_stack_is_one_finding():
    found = faults.flats(300).geodesy.diagnose()
    assert (
        len(found) == 1
        and "stack of 300" in found["detail"][0]
        and len(found["neighbours"][0]) == 299
    )


def test_severity_and_names():
    ring = [square(0, 0, 30) - square(10, 10, 10), square(29.9, 0, 30)]
    found = layer(ring, parcel_number=["251/9", "7"], cadastral_unit="Děčany").geodesy.diagnose()
    assert dict(zip(found["problem"], found["severity"], strict=True)) == {
        "overlap": "error",
        "gap": "warning",
    }
    assert found["detail"][0].endswith("with 7, Děčany")


def test_degrees_without_a_crs_are_not_taken_for_metres():
    data = gkext.datasets.parcels("RO", 50).to_crs(4326).set_crs(None, allow_override=True)
    assert data.geodesy.diagnose()["problem"].tolist() == ["no_crs"]


def test_the_exact_test_and_the_hash_find_the_same_copies():
    shapes = gkext.datasets.parcels("CZ", 30).geometry.to_numpy()
    ring = shapely.get_coordinates(shapes[2].exterior)
    copies = [
        shapely.reverse(shapes[0]),
        shapely.force_3d(shapely.MultiPolygon([shapes[1]])),
        shapely.Polygon([*ring[1:], ring[1], ring[1]], shapes[2].interiors),
    ]
    near_copy = shapely.transform(shapes[3], lambda xy: xy + 1e-6)
    column = np.array([*shapes, near_copy, *copies])
    expected = [*range(len(shapes) + 1), 0, 1, 2]
    assert first_copies(column).tolist() == expected
    assert pd.factorize(outline_hashes(column))[0].tolist() == expected
