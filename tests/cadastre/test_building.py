import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, Point

import gkext
from gkext import GeodesyError, GeodesyWarning
from tests.support.catalogue import A, X, Y, layer


def exploded(parcels):
    lines = parcels.geodesy.segments().sample(frac=1, random_state=0)
    return lines, parcels.set_geometry(parcels.representative_point())


@given(st.integers(0, 99))
def test_a_fabric_comes_back_from_its_lines_and_labels(seed):
    fabric = gkext.datasets.parcels("CZ", 120, seed=seed)
    lines, labels = exploded(fabric)
    built = lines.geodesy.to_parcels(labels)
    assert built.drop(columns="geometry").equals(fabric.drop(columns="geometry"))
    assert built.crs == fabric.crs and built.geom_equals(fabric.geometry).all()


@pytest.mark.parametrize("crs", [5514, 4156])
def test_snap_joins_lines_that_were_drawn_apart(fabric, crs):
    lines, labels = exploded(fabric)
    noise = np.random.default_rng(0).uniform(-0.01, 0.01, (2 * len(lines), 2))
    rough = gpd.GeoSeries(shapely.transform(lines.to_numpy(), lambda xy: xy + noise), crs=5514)
    built = rough.to_crs(crs).geodesy.to_parcels(labels, snap=0.05).to_crs(5514)
    assert built["parcel_id"].equals(fabric["parcel_id"])
    assert built.hausdorff_distance(fabric.geometry).max() < 0.05


def test_an_end_short_of_a_line_and_the_one_warning():
    lines = layer(
        [
            A.boundary,
            LineString([(X + 40, Y), (X + 40, Y + 99.98)]),
            LineString([(X + 70, Y), (X + 70, Y + 100)]),
        ]
    )
    labels = layer(
        [Point(X + 9, Y + 9), Point(X + 50, Y + 9), Point(X - 9, Y)], nr=[2**60 + 1, 2, 3]
    )
    with pytest.warns(
        GeodesyWarning,
        match="1 loose end.*1 face with no label.*1 face with several.*1 label in no",
    ) as caught:
        built = lines.geodesy.to_parcels(labels)
    assert (
        len(caught) == 1
        and built["nr"].tolist() == [2**60 + 1, pd.NA]
        and built.area.tolist() == [7000, 3000]
    )
    assert sorted(lines.geodesy.to_parcels(snap=0.05).area.round(-1)) == [3000, 3000, 4000]


def test_labels_may_be_among_the_lines():
    built = layer([A.boundary, A.centroid], text=[None, "12/1"]).geodesy.to_parcels()
    assert built["text"].tolist() == ["12/1"] and built.geometry[0].equals(A)


def test_points_in_order():
    corners = [
        ("b", 0, 0),
        ("a", 50, 0),
        ("b", 40, 0),
        ("a", 60, 0),
        ("b", 40, 30),
        ("a", 60, 10),
        ("b", 0, 0),
    ]
    table = pd.DataFrame(corners, columns=["lot", "x", "y"]).assign(unit="U")
    points = gpd.GeoDataFrame(
        table, geometry=shapely.points(table["x"] + X, table["y"] + Y, 250), crs=2180
    )
    built = points.geodesy.to_parcels(by="lot")
    assert list(built) == ["lot", "unit", "geometry"] and built["lot"].tolist() == ["b", "a"]
    assert built.area.tolist() == [600, 50] and built.has_z.all() and built.crs == 2180
    assert points[points["lot"] == "b"].geometry.geodesy.to_parcels().area.item() == 600
    points.loc[2, "geometry"] = None
    with pytest.warns(GeodesyWarning, match="corner missing.*'b'"):
        assert points.geodesy.to_parcels(by="lot").geometry.isna().tolist() == [True, False]
    with pytest.warns(GeodesyWarning, match="crosses itself"):
        layer(shapely.points([(0, 0), (1, 1), (1, 0), (0, 1)])).geodesy.to_parcels()


@pytest.mark.parametrize(
    ("shapes", "options", "message"),
    [
        ([LineString([(0, 0), (1, 1)])], {}, "enclose nothing"),
        ([A.boundary], {"by": "x"}, "labels="),
        ([A.boundary], {"labels": "x"}, "GeoDataFrame"),
        ([A.boundary], {"snap": -1}, "snap"),
        ([LineString([(0, 0), (np.inf, 1)])], {}, "index 0"),
    ],
)
def test_clear_errors(shapes, options, message):
    with pytest.raises(GeodesyError, match=message):
        layer(shapes).geodesy.to_parcels(**options)
