import struct

import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gkext import GeodesyError, read_parcels
from gkext.geometry.wkb_columns import without_arcs
from tests.support.catalogue import GEOMETRIES
from tests.support.formats import feature, gml, pos_list

CENTRE = complex(7_500_000, 5_800_000)


def on_circle(radius, *angles):
    z = CENTRE + radius * np.exp(1j * np.array(angles))
    return np.column_stack([z.real, z.imag])


def wkt(points):
    return "(" + ",".join(" ".join(map(repr, point)) for point in np.asarray(points).tolist()) + ")"


def segment(points):
    return f"CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING{wkt(points)},{wkt(points[[-1, 0]])}))"


@pytest.fixture
def read(saved):
    def read_wkt(*shapes, **options):
        rows = "".join(f'{i},"{shape}"\n' for i, shape in enumerate(shapes))
        return read_parcels(saved("nr,WKT\n" + rows, name="a.csv"), **options)

    return read_wkt


@given(
    st.floats(-1, 3.7),
    st.floats(0, 6.3),
    st.floats(0.01, 6.2),
    st.floats(0.2, 0.8),
    st.sampled_from([1, -1]),
)
def test_area_and_course(read, digits, start, sweep, share, turn):
    radius = 10**digits
    points = on_circle(radius, start, start + turn * share * sweep, start + turn * sweep)
    shape = read(segment(points)).geometry[0]
    assert shape.area == pytest.approx(radius**2 * (sweep - np.sin(sweep)) / 2, abs=1e-3)
    z = shapely.get_coordinates(shape)[:-1] @ [1, 1j] - CENTRE
    assert np.abs(np.abs([*z, *(z[1:] + z[:-1]) / 2]) - radius).max() < 1e-3


@pytest.mark.parametrize("pieces", [[(2, 1.5, 0)], [(2, 0.3, 0)], [(2, 1.7, 1.2), (1.2, 0.5, 0)]])
def test_neighbours_get_the_same_vertices_however_they_cut_the_arc(read, pieces):
    lines = [f"CIRCULARSTRING{wkt(on_circle(50, *angles))}" for angles in [(0, 1.5, 2), *pieces]]
    whole, *parts = (set(map(tuple, line.coords)) for line in read(*lines).geometry)
    assert whole == set().union(*parts)


def test_a_circle_in_feet_with_z_and_points_in_a_row(read):
    circle = "CURVEPOLYGON Z(CIRCULARSTRING Z(0 0 5,200 0 7,0 0 5))"
    shape, straight = read(circle, "CIRCULARSTRING(0 0,1 0,3 0)", crs=2263).geometry
    x, _, z = shapely.get_coordinates(shape, include_z=True).T
    assert shape.area == pytest.approx(np.pi * 1e4) and (z[x.argmax()], z.min()) == (7, 5)
    assert straight.wkt == "LINESTRING (0 0, 1 0, 3 0)"


def test_gml_and_geopackage(run, saved, tmp_path):
    points = on_circle(50, 0, 1, 2, 4, 0)[:, ::-1]
    arcs = f"<gml:ArcString>{pos_list(points)}</gml:ArcString>"
    curve = f"<gml:Curve><gml:segments>{arcs}</gml:segments></gml:Curve>"
    ring = f"<gml:exterior><gml:Ring><gml:curveMember>{curve}</gml:curveMember></gml:Ring></gml:exterior>"
    disc = f'<gml:Polygon srsName="urn:ogc:def:crs:EPSG::2178">{ring}</gml:Polygon>'
    path = saved(gml(feature("Lot", g=disc)), name="a.gml")
    assert read_parcels(path).area.item() == pytest.approx(2500 * np.pi, abs=1e-4)
    about, table = pyogrio.read_arrow(path)
    pyogrio.write_arrow(
        table, tmp_path / "a.gpkg", geometry_name="g", geometry_type="Unknown", crs=about["crs"]
    )
    assert "7,853.982" in run("area", tmp_path / "a.gpkg")[1]


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("flavor", ["iso", "extended"])
def test_the_parser_gives_back_what_has_no_arcs(order, flavor):
    members = shapely.to_wkb(
        [*GEOMETRIES, shapely.from_wkt("LINESTRING ZM (0 1 2 3, 4 5 6 7)")],
        byte_order=order,
        flavor=flavor,
    )
    empty_curve = struct.pack("<BII", 1, 8, 0)
    rows = [struct.pack("<BII", 1, 7, 2) + member + empty_curve for member in members]
    rewritten = shapely.from_wkb(without_arcs(pa.array([*rows, None]), 1, "a").to_pylist())
    assert rewritten[-1] is None
    assert shapely.equals_identical(
        shapely.get_geometry(rewritten[:-1], 0), shapely.from_wkb(members)
    ).all()


def _curve(kind, *members):
    return struct.pack("<BII", 1, kind, len(members)) + b"".join(members)


_POINTS = [struct.pack("<2d", *point) for point in [(0, 0), (9, 9), (18, 0)]]
SOUND = _curve(
    12, _curve(10, _curve(9, _curve(8, *_POINTS), _curve(2, *_POINTS[::-2]))), GEOMETRIES[2].wkb
)


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, 140), st.integers(0, 255) | st.integers(0, 12)), max_size=4),
    st.integers(0, 600),
)
def test_wild_bytes(edits, length):
    blob = bytearray(SOUND)
    for place, byte in edits:
        blob[place] = byte
    try:
        first, second = without_arcs(pa.array([bytes(blob[:length]), SOUND]), 1, "a").to_pylist()
    except GeodesyError:
        return
    assert shapely.from_wkb(second).geoms[0].area == pytest.approx(81 * np.pi / 2)
    assert first == blob[:length] or first[0] == 1
