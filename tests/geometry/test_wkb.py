"""Rings straight from WKB, and the screen for validity, against GEOS."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gkext
from gkext.geometry.flat import flatten
from gkext.geometry.validity import certainly_valid, validity
from gkext.geometry.wkb import plain_rings
from gkext.geometry.wkb_columns import wkb_column
from tests.support.catalogue import GEOMETRIES, layer

SHAPES = np.array([*GEOMETRIES, None])
POINTS = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=3, max_size=8)


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.binary())])
@pytest.mark.parametrize("byte_order", [0, 1])
@pytest.mark.parametrize("flavor", ["iso", "extended"])
def test_wkb_gives_the_same_bits(dtype, byte_order, flavor):
    measured = shapely.from_wkt(
        "POLYGON ZM ((5e5 4e5 1 2, 500009 4e5 1 2, 5e5 400007 1 2, 5e5 4e5 1 2))"
    )
    shapes = shapely.set_srid([*SHAPES, *shapely.force_3d(SHAPES), measured], 2180)
    blobs = shapely.to_wkb(
        shapes, byte_order=byte_order, flavor=flavor, include_srid=flavor == "extended"
    )
    ours, theirs = pd.DataFrame({"geometry": pd.array(blobs, dtype)}).geodesy, layer(shapes).geodesy
    for method in ("area", "length", "area_distortion", "factors"):
        assert getattr(ours, method)(crs=2180).equals(getattr(theirs, method)())
    rule = gkext.rules.Tolerance(1)
    assert ours.audit(5, rule, crs=2180).equals(theirs.audit(5, rule))


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("several", [False, True])
def test_a_file_is_measured_as_its_frame_is(run, fabric, tmp_path, encoding, several):
    fabric.loc[3, "geometry"] = None
    if several:
        fabric.loc[4, "geometry"] = shapely.multipolygons(fabric.geometry[[4, 200]])
    fabric.set_geometry(fabric.force_3d(5)).to_parquet(
        tmp_path / "in.parquet", geometry_encoding=encoding
    )
    run("area", tmp_path / "in.parquet", "-o", tmp_path / "out.parquet")
    out, came = (
        gpd.read_parquet(tmp_path / "out.parquet"),
        gpd.read_parquet(tmp_path / "in.parquet"),
    )
    assert out["ellipsoid_area"].equals(fabric.geodesy.area()) and out.to_wkb().geometry.equals(
        came.to_wkb().geometry
    )


def test_damaged_bytes_give_only_rings_that_geos_reads_too():
    rng, sound = np.random.default_rng(0), shapely.to_wkb(GEOMETRIES)
    blobs = []
    for _ in range(4000):
        blob = np.frombuffer(rng.choice(sound), np.uint8).copy()
        blob[rng.integers(0, min(len(blob), rng.choice([24, 999])), 2)] = rng.choice(
            [0, 1, 3, 6, 32, 128, 255], 2
        )
        blobs.append(blob[: rng.choice([len(blob), rng.integers(len(blob))])].tobytes())
    xy, _, kinds = plain_rings(wkb_column(pa.array(blobs)))
    taken = np.array(blobs, object)[kinds >= 0]
    assert len(taken) > 20 and np.array_equal(xy, shapely.get_coordinates(shapely.from_wkb(taken)))


@settings(max_examples=300)
@given(
    POINTS,
    st.sampled_from([1, 0.1, 1e-170, 1e170]),
    st.sampled_from([0, 7.5e6]),
    st.integers(-2, 2),
)
def test_the_screen_never_passes_what_geos_refuses(corners, step, origin, ulps):
    xy = np.array(corners) * step + origin
    xy[1, 0] += ulps * np.spacing(xy[1, 0])
    shapes = np.array([shapely.Polygon(xy)])
    with np.errstate(all="ignore"):
        assert validity(shapes)[0] == (shapely.is_valid_reason(shapes[0]) == "Valid Geometry")


@pytest.mark.parametrize("holes", [0, 1, 2, 3])
@pytest.mark.parametrize(("step", "origin"), [(1, 0), (0.1, 7.5e6)])
def test_the_screen_judges_stars_and_holes_as_geos_does(holes, step, origin):
    rng, count = np.random.default_rng(holes), 5000
    angles = np.sort(rng.uniform(0, 2 * np.pi, (count, 9))) * rng.choice([1, 1, 2], (count, 1))
    star = rng.uniform(5, 12, angles.shape) * np.exp(1j * angles)  # some go round twice
    shells = np.rint(np.stack([star.real, star.imag], axis=-1))
    triangles = rng.integers(-6, 2, (count, 3, 1, 2)) + rng.integers(0, 6, (count, 3, 3, 2))
    shells, triangles = (shapely.linearrings(xy * step + origin) for xy in (shells, triangles))
    shapes = shapely.polygons(shells, triangles[:, :holes] if holes else None)
    sure = certainly_valid(flatten(shapes))
    assert sure.sum() > 20 and shapely.is_valid(shapes[sure]).all()


@pytest.mark.parametrize(
    ("holes", "is_valid"),
    [
        ([(1, 1, 4, 4), (5, 5, 8, 8)], True),
        ([(1, 1, 8, 8), (3, 3, 4, 4)], False),
        ([(3, 3, 4, 4), (1, 1, 8, 8)], False),
        ([(11, 1, 12, 2)], False),
        ([(-1, -1, 11, 11)], False),
    ],
)
def test_the_screen_looks_where_each_hole_lies(holes, is_valid):
    shell, *inner = (shapely.box(*box).exterior for box in [(0, 0, 9, 9), *holes])
    assert certainly_valid(flatten(np.array([shapely.Polygon(shell, inner)])))[0] == is_valid


def test_the_screen_passes_nearly_all_sound_parcels(fabric):
    assert certainly_valid(flatten(fabric.geometry.to_numpy())).mean() > 0.99


def test_a_column_of_mixed_values_is_refused():
    mixed = pd.DataFrame({"geometry": [shapely.box(5e5, 4e5, 5e5 + 9, 4e5 + 9).wkb, 7]})
    with pytest.raises(gkext.GeodesyError, match="mixes WKB"):
        mixed.geodesy.area(crs=2180)
