"""A buffer is the union of its edges' buffers, with the polygon itself."""

import threading
import warnings

import numpy as np
import pyproj
import pytest
import shapely
from shapely import LineString, MultiLineString, MultiPolygon, Point, Polygon, box

from gkext import GeodesyError
from gkext.geometry.plane_buffer import plane_buffers
from tests.support.globe import GEOD, of, to_outline

pytestmark = pytest.mark.filterwarnings("ignore:Found invalid polygons")


def wander(random):
    """A few vertices within 1 of the origin: scattered, on a lattice, or along a smooth track."""
    count = random.integers(3, 12)
    style = random.integers(3)
    if style == 0:
        return random.uniform(-0.7, 0.7, (count, 2))
    if style == 1:
        return random.integers(-3, 4, (count, 2)) / 5
    heading = np.cumsum(random.normal(0.2, 0.4, 3 * count))
    steps = np.exp(1j * heading) * random.uniform(0, 1, len(heading)) ** 2
    track = np.cumsum(steps) / np.abs(np.cumsum(steps)).max()
    return np.column_stack([track.real, track.imag])


def round_the_origin(random):
    azimuth = np.sort(random.uniform(0, 2 * np.pi, random.integers(3, 12)))
    reach = random.uniform(0.3, 1, (len(azimuth), 1))
    return reach * np.column_stack([np.cos(azimuth), np.sin(azimuth)])


def closed(xy):
    return np.vstack([xy, xy[:1]])


def retraced(xy):
    return np.vstack([xy, xy[-2::-1]])


KINDS = {
    "open line": lambda r: LineString(wander(r)),
    "closed line": lambda r: LineString(closed(wander(r))),
    "ring": lambda r: shapely.LinearRing(round_the_origin(r)),
    "retraced line": lambda r: LineString(retraced(wander(r))),
    "partly retraced line": lambda r: LineString(retraced(wander(r))[:-1]),
    "two laps": lambda r: LineString(closed(np.tile(wander(r), (2, 1)))),
    "lines": lambda r: MultiLineString([closed(wander(r)), wander(r), [(0.9, 0), (0.9, 0)]]),
    "polygon": lambda r: Polygon(round_the_origin(r)),
    "holed polygon": lambda r: Polygon(box(-1, -1, 1, 1).exterior, [round_the_origin(r) * 0.9]),
    "tangled polygon": lambda r: Polygon(wander(r)),
    "collapsed polygon": lambda r: Polygon(retraced(wander(r))),
    "polygons": lambda r: MultiPolygon([Polygon(round_the_origin(r) / 2 + x) for x in (-0.3, 0.3)]),
}


def by_edges(shape, distance):
    """The buffer in the plane, from that of one edge at a time."""
    parts = shapely.get_parts(shape)
    area = Polygon()
    if shapely.get_dimensions(shape) == 2:
        area = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        parts = shapely.get_rings(parts if distance > 0 else shapely.get_parts(area))
    paths = map(shapely.get_coordinates, parts)
    edges = [LineString(xy[i : i + 2]) for xy in paths for i in range(len(xy) - 1)]
    band = shapely.union_all(shapely.buffer(edges, abs(distance), quad_segs=64))
    return area | band if distance > 0 else area - band


def is_right(kind, seed):
    """Whether a random shape's buffer is valid, and between the true ones a little nearer and farther.

    The truth is found on a map whose scale is right to 0.02% all over the shape. Tangled polygons only
    grow, since rounding decides where the repair of one leaves cracks.
    """
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    size = 10 ** random.choice([random.uniform(0, 4), 5])
    shape = shapely.transform(KINDS[kind](random), lambda xy: xy * size + 1e6)
    distance = min(size * 10 ** random.uniform(-2, 1), 2e4)
    if "polygon" in kind and kind != "tangled polygon" and random.random() < 0.3:
        distance = -size * 10 ** random.uniform(-2, -0.3)
    lon, lat = random.choice([180, 20]), random.uniform(-80, 80)
    plane = pyproj.Proj(proj="sterea", lon_0=lon, lat_0=lat, x_0=1e6, y_0=1e6, ellps="WGS84")
    if random.random() < 0.5:
        (result,) = of(shape, crs=plane.crs).buffer(distance)
        on_plane = result
    else:
        in_degrees = shapely.transform(
            shape, lambda x, y: plane(x, y, inverse=True), interleaved=False
        )
        (result,) = of(in_degrees).buffer(distance)
        shape = shapely.transform(along_geodesics(in_degrees), plane, interleaved=False)
        on_plane = shapely.transform(shapely.segmentize(result, 1e-3), plane, interleaved=False)
        on_plane = shapely.make_valid(on_plane, method="structure")
    margin = 1.3e-3 * abs(distance)
    least, most = by_edges(shape, distance - margin), by_edges(shape, distance + margin)
    return result.is_valid and (least - on_plane).area + (on_plane - most).area < margin**2


def along_geodesics(shape):
    """With vertices every 5 km."""
    if shape.geom_type.startswith("Multi"):
        return type(shape)([along_geodesics(part) for part in shape.geoms])
    if shape.geom_type == "Polygon":
        return Polygon(along_geodesics(shape.exterior), list(map(along_geodesics, shape.interiors)))
    points = [shape.coords[0]]
    for end in shape.coords[1:]:
        ends = sorted([points[-1], end])  # so that an edge and its retracing get the same
        count = int(GEOD.inv(*ends[0], *ends[1])[2] / 5e3)
        between = GEOD.npts(*ends[0], *ends[1], count) if count else []
        points += [*(between if ends[1] == end else between[::-1]), end]
    return type(shape)(points)


@pytest.mark.parametrize("kind", KINDS)
def test_a_buffer_is_the_union_of_its_edges_buffers(kind):
    assert [seed for seed in range(4) if not is_right(kind, seed)] == []


def test_a_closed_line_that_crosses_itself():
    line = LineString(np.array([(0, 0), (-20, -30), (120, -50), (60, -70), (0, 0)]) + (5e5, 55e5))
    (result,) = of(line, crs=32633).buffer(280)
    assert result.covers(line)
    assert result.area == pytest.approx(by_edges(line, 280 * 0.9996).area, rel=2e-3)


@pytest.mark.parametrize("degrees", [0.002, 2])
def test_a_collapsed_polygon_grows_as_its_line_and_shrinks_to_nothing(degrees):
    flat = Polygon([(0, 0), (degrees / 2, 0), (degrees, 0)])
    grown, shrunk = of(flat, flat).buffer([1000, -1])
    expected = 2000 * GEOD.a * np.radians(degrees) + np.pi * 1e6
    assert of(grown).area().item() == pytest.approx(expected, rel=2e-3)
    assert shrunk.is_empty


def island(size, west_share=1.0, middle=180):
    """In one piece, and cut along its middle meridian, with points along the parallels."""
    west = box(middle - size, 10, middle, 10 + size * west_share)
    east = box(middle, 10, middle + size, 10 + size)
    halves = shapely.segmentize([west, east], size / 20)
    return shapely.union_all(halves), halves


@pytest.mark.parametrize("west_share", [1, 0.63])
@pytest.mark.parametrize("size", [0.01, 1])
@pytest.mark.parametrize("crs", [3857, 6933, 8857, 4326])
def test_the_cut_at_a_maps_seam_is_no_coast(crs, size, west_share):
    whole, _ = island(size, west_share, middle=100)
    _, (west, east) = island(size, west_share)
    cut = MultiPolygon([west, shapely.affinity.translate(east, -360)])
    mapped = of(cut).segmentize(500).to_crs(crs)
    expected = of(whole).buffer(-2e4 * size).geodesy.area().item()
    assert mapped.geodesy.buffer(-2e4 * size).geodesy.area().item() == pytest.approx(expected, 1e-3)


def test_a_seam_that_is_written_to_the_centimetre():
    edge = 20037508.34
    cut = MultiPolygon([box(edge - 900, 0, edge, 900), box(-edge, 0, 900 - edge, 900)])
    shrunk = of(cut, box(0, 0, 1800, 900), crs=3857).buffer(-100)
    assert shrunk[0].area == pytest.approx(shrunk[1].area, rel=1e-4)


def test_a_cap_shrinks_only_from_its_parallel():
    (result,) = of(box(-180, 85, 180, 90)).buffer(-1e5, edges="straight")
    assert result.bounds == pytest.approx((-180, GEOD.fwd(0, 85, 0, 1e5)[1], 180, 90), abs=1e-3)
    assert result.area == pytest.approx(result.envelope.area, rel=1e-3)


def test_a_large_polygon_that_leaps_the_seam_of_its_grid_is_refused():
    leaping = of(box(19.9e6, 0, -19.9e6, 3e5), crs=3857)
    with pytest.raises(GeodesyError, match="cannot show"):
        leaping.buffer(-1000, edges="geodesic")


@pytest.mark.parametrize("tolerance", [20, 0.3, 0.004])
@pytest.mark.parametrize(
    "shape",
    [
        Point(20, 60),
        LineString([(20, 60), (20.1, 60.0001), (20.2, 60), (20.2, 60.1)]),
        Polygon([(20, 60), (20.1, 60.0001), (20.2, 60), (20.2, 60.1)]),
        LineString([(20, 60), (23, 61)]),
    ],
)
def test_the_outline_is_within_the_tolerance_and_not_needlessly_finer(shape, tolerance):
    (result,) = of(shape).buffer(1000, tolerance=tolerance)
    corners = shapely.get_coordinates(result)
    azimuth, _, length = GEOD.inv(*corners[:-1].T, *corners[1:].T)
    middles = np.column_stack(GEOD.fwd(*corners[:-1].T, azimuth, length / 2)[:2])
    sample = np.vstack([xy[:: len(xy) // 40 + 1] for xy in (corners, middles)])
    edges = LineString([shape, shape]) if shape.geom_type == "Point" else shape
    error = np.abs(to_outline(*sample.T, edges) - 1000).max()
    assert tolerance / 10 < error <= tolerance


def test_each_row_has_its_own_tolerance_and_a_coarse_one_still_gives_a_circle():
    discs = of(*[Point(20, 60)] * 3).buffer(100, tolerance=[0.01, 1, 1e3])
    fine, middling, coarse = shapely.get_num_coordinates(discs.array)
    assert fine > 5 * middling > 5 * coarse
    assert discs.geodesy.area()[2] > np.pi * 95**2


@pytest.mark.parametrize("tolerance", [0, -1, 9e-7, np.nan])
def test_an_impossible_tolerance_is_refused(tolerance):
    with pytest.raises(GeodesyError, match="tolerance"):
        of(Point(20, 60)).buffer(100, tolerance=tolerance)


def test_buffering_on_threads_leaves_the_warning_filters_alone(monkeypatch):
    """Two threads that swap the filters at once can leave all warnings silenced."""
    swaps = []
    enter = warnings.catch_warnings.__enter__

    def note_and_enter(self):
        swaps.append(threading.current_thread().name)
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", note_and_enter)
    of(*[box(20, 60, 20.001, 60.001)] * 3000).buffer(5, tolerance=0.2)
    assert [name for name in swaps if name.startswith("gkext")] == []


@pytest.mark.parametrize(("kind", "seed"), [("two laps", 26), ("collapsed polygon", 34)])
def test_a_buffer_stays_valid_on_its_way_back_to_the_map(kind, seed):
    assert is_right(kind, seed)


def test_no_ground_is_lost_where_two_strips_meet_exactly():
    random = np.random.default_rng(243)
    cells = shapely.union_all([box(x, y, x + 1, y + 1) for x, y in random.integers(0, 6, (14, 2))])
    shape = shapely.affinity.rotate(cells, random.uniform(0, 90))
    (found,) = plane_buffers(np.array([shape]), np.array([-0.5]), np.array([5e-4]))
    assert found.area == pytest.approx(by_edges(shape, -0.5).area, rel=2e-3)
