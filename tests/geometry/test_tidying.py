import numpy as np
import pytest
import shapely

from gkext.geometry.tidying import tidied
from tests.support.catalogue import A, layer

RING = "(0 0, 1 0, 1 1, 0 0)"
RING_ZM = "(0 0 1 2, 1 0 3 4, 1 1 5 6, 0 0 1 2)"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (f"POLYGON ({RING}, EMPTY, {RING})", f"POLYGON ({RING}, {RING})"),
        (f"MULTIPOLYGON ZM (EMPTY, ({RING_ZM}, EMPTY))", f"MULTIPOLYGON ZM (({RING_ZM}))"),
        ("MULTIPOLYGON (EMPTY, EMPTY)", "MULTIPOLYGON EMPTY"),
        ("MULTIPOINT ((1 2), EMPTY)", "MULTIPOINT ((1 2))"),
        ("GEOMETRYCOLLECTION (POLYGON EMPTY, GEOMETRYCOLLECTION (POINT (1 2)))", "POINT (1 2)"),
        (
            f"GEOMETRYCOLLECTION (POINT (1 2), MULTILINESTRING (EMPTY, {RING}))",
            f"GEOMETRYCOLLECTION (POINT (1 2), MULTILINESTRING ({RING}))",
        ),
    ],
)
def test_empty_parts_and_wrappers_go(given, expected):
    shapes = shapely.from_wkt([None, expected, given, "POINT EMPTY"])
    result = tidied(shapes)
    assert shapely.to_wkt(result).tolist() == [None, expected, expected, "POINT EMPTY"]
    assert shapes[2].wkt == given and result[1] is shapes[1]


def test_a_tidy_layer_is_not_copied():
    shapes = np.array([shapely.from_wkt(f"MULTIPOLYGON (({RING}, {RING}))"), None])
    assert tidied(shapes) is shapes


def test_shapes_that_are_handed_back_keep_their_empty_parts():
    shape = shapely.geometrycollections([shapely.Polygon(), A])
    data = layer([shape])
    for result in (data.geodesy.clean().data, data.geodesy.segmentize(1e3)):
        assert result.geometry[0].wkb == shape.wkb
