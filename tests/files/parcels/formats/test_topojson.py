import json

import numpy as np
import pytest
import shapely

from gkext import GeodesyError, GeodesyWarning, read_parcels, read_points

RING = [[0, 0], [40, 0], [40, 30], [20, 45], [0, 30], [0, 0]]
LOT = {"type": "Polygon", "arcs": [[0]], "properties": {"near": [1, 2, 3]}}


def named(crs):
    return {"type": "name", "properties": {"name": crs}}


@pytest.fixture
def topology(saved):
    def save(arcs=(RING,), geometries=(LOT,), on_object=None, **members):
        lots = {"type": "GeometryCollection", "geometries": geometries, **(on_object or {})}
        root = {"type": "Topology", "arcs": arcs, "objects": {"lots": lots}, **members}
        return saved(json.dumps(root), name="a.topojson")

    return save


@pytest.mark.parametrize("longer", [[0], [0, 5], [2, 3], range(6)])
def test_a_third_number_moves_no_corner(topology, longer):
    steps = np.diff(RING, axis=0, prepend=0).tolist()
    steps = [[*step, 0] if at in longer else step for at, step in enumerate(steps)]
    path = topology([steps], transform={"scale": [0.5, 0.25], "translate": [15, 50]})
    data = read_parcels(path)
    assert data.geometry[0].equals(shapely.Polygon(np.array(RING) * [0.5, 0.25] + [15, 50]))
    assert data.crs == 4326 and list(data["near"][0]) == [1, 2, 3]


def test_a_height_that_is_left_out_gets_a_warning(topology):
    path = topology([], [{"type": "Point", "coordinates": [15, 50, 251.3]}])
    with pytest.warns(GeodesyWarning, match="only x and y"):
        assert read_points(path).geometry.tolist() == [shapely.Point(15, 50)]


@pytest.mark.parametrize(
    ("crs", "code"), [("urn:ogc:def:crs:OGC:1.3:CRS84", 4326), ("urn:ogc:def:crs:EPSG::2180", 2180)]
)
def test_the_crs_may_stand_on_the_topology_or_on_its_object(topology, crs, code):
    for stated in ({"crs": named(crs)}, {"on_object": {"crs": named(crs)}}):
        assert read_parcels(topology(**stated)).crs.equals(code, ignore_axis_order=True)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"geometries": [{**LOT, "arcs": [[0, 1]]}]}, "the arc 1,"),
        ({"geometries": [{**LOT, "arcs": [[-2]]}]}, "the arc -2,"),
        ({"arcs": [[[0, None], *RING]]}, "no pair of numbers"),
        ({"arcs": [[[7], *RING]]}, "no pair of numbers"),
        ({"arcs": 5}, "not valid TopoJSON"),
        ({"crs": named("EPSG:2180"), "on_object": {"crs": named("EPSG:2178")}}, "different CRSs"),
    ],
)
def test_what_gdal_would_skip_is_refused(topology, members, cause):
    with pytest.raises(GeodesyError, match=cause):
        read_parcels(topology(**members))


def test_a_member_without_a_shape_is_counted(topology):
    backwards = {**LOT, "arcs": [[-1]]}
    with pytest.warns(GeodesyWarning, match="Left out 1 row"):
        assert len(read_parcels(topology(geometries=[LOT, {"type": None}, backwards]))) == 2
